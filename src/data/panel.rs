//! A checked panel of zero-coupon yields.

use std::borrow::Cow;
use std::sync::Arc;

use jiff::civil::Date;
use serde::ser::SerializeStruct;

use super::{BondPrices, CrossSection, Frequency, InflationData, Quotation, Series, Survey, Tenor, same_time};
use crate::error::{Result, refuse};
use crate::files::Checksum;

/// One row a date. Copies of a panel share them.
type Cells = Arc<Vec<Vec<Option<f64>>>>;

/// Continuously compounded zero-coupon yields, as decimals, by date and maturity.
///
/// Dates and maturities increase, and cells may be missing.
#[derive(Clone, Debug, PartialEq)]
pub struct Panel {
    dates: Vec<Date>,
    maturities: Vec<f64>,
    yields: Cells,
    frequency: Frequency,
    ticks: Vec<usize>,
    /// Each macro series, with its name and one cell a date.
    macros: Vec<(String, Vec<Option<f64>>)>,
    /// The rates from which the yields were worked out, if the data were not zero yields.
    quoted: Option<(Quotation, Cells)>,
    /// Survey forecasts, on their own dates.
    surveys: Vec<Survey>,
    inflation: InflationData,
    /// The prices to which the yields were fitted, perhaps with further dates.
    bonds: Option<Arc<BondPrices>>,
}

/// `value.round() as i64`, without the call that this is on most processors.
fn rounded(value: f64) -> i64 {
    (value + 0.49999999999999994_f64.copysign(value)) as i64
}

impl Panel {
    /// Checks a panel with one row of `yields` a date, and infers its time step. Maturities are in years.
    pub fn new(dates: Vec<Date>, maturities: Vec<f64>, yields: Vec<Vec<Option<f64>>>) -> Result<Panel> {
        if dates.is_empty() || maturities.is_empty() {
            refuse!("a panel needs at least one date and one maturity");
        }
        if let Some(pair) = dates.windows(2).find(|w| w[0] >= w[1]) {
            refuse!("dates must increase, but {} is followed by {}", pair[0], pair[1]);
        }
        let in_range = maturities.iter().all(|&m| m > 0.0 && m <= Tenor::LONGEST);
        if !in_range || maturities.windows(2).any(|w| w[0] > w[1] || same_time(w[0], w[1])) {
            refuse!("maturities must be positive, increasing and at most 1000 years, but are {maturities:?}");
        }
        if yields.len() != dates.len() || yields.iter().any(|row| row.len() != maturities.len()) {
            refuse!("the yields must have {} rows of {} cells: one row a date", dates.len(), maturities.len());
        }
        if let Some(t) = yields.iter().position(|row| row.iter().flatten().any(|y| !y.is_finite())) {
            refuse!("a yield of {} is not finite; use None for a missing cell", dates[t]);
        }
        let frequency = Frequency::of(&dates);
        Ok(Panel {
            ticks: frequency.ticks(&dates),
            dates,
            maturities,
            yields: Arc::new(yields),
            frequency,
            macros: Vec::new(),
            quoted: None,
            surveys: Vec::new(),
            inflation: InflationData::default(),
            bonds: None,
        })
    }

    /// The same from forward rates. Their integrals are the yields, with a forward curve that is flat up to the first
    /// maturity and linear between each two. A model that prices bonds is fitted to the rates themselves.
    pub fn from_forward_rates(dates: Vec<Date>, maturities: Vec<f64>, rates: Vec<Vec<Option<f64>>>) -> Result<Panel> {
        Panel::new(dates, maturities, rates)?.read_as(Quotation::Forward)
    }

    /// The same from par yields or swap rates with 1, 2, 4 or 12 `coupons` a year. The yields are bootstrapped from them,
    /// and [`Observable::Par`](crate::model::Observable::Par) fits the rates themselves.
    pub fn from_par_yields(
        dates: Vec<Date>,
        maturities: Vec<f64>,
        rates: Vec<Vec<Option<f64>>>,
        coupons: u8,
    ) -> Result<Panel> {
        if ![1, 2, 4, 12].contains(&coupons) {
            refuse!("a par bond has 1, 2, 4 or 12 coupons a year, and not {coupons}. Choose one of those.");
        }
        Panel::new(dates, maturities, rates)?.read_as(Quotation::Par(coupons))
    }

