//! Requests that no search could meet.

use super::{Estimator, Specification, lower_bound};
use crate::data::{Panel, Tenor};
use crate::error::{Error, Result, refuse};
use crate::model::{Bounds, Errors, Family, Loadings, Observable};
use crate::numeric::Var;

pub(crate) const MOST_MATURITIES: usize = 1000;
const MOST_STEPS: usize = 1_000_000;

pub(super) fn check_request(estimator: &Estimator, panel: &Panel) -> Result<()> {
    check_options(estimator)?;
    check_lower_bound(estimator, panel)?;
    check_surveys(estimator, panel)?;
    let (count, macros) = (panel.maturities().len(), panel.macro_names());
    if count > MOST_MATURITIES
        || macros.len() > 20
        || panel.ticks()[panel.dates().len() - 1] > MOST_STEPS
        || estimator.starts > Some(100_000)
    {
        return Err(Error::Limit(format!(
            "a fit takes up to {MOST_MATURITIES} maturities, 20 macro series, a million time steps and 100,000 starts. No flag raises these limits: choose fewer with --maturities, --macro-columns, --frequency or --starts."
        )));
    }
    if estimator.starts == Some(0) && estimator.earlier.is_none() {
        return Err(Error::input("--starts", "a search needs at least one start"));
    }
    let regressors = match &estimator.specification {
        Specification::Discrete(_) if estimator.history > 0 || estimator.is_concentrated => {
            refuse!(
                "--unspanned and --concentrated apply to continuous-time models. In discrete time, use --lags, --ma-rank or --errors exact."
            )
        }
        Specification::Acm(factors) => factors.saturating_mul(2),
        Specification::Discrete(model) => {
            model.factors.saturating_add(macros.len()).saturating_mul(model.lags.saturating_add(model.ma_rank.min(1)))
        }
        Specification::Hjm(model, _) => {
            let (states, factors) = model.own.b.shape();
            if model.own.b.rank() < factors {
                refuse!(
                    "only {} of the {factors} factors are independent, so the others cannot be estimated. Drop them from the model.",
                    model.own.b.rank()
                );
            }
            if count <= factors {
                refuse!(
                    "{count} maturities are too few for {factors} factors: at least {} are needed. Add maturities, or lower --factors.",
                    factors + 1
                );
            }
            if estimator.history > factors {
                return Err(Error::input(
                    "--unspanned",
                    format!("there can be one history state for each of the {factors} factors"),
                ));
            }
            if estimator.is_concentrated
                && (states > factors || estimator.history + macros.len() > 0 || !panel.is_complete())
            {
                refuse!(
                    "the concentrated estimator needs as many factors as states, no unspanned risks, and no missing cell or date. Drop --concentrated."
                );
            }
            estimator.bounds.check(states)?;
            states + estimator.history + macros.len()
        }
    };
    if estimator.method.errors == Some(Errors::Persistent) && count <= estimator.factors() {
        refuse!("persistent errors need more maturities than factors. Add maturities, or lower --factors.");
    }
    let (series, needed) = (panel.series(), regressors.min(1000) * 2 + 6);
    let dates = series.iter().filter(|row| row[..count].iter().any(Option::is_some)).count();
    if dates < needed {
        refuse!(
            "{dates} dates are too few for this model: at least {needed} are needed. Use a longer sample, or a smaller model."
        );
    }
    let names = panel
        .maturities()
        .iter()
        .map(|&m| format!("the {} yield", Tenor::from_years(m)))
        .chain(macros.iter().map(|name| format!("the macro series {name:?}")));
    for (j, name) in names.enumerate() {
        let values: Vec<f64> = series.iter().filter_map(|row| row[j]).collect();
        if values.len() < 3 {
            refuse!(
                "{name} has {} values in this sample, which is too few. Leave it out, or change --from and --to.",
                values.len()
            );
        }
        if values.iter().all(|&value| (value - values[0]).abs() < 1e-12) {
            refuse!(
                "{name} is constant, so it cannot come from a Gaussian model. Leave it out with --maturities or --macro-columns."
            );
        }
        if let Some(huge) = values.iter().find(|value| value.abs() > if j < count { 2.0 } else { 1e12 }) {
            refuse!(
                "{name} has the value {huge}, which is past any that a fit takes. Yields are decimals here: check the unit with --unit."
            );
        }
    }
    Ok(())
}

