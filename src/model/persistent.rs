//! Measurement errors that persist.
//!
//! What a few factors leave of a published curve is a few shapes, which change slowly. So the error of a date is
//!
//! ```text
//! e(t) = Σ shapeᵢ · fᵢ(t) + independent errors,        fᵢ(t) = ρᵢ fᵢ(t−1) + uᵢ(t)
//! ```
//!
//! The `fᵢ` are more states of the filter, after those of the model. So missing cells, other frequencies and forecasts
//! need nothing special, and the cost stays linear in the maturities.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Named;
use super::layout::{listed, shaped};
use crate::data::{Panel, same_time};
use crate::error::{Error, Result};
use crate::filter::Dynamics;
use crate::numeric::{Mat, Products, Var, block, symmetric_eigen, to_rows, to_vec};

/// The persistent part of the measurement errors of yields: a sum of shapes, each times an AR(1) of its own.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PersistentErrors {
    /// The maturities of the shapes, in years.
    pub maturities: Vec<f64>,
    /// One row a shape. Each has a root mean square of one.
    pub shapes: Vec<Vec<f64>>,
    /// The autocorrelation of each shape over one time step.
    pub rho: Vec<f64>,
    /// The standard deviation of each shape, as a decimal.
    pub sigma: Vec<f64>,
    /// The time step in years.
    pub time_step: f64,
    /// The upper bound of each `sigma` in an estimation.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub most_sigma: Vec<f64>,
}

/// The same on the gradient tape.
#[derive(Clone)]
pub(crate) struct Persistence {
    layout: Arc<Layout>,
    rho: Var,
    sigma: Var,
}

/// The part of persistent errors that is not searched.
pub(crate) struct Layout {
    maturities: Vec<f64>,
    /// One column a shape.
    shapes: Mat,
    step: f64,
    most_sigma: Vec<f64>,
}

/// The greatest autocorrelation over a year. An error that lasted longer would be a factor.
const MOST_PERSISTENT: f64 = 0.9;
/// A shape may grow to this many times its size in what the Markov model leaves. A larger one would be a factor too, and
/// the fitted curve could drift away from the data.
const MOST_GROWTH: f64 = 2.0;
const MOST_SHAPES: usize = 7;
/// A shape is kept if it holds this much, as a root mean square over the maturities. It is a fifth of a basis point.
const LEAST_SHAPE: f64 = 2e-5;

impl PersistentErrors {
    /// The least standard deviation of the independent errors beside persistent ones, in basis points. Published curves
    /// are smoother than any market, and without it a state could still gain from fitting their last digits.
    pub(crate) const LEAST_NOISE: f64 = 1.0;
    /// The greatest modulus of a historical root beside them, per year. What is gone within a month is an error too, and
    /// a faster state would take the place of one.
    pub(crate) const MOST_SPEED: f64 = 12.0;

    /// The leading shapes of what `fitted`, one column a date, leaves of the yields. A missing cell has no error.
    pub(crate) fn of(panel: &Panel, fitted: &[Mat], factors: usize) -> Option<Self> {
        let (maturities, step) = (panel.maturities(), panel.frequency().step());
        let residuals =
            Mat::from_fn(maturities.len(), fitted.len(), |j, t| panel.yields()[t][j].map_or(0.0, |y| y - fitted[t][j]));
        let (count, dates) = residuals.shape();
        let (values, vectors) = symmetric_eigen(&(residuals.times_t(&residuals) / (dates * count) as f64))?;
        let kept = values.iter().take_while(|value| value.sqrt() > LEAST_SHAPE).count();
        let kept = kept.min(MOST_SHAPES).min(count - factors).max(1);
        let shapes =
            Mat::from_fn(kept, count, |i, j| vectors[(j, i)] * (count as f64).sqrt().copysign(vectors[(0, i)]));
        let rho = |series: &Vec<f64>| {
            let ratio = series.windows(2).map(|w| w[0] * w[1]).sum::<f64>() / series.iter().map(|v| v * v).sum::<f64>();
            ratio.max(0.01).min(0.999 * MOST_PERSISTENT.powf(step))
        };
        let sigma: Vec<f64> = values[..kept].iter().map(|value| value.max(0.0).sqrt().max(LEAST_SHAPE)).collect();
        Some(PersistentErrors {
            most_sigma: sigma.iter().map(|sigma| MOST_GROWTH * sigma).collect(),
            maturities: maturities.to_vec(),
            rho: to_rows(&shapes.times(&residuals)).iter().map(rho).collect(),
            shapes: to_rows(&shapes),
            sigma,
            time_step: step,
        })
    }

    pub(crate) fn layout(&self) -> Result<Arc<Layout>> {
        let is_increasing = self.maturities.windows(2).all(|pair| pair[0] < pair[1]);
        if !(is_increasing && (1e-3..=1.0).contains(&self.time_step) && (1..=32).contains(&self.shapes.len())) {
            let problem = "maturities must increase, the time step be from a day to a year, and the shapes be 1 to 32";
            return Err(Error::input("persistent_errors", problem));
        }
        let shapes = shaped(&self.shapes, (self.shapes.len(), self.maturities.len()), "persistent_errors.shapes")?.t();
        Ok(Arc::new(Layout {
            maturities: self.maturities.clone(),
            shapes,
            step: self.time_step,
            most_sigma: self.most_sigma(),
        }))
    }

