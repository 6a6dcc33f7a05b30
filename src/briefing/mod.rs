//! From yields to a briefing: why they have moved, and whether several models agree.
//!
//! ```
//! use hjmkit::{Monitor, briefing::BriefingOptions, data::Panel};
//! let panel = Panel::read("examples/data/us_mcculloch_kwon.csv")?.between("1975-01-01".parse().ok(), None)?;
//! let briefing = BriefingOptions::default().run(&panel, &[], &Monitor::default())?;
//! assert!(briefing.findings[0].starts_with("On 28 February 1991 the 10-year zero-coupon yield was"));
//! let html = briefing.page().to_html()?;
//! # Ok::<(), hjmkit::Error>(())
//! ```

mod findings;
mod folder;
mod manifest;
mod options;
mod periods;
mod result;
mod screen;
mod standard;

use std::sync::Arc;

pub(crate) use self::findings::{from_to, percent, rate_name, signed};
use self::folder::{Candidate, Kept};
pub(crate) use self::folder::{is_own_file, other_files};
pub(crate) use self::manifest::is_manifest;
pub use self::options::BriefingOptions;
use self::options::usable_dates;
use self::periods::periods;
pub(crate) use self::result::spread;
pub use self::result::{Briefing, BriefingFit, LeftOut, Levels, PremiumHistory, Recent, ShortRatePath};
use self::screen::{screened, that_matter};
use self::standard::{Standard, few_maturities};
use crate::Monitor;
use crate::analysis::{Changes, Forecast, ForecastOptions, Span, Split, Subject, benchmark};
use crate::data::{Date, Frequency, Panel, Spline, Tenor};
use crate::error::{Result, Warning, WarningKind, refuse};
use crate::estimate::Fit;

/// The length of the rates of the path, which is also its step.
const QUARTER: f64 = 0.25;
/// The horizons at which a table shows the forecasts, in years. The fans end at the last.
pub(crate) const FAN_HORIZONS: [f64; 3] = [0.25, 1.0, 2.0];

/// The rates of `spans` on the last date, from a spline through a few of its yields.
fn forward_rates(panel: &Panel, longest: f64, spans: &[Span]) -> Vec<Option<f64>> {
    let quoted = |maturity: f64| Some((maturity, Span::of_yield(maturity).observed(panel, panel.dates().len() - 1)?));
    let (known, rates): (Vec<f64>, Vec<f64>) = few_maturities(panel, longest).into_iter().filter_map(quoted).unzip();
    let spline = Spline::new(&known);
    let area = |time: f64| match time > 0.0 {
        true => Some(
            time * spline
                .weights(time)
                .filter(|_| time > known[0] - 1e-6)?
                .iter()
                .map(|&(j, weight)| weight * rates[j])
                .sum::<f64>(),
        ),
        false => Some(0.0),
    };
    spans.iter().map(|span| Some((area(span.end)? - area(span.start)?) / (span.end - span.start))).collect()
}

/// The forecasts of the shortest yield of `fit` and of the `first` rate.
fn fan(fit: &Fit, market: &Panel, first: Span, monitor: &Monitor) -> Result<Forecast> {
    let (panel, step) = (fit.share_of(market), market.frequency().step().max(Frequency::Monthly.step()));
    let mut subjects = vec![Subject::of_span(first), Subject::of_yield(panel.maturities()[0])];
    subjects.dedup();
    let horizons = (0..=(FAN_HORIZONS[2] / step).round() as u32).map(|k| f64::from(k) * step).collect();
    let options = ForecastOptions { horizons, more_levels: vec![0.7, 0.5], ..ForecastOptions::default() };
    // Its warnings are those of the horizons that a reader sees.
    let horizons = FAN_HORIZONS.into_iter().filter(|&own| own > step - 1e-6).collect();
    let warnings =
        ForecastOptions { horizons, ..options.clone() }.of_subjects(fit, &panel, (&subjects, true), monitor)?.warnings;
    Ok(Forecast { warnings, ..options.of_subjects(fit, &panel, (&subjects, true), monitor)? })
}

