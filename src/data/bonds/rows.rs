//! What the rows of one table of bonds say.

use std::collections::{BTreeSet, HashMap};

use jiff::ToSpan;

use super::cells::{self, Kind};
use super::columns::{Column, Columns};
use super::terms::Terms;
use crate::data::cells::{quoted, some_of};
use crate::data::headers::hints::Hints;
use crate::data::tables::{Account, Numbers, Stamp, Table, is_missing, is_sentinel, mentions, stacked};
use crate::data::{Date, DateOrder, ReadOptions, Unit};
use crate::dates::{Market, YEARS};
use crate::error::{Error, Result};

/// When a cash flow is paid.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum When {
    Date(Date),
    /// After settlement.
    Days(f64),
    Years(f64),
}

/// What a row says of a price. Prices are per 100, and rates are decimals.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Quoted {
    pub clean: Option<f64>,
    pub dirty: Option<f64>,
    /// Half the gap between bid and ask.
    pub margin: f64,
    pub rate: Option<f64>,
    pub simple: Option<f64>,
    pub discount: Option<f64>,
    pub accrued: Option<f64>,
    pub settlement: Option<Date>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Entry {
    pub date: Date,
    pub id: String,
    /// Its kind in the file's own words.
    pub(super) label: String,
    pub(super) terms: Terms,
    pub(super) quoted: Quoted,
    /// They stand in place of terms.
    pub(super) flows: Vec<(When, f64)>,
    /// Its table, and its row there.
    pub(super) at: (usize, usize),
}

impl Entry {
    /// Its kind, its maturity, and its coupon, its prices, its yield and its accrued interest in percent, as they were read.
    pub fn shown(&self) -> (Option<&'static str>, Option<Date>, [Option<f64>; 5]) {
        let Quoted { clean, dirty, rate, accrued, .. } = self.quoted;
        (
            self.terms.kind.map(Kind::name),
            self.terms.maturity,
            [self.terms.coupon, clean, dirty, rate.map(|own| 100.0 * own), accrued],
        )
    }
}

/// One table while it is read.
pub(super) struct Reader<'a> {
    table: &'a Table,
    options: &'a ReadOptions,
    columns: Columns,
    numbers: Numbers,
    used: Vec<usize>,
    account: Account,
}

type Each<T> = Vec<Option<T>>;
/// Its error is a cause and a remedy.
type Read<'a, T> = &'a mut dyn FnMut(&str, &mut Numbers) -> Result<Option<T>, String>;

