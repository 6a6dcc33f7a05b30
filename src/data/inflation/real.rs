//! Real yields, breakevens or inflation swaps, and the date of a panel to which each belongs.

use std::sync::Arc;

use super::{InflationData, PriceChanges, RealCurve, RealQuote};
use crate::data::survey::last_weekday;
use crate::data::tables::{among, number, tokens};
use crate::data::{
    Compounding, Date, Frequency, Panel, Quote, ReadOptions, Reading, Series, Tenor, list_tenors, same_time,
};
use crate::error::{Error, Result, refuse};
use crate::numeric::median;

/// Shorter real yields move with the season and the lag of indexation, which the model does not have.
const USUAL: [f64; 3] = [5.0, 7.0, 10.0];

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

    /// The columns of a table that have the codes of breakevens or of swaps, such as `T10YIE`, if there are any.
    pub(crate) fn by_codes(series: &Series, options: &ReadOptions) -> Option<Result<Reading>> {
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
                .and_then(|_| options.read_table(&series.account.name, &labels, &series.dates, &rows))
        };
        (!columns.is_empty()).then(read)
    }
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

    /// Whether it is monthly or slower, and whether it is dated as means over months are. Then the same for `panel`.
    fn datings(&self, panel: &Panel) -> [(bool, bool); 2] {
        [&self.dates[..], panel.dates()].map(|dates| {
            let is_slow = dates.len() > 1 && Frequency::of(dates).step() >= Frequency::Monthly.step();
            (is_slow, is_slow && dates.iter().all(|date| date.day() == 1))
        })
    }

    /// For each date of `panel`, the row that belongs to it. A month's end stands for its last trading day, and monthly series
    /// meet by the month. A month that is dated by its first day meets no single day.
    fn rows(&self, panel: &Panel) -> Vec<Option<usize>> {
        let [(own, own_means), (theirs, their_means)] = self.datings(panel);
        let ends_month = |date: Date| date.days_in_month() - date.day() < 5;
        let row = |(t, &date): (usize, &Date)| {
            (own == theirs || !(own_means || their_means)).then_some(())?;
            self.dates.binary_search(&date).ok().or_else(|| {
                let row = self.dates.partition_point(|&own| own <= date.last_of_month()).checked_sub(1)?;
                let is_last_day = match panel.dates().get(t + 1) {
                    Some(&next) => next > date.last_of_month() && panel.frequency() == Frequency::Daily,
                    None => date >= last_weekday(date.last_of_month()),
                };
                let (found, are_ends) = (self.dates[row], ends_month(date) && ends_month(self.dates[row]));
                let meets = match (own, theirs) {
                    (true, true) => true,
                    (true, false) => are_ends && is_last_day,
                    (false, true) => are_ends && found < date,
                    (false, false) => false,
                };
                (found >= date.first_of_month() && meets).then_some(row)
            })
        };
        panel.dates().iter().enumerate().map(row).collect()
    }

    /// What is doubtful in how its dates meet those of `panel`.
    pub fn mismatch(&self, panel: &Panel) -> Option<String> {
        let ([(own, own_means), (theirs, their_means)], noun) = (self.datings(panel), self.quote.noun());
        let shared = *self.dates.first()?.max(&panel.dates()[0])..=*self.dates.last()?.min(panel.dates().last()?);
        let count = |dates: &[Date]| dates.iter().filter(|own| shared.contains(own)).count();
        let (met, most) = (self.rows(panel).iter().flatten().count(), count(&self.dates).min(count(panel.dates())));
        match own && theirs && own_means != their_means {
true => Some(format!("of the yields and the {noun}, only one is dated by the first of each month, as monthly means are. A mean less a month's end is no breakeven. Give both of one kind.")),
false => (5 * met < 4 * most).then(|| format!("only {met} of {most} dates of the {noun} are dates of the yields, and the others are left out. Give both on the same days, or give daily {noun}.")) }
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

    /// The maturities that a fit takes unless others are chosen. A smoothed curve says no more at many than at three, and
    /// would only outweigh the prices and the surveys.
    pub fn usual(maturities: &[f64], panel: &Panel) -> Vec<f64> {
        let longest = panel.maturities()[panel.maturities().len() - 1].min(USUAL[2]);
        let within = Vec::from_iter(maturities.iter().copied().filter(|&own| own < longest + 1e-6));
        let among = if within.is_empty() { maturities } else { &within };
        let nearest =
            |wanted: f64| among.iter().copied().min_by(|a, b| (a - wanted).abs().total_cmp(&(b - wanted).abs()));
        let mut all = Vec::from_iter(USUAL.into_iter().filter_map(nearest));
        all.dedup();
        // One maturity alone says nothing of how liquidity varies along the curve.
        if all.len() > 1 { all } else { among[among.len().saturating_sub(2)..].to_vec() }
    }

    /// The breakeven of each date and maturity that has one, beside the nearest nominal yield.
    pub fn breakevens(&self, panel: &Panel) -> Vec<f64> {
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
    /// A fit observes all the maturities of `rates`. Three, such as 5, 7 and 10 years, on month ends serve best. They are
    /// continuously compounded, like those of any panel. A rate belongs to the same date of the yields, or in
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
        if let [(true, true), (false, _)] | [(false, _), (true, true)] = curve.datings(self) {
            return refusal(format!(
                "of these {noun} and the yields, one has months that are dated by their first day, as monthly means are, and the other has days. Give both by day, both at month ends, or both as means."
            ));
        }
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
    pub(crate) fn both_of_inflation(&self) -> Result<(&RealCurve, &PriceChanges)> {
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
