//! Fitting a discrete-time model.

use std::sync::Arc;

use super::checks::{frame, no_maximum};
use super::climb::{Landscape, Surface};
use super::hjm_starts::random_roots;
use super::inference::Inference;
use super::record::Settings;
use super::search::Outcome;
use super::warnings::{Findings, OnBounds};
use super::{Engine, Estimator, Fit, FitRecord, Memory, Parameters, Root, bias};
use crate::data::Panel;
use crate::error::{Result, Warning, WarningKind};
use crate::model::discrete::{Chart, characteristic_coefficients};
use crate::model::{
    Autoregression, ConditionalMean, DiscreteModel, DiscreteParameters, Errors, Family, FilterStart, Frame, Likelihood,
    Loadings, Observable, Roots, Sample, Sign, System,
};
use crate::numeric::{
    Complex, Mat, Products, Var, block, column, eigenvalues, generator, least_squares, log_uniform, normal,
    principal_components, symmetric_eigen, to_rows, to_vec,
};

impl Landscape for Chart<'_> {
    fn sample(&self) -> &Sample {
        &self.sample
    }

    fn likelihood(&self, point: &Var, _: bool) -> Option<(Likelihood, Var)> {
        Chart::likelihood(self, point)
    }

    fn system(&self, point: &[f64]) -> Option<System> {
        self.parameters(point)?.system(self.risk_neutral.as_ref()).ok()
    }
}

/// The searches of one panel. Each model is searched once, after those that it nests.
struct Searches<'a> {
    estimator: &'a Estimator,
    panel: &'a Panel,
    frame: &'a Frame,
    done: Vec<(DiscreteModel, Option<DiscreteParameters>)>,
    warnings: Vec<Warning>,
}

/// The models that `model` nests by one step.
fn parents(model: &DiscreteModel) -> Vec<DiscreteModel> {
    let lower_rank = (model.ma_rank > 0).then(|| DiscreteModel { ma_rank: model.ma_rank - 1, ..model.clone() });
    let one_variance =
        (model.errors == Errors::Diagonal).then(|| DiscreteModel { errors: Errors::Common, ..model.clone() });
    lower_rank.into_iter().chain(one_variance).collect()
}

/// Radwański's start: the eigenvalues that take each forward rate's loadings on the principal components to the next's.
fn paper_roots(chart: &Chart) -> Option<Vec<Complex>> {
    let (n, count) = (chart.model.factors, chart.frame.maturities());
    let loadings =
        principal_components(&Observable::Forwards.matrix(&chart.sample.maturities).times(&chart.frame.yields()))?.1;
    eigenvalues(&least_squares(&block(&loadings, 0..n, 0..count - 1), &block(&loadings, 0..n, 1..count))?)
}

