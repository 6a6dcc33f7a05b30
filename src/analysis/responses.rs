//! Impulse responses and variance decompositions.

use serde::Serialize;

use super::warnings::{Basis, maturity_warnings};
use crate::data::Tenor;
use crate::error::{Result, Warning, refuse};
use crate::estimate::Fit;
use crate::filter::Dynamics;
use crate::model::{Process, overflow};
use crate::numeric::{Mat, Products, block, is_finite, square_root, symmetric_eigen, to_rows};
use crate::observation::System;

/// How yields answer to each shock under the historical measure. Results are indexed by shock, horizon and maturity.
///
/// The shocks are the principal components of the innovations to the yields of the fit, the largest first. Shocks
/// that move no yield on impact, as those of macro series, come last.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Responses {
    /// The horizons in years.
    pub horizons: Vec<f64>,
    /// The maturities in years.
    pub maturities: Vec<f64>,
    /// The change of a yield after a shock of one standard deviation over one time step.
    pub responses: Vec<Vec<Vec<f64>>>,
    /// The share of each shock in the variance of the forecast error. At horizon zero it is the share on impact.
    pub variance_shares: Vec<Vec<Vec<f64>>>,
    /// What deserves doubt.
    pub warnings: Vec<Warning>,
}

impl Responses {
    /// The usual horizons, in years.
    pub const HORIZONS: [f64; 5] = [0.0, 1.0, 2.0, 5.0, 10.0];
}

impl Fit {
    /// The loadings of the state on the shocks, one column each.
    pub(crate) fn shocks(&self, system: &System) -> Result<Mat> {
        let loadings = system.yields(&self.maturities())?.matrix;
        let rotate = |root: Mat| {
            let impact = loadings.times(&root);
            let rotation = symmetric_eigen(&impact.t_times(&impact))?.1;
            let longest = block(&impact, impact.nrows() - 1..impact.nrows(), 0..impact.ncols()).times(&rotation);
            Some(root.times(&rotation).map_with_location(|_, j, v| v * longest[j].signum()))
        };
        square_root(&system.process.dynamics.covariance)
            .and_then(rotate)
            .ok_or_else(|| overflow("the covariance of the shocks"))
    }

    /// The responses of the yields of `maturities` at `horizons`, both in years.
    pub fn responses(&self, horizons: &[f64], maturities: &[f64]) -> Result<Responses> {
        if !horizons.iter().all(|horizon| (0.0..=Tenor::LONGEST).contains(horizon)) {
            refuse!("horizons must be from 0 to 1000 years");
        }
        let system = self.system()?;
        system.check_gaussian("an impulse response that is the same at every date")?;
        let (loadings, shocks, process) = (system.yields(maturities)?.matrix, self.shocks(&system)?, &system.process);
        let step = self.sample.as_ref().map_or(1.0 / 12.0, |sample| sample.frequency.step());
        let size = if process.period.is_some() { 1.0 } else { step.sqrt() };
        let (mut responses, mut variances) = (Vec::new(), Vec::new());
        for shock in (0..shocks.ncols()).map(|j| block(&shocks, 0..shocks.nrows(), j..j + 1)) {
            let alone = Process {
                dynamics: Dynamics { covariance: shock.times_t(&shock).into(), ..process.dynamics.clone() },
                ..process.clone()
            };
            let (mut response, mut variance) =
                (Mat::zeros(horizons.len(), maturities.len()), Mat::zeros(horizons.len(), maturities.len()));
            for (h, &horizon) in horizons.iter().enumerate() {
                let ahead = alone.over(horizon)?;
                response.set_row(h, &(loadings.times(&ahead.matrix.times(&shock)) * size).column(0).transpose());
                variance.set_row(
                    h,
                    &loadings
                        .sandwich(if horizon > 0.0 { &ahead.covariance } else { &alone.dynamics.covariance })
                        .diagonal()
                        .transpose(),
                );
            }
            responses.push(
                Some(&response)
                    .filter(|response| is_finite(response) && is_finite(&variance))
                    .map(to_rows)
                    .ok_or_else(|| overflow("a response"))?,
            );
            variances.push(variance);
        }
        let total = variances
            .iter()
            .fold(Mat::from_element(horizons.len(), maturities.len(), 1e-300), |total, variance| total + variance);
        let variance_shares = variances.iter().map(|variance| to_rows(&variance.component_div(&total))).collect();
        let mut warnings = self.inherited_warnings(&system, Basis::Dynamics);
        warnings.extend(maturity_warnings(&system, &self.maturities(), maturities));
        Ok(Responses {
            horizons: horizons.to_vec(),
            maturities: maturities.to_vec(),
            responses,
            variance_shares,
            warnings,
        })
    }
}
