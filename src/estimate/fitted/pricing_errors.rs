//! How far the fitted rates of each maturity lie from the data.

use serde::{Deserialize, Serialize};

use crate::data::Panel;
use crate::model::Observable;
use crate::observation::{FilterOutput, System};

/// The observed less the fitted values of one maturity, in the observable of the fit.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PricingError {
    /// The maturity in years.
    pub maturity: f64,
    /// The mean error.
    pub mean: f64,
    /// The root mean square error.
    pub rmse: f64,
    /// The mean absolute error.
    pub mae: f64,
    /// The autocorrelation of the errors over one time step, about their mean.
    #[serde(default)]
    pub autocorrelation: Option<f64>,
}

impl PricingError {
    pub(crate) fn all(
        system: &System,
        panel: &Panel,
        output: &FilterOutput,
        observable: Observable,
    ) -> crate::Result<Vec<PricingError>> {
        let (rates, map, panel) =
            (system.rates(panel.maturities())?, observable.matrix(panel.maturities()), system.blocks.quoted(panel)?);
        let (ticks, count) = (panel.ticks(), map.nrows());
        let weights: Vec<_> = (0..count).map(|j| (map[(j, j)], if j > 0 { map[(j, j - 1)] } else { 0.0 })).collect();
        let fitted = system.along(&rates, &output.by_date(), panel.dates());

        let (mut all, mut before, mut now) =
            (vec![ErrorSums::default(); count], vec![f64::NAN; count], vec![0.0; count]);
        for (t, &tick) in ticks.iter().enumerate() {
            if t > 0 && ticks[t - 1] + 1 < tick {
                before.fill(f64::NAN);
            }
            let (row, fitted) = (&panel.yields()[t], &fitted.as_slice()[t * count..][..count]);
            let error = |j: usize| row[j].map_or(f64::NAN, |rate| rate - fitted[j]);
            for (j, &(own, earlier)) in weights.iter().enumerate() {
                now[j] = own * error(j) + if earlier == 0.0 { 0.0 } else { earlier * error(j - 1) };
                all[j].add(before[j], now[j]);
            }
            std::mem::swap(&mut before, &mut now);
        }
        Ok(all.iter().zip(panel.maturities()).map(|(sums, &maturity)| sums.summary(maturity)).collect())
    }
}

/// The count, the sum, the sum of squares and the sum of sizes of some errors. Then for those that follow another, the
/// count, and the sums of both, of their squares and of their product.
#[derive(Clone, Default)]
struct ErrorSums([f64; 4], [f64; 4]);

impl ErrorSums {
    /// An error that is missing is not a number.
    #[inline]
    fn add(&mut self, before: f64, now: f64) {
        let plus =
            |sums: [f64; 4], own: [f64; 4]| [sums[0] + own[0], sums[1] + own[1], sums[2] + own[2], sums[3] + own[3]];
        if !now.is_nan() {
            self.0 = plus(self.0, [1.0, now, now * now, now.abs()]);
            if !before.is_nan() {
                self.1 = plus(self.1, [1.0, before + now, before * before + now * now, before * now]);
            }
        }
    }

    fn summary(&self, maturity: f64) -> PricingError {
        let ([_, mean, mean_square, mae], [pairs, both, squares, products]) =
            (self.0.map(|sum| sum / self.0[0].max(1.0)), self.1);
        let [cross, squares] = [products, 0.5 * squares].map(|sum| sum - mean * (both - pairs * mean));
        // An error of a millionth of a basis point is rounding, and so is one of a millionth of the mean.
        let autocorrelation = (squares > (1e-20 + 1e-12 * mean * mean) * self.0[0]).then(|| cross / squares);
        PricingError { maturity, mean, rmse: mean_square.sqrt(), mae, autocorrelation }
    }
}
