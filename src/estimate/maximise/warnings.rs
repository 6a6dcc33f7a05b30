//! What deserves doubt in a finished fit.

use super::task::Task;
use crate::data::Panel;
use crate::error::{Warning, WarningKind};
use crate::estimate::{Fit, Root};
use crate::model::Noise;
use crate::numeric::{Products, block};
use crate::observation::{FilterOutput, Floor, System};

/// `searched` is the log-likelihood as the search computed it.
pub(crate) fn of_fit(
    fit: &Fit,
    task: &Task,
    system: &System,
    output: &FilterOutput,
    searched: f64,
    undetermined: &[String],
) -> Vec<Warning> {
    let mut warnings = of_estimation(fit, &task.panel, system, searched, undetermined);
    let panel = task.observed();
    warnings.extend(of_persistent_errors(fit, task, system).into_iter().chain(of_forecasts(system, &panel, output)));
    warnings.extend(system.blocks.all.iter().flat_map(|block| block.doubts(system, &panel, &output.states)));
    warnings.extend(fit.survey_residuals.iter().filter_map(|own| own.doubt()));
    let is_real = system.real.is_some() || task.panel.bond_prices().is_some_and(|own| own.is_real);
    if system.curve.bound.is_none() && system.curve.priced.is_some() && !is_real {
        warnings.extend(Floor::suggestion(&task.panel));
    }
    warnings
}

/// Whether history states gain by fitting errors that persist. They then leave less than as many principal components
/// as there are factors, what those leave is autocorrelated, and a root is so fast that a state has a shock of its own.
fn of_persistent_errors(fit: &Fit, task: &Task, system: &System) -> Option<Warning> {
    let ((states, factors), moments, step) = (task.estimator.shape(), &task.moments, task.panel.frequency().step());
    (states > factors && system.errors.is_none()).then_some(())?;
    let left = match &system.process.noise {
        Noise::Common(variance) => variance[0].sqrt(),
        Noise::Full { .. } => {
            fit.pricing_errors.iter().map(|error| error.rmse).sum::<f64>() / fit.pricing_errors.len() as f64
        }
    };
    let next = block(&moments.components, factors..factors + 1, 0..moments.maturities.len()).times(&moments.yields());
    let next: Vec<f64> = next.add_scalar(-next.mean()).iter().copied().collect();
    let rho = next.windows(2).map(|pair| pair[0] * pair[1]).sum::<f64>() / next.iter().map(|v| v * v).sum::<f64>();
    let is_fast = fit.historical_roots.iter().any(|root| root.re.hypot(root.im) * step > 0.5);
    let message = format!(
        "what {factors} factors leave of these yields has an autocorrelation of {rho:.2}, and the history states gain by \
         fitting it, with dynamics that are too fast for the data to show. That is no evidence of memory in yields, and it \
         spoils forecasts and premia. Use `--errors persistent`, or `--preset forecast`."
    );
    (left < 0.8 * moments.residual(factors) && rho > 0.25 && is_fast)
        .then(|| Warning::new(WarningKind::Forecast, message))
}

/// A likelihood can gain more from tiny wiggles of a smoothed curve than it loses in forecasting the yields themselves.
fn of_forecasts(system: &System, panel: &Panel, output: &FilterOutput) -> Option<Warning> {
    let step = system.with_errors_over(panel.frequency().step()).ok()?;
    let (ahead, ticks) = (system.observed_rates(panel.maturities()).ok()?.expected(&step), panel.ticks());
    let (mut own, mut walk) = (0.0, 0.0);
    for t in (1..ticks.len()).filter(|&t| ticks[t] == ticks[t - 1] + 1) {
        let forecast = ahead.at(&output.with_errors[t - 1], system.shift(panel.dates()[t - 1]));
        let pairs = panel.yields()[t - 1].iter().zip(&panel.yields()[t]);
        for (j, before, now) in pairs.enumerate().filter_map(|(j, (before, now))| Some((j, (*before)?, (*now)?))) {
            (own, walk) = (own + (now - forecast[j]).powi(2), walk + (now - before).powi(2));
        }
    }
    let ratio = Some((own / walk).sqrt()).filter(|ratio| ratio.is_finite() && *ratio > 1.25)?;
    let message = format!(
        "even in sample, forecasts one step ahead have {ratio:.1} times the error of the random walk. A higher likelihood \
         need not forecast better: try `--preset forecast`, or compare models in `hjmkit study`."
    );
    Some(Warning::new(WarningKind::Forecast, message))
}

fn of_estimation(fit: &Fit, panel: &Panel, system: &System, searched: f64, undetermined: &[String]) -> Vec<Warning> {
    let mut doubts = Vec::new();
    let mut doubt = |kind, message: String| doubts.push(Warning::new(kind, message));
    if !fit.converged {
        doubt(WarningKind::Convergence, "the search stopped while the likelihood still rose, or could not confirm a maximum. It may lie on a ridge: the fitted curve is usable, but single parameters are not. Try a smaller model.".into());
    }
    if fit.starts > 1 && fit.method.search.is_none() && fit.maxima[0].starts == 1 {
        doubt(
            WarningKind::Maxima,
            format!(
                "only one of {} starts reached this maximum, so a higher one may exist. Try more --starts or another --seed.",
                fit.starts
            ),
        );
    }
    if !undetermined.is_empty() {
        let more = if undetermined.len() > 6 { format!(" and {} more", undetermined.len() - 6) } else { String::new() };
        let names = undetermined[..undetermined.len().min(6)].join(", ");
        doubt(
            WarningKind::Identification,
            format!(
                "the likelihood is flat in a direction that moves {names}{more}, so no standard error is given there."
            ),
        );
    }
    let years = panel.ticks()[panel.dates().len() - 1] as f64 * panel.frequency().step();
    let speed = |root: &Root| system.process.period.map_or(-root.re, |period| -root.re.hypot(root.im).ln() / period);
    match fit.historical_roots.iter().map(speed).fold(f64::INFINITY, f64::min) {
        // Beside a unit root that was asked for, only a root that grows within a lifetime deserves a word.
        slowest if fit.method.unit_root && slowest > -0.01 => {}
        slowest if slowest <= 0.0 => doubt(
            WarningKind::Persistence,
            "the historical dynamics are explosive, so long forecasts and term premia have no meaning.".into(),
        ),
        slowest if std::f64::consts::LN_2 / slowest > years => doubt(
            WarningKind::Persistence,
            format!(
                "a historical root has a half-life of {:.0} years, longer than the sample. Long forecasts and term premia are poorly determined.",
                std::f64::consts::LN_2 / slowest
            ),
        ),
        _ => {}
    }
    let count = fit.criteria.as_ref().map_or(0, |criteria| criteria.parameters);
    if panel.dates().len() < 2 * count {
        doubt(
            WarningKind::Data,
            format!(
                "{} dates are few for {count} parameters, so the standard errors are not reliable.",
                panel.dates().len()
            ),
        );
    }
    if (searched - fit.log_likelihood).abs() > 0.01 {
        doubt(
            WarningKind::Precision,
            format!(
                "the model is badly conditioned here: two ways to compute the log-likelihood differ by {:.2}.",
                (searched - fit.log_likelihood).abs()
            ),
        );
    }
    doubts
}
