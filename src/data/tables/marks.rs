//! Cells that show their own unit: by a sign such as % or bp, or by the percent format of a spreadsheet.

use super::numbers::split_unit;
use super::table::Table;
use crate::data::Unit;
use crate::data::yields::layout::Layout;

/// Numbers of this size under a percent format are prices or were formatted by mistake, so the format is ignored.
const LARGEST_FORMATTED: f64 = 0.6;

/// A number that was taken out of its row, since its unit is its own.
pub(crate) struct Marked {
    /// The index of the row in the body, and of the cell in that row.
    pub at: (usize, usize),
    pub value: f64,
    pub unit: Unit,
}

/// Takes the marked numbers out of the layout. A `given` unit overrides only a format that every cell has.
pub(crate) fn take(table: &Table, layout: &mut Layout, given: Option<Unit>) -> Vec<Marked> {
    if !layout.numbers.shows_units || given.is_some_and(Unit::is_price) {
        return Vec::new();
    }
    let (mut marked, mut plain) = (Vec::new(), 0);
    for (i, (row, &line)) in layout.rows.iter().zip(&table.body).enumerate() {
        for (j, value) in row.cells.iter().enumerate().filter_map(|(j, value)| Some((j, (*value)?))) {
            let cell = layout.columns[row.first + j].source.map_or("", |column| table.grid.cell(line, column));
            match split_unit(cell.trim_end_matches('"')).1 {
                Some(unit) => marked.push(Marked { at: (i, j), value, unit }),
                None => plain += 1,
            }
        }
    }
    let is_mistaken = marked.iter().any(|cell| cell.unit == Unit::Decimal && cell.value.abs() > LARGEST_FORMATTED);
    if is_mistaken || given.is_some() && plain == 0 {
        marked.retain(|cell| cell.unit != Unit::Decimal);
    }
    marked.iter().for_each(|cell| layout.rows[cell.at.0].cells[cell.at.1] = None);
    marked
}

/// The unit that brings the unmarked numbers closest to the marked ones beside them. `None` if there are none beside.
pub(crate) fn unit_of_the_rest(layout: &Layout, marked: &[Marked]) -> Option<Unit> {
    let at = |i: usize, j: usize| *layout.rows.get(i)?.cells.get(j)?;
    let mut pairs = Vec::new();
    for &Marked { at: (i, j), value, unit } in marked {
        let percent = 100.0 * value / unit.size();
        let beside = [at(i.wrapping_sub(1), j), at(i + 1, j), at(i, j.wrapping_sub(1)), at(i, j + 1)];
        pairs.extend(beside.into_iter().flatten().map(|other| (percent, other)));
    }
    // Sizes are compared by their ratio, and those under a basis point count as equal.
    let distance = |scale: f64| -> f64 {
        pairs.iter().map(|(a, b)| (a.abs().max(0.01) / (scale * b).abs().max(0.01)).ln().abs()).sum()
    };
    let units = [(Unit::Percent, 1.0), (Unit::Decimal, 100.0), (Unit::BasisPoints, 0.01)];
    let best = units.into_iter().min_by(|a, b| distance(a.1).total_cmp(&distance(b.1)));
    best.filter(|_| !pairs.is_empty()).map(|best| best.0)
}
