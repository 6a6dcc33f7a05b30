//! A realization as numeric functions of its parameters.

use serde::Serialize;

use super::pricing::check_maturities;
use super::{Pricing, overflow};
use crate::algebra::{Expr, Symbol, bounded};
use crate::compile::Closure;
use crate::error::{Error, Result, refuse};
use crate::filter::Dynamics;
use crate::numeric::{Products, Var, to_rows, to_vec};
use crate::realization::{Form, Model};

/// A model in one form, compiled to closures that share their common subexpressions.
///
/// Under Q, `dZ = (kinf·drift + A Z) dt + B dW` and `r = C₀ Z`. Every method takes the values of [`names`](Self::names).
///
/// ```
/// use hjmkit::{model::CompiledModel, realization::{Form, Model}};
/// let vasicek = CompiledModel::new(&Model::open("vasicek")?, &Form::Base)?;
/// assert_eq!(vasicek.names(), ["kappa", "sigma"]);
/// let loadings = vasicek.yield_loadings(&[0.5, 0.01], 0.0, &[2.0])?;
/// assert!((loadings.loadings[0][0] - (1.0 - (-1.0f64).exp())).abs() < 1e-14);
/// # Ok::<(), hjmkit::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct CompiledModel {
    names: Vec<Symbol>,
    /// `A`, `B`, `C₀` and the direction of the drift.
    closure: Closure<4>,
}

/// `yield = intercept + loadings · state`, with one row a maturity.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct YieldLoadings {
    /// The intercepts.
    pub intercept: Vec<f64>,
    /// The loadings on the state.
    pub loadings: Vec<Vec<f64>>,
}

impl CompiledModel {
    /// Derives `model` in `form`, and compiles it.
    pub fn new(model: &Model, form: &Form) -> Result<CompiledModel> {
        model.check_gaussian()?;

        bounded(&format!("the {form} form"), || {
            let change = model.change(form)?;
            let (own, drift) = (&change.realization, model.drift_in(form, &change));
            let matrices = [&own.a, &own.b, &own.c0, &drift];
            let names = Expr::symbols_of(matrices.iter().flat_map(|matrix| matrix.entries()));
            Ok(CompiledModel { closure: Closure::new(&names, matrices), names })
        })
    }

    /// The names of the parameters, in the order in which values are given. Exported code has the same order.
    pub fn names(&self) -> Vec<&str> {
        self.names.iter().map(|name| name.name()).collect()
    }

    pub(crate) fn values_of(&self, model: &Model) -> Result<Vec<f64>> {
        let missing: Vec<&str> = self.names().into_iter().filter(|name| !model.values().contains_key(*name)).collect();
        if !missing.is_empty() {
            refuse!(
                "the model has no value for {}. Give them in a [values] table of its file, or as `--set {}=0.1`.",
                missing.join(", "),
                missing[0]
            );
        }
        if let Some(name) = model
            .correlations()
            .into_iter()
            .find(|own| model.values().get(own.name()).is_some_and(|own| own.abs() > 1.0))
        {
            refuse!("{name} is a correlation. Give it a value from -1 to 1.");
        }
        Ok(self.names().into_iter().map(|name| model.values()[name]).collect())
    }

    fn pricing_of(&self, values: &Var, kinf: f64) -> Result<(Pricing, Var)> {
        if values.len() != self.names.len() || !kinf.is_finite() {
            return Err(Error::input(
                "values",
                format!("a finite kinf and {} numbers are needed, for {}", self.names.len(), self.names().join(", ")),
            ));
        }
        let Some([matrix, b, rate, drift]) = self.closure.call(values) else {
            refuse!(
                "this form divides by zero at these values, or one is not finite. `hjmkit derive` lists its conditions."
            );
        };
        Ok((
            Pricing {
                dynamics: Dynamics { drift: drift.scaled(kinf), matrix, covariance: b.gram() },
                rate,
                period: None,
            },
            b,
        ))
    }

    pub(crate) fn pricing(&self, values: &[f64], kinf: f64) -> Result<Pricing> {
        Ok(self.pricing_of(&Var::vector(values), kinf)?.0)
    }

    /// `σ(x)`, one entry a factor.
    pub fn volatility(&self, values: &[f64], x: f64) -> Result<Vec<f64>> {
        check_maturities(&[x.max(1e-9).copysign(x)])?;
        let (pricing, b) = self.pricing_of(&Var::vector(values), 0.0)?;
        Ok(to_vec(
            &pricing
                .rate
                .times(&pricing.dynamics.discretised(x).ok_or_else(|| overflow("the volatility"))?.matrix)
                .times(&b),
        ))
    }

    /// The intercepts and loadings of zero yields. They keep their digits at zero, merging and fast roots.
    pub fn yield_loadings(&self, values: &[f64], kinf: f64, maturities: &[f64]) -> Result<YieldLoadings> {
        check_maturities(maturities)?;
        let terms = self.pricing(values, kinf)?.yield_terms(maturities).ok_or_else(|| overflow("a bond price"))?;
        Ok(YieldLoadings { intercept: to_vec(&terms.intercept()), loadings: to_rows(&terms.loadings) })
    }

    /// The yield of one maturity at `state`, and its exact derivatives in the parameters.
    pub fn yield_with_gradient(
        &self,
        values: &[f64],
        kinf: f64,
        state: &[f64],
        maturity: f64,
    ) -> Result<(f64, Vec<f64>)> {
        let states = self.yield_loadings(values, kinf, &[maturity])?.loadings[0].len();
        if state.len() != states {
            return Err(Error::input("state", format!("{states} numbers are needed")));
        }
        let function = |values: &Var| {
            let terms = self.pricing_of(values, kinf).ok()?.0.yield_terms(&[maturity])?;
            Some(&terms.intercept() + &(&terms.loadings * &Var::vector(state)))
        };
        Var::differentiate(values, function).ok_or_else(|| overflow("a bond price"))
    }
}
