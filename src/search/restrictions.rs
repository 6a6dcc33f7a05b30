//! Equality restrictions, by the method of multipliers.
//!
//! A held parameter is a function of the coordinates, which stay those that suit the search. Each restriction is
//! weighted by the precision with which the data know it, so none needs a scale.

use super::ObjectiveFunction;
use crate::numeric::{Mat, Products, Var, inverse, symmetric_eigen};

/// The multiplier and the weight of each restriction.
#[derive(Clone, Default)]
pub(crate) struct Restricted {
    pub multipliers: Vec<f64>,
    weights: Vec<f64>,
}

/// The restrictions at a point, and their gradients as rows.
pub(crate) fn linearised(function: &dyn ObjectiveFunction, point: &[f64]) -> Option<(Mat, Mat)> {
    let row = |i: usize| Var::differentiate(point, |point| Some(function.restrictions(point)?.part(i..i + 1, 0..1)));
    let rows: Vec<(f64, Vec<f64>)> = (0..function.restriction_count()).map(row).collect::<Option<_>>()?;
    Some((Mat::from_fn(rows.len(), 1, |i, _| rows[i].0), Mat::from_fn(rows.len(), point.len(), |i, j| rows[i].1[j])))
}

impl Restricted {
    pub fn new(count: usize) -> Restricted {
        Restricted { multipliers: vec![0.0; count], weights: vec![0.0; count] }
    }

    pub fn is_empty(&self) -> bool {
        self.weights.is_empty()
    }

    /// What the restrictions add to the cost.
    pub(super) fn cost(&self, function: &dyn ObjectiveFunction, point: &Var) -> Option<Var> {
        let term = |i: usize, gap: f64| {
            let (multiplier, weight) = (self.multipliers[i], self.weights[i]);
            (gap * (multiplier + 0.5 * weight * gap), multiplier + weight * gap)
        };
        Some(function.restrictions(point)?.each(term).total())
    }

    /// Makes each restriction about ten times as precise as it is under `covariance`.
    pub(super) fn tighten(&mut self, function: &dyn ObjectiveFunction, point: &[f64], covariance: &Mat) -> Option<()> {
        let variances = linearised(function, point)?.1.sandwich(covariance);
        let known = self.weights.iter_mut().enumerate().filter(|(i, _)| variances[(*i, *i)] > 1e-26);
        known.for_each(|(i, weight)| *weight += 9.0 / variances[(i, i)]);
        Some(())
    }

    /// Moves the multipliers to the forces at `point`. Returns how much of the objective the gaps still put in doubt.
    pub(super) fn update(&mut self, function: &dyn ObjectiveFunction, point: &[f64]) -> Option<f64> {
        let (gaps, mut doubt) = (function.restrictions(&Var::vector(point))?, 0.0);
        for ((multiplier, weight), gap) in self.multipliers.iter_mut().zip(&self.weights).zip(gaps.iter()) {
            *multiplier += weight * gap;
            doubt += weight * gap * gap;
        }
        Some(doubt)
    }

    /// The nearest point under `metric` that meets the restrictions to rounding error, by Gauss-Newton steps.
    pub(super) fn projected(&self, function: &dyn ObjectiveFunction, point: &[f64], metric: &Mat) -> Option<Vec<f64>> {
        let mut point = point.to_vec();
        for _ in 0..60 {
            let (gaps, slopes) = linearised(function, &point)?;
            if gaps
                .iter()
                .zip(&self.weights)
                .all(|(gap, weight)| gap.abs() < 1e-13 || (1e-300..1e-14).contains(&(weight * gap * gap)))
            {
                return Some(point);
            }
            // The ridge lets restrictions repeat each other.
            let normal =
                slopes.sandwich(metric).map_with_location(|i, j, v| if i == j { v * (1.0 + 1e-9) + 1e-40 } else { v });
            let step = metric.times_t(&slopes).times(&inverse(&normal)?.0.times(&gaps));
            point.iter_mut().zip(step.iter()).for_each(|(value, step)| *value -= step);
        }
        None
    }

    /// How many of the restrictions are independent at `point`. One that a bound hides there is judged next to it.
    pub fn rank(function: &dyn ObjectiveFunction, point: &[f64]) -> usize {
        let near: Vec<f64> = point.iter().zip(1..).map(|(value, i)| value + 1e-4 * f64::from(i).sin()).collect();
        let rank = || {
            let (here, beside) = (linearised(function, point)?.1, linearised(function, &near)?.1);
            let is_hidden = |i: usize| here.row(i).norm() < 0.5 * beside.row(i).norm();
            let slopes = here.map_with_location(|i, j, slope| if is_hidden(i) { beside[(i, j)] } else { slope });
            let gram = slopes.times_t(&slopes);
            let scale = |i: usize| if gram[(i, i)] > 1e-22 { gram[(i, i)].sqrt().recip() } else { 0.0 };
            let values = symmetric_eigen(&gram.map_with_location(|i, j, v| v * scale(i) * scale(j)))?.0;
            Some(values.iter().filter(|&&value| value > 1e-13).count())
        };
        rank().unwrap_or(function.restriction_count())
    }
}
