//! Dates as files spell them. A month, a quarter or a year stands for its last day.

use jiff::ToSpan;
use jiff::civil::{Date, date};

use super::words::{among, normalized};
use crate::data::DateOrder;
use crate::data::cells::quoted;

/// English, German, French, Spanish, Italian, Portuguese and Dutch names; any start of three letters or more will do.
const MONTHS: [&str; 12] = [
    "january januar janvier enero gennaio janeiro januari",
    "february februar février fevrier febrero febbraio fevereiro februari",
    "march märz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro",
];
/// The eras of Japan and of Taiwan, each with the year before its first.
const ERAS: [(&str, i32); 4] = [("s 昭和 昭", 1925), ("h 平成 平", 1988), ("r 令和 令", 2018), ("民國 民国", 1911)];
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";

fn abbreviates(word: &str, names: &str) -> bool {
    word.len() >= 3 && names.split(' ').any(|name| name.starts_with(word))
}

pub(crate) fn month_number(lowercase: &str) -> Option<i32> {
    MONTHS.iter().position(|names| abbreviates(lowercase, names)).map(|i| i as i32 + 1)
}

/// The runs of digits and of letters in `text`.
fn runs(text: &str) -> Vec<&str> {
    let mut runs = Vec::new();
    for mut word in text.split(|c: char| !c.is_alphanumeric()) {
        while let Some(first) = word.chars().next() {
            let end = word.find(|c: char| c.is_ascii_digit() != first.is_ascii_digit()).unwrap_or(word.len());
            runs.push(&word[..end]);
            word = &word[end..];
        }
    }
    runs
}

/// What one cell tells of its date.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Stamp {
    /// The first and last day of a period, which are the same for a day.
    Period(Date, Date),
    /// Three numbers whose order only the whole column can tell, and whether points separate them.
    Unordered([i32; 3], bool),
}

fn full_year(year: i32) -> i32 {
    match year {
        0..40 => 2000 + year,
        40..100 => 1900 + year,
        _ => year,
    }
}

fn civil(year: i32, month: i32, day: i32) -> Option<Date> {
    let year = Some(full_year(year)).filter(|year| (1600..2600).contains(year))?;
    Date::new(year as i16, month.try_into().ok()?, day.try_into().ok()?).ok()
}

fn day(year: i32, month: i32, day: i32) -> Option<Stamp> {
    civil(year, month, day).map(|date| Stamp::Period(date, date))
}

/// The `index`-th period of `months` months in the year.
fn period(year: i32, index: i32, months: i32) -> Option<Stamp> {
    let last = index.checked_mul(months)?;
    Some(Stamp::Period(civil(year, last - months + 1, 1)?, civil(year, last, 1)?.last_of_month()))
}

