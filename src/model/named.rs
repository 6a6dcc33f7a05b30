//! Parameters under the names that a summary gives them.

use crate::numeric::Var;

/// A number, a vector or a matrix of parameters, under the name that the summary gives it.
pub(crate) struct Named {
    pub key: String,
    /// How many indices an entry has.
    pub rank: usize,
    pub value: Var,
}

impl Named {
    pub fn new(key: impl Into<String>, rank: usize, value: Var) -> Named {
        Named { key: key.into(), rank, value }
    }

    /// The standard deviations of the errors.
    pub fn deviations(values: Var) -> Named {
        if values.len() == 1 { Named::new("sigma", 0, values) } else { Named::new("sigmas", 1, values) }
    }

    /// The name and the value of each entry.
    pub fn values(&self) -> impl Iterator<Item = (String, f64)> {
        self.entries().map(|(name, _, place)| (name, self.value[place]))
    }

    /// The name of each entry, its indices from 1, and its place down the columns. Entries come row by row.
    pub fn entries(&self) -> impl Iterator<Item = (String, Vec<usize>, usize)> {
        let (rows, columns) = self.value.shape();
        (0..rows * columns).map(move |k| {
            let (i, j) = (k / columns, k % columns);
            let indices = [i + 1, j + 1][..self.rank].to_vec();
            (entry_name(&self.key, &indices), indices, j * rows + i)
        })
    }
}

/// Such as `lambda2[1,3]`.
pub(crate) fn entry_name(key: &str, indices: &[usize]) -> String {
    if indices.is_empty() { key.into() } else { format!("{key}{indices:?}").replace(", ", ",") }
}

/// The name of one of a family's parameters in a model that uses `key` for one of its own.
pub(crate) fn other_name(key: &str) -> String {
    format!("{key} ({})", if key == "sigma" { "errors" } else { "model" })
}
