//! Which fits are sound enough for a briefing, and which of their warnings matter.

use std::sync::Arc;

use super::folder::Candidate;
use super::manifest::Verdicts;
use super::result::{BriefingFit, LeftOut};
use super::standard::Standard;
use crate::Monitor;
use crate::analysis::{Span, Split, by_name, parts_of_rates};
use crate::data::Panel;
use crate::error::{Result, Warning, WarningKind, refuse};
use crate::estimate::{Fit, PricingError};
use crate::model::{Family, Observable};
use crate::numeric::to_vec;

/// A fit is bad if its errors exceed the first of these. It is so too from the second on, if they are so many times those
/// of the best.
const WORST_ERROR: f64 = 0.003;
const POOR_ERROR: (f64, f64) = (0.001, 3.0);

/// No term premium explains a gap this wide between the forward rate and the expected short rate in two years.
const WIDEST_GAP: f64 = 0.03;

/// A model that is used.
pub(super) struct Screened {
    pub about: BriefingFit,
    pub split: Split,
    /// What it expects of the short rate over each span of the path.
    pub path: Vec<f64>,
    /// Why it is not sound on these data, if it is not.
    fault: Option<String>,
    /// The same as a warning, for a model that is used all the same.
    pub lapse: Option<Warning>,
}

impl BriefingFit {
    pub(super) fn new(name: &str, fit: &Arc<Fit>, is_new: bool) -> BriefingFit {
        BriefingFit {
            name: name.into(),
            description: Standard::ALL
                .iter()
                .find(|own| own.name() == name && own.is_like(fit))
                .map_or_else(|| fit.described(), |own| own.described(fit)),
            estimated: fit.sample.as_ref().map(|sample| (sample.from, sample.to)),
            is_new,
            rmse: None,
            warnings: fit.warnings.clone(),
            fit: fit.clone(),
        }
    }
}

fn applied(mut about: BriefingFit, market: &Panel, spans: &[Span], path: &[Span]) -> Result<Screened> {
    let fit = &about.fit;
    let (mut split, applied) = Split::new((&about.name, fit), market, spans)?;
    let (system, last) = (&applied.system, market.dates()[market.dates().len() - 1]);
    // The yields of the briefing count by themselves, since they may lie past those of the fit.
    let of_yield = |j: usize| {
        let squares = Vec::from_iter(split.premia.residual.iter().filter_map(|row| Some(row[j]?.powi(2))));
        (squares.iter().sum::<f64>() / squares.len().max(1) as f64).sqrt()
    };
    let beyond = (0..spans.len()).filter(|&j| spans[j].start == 0.0 && applied.panel.column(spans[j].end).is_none());
    about.rmse = Some(
        beyond
            .map(of_yield)
            .fold(PricingError::size(system, &applied.panel, &applied.output, Observable::Yields)?, f64::max),
    );
    split.premia.warnings.extend(fit.last_date_warning(&applied)?);
    // A briefing shows only the breakevens that are observed.
    let is_of_shown = |own: &&Warning| {
        !["no observed breakeven", "is an extrapolation"].iter().any(|words| own.message.contains(words))
    };
    split.premia.warnings.extend(split.inflation.iter().flat_map(|own| &own.1).filter(is_of_shown).cloned());
    let [forward, expected, _] = parts_of_rates(system, path, fit.family == Family::Acm)?
        .map(|own| to_vec(&own.at(applied.last_state(), system.shift(last))));
    let too_wide =
        path.iter().position(|own| own.start == 2.0).filter(|&h| (forward[h] - expected[h]).abs() > WIDEST_GAP);
    let faults = [
        fit.is_explosive(system)
            .then(|| "its historical dynamics are explosive, so its premia have no meaning.".into()),
        split
            .premia
            .far_outside(&applied.panel, 1)
            .and_then(|own| Some(format!("{}.", own.message.split_once(". ")?.0))),
        too_wide.map(|h| {
            format!(
                "on {last} it expects a short rate of {:.2}% in two years, where the forward rate is {:.2}%.",
                100.0 * expected[h],
                100.0 * forward[h]
            )
        }),
    ];
    Ok(Screened { path: expected, fault: faults.into_iter().flatten().next(), lapse: None, about, split })
}

