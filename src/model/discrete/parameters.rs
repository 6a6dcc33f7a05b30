//! The parameters of a discrete-time model as users see and store them.

use serde::{Deserialize, Serialize};

use super::design::{Design, History};
use super::risk_neutral::InPortfolios;
use super::{FilterStart, Observable, RiskNeutral};
use crate::error::{Error, Result};
use crate::filter::{Affine, Dynamics};
use crate::model::layout::{listed, shaped};
use crate::model::{Curve, Pricing, TermStructure, characteristic_coefficients, is_multiple};
use crate::numeric::{
    Complex, Mat, Var, block, cholesky, eigenvalues, extended, eye, inverse, padded, symmetric, to_rows, to_vec,
};

/// The parameters of `f(t) = drift + transition · (f(t−1), …, f(t−p)) + e(t) − theta · e(t−1)` and of the loadings.
///
/// The factors `f` are `weights` times the model's yields, and then the macro series. The loadings are given by
/// `lambda` and `kinf`, by `c` and `mu`, or freely by `intercept` and `loadings`. Rates are per year.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DiscreteParameters {
    /// The risk-neutral eigenvalues less one, for one maturity step: their real parts.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub lambda: Vec<f64>,
    /// Their imaginary parts, if any is not zero.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub lambda_imaginary: Vec<f64>,
    /// The risk-neutral drift of the first Jordan state, for one maturity step.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub kinf: Option<f64>,
    /// The risk-neutral long-run short rate, if every eigenvalue is inside the unit circle.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rinf: Option<f64>,
    /// The last row of the companion matrix.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub c: Vec<f64>,
    /// The free part of the companion drift.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mu: Option<f64>,
    /// Free intercepts of the yields.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub intercept: Vec<f64>,
    /// Free loadings of the yields on the factors.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub loadings: Vec<Vec<f64>>,
    /// The constant of the historical dynamics, for one time step.
    pub drift: Vec<f64>,
    /// The matrices of the lags, side by side.
    pub transition: Vec<Vec<f64>>,
    /// The moving-average matrix, unless it is zero.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub theta: Vec<Vec<f64>>,
    /// The covariance of the shocks.
    pub covariance: Vec<Vec<f64>>,
    /// The standard deviation of the errors, if they share one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sigma: Option<f64>,
    /// Otherwise one for each row of `error_weights`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub sigmas: Vec<f64>,
    /// The maturities to which the weights refer, in years.
    pub maturities: Vec<f64>,
    /// The time step in years.
    pub time_step: f64,
    /// The period of the short rate in years, unless the loadings are free.
    #[serde(default)]
    pub maturity_step: Option<f64>,
    /// The yield factors as portfolios of yields.
    pub weights: Vec<Vec<f64>>,
    /// What carries the errors.
    pub observable: Observable,
    /// The combinations of the observable that have independent errors.
    pub error_weights: Vec<Vec<f64>>,
    /// How the filter starts.
    pub start: FilterStart,
}

fn unusable() -> Error {
    Error::input("parameters", "at these values the portfolios do not determine the state, or a price overflows")
}

/// The Cholesky factor of a covariance that may be singular, as that of a maximum often is.
pub(super) fn covariance_root(covariance: &Mat) -> Option<Mat> {
    cholesky(&covariance.map_with_location(|i, j, v| if i == j { v * (1.0 + 1e-12) } else { v }))
}

/// `Π |k|` over all roots but the first, with the sign of each real one.
fn later_product(roots: &[Complex]) -> f64 {
    roots.iter().skip(1).map(|root| if root.im == 0.0 { root.re } else { root.re.hypot(root.im) }).product()
}

impl DiscreteParameters {
    pub(super) fn empty(observable: Observable, start: FilterStart) -> DiscreteParameters {
        DiscreteParameters {
            lambda: Vec::new(),
            lambda_imaginary: Vec::new(),
            kinf: None,
            rinf: None,
            c: Vec::new(),
            mu: None,
            intercept: Vec::new(),
            loadings: Vec::new(),
            drift: Vec::new(),
            transition: Vec::new(),
            theta: Vec::new(),
            covariance: Vec::new(),
            sigma: None,
            sigmas: Vec::new(),
            maturities: Vec::new(),
            time_step: 0.0,
            maturity_step: None,
            weights: Vec::new(),
            observable,
            error_weights: Vec::new(),
            start,
        }
    }

