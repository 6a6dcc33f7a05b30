//! The rates of a panel as they were known on each date, and their recent changes. Nothing here looks ahead.

use crate::data::Panel;
use crate::error::Result;
use crate::numeric::{Mat, Products};
use crate::observation::{FilterOutput, System};

/// The years after which a change or an error counts half.
pub(super) const HALF_LIFE: f64 = 3.0;

/// A weighted sum in which the past fades.
#[derive(Clone, Copy, Default)]
pub(super) struct Fading {
    pub sum: f64,
    pub weight: f64,
}

impl Fading {
    pub fn keep(&mut self, share: f64) {
        (self.sum, self.weight) = (share * self.sum, share * self.weight);
    }

    pub fn add(&mut self, value: f64, weight: f64) {
        (self.sum, self.weight) = (self.sum + value, self.weight + weight);
    }

    /// The sum over the weight, or zero without any.
    pub fn mean(self) -> f64 {
        if self.weight > 0.0 { self.sum / self.weight } else { 0.0 }
    }
}

/// A panel that a system has filtered.
pub(super) struct Past<'a> {
    pub system: &'a System,
    pub panel: &'a Panel,
    pub output: &'a FilterOutput,
    /// The steps in a month, or one.
    pub lag: usize,
    /// The row of each step of the time grid.
    rows: Vec<Option<usize>>,
    /// The states of the model, with one column a date.
    states: Mat,
    /// What the model leaves of each rate, with one column a date. A gap keeps that of the date before.
    residuals: Mat,
}

impl<'a> Past<'a> {
    pub fn new(system: &'a System, panel: &'a Panel, output: &'a FilterOutput) -> Result<Past<'a>> {
        let (ticks, rates) = (panel.ticks(), system.rates(panel.maturities())?);
        let mut rows = vec![None; ticks[ticks.len() - 1] + 1];
        ticks.iter().enumerate().for_each(|(t, &tick)| rows[tick] = Some(t));
        let mut residuals = Mat::zeros(panel.maturities().len(), ticks.len());
        let states = output.by_date();
        let fitted = system.along(&rates, &states, panel.dates());
        for (t, row) in panel.yields().iter().enumerate() {
            for (j, cell) in row.iter().enumerate() {
                residuals[(j, t)] = cell.map_or(residuals[(j, t.saturating_sub(1))], |rate| rate - fitted[(j, t)]);
            }
        }
        let lag = (1.0 / 12.0 / panel.frequency().step()).round().max(1.0) as usize;
        Ok(Past { system, panel, output, lag, rows, states, residuals })
    }

    pub fn count(&self) -> usize {
        self.panel.dates().len()
    }

    pub fn step(&self) -> f64 {
        self.panel.frequency().step()
    }

    /// The years from one row to another.
    pub fn years(&self, from: usize, to: usize) -> f64 {
        (self.panel.ticks()[to] - self.panel.ticks()[from]) as f64 * self.step()
    }

    /// The row so many steps after row `t`, or before it.
    pub fn moved(&self, t: usize, steps: isize) -> Option<usize> {
        *self.rows.get(self.panel.ticks()[t].checked_add_signed(steps)?)?
    }

    /// What is kept of the past from row `t - 1` to row `t`.
    pub fn kept(&self, t: usize, half_life: f64) -> f64 {
        0.5f64.powf(self.years(t.saturating_sub(1), t) / half_life)
    }

    /// The rates of any maturities on some `rows`, with one column each. They pass through the observed ones, and have the
    /// shape of the model between and beyond those.
    pub fn curve(&self, maturities: &[f64], rows: &[usize]) -> Result<Mat> {
        let (known, rates) = (self.panel.maturities(), self.system.rates(maturities)?);
        let share = |i: usize, j: usize| {
            let within = maturities[i].clamp(known[0], known[known.len() - 1]);
            let after = known.partition_point(|&own| own < within - 1e-9).clamp(1, known.len().max(2) - 1);
            let late = known.get(after).map_or(0.0, |&own| (within - known[after - 1]) / (own - known[after - 1]));
            f64::from(j == after) * late + f64::from(j + 1 == after) * (1.0 - late)
        };
        let residuals = Mat::from_fn(known.len(), rows.len(), |j, k| self.residuals[(j, rows[k])]);
        let states = Mat::from_fn(self.states.nrows(), rows.len(), |i, k| self.states[(i, rows[k])]);
        let fitted = rates.along(&states, &|k| self.system.shift(self.panel.dates()[rows[k]]));
        Ok(Mat::from_fn(maturities.len(), known.len(), share).times(&residuals) + fitted)
    }

    /// The change of a series over the month up to row `t`.
    pub fn change(&self, series: &[Option<f64>], t: usize) -> Option<f64> {
        Some(series[t]? - series[self.moved(t, -(self.lag as isize))?]?)
    }

    /// For each row, the ratio of the recent sums of the two numbers that each row gives.
    pub fn recent(&self, mut sums: Fading, half_life: f64, of_row: impl Fn(usize) -> Option<(f64, f64)>) -> Vec<f64> {
        let at = |t: usize| {
            sums.keep(self.kept(t, half_life));
            of_row(t).into_iter().for_each(|(value, weight)| sums.add(value, weight));
            sums.mean()
        };
        (0..self.count()).map(at).collect()
    }
}
