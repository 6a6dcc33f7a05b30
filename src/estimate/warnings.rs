//! Completing a fit: where it ends on a bound, its statistics, and what deserves doubt.

use std::ops::Range;

use super::checks::no_maximum;
use super::climb::{Climb, Landscape, Slice};
use super::inference::Inference;
use super::search::{Outcome, settle_on_bounds};
use super::{Criteria, Fit, Maximum, PricingError, Root, SampleSummary};
use crate::data::Panel;
use crate::error::{Result, Warning, WarningKind};
use crate::filter::Dynamics;
use crate::model::{Affine, LEAST_NOISE, Ladder, System, Track};

/// The coordinates that ended on a bound, the parameters that they are, and what that means.
#[derive(Default)]
pub(super) struct OnBounds {
    pub coordinates: Vec<usize>,
    pub names: Vec<String>,
    pub warnings: Vec<Warning>,
}

impl OnBounds {
    /// Settles the roots of `ladder`, which are the first coordinates, and the errors at `noise`, which may have a bound of the user's.
    /// Coordinates in `fixed` do not move.
    pub fn settle(
        landscape: &dyn Landscape,
        best: &mut Climb,
        fixed: &[usize],
        ladder: Option<Ladder>,
        roots: &[String],
        (noise, least_noise): (Range<usize>, Option<f64>),
    ) -> OnBounds {
        let origin = best.point.clone();
        let slice = Slice {
            whole: landscape,
            origin: &origin,
            moving: (0..origin.len()).filter(|i| !fixed.contains(i)).collect(),
        };
        let nearest = ladder.map_or(Vec::new(), |ladder| ladder.nearest_bounds(&best.point));
        let errors = (0..slice.moving.len()).filter(|&k| noise.contains(&slice.moving[k])).map(|k| (k, 0.0));
        let candidates: Vec<(usize, f64)> = nearest.iter().map(|bound| bound.0).enumerate().chain(errors).collect();
        best.point = slice.start();
        let settled = settle_on_bounds(&slice, best, &candidates);
        best.point = slice.whole_point(&best.point);
        let mut found =
            OnBounds { coordinates: settled.into_iter().map(|k| slice.moving[k]).collect(), ..Default::default() };
        for i in found.coordinates.clone() {
            let sigma = if noise.len() == 1 {
                "sigma".to_string()
            } else {
                format!("sigmas[{}]", i.saturating_sub(noise.start) + 1)
            };
            let name = roots.get(i).unwrap_or(&sigma);
            found.note(match ladder.zip(nearest.get(i)) {
                Some((ladder, (_, true))) => format!(
                    "{name} is at its upper bound, a root of {:.4} a year: that state moves only the very short end. It has no standard error; --max-root moves the bound.",
                    ladder.high
                ),
                Some((ladder, _)) if i == 0 => format!(
                    "{name} is at its lower bound, a root of {}{}. It has no standard error; --min-root moves the bound.",
                    ladder.low,
                    if ladder.low < 1e-5 { ": the level of yields does not revert under Q, so there is no long-run yield" } else { "" }
                ),
                Some(_) => format!(
                    "{name} is at its bound next to {}: the two roots merge, and their volatilities are huge and cancel. It has no standard error; a model that repeats the root fits as well.",
                    roots[i - 1]
                ),
                None => match least_noise {
 Some(least) => format!("{name} is at its lower bound of {least} basis points. It has no standard error; --min-noise moves the bound."),
 None => format!("{name} is at its lower bound of {} basis points: those observations are fitted almost exactly. It has no standard error.", LEAST_NOISE * 1e4),
},
            });
            found.names.push(name.clone());
        }
        found
    }

    pub fn note(&mut self, message: String) {
        self.warnings.push(Warning::new(WarningKind::Bound, message));
    }

    /// Notes each message that has an active constraint among its `each`.
    pub fn note_active(&mut self, best: &Climb, each: usize, messages: &[String]) {
        for (own, message) in best.multipliers.chunks(each).zip(messages) {
            if own.iter().any(|&multiplier| multiplier > 0.0) {
                self.note(format!("{message} Standard errors take this bound as given."));
            }
        }
    }
}

/// What a family hands over to have its fit completed.
pub(super) struct Findings<'a> {
    pub outcome: &'a Outcome,
    pub parameter_count: usize,
    pub inference: Inference,
    pub on_bounds: OnBounds,
    pub landscape: &'a dyn Landscape,
}

/// A likelihood can gain more from tiny wiggles of a smoothed curve than it loses in forecasting the yields themselves.
fn forecast_doubt(system: &System, panel: &Panel, track: &Track) -> Option<Warning> {
    let Dynamics { drift, matrix, .. } = system.process.over(panel.frequency().step()).ok()?;
    let (ahead, ticks) =
        (system.yields(panel.maturities()).ok()?.after(&Affine { constant: drift, matrix }), panel.ticks());
    let (mut own, mut walk) = (0.0, 0.0);
    for t in (1..ticks.len()).filter(|&t| ticks[t] == ticks[t - 1] + 1) {
        let (forecast, pairs) = (ahead.at(&track.states[t - 1]), panel.yields()[t - 1].iter().zip(&panel.yields()[t]));
        for (j, before, now) in pairs.enumerate().filter_map(|(j, (before, now))| Some((j, (*before)?, (*now)?))) {
            (own, walk) = (own + (now - forecast[j]).powi(2), walk + (now - before).powi(2));
        }
    }
    let ratio = Some((own / walk).sqrt()).filter(|ratio| ratio.is_finite() && *ratio > 1.25)?;
    let message = format!(
        "even in sample, forecasts one step ahead have {ratio:.1} times the error of the random walk. A higher likelihood \
         need not forecast better: compare with other models in `hjmkit study`."
    );
    Some(Warning::new(WarningKind::Forecast, message))
}

