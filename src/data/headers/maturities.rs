//! The maturities of a whole header in years: the unit of bare numbers, the day count, and whether they are plausible.

use super::labels::{LONGEST, Maturity, Origin, in_years, is_usual};
use crate::data::cells::{quoted, some_of};
use crate::data::tables::{DAYS, mentions, normalized, number, tokens};
use crate::data::yields::layout::Layout;
use crate::data::{ReadOptions, Tenor};

const REMEDY: &str = "Give `--maturity-unit months`, years or days, or list the maturities with --columns";

/// The maturity of each column. `in_title` is the unit that a title names. The error is a cause and a remedy.
pub(crate) fn settle(
    layout: &Layout,
    options: &ReadOptions,
    in_title: Option<f64>,
    doubts: &mut Vec<String>,
) -> Result<Vec<f64>, String> {
    let written: Vec<Maturity> = layout.columns.iter().map(|column| column.label.maturity).collect();
    let mut letters: Vec<f64> =
        written.iter().filter_map(|m| if let Maturity::Bare(_, letter) = m { *letter } else { None }).collect();
    letters.dedup();
    // Alone, the y of y3 may stand for "yield". Beside m3 it is a unit.
    let unit_of = |letter: Option<f64>| letter.filter(|_| letters.len() > 1);
    let is_bare = |m: &Maturity| match *m {
        Maturity::Bare(count, letter) if unit_of(letter).is_none() => Some(count),
        _ => None,
    };
    let bare: Vec<f64> = written.iter().filter_map(is_bare).collect();
    let mut per_year = options.maturity_unit.map(|unit| unit.per_year()).or(layout.hints.per_year);
    if per_year.is_none() && !bare.is_empty() {
        let list = some_of(&bare.iter().map(f64::to_string).collect::<Vec<_>>());
        // A title or a letter may speak of months for another reason, so it counts only if the numbers allow it.
        let guess = guess_per_year(&bare).filter(|_| bare.len() == written.len());
        let by_letter = (letters == [12.0] && bare.len() > 2).then_some(12.0);
        let unit = match (guess, in_title.or(by_letter)) {
            (Some(guess), Some(said)) if guess != said => None,
            (guess, said) => guess.or(said),
        };
        per_year = Some(unit.ok_or_else(|| format!("the maturities {list} have no unit. {REMEDY}."))?);
        if in_title.is_none() {
            let unit = if unit == Some(1.0) { "years" } else { "months" };
            doubts.push(format!("the maturities {list} were taken as {unit}. If they are not, give --maturity-unit."));
        }
    }
    let counted = written.iter().map(|&maturity| match maturity {
        Maturity::Years(years) => (years, None),
        Maturity::Days(count) => (count, Some(DAYS)),
        Maturity::Bare(count, letter) => (count, unit_of(letter).or(per_year)),
    });
    let counted: Vec<(f64, Option<f64>)> = counted.collect();
    let year = day_count(&counted.iter().filter(|c| c.1 == Some(DAYS)).map(|c| c.0).collect::<Vec<_>>());
    if year < 364.0 {
        doubts.push(format!("the maturities in days were taken at {year} days a year. If not, give --columns."));
    }
    let years = counted.iter().map(|&(count, unit)| match unit {
        Some(DAYS) => days_in_years(count, year),
        Some(unit) => in_years(count, unit),
        None => count,
    });
    let years: Vec<f64> = years.collect();
    if let Some(years) = years.iter().find(|years| !(1e-3..=LONGEST).contains(*years)) {
        return Err(format!("a maturity of {years} years is not between a day and {LONGEST} years. {REMEDY}."));
    }
    // Such "days" are hundredths of a year, and such "months" the digits of a code.
    let in_hundredths =
        counted.len() > 2 && counted.iter().all(|&(count, unit)| unit == Some(DAYS) && count % 25.0 == 0.0);
    let is_odd =
        |years: f64| if years > 60.0 { (2.0 * years).fract() != 0.0 } else { in_hundredths && !is_usual(years) };
    let is_dense = years.len() > 100;
    if options.columns.is_none()
        && options.maturity_unit.is_none()
        && !is_dense
        && let Some(i) = years.iter().position(|&years| is_odd(years))
    {
        return Err(format!(
            "{} would be {:.2} years, which gives no plausible curve. List the maturities with --columns.",
            quoted(&layout.columns[i].name),
            years[i]
        ));
    }
    if options.columns.is_none() {
        check_leading_zeros(layout, &years)?;
        doubts.extend(layout.columns.iter().zip(&years).find(|(column, _)| is_open_range(&column.name)).map(
            |(column, &years)| {
                let (name, tenor) = (quoted(&column.name), Tenor::from_years(years));
                format!(
                    "{name} names a range of maturities, and was taken as {tenor}. If that is wrong, give --columns."
                )
            },
        ));
    }
    check_guesses(layout, &years, doubts)?;
    Ok(years)
}

