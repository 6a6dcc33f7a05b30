//! Cuts a panel to the dates, the frequency and the maturities that were asked for.

use jiff::ToSpan;

use crate::data::Series;
use crate::data::headers::labels::LONGEST;
use crate::data::tables::Stamp;
use crate::data::{Date, Frequency, Panel, Tenor, list_tenors, same_time};
use crate::error::{Error, Result, refuse};

/// The first and the last day of the period that `--from` or `--to` names.
pub(crate) fn period(flag: &str, text: Option<&str>) -> Result<Option<(Date, Date)>> {
    let parse = |text: &str| match Stamp::parse_loosely(text.trim()) {
        Some(Stamp::Period(first, last)) => Ok((first, last)),
        _ => Err(Error::input(
            format!("{flag} {text:?}").trim_start(),
            "this is not a date. Write it like 1994-04-30, 1994-04, 1994Q2 or 1994.",
        )),
    };
    text.map(parse).transpose()
}

/// One entry of a list such as `3m,1y..10y/1y`, in years.
enum Item {
    Single(f64),
    Range { from: Option<f64>, to: Option<f64>, step: Option<f64> },
}

fn parse_item(list: &str, item: &str) -> Result<Item> {
    let years = |text: &str| match text.parse::<Tenor>() {
        Ok(tenor) => Ok(tenor.years()),
        Err(_) => Err(Error::input(
            format!("--maturities {list:?}"),
            format!("{text:?} is not a maturity. Write each with its unit, as in 3m,1y,5y or 1y..10y."),
        )),
    };
    let Some((from, to)) = item.split_once("..") else { return years(item).map(Item::Single) };
    let (to, step) = to.split_once('/').map_or((to, None), |(to, step)| (to, Some(step)));
    let end = |text: &str| (!text.trim().is_empty()).then(|| years(text)).transpose();
    Ok(Item::Range { from: end(from)?, to: end(to)?, step: step.map(years).transpose()? })
}

/// The maturities that a list such as `3m,1y..10y` names. A range takes those of the panel within it, and
/// `1y..10y/1y` only the whole years among them.
pub(crate) fn choose(panel: &Panel, list: &str) -> Result<Panel> {
    let mut chosen = Vec::new();
    for item in list.split(',') {
        let before = chosen.len();
        match parse_item(list, item)? {
            Item::Single(years) => chosen.push(years),
            Item::Range { .. } => chosen.extend(panel.maturities().iter().filter(|&&m| holds(item, m, false))),
        }
        if chosen.len() == before {
            refuse!(
                "no maturity lies in {item}; the data have {}. Change --maturities.",
                list_tenors(panel.maturities())
            );
        }
    }
    panel.select(&chosen)
}

/// Whether such a list chooses a maturity or, with `or_longer`, one that rests on it.
pub(crate) fn holds(list: &str, years: f64, or_longer: bool) -> bool {
    list.split(',').any(|item| match parse_item(list, item) {
        Ok(Item::Single(own)) => same_time(own, years) || or_longer && own > years,
        Ok(Item::Range { from, to, step }) => {
            let on_step = step.is_none_or(|step| same_time((years / step).round() * step, years));
            to.is_none_or(|to| years < to + 1e-6)
                && (or_longer || on_step && from.is_none_or(|from| years > from - 1e-6))
        }
        Err(_) => false,
    })
}

