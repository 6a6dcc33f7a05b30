//! Settles what the numbers of one file are: their maturities, unit, compounding, and whether they are par yields.

use rayon::prelude::*;
use serde::Serialize;

use super::layout::{Layout, Row};
use super::units::{Sample, swing, to_rate};
use crate::data::cells::quoted;
use crate::data::headers::hints::{FORWARD_RATES, Hints};
use crate::data::headers::hints::{INFLATION_RATES, REAL_YIELDS};
use crate::data::headers::labels::Origin;
use crate::data::headers::{forwards, maturities};
use crate::data::tables::{Account, Marked, Table, marks, mentions, stacked};
use crate::data::{Compounding, Date, DateOrder, Quote, ReadOptions, Tenor, Unit, same_time};
use crate::error::{Error, Result};

const TREASURY: [f64; 14] =
    [1.0 / 12.0, 0.125, 1.0 / 6.0, 0.25, 1.0 / 3.0, 0.5, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 20.0, 30.0];
const JAPAN: [f64; 15] = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0, 15.0, 20.0, 25.0, 30.0, 40.0];

/// A choice and its ground.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Settled<T> {
    pub value: T,
    pub basis: &'static str,
}

/// The option if there is one, else what the file says.
fn stated<T>(option: Option<T>, in_file: Option<T>) -> Option<Settled<T>> {
    let given = option.map(|value| Settled { value, basis: "given" });
    given.or(in_file.map(|value| Settled { value, basis: "from the file's labels" }))
}

/// How one file was read.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Source {
    #[serde(flatten)]
    pub account: Account,
    pub quote: Settled<Quote>,
    pub unit: Settled<Unit>,
    pub compounding: Settled<Compounding>,
    /// Each header with its maturity in years.
    pub columns: Vec<(String, f64)>,
}

impl Source {
    /// A table of bonds, which gives zero yields.
    pub fn of_bonds(account: Account) -> Source {
        const BASIS: &str = "from bonds";
        Source {
            account,
            quote: Settled { value: Quote::Zero, basis: BASIS },
            unit: Settled { value: Unit::Price, basis: BASIS },
            compounding: Settled { value: Compounding::Continuous, basis: BASIS },
            columns: Vec::new(),
        }
    }
}

/// The rates of one file as decimals: continuously compounded zero yields or forward rates, or par yields as quoted.
pub(crate) struct Rates {
    pub source: Source,
    /// One for each of `dates`, which may repeat. The series are those of `source.columns`.
    pub rows: Vec<Row>,
    pub dates: Vec<Date>,
    /// See [`Layout::faults`].
    pub faults: Vec<(usize, usize, Error)>,
    table: Table,
    unread: Vec<usize>,
}

impl Rates {
    pub fn of(table: Table, options: &ReadOptions) -> Result<Rates> {
        let (dates, layout) = (table.dates(options)?, Layout::of(&table, options)?);
        Rates::laid_out(table, dates, layout, options)
    }

    pub fn laid_out(
        table: Table,
        (dates, date_order): (Vec<Date>, Option<DateOrder>),
        mut layout: Layout,
        options: &ReadOptions,
    ) -> Result<Rates> {
        layout.clear_sentinels();
        let mut doubts = std::mem::take(&mut layout.doubts);
        let in_rows = stacked::hints(&table, &layout, &mut doubts)?;
        let hints = layout.hints.or(in_rows).or(Hints::of_notes(&table.notes));
        let marked = marks::take(&table, &mut layout, options.unit);
        doubts.extend(stacked::doubt(&table, &layout.unread));
        let mut file = File { doubts, table: &table, options, layout, marked, hints };
        let maturities = file.maturities()?;
        let quote = file.quote(&maturities)?;
        file.check_kind_of_curve();
        let unit = file.unit(&maturities)?;
        let compounding = file.compounding(quote.value, unit.value)?;
        file.convert(&maturities, unit.value, (quote.value != Quote::Par).then_some(compounding.value))?;
        let File { layout, doubts, .. } = file;
        let kept = format!("{} {}", quote.value, if quote.value == Quote::Forward { "rates" } else { "yields" });
        let shape = if layout.is_long { "long" } else { "wide" };
        let mut account = Account { date_order, ..Account::new(&table, shape, layout.numbers, layout.left_out, &kept) };
        account.doubts.splice(table.doubts.len()..table.doubts.len(), doubts);
        let columns = layout.columns.iter().map(|column| column.name.clone()).zip(maturities).collect();
        let source = Source { account, quote, unit, compounding, columns };
        Ok(Rates { source, rows: layout.rows, dates, faults: layout.faults, table, unread: layout.unread })
    }

