//! What every family comes down to: the dynamics of a state, and a yield loading for any maturity.

use super::{Pricing, Sample, is_multiple};
use crate::data::{Tenor, list_tenors, same_time};
use crate::error::{Error, Result, refuse};
use crate::filter::{Dynamics, Measurement, Prior, StateSpace};
use crate::numeric::{Complex, Mat, Products, Var, block, eigenvalues, eye, inverse, padded, size};

/// The map `constant + matrix · x`.
#[derive(Clone)]
pub(crate) struct Affine {
    pub constant: Var,
    pub matrix: Var,
}

impl Affine {
    pub fn linear(matrix: impl Into<Var>) -> Affine {
        let matrix = matrix.into();
        Affine { constant: Var::zeros(matrix.nrows(), 1), matrix }
    }

    /// This map applied to the result of `inner`.
    pub fn after(&self, inner: &Affine) -> Affine {
        Affine { constant: &self.constant + &(&self.matrix * &inner.constant), matrix: &self.matrix * &inner.matrix }
    }

    pub fn minus(&self, other: &Affine) -> Affine {
        Affine { constant: &self.constant - &other.constant, matrix: &self.matrix - &other.matrix }
    }

    /// The same map of a longer state.
    pub fn widened(&self, states: usize) -> Affine {
        Affine { constant: self.constant.clone(), matrix: self.matrix.placed((0, 0), (self.matrix.nrows(), states)) }
    }

    pub fn inverted(&self) -> Option<Affine> {
        let matrix = self.matrix.inverted()?;
        Some(Affine { constant: (&matrix * &self.constant).scaled(-1.0), matrix })
    }

    pub fn at(&self, state: &Mat) -> Mat {
        self.matrix.times(state) + &*self.constant
    }
}

/// Yields as a function of the state.
#[derive(Clone)]
pub(crate) enum Curve {
    /// Free of arbitrage. `state` gives the pricing state.
    Priced { pricing: Pricing, state: Affine },
    /// Free loadings at some maturities, with the log price linear between them.
    Free { maturities: Vec<f64>, yields: Affine },
}

/// The measurement errors of yields.
#[derive(Clone)]
pub(crate) enum Noise {
    /// One variance for every maturity.
    Common(Var),
    /// A covariance for the maturities of the fit. Each observed yield adds its entry of `jacobian` to the
    /// log-likelihood, which makes that a density of log prices or forward rates.
    Full { covariance: Var, jacobian: Vec<f64> },
}

/// How the filter starts.
#[derive(Clone)]
pub(crate) enum Start {
    Stationary,
    /// The steady-state filter, from the state that fits the shortest yields of the first date.
    Steady,
    /// The first `lags` dates reveal the factors through `weights` on the series, and the likelihood conditions on
    /// them. With `counts_errors`, their pricing errors still enter it.
    Revealed {
        weights: Mat,
        lags: usize,
        counts_errors: bool,
    },
}

/// The historical side of a model.
#[derive(Clone)]
pub(crate) struct Process {
    pub dynamics: Dynamics,
    /// The length of a period in years, or `None` in continuous time.
    pub period: Option<f64>,
    pub noise: Noise,
    /// The states that are macro series, which are observed without error.
    pub macros: std::ops::Range<usize>,
    pub start: Start,
}

/// A state space, and what is to be added to its log-likelihood.
pub(crate) struct Likelihood {
    pub space: StateSpace,
    pub offset: Var,
}

impl Likelihood {
    pub fn value(&self, sample: &Sample) -> Option<Var> {
        Some(&self.space.log_likelihood(&sample.observations)? + &self.offset)
    }
}

impl Process {
    /// The dynamics over `time` years.
    pub fn over(&self, time: f64) -> Result<Dynamics> {
        match self.period {
            None => self.dynamics.discretised(time).ok_or_else(|| overflow("the state")),
            Some(period) if is_multiple(time, period) => Ok(self.dynamics.repeated((time / period).round() as usize)),
            Some(period) => refuse!(
                "this fit is in discrete time, with a step of {}, and {} is not a whole number of steps. Choose a multiple, \
                 or fit a continuous-time model.",
                Tenor::from_years(period),
                Tenor::from_years(time)
            ),
        }
    }