/// The maturities of such a list for a curve that has them all. A range without a step has its ends and the whole
/// years between, and an open one ends at 10 years.
pub(crate) fn expand(list: &str) -> Result<Vec<f64>> {
    let mut all = Vec::new();
    for item in list.split(',') {
        match parse_item(list, item)? {
            Item::Single(years) => all.push(years),
            Item::Range { from, to, step } => {
                all.extend([from, to].into_iter().flatten().filter(|_| step.is_none()));
                let (from, to, step) = (from.unwrap_or(0.0), to.unwrap_or(10.0), step.unwrap_or(1.0).max(1e-3));
                let multiples = (1..).map(|count| f64::from(count) * step).take_while(|&m| m < to + 1e-6);
                all.extend(multiples.filter(|&m| m > from - 1e-6));
            }
        }
    }
    all.retain(|&years| years > 0.0);
    all.sort_unstable_by(f64::total_cmp);
    all.dedup_by(|a, b| same_time(*a, *b));
    if all.last().is_none_or(|&longest| longest > LONGEST) {
        refuse!("--maturities {list:?} must name maturities above zero and up to {LONGEST} years, such as 1y..10y.");
    }
    Ok(all)
}

fn keep_rows(panel: &Panel, rows: &[usize]) -> Result<Panel> {
    if rows.is_empty() {
        refuse!("no yield is left. Check the file, and --maturities, --from, --to and --frequency.");
    }
    Ok(panel.on_dates(rows))
}

/// Drops the dates that have no yield, such as holidays.
pub(crate) fn drop_empty_dates(panel: Panel) -> Result<Panel> {
    let rows: Vec<usize> =
        (0..panel.dates().len()).filter(|&t| panel.yields()[t].iter().any(Option::is_some)).collect();
    if rows.len() == panel.dates().len() { Ok(panel) } else { keep_rows(&panel, &rows) }
}

/// Drops the maturities that have no yield, and names them.
pub(crate) fn drop_empty_maturities(panel: Panel, doubts: &mut Vec<String>) -> Result<Panel> {
    let is_quoted = |&m: &f64| panel.column(m).is_some_and(|j| panel.yields().iter().any(|row| row[j].is_some()));
    let (quoted, empty): (Vec<f64>, Vec<f64>) = panel.maturities().iter().copied().partition(is_quoted);
    if empty.is_empty() {
        return Ok(panel);
    }
    doubts.push(format!("left out, with no yield on these dates: {}", list_tenors(&empty)));
    panel.select(&quoted)
}

/// The last date of each week, month, quarter, half year or year.
pub(crate) fn thin(panel: Panel, wanted: Frequency, doubts: &mut Vec<String>) -> Result<Panel> {
    let (found, dates) = (panel.frequency(), panel.dates());
    if found == wanted || dates.len() == 1 {
        return Ok(panel);
    }
    if wanted.step() < found.step() {
        refuse!("the data are {found}, so they cannot be made {wanted}. Leave out --frequency, or give a lower one.");
    }
    let months = (12.0 * wanted.step()).round() as i8;
    let end = |date: Date| match wanted {
        Frequency::Weekly => date.saturating_add((6 - date.weekday().to_monday_zero_offset()).days()),
        Frequency::Daily => date,
        _ => date.last_of_month(),
    };
    let counts = |date: Date| match wanted {
        Frequency::Daily => date.weekday().to_monday_zero_offset() < 5,
        Frequency::Weekly => true,
        _ => date.month() % months == 0,
    };
    let is_last = |t: usize| dates.get(t + 1).is_none_or(|&next| end(next) != end(dates[t]));
    let mut rows: Vec<usize> = (0..dates.len()).filter(|&t| is_last(t) && counts(dates[t])).collect();
    let last = dates[dates.len() - 1];
    let is_unfinished = found.step() < Frequency::Monthly.step() && last.saturating_add(7.days()) <= end(last);
    if is_unfinished && rows.len() > 1 && rows.pop_if(|t| dates[*t] == last).is_some() {
        doubts.push(format!("the data end on {last}, before the end of that month, which was left out"));
    }
    keep_rows(&panel, &rows)
}

/// The same for a panel that may have these macro series, whose values need not stand on the dates that are kept.
pub(crate) fn thinned(panel: &Panel, macros: Option<&Series>, wanted: Frequency) -> Result<Panel> {
    let own = thin(panel.clone().replacing_macros(Vec::new()), wanted, &mut Vec::new())?;
    macros.into_iter().try_fold(own, |own, series| own.with_macro(series))
}
