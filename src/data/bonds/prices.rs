//! The prices and cash flows of the bonds of each date, free of any convention.

use serde::{Deserialize, Serialize};

use super::options::BondOptions;
use crate::data::Date;
use crate::error::{Result, refuse};

/// The days of a year, for the times of payments.
pub(super) const YEAR: f64 = 365.25;

/// One bond on one date.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Bond {
    pub id: String,
    /// With its accrued interest.
    pub price: f64,
    /// Its continuously compounded yield, and its duration at that.
    pub rate: f64,
    pub duration: f64,
    /// Each payment, after the place of its time among those of the date.
    pub flows: Vec<(u32, f64)>,
}

/// The bonds of one date.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct CrossSection {
    pub date: Date,
    /// The distinct times of their payments, in years from settlement, in increasing order.
    pub times: Vec<f64>,
    pub bonds: Vec<Bond>,
}

/// The bond prices behind a [`Panel`](crate::data::Panel). It can be stored, and given back to one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct BondPrices {
    /// By increasing date.
    pub(crate) sections: Vec<CrossSection>,
    /// Those by which later prices are to be read.
    pub(crate) options: BondOptions,
    pub(crate) is_real: bool,
}

/// The continuously compounded yield at which payments are worth `price`, and their duration at that yield.
pub(super) fn yield_and_duration(flows: impl Iterator<Item = (f64, f64)> + Clone, price: f64) -> Option<(f64, f64)> {
    let mut rate = 0.0;
    // The logarithm of the value is convex in the yield, so Newton's method converges from any start.
    for _ in 0..100 {
        let values = flows.clone().map(|(time, amount)| (time, amount * f64::exp(-rate * time)));
        let (value, moment) = values.fold((0.0, 0.0), |sums, (time, own)| (sums.0 + own, sums.1 + time * own));
        let gap = (value / price).ln();
        rate += gap * value / moment;
        if gap.abs() < 1e-13 {
            return Some((rate, moment / value)).filter(|own| own.0.is_finite());
        }
    }
    None
}

impl Bond {
    /// `None` if no yield gives that price.
    pub fn new(id: String, price: f64, flows: Vec<(u32, f64)>, times: &[f64]) -> Option<Bond> {
        let (rate, duration) = yield_and_duration(flows.iter().map(|&(k, own)| (times[k as usize], own)), price)?;
        Some(Bond { id, price, rate, duration, flows })
    }

    /// How far its price falls for a unit of yield. An error of the price over this is one of the yield.
    pub fn scale(&self) -> f64 {
        self.price * self.duration
    }

    /// The sum of its payments, each times the entry of its time.
    pub fn value(&self, by_time: &[f64]) -> f64 {
        self.flows.iter().map(|&(k, amount)| amount * by_time[k as usize]).sum()
    }

    /// Its yield less the one that these discount factors give it, to first order.
    pub fn error(&self, discounts: &[f64]) -> f64 {
        (self.value(discounts) - self.price) / self.scale()
    }
}

impl CrossSection {
    pub fn maturity(&self, bond: &Bond) -> f64 {
        bond.flows.last().map_or(0.0, |last| self.times[last.0 as usize])
    }

    /// The shortest and the longest of those.
    pub fn span(&self) -> (f64, f64) {
        let all = self.bonds.iter().map(|bond| self.maturity(bond));
        all.fold((f64::MAX, 0.0), |(least, most), own| (least.min(own), most.max(own)))
    }

    /// Whether the bonds say anything of the yield of this maturity. It may fall short of the shortest by a quarter of that
    /// and five weeks, and pass the longest by a tenth of that, up to a year.
    pub fn reaches(&self, maturity: f64) -> bool {
        let (shortest, longest) = self.span();
        (0.75 * shortest - 0.1..=longest + (0.1 * longest).min(1.0)).contains(&maturity)
    }

    /// The bonds at these places, with no time after their last payment.
    pub fn keeping(&self, places: &[usize]) -> CrossSection {
        let mut own = CrossSection {
            date: self.date,
            times: self.times.clone(),
            bonds: places.iter().map(|&i| self.bonds[i].clone()).collect(),
        };
        let longest = own.span().1;
        own.times.retain(|&time| time <= longest);
        own
    }
}

impl BondPrices {
    pub(crate) fn place(&self, date: Date) -> Option<usize> {
        self.sections.binary_search_by_key(&date, |own| own.date).ok()
    }

    pub(crate) fn on(&self, date: Date) -> Option<&CrossSection> {
        self.place(date).map(|t| &self.sections[t])
    }

    /// The most bonds that any date has.
    pub(crate) fn width(&self) -> usize {
        self.sections.iter().map(|own| own.bonds.len()).max().unwrap_or(0)
    }

    /// Refuses what no table gives, or what lacks one of `dates`.
    pub(crate) fn check(&self, dates: &[Date]) -> Result<()> {
        let is_sound = |own: &CrossSection| {
            let is_known =
                |bond: &Bond| bond.scale() > 0.0 && bond.flows.iter().all(|f| own.times.len() > f.0 as usize);
            own.times.is_sorted()
                && own.times.iter().all(|time| (0.0..300.0).contains(time))
                && own.bonds.iter().all(is_known)
        };
        if !self.sections.iter().all(is_sound) || dates.iter().any(|&date| self.on(date).is_none()) {
            refuse!("these bond prices are damaged, or are not those of this panel. Read their table again.");
        }
        Ok(())
    }
}