    fn step(&self) -> f64 {
        self.maturity_step.unwrap_or(self.time_step)
    }

    pub(super) fn deviations(&self) -> Vec<f64> {
        self.sigma.map_or_else(|| self.sigmas.clone(), |sigma| vec![sigma])
    }

    /// The `k` of the eigenvalues `1 − k Δ`, from `lambda`.
    pub(super) fn roots(&self) -> Vec<Complex> {
        let imaginary = |i: usize| self.lambda_imaginary.get(i).copied().unwrap_or(0.0);
        self.lambda.iter().enumerate().map(|(i, &re)| Complex::new(-re, imaginary(i)) / self.step()).collect()
    }

    /// With these roots, and this drift at the end of their chain.
    pub(crate) fn with_roots(mut self, roots: &[Complex], level: f64) -> DiscreteParameters {
        let step = self.step();
        self.lambda = roots.iter().map(|root| 0.0 - root.re * step).collect();
        self.lambda_imaginary = if roots.iter().all(|root| root.im == 0.0) {
            Vec::new()
        } else {
            roots.iter().map(|root| root.im * step).collect()
        };
        self.kinf = Some(level * step / later_product(roots));
        let is_stable = roots.iter().all(|root| (1.0 - root * step).norm_sqr() < 1.0 - 1e-9);
        (self.c, self.mu, self.rinf) =
            (Vec::new(), None, is_stable.then(|| level / roots.iter().product::<Complex>().re));
        self
    }

    /// Works `rinf` out again, unless it is right but for rounding.
    pub(crate) fn refresh_long_run_rate(&mut self) {
        let Some(kinf) = self.kinf.filter(|_| !self.lambda.is_empty()) else { return };
        let again = self.clone().with_roots(&self.roots(), kinf * later_product(&self.roots()) / self.step()).rinf;
        if !self.rinf.zip(again).is_some_and(|(old, new)| (old - new).abs() < 1e-9 * old.abs()) {
            self.rinf = again;
        }
    }

    /// With these coefficients, and this drift in the last forward rate in place of the paper's.
    pub(super) fn with_coefficients(
        mut self,
        risk_neutral: &RiskNeutral,
        coefficients: &[f64],
        level: f64,
    ) -> Option<DiscreteParameters> {
        (self.c, self.mu) = (coefficients.to_vec(), Some(0.0));
        (self.lambda, self.lambda_imaginary, self.kinf, self.rinf) = (Vec::new(), Vec::new(), None, None);
        self.mu = Some(level - self.level(risk_neutral)?);
        Some(self)
    }

    /// The inputs of the risk-neutral closure.
    fn values(&self) -> Var {
        let roots = self.roots();
        let blocks = || roots.iter().filter(|root| root.im >= 0.0);
        Var::vector(&if roots.is_empty() {
            self.c.clone()
        } else {
            blocks().map(|root| root.re).chain(blocks().map(|root| root.im)).collect()
        })
    }

    /// The size of the drift, if it were all in the direction of the closure.
    pub(super) fn level(&self, risk_neutral: &RiskNeutral) -> Option<f64> {
        if self.c.is_empty() {
            return Some(self.kinf? * later_product(&self.roots()) / self.step());
        }
        self.mu?;
        let (pricing, unit) = (self.priced(risk_neutral).ok()?.0, risk_neutral.pricing(&self.values())?);
        Some(RiskNeutral::level_of(&unit, &pricing.dynamics.drift)?[0])
    }

