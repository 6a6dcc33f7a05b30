//! One combination of the state at many later times, for the cost of a few discretisations.
//!
//! A time is a whole number of short steps and a remainder. The remainder takes a series. The steps are taken by their
//! binary digits, for all times at once, from one ladder of doubled steps.

use super::Dynamics;
use crate::numeric::{Mat, Var, eye, is_finite, size};

/// With the norm of the matrix times the step at most 1/32, this many terms reach rounding error.
const TERMS: usize = 9;

/// What becomes of `row · x`. Each has one row a time `t`.
pub(crate) struct Projection {
    /// Its loadings on today's state.
    pub loadings: Var,
    /// Their integral up to `t`, or their sum over the periods before. Times the drift, it is the rest of the mean.
    pub sums: Var,
    pub variances: Var,
}

impl Dynamics {
    /// The projection over times that are shorter than a step.
    fn within_step(&self, row: &Var, times: &[f64]) -> Projection {
        let (mut term, mut terms) = (row.clone(), row.clone());
        for k in 1..TERMS {
            term = (&term * &self.matrix).scaled(1.0 / k as f64);
            terms = terms.above(&term);
        }
        let powers = Var::from(Mat::from_fn(times.len(), TERMS, |q, k| times[q].powi(k as i32)));
        let integrals = Var::from(Mat::from_fn(times.len(), TERMS, |q, k| powers[(q, k)] * times[q] / (k + 1) as f64));
        // Row k holds the products of two terms whose powers add up to k.
        let products = terms.around(&self.covariance).gather(TERMS, TERMS, |k, j| (j <= k).then(|| j * TERMS + k - j));
        let variances = &integrals * &(&products * &Mat::from_element(TERMS, 1, 1.0).into());
        Projection { loadings: &powers * &terms, sums: &integrals * &terms, variances }
    }

    /// In continuous time, or at multiples of a `period`. `None` if it overflows.
    pub fn projected(&self, row: &Var, times: &[f64], period: Option<f64>) -> Option<Projection> {
        let (n, identity) = (self.states(), Var::from(eye(self.states())));
        let reach = 32.0 * self.matrix.column_iter().map(|own| own.lp_norm(1)).fold(0.25, f64::max);
        (is_finite(&self.matrix) && (period.is_some() || reach < 1e12)).then_some(())?;
        let length = period.unwrap_or_else(|| (-reach.log2().ceil()).exp2());
        let counts = Vec::from_iter(times.iter().map(|time| (time / length + period.map_or(0.0, |_| 0.5)) as u64));
        let (mut step, mut own) = (Dynamics { drift: identity.clone(), ..self.clone() }, None);
        if period.is_none() {
            step = Dynamics { drift: Var::zeros(n, 1), ..step }.discretised(length)?;
            let horner = |sum: Var, k: usize| identity.plus(length / k as f64, &(&self.matrix * &sum));
            step.drift = (2..TERMS).rev().fold(identity.clone(), horner).scaled(length);
            let rests = Vec::from_iter(times.iter().zip(&counts).map(|(time, &count)| time - count as f64 * length));
            own = Some(self.within_step(row, &rests));
        }
        let Projection { mut loadings, mut sums, mut variances } = own.unwrap_or_else(|| Projection {
            loadings: &Var::from(Mat::from_element(times.len(), 1, 1.0)) * row,
            sums: Var::zeros(times.len(), n),
            variances: Var::zeros(times.len(), 1),
        });
        // Here the drift of a step is a matrix: the sum of its loadings.
        for digit in 0..counts.iter().max().and_then(|most| most.checked_ilog2()).map_or(0, |last| last + 1) {
            if digit > 0 {
                step = step.then(&step);
            }
            let chosen = loadings.weighted(counts.iter().map(|count| (count >> digit & 1) as f64));
            sums = &sums + &(&chosen * &step.drift);
            variances = &variances + &(&chosen * &step.covariance).row_products(&chosen);
            loadings = &(&loadings - &chosen) + &(&chosen * &step.matrix);
        }
        (size(&loadings) + size(&sums) + size(&variances)).is_finite().then_some(Projection {
            loadings,
            sums,
            variances,
        })
    }
}
