//! Log excess returns on zero-coupon bonds: those that a fit expects, and those of the data.

use serde::Serialize;

use super::warnings::{Basis, ObservedRange};
use crate::data::{Date, Panel, Spline, Tenor};
use crate::error::{Result, Warning, WarningKind, refuse};
use crate::estimate::Fit;
use crate::filter::Rates;
use crate::model::is_multiple;
use crate::observation::System;

/// Log returns over a holding period, less the yield of that period. Each has one row a date and one entry a bond.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ExcessReturns {
    /// The dates of purchase.
    pub dates: Vec<Date>,
    /// The maturities at purchase, in years.
    pub maturities: Vec<f64>,
    /// The holding period in years.
    pub holding: f64,
    /// What the fit expects, from the data up to the purchase.
    pub expected: Vec<Vec<f64>>,
    /// What happened, where the data show it.
    pub realized: Vec<Vec<Option<f64>>>,
    /// What deserves doubt.
    #[serde(flatten, serialize_with = "crate::error::with_bearing")]
    pub warnings: Vec<Warning>,
}

/// The yields of a panel at any maturity up to its longest.
pub(crate) struct ObservedCurve<'a>(pub &'a Panel);

impl ObservedCurve<'_> {
    /// Minus the log price of one maturity at each date, from the yields that the date has.
    pub fn log_discounts(&self, maturity: f64) -> Vec<Option<f64>> {
        let mut cache = (Vec::new(), None);
        let at_date = |row: &Vec<Option<f64>>| {
            let (known, yields): (Vec<f64>, Vec<f64>) =
                self.0.maturities().iter().zip(row).filter_map(|(&m, y)| Some((m, (*y)?))).unzip();
            if cache.0 != known {
                cache = (known.clone(), Spline::new(&known).weights(maturity));
            }
            cache
                .1
                .as_ref()
                .map(|weights| maturity * weights.iter().map(|&(j, weight)| weight * yields[j]).sum::<f64>())
        };
        if maturity < 1e-9 {
            vec![Some(0.0); self.0.dates().len()]
        } else {
            self.0.yields().iter().map(at_date).collect()
        }
    }

    /// For each date, the row of the date `time` years later.
    pub fn later(&self, time: f64) -> Vec<Option<usize>> {
        let (ticks, step) = (self.0.ticks(), self.0.frequency().step());
        ticks
            .iter()
            .map(|tick| {
                ticks.binary_search(&(tick + (time / step).round() as usize)).ok().filter(|_| is_multiple(time, step))
            })
            .collect()
    }

    pub fn excess_returns(&self, maturity: f64, holding: f64) -> Vec<Option<f64>> {
        let (bought, financed, sold) =
            (self.log_discounts(maturity), self.log_discounts(holding), self.log_discounts(maturity - holding));
        self.later(holding)
            .into_iter()
            .enumerate()
            .map(|(t, later)| Some(bought[t]? - financed[t]? - sold[later?]?))
            .collect()
    }

    /// Says which of the maturities that these returns need the panel lacks.
    pub fn interpolation_warning(&self, maturities: &[f64], holdings: &[f64]) -> Option<Warning> {
        let mut needed =
            holdings.iter().flat_map(|&holding| maturities.iter().flat_map(move |&m| [m, holding, m - holding]));
        let message = "some returns need maturities that the data lack. Those yields come from a natural cubic spline, which goes on as a line below the shortest maturity.";
        needed.any(|m| m > 1e-9 && self.0.column(m).is_none()).then(|| Warning::new(WarningKind::Data, message))
    }
}

pub(super) fn check_holding(maturities: &[f64], holding: f64) -> Result<()> {
    if !(holding > 0.0 && maturities.iter().all(|&maturity| maturity > holding + 1e-6)) {
        refuse!(
            "a holding period of {} must be positive and shorter than every bond. Shorten it, or choose longer bonds.",
            Tenor::from_years(holding)
        );
    }
    Ok(())
}

/// The two parts of the expected excess returns, as functions of the state: the cost of the bonds less the interest,
/// and their expected cost at the sale. The return is the first less the second.
pub(crate) fn expected_return(system: &System, maturities: &[f64], holding: f64) -> Result<[Rates; 2]> {
    check_holding(maturities, holding)?;
    let bought = system.curve.log_discounts(maturities)?;
    let financed = system.curve.log_discounts(&vec![holding; maturities.len()])?;
    let ahead = system.process.over(holding)?;
    let sold = system.curve.log_discounts(&maturities.iter().map(|maturity| maturity - holding).collect::<Vec<_>>())?;
    Ok([bought.minus(&financed), sold.expected(&ahead)])
}

impl Fit {
    /// The excess returns that the fit expects on bonds of `maturities` held for `holding`, both in years. They come
    /// from the model's exact bond prices.
    pub fn excess_returns(&self, panel: &Panel, maturities: &[f64], holding: f64) -> Result<ExcessReturns> {
        let (mut applied, curve) = (self.apply(panel, Basis::Dynamics)?, ObservedCurve(panel));
        let [carry, sale] = expected_return(&applied.system, maturities, holding)?;
        applied.note_maturities(&maturities.iter().flat_map(|&m| [m, holding, m - holding]).collect::<Vec<_>>());
        let by_bond: Vec<_> = maturities.iter().map(|&maturity| curve.excess_returns(maturity, holding)).collect();
        let (expected, dates) = (applied.rates(&carry.minus(&sale))?, applied.panel.dates().to_vec());
        // A few returns do not show their range.
        if by_bond.iter().all(|returns| returns.iter().flatten().count() >= 12) {
            let range = ObservedRange::new("excess returns", by_bond.iter().flatten().flatten().copied());
            applied.warnings.extend(range.warning(&expected, range.rates(), |t, j| {
                format!("the expected excess return of the {} bond on {}", Tenor::from_years(maturities[j]), dates[t])
            }));
        }
        Ok(ExcessReturns {
            dates,
            maturities: maturities.to_vec(),
            holding,
            expected,
            realized: (applied.skipped..panel.dates().len())
                .map(|t| by_bond.iter().map(|returns| returns[t]).collect())
                .collect(),
            warnings: applied.warnings.into_iter().chain(curve.interpolation_warning(maturities, &[holding])).collect(),
        })
    }
}