    /// Takes what stands in place of the yields as rates of this kind.
    pub(crate) fn read_as(self, quotation: Quotation) -> Result<Panel> {
        if quotation == Quotation::Zero {
            return Ok(self);
        }
        let rows = self.dates.iter().zip(self.yields());
        let yields =
            rows.map(|(&date, row)| quotation.zero_yields(date, &self.maturities, row)).collect::<Result<_>>()?;
        Ok(Panel { quoted: Some((quotation, self.yields)), yields: Arc::new(yields), ..self })
    }

    /// The forward rates of the data, if they were given as those.
    pub fn forward_rates(&self) -> Option<&[Vec<Option<f64>>]> {
        self.quoted.as_ref().filter(|own| own.0 == Quotation::Forward).map(|own| &own.1[..])
    }

    /// The par yields of the data and their coupons a year, if they were given as those.
    pub fn par_yields(&self) -> Option<(&[Vec<Option<f64>>], u8)> {
        if let Some((Quotation::Par(coupons), rates)) = &self.quoted { Some((rates, *coupons)) } else { None }
    }

    /// The bond prices to which its yields were fitted, if they were. A model is then fitted to those.
    pub fn bond_prices(&self) -> Option<&Arc<BondPrices>> {
        self.bonds.as_ref()
    }

    /// The same panel with the prices that [`Panel::bond_prices`] gave, or with none.
    pub fn with_bond_prices(self, prices: Option<Arc<BondPrices>>) -> Result<Panel> {
        prices.iter().try_for_each(|own| own.check(&self.dates))?;
        Ok(self.with_bonds(prices))
    }

    pub(crate) fn with_bonds(self, bonds: Option<Arc<BondPrices>>) -> Panel {
        Panel { bonds, ..self }
    }

    /// If it is the curve of bonds, without the maturities that fewer than three of its dates reach.
    pub(crate) fn within_reach(&self) -> Panel {
        let is_reached = |&(j, _): &(usize, &f64)| self.yields.iter().filter(|row| row[j].is_some()).nth(2).is_some();
        let reached = || Vec::from_iter(self.maturities.iter().enumerate().filter(is_reached).map(|own| *own.1));
        self.bonds.as_ref().and_then(|_| self.select(&reached()).ok()).unwrap_or_else(|| self.clone())
    }

    /// The bonds of each date, or nothing without bond prices.
    pub(crate) fn cross_sections(&self) -> impl Iterator<Item = &CrossSection> {
        self.bonds.iter().flat_map(|own| self.dates.iter().filter_map(|&date| own.on(date)))
    }

    pub(crate) fn quotation(&self) -> Quotation {
        self.quoted.as_ref().map_or(Quotation::Zero, |own| own.0)
    }

