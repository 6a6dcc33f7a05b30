//! A panel prepared once for many passes of the filter.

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
    pub(super) runs: Vec<Run>,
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
        let seen = |row: &[Option<f64>]| (0..row.len()).filter(|&j| row[j].is_some()).collect::<Vec<_>>();
        let (mut patterns, mut runs, mut steps) = (vec![(0..series).collect::<Vec<_>>()], Vec::new(), Vec::new());
        for alike in grid.chunk_by(|a, b| seen(a) == seen(b)) {
            let observed = seen(alike[0]);
            let pattern = patterns.iter().position(|known| *known == observed).unwrap_or_else(|| {
                patterns.push(observed.clone());
                patterns.len() - 1
            });
            steps.extend(alike.iter().map(|row| (pattern, column(row.iter().flatten().copied()))));
            for dates in alike.chunks(if alike.len() < Self::SHORTEST_RUN { 1 } else { alike.len() }) {
                let value = |i: usize, t: usize| dates[t][observed[i]].unwrap_or_default() - centre[observed[i]];
                runs.push(Run::new(pattern, Mat::from_fn(observed.len(), dates.len(), value)));
            }
        }
        Observations { centre, patterns, runs, steps }
    }

    /// How many times each series is observed.
    pub fn counts(&self) -> Vec<usize> {
        let mut counts = vec![0; self.centre.len()];
        for run in &self.runs {
            self.patterns[run.pattern].iter().for_each(|&j| counts[j] += run.values.ncols());
        }
        counts
    }
}
