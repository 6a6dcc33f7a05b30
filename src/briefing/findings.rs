//! The first sentences of a briefing. Each says no more than all the models do, and says where they differ.

use super::result::{Briefing, spread};
use crate::analysis::{ModelRange, Span};
use crate::data::Tenor;

/// A change under this counts as none, when models are compared.
const NEGLIGIBLE: f64 = 5e-4;
/// A shorter history says nothing of how high a premium is.
const LEAST_YEARS: i16 = 5;

/// A decimal in percent, with a true minus sign.
pub(crate) fn percent(rate: f64) -> String {
    format!("{:.2}%", 100.0 * rate).replace("-0.00", "0.00").replace('-', "−")
}

/// A decimal in whole basis points, with its sign.
pub(crate) fn signed(rate: f64) -> String {
    if (1e4 * rate).abs() <= 0.5 { "0".into() } else { format!("{:+.0}", 1e4 * rate).replace('-', "−") }
}

/// Two numbers as `a to b`, or one if they look the same.
pub(crate) fn from_to([low, high]: [f64; 2], shown: fn(f64) -> String) -> String {
    if shown(low) == shown(high) { shown(low) } else { format!("{} to {}", shown(low), shown(high)) }
}

/// A span as people say it.
pub(crate) fn rate_name(span: Span) -> String {
    let length = |years: f64, mark: &str| {
        let text = Tenor::from_years(years).to_string();
        let (count, unit) = text.split_at(text.len() - 1);
        let noun = [("y", "year"), ("m", "month"), ("w", "week")]
            .into_iter()
            .find(|own| own.0 == unit)
            .map_or("day", |own| own.1);
        format!("{count}{mark}{noun}{}", if mark == " " && count != "1" { "s" } else { "" })
    };
    match span.start > 0.0 {
        true => format!("{} rate {} ahead", length(span.end - span.start, "-"), length(span.start, " ")),
        false => format!("{} yield", length(span.end, "-")),
    }
}

impl ModelRange {
    /// Both ends for one row, part and span.
    pub(crate) fn ends(&self, t: usize, k: usize, j: usize) -> Option<[f64; 2]> {
        Some([self.lowest.parts.each()[k][t][j]?, self.highest.parts.each()[k][t][j]?])
    }
}

impl Briefing {
    /// The places of the spans that have an observed breakeven on the last date, or else the first.
    pub(crate) fn spans_of_inflation(&self) -> Vec<usize> {
        let is_seen = |&j: &usize| self.levels.inflation.as_ref().is_some_and(|own| own.ends(0, j).is_some());
        Some(Vec::from_iter((0..self.changes.spans.len()).filter(is_seen)))
            .filter(|own| !own.is_empty())
            .unwrap_or(vec![0])
    }

    fn of_breakevens(&self) -> Option<String> {
        let (levels, j) = (self.levels.inflation.as_ref()?, self.spans_of_inflation()[0]);
        let part = |k: usize| levels.ends(k, j).map(|ends| from_to(ends, percent));
        let liquidity = match levels.ends(3, j) {
            Some([low, high]) if high < 0.0 => {
                format!(", plus {} for dear indexed bonds", from_to([-high, -low], percent))
            }
            _ => {
                part(3).filter(|own| own != "0.00%").map_or(String::new(), |own| format!(", less {own} for liquidity"))
            }
        };
        let is_weak = self
            .fits
            .iter()
            .flat_map(|own| &own.warnings)
            .any(|own| own.message.contains("without surveys of inflation"));
        let caveat = if is_weak { " Without surveys of inflation, that split may be a point off." } else { "" };
        Some(format!(
            "The {} breakeven is {}: expected inflation of {} and a premium of {} for its risk{liquidity}.{caveat}",
            self.changes.spans[j],
            part(0)?,
            part(1)?,
            part(2)?
        ))
    }

    fn of_the_market(&self) -> Option<String> {
        let change = |t: usize| {
            let [change, _] = self.recent.range.ends(t, 0, 0)?;
            Some(format!("{} over the last {}", signed(change), self.recent.periods[t]))
        };
        let mut changes = Vec::from_iter((0..self.recent.periods.len()).rev().filter_map(change));
        changes[0] = changes.first()?.replacen(" over the last", " basis points over the last", 1);
        changes[1..].iter_mut().for_each(|own| *own = own.replace("the last", "the"));
        let last = changes.pop()?;
        let listed = if changes.is_empty() { last } else { format!("{} and {last}", changes.join(", ")) };
        let (date, name) = (self.date.strftime("%-d %B %Y"), rate_name(self.changes.spans[0]));
        Some(format!(
            "On {date} the {} was {}, a change of {listed}.",
            name.replace(" yield", " zero-coupon yield"),
            percent(self.levels.range.ends(0, 0, 0)?[0])
        ))
    }

