//! Finding a table of bonds, and what each of its columns holds.

use super::cells::price;
use super::options::Attachment;
use crate::data::cells::Grid;
use crate::data::headers::labels::Label;
use crate::data::options::Role;
use crate::data::tables::table::SEARCHED;
use crate::data::tables::{Numbers, Stamp, Table, among, is_date, normalized, tokens};
use crate::data::{ReadOptions, Tenor, Unit};
use crate::error::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Column {
    Date,
    Settlement,
    Id,
    Name,
    Kind,
    Maturity,
    Coupon,
    Frequency,
    Issue,
    /// The first day of interest.
    Dated,
    FirstCoupon,
    /// A bond with any entry here is callable.
    Call,
    /// Likewise indexed, unless the entry is 0 or 1.
    Indexation,
    /// Likewise, unless it is 0 or says no.
    Linked,
    Clean,
    Dirty,
    Bid,
    Ask,
    Yield,
    BidYield,
    AskYield,
    /// As in Japan: the coupon and the gain to maturity in a year, over the clean price.
    SimpleYield,
    /// The discount rate of a bill.
    Discount,
    Accrued,
    CashFlow,
    PaymentDate,
    Days,
    Years,
}

impl Column {
    pub const PRICES: [Column; 4] = [Column::Clean, Column::Dirty, Column::Bid, Column::Ask];
    pub const RATES: [Column; 5] =
        [Column::Yield, Column::BidYield, Column::AskYield, Column::SimpleYield, Column::Discount];

    /// What a header names, and how vaguely. The codes are those of CRSP.
    fn of(header: &str) -> Option<(Column, u8)> {
        let mut spaced = String::new();
        for c in header.chars() {
            let is_hump = c.is_uppercase() && spaced.ends_with(char::is_lowercase);
            spaced.extend(is_hump.then_some(' ').into_iter().chain([c]));
        }
        let lower = normalized(&spaced);
        let words = tokens(&lower);
        let has = |list: &str| words.iter().any(|word| among(word, list));
        let (is_bid, is_ask) = (has("bid buy geld tdbid"), has("ask asked offer sell brief tdask"));
        let is_day = has("date dt datum fecha");
        let is_coupon = has("coupon coupons cpn kupon cupón cupon cedola cupom tcouprt couponrate");
        let is_flow = has("flow flows cashflow cashflows cf payment pay");
        Some(match () {
            () if has(
                "change chg spread duration outstanding volume size high low open prev previous next auction ex",
            ) =>
            {
                return None;
            }
            () if words.len() > 6 => return None,
            () if has("accrued accint ai tdaccint stückzinsen couru") => {
                let is_sum = has("plus with including incl mit inkl");
                (!has("days")).then_some((if is_sum { Column::Dirty } else { Column::Accrued }, 0))?
            }
            () if has("tfcpdt") || has("first") && (is_coupon || has("interest payment dividend")) => {
                (Column::FirstCoupon, 0)
            }
            () if has("dated tdatdt accrual") => (Column::Dated, 0),
            () if has("call callable") => (Column::Call, 0),
            () if has("indexation") || has("index") && has("ratio lag") => (Column::Indexation, 0),
            () if has("linked linker indexed") && !has("price yield") => (Column::Linked, 0),
            () if has("frequency freq") => (Column::Frequency, 0),
            () if has("issue issued emission") => {
                (!has("price amount yield name type")).then_some((Column::Issue, 0))?
            }
            () if has("yield ytm yld rendite rendement rendimiento") => match (is_bid, is_ask) {
                _ if has("simple") => (Column::SimpleYield, 0),
                (true, false) => (Column::BidYield, 0),
                (false, true) => (Column::AskYield, 0),
                _ => (Column::Yield, u8::from(words.len() > 1 && !has("maturity mid")) + 2 * u8::from(has("current"))),
            },
            () if has("discount") => (!has("factor factors")).then_some((Column::Discount, 0))?,
            () if has("dirty full invoice gross dirtyprice") => (Column::Dirty, 0),
            () if is_bid != is_ask => (if is_bid { Column::Bid } else { Column::Ask }, 0),
            () if has("clean cleanprice") => (Column::Clean, 0),
            () if !is_day && has("price prices px kurs prix precio prezzo preço tdnomprc") => {
                (!has("redemption par face")).then_some((Column::Clean, 1))?
            }
            () if !is_day && (has("close closing last mid quote") || lower.trim() == "end of day") => {
                (Column::Clean, 2)
            }
            () if has("settlement settle valuta") || has("value") && is_day => (Column::Settlement, 0),
            () if is_flow && is_day => (Column::PaymentDate, 0),
            () if has("days") => (Column::Days, 0),
            () if has("years time t ttm") => (Column::Years, 0),
            () if is_flow => (Column::CashFlow, 0),
            () if words == ["amount"] => (Column::CashFlow, 1),
            () if has(
                "maturity mat matures redemption fälligkeit échéance vencimiento vencimento scadenza tmatdt maturitydate",
            ) =>
            {
                (Column::Maturity, u8::from(has("remaining residual original term")))
            }
            () if is_coupon && !has("type") => (!(is_day || has("zero"))).then_some((Column::Coupon, 0))?,
            () if words == ["rate"] || words == ["interest", "rate"] => (Column::Coupon, 1),
            () if has("kind type category art") => (Column::Kind, 0),
            () if has("name description bezeichnung") => (Column::Name, 0),
            () if has("id isin cusip sedol wkn identifier tcusip kytreasno") => (Column::Id, 0),
            () if has("bond gilt security ticker code instrument") => (Column::Id, 1),
            () if is_day || has("caldt day asof today") => {
                let is_plain =
                    words.len() == 1 || has("trade price pricing quote close business cob valuation observation");
                (!has("interest start record")).then_some((Column::Date, u8::from(!is_plain)))?
            }
            () => return None,
        })
    }
}