    pub(super) fn history(&self) -> Result<History> {
        let (d, lagged) = (self.drift.len(), self.transition.first().map_or(0, Vec::len));
        if d == 0 || lagged == 0 || lagged % d != 0 || lagged > 96 || (!self.theta.is_empty() && lagged > d) {
            return Err(Error::input(
                "transition",
                "it needs one square block for each lag, up to 96 columns, and one lag only beside theta",
            ));
        }
        let covariance = shaped(&self.covariance, (d, d), "covariance")?;
        if covariance_root(&covariance).is_none()
            || (&covariance - covariance.transpose()).amax() > 1e-9 * covariance.amax()
        {
            return Err(Error::input("covariance", "it must be symmetric and positive semidefinite"));
        }
        Ok(History {
            drift: listed(&self.drift, d, "drift")?.into(),
            lags: shaped(&self.transition, (d, lagged), "transition")?.into(),
            theta: (!self.theta.is_empty()).then(|| shaped(&self.theta, (d, d), "theta")).transpose()?.map(Var::from),
            covariance: covariance.into(),
        })
    }

    pub(super) fn design(&self) -> Result<Design> {
        let (n, count, d, steps) =
            (self.weights.len(), self.maturities.len(), self.drift.len(), self.step() / self.time_step);
        let is_increasing =
            self.maturities.first().is_some_and(|&m| m > 0.0) && self.maturities.windows(2).all(|w| w[0] < w[1]);
        if !(is_increasing
            && (1.0 / 400.0..=1.0).contains(&self.time_step)
            && (0.99..1e4).contains(&steps)
            && is_multiple(self.step(), self.time_step))
        {
            return Err(Error::input(
                "parameters",
                "maturities must increase, the time step be from a day to a year, and the maturity step a multiple of it",
            ));
        }
        let (errors, deviations) = (self.error_weights.len(), self.deviations());
        if !(1..=d.min(count).min(10)).contains(&n)
            || ![errors.min(1), errors].contains(&deviations.len())
            || !deviations.iter().all(|&s| s > 0.0)
        {
            return Err(Error::input(
                "parameters",
                "there must be one row of weights for each yield factor, and a positive sigma for the errors",
            ));
        }
        let matrices = [
            self.observable.matrix(&self.maturities),
            shaped(&self.weights, (n, count), "weights")?,
            shaped(&self.error_weights, (errors, count), "error_weights")?,
        ];
        let sizes = [d - n, self.history()?.lags.ncols() / d, deviations.len()];
        Ok(Design::new(self.time_step, matrices, sizes, self.start))
    }

    /// The closures that these parameters need. `None` for free loadings.
    pub(crate) fn compile(&self) -> Result<Option<RiskNeutral>> {
        let (n, roots) = (self.design()?.factors(), self.roots());
        let is_paired =
            roots.iter().enumerate().all(|(i, root)| root.im <= 0.0 || roots.get(i + 1) == Some(&root.conj()));
        let is_pair: Vec<bool> = roots.iter().filter(|root| root.im >= 0.0).map(|root| root.im > 0.0).collect();
        match (roots.len(), self.c.len()) {
            (0, 0) => Ok(None),
            (0, count) if count == n && self.mu.is_some() => RiskNeutral::of_coefficients(n, self.step()).map(Some),
            (count, 0)
                if count == n
                    && is_paired
                    && self.kinf.is_some()
                    && is_pair.len() + is_pair.iter().filter(|&&pair| pair).count() == n =>
            {
                RiskNeutral::of_roots(&is_pair, self.step()).map(Some)
            }
            _ => Err(Error::input(
                "parameters",
                format!("give kinf and {n} values of lambda, with complex ones in pairs, or mu and {n} values of c"),
            )),
        }
    }

    /// The risk-neutral dynamics, and the map to their state from the yield factors.
    fn priced(&self, risk_neutral: &RiskNeutral) -> Result<(Pricing, Affine)> {
        let (design, dynamics) = (self.design()?, self.history()?.dynamics());
        let build = || {
            let unit = risk_neutral.pricing(&self.values())?;
            let curve = InPortfolios::new(
                &unit,
                &design.weights,
                &design.step_covariance(&dynamics, self.step()),
                &self.maturities,
            )?;
            let drift = match self.mu.filter(|_| !self.c.is_empty()) {
                Some(mu) => risk_neutral.forward_drift(&Var::vector(&self.c), mu, &curve.covariance)?,
                None => unit.dynamics.drift.scaled(self.level(risk_neutral)?),
            };
            let pricing =
                Pricing { dynamics: Dynamics { drift, covariance: curve.covariance.clone(), ..unit.dynamics }, ..unit };
            let state = curve.state(&design.weights, &pricing.yield_terms(&self.maturities)?.intercept());
            Some((pricing, state))
        };
        build().ok_or_else(unusable)
    }

