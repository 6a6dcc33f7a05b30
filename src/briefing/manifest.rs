//! `briefing.json`: what became of each model of a folder, and the yields by which its data are known again.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::data::{Date, Frequency, Panel, Tenor};
use crate::error::{Error, Result, Warning, WarningKind};
use crate::files::read_text;

pub(super) const MANIFEST: &str = "briefing";
const FORMAT_VERSION: u64 = 1;

/// The yields have been revised if one moves by the first gap. They are of another curve if half of them move by the second.
const GAPS: (f64, f64) = (1e-4, 0.001);

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Fate {
    /// With a hash of its file.
    Kept(String),
    /// With the reason.
    Failed(String),
    NotNeeded,
}

/// By the checksum of each fit that has been judged, why it is left out if it is.
pub(super) type Verdicts = BTreeMap<String, Option<String>>;

#[derive(Serialize, Deserialize)]
pub(super) struct Manifest {
    format_version: u64,
    pub models: BTreeMap<String, Fate>,
    pub verdicts: Verdicts,
    /// The longest maturity of the estimation, and its yields.
    maturity: f64,
    yields: BTreeMap<Date, f64>,
}

/// Whether this is the manifest of a folder, and so no fit.
pub(crate) fn is_manifest(file: &Path) -> bool {
    file.ends_with(format!("{MANIFEST}.json")) && Manifest::read(Some(file)).is_ok_and(|own| !own.yields.is_empty())
}

impl Manifest {
    /// An empty one if there is no such file.
    pub fn read(file: Option<&Path>) -> Result<Manifest> {
        let Some(file) = file.filter(|file| file.exists()) else {
            let (models, verdicts, yields) = Default::default();
            return Ok(Manifest { format_version: FORMAT_VERSION, models, verdicts, maturity: 0.0, yields });
        };
        let text = read_text(file)?;
        let version =
            serde_json::from_str::<serde_json::Value>(&text).ok().and_then(|tree| tree["format_version"].as_u64());
        if let Some(newer) = version.filter(|&own| own > FORMAT_VERSION) {
            return Err(Error::input(
                file.display(),
                format!(
                    "its format version {newer} is newer than this hjmkit reads ({FORMAT_VERSION}). Upgrade hjmkit."
                ),
            ));
        }
        serde_json::from_str(&text).map_err(|error| {
            Error::input(
                file.display(),
                format!("this is not the record of a briefing's fits: {error}. Move it away, or choose another --dir."),
            )
        })
    }

    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("its keys are text") + "\n"
    }

    /// Notes the data of an estimation, unless it knows those of an earlier one that still `holds`.
    pub fn remember(&mut self, sample: &Panel, holds: bool) {
        if self.yields.is_empty() || !holds {
            let j = sample.maturities().len() - 1;
            self.maturity = sample.maturities()[j];
            self.yields =
                sample.dates().iter().zip(sample.yields()).filter_map(|(&date, row)| Some((date, row[j]?))).collect();
        }
    }

    /// Refuses another curve, and a maturity past those of the fits. Returns whether the data are known to be those of the
    /// fits, and a warning if they are not or were revised.
    pub fn check(&self, folder: &Path, panel: &Panel, longest: f64) -> Result<(bool, Option<Warning>)> {
        if self.yields.is_empty() {
            return Ok((true, None));
        }
        let (dates, tenor) = (panel.dates(), Tenor::from_years(self.maturity));
        let refusal = |cause: String| {
            Error::input(folder.display(), format!("{cause}. Choose another --dir, or give --refit to replace them."))
        };
        if longest > self.maturity + 1e-6 {
            return Err(refusal(format!(
                "the kept fits end at {tenor}, and this briefing reaches {}",
                Tenor::from_years(longest)
            )));
        }
        // Monthly files differ in the day that they give a month.
        let is_slow = panel.frequency().step() >= Frequency::Monthly.step();
        let day = |date: &Date| if is_slow { date.last_of_month() } else { *date };
        let gap = |(date, rate): (&Date, &f64)| {
            let t = dates.binary_search_by_key(&day(date), day).ok()?;
            Some(((panel.yields()[t][panel.column(self.maturity)?]? - rate).abs(), *date))
        };
        let gaps = Vec::from_iter(self.yields.iter().filter_map(gap));
        let doubt = |message: String| Some(Warning::new(WarningKind::Data, message));
        let Some(&(gap, date)) = gaps.iter().max_by(|a, b| a.0.total_cmp(&b.0)) else {
            return Ok((
                false,
                doubt(format!(
                    "these data have none of the {tenor} yields on which the kept fits were estimated, so nothing shows that they are of the same curve. No model is added to the folder. Give the whole history."
                )),
            ));
        };
        let found = format!(
            "the {tenor} yield of {date} is {:.0} basis points from that on which the kept fits were estimated",
            1e4 * gap
        );
        if 2 * gaps.iter().filter(|own| own.0 > GAPS.1).count() > gaps.len() {
            return Err(refusal(format!("{found}, and most others differ too, so they are of other data")));
        }
        Ok((
            true,
            doubt(format!("{found}. If the data were revised, --refit estimates them again.")).filter(|_| gap > GAPS.0),
        ))
    }
}
