//! The warnings that go with a result: those of the fit that bear on it, and those of the data and the answer.

use crate::data::{Panel, list_tenors};
use crate::error::{Result, Warning, WarningKind, refuse};
use crate::estimate::{Fit, PricingError, Root, SampleSummary};
use crate::numeric::Products;
use crate::observation::{FilterOutput, System};
use crate::price::extrapolation_warning;

/// Pricing errors are far worse than those of the fit's own sample from this multiple of them, plus a basis point.
const WORSE_FIT: f64 = 2.0;
/// A rate is far outside the data once it leaves their range by a third of its width, and by at least this much.
const LEAST_MARGIN: f64 = 0.02;

/// The part of a fit on which a result rests.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Basis {
    /// The loadings and the volatility, as for states and prices.
    CrossSection,
    /// The historical dynamics too, as for forecasts and term premia.
    Dynamics,
}

impl Fit {
    /// Whether a historical root grows. Beside a unit root that was asked for, none counts.
    pub(crate) fn is_explosive(&self, system: &System) -> bool {
        let growth = |root: &Root| system.process.period.map_or(root.re, |_| root.re.hypot(root.im) - 1.0);
        !self.method.unit_root && self.historical_roots.iter().any(|root| growth(root) > 1e-6)
    }

    /// The warnings of the fit that concern the part of it on which a result rests.
    pub(super) fn inherited_warnings(&self, system: &System, basis: Basis) -> Vec<Warning> {
        let bears = |warning: &&Warning| {
            basis == Basis::Dynamics || !matches!(warning.kind, WarningKind::Persistence | WarningKind::Forecast)
        };
        let mut warnings = self.repeated(self.warnings.iter().filter(bears));
        // A fit that was typed in has no warnings of its own.
        if basis == Basis::Dynamics
            && self.is_explosive(system)
            && warnings.iter().all(|warning| warning.kind != WarningKind::Persistence)
        {
            let message = "a historical eigenvalue is explosive, so expected yields grow without bound.";
            warnings.push(Warning::new(WarningKind::Persistence, message));
        }
        warnings
    }

    /// Refuses data whose levels and changes are both far from the scale of the fit, and warns if the levels are.
    pub(super) fn check_unit(&self, system: &System, panel: &Panel) -> Result<Option<Warning>> {
        let Some(sample) = &self.sample else { return Ok(None) };
        let of_pair = |pair: &[Vec<Option<f64>>]| {
            let changes = pair[0].iter().zip(&pair[1]).filter_map(|(a, b)| Some((*b)? - (*a)?));
            changes.fold((0, 0.0), |sums, change| (sums.0 + 1, sums.1 + change * change))
        };
        let (count, squares) =
            panel.yields().windows(2).map(of_pair).fold((0, 0.0), |sums, own| (sums.0 + own.0, sums.1 + own.1));
        let level = panel.size().1 / sample.typical_yield;
        let (step, loadings) = (sample.frequency.step(), system.yields(panel.maturities())?.matrix);
        let expected = loadings.sandwich(&system.process.over(step)?.covariance).diagonal().mean()
            * panel.frequency().step()
            / step;
        let change =
            Some((squares / f64::from(count) / expected).sqrt()).filter(|ratio| !ratio.is_nan()).unwrap_or(level);
        if level.min(change) > 25.0 || level.max(change) < 0.04 {
            refuse!(
                "these yields are {level:.3} times the size of those of the fit, and move {change:.3} times as much, so their unit differs. Set it with --unit."
            );
        }
        let message = format!("these yields are {level:.3} times the size of those of the fit. Check their unit.");
        Ok(match (0.05..20.0).contains(&level) {
            true => level_warning(sample, panel, level),
            false => Some(Warning::new(WarningKind::Data, message)),
        })
    }

    /// Warns if the fit misses these yields by much more than it missed its own.
    pub(super) fn check_errors(
        &self,
        system: &System,
        panel: &Panel,
        output: &FilterOutput,
    ) -> Result<Option<Warning>> {
        if self.pricing_errors.is_empty() {
            return Ok(None);
        }
        let observable = self.parameters.observable();
        let size = |errors: &[PricingError]| {
            (errors.iter().map(|e| e.rmse * e.rmse).sum::<f64>() / errors.len() as f64).sqrt()
        };
        let (own, here) = (size(&self.pricing_errors), PricingError::size(system, panel, output, observable)?);
        let message = format!(
            "the fit misses these data by {:.1} basis points, and its own by {:.1}. Check that they belong together, or fit again.",
            1e4 * here,
            1e4 * own
        );
        Ok((here > WORSE_FIT * own + 1e-4).then(|| Warning::new(WarningKind::Data, message)))
    }
}