    /// A file that was typed in need not give the bounds.
    fn most_sigma(&self) -> Vec<f64> {
        let most =
            |(i, &sigma): (usize, &f64)| self.most_sigma.get(i).map_or(MOST_GROWTH * sigma, |most| most.max(sigma));
        self.sigma.iter().enumerate().map(most).collect()
    }

    pub(crate) fn persistence(&self) -> Result<Persistence> {
        let rho = listed(&self.rho, self.shapes.len(), "persistent_errors.rho")?;
        let sigma = listed(&self.sigma, self.shapes.len(), "persistent_errors.sigma")?;
        if !(rho.iter().all(|rho| (0.0..1.0).contains(rho)) && sigma.iter().all(|sigma| (0.0..1.0).contains(sigma))) {
            return Err(Error::input("persistent_errors", "each rho and each sigma must be at least 0 and below 1"));
        }
        Ok(Persistence { layout: self.layout()?, rho: rho.into(), sigma: sigma.into() })
    }

    /// The free coordinates of `rho`, and then those of `sigma`.
    pub(crate) fn coordinates(&self) -> Vec<f64> {
        let most = MOST_PERSISTENT.powf(self.time_step);
        let rho = self.rho.iter().map(|rho| (rho / most).min(1.0).sqrt().asin());
        rho.chain(self.sigma.iter().zip(self.most_sigma()).map(|(sigma, most)| (most / sigma).ln().sqrt())).collect()
    }
}

impl Persistence {
    pub fn at(layout: &Arc<Layout>, coordinates: &Var) -> Persistence {
        let (count, most) = (layout.shapes.ncols(), MOST_PERSISTENT.powf(layout.step));
        let rho = coordinates.top(count).each(|_, u| (most * u.sin().powi(2), most * (2.0 * u).sin()));
        let sigma = coordinates.part(count..2 * count, 0..1).each(|i, u| {
            let sigma = layout.most_sigma[i] * (-u * u).exp();
            (sigma, -2.0 * u * sigma)
        });
        Persistence { layout: layout.clone(), rho, sigma }
    }

    pub fn named(&self) -> [Named; 2] {
        [Named::new("error_rho", 1, self.rho.clone()), Named::new("error_sigma", 1, self.sigma.clone())]
    }

    pub fn stored(&self) -> PersistentErrors {
        let Layout { maturities, shapes, step, most_sigma } = &*self.layout;
        // The sine of a multiple of π is zero but for rounding.
        let (rho, sigma) = (to_vec(&self.rho.map(|rho| if rho < 1e-25 { 0.0 } else { rho })), to_vec(&self.sigma));
        PersistentErrors {
            maturities: maturities.clone(),
            shapes: to_rows(&shapes.t()),
            rho,
            sigma,
            time_step: *step,
            most_sigma: most_sigma.clone(),
        }
    }

    /// The stationary covariance of the error states.
    pub fn covariance(&self) -> Var {
        self.sigma.squared().diagonal_matrix()
    }

    /// Their dynamics over `time` years.
    pub fn over(&self, time: f64) -> Dynamics {
        let power = time / self.layout.step;
        let matrix =
            self.rho.each(|_, rho| (rho.powf(power), if rho > 0.0 { power * rho.powf(power - 1.0) } else { 0.0 }));
        let renewed = matrix.each(|_, kept| (1.0 - kept * kept, -2.0 * kept)).diagonal_matrix();
        Dynamics {
            drift: Var::zeros(self.rho.len(), 1),
            matrix: matrix.diagonal_matrix(),
            covariance: &renewed * &self.covariance(),
        }
    }

    /// The loadings of yields on the error states: linear between the maturities of the fit, and zero outside them.
    pub fn loadings(&self, maturities: &[f64]) -> Mat {
        let Layout { maturities: known, shapes, .. } = &*self.layout;
        if maturities == known {
            return shapes.clone();
        }
        let mut loadings = Mat::zeros(maturities.len(), shapes.ncols());
        let row = |j: usize| block(shapes, j..j + 1, 0..shapes.ncols());
        for (i, &maturity) in maturities.iter().enumerate() {
            let mixed = match known.iter().position(|&m| m > maturity || same_time(m, maturity)) {
                Some(j) if same_time(known[j], maturity) => row(j),
                Some(j) if j > 0 => {
                    let share = (maturity - known[j - 1]) / (known[j] - known[j - 1]);
                    row(j - 1) * (1.0 - share) + row(j) * share
                }
                _ => continue,
            };
            mixed.iter().enumerate().for_each(|(k, &value)| loadings[(i, k)] = value);
        }
        loadings
    }
}
