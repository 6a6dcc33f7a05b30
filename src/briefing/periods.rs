//! The day, the week, the month and the year up to the last date of a panel.

use crate::analysis::row_at;
use crate::data::{Date, Frequency, Panel};
use crate::error::{Warning, WarningKind};

/// A week may start so many days early, for a holiday.
const WEEK_SLACK: i64 = 4;

/// The periods that the data show, the shortest first, each with its first row. A warning names those that a gap hides.
pub(super) fn periods(panel: &Panel) -> (Vec<(&'static str, usize)>, Option<Warning>) {
    let (dates, step) = (panel.dates(), panel.frequency().step());
    let (date, time, is_slow) = (dates[dates.len() - 1], jiff::Span::new(), step >= Frequency::Monthly.step());
    let is_daily = step < Frequency::Weekly.step();
    let ends_month =
        is_slow || is_daily && panel.frequency().next(date).is_some_and(|next| next.first_of_month() > date);
    let months_before = |months: i32| {
        let day = date.saturating_sub(time.months(months));
        if ends_month { day.last_of_month() } else { day }
    };
    let all = [
        ("day", is_daily, date.saturating_sub(time.days(1))),
        ("week", !is_slow, date.saturating_sub(time.weeks(1))),
        ("month", step <= Frequency::Monthly.step(), months_before(1)),
        ("quarter", panel.frequency() == Frequency::Quarterly, months_before(3)),
        ("year", true, months_before(12)),
    ];
    let is_near = |name: &str, day: Date, own: Date| match is_slow {
        true => own.last_of_month() == day,
        false => name != "week" || own >= day.saturating_sub(time.days(WEEK_SLACK)),
    };
    let (mut found, mut hidden) = (Vec::new(), Vec::new());
    for (name, _, day) in all.into_iter().filter(|own| own.1 && own.2 >= dates[0]) {
        match row_at(panel, day).filter(|&t| is_near(name, day, dates[t])) {
            Some(row) => found.push((name, row)),
            None => hidden.push(format!("a {name} ({day})")),
        }
    }
    let message =
        format!("the data have a gap where these changes would start, so they are left out: {}.", hidden.join(", "));
    (found, (!hidden.is_empty()).then(|| Warning::new(WarningKind::Data, message)))
}