impl Stamp {
    /// Reads a spelling that could hardly be anything but a date.
    pub fn parse(cell: &str) -> Option<Stamp> {
        if cell.len() == 10
            && cell.as_bytes()[4] == b'-'
            && let Ok(iso) = cell.parse::<Date>()
        {
            return day(iso.year().into(), iso.month().into(), iso.day().into());
        }
        let is_fraction = || cell.parse::<f64>().is_ok_and(|number| number.fract() != 0.0);
        if !(4..48).contains(&cell.len()) || cell.starts_with(['-', '+']) || is_fraction() {
            return None;
        }
        let lower = normalized(cell).replace("元年", "1年");
        let text = match lower.split_once(':') {
            Some((before, _)) if before.contains([' ', 't']) => {
                before.trim_end_matches(|c: char| c.is_ascii_digit()).strip_suffix([' ', 't'])?
            }
            _ => lower.strip_suffix(".0").unwrap_or(&lower),
        };
        let mut parts = runs(text);
        parts.retain(|part| !among(part, "st nd rd th de er 年 月 日 년 월 일") && !abbreviates(part, WEEKDAYS));
        let number = |part: &str| part.parse::<i32>().ok();
        let year = |part: &str| number(part).filter(|_| matches!(part.len(), 2 | 4));
        if let [era, y, m, d] = parts[..]
            && let Some((_, start)) = ERAS.iter().find(|(names, _)| among(era, names))
        {
            return day(start + number(y).filter(|y| (1..200).contains(y))?, number(m)?, number(d)?);
        }
        let named = parts.iter().position(|part| month_number(part).is_some());
        if let Some(month) = named.and_then(|i| month_number(parts.remove(i))) {
            return match parts[..] {
                // 31-Jan has no year, where Jan-31 has.
                [y] if y.len() == 4 || named == Some(0) => period(year(y)?, month, 1),
                [y, d] if y.len() == 4 => day(year(y)?, month, number(d)?),
                [d, y] => day(year(y)?, month, number(d)?),
                _ => None,
            };
        }
        let is_decimal = parts.len() == 2 && text.contains(['.', ',']);
        match parts[..] {
            [all] if all.len() == 8 => number(all).and_then(|n| day(n / 10_000, n / 100 % 100, n % 100)),
            [all] if all.len() == 6 => number(all).filter(|&n| n >= 160_000).and_then(|n| period(n / 100, n % 100, 1)),
            [y, "q", q] if q.len() == 1 => period(year(y)?, number(q)?, 3),
            ["q", q, y] | [q, "q", y] => period(year(y)?, number(q)?, 3),
            [y, "m", m] if y.len() == 4 => period(year(y)?, number(m)?, 1),
            [y, m] | [m, y] if y.len() == 4 && m.len() <= 2 && !is_decimal => period(year(y)?, number(m)?, 1),
            [y, m, d] if y.len() == 4 => day(year(y)?, number(m)?, number(d)?),
            [a, b, y] if a.len() <= 2 && b.len() <= 2 && !text.contains(',') => {
                let stamp = Stamp::Unordered([number(a)?, number(b)?, year(y)?], text.contains('.'));
                ORDERS.iter().any(|&order| stamp.date(order).is_some()).then_some(stamp)
            }
            _ => None,
        }
    }

    /// Also reads the numbers that are dates only in a column of dates: a year, `1990.01`, a spreadsheet's day count.
    pub fn parse_loosely(cell: &str) -> Option<Stamp> {
        Stamp::parse(cell).or_else(|| Stamp::packed(cell).filter(|_| cell.len() > 5)).or_else(|| {
            let (whole, fraction) = cell.split_once(['.', ',']).unwrap_or((cell, ""));
            let (count, rest) = (whole.parse::<i32>().ok()?, format!("0{fraction}").parse::<u64>().ok()?);
            match (count, fraction.len()) {
                (1800..2200, 0) => period(count, 1, 12),
                (1800..2200, 2) => period(count, rest as i32, 1),
                (1..=12, 4) if (1800..2200).contains(&rest) && whole.len() == 2 => period(rest as i32, count, 1),
                (100_000.., 0) => Stamp::of_matlab(cell),
                (10_000..80_000, _) => date(1899, 12, 30).checked_add(count.days()).ok().map(|d| Stamp::Period(d, d)),
                _ => None,
            }
        })
    }

    /// Whether it is a single day, and no longer period.
    pub fn is_day(self) -> bool {
        !matches!(self, Stamp::Period(first, last) if first != last)
    }

    /// Reads a day as MATLAB counts it, from 1900 to 2099.
    pub fn of_matlab(cell: &str) -> Option<Stamp> {
        let count = cell.parse::<i32>().ok().filter(|count| (693_962..767_011).contains(count))?;
        date(1900, 1, 1).checked_add((count - 693_962).days()).ok().map(|day| Stamp::Period(day, day))
    }

