//! Real yields, breakevens or inflation swaps, and the date of a panel to which each belongs.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::InflationData;
use crate::choice::choice;
use crate::data::tables::{among, number, tokens};
use crate::data::{
    Compounding, Date, File, Frequency, Panel, Quote, ReadOptions, Reading, Series, Tenor, list_tenors, same_time,
};
use crate::error::{Error, Result, refuse};
use crate::numeric::median;

choice! {
    /// What the market for inflation quotes.
    RealQuote {
        /// The zero yields of indexed bonds
        Yields,
        /// Nominal zero yields less those
        Breakevens,
        /// The rates of zero-coupon inflation swaps
        Swaps,
    }
}

/// Shorter real yields move with the season and the lag of indexation, which the model does not have.
const LEAST_USUAL: f64 = 5.0;

/// The stems of the codes of breakevens and of inflation swaps. A number of years follows.
const STEMS: &str = "t bkeven usggbe usswit euswi bpswit";

impl RealQuote {
    pub(crate) fn noun(self) -> &'static str {
        ["real yields", "breakevens", "inflation swaps"][self as usize]
    }

    pub(crate) fn flag(self) -> &'static str {
        ["--real", "--breakevens", "--inflation-swaps"][self as usize]
    }

    /// How a file of these rates is read, beside yields that have these `options`.
    pub(crate) fn options(self, options: &ReadOptions) -> ReadOptions {
        ReadOptions {
            is_of_inflation: true,
            quote: (self != RealQuote::Yields).then_some(Quote::Zero),
            compounding: (self == RealQuote::Swaps).then_some(Compounding::Annual),
            ..options.beside()
        }
    }

    /// The columns of a file that have the codes of breakevens or of swaps, such as `T10YIE`, if there are any.
    pub(crate) fn by_codes(self, file: &File, options: &ReadOptions) -> Option<Result<Reading>> {
        let series = Series::of_file(file, &[], options).ok().filter(|_| self != RealQuote::Yields)?;
        let maturity = |name: &String| match tokens(&name.to_lowercase())[..] {
            ["t", years, "yie" | "yiem"] => number(years),
            [stem, years] | [stem, years, "index" | "curncy"] if stem != "t" && among(stem, STEMS) => number(years),
            _ => None,
        };
        let (columns, labels): (Vec<usize>, Vec<String>) = series
            .names
            .iter()
            .enumerate()
            .filter_map(|(j, name)| Some((j, Tenor::from_years(maturity(name)?).to_string())))
            .unzip();
        let rows = Vec::from_iter(series.values.iter().map(|row| Vec::from_iter(columns.iter().map(|&j| row[j]))));
        let is_used = |name: &str| maturity(&name.into()).is_some();
        let read = || {
            series
                .checked(&is_used, Date::MIN..=Date::MAX)
                .and_then(|_| options.read_table(&file.name, &labels, &series.dates, &rows))
        };
        (!columns.is_empty()).then(read)
    }
}

/// Continuously compounded decimals.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct RealCurve {
    pub quote: RealQuote,
    pub maturities: Vec<f64>,
    pub dates: Vec<Date>,
    pub rates: Vec<Vec<Option<f64>>>,
}

impl RealCurve {
    /// From one list of cells a maturity, on these dates.
    pub fn of_cells(quote: RealQuote, maturities: &[f64], dates: &[Date], cells: &[Vec<Option<f64>>]) -> RealCurve {
        let rows = dates.iter().enumerate().map(|(t, &date)| (date, Vec::from_iter(cells.iter().map(|own| own[t]))));
        let (dates, rates) = rows.filter(|own| own.1.iter().any(Option::is_some)).unzip();
        RealCurve { quote, maturities: maturities.to_vec(), dates, rates }
    }

    pub fn check(&self) -> Result<()> {
        Panel::new(self.dates.clone(), self.maturities.clone(), self.rates.clone()).map(drop)
    }

    /// For each date of `panel`, the row that belongs to it. A month's end stands for its last trading day, and monthly
    /// series meet by the month.
    fn rows(&self, panel: &Panel) -> Vec<Option<usize>> {
        let is_slow = |own: Frequency| own.step() >= Frequency::Monthly.step();
        let (own, theirs) = (self.dates.len() > 1 && is_slow(Frequency::of(&self.dates)), is_slow(panel.frequency()));
        let ends_month = |date: Date| date.days_in_month() - date.day() < 5;
        let row = |(t, &date): (usize, &Date)| {
            self.dates.binary_search(&date).ok().or_else(|| {
                let row = self.dates.partition_point(|&own| own <= date.last_of_month()).checked_sub(1)?;
                let (found, is_last) =
                    (self.dates[row], panel.dates().get(t + 1).is_none_or(|&next| next > date.last_of_month()));
                let is_day = theirs
                    || panel.frequency() == Frequency::Daily
                        && (t + 1 < panel.dates().len()
                            || date >= crate::data::survey::last_weekday(date.last_of_month()));
                let meets = own && theirs
                    || (own && is_day || theirs && found < date) && is_last && ends_month(date) && ends_month(found);
                (found >= date.first_of_month() && meets).then_some(row)
            })
        };
        panel.dates().iter().enumerate().map(row).collect()
    }

    /// For each of `maturities`, its rate on each date of `panel`.
    pub fn cells(&self, panel: &Panel, maturities: &[f64]) -> Vec<Vec<Option<f64>>> {
        let rows = self.rows(panel);
        let of_maturity = |&maturity: &f64| {
            let column = self.maturities.iter().position(|&own| same_time(own, maturity));
            rows.iter().map(|&row| self.rates[row?][column?]).collect()
        };
        maturities.iter().map(of_maturity).collect()
    }