/// Applies each fit to `market`, and leaves out those that fail there or fit it badly. A fit is judged once, so that no
/// update changes the range of an earlier date. If it goes wrong later, it gets a warning.
pub(super) fn screened(
    all: &[Candidate],
    market: &Panel,
    (spans, path): (&[Span], &[Span]),
    verdicts: &mut Verdicts,
    monitor: &Monitor,
) -> Result<(Vec<Screened>, Vec<LeftOut>)> {
    let of_one = |Candidate { name, fit, is_new }: &Candidate| {
        applied(BriefingFit::new(name, &fit.clone()?, *is_new), market, spans, path).map_err(|error| error.text())
    };
    let found: Vec<Result<Screened, String>> = monitor.map("the models", all.len(), &|k| Ok(of_one(&all[k])))?;
    let best = found.iter().flatten().filter_map(|own| own.about.rmse).fold(f64::MAX, f64::min);
    let (mut used, mut left_out, most) =
        (Vec::new(), Vec::new(), (POOR_ERROR.1 * best).clamp(POOR_ERROR.0, WORST_ERROR));
    for (own, Candidate { name, .. }) in found.into_iter().zip(all) {
        let judged = own.and_then(|mut own| {
            let misses = own.about.rmse.filter(|&rmse| rmse > most);
            let misses = misses.map(|rmse| format!("it misses these yields by {:.0} basis points, and the best model by {:.0}.", 1e4 * rmse, 1e4 * best));
            let fault = own.fault.take().or(misses);
            verdicts.entry(own.about.fit.model_checksum()).or_insert(fault.clone()).clone().map_or(Ok(()), Err)?;
            let stays = fault.map(|fault| format!("{fault} It was sound when it joined this folder, and stays so that no earlier range changes. Discount it, or give --refit."));
            own.lapse = stays.map(|message| Warning::new(WarningKind::Forecast, message).about(name));
            Ok(own)
        });
        match judged {
            Ok(own) => used.push(own),
            Err(reason) => left_out.push(LeftOut { name: name.clone(), reason: without_flags(&reason) }),
        }
    }
    if used.is_empty() {
        let reasons = Vec::from_iter(left_out.iter().map(|own| format!("{}: {}", own.name, own.reason)));
        refuse!("no model suits these data. {} Check how they are read, with `hjmkit data`.", reasons.join(" "));
    }
    Ok((used, left_out))
}

/// A model's message without the advice that names options of `hjmkit fit`, which a briefing does not have.
fn without_flags(message: &str) -> String {
    let kept = message.split_inclusive(". ").enumerate().filter(|(k, sentence)| *k == 0 || !sentence.contains("--"));
    String::from_iter(kept.map(|own| own.1)).trim_end().into()
}

/// Of each model's warnings, those that bear on a briefing. One that several share comes once, under all their names.
///
/// The briefing answers two of them itself: it has its own word on the short end, and may have a model with a floor.
pub(super) fn that_matter(all: &[(&str, &[Warning])], has_floor: bool) -> Vec<Warning> {
    let is_answered = |own: &Warning| {
        own.message.contains("needs a yield for every month")
            || has_floor && own.message.contains("fall through such a floor")
    };
    // That a corrected root is very slow only repeats that the correction was cut short.
    let is_cut_short = |name: &str| {
        all.iter()
            .any(|own| own.0 == name && own.1.iter().any(|own| own.message.contains("bias correction would make")))
    };
    let repeats = |own: &Warning| {
        own.message.split_once(": a historical root has a half-life").is_some_and(|own| is_cut_short(own.0))
    };
    let matters = |own: &Warning| own.bears != Some(false) && !is_answered(own) && !repeats(own);
    // A fault of the data comes before a doubt about a model.
    let (of_data, others): (Vec<_>, Vec<_>) =
        by_name(all.iter().copied()).into_iter().filter(matters).partition(|own| own.kind == WarningKind::Data);
    let mut all = [of_data, others].concat();
    all.iter_mut().for_each(|own| own.message = without_flags(&own.message));
    all
}