    /// The same panel with the rates of this kind in place of its yields, if it has them.
    pub(crate) fn quoted_as(&self, quotation: Quotation) -> Option<Cow<'_, Panel>> {
        if quotation == Quotation::Zero {
            return Some(Cow::Borrowed(self));
        }
        let (_, rates) = self.quoted.as_ref().filter(|own| own.0 == quotation)?;
        Some(Cow::Owned(Panel { yields: rates.clone(), ..self.clone() }))
    }

    /// With nothing but its zero yields in place of what was quoted.
    pub(crate) fn of_zero_yields(self) -> Panel {
        Panel { quoted: None, ..self }
    }

    /// The dates, oldest first.
    pub fn dates(&self) -> &[Date] {
        &self.dates
    }

    /// The maturities in years, shortest first.
    pub fn maturities(&self) -> &[f64] {
        &self.maturities
    }

    /// One row a date, with `None` for a missing cell.
    pub fn yields(&self) -> &[Vec<Option<f64>>] {
        &self.yields
    }

    /// The time step, inferred from the dates.
    pub fn frequency(&self) -> Frequency {
        self.frequency
    }

    /// The rows from `from` to `to`, both included.
    pub fn between(&self, from: Option<Date>, to: Option<Date>) -> Result<Panel> {
        let start = self.dates.partition_point(|&d| from.is_some_and(|from| d < from));
        let end = self.dates.partition_point(|&d| to.is_none_or(|to| d <= to));
        if start >= end {
            let (first, last) = (self.dates[0], self.dates[self.dates.len() - 1]);
            refuse!("no date lies between --from and --to; the data run from {first} to {last}");
        }
        Ok(self.on_dates(&Vec::from_iter(start..end)))
    }

    /// The columns with these maturities, in years.
    pub fn select(&self, maturities: &[f64]) -> Result<Panel> {
        let mut columns = Vec::new();
        for &maturity in maturities {
            match self.column(maturity) {
                Some(column) => columns.push(column),
                None => refuse!(
                    "the data have no {} yield; they have {}. Choose among these with --maturities.",
                    Tenor::from_years(maturity),
                    list_tenors(&self.maturities)
                ),
            }
        }
        columns.sort_unstable();
        columns.dedup();
        if columns.is_empty() {
            refuse!("a panel needs at least one date and one maturity");
        }
        Ok(self.part(&Vec::from_iter(0..self.dates.len()), &columns))
    }

    /// Some rows and columns, on the same time grid.
    fn part(&self, rows: &[usize], columns: &[usize]) -> Panel {
        let is_whole =
            rows.iter().copied().eq(0..self.dates.len()) && columns.iter().copied().eq(0..self.maturities.len());
        let cells = |all: &Cells| match is_whole {
            true => all.clone(),
            false => Arc::new(rows.iter().map(|&t| columns.iter().map(|&j| all[t][j]).collect()).collect()),
        };
        let series = |(name, cells): &(String, Vec<_>)| (name.clone(), rows.iter().map(|&t| cells[t]).collect());
        Panel {
            dates: rows.iter().map(|&t| self.dates[t]).collect(),
            maturities: columns.iter().map(|&j| self.maturities[j]).collect(),
            yields: cells(&self.yields),
            frequency: self.frequency,
            ticks: rows.iter().map(|&t| self.ticks[t] - self.ticks[rows[0]]).collect(),
            macros: self.macros.iter().map(series).collect(),
            quoted: self.quoted.as_ref().map(|(quotation, rates)| (*quotation, cells(rates))),
            surveys: self.surveys.clone(),
            inflation: self.inflation.clone(),
            bonds: self.bonds.clone(),
        }
    }

    /// A range of rows, which must not be empty, on the same time grid.
    pub(crate) fn rows(&self, rows: impl IntoIterator<Item = usize>) -> Panel {
        self.part(&Vec::from_iter(rows), &Vec::from_iter(0..self.maturities.len()))
    }

    /// Some rows, with the time step that their dates have.
    pub(crate) fn on_dates(&self, rows: &[usize]) -> Panel {
        let part = self.rows(rows.iter().copied());
        let frequency = Frequency::of(&part.dates);
        Panel { ticks: frequency.ticks(&part.dates), frequency, ..part }
    }

    /// Adds macro series, which forecast yields without pricing them.
    ///
    /// In a monthly or slower panel, a value belongs to the date in its own month. Otherwise it belongs to the first
    /// date on or after its own, within a week. Other dates count as missing.
    pub fn with_macro(&self, series: &Series) -> Result<Panel> {
        let row_of = |date: Date| match self.frequency.step() >= Frequency::Monthly.step() {
            true => Some(self.dates.partition_point(|&d| d < date.first_of_month()))
                .filter(|&t| self.dates.get(t).is_some_and(|&d| d <= date.last_of_month())),
            false => Some(self.dates.partition_point(|&d| d < date))
                .filter(|&t| self.dates.get(t).is_some_and(|d| d.duration_since(date).as_hours() < 7 * 24)),
        };
        series.checked(&|_| true, self.span(1))?;
        let mut panel = self.clone();
        for (j, name) in series.names.iter().enumerate() {
            let mut cells = vec![None; self.dates.len()];
            for (&date, row) in series.dates.iter().zip(&series.values) {
                if let Some((t, value)) = row_of(date).zip(row.get(j).copied().flatten().filter(|v| v.is_finite())) {
                    cells[t] = Some(value);
                }
            }
            if cells.iter().all(Option::is_none) {
                refuse!(
                    "the macro series {name:?} has no value on a date of the yields. Check the dates of both files."
                );
            }
            panel.macros.push((name.clone(), cells));
        }
        Ok(panel)
    }

    /// The days on which a series of so many months a period may have values that belong to these dates.
    pub(crate) fn span(&self, months: i32) -> std::ops::RangeInclusive<Date> {
        let (first, last) = (self.dates[0].first_of_month(), self.dates[self.dates.len() - 1]);
        let more = jiff::Span::new().months(months - 1);
        first.saturating_sub(more)..=last.saturating_add(more).last_of_month()
    }

    /// The survey forecasts that [`Panel::with_surveys`] has added.
    pub fn surveys(&self) -> &[Survey] {
        &self.surveys
    }

    /// The forecast of `survey` that belongs to each date.
    pub(crate) fn cells_of(&self, survey: &Survey) -> Vec<Option<f64>> {
        survey.cells(&self.dates, self.frequency)
    }

    /// The same panel with these surveys in place of its own.
    pub(crate) fn observing(self, surveys: Vec<Survey>) -> Panel {
        Panel { surveys, ..self }
    }

    pub(crate) fn inflation(&self) -> &InflationData {
        &self.inflation
    }

    pub(crate) fn with_inflation(self, inflation: InflationData) -> Panel {
        Panel { inflation, ..self }
    }

    /// Without a real curve, a price index or surveys of inflation.
    pub(crate) fn without_inflation(mut self) -> Panel {
        self.surveys.retain(|own| !own.of_inflation);
        self.with_inflation(InflationData::default())
    }

    /// Each macro series with its name.
    pub(crate) fn macros(&self) -> &[(String, Vec<Option<f64>>)] {
        &self.macros
    }

    pub(crate) fn replacing_macros(self, macros: Vec<(String, Vec<Option<f64>>)>) -> Panel {
        Panel { macros, ..self }
    }

    pub(crate) fn macro_names(&self) -> Vec<String> {
        self.macros.iter().map(|(name, _)| name.clone()).collect()
    }

    /// The same panel with these macro series alone, if it has them all.
    pub(crate) fn keeping_macros(&self, names: &[String]) -> Option<Panel> {
        let find = |name: &String| self.macros.iter().find(|known| known.0 == *name).cloned();
        Some(self.clone().replacing_macros(names.iter().map(find).collect::<Option<_>>()?))
    }

    /// The yields and then the macro series of each date.
    pub(crate) fn series(&self) -> Vec<Vec<Option<f64>>> {
        let row = |(t, yields): (usize, &Vec<_>)| {
            yields.iter().copied().chain(self.macros.iter().map(|series| series.1[t])).collect()
        };
        self.yields.iter().enumerate().map(row).collect()
    }

    /// The same with other yields.
    pub(crate) fn with_yields(&self, yields: Vec<Vec<Option<f64>>>) -> Panel {
        Panel { yields: Arc::new(yields), quoted: None, bonds: None, ..self.clone() }
    }

    /// The same dates and names with other values, laid out as by [`Panel::series`].
    pub(crate) fn with_series(&self, rows: &[Vec<Option<f64>>]) -> Panel {
        let count = self.maturities.len();
        let series =
            |(j, (name, _)): (usize, &(String, _))| (name.clone(), rows.iter().map(|row| row[count + j]).collect());
        let yields = self.with_yields(rows.iter().map(|row| row[..count].to_vec()).collect());
        yields.replacing_macros(self.macros.iter().enumerate().map(series).collect())
    }

    /// A hash of the dates, the maturities and the values.
    pub(crate) fn checksum(&self) -> String {
        let mut others = Vec::from_iter(self.surveys.iter().map(|survey| self.cells_of(survey)));
        others.extend(self.inflation.real.iter().flat_map(|own| own.cells(self, &own.maturities)));
        others.extend(self.inflation.prices.iter().map(|own| own.cells(self)));
        let mut hash = Checksum::of(format!("{:?}{}", self.dates, list_tenors(&self.maturities)).bytes());
        let mut add = |cell: Option<f64>| hash.add(cell.map_or(i64::MIN, |value| rounded(value * 1e11)));
        for (t, row) in self.yields.iter().enumerate() {
            row.iter().for_each(|&cell| add(cell));
            others.iter().chain(self.macros.iter().map(|own| &own.1)).for_each(|own| add(own[t]));
        }
        hash.to_string()
    }

    /// The number of yields, and their root mean square.
    pub(crate) fn size(&self) -> (usize, f64) {
        let of_row = |row: &Vec<Option<f64>>| {
            row.iter().fold((0, 0.0), |sums, cell| cell.map_or(sums, |rate| (sums.0 + 1, sums.1 + rate * rate)))
        };
        let (count, squares) =
            self.yields.iter().map(of_row).fold((0, 0.0), |sums, own| (sums.0 + own.0, sums.1 + own.1));
        (count, (squares / count.max(1) as f64).sqrt())
    }

    /// Whether no cell and no date is missing.
    pub(crate) fn is_complete(&self) -> bool {
        self.ticks[self.ticks.len() - 1] + 1 == self.ticks.len()
            && self.yields.iter().chain(self.macros.iter().map(|own| &own.1)).all(|cells| !cells.contains(&None))
    }

    /// Some rows as a panel with a step of whole months, on which they have these ticks.
    pub(crate) fn at_steps(&self, rows: &[usize], ticks: &[usize], step: f64) -> Result<Panel> {
        let slower = [Frequency::Monthly, Frequency::Quarterly, Frequency::HalfYearly, Frequency::Annual];
        let Some(frequency) = slower.into_iter().find(|frequency| same_time(frequency.step(), step)) else {
            refuse!("a time step of {} is not monthly, quarterly, half-yearly or annual", Tenor::from_years(step));
        };
        Ok(Panel { ticks: ticks.to_vec(), frequency, ..self.rows(rows.iter().copied()) })
    }

    /// The number of time steps from the first date to each date.
    pub(crate) fn ticks(&self) -> &[usize] {
        &self.ticks
    }

    pub(crate) fn column(&self, maturity: f64) -> Option<usize> {
        self.maturities.iter().position(|&m| same_time(m, maturity))
    }
}

