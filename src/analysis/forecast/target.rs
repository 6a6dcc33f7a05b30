//! What is forecast or taken as given: a yield, a forward rate, a spread, a part of a rate or a macro series.

use std::fmt;
use std::str::FromStr;

use crate::analysis::inflation::{RealRate, RealRates, curves};
use crate::analysis::{Span, premia};
use crate::data::{Quote, Tenor, same_time, without_unit};
use crate::error::{Error, Result, refuse};
use crate::estimate::Fit;
use crate::filter::{Affine, Rates};
use crate::model::Family;
use crate::numeric::{Mat, Var};
use crate::observation::System;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Subject {
    /// Maturities with their weights, the longer first: one for a yield, and two for a spread or a forward rate. The
    /// maturity of the short rate is zero.
    Rates(Vec<(f64, f64)>),
    /// What only the model knows.
    Part(Part, Span),
    /// What a model with a real curve knows.
    Real(RealRate, Span),
    Macro(String),
}

/// A part of a rate, as `premia` has it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Part {
    Expected,
    Premium,
}

/// Each names the short rate, unless it is a macro series of the fit.
const SHORT_RATE: [&str; 6] = ["short-rate", "short_rate", "short rate", "short", "r(t)", "r"];

/// What a forecast is of. As text it is a yield such as `10y`, a forward rate such as `5y:10y`, a spread such as `10y-2y`,
/// `short-rate` or `0y`, a part of a rate such as `premium:10y` or `expected:5y:10y`, or the name of a macro series.
///
/// A fit with a real curve has `real:10y`, `breakeven:10y` and each of their parts, such as `expected-inflation:5y:10y`. It
/// also has `inflation:1y`, which is the inflation that comes about in the year after the horizon.
#[derive(Clone, Debug, PartialEq)]
pub struct Target(pub(crate) Subject);

impl FromStr for Target {
    type Err = Error;

    fn from_str(text: &str) -> Result<Target> {
        match Subject::parse(text) {
            // What starts as a number is no name.
            Subject::Macro(name) if !name.starts_with(char::is_alphabetic) => refuse!(
                "{name:?} is not a length of time, a spread or a forward rate. Write each time with its unit, as in 10y, 10y-2y or 5y:10y."
            ),
            subject => Ok(Target(subject)),
        }
    }
}

impl<'de> serde::Deserialize<'de> for Target {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Target, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
    }
}

impl fmt::Display for Subject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let all = match self {
            Subject::Rates(all) => all,
            Subject::Part(Part::Expected, span) => return write!(f, "expected:{span}"),
            Subject::Part(Part::Premium, span) => return write!(f, "premium:{span}"),
            Subject::Real(kind, span) => return write!(f, "{}:{span}", kind.name()),
            Subject::Macro(name) => return f.write_str(name),
        };
        match Vec::from_iter(all.iter().map(|own| Tenor::from_years(own.0)))[..] {
            [end, start] if self.is_level() => write!(f, "{start}:{end}"),
            [long, short] => write!(f, "{long}-{short}"),
            ref one => write!(f, "{}", one[0]),
        }
    }
}

impl Subject {
    pub fn of_yield(maturity: f64) -> Subject {
        Subject::Rates(vec![(maturity, 1.0)])
    }

    pub fn of_span(Span { start, end }: Span) -> Subject {
        let forward = || Subject::Rates(vec![(end, end / (end - start)), (start, -start / (end - start))]);
        if start > 0.0 { forward() } else { Subject::of_yield(end) }
    }

