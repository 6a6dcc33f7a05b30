//! The check of the last date of a panel, on which forecasts and the latest premia rest.

use crate::data::{Panel, Tenor};
use crate::error::{Result, Warning, WarningKind};
use crate::observation::{FilterOutput, System};

/// The last date is compared with so many before it, and a miss under five basis points is none.
const RECENT_DATES: usize = 60;
const LEAST_MISS: f64 = 5e-4;

/// A rate has left its neighbours if it misses what they imply by this much, and by so many standard errors.
const KINK: (f64, f64) = (0.0025, 4.0);

/// How far the last change of rate `j` lies from its recent regression on those of its two neighbours, if that stands out.
/// The factors take up most of such a miss at either end of the curve, so pricing errors hardly show it.
fn kink(rows: &[Vec<Option<f64>>], j: usize) -> Option<f64> {
    let first = j.saturating_sub(1).min(rows[0].len().checked_sub(3)?);
    let order = [first + usize::from(j == first), first + 2 - usize::from(j == first + 2), j];
    let change = |pair: &[Vec<Option<f64>>]| {
        let own = |k: usize| Some(pair[1][order[k]]? - pair[0][order[k]]?);
        Some([own(0)?, own(1)?, own(2)?])
    };
    let last = change(rows.last_chunk::<2>()?)?;
    // The count of the earlier changes, and their sums of products: of the neighbours `a` and `b`, and of its own `y`.
    let [count, aa, ab, bb, ay, by, yy] =
        rows[..rows.len() - 1].windows(2).filter_map(change).fold([0.0; 7], |s, [a, b, y]| {
            [s[0] + 1.0, s[1] + a * a, s[2] + a * b, s[3] + b * b, s[4] + a * y, s[5] + b * y, s[6] + y * y]
        });
    let form = |u: [f64; 2], v: [f64; 2]| {
        (u[0] * (bb * v[0] - ab * v[1]) + u[1] * (aa * v[1] - ab * v[0])) / (aa * bb - ab * ab)
    };
    let (today, cross) = ([last[0], last[1]], [ay, by]);
    let (miss, variance) = ((last[2] - form(today, cross)).abs(), (yy - form(cross, cross)).max(0.0) / count);
    let error = (variance * (1.0 + form(today, today))).sqrt();
    (count >= 20.0 && aa * bb - ab * ab > 1e-13 * aa * bb && miss > KINK.0.max(KINK.1 * error)).then_some(miss)
}

/// Warns if the last date lies below the bound, or is priced far worse than the dates before it.
pub(super) fn check_last_date(system: &System, panel: &Panel, output: &FilterOutput) -> Result<Option<Warning>> {
    let (last, rates) = (panel.dates().len() - 1, system.rates(panel.maturities())?);
    let (date, tenor) = (panel.dates()[last], |j: usize| Tenor::from_years(panel.maturities()[j]));
    let lowest = panel.yields()[last]
        .iter()
        .enumerate()
        .filter_map(|(j, rate)| Some((j, (*rate)?)))
        .min_by(|a, b| a.1.total_cmp(&b.1));
    if let Some(((j, rate), floor)) =
        lowest.zip(system.floor(date)).filter(|((_, rate), floor)| *rate < floor - LEAST_MISS)
    {
        let message = format!(
            "on the last date, {date}, the {} rate of {:.2}% is below the lower bound of {:.2}%, where the model cannot follow it. Give the bound of that date with --lower-bound.",
            tenor(j),
            100.0 * rate,
            100.0 * floor
        );
        return Ok(Some(Warning::new(WarningKind::Data, message)));
    }
    let errors_of = |t: usize| {
        let fitted = rates.at(&output.states[t], system.shift(panel.dates()[t]));
        Vec::from_iter(panel.yields()[t].iter().zip(fitted.iter()).map(|(rate, fitted)| Some((*rate)? - fitted)))
    };
    let errors = Vec::from_iter((last.saturating_sub(RECENT_DATES)..=last).map(errors_of));
    // Errors last, so one that is new stands out in their changes.
    let change =
        |pair: &[Vec<Option<f64>>]| Vec::from_iter(pair[0].iter().zip(&pair[1]).map(|(a, b)| Some((*b)? - (*a)?)));
    let size = |rows: &[Vec<Option<f64>>]| {
        let squares = Vec::from_iter(rows.iter().flatten().flatten().map(|error| error * error));
        (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
    };
    let stands_out = |rows: &[Vec<Option<f64>>]| {
        let (earlier, own) = rows.split_at(rows.len().checked_sub(1).filter(|&count| count >= 10)?);
        let (j, worst) = own[0]
            .iter()
            .enumerate()
            .filter_map(|(j, error)| Some((j, (*error)?)))
            .max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))?;
        let usual = size(earlier);
        (worst.abs() > LEAST_MISS && (size(own) > 3.0 * usual || worst.abs() > 8.0 * usual)).then_some(j)
    };
    let found = stands_out(&Vec::from_iter(errors.windows(2).map(change))).or_else(|| stands_out(&errors));
    let recent = &panel.yields()[last.saturating_sub(RECENT_DATES + 1)..];
    let kinks = (0..panel.maturities().len()).filter_map(|j| Some((j, kink(recent, j)?, "what its neighbours imply")));
    let worst = kinks
        .max_by(|a, b| a.1.total_cmp(&b.1))
        .or(found.map(|j| (j, errors[errors.len() - 1][j].unwrap_or(0.0).abs(), "the model's")))
        .filter(|own| own.1 > 2.0 * LEAST_MISS);
    Ok(worst.map(|(j, miss, of)| {
        let message = format!(
            "the last date, {date}, fits badly: its {} rate is {:.0} basis points from {of}, unlike on the dates before. Every result for that date rests on it. Check its rates.",
            tenor(j),
            1e4 * miss
        );
        Warning::new(WarningKind::Data, message)
    }))
}
