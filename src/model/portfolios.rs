//! Factors that are read off the yields.

use crate::data::{Date, Panel, Spline, Tenor, same_time};
use crate::error::{Result, refuse};
use crate::numeric::{Mat, Products, column, from_columns};

/// Factors that are read off the yields of some maturities.
pub(crate) struct Portfolios {
    pub maturities: Vec<f64>,
    /// From those yields to the factors.
    pub map: (Mat, Mat),
}

/// The rows of each two month ends that follow each other.
pub(crate) fn monthly_pairs(dates: &[Date]) -> Vec<(usize, usize)> {
    let month = |t: usize| 12 * i32::from(dates[t].year()) + i32::from(dates[t].month());
    let ends: Vec<usize> = (0..dates.len()).filter(|&t| t + 1 == dates.len() || month(t + 1) != month(t)).collect();
    ends.windows(2).map(|pair| (pair[0], pair[1])).filter(|&(s, t)| month(t) == month(s) + 1).collect()
}

impl Portfolios {
    /// The yields of `maturities` on each date of `panel`, one column a date. Those that it lacks are interpolated.
    pub fn yields(panel: &Panel, maturities: &[f64]) -> Result<Mat> {
        let (mut all, mut t) = (Vec::with_capacity(maturities.len() * panel.dates().len()), 0);
        let has_same_cells =
            |a: &Vec<Option<f64>>, b: &Vec<Option<f64>>| a.iter().zip(b).all(|(a, b)| a.is_some() == b.is_some());
        let first = panel.column(maturities[0]).unwrap_or(usize::MAX);
        if panel.maturities().get(first..).is_some_and(|own| {
            own.len() >= maturities.len() && own.iter().zip(maturities).all(|(&a, &b)| same_time(a, b))
        }) {
            // Most data have every yield that is wanted.
            panel.yields().iter().for_each(|row| {
                all.extend(row[first..first + maturities.len()].iter().map(|own| own.unwrap_or(f64::NAN)))
            });
            if !all.iter().fold(false, |any, own| any | own.is_nan()) {
                return Ok(from_columns(maturities.len(), panel.dates().len(), all));
            }
            all.clear();
        }
        for rows in panel.yields().chunk_by(has_same_cells) {
            let known: Vec<f64> =
                panel.maturities().iter().zip(&rows[0]).filter_map(|(&m, y)| y.and(Some(m))).collect();
            let spline = Spline::new(&known);
            let Some(weights) = maturities.iter().map(|&m| spline.weights(m)).collect::<Option<Vec<_>>>() else {
                refuse!(
                    "the acm model reads its factors off the curve up to {}, and {} has no yield that long, or only one. Leave out such dates with --from or --to, or fit shorter --maturities.",
                    Tenor::from_years(maturities[maturities.len() - 1]),
                    panel.dates()[t]
                );
            };
            let mut seen: Vec<f64> = Vec::with_capacity(known.len());
            for row in rows {
                seen.clear();
                seen.extend(row.iter().flatten());
                all.extend(weights.iter().map(|mix| match mix[..] {
                    [(j, _)] => seen[j],
                    _ => mix.iter().map(|&(j, weight)| weight * seen[j]).sum::<f64>(),
                }));
            }
            t += rows.len();
        }
        Ok(Mat::from_vec(maturities.len(), t, all))
    }

    /// The factors on each date of `panel`.
    pub fn of(&self, panel: &Panel) -> Result<Vec<Mat>> {
        let all = self.map.1.times(&Portfolios::yields(panel, &self.maturities)?);
        let of_date =
            |factors: &[f64]| column(factors.iter().zip(self.map.0.as_slice()).map(|(own, constant)| own + constant));
        Ok(all.as_slice().chunks_exact(all.nrows()).map(of_date).collect())
    }
}
