//! What a study fits, and on which data.

use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::data::{File, Panel, ReadOptions, Reading, Series, Survey, Tenor, file_of, period};
use crate::error::{Error, Result, Warning};
use crate::estimate::{BlockMaxima, Estimator, Fit, MethodOptions, Specification};
use crate::model::Bounds;
use crate::observation::LowerBound;

/// The plan of a study, as its TOML file has it. Start from the default, and change the fields that differ.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Plan {
    /// The version of the format, which is 1.
    pub format_version: u64,
    /// The number of factors, which is also the number of roots. The default is 3.
    pub factors: usize,
    /// Every block vector with up to this many states is fitted. The default is three more than the factors.
    pub max_states: Option<usize>,
    /// More models: block vectors such as `2,1,1,1`, catalogue names, model files, or `acm`.
    pub models: Vec<String>,
    /// Whether the VAR(4) and the VARMA(1,1) are fitted too. They are by default.
    pub benchmarks: bool,
    /// The horizons of the yield forecasts. The default is those of 1, 3, 6 and 12 months that are whole time steps.
    pub horizons: Vec<String>,
    /// The seed of every search.
    pub seed: u64,
    /// The number of starts of each model. By default a search goes on while it gains.
    pub starts: Option<usize>,
    /// The bounds of every fit.
    pub bounds: Bounds,
    /// The errors, the prior and the restrictions of every fit.
    pub method: MethodOptions,
    /// How to read every file.
    pub read: ReadOptions,
    /// Re-estimation after the split. By default there is none.
    pub rolling: Option<Rolling>,
    /// The samples.
    pub data: Vec<Dataset>,
    /// The folder in which relative data files are sought. [`Plan::load`] sets it to that of the plan.
    #[serde(skip)]
    pub data_folder: PathBuf,
    #[serde(skip)]
    pub(super) model_folder: PathBuf,
}

impl Default for Plan {
    fn default() -> Plan {
        Plan {
            format_version: 1,
            factors: 3,
            max_states: None,
            models: Vec::new(),
            benchmarks: true,
            horizons: Vec::new(),
            seed: 0,
            starts: None,
            bounds: Bounds::default(),
            method: MethodOptions::default(),
            read: ReadOptions::default(),
            rolling: None,
            data: Vec::new(),
            data_folder: PathBuf::new(),
            model_folder: PathBuf::new(),
        }
    }
}

/// One sample of a study.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Dataset {
    /// The yield file.
    pub file: PathBuf,
    /// Its name in tables. The default is that of the file.
    pub name: Option<String>,
    /// The last period in sample, such as `1994-04`. The default keeps the last third of the dates out.
    pub split: Option<String>,
    /// How to read this file, where that differs from the plan.
    #[serde(default)]
    pub read: ReadOptions,
    /// Files of survey forecasts, which every model but acm then observes beside the yields.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub survey: Vec<PathBuf>,
    /// Their columns. See [`Panel::with_surveys`].
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub survey_columns: Vec<String>,
    /// See [`Estimator::survey_errors`](crate::estimate::Estimator::survey_errors).
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub survey_errors: Vec<f64>,
    /// Surveys that have been read already.
    #[serde(skip)]
    pub(crate) survey_tables: Vec<Series>,
    /// Yields that are in memory, in place of the file.
    #[serde(skip)]
    reading: Option<Reading>,
}

/// How models are estimated again as the data after the split come in.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Rolling {
    /// The length of the window, such as `10y`. By default the window expands.
    pub window: Option<String>,
    /// The number of dates from one estimation to the next. The default is 1.
    pub every: usize,
    /// One in this many estimations is a fresh search; the others start from the last. The default is 36, and 0 means none.
    pub search_every: usize,
}

impl Default for Rolling {
    fn default() -> Rolling {
        Rolling { window: None, every: 1, search_every: 36 }
    }
}