impl Searches<'_> {
    /// The dynamics of least squares, and errors of the size that the factors leave.
    fn outline(&mut self, chart: &Chart) -> Option<DiscreteParameters> {
        let (model, factors) = (&chart.model, chart.design.factor_weights().times(&self.frame.series));
        let mut fit = Autoregression::fit(&factors, model.lags)?;
        if model.bias_correction {
            let is_shrunk;
            (fit, is_shrunk) = bias::corrected(&factors, &fit, self.estimator.seed)?;
            let message = "the full bias correction would make the factors explosive, so it is cut short at the bound of stationarity.";
            self.warnings.extend(is_shrunk.then(|| Warning::new(WarningKind::Bound, message)));
        }
        let largest = bias::largest_root(&fit.lags);
        if chart.design.start == FilterStart::Stationary && largest > 0.9995 {
            let (d, mean) = (factors.nrows(), factors.column_mean());
            fit.lags = fit.lags.map_with_location(|_, k, v| v * (0.999 / largest).powi(1 + (k / d) as i32));
            fit.drift =
                column(mean.iter().copied()) - fit.lags.times(&column((0..fit.lags.ncols()).map(|k| mean[k % d])));
        }
        let left =
            principal_components(&chart.design.observable.times(&self.frame.yields()))?.0.split_off(model.factors);
        let deviation = (left.iter().sum::<f64>() / left.len().max(1) as f64).sqrt().max(3e-6);
        Some(chart.outline(&fit.drift, &fit.lags, &fit.covariance(), &[deviation]))
    }

    /// `outline` with the loadings of start `k`.
    fn with_loadings(&self, chart: &Chart, outline: &DiscreteParameters, k: usize) -> Option<DiscreteParameters> {
        let (model, mut start, generator) =
            (&chart.model, outline.clone(), &mut generator(self.estimator.seed, k as u64));
        let Some(step) = outline.maturity_step else {
            let (yields, n) = (self.frame.yields(), model.factors);
            let fit = least_squares(&chart.design.weights.times(&yields).insert_row(0, 1.0), &yields)?;
            (start.intercept, start.loadings) =
                (to_vec(&block(&fit, 0..yields.nrows(), 0..1)), to_rows(&block(&fit, 0..yields.nrows(), 1..n + 1)));
            return Some(start);
        };
        let sizes = model.multiplicities();
        let rates = random_roots(sizes.len(), (0.9 / step).min(3.0), generator);
        let mut roots: Vec<Complex> =
            rates.iter().zip(sizes).flat_map(|(&rate, times)| std::iter::repeat_n(rate.into(), times)).collect();
        if model.family != Family::Companion {
            if let (Roots::Complex, [.., upper, lower]) = (model.roots, roots.as_mut_slice()) {
                upper.im = log_uniform(generator, 0.05, 1.0);
                lower.im = -upper.im;
            }
            start = start.with_roots(&roots, 0.0);
            start.kinf = None;
            return Some(start);
        }
        // The likelihood has a maximum on each side of infinity for the last eigenvalue, and one near the unit circle.
        roots.iter_mut().for_each(|root| *root = 1.0 - *root * step);
        let far = (step > 0.5 && !k.is_multiple_of(3))
            .then(|| log_uniform(generator, 2.0, 8.0) * if k % 3 == 1 { 1.0 } else { -1.0 });
        *roots.last_mut()? = far.map_or(roots[roots.len() - 1], Complex::from);
        start.c = characteristic_coefficients(&paper_roots(chart).filter(|_| k == 0).unwrap_or(roots));
        if k == 0 {
            (start.mu, start.sigma) = (Some(0.0), Some(1e-3));
        }
        Some(start)
    }

    /// The best parameters of a model, or `None` if its search fails.
    fn best(&mut self, model: &DiscreteModel) -> Result<Option<DiscreteParameters>> {
        if let Some((_, known)) = self.done.iter().find(|known| known.0 == *model) {
            return Ok(known.clone());
        }
        let chart = Chart::new(model, self.panel, self.frame, &self.estimator.bounds)?;
        let best = self.search(&chart)?.and_then(|(outcome, _)| chart.parameters(&outcome.best.point));
        self.done.push((model.clone(), best.clone()));
        Ok(best)
    }

    /// The maximum of a companion model, found by its roots. Over a short step those are all near one, where the
    /// coefficients are too ill conditioned for a climb from afar.
    fn by_roots(&mut self, chart: &Chart) -> Option<Vec<f64>> {
        let step = chart.risk_neutral.as_ref().map(|closures| closures.step).filter(|&step| step <= 0.5)?;
        let twin = DiscreteModel {
            family: Family::Jsz,
            maturity_step: Some(step),
            steady_state: false,
            last_root: None,
            ..chart.model.clone()
        };
        let best = self.best(&twin).ok()??;
        let closures = best.compile().ok()??;
        let moved = best.in_portfolios(&chart.design.weights, &best.system(Some(&closures)).ok()?)?;
        chart.coordinates(&moved.converted(&closures).ok()?)
    }

    /// The outcome, and the coordinates that an earlier step has fixed.
    fn search(&mut self, chart: &Chart) -> Result<Option<(Outcome, Vec<usize>)>> {
        let (model, size, earlier) = (&chart.model, chart.noise().end, self.estimator.earlier.as_deref());
        let (first_step, mut starts) = (DiscreteModel { loadings: Loadings::Free, ..model.clone() }, Vec::new());
        let outline = match model.loadings {
            Loadings::TwoStep => self
                .best(&first_step)?
                .map(|free| free.without_loadings(chart.risk_neutral.as_ref().map(|closures| closures.step))),
            _ => self.outline(chart),
        };
        let Some(outline) = outline else { return Ok(None) };
        let fixed = match model.loadings {
            Loadings::TwoStep => chart.autoregression().start..size,
            _ if model.is_concentrated(self.panel) => chart.autoregression(),
            _ => 0..0,
        };
        let inherited = if fixed.is_empty() && earlier.is_none() { parents(model) } else { Vec::new() };
        for (k, parent) in inherited.iter().enumerate() {
            let Some(start) = self.best(parent)?.and_then(|best| chart.coordinates(&best)) else { continue };
            // θ has several maxima, so its parent is also shaken.
            let (generator, theta) =
                (&mut generator(self.estimator.seed, 1000 + k as u64), chart.autoregression().end..chart.noise().start);
            let shaken = |_| -> Vec<f64> {
                start
                    .iter()
                    .enumerate()
                    .map(|(i, v)| v + if theta.contains(&i) { 0.25 * normal(generator) } else { 0.0 })
                    .collect()
            };
            let count = if theta.is_empty() { 0 } else { self.estimator.starts.unwrap_or(4) };
            starts.extend(
                (0..20 * count).map(shaken).filter(|start| chart.evaluate(&Var::vector(start)).is_some()).take(count),
            );
            starts.insert(0, start);
        }
        let usual = if outline.maturity_step.is_none() {
            1
        } else if model.family == Family::Companion {
            7
        } else if inherited.is_empty() {
            6
        } else {
            2
        };
        let count = self.estimator.starts.map_or(usual, |count| if usual == 1 { 1 } else { count.max(1) });
        let is_alone = self.estimator.starts == Some(0);
        starts.extend((0..count).filter_map(|k| chart.coordinates(&self.with_loadings(chart, &outline, k)?)));
        if model.family == Family::Companion && earlier.is_none() {
            starts.extend(self.by_roots(chart));
        }
        if let Some(mut start) = earlier.and_then(|fit| carried_over(chart, fit)) {
            chart.ladder.inspect(|ladder| ladder.ease(&mut start));
            fixed.clone().for_each(|i| start[i] = starts.first().map_or(start[i], |first| first[i]));
            starts.truncate(if is_alone && chart.evaluate(&Var::vector(&start)).is_some() { 0 } else { starts.len() });
            starts.insert(0, start);
        }
        self.estimator.report(&format!("{}: {} starts", model.name(), starts.len()));
        let moving: Vec<usize> = (0..size).filter(|i| !fixed.contains(i)).collect();
        let sided = model.last_root.map(|sign| Sided { chart, sign });
        let landscape: &dyn Landscape = sided.as_ref().map_or(chart, |sided| sided);
        let held = if model.loadings == Loadings::TwoStep { fixed.collect() } else { Vec::new() };
        Ok(Outcome::on_slice(landscape, &starts, &moving).map(|outcome| (outcome, held)))
    }
}