    /// How many dates the likelihood conditions on.
    pub fn head(&self) -> usize {
        if let Start::Revealed { lags, .. } = self.start { lags } else { 0 }
    }

    /// The state at date `t` of the head. Lags before the first date repeat it.
    pub fn revealed(&self, measurement: &Measurement, sample: &Sample, t: usize) -> Option<Var> {
        let Start::Revealed { weights, lags, .. } = &self.start else { return None };
        let (count, lags, weights) = (weights.nrows(), *lags, Var::from(weights));
        let gaps = &Var::from(&sample.head) - &(&measurement.intercept * &Mat::from_element(1, lags, 1.0).into());
        let factors = &(&weights * &measurement.loadings).part(0..count, 0..count).inverted()? * &(&weights * &gaps);
        let source = move |i: usize, _| (i < count * lags).then(|| i % count + count * t.saturating_sub(i / count));
        Some(factors.gather(self.dynamics.states(), 1, source))
    }

    /// The likelihood of `sample`, whose yields are `yields` of the state. `None` if the dynamics are unstable where
    /// they must not be.
    pub fn likelihood(&self, yields: &Affine, sample: &Sample) -> Option<Likelihood> {
        let (dynamics, (count, n)) = (self.over(sample.step).ok()?, yields.matrix.shape());
        let (noise, mut offset) = match &self.noise {
            Noise::Common(variance) => (variance.spread(eye(count)), Var::scalar(0.0)),
            Noise::Full { covariance, jacobian } => (
                covariance.clone(),
                Var::scalar(jacobian.iter().zip(&sample.counts).map(|(term, &count)| term * count as f64).sum()),
            ),
        };
        let series = count + self.macros.len();
        let mut loadings = yields.matrix.clone();
        if series > count {
            loadings = loadings.above(&block(&eye(n), self.macros.clone(), 0..n).into());
        }
        let measurement = Measurement {
            intercept: yields.constant.placed((0, 0), (series, 1)),
            loadings,
            noise: noise.placed((0, 0), (series, series)),
        };
        let prior = match &self.start {
            Start::Stationary => dynamics.stationary()?,
            Start::Steady => {
                let shortest =
                    Affine { constant: yields.constant.top(n.min(count)), matrix: yields.matrix.top(n.min(count)) };
                let first = block(sample.first.as_ref().filter(|_| n <= count)?, 0..n, 0..1);
                Prior {
                    mean: &shortest.matrix.inverted()? * &(&Var::from(first) - &shortest.constant),
                    covariance: None,
                }
            }
            Start::Revealed { weights, lags, counts_errors } => {
                let last = self.revealed(&measurement, sample, lags - 1)?;
                if *counts_errors {
                    offset = &offset + &self.first_errors(&measurement, weights, sample)?;
                }
                Prior {
                    mean: &dynamics.drift + &(&dynamics.matrix * &last),
                    covariance: Some(dynamics.covariance.clone()),
                }
            }
        };
        Some(Likelihood { space: StateSpace { dynamics, measurement, prior }, offset })
    }

    /// The log density of the pricing errors of the first date.
    fn first_errors(&self, measurement: &Measurement, weights: &Mat, sample: &Sample) -> Option<Var> {
        // The factors are the weighted series themselves, so their density under any prior is a known constant.
        const SHOCK: f64 = 1e-4;
        let (n, factors) = (self.dynamics.states(), weights.nrows());
        let covariance = Var::from(padded(&(eye(factors) * SHOCK), (0, 0), (n, n)));
        let prior = Prior { mean: self.revealed(measurement, sample, 0)?, covariance: Some(covariance) };
        let first =
            crate::filter::Observations::new(&[sample.first.as_ref()?.iter().map(|&v| Some(v)).collect()], &[0]);
        let value = StateSpace { dynamics: self.dynamics.clone(), measurement: measurement.clone(), prior }
            .log_likelihood(&first)?;
        let jacobian = if let Noise::Full { jacobian, .. } = &self.noise { jacobian.iter().sum() } else { 0.0 };
        Some(&value + &Var::scalar(jacobian + 0.5 * factors as f64 * (std::f64::consts::TAU * SHOCK).ln()))
    }
}

