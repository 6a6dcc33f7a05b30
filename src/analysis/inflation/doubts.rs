//! The checks of a split of breakevens against the data.

use super::parts::InflationParts;
use crate::analysis::{Applied, Span, statistics};
use crate::data::{Panel, RealQuote, list_tenors, warnings};
use crate::error::{Warning, WarningKind};
use crate::estimate::Fit;

/// A residual is large from so many times the errors of the fit, and from this size on.
const LARGE_RESIDUAL: (f64, f64) = (3.0, 0.001);

/// Expected inflation is implausible if its mean lies this far from that of the index, or if it ever leaves this range.
const FAR_FROM_PRICES: f64 = 0.015;
const LEAST_EXPECTED: f64 = -0.03;

/// The mean premium for liquidity of indexed bonds lies within these. That of ten-year TIPS is about half a point.
const USUAL_LIQUIDITY: std::ops::Range<f64> = -0.002..0.0125;

fn data(message: String) -> Warning {
    Warning::new(WarningKind::Data, message)
}

/// Warns if the real curve is sparse, or if it or the prices end before the yields. `panel` has those of the fit, if it brought none.
pub(crate) fn stale(panel: &Panel) -> Vec<Warning> {
    let Ok((real, prices)) = panel.both_of_inflation() else { return Vec::new() };
    let (dates, cells) = (panel.dates(), real.cells(panel, &real.maturities));
    let noun = real.quote.noun();
    let quoted = Vec::from_iter((0..dates.len()).filter(|&t| cells.iter().any(|own| own[t].is_some())));
    let of_real = match quoted.last().copied() {
        Some(t) if t + 1 == dates.len() => None,
        Some(t) => Some(format!(
            "the {noun} end on {}, before the yields. Later breakevens and their liquidity are only what the model expects. Give newer ones with {}.",
            dates[t],
            real.quote.flag()
        )),
        None => Some(format!(
            "no date of these yields has {noun}, so breakevens and their liquidity are only what the model expects. Give some with {}.",
            real.quote.flag()
        )),
    };
    let is_sparse = quoted.first().zip(quoted.last()).is_some_and(|(first, last)| 2 * quoted.len() <= last - first);
    let sparse = is_sparse.then(|| {
        format!(
            "most dates have no {noun}, so on those the model only carries the last premium for liquidity forward. Give {} {noun} with {}.",
            panel.frequency(),
            real.quote.flag()
        )
    });
    warnings([real.mismatch(panel), sparse, of_real, prices.stale(panel)].into_iter().flatten())
}

/// What deserves doubt in the `parts` of `spans`. The nominal yields of `market` give the observed breakevens.
pub(crate) fn doubts(
    fit: &Fit,
    Applied { panel, .. }: &Applied,
    market: &Panel,
    (spans, parts): (&[Span], &InflationParts),
) -> Vec<Warning> {
    let (Ok((real, prices)), Some(own), Some(fitted)) =
        (panel.both_of_inflation(), &fit.inflation_parameters, &fit.inflation_data.real)
    else {
        return Vec::new();
    };
    let (mut all, mut ends, noun) = (stale(panel), Span::maturities(spans), real.quote.noun());
    ends.sort_by(f64::total_cmp);
    ends.dedup();
    let such = |is: &dyn Fn(f64) -> bool| {
        Some(list_tenors(&Vec::from_iter(ends.iter().copied().filter(|&own| is(own))))).filter(|own| !own.is_empty())
    };
    let is_quoted = |end: f64| real.maturities.iter().any(|&own| crate::data::same_time(own, end));
    all.extend(such(&|end| !is_quoted(end)).map(|ends| {
        data(format!("the data have no {noun} of {ends}, so there is no observed breakeven and no residual there. Give {} a file that has them.", real.quote.flag()))
    }));
    all.extend(such(&|end| real.quote == RealQuote::Yields && is_quoted(end) && market.column(end).is_none()).map(
        |ends| {
            data(format!(
                "the data have no nominal yield of {ends}, so the model's stands in for it in the observed breakeven."
            ))
        },
    ));
    let reach = fitted.maturities[0] - 1e-6..fitted.maturities[fitted.maturities.len() - 1] + 1e-6;
    all.extend(such(&|end| !reach.contains(&end) && own.liquidity.is_some()).map(|ends| {
        let message = format!(
            "the fit has seen {noun} of {} alone, so its premium for liquidity at {ends} is an extrapolation.",
            list_tenors(&fitted.maturities)
        );
        Warning::new(WarningKind::Precision, message)
    }));
    let usual = own.real_sigma.hypot(fit.pricing_errors.iter().map(|own| own.rmse).fold(0.0, f64::max));
    for (j, span) in spans.iter().enumerate() {
        // The errors of both ends add up in a forward rate.
        let large =
            (LARGE_RESIDUAL.0 * usual * span.end.hypot(span.start) / (span.end - span.start)).max(LARGE_RESIDUAL.1);
        let residuals = Vec::from_iter(parts.residual.iter().filter_map(|row| row[j]));
        let size = (residuals.iter().map(|own| own * own).sum::<f64>() / residuals.len().max(1) as f64).sqrt();
        let last = parts.residual[parts.residual.len() - 1][j].filter(|own| own.abs() > large);
        all.extend(match last {
            _ if size > large => Some(format!("the model misses the {span} breakeven by {:.0} basis points, far more than its own data. Check that the {noun} belong to this fit, or fit again with that maturity.", 1e4 * size)),
            Some(last) => Some(format!("on the last date the {span} breakeven is {:.0} basis points from the model's, so its parts say little of it. Check the rates of that date.", 1e4 * last.abs())),
            None => None,
        }.map(data));
    }
    let mean = |all: &mut dyn Iterator<Item = f64>| {
        Some(Vec::from_iter(all)).filter(|own| !own.is_empty()).map(|own| statistics::mean(&own))
    };
    let liquidity = mean(&mut parts.liquidity_premium.iter().filter_map(|row| row[0]))
        .filter(|own| real.quote != RealQuote::Swaps && !USUAL_LIQUIDITY.contains(own));
    all.extend(liquidity.map(|own| Warning::new(WarningKind::Identification, format!("the {} premium for liquidity averages {:.2}%, which is hardly a price of liquidity. It may have taken up expected inflation or its risk premium. Compare a fit with `--liquidity=false`, or with `--set liquidity_mean=0.003,liquidity_root=1`.", spans[0], 100.0 * own))));
    let expected = || parts.expected_inflation.iter().filter_map(|row| row[0]);
    let is_long = panel.dates().len() as f64 * panel.frequency().step() > 10.0;
    let means = mean(&mut expected()).zip(mean(&mut prices.cells(panel).into_iter().flatten()));
    let message =
        match (means.filter(|own| is_long && (own.0 - own.1).abs() > FAR_FROM_PRICES), expected().reduce(f64::min)) {
            (Some((expected, seen)), _) => Some(format!(
                "over {}, the model expects inflation of {:.1}% on average, and the index rose by {:.1}% a year.",
                spans[0],
                100.0 * expected,
                100.0 * seen
            )),
            (_, Some(least)) if least < LEAST_EXPECTED => {
                Some(format!("over {}, the model at times expects inflation of {:.1}%.", spans[0], 100.0 * least))
            }
            _ => None,
        };
    all.extend(message.map(|own| {
        Warning::new(
            WarningKind::Forecast,
            format!("{own} Check that the index is that of the bonds, and add a --survey of inflation."),
        )
    }));
    all
}
