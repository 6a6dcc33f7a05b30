//! The one place that assembles a state space: from a model, its blocks and a sample.

use super::block::Rows;
use super::{BoundFilter, Sample, System};
use crate::error::{Error, Result};
use crate::filter::{Affine, Dynamics, ErrorCovariance, Measurement, Nonlinear, Prior, Rates, StateSpace};
use crate::model::{Noise, Start};
use crate::numeric::{Mat, Products, Var, block, column, eye, padded};

/// A state space, and what is to be added to its log-likelihood.
pub(crate) struct Likelihood {
    pub space: StateSpace,
    pub offset: Var,
    /// One time step of the model's own states.
    pub step: Dynamics,
    /// The states of the dates that are kept out of the filter.
    pub revealed: Vec<Var>,
}

impl Likelihood {
    pub fn value(&self, sample: &Sample) -> Option<Var> {
        Some(&self.space.log_likelihood(&sample.observations)? + &self.offset)
    }
}

/// What the observable adds to the log density of series that are observed so many times.
fn jacobian(noise: &Noise, counts: &[usize]) -> f64 {
    let Noise::Full { jacobian, .. } = noise else { return 0.0 };
    jacobian.iter().zip(counts).map(|(term, &count)| term * count as f64).sum()
}

impl System {
    pub fn likelihood(&self, sample: &Sample) -> Result<Likelihood> {
        let (step, quotes, others) = (self.process.over(sample.step)?, self.rates(&sample.maturities)?, self.rows()?);
        let mut noisy = match &sample.bonds {
            Some(bonds) => bonds.rates(&self.with_errors_beyond(self.rates(bonds.maturities())?, bonds.maturities())),
            None => self.with_errors(quotes.clone(), &sample.maturities),
        };
        let mut noise = match &self.process.noise {
            Noise::Full { covariance, .. } if sample.bonds.is_none() => covariance.clone(),
            noise => ErrorCovariance::Diagonal {
                variances: noise.first().spread(column(vec![1.0; noisy.count()])),
                exact: None,
            },
        };
        let (mut first, mut exact, states) = (quotes, Vec::new(), noisy.linear.matrix.ncols());
        for (_, Rows { rates, deviations }) in others {
            match deviations {
                Some(own) => (noisy, noise) = (noisy.above(&rates.widened(states)), noise.followed_by(&own.squared())),
                None => {
                    exact.push(rates.linear.widened(states));
                    first = first.above(&rates);
                }
            }
        }
        let Affine { constant, matrix } = exact.iter().fold(noisy.linear.clone(), |all, next| all.above(next));
        let nonlinear = (!noisy.is_linear()).then(|| Nonlinear {
            rates: noisy,
            dates: sample.dates.clone(),
            shifts: sample.dates.iter().map(|&date| self.shift(date)).collect(),
            is_iterated: self.curve.bound.as_ref().is_none_or(|bound| bound.is_iterated)
                && self.blocks.bonds != Some(BoundFilter::Extended),
        });
        let measurement = Measurement { intercept: constant, loadings: matrix, noise };
        self.started(step, (measurement, nonlinear), &first, sample).ok_or_else(|| {
            Error::Numerical(match self.process.start {
                Start::Stationary => "the historical dynamics are not stable, so the filter has no stationary start. Check the parameters.",
                _ => "the filter cannot start from the first date. It must have every yield: choose another with --from.",
            }.into())
        })
    }

