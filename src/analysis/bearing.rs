//! Which warnings of a fit bear on a result.
//!
//! A fit file holds its warnings as text, so they are known by their words. One that is not known here bears on everything.

use crate::data::{Date, Panel};
use crate::error::{Warning, WarningKind};
use crate::estimate::Fit;

/// These are about how the parameters are written, or about their standard errors. Rates and their parts stay the same.
const OF_PARAMETERS: [&str; 9] = [
    "so there is no long-run yield",
    "two roots merge",
    "two roots nearly meet",
    "cancel to more digits than a number holds",
    "the model does not identify",
    "the standard errors of the second step",
    "those observations are fitted almost exactly",
    "--min-noise moves the bound",
    "do not fix the level of the curve",
];

/// A floor is out of reach while the shortest yield is above this. No floor lies above half a percent.
const ABOVE_ANY_FLOOR: f64 = 0.015;

/// Whether all that a flat direction moves are the sizes and the persistence of measurement errors.
fn is_flat_in_errors(message: &str) -> bool {
    let names = message.split_once("flat in a direction that moves ").and_then(|own| own.1.split_once(", so "));
    names.is_some_and(|own| {
        own.0.split(", ").all(|name| name.starts_with("error_") || name.starts_with("sigma[") || name == "sigma")
    })
}

fn bears(warning: &Warning) -> bool {
    !(OF_PARAMETERS.iter().any(|words| warning.message.contains(words)) || is_flat_in_errors(&warning.message))
}

impl Fit {
    /// Some warnings of this fit or of its draws, as a result repeats them.
    pub(super) fn repeated<'a>(&self, warnings: impl IntoIterator<Item = &'a Warning>) -> Vec<Warning> {
        self.marked(&mut warnings.into_iter(), |own| Some(bears(own)))
    }

    /// The same as the fit itself gives them.
    pub(crate) fn stated(&self, warnings: &[Warning]) -> Vec<Warning> {
        self.marked(&mut warnings.iter(), |_| None)
    }

    fn marked(&self, all: &mut dyn Iterator<Item = &Warning>, bears: fn(&Warning) -> Option<bool>) -> Vec<Warning> {
        all.map(|own| own.of_fit(self.checksum.as_deref().unwrap_or(&self.model), bears(own))).collect()
    }
}

/// For a result of these `rows` of `panel` alone. A warning about other years does not bear on it.
pub(super) fn narrow(warnings: &mut [Warning], panel: &Panel, rows: &[usize]) {
    let shortest = |t: usize| panel.yields()[t].iter().flatten().next().copied();
    let is_near_floor = rows.iter().any(|&t| shortest(t).is_none_or(|rate| rate < ABOVE_ANY_FLOOR));
    for warning in warnings.iter_mut().filter(|own| own.bears.is_some() && own.kind == WarningKind::Forecast) {
        let message = &warning.message;
        let missed_from = message.strip_prefix("from ").filter(|own| own.contains("the survey"));
        let missed_from = missed_from.and_then(|own| own.get(..10)?.parse::<Date>().ok());
        if missed_from.is_some_and(|from| rows.iter().all(|&t| panel.dates()[t] < from))
            || message.contains("fall through such a floor") && !is_near_floor
        {
            warning.bears = Some(false);
        }
    }
}