    pub fn parse(text: &str) -> Subject {
        let part = text.split_once(':').and_then(|(word, span)| match &*word.trim().to_lowercase() {
            "expected" => Some(Subject::Part(Part::Expected, span.parse().ok()?)),
            "premium" | "term_premium" | "term-premium" => Some(Subject::Part(Part::Premium, span.parse().ok()?)),
            word => Some(Subject::Real(RealRate::named(word)?, span.parse().ok()?)),
        });
        if let Some(part) = part {
            return part;
        }
        let years = |text: &str| text.parse().ok().map(Tenor::years);
        let pair = |mark: char| text.split_once(mark).and_then(|(first, second)| years(first).zip(years(second)));
        match (years(text), pair('-'), pair(':')) {
            (Some(maturity), ..) | (.., Some((0.0, maturity))) => Subject::of_yield(maturity),
            (_, Some((long, short)), _) => Subject::Rates(vec![(long, 1.0), (short, -1.0)]),
            (.., Some((start, end))) if start + 1e-6 < end => Subject::of_span(Span { start, end }),
            _ => Subject::Macro(text.trim().into()),
        }
    }

    pub fn names_short_rate(&self) -> bool {
        matches!(self, Subject::Macro(name) if SHORT_RATE.contains(&&*name.to_lowercase()))
    }

    /// What it means for `fit`.
    pub fn resolved(&self, fit: &Fit) -> Subject {
        if self.names_short_rate() && self.macro_place(fit).is_err() { Subject::of_yield(0.0) } else { self.clone() }
    }

    /// Its name in a result.
    pub fn label(&self) -> String {
        if self.parts() == [(0.0, 1.0)] { SHORT_RATE[0].into() } else { self.to_string() }
    }

    /// Its first maturity or its end, and zero for a macro series.
    pub fn maturity(&self) -> f64 {
        if let Subject::Part(_, span) | Subject::Real(_, span) = self {
            span.end
        } else {
            self.parts().first().map_or(0.0, |part| part.0)
        }
    }

    /// Whether it is a decimal, which people see in percent.
    pub fn is_decimal(&self) -> bool {
        !matches!(self, Subject::Macro(_))
    }

    pub fn parts(&self) -> &[(f64, f64)] {
        if let Subject::Rates(all) = self { all } else { &[] }
    }

    /// Whether it is made of rates that the data show, or come near to.
    pub fn is_rate(&self) -> bool {
        !self.parts().is_empty()
    }

    /// Whether it is a rate that a lower bound holds up, as a spread is not.
    pub fn is_level(&self) -> bool {
        self.parts().iter().map(|own| own.1).sum::<f64>() > 0.5
    }

    /// The variance that it has even where the state of its date is known, as the inflation after that date has.
    pub fn unforeseen(&self, system: &System) -> Result<f64> {
        let Subject::Real(RealRate::Inflation, span) = self else { return Ok(0.0) };
        curves(system)?.variance(system, span.start, span.end)
    }

    /// Its place among the macro series of a fit, if it is one.
    pub fn macro_place(&self, fit: &Fit) -> Result<Option<usize>> {
        let Subject::Macro(name) = self else { return Ok(None) };
        let known = fit.sample.as_ref().map_or(&[][..], |sample| &sample.macros);
        let is_like = |own: &String| without_unit(own).eq_ignore_ascii_case(&without_unit(name));
        let place =
            || known.iter().position(|own| own.eq_ignore_ascii_case(name)).or_else(|| known.iter().position(is_like));
        match place() {
            Some(place) => Ok(Some(place)),
            None => refuse!(
                "{name:?} is no yield such as 10y, no spread such as 10y-2y, and no macro series of the fit, which has {}. Write the short rate as 0y, and a term premium as premium:10y.{}",
                if known.is_empty() { "none".into() } else { known.join(", ") },
                if fit.method.inflation {
                    " Inflation needs its span, as in inflation:1y, real:10y or breakeven:5y:10y."
                } else {
                    ""
                }
            ),
        }
    }
}

/// The different maturities of some subjects, in the order in which they come.
pub(crate) fn maturities_of<'a>(subjects: impl IntoIterator<Item = &'a Subject>) -> Vec<f64> {
    let mut all: Vec<f64> = Vec::new();
    for &(maturity, _) in subjects.into_iter().flat_map(Subject::parts) {
        all.extend((!all.iter().any(|&own| same_time(own, maturity))).then_some(maturity));
    }
    all
}

