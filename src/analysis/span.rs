//! A yield or a forward rate, by the times at which its loan starts and ends.

use serde::Serialize;

use crate::data::{Panel, Tenor};
use crate::error::{Error, Result, refuse};
use crate::numeric::Mat;
use crate::spelling::Spelling;

/// The time from `start` to `end` years ahead. A yield starts at zero and is written `10y`; a forward rate is
/// written `5y:10y`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Span {
    /// When the loan starts, in years.
    pub start: f64,
    /// When it ends.
    pub end: f64,
}

impl Span {
    /// The span between two times in years, the first before the second.
    pub fn new(start: f64, end: f64) -> Result<Span> {
        if !(0.0 <= start && start + 1e-6 < end && end <= Tenor::LONGEST) {
            refuse!(
                "a rate from {start} to {end} years has no meaning. It must start at 0 or later, and end after that and within 1000 years."
            );
        }
        Ok(Span { start, end })
    }

    pub(crate) fn of_yield(end: f64) -> Span {
        Span { start: 0.0, end }
    }

    /// The maturities of the yields that make these rates.
    pub(crate) fn maturities(spans: &[Span]) -> Vec<f64> {
        spans.iter().flat_map(|span| [span.start, span.end]).filter(|&time| time > 0.0).collect()
    }

    /// Two maturities for each span, and the weights on their yields that give its rate. A start at zero has no weight.
    pub(crate) fn mixed(spans: &[Span]) -> (Vec<f64>, Mat) {
        let ends = Vec::from_iter(
            spans.iter().flat_map(|span| [if span.start > 0.0 { span.start } else { span.end }, span.end]),
        );
        let weight = |span: &Span, end: usize| [-span.start, span.end][end] / (span.end - span.start);
        let mix = Mat::from_fn(spans.len(), ends.len(), |i, j| if j / 2 == i { weight(&spans[i], j % 2) } else { 0.0 });
        (ends, mix)
    }

    /// The rate in row `t` of `panel`, if that has the yields of both ends.
    pub(crate) fn observed(self, panel: &Panel, t: usize) -> Option<f64> {
        let rate = |time: f64| panel.yields()[t][panel.column(time)?];
        if self.start == 0.0 {
            return rate(self.end);
        }
        Some((self.end * rate(self.end)? - self.start * rate(self.start)?) / (self.end - self.start))
    }
}

impl std::str::FromStr for Span {
    type Err = Error;

    fn from_str(text: &str) -> Result<Span> {
        if text
            .split_once('-')
            .is_some_and(|(long, short)| long.parse::<Tenor>().is_ok() && short.parse::<Tenor>().is_ok())
        {
            refuse!(
                "{text:?} is a spread, and only yields and forward rates are split. Ask for both yields, and subtract their parts."
            );
        }
        let (start, end) = text.split_once(':').unwrap_or(("0y", text));
        Span::new(start.parse::<Tenor>()?.years(), end.parse::<Tenor>()?.years())
    }
}

/// A span is read from its text.
impl<'de> serde::Deserialize<'de> for Span {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Span, D::Error> {
        String::deserialize(deserializer)?
            .parse()
            .map_err(|error: Error| serde::de::Error::custom(error.spelled(Spelling::Rust)))
    }
}

impl std::fmt::Display for Span {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (start, end) = (Tenor::from_years(self.start), Tenor::from_years(self.end));
        if self.start == 0.0 { write!(f, "{end}") } else { write!(f, "{start}:{end}") }
    }
}

/// The longest maturity of `panel` up to ten years, or else its shortest. Bonds must reach it on the last date, and on nine in ten.
pub(crate) fn benchmark(panel: &Panel) -> f64 {
    let (all, rows) = (panel.maturities(), panel.yields());
    let is_reached = |&j: &usize| {
        panel.bond_prices().is_none()
            || rows[rows.len() - 1][j].is_some()
                && 10 * rows.iter().filter(|row| row[j].is_some()).count() >= 9 * rows.len()
    };
    all[(0..all.partition_point(|&own| own < 10.0 + 1e-6)).rfind(is_reached).unwrap_or(0)]
}
