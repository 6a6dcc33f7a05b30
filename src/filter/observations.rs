//! A panel prepared once for many passes of the filter.

use std::collections::HashMap;
use std::sync::OnceLock;

use crate::numeric::{Mat, Products, column};

/// Consecutive dates on which the same series are observed.
#[derive(Clone)]
pub(super) struct Run {
    /// An index into [`Observations::patterns`].
    pub pattern: usize,
    /// One column a date, less the centre.
    pub values: Mat,
    pub mean: Mat,
    /// A square root of the scatter about the mean. Sums of squares that are formed from it keep their digits.
    pub root: Mat,
}

impl Run {
    pub fn new(pattern: usize, values: Mat) -> Run {
        let mean = column(values.column_mean().iter().copied());
        let about_mean = values.map_with_location(|i, _, v| v - mean[i]);
        let root = if values.ncols() > values.nrows() && !values.is_empty() {
            about_mean.t().qr().r().t()
        } else {
            about_mean
        };
        Run { pattern, values, mean, root }
    }
}

/// Observations on an even time grid. A step without any stands for a gap between dates.
pub(crate) struct Observations {
    /// The mean of each series.
    pub centre: Mat,
    /// The distinct sets of observed series, the first of which holds them all.
    pub(super) patterns: Vec<Vec<usize>>,
    /// Built when first needed, since their cost is quadratic in the number of series.
    runs: OnceLock<Vec<Run>>,
    /// How many runs there are.
    pub(super) run_count: usize,
    /// The pattern and the values of each step. They are not centred, so none holds a trace of a later one.
    pub(super) steps: Vec<(usize, Mat)>,
}

impl Observations {
    /// Shorter runs are filtered date by date, which is cheaper than solving for their steady state.
    const SHORTEST_RUN: usize = 6;

    /// Takes one row for each of the increasing `ticks`. The grid runs from tick 0 to the last.
    pub fn new(rows: &[Vec<Option<f64>>], ticks: &[usize]) -> Observations {
        let series = rows.first().map_or(0, Vec::len);
        let centre = column((0..series).map(|j| {
            let seen = || rows.iter().filter_map(|row| row[j]);
            seen().sum::<f64>() / seen().count().max(1) as f64
        }));
        let mut grid: Vec<&[Option<f64>]> = vec![&[]; ticks.last().map_or(0, |last| last + 1)];
        ticks.iter().zip(rows).for_each(|(&tick, row)| grid[tick] = row);
        let mut patterns = vec![(0..series).collect::<Vec<_>>()];
        let mut places = HashMap::from([(patterns[0].clone(), 0)]);
        let step = |row: &[Option<f64>]| {
            let observed: Vec<usize> = (0..row.len()).filter(|&j| row[j].is_some()).collect();
            let pattern = *places.entry(observed).or_insert_with_key(|observed| {
                patterns.push(observed.clone());
                patterns.len() - 1
            });
            (pattern, column(row.iter().flatten().copied()))
        };
        let steps: Vec<(usize, Mat)> = grid.into_iter().map(step).collect();
        Observations { centre, patterns, runs: OnceLock::new(), run_count: Self::split(&steps).count(), steps }
    }

    fn split(steps: &[(usize, Mat)]) -> impl Iterator<Item = &[(usize, Mat)]> {
        let alike = steps.chunk_by(|a, b| a.0 == b.0);
        alike.flat_map(|alike| alike.chunks(if alike.len() < Self::SHORTEST_RUN { 1 } else { alike.len() }))
    }

    pub(super) fn runs(&self) -> &[Run] {
        let run = |dates: &[(usize, Mat)]| {
            let observed = &self.patterns[dates[0].0];
            let value = |i: usize, t: usize| dates[t].1[i] - self.centre[observed[i]];
            Run::new(dates[0].0, Mat::from_fn(observed.len(), dates.len(), value))
        };
        self.runs.get_or_init(|| Self::split(&self.steps).map(run).collect())
    }

    /// How many times each series is observed.
    pub fn counts(&self) -> Vec<usize> {
        let mut counts = vec![0; self.centre.len()];
        self.steps.iter().flat_map(|step| &self.patterns[step.0]).for_each(|&j| counts[j] += 1);
        counts
    }
}
