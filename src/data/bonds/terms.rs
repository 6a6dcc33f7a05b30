//! One bond under a market's conventions: its accrued interest, its payments, and its yield as the market quotes it.

use super::cells::Kind;
use super::options::BondOptions;
use super::prices::yield_and_duration;
use crate::data::{Compounding, Date, counted};
use crate::dates::{BusinessDays, Calendar, Cycle, DayCount, Market, Roll, days};
use crate::error::{Error, Result};

/// What a table says of a bond that does not change from day to day.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Terms {
    pub maturity: Option<Date>,
    /// In percent a year.
    pub coupon: Option<f64>,
    pub frequency: Option<u8>,
    pub issue: Option<Date>,
    /// The first day of interest.
    pub dated: Option<Date>,
    pub first_coupon: Option<Date>,
    pub kind: Option<Kind>,
}

#[derive(Clone)]
pub(super) struct Conventions {
    pub market: Option<Market>,
    /// `None` if no option gives it.
    pub frequency: Option<u8>,
    pub day_count: DayCount,
    pub lag: i32,
    pub open: BusinessDays,
    pub compounding: Option<Compounding>,
    roll: Roll,
    end_of_month: bool,
    ex_dividend: (i32, BusinessDays),
    /// What is to be said of the calendar and of the ex-dividend period.
    of_days: String,
}

/// How a yield gives a price.
#[derive(Clone, Copy)]
enum Quoting {
    /// So many times a year, or continuously. The first payment is `first` years away, and each other one `step` more.
    Compound { per_year: Option<f64>, first: f64, step: f64 },
    /// Simple interest over these years.
    Simple(f64),
    /// The same, but the interest of the first half year earns interest too.
    BondEquivalent(f64),
}

/// A bond as its buyer gets it. Amounts are per 100.
pub(super) struct Settled {
    pub accrued: f64,
    /// A coupon that stays with the seller is zero.
    pub flows: Vec<(Date, f64)>,
    quoting: Quoting,
}

impl Terms {
    /// These terms, with those of `other` where they are silent.
    pub fn or(self, other: Terms) -> Terms {
        Terms {
            maturity: self.maturity.or(other.maturity),
            coupon: self.coupon.or(other.coupon),
            frequency: self.frequency.or(other.frequency),
            issue: self.issue.or(other.issue),
            dated: self.dated.or(other.dated),
            first_coupon: self.first_coupon.or(other.first_coupon),
            kind: Kind::of_several([self.kind, other.kind]),
        }
    }

    /// Unless its kind is given, a bill is what has no coupon and a life of a year at most.
    fn is_bill(&self, settlement: Date, maturity: Date) -> bool {
        let is_short = |from: Date| days(from, maturity) <= 366;
        self.coupon == Some(0.0)
            && is_short(settlement)
            && self.kind.map_or(self.issue.is_none_or(is_short), |kind| kind == Kind::Bill)
    }
}

impl Conventions {
    pub fn new(options: &BondOptions, holidays: &[Date], compounding: Option<Compounding>) -> Result<Conventions> {
        let (lag, calendar, ex_dividend) = match options.market {
            Some(Market::Us) => (1, Calendar::Us, 0),
            Some(Market::Uk) => (1, Calendar::Uk, 7),
            Some(Market::De | Market::Euro) => (2, Calendar::Target, 0),
            None => (0, Calendar::Weekends, 0),
        };
        let (frequency, lag) = (options.coupons_a_year(), options.settlement.unwrap_or(lag));
        let (calendar, ex_dividend) =
            (options.calendar.unwrap_or(calendar), options.ex_dividend.unwrap_or(ex_dividend));
        if frequency.is_some_and(|own| ![1, 2, 4, 12].contains(&own)) {
            return Err(Error::input(
                "--coupon-frequency",
                "a bond has 1, 2, 4 or 12 coupons a year. Choose one of those.",
            ));
        }
        if let Some(flag) = [(lag, "--settlement"), (ex_dividend, "--ex-dividend")].iter().find(|own| own.0 > 40) {
            return Err(Error::input(flag.1, "this is a number of days. Give one from 0 to 40."));
        }
        let (open, day_count) = (BusinessDays::new(calendar, holidays), options.day_count.unwrap_or(DayCount::ActAct));
        let mut of_days = format!("the calendar {calendar}");
        of_days.extend((!holidays.is_empty()).then(|| format!(" with {}", counted(holidays.len(), "more holiday"))));
        of_days.extend((ex_dividend > 0).then(|| format!(", ex-dividend for {}", counted(ex_dividend.into(), "day"))));
        Ok(Conventions {
            market: options.market,
            frequency,
            day_count,
            lag: lag.into(),
            compounding,
            roll: options.roll.unwrap_or(Roll::None),
            end_of_month: options.end_of_month.unwrap_or(options.market == Some(Market::Us)),
            ex_dividend: (
                ex_dividend.into(),
                options.ex_calendar.map_or(open.clone(), |own| BusinessDays::new(own, &[])),
            ),
            open,
            of_days,
        })
    }

