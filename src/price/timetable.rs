//! When a trade pays, and when it may be exercised.

use crate::data::Date;

/// One period of interest. Times are in years from today.
#[derive(Clone, Copy)]
pub(super) struct Period {
    pub start: f64,
    pub end: f64,
    pub paid: f64,
    /// The years of interest.
    pub accrual: f64,
}

/// A chance to enter or to end a trade, or the fixing of a caplet.
#[derive(Clone, Copy)]
pub(super) struct Opening {
    /// When that is decided.
    pub time: f64,
    pub date: Option<Date>,
    /// When it takes effect, the years of interest that have accrued by then, and the first period that ends later.
    pub effect: f64,
    pub accrued: f64,
    pub first: usize,
}

#[derive(Clone)]
pub(super) struct Timetable {
    pub periods: Vec<Period>,
    pub openings: Vec<Opening>,
    /// For a bond, the years of interest that have accrued when it is paid for.
    pub accrued: f64,
    /// The first day and the last.
    pub dates: Option<[Date; 2]>,
}

impl Timetable {
    /// Periods of exactly this length, counted back from `end`, the first of which may be under way at `start`. Each has an
    /// opening at its start, as far as that comes after the `first` one.
    pub fn exact([start, first, end]: [f64; 3], period: f64, count: usize) -> Timetable {
        let time = |back: usize| if back == count { start } else { end - back as f64 * period };
        let of_period =
            |back: usize| Period { start: time(back + 1), end: time(back), paid: time(back), accrual: period };
        let periods = Vec::from_iter((0..count).rev().map(of_period));
        let accrued =
            |k: usize, time: f64| Some(period - (periods[k].end - time)).filter(|&own| own > 1e-6).unwrap_or(0.0);
        let opening = |(k, own): (usize, &Period)| {
            let time = if own.start < first + 1e-6 { first } else { own.start };
            Opening { time, date: None, effect: time, accrued: accrued(k, time), first: k }
        };
        let openings = periods.iter().enumerate().filter(|own| own.1.end > first + 1e-6).map(opening).collect();
        Timetable { accrued: accrued(0, start), periods, openings, dates: None }
    }
}
