//! The principal components and other moments of a panel, from which coordinates and starts are built.

use crate::data::Panel;
use crate::numeric::{Mat, Products, block, column, least_squares, principal_components};
use crate::sorting::Sort;

/// A panel with its holes filled. The filling serves only coordinates and starts, never a likelihood.
pub(crate) struct SampleMoments {
    pub maturities: Vec<f64>,
    /// The time step in years.
    pub step: f64,
    /// The yields and then the macro series, with one column for each step of the time grid.
    pub series: Mat,
    pub mean: Mat,
    pub deviation: Vec<f64>,
    /// The weights of the principal components of the yields, one row each.
    pub components: Mat,
    /// Their variances.
    pub variances: Vec<f64>,
}

/// Fills the gaps of one series linearly in time, and its ends with the nearest value.
fn bridge(cells: &[Option<f64>]) -> Vec<f64> {
    let known: Vec<(usize, f64)> =
        cells.iter().enumerate().filter_map(|(t, cell)| cell.map(|value| (t, value))).collect();
    let value = |t: usize| {
        let after = known.partition_point(|&(s, _)| s < t);
        match (after.checked_sub(1).map(|before| known[before]), known.get(after)) {
            (Some((s, a)), Some(&(u, b))) if u > t => a + (b - a) * (t - s) as f64 / (u - s) as f64,
            (_, Some(&(_, nearest))) | (Some((_, nearest)), None) => nearest,
            (None, None) => 0.0,
        }
    };
    (0..cells.len()).map(value).collect()
}

impl SampleMoments {
    pub fn new(panel: &Panel) -> Option<SampleMoments> {
        let (rows, ticks, count) = (panel.series(), panel.ticks(), panel.maturities().len());
        let mut cells = vec![vec![None; ticks[ticks.len() - 1] + 1]; rows[0].len()];
        for (row, &tick) in rows.iter().zip(ticks) {
            row.iter().enumerate().for_each(|(j, &cell)| cells[j][tick] = cell);
        }
        // A missing yield keeps its spread over the nearest fuller maturity, which moves far less than its level.
        let mut order: Vec<usize> = (0..count).collect();
        order.sort_on(&|&j| cells[j].iter().filter(|cell| cell.is_none()).count());
        let mut filled: Vec<Vec<f64>> = cells.iter().map(|series| bridge(series)).collect();
        for (place, &j) in order.iter().enumerate().filter(|(_, j)| cells[**j].contains(&None)) {
            if let Some(anchor) = order[..place].iter().min_by_key(|i| i.abs_diff(j)).map(|&i| filled[i].clone()) {
                let spreads: Vec<_> =
                    cells[j].iter().zip(&anchor).map(|(cell, level)| cell.map(|y| y - level)).collect();
                filled[j] = bridge(&spreads).iter().zip(&anchor).map(|(spread, level)| spread + level).collect();
            }
        }
        let series = Mat::from_fn(filled.len(), filled[0].len(), |j, t| filled[j][t]);
        let (variances, components) = principal_components(&block(&series, 0..count, 0..series.ncols()))?;
        let deviation = series.row_iter().map(|row| row.variance().sqrt()).collect();
        Some(SampleMoments {
            maturities: panel.maturities().to_vec(),
            step: panel.frequency().step(),
            mean: column(series.column_mean().iter().copied()),
            deviation,
            series,
            components,
            variances,
        })
    }

    /// `panel` with its holes filled, if no date is missing from it.
    pub fn filled(&self, panel: &Panel) -> Option<Panel> {
        let rows: Vec<Vec<_>> =
            self.series.column_iter().map(|date| date.iter().map(|&value| Some(value)).collect()).collect();
        (rows.len() == panel.dates().len()).then(|| panel.with_series(&rows))
    }

    /// The weights of the first `count` components.
    pub fn weights(&self, count: usize) -> Mat {
        block(&self.components, 0..count, 0..self.maturities.len())
    }

    pub fn yields(&self) -> Mat {
        block(&self.series, 0..self.maturities.len(), 0..self.series.ncols())
    }

    /// The standard deviation that `count` components leave in each yield, or a basis point if they leave none.
    pub fn residual(&self, count: usize) -> f64 {
        let rest = self.variances.get(count..).unwrap_or_default();
        if rest.is_empty() { 1e-4 } else { (rest.iter().sum::<f64>().max(0.0) / rest.len() as f64).sqrt().max(3e-6) }
    }
}

/// A vector autoregression fitted by least squares.
#[derive(Clone)]
pub(crate) struct Autoregression {
    pub drift: Mat,
    /// The matrices of the lags, side by side.
    pub lags: Mat,
    pub residuals: Mat,
}

/// A constant and `lags` lags of a series with one column a date, for the dates from `lags` on.
pub(crate) fn lagged(series: &Mat, lags: usize) -> Mat {
    let n = series.nrows();
    Mat::from_fn(1 + n * lags, series.ncols().saturating_sub(lags), |i, t| {
        if i == 0 { 1.0 } else { series[((i - 1) % n, t + lags - 1 - (i - 1) / n)] }
    })
}

impl Autoregression {
    /// `None` with too few dates or collinear series.
    pub fn fit(series: &Mat, lags: usize) -> Option<Autoregression> {
        let (n, dates) = series.shape();
        let (regressors, targets) = (lagged(series, lags), block(series, 0..n, lags.min(dates)..dates));
        let coefficients = least_squares(&regressors, &targets)?;
        let residuals = targets - coefficients.times(&regressors);
        Some(Autoregression {
            drift: block(&coefficients, 0..n, 0..1),
            lags: block(&coefficients, 0..n, 1..1 + n * lags),
            residuals,
        })
    }

    pub fn covariance(&self) -> Mat {
        self.residuals.times_t(&self.residuals) / self.residuals.ncols() as f64
    }
}
