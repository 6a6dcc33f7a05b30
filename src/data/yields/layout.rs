//! The yield series of a table, whether each has a column (wide) or each row names its maturity (long).

use rayon::prelude::*;

use crate::data::headers::hints::Hints;
use crate::data::headers::labels::Label;
use crate::data::tables::{Numbers, Table, is_sentinel};
use crate::error::{Error, Result};

pub(crate) const MOST_MATURITIES: usize = 2000;

/// A file with more faulty cells than this is refused, wherever they are.
const MOST_FAULTS: usize = 10_000;

/// The series of one maturity.
pub(crate) struct Column {
    pub name: String,
    pub label: Label,
    /// The column of the table that holds its numbers, unless they are computed.
    pub source: Option<usize>,
}

/// The numbers in one row of the table's body, which belong to the series from `first` on.
pub(crate) struct Row {
    pub first: usize,
    pub cells: Vec<Option<f64>>,
}

/// The yield series of one table.
#[derive(Default)]
pub(crate) struct Layout {
    pub columns: Vec<Column>,
    pub rows: Vec<Row>,
    pub left_out: Vec<String>,
    /// The columns of the table that give no date, maturity or yield.
    pub unread: Vec<usize>,
    pub doubts: Vec<String>,
    pub is_long: bool,
    pub numbers: Numbers,
    /// What the headers that name no maturity say.
    pub hints: Hints,
    /// Whether the options may leave a faulty cell out.
    pub is_narrowed: bool,
    /// Such cells, each with the index of its row in the body and its series.
    pub faults: Vec<(usize, usize, Error)>,
}

impl Layout {
    pub fn add(&mut self, table: &Table, name: &str, label: Label, source: Option<usize>) -> Result<()> {
        if self.columns.len() == MOST_MATURITIES {
            let name = &table.grid.name;
            return Err(Error::Limit(format!(
                "{name}: the limit is {MOST_MATURITIES} maturities, and no flag raises it. Keep fewer with --yield-columns."
            )));
        }
        self.columns.push(Column { name: name.into(), label, source });
        Ok(())
    }

    /// Keeps the fault of a cell until it is known to be wanted.
    pub fn defer(&mut self, i: usize, series: usize, fault: Error) -> Result<()> {
        if !self.is_narrowed || self.faults.len() == MOST_FAULTS {
            return Err(self.faults.drain(..).next().map_or(fault, |first| first.2));
        }
        self.faults.push((i, series, fault));
        Ok(())
    }

    /// The number in the `i`-th row of the body, which belongs to this series.
    pub fn number(&mut self, table: &Table, i: usize, column: usize, series: usize) -> Result<Option<f64>> {
        table
            .number(&mut self.numbers, table.body[i], column)
            .or_else(|fault| self.defer(i, series, fault).map(|()| None))
    }

    /// Makes numbers such as -999 missing, and counts them.
    pub fn clear_sentinels(&mut self) {
        let clear = |cell: &mut Option<f64>| cell.take_if(|value| is_sentinel(*value));
        self.numbers.sentinels =
            self.rows.par_iter_mut().map(|row| row.cells.iter_mut().filter_map(clear).count()).sum();
    }
}
