//! The family of a continuous-time request, and its dynamics by least squares, from which every start sets out.

use std::sync::Arc;

use crate::error::Result;
use crate::estimate::maximise::Task;
use crate::model::hjm::{Coordinates, Hjm, HjmFamily};
use crate::model::{Autoregression, Errors, PERCENT};
use crate::numeric::{Mat, Products, block, cholesky, column, eigenvalues, eye, logarithm, padded};
use crate::realization::Model;

/// The family of `hjm` with `history` unspanned states.
pub(in crate::estimate) fn family(task: &Task, hjm: Arc<Hjm>, history: usize) -> HjmFamily {
    let is_exact = task.estimator.is_concentrated;
    HjmFamily {
        moments: task.moments.clone(),
        bounds: task.bounds(),
        restrictions: task.restrictions(),
        history,
        hidden: hjm.model.hidden,
        weights: task.moments.weights(hjm.factors),
        is_exact,
        is_diagonal: task.method().errors.is_some_and(Errors::is_diagonal),
        turn: None,
        hjm,
    }
}

/// The model with these free blocks, on the panel of `like` and with errors that share one variance.
pub(super) fn with_blocks(like: &HjmFamily, blocks: &[usize]) -> Result<HjmFamily> {
    let hjm = Arc::new(Hjm::new(&Model::from_blocks(blocks, like.hjm.factors)?)?);
    Ok(HjmFamily { hjm, is_diagonal: false, ..like.clone() })
}

/// The historical dynamics of the principal components and the macro series by least squares, in continuous time.
pub(super) struct Regression {
    pub reversion: Mat,
    pub drift: Mat,
    pub volatility: Mat,
    /// Whether the matrix is the logarithm of the estimate, and not a stand-in for one that does not exist.
    pub is_exact: bool,
}

impl Regression {
    pub fn new(family: &HjmFamily) -> Option<Regression> {
        let (moments, step, count) = (&family.moments, family.moments.step, family.moments.maturities.len());
        let centred = moments.series.map_with_location(|i, _, v| {
            (v - moments.mean[i]) * if i < count { 1.0 } else { PERCENT / moments.deviation[i] }
        });
        let (m, macros) = (family.hjm.factors, family.macros());
        let weights = padded(&family.weights, (0, 0), (m + macros, count + macros))
            + padded(&eye(macros), (m, count), (m + macros, count + macros));
        let fit = Autoregression::fit(&weights.times(&centred), 1)?;
        let (exact, change) = (logarithm(&fit.lags), &fit.lags - eye(m + macros));
        let reversion = exact.clone().unwrap_or_else(|| change.clone()) / step;
        let drift = crate::numeric::inverse(&change)
            .map_or(&fit.drift / step, |(inverse, _)| reversion.times(&inverse.times(&fit.drift)));
        let volatility = cholesky(&(fit.covariance() / step + eye(m + macros) * 1e-14))?;
        Some(Regression { reversion, drift, volatility, is_exact: exact.is_some() })
    }

    /// The same with every root moved left until all are stable, and slowed down until none is faster than `speed`.
    pub fn stabilised(mut self, speed: f64) -> Option<Regression> {
        let slowest = eigenvalues(&self.reversion)?[0].re;
        if slowest > -0.01 {
            self.reversion -= eye(self.reversion.nrows()) * (slowest + 0.02);
            self.drift.fill(0.0);
        }
        let fastest = eigenvalues(&self.reversion)?.iter().map(|root| root.re.hypot(root.im)).fold(0.0, f64::max);
        if fastest > speed {
            self.reversion *= 0.8 * speed / fastest;
            self.drift *= 0.8 * speed / fastest;
        }
        Some(self)
    }

    /// Coordinates with these dynamics, the given shape, and other states that get no shock.
    pub fn coordinates(&self, family: &HjmFamily, shape: Vec<f64>) -> Coordinates {
        let (n, m, macros, total) = (family.hjm.states(), family.hjm.factors, family.macros(), family.all_states());
        let (free, hidden, driven) = (if family.hjm.blocks.is_some() { m } else { 0 }, family.hidden, family.driven());
        let (volatility, mut reversion) = (&self.volatility / PERCENT, Mat::zeros(m + macros, total));
        reversion.columns_mut(0, m).copy_from(&self.reversion.columns(0, m));
        reversion.columns_mut(total - macros, macros).copy_from(&self.reversion.columns(m, macros));
        // The rows of hidden factors come between those of the components and the macro series.
        let placed = |rows: &Mat, at: usize| {
            Mat::from_fn(rows.nrows() + hidden, rows.ncols(), |i, j| match i {
                _ if i < at => rows[(i, j)],
                _ if i < at + hidden => 0.0,
                _ => rows[(i - hidden, j)],
            })
        };
        let own = block(&volatility, m..m + macros, m..m + macros);
        Coordinates {
            shape: column(shape),
            level: Mat::zeros(1, 1),
            volatility: block(&volatility, 0..free, 0..free),
            spillover: Mat::zeros(n - m, free),
            reversion: placed(&reversion, m) - padded(&eye(hidden), (m, total - driven), (m + driven, total)),
            drift: placed(&self.drift, m) / PERCENT,
            noise: family.bounds.starting_noise(1.5 * family.moments.residual(m)),
            forgetting: Mat::zeros(family.history, 1),
            macro_shared: placed(&block(&volatility, m..m + macros, 0..m), 0),
            macro_own: padded(&eye(hidden), (0, 0), (driven, driven))
                + padded(&own, (hidden, hidden), (driven, driven)),
        }
    }
}
