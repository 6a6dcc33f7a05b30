//! Survey forecasts of yields and of inflation, and the date of a panel on which each is first known.

use std::path::Path;

use jiff::ToSpan;

use super::series::{Series, without_flags};
use crate::data::cells::{File, choices, quoted, some_of, workbook};
use crate::data::tables::{warnings, without_unit};
use crate::data::{Date, Panel, ReadOptions, Survey, Tenor, Unit};
use crate::error::{Error, Result, Warning, refuse};
use crate::numeric::median;
use crate::sorting::Sort;

/// The series of the Survey of Professional Forecasters that are used unless others are chosen. They are the nearest
/// to those of Kim and Orphanides (2012). Neighbouring quarters would add little, since they share their errors.
const USUAL: [&str; 3] = ["TBILL4", "TBILL6", "BILL10"];

/// Beside a real curve these are used too, as by D'Amico, Kim and Wei (2018): inflation over one year and over ten.
const USUAL_OF_INFLATION: [&str; 4] = [NEXT_YEAR, "CPI10", "INFCPI1YR", "INFCPI10YR"];

/// The mean of the four quarters `CPI3` to `CPI6`, which their file does not have.
const NEXT_YEAR: &str = "CPI1YR";

/// The sheets of the Philadelphia Fed's workbooks that hold yields, or the inflation of consumer prices.
const SHEETS: [&str; 7] = ["TBILL", "BILL10", "TBOND", "BOND10", "CPI", "CPI5YR", "CPI10"];

/// Its surveys that came out after the middle month of their quarter, each with the months of the delay.
const LATE: [(i16, i8, i32); 6] = [(1990, 2, 3), (1993, 1, 1), (1993, 2, 1), (1996, 1, 1), (2019, 1, 1), (2026, 1, 1)];

const MOST_SURVEYS: usize = 30;

#[derive(Clone, Copy, PartialEq)]
enum Basis {
    Continuous,
    /// The discount rate of a 91-day bill, in a year of 360 days.
    Discount,
    SemiAnnual,
    /// Only inflation is forecast so.
    Annual,
}

impl Basis {
    fn continuous(self, rate: f64) -> f64 {
        match self {
            Basis::Continuous => rate,
            Basis::Discount => -(-rate * 91.0 / 360.0).ln_1p() * 365.0 / 91.0,
            Basis::Annual => rate.ln_1p(),
            Basis::SemiAnnual => 2.0 * (0.5 * rate).ln_1p(),
        }
    }
}

/// The maturity, the two horizons and the basis that a header gives. The Philadelphia Fed numbers the quarter of a
/// survey 2, and that quarter ends a month after the survey is dated.
fn question(name: &str) -> Option<([f64; 3], Basis)> {
    let name = &without_unit(name);
    let years = |text: &str| text.parse().ok().map(Tenor::years);
    let of_inflation = |start: f64, end: f64| (start >= 0.0).then_some(([end - start, start, end], Basis::Annual));
    if let Some((maturity, horizons)) = name.split_once('@') {
        let horizons = &*horizons.replace(':', "..");
        let (start, end) = horizons.split_once("..").unwrap_or((horizons, horizons));
        if maturity.trim().eq_ignore_ascii_case("inflation") {
            let end = years(end)?;
            return of_inflation(if horizons.contains("..") { years(start)? } else { end - 1.0 }, end);
        }
        return Some(([years(maturity)?, years(start)?, years(end)?], Basis::Continuous));
    }
    let upper = name.trim().to_uppercase();
    match upper.strip_prefix("INF").unwrap_or(&upper).strip_prefix("CPI") {
        Some("1YR") => return of_inflation(0.0, 1.0),
        Some("5YR") => return of_inflation(0.0, 5.0),
        Some("10" | "10YR") => return of_inflation(0.0, 10.0),
        // The mean prices of one quarter over those of the last, whose middle is the date of the survey.
        Some(quarter) => {
            let start =
                quarter.parse::<u8>().ok().filter(|own| (3..=6).contains(own)).map(|own| f64::from(own - 3) / 4.0)?;
            return of_inflation(start, start + 0.25);
        }
        None => {}
    }
    let (stem, number) = upper.split_at(upper.find(|c: char| c.is_ascii_digit())?);
    let (maturity, basis) = if stem.ends_with("BILL") { (0.25, Basis::Discount) } else { (10.0, Basis::SemiAnnual) };
    match (stem, number.parse::<u8>().ok()?) {
        ("BILL" | "BOND", 10) => Some(([maturity, 0.0, 10.0], basis)),
        ("TBILL" | "TBOND", number @ 3..=6) => {
            let start = f64::from(3 * number - 8) / 12.0;
            Some(([maturity, start, start + 0.25], basis))
        }
        _ => None,
    }
}

