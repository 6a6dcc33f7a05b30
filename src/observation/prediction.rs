//! The distribution of future yields, as they will be observed.

use std::cell::RefCell;

use statrs::distribution::{ContinuousCDF, Normal};

use super::{FilterOutput, System};
use crate::data::{Panel, same_time};
use crate::error::Result;
use crate::filter::{Dynamics, Rates};
use crate::model::{Noise, overflow};
use crate::numeric::{Mat, Products, row_products, square_root, to_rows, to_vec};

/// How many evenly spread states give the standard deviation of a bounded rate, and its quantiles.
const FOR_DEVIATIONS: usize = 1024;
const FOR_QUANTILES: usize = 8192;

/// Rates at one horizon.
pub(crate) struct Predictive {
    rates: Rates,
    ahead: Dynamics,
    /// What the independent errors add to each variance.
    of_errors: Vec<f64>,
    /// Its number among those that share the evenly spread states, and their count.
    share: (usize, usize),
    /// The last of those that were used, as standard normal variables.
    points: RefCell<Mat>,
}

/// What is known at the origin of a forecast.
pub(crate) struct Origin<'a> {
    /// The mean and the covariance of the state and the persistent errors.
    pub state: &'a Mat,
    pub covariance: &'a Mat,
    /// The variance of future shocks over the model's.
    pub scale: f64,
    /// That of the bound, which is expected to stay where it is.
    pub shift: f64,
}

/// Some points of Halton's sequence as standard normal variables, each followed by its mirror image.
fn halton(points: std::ops::Range<usize>, dimensions: usize) -> Mat {
    let primes = Vec::from_iter((2..).filter(|&p: &usize| (2..p).all(|q| p % q != 0)).take(dimensions));
    let mirrored = |index: usize, base: usize| {
        let digits = std::iter::successors(Some(index + 1), |rest| Some(rest / base).filter(|&rest| rest > 0));
        digits.zip(1..).map(|(rest, place)| (rest % base) as f64 / (base as f64).powi(place)).sum()
    };
    let mut all = Mat::zeros(dimensions, 2 * points.len());
    for (k, index) in points.enumerate() {
        for (i, &base) in primes.iter().enumerate() {
            let normal = Normal::standard().inverse_cdf(mirrored(index, base));
            (all[(i, 2 * k)], all[(i, 2 * k + 1)]) = (normal, -normal);
        }
    }
    all
}

impl System {
    /// The covariance of the independent errors of these yields, in a fit of the maturities `own`. Without one variance
    /// for all, other maturities have none. The short rate never has one.
    pub fn error_covariance(&self, own: &[f64], maturities: &[f64]) -> Mat {
        let count = maturities.len();
        match &self.process.noise {
            Noise::Common(variance) => {
                Mat::from_fn(count, count, |i, j| variance[0] * f64::from(i == j && maturities[i] > 0.0))
            }
            Noise::Full { covariance, .. } => {
                let place = |&maturity: &f64| own.iter().position(|&m| same_time(m, maturity));
                let (places, covariance): (Vec<_>, _) = (maturities.iter().map(place).collect(), covariance.dense());
                Mat::from_fn(count, count, |i, j| places[i].zip(places[j]).map_or(0.0, |at| covariance[at]))
            }
        }
    }

    /// What is known on date `t` of `panel`, which `output` has filtered.
    pub fn origin<'a>(&self, panel: &Panel, output: &'a FilterOutput, t: usize, scale: f64) -> Origin<'a> {
        Origin {
            state: &output.with_errors[t],
            covariance: &output.covariances[t],
            scale,
            shift: self.shift(panel.dates()[t]),
        }
    }

    pub fn predictive(&self, own: &[f64], maturities: &[f64], horizon: f64) -> Result<Predictive> {
        let errors = self.error_covariance(own, maturities);
        self.predictive_of(
            self.observed_rates(maturities)?,
            (0..maturities.len()).map(|j| errors[(j, j)]).collect(),
            horizon,
        )
    }

    /// The same for any `rates` of the state and the persistent errors, whose other errors have these variances.
    pub fn predictive_of(&self, rates: Rates, of_errors: Vec<f64>, horizon: f64) -> Result<Predictive> {
        Ok(Predictive {
            rates,
            ahead: self.with_errors_over(horizon)?,
            of_errors,
            share: (0, 1),
            points: RefCell::default(),
        })
    }
}

impl Predictive {
    /// As one of several that will be pooled, given its number and their count. Each takes other states.
    pub fn shared_by(self, share: (usize, usize)) -> Predictive {
        Predictive { share, points: RefCell::default(), ..self }
    }

    /// The mean and the covariance of the future state.
    pub fn state(&self, origin: &Origin) -> (Mat, Mat) {
        let Dynamics { drift, matrix, covariance } = &self.ahead;
        (matrix.times(origin.state) + &**drift, matrix.sandwich(origin.covariance) + &**covariance * origin.scale)
    }

    /// The rates at `count` future states, one list a maturity.
    fn draws(&self, (mean, covariance): &(Mat, Mat), shift: f64, count: usize) -> Result<Vec<Vec<f64>>> {
        let root = square_root(covariance).ok_or_else(|| overflow("the forecast"))?;
        let pairs = (count / 2).div_ceil(self.share.1);
        let mut points = self.points.borrow_mut();
        if points.shape() != (root.ncols(), 2 * pairs) {
            *points = halton(self.share.0 * pairs..(self.share.0 + 1) * pairs, root.ncols());
        }
        let mut states = root.times(&points);
        states.as_mut_slice().iter_mut().zip(mean.iter().cycle()).for_each(|(state, mean)| *state += mean);
        Ok(to_rows(&self.rates.along(&states, &|_| shift)))
    }

    /// The means and the standard deviations.
    pub fn at(&self, origin: &Origin) -> Result<[Vec<f64>; 2]> {
        self.at_state(&self.state(origin), origin.shift)
    }

    /// The same, where the future state has this mean and covariance.
    pub fn at_state(&self, state: &(Mat, Mat), shift: f64) -> Result<[Vec<f64>; 2]> {
        let means = self.rates.mean_at(&state.0, &state.1, shift);
        let of_state = match self.rates.has_options() {
            false => {
                let slopes = self.rates.tangent(&state.0, shift).slopes;
                to_vec(&row_products(&slopes.times(&state.1), &slopes))
            }
            true => {
                let draws = self.draws(state, shift, FOR_DEVIATIONS)?;
                let squares = |(draws, mean): (&Vec<f64>, &f64)| draws.iter().map(|v| (v - mean).powi(2)).sum::<f64>();
                draws.iter().zip(means.iter()).map(|own| squares(own) / own.0.len() as f64).collect()
            }
        };
        let total = of_state.iter().zip(&self.of_errors).map(|(of_state, of_errors)| of_state + of_errors);
        let both = [to_vec(&means), total.map(|v| if v < 0.0 { 0.0 } else { v.sqrt() }).collect()];
        both.iter().flatten().all(|v| v.is_finite()).then_some(both).ok_or_else(|| overflow("the forecast"))
    }

    /// For rates with a bound, sorted values that each is equally likely to take, without its independent error.
    pub fn outcomes_at(&self, state: &(Mat, Mat), shift: f64) -> Result<Option<Vec<Vec<f64>>>> {
        if !self.rates.has_options() {
            return Ok(None);
        }
        let mut all = self.draws(state, shift, FOR_QUANTILES)?;
        all.iter_mut().for_each(|draws| draws.sort_by(f64::total_cmp));
        Ok(Some(all))
    }
}
