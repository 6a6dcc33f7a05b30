//! The formats of results, and which of them the ending of a file promises.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::kinds::*;
use crate::choice::choice;
use crate::error::{Error, Result, refuse};

choice! {
    /// How a result is written.
    Format {
        /// Tables for people, in percent or basis points
        Text,
        /// Everything, with rates as decimals
        Json,
        /// The main table, in percent
        Csv,
        /// A LaTeX fragment
        Latex,
        /// A page with charts
        Html,
        /// A model file
        Toml,
        /// A picture
        Svg,
        /// A graph for Graphviz
        Dot,
        /// Python code
        Python,
        /// MATLAB and Octave code
        Matlab,
        /// R code
        R,
        /// Julia code
        Julia,
        /// Rust code
        Rust,
/// An Excel workbook
Xlsx, } }

/// The endings of each format, in their order. They name it too.
const ENDINGS: &str = "txt text, json, csv, tex latex, html htm, toml, svg, dot gv, py python, m matlab octave, r, jl julia, rs rust, xlsx";
/// Those of other files that are no text. Any other ending promises nothing.
const BINARY: &str = "xls xlsm xlsb ods dta sav sas7bdat wf1 mat rds rda rdata npy npz pkl parquet feather arrow h5 \
                      ipynb pdf doc docx rtf odt pptx png jpg jpeg gif eps zip gz xz bz2 zst";

impl Format {
    fn endings(self) -> impl Iterator<Item = &'static str> {
        ENDINGS.split(", ").nth(self as usize).unwrap_or_default().split(' ')
    }

    fn named(name: &str) -> Result<Format> {
        let place = ENDINGS.split(", ").position(|all| all.split(' ').any(|own| own.eq_ignore_ascii_case(name)));
        let usual = place.and_then(|place| {
            ENDINGS.split(", ").nth(place)?.split(' ').find_map(|own| serde_json::from_value(own.into()).ok())
        });
        usual.ok_or_else(|| {
            Error::Impossible(format!("{name:?} is no format. Choose one such as text, json, csv or latex."))
        })
    }

    /// The one of `formats` that has this name or ending, in any case.
    fn among(formats: &[Format], name: &str) -> Option<Format> {
        formats.iter().copied().find(|own| own.endings().any(|ending| ending.eq_ignore_ascii_case(name)))
    }

    /// The one of `formats` that the ending of `file` asks for.
    pub(super) fn of_file(file: &Path, formats: &[Format]) -> Option<Format> {
        Format::among(formats, file.extension()?.to_str()?)
    }

    /// Whether the ending of `file` promises something else than one of `formats`. All are text, so `.txt` suits any.
    pub(super) fn belies(file: &Path, formats: &[Format]) -> bool {
        let ending = file.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let is_known = [ENDINGS, BINARY].iter().flat_map(|all| all.split([' ', ','])).any(|own| own == ending);
        is_known && !ending.is_empty() && Format::among(&[formats, &[Format::Text]].concat(), &ending).is_none()
    }

    /// Refuses such a file for the option `flag`.
    pub(super) fn check_ending(flag: &str, file: &Path, formats: &[Format]) -> Result<()> {
        if Format::belies(file, formats) {
            let usual = Vec::from_iter(formats.iter().filter_map(|own| own.endings().next())).join(" or .");
            refuse!("{}: {flag} does not write the format of this ending. End the name with .{usual}.", file.display());
        }
        Ok(())
    }

    pub(super) fn refusal(name: &str, formats: &[Format]) -> Error {
        let listed = Vec::from_iter(formats.iter().map(Format::to_string)).join(", ");
        Error::input("--format", format!("this result is not exported as {name}. Choose from {listed}."))
    }
}

options! {
    /// Where a result goes, and how it is written.
    struct Output "Output" {
        /// Write the result to this file in place of standard output, which is -
        file: Option<PathBuf> = path("FILE").with(|info| info.name = "output".into()),
        /// How to write the result [default: by the ending of --output, else the first of these]
        format: Option<Format> = each("FORMAT", |value| Format::named(&value.text()?)),
    }
}