/// Warns if the yields are `level` times the size of the fit's own, and that is too far from one. A few factors price
/// the curves of most markets equally well, so pricing errors alone do not show that a fit is of another market.
fn level_warning(sample: &SampleSummary, panel: &Panel, level: f64) -> Option<Warning> {
    let (dates, years) = (panel.dates(), panel.dates().len() as f64 * panel.frequency().step());
    // A short stretch of the fit's own sample may well lie far from its mean.
    let may_be_own = sample.from <= dates[0]
        && dates[dates.len() - 1] <= sample.to
        && 3.0 * years < sample.dates as f64 * sample.frequency.step();
    let least = if may_be_own || years < 2.0 { 0.25 } else { 0.6 };
    let message = format!(
        "these yields are far from those of the fit: typically {:.2}%, against {:.2}% in its own sample, from which its mean and volatilities come. Check that they belong together, or fit again.",
        100.0 * level * sample.typical_yield,
        100.0 * sample.typical_yield
    );
    (level.min(level.recip()) < least).then(|| Warning::new(WarningKind::Data, message))
}

/// The warnings of several fits, each after the names of all that have it.
pub(crate) fn by_name<'a>(all: impl Iterator<Item = (&'a str, &'a [Warning])>) -> Vec<Warning> {
    let mut found: Vec<(Vec<&str>, &Warning)> = Vec::new();
    for (name, own) in all.flat_map(|(name, warnings)| warnings.iter().map(move |own| (name, own))) {
        match found.iter_mut().find(|known| known.1 == own) {
            Some(known) => known.0.push(name),
            None => found.push((vec![name], own)),
        }
    }
    found.iter().map(|(names, own)| own.about(&names.join(", "))).collect()
}

/// Warns about those of `maturities` that the model reaches only by interpolation, or through an explosive root from
/// the `observed` ones.
pub(super) fn maturity_warnings(system: &System, observed: &[f64], maturities: &[f64]) -> Vec<Warning> {
    let mut warnings = Vec::from_iter(extrapolation_warning(system.explosion(), observed, maturities));
    let mut between = system.interpolated(maturities);
    between.sort_by(f64::total_cmp);
    between.dedup();
    if !between.is_empty() {
        let message = format!(
            "this fit has no bond of {}; log prices are taken as linear between the maturities that it has.",
            list_tenors(&between)
        );
        warnings.push(Warning::new(WarningKind::Precision, message));
    }
    warnings
}

/// The least and the greatest of some observed rates.
pub(super) struct ObservedRange {
    name: &'static str,
    low: f64,
    high: f64,
}

impl ObservedRange {
    pub fn new(name: &'static str, rates: impl Iterator<Item = f64>) -> ObservedRange {
        let (low, high) = rates.fold((f64::MAX, f64::MIN), |(low, high), rate| {
            (if rate < low { rate } else { low }, if rate > high { rate } else { high })
        });
        ObservedRange { name, low, high }
    }

    pub fn of_yields(panel: &Panel) -> ObservedRange {
        let of_row = |row: &Vec<Option<f64>>| ObservedRange::new("", row.iter().flatten().copied());
        let ends =
            panel.yields().iter().map(of_row).filter(|own| own.low <= own.high).flat_map(|own| [own.low, own.high]);
        ObservedRange::new("yields", ends)
    }

    /// How far the size of a term premium exceeds both the highest rate and the width of the range.
    pub fn premia(&self) -> impl Fn(f64) -> f64 {
        let width = self.high.abs().max(self.high - self.low).max(LEAST_MARGIN);
        move |premium| premium.abs() - width
    }

    /// How far a rate lies beyond the range and its margin.
    pub fn rates(&self) -> impl Fn(f64) -> f64 {
        let (low, high, margin) = (self.low, self.high, LEAST_MARGIN.max((self.high - self.low) / 3.0));
        move |rate| (low - rate).max(rate - high) - margin
    }

    /// Warns about the entry of `rows` with the greatest positive `excess`. `describe` names it by its row and column.
    pub fn warning(
        &self,
        rows: &[impl AsRef<[f64]>],
        excess: impl Fn(f64) -> f64,
        describe: impl Fn(usize, usize) -> String,
    ) -> Option<Warning> {
        let cells =
            rows.iter().enumerate().flat_map(|(i, row)| row.as_ref().iter().enumerate().map(move |(j, &v)| (i, j, v)));
        let (i, j, value) =
            cells.filter(|cell| excess(cell.2) > 0.0).max_by(|a, b| excess(a.2).total_cmp(&excess(b.2)))?;
        let shown = if value.abs() < 1e4 { format!("{:.2}", 100.0 * value) } else { format!("{:.2e}", 100.0 * value) };
        let message = format!(
            "{} is {shown}%, far outside the data, whose {} run from {:.2}% to {:.2}%. Check that the fit suits these data, and that its dynamics are stable.",
            describe(i, j),
            self.name,
            100.0 * self.low,
            100.0 * self.high
        );
        (self.low <= self.high).then(|| Warning::new(WarningKind::Forecast, message))
    }
}