/// What deserves doubt in the data as a basis for these fits.
fn doubts(market: &Panel, fits: &[BriefingFit]) -> Vec<Warning> {
    let (shortest, last) = (market.maturities()[0], market.dates()[market.dates().len() - 1]);
    let samples = || fits.iter().filter_map(|own| own.estimated);
    let years = samples()
        .map(|(from, to)| f64::from(to.year() - from.year()) + f64::from(to.month() - from.month()) / 12.0)
        .reduce(f64::max);
    let all = [
        (shortest > 0.5 + 1e-6).then(|| {
            format!("the shortest yield is that of {}, so every model extrapolates its short rate, and the premia depend on that. Add a 3-month yield if there is one.", Tenor::from_years(shortest))
        }),
        years.filter(|&own| own < 10.0).map(|years| {
            format!("the models have seen only {years:.0} years, which say little of where short rates settle. All may be wrong in the same way. Give a longer history, or --survey.")
        }),
        samples().map(|own| own.1).max().filter(|&to| to > last.last_of_month()).map(|to| {
            format!("some fits have seen the dates up to {to}, so this is not what could be known on {last}. Choose another --dir for that.")
        }),
    ];
    all.into_iter().flatten().map(|message| Warning::new(WarningKind::Data, message)).collect()
}

impl ShortRatePath {
    /// Warns if no model expects a short rate in two years that is within a point of the forward rate.
    fn doubt(&self) -> Option<Warning> {
        let h = self.horizons.iter().position(|&own| own == 2.0)?;
        let (forward, [low, _, high]) = (self.forward[h]?, spread(&self.expected[h]));
        let message = "in two years, every model expects a short rate that is over a point from the forward rate. So near a horizon seldom has so large a premium, and past yields may mislead all the models alike. Compare them with a survey of forecasters.";
        ((low - forward).max(forward - high) > 0.01).then(|| Warning::new(WarningKind::Forecast, message))
    }
}

