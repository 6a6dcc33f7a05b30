//! What is forecast or taken as given: a yield, a forward rate, a spread or a macro series.

use std::fmt;
use std::str::FromStr;

use crate::data::{Quote, Tenor, same_time, without_unit};
use crate::error::{Error, Result, refuse};
use crate::estimate::Fit;
use crate::filter::{Affine, Rates};
use crate::numeric::{Mat, Var};
use crate::observation::System;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Subject {
    /// Maturities with their weights, the longer first: one for a yield, and two for a spread or a forward rate.
    Rates(Vec<(f64, f64)>),
    Macro(String),
}

/// What a forecast is of. As text it is a yield such as `10y`, a forward rate such as `5y:10y`, a spread such as `10y-2y`,
/// or the name of a macro series.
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
        let Subject::Rates(all) = self else { return f.write_str(self.name()) };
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

    pub fn parse(text: &str) -> Subject {
        let years = |text: &str| text.parse().ok().map(Tenor::years);
        let pair = |mark: char| text.split_once(mark).and_then(|(first, second)| years(first).zip(years(second)));
        match (years(text), pair('-'), pair(':')) {
            (Some(maturity), ..) | (.., Some((0.0, maturity))) => Subject::of_yield(maturity),
            (_, Some((long, short)), _) => Subject::Rates(vec![(long, 1.0), (short, -1.0)]),
            (.., Some((start, end))) if start + 1e-6 < end => {
                Subject::Rates(vec![(end, end / (end - start)), (start, -start / (end - start))])
            }
            _ => Subject::Macro(text.trim().into()),
        }
    }

    fn name(&self) -> &str {
        if let Subject::Macro(name) = self { name } else { "" }
    }

    pub fn parts(&self) -> &[(f64, f64)] {
        if let Subject::Rates(all) = self { all } else { &[] }
    }

    pub fn is_rate(&self) -> bool {
        !self.parts().is_empty()
    }

    /// Whether it is a rate that a lower bound holds up, as a spread is not.
    pub fn is_level(&self) -> bool {
        self.parts().iter().map(|own| own.1).sum::<f64>() > 0.5
    }

    /// Its place among the macro series of a fit, if it is one.
    pub fn macro_place(&self, fit: &Fit) -> Result<Option<usize>> {
        let (name, known) = (self.name(), fit.sample.as_ref().map_or(&[][..], |sample| &sample.macros));
        let is_like = |own: &String| without_unit(own).eq_ignore_ascii_case(&without_unit(name));
        let place =
            || known.iter().position(|own| own.eq_ignore_ascii_case(name)).or_else(|| known.iter().position(is_like));
        match (self.is_rate(), place()) {
            (true, _) => Ok(None),
            (_, Some(place)) => Ok(Some(place)),
            _ => refuse!(
                "{name:?} is no yield such as 10y, no spread such as 10y-2y, and no macro series of the fit, which has {}.",
                if known.is_empty() { "none".into() } else { known.join(", ") }
            ),
        }
    }
}

/// The different maturities of some subjects, in the order in which they come.
pub(super) fn maturities_of<'a>(subjects: impl IntoIterator<Item = &'a Subject>) -> Vec<f64> {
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
pub(super) fn combined(
    subjects: &[Subject],
    (maturities, rates): (&[f64], &Rates),
    fit: &Fit,
    system: &System,
) -> Result<Rates> {
    for own in subjects {
        match own.parts() {
            [long, short] if same_time(long.0, short.0) => {
                refuse!("the spread {own} is always zero. Give two maturities.")
            }
            [_, _] if own.is_level() && fit.method.quotation().quote() != Quote::Zero => refuse!(
                "the forward rate {own} comes from two zero yields, and this fit forecasts {}s. Ask for single maturities or spreads.",
                fit.method.quotation().quote().noun()
            ),
            _ => (),
        }
    }
    let Rates { linear, terms } = rates.mixed(&weights(subjects, maturities));
    let mut matrix = linear.matrix.to_mat();
    for (i, subject) in subjects.iter().enumerate() {
        subject.macro_place(fit)?.into_iter().for_each(|place| matrix[(i, system.process.macros.start + place)] = 1.0);
    }
    Ok(Rates { linear: Affine { matrix: Var::from(matrix), ..linear }, terms })
}

/// The same from the rates of the model, with the variance of the independent error of each.
pub(super) fn observed(subjects: &[Subject], fit: &Fit, system: &System) -> Result<(Rates, Vec<f64>)> {
    let mut maturities = maturities_of(subjects);
    maturities.extend((maturities.is_empty() && !subjects.is_empty()).then(|| fit.maturities()[0]));
    let (rates, weights) = (system.observed_rates(&maturities)?, weights(subjects, &maturities));
    let errors = &weights * system.error_covariance(&fit.maturities(), &maturities) * weights.transpose();
    Ok((combined(subjects, (&maturities, &rates), fit, system)?, errors.diagonal().iter().copied().collect()))
}