fn is_open_range(name: &str) -> bool {
    name.contains(['<', '>', '≤', '≥'])
        || name.ends_with('+')
        || mentions(name, "over under above below up über bis than")
}

/// In `025y, 05y, 1y` the zeros stand for a decimal point, which shows in numbers that are not padded and out of order.
fn check_leading_zeros(layout: &Layout, years: &[f64]) -> Result<(), String> {
    let digits = |j: usize| {
        let lower = normalized(&layout.columns[j].name);
        let numbers: Vec<&str> = tokens(&lower).into_iter().filter(|token| number(token).is_some()).collect();
        matches!(numbers[..], [only] if !only.contains(['.', ','])).then(|| numbers[0].to_string())
    };
    let drops_a_point = |&j: &usize| {
        years[j] > years[j + 1]
            && digits(j).zip(digits(j + 1)).is_some_and(|(this, next)| this.starts_with('0') && next.len() < this.len())
    };
    match (0..years.len().saturating_sub(1)).find(drops_a_point) {
        Some(j) => Err(format!(
            "the zero in {} may stand for a decimal point. List the maturities with --columns.",
            quoted(&layout.columns[j].name)
        )),
        None => Ok(()),
    }
}

/// Announces the maturities that were guessed from codes, and refuses them if no publisher would quote them.
fn check_guesses(layout: &Layout, years: &[f64], doubts: &mut Vec<String>) -> Result<(), String> {
    let guessed = || layout.columns.iter().zip(years).filter(|(column, _)| column.label.origin == Origin::Guess);
    let describe = |name: &str, years: f64| format!("{} as {}", quoted(name), Tenor::from_years(years));
    if let Some((column, &years)) = guessed().find(|&(_, &years)| !is_usual(years)) {
        return Err(format!(
            "reading the code {} gives no plausible curve. List the maturities with --columns, such as 3m,2y,10y.",
            describe(&column.name, years)
        ));
    }
    let list: Vec<String> = guessed().map(|(column, &years)| describe(&column.name, years)).collect();
    if let [only] = &list[..] {
        doubts.push(format!("the maturity was guessed from an unknown code: {only}. If it is wrong, give --columns."));
    } else if !list.is_empty() {
        doubts.push(format!(
            "the maturities were guessed from the part of the codes that varies: {}. If they are wrong, give --columns.",
            some_of(&list)
        ));
    }
    Ok(())
}

/// The whole number of months that so many days are, in a year of `year` days.
fn whole_months(days: f64, year: f64) -> Option<f64> {
    let months = (12.0 * days / year).round();
    (months > 0.0 && (days - months * year / 12.0).abs() < 1.0).then_some(months)
}

/// The days in a year that make the most of these maturities whole months.
fn day_count(days: &[f64]) -> f64 {
    let are_trading_days = days.contains(&252.0) && days.iter().all(|&days| days < 21.0 || days % 21.0 == 0.0);
    let fits = |year: &f64| days.iter().filter(|&&days| days > 330.0 && whole_months(days, *year).is_some()).count();
    // Of equal ones, the last is taken.
    let best = [360.0, 364.0, 365.25, DAYS].into_iter().max_by_key(fits);
    best.filter(|_| !are_trading_days).unwrap_or(252.0)
}

/// Under a year, money markets count 30 days a month and 7 a week whatever the day count.
fn days_in_years(days: f64, year: f64) -> f64 {
    match whole_months(days, year) {
        Some(months) => months / 12.0,
        None if days < 7.0 || year == 252.0 => days / 252.0,
        None if days < 365.0 && days % 30.0 == 0.0 => days / 360.0,
        None if days < 365.0 && days % 7.0 == 0.0 => days / 364.0,
        None => days / year,
    }
}

/// The periods a year of bare maturities, if only months or only years make a usual curve of them.
fn guess_per_year(counts: &[f64]) -> Option<f64> {
    let longest = counts.iter().copied().fold(0.0, f64::max);
    let has = |count: f64| counts.contains(&count);
    let like_days = counts.iter().all(|c| c % 30.0 == 0.0) || longest > 600.0 || has(365.0) && !has(366.0);
    let like_months = has(12.0) && !has(10.0) && counts.iter().all(|&c| c < 12.0 || c % 3.0 == 0.0);
    if counts.iter().any(|c| c.fract() != 0.0) {
        (longest <= LONGEST).then_some(1.0)
    } else if like_months || longest > 50.0 {
        (!like_days && (has(12.0) || has(24.0) || has(120.0))).then_some(12.0)
    } else {
        ((has(5.0) || has(10.0)) && longest % 5.0 == 0.0 || longest == 7.0).then_some(1.0)
    }
}
