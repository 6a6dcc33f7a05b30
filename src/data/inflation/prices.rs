//! The changes of a price index, without their seasonal pattern, on the dates on which they came out.

use std::sync::Arc;

use jiff::ToSpan;

use super::{InflationData, PriceChanges};
use crate::data::cells::quoted;
use crate::data::{Date, Frequency, Panel, Series, same_time};
use crate::error::{Error, Result};
use crate::numeric::median;

/// The seasonal pattern is that of so many years before.
const SEASON_YEARS: usize = 10;

/// A change is a new base of the index if it is this large, and so many times the usual distance from the median.
const BREAK: (f64, f64) = (0.08, 15.0);

/// A change that is older than this at the next date of the yields is left out.
const MOST_DAYS: i64 = 370;

/// The seasonal part of the change that follows `past`, from the whole years of that. It is shrunk by how much of the
/// pattern noise would give, so an index that is adjusted already stays almost as it is.
fn seasonal(past: &[Option<f64>], seasons: usize) -> f64 {
    let centred = |year: &[Option<f64>]| {
        let year: Vec<f64> = year.iter().copied().collect::<Option<_>>()?;
        let mean = year.iter().sum::<f64>() / seasons as f64;
        Some(Vec::from_iter(year.iter().map(|own| own - mean)))
    };
    let years = Vec::from_iter(past.rchunks_exact(seasons).take(SEASON_YEARS).filter_map(centred));
    if years.len() < 3 {
        return 0.0;
    }
    let count = years.len() as f64;
    let pattern = Vec::from_iter((0..seasons).map(|k| years.iter().map(|year| year[k]).sum::<f64>() / count));
    let left: f64 =
        years.iter().flat_map(|year| year.iter().zip(&pattern)).map(|(own, usual)| (own - usual).powi(2)).sum();
    let (noise, whole) = (left / (count * (count - 1.0)), pattern.iter().map(|own| own * own).sum::<f64>());
    if whole > noise { (1.0 - noise / whole) * pattern[0] } else { 0.0 }
}

fn published(end: Date, lag: f64) -> Date {
    match same_time((12.0 * lag).round() / 12.0, lag) {
        true => end.saturating_add(((12.0 * lag).round() as i32).months()).last_of_month(),
        false => end.saturating_add(((365.0 * lag).round() as i32).days()),
    }
}

impl PriceChanges {
    fn new(name: &str, levels: &[(Date, f64)], lag: f64) -> Result<PriceChanges> {
        let refusal = |problem: String| Err(Error::input(format!("--price-index, column {}", quoted(name)), problem));
        let dates = Vec::from_iter(levels.iter().map(|own| own.0));
        let frequency = Frequency::of(&dates);
        if dates.len() < 3 || ![Frequency::Monthly, Frequency::Quarterly].contains(&frequency) {
            return refusal(format!(
                "an index is monthly or quarterly, and this has {} {frequency} values. Give such an index.",
                dates.len()
            ));
        }
        let (period, ticks) = (frequency.step(), frequency.ticks(&dates));
        let steps = || {
            levels
                .windows(2)
                .zip(ticks.windows(2))
                .filter(|own| own.1[1] == own.1[0] + 1)
                .map(|(own, ticks)| (ticks[0], own[1].0, (own[1].1 / own[0].1).ln()))
        };
        let usual = median(steps().map(|own| own.2));
        let distance = median(steps().map(|own| (own.2 - usual).abs()));
        if levels.iter().any(|own| own.1 <= 0.0) || distance > 0.02 || distance.is_nan() {
            return refusal("these look like rates of inflation, or another series. Give the level of the index, or choose its column with --price-column.".into());
        }
        if let Some((_, date, change)) = steps().find(|own| (own.2 - usual).abs() > BREAK.0.max(BREAK.1 * distance)) {
            return refusal(format!(
                "the index moves by {:.0}% on {date}, as if it had a new base or a typo. Link its parts, or leave that cell empty.",
                100.0 * change.exp_m1()
            ));
        }
        let mut raw = vec![None; ticks[ticks.len() - 1]];
        steps().for_each(|(tick, _, change)| raw[tick] = Some(change));
        // Publishers date a quarter by any of its months.
        let end = |date: Date| {
            date.saturating_add(if frequency == Frequency::Quarterly { (12 - date.month()) % 3 } else { 0 }.months())
                .last_of_month()
        };
        let seasons = period.recip().round() as usize;
        let changes = steps().map(|(tick, date, change)| {
            (published(end(date), lag), (change - seasonal(&raw[..tick], seasons)) / period)
        });
        Ok(PriceChanges { name: name.into(), period, lag, changes: changes.collect() })
    }

    pub fn check(&self) -> Result<()> {
        match self.changes.is_sorted_by(|a, b| a.0 < b.0)
            && (0.08..=1.0).contains(&self.period)
            && (0.0..=1.0).contains(&self.lag)
        {
            true => Ok(()),
            false => Err(Error::input(
                "inflation_data.prices",
                "its dates must increase, and its period and its lag be up to a year",
            )),
        }
    }

