//! The named realizations. Each is found by an algorithm for any size, and checked exactly before it is returned.

mod by_block;
mod change;
mod history;
mod krylov;

use std::borrow::Cow;

pub(crate) use by_block::regular_chain;
pub(crate) use change::Change;

use super::{Model, Realization, Volatility};
use crate::algebra::{Bindings, Expr, Matrix, Univariate, bounded};
use crate::error::{Error, Result, refuse};

/// A choice of state for a model. Its name on the command line is its name here, in lower case with hyphens.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Form {
    /// The state in which the model was written; for a volatility, the base form.
    #[default]
    Own,
    /// `C(x)` lists `xᵖ e^{-kx}` and `B` is Ω (Li, Ye and Yu 2016, Theorem 1).
    Base,
    /// Jordan blocks, and a short rate that is the sum of the states (Joslin, Singleton and Zhu).
    Jordan,
    /// The level, slope and curvature of Nelson and Siegel, for any blocks.
    QuasiJordan,
    /// `B` is the identity and `A` is lower triangular (Dai and Singleton).
    LowerTriangular,
    /// The short rate and its expected derivatives (Collin-Dufresne, Goldstein and Jones).
    Companion,
    /// One continuous-time autoregression (Ang and Piazzesi).
    Autoregressive,
    /// Weighted integrals of each shock (Bhar and Chiarella).
    DirectIntegration,
    /// The short rate and its moving averages (Cox, Ingersoll and Ross 1981).
    RegressionExtrapolation,
    /// One state a factor, and states without shocks that sum up their history (Li, Ye and Yu 2016, Proposition 1).
    History,
    /// The history form with the weights α₁ and α₂ of the paper in place of 1 and 0.
    WeightedHistory(Expr, Expr),
    /// A continuous-time vector autoregression.
    Cvar,
    /// The roots on the diagonal and ones above it. It stays regular when roots merge.
    Bidiagonal,
    /// The state `M Z`, for the base state `Z`.
    Transform(Matrix),
}

const NAMED: [(&str, Form); 12] = [
    ("own", Form::Own),
    ("base", Form::Base),
    ("jordan", Form::Jordan),
    ("quasi-jordan", Form::QuasiJordan),
    ("lower-triangular", Form::LowerTriangular),
    ("companion", Form::Companion),
    ("autoregressive", Form::Autoregressive),
    ("direct-integration", Form::DirectIntegration),
    ("regression-extrapolation", Form::RegressionExtrapolation),
    ("history", Form::History),
    ("cvar", Form::Cvar),
    ("bidiagonal", Form::Bidiagonal),
];

/// Reads a name, `history:α₁,α₂`, or a matrix `M` such as `[[1, 0], [1, 1]]`.
impl std::str::FromStr for Form {
    type Err = Error;

    fn from_str(text: &str) -> Result<Form> {
        if text.trim_start().starts_with('[') {
            return Ok(Form::Transform(text.parse()?));
        }
        if let Some((first, second)) = text.strip_prefix("history:").and_then(|weights| weights.split_once(',')) {
            return Ok(Form::WeightedHistory(first.parse()?, second.parse()?));
        }
        NAMED.iter().find(|(name, _)| name.eq_ignore_ascii_case(text)).map(|named| named.1.clone()).ok_or_else(|| {
            let names = NAMED.map(|(name, _)| name).join(", ");
            Error::input(
                format!("{text:?}"),
                format!("this is no form. Choose among {names}, or give a matrix such as [[1, 0], [1, 1]]."),
            )
        })
    }
}

impl std::fmt::Display for Form {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let other = if matches!(self, Form::WeightedHistory(..)) { "history" } else { "transformed" };
        f.write_str(NAMED.iter().find(|(_, form)| form == self).map_or(other, |named| named.0))
    }
}

impl Model {
    /// The realization to which every `M` applies: the base one, or else the companion one.
    pub(crate) fn reference(&self) -> Realization {
        match &self.base {
            Some(base) => base.realization(),
            None => Realization::companion(
                &Univariate::product(&self.factors),
                self.own.markov_parameters(self.own.states()),
            ),
        }
    }

    /// The direction of the drift in the state of `change`. In a model's own state it does without named roots.
    pub(crate) fn drift_in(&self, form: &Form, change: &Change) -> Matrix {
        let (n, is_named) = (self.own.states(), *form == Form::Own && !self.named_roots.is_empty());
        let own = is_named.then(|| self.own.observability(n).solve(&Matrix::identity(n).select_columns(&[n - 1])));
        own.flatten().unwrap_or_else(|| &change.m * &self.drift_direction())
    }

