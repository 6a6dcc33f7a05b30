//! Requests that no search could meet.

use super::{Estimator, Specification};
use crate::data::{Panel, Tenor};
use crate::error::{Error, Result, refuse};
use crate::model::Frame;

const MOST_MATURITIES: usize = 200;
const MOST_STEPS: usize = 1_000_000;

pub(super) fn check_request(estimator: &Estimator, panel: &Panel) -> Result<()> {
    let (count, macros) = (panel.maturities().len(), panel.macro_names());
    if count > MOST_MATURITIES
        || macros.len() > 20
        || panel.ticks()[panel.dates().len() - 1] > MOST_STEPS
        || estimator.starts > Some(100_000)
    {
        return Err(Error::Limit(format!(
            "a fit takes up to {MOST_MATURITIES} maturities, 20 macro series, a million time steps and 100,000 starts. Choose fewer."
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

/// The moments of the panel, unless its yields move in fewer directions than there are factors.
pub(super) fn frame(panel: &Panel, factors: usize) -> Result<Frame> {
    match Frame::new(panel) {
        Some(frame)
            if frame.variances.get(factors.max(1) - 1).is_none_or(|&last| last > 1e-13 * frame.variances[0]) =>
        {
            Ok(frame)
        }
        _ => refuse!(
            "the yields move in fewer than {factors} independent directions: some columns repeat others. Lower --factors."
        ),
    }
}

pub(super) fn no_maximum() -> Error {
    Error::Numerical(
        "no start reached a finite likelihood within the bounds. The data may be too short or too regular for this \
         model: try fewer factors, more --starts, or wider bounds."
            .into(),
    )
}
