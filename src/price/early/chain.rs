//! The state on the dates of exercise, as a chain of standard normal vectors with exact steps.
//!
//! Let `y` be the state at a date less its mean under that date's forward measure, `Σ` its covariance, and `L` the loadings of
//! minus a log price. A bond is then worth its forward price times `exp(−L y − ½ L Σ L')`. Under the measure whose money rolls
//! over in the bond of the next date, with loadings `D`,
//!
//! ```text
//! next y = Φ (y + Σ D') + shock
//! ```
//!
//! So no state is needed for the integral of the short rate, and today's curve enters only through the amounts. Each `y` is
//! standardised, and turned so that its shocks are independent. What is left does not depend on the form of the realization.

use crate::model::conditioning;
use crate::numeric::{Mat, Products, column, eye, symmetric_eigen};
use crate::price::claim::Right;
use crate::price::motion::{Motion, distinct_times, place_among};

/// Bonds of these maturities tell the states apart, whatever is priced.
const SPREAD: [f64; 5] = [0.25, 1.0, 2.0, 5.0, 10.0];
/// A direction with less than this share of the largest variance does not move.
const LEAST_VARIANCE: f64 = 1e-13;

/// One date. Its state is `z = carry · earlier z + noise ∘ ε`.
pub(super) struct Stop {
    pub carry: Mat,
    pub noise: Vec<f64>,
    /// Each payment is its amount times `exp(shift − exposure · z)`. One row a payment, and a last for the bond of the next date.
    pub exposures: Mat,
    pub shifts: Vec<f64>,
}

pub(super) struct Chain {
    pub stops: Vec<Stop>,
    /// The directions in which the state moves.
    pub states: usize,
}

/// What the numerical methods need to know of the payoff of one date. Each is a unit vector.
pub(super) struct Bearings {
    /// Where the value of exercise changes most.
    pub payoff: Mat,
    /// A guess at the normal of the boundary, where waiting has most of the risk of the next payoff.
    pub boundary: Mat,
}

pub(super) fn unit(vector: Mat) -> Mat {
    vector.try_normalize(1e-150).unwrap_or_else(|| Mat::identity(vector.nrows(), 1))
}

impl Stop {
    /// Row `i` of the exposures at the state `z`.
    pub fn factor(&self, i: usize, z: &[f64]) -> f64 {
        (self.shifts[i] - z.iter().enumerate().map(|(j, z)| self.exposures[(i, j)] * z).sum::<f64>()).exp()
    }

    pub fn payments(&self) -> usize {
        self.shifts.len() - 1
    }
}

impl Chain {
    /// Unless `states` is given, it has as many as move.
    pub fn new(motion: &Motion, rights: &[Right], states: Option<usize>) -> Option<Chain> {
        let remaining = |k: usize| {
            let next = rights.get(k + 1).unwrap_or(&rights[k]).time;
            rights[k].flows.iter().map(|own| own.0).chain([next]).map(move |time| time - rights[k].time)
        };
        let spread =
            SPREAD.map(|own| motion.pricing.period.map_or(own, |period| period * (own / period - 1e-6).ceil()));
        let lengths = distinct_times((0..rights.len()).flat_map(remaining).chain(spread).collect());
        let loadings = motion.loadings(&lengths)?;
        let [inward, outward] = conditioning(&loadings)?.map(|own| own.to_mat());
        let (loadings, n) = (loadings.times(&outward), inward.nrows());
        let (mut covariance, mut steps) = (Mat::zeros(n, n), Vec::new());
        for (k, right) in rights.iter().enumerate() {
            let step = motion.step(if k == 0 { 0.0 } else { rights[k - 1].time }, right.time)?;
            let transition = inward.times(&step.matrix).times(&outward);
            covariance = transition.sandwich(&covariance) + inward.sandwich(&step.covariance);
            let (variances, axes) = symmetric_eigen(&covariance)?;
            let rank = variances.iter().take_while(|&&own| own > LEAST_VARIANCE * variances[0].max(1e-200)).count();
            steps.push((transition, variances, axes, rank));
        }
        let states = states.or(steps.iter().map(|own| own.3).max())?.max(1);
        let (mut mean, mut root, mut stops) = (Mat::zeros(n, 1), Mat::zeros(n, states), Vec::new());
        for (k, (transition, variances, axes, rank)) in steps.into_iter().enumerate() {
            let scaled = |power: f64| {
                Mat::from_fn(n, states, |i, j| if j < rank { axes[(i, j)] * variances[j].powf(power) } else { 0.0 })
            };
            let carry = scaled(-0.5).t_times(&transition.times(&root));
            // The small diagonal settles the turn where several directions are forgotten alike.
            let ties = Mat::from_diagonal(&column((0..states).map(|j| -1e-8 * j as f64)).column(0));
            let mut turn = if states == 1 { eye(1) } else { symmetric_eigen(&(carry.times_t(&carry) + ties))?.1 };
            let own = loadings.select_rows(&Vec::from_iter(remaining(k).map(|length| place_among(&lengths, length))));
            let longest = own.rows(own.nrows() - 2, 1).into_owned().times(&scaled(0.5)).times(&turn);
            turn.column_iter_mut().zip(longest.iter()).for_each(|(mut axis, side)| axis *= 1f64.copysign(*side));
            (root, mean) = (scaled(0.5).times(&turn), transition.times(&mean));
            let (carry, exposures, centres) = (turn.t_times(&carry), own.times(&root), own.times(&mean));
            let shifts = Vec::from_iter(
                exposures.row_iter().zip(centres.iter()).map(|(row, centre)| -centre - 0.5 * row.norm_squared()),
            );
            mean += root.times_t(&exposures.rows(own.nrows() - 1, 1).into_owned());
            let noise = carry.row_iter().map(|row| (1.0 - row.norm_squared()).max(0.0).sqrt()).collect();
            stops.push(Stop { carry, noise, exposures, shifts });
        }
        Some(Chain { stops, states }).filter(|own| own.tilt() < 6.0)
    }

    /// A bound on how far from zero the weight of a discounted payment is centred.
    pub fn tilt(&self) -> f64 {
        let (mut pull, mut most) = (Mat::zeros(self.states, 1), 0.0f64);
        for stop in &self.stops {
            pull = stop.carry.times(&pull);
            let length = |i: usize| (&pull + stop.exposures.row(i).transpose()).norm();
            most = (0..stop.shifts.len()).map(length).fold(most, |most, own| if own <= most { most } else { own });
            pull += stop.exposures.row(stop.payments()).transpose();
        }
        most
    }

    pub fn bearings(&self, rights: &[Right]) -> Vec<Bearings> {
        let slope =
            |(stop, right): (&Stop, &Right)| stop.exposures.t_times(&column(right.amounts().into_iter().chain([0.0])));
        let slopes = Vec::from_iter(self.stops.iter().zip(rights).map(slope));
        let of_date = |(k, own): (usize, &Mat)| {
            let waiting = self.stops.get(k + 1).map_or(own * 0.0, |next| next.carry.t_times(&slopes[k + 1]));
            Bearings { payoff: unit(own.clone()), boundary: unit(own - waiting * 0.85) }
        };
        slopes.iter().enumerate().map(of_date).collect()
    }
}