/// The column of each meaning.
pub(super) struct Columns(Vec<(Column, u8, usize)>);

impl Columns {
    pub fn of<'a>(headers: impl Iterator<Item = &'a str>) -> Columns {
        Columns(headers.enumerate().filter_map(|(j, own)| Column::of(own).map(|own| (own.0, own.1, j))).collect())
    }

    pub fn of_table(table: &Table) -> Columns {
        Columns::of(table.headers.iter().map(String::as_str))
    }

    /// Of several, the first of those that are named most plainly.
    pub fn get(&self, column: Column) -> Option<usize> {
        self.0.iter().filter(|own| own.0 == column).min_by_key(|own| own.1).map(|own| own.2)
    }

    /// Another that is named as plainly as that.
    pub fn rival(&self, column: Column) -> Option<usize> {
        let own = || self.0.iter().filter(|own| own.0 == column);
        own().filter(|one| own().all(|other| one.1 <= other.1)).nth(1).map(|own| own.2)
    }

    pub fn is_plain(&self, column: Column) -> bool {
        self.0.iter().any(|own| (own.0, own.1) == (column, 0))
    }

    pub fn all(&self, column: Column) -> impl Iterator<Item = usize> {
        self.0.iter().filter(move |own| own.0 == column).map(|own| own.2)
    }

    pub fn has(&self, any: &[Column]) -> bool {
        self.0.iter().any(|own| any.contains(&own.0))
    }

    pub fn retain(&mut self, is_kept: impl Fn(Column) -> bool) {
        self.0.retain(|own| is_kept(own.0));
    }

    pub fn has_flows(&self) -> bool {
        self.has(&[Column::CashFlow]) && self.has(&[Column::PaymentDate, Column::Days, Column::Years])
    }

    /// Whether these are the headers of bond prices above this row. Yields by date of maturity may be a curve too, so
    /// without options that speak of bonds, something else must show them.
    fn are_of_prices(&self, grid: &Grid, row: usize, options: &ReadOptions) -> bool {
        let is_day = |cell: &str| matches!(Stamp::parse_loosely(cell), Some(own) if own.is_day());
        let matures = |j: usize| (row..grid.height().min(row + 5)).any(|row| is_day(grid.cell(row, j)));
        let (has_price, is_named) = (self.has(&Column::PRICES), self.has(&[Column::Id, Column::Name, Column::Kind]));
        let is_expected = options.role != Role::Curve && !options.bonds.is_empty();
        let is_plain = |wanted: Column| self.is_plain(wanted);
        let is_priced = is_plain(Column::Clean) || is_plain(Column::Dirty);
        // A curve has discount factors, and the coupons of its swaps.
        let has_yields = self.has(&Column::RATES[..4]);
        let is_shown = is_priced
            || is_plain(Column::Coupon) && (has_price || has_yields)
            || is_named && self.0.iter().any(|own| (own.0, own.1) == (Column::Clean, 1));
        // Such maturities had better be refused than taken for tenors.
        let is_certain = is_priced && is_plain(Column::Coupon) && (is_expected || !has_yields);
        (has_price || self.has(&Column::RATES))
            && (has_price && self.has_flows()
                || is_named && options.bonds.terms.is_some()
                || self.get(Column::Maturity).is_some_and(|j| is_certain || matures(j) && (is_expected || is_shown)))
    }

    fn is_data(&self, grid: &Grid, row: usize) -> bool {
        let is_value = |&(column, _, j): &(Column, u8, usize)| {
            let cell = grid.cell(row, j);
            !matches!(column, Column::Id | Column::Name | Column::Kind)
                && (is_date(cell) || matches!(price(cell, false, &mut Numbers::default()), Ok(Some(_))))
        };
        let is_filled = grid.row(row).filter(|cell| !cell.is_empty()).nth(1).is_some();
        is_filled && !grid.cell(row, 0).starts_with('#') && self.0.iter().any(is_value)
    }

    /// The table under the row `header`, or from its first row.
    fn table(&self, grid: Grid, header: Option<usize>) -> Result<Option<Table>> {
        let Some(first) = (header.map_or(0, |row| row + 1)..grid.height()).find(|&row| self.is_data(&grid, row)) else {
            return Ok(None);
        };
        let key = [Column::Maturity, Column::Date].into_iter().find_map(|own| self.get(own)).unwrap_or(self.0[0].2);
        let rows = [header.unwrap_or(first.saturating_sub(1)), first];
        Table::new(grid, (key, true), rows, &|table, row| self.is_data(&table.grid, row))
    }
}

