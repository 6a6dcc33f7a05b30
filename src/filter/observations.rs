//! A panel prepared once for many passes of the filter.

use std::collections::HashMap;
use std::sync::OnceLock;

use super::series::Segments;
use crate::numeric::{Mat, Products, column};

/// Consecutive dates on which the same series are observed.
#[derive(Clone)]
pub(super) struct Run {
    /// An index into [`Observations::patterns`].
    pub pattern: usize,
    /// One column a date, less the centre, and the same for the loops over dates.
    pub values: Mat,
    pub segments: Segments,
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
        Run { pattern, segments: Segments::new(&values), values, mean, root }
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
    /// The pattern of each step.
    pub(super) steps: Vec<usize>,
    /// One column a step, filled up to a multiple of four series, and NaN where a value is missing. They are not centred,
    /// so none holds a trace of a later one.
    values: Mat,
    /// How many times each series is observed.
    pub counts: Vec<usize>,
}

impl Observations {
    /// Shorter runs are filtered date by date, which is cheaper than solving for their steady state.
    const SHORTEST_RUN: usize = 6;

    /// Takes one row for each of the increasing `ticks`. The grid runs from tick 0 to the last.
    pub fn new(rows: &[Vec<Option<f64>>], ticks: &[usize]) -> Observations {
        let series = rows.first().map_or(0, Vec::len);
        let (mut counts, mut sums) = (vec![0; series], vec![0.0; series]);
        let length = ticks.last().map_or(0, |last| last + 1);
        let (mut values, mut grid) =
            (Mat::from_element(series.next_multiple_of(4), length, f64::NAN), vec![&[][..]; length]);
        ticks.iter().zip(rows).for_each(|(&tick, row)| grid[tick] = row);
        let (mut patterns, mut steps, mut observed) =
            (vec![Vec::from_iter(0..series)], Vec::with_capacity(length), Vec::new());
        let mut places = HashMap::from([(patterns[0].clone(), 0)]);
        for (t, row) in grid.into_iter().enumerate() {
            observed.clear();
            for (j, value) in row.iter().enumerate().filter_map(|(j, cell)| Some((j, (*cell)?))) {
                (values[(j, t)], counts[j], sums[j]) = (value, counts[j] + 1, sums[j] + value);
                observed.push(j);
            }
            let same = steps.last().copied().filter(|&last: &usize| patterns[last] == observed);
            steps.push(same.unwrap_or_else(|| {
                *places.entry(observed.clone()).or_insert_with(|| {
                    patterns.push(observed.clone());
                    patterns.len() - 1
                })
            }));
        }
        let centre = column(sums.iter().zip(&counts).map(|(sum, &count)| sum / count.max(1) as f64));
        Observations {
            centre,
            patterns,
            runs: OnceLock::new(),
            run_count: Self::split(&steps).count(),
            steps,
            values,
            counts,
        }
    }

    #[inline]
    pub(super) fn values(&self, step: usize) -> &[f64] {
        &self.values.as_slice()[step * self.values.nrows()..][..self.values.nrows()]
    }

    fn split(steps: &[usize]) -> impl Iterator<Item = &[usize]> {
        let alike = steps.chunk_by(|a, b| a == b);
        alike.flat_map(|alike| alike.chunks(if alike.len() < Self::SHORTEST_RUN { 1 } else { alike.len() }))
    }

    pub(super) fn runs(&self) -> &[Run] {
        let mut next = 0;
        let run = |dates: &[usize]| {
            let (observed, first) = (&self.patterns[dates[0]], next);
            next += dates.len();
            let value = |i: usize, t: usize| self.values(first + t)[observed[i]] - self.centre[observed[i]];
            Run::new(dates[0], Mat::from_fn(observed.len(), dates.len(), value))
        };
        self.runs.get_or_init(|| Self::split(&self.steps).map(run).collect())
    }
}
