//! What `hjmkit data` shows of a table that is no panel of yields.

use serde::Serialize;

use crate::analysis::{Condition, When};
use crate::calibrate::{CalibrationOptions, labelled};
use crate::data::{
    Account, Date, Entries, Events, File, Quotes, ReadOptions, Series, Strike, Survey, TableKind, Tenor, Volatilities,
    WrittenQuote, counted, warnings,
};
use crate::error::{Result, Warning, refuse};
use crate::report::{self, Cell, Document, Report, Table};

/// One cell of a [`TableReading`].
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Entry {
    /// A name or a label.
    Text(String),
    /// A day.
    Date(Date),
    /// A length of time in years.
    Time(f64),
    /// A rate as a decimal.
    Rate(f64),
    /// A number in the unit of its file.
    Number(f64),
    /// Nothing.
    Missing,
}

/// A table as it was understood.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct TableReading {
    /// What it was read as.
    pub kind: TableKind,
    /// One line that says what it holds.
    pub summary: String,
    /// The names of the columns.
    pub columns: Vec<String>,
    /// One entry a column in each row.
    pub rows: Vec<Vec<Entry>>,
    /// What was left out, guessed or found odd.
    pub warnings: Vec<Warning>,
    sources: Vec<Account>,
}

impl TableReading {
    fn new(kind: TableKind, summary: String, columns: &str, rows: Vec<Vec<Entry>>, account: Account) -> TableReading {
        let (columns, warnings) = (columns.split(' ').map(String::from).collect(), warnings(account.doubts.clone()));
        TableReading { kind, summary, columns, rows, warnings, sources: vec![account] }
    }

    /// Any kind but a panel of yields.
    pub(super) fn of(kind: TableKind, file: File, options: &ReadOptions) -> Result<TableReading> {
        match kind {
            TableKind::Yields | TableKind::Curve => TableReading::of_curve(&file, options),
            TableKind::Quotes => TableReading::of_quotes(Quotes::of_file(&file, options)?),
            TableKind::Volatilities => {
                Ok(TableReading::of_volatilities(Volatilities::of_file(&file, options)?.up_to(f64::MAX)?))
            }
            TableKind::Scenario => Condition::of_file(&file, options).map(TableReading::of_scenario),
            TableKind::Events => {
                let Events { dates, account } = Events::of_file(&file, options)?;
                let rows = dates.iter().map(|&date| vec![Entry::Date(date)]).collect();
                Ok(TableReading::new(kind, counted(dates.len(), "event"), "date", rows, account))
            }
            TableKind::Bonds => Entries::read(vec![options.bond_table(&file)?], options).map(TableReading::of_bonds),
            TableKind::Surveys => TableReading::of_series(kind, Survey::tables_of(file, options)?),
            TableKind::Series => TableReading::of_series(kind, vec![Series::of_file(&file, &[], options)?]),
        }
    }

    fn of_curve(file: &File, options: &ReadOptions) -> Result<TableReading> {
        let curve = options.curve_of(file)?;
        let rows = curve
            .maturities
            .iter()
            .zip(&curve.yields)
            .map(|(&years, &rate)| vec![Entry::Time(years), Entry::Rate(rate)]);
        let mut account = curve.sources[0].account.clone();
        report::choices(&curve.sources[0]).into_iter().for_each(|(subject, choice)| account.assume(subject, choice));
        let own = TableReading::new(TableKind::Curve, curve.summary, "maturity yield", rows.collect(), account);
        Ok(TableReading { warnings: curve.warnings, ..own })
    }

    fn of_bonds(Entries { all, mut accounts, .. }: Entries) -> TableReading {
        let rows = Vec::from_iter(all.iter().map(|own| {
            let (kind, maturity, numbers) = own.shown();
            let first = [
                Entry::Date(own.date),
                Entry::Text(own.id.clone()),
                kind.map_or(Entry::Missing, |own| Entry::Text(own.into())),
                maturity.map_or(Entry::Missing, Entry::Date),
            ];
            Vec::from_iter(first.into_iter().chain(numbers.map(|own| own.map_or(Entry::Missing, Entry::Number))))
        }));
        let dates = counted(all.chunk_by(|a, b| a.date == b.date).count(), "date");
        let summary = format!("{} of bonds on {dates}; `hjmkit curve` fits them", counted(all.len(), "price"));
        let columns = "date id kind maturity coupon_percent clean_price dirty_price yield_percent accrued";
        let mut own = TableReading::new(TableKind::Bonds, summary, columns, rows, accounts.remove(0));
        own.warnings.extend(warnings(accounts.iter().flat_map(|own| own.doubts.clone())));
        own.sources.append(&mut accounts);
        own
    }

    fn of_quotes(file: Quotes) -> Result<TableReading> {
        let (all, mut account) = (Vec::from_iter(&file.quotes), file.account.clone());
        account.doubts.extend(WrittenQuote::check(&all)?);
        let (kind, unit) = labelled(&CalibrationOptions::default(), &file, &all).unwrap_or_default();
        let open = || "not labelled, so a calibration settles it against its curve".into();
        account.assume("type", kind.map_or_else(open, |kind| kind.to_string()));
        account.assume("unit", unit.map_or_else(open, |unit| unit.to_string()));
        let row = |own: &WrittenQuote| {
            let (strike, offset) = match own.strike {
                Strike::Offset(offset) => (Entry::Missing, Entry::Rate(offset)),
                Strike::Decimal(strike) => (Entry::Rate(strike), Entry::Missing),
                Strike::Bare(strike) => {
                    (Entry::Rate(strike / Strike::size(all.iter().map(|own| own.strike))), Entry::Missing)
                }
            };
            let (expiry, date) =
                (own.expiry.map_or(Entry::Missing, Entry::Time), own.date.map_or(Entry::Missing, Entry::Date));
            vec![expiry, Entry::Time(own.tenor), strike, offset, Entry::Number(own.value), date]
        };
        let caps = all.iter().filter(|own| own.expiry.is_none()).count();
        let summary =
            format!("{} and {}; {}", counted(all.len() - caps, "swaption"), counted(caps, "cap"), account.layout);
        let rows = file.quotes.iter().map(row).collect();
        Ok(TableReading::new(TableKind::Quotes, summary, "expiry tenor strike offset volatility date", rows, account))
    }