pub(crate) fn overflow(what: &str) -> Error {
    Error::Numerical(format!(
        "{what} overflows: a root is explosive over this length of time. Ask for a shorter maturity or horizon."
    ))
}

/// A model with numbers for all its parameters.
#[derive(Clone)]
pub(crate) struct System {
    pub process: Process,
    pub curve: Curve,
    /// From the state in which the numbers are well behaved, to the one that users see.
    pub reported: Affine,
}

impl System {
    pub fn states(&self) -> usize {
        self.process.dynamics.states()
    }

    /// The zero yields of positive maturities, as a function of the state.
    pub fn yields(&self, maturities: &[f64]) -> Result<Affine> {
        super::compiled::check_maturities(maturities)?;
        match &self.curve {
            Curve::Priced { pricing, state } => {
                let terms = pricing.yield_terms(maturities).ok_or_else(|| overflow("a bond price"))?;
                Ok(Affine { constant: terms.intercept(), matrix: terms.loadings }.after(state))
            }
            Curve::Free { maturities: known, yields } => match crate::data::interpolation(known, maturities) {
                Some(weights) => {
                    Ok(Affine::linear(Mat::from_fn(maturities.len(), known.len(), |i, j| weights[i][j])).after(yields))
                }
                None => refuse!(
                    "this fit has free loadings, so it knows no maturity past those of its data ({}). Fit it with --loadings two-step.",
                    list_tenors(known)
                ),
            },
        }
    }

    /// The rate per year at which the loadings of the most explosive risk-neutral root grow, or zero without one.
    pub fn explosion(&self) -> f64 {
        let Curve::Priced { pricing, .. } = &self.curve else { return 0.0 };
        let rate = |root: &Complex| pricing.period.map_or(root.re, |period| root.re.hypot(root.im).ln() / period);
        eigenvalues(&pricing.dynamics.matrix).iter().flatten().map(rate).fold(0.0, f64::max)
    }

    /// The maturities among these that the model reaches only by interpolation.
    pub fn interpolated(&self, maturities: &[f64]) -> Vec<f64> {
        let is_own = |maturity: f64| match &self.curve {
            Curve::Priced { pricing, .. } => pricing.period.is_none_or(|period| is_multiple(maturity, period)),
            Curve::Free { maturities, .. } => maturities.iter().any(|&known| same_time(known, maturity)),
        };
        maturities.iter().copied().filter(|&maturity| maturity > 0.0 && !is_own(maturity)).collect()
    }

    /// The risk-neutral side, and the map to its state. `purpose` names what needs it.
    pub fn pricing(&self, purpose: &str) -> Result<(&Pricing, &Affine)> {
        match &self.curve {
            Curve::Priced { pricing, state } => Ok((pricing, state)),
            Curve::Free { .. } => refuse!(
                "{purpose} needs a short rate and risk-neutral dynamics, and this fit has free loadings. Fit it with --loadings two-step."
            ),
        }
    }

    pub fn likelihood(&self, sample: &Sample) -> Result<Likelihood> {
        self.process.likelihood(&self.yields(&sample.maturities)?, sample).ok_or_else(|| {
            Error::Numerical(match self.process.start {
                Start::Stationary => "the historical dynamics are not stable, so the filter has no stationary start. Check the parameters.",
                _ => "the filter cannot start from the first date. It must have every yield: choose another with --from.",
            }.into())
        })
    }
}

/// A state `R X` in which the yield loadings are orthonormal. Sums of squares keep their digits there, also where the
/// entries of `X` are huge and cancel. Returns `R` and its inverse.
pub(super) fn conditioning(loadings: &Mat) -> Option<(Mat, Mat)> {
    let ridge =
        Mat::from_diagonal(&loadings.map(f64::abs).row_sum_tr().map(|scale| 1e-7 * scale + 1e-12 * size(loadings)));
    let triangle = Var::from(loadings).above(&ridge.into()).triangle()?.to_mat();
    inverse(&triangle).map(|(inverse, _)| (triangle, inverse))
}
