//! The prior of each coordinate of a search, as a density on the whole line.
//!
//! A search reaches a bound by folding a coordinate, as in `sin² u`. A sampler needs a map that is one to one, so each
//! such coordinate is a function of a variable `v`, whose density holds the Jacobian.

use std::ops::Range;

use super::OrderedRoots;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum CoordinatePrior {
    /// Student's t with four degrees of freedom and the scale 10. Coordinates are in percent, or per year.
    Wide,
    /// The share `sin² u` of a range is uniform.
    SquaredSine,
    /// The share `exp(−u²)` of a range is uniform.
    Bell,
    /// What a standard deviation `least · cosh u` has above `least` is exponential, with a mean of 1%.
    Deviation { least: f64 },
}

const DEGREES: f64 = 4.0;
const SCALE: f64 = 10.0;
const MEAN_DEVIATION: f64 = 0.01;

/// A point on a bound starts this far inside it, as a share.
const MARGIN: f64 = 1e-6;

fn logistic(v: f64) -> f64 {
    1.0 / (1.0 + (-v).exp())
}

impl CoordinatePrior {
    /// Those of `dimension` coordinates that start with ordered roots, and have standard deviations at `noise`.
    pub fn all(dimension: usize, roots: Option<OrderedRoots>, noise: Range<usize>, least: f64) -> Vec<CoordinatePrior> {
        let mut priors = vec![CoordinatePrior::Wide; dimension];
        priors[..roots.map_or(0, |roots| roots.count)].fill(CoordinatePrior::SquaredSine);
        priors[noise].fill(CoordinatePrior::Deviation { least });
        priors
    }

    /// The coordinate at `v`, and its slope.
    pub fn coordinate(self, v: f64) -> (f64, f64) {
        match self {
            CoordinatePrior::Wide => (v, 1.0),
            CoordinatePrior::SquaredSine => ((0.5 * v).exp().atan(), 0.25 / (0.5 * v).cosh()),
            CoordinatePrior::Bell => {
                let u = (-v).exp().ln_1p().sqrt();
                (u, -0.5 * logistic(-v) / u)
            }
            CoordinatePrior::Deviation { least } => {
                let excess = MEAN_DEVIATION * v.exp() / least;
                (2.0 * (0.5 * excess).sqrt().asinh(), (excess / (excess + 2.0)).sqrt())
            }
        }
    }

    /// The `v` of a coordinate.
    pub fn variable(self, u: f64) -> f64 {
        let logit = |share: f64| (share.max(MARGIN) / (1.0 - share).max(MARGIN)).ln();
        match self {
            CoordinatePrior::Wide => u,
            CoordinatePrior::SquaredSine => logit(u.sin().powi(2)),
            CoordinatePrior::Bell => logit((-u * u).exp()),
            CoordinatePrior::Deviation { least } => (least * (u.cosh() - 1.0) / MEAN_DEVIATION).max(MARGIN).ln(),
        }
    }

    /// The log density of `v`, but for a constant, and its slope.
    pub fn log_density(self, v: f64) -> (f64, f64) {
        match self {
            CoordinatePrior::Wide => {
                let spread = DEGREES * SCALE * SCALE + v * v;
                (-0.5 * (DEGREES + 1.0) * spread.ln(), -(DEGREES + 1.0) * v / spread)
            }
            CoordinatePrior::SquaredSine | CoordinatePrior::Bell => {
                ((logistic(v) * logistic(-v)).ln(), 1.0 - 2.0 * logistic(v))
            }
            CoordinatePrior::Deviation { .. } => (v - v.exp(), 1.0 - v.exp()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::CoordinatePrior::*;

    /// Summed over `v`, each density must give the distribution that is stated for its parameter.
    #[test]
    fn densities_hold_their_jacobians() {
        let cases: [(_, &dyn Fn(f64) -> bool, f64); 4] = [
            // Published: 2.132 is the 95% point of Student's t with four degrees of freedom.
            (Wide, &|u| u < 21.32, 0.95),
            (SquaredSine, &|u| u.sin().powi(2) < 0.3, 0.3),
            (Bell, &|u| (-u * u).exp() < 0.2, 0.2),
            (Deviation { least: 1e-4 }, &|u| 1e-4 * u.cosh() < 0.0051, 1.0 - (-0.5f64).exp()),
        ];
        for (prior, is_below, expected) in cases {
            let grid = || (-200_000..200_000).map(|k| f64::from(k) * if prior == Wide { 5e-3 } else { 1e-4 });
            let mass = |v: f64| prior.log_density(v).0.exp();
            let below: f64 = grid().filter(|&v| is_below(prior.coordinate(v).0)).map(mass).sum();
            let found = below / grid().map(mass).sum::<f64>();
            assert!((found - expected).abs() < 1e-4, "{prior:?}: {found} against {expected}");
            let slope = |f: &dyn Fn(f64) -> (f64, f64)| (f(0.7 + 1e-6).0 - f(0.7 - 1e-6).0) / 2e-6 - f(0.7).1;
            assert!(slope(&|v| prior.coordinate(v)).abs() + slope(&|v| prior.log_density(v)).abs() < 1e-7);
            assert!((prior.variable(prior.coordinate(0.7).0) - 0.7).abs() < 1e-9);
        }
    }
}
