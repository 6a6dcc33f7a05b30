//! What a lower bound adds to rates: a weighted sum of put options on shadow rates.
//!
//! With a shadow rate `f`, a bound `b` and a width `w`, a put is worth `w (d Φ(d) + φ(d))`, where `d = (b − f)/w`. By
//! put-call parity, `f` plus that is the bounded forward rate of Krippner (2012) and of Wu and Xia (2016).

use statrs::function::erf::erfc;

use crate::numeric::{Mat, Products, Var, column};

/// A put is taken as certain or as worthless from this many widths on.
const FAR: f64 = 8.5;

#[derive(Clone)]
pub(crate) struct Puts {
    /// `b − f` is `intercept − loadings · x`, plus the shift of a bound that moves.
    pub intercept: Var,
    pub loadings: Var,
    pub widths: Var,
    /// One row a rate, and one column a put.
    pub weights: Mat,
}

/// One put at one state.
#[derive(Clone, Copy)]
pub(super) struct Put {
    pub value: f64,
    pub d: f64,
    /// `Φ(d)` and `φ(d)`.
    pub probability: f64,
    pub density: f64,
}

impl Put {
    fn new(moneyness: f64, width: f64) -> Put {
        let d = moneyness / width;
        if d.abs() > FAR {
            return Put { value: moneyness.max(0.0), d, probability: f64::from(d > 0.0), density: 0.0 };
        }
        let probability = 0.5 * erfc(-d * std::f64::consts::FRAC_1_SQRT_2);
        let density = (-0.5 * d * d).exp() / std::f64::consts::TAU.sqrt();
        Put { value: moneyness * probability + width * density, d, probability, density }
    }
}

impl Puts {
    pub(super) fn each(&self, state: &Mat, shift: f64) -> Vec<Put> {
        let shadow = self.loadings.times(state);
        let inputs = shadow.as_slice().iter().zip(self.intercept.as_slice()).zip(self.widths.as_slice());
        inputs.map(|((shadow, intercept), &width)| Put::new(intercept + shift - shadow, width)).collect()
    }

    /// What they add to each rate.
    pub fn at(&self, state: &Mat, shift: f64) -> Mat {
        self.weights.times(&column(self.each(state, shift).into_iter().map(|put| put.value)))
    }

    /// Their expected values, where the state has this covariance about the one that is given.
    pub fn averaged_over(&self, covariance: &Mat) -> Puts {
        let spread = self.loadings.times(covariance);
        let variance = |q: usize| spread.row(q).dot(&self.loadings.row(q)).max(0.0);
        let widths = column((0..self.widths.len()).map(|q| (self.widths[q].powi(2) + variance(q)).sqrt()));
        Puts { widths: widths.into(), ..self.clone() }
    }

    /// The same as a function of `z`, where the state is `constant + matrix · z`.
    pub fn after(&self, constant: &Var, matrix: &Var) -> Puts {
        let intercept = &self.intercept - &(&self.loadings * constant);
        Puts { intercept, loadings: &self.loadings * matrix, ..self.clone() }
    }

    /// The puts of these rates, and then those of `other`'s.
    pub fn followed_by(&self, other: &Puts) -> Puts {
        Puts {
            intercept: self.intercept.above(&other.intercept),
            loadings: self.loadings.above(&other.loadings),
            widths: self.widths.above(&other.widths),
            weights: Var::from(&self.weights).followed_by(&(&other.weights).into()).to_mat(),
        }
    }

    /// The slopes of what they add to each rate.
    pub fn slopes(&self, state: &Mat, shift: f64) -> Mat {
        let puts = self.each(state, shift);
        self.weights.times(&self.loadings.map_with_location(|q, _, loading| -puts[q].probability * loading))
    }

    /// The same as a function of a longer state.
    pub fn widened(&self, states: usize) -> Puts {
        Puts { loadings: self.loadings.placed((0, 0), (self.widths.len(), states)), ..self.clone() }
    }
}