/// The coordinates of an earlier fit of this model. Its portfolios may be those of other data, so its factors are
/// mapped to the new ones first.
pub(super) fn carried_over(chart: &Chart, fit: &Fit) -> Option<Vec<f64>> {
    let model = fit.settings.discrete.as_ref().filter(|model| **model == chart.model)?;
    let old = if fit.family == model.family {
        fit.clone()
    } else {
        fit.convert(Some(model.family).filter(|&f| f == Family::Companion).unwrap_or(Family::Jsz)).ok()?
    };
    let Parameters::Discrete(parameters) = &old.parameters else { return None };
    (parameters.maturities == chart.sample.maturities
        && parameters.drift.len() == chart.design.factors() + chart.design.macros)
        .then_some(())?;
    chart.coordinates(&parameters.in_portfolios(&chart.design.weights, &old.system().ok()?)?)
}

/// A companion model whose least real eigenvalue keeps one sign.
struct Sided<'a> {
    chart: &'a Chart<'a>,
    sign: Sign,
}

impl Landscape for Sided<'_> {
    fn sample(&self) -> &Sample {
        &self.chart.sample
    }

    fn likelihood(&self, point: &Var, _: bool) -> Option<(Likelihood, Var)> {
        let n = self.chart.model.factors;
        let companion = Mat::from_fn(n, n, |i, j| if i + 1 == n { point[j] } else { f64::from(j == i + 1) });
        let is_negative = eigenvalues(&companion)?.iter().any(|root| root.im == 0.0 && root.re < 0.0);
        (is_negative == (self.sign == Sign::Negative)).then(|| self.chart.likelihood(point))?
    }

    fn system(&self, point: &[f64]) -> Option<System> {
        self.chart.system(point)
    }
}