/// The weights of some subjects on the rates of `maturities`, with one row each.
pub(super) fn weights(subjects: &[Subject], maturities: &[f64]) -> Mat {
    let weight = |i: usize, j: usize| {
        subjects[i].parts().iter().filter(|own| same_time(own.0, maturities[j])).map(|own| own.1).sum()
    };
    Mat::from_fn(subjects.len(), maturities.len(), weight)
}

/// Some subjects as functions of the state and the persistent errors. `rates` are those of `maturities`.
pub(crate) fn combined(
    subjects: &[Subject],
    (maturities, rates): (&[f64], &Rates),
    fit: &Fit,
    system: &System,
) -> Result<Rates> {
    if let Some(own) = subjects.iter().find(|own| matches!(own.parts(), [long, short] if same_time(long.0, short.0))) {
        refuse!("the spread {own} is always zero. Give two maturities.")
    }
    let Rates { linear, terms } = rates.mixed(&weights(subjects, maturities));
    let (mut matrix, mut constant, mut places, mut spans) =
        (linear.matrix.to_mat(), linear.constant.to_mat(), Vec::new(), Vec::new());
    for (i, subject) in subjects.iter().enumerate() {
        subject.macro_place(fit)?.into_iter().for_each(|place| matrix[(i, system.process.macros.start + place)] = 1.0);
        if let Subject::Real(kind, span) = *subject {
            let own = RealRates::new(system, &[span])?.of(kind).widened(matrix.ncols());
            matrix.set_row(i, &own.matrix.row(0));
            constant[i] = own.constant[0];
        }
        if let Subject::Part(part, span) = *subject {
            places.push((i, part));
            spans.push(span);
        }
    }
    let (states, all) =
        (matrix.ncols(), Rates { linear: Affine { matrix: Var::from(matrix), constant: constant.into() }, terms });
    if spans.is_empty() {
        return Ok(all);
    }
    // A premium is the rate without convexity, less the expected one.
    let [_, expected, neutral] = premia::parts(system, &spans, fit.family == Family::Acm)?;
    let less = |rates: &Rates, [of_expected, of_premium]: [f64; 2]| {
        let weight = |i: usize, k: usize| {
            f64::from(places[k].0 == i) * if places[k].1 == Part::Expected { of_expected } else { of_premium }
        };
        rates.widened(states).mixed(&Mat::from_fn(subjects.len(), spans.len(), weight))
    };
    let all = all.minus(&less(&expected, [-1.0, 1.0]));
    Ok(if places.iter().any(|own| own.1 == Part::Premium) { all.minus(&less(&neutral, [0.0, -1.0])) } else { all })
}

/// The same from the rates of the model, with the variance of the independent error of each.
pub(super) fn observed(subjects: &[Subject], fit: &Fit, system: &System) -> Result<(Rates, Vec<f64>)> {
    let quote = fit.method.quotation().quote();
    if let Some(own) = subjects.iter().find(|own| own.parts().len() == 2 && own.is_level() && quote != Quote::Zero) {
        refuse!(
            "the forward rate {own} comes from two zero yields, and this fit forecasts {}s. Ask for single maturities or spreads.",
            quote.noun()
        )
    }
    let mut maturities = maturities_of(subjects);
    maturities.extend((maturities.is_empty() && !subjects.is_empty()).then(|| fit.maturities()[0]));
    let (rates, weights) = (system.observed_rates(&maturities)?, weights(subjects, &maturities));
    let errors = &weights * system.error_covariance(&fit.maturities(), &maturities) * weights.transpose();
    let variances = subjects.iter().enumerate().map(|(i, own)| Ok(errors[(i, i)] + own.unforeseen(system)?));
    Ok((combined(subjects, (&maturities, &rates), fit, system)?, variances.collect::<Result<_>>()?))
}
