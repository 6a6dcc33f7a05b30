//! The first stage of reading: the bytes of a file to cells.

pub(super) mod file;
pub(super) mod grid;
pub(super) mod range;
pub(super) mod text;
pub(crate) mod workbook;

pub(super) use file::File;
pub(super) use grid::{Grid, MOST_BYTES, MOST_CELLS, choices, counted, quoted, some_of, too_large};