impl<'a> Reader<'a> {
    pub fn new(table: &'a Table, options: &'a ReadOptions, layout: &'static str) -> Reader<'a> {
        let account = Account::new(table, layout, Numbers::default(), Vec::new(), "");
        Reader {
            table,
            options,
            columns: Columns::of_table(table),
            numbers: Numbers::default(),
            used: Vec::new(),
            account,
        }
    }

    /// What `read` makes of each cell of a column that is not missing.
    fn cells<T>(&mut self, column: Option<usize>, read: Read<T>) -> Result<Each<T>> {
        self.used.extend(column);
        let cell = |&row: &usize| match column.map(|j| (j, self.table.grid.cell(row, j))) {
            Some((j, cell)) if !is_missing(cell) => {
                read(cell, &mut self.numbers).map_err(|problem| self.table.error(row, j, problem))
            }
            _ => Ok(None),
        };
        self.table.body.iter().map(cell).collect()
    }

    fn column(&mut self, column: Column, meaning: &str) -> Option<usize> {
        let j = self.columns.get(column)?;
        let matters = [Column::Date, Column::Maturity, Column::Clean, Column::Dirty].contains(&column);
        if let Some(other) = self.columns.rival(column).filter(|_| matters) {
            let [own, other] = [j, other].map(|j| self.table.name(j));
            self.account.doubt(format!(
                "{own} was taken as the {meaning}, and {other} may be that too. If it is, rename the first."
            ));
        }
        self.account.assume(meaning, self.table.name(j));
        Some(j)
    }

    fn texts(&mut self, column: Option<usize>) -> Result<Each<String>> {
        self.cells(column, &mut |cell, _| Ok(Some(cell.into())))
    }

    fn amounts(&mut self, column: Option<usize>) -> Result<Each<f64>> {
        let is_ticks = column.is_some_and(|j| self.table.headers[j].to_lowercase().contains("32nd"));
        self.cells(column, &mut |cell, numbers| {
            Ok(cells::price(cell, is_ticks, numbers)?.filter(|&own| !is_sentinel(own)))
        })
    }

    /// Zero stands for no price in many files.
    fn prices(&mut self, column: Column, meaning: &str) -> Result<Each<f64>> {
        let column = self.column(column, meaning);
        let all = Vec::from_iter(self.amounts(column)?.into_iter().map(|own| own.filter(|&price| price != 0.0)));
        let parts = BTreeSet::from_iter(all.iter().flatten().map(|own| (own.fract() * 1000.0).round() as i32));
        if let Some(j) = column.filter(|_| parts.len() > 12 && parts.last() < Some(&320)) {
            // Prices that are all near one number may have small decimals by chance.
            let is_spread = BTreeSet::from_iter(all.iter().flatten().map(|&own| own as i32)).len() > 3;
            let said = format!("no price under {} has decimals above .31", self.table.name(j));
            let ticks = self
                .cells(column, &mut |cell, numbers| Ok(cells::price(cell, true, numbers)?.filter(|&own| own > 0.0)));
            if let (true, Ok(ticks)) = (is_spread, ticks) {
                self.account
                    .doubt(format!("{said}, so they were taken as 32nds. Put \"32nds\" in that header to say so."));
                return Ok(ticks);
            }
            self.account.doubt(format!("{said}, so they may be 32nds. If so, put \"32nds\" in that header."));
        }
        Ok(all)
    }

    /// In percent.
    fn rates(&mut self, column: Column, meaning: &str) -> Result<Each<f64>> {
        let Some(j) = self.column(column, meaning) else { return Ok(vec![None; self.table.body.len()]) };
        let all = self
            .cells(Some(j), &mut |cell, numbers| Ok(cells::rate(cell, numbers)?.filter(|own| !is_sentinel(own.0))))?;
        let largest = all.iter().flatten().filter(|own| own.1.is_none()).fold(0.0, |most, own| own.0.abs().max(most));
        let stated = Hints::of(&self.table.headers[j])
            .unit
            .filter(|unit| !unit.is_price())
            .or(self.options.unit.filter(|_| column != Column::Coupon));
        let unit = stated.unwrap_or(if largest > 0.0 && largest < 0.2 { Unit::Decimal } else { Unit::Percent });
        if stated.is_none() && unit == Unit::Decimal {
            let name = self.table.name(j);
            self.account.doubt(format!("the numbers under {name} are all below 0.2, and were taken as decimals. If they are percent, put % in that header."));
        }

        let percent = |(own, &row): (Option<(f64, Option<f64>)>, &usize)| match own
            .map(|own| own.0 * own.1.unwrap_or(100.0 / unit.size()))
        {
            Some(rate) if column == Column::Coupon && !(0.0..=100.0).contains(&rate) => Err(self.table.error(
                row,
                j,
                format!("{rate}% is no coupon. Write it in percent, or put its unit in the header."),
            )),
            rate => Ok(rate),
        };
        all.into_iter().zip(&self.table.body).map(percent).collect()
    }

    /// The days of several columns, which share the order of day and month.
    fn days<const N: usize>(&mut self, wanted: [(Column, &str); N]) -> Result<[Each<Date>; N]> {
        let (table, mut stamps) = (self.table, Vec::new());
        for (column, meaning) in wanted {
            let j = self.column(column, meaning);
            let mut read = |cell: &str, _: &mut Numbers| match Stamp::parse_loosely(cell) {
                // A bond that never matures is left out by name.
                None if column == Column::Maturity && !cell.contains(char::is_numeric) => Ok(None),
                Some(own) if own.is_day() => Ok(Some(table.in_calendar_of_file(own, cell))),
                _ => Err(format!("{} is no single day. Write it like 2024-01-31.", quoted(cell))),
            };
            stamps.push((j.unwrap_or(0), self.cells(j, &mut read)?));
        }
        let each = || {
            stamps
                .iter()
                .flat_map(|(j, all)| table.body.iter().zip(all).filter_map(|(&row, own)| Some((row, *j, (*own)?))))
        };
        let fault = |order: DateOrder| each().find(|own| own.2.date(order).is_none());
        let open = each().find(|own| matches!(own.2, Stamp::Unordered(..)));
        let order = match (self.options.date_order, open, [DateOrder::DayFirst, DateOrder::MonthFirst].map(fault)) {
            (Some(order), ..) => order,
            (_, None | Some((.., Stamp::Unordered(_, true))), [None, _]) | (.., [None, Some(_)]) => DateOrder::DayFirst,
            (_, Some((row, j, _)), [None, None]) => {
                let problem = "this and the other dates can be read day first or month first. Give `--date-order day-first` or `--date-order month-first`.";
                return Err(table.error(row, j, problem));
            }
            (.., [Some(_), Some(_)]) if self.options.bonds.market != Some(Market::Us) => DateOrder::DayFirst,
            _ => DateOrder::MonthFirst,
        };
        self.account.date_order = open.map(|_| order);
        if let Some((row, j, _)) = each().find(|own| own.2.date(order).is_none_or(|date| !YEARS.contains(&date.year())))
        {
            let (cell, first, last) = (quoted(table.grid.cell(row, j)), YEARS.start(), YEARS.end());
            return Err(table.error(
                row,
                j,
                format!(
                    "{cell} is no date from {first} to {last} in {order} order. Correct it, or check --date-order."
                ),
            ));
        }
        Ok(std::array::from_fn(|k| {
            let date = |(own, &row): (&Option<Stamp>, &usize)| {
                // A maturity such as 15/02/45 is in this century.
                let digits = table.grid.cell(row, stamps[k].0).split(|c: char| !c.is_ascii_digit()).map(str::len).max();
                let date = (*own)?.date(order)?;
                let is_later = wanted[k].0 == Column::Maturity && digits <= Some(2) && date.year() < 1980;
                Some(if is_later { date.saturating_add(100.years()) } else { date })
            };
            stamps[k].1.iter().zip(&table.body).map(date).collect()
        }))
    }

    /// One entry a row. `id` is the column of the identifiers. A table of terms has no `is_priced` columns.
    pub fn entries(&mut self, id: Option<usize>, is_priced: bool) -> Result<Vec<Entry>> {
        use Column as C;
        let has_flows = self.columns.has_flows();
        self.columns.retain(|own| match own {
            C::CashFlow | C::PaymentDate | C::Days | C::Years => has_flows,
            C::Date | C::Settlement | C::Accrued => is_priced,
            _ => is_priced || !(C::PRICES.contains(&own) || C::RATES.contains(&own)),
        });
        let [dates, settlements, maturities, issues, dated, firsts, paid] = self.days([
            (C::Date, "date"),
            (C::Settlement, "settlement"),
            (C::Maturity, "maturity"),
            (C::Issue, "issue"),
            (C::Dated, "start of interest"),
            (C::FirstCoupon, "first coupon"),
            (C::PaymentDate, "payment"),
        ])?;
        id.iter().for_each(|&j| self.account.assume("identifier", self.table.name(j)));
        let mut text = |column: Column, meaning: &str| {
            let column = self.column(column, meaning);
            self.texts(column)
        };
        let [names, labels, calls, links, linked] = [
            text(C::Name, "name")?,
            text(C::Kind, "kind")?,
            text(C::Call, "call")?,
            text(C::Indexation, "indexation")?,
            text(C::Linked, "indexed")?,
        ];
        let others = Vec::from_iter(self.columns.all(C::Kind).skip(1));
        let others = others.into_iter().map(|j| self.texts(Some(j))).collect::<Result<Vec<_>>>()?;
        let (ids, column) = (self.texts(id)?, self.column(C::Frequency, "coupons a year"));
        let wrong = |cell: &str| format!("{} is no number of coupons a year. Write 1, 2, 4 or 12.", quoted(cell));
        let frequencies =
            self.cells(column, &mut |cell, _| cells::frequency(cell).map(Some).ok_or_else(|| wrong(cell)))?;
        let [clean, dirty] = [self.prices(C::Clean, "clean price")?, self.prices(C::Dirty, "dirty price")?];
        let [bids, asks] = [self.prices(C::Bid, "bid")?, self.prices(C::Ask, "ask")?];
        let [coupons, rates, simple, discounts] = [
            self.rates(C::Coupon, "coupon")?,
            self.rates(C::Yield, "yield")?,
            self.rates(C::SimpleYield, "simple yield")?,
            self.rates(C::Discount, "discount rate")?,
        ];
        let [bid_rates, ask_rates] = [self.rates(C::BidYield, "bid yield")?, self.rates(C::AskYield, "ask yield")?];
        let mut amount = |column: Column, meaning: &str| {
            let column = self.column(column, meaning);
            self.amounts(column)
        };
        let [accrued, amounts, days, years] = [
            amount(C::Accrued, "accrued")?,
            amount(C::CashFlow, "cash flow")?,
            amount(C::Days, "days")?,
            amount(C::Years, "years")?,
        ];
        let mid = |a: Option<f64>, b: Option<f64>| a.zip(b).map(|(a, b)| 0.5 * (a + b)).or(a).or(b);
        let is_set = |cell: &Option<String>| {
            cell.as_ref().is_some_and(|own| {
                !mentions(own, "no n not non none nein false") && !own.parse().is_ok_and(|own: f64| own == 0.0)
            })
        };
        let (mut kinds, mut unknown) = (HashMap::new(), BTreeSet::new());
        let mut entry = |(i, &row): (usize, &usize)| {
            let mut kind_of =
                |text: &Option<String>| *kinds.entry(text.clone()?).or_insert_with_key(|text| Kind::of(text));
            let (of_label, of_name) = (
                kind_of(&labels[i]),
                kind_of(&names[i]).or_else(|| kind_of(&ids[i].clone().filter(|own| own.contains(' ')))),
            );
            unknown.extend(labels[i].as_ref().filter(|_| of_label.is_none()).map(|own| quoted(own)));
            let is_linked =
                is_set(&linked[i]) || is_set(&links[i]) && links[i].as_ref().is_some_and(|own| own.parse() != Ok(1.0));
            let kind =
                [is_linked.then_some(Kind::Indexed), is_set(&calls[i]).then_some(Kind::Callable), of_label, of_name];
            let kind = Kind::of_several(kind.into_iter().chain(others.iter().map(|own| kind_of(&own[i]))));
            let in_name = || [&names[i], &ids[i]].into_iter().find_map(|own| cells::coupon_in(own.as_ref()?));
            let terms = Terms {
                maturity: maturities[i],
                coupon: coupons[i].or_else(in_name),
                frequency: frequencies[i],
                issue: issues[i],
                dated: dated[i],
                first_coupon: firsts[i],
                kind,
            };
            let quoted = Quoted {
                clean: clean[i].or(mid(bids[i], asks[i])),
                dirty: dirty[i],
                margin: bids[i].zip(asks[i]).map_or(0.0, |(bid, ask)| 0.5 * (ask - bid).abs()),
                rate: rates[i].or(mid(bid_rates[i], ask_rates[i])).map(|own| own / 100.0),
                simple: simple[i].map(|own| own / 100.0),
                discount: discounts[i].map(|own| own / 100.0),
                accrued: accrued[i]
                    .or(dirty[i].zip(clean[i]).map(|(dirty, clean)| ((dirty - clean) * 1e8).round() / 1e8)),
                settlement: settlements[i],
            };
            let when = paid[i].map(When::Date).or(days[i].map(When::Days)).or(years[i].map(When::Years));
            let flow = when
                .zip(amounts[i].filter(|&own| own >= 0.0))
                .filter(|_| days[i].or(years[i].map(|own| 365.0 * own)).is_none_or(|own| own < 1e5));
            let place = || self.table.grid.place(row);
            if has_flows && (flow.is_none() || ids[i].is_none()) {
                return Err(Error::input(
                    place(),
                    "a cash flow needs the identifier of its bond, a time within 270 years, and an amount that is not negative. Complete this row.",
                ));
            }
            let date = match dates[i].or(settlements[i]).or(self.options.bonds.quote_date) {
                None if is_priced => {
                    return Err(Error::input(
                        place(),
                        "this price has no date. Give each row one, or give --quote-date.",
                    ));
                }
                date => date.unwrap_or_default(),
            };
            let (id, label) = (ids[i].clone().unwrap_or_default(), labels[i].clone().unwrap_or_default());
            Ok(Entry { date, id, label, terms, quoted, flows: Vec::from_iter(flow), at: (0, row) })
        };
        let all = self.table.body.iter().enumerate().map(&mut entry).collect::<Result<Vec<_>>>()?;
        if !unknown.is_empty() {
            let names = some_of(&Vec::from_iter(unknown));
            self.account.doubt(format!(
                "these kinds were taken as plain bonds: {names}. Leave out any that is not, with --exclude."
            ));
        }
        if self.options.bonds.quote_date.is_some() && is_priced && dates.iter().all(Option::is_some) {
            self.account
                .doubt("--quote-date has no effect, since every row has its date. Choose dates with --from and --to.");
        }
        Ok(all)
    }

    /// The clean prices of a table with dates down and identifiers across.
    pub fn across(&mut self) -> Result<Vec<Entry>> {
        let (dates, mut all) = (self.table.dates(self.options)?, Vec::new());
        self.account.date_order = dates.1;
        for j in self.table.columns() {
            for ((clean, &date), &row) in self.amounts(Some(j))?.into_iter().zip(&dates.0).zip(&self.table.body) {
                let (id, quoted) = (self.table.headers[j].clone(), Quoted { clean, ..Quoted::default() });
                all.extend(clean.filter(|&own| own != 0.0).map(|_| Entry {
                    date,
                    id,
                    quoted,
                    at: (0, row),
                    ..Entry::default()
                }));
            }
        }
        Ok(all)
    }

    pub fn finished(mut self) -> Account {
        let unread = Vec::from_iter(self.table.columns().into_iter().filter(|j| !self.used.contains(j)));
        self.account.doubts.extend(stacked::doubt(self.table, &unread));
        Account { decimal_comma: self.numbers.decimal_comma, left_out: self.table.unused(&self.used), ..self.account }
    }
}