fn has_idle_shock(parameters: &DiscreteParameters) -> bool {
    let (rows, d) = (&parameters.covariance, parameters.covariance.len());
    let correlation = Mat::from_fn(d, d, |i, j| rows[i][j] / (rows[i][i] * rows[j][j]).sqrt());
    symmetric_eigen(&correlation).is_none_or(|(values, _)| values[d - 1] < 1e-8)
}

pub(super) fn fit(estimator: &Estimator, model: &DiscreteModel, panel: &Panel) -> Result<Fit> {
    let frame = frame(panel, model.factors.min(panel.maturities().len()))?;
    let chart = Chart::new(model, panel, &frame, &estimator.bounds)?;
    let mut searches = Searches { estimator, panel, frame: &frame, done: Vec::new(), warnings: Vec::new() };
    let (mut outcome, first_step) = searches.search(&chart)?.ok_or_else(no_maximum)?;
    let firsts = model
        .multiplicities()
        .into_iter()
        .scan(1, |at, times| Some(format!("lambda[{}]", std::mem::replace(at, *at + times))));
    let (roots, noise) =
        (firsts.take(chart.ladder.map_or(0, |ladder| ladder.count)).collect::<Vec<_>>(), chart.noise());
    let fixed = if first_step.is_empty() && model.is_concentrated(panel) {
        chart.autoregression().collect()
    } else {
        first_step.clone()
    };
    let mut on_bounds = OnBounds::settle(&chart, &mut outcome.best, &fixed, chart.ladder, &roots, (noise, None));
    on_bounds.note_active(
        &outcome.best,
        usize::MAX,
        &["a root of the moving average is at the bound of invertibility.".into()],
    );
    on_bounds.warnings.append(&mut searches.warnings);

    let shown = chart.parameters(&outcome.best.point).ok_or_else(no_maximum)?;
    if has_idle_shock(&shown) {
        on_bounds.note(
            "the covariance of the shocks is singular: one combination of the factors has no shock of its own. \
             Fewer factors may do."
                .into(),
        );
    }
    let engine = Engine::Discrete(shown.compile()?.map(Arc::new));
    let (parameters, held) = (
        Parameters::Discrete(shown.clone()),
        [on_bounds.coordinates.clone(), first_step.clone(), chart.spare(&outcome.best.point)].concat(),
    );
    let mut inference = match estimator.wants_errors {
        true => Inference::new(&chart, &outcome.best, &held, &parameters, &|at| {
            chart.parameters(at).map(Parameters::Discrete)
        }),
        false => Inference::without_errors(&parameters),
    };
    if estimator.wants_errors && !first_step.is_empty() {
        let free = fit(estimator, &DiscreteModel { loadings: Loadings::Free, ..model.clone() }, panel)?;
        for estimate in inference.estimates.iter_mut().filter(|estimate| estimate.standard_error.is_none()) {
            *estimate = free
                .estimates
                .iter()
                .find(|first| first.name == estimate.name)
                .map_or(estimate.clone(), |first| super::Estimate { value: estimate.value, ..first.clone() });
        }
        on_bounds.warnings.push(Warning::new(
            WarningKind::Precision,
            "the standard errors of the second step take the dynamics and the errors of the first as known.",
        ));
    }
    let settings =
        Settings { model: None, discrete: Some(model.clone()), bounds: estimator.bounds.clone(), seed: estimator.seed };
    let mut fit = Fit {
        record: FitRecord::bare(model.family, model.name(), parameters, settings),
        engine,
        memory: Memory::default(),
    };
    if model.family == Family::ConditionalMean {
        fit.record.representation = ConditionalMean::of(&shown, &fit.system()?);
    }

    let mut fit = fit.complete(
        panel,
        Findings {
            parameter_count: chart.parameter_count(),
            outcome: &outcome,
            inference,
            on_bounds,
            landscape: &chart,
        },
    )?;
    if let Some(Root { re, im }) = fit.risk_neutral_roots.iter().copied().find(|root| root.re.hypot(root.im) > 1.1) {
        let message = format!(
            "a risk-neutral eigenvalue has the modulus {:.2}, so yields past the longest maturity of the data explode. Do not extrapolate with this fit.",
            re.hypot(im)
        );
        fit.record.warnings.push(Warning::new(WarningKind::Persistence, message));
    }
    Ok(fit)
}
