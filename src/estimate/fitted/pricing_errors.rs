//! How far the fitted rates of each maturity lie from the data.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use crate::data::Panel;
use crate::error::Result;
use crate::model::Observable;
use crate::numeric::vectorized;
use crate::observation::{FilterOutput, System};

/// The observed less the fitted values of one maturity, in the observable of the fit. For bond prices they are those of the
/// bonds that are nearest to it, as yields.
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

/// Passes on the errors of each date in turn, with whether it follows the one before. A missing one is not a number.
fn for_each_date(
    (system, panel, output): (&System, &Panel, &FilterOutput),
    observable: Observable,
    take: &mut dyn FnMut(&[f64], bool),
) -> Result<()> {
    let (rates, panel) = (system.rates(panel.maturities())?, system.blocks.quoted(panel)?);
    let map = matches!(observable, Observable::LogPrices | Observable::Forwards)
        .then(|| observable.matrix(panel.maturities()));
    let (ticks, mut fitted) = (panel.ticks(), system.along(&rates, &output.by_date(), panel.dates()));
    for (t, (row, errors)) in
        panel.yields().iter().zip(fitted.as_mut_slice().chunks_exact_mut(rates.count())).enumerate()
    {
        errors.iter_mut().zip(row).for_each(|(own, cell)| *own = cell.unwrap_or(f64::NAN) - *own);
        if let Some(map) = &map {
            for j in (0..errors.len()).rev() {
                let earlier = j.checked_sub(1).filter(|&i| map[(j, i)] != 0.0).map_or(0.0, |i| map[(j, i)] * errors[i]);
                errors[j] = map[(j, j)] * errors[j] + earlier;
            }
        }
        take(errors, t > 0 && ticks[t - 1] + 1 == ticks[t]);
    }
    Ok(())
}

impl PricingError {
    /// Those of bonds, each of which counts for the nearest maturity. One that has no bond is left out.
    fn of_bonds(panel: &Panel, errors: &[Vec<f64>]) -> Vec<PricingError> {
        let (maturities, ticks) = (panel.maturities(), panel.ticks());
        let (mut all, mut before) = (Vec::from_iter(maturities.iter().map(|_| ErrorSums::new(1))), HashMap::new());
        for ((section, errors), &tick) in panel.cross_sections().zip(errors).zip(ticks) {
            for (bond, &error) in section.bonds.iter().zip(errors) {
                let j =
                    maturities.windows(2).take_while(|pair| pair[0] * pair[1] < section.maturity(bond).powi(2)).count();
                let earlier = before.insert(&bond.id, (tick, error)).filter(|own| own.0 + 1 == tick);
                all[j].add(&[earlier.map_or(f64::NAN, |own| own.1)], &[error]);
            }
        }
        all.iter().zip(maturities).filter(|own| own.0.0[0][0] > 0.0).map(|(sums, &own)| sums.summary(0, own)).collect()
    }

    pub(crate) fn all(
        system: &System,
        panel: &Panel,
        output: &FilterOutput,
        observable: Observable,
    ) -> Result<Vec<PricingError>> {
        if let Some(errors) = system.bond_errors(panel, &output.states)? {
            return Ok(PricingError::of_bonds(panel, &errors));
        }
        let (mut all, mut before) = (ErrorSums::new(panel.maturities().len()), vec![0.0; panel.maturities().len()]);
        for_each_date((system, panel, output), observable, &mut |errors, follows| {
            if !follows {
                before.fill(f64::NAN);
            }
            all.add(&before, errors);
            before.copy_from_slice(errors);
        })?;
        Ok(panel.maturities().iter().enumerate().map(|(j, &maturity)| all.summary(j, maturity)).collect())
    }

    /// The root mean square of their `rmse`, for less work.
    pub(crate) fn size(system: &System, panel: &Panel, output: &FilterOutput, observable: Observable) -> Result<f64> {
        if let Some(errors) = system.bond_errors(panel, &output.states)? {
            let all = PricingError::of_bonds(panel, &errors);
            return Ok((all.iter().map(|own| own.rmse * own.rmse).sum::<f64>() / all.len() as f64).sqrt());
        }
        let [mut counts, mut squares] = [(); 2].map(|()| vec![0.0; panel.maturities().len()]);
        for_each_date((system, panel, output), observable, &mut |errors, _| {
            add_known(&mut counts, errors, errors, |_, now| 0.0 * now + 1.0);
            add_known(&mut squares, errors, errors, |_, now| now * now);
        })?;
        Ok((squares.iter().zip(&counts).map(|(sum, count)| sum / count.max(1.0)).sum::<f64>() / counts.len() as f64)
            .sqrt())
    }
}

/// The count, the sum, the sum of squares and the sum of sizes of some errors. Then for those that follow another, the
/// count, and the sums of both, of their squares and of their product.
/// Each has one entry a maturity.
struct ErrorSums([Vec<f64>; 8]);

/// Adds the terms that are numbers.
#[inline(always)]
fn add_known(sums: &mut [f64], before: &[f64], now: &[f64], term: impl Fn(f64, f64) -> f64) {
    for (sum, (&before, &now)) in sums.iter_mut().zip(before.iter().zip(now)) {
        let term = term(before, now);
        *sum += if term.is_nan() { 0.0 } else { term };
    }
}

impl ErrorSums {
    fn new(count: usize) -> ErrorSums {
        ErrorSums([(); 8].map(|()| vec![0.0; count]))
    }

    /// An error that is missing is not a number.
    fn add(&mut self, before: &[f64], now: &[f64]) {
        let all = &mut self.0;
        vectorized!(|_, all: &'a mut [Vec<f64>; 8], before: &'a [f64], now: &'a [f64]| -> () {
            add_known(&mut all[0], before, now, |_, now| 0.0 * now + 1.0);
            add_known(&mut all[1], before, now, |_, now| now);
            add_known(&mut all[2], before, now, |_, now| now * now);
            add_known(&mut all[3], before, now, |_, now| now.abs());
            add_known(&mut all[4], before, now, |before, now| 0.0 * before * now + 1.0);
            add_known(&mut all[5], before, now, |before, now| before + now);
            add_known(&mut all[6], before, now, |before, now| before * before + now * now);
            add_known(&mut all[7], before, now, |before, now| before * now);
        })
    }

    fn summary(&self, j: usize, maturity: f64) -> PricingError {
        let [count, sum, of_squares, of_sizes, pairs, both, squares, products] = self.0.each_ref().map(|own| own[j]);
        let [mean, mean_square, mae] = [sum, of_squares, of_sizes].map(|own| own / count.max(1.0));
        let [cross, squares] = [products, 0.5 * squares].map(|sum| sum - mean * (both - pairs * mean));
        // An error of a millionth of a basis point is rounding, and so is one of a millionth of the mean.
        let autocorrelation = (squares > (1e-20 + 1e-12 * mean * mean) * count).then(|| cross / squares);
        PricingError { maturity, mean, rmse: mean_square.sqrt(), mae, autocorrelation }
    }
}
