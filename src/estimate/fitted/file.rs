//! Reading and writing a fit file.

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;

use super::fit::Fit;
use super::parameters::Parameters;
use super::record::{Estimate, FORMAT_VERSION, FitRecord};
use crate::error::{Error, Result, Warning, WarningKind};
use crate::model::Family;

impl Fit {
    /// Reads a fit file.
    pub fn load(path: impl AsRef<Path>) -> Result<Fit> {
        Fit::parse(&crate::files::read_text(path.as_ref())?, &path.as_ref().display().to_string())
    }

    /// Whether a file looks like a fit, and not like data.
    pub fn is_file(path: impl AsRef<Path>) -> bool {
        let path = path.as_ref();
        let first = || {
            BufReader::new(File::open(path).ok()?).bytes().map_while(Result::ok).take(4096).find(u8::is_ascii_graphic)
        };
        path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("json"))
            || (path.is_file() && first() == Some(b'{'))
    }

    /// Reads the text of a fit file. Only `format_version`, `family` and `parameters` are needed.
    pub fn from_json(text: &str) -> Result<Fit> {
        Fit::parse(text, "fit")
    }

    /// Writes the fit file. An earlier file at `path` survives a failure.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        crate::write_atomically(path, self.to_json())
    }

    /// The text of the fit file.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(&self.record).expect("a record has only string keys") + "\n"
    }

    pub(crate) fn parse(text: &str, place: &str) -> Result<Fit> {
        let damaged = |problem: &dyn std::fmt::Display| {
            Error::input(place, format!("this is no fit file, or it is damaged: {problem}. Run `hjmkit fit` again."))
        };
        if text.trim_start().starts_with(|c| c != '{') {
            return Err(Error::input(
                place,
                "this is no fit file, which is the JSON that `hjmkit fit -o` writes. Name the fit before the data.",
            ));
        }
        let tree: serde_json::Value = serde_json::from_str(text).map_err(|e| damaged(&e))?;
        if tree["kind"] == "calibration" {
            return Err(Error::input(
                place,
                "this is a calibration, which has no historical dynamics. It serves price, derive, simulate and show. Run `hjmkit fit` for a fit.",
            ));
        }
        match tree["format_version"].as_u64() {
            Some(1..=FORMAT_VERSION) => {}
            Some(newer) if newer > FORMAT_VERSION => {
                return Err(Error::input(
                    place,
                    format!(
                        "its format version {newer} is newer than this hjmkit reads ({FORMAT_VERSION}). Upgrade hjmkit."
                    ),
                ));
            }
            _ => return Err(damaged(&"it has no valid format_version")),
        }
        let record: FitRecord = serde_json::from_str(text).map_err(|e| damaged(&e))?;
        if (record.family == Family::Hjm) != matches!(record.parameters, Parameters::Hjm(_))
            || (record.family == Family::Acm) != matches!(record.parameters, Parameters::Acm(_))
        {
            return Err(damaged(&"its parameters are not those of its family"));
        }
        Fit::compile(record).and_then(Fit::without_stale_results).map_err(|e| damaged(&e.text().trim_end_matches('.')))
    }

    /// Drops the results of the estimation if the parameters have been edited since.
    fn without_stale_results(mut self) -> Result<Fit> {
        let is_edited = match (&self.checksum, &self.regular, &self.parameters) {
            (Some(checksum), ..) => *checksum != self.model_checksum(),
            (_, Some(regular), Parameters::Hjm(parameters)) => !regular.stands_for(parameters),
            _ => {
                !self.estimates.is_empty()
                    && !self.estimates.iter().map(|e| (e.name.clone(), e.value)).eq(self.with_derived_keys().flatten())
            }
        };
        if !is_edited {
            return Ok(self);
        }
        let (system, edited) = (self.system()?, self.with_derived_keys());
        let message = "the parameters in this file were edited after the fit, so its likelihood and standard errors are left out. `hjmkit filter` gives the new likelihood.";
        let stored = edited.stored();
        let mut record = FitRecord {
            format_version: edited.format_version,
            release: edited.release,
            method: edited.method,
            warnings: vec![Warning::new(WarningKind::Other, message)],
            components: edited.components,
            first_state: edited.first_state,
            sample: edited.sample,
            historical_roots: edited.historical_roots,
            risk_neutral_roots: edited.risk_neutral_roots,
            ..FitRecord::bare(edited.family, edited.model, edited.parameters, edited.settings)
        };
        record.store(stored);
        record.representation = self.conditional_mean(&system);
        record.estimates = record.flatten().into_iter().map(Estimate::bare).collect();
        self.record = record;
        Ok(self)
    }

    /// The record, with the keys that only repeat other parameters worked out again.
    fn with_derived_keys(&self) -> FitRecord {
        let mut record = self.record.clone();
        match (&mut record.parameters, self.point()) {
            (Parameters::Hjm(own), Some((hjm, point))) => {
                let again = hjm.parameters(&point).map_or((None, None), |again| (again.phi, again.paper_lambda1));
                // What differs only by rounding is no edit.
                if !own.phi.zip(again.0).is_some_and(|(old, new)| (old - new).abs() < 1e-7 * old.abs())
                    || self.checksum.is_some()
                {
                    (own.phi, own.paper_lambda1) = again;
                }
                if hjm.blocks.is_some() {
                    own.named = hjm.free_names(&own.k, &own.omega);
                } else if hjm.model.equations.is_some() {
                    own.named = hjm.parameters(&point).map_or(own.named.clone(), |again| again.named);
                }
            }
            (Parameters::Discrete(own), _) => own.refresh_long_run_rate(),
            _ => {}
        }
        record
    }
}
