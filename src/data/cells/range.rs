//! The names of cells, and the rectangle that a user chooses.

use std::ops::RangeInclusive;

/// The name of a cell, such as `B50`, from its row and its column. Both count from 1.
pub(crate) fn cell_name(row: usize, column: usize) -> String {
    let places = std::iter::successors(column.checked_sub(1), |rest| (rest / 26).checked_sub(1));
    let letters: Vec<char> = places.map(|rest| char::from(b'A' + (rest % 26) as u8)).collect();
    format!("{}{row}", letters.iter().rev().collect::<String>())
}

/// Rows and columns, which count from 1.
pub(crate) struct Range {
    pub rows: RangeInclusive<usize>,
    pub columns: RangeInclusive<usize>,
}

/// The row and the column of `B5`, `B` or `5`.
fn corner(text: &str) -> Option<[Option<usize>; 2]> {
    let text = text.trim().replace('$', "").to_ascii_uppercase();
    let (letters, digits) = text.split_at(text.find(|c: char| !c.is_ascii_uppercase()).unwrap_or(text.len()));
    let row = if digits.is_empty() { None } else { Some(digits.parse().ok().filter(|&row| row > 0)?) };
    let column = || letters.bytes().fold(0, |column, letter| 26 * column + usize::from(letter - b'A' + 1));
    (letters.len() <= 3).then(|| [row, (!letters.is_empty()).then(column)])
}

impl Range {
    /// `B5:K400`. What is left out is open, as in `B5:K`, `B:K`, `5:400` and `B5:`.
    pub fn parse(text: &str) -> Option<Range> {
        let (first, last) = text.split_once(':').filter(|_| text.trim() != ":")?;
        let (first, last) = (corner(first)?, corner(last)?);
        let [rows, columns] = [0, 1].map(|k| first[k].unwrap_or(1)..=last[k].unwrap_or(usize::MAX));
        (!rows.is_empty() && !columns.is_empty()).then_some(Range { rows, columns })
    }
}
