//! The curve of one date.

use super::kernel::{Kernel, Ridge};
use super::options::{BondOptions, CurveMethod};
use super::prices::CrossSection;
use super::svensson::{self, SvenssonParameters};
use super::valuation::{Day, Reason};
use crate::data::coupon_dates;

/// The fewest bonds that give a curve, and the most that a date may have.
const FEWEST: usize = 3;
pub(super) const MOST_BONDS: usize = 5000;

pub(super) struct Fitted {
    /// The bonds that it rests on.
    pub used: CrossSection,
    /// They stand in place of the kernel.
    pub parameters: Option<SvenssonParameters>,
    kernel: Kernel,
    stretch: f64,
}

impl Fitted {
    /// Marks the bad prices of `day`, and fits the others. `None` if they are too few.
    pub fn new(day: &mut Day, options: &BondOptions) -> Option<Fitted> {
        let (stretch, mut used) = (day.stretch, day.used());
        let method = options.method.unwrap_or(CurveMethod::Kernel);
        let solve = |used: &CrossSection, smoothing: f64| {
            (used.bonds.len() >= FEWEST).then(|| Ridge::new(used, stretch, smoothing))?
        };
        // The same prices are bad whatever the method and the smoothing.
        let mut ridge = solve(&used, 1.0)?;
        let bad = if options.keep_outliers == Some(true) { Vec::new() } else { ridge.outliers(&used) };
        let kept = day.valued.iter_mut().filter(|own| own.left_out.is_none()).enumerate();
        kept.filter(|own| bad.contains(&own.0)).for_each(|own| own.1.left_out = Some(Reason::BadPrice));
        if !bad.is_empty() || options.smoothing.is_some() {
            used = day.used();
            ridge = solve(&used, options.smoothing.unwrap_or(1.0))?;
        }
        // Each parameter needs a maturity of its own.
        let mut ends = Vec::from_iter(used.bonds.iter().map(|bond| bond.flows.last().map(|last| last.0)));
        ends.sort_unstable();
        ends.dedup();
        let parameters = match (method, ends.len()) {
            (CurveMethod::Kernel, _) => None,
            (CurveMethod::Svensson, 7..) => Some(svensson::fit(&used, 2)?),
            (_, 4..) => Some(svensson::fit(&used, 1)?),
            _ => return None,
        };
        Some(Fitted { used, parameters, kernel: ridge.curve(), stretch })
    }

    /// The discount factors of the payments of a cross-section.
    pub fn discounts(&self, times: &[f64]) -> Vec<f64> {
        match &self.parameters {
            Some(own) => times.iter().map(|&time| own.discount(time)).collect(),
            None => self.kernel.discounts(&Vec::from_iter(times.iter().map(|time| time * self.stretch))),
        }
    }

    pub fn rmse(&self) -> f64 {
        let (bonds, discounts) = (&self.used.bonds, self.discounts(&self.used.times));
        (bonds.iter().map(|bond| bond.error(&discounts).powi(2)).sum::<f64>() / bonds.len() as f64).sqrt()
    }

    /// The zero yield of the kernel, with which the other methods are checked.
    pub fn kernel_yield(&self, maturity: f64) -> f64 {
        -self.kernel.discount(maturity).ln() / maturity
    }

    /// The zero yield, the instantaneous forward rate and the par yield of a maturity that the bonds reach.
    pub fn rates(&self, maturity: f64, coupons: u8) -> Option<[f64; 3]> {
        self.used.reaches(maturity).then_some(())?;
        let (mut times, years): (Vec<f64>, Vec<f64>) = coupon_dates(maturity, coupons).unzip();
        times.reverse();
        let (discounts, forward) = match &self.parameters {
            Some(own) => (self.discounts(&times), own.forward(maturity)),
            None => (self.kernel.discounts(&times), self.kernel.forward(maturity)),
        };
        let (last, annuity) =
            (discounts.last()?, discounts.iter().rev().zip(years).map(|(own, years)| own * years).sum::<f64>());
        Some([-last.ln() / maturity, forward, (1.0 - last) / annuity])
            .filter(|all| all.iter().all(|own| own.is_finite()))
    }
}
