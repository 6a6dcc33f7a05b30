//! The historical side of a model, and the likelihood that it gives.

use std::sync::Arc;

use super::{Affine, Bound, Components, Curve, Persistence, Portfolios, Rates, Sample, is_multiple, surveys};
use crate::data::Tenor;
use crate::error::{Error, Result, refuse};
use crate::filter::{Bounded, Dynamics, ErrorCovariance, Measurement, Observations, Prior, StateSpace};
use crate::numeric::{Mat, Var, block, column, eye, padded};

/// The measurement errors of yields that are independent over time.
#[derive(Clone)]
pub(crate) enum Noise {
    /// One variance for every maturity.
    Common(Var),
    /// A covariance for the maturities of the fit. Each observed yield adds its entry of `jacobian` to the
    /// log-likelihood, which makes that a density of log prices or forward rates.
    Full { covariance: ErrorCovariance, jacobian: Vec<f64> },
}

/// How the filter starts.
#[derive(Clone)]
pub(crate) enum Start {
    Stationary,
    Given(Prior),
    /// With the history states at rest and these components unknown. The likelihood conditions on the first date.
    Diffuse(Components),
    /// The steady-state filter, from the state that fits the shortest yields of the first date.
    Steady,
    /// The first `lags` dates reveal the factors through `weights` on the series, and the likelihood conditions on
    /// them. With `counts_errors`, their pricing errors still enter it.
    Revealed {
        weights: Mat,
        lags: usize,
        counts_errors: bool,
    },
    /// No filter runs, since every date reveals the state.
    Observed(Arc<Portfolios>),
}

/// The historical side of a model.
#[derive(Clone)]
pub(crate) struct Process {
    pub dynamics: Dynamics,
    /// The length of a period in years, or `None` in continuous time.
    pub period: Option<f64>,
    pub noise: Noise,
    /// The errors that persist. Their states follow the model's own in the filter.
    pub persistence: Option<Persistence>,
    /// The states that are macro series, which are observed without error.
    pub macros: std::ops::Range<usize>,
    pub start: Start,
    pub bound: Option<Bound>,
    /// Whether the data are forward rates, and not yields.
    pub observes_forwards: bool,
    /// The standard deviation of the error of each survey, if those are observed.
    pub survey_deviations: Option<Var>,
}

/// A state space, and what is to be added to its log-likelihood.
pub(crate) struct Likelihood {
    pub space: StateSpace,
    pub offset: Var,
    has_surveys: bool,
}

impl Likelihood {
    pub fn value(&self, sample: &Sample) -> Option<Var> {
        Some(&self.space.log_likelihood(self.observations(sample))? + &self.offset)
    }

    /// The series of `sample` that the state space observes.
    pub fn observations<'a>(&self, sample: &'a Sample) -> &'a Observations {
        sample.surveys.as_ref().filter(|_| self.has_surveys).map_or(&sample.observations, |surveys| &surveys.1)
    }

    /// With the surveys of `sample` too, if `process` observes them. `curve` is called for only then.
    pub fn with_surveys(
        self,
        process: &Process,
        sample: &Sample,
        curve: &dyn Fn() -> Option<Curve>,
    ) -> Option<Likelihood> {
        let Some(((all, _), deviations)) = sample.surveys.as_ref().zip(process.survey_deviations.as_ref()) else {
            return Some(self);
        };
        let expected = surveys::expectations(&curve()?, process, all).ok().filter(|_| all.len() == deviations.len())?;
        let space = surveys::observing(self.space, sample.maturities.len(), &expected, deviations);
        Some(Likelihood { space, has_surveys: true, ..self })
    }
}

impl Process {
    /// One without a bound or persistent errors, which observes yields.
    pub fn new(
        dynamics: Dynamics,
        period: Option<f64>,
        noise: Noise,
        macros: std::ops::Range<usize>,
        start: Start,
    ) -> Process {
        Process {
            dynamics,
            period,
            noise,
            persistence: None,
            macros,
            start,
            bound: None,
            observes_forwards: false,
            survey_deviations: None,
        }
    }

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

    /// The dynamics of the state and then of the persistent errors.
    pub fn with_errors_over(&self, time: f64) -> Result<Dynamics> {
        let own = self.over(time)?;
        Ok(self.persistence.as_ref().map_or(own.clone(), |errors| own.followed_by(&errors.over(time))))
    }

    /// `rates` of these maturities with their persistent errors, as a function of the state and then of those.
    pub fn with_errors(&self, rates: Rates, maturities: &[f64]) -> Rates {
        let Some(errors) = &self.persistence else { return rates };
        let matrix = rates.linear.matrix.beside(&errors.loadings(maturities).into());
        Rates { puts: rates.puts.map(|puts| puts.widened(matrix.ncols())), linear: Affine { matrix, ..rates.linear } }
    }