impl BriefingOptions {
    /// The briefing for the last date of `panel`, by the standard models and by the named fits of your `own`.
    ///
    /// The standard models are the ACM regressions, a Markov model by maximum likelihood, and a bias-corrected one. One more
    /// has the surveys of `panel` if it has any, one a lower bound if rates sat at a floor, and one the real curve
    /// of `panel` if it has one. All are estimated on month ends.
    pub fn run(&self, panel: &Panel, own: &[(&str, &Fit)], monitor: &Monitor) -> Result<Briefing> {
        let spans = self.spans_in(panel)?;
        if !panel.inflation().is_empty() {
            panel.both_of_inflation()?;
        }
        let longest = spans.iter().map(|span| span.end).fold(benchmark(panel), f64::max);
        let (market, of_dates) = usable_dates(panel, spans[0], longest)?;
        let ((periods, of_gaps), dates) = (periods(&market), market.dates());
        let (last, date) = (dates.len() - 1, dates[dates.len() - 1]);
        let Some(&(_, first)) = periods.last() else {
            refuse!(
                "the data have no date a day, a week, a month or a year before {date}. Check their last dates, or end them earlier with --to."
            )
        };
        let Kept { candidates: mut all, mut manifest, is_own_curve, warnings: of_folder } =
            self.kept(&market, longest, monitor)?;
        let of_fan = all.extract_if(.., |own| own.name == Standard::Forecast.name()).next();
        for &(name, fit) in own {
            // A fit that is named and lies in the folder too counts once.
            let is_same = |known: &Arc<Fit>| known.model_checksum() == fit.model_checksum();
            let is_known =
                all.iter().chain(&of_fan).any(|known| known.name == name && known.fit.as_ref().is_ok_and(is_same));
            let is_free =
                |name: &String| all.iter().all(|known| known.name != *name) && name != Standard::Forecast.name();
            let name = [name.to_string()]
                .into_iter()
                .chain((2..).map(|k| format!("{name} ({k})")))
                .find(is_free)
                .unwrap_or_default();
            all.extend((!is_known).then(|| Candidate { name, fit: Ok(Arc::new(fit.clone())), is_new: false }));
        }
        let horizons = Vec::from_iter((0..(longest / QUARTER + 1e-6).max(1.0) as u32).map(|k| f64::from(k) * QUARTER));
        let path = Vec::from_iter(horizons.iter().map(|&start| Span { start, end: start + QUARTER }));
        let forecast = |own: &Candidate| {
            fan(&*own.fit.clone()?, &market, spans[0], &monitor.silent()).map_err(|error| error.text())
        };
        let judged = manifest.verdicts.len();
        let (found, forecast) = rayon::join(
            || screened(&all, &market, (&spans, &path), &mut manifest.verdicts, monitor),
            || of_fan.as_ref().map(forecast),
        );
        let (used, mut left_out) = monitor.check().and(found)?;
        if is_own_curve && manifest.verdicts.len() > judged {
            self.keep(&manifest, None)?;
        }
        let (lapsed, lapses): (Vec<String>, Vec<Warning>) =
            used.iter().filter_map(|own| Some((own.about.name.clone(), own.lapse.clone()?))).unzip();
        let expected = (0..path.len()).map(|h| used.iter().map(|own| own.path[h]).collect()).collect();
        let path = ShortRatePath { horizons, forward: forward_rates(&market, longest, &path), expected };
        let (mut fits, splits): (Vec<BriefingFit>, Vec<Split>) =
            used.into_iter().map(|own| (own.about, own.split)).unzip();
        let forecast = match of_fan.zip(forecast) {
            Some((Candidate { name, fit: Ok(fit), is_new }, Ok(forecast))) => {
                fits.push(BriefingFit::new(&name, &fit, is_new));
                Some(forecast)
            }
            Some((Candidate { name, .. }, Err(reason))) => {
                left_out.push(LeftOut { name, reason });
                None
            }
            _ => None,
        };
        let mut changes = Changes::new(&splits, vec![(dates[first], date)]);
        let of_models = splits.iter().map(|own| (own.name.as_str(), &own.premia.warnings[..]));
        let of_models =
            Vec::from_iter(of_models.chain(forecast.iter().map(|own| (Standard::Forecast.name(), &own.warnings[..]))));
        let of_left_out = left_out
            .iter()
            .map(|own| Warning::new(WarningKind::Other, format!("{} is left out: {}", own.name, own.reason)));
        changes.warnings = [
            of_dates.into_iter().chain(of_gaps).chain(of_folder).chain(of_left_out).chain(lapses).collect(),
            doubts(&market, &fits),
            changes.doubts(&market, 1),
            Vec::from_iter(path.doubt()),
            that_matter(&of_models, fits.iter().any(|own| own.fit.method.lower_bound.is_some())),
        ]
        .concat();
        let Changes { dates: pairs, mut models, .. } =
            Changes::new(&splits, periods.iter().map(|own| (dates[own.1], dates[last])).collect());
        models.iter_mut().for_each(|own| (own.sum, own.share) = (None, None));
        let recent = Recent {
            periods: periods.iter().map(|own| own.0).collect(),
            dates: pairs,
            range: crate::analysis::ModelRange::of(&models),
            models,
        };
        let of_date =
            |&date: &Date| Some((date, splits.iter().map(|own| own.at(date, 2, 0)).collect::<Option<Vec<f64>>>()?));
        let ((known, term_premium), (models, range)) =
            (dates.iter().filter_map(of_date).unzip(), Split::levels(&splits, date));
        let briefing = Briefing {
            date,
            findings: Vec::new(),
            changes,
            recent,
            levels: Levels { models, range, inflation: Split::of_inflation(&splits, &[(None, date)]) },
            history: PremiumHistory { dates: known, term_premium },
            path,
            forecast,
            fits,
            left_out,
            splits: Arc::new(splits),
        };
        Ok(Briefing { findings: briefing.found(&lapsed), ..briefing })
    }
}
