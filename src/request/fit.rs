//! `hjmkit fit`, and the commands that need nothing but fits: `show`, `convert` and `compare`.

use std::path::PathBuf;
use std::sync::Arc;

use super::kinds::*;
use super::reading::needed;
use super::run::{Run, Work};
use super::{Answer, DataOptions, Estimation, Input, Output};
use crate::data::{Frequency, thinned};
use crate::error::{Error, Result, refuse};
use crate::model::Family;
use crate::realization::Form;

/// Daily data with a real curve are estimated on their month ends, if they have so many.
const LEAST_MONTHS: usize = 36;

options! {
    /// Estimate a model on yields by maximum likelihood
    struct FitRequest {
        /// Yield files, which are merged; - is standard input
        data: Vec<Input> = input("DATA").positional().required(),
        /// Also show the matrices in this form, such as companion
        form: Option<Form> = form(),
        /// Add this many posterior draws, such as 2000, which forecasts and premia of the saved fit then use
        draws: Option<usize> = count(),
        output: Output = Group,
        /// Write an HTML report to this file
        report: Option<PathBuf> = path("FILE").under("Output"),
        estimation: Estimation = Group,
        options: DataOptions = Group,
    }
}

impl Work for FitRequest {
    fn answer(&self, run: &mut Run) -> Result<Answer> {
        let options = self.estimation.options();
        let estimator = options.estimator()?;
        if let Some(form) = &self.form {
            let Some(model) = options.continuous_model()? else {
                refuse!("--form applies to continuous-time models. Drop it, or drop --model.")
            };
            model.derive(form)?;
        }
        let (mut fit, panel) = self.estimation.fit(run, (&self.data, &self.options), |panel, macros| {
            // Errors of a real curve last for weeks, so on days it would outweigh the prices and the surveys.
            let is_thinned = !panel.inflation().is_empty()
                && self.options.read.frequency.is_none()
                && panel.frequency().step() < Frequency::Monthly.step();
            let months = is_thinned.then(|| thinned(panel, macros, Frequency::Monthly).ok()).flatten();
            Ok((estimator, months.filter(|own| own.dates().len() >= LEAST_MONTHS)))
        })?;
        // Whatever fails from here on, the fit is delivered.
        let step = fit.sample.as_ref().map(|own| own.frequency).filter(|&own| own != panel.frequency());
        let sample = step.map(|step| thinned(&panel, run.macros.as_ref(), step)).transpose()?;
        match self
            .draws
            .map(|draws| fit.with_draws(sample.as_ref().unwrap_or(&panel), draws, options.seed, &run.monitor))
        {
            Some(Ok(drawn)) => fit = drawn,
            Some(Err(Error::Cancelled)) => return Err(Error::Cancelled),
            Some(Err(error)) => run.shortfalls.push(error),
            None => {}
        }
        run.warn(fit.posterior.iter().flat_map(|posterior| fit.stated(&posterior.warnings)));
        let form =
            self.form.as_ref().and_then(|form| fit.in_form(form).map_err(|error| run.shortfalls.push(error)).ok());
        let fit = Arc::new(fit);
        let answer = Answer::Fit { fit: fit.clone(), form };
        let monitor = run.monitor.clone();
        run.afterwards = Some(Box::new(move |run| run.save("report", || fit.page_with(&panel, &monitor)?.to_html())));
        Ok(answer)
    }
}

options! {
    /// Print the summary of a saved fit or calibration
    struct ShowRequest {
        /// A file from `hjmkit fit -o` or `hjmkit calibrate -o`
        fit: Option<Input> = input("FIT").positional().required(),
        /// Also show the matrices in this form, such as companion
        form: Option<Form> = form(),
        output: Output = Group,
    }
}

impl Work for ShowRequest {
    fn answer(&self, _: &mut Run) -> Result<Answer> {
        match (needed(&self.fit)?.opened()?, &self.form) {
            (Input::Calibration(own), None) => Ok(Answer::Calibration(own)),
            (Input::Fit(fit), form) => {
                Ok(Answer::Fit { form: form.as_ref().map(|form| fit.in_form(form)).transpose()?, fit })
            }
            _ => refuse!(
                "a calibration has no matrices of its own. For a form of its model, give it to `hjmkit derive` with --form."
            ),
        }
    }
}

options! {
    /// Rewrite a jsz fit in the companion form, or the other way round
    struct ConvertRequest {
        /// A file from `hjmkit fit -o`
        fit: Option<Input> = input("FIT").positional().required(),
        /// jsz or companion
        model: Option<Family> = choice("MODEL").required().with(|info| info.choices.clear()),
        output: Output = Group,
    }
}

impl Work for ConvertRequest {
    fn answer(&self, _: &mut Run) -> Result<Answer> {
        Ok(Arc::new(needed(&self.fit)?.fit()?.convert(*needed(&self.model)?)?).into())
    }
}

options! {
    /// Test one fit against another that nests it, by their likelihood ratio
    struct CompareRequest {
        /// A file from `hjmkit fit -o`
        fit: Option<Input> = input("FIT").positional().required(),
        /// Another, of the same data
        other: Option<Input> = input("OTHER").positional().required(),
        output: Output = Group,
    }
}

impl Work for CompareRequest {
    fn answer(&self, _: &mut Run) -> Result<Answer> {
        needed(&self.fit)?.fit()?.likelihood_ratio(&*needed(&self.other)?.fit()?).map(Answer::Test)
    }
}