    fn of_volatilities(table: Volatilities) -> TableReading {
        let row = |(&years, values): (&f64, &Vec<f64>)| {
            Vec::from_iter([Entry::Time(years)].into_iter().chain(values.iter().copied().map(Entry::Number)))
        };
        let rows = table.maturities.iter().zip(&table.values).map(row).collect();
        let summary = format!(
            "the volatilities of {} at {} maturities",
            counted(table.factors.len(), "factor"),
            table.maturities.len()
        );
        let mut own = TableReading::new(TableKind::Volatilities, summary, "maturity", rows, table.account);
        own.columns.extend(table.factors);
        own
    }

    fn of_scenario((conditions, account): (Vec<Condition>, Account)) -> TableReading {
        let row = |own: &Condition| {
            let (horizon, date) = match own.when {
                When::Horizon(years) => (Entry::Time(years), Entry::Missing),
                When::Date(date) => (Entry::Missing, Entry::Date(date)),
            };
            let value = if own.subject.is_decimal() { Entry::Rate(own.value) } else { Entry::Number(own.value) };
            vec![
                Entry::Text(own.subject.to_string()),
                horizon,
                date,
                Entry::Text(if own.is_shift { "shift" } else { "level" }.into()),
                value,
            ]
        };
        let summary = format!("a scenario of {}", counted(conditions.len(), "condition"));
        TableReading::new(
            TableKind::Scenario,
            summary,
            "subject horizon date type value",
            conditions.iter().map(row).collect(),
            account,
        )
    }

    fn of_series(kind: TableKind, tables: Vec<Series>) -> Result<TableReading> {
        let is_read = |name: &str| kind == TableKind::Series || Survey::question(name).is_some();
        let mut dates = Vec::from_iter(tables.iter().flat_map(|table| table.dates.clone()));
        dates.sort_unstable();
        dates.dedup();
        let rows = dates.iter().map(|&date| vec![Entry::Date(date)]).collect();
        let mut own = TableReading {
            sources: Vec::new(),
            ..TableReading::new(kind, String::new(), "date", rows, Account::default())
        };
        for table in tables {
            own.warnings.extend(table.checked(&is_read, Date::MIN..=Date::MAX)?);
            own.warnings.extend(Survey::unread(&table, &is_read));
            let mut account = table.account.clone();
            for (j, name) in table.names.iter().enumerate() {
                if !is_read(name) {
                    account.left_out.push(format!("{name:?}"));
                    continue;
                }
                let value = |date: &Date| table.values[table.dates.binary_search(date).ok()?][j];
                own.rows
                    .iter_mut()
                    .zip(&dates)
                    .for_each(|(row, date)| row.push(value(date).map_or(Entry::Missing, Entry::Number)));
                own.columns.push(name.clone());
                Survey::question(name).into_iter().for_each(|own| account.assume(name, own));
            }
            if kind == TableKind::Surveys {
                account.assume(
                    "unit",
                    "as written; a fit settles it against its yields, and dates the Philadelphia Fed's surveys",
                );
            }
            own.sources.push(account);
        }
        if own.columns.len() == 1 {
            refuse!(
                "no column of this table names a forecast. Write 3m@12m for the 3-month yield in a year, or give `--kind series`."
            );
        }
        let (first, last) = (dates[0], dates[dates.len() - 1]);
        own.summary =
            format!("{} series on {} from {first} to {last}", own.columns.len() - 1, counted(dates.len(), "date"));
        Ok(own)
    }
}

impl Report for TableReading {
    fn document(&self) -> Document {
        let mut document = Document::default();
        document.paragraph(&self.summary);
        for source in &self.sources {
            document.table(report::account(
                source,
                vec![("read as", format!("{}; --kind chooses another reading", self.kind))],
            ));
        }
        let filled =
            Vec::from_iter((0..self.columns.len()).filter(|&j| self.rows.iter().any(|row| row[j] != Entry::Missing)));
        let has_rates = self.rows.iter().flatten().any(|own| matches!(own, Entry::Rate(_)));
        let is_dated = matches!(self.kind, TableKind::Surveys | TableKind::Series | TableKind::Bonds);
        let title = if has_rates {
            "As read, with rates in percent"
        } else if is_dated {
            "The last dates, as read"
        } else {
            "As read"
        };
        let mut table = Table::new(title, filled.iter().map(|&j| &self.columns[j]));
        let text = |entry: &Entry| match entry {
            Entry::Text(text) => text.clone(),
            Entry::Date(date) => date.to_string(),
            Entry::Time(years) => Tenor::from_years(*years).to_string(),
            _ => String::new(),
        };
        let cell = |entry: &Entry| match *entry {
            Entry::Rate(rate) => Cell::percent(rate),
            Entry::Number(value) => Cell::general(value),
            Entry::Missing => Cell::Empty,
            _ => Cell::text(text(entry)),
        };
        self.rows.iter().for_each(|row| table.row(text(&row[filled[0]]), filled[1..].iter().map(|&j| cell(&row[j]))));
        document.table(table.tail(if is_dated { 12 } else { table.len() }));
        document.series(table);
        document
    }
}
