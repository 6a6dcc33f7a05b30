//! The two forecasts that every model is scored against: the random walk, and that of Diebold and Li (2006).

use std::ops::Range;

use super::plan::Sample;
use crate::analysis::ObservedCurve;
use crate::numeric::{Mat, Products, column, least_squares, to_vec};

/// The decay of the Nelson-Siegel loadings, per year: Diebold and Li's 0.0609 a month.
const DECAY: f64 = 0.0609 * 12.0;

/// A Gaussian forecast of one yield: its mean and its standard deviation.
pub(super) type Density = (f64, f64);

/// The forecasts of one horizon, with one row for each date from the last in sample on, and one entry a maturity.
pub(super) struct Benchmarks {
    pub random_walk: Vec<Vec<Option<Density>>>,
    pub diebold_li: Vec<Vec<Option<Density>>>,
}

fn loadings(maturities: &[f64]) -> Mat {
    Mat::from_fn(3, maturities.len(), |i, j| {
        let x = DECAY * maturities[j];
        [1.0, -(-x).exp_m1() / x, -(-x).exp_m1() / x - (-x).exp()][i]
    })
}

/// The level, slope and curvature of a date, if it has enough yields.
fn factors(maturities: &[f64], row: &[Option<f64>]) -> Option<Mat> {
    let (seen, values): (Vec<f64>, Vec<f64>) = maturities.iter().zip(row).filter_map(|(&m, &y)| Some((m, y?))).unzip();
    least_squares(&loadings(&seen), &column(values).t())
}

impl Benchmarks {
    /// `window` gives, for each origin, the dates on which both are estimated.
    pub fn new(sample: &Sample, horizon: f64, window: &dyn Fn(usize) -> Range<usize>) -> Benchmarks {
        let (panel, later) = (&sample.panel, ObservedCurve(&sample.panel).later(horizon));
        let (yields, curve) = (panel.yields(), loadings(panel.maturities()));
        let factors: Vec<Option<Mat>> = yields.iter().map(|row| factors(panel.maturities(), row)).collect();
        let estimated = |dates: Range<usize>| {
            let pairs: Vec<(usize, usize)> =
                dates.clone().filter_map(|t| Some((t, later[t].filter(|s| dates.contains(s))?))).collect();
            // Each factor is regressed on its own value one horizon earlier.
            let known: Vec<(&Mat, &Mat)> =
                pairs.iter().filter_map(|&(t, s)| factors[t].as_ref().zip(factors[s].as_ref())).collect();
            let regression = |k: usize| {
                let before = Mat::from_fn(2, known.len(), |i, p| if i == 0 { 1.0 } else { known[p].0[k] });
                least_squares(&before, &Mat::from_fn(1, known.len(), |_, p| known[p].1[k]))
            };
            let lines: Option<Vec<Mat>> = (0..3).map(regression).collect();
            let predict = |t: usize| {
                let (lines, now) = (lines.as_ref()?, factors[t].as_ref()?);
                Some(to_vec(&curve.t_times(&column((0..3).map(|k| lines[k][0] + lines[k][1] * now[k])))))
            };
            let means: Vec<Option<Vec<f64>>> = (0..yields.len()).map(predict).collect();
            // The standard deviation of each forecast is the size of its errors in the window.
            let size = |j: usize, forecast: &dyn Fn(usize) -> Option<f64>| {
                let squares: Vec<f64> =
                    pairs.iter().filter_map(|&(t, s)| Some((yields[s][j]? - forecast(t)?).powi(2))).collect();
                (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
            };
            let sizes = |j: usize| [size(j, &|t| yields[t][j]), size(j, &|t| Some(means[t].as_ref()?[j]))];
            let sizes: Vec<[f64; 2]> = (0..curve.ncols()).map(sizes).collect();
            (dates, means, sizes)
        };
        let (mut all, mut current) = (Benchmarks { random_walk: Vec::new(), diebold_li: Vec::new() }, estimated(0..0));
        for (t, row) in yields.iter().enumerate().skip(sample.split - 1) {
            if current.0 != window(t) {
                current = estimated(window(t));
            }
            let (_, means, sizes) = &current;
            all.random_walk.push(row.iter().zip(sizes).map(|(y, size)| Some(((*y)?, size[0]))).collect());
            all.diebold_li
                .push(sizes.iter().enumerate().map(|(j, size)| Some((means[t].as_ref()?[j], size[1]))).collect());
        }
        all
    }
}
