//! Today's discount factors.

use serde::{Deserialize, Serialize};

use crate::data::{Curve, Date, Panel, Tenor, same_time};
use crate::error::{Error, Result, refuse};
use crate::model::overflow;

/// Continuously compounded zero yields. The log price is linear between maturities, and from maturity zero.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Written")]
pub struct ZeroCurve {
    date: Option<Date>,
    maturities: Vec<f64>,
    yields: Vec<f64>,
    /// The years for which its last forward rate goes on.
    #[serde(skip)]
    slack: f64,
}

#[derive(Deserialize)]
struct Written {
    date: Option<Date>,
    maturities: Vec<f64>,
    yields: Vec<f64>,
}

impl TryFrom<Written> for ZeroCurve {
    type Error = &'static str;

    fn try_from(Written { date, maturities, yields }: Written) -> Result<ZeroCurve, &'static str> {
        let is_ordered = maturities.first().is_some_and(|&first| first > 0.0) && maturities.is_sorted_by(|a, b| a < b);
        let is_whole = is_ordered && maturities.len() == yields.len();
        is_whole
            .then_some(ZeroCurve { date, maturities, yields, slack: 0.0 })
            .ok_or("a curve needs increasing maturities, each with a yield")
    }
}

impl ZeroCurve {
    /// The same rate, as a decimal, at every maturity.
    pub fn flat(rate: f64) -> Result<ZeroCurve> {
        match rate.abs() < 1.0 {
            true => Ok(ZeroCurve { date: None, maturities: vec![Tenor::LONGEST], yields: vec![rate], slack: 0.0 }),
            false => Err(Error::input("--flat", format!("{rate} is no rate as a decimal. Write 4% or 0.04."))),
        }
    }

    /// The yields of the last date of `panel`.
    pub fn of_last_date(panel: &Panel) -> Result<ZeroCurve> {
        let last = panel.dates().len() - 1;
        let (maturities, yields): (Vec<f64>, _) =
            panel.maturities().iter().zip(&panel.yields()[last]).filter_map(|(&m, y)| Some((m, (*y)?))).unzip();
        if maturities.is_empty() {
            refuse!("the last date of the curve, {}, has no yield. Choose another with --to.", panel.dates()[last]);
        }
        Ok(ZeroCurve { date: Some(panel.dates()[last]), maturities, yields, slack: 0.0 })
    }

    /// The same curve without a date.
    pub fn undated(self) -> ZeroCurve {
        ZeroCurve { date: None, ..self }
    }

    pub(crate) fn date(&self) -> Option<Date> {
        self.date
    }

    /// What is to be said if it is of another day.
    pub(crate) fn doubt_on(&self, today: Date) -> Option<String> {
        self.date
            .filter(|&date| date != today)
            .map(|date| format!("the curve is of {date}, and its maturities were counted from {today}."))
    }

    /// On real dates, a trade as long as the curve ends some days after it.
    pub(crate) fn lenient(self, is_dated: bool) -> ZeroCurve {
        ZeroCurve { slack: if is_dated { 0.1 } else { 0.0 }, ..self }
    }

    pub(super) fn maturities(&self) -> &[f64] {
        &self.maturities
    }

    /// The longest maturity.
    pub(crate) fn end(&self) -> f64 {
        self.maturities[self.maturities.len() - 1]
    }

    pub(super) fn flat_rate(&self) -> Option<f64> {
        (self.maturities == [Tenor::LONGEST]).then(|| self.yields[0])
    }

    /// Today's prices of zero-coupon bonds.
    pub(crate) fn discounts(&self, times: &[f64]) -> Result<Vec<f64>> {
        let knot =
            |k: Option<usize>| k.map_or((0.0, 0.0), |k| (self.maturities[k], self.maturities[k] * self.yields[k]));
        let discount = |&time: &f64| {
            let above = self.maturities.partition_point(|&own| own < time && !same_time(own, time));
            if above == self.maturities.len() && time > self.end() + self.slack {
                refuse!(
                    "the curve ends at {}, before the last payment. Give a longer curve.",
                    Tenor::from_years(self.end())
                );
            }
            let above = above.min(self.maturities.len() - 1);
            let (before, after) = (knot(above.checked_sub(1)), knot(Some(above)));
            let logarithm = before.1 + (after.1 - before.1) * (time - before.0) / (after.0 - before.0);
            Some((-logarithm).exp()).filter(|own| own.is_normal()).ok_or_else(|| overflow("a bond price"))
        };
        times.iter().map(discount).collect()
    }
}

impl From<Curve> for ZeroCurve {
    fn from(Curve { date, maturities, yields, .. }: Curve) -> ZeroCurve {
        ZeroCurve { date, maturities, yields, slack: 0.0 }
    }
}