    pub(crate) fn system(&self, risk_neutral: Option<&RiskNeutral>) -> Result<TermStructure> {
        let (design, dynamics) = (self.design()?, self.history()?.dynamics());
        let (states, shape) = (dynamics.states(), (self.maturities.len(), design.factors()));
        let curve = match risk_neutral {
            Some(risk_neutral) => {
                self.priced(risk_neutral).map(|(pricing, state)| Curve::priced(pricing, state.widened(states)))?
            }
            None => {
                let yields = Affine {
                    constant: listed(&self.intercept, shape.0, "intercept")?.into(),
                    matrix: shaped(&self.loadings, shape, "loadings")?.into(),
                };
                Curve { known: Some((self.maturities.clone(), yields.widened(states))), ..Curve::default() }
            }
        };
        let process = design.process(dynamics, &Var::vector(&self.deviations()));
        Ok(TermStructure { process, curve, reported: Affine::linear(Mat::identity(self.drift.len(), states)) })
    }

    /// The historical side alone, for loadings with this maturity step.
    pub(crate) fn without_loadings(self, maturity_step: Option<f64>) -> DiscreteParameters {
        DiscreteParameters { intercept: Vec::new(), loadings: Vec::new(), maturity_step, ..self }
    }

    /// The same model with other portfolios as its yield factors. `system` is its own.
    pub(crate) fn in_portfolios(&self, weights: &Mat, system: &TermStructure) -> Option<DiscreteParameters> {
        let (history, yields, (n, count), d) =
            (self.history().ok()?, system.yields(&self.maturities).ok()?, weights.shape(), self.drift.len());
        let loadings = block(&yields.matrix, 0..count, 0..n);
        let (map, shift) =
            (extended(&(weights * &loadings), d - n), padded(&(weights * &*yields.constant), (0, 0), (d, 1)));
        let (back, lags) = (inverse(&map)?.0, history.lags.ncols() / d);
        let transition = &map * &*history.lags * eye(lags).kronecker(&back);
        let mut moved = self.clone();
        moved.drift = to_vec(
            &(&map * &*history.drift + &shift - &transition * Mat::from_element(lags, 1, 1.0).kronecker(&shift)),
        );
        (moved.weights, moved.transition, moved.covariance) = (
            to_rows(weights),
            to_rows(&transition),
            to_rows(&symmetric(&map * &*history.covariance * map.transpose())),
        );
        moved.theta = history.theta.map_or(Vec::new(), |theta| to_rows(&(&map * &*theta * &back)));
        if !self.loadings.is_empty() {
            let loadings = loadings * block(&back, 0..n, 0..n);
            (moved.intercept, moved.loadings) =
                (to_vec(&(&*yields.constant - &loadings * block(&shift, 0..n, 0..1))), to_rows(&loadings));
        }
        Some(moved)
    }

    /// The same model by its coefficients if it is written by its roots, and the other way round.
    pub(crate) fn converted(&self, risk_neutral: &RiskNeutral) -> Result<DiscreteParameters> {
        // The level is the constant of the difference equation that forward rates obey: per step for the companion
        // form, and per year to the power of the factors for the chain.
        let (n, step) = (self.weights.len(), self.step());
        let (level, scale) = (self.level(risk_neutral).ok_or_else(unusable)?, step.powi(n as i32));
        if self.c.is_empty() {
            let coefficients =
                characteristic_coefficients(&self.roots().iter().map(|root| 1.0 - root * step).collect::<Vec<_>>());
            return self
                .clone()
                .with_coefficients(&RiskNeutral::of_coefficients(n, step)?, &coefficients, level * scale)
                .ok_or_else(unusable);
        }
        let transition = risk_neutral.pricing(&self.values()).ok_or_else(unusable)?.dynamics.matrix;
        let changes = eigenvalues(&(&*transition - eye(n))).ok_or_else(unusable)?;
        Ok(self
            .clone()
            .with_roots(&changes.iter().map(|change| -change.conj() / step).collect::<Vec<_>>(), level / scale))
    }
}
