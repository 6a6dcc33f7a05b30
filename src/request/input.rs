//! What a request reads: a file, or the same thing in memory.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::calibrate::Calibration;
use crate::data::{Date, File, Panel, ReadOptions, Reading, Series, Survey, file_of};
use crate::error::{Error, Result, refuse};
use crate::estimate::Fit;
use crate::files::read_text;
use crate::realization::ModelFile;
use crate::sorting::Sort;

/// Dated numbers in memory.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Table {
    /// One for each row. A single curve needs none.
    pub dates: Vec<Date>,
    /// The labels of the columns.
    pub labels: Vec<String>,
    /// One row a date. `None` and NaN are missing values.
    pub rows: Vec<Vec<Option<f64>>>,
    /// How to read them as yields, where the request is silent.
    pub read: ReadOptions,
}

/// A file, or what stands for one.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Input {
    /// The path `-` is standard input. That of a table may be `FILE#SHEET!RANGE`.
    File(PathBuf),
    /// The text of a file.
    Text(String),
    /// Numbers that are read by the rules for files.
    Table(Arc<Table>),
    /// Yields that have been read.
    Panel(Arc<Panel>),
    /// A fit.
    Fit(Arc<Fit>),
    /// A calibration.
    Calibration(Arc<Calibration>),
    /// The yields of one sample of a study, or one of several fits, under its name.
    Sample(String, Vec<Input>),
}

/// What messages call a table in memory.
pub(super) const IN_MEMORY: &str = "the DataFrame";

impl Input {
    pub(super) fn path(&self) -> Option<&Path> {
        if let Input::File(path) = self { Some(path) } else { None }
    }

    pub(super) fn files(&self) -> Vec<PathBuf> {
        match self {
            Input::Sample(_, all) => all.iter().flat_map(Input::files).collect(),
            _ => Vec::from_iter(self.path().map(file_of)),
        }
    }

    /// Whether it looks like a fit or a calibration, and not like data.
    pub(super) fn is_fit(&self) -> bool {
        match self {
            Input::Sample(_, all) => all.iter().any(Input::is_fit),
            _ => matches!(self, Input::Fit(_) | Input::Calibration(_)) || self.path().is_some_and(Fit::is_file),
        }
    }

    pub(super) fn wrong<T>(&self, wanted: &str) -> Result<T> {
        refuse!("{wanted} must stand here. Check the order and the kind of the arguments.")
    }

    /// The text of a fit or a calibration, and what messages call it.
    fn stored(&self, kind: &str) -> Result<(String, String)> {
        match self {
            Input::File(path) => Ok((read_text(path)?, path.display().to_string())),
            Input::Text(text) => Ok((text.clone(), kind.into())),
            Input::Fit(fit) => Ok((fit.to_json(), "fit".into())),
            Input::Calibration(own) => Ok((own.to_json(), "calibration".into())),
            _ => self.wrong(&format!("a {kind}")),
        }
    }

    /// The fit that this is or holds.
    pub fn fit(&self) -> Result<Arc<Fit>> {
        let Input::Fit(fit) = self else {
            return self.stored("fit").and_then(|own| Fit::parse(&own.0, &own.1)).map(Arc::new);
        };
        Ok(fit.clone())
    }

    /// The calibration that this is or holds.
    pub fn calibration(&self) -> Result<Arc<Calibration>> {
        let Input::Calibration(own) = self else {
            return self.stored("calibration").and_then(|own| Calibration::parse(&own.0, &own.1)).map(Arc::new);
        };
        Ok(own.clone())
    }

    /// The fit or the calibration in a file, which is read once.
    pub(super) fn opened(&self) -> Result<Input> {
        if let Input::Fit(_) | Input::Calibration(_) = self {
            return Ok(self.clone());
        }
        Ok(match self.stored("fit")? {
            (text, place) if ModelFile::is_calibration(&text) => {
                Input::Calibration(Calibration::parse(&text, &place)?.into())
            }
            (text, place) => Input::Fit(Fit::parse(&text, &place)?.into()),
        })
    }

    /// The bytes of a table, which is `wanted`.
    pub(super) fn file(&self, wanted: &str) -> Result<File<'_>> {
        match self {
            Input::File(path) => File::open(path),
            Input::Text(text) => Ok(File::of_bytes(IN_MEMORY, text.as_bytes())),
            _ => self.wrong(wanted),
        }
    }

    /// The named `columns` of dated numbers that are not yields, or else all.
    pub(super) fn series(&self, columns: &[String], options: &ReadOptions) -> Result<Series> {
        let Table { dates, labels, rows, .. } = match self {
            Input::Table(table) if table.rows.iter().all(|row| row.len() == table.labels.len()) => &**table,
            _ => return Series::of_file(&self.file("dated series")?, columns, &options.beside()),
        };
        let find = |name: &String| {
            let like = || labels.iter().position(|own| own.eq_ignore_ascii_case(name));
            let missing =
                || Error::input(IN_MEMORY, format!("there is no series {name:?}. Choose from {}.", labels.join(", ")));
            labels.iter().position(|own| own == name).or_else(like).ok_or_else(missing)
        };
        let kept: Vec<usize> =
            if columns.is_empty() { labels } else { columns }.iter().map(find).collect::<Result<_>>()?;
        let mut dated: Vec<(Date, Vec<_>)> =
            dates.iter().zip(rows).map(|(&date, row)| (date, kept.iter().map(|&j| row[j]).collect())).collect();
        dated.sort_on(&|row| row.0);
        let (dates, values) = dated.into_iter().unzip();
        Series::new(dates, kept.iter().map(|&j| labels[j].clone()).collect(), values).map(|own| own.screened(IN_MEMORY))
    }

    /// The tables of surveys.
    pub(super) fn surveys(all: &[Input], options: &ReadOptions) -> Result<Vec<Series>> {
        let tables = |own: &Input| match own {
            Input::Table(_) => Ok(vec![own.series(&[], options)?]),
            _ => Survey::tables_of(own.file("surveys")?, &options.beside()),
        };
        Ok(all.iter().map(tables).collect::<Result<Vec<_>>>()?.concat())
    }

    /// The yields of several files, which are merged, or of one table.
    pub(super) fn yields(all: &[Input], options: &ReadOptions) -> Result<Reading> {
        match (all, all.iter().map(Input::path).collect::<Option<Vec<_>>>()) {
            (_, Some(paths)) => options.read(&paths),
            ([Input::Table(own)], _) => options.or(&own.read).read_table(IN_MEMORY, &own.labels, &own.dates, &own.rows),
            ([Input::Text(text)], _) => options.read_bytes(IN_MEMORY, text.as_bytes()),
            ([Input::Panel(panel)], _) => options.narrow(Panel::clone(panel)),
            _ => all[0].wrong("files of yields, or one table of them,"),
        }
    }

    /// Whether it is a file that is no workbook, or is in memory. What a pipe holds is not known before it is read.
    pub(super) fn lacks_sheets(&self) -> bool {
        let starts_as_text =
            |file: &Path| file.is_file() && std::fs::read(file).is_ok_and(|bytes| !crate::data::is_workbook(&bytes));
        self.path().is_none_or(|name| starts_as_text(&file_of(name)))
    }
}