    /// `first` gives the series from which the filter starts: the quotes, and those without errors.
    fn started(
        &self,
        step: Dynamics,
        (measurement, nonlinear): (Measurement, Option<Nonlinear>),
        first: &Rates,
        sample: &Sample,
    ) -> Option<Likelihood> {
        let (n, all, noise) = (self.nominal_states(), self.states(), &self.process.noise);
        // Unless the start is stationary, the family starts its own states, and any other is independent of those.
        let (whole, step) = (step.clone(), if n < all { step.part(0..n) } else { step });
        let other = if n < all { Some(whole.part(n..all).stationary()?) } else { None };
        let narrowed = other.as_ref().map(|_| first.after(&Affine::linear(Mat::identity(all, n))));
        let first = narrowed.as_ref().unwrap_or(first);
        let completed = |own: Prior| match &other {
            Some(other) => Prior {
                mean: own.mean.above(&other.mean),
                covariance: own.covariance.zip(other.covariance.as_ref()).map(|(own, other)| own.followed_by(other)),
            },
            None => own,
        };
        let (mut offset, mut revealed) = (Var::scalar(jacobian(noise, &sample.observations.counts)), Vec::<Var>::new());
        let of_first_date = |space: &StateSpace| {
            Some(&space.log_likelihood(&sample.first_date)? + &Var::scalar(jacobian(noise, &sample.first_date.counts)))
        };
        let prior = match &self.process.start {
            Start::Stationary => whole.stationary()?,
            Start::Given(prior) => prior.clone(),
            Start::Observed(_) => return None,
            Start::Diffuse(components) => {
                let linear = first.without_options().linearised(&Mat::zeros(n, 1), 0.0);
                components.diffuse_prior(&step, sample.step, &linear, &sample.earliest)?
            }
            Start::Steady => {
                let seen = block(sample.first.as_ref().filter(|_| n <= sample.maturities.len())?, 0..n, 0..1);
                let Affine { constant, matrix } = first.linear.part(0..n);
                Prior { mean: &matrix.inverted()? * &(&Var::from(seen) - &constant), covariance: None }
            }
            Start::Revealed { weights, lags, counts_errors } => {
                let (count, lags, seen) = (weights.nrows(), *lags, Affine::linear(weights).after(&first.linear));
                let (loadings, ones) = (seen.matrix.part(0..count, 0..count), Mat::from_element(1, lags, 1.0));
                let gaps = &Var::from(weights.times(&sample.head)) - &(&seen.constant * &ones.into());
                let factors = &loadings.inverted()? * &gaps;
                // Lags before the first date repeat it.
                let state = |t: usize| {
                    factors.gather(n, 1, move |i, _| {
                        (i < count * lags).then(|| i % count + count * t.saturating_sub(i / count))
                    })
                };
                revealed = (0..lags).map(state).collect();
                if *counts_errors {
                    // The weighted series fix the factors, so their density under any prior is known, and is taken off.
                    const SHOCK: f64 = 1e-4;
                    let covariance = Some(padded(&(eye(count) * SHOCK), (0, 0), (n, n)).into());
                    let (prior, measurement) = (completed(Prior { mean: state(0), covariance }), measurement.clone());
                    let value =
                        of_first_date(&StateSpace { dynamics: whole.clone(), measurement, prior, nonlinear: None })?;
                    let constant = Var::scalar(0.5 * count as f64 * (std::f64::consts::TAU * SHOCK).ln());
                    offset = &(&offset + &value) + &(&constant + &loadings.log_determinant()?);
                }
                Prior {
                    mean: &step.drift + &(&step.matrix * revealed.last()?),
                    covariance: Some(step.covariance.clone()),
                }
            }
        };
        let mut prior = if prior.mean.len() < all { completed(prior) } else { prior };
        revealed.iter_mut().for_each(|state| other.iter().for_each(|other| *state = state.above(&other.mean)));
        let mut dynamics = whole.clone();
        if let Some(errors) = &self.errors {
            (dynamics, prior) =
                (dynamics.followed_by(&errors.over(sample.step)), prior.followed_by(&errors.covariance()));
        }
        let space = StateSpace { dynamics, measurement, prior, nonlinear };
        if let Start::Diffuse(_) = self.process.start {
            offset = &offset - &of_first_date(&space)?;
        }
        Some(Likelihood { space, offset, step: whole, revealed })
    }
}
