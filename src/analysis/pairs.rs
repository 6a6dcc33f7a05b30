//! The rows of a panel between which changes are taken.

use crate::data::{Date, Frequency, Panel, warnings};
use crate::error::{Result, Warning, WarningKind, refuse};

/// No holiday closes a market for longer than so many days. A longer gap is missing data.
const LONGEST_CLOSURE: i64 = 11;

/// The rows of each change, and what was made of dates that the data lack.
pub(super) type Pairs = (Vec<(usize, usize)>, Vec<Warning>);

fn days(from: Date, to: Date) -> i64 {
    to.duration_since(from).as_hours() / 24
}

/// The row that stands for `date`: the last up to it, or in monthly or slower data up to the end of its month.
pub(crate) fn row_at(panel: &Panel, date: Date) -> Option<usize> {
    let (step, dates) = (panel.frequency().step(), panel.dates());
    let is_slow = step >= Frequency::Monthly.step();
    let end = if is_slow { date.last_of_month() } else { date };
    let reach = if is_slow { (365.0 * step) as i64 + 1 } else { LONGEST_CLOSURE };
    let row = dates.partition_point(|&own| own <= end).checked_sub(1)?;
    let is_later_month = is_slow && row + 1 == dates.len() && dates[row].last_of_month() < end;
    (days(dates[row], end) <= reach && !is_later_month).then_some(row)
}

/// From each of `dates` to the next.
pub(super) fn between(panel: &Panel, dates: &[Date]) -> Result<Pairs> {
    if dates.len() < 2 {
        refuse!("--between needs two dates, such as 2024-06-28,2025-06-30. Add one.");
    }
    let (all, mut rows, mut warnings) = (panel.dates(), Vec::<usize>::new(), Vec::new());
    for (k, &date) in dates.iter().enumerate() {
        let Some(row) = row_at(panel, date) else {
            refuse!(
                "--between: the data have no date at or just before {date}. They run from {} to {}. Choose a date that they have.",
                all[0],
                all[all.len() - 1]
            )
        };
        if rows.last() == Some(&row) && dates[k - 1] < date {
            refuse!(
                "--between: in these data, {} stands for both {} and {date}. Choose dates that are further apart.",
                all[row],
                dates[k - 1]
            );
        }
        if rows.last().is_some_and(|&before| before >= row) {
            refuse!(
                "--between: {date} does not lie after {} in these {} data. Give the earlier date first, and each only once.",
                dates[k - 1],
                panel.frequency()
            );
        }
        // A month is given as its last day, and stands for its last date.
        if all[row] != date && (date != date.last_of_month() || all[row].last_of_month() != date) {
            warnings
                .push(Warning::new(WarningKind::Data, format!("the data lack {date}, so {} stands for it.", all[row])));
        }
        rows.push(row);
    }
    Ok((rows.windows(2).map(|pair| (pair[0], pair[1])).collect(), warnings))
}

fn listed(dates: &[Date]) -> String {
    match dates {
        [first, _, _, .., last] => format!("{} events from {first} to {last}", dates.len()),
        _ => Vec::from_iter(dates.iter().map(Date::to_string)).join(", "),
    }
}

/// From the date before each event to its own. An event on a day without trading moves the next day that has some.
pub(super) fn of_events(panel: &Panel, events: &[Date]) -> Result<Pairs> {
    let (all, mut events) = (panel.dates(), events.to_vec());
    events.sort_unstable();
    let (mut rows, [mut early, mut late, mut in_gap, mut closed, mut repeated]) =
        (Vec::new(), <[Vec<Date>; 5]>::default());
    let is_daily = panel.frequency().step() <= Frequency::Daily.step();
    for &event in &events {
        let row = all.partition_point(|&own| own < event);
        match row {
            0 => early.push(event),
            _ if row == all.len() => late.push(event),
            _ if !is_daily && all[row] != event => refuse!(
                "--events needs daily yields, and these are {}, without the event {event}. Give a daily file, to which monthly fits apply too.",
                panel.frequency()
            ),
            _ if is_daily && days(all[row - 1], all[row]) > LONGEST_CLOSURE => in_gap.push(event),
            _ if rows.last() == Some(&row) => repeated.push(event),
            _ => {
                closed.extend((all[row] != event).then_some(event));
                rows.push(row);
            }
        }
    }
    let doubts = [
        (early, "left out, as the data have no date before them"),
        (late, "left out, as they come after the data"),
        (in_gap, "left out, as they fall in or just after a gap of the data"),
        (repeated, "left out, as another event has the same trading day"),
        (closed, "counted on the next date of the data, which lack their own"),
    ];
    let mut doubts = Vec::from_iter(
        doubts.iter().filter(|own| !own.0.is_empty()).map(|(dates, fate)| format!("{fate}: {}.", listed(dates))),
    );
    if rows.is_empty() {
        refuse!(
            "--events: no event has a change. They are {} The data run from {} to {}. Check the dates of both.",
            doubts.join(" Or "),
            all[0],
            all[all.len() - 1]
        );
    }
    doubts.extend((!is_daily).then(|| format!("these data are {}, so each change is that of a whole period and not of its event's day. Give daily yields.", panel.frequency())));
    Ok((rows.iter().map(|&row| (row - 1, row)).collect(), warnings(doubts)))
}
