//! Regressions of bond returns on forward rates (Cochrane and Piazzesi 2005; Feunou and Fontaine, section 1).
//!
//! Returns are log excess returns per year of holding. Standard errors are Newey-West, with one and a half times as
//! many lags as the holding period has dates.

mod factor;
mod horizons;
mod implied;
mod residuals;
mod returns;

pub use factor::{FiniteLags, Recursive, SingleFactor};
pub use horizons::{CommonFactor, HorizonRegressions};
pub use implied::{ModelCheck, ModelPremium};
pub use residuals::ResidualDiagnostics;
use serde::Serialize;

use self::returns::{Returns, degenerate};
use super::returns::check_holding;
use super::statistics::{Regression, overlap_lags};
use super::{Basis, ObservedCurve};
use crate::Monitor;
use crate::data::{Date, Panel, Tenor, list_tenors};
use crate::error::{Result, Warning, refuse};
use crate::estimate::Fit;
use crate::model::{Observable, is_multiple};
use crate::numeric::{Mat, Products};

/// What to regress. Start from the default, change the fields that differ, and call [`run`](Self::run).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RegressionOptions {
    /// The holding periods in years. The default is one year.
    pub horizons: Vec<f64>,
    /// The maturities of the bonds. The default, an empty list, is those of 2, 3, 4, 5, 7 and 10 years that the data have.
    pub bonds: Vec<f64>,
    /// The maturities at which the forward rates end. The default is one to five years.
    pub forwards: Vec<f64>,
    /// The number of finite lags of the factor. The default is 3.
    pub lags: usize,
    /// Another panel from which to take the returns, matched by period.
    pub returns: Option<Panel>,
    /// Fits whose expected returns are checked against the data.
    pub fits: Vec<Fit>,
    /// Whether a VAR(1), a VARMA(1,1) and a VAR(12) of the yields are fitted and checked too.
    pub benchmarks: bool,
}

impl Default for RegressionOptions {
    fn default() -> Self {
        let forwards = (1..=5).map(f64::from).collect();
        RegressionOptions {
            horizons: vec![1.0],
            bonds: Vec::new(),
            forwards,
            lags: 3,
            returns: None,
            fits: Vec::new(),
            benchmarks: false,
        }
    }
}

/// The result of [`RegressionOptions::run`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Regressions {
    /// The dates of the forward rates.
    pub dates: Vec<Date>,
    /// The maturities of the bonds.
    pub bonds: Vec<f64>,
    /// The maturities at which the forward rates end.
    pub forwards: Vec<f64>,
    /// One entry a holding period.
    pub horizons: Vec<HorizonRegressions>,
    /// The principal components of the recursive factors, with two holding periods or more.
    pub common_factor: Option<CommonFactor>,
    /// Whether the residuals of a VAR(1) of the yields hold a moving average.
    pub residuals: ResidualDiagnostics,
    /// What deserves doubt.
    pub warnings: Vec<Warning>,
}

impl RegressionOptions {
    /// The panel of the forward rates, which must have no holes since it is lagged.
    fn predictor_panel(&self, panel: &Panel) -> Result<Panel> {
        if self.forwards.iter().any(|&maturity| panel.column(maturity).is_none()) || self.forwards.is_empty() {
            refuse!(
                "the forward rates need the yields of {}, and the data have {}. Choose among those with --forwards.",
                list_tenors(&self.forwards),
                list_tenors(panel.maturities())
            );
        }
        match panel.select(&self.forwards)?.keeping_macros(&[]).filter(Panel::is_complete) {
            Some(own) => Ok(own),
            None => refuse!(
                "the forward rates are lagged, so their yields may have no missing cell or date. Choose a complete stretch with --from and --to."
            ),
        }
    }

    /// Runs every regression on `panel`.
    pub fn run(&self, panel: &Panel) -> Result<Regressions> {
        self.run_with(panel, &Monitor::default())
    }

