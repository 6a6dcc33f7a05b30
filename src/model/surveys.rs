//! Survey forecasts as observations (Kim and Orphanides 2012).
//!
//! A forecast is the yield that the model expects under P, given the state of its date, plus an independent error.

use super::quadrature::GAUSS;
use super::{Affine, Bound, Curve, Pricing, Process, Rates, overflow};
use crate::data::Survey;
use crate::error::Result;
use crate::filter::{Bounded, Dynamics, ErrorCovariance, Measurement, Puts, StateSpace};
use crate::numeric::{Mat, Products, Var};

/// The expected value of `rate` over the horizons of `survey`. In discrete time it is constant within a period.
fn mean_ahead(rate: &Affine, process: &Process, survey: &Survey) -> Option<Affine> {
    let (n, start) = (process.dynamics.states(), survey.start);
    let dynamics = Dynamics { covariance: Var::zeros(n, n), ..process.dynamics.clone() };
    let end = survey.end.max(start + process.period.unwrap_or(0.0));
    if end - start < 1e-6 {
        let step = dynamics.discretised(start)?;
        return Some(rate.after(&Affine { constant: step.drift, matrix: step.matrix }));
    }
    let ends = &[start, end][usize::from(start == 0.0)..];
    let terms = Pricing { dynamics, rate: rate.matrix.clone(), period: process.period }.yield_terms(ends)?;
    let weights = Mat::from_row_slice(1, ends.len(), &[-start, end][2 - ends.len()..]) / (end - start);
    let mean = Affine::linear(weights).after(&Affine { constant: terms.expected, matrix: terms.loadings });
    Some(Affine { constant: &mean.constant + &rate.constant, ..mean })
}

/// What a lower bound adds to that. The mean over a long span is by Gauss-Legendre, in the root of the horizon.
fn puts_ahead(curve: &Curve, process: &Process, bound: &Bound, survey: &Survey) -> Result<Puts> {
    let (pricing, state) = curve.pricing("a lower bound")?;
    let ([today, _], length) = (bound.puts(pricing, state, &[survey.maturity])?, survey.end - survey.start);
    let spread = GAUSS.map(|(root, weight)| (root * root, 2.0 * root * weight));
    let nodes = if length > 0.5 { &spread[..] } else { &[(0.5, 1.0)] };
    let at = |&(share, _): &(f64, f64)| {
        let horizon = survey.start + share * length;
        let step = process.over(process.period.map_or(horizon, |period| period * (horizon / period + 1e-6).floor()))?;
        let count = today.widths.len();
        let variances = today.loadings.around(&step.covariance).gather(count, 1, move |q, _| Some(q * (count + 1)));
        let widths = (&today.widths.squared() + &variances).each(|_, v| (v.sqrt(), 0.5 / v.sqrt()));
        Ok(Puts { widths, ..today.after(&step.drift, &step.matrix) })
    };
    let all = nodes[1..].iter().try_fold(at(&nodes[0])?, |all, node| at(node).map(|next| all.followed_by(&next)))?;
    Ok(Puts { weights: Mat::from_fn(1, nodes.len(), |_, k| nodes[k].1).times(&all.weights), ..all })
}

/// What the model expects for each of `surveys`, as a function of the state.
pub(crate) fn expectations(curve: &Curve, process: &Process, surveys: &[Survey]) -> Result<Rates> {
    let (n, maturities) = (process.dynamics.states(), Vec::from_iter(surveys.iter().map(|survey| survey.maturity)));
    let (yields, mut all) = (curve.yields(&maturities)?, Rates::from(Affine::linear(Mat::zeros(0, n))));
    for (j, survey) in surveys.iter().enumerate() {
        let rate =
            Affine { constant: yields.constant.part(j..j + 1, 0..1), matrix: yields.matrix.part(j..j + 1, 0..n) };
        let own = mean_ahead(&rate, process, survey).ok_or_else(|| overflow("an expected yield"))?;
        all.linear = all.linear.above(&own);
        if let Some(bound) = &process.bound {
            let own = puts_ahead(curve, process, bound, survey)?;
            all.puts = Some(all.puts.map_or(own.clone(), |puts| puts.followed_by(&own)));
        }
    }
    Ok(all)
}

/// `space` with `expected` observed after its first `count` series, which are those with errors.
pub(super) fn observing(space: StateSpace, count: usize, expected: &Rates, deviations: &Var) -> StateSpace {
    let (Measurement { intercept, loadings, noise }, (series, n)) =
        (&space.measurement, space.measurement.loadings.shape());
    let inserted = |all: &Var, new: &Var| all.top(count).above(new).above(&all.part(count..series, 0..all.ncols()));
    let (own, added) = (expected.linear.widened(n), deviations.squared());
    let noise = match noise {
        ErrorCovariance::Dense(covariance) => ErrorCovariance::Dense(covariance.followed_by(&added.diagonal_matrix())),
        ErrorCovariance::Diagonal { variances, exact } => ErrorCovariance::Diagonal {
            variances: variances.above(&added),
            exact: exact.as_ref().map(|exact| exact.placed((0, 0), (count + added.len(), exact.ncols()))),
        },
    };
    let measurement =
        Measurement { intercept: inserted(intercept, &own.constant), loadings: inserted(loadings, &own.matrix), noise };
    let bounded = space.bounded.zip(expected.puts.as_ref());
    let bounded = bounded.map(|(own, puts)| Bounded { puts: own.puts.followed_by(&puts.widened(n)), ..own });
    StateSpace { measurement, bounded, ..space }
}
