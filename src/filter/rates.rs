//! Rates as smooth functions of the state: an affine part, and terms that are functions of other rates.

use std::rc::Rc;

use super::{Affine, Dynamics};
use crate::numeric::{Factor, Mat, Products, Var, add_product, block, from_columns, padded};

/// A smooth map from some inputs to some outputs.
pub(crate) trait Function {
    /// `widths` are those of its [`Term`].
    fn local(&self, widths: &[f64]) -> Box<dyn Local>;
}

/// A function at one point after another. Matrices are column by column, and `slopes` are the slopes `D` of its inputs.
pub(crate) trait Local {
    /// Takes up the function of this date, if it changes with the date.
    fn turn_to(&mut self, _date: jiff::civil::Date) {}
    /// `shift` is what is added to a lower bound on the date.
    fn values(&mut self, inputs: &[f64], shift: f64, values: &mut [f64]);
    /// From the jet of the inputs to that of the outputs.
    fn move_to(&mut self, inputs: &Mat, shift: f64, outputs: &mut [f64]);
    /// The Hessian of `weights · values`, times `D`.
    fn curvature(&mut self, weights: &[f64], slopes: &[f64], out: &mut [f64]);
    /// From the adjoint of the jet of the outputs, or of their values alone, to that of the inputs. It adds to the
    /// adjoint of the widths.
    fn undo(&mut self, bar: &[f64], slopes: &[f64], inputs_bar: &mut [f64], widths_bar: Option<&mut [f64]>);
}

/// `weights · function(inner)`.
#[derive(Clone)]
pub(crate) struct Term {
    pub inner: Rates,
    pub function: Rc<dyn Function>,
    /// For an option, the standard deviation of the normal noise over which each input is averaged. Otherwise empty.
    pub widths: Var,
    pub weights: Mat,
}

#[derive(Clone)]
pub(crate) struct Rates {
    pub linear: Affine,
    pub terms: Vec<Term>,
}

impl From<Affine> for Rates {
    fn from(linear: Affine) -> Rates {
        Rates { linear, terms: Vec::new() }
    }
}

impl Rates {
    fn with(&self, linear: Affine, change: impl Fn(&Term) -> Term) -> Rates {
        Rates { linear, terms: self.terms.iter().map(change).collect() }
    }

    pub fn count(&self) -> usize {
        self.linear.constant.len()
    }

    pub fn is_linear(&self) -> bool {
        self.terms.is_empty()
    }

    /// Whether an option bends them so sharply that a normal state gives rates that are far from normal.
    pub fn has_options(&self) -> bool {
        self.terms.iter().any(|term| !term.widths.is_empty() || term.inner.has_options())
    }

    /// What they would be with every option worthless.
    pub fn without_options(&self) -> Rates {
        let mut all = self.with(self.linear.clone(), |own| Term { inner: own.inner.without_options(), ..own.clone() });
        all.terms.retain(|term| term.widths.is_empty());
        all
    }

    /// The same as a function of `z`, where `state` gives their state from `z`.
    pub fn after(&self, state: &Affine) -> Rates {
        self.with(self.linear.after(state), |own| Term { inner: own.inner.after(state), ..own.clone() })
    }

    /// The same as a function of a longer state.
    pub fn widened(&self, states: usize) -> Rates {
        self.with(self.linear.widened(states), |own| Term { inner: own.inner.widened(states), ..own.clone() })
    }

    /// Combinations of them, with one row of `weights` each.
    pub fn mixed(&self, weights: &Mat) -> Rates {
        let linear = Affine::linear(weights).after(&self.linear);
        self.with(linear, |own| Term { weights: weights.times(&own.weights), ..own.clone() })
    }

    pub fn minus(&self, other: &Rates) -> Rates {
        let mut all =
            other.with(self.linear.minus(&other.linear), |own| Term { weights: -&own.weights, ..own.clone() });
        all.terms.extend(self.terms.iter().cloned());
        all
    }

    /// These rates, and then the others.
    pub fn above(&self, other: &Rates) -> Rates {
        let linear = self.linear.above(&other.linear);
        let placed = |own: &Term, row: usize| Term {
            weights: padded(&own.weights, (row, 0), (linear.constant.len(), own.weights.ncols())),
            ..own.clone()
        };
        let terms = self.terms.iter().map(|own| placed(own, 0));
        Rates { terms: terms.chain(other.terms.iter().map(|own| placed(own, self.count()))).collect(), linear }
    }

    /// With each option at its expected value, where the state has this covariance about the one that is given.
    pub(super) fn averaged_over(&self, covariance: &Var) -> Rates {
        self.with(self.linear.clone(), |own| {
            if own.widths.is_empty() {
                return Term { inner: own.inner.averaged_over(covariance), ..own.clone() };
            }
            let slopes = &own.inner.linear.matrix;
            let variances = (slopes * covariance).row_products(slopes);
            let widths =
                (&own.widths.squared() + &variances).each(|_, v| (v.max(1e-20).sqrt(), 0.5 / v.max(1e-20).sqrt()));
            Term { widths, ..own.clone() }
        })
    }

    /// What they are expected to be after `step`, but for the curvature of terms that are no options.
    pub fn expected(&self, step: &Dynamics) -> Rates {
        self.averaged_over(&step.covariance)
            .after(&Affine { constant: step.drift.clone(), matrix: step.matrix.clone() })
    }

    /// Their values at each column of `states`. `shift` gives that of a lower bound for each.
    pub fn along(&self, states: &Mat, shift: &dyn Fn(usize) -> f64) -> Mat {
        const BATCH: usize = 64;
        let ((n, length), count) = (states.shape(), self.count());
        let mut all = self.linear.constant.as_slice().repeat(length);
        add_product(&mut all, count, (self.linear.matrix.as_slice(), count), Factor::of(states.as_slice(), n, length));
        for term in &self.terms {
            let (mut local, width) = (term.function.local(term.widths.as_slice()), term.weights.ncols());
            let mut outputs = vec![0.0; width * length.min(BATCH)];
            for first in (0..length).step_by(BATCH) {
                let inputs =
                    term.inner.along(&block(states, 0..n, first..length.min(first + BATCH)), &|k| shift(first + k));
                for (k, own) in inputs.as_slice().chunks_exact(inputs.nrows()).enumerate() {
                    local.values(own, shift(first + k), &mut outputs[k * width..][..width]);
                }
                let outputs = Factor::of(&outputs, width, inputs.ncols());
                add_product(&mut all[first * count..], count, (term.weights.as_slice(), count), outputs);
            }
        }
        from_columns(count, length, all)
    }

    /// `shift` is that of a lower bound on the date.
    pub fn at(&self, state: &Mat, shift: f64) -> Mat {
        self.along(state, &|_| shift)
    }

    /// All that is on the gradient tape.
    pub(super) fn inputs(&self) -> Vec<&Var> {
        let of_terms = self.terms.iter().flat_map(|own| std::iter::once(&own.widths).chain(own.inner.inputs()));
        [&self.linear.constant, &self.linear.matrix].into_iter().chain(of_terms).collect()
    }

    pub(super) fn input_count(&self) -> usize {
        2 + self.terms.iter().map(|own| 1 + own.inner.input_count()).sum::<usize>()
    }
}