    pub(crate) fn run_with(&self, panel: &Panel, monitor: &Monitor) -> Result<Regressions> {
        let (own, source, step) =
            (self.predictor_panel(panel)?, self.returns.as_ref().unwrap_or(panel), panel.frequency().step());
        let usual = [2.0, 3.0, 4.0, 5.0, 7.0, 10.0].into_iter().filter(|&maturity| source.column(maturity).is_some());
        let bonds: Vec<f64> = if self.bonds.is_empty() { usual.collect() } else { self.bonds.clone() };
        if bonds.is_empty()
            || source.frequency() != panel.frequency()
            || bonds.iter().any(|&bond| bond > source.maturities()[source.maturities().len() - 1] + 1e-6)
        {
            refuse!(
                "the returns need data of the same frequency that reach the longest bond. Choose bonds with --bonds, or other data with --returns."
            );
        }
        let yields =
            Mat::from_fn(own.maturities().len(), own.dates().len(), |j, t| own.yields()[t][j].unwrap_or_default());
        let predictors = Observable::Forwards.matrix(own.maturities()).times(&yields).insert_row(0, 1.0);
        let period = |date: &Date| if step > 0.05 { date.last_of_month() } else { *date };
        let rows: Vec<Option<usize>> =
            panel.dates().iter().map(|date| source.dates().binary_search_by_key(&period(date), period).ok()).collect();
        let curve = ObservedCurve(source);
        let fits = [if self.benchmarks { implied::benchmarks(&own, monitor)? } else { Vec::new() }, self.fits.clone()]
            .concat();
        let apply =
            |fit: Fit| monitor.check().and_then(|()| fit.apply(panel, Basis::Dynamics)).map(|applied| (fit, applied));
        let fits = fits.into_iter().map(apply).collect::<Result<Vec<_>>>()?;
        let given = &fits[fits.len() - self.fits.len()..];
        let inherited = given.iter().flat_map(|(fit, applied)| applied.warnings.iter().map(|w| w.about(&fit.model)));
        let stage = monitor.stage("holding periods", self.horizons.len() as u64);
        let at_horizon = |&horizon: &f64| {
            stage.check()?;
            check_holding(&bonds, horizon)?;
            if !is_multiple(horizon, step) {
                refuse!(
                    "a holding period of {} is not a whole number of {} steps",
                    Tenor::from_years(horizon),
                    panel.frequency()
                );
            }
            let by_bond: Vec<_> = bonds.iter().map(|&bond| curve.excess_returns(bond, horizon)).collect();
            let dates: Vec<usize> = (0..rows.len())
                .filter(|&t| rows[t].is_some_and(|row| by_bond.iter().all(|returns| returns[row].is_some())))
                .collect();
            let values = Mat::from_fn(bonds.len(), dates.len(), |i, k| {
                rows[dates[k]].and_then(|row| by_bond[i][row]).unwrap_or_default() / horizon
            });
            let returns = Returns {
                predictors: &predictors,
                dates,
                values,
                lags: overlap_lags((horizon / step).round() as usize),
            };
            let (current, recursive) =
                (predictors.select_columns(&returns.dates), Recursive::new(&returns).ok_or_else(degenerate)?);
            let unrestricted = (0..bonds.len())
                .map(|i| Regression::new(&current, &returns.bond(i), returns.lags))
                .collect::<Option<_>>();
            Ok(HorizonRegressions {
                horizon,
                observations: returns.dates.len(),
                newey_west_lags: returns.lags,
                unrestricted: unrestricted.ok_or_else(degenerate)?,
                single_factor: SingleFactor::new(&returns).ok_or_else(degenerate)?,
                finite_lags: FiniteLags::new(&returns, self.lags).ok_or_else(degenerate)?,
                models: implied::checks(&fits, own.maturities(), &bonds, horizon, &returns, &recursive)?,
                recursive,
            })
        };
        let counted = |horizon: &f64| at_horizon(horizon).and_then(|own| stage.advance(1).map(|()| own));
        let horizons: Vec<HorizonRegressions> = self.horizons.iter().map(counted).collect::<Result<_>>()?;
        Ok(Regressions {
            dates: panel.dates().to_vec(),
            forwards: own.maturities().to_vec(),
            common_factor: CommonFactor::new(&horizons),
            residuals: ResidualDiagnostics::new(&yields).ok_or_else(degenerate)?,
            warnings: curve.interpolation_warning(&bonds, &self.horizons).into_iter().chain(inherited).collect(),
            horizons,
            bonds,
        })
    }
}
