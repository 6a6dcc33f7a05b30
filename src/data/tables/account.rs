//! What became of the cells of a table: each is used, is a label, or is named as left out.

use serde::Serialize;

use super::numbers::{Numbers, is_sentinel, split_unit};
use super::table::Table;
use crate::data::cells::some_of;
use crate::data::{DateOrder, Unit};
use crate::error::{Warning, WarningKind};

/// How one table was read.
#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct Account {
    pub name: String,
    pub container: String,
    pub layout: &'static str,
    /// The line of the header, or of the first row if there is none.
    pub header: String,
    /// The range of the header and the data. All cells outside it are titles and notes, or are named in a warning.
    pub cells: String,
    pub date_order: Option<DateOrder>,
    pub decimal_comma: bool,
    pub left_out: Vec<String>,
    /// Further choices, each with its subject.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub assumed: Vec<(String, String)>,
    #[serde(skip)]
    pub conditions: Vec<String>,
    #[serde(skip)]
    pub doubts: Vec<String>,
}

pub(crate) fn warnings(doubts: impl IntoIterator<Item = String>) -> Vec<Warning> {
    doubts.into_iter().map(|doubt| Warning::new(WarningKind::Data, doubt)).collect()
}

impl Account {
    /// `kept` says what the columns that are left out are not.
    pub fn new(table: &Table, layout: &'static str, numbers: Numbers, left_out: Vec<String>, kept: &str) -> Account {
        let (grid, mut doubts) = (&table.grid, table.doubts.clone());
        if !left_out.is_empty() {
            doubts.push(format!("{}: left out, as they are not among the {kept}: {}", grid.name, some_of(&left_out)));
        }
        let first = (0..table.key).find(|&j| !table.headers[j].is_empty()).unwrap_or(table.key);
        let last = table.body.iter().copied().max_by_key(|&row| grid.number(row)).unwrap_or(table.header_row);
        let mut account = Account {
            name: grid.name.clone(),
            container: grid.container.clone(),
            layout,
            header: grid.line(table.header_row),
            cells: grid.range([(table.header_row, first), (last, table.headers.len() - 1)]),
            decimal_comma: numbers.decimal_comma,
            left_out,
            conditions: table.settled.iter().map(|own| own.1.clone()).collect(),
            doubts,
            ..Account::default()
        };
        account.count_missing(numbers.sentinels);
        account
    }

    pub fn count_missing(&mut self, sentinels: usize) {
        if sentinels > 0 {
            self.doubt(format!("numbers such as -999 were taken as missing: {sentinels} in all"));
        }
    }

    pub fn assume(&mut self, subject: &str, choice: impl Into<String>) {
        self.assumed.push((subject.into(), choice.into()));
    }

    pub fn doubt(&mut self, doubt: impl std::fmt::Display) {
        self.doubts.push(format!("{}: {doubt}", self.name));
    }
}

impl Table {
    /// The number in a cell as it stands, and the unit that the cell shows. The error is a cause and a remedy.
    pub fn value(
        &self,
        numbers: &mut Numbers,
        row: usize,
        column: usize,
    ) -> Result<Option<(f64, Option<Unit>)>, String> {
        let cell = self.grid.cell(row, column);
        let mut value = numbers.read(cell)?;
        numbers.sentinels += usize::from(value.take_if(|value| is_sentinel(*value)).is_some());
        Ok(value.map(|value| (value, split_unit(cell).1)))
    }

    /// The names of the columns that hold something and are not `used`, unless the user has left them out.
    pub fn unused(&self, used: &[usize]) -> Vec<String> {
        let is_lost = |j: &usize| !used.contains(j) && self.headers[*j] != "-" && self.filled(*j).next().is_some();
        self.columns().into_iter().filter(is_lost).map(|j| self.name(j)).collect()
    }
}