    /// For each date of `panel`, the mean of the changes that have come out since the date before. The first has none.
    pub fn cells(&self, panel: &Panel) -> Vec<Option<f64>> {
        let (dates, mut sums) = (panel.dates(), vec![(0.0, 0.0); panel.dates().len()]);
        for &(date, change) in &self.changes {
            // The end of a month stands for its last trading day.
            let is_end = date == date.last_of_month() && panel.frequency().step() >= Frequency::Monthly.step();
            let t = dates.partition_point(|&own| own < date.saturating_sub(if is_end { 4 } else { 0 }.days()));
            if t > 0 && dates.get(t).is_some_and(|own| own.duration_since(date).as_hours() <= 24 * MOST_DAYS) {
                sums[t] = (sums[t].0 + change, sums[t].1 + 1.0);
            }
        }
        sums.into_iter().map(|(sum, count)| (count > 0.0).then(|| sum / count)).collect()
    }

    /// Says so if it ends over a year before `panel`.
    pub fn stale(&self, panel: &Panel) -> Option<String> {
        let date = self.changes.last()?.0;
        (panel.dates().last()?.duration_since(date).as_hours() > 24 * MOST_DAYS)
            .then(|| format!("the last change of the price index came out on {date}. Give a newer --price-index."))
    }

    /// The mean inflation between two horizons from `date`, if all of it is known.
    pub fn realized(&self, date: Date, start: f64, end: f64) -> Option<f64> {
        let place = |years: f64| {
            let last =
                published(date.saturating_add(((12.0 * years).round() as i32).months()).last_of_month(), self.lag);
            self.changes.partition_point(|own| own.0 <= last)
        };
        let all = &self.changes[place(start)..place(end)];
        same_time(all.len() as f64 * self.period, end - start)
            .then(|| all.iter().map(|own| own.1).sum::<f64>() / all.len() as f64)
    }
}

impl Panel {
    /// Adds the price index that indexed bonds follow, which is the first of `series`. It holds levels, by month or by
    /// quarter, and may have a seasonal pattern. That is taken out, by the ten years before each date.
    ///
    /// A change is observed `lag` years after the end of its period, so that no date knows it before it came out. A month
    /// suits most countries.
    pub fn with_price_index(&self, series: &Series, lag: f64) -> Result<Panel> {
        if !(0.0..=1.0).contains(&lag) {
            return Err(Error::input("--publication-lag", "give a length of time up to a year, such as 1m or 15d"));
        }
        let name = &series.names[0];
        // The seasonal pattern of the first dates comes from the years before them.
        let (first, last) = (self.dates()[0].saturating_sub((SEASON_YEARS as i16 + 2).years()), *self.span(1).end());
        series.checked(&|own| own == name, first..=last)?;
        let levels = series.dates.iter().zip(&series.values).filter_map(|(&date, row)| Some((date, row[0]?)));
        let levels = Vec::from_iter(levels.filter(|own| (first..=last).contains(&own.0)));
        let prices = levels.last().map(|_| PriceChanges::new(name, &levels, lag)).transpose()?;
        let Some(prices) = prices.filter(|own| own.cells(self).iter().any(Option::is_some)) else {
            return Err(Error::input(
                "--price-index",
                "no change of this index came out among the dates of the yields. Check the dates of both.",
            ));
        };
        Ok(self.clone().with_inflation(InflationData { prices: Some(Arc::new(prices)), ..self.inflation().clone() }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// An index that rises by 3% a year, with a pattern of `size` and a little noise.
    fn index(size: f64) -> Vec<(Date, f64)> {
        let level = |k: i32| 0.03 * f64::from(k) / 12.0 + size * f64::from(k % 12 == 0) + 1e-4 * f64::from(k * k).sin();
        (0..240).map(|k| (Date::constant(2000, 1, 31).saturating_add(k.months()), 100.0 * level(k).exp())).collect()
    }

    #[test]
    fn the_season_is_taken_out_by_earlier_years_alone() {
        let (whole, part) = (
            PriceChanges::new("cpi", &index(0.01), 1.0 / 12.0).unwrap(),
            PriceChanges::new("cpi", &index(0.01)[..100], 1.0 / 12.0).unwrap(),
        );
        assert_eq!(whole.changes[..99], part.changes);
        assert_eq!(whole.changes[0].0, Date::constant(2000, 3, 31));
        // Unadjusted, January would be 12 points from the mean.
        assert!(whole.changes[60..].iter().all(|own| (own.1 - 0.03).abs() < 0.004));
        assert!((whole.realized(Date::constant(2010, 6, 30), 1.0, 3.0).unwrap() - 0.03).abs() < 2e-4);
        assert_eq!(whole.realized(Date::constant(2019, 6, 30), 0.0, 1.0), None);
    }
}
