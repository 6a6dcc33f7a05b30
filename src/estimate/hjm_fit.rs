//! Fitting a continuous-time model: free blocks, a model with names, the concentrated estimator and unspanned risks.

use std::sync::Arc;

use rayon::prelude::*;

use super::checks::{frame, no_maximum};
use super::hjm_starts::Regression;
use super::inference::Inference;
use super::lattice::{Peaks, concentrated_coordinates, nested_peaks, search_blocks};
use super::named::{drawn_starts, search_named};
use super::record::Settings;
use super::search::{Outcome, Search};
use super::warnings::{Findings, OnBounds};
use super::{Engine, Estimator, Fit, FitRecord, Memory, Parameters};
use crate::algebra::Symbol;
use crate::data::Panel;
use crate::error::{Result, Warning, WarningKind, refuse};
use crate::model::hjm::{Chart, Hjm};
use crate::model::{Bounds, Family, Frame, Sample};
use crate::numeric::{Var, block, generator, log_uniform, symmetric_eigen, to_rows};

/// A panel prepared for the search.
pub(super) struct Context<'a> {
    pub estimator: &'a Estimator,
    pub panel: &'a Panel,
    pub sample: Sample,
    pub frame: Frame,
    history: usize,
}

impl<'a> Context<'a> {
    pub fn new(estimator: &'a Estimator, panel: &'a Panel, factors: usize, history: usize) -> Result<Context<'a>> {
        let sample = Sample::new(panel, usize::from(estimator.is_concentrated)).ok_or_else(no_maximum)?;
        Ok(Context { estimator, panel, sample, frame: frame(panel, factors)?, history })
    }

    pub fn chart<'b>(&'b self, hjm: &'b Hjm) -> Chart<'b> {
        let Context { estimator, sample, frame, history, .. } = self;
        Chart {
            hjm,
            sample,
            frame,
            bounds: &estimator.bounds,
            history: *history,
            weights: frame.weights(hjm.factors),
            is_exact: estimator.is_concentrated,
            turn: None,
        }
    }
}

/// The search of a model whose states all move yields.
fn search_spanned(context: &Context, hjm: &Hjm, given: Vec<Vec<f64>>) -> Result<Option<Outcome>> {
    let (chart, estimator) = (context.chart(hjm), context.estimator);
    if let Some(blocks) = hjm.blocks.as_ref().filter(|_| !estimator.is_concentrated) {
        // After an earlier fit, that fit stands in for the smaller models.
        let peaks = if given.is_empty() { nested_peaks(context, blocks, hjm.factors)? } else { Peaks::new() };
        return Ok(search_blocks(context, &[hjm], &peaks, &given, &|| ())?.pop().flatten());
    }
    let Some(regression) = Regression::new(&chart) else { return Ok(None) };
    if !estimator.is_concentrated {
        return Ok(regression.stabilised().and_then(|regression| search_named(context, &chart, &regression, given)));
    }
    if !regression.is_exact {
        refuse!(
            "the autoregression of the principal components has a negative root, so no continuous-time process gives it. Drop --concentrated."
        );
    }
    let mut starts = drawn_starts(context, &chart, &regression);
    starts.extend(
        given
            .iter()
            .map(|start| regression.coordinates(&chart, crate::numeric::to_vec(&chart.split(start).shape)).to_vec()),
    );
    Ok(starts.first().and_then(|first| Outcome::on_slice(&chart, &starts, &concentrated_coordinates(&chart, first))))
}