    /// In words, with this lag.
    pub fn described(&self, lag: i32) -> String {
        let coupons = self.frequency.map_or(String::new(), |own| counted(own.into(), "coupon") + " a year, ");
        format!("{coupons}{}, settlement at T+{lag}, {}", self.day_count, self.of_days)
    }

    /// The same with each other ex-dividend period, and the flags that give it.
    pub fn with_other_ex_dividends(&self) -> impl Iterator<Item = (Conventions, String)> {
        let every_day = BusinessDays::new(Calendar::None, &[]);
        let calendars = [(self.ex_dividend.1.clone(), "", 10), (every_day, " --ex-calendar none", 31)];
        calendars.into_iter().flat_map(move |(open, flag, most)| {
            (1..=most).map(move |count| {
                (
                    Conventions { ex_dividend: (count, open.clone()), ..self.clone() },
                    format!("`--ex-dividend {count}{flag}`"),
                )
            })
        })
    }

    pub fn cycle(&self, terms: &Terms) -> Option<Cycle> {
        let per_year = terms.frequency.filter(|&own| own > 0).or(self.frequency).unwrap_or(1);
        Some(Cycle { last: terms.maturity?, months: 12 / i32::from(per_year), end_of_month: self.end_of_month })
    }

    /// The first day of interest. The US Treasury dates a bond on a day of its cycle, and issues it on the next business day.
    /// An indexed or reopened one follows at the month's end.
    fn dated(&self, terms: &Terms, cycle: Cycle) -> Option<Date> {
        let (Some(issue), None, Some(Market::Us)) = (terms.issue, terms.dated, self.market) else {
            return terms.dated.or(terms.issue);
        };
        let regular = cycle.at_or_before(issue)?;
        let is_usual = match terms.first_coupon {
            Some(_) if terms.kind != Some(Kind::Indexed) => self.open.rolled(regular, Roll::Following) == issue,
            _ => days(regular, issue) <= 17,
        };
        Some(if is_usual { regular } else { issue })
    }

    /// The bond that is bought on `day`, before it matures. `is_ex` overrides the rule for the next coupon. `None` if its
    /// dates contradict each other.
    pub fn settle(&self, terms: &Terms, day: Date, is_ex: Option<bool>) -> Option<Settled> {
        let (cycle, coupon) = (self.cycle(terms)?, terms.coupon?);
        let (maturity, paid) = (cycle.last, |date: Date| self.open.rolled(date, self.roll));
        if terms.is_bill(day, maturity) && self.compounding.is_none() {
            let count = f64::from(days(day, maturity));
            let quoting = match self.market {
                Some(Market::Us) => Quoting::BondEquivalent(count / 365.0),
                Some(Market::De | Market::Euro) => Quoting::Simple(count / 360.0),
                _ => Quoting::Simple(count / 365.0),
            };
            return Some(Settled { accrued: 0.0, flows: vec![(paid(maturity), 100.0)], quoting });
        }
        // A first coupon that is given as it is paid, a few days late, is that of the cycle.
        let on_cycle =
            |date: Date| cycle.at_or_before(date).filter(|&own| self.open.rolled(own, Roll::Following) == date);
        let first = terms.first_coupon.filter(|_| coupon > 0.0).map(|own| on_cycle(own).unwrap_or(own));
        let (regular, dated) =
            (cycle.at_or_before(day)?, self.dated(terms, cycle).filter(|&own| own <= day && coupon > 0.0));
        let (start, first) = match (dated, first) {
            (Some(dated), Some(first)) if day < first => (dated, Some(first)),
            (None, Some(first)) if day < first => (regular, Some(first)),
            (_, Some(first)) => (regular.max(first), None),
            (dated, None) => (dated.map_or(regular, |own| own.max(regular)), None),
        };
        let schedule = cycle.schedule(start, first.filter(|&own| own <= maturity))?;
        let dates = if first == Some(maturity) { &[start, maturity] } else { &schedule.dates[..] };
        let (next, step) = (dates[1], f64::from(cycle.months) / 12.0);
        let years = |from: Date, to: Date| schedule.years(self.day_count, from, to);
        let is_whole =
            cycle.at_or_before(next.yesterday().ok()?) == Some(start) && cycle.at_or_before(next) == Some(next);
        let (count, open) = &self.ex_dividend;
        let is_ex = is_ex
            .unwrap_or_else(|| days(day, next) <= 3 * count + 10 && open.advanced(next, -count) < day && *count > 0);
        let amounts = (1..dates.len()).map(|k| {
            let share = match k {
                1 if is_ex => 0.0,
                1 if !is_whole => years(start, next)?,
                2 if cycle.at_or_before(next) != Some(next) => years(next, dates[2])?,
                _ => step,
            };
            Some((paid(dates[k]), coupon * share + if dates[k] == maturity { 100.0 } else { 0.0 }))
        });
        let has_months = matches!(self.day_count, DayCount::Thirty360 | DayCount::ThirtyE360);
        let first = schedule.years(if has_months { self.day_count } else { DayCount::ActAct }, day, next)?;
        let quoting = match self.compounding {
            None if next == maturity && self.market == Some(Market::Us) => Quoting::Simple(first),
            given => {
                Quoting::Compound { per_year: given.map_or(Some(step.recip()), Compounding::per_year), first, step }
            }
        };
        let accrued = coupon * if is_ex { -years(day, next)? } else { years(start, day)? };
        Some(Settled { accrued: accrued + 0.0, flows: amounts.collect::<Option<_>>()?, quoting })
    }

