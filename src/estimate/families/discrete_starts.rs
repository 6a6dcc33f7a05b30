//! The starts of a discrete-time model: least squares, random roots, and the maxima of the models that it nests.

use std::sync::Arc;

use super::bias;
use crate::error::{Result, Warning, WarningKind};
use crate::estimate::maximise::{Estimable, Problem, Starts, Task, maximise};
use crate::model::discrete::DiscreteFamily;
use crate::model::{
    Autoregression, DiscreteModel, DiscreteParameters, Family, FilterStart, Loadings, Observable, Roots,
    characteristic_coefficients, random_roots,
};
use crate::numeric::{
    Complex, Products, block, column, eigenvalues, generator, least_squares, log_uniform, normal, principal_components,
    to_rows, to_vec,
};

pub(super) fn family(task: &Task, model: &DiscreteModel) -> Result<DiscreteFamily> {
    DiscreteFamily::new(model, &task.observed(), &task.moments, &task.bounds(), task.restrictions())
}

/// The task of another model whose maximum is a start. Free loadings give no forward rates, so they fit the yields.
pub(super) fn task_of(task: &Task, model: &DiscreteModel) -> Task {
    let mut relaxed = task.relaxed();
    relaxed.estimator.method.forward_rates &= model.loadings != Loadings::Free;
    relaxed
}

struct Proposals<'a> {
    task: &'a Task,
    warnings: Vec<Warning>,
}

/// The models that `model` nests by one step.
fn parents(model: &DiscreteModel) -> Vec<DiscreteModel> {
    let lower_rank = (model.ma_rank > 0).then(|| DiscreteModel { ma_rank: model.ma_rank - 1, ..model.clone() });
    let one_variance =
        model.errors.is_diagonal().then(|| DiscreteModel { errors: model.errors.pooled(), ..model.clone() });
    lower_rank.into_iter().chain(one_variance).collect()
}

/// Radwański's start: the eigenvalues that take each forward rate's loadings on the principal components to the next's.
fn paper_roots(family: &DiscreteFamily) -> Option<Vec<Complex>> {
    let (n, count) = (family.model.factors, family.moments.maturities.len());
    let loadings =
        principal_components(&Observable::Forwards.matrix(&family.moments.maturities).times(&family.moments.yields()))?
            .1;
    eigenvalues(&least_squares(&block(&loadings, 0..n, 0..count - 1), &block(&loadings, 0..n, 1..count))?)
}

