//! One Kalman update for a given prediction covariance, and the covariance at which updates repeat themselves.

use super::Dynamics;
use super::doubling::riccati;
use super::state_space::DenseMeasurement;
use crate::numeric::{Mat, Products, add_scaled, symmetric, whitener};

/// In the usual letters: `Z` the observed loadings, `P` the prediction covariance, `F = Z P Z' + R`, `T` the transition.
pub(crate) struct Gain {
    /// `Z`.
    pub loadings: Mat,
    /// `P`.
    pub covariance: Mat,
    /// The inverse of the Cholesky factor of `F`.
    pub whitener: Mat,
    pub log_determinant: f64,
    /// `Z' F⁻¹`.
    pub weights: Mat,
    /// `G = Z' F⁻¹ Z`.
    pub information: Mat,
    /// `T P`.
    pub pushed: Mat,
    /// `L = T − T P G`, which takes one prediction to the next.
    pub closed_loop: Mat,
}

/// `Z`, and the whitener and the log determinant of `F`.
fn whitened(measurement: &DenseMeasurement, observed: &[usize], covariance: &Mat) -> Option<(Mat, (Mat, f64))> {
    let (loadings, mut innovation) = match observed.len() == measurement.loadings.nrows() {
        true => (measurement.loadings.to_mat(), measurement.noise.to_mat()),
        false => (
            measurement.loadings.select_rows(observed),
            measurement.noise.select_rows(observed).select_columns(observed),
        ),
    };
    add_scaled(&mut innovation, 1.0, &loadings.sandwich(covariance));
    Some((loadings, whitener(&innovation)?))
}

impl Gain {
    /// The update on the series in `observed`. `None` if their prediction has a singular covariance.
    pub fn new(
        dynamics: &Dynamics,
        measurement: &DenseMeasurement,
        observed: &[usize],
        covariance: Mat,
    ) -> Option<Gain> {
        let (loadings, (whitener, log_determinant)) = whitened(measurement, observed, &covariance)?;
        let whitened = whitener.times(&loadings).t();
        let (weights, information) = (whitened.times(&whitener), whitened.times_t(&whitened));
        let (pushed, mut closed_loop) = (dynamics.matrix.times(&covariance), dynamics.matrix.to_mat());
        add_scaled(&mut closed_loop, -1.0, &pushed.times(&information));
        Some(Gain { loadings, covariance, whitener, log_determinant, weights, information, pushed, closed_loop })
    }

    /// The prediction covariance one step later.
    pub fn next_covariance(&self, dynamics: &Dynamics) -> Mat {
        symmetric(self.closed_loop.times_t(&self.pushed) + &*dynamics.covariance)
    }

    /// The update at the stabilising solution of the Riccati equation.
    pub fn steady(dynamics: &Dynamics, measurement: &DenseMeasurement, observed: &[usize]) -> Option<Gain> {
        let (loadings, (whitener, _)) = whitened(measurement, observed, &dynamics.covariance)?;
        let whitened = whitener.times(&loadings);
        Gain::new(
            dynamics,
            measurement,
            observed,
            riccati(&dynamics.matrix, &dynamics.covariance, &whitened.t_times(&whitened))?,
        )
    }
}