    fn of_the_parts(&self) -> Option<String> {
        let (range, models) = (&self.changes.range, &self.changes.models);
        let (observed, expected, premium) = (range.ends(0, 0, 0)?[0], range.ends(0, 1, 0)?, range.ends(0, 2, 0)?);
        let all_lead = |k: usize| {
            let part = |own: &crate::analysis::Decomposition, k: usize| {
                observed.signum() * own.parts.each()[k][0][0].unwrap_or(0.0)
            };
            observed.abs() > NEGLIGIBLE
                && models
                    .iter()
                    .all(|own| part(own, k) > 0.5 * observed.abs() && part(own, 3 - k).abs() < 0.5 * observed.abs())
        };
        let way = |[low, high]: [f64; 2]| {
            if low > NEGLIGIBLE { Some("rose") } else { (high < -NEGLIGIBLE).then_some("fell") }
        };
        let verdict = match (way(expected), way(premium)) {
            _ if models.len() == 1 => "no other model checks this".into(),
            (Some(first), Some(second)) if first != second => {
                format!("they agree that expectations {first} and the premium {second}")
            }
            _ if all_lead(1) => "they agree that most of it was expected policy".into(),
            _ if all_lead(2) => "they agree that most of it was the premium".into(),
            _ if expected.iter().chain(&premium).all(|own| own.abs() <= NEGLIGIBLE) => {
                "they agree that neither moved much".into()
            }
            (Some(both), Some(_)) => {
                format!("they agree that both {both}, but not that one of them made most of the change")
            }
            (Some(first), None) => format!("they agree that expectations {first}, but not that the premium moved"),
            (None, Some(second)) => format!("they agree that the premium {second}, but not that expectations moved"),
            (None, None) if observed.abs() <= NEGLIGIBLE => "they differ on how far the two offset each other".into(),
            (None, None) => "they do not agree on its cause".into(),
        };
        let who =
            if models.len() == 1 { "the one model gives".into() } else { format!("the {} models give", models.len()) };
        Some(format!(
            "Of the {}'s change, {who} {} basis points to expected short rates and {} to the term premium; {verdict}.",
            self.recent.periods.last()?,
            from_to(expected, signed),
            from_to(premium, signed)
        ))
    }

    fn of_the_premium(&self) -> Option<String> {
        let (all, today, first) =
            (&self.history.term_premium, self.history.term_premium.last()?, self.history.dates[0]);
        let rank = |m: usize| all.iter().filter(|row| row[m] < today[m]).count() as f64 / (all.len() - 1).max(1) as f64;
        let ([low, _, high], since) = (spread(&Vec::from_iter((0..today.len()).map(rank))), first.strftime("%B %Y"));
        let against = match (low, high) {
            _ if self.date.year() - first.year() < LEAST_YEARS => String::new(),
            (_, 0.0) => format!(", its lowest since {since} at least"),
            (1.0, _) => format!(", its highest since {since} at least"),
            _ => format!(
                ", which is higher than on {} of the dates since {since}",
                from_to([low, high], |share| format!("{:.0}%", 100.0 * share))
            ),
        };
        Some(format!("The premium is now {}{against}.", from_to(self.levels.range.ends(0, 2, 0)?, percent)))
    }

    fn of_the_outlook(&self) -> Option<String> {
        let h = self.path.horizons.iter().position(|&own| own == 2.0)?;
        let [low, _, high] = spread(&self.path.expected[h]);
        let forward = self.path.forward[h]
            .map_or(String::new(), |own| format!(", against a three-month forward rate of {}", percent(own)));
        Some(format!("The short rate is expected to be {} in two years{forward}.", from_to([low, high], percent)))
    }

    /// `lapsed` are the models that are in the ranges though they have gone wrong.
    pub(super) fn found(&self, lapsed: &[String]) -> Vec<String> {
        let caveat = if lapsed.is_empty() {
            String::new()
        } else {
            format!(" But see the warnings on {}, whose numbers are no longer sound.", lapsed.join(" and "))
        };
        [
            self.of_the_market(),
            self.of_the_parts().map(|own| own + &caveat),
            self.of_the_premium(),
            self.of_the_outlook(),
            self.of_breakevens(),
        ]
        .into_iter()
        .flatten()
        .collect()
    }
}
