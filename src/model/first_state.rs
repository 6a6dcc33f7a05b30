//! A start of the filter that a fit file states.

use serde::{Deserialize, Serialize};

use super::layout::{listed, shaped};
use super::{Start, TermStructure};
use crate::error::{Error, Result};
use crate::filter::Prior;
use crate::numeric::{Products, cholesky};

/// The distribution of the state on the first date, before its yields are seen, in place of the stationary one.
///
/// No estimation sets it. It lets a fit file hold published estimates together with their prior.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FirstState {
    /// The mean of the states that `filter` reports.
    pub mean: Vec<f64>,
    /// Their covariance.
    pub covariance: Vec<Vec<f64>>,
}

impl FirstState {
    pub(crate) fn impose(&self, system: &mut TermStructure) -> Result<()> {
        let refusal = |problem: &str| Error::input("first_state", problem);
        let inward = Some(&system.reported)
            .filter(|reported| matches!(system.process.start, Start::Stationary) && reported.matrix.is_square())
            .and_then(|reported| reported.inverted())
            .ok_or_else(|| refusal("it needs errors on all yields, a single lag and no unit root"))?;
        let n = system.states();
        let mean = inward.at(&listed(&self.mean, n, "first_state.mean")?);
        let covariance = shaped(&self.covariance, (n, n), "first_state.covariance")?;
        if cholesky(&covariance).is_none() || (&covariance - covariance.t()).amax() > 1e-9 * covariance.amax() {
            return Err(refusal("its covariance must be symmetric and positive definite"));
        }
        let covariance = Some(inward.matrix.sandwich(&covariance).into());
        system.process.start = Start::Given(Prior { mean: mean.into(), covariance });
        Ok(())
    }
}