/// The search with unspanned states. It starts from the maxima without them, where they have no effect.
fn search_unspanned(context: &Context, hjm: &Hjm, given: Vec<Vec<f64>>) -> Result<Option<Outcome>> {
    let (yields, chart) = (context.panel.keeping_macros(&[]).ok_or_else(no_maximum)?, context.chart(hjm));
    let spanned = Context::new(context.estimator, &yields, hjm.factors, 0)?;
    let (found, regression) =
        (search_spanned(&spanned, hjm, Vec::new())?, Regression::new(&chart).and_then(Regression::stabilised));
    let Some((found, regression)) = found.zip(regression) else { return Ok(None) };
    let (parent, generator) = (spanned.chart(hjm).split(&found.best.point), &mut generator(context.estimator.seed, 1));
    let start = |k: usize| {
        let mut start = regression.coordinates(&chart, crate::numeric::to_vec(&parent.shape));
        (start.level, start.volatility, start.spillover, start.noise) =
            (parent.level.clone(), parent.volatility.clone(), parent.spillover.clone(), parent.noise.clone());
        start.reversion.rows_mut(0, hjm.factors).fill(0.0);
        start.reversion.view_mut((0, 0), parent.reversion.shape()).copy_from(&parent.reversion);
        start.drift.rows_mut(0, hjm.factors).copy_from(&parent.drift);
        // Macro series that are seen less often than yields look more persistent once filled in than they are.
        for i in (0..chart.macros()).filter(|_| k % 2 == 1) {
            start.reversion[(hjm.factors + i, chart.all_states() - chart.macros() + i)] -= 1.0;
        }
        start.forgetting.iter_mut().for_each(|speed| *speed = log_uniform(generator, 0.1, 12.0).ln());
        start.to_vec()
    };
    let mut search = Search::new(&chart);
    context.estimator.report("unspanned risks");
    search.race(
        [given, (0..context.estimator.starts.unwrap_or(if context.history > 0 { 8 } else { 2 })).map(start).collect()]
            .concat(),
    );
    Ok(search.finish())
}

/// What it means to end on each constraint of the chart, in their order.
fn bound_messages(bounds: &Bounds, step: f64) -> [String; 5] {
    let speed = bounds.speed(step);
    let meaning = match speed * step < 3.0 {
        true => "",
        false => ": its state is noise at the frequency of the data, and acts almost as another factor",
    };
    [
        format!(
            "a historical root is at its bound of {} a year{meaning}. --max-speed moves the bound.",
            (speed * 1e3).round() / 1e3
        ),
        "a historical root is at the bound of the fastest oscillation that the data can show, so that cycle may be \
         spurious."
            .into(),
        "a historical root is at the bound of stability, so some state has almost no mean reversion.".into(),
        format!("a risk-neutral root is at its lower bound of {}; --min-root moves it.", bounds.min_root),
        format!("a risk-neutral root is at its upper bound of {}; --max-root moves it.", bounds.max_root),
    ]
}

/// Whether some combination of the states that price bonds stays still. In the state of the chart, all are in the
/// units of yields.
fn has_idle_state(chart: &Chart, point: &[f64]) -> bool {
    let variances = || {
        let (n, space) = (chart.hjm.states(), chart.likelihood(&Var::vector(point), false)?.0.space);
        Some(symmetric_eigen(&block(space.prior.covariance.as_ref()?, 0..n, 0..n))?.0)
    };
    variances().is_some_and(|variances| variances[variances.len() - 1] < 1e-14 * variances[0])
}

/// The earlier fit as a start.
fn earlier_start(estimator: &Estimator, chart: &Chart) -> Option<Vec<f64>> {
    let Engine::Hjm(_, point) = &estimator.earlier.as_ref()?.engine else { return None };
    let mut start = (point.lambda2.ncols() == chart.all_states()).then(|| chart.coordinates(point))??.to_vec();
    chart.ladder().inspect(|ladder| ladder.ease(&mut start));
    Some(start)
}

pub(super) fn fit(estimator: &Estimator, hjm: Arc<Hjm>, panel: &Panel) -> Result<Fit> {
    let context = Context::new(estimator, panel, hjm.factors, estimator.history)?;
    let chart = context.chart(&hjm);
    let given = earlier_start(estimator, &chart);
    let is_resumed = estimator.starts == Some(0) && !estimator.is_concentrated;
    let outcome = match estimator.earlier.as_ref().filter(|_| is_resumed) {
        Some(earlier) => given.and_then(|start| Outcome::resumed(&chart, start, &earlier.memory)),
        None if chart.all_states() > hjm.states() => search_unspanned(&context, &hjm, given.into_iter().collect())?,
        None => search_spanned(&context, &hjm, given.into_iter().collect())?,
    };
    fitted(&context, &hjm, outcome)
}

/// Fits models with free blocks and as many states, each with the settings of `estimator`.
pub(super) fn fit_together(
    estimator: &Estimator,
    models: &[Arc<Hjm>],
    panel: &Panel,
    peaks: &Peaks,
    after_round: &dyn Fn(),
) -> Result<Vec<Result<Fit>>> {
    let Some(first) = models.first() else { return Ok(Vec::new()) };
    let context = Context::new(estimator, panel, first.factors, 0)?;
    let outcomes =
        search_blocks(&context, &models.iter().map(Arc::as_ref).collect::<Vec<_>>(), peaks, &[], after_round)?;
    Ok(models.par_iter().zip(outcomes).map(|(hjm, outcome)| fitted(&context, hjm, outcome)).collect())
}