    /// The maturities that a fit takes unless others are chosen: those from five years to the longest of `panel`.
    pub fn usual(maturities: &[f64], panel: &Panel) -> Vec<f64> {
        let longest = panel.maturities()[panel.maturities().len() - 1];
        let within = |least: f64| {
            Vec::from_iter(maturities.iter().copied().filter(|own| (least - 1e-6..longest + 1e-6).contains(own)))
        };
        let found = [(LEAST_USUAL, 2), (0.0, 1)].into_iter().map(|(least, count)| (within(least), count));
        found.into_iter().find(|own| own.0.len() >= own.1).map_or(maturities.to_vec(), |own| own.0)
    }

    /// The breakeven of each date and maturity that has one, beside the nearest nominal yield.
    fn breakevens(&self, panel: &Panel) -> Vec<f64> {
        let of_maturity = |(cells, maturity): (Vec<Option<f64>>, &f64)| {
            let distance = |j: &usize| (panel.maturities()[*j] - maturity).abs();
            let j = (0..panel.maturities().len()).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(0);
            let breakeven = move |(cell, row): (Option<f64>, &Vec<Option<f64>>)| {
                if self.quote == RealQuote::Yields { Some(row[j]? - cell?) } else { cell }
            };
            cells.into_iter().zip(panel.yields()).filter_map(breakeven)
        };
        self.cells(panel, &self.maturities).into_iter().zip(&self.maturities).flat_map(of_maturity).collect()
    }
}

impl Panel {
    /// Adds the rates of the market for inflation, which may start later than the yields and have gaps. With
    /// [`Panel::with_price_index`], a fit then estimates both curves together.
    ///
    /// `rates` are continuously compounded, like those of any panel. A rate belongs to the same date of the yields, or in
    /// monthly data to the same month.
    pub fn with_real(&self, rates: &Panel, quote: RealQuote) -> Result<Panel> {
        let curve = RealCurve {
            quote,
            maturities: rates.maturities().to_vec(),
            dates: rates.dates().to_vec(),
            rates: rates.yields().to_vec(),
        };
        let (breakevens, noun) = (curve.breakevens(self), quote.noun());
        let refusal = |problem: String| Err(Error::input(quote.flag(), problem));
        if breakevens.is_empty() {
            let [own, theirs] = [rates, self].map(|own| {
                format!("{} dates from {} to {}", own.frequency(), own.dates()[0], own.dates()[own.dates().len() - 1])
            });
            return refusal(format!(
                "no date of these {noun} is one of the yields. They have {own}, and the yields {theirs}. Check both files, --from and --to."
            ));
        }
        let usual = median(breakevens.iter().copied());
        if median(breakevens.iter().map(|own| own.abs())) < 5e-4 || !(-0.03..0.6).contains(&usual) {
            return refusal(format!(
                "as {noun}, these imply a typical breakeven of {:.2}%, which no market has. Check that the file holds {noun}, and in percent.",
                100.0 * usual
            ));
        }
        Ok(self.clone().with_inflation(InflationData { real: Some(Arc::new(curve)), ..self.inflation().clone() }))
    }

    /// Without the real maturities past this one, unless it has no others.
    pub(crate) fn with_real_up_to(self, longest: f64) -> Panel {
        let cut = |own: &Arc<RealCurve>| {
            let count = own.maturities.partition_point(|&own| own < longest + 1e-6);
            let rates = own.rates.iter().map(|row| row[..count].to_vec()).collect();
            (count > 0).then(|| {
                Arc::new(RealCurve {
                    maturities: own.maturities[..count].to_vec(),
                    rates,
                    dates: own.dates.clone(),
                    quote: own.quote,
                })
            })
        };
        let InflationData { real, prices } = self.inflation().clone();
        self.with_inflation(InflationData { real: real.as_ref().and_then(cut).or(real), prices })
    }

    /// Refuses a real curve without a price index, and the other way round.
    pub(crate) fn both_of_inflation(&self) -> Result<(&RealCurve, &super::PriceChanges)> {
        match self.inflation() {
            InflationData { real: Some(real), prices: Some(prices) } => Ok((real, prices)),
            InflationData { real: Some(real), .. } => {
                refuse!(
                    "{} alone cannot tell inflation from a premium. Add the index that they follow, with --price-index.",
                    real.quote.noun()
                )
            }
            _ => refuse!(
                "a price index goes with a real curve. Add --real, --breakevens or --inflation-swaps; or give inflation as a --macro series."
            ),
        }
    }

    /// Its real curve and its price index in a few words, if it has either.
    pub(crate) fn inflation_summary(&self) -> Option<String> {
        let real = self.inflation().real.as_ref().map(|own| {
            let dates = Vec::from_iter(
                own.rows(self).into_iter().zip(self.dates()).filter_map(|(row, date)| row.map(|_| date)),
            );
            let span =
                dates.first().zip(dates.last()).map_or(String::new(), |(from, to)| format!(" from {from} to {to}"));
            format!("{} of {} on {} dates{span}", own.quote.noun(), list_tenors(&own.maturities), dates.len())
        });
        let prices = self
            .inflation()
            .prices
            .as_ref()
            .map(|own| format!("{} changes of the index {}", own.cells(self).iter().flatten().count(), own.name));
        [real, prices].into_iter().flatten().reduce(|real, prices| format!("{real}; {prices}"))
    }
}