    /// Reads `991029` or `29101999`, whose order must be given. A spreadsheet may have dropped a leading zero.
    pub fn packed(cell: &str) -> Option<Stamp> {
        let all = cell.parse::<i32>().ok().filter(|_| cell.bytes().all(|byte| byte.is_ascii_digit()))?;
        let last = match cell.len() {
            5 | 6 => 100,
            7 | 8 if all % 10_000 >= 1900 => 10_000,
            _ => return None,
        };
        let stamp = Stamp::Unordered([all / last / 100, all / last % 100, all % last], false);
        ORDERS.iter().any(|&order| stamp.date(order).is_some()).then_some(stamp)
    }

    pub fn date(self, order: DateOrder) -> Option<Date> {
        match (self, order) {
            (Stamp::Period(_, last), _) => Some(last),
            (Stamp::Unordered([d, m, y], _), DateOrder::DayFirst)
            | (Stamp::Unordered([m, d, y], _), DateOrder::MonthFirst)
            | (Stamp::Unordered([y, m, d], _), DateOrder::YearFirst) => civil(y, m, d),
        }
    }
}

pub(crate) fn is_date(cell: &str) -> bool {
    Stamp::parse(cell).is_some()
}

const ORDERS: [DateOrder; 3] = [DateOrder::DayFirst, DateOrder::MonthFirst, DateOrder::YearFirst];

/// The longest gap between the dates over the median gap.
fn irregularity(dates: &[Date]) -> i64 {
    let gaps = dates.windows(2).map(|w| w[1].duration_since(w[0]).as_hours().abs());
    let mut gaps: Vec<i64> = gaps.filter(|&gap| gap > 0).collect();
    gaps.sort_unstable();
    gaps.last().map_or(1, |longest| longest / gaps[(gaps.len() - 1) / 2])
}

/// The dates of a whole column, and the order that they needed, if any. An error has the index of a cell at fault.
pub(crate) fn resolve(
    stamps: &[Stamp],
    wanted: Option<DateOrder>,
    cell: impl Fn(usize) -> String,
) -> Result<(Vec<Date>, Option<DateOrder>), (usize, String)> {
    let read = |order| stamps.iter().enumerate().map(|(i, s)| s.date(order).ok_or(i)).collect::<Result<Vec<_>, _>>();
    let Some(open) = stamps.iter().position(|stamp| matches!(stamp, Stamp::Unordered(..))) else {
        return Ok((read(DateOrder::DayFirst).unwrap_or_default(), None));
    };
    let (mut readings, mut fault) = (Vec::new(), 0);
    for order in ORDERS.into_iter().filter(|&order| wanted.is_none_or(|wanted| wanted == order)) {
        match read(order) {
            Ok(dates) => readings.push((dates, order)),
            Err(i) => fault = fault.max(i),
        }
    }
    let mut prefer = |test: &dyn Fn(&[Date], DateOrder) -> bool| {
        if readings.iter().any(|(dates, order)| test(dates, *order)) {
            readings.retain(|(dates, order)| test(dates, *order));
        }
        readings.iter().map(|(dates, _)| irregularity(dates)).min().unwrap_or(1)
    };
    let least = prefer(&|dates, _| dates.is_sorted() || dates.iter().rev().is_sorted());
    prefer(&|dates, _| irregularity(dates) <= 10 * least);
    prefer(&|_, order| order != DateOrder::YearFirst);
    prefer(&|_, order| order == DateOrder::DayFirst && matches!(stamps[open], Stamp::Unordered(_, true)));
    readings.dedup_by(|a, b| a.0 == b.0);
    match readings.pop() {
        Some((dates, order)) if readings.is_empty() => Ok((dates, Some(order))),
        Some(_) => Err((
            open,
            format!(
                "{} and the other dates can be read day first or month first. \
                 Give `--date-order day-first` or `--date-order month-first`.",
                quoted(&cell(open))
            ),
        )),
        None => {
            let order = wanted.map_or("the order of the dates above it".into(), |order| format!("{order} order"));
            Err((fault, format!("{} is no date in {order}. Correct it, or check --date-order.", quoted(&cell(fault)))))
        }
    }
}