    /// The model without names for its roots, if its own state is too involved a function of those for the limits.
    pub(crate) fn within_limits(&self) -> Cow<'_, Model> {
        match self.named_roots.is_empty() || bounded("the own form", || self.change(&Form::Own)).is_ok() {
            true => Cow::Borrowed(self),
            false => {
                Cow::Owned(Model { base: None, named_roots: Vec::new(), substitution: Bindings::new(), ..self.clone() })
            }
        }
    }

    /// The volatility with its roots, which `form` needs.
    fn roots_for(&self, form: &Form) -> Result<&Volatility> {
        match &self.base {
            Some(base) => Ok(base),
            None => refuse!(
                "the {form} form needs the roots, and those of this model are not rational. Try `--form companion`."
            ),
        }
    }

    /// The same model with its shocks rotated, if `form` needs that.
    pub(super) fn turned_for(&self, form: &Form) -> Result<Option<Model>> {
        let is_due = |base: &&Volatility| {
            *form == Form::LowerTriangular
                && base.is_real()
                && base.blocks.len() == base.states()
                && base.omega.rank() == base.states()
        };
        let Some(base) = self.base.as_ref().filter(is_due) else { return Ok(None) };
        let has_form = |inverse: Matrix| base.realization().transform(&inverse, &base.omega).a.is_lower_triangular();
        if base.omega.columns() == base.states()
            && (base.omega.is_lower_triangular() || base.omega.inverse().is_some_and(has_form))
        {
            return Ok(None);
        }
        if !self.levels.is_empty() {
            refuse!(
                "the lower-triangular form would need a rotation of the shocks, which r(t) scales one by one. Try `--form base`."
            );
        }
        let omega = (&base.omega * &base.omega.transpose()).cholesky().ok_or_else(change::singular)?;
        Ok(Some(Model { base: Some(Volatility { omega, ..base.clone() }), ..self.clone() }))
    }

    /// The model in `form`. Call it within a budget.
    pub(crate) fn change(&self, form: &Form) -> Result<Change> {
        if let Some(turned) = self.turned_for(form)? {
            return turned.change(form);
        }
        let (base, n) = (self.reference(), self.own.states());
        let own = self.own.substitute(&self.substitution);
        let change = match form {
            Form::Own if self.is_volatility() => Change::new(base.clone(), Matrix::identity(n), Matrix::identity(n)),
            Form::Own => krylov::towards(self, &base, own.as_ref().unwrap_or(&self.own))?,
            Form::Base => {
                self.roots_for(form).map(|_| Change::new(base.clone(), Matrix::identity(n), Matrix::identity(n)))?
            }
            Form::Jordan => by_block::jordan(self.roots_for(form)?)?,
            Form::QuasiJordan => by_block::quasi_jordan(self.roots_for(form)?)?,
            Form::DirectIntegration => by_block::direct_integration(self.roots_for(form)?)?,
            Form::Bidiagonal => by_block::bidiagonal(self.roots_for(form)?)?,
            Form::LowerTriangular => by_block::lower_triangular(self.roots_for(form)?)?,
            Form::Companion => krylov::companion(self, &base)?,
            Form::Autoregressive => krylov::autoregressive(self, &base)?,
            Form::Cvar => krylov::cvar(&base)?,
            Form::RegressionExtrapolation => {
                history::regression_extrapolation(self.roots_for(form)?, &self.parameters)?
            }
            Form::History => history::history(&base, &Expr::ONE, &Expr::ZERO)?,
            Form::WeightedHistory(own, others) => history::history(&base, own, others)?,
            Form::Transform(m) if m.shape() != (n, n) => {
                refuse!(
                    "M is {} by {}, but the model has {n} states. Give a square matrix of that size.",
                    m.rows(),
                    m.columns()
                )
            }
            Form::Transform(m) => match m.inverse() {
                Some(inverse) => Change::between(&base, m.clone(), inverse),
                None => refuse!("M is singular, so M Z loses a state. Give a matrix whose rows are independent."),
            },
        };
        if !change.holds(&base) {
            return Err(Error::Numerical(format!(
                "the {form} form failed its exact check. This is a bug in hjmkit; please report it."
            )));
        }
        Ok(if *form == Form::Own { Change { realization: self.own.clone(), ..change } } else { change })
    }
}
