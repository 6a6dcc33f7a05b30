//! A fit in another form, or in another family.

use serde::Serialize;

use super::fit::{Engine, Fit};
use super::parameters::Parameters;
use super::record::Estimate;
use crate::algebra::bounded;
use crate::compile::Closure;
use crate::error::{Result, refuse};
use crate::filter::{Affine, Dynamics};
use crate::model::Family;
use crate::model::hjm::with_named_roots;
use crate::numeric::{Mat, Products, Var, column, eye, to_rows, to_vec};
use crate::realization::{Form, ModelReading};

/// A continuous-time fit in another form: `dZ = (drift + a Z) dt + b dW` under Q, and `r = c0 Z`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FormValues {
    /// The name of the form.
    pub form: String,
    /// The risk-neutral mean reversion.
    pub a: Vec<Vec<f64>>,
    /// The loadings on the shocks.
    pub b: Vec<Vec<f64>>,
    /// The loadings of the short rate.
    pub c0: Vec<f64>,
    /// The risk-neutral drift.
    pub drift: Vec<f64>,
    /// The historical mean reversion.
    pub historical_a: Vec<Vec<f64>>,
    /// The historical drift.
    pub historical_drift: Vec<f64>,
    /// `Z = m X`, for the state `X` of the parameters. For a model that is given as equations, a constant is added.
    pub m: Vec<Vec<f64>>,
}

impl Fit {
    /// A JSZ fit in the companion form, or the other way round. The likelihood and all forecasts are unchanged.
    pub fn convert(&self, family: Family) -> Result<Fit> {
        let (Engine::Discrete(Some(risk_neutral)), Parameters::Discrete(parameters), Family::Jsz | Family::Companion) =
            (&self.engine, &self.parameters, family)
        else {
            refuse!(
                "only a discrete-time fit that is free of arbitrage converts, to jsz or companion. For an hjm fit, use --form."
            );
        };

        let mut record = self.record.clone();
        if parameters.c.is_empty() == (family == Family::Companion) {
            record.parameters = Parameters::Discrete(parameters.converted(risk_neutral)?);
        }
        // The standard errors of the historical side still hold. The settings stay, so a new estimation repeats the old.
        let known =
            |name: &str, value: f64| self.estimates.iter().find(|e| e.name == name && e.value == value).cloned();
        let estimate =
            |(name, value): (String, f64)| known(&name, value).unwrap_or_else(|| Estimate::bare((name, value)));
        record.estimates = record.flatten().into_iter().map(estimate).collect();
        record.model = record.model.replacen(&record.family.to_string(), &family.to_string(), 1);
        record.family = family;
        record.seal();
        Fit::compile(record)
    }

    /// The model of a continuous-time fit, as it was understood.
    pub fn reading(&self) -> Option<ModelReading> {
        self.point().map(|(hjm, _)| hjm.model.reading())
    }

    /// For a model that is given as equations, the names of all the states. Otherwise there are none.
    pub(crate) fn state_names(&self) -> Vec<String> {
        let Some((hjm, point)) = self.point().filter(|own| own.0.is_as_written()) else { return Vec::new() };
        let (mut names, count) = (hjm.model.state_names(), hjm.model.hidden);
        let unpriced = Vec::from_iter(
            hjm.model.equations.iter().flat_map(|own| &own.states).filter(|own| !names.contains(own)).cloned(),
        );
        let hidden =
            (0..count).map(|i| if unpriced.len() == count { unpriced[i].clone() } else { format!("hidden{}", i + 1) });
        let macro_name = |i: usize| {
            self.sample.as_ref().and_then(|own| own.macros.get(i).cloned()).unwrap_or(format!("macro{}", i + 1))
        };
        let history = (1..=point.unspanned.drift.len().saturating_sub(count + point.unspanned.macros))
            .map(|i| format!("history{i}"));
        names.extend(history.chain(hidden).chain((0..point.unspanned.macros).map(macro_name)));
        names.extend(self.inflation_parameters.iter().flat_map(|own| &own.liquidity).map(|_| "liquidity".into()));
        names
    }

