//! Rates as smooth functions of the state: an affine part, and terms that are functions of other rates.
//!
//! A term knows its own value and derivatives. The chain rule is written once, here, so terms may be nested.

use std::rc::Rc;

use super::{Affine, Dynamics};
use crate::numeric::{Mat, Products, Var, add_scaled, block, column, padded};

/// A smooth map from some inputs to some outputs.
pub(crate) trait Function {
    /// `widths` are those of its [`Term`], and `shift` is what is added to a lower bound on the date.
    fn at(&self, inputs: &Mat, widths: &Mat, shift: f64) -> Box<dyn Local>;
}

/// A function at a point, where `J` is its Jacobian. The argument `slopes` holds the slopes `D` of its inputs.
pub(crate) trait Local {
    fn values(&self) -> &Mat;
    /// `J D`.
    fn forward(&self, slopes: &Mat) -> Mat;
    /// `J' adjoints`.
    fn backward(&self, adjoints: &Mat) -> Mat;
    /// The Hessian of `weights · values`, times `D`.
    fn curvature(&self, weights: &Mat, slopes: &Mat) -> Mat;
    /// The gradient of `⟨adjoints, J D⟩` in the inputs.
    fn bend(&self, adjoints: &Mat, slopes: &Mat) -> Mat;

    /// The gradient in the widths of `weights · values` and of what has the gradient `bend` in the inputs.
    fn of_widths(&self, _weights: &Mat, _bend: &Mat) -> Mat {
        Mat::zeros(0, 1)
    }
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

/// Rates and their slopes at a state.
pub(crate) struct Tangent {
    pub values: Mat,
    pub slopes: Mat,
    terms: Vec<(Tangent, Box<dyn Local>)>,
}

/// The rows of `matrix`, each times its weight.
pub(crate) fn weighted(weights: &Mat, matrix: &Mat) -> Mat {
    let mut result = matrix.clone();
    for column in result.as_mut_slice().chunks_exact_mut(weights.len()) {
        column.iter_mut().zip(weights.as_slice()).for_each(|(entry, weight)| *entry *= weight);
    }
    result
}

/// The inner product of each row of `a` with the same row of `b`.
pub(crate) fn row_products(a: &Mat, b: &Mat) -> Mat {
    let (rows, mut sums) = (a.nrows(), Mat::zeros(a.nrows(), 1));
    for (a, b) in a.as_slice().chunks_exact(rows).zip(b.as_slice().chunks_exact(rows)) {
        sums.as_mut_slice().iter_mut().zip(a.iter().zip(b)).for_each(|(sum, (a, b))| *sum += a * b);
    }
    sums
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
    fn averaged_over(&self, covariance: &Var) -> Rates {
        self.with(self.linear.clone(), |own| {
            if own.widths.is_empty() {
                return Term { inner: own.inner.averaged_over(covariance), ..own.clone() };
            }
            let slopes = &own.inner.linear.matrix;
            let (spread, kept) = (slopes * covariance, slopes.saved());
            let (variances, other) = (row_products(&spread, slopes), spread.saved());
            let variances =
                Var::derived([&spread, slopes], variances, move |g| [weighted(&g, &kept), weighted(&g, &other)]);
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

    /// `shift` is that of a lower bound on the date.
    pub fn at(&self, state: &Mat, shift: f64) -> Mat {
        self.terms.iter().fold(self.linear.at(state), |sum, own| {
            sum + own.weights.times(own.function.at(&own.inner.at(state, shift), &own.widths, shift).values())
        })
    }

    /// Their means, where the state is normal. Those of options are exact, and the others right to the second order.
    pub fn mean_at(&self, mean: &Mat, covariance: &Mat, shift: f64) -> Mat {
        if self.is_linear() {
            return self.linear.at(mean);
        }
        let Tangent { mut values, terms, .. } = self.averaged_over(&covariance.into()).tangent(mean, shift);
        for (own, (inner, local)) in self.terms.iter().zip(&terms).filter(|both| both.0.widths.is_empty()) {
            let (spread, weights) = (inner.slopes.times(covariance), own.weights.t());
            let of_rate = |i: usize| local.curvature(&block(&weights, 0..weights.nrows(), i..i + 1), &inner.slopes);
            values += column((0..self.count()).map(|i| 0.5 * of_rate(i).dot(&spread)));
        }
        values
    }

    pub fn tangent(&self, state: &Mat, shift: f64) -> Tangent {
        let (mut values, mut slopes) = (self.linear.at(state), self.linear.matrix.to_mat());
        let of_term = |own: &Term| {
            let inner = own.inner.tangent(state, shift);
            let local = own.function.at(&inner.values, &own.widths, shift);
            add_scaled(&mut values, 1.0, &own.weights.times(local.values()));
            add_scaled(&mut slopes, 1.0, &own.weights.times(&local.forward(&inner.slopes)));
            (inner, local)
        };
        let terms = self.terms.iter().map(of_term).collect();
        Tangent { values, slopes, terms }
    }

    /// The affine map that touches them at a state. It is off the gradient tape.
    pub fn linearised(&self, state: &Mat, shift: f64) -> Affine {
        let Tangent { values, slopes, .. } = self.tangent(state, shift);
        Affine { constant: (values - slopes.times(state)).into(), matrix: slopes.into() }
    }

    /// Adds the Hessian of `weights · rates` at a tangent to `sum`.
    pub(super) fn add_curvature(&self, tangent: &Tangent, weights: &Mat, sum: &mut Mat) {
        for (own, (inner, local)) in self.terms.iter().zip(&tangent.terms) {
            let weights = own.weights.t_times(weights);
            add_scaled(sum, 1.0, &inner.slopes.t_times(&local.curvature(&weights, &inner.slopes)));
            if !own.inner.is_linear() {
                own.inner.add_curvature(inner, &local.backward(&weights), sum);
            }
        }
    }

    /// The gradient in the state of `⟨slopes_bar, slopes⟩` at a tangent.
    pub(super) fn bend(&self, tangent: &Tangent, slopes_bar: &Mat) -> Mat {
        let mut sum = Mat::zeros(slopes_bar.ncols(), 1);
        for (own, (inner, local)) in self.terms.iter().zip(&tangent.terms) {
            let adjoints = own.weights.t_times(slopes_bar);
            sum += inner.slopes.t_times(&local.bend(&adjoints, &inner.slopes));
            if !own.inner.is_linear() {
                sum += own.inner.bend(inner, &local.backward(&adjoints));
            }
        }
        sum
    }

    /// All that is on the gradient tape.
    pub(super) fn inputs(&self) -> Vec<&Var> {
        let of_terms = self.terms.iter().flat_map(|own| std::iter::once(&own.widths).chain(own.inner.inputs()));
        [&self.linear.constant, &self.linear.matrix].into_iter().chain(of_terms).collect()
    }

    /// Adds to the adjoint of each of the [`inputs`](Self::inputs) what those of the values and the slopes give.
    pub(super) fn undo<'a>(
        &self,
        (tangent, state): (&Tangent, &Mat),
        [values_bar, slopes_bar]: [&Mat; 2],
        bars: &mut impl Iterator<Item = &'a mut Mat>,
    ) -> Option<()> {
        *bars.next()? += values_bar;
        *bars.next()? += values_bar.times_t(state) + slopes_bar;
        for (own, (inner, local)) in self.terms.iter().zip(&tangent.terms) {
            let (weights, adjoints) = (own.weights.t_times(values_bar), own.weights.t_times(slopes_bar));
            let bend = local.bend(&adjoints, &inner.slopes);
            *bars.next()? += local.of_widths(&weights, &bend);
            own.inner.undo((inner, state), [&(local.backward(&weights) + bend), &local.backward(&adjoints)], bars)?;
        }
        Some(())
    }
}