impl Proposals<'_> {
    /// The dynamics of least squares, and errors of the size that the factors leave.
    fn outline(&mut self, family: &DiscreteFamily) -> Option<DiscreteParameters> {
        let (model, factors) = (&family.model, family.design.factor_weights().times(&family.moments.series));
        let mut fit = Autoregression::fit(&factors, model.lags)?;
        if model.bias_correction {
            let is_shrunk;
            (fit, is_shrunk) = bias::corrected(&factors, &fit, self.task.estimator.seed, &self.task.estimator.monitor)?;
            let message = "the full bias correction would make the factors explosive, so it is cut short at the bound of stationarity.";
            self.warnings.extend(is_shrunk.then(|| Warning::new(WarningKind::Bound, message)));
        }
        let largest = bias::largest_root(&fit.lags);
        if family.design.start == FilterStart::Stationary && largest > 0.9995 {
            let (d, mean) = (factors.nrows(), factors.column_mean());
            fit.lags = fit.lags.map_with_location(|_, k, v| v * (0.999 / largest).powi(1 + (k / d) as i32));
            fit.drift =
                column(mean.iter().copied()) - fit.lags.times(&column((0..fit.lags.ncols()).map(|k| mean[k % d])));
        }
        let left = match model.observable {
            Observable::Yields => family.moments.variances.clone(),
            _ => principal_components(&family.design.observable.times(&family.moments.yields()))?.0,
        }
        .split_off(model.factors);
        let deviation =
            (left.iter().sum::<f64>() / left.len().max(1) as f64).sqrt().max(3e-6).max(1.05 * family.least_noise);
        Some(family.outline(&fit.drift, &fit.lags, &fit.covariance(), &[deviation]))
    }

    /// `outline` with the loadings of start `k`.
    fn with_loadings(
        &self,
        family: &DiscreteFamily,
        outline: &DiscreteParameters,
        k: usize,
    ) -> Option<DiscreteParameters> {
        let (model, mut start, generator) =
            (&family.model, outline.clone(), &mut generator(self.task.estimator.seed, k as u64));
        let Some(step) = outline.maturity_step else {
            let (yields, n) = (family.moments.yields(), model.factors);
            let fit = least_squares(&family.design.weights.times(&yields).insert_row(0, 1.0), &yields)?;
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
        start.c = characteristic_coefficients(&paper_roots(family).filter(|_| k == 0).unwrap_or(roots));
        if k == 0 {
            (start.mu, start.sigma) = (Some(0.0), Some(1e-3));
        }
        Some(start)
    }

    /// The best parameters of another model, with nothing held. `None` if its search fails.
    fn best(&self, model: &DiscreteModel) -> Result<Option<DiscreteParameters>> {
        let task = task_of(self.task, model);
        let other = Arc::new(family(&task, model)?);
        Ok(maximise(&task, other.clone())?.leading().next().and_then(|best| other.parameters(best)))
    }

    /// The maximum of a companion model, found by its roots. Over a short step those are all near one, where the
    /// coefficients are too ill conditioned for a start from afar.
    fn by_roots(&self, family: &DiscreteFamily) -> Option<Vec<f64>> {
        let step = family.risk_neutral.as_ref().map(|closures| closures.step).filter(|&step| step <= 0.5)?;
        let twin = DiscreteModel {
            family: Family::Jsz,
            maturity_step: Some(step),
            steady_state: false,
            last_root: None,
            ..family.model.clone()
        };
        let best = self.best(&twin).ok()??;
        let closures = best.compile().ok()??;
        let moved = best.in_portfolios(&family.design.weights, &best.system(Some(&closures)).ok()?)?;
        family.coordinates(&moved.converted(&closures).ok()?)
    }

    /// The maximum of a nested model. θ has several maxima, so it is also perturbed.
    fn inherited(
        &self,
        family: &DiscreteFamily,
        problem: &Problem,
        parent: &DiscreteModel,
        stream: u64,
    ) -> Result<Vec<Vec<f64>>> {
        let Some(start) = self.best(parent)?.and_then(|best| family.coordinates(&best)) else { return Ok(Vec::new()) };
        let (estimator, theta) = (&self.task.estimator, family.autoregression().end..family.noise().start);
        let count =
            if theta.is_empty() || estimator.method.search.is_some() { 0 } else { estimator.starts.unwrap_or(4) };
        let generator = &mut generator(estimator.seed, 1000 + stream);
        let perturbed = |_| -> Vec<f64> {
            start
                .iter()
                .enumerate()
                .map(|(i, v)| v + if theta.contains(&i) { 0.25 * normal(generator) } else { 0.0 })
                .collect()
        };
        let others: Vec<_> =
            (0..20 * count).map(perturbed).filter(|start| problem.has_objective(start)).take(count).collect();
        Ok([vec![start], others].concat())
    }
}

pub(super) fn starts(family: &DiscreteFamily, problem: &Problem, earlier: Option<Vec<f64>>) -> Result<Starts> {
    let (task, model, mut points) = (&problem.task, &family.model, Vec::new());
    let (mut proposals, first_step) = (Proposals { task, warnings: Vec::new() }, family.first_step(task));
    let outline = match model.loadings {
        Loadings::TwoStep => proposals
            .best(&DiscreteModel { loadings: Loadings::Free, ..model.clone() })?
            .map(|free| free.without_loadings(family.risk_neutral.as_ref().map(|closures| closures.step))),
        _ => proposals.outline(family),
    };
    let Some(outline) = outline else { return Ok(Starts::default()) };
    let mut nested = if first_step.is_empty() && earlier.is_none() { parents(model) } else { Vec::new() };
    if !task.method().is_relaxed() && earlier.is_none() {
        nested = vec![model.clone()];
    }
    for (stream, parent) in (0..).zip(&nested) {
        points.extend(proposals.inherited(family, problem, parent, stream)?);
    }
    let usual = match model.family {
        _ if task.method().search.is_some() && !points.is_empty() => 0,
        _ if outline.maturity_step.is_none() => 1,
        Family::Companion => 7,
        _ if nested.is_empty() => 6,
        _ => 2,
    };
    let count = task.estimator.starts.filter(|_| usual > 1).map_or(usual, |count| count.max(1));
    let wanted = (0..count).take_while(|_| task.estimator.monitor.check().is_ok());
    points.extend(wanted.filter_map(|k| family.coordinates(&proposals.with_loadings(family, &outline, k)?)));
    if model.family == Family::Companion && earlier.is_none() {
        points.extend(proposals.by_roots(family));
    }
    if let Some(mut start) = earlier {
        first_step.iter().for_each(|&i| start[i] = points.first().map_or(start[i], |first| first[i]));
        if task.estimator.starts == Some(0) && problem.has_objective(&start) {
            points.clear();
        }
        points.insert(0, start);
    }
    Ok(Starts { points, warnings: proposals.warnings, ..Starts::default() })
}