    /// How to choose between the `i`-th and the `k`-th row, if they belong to different curves.
    pub fn how_to_choose(&self, i: usize, k: usize) -> Option<String> {
        stacked::how_to_choose(&self.table, &self.unread, [self.table.body[i], self.table.body[k]])
    }

    /// Where the value of a series for the `i`-th date stands.
    pub fn place(&self, i: usize, series: usize) -> String {
        format!("{}, {}", self.table.grid.place(self.table.body[i]), quoted(&self.source.columns[series].0))
    }
}

struct File<'a> {
    table: &'a Table,
    options: &'a ReadOptions,
    layout: Layout,
    marked: Vec<Marked>,
    /// What the titles and the footers say.
    hints: Hints,
    doubts: Vec<String>,
}

impl File<'_> {
    fn error(&self, problem: impl std::fmt::Display) -> Error {
        Error::input(&self.table.grid.name, problem)
    }

    fn doubt(&mut self, doubt: impl std::fmt::Display) {
        self.doubts.push(format!("{}: {doubt}", self.table.grid.name));
    }

    /// What the columns' own headers agree on.
    fn agreed<T: PartialEq + std::fmt::Display>(&self, hint: impl Fn(&Hints) -> Option<T>) -> Result<Option<T>> {
        let mut said = self.layout.columns.iter().filter_map(|c| Some((hint(&c.label.hints)?, &c.name)));
        let Some((first, name)) = said.next() else { return Ok(None) };
        match said.find(|(other, _)| *other != first) {
            None => Ok(Some(first)),
            Some((other, other_name)) => Err(self.error(format!(
                "{} is marked {first} and {} {other}. Keep one kind with --yield-columns, or split the file.",
                quoted(name),
                quoted(other_name)
            ))),
        }
    }

    fn maturities(&mut self) -> Result<Vec<f64>> {
        let mut doubts = Vec::new();
        let years = maturities::settle(&self.layout, self.options, self.hints.per_year, &mut doubts);
        doubts.into_iter().for_each(|doubt| self.doubt(doubt));
        years.map_err(|problem| self.error(problem))
    }

    /// Warns if the labels, the title, or the name of the file or sheet speak of something other than nominal yields.
    fn check_kind_of_curve(&mut self) {
        let labels = || self.layout.columns.iter().map(|column| column.label);
        // Notes may describe columns that were left out, so a publisher's code outranks them.
        let is_known = labels().all(|label| label.origin == Origin::Code);
        let file = std::path::Path::new(&self.table.grid.name).file_name().unwrap_or_default().to_string_lossy();
        let named = [
            (labels().find_map(|label| label.hints.other_curve), "the header"),
            (self.hints.other_curve.filter(|_| !is_known), "the title or a note"),
            (Hints::of(&file).other_curve.filter(|_| !is_known), "the name of the file or sheet"),
        ];
        // The parameters of a forward curve are those of its yields.
        let is_computed = self.layout.columns.iter().all(|column| column.source.is_none());
        let is_open = |kind: &&str| match *kind {
            FORWARD_RATES => self.options.quote.is_none() && !is_computed,
            REAL_YIELDS | INFLATION_RATES => !self.options.is_of_inflation,
            _ => true,
        };
        if let Some((kind, source)) = named.into_iter().find_map(|(kind, source)| Some((kind.filter(is_open)?, source)))
        {
            let advice = if kind == FORWARD_RATES { format!(" {}", forwards::ADVICE) } else { String::new() };
            self.doubt(format!(
                "{source} names another kind of curve, {kind}. The numbers were read like nominal yields; check that \
                 this is the curve you want.{advice}"
            ));
        }
    }

    fn quote(&mut self, maturities: &[f64]) -> Result<Settled<Quote>> {
        let in_headers = self.agreed(|hints| hints.quote).ok().flatten();
        if let Some(quote) = stated(self.options.quote, in_headers.or(self.hints.quote)) {
            return Ok(quote);
        }
        if self.hints.both_quotes {
            return Err(self.error("the notes name both zero and par yields. Give `--quote zero` or `--quote par`."));
        }
        if self.hints.other_rates && !self.options.expects_par {
            return Err(self.error(format!(
                "the notes name forward rates or term premia. If these are yields, give `--quote zero` or `--quote par`. {}",
                forwards::ADVICE
            )));
        }
        // Two publishers' files say nothing about par yields, but each has a header of its own.
        let names = || self.layout.columns.iter().map(|column| &column.name);
        let is_ours = self.table.is_dated
            && self.table.headers[self.table.key] == "date"
            && self.table.filled(self.table.key).all(|cell| cell.as_bytes().get(4) == Some(&b'-'))
            && names().zip(maturities).all(|(name, &years)| *name == Tenor::from_years(years).to_string());
        let has = |years: &f64| maturities.iter().any(|m| same_time(*m, *years));
        let within = maturities.iter().all(|m| TREASURY.iter().any(|years| same_time(*m, *years)));
        let whole = TREASURY[5..12].iter().all(has) && (has(&20.0) || has(&30.0));
        let is_spelled = |name: &String| {
            let unit = name.trim_start_matches(|c: char| !c.is_alphabetic()).to_lowercase();
            ["mo", "yr", "month"].contains(&unit.as_str())
        };
        let spelled = names().all(is_spelled);
        if within && whole && spelled {
            return Ok(Settled { value: Quote::Par, basis: "the header is the US Treasury's" });
        }
        if !is_ours && maturities.len() == JAPAN.len() && JAPAN.iter().all(has) {
            return Ok(Settled { value: Quote::Par, basis: "the header is that of Japan's Ministry of Finance" });
        }
        if self.options.expects_par {
            self.doubt("these were taken as par yields, though no label says so. If they are, give `--quote par`. Zero yields, such as those that `hjmkit data` writes, would give a wrong answer.");
            return Ok(Settled { value: Quote::Par, basis: "assumed" });
        }
        let file = std::path::Path::new(&self.table.grid.name).file_name().unwrap_or_default().to_string_lossy();
        let is_named = self.table.grid.is_sheet && Hints::of(&file).quote == Some(Quote::Par);
        if self.table.is_dated && !is_ours && within && (whole || spelled && maturities.len() > 1) {
            self.doubt("these were taken as zero yields, but the header resembles the US Treasury's. If they are par yields, give `--quote par`.");
        } else if is_named
            || self.hints.coupon_bonds
            || self.layout.columns.iter().any(|column| column.label.hints.coupon_bonds)
        {
            self.doubt(
                "these were taken as zero yields, but the labels suggest coupon bonds. If they are par yields, give \
                 `--quote par`; if not, `--quote zero`.",
            );
        }
        Ok(Settled { value: Quote::Zero, basis: "assumed" })
    }

    fn unit(&mut self, maturities: &[f64]) -> Result<Settled<Unit>> {
        if let Some(unit) = stated(self.options.unit, None) {
            return Ok(unit);
        }
        if let Some(first) = self.marked.first() {
            if self.layout.rows.iter().all(|row| row.cells.iter().all(Option::is_none)) {
                let basis = if first.unit == Unit::Decimal {
                    "from the cells' format"
                } else if first.unit == Unit::Percent {
                    "from the percent signs"
                } else {
                    "from the cells"
                };
                return Ok(Settled { value: first.unit, basis });
            }
            if let Some(value) = marks::unit_of_the_rest(&self.layout, &self.marked) {
                self.doubt(format!(
                    "only some numbers are shown as percentages, the first on {}. The others were taken as {value}; \
                     if they are not, give --unit.",
                    self.table.grid.line(self.table.body[first.at.0])
                ));
                return Ok(Settled { value, basis: "from the percentages beside them" });
            }
        }
        let labelled = stated(None, self.agreed(|hints| hints.unit)?.or(self.hints.unit));
        if let Some(((i, j), [with, without])) =
            swing(maturities, &self.layout.rows).filter(|own| labelled.is_none_or(|unit| unit.value != own.1[0]))
        {
            let value = self.layout.rows[i].cells[j].take().unwrap_or_default();
            let remedy =
                if labelled.is_some() { String::new() } else { format!(", or give `--unit {with}` if it is right") };
            let problem = format!(
                "{value} is far from the other numbers, and alone would make them {with} in place of {without}. Correct it{remedy}."
            );
            self.defer(i, self.layout.rows[i].first + j, problem)?;
        }
        let sample = Sample::new(maturities, self.layout.rows.iter().map(|row| (row.first, &row.cells[..])), 1.0);
        let size = format!("the numbers, of size up to about {:.3},", sample.high());
        let ask = |[one, other]: [Unit; 2]| format!("Give `--unit {one}` or `--unit {other}`.");
        match (labelled, sample.unit()) {
            // A spreadsheet shows 0.05 as 5% under a header that says percent.
            (Some(unit), Ok(by_size)) if by_size != unit.value && by_size != Unit::Percent => Err(self.error(format!(
                "the labels say {}, but {size} look like {by_size}. {}",
                unit.value,
                ask([unit.value, by_size])
            ))),
            (Some(unit), by_size) => {
                if unit.value == Unit::BasisPoints && by_size == Ok(Unit::Percent) && sample.high() < 20.0 {
                    self.doubt(format!("{size} were taken as basis points, as a label says. If they are percent, give `--unit percent`."));
                }
                if self.table.grid.is_sheet && unit.value == Unit::Percent && sample.is_near_zero() {
                    self.doubt(format!(
                        "{size} were taken as percent. If the cells are formatted as percentages, give `--unit decimal`."
                    ));
                }
                Ok(unit)
            }
            (None, Ok(value)) => {
                if value == Unit::Percent && sample.is_under_one() {
                    self.doubt(format!("{size} were taken as percent. If they are decimals, give `--unit decimal`."));
                }
                Ok(Settled { value, basis: "from the size of the numbers" })
            }
            (None, Err(both)) => {
                Err(self.error(format!("the unit cannot be told: {size} could be either. {}", ask(both))))
            }
        }
    }

    fn compounding(&mut self, quote: Quote, unit: Unit) -> Result<Settled<Compounding>> {
        let in_file = match self.options.compounding {
            Some(_) => None,
            None => self.agreed(|hints| hints.compounding)?.or(self.hints.compounding),
        };
        let value = if quote == Quote::Par { Compounding::SemiAnnual } else { Compounding::Continuous };
        let compounding = stated(self.options.compounding, in_file).unwrap_or(Settled { value, basis: "assumed" });
        let labels = self.layout.columns.iter().take(1).filter_map(|own| own.source).map(|j| self.table.label(j));
        let says_other = |text: &str| {
            mentions(text, "simple") || mentions(text, "quarterly monthly") && mentions(text, "compounding compounded")
        };
        if compounding.basis == "assumed"
            && quote == Quote::Zero
            && !unit.is_price()
            && labels.chain([self.table.notes.clone()]).any(|own| says_other(&own))
        {
            self.doubt("a label speaks of simple, quarterly or monthly compounding, which is not read. The rates were taken as continuously compounded. Give discount factors instead.");
        }
        if quote == Quote::Par && unit.is_price() {
            return Err(self.error("prices are read as those of zero-coupon bonds, not of par bonds. Give `--quote zero`, or another --unit."));
        }
        if quote == Quote::Forward && unit.is_price() {
            return Err(self.error("prices are no forward rates. Give `--quote zero`, or another --unit."));
        }
        if quote == Quote::Par && compounding.value == Compounding::Continuous {
            return Err(self.error("par yields need the frequency of their coupons. Give `--compounding semi-annual` or annual, or `--quote zero`."));
        }
        Ok(compounding)
    }

    fn defer(&mut self, i: usize, series: usize, problem: String) -> Result<()> {
        let place =
            format!("{}, {}", self.table.grid.place(self.table.body[i]), quoted(&self.layout.columns[series].name));
        self.layout.defer(i, series, Error::input(place, problem))
    }

    fn convert(&mut self, maturities: &[f64], unit: Unit, compounding: Option<Compounding>) -> Result<()> {
        let convert = |(i, row): (usize, &mut Row)| {
            let mut faults = Vec::new();
            for (series, cell) in (row.first..).zip(&mut row.cells) {
                let Some(value) = *cell else { continue };
                *cell = to_rate(value, maturities[series], unit, compounding);
                if cell.is_none() {
                    faults.push((i, series, value, unit));
                }
            }
            faults
        };
        let mut faults: Vec<_> = self.layout.rows.par_iter_mut().enumerate().flat_map_iter(convert).collect();
        for &Marked { at: (i, j), value, unit } in &self.marked {
            let row = &mut self.layout.rows[i];
            row.cells[j] = to_rate(value, maturities[row.first + j], unit, compounding);
            faults.extend(row.cells[j].is_none().then_some((i, row.first + j, value, unit)));
        }
        faults.into_iter().try_for_each(|(i, series, value, unit)| {
            self.defer(
                i,
                series,
                format!("{value:?} read as {unit} is no yield from -100% to 1000%. Correct it, or give --unit."),
            )
        })
    }
}
