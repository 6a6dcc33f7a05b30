//! A table of volatilities by maturity, with one column a factor.

use std::path::Path;

use crate::data::cells::File;
use crate::data::headers::hints::{counts_points, per_day};
use crate::data::tables::{Account, Numbers, Table, is_number, mentions, normalized, spikes};
use crate::data::{ReadOptions, Unit};
use crate::error::{Error, Result};
use crate::sorting::Sort;

const MOST_ROWS: usize = 5_000;

/// Estimated volatilities of forward rates, for [`approximate`](crate::approximate).
#[derive(Clone, Debug)]
pub struct Volatilities {
    pub(crate) name: String,
    /// In years, increasing.
    pub(crate) maturities: Vec<f64>,
    /// One row a maturity, in the unit in which they are written.
    pub(crate) values: Vec<Vec<f64>>,
    /// The cells above the numbers, in lower case.
    pub(crate) labels: String,
    /// That which the cells themselves show.
    pub(crate) unit: Option<Unit>,
    pub(crate) factors: Vec<String>,
    pub(crate) account: Account,
    /// The maturity, the place and the problem of each faulty cell. Its row is not among the others.
    pub(crate) faults: Vec<(f64, String, String)>,
}

/// What turns volatilities with these `labels` into yearly ones. The account gets the choice, or the doubt.
pub(super) fn yearly_scale(account: &mut Account, labels: &str, are_small: bool) -> f64 {
    let (scale, doubt) = per_day(labels, are_small);
    doubt.into_iter().for_each(|doubt| account.doubt(doubt));
    if scale > 1.0 {
        account.assume("period", "a day, so the numbers were multiplied by the root of 252");
    }
    scale
}

impl Volatilities {
    /// Reads a CSV file or a workbook. The maturities go down a column or across the top, as `3m` or in years.
    pub fn read(path: impl AsRef<Path>, sheet: Option<&str>) -> Result<Volatilities> {
        let options = ReadOptions { sheet: sheet.map(String::from), ..ReadOptions::default() };
        Volatilities::of_file(&File::open(path.as_ref())?, &options)?.up_to(f64::MAX)
    }

    /// The same from the bytes of a file. Messages call it `name`.
    pub fn from_bytes(name: &str, bytes: &[u8]) -> Result<Volatilities> {
        Volatilities::of_file(&File::of_bytes(name, bytes), &ReadOptions::default())?.up_to(f64::MAX)
    }

    /// Refuses a faulty cell up to this maturity.
    pub(crate) fn up_to(self, longest: f64) -> Result<Volatilities> {
        match self.faults.iter().find(|own| own.0 <= longest + 1e-9) {
            Some((_, place, problem)) => Err(Error::input(place, problem)),
            None if (2..=MOST_ROWS).contains(&self.maturities.len()) => Ok(self),
            None => Err(Error::input(
                self.name,
                format!("give from 2 to {MOST_ROWS} maturities, each with a volatility beside it."),
            )),
        }
    }

    pub(crate) fn of_file(file: &File, options: &ReadOptions) -> Result<Volatilities> {
        let problem = "no column holds maturities. Write them in the first, as 3m or in years, with one column of volatilities for each factor.";
        let found = Table::search(file, options, &|grid| Table::loosely_timed(grid, |_| false))?;
        let mut table = found.ok_or_else(|| Error::input(&file.name, problem))?;
        table.rename(options)?;
        let wanted = options.yield_columns.as_deref().unwrap_or_default().to_lowercase();
        let is_factor = |&j: &usize| {
            let is_other = mentions(&table.headers[j], "rate obs observations count index unnamed")
                && !mentions(&table.headers[j], "vol vols volatility sigma factor");
            // Numbers before the maturities count the rows.
            let is_named = table.headers[j] != "-"
                && (j > table.key || !table.headers[j].is_empty())
                && (!is_other || options.columns.is_some() || table.columns().len() == 1);
            is_named && table.filled(j).any(is_number) && table.label(j).to_lowercase().contains(&wanted)
        };
        let columns = Vec::from_iter(table.columns().into_iter().filter(is_factor));
        if columns.is_empty() {
            return Err(Error::input(&file.name, problem));
        }
        let headers = Vec::from_iter(columns.iter().chain([&table.key]).map(|&j| table.label(j))).join(" ");
        let titles =
            Vec::from_iter(table.notes[..table.footers].lines().filter(|own| !counts_points(&own.to_lowercase())));
        let labels = normalized(&format!("{} {headers}", titles.join(" ")));
        let (mut numbers, mut unit, mut rows, mut faults) = (Numbers::default(), None, Vec::new(), Vec::new());
        for &row in table.body.iter().take(MOST_ROWS + 1) {
            let years = table.time(row, table.key, options, Some(1.0))?;
            if years > 100.0 {
                return Err(table.error(
                    row,
                    table.key,
                    "this is no maturity from 0 to 100 years. Write months as 120m, or give `--maturity-unit months`.",
                ));
            }
            let value = |&j: &usize| match table.value(&mut numbers, row, j) {
                Ok(Some((value, Some(own)))) => Ok(value / own.size()
                    * unit.get_or_insert(if own == Unit::Decimal { Unit::Percent } else { own }).size()),
                Ok(Some((value, None))) => Ok(value),
                Ok(None) => {
                    Err((years, table.place(row, j), "a volatility is missing. Fill it in, or drop the row.".into()))
                }
                Err(problem) => Err((years, table.place(row, j), problem)),
            };
            match columns.iter().map(value).collect::<Result<Vec<f64>, _>>() {
                Ok(values) => rows.push((years, row, values)),
                Err(fault) => faults.push(fault),
            }
        }
        rows.sort_with(&|a, b| a.0.total_cmp(&b.0));
        if let Some(pair) = rows.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return Err(table.error(pair[1].1, table.key, "this maturity is given twice. Keep one row."));
        }
        let mut account =
            Account::new(&table, "a row for each maturity", numbers, table.unused(&columns), "volatilities");
        let suspects = columns.iter().enumerate().flat_map(|(k, &j)| {
            let path = Vec::from_iter(rows.iter().map(|row| row.2[k]));
            Vec::from_iter(
                spikes::spikes(&path).into_iter().map(|i| format!("{} ({})", table.place(rows[i].1, j), path[i])),
            )
        });
        account.doubts.extend(spikes::doubt(&Vec::from_iter(suspects)));
        let scale = yearly_scale(&mut account, &labels, !mentions(&labels, "changes returns data"));
        let (maturities, values) =
            rows.into_iter().map(|row| (row.0, row.2.iter().map(|own| scale * own).collect())).unzip();
        let factors = columns.iter().map(|&j| table.name(j).trim_matches('"').into()).collect();
        Ok(Volatilities { name: account.name.clone(), maturities, values, labels, unit, factors, account, faults })
    }
}
