//! The state as a function of the history of the principal components and the macro series.
//!
//! There are as many of those as shocks. If they are taken as observed, each surprise in them reveals the shocks, and
//! so the whole state. That gives every family the same meaning of "history states at rest" and of "expected change".

use super::SampleMoments;
use crate::filter::{Affine, Dynamics, Prior};
use crate::numeric::{Mat, Products, Var, block, cholesky, eye, inverse, least_squares};

/// The principal components and then the macro series, as a function of the state.
#[derive(Clone)]
pub(crate) struct Components(pub Affine);

/// `x(t) = kept · x(t−1) + input(p(t))`, for components `p`.
struct Recursion {
    kept: Var,
    input: Affine,
    /// The state after the components have stood still for ever.
    at_rest: Affine,
    /// The covariance of their surprises.
    surprises: Var,
}

/// The first components are as uncertain as after a random walk of this many years.
const DIFFUSE_YEARS: f64 = 1000.0;

impl Components {
    pub fn new(weights: &Mat, yields: &Affine, macros: std::ops::Range<usize>) -> Components {
        let (own, n) = (Affine::linear(weights).after(yields), yields.matrix.ncols());
        if macros.is_empty() {
            return Components(own);
        }
        let constant = own.constant.placed((0, 0), (weights.nrows() + macros.len(), 1));
        Components(Affine { constant, matrix: own.matrix.above(&block(&eye(n), macros, 0..n).into()) })
    }

    fn recursion(&self, step: &Dynamics) -> Option<Recursion> {
        let (Affine { constant, matrix }, identity) = (&self.0, Var::from(eye(step.states())));
        let cross = &step.covariance * &matrix.transposed();
        let surprises = matrix * &cross;
        let gain = &cross * &surprises.inverted()?;
        let unseen = &identity - &(&gain * matrix);
        let kept = &unseen * &step.matrix;
        let input = Affine { constant: &(&unseen * &step.drift) - &(&gain * constant), matrix: gain };
        let at_rest = Affine::linear((&identity - &kept).inverted()?).after(&input);
        Some(Recursion { kept, input, at_rest, surprises })
    }

    /// A prior with the history states at rest and the components all but unknown. It is centred on the components
    /// that fit `earliest`, which matters only to rounding error.
    pub fn diffuse_prior(&self, step: &Dynamics, years: f64, series: &Affine, earliest: &Mat) -> Option<Prior> {
        let Recursion { at_rest, surprises, .. } = self.recursion(step)?;
        let gaps = earliest - &*series.constant - series.matrix.times(&at_rest.constant);
        let centre = least_squares(&series.matrix.times(&at_rest.matrix).t(), &gaps.t());
        let centre = centre.map_or_else(|| Mat::zeros(surprises.nrows(), 1), |centre| centre.t());
        Some(Prior {
            mean: &at_rest.constant + &(&at_rest.matrix * &centre.into()),
            covariance: Some(at_rest.matrix.around(&surprises.scaled(DIFFUSE_YEARS / years))),
        })
    }
}

/// Zellner's g-prior on the historical dynamics, centred on the random walk: `g/2 · Σₜ ‖L⁻¹ Eₜ[Δp]‖²`, where `p` are the
/// principal components and `L L'` is the sample covariance of their changes.
pub(crate) struct Shrinkage {
    /// The components and the macro series, with one column a date and a last row of ones.
    series: Mat,
    /// `√(g/2) · L⁻¹`.
    whitener: Mat,
}

impl Shrinkage {
    pub fn new(moments: &SampleMoments, factors: usize, g: f64) -> Option<Shrinkage> {
        let weights = Var::from(moments.weights(factors)).extended(moments.series.nrows() - moments.maturities.len());
        let (series, dates) = (weights.times(&moments.series), moments.series.ncols() - 1);
        let changes = block(&series, 0..factors, 1..dates + 1) - block(&series, 0..factors, 0..dates);
        let whitener = inverse(&cholesky(&(changes.times_t(&changes) / dates as f64))?)?.0 * (0.5 * g).sqrt();
        let rows = series.nrows();
        let series = Mat::from_fn(rows + 1, dates, |i, t| if i < rows { series[(i, t)] } else { 1.0 });
        Some(Shrinkage { series, whitener })
    }

    pub fn penalty(&self, components: &Components, step: &Dynamics) -> Option<Var> {
        let (Recursion { kept, input, at_rest, .. }, (rows, dates)) =
            (components.recursion(step)?, self.series.shape());
        let first = &at_rest.matrix.beside(&at_rest.constant) * &block(&self.series, 0..rows, 0..1).into();
        let later = &input.matrix.beside(&input.constant) * &block(&self.series, 0..rows, 1..dates).into();
        let states = first.beside(&later).accumulated(&kept);
        let seen = &Var::from(&self.whitener) * &components.0.matrix.top(self.whitener.nrows());
        let slopes = &seen * &(&step.matrix - &eye(step.states()).into());
        let constants = &(&seen * &step.drift) * &block(&self.series, rows - 1..rows, 0..dates).into();
        Some((&(&slopes * &states) + &constants).squared().total())
    }
}