impl Fit {
    /// Fills in everything that the families share.
    pub(super) fn complete(mut self, panel: &Panel, mut findings: Findings) -> Result<Fit> {
        self.record.sample = Some(SampleSummary::of(panel));
        let (system, Outcome { best, maxima, starts, .. }) = (self.system()?, findings.outcome);
        let (track, record) = (system.track(panel).map_err(|_| no_maximum())?, &mut self.record);
        (record.log_likelihood, record.converged, record.starts) = (track.log_likelihood, best.converged, *starts);
        record.criteria = Some(Criteria::new(
            track.log_likelihood,
            findings.parameter_count,
            panel.dates().len() - system.process.head(),
        ));
        record.pricing_errors = PricingError::all(&system, panel, &track, record.parameters.observable())?;
        [record.historical_roots, record.risk_neutral_roots] = Root::all(&system);
        let own = Maximum {
            log_likelihood: record.log_likelihood,
            starts: maxima[0].1.max(1),
            historical_roots: record.historical_roots.clone(),
            risk_neutral_roots: record.risk_neutral_roots.clone(),
        };
        let others = maxima[1..].iter().filter_map(|(climb, starts)| {
            let [historical_roots, risk_neutral_roots] = Root::all(&findings.landscape.system(&climb.point)?);
            Some(Maximum {
                log_likelihood: climb.log_likelihood,
                starts: *starts,
                historical_roots,
                risk_neutral_roots,
            })
        });
        record.maxima = std::iter::once(own).chain(others).collect();
        findings.inference.withhold(&findings.on_bounds.names);
        record.estimates = findings.inference.estimates;
        record.warnings = findings.on_bounds.warnings;
        self.memory.inverse_hessian = best.inverse_hessian.iter().flatten().copied().collect();
        self.memory.multipliers.clone_from(&best.multipliers);
        let doubts = self.doubts(panel, &system, best.log_likelihood, &findings.inference.undetermined);
        self.record.warnings.extend(doubts.into_iter().chain(forecast_doubt(&system, panel, &track)));
        Ok(self)
    }

    fn doubts(&self, panel: &Panel, system: &System, searched: f64, undetermined: &[String]) -> Vec<Warning> {
        let mut doubts = Vec::new();
        let mut doubt = |kind, message: String| doubts.push(Warning::new(kind, message));
        if !self.converged {
            doubt(WarningKind::Convergence, "the search stopped while the likelihood still rose, or could not confirm a maximum. It may lie on a ridge: the fitted curve is usable, but single parameters are not. Try a smaller model.".into());
        }
        if self.starts > 1 && self.maxima[0].starts == 1 {
            doubt(
                WarningKind::Maxima,
                format!(
                    "only one of {} starts reached this maximum, so a higher one may exist. Try more --starts or another --seed.",
                    self.starts
                ),
            );
        }
        if !undetermined.is_empty() {
            let more =
                if undetermined.len() > 6 { format!(" and {} more", undetermined.len() - 6) } else { String::new() };
            let names = undetermined[..undetermined.len().min(6)].join(", ");
            doubt(
                WarningKind::Identification,
                format!(
                    "the likelihood is flat in a direction that moves {names}{more}, so they have no standard errors."
                ),
            );
        }
        let years = panel.ticks()[panel.dates().len() - 1] as f64 * panel.frequency().step();
        let speed =
            |root: &Root| system.process.period.map_or(-root.re, |period| -root.re.hypot(root.im).ln() / period);
        match self.historical_roots.iter().map(speed).fold(f64::INFINITY, f64::min) {
            slowest if slowest <= 0.0 => doubt(
                WarningKind::Persistence,
                "the historical dynamics are explosive, so long forecasts and term premia have no meaning.".into(),
            ),
            slowest if std::f64::consts::LN_2 / slowest > years => doubt(
                WarningKind::Persistence,
                format!(
                    "a historical root has a half-life of {:.0} years, longer than the sample. Long forecasts and term premia are poorly determined.",
                    std::f64::consts::LN_2 / slowest
                ),
            ),
            _ => {}
        }
        let count = self.criteria.as_ref().map_or(0, |criteria| criteria.parameters);
        if panel.dates().len() < 2 * count {
            doubt(
                WarningKind::Data,
                format!(
                    "{} dates are few for {count} parameters, so the standard errors are not reliable.",
                    panel.dates().len()
                ),
            );
        }
        if (searched - self.log_likelihood).abs() > 0.01 {
            doubt(
                WarningKind::Precision,
                format!(
                    "the model is badly conditioned here: two ways to compute the log-likelihood differ by {:.2}.",
                    (searched - self.log_likelihood).abs()
                ),
            );
        }
        doubts
    }
}