    /// The price of a bill that is quoted at this discount rate.
    pub fn discounted(&self, rate: f64, settlement: Date, maturity: Date) -> f64 {
        let year = if self.market == Some(Market::Uk) || self.day_count == DayCount::Act365 { 365.0 } else { 360.0 };
        100.0 * (1.0 - rate * f64::from(days(settlement, maturity)) / year)
    }
}

impl Settled {
    fn timed(&self, first: f64, step: f64) -> impl Iterator<Item = (f64, f64)> + Clone {
        self.flows.iter().enumerate().map(move |(k, flow)| (first + k as f64 * step, flow.1))
    }

    /// The price with accrued interest at a quoted yield.
    pub fn price(&self, rate: f64) -> f64 {
        match self.quoting {
            Quoting::BondEquivalent(years) if years > 0.5 => {
                self.flows[0].1 / (1.0 + 0.5 * rate) / (1.0 + (years - 0.5) * rate)
            }
            Quoting::Simple(years) | Quoting::BondEquivalent(years) => self.flows[0].1 / (1.0 + years * rate),
            Quoting::Compound { per_year, first, step } => {
                let continuous = per_year.map_or(rate, |count| count * (rate / count).ln_1p());
                self.timed(first, step).map(|(time, amount)| amount * (-continuous * time).exp()).sum()
            }
        }
    }

    /// The other way round.
    pub fn quoted_yield(&self, price: f64) -> Option<f64> {
        let gain = self.flows[0].1 / price - 1.0;
        let rate = match self.quoting {
            Quoting::BondEquivalent(years) if years > 0.5 => {
                2.0 * gain / (years + (years * years + (2.0 * years - 1.0) * gain).sqrt())
            }
            Quoting::Simple(years) | Quoting::BondEquivalent(years) => gain / years,
            Quoting::Compound { per_year, first, step } => {
                let continuous = yield_and_duration(self.timed(first, step), price)?.0;
                per_year.map_or(continuous, |count| count * (continuous / count).exp_m1())
            }
        };
        rate.is_finite().then_some(rate)
    }
}

/// A bond with regular periods, as a trade has it.
pub(crate) struct PlainBond(Conventions, Terms);

impl PlainBond {
    pub fn new(options: &BondOptions, holidays: &[Date], maturity: Date, months: i32) -> Result<PlainBond> {
        if ![1, 3, 6, 12].contains(&months) {
            return Err(Error::input(
                "--period",
                "on real dates a bond pays every 1, 3, 6 or 12 months. Choose one of those.",
            ));
        }
        let terms = Terms {
            maturity: Some(maturity),
            coupon: Some(1.0),
            frequency: Some((12 / months) as u8),
            ..Terms::default()
        };
        Ok(PlainBond(Conventions::new(options, holidays, None)?, terms))
    }

    pub fn settlement(&self, today: Date) -> Date {
        self.0.open.advanced(today, self.0.lag)
    }

    /// So many business days earlier.
    pub fn before(&self, day: Date, count: i32) -> Date {
        self.0.open.advanced(day, -count)
    }

    /// For a buyer on `day`, the years of interest that have accrued, and those of each coupon. `is_ex` overrides the rule for the next.
    pub fn coupons(&self, day: Date, is_ex: Option<bool>) -> Option<(f64, Vec<(Date, f64)>)> {
        let Settled { accrued, mut flows, .. } = self.0.settle(&self.1, day, is_ex)?;
        flows.last_mut()?.1 -= 100.0;
        Some((accrued, flows))
    }
}