fn check_surveys(estimator: &Estimator, panel: &Panel) -> Result<()> {
    let (surveys, given) = (panel.surveys(), &estimator.method.survey_errors);
    if surveys.is_empty() && !given.is_empty() {
        refuse!("--survey-errors are those of surveys. Add --survey, or drop it.");
    }
    if (given.len() > 1 && given.len() != surveys.len()) || !given.iter().all(|size| (1e-6..0.1).contains(size)) {
        let names: Vec<&str> = surveys.iter().map(|survey| survey.name.as_str()).collect();
        let problem = format!("give one size up to 10%, such as 0.75%, or one for each of {}", names.join(", "));
        return Err(Error::input("--survey-errors", problem));
    }
    let longest = panel.maturities()[panel.maturities().len() - 1];
    for survey in surveys {
        match &estimator.specification {
            Specification::Acm(_) => {
                refuse!("the acm model comes from regressions, and takes no --survey. Use --model jsz.")
            }
            Specification::Discrete(model) if model.loadings != Loadings::Joint && survey.maturity > longest + 1e-6 => {
                refuse!(
                    "free loadings do not reach the maturity of the survey {}. Leave it out with --survey-columns.",
                    survey.name
                )
            }
            _ if given.is_empty() && survey.cells(panel).iter().flatten().count() < 5 => refuse!(
                "the survey {} has too few forecasts in this sample to estimate its error. Give --survey-errors, or leave it out with --survey-columns.",
                survey.name
            ),
            _ => {}
        }
    }
    Ok(())
}

/// What the extended filter cannot do.
fn check_lower_bound(estimator: &Estimator, panel: &Panel) -> Result<()> {
    let Some(bound) = &estimator.method.lower_bound else {
        if estimator.method.bound_filter.is_some() {
            refuse!("--bound-filter applies to a model with a lower bound. Add --lower-bound, or drop it.");
        }
        return Ok(());
    };
    let has_exact_yields = match &estimator.specification {
        Specification::Discrete(model)
            if model.family != Family::Jsz || model.observable != Observable::Yields || model.steady_state =>
        {
            refuse!(
                "--lower-bound applies to continuous-time models, and to jsz with its usual --observable and --filter. Use one of those."
            )
        }
        Specification::Discrete(model) => model.errors == Errors::Exact,
        _ => estimator.is_concentrated,
    };
    if has_exact_yields || !panel.macro_names().is_empty() {
        refuse!(
            "with a lower bound every series has an error, so --errors exact, --concentrated and --macro do not apply. Drop them, or drop --lower-bound."
        );
    }
    estimator
        .method
        .bound(bound.level(panel).map(Var::scalar))
        .map_or(Ok(()), |bound| lower_bound::check(&bound, panel))
}

/// Options that do not apply, or that contradict each other.
fn check_options(estimator: &Estimator) -> Result<()> {
    let (method, bounds, usual) = (&estimator.method, &estimator.bounds, Bounds::default());
    if !(0.0..=1e6).contains(&method.shrink) {
        return Err(Error::input("--shrink", "give a weight from 0 to a million, such as 4"));
    }
    if let Some((name, _)) = method.held.iter().find(|(_, value)| !value.is_finite()) {
        return Err(Error::input(format!("--set {name}"), "give a finite number"));
    }
    if let Specification::Acm(_) = estimator.specification {
        let is_plain = method.is_plain() && *bounds == usual && estimator.history == 0 && !estimator.is_concentrated;
        if !is_plain || (estimator.starts.is_some() && estimator.earlier.is_none()) {
            refuse!(
                "the acm model comes from regressions, so it takes no option of the errors, the dynamics or the search, no --set and no --lower-bound. Drop them, or use --model jsz."
            );
        }
    }
    let Specification::Discrete(model) = &estimator.specification else {
        if let Some(errors) = method.errors.filter(|_| estimator.is_concentrated) {
            refuse!(
                "--concentrated prices the principal components exactly, so it takes no {errors} errors. Drop one of the two."
            );
        }
        return Ok(());
    };
    if bounds.max_speed.or(bounds.min_noise).is_some() {
        refuse!("--max-speed and --min-noise apply to continuous-time models. Drop them, or drop --model.");
    }
    let moves_roots =
        (bounds.min_root, bounds.max_root, bounds.min_gap) != (usual.min_root, usual.max_root, usual.min_gap);
    if moves_roots && (model.family == Family::Companion || model.loadings == Loadings::Free) {
        refuse!(
            "this model is not written by its roots, so --min-root, --max-root and --min-gap do not apply. Drop them."
        );
    }
    if model.bias_correction && method.restricts_dynamics() {
        refuse!(
            "--bias-correction corrects least squares, which --shrink, --unit-root, --survey and held dynamics replace. Keep one."
        );
    }
    Ok(())
}