/// The end of the month in which the Survey of Professional Forecasters of this date's quarter came out. `None` for
/// one that came out with the next.
fn published(date: Date) -> Option<Date> {
    let quarter = (date.month() + 2) / 3;
    let delay = LATE.iter().find(|late| (late.0, late.1) == (date.year(), quarter)).map_or(0, |late| late.2);
    let middle = Date::new(date.year(), 3 * quarter - 1, 1).ok().filter(|_| delay < 3)?;
    Some(middle.saturating_add(delay.months()).last_of_month())
}

/// Whether a column has a name of the Philadelphia Fed's, and so its dates.
fn is_published(name: &str) -> bool {
    !name.contains('@') && question(name).is_some()
}

/// `table` with the forecasts of the next year, if it has those of its quarters.
fn with_next_year(mut table: Series) -> Series {
    let column = |name: &str| table.names.iter().position(|own| own.trim().eq_ignore_ascii_case(name));
    let quarters: Option<Vec<usize>> = ["CPI3", "CPI4", "CPI5", "CPI6"].into_iter().map(column).collect();
    if let Some(quarters) = quarters.filter(|_| column(NEXT_YEAR).is_none()) {
        table.names.push(NEXT_YEAR.into());
        table.values.iter_mut().for_each(|row| row.push(quarters.iter().map(|&j| Some(row[j]? / 4.0)).sum()));
    }
    table
}

/// What turns forecasts of inflation of this `size` into decimals. Between low inflation in percent and high inflation in
/// decimals, the price index of `panel` decides.
fn per_unit_of_inflation(unit: Option<Unit>, size: f64, panel: &Panel) -> Option<f64> {
    let seen = || Some(median(panel.inflation().prices.as_ref()?.cells(panel).into_iter().flatten()));
    match (unit, size) {
        (Some(Unit::BasisPoints), _) => Some(1e4),
        (Some(Unit::Percent), _) | (None, 0.6..) => Some(100.0),
        (Some(_), _) | (None, ..0.04) => Some(1.0),
        _ => seen().map(|seen| if seen > 0.4 * size { 1.0 } else { 100.0 }),
    }
}

fn root_mean_square(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value * value, count + 1.0));
    (sum / count).sqrt()
}

impl Survey {
    /// The tables of a file of surveys: its only one, or the sheets of yields in a workbook of the Philadelphia Fed.
    pub fn read_tables(path: impl AsRef<Path>) -> Result<Vec<Series>> {
        Survey::tables_of(File::open(path.as_ref())?, &ReadOptions::default().beside()).map_err(without_flags)
    }

    pub(crate) fn tables_of(mut file: File, options: &ReadOptions) -> Result<Vec<Series>> {
        let mut sheets: Vec<Option<String>> =
            workbook::sheets(&file.name, &file.bytes)?.into_iter().map(Some).collect();
        let is_known = |sheet: &String| SHEETS.iter().any(|known| sheet.eq_ignore_ascii_case(known));
        sheets.retain(|sheet| sheet.as_ref().is_some_and(is_known) && file.sheet.is_none() && options.sheet.is_none());
        sheets.extend(sheets.is_empty().then(|| file.sheet.clone()));
        let table = |sheet| {
            file.sheet = sheet;
            Series::of_file(&file, &[], options)
        };
        sheets.into_iter().map(table).collect()
    }

    /// What a header asks about, in words.
    pub(crate) fn question(name: &str) -> Option<String> {
        let (times, basis) = question(name)?;
        let [maturity, start, end] = times.map(Tenor::from_years);
        Some(match basis {
            Basis::Annual => format!("inflation from {start} to {end} ahead"),
            _ if start == end => format!("the {maturity} yield in {start}"),
            _ => format!("the {maturity} yield on average from {start} to {end} ahead"),
        })
    }