/// A dataset that has been read.
pub(super) struct Sample {
    pub name: String,
    pub panel: Panel,
    pub survey_errors: Vec<f64>,
    /// How many dates are in sample.
    pub split: usize,
    pub horizons: Vec<f64>,
    /// The time steps of a rolling window.
    pub window: Option<usize>,
    pub reading: String,
    pub warnings: Vec<Warning>,
}

impl Sample {
    /// The fit to some dates. The regressions of acm have no use for surveys.
    pub fn fit(&self, estimator: Estimator, rows: Range<usize>, known: &BlockMaxima) -> Result<Fit> {
        match estimator.specification {
            Specification::Acm(_) => estimator.fit(&self.panel.rows(rows).observing(Vec::new())),
            _ => estimator.survey_errors(&self.survey_errors).fit_after(&self.panel.rows(rows), known),
        }
    }
}

impl Dataset {
    /// The whole of a file, with the default name and split.
    pub fn new(file: impl Into<PathBuf>) -> Dataset {
        Dataset { file: file.into(), ..Dataset::default() }
    }

    /// Yields that have been read already. No option of reading applies to them.
    pub fn of_reading(name: &str, reading: Reading) -> Dataset {
        Dataset { name: Some(name.into()), reading: Some(reading), ..Dataset::new("") }
    }

    fn label(&self) -> String {
        self.name.clone().unwrap_or_else(|| {
            let whole = self.file.file_name().unwrap_or_default().to_string_lossy();
            let stem = self.file.file_stem().unwrap_or_default().to_string_lossy();
            // Two sheets of one workbook are two samples.
            let sheet = whole
                .split_once('#')
                .filter(|own| own.0.contains('.'))
                .map(|own| own.1.split('!').next().unwrap_or_default());
            sheet.filter(|_| !stem.contains('#')).map_or(stem.to_string(), |sheet| format!("{stem} {sheet}"))
        })
    }
}

/// A length of time as a number of the panel's steps.
fn whole_steps(text: &str, panel: &Panel, place: &str) -> Result<usize> {
    let (years, step) = (text.parse::<Tenor>()?.years(), panel.frequency().step());
    match years > 0.0 && crate::model::is_multiple(years, step) {
        true => Ok((years / step).round() as usize),
        false => {
            Err(Error::input(place, format!("{text} must be a positive, whole number of {} steps", panel.frequency())))
        }
    }
}

impl Plan {
    /// Reads a plan file. Its data and model files are sought beside it.
    pub fn load(path: impl AsRef<Path>) -> Result<Plan> {
        let (path, folder) = (path.as_ref(), path.as_ref().parent().unwrap_or(Path::new("")));
        let plan = Plan::parse(&crate::files::read_text(path)?, &path.display().to_string())?;
        Ok(Plan { data_folder: folder.into(), model_folder: folder.into(), ..plan })
    }

    /// Reads the text of a plan file.
    pub fn from_toml(text: &str) -> Result<Plan> {
        Plan::parse(text, "plan")
    }

    fn parse(text: &str, place: &str) -> Result<Plan> {
        let invalid = |error: toml::de::Error| Error::input(place, error.to_string().trim_end());
        match text.parse::<toml::Table>().map_err(invalid)?.get("format-version").and_then(toml::Value::as_integer) {
            None | Some(1) => toml::from_str(text).map_err(invalid),
            Some(other) => {
                Err(Error::input(place, format!("this hjmkit reads format version 1, not {other}. Upgrade hjmkit.")))
            }
        }
    }

    /// The data and model files that it names.
    pub(crate) fn files(&self) -> Vec<PathBuf> {
        let data = self
            .data
            .iter()
            .flat_map(|own| own.survey.iter().chain([&own.file]))
            .map(|file| file_of(&self.data_folder.join(file)))
            .chain(
                self.data
                    .iter()
                    .flat_map(|own| Vec::from_iter(self.reader_of(own).bonds.files().map(|file| file_of(file)))),
            );
        let bound =
            if let Some(LowerBound::File(file)) = &self.method.lower_bound { Some(file.as_path()) } else { None };
        let others = self.models.iter().map(Path::new).chain(bound);
        data.chain(others.map(|file| {
            Some(file_of(&self.model_folder.join(file))).filter(|own| own.is_file()).unwrap_or_else(|| file_of(file))
        }))
        .collect()
    }