    /// The risk-neutral and the historical dynamics of those states.
    pub(crate) fn written_dynamics(&self) -> Option<[Dynamics; 2]> {
        let (hjm, point) = self.point()?;
        let moved = point.mapped(&eye(hjm.states()).into(), &hjm.written_shift(&point)?)?;
        Some([moved.pricing().dynamics, moved.physical()])
    }

    /// The map from the state of the parameters to that of `form`.
    pub(crate) fn form_map(&self, form: &Form) -> Result<Affine> {
        let Some((hjm, point)) = self.point().filter(|own| own.0.is_as_written()) else {
            return self.base_map(form).map(Affine::linear);
        };
        if *form == Form::Own {
            return Ok(Affine::linear(eye(hjm.states())));
        }
        let (m, Some(((back, shift), written))) =
            (self.base_map(form)?, hjm.to_base(&point).zip(hjm.written_shift(&point)))
        else {
            refuse!("the {form} form is singular at these estimates. Try `--form own`.");
        };
        Ok(Affine::linear(m).after(&Affine { constant: (shift - back.times(&written)).into(), matrix: back.into() }))
    }

    /// The map from the base state to that of `form`.
    fn base_map(&self, form: &Form) -> Result<Mat> {
        let (Engine::Hjm(hjm, ..), Parameters::Hjm(parameters)) = (&self.engine, &self.parameters) else {
            refuse!("--form applies to continuous-time fits. For this one, use `hjmkit convert`.");
        };
        if parameters.k.is_empty() && *form == Form::Own {
            return Ok(crate::numeric::eye(hjm.states()));
        }
        let (model, mut named) = (&hjm.model, parameters.named.clone());
        if hjm.blocks.is_some() {
            named = hjm.free_names(&parameters.k, &parameters.omega);
        }
        let change = bounded(&format!("the {form} form"), || model.change(form))?;
        let values: Vec<f64> =
            model.parameters.iter().map(|name| named.get(name.name()).copied().unwrap_or(0.0)).collect();
        let Some((names, values)) = with_named_roots(
            &model.parameters,
            &Var::vector(&values),
            &[model.named_roots.clone(), change.named_roots].concat(),
        )
        .filter(|_| !parameters.k.is_empty()) else {
            refuse!("the {form} form needs real roots, and at these estimates some are complex. Try `--form own`.");
        };
        if let Some(unknown) = change.m.symbols().iter().find(|symbol| !names.contains(symbol)) {
            refuse!("M uses the name {unknown}, which the fit has no value for");
        }
        match Closure::new(&names, [&change.m]).call(&values) {
            Some([m]) => Ok(m.to_mat()),
            None => refuse!(
                "the {form} form is singular at these estimates: one of its conditions fails. See `hjmkit derive`."
            ),
        }
    }

    /// The matrices of a continuous-time fit in `form`.
    pub fn in_form(&self, form: &Form) -> Result<FormValues> {
        let (m, Some((hjm, point)), Parameters::Hjm(parameters)) =
            (self.form_map(form)?, self.point(), &self.parameters)
        else {
            refuse!("--form applies to continuous-time fits");
        };
        let (back, shift) = hjm.to_reported(&point, parameters);
        let whole = m.after(&Affine { constant: shift.into(), matrix: back.into() });
        let Some(moved) = point.mapped(&whole.matrix, &whole.constant) else {
            refuse!("the {form} form is singular at these estimates. See `hjmkit derive`.")
        };
        let (physical, tidy) = (moved.physical(), |matrix: &Mat| {
            to_rows(&matrix.map(|v| if v.abs() < 1e-11 * matrix.amax() { 0.0 } else { v }))
        });
        Ok(FormValues {
            form: form.to_string(),
            a: tidy(&moved.a),
            b: tidy(&moved.b),
            c0: tidy(&moved.c0).concat(),
            drift: tidy(&column(moved.drift.iter().copied())).concat(),
            historical_a: tidy(&physical.matrix),
            historical_drift: to_vec(&physical.drift),
            m: to_rows(&m.matrix),
        })
    }
}
