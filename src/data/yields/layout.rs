//! The yield series of a table, whether each has a column (wide) or each row names its maturity (long).

use rayon::prelude::*;

use crate::data::headers::hints::Hints;
use crate::data::headers::labels::Label;
use crate::data::tables::{Numbers, Table};
use crate::error::{Error, Result};

pub(crate) const MOST_MATURITIES: usize = 2000;
/// Numbers that statistical packages write in place of a missing value.
pub(crate) const SENTINELS: [f64; 6] = [-99.99, -999.0, -999.9, -999.99, -9999.0, -99999.0];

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

    /// Makes numbers such as -999 missing, and counts them.
    pub fn clear_sentinels(&mut self) -> usize {
        let clear = |cell: &mut Option<f64>| cell.take_if(|value| *value < -99.0 && SENTINELS.contains(value));
        self.rows.par_iter_mut().map(|row| row.cells.iter_mut().filter_map(clear).count()).sum()
    }
}