    pub(super) fn samples(&self) -> Result<Vec<Sample>> {
        if self.data.is_empty() {
            return Err(Error::input(
                "data",
                "a study needs a yield file. Name one, or give a plan with a [[data]] table.",
            ));
        }
        if self.rolling.as_ref().is_some_and(|rolling| rolling.every == 0) {
            return Err(Error::input("every", "there must be at least one date from one estimation to the next"));
        }
        let labels: Vec<String> = self.data.iter().map(Dataset::label).collect();
        if let Some(i) = (1..labels.len()).find(|&i| labels[..i].contains(&labels[i])) {
            return Err(Error::input(
                "data",
                format!("two samples are called {:?}. Give each a name of its own in a plan.", labels[i]),
            ));
        }
        self.data.iter().map(|dataset| self.sample(dataset)).collect()
    }

    fn reader_of(&self, dataset: &Dataset) -> ReadOptions {
        let mut read = dataset.read.or(&self.read);
        read.bonds.files().for_each(|file| *file = self.data_folder.join(&file));
        read
    }

    fn sample(&self, dataset: &Dataset) -> Result<Sample> {
        let from_file = || self.reader_of(dataset).read(&[self.data_folder.join(&dataset.file)]);
        let (name, reading) = (dataset.label(), dataset.reading.clone().map_or_else(from_file, Ok)?);
        let (dates, step) = (reading.panel.dates(), reading.panel.frequency().step());
        let split = match period("split", dataset.split.as_deref())? {
            Some((_, last)) => dates.partition_point(|&date| date <= last),
            None => dates.len() - dates.len() / 3,
        };
        if split == 0 {
            return Err(Error::input(
                &name,
                format!("the split is before the first date, {}. Choose a later one.", dates[0]),
            ));
        }
        let usual = [1.0 / 12.0, 0.25, 0.5, 1.0].into_iter().filter(|&years| crate::model::is_multiple(years, step));
        let given = self.horizons.iter().map(|text| Ok(whole_steps(text, &reading.panel, "horizons")? as f64 * step));
        // All models and benchmarks of a study are compared on zero yields.
        let (mut panel, mut tables) = (reading.panel.clone().of_zero_yields(), dataset.survey_tables.clone());
        for file in &dataset.survey {
            tables.extend(Survey::tables_of(
                File::open(&self.data_folder.join(file))?,
                &dataset.read.or(&self.read).beside(),
            )?);
        }
        let bound =
            self.method.lower_bound.as_ref().map(|bound| bound.read(&self.model_folder, &self.read)).transpose()?;
        let mut warnings = [reading.warnings.clone(), bound.map(|own| own.1).unwrap_or_default()].concat();
        if !tables.is_empty() {
            let doubts;
            (panel, doubts) = panel.surveyed(&tables, &dataset.survey_columns)?;
            warnings.extend(doubts);
        } else if dataset.survey_columns.len() + dataset.survey_errors.len() > 0 {
            return Err(Error::input(
                &name,
                "--survey-columns and --survey-errors are those of surveys. Add --survey, or drop them.",
            ));
        }
        let window = self.rolling.as_ref().and_then(|rolling| rolling.window.as_ref());
        Ok(Sample {
            name,
            split,
            horizons: if self.horizons.is_empty() { usual.collect() } else { given.collect::<Result<_>>()? },
            window: window.map(|text| whole_steps(text, &reading.panel, "window")).transpose()?,
            reading: panel
                .survey_summary()
                .into_iter()
                .fold(reading.summary(), |own, surveys| format!("{own}; surveys {surveys}")),
            panel,
            survey_errors: dataset.survey_errors.clone(),
            warnings,
        })
    }
}