    /// Makes the start one that needs no stationary distribution, unless it already is.
    pub fn condition_on_first_date(&mut self, components: Components) {
        if !matches!(self.start, Start::Revealed { .. }) {
            self.start = Start::Diffuse(components);
        }
    }

    /// Whether the extended filter can run.
    pub fn takes_bound(&self) -> bool {
        let is_independent = matches!(
            self.noise,
            Noise::Common(_) | Noise::Full { covariance: ErrorCovariance::Diagonal { exact: None, .. }, .. }
        );
        is_independent
            && self.macros.is_empty()
            && matches!(self.start, Start::Stationary | Start::Given(_) | Start::Diffuse(_))
    }

    /// How many dates are kept out of the filter.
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

    /// The likelihood of `sample`, whose yields are `rates` of the state. `None` if the dynamics are unstable where
    /// they must not be.
    pub fn likelihood(&self, rates: &Rates, sample: &Sample) -> Option<Likelihood> {
        self.likelihood_by(self.over(sample.step).ok()?, rates, sample)
    }

    /// The same, given the dynamics over one time step.
    pub fn likelihood_by(&self, mut dynamics: Dynamics, rates: &Rates, sample: &Sample) -> Option<Likelihood> {
        let yields = &rates.linear;
        let (count, n) = yields.matrix.shape();
        let (noise, mut offset) = match &self.noise {
            Noise::Common(variance) => {
                let variances = variance.spread(column(vec![1.0; count]));
                (ErrorCovariance::Diagonal { variances, exact: None }, Var::scalar(0.0))
            }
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
        let mut measurement = Measurement { intercept: yields.constant.placed((0, 0), (series, 1)), loadings, noise };
        let mut prior = match &self.start {
            Start::Stationary => dynamics.stationary()?,
            Start::Given(prior) => prior.clone(),
            Start::Observed(_) => return None,
            Start::Diffuse(components) => {
                components.diffuse_prior(&dynamics, sample.step, &measurement, &sample.earliest)?
            }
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
        if let Some(errors) = &self.persistence {
            let shapes = errors.loadings(&sample.maturities);
            measurement.loadings =
                measurement.loadings.beside(&padded(&shapes, (0, 0), (series, shapes.ncols())).into());
            (dynamics, prior) =
                (dynamics.followed_by(&errors.over(sample.step)), prior.followed_by(&errors.covariance()));
        }
        let bounded = self.bound.as_ref().zip(rates.puts.as_ref()).map(|(bound, puts)| Bounded {
            puts: puts.widened(dynamics.states()),
            shifts: sample.dates.iter().map(|&date| bound.shift(date)).collect(),
            is_iterated: bound.is_iterated,
        });
        let space = StateSpace { dynamics, measurement, prior, bounded };
        if let Start::Diffuse(_) = self.start {
            offset =
                &offset - &(&space.log_likelihood(&sample.first_date)? + &Var::scalar(self.first_jacobian(sample)));
        }
        Some(Likelihood { space, offset, has_surveys: false })
    }

    /// What the observable adds to the log density of the first date.
    fn first_jacobian(&self, sample: &Sample) -> f64 {
        let Noise::Full { jacobian, .. } = &self.noise else { return 0.0 };
        jacobian.iter().zip(sample.first_date.counts()).map(|(term, count)| term * count as f64).sum()
    }

    /// The log density of the pricing errors of the first date.
    fn first_errors(&self, measurement: &Measurement, weights: &Mat, sample: &Sample) -> Option<Var> {
        // The factors are the weighted series themselves, so their density under any prior is a known constant.
        const SHOCK: f64 = 1e-4;
        let (n, factors) = (self.dynamics.states(), weights.nrows());
        let covariance = Var::from(padded(&(eye(factors) * SHOCK), (0, 0), (n, n)));
        let prior = Prior { mean: self.revealed(measurement, sample, 0)?, covariance: Some(covariance) };
        let value =
            StateSpace { dynamics: self.dynamics.clone(), measurement: measurement.clone(), prior, bounded: None }
                .log_likelihood(&sample.first_date)?;
        let jacobian = self.first_jacobian(sample);
        Some(&value + &Var::scalar(jacobian + 0.5 * factors as f64 * (std::f64::consts::TAU * SHOCK).ln()))
    }
}

pub(crate) fn overflow(what: &str) -> Error {
    Error::Numerical(format!(
        "{what} overflows: a root is explosive over this length of time. Ask for a shorter maturity or horizon."
    ))
}