/// The headers that `--columns` gives, unless it lists maturities.
fn given(options: &ReadOptions) -> Option<Vec<&str>> {
    let names = Vec::from_iter(options.columns.as_ref()?.split(',').map(str::trim));
    names.iter().any(|own| *own != "-" && own.parse::<Tenor>().is_err()).then_some(names)
}

/// Whether the options leave it open that a table is of bonds.
fn may_be_bonds(options: &ReadOptions) -> bool {
    options.quote.is_none() && !options.unit.is_some_and(Unit::is_price) && options.yield_columns.is_none()
}

impl Table {
    /// The table of bond prices in a grid, or else what `other` finds there.
    pub fn of_bonds_or(
        grid: Grid,
        options: &ReadOptions,
        other: &dyn Fn(Grid) -> Result<Option<Table>>,
    ) -> Result<Option<Table>> {
        let rows = 0..if may_be_bonds(options) { grid.height().min(SEARCHED) } else { 0 };
        if let Some(names) = given(options) {
            let columns = Columns::of(names.iter().copied());
            if rows.clone().any(|row| columns.are_of_prices(&grid, row, options)) {
                let rename = |mut table: Table| {
                    table.headers.resize(table.headers.len().max(names.len()), String::new());
                    table.headers.iter_mut().zip(&names).for_each(|(header, name)| *header = name.to_string());
                    table
                };
                return Ok(columns.table(grid, None)?.map(rename));
            }
        }
        // A header has words, and a row of yields has none, so this costs a table of yields next to nothing.
        let has_words = |&row: &usize| {
            grid.width(row) < 200 && grid.row(row).filter(|own| own.contains(char::is_alphabetic)).nth(1).is_some()
        };
        let mut headers = rows.filter(has_words).map(|row| (row, Columns::of(grid.row(row))));
        match headers.find(|(row, own)| own.are_of_prices(&grid, row + 1, options)) {
            Some((row, columns)) => columns.table(grid, Some(row)),
            None => other(grid),
        }
    }

    /// Whether it is one of bond prices. With a table of terms, so is any that has dates down and identifiers across.
    pub fn has_bonds(&self, options: &ReadOptions) -> bool {
        let is_shown = || {
            self.body
                .iter()
                .take(1)
                .chain(self.body.last())
                .any(|&row| Columns::of_table(self).are_of_prices(&self.grid, row, options))
        };
        may_be_bonds(options) && self.is_dated && self.headers.len() < 200 && is_shown()
            || options.role == Role::Main
                && options.bonds.terms.as_ref().is_some_and(|terms| !self.lacks_bonds_of(terms, options))
    }

    /// Whether its headers are maturities, of which none names a bond in `terms`. Those are then the terms of another file.
    fn lacks_bonds_of(&self, terms: &Attachment, options: &ReadOptions) -> bool {
        let headers = || self.columns().into_iter().map(|j| &self.headers[j]);
        let is_foreign = |terms: Table| {
            (0..terms.headers.len()).flat_map(|j| terms.filled(j)).all(|id| headers().all(|own| own != id))
        };
        headers().any(|own| Label::parse(own).is_some())
            && Table::of_attached_terms(terms, options).is_ok_and(is_foreign)
    }

    /// The table of the terms or the cash flows of bonds.
    pub(super) fn of_attached_terms(terms: &Attachment, options: &ReadOptions) -> Result<Table> {
        let find = |grid: Grid| {
            let mut headers = (0..grid.height().min(SEARCHED)).map(|row| (row, Columns::of(grid.row(row))));
            let names_terms = |own: &Columns| {
                own.has(&[Column::Id, Column::Name]) && (own.has(&[Column::Maturity]) || own.has_flows())
            };
            headers.find(|own| names_terms(&own.1)).map_or(Ok(None), |(row, columns)| columns.table(grid, Some(row)))
        };
        let file = terms.open("the table of terms")?;
        let problem = "this table of terms needs a header with an identifier, such as id or isin, and with maturity and coupon, or with payment_date and cash_flow.";
        Table::search(&file, &options.beside(), &find)?.ok_or_else(|| Error::input(&file.name, problem))
    }
}