/// The fit at which a search has ended.
fn fitted(context: &Context, hjm: &Arc<Hjm>, outcome: Option<Outcome>) -> Result<Fit> {
    let (estimator, panel, chart) = (context.estimator, context.panel, context.chart(hjm));
    let mut outcome = outcome.ok_or_else(no_maximum)?;
    let (names, parts) =
        (hjm.names.iter().map(Symbol::to_string).collect::<Vec<_>>(), chart.split(&outcome.best.point));
    let noise = outcome.best.point.len()
        - 1
        - parts.forgetting.len()
        - parts.macro_shared.len()
        - chart.macros() * (chart.macros() + 1) / 2;
    let mut on_bounds = OnBounds::settle(
        &chart,
        &mut outcome.best,
        &[],
        chart.ladder(),
        &names,
        (noise..noise + 1, estimator.bounds.min_noise),
    );
    let bounds = &estimator.bounds;
    on_bounds.note_active(&outcome.best, 2, &bound_messages(bounds, context.sample.step));

    let point_at = |coordinates: &[f64]| Some(hjm.normalized(&chart.point(coordinates)?));
    // The fit is built from what its file will hold, so that it reloads to the last bit.
    let regular =
        point_at(&outcome.best.point).and_then(|point| hjm.regular_parameters(&point)).ok_or_else(no_maximum)?;
    let point = hjm.point_of_regular(&regular).ok_or_else(no_maximum)?;
    let mut shown = hjm.parameters(&point).ok_or_else(no_maximum)?;
    shown.exact_portfolios = if estimator.is_concentrated { to_rows(&chart.weights) } else { Vec::new() };
    let from_base = hjm
        .point(&shown)
        .ok()
        .and_then(|point| point.system(panel.maturities(), estimator.is_concentrated.then_some(&chart.weights)));
    let base_value = from_base.and_then(|system| system.likelihood(&context.sample).ok()?.value(&context.sample));
    if !base_value.is_some_and(|value| (value[0] - outcome.best.log_likelihood).abs() < 0.01) {
        let message = "in the base state these parameters cancel to more digits than a number holds. The fit file keeps a regular state too, so hjmkit reloads it exactly; other programs should use --form bidiagonal.";
        on_bounds.warnings.push(Warning::new(WarningKind::Precision, message));
    }
    if hjm.states() > hjm.factors && has_idle_state(&chart, &outcome.best.point) {
        let message = "no shock reaches one of the states, so this fit is that of a smaller model. A higher maximum may use it: try more --starts or another --seed.";
        on_bounds.warnings.push(Warning::new(WarningKind::Identification, message));
    }
    let (regular, parameters) = (Some(regular.standing_for(&shown)), Parameters::Hjm(shown));
    let mut inference = match estimator.wants_errors {
        true => Inference::new(&chart, &outcome.best, &on_bounds.coordinates, &parameters, &|at| {
            Some(Parameters::Hjm(hjm.parameters(&point_at(at)?)?))
        }),
        false => Inference::without_errors(&parameters),
    };
    if hjm.held.iter().any(Option::is_some) {
        let (unidentified, held) = (
            hjm.model.structure()?.unidentified,
            names.iter().zip(&hjm.held).filter_map(|(name, held)| Some(format!("{name} = {}", (*held)?))),
        );
        let message = format!(
            "the model does not identify {}. The fit sets {}.",
            unidentified.join(", "),
            held.collect::<Vec<_>>().join(" and ")
        );
        on_bounds.warnings.push(Warning::new(WarningKind::Identification, message));
        inference.withhold(&unidentified);
    }
    let settings =
        Settings { model: Some(hjm.model.file.clone()), discrete: None, bounds: bounds.clone(), seed: estimator.seed };
    let record = FitRecord { regular, ..FitRecord::bare(Family::Hjm, hjm.model.name().into(), parameters, settings) };
    let others = outcome.leaders.iter().skip(1).filter_map(|at| hjm.regular_parameters(&chart.point(at)?)).collect();
    let fit = Fit {
        record,
        engine: Engine::Hjm(hjm.clone(), Box::new(point)),
        memory: Memory { others, ..Memory::default() },
    };

    fit.complete(
        panel,
        Findings {
            parameter_count: outcome.best.point.len(),
            outcome: &outcome,
            inference,
            on_bounds,
            landscape: &chart,
        },
    )
}