    /// Names the columns that are not used. The Philadelphia Fed's files have many, by design.
    pub(crate) fn unread(table: &Series, is_used: &dyn Fn(&str) -> bool) -> Vec<Warning> {
        let is_published = table.names.iter().any(|name| is_published(name));
        let lost =
            Vec::from_iter(table.names.iter().filter(|name| !is_used(name) && !is_published).map(|name| quoted(name)));
        let doubt =
            || format!("{}: left out, as they are not named like 3m@12m: {}", table.account.name, some_of(&lost));
        warnings((!lost.is_empty()).then(doubt))
    }

    /// Column `j` of `table`, in the unit that suits the yields of `panel`.
    fn of_column(table: &Series, j: usize, panel: &Panel) -> Result<Survey> {
        let name = if table.unit(&table.names[j]).is_some() {
            without_unit(&table.names[j])
        } else {
            table.names[j].trim().into()
        };
        let refusal = |problem: &str| Error::input(format!("--survey, column {}", quoted(&name)), problem);
        let ([maturity, start, end], basis) = question(&name).ok_or_else(|| {
            refusal(
                "this names no forecast. Write 3m@12m for the 3-month yield in a year, or 3m@0m..10y for its mean over \
                 ten. Of the Philadelphia Fed's columns, TBILL3 to TBILL6, BILL10, TBOND3 to TBOND6 and BOND10 are read. Inflation is inflation@0y..10y, or inflation@2y for the year that ends then, or CPI3 to CPI6, CPI1YR, CPI5YR or CPI10.",
            )
        })?;
        let of_inflation = basis == Basis::Annual;
        let dated = |date: Date| if is_published(&name) { published(date) } else { Some(date) };
        let rows = table.dates.iter().zip(&table.values);
        let forecasts = rows.filter_map(|(&date, row)| Some((dated(date)?, row[j]?))).collect();
        let mut survey = Survey { name: name.clone(), of_inflation, maturity, start, end, forecasts };
        survey.check()?;
        let pairs =
            || panel.cells_of(&survey).into_iter().zip(panel.yields()).filter_map(|(cell, row)| Some((cell?, row)));
        let yields = root_mean_square(pairs().flat_map(|(_, row)| row.iter().flatten().copied()));
        let size = root_mean_square(pairs().map(|(forecast, _)| forecast));
        let ratio = size / yields;
        let per_unit = match ratio {
            _ if of_inflation && !ratio.is_nan() => {
                let unit = if is_published(&name) { Some(Unit::Percent) } else { table.unit(&table.names[j]) };
                per_unit_of_inflation(unit, size, panel).ok_or_else(|| {
                    refusal("these may be percent or decimals. Write them in percent, and end the header with (%).")
                })?
            }
            800.0..80_000.0 if table.unit(&table.names[j]) == Some(Unit::BasisPoints) => 1e4,
            _ if basis != Basis::Continuous && ratio > 8.0 || (8.0..800.0).contains(&ratio) => 100.0,
            0.0..4.0 => 1.0,

            _ if ratio.is_nan() => {
                return Err(refusal(
                    "no forecast falls among the dates of the yields. Check the dates of both, or leave it out with --survey-columns.",
                ));
            }
            _ => {
                return Err(refusal(
                    "next to the yields, these are neither percent nor decimals. Write them in percent.",
                ));
            }
        };
        survey.forecasts.iter_mut().for_each(|(_, value)| *value = basis.continuous(*value / per_unit));
        match survey.forecasts.iter().find(|(_, value)| value.abs() >= 1.0 || value.is_nan()) {
            Some((date, _)) => {
                Err(refusal(&format!("the forecast of {date} is past 100%. Correct it, or leave it empty.")))
            }
            None => Ok(survey),
        }
    }
}

