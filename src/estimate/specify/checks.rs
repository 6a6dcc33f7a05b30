//! Requests that no search could meet.

use super::estimator::{Estimator, Specification};
use crate::data::{Panel, Tenor};
use crate::error::{Error, Result, refuse};
use crate::estimate::LowerBound;
use crate::model::discrete::DiscreteFamily;
use crate::model::{Bounds, Errors, Family, Loadings, Observable};

pub(super) const MOST_STARTS: usize = 100_000;

pub(crate) const MOST_MATURITIES: usize = 1000;
const MOST_STEPS: usize = 1_000_000;

pub(crate) fn check_request(estimator: &Estimator, panel: &Panel) -> Result<()> {
    check_options(estimator)?;
    check_observations(estimator, panel)?;
    let (count, macros) = (panel.maturities().len(), panel.macro_names());
    if count > MOST_MATURITIES || macros.len() > 20 || panel.ticks()[panel.dates().len() - 1] > MOST_STEPS {
        return Err(Error::Limit(format!(
            "a fit takes up to {MOST_MATURITIES} maturities, 20 macro series and a million time steps. No flag raises these limits: choose fewer with --maturities, --macro-columns or --frequency."
        )));
    }
    if estimator.starts > Some(MOST_STARTS) {
        return Err(Error::Limit("a fit takes up to 100,000 starts. Lower --starts.".into()));
    }
    if estimator.starts == Some(0) && estimator.earlier.is_none() {
        return Err(Error::input("--starts", "a search needs at least one start"));
    }
    let regressors = match &estimator.specification {
        Specification::Discrete(_) if estimator.history > 0 || estimator.is_concentrated => {
            refuse!(
                "--unspanned and --concentrated apply to continuous-time models. In discrete time, unspanned history is a lag or a moving average, and observed factors are exact ones. Use --lags, --ma-rank or `--errors exact`."
            )
        }
        Specification::Acm(factors) => factors.saturating_mul(2),
        Specification::Discrete(model) => {
            model.factors.saturating_add(macros.len()).saturating_mul(model.lags.saturating_add(model.ma_rank.min(1)))
        }
        Specification::Hjm(model, _) => {
            model.check_gaussian()?;
            let (states, factors) = estimator.shape();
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
                && (states > factors || estimator.history + model.hidden + macros.len() > 0 || !panel.is_complete())
            {
                refuse!(
                    "the concentrated estimator reads the whole state off the principal components, so it needs as many factors as states, no unspanned risks, and no missing cell or date. Drop --concentrated or `--errors exact`."
                );
            }
            estimator.bounds.check(states)?;
            states + estimator.history + model.hidden + macros.len()
        }
    };
    if estimator.method.errors.is_some_and(Errors::persist) && count <= estimator.factors() {
        refuse!("persistent errors need more maturities than factors. Add maturities, or lower --factors.");
    }
    let needed = regressors.min(1000) * 2 + 6;
    let dates = panel.yields().iter().filter(|row| row.iter().any(Option::is_some)).count();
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
    let has_huge = panel.yields().iter().any(|row| row.iter().flatten().any(|rate| rate.abs() > 2.0));
    for (j, name) in names.enumerate() {
        let cell = |t: usize| if j < count { panel.yields()[t][j] } else { panel.macros()[j - count].1[t] };
        let mut cells = (0..panel.dates().len()).filter_map(cell);
        let mut values = Vec::from_iter(cells.by_ref().take(3));
        // Most series show at once that they are sound.
        if j < count && !has_huge && matches!(values[..], [first, _, third] if (first - third).abs() >= 1e-12) {
            continue;
        }
        values.extend(cells);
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

/// Data and rates that the model cannot give a likelihood.
fn check_observations(estimator: &Estimator, panel: &Panel) -> Result<()> {
    let (method, longest) = (&estimator.method, panel.maturities()[panel.maturities().len() - 1]);
    if method.bound_spread && !matches!(method.lower_bound, Some(LowerBound::Path(_))) {
        refuse!("--bound-spread is over a bound that moves. Give --lower-bound a file, or drop it.");
    }
    if method.lower_bound.is_none() && !method.bond_prices && method.bound_filter.is_some() {
        refuse!(
            "--bound-filter applies to a model with a lower bound, or to bond prices. Add --lower-bound, or drop it."
        );
    }
    check_inflation(estimator, panel)?;
    let has_exact_rates = match (&estimator.specification, estimator.observable) {
        (Specification::Acm(_), asked) => {
            if panel.surveys().len() + panel.macro_names().len() > 0
                || asked.is_some_and(|own| own != Observable::Yields)
            {
                refuse!(
                    "the acm model comes from regressions on the returns of zero-coupon bonds, and has no likelihood that --survey, --macro or --observable could enter. Use `--model jsz`."
                );
            }
            false
        }
        (Specification::Hjm(..), Some(Observable::LogPrices)) => refuse!(
            "errors on log prices are errors on yields with a variance for each maturity. In continuous time, give `--errors diagonal`."
        ),
        (Specification::Hjm(..), Some(Observable::Forwards)) if !method.forward_rates => refuse!(
            "in continuous time a forward rate is instantaneous, and yields do not give it. Give forward rates as data, with `--quote forward`."
        ),
        (Specification::Hjm(..), _) => estimator.is_concentrated,
        (Specification::Discrete(model), _) => {
            if model.loadings == Loadings::Free && method.is_nonlinear() {
                refuse!(
                    "free loadings price no bonds, so they have no short rate for a bound and no discount factors for par yields. Give `--loadings joint`."
                );
            }
            if let Some(survey) =
                panel.surveys().iter().find(|own| model.loadings != Loadings::Joint && own.maturity > longest + 1e-6)
            {
                refuse!(
                    "free loadings do not reach the maturity of the survey {}. Leave it out with --survey-columns.",
                    survey.name
                );
            }
            model.errors == Errors::Exact
        }
    };
    if method.is_nonlinear() && matches!(&estimator.specification, Specification::Discrete(own) if own.bias_correction)
    {
        refuse!(
            "--bias-correction corrects a regression on exactly priced portfolios, and with --lower-bound or `--observable par` no portfolio reveals the state. Drop one of the two."
        );
    }
    let errors = match &estimator.specification {
        Specification::Discrete(model) => Some(model.errors),
        _ => method.errors,
    };
    if method.bond_prices && (has_exact_rates || errors.is_some_and(Errors::is_diagonal)) {
        refuse!(
            "each date has other bonds, so no maturity has a variance of its own or is priced exactly. Choose `--errors common` or persistent, or fit the smoothed curve with `--observable yields`."
        );
    }
    if has_exact_rates && method.is_nonlinear() {
        refuse!(
            "with --lower-bound or `--observable par` the rates are not linear in the state, so no fixed portfolio of them reveals it, and every rate needs an error. Drop `--errors exact`, --exact, --observed or --concentrated."
        );
    }
    Ok(())
}

/// Models that have no real curve.
fn check_inflation(estimator: &Estimator, panel: &Panel) -> Result<()> {
    if panel.inflation().is_empty() {
        if let Some(survey) = panel.surveys().iter().find(|own| own.of_inflation) {
            refuse!(
                "the survey {} is of inflation, which needs a real curve. Add --real and --price-index, or leave it out with --survey-columns.",
                survey.name
            );
        }
        if estimator.method.without_liquidity {
            refuse!("--liquidity is that of a real curve. Add --real and --price-index, or drop it.");
        }
        return Ok(());
    }
    panel.both_of_inflation()?;
    match &estimator.specification {
        Specification::Acm(_) => refuse!(
            "the acm model comes from regressions, and has no likelihood that a real curve could enter. Use `--model jsz`."
        ),
        Specification::Discrete(model) if model.loadings == Loadings::Free => {
            refuse!("free loadings price no bonds, so they have no real curve. Give `--loadings joint`.")
        }
        _ if estimator.method.lower_bound.is_some() => refuse!(
            "with a floor under the nominal rate, the real rate is that floored rate less inflation. It is neither Gaussian nor floored, so neither formula for bonds holds. Drop --lower-bound."
        ),
        _ => Ok(()),
    }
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
        let is_plain =
            method.has_plain_estimates() && *bounds == usual && estimator.history == 0 && !estimator.is_concentrated;
        if !is_plain || (estimator.starts.is_some() && estimator.earlier.is_none()) {
            refuse!(
                "the acm model comes from regressions, and has no likelihood. So it takes no option of the errors, the dynamics or the search, no --set and no --lower-bound. Drop them, or use `--model jsz`."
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
    if model.bias_correction && method.restricts_dynamics(&DiscreteFamily::HISTORICAL) {
        refuse!(
            "--bias-correction corrects least squares, which --shrink, --unit-root, --survey, --real and held dynamics replace. Keep one."
        );
    }
    Ok(())
}

impl Estimator {
    /// The options that cannot change its result, with the reason.
    pub(crate) fn idle_options(&self) -> Vec<(&'static str, &'static str)> {
        let (states, factors) = self.shape();
        let (has_memory, own) = match &self.specification {
            Specification::Acm(_) => (false, Some(("search", "the acm model comes from regressions"))),
            Specification::Discrete(model) => {
                let free = ("roots maturity-step", "free loadings have no risk-neutral dynamics");
                (model.ma_rank > 0, (model.loadings == Loadings::Free).then_some(free))
            }
            Specification::Hjm(model, _) => {
                let typed = ("min-gap", "the roots of a model in its own parameters have no order");
                (states + self.history > factors, model.free_shape().is_none().then_some(typed))
            }
        };
        let model_has_blocks =
            matches!(&self.specification, Specification::Hjm(model, _) if model.free_shape().is_some());
        let is_exact = self.is_concentrated || self.method.errors == Some(Errors::Exact);
        let all = [
            self.method.centre.is_none().then_some(("momentum", "the centre is the model's")),
            own,
            (self.method.short_memory && !has_memory).then_some(("short-memory", "this model has no history states")),
            self.method
                .search
                .map(|_| ("starts", "the search is from the Markov origin alone"))
                .filter(|_| model_has_blocks),
            is_exact.then_some(("max-speed", "the dynamics of observed factors are not bounded")),
            matches!(self.specification, Specification::Acm(_))
                .then_some(("seed", "the acm model draws no random starts")),
        ];
        all.into_iter().flatten().collect()
    }
}