/// The weights on the yields of `known` maturities that give those of `wanted` ones, with the log price linear in
/// between and from maturity zero. `None` past the longest.
pub(crate) fn interpolation(known: &[f64], wanted: &[f64]) -> Option<Vec<Vec<f64>>> {
    let weights = |&maturity: &f64| {
        let above = known.iter().position(|&m| m > maturity || same_time(m, maturity))?;
        let mut weights = vec![0.0; known.len()];
        weights[above] = 1.0;
        if above > 0 && !same_time(known[above], maturity) {
            let share = (maturity - known[above - 1]) / (known[above] - known[above - 1]);
            (weights[above - 1], weights[above]) =
                ((1.0 - share) * known[above - 1] / maturity, share * known[above] / maturity);
        }
        Some(weights)
    };
    wanted.iter().map(weights).collect()
}

/// Maturities as `3m, 1y, 10y`.
pub(crate) fn list_tenors(maturities: &[f64]) -> String {
    maturities.iter().map(|&m| Tenor::from_years(m).to_string()).collect::<Vec<_>>().join(", ")
}

impl serde::Serialize for Panel {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut panel = serializer.serialize_struct("Panel", 4)?;
        panel.serialize_field("frequency", &self.frequency)?;
        panel.serialize_field("dates", &self.dates)?;
        panel.serialize_field("maturities", &self.maturities)?;
        panel.serialize_field("yields", &self.yields)?;
        panel.end()
    }
}