impl Panel {
    /// Adds survey forecasts of yields, which are then observed beside them (Kim and Orphanides 2012).
    ///
    /// A column is named `3m@12m` for the 3-month yield in a year, or `3m@0m..10y` for its mean over ten years. It is
    /// in percent or in decimals. The columns of the Survey of Professional Forecasters keep their own names, dates
    /// and basis. Without `columns`, those of the first kind are used, and `TBILL4`, `TBILL6` and `BILL10`.
    ///
    /// A panel that has a real curve takes forecasts of inflation too, which compound annually: `inflation@0y..10y`, or
    /// `inflation@2y` for the year that ends then. Of the Survey of Professional Forecasters it takes `CPI10`, and the mean of
    /// `CPI3` to `CPI6` as `CPI1YR`.
    ///
    /// A forecast belongs to the first date on or after its own, and its horizons count from there.
    pub fn with_surveys(&self, tables: &[Series], columns: &[String]) -> Result<Panel> {
        self.surveyed(tables, columns).map(|own| own.0)
    }

    /// The same, with the doubts about what is used and the names of what is not.
    pub(crate) fn surveyed(&self, tables: &[Series], columns: &[String]) -> Result<(Panel, Vec<Warning>)> {
        let (tables, has_real) =
            (Vec::from_iter(tables.iter().cloned().map(with_next_year)), self.inflation().real.is_some());
        let all =
            || tables.iter().flat_map(|table| (0..table.names.len()).map(move |j| (table, j, table.names[j].trim())));
        let is_among = |name: &str, known: &[&str]| {
            known.iter().any(|own| without_unit(own).eq_ignore_ascii_case(&without_unit(name)))
        };
        let wanted: Vec<&str> = columns.iter().map(String::as_str).collect();
        let listed = choices(all().map(|column| column.2));
        if let Some(missing) = wanted.iter().find(|&&name| !all().any(|column| is_among(column.2, &[name]))) {
            refuse!(
                "the surveys have no column {}. They have {listed}. Choose with --survey-columns.",
                quoted(missing)
            );
        }
        let is_used = |name: &str| match wanted.is_empty() {
            true => name.contains('@') || is_among(name, &USUAL) || has_real && is_among(name, &USUAL_OF_INFLATION),
            false => is_among(name, &wanted),
        };
        let is_read =
            |name: &str| is_used(name) || is_used(NEXT_YEAR) && is_among(name, &["CPI3", "CPI4", "CPI5", "CPI6"]);
        let mut doubts =
            tables.iter().map(|table| table.checked(&is_read, self.span(3))).collect::<Result<Vec<_>>>()?.concat();
        doubts.extend(tables.iter().filter(|_| wanted.is_empty()).flat_map(|table| Survey::unread(table, &is_used)));
        let used = all().filter(|column| is_used(column.2));
        let mut surveys = used.map(|(table, j, _)| Survey::of_column(table, j, self)).collect::<Result<Vec<_>>>()?;
        surveys.sort_on(&|survey| wanted.iter().position(|&name| is_among(&survey.name, &[name])));
        if surveys.is_empty() && all().any(|column| is_among(column.2, &USUAL_OF_INFLATION)) {
            refuse!(
                "these surveys are of inflation, which needs a real curve. Add --real and --price-index, or drop --survey."
            );
        }
        if !(1..=MOST_SURVEYS).contains(&surveys.len()) {
            refuse!(
                "--survey takes 1 to {MOST_SURVEYS} columns named like 3m@12m or 3m@0m..10y, or the Philadelphia Fed's TBILL and BILL10. These have {listed}. Rename them, or choose with --survey-columns."
            );
        }
        if let Some(j) = (0..surveys.len()).find(|&j| surveys[..j].iter().any(|other| other.is_like(&surveys[j]))) {
            refuse!("the forecast {} is given twice. Keep one, or join them in one column.", quoted(&surveys[j].name));
        }
        let surveys = surveys.into_iter().map(|own| own.before_holidays(self.dates(), self.frequency())).collect();
        Ok((self.clone().observing(surveys), doubts))
    }

    /// Each survey with the number of its forecasts that fall among the dates. `None` without any.
    pub fn survey_summary(&self) -> Option<String> {
        let counted = |survey: &Survey| format!("{} ({})", survey.name, self.cells_of(survey).iter().flatten().count());
        Some(self.surveys().iter().map(counted).collect::<Vec<_>>().join(", ")).filter(|text| !text.is_empty())
    }
}
