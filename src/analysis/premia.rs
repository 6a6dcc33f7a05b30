//! The split of a yield or a forward rate into expected short rates, term premium and convexity.

use serde::Serialize;

use super::Applied;
use super::statistics::{quantiles, two_sided_quantile};
use super::warnings::{Basis, ObservedRange, maturity_warnings};
use crate::Monitor;
use crate::data::{Date, Panel, Tenor};
use crate::error::{Error, Result, Warning, WarningKind, refuse};
use crate::estimate::{Convergence, Fit, SamplerSummary};
use crate::filter::{Affine, Rates};
use crate::model::{Bound, Family, Pricing, overflow};
use crate::numeric::{Mat, eye, is_finite};
use crate::observation::System;
use crate::parallel;
use crate::spelling::Spelling;

/// The time from `start` to `end` years ahead. A yield starts at zero and is written `10y`; a forward rate is
/// written `5y:10y`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Span {
    /// When the loan starts, in years.
    pub start: f64,
    /// When it ends.
    pub end: f64,
}

impl Span {
    /// The span between two times in years, the first before the second.
    pub fn new(start: f64, end: f64) -> Result<Span> {
        if !(0.0 <= start && start + 1e-6 < end && end <= Tenor::LONGEST) {
            refuse!(
                "a rate from {start} to {end} years has no meaning. It must start at 0 or later, and end after that and within 1000 years."
            );
        }
        Ok(Span { start, end })
    }
}

impl std::str::FromStr for Span {
    type Err = Error;

    fn from_str(text: &str) -> Result<Span> {
        let (start, end) = text.split_once(':').unwrap_or(("0y", text));
        Span::new(start.parse::<Tenor>()?.years(), end.parse::<Tenor>()?.years())
    }
}

/// A span is read from its text.
impl<'de> serde::Deserialize<'de> for Span {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Span, D::Error> {
        String::deserialize(deserializer)?
            .parse()
            .map_err(|error: Error| serde::de::Error::custom(error.spelled(Spelling::Rust)))
    }
}

impl std::fmt::Display for Span {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (start, end) = (Tenor::from_years(self.start), Tenor::from_years(self.end));
        if self.start == 0.0 { write!(f, "{end}") } else { write!(f, "{start}:{end}") }
    }
}

/// `fitted = expected + term_premium + convexity`. Each has one row a date and one entry a span.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Premia {
    /// How the parts are defined.
    pub convention: &'static str,
    /// The dates.
    pub dates: Vec<Date>,
    /// The yields and forward rates that are split.
    pub spans: Vec<Span>,
    /// The model's rate, from the filtered state.
    pub fitted: Vec<Vec<f64>>,
    /// The average short rate that is expected over the span.
    pub expected: Vec<Vec<f64>>,
    /// The same average under the risk-neutral measure, less `expected`.
    pub term_premium: Vec<Vec<f64>>,
    /// The effect of Jensen's inequality, which is negative for a yield.
    pub convexity: Vec<Vec<f64>>,
    /// Bands for the term premium, from a bootstrap or from the posterior draws of the fit.
    pub bands: Option<Bands>,
    /// What deserves doubt.
    pub warnings: Vec<Warning>,
}

/// Percentile bands.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Bands {
    /// Where the draws come from: `bootstrap` or `posterior`.
    pub method: &'static str,
    /// The probability between the bands.
    pub level: f64,
    /// How many draws were fitted.
    pub draws: usize,
    /// The lower band.
    pub lower: Vec<Vec<f64>>,
    /// The upper band.
    pub upper: Vec<Vec<f64>>,
    /// The median of the draws.
    pub median: Vec<Vec<f64>>,
    /// For a posterior, the diagnostics of its parameters.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub posterior: Option<SamplerSummary>,
    /// For a posterior, those of the term premium of each span at the last date.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub convergence: Vec<Option<Convergence>>,
}

/// The most premia of draws that are held at once, unless one span has more.
const MOST_CELLS: usize = 60_000_000;

const CONVENTION: &str = "rate = expected + term premium + convexity. Expected is the average short rate expected over the span. The term \
    premium is that average under the risk-neutral measure, less expected. Convexity is minus half the variance of the integrated short rate, \
    per year. A premium defined as the yield less the expected rate is the sum of the last two.";

const ACM_CONVENTION: &str = "rate = expected + term premium + convexity. Expected is the average short rate expected over the span. \
    Convexity is that of a yield without prices of risk. Their sum is the risk-neutral yield of Adrian, Crump and Moench, and the term premium is \
    the rate less that.";

/// The fitted rate, the expected one, and the rate without convexity, as functions of the state. For `is_acm` the
/// convexity is that of the historical dynamics.
pub(super) fn parts(system: &System, spans: &[Span], is_acm: bool) -> Result<[Rates; 3]> {
    let (pricing, state) = system.pricing("a term premium")?;
    if spans.is_empty() {
        refuse!("at least one maturity is needed, such as 10y");
    }
    // A rate over a span mixes the yields of its two ends. A start at zero has no weight.
    let ends: Vec<f64> =
        spans.iter().flat_map(|span| [if span.start > 0.0 { span.start } else { span.end }, span.end]).collect();
    let weight = |span: &Span, end: usize| [-span.start, span.end][end] / (span.end - span.start);
    let mix = Mat::from_fn(spans.len(), ends.len(), |i, j| if j / 2 == i { weight(&spans[i], j % 2) } else { 0.0 });
    let (short_rate, bound) = (system.short_rate()?, system.curve.bound.as_ref());
    let dynamics = pricing.period.map_or(Ok(system.process.dynamics.clone()), |period| system.process.over(period))?;
    let historical = Pricing { dynamics, rate: short_rate.matrix, period: pricing.period };
    let (under_p, under_q) =
        historical.yield_terms(&ends).zip(pricing.yield_terms(&ends)).ok_or_else(|| overflow("an expected rate"))?;
    let constant = if is_acm { &under_q.intercept() + &under_p.convexity } else { under_q.expected };
    let mut neutral = Rates::from(Affine { constant, matrix: under_q.loadings }.after(state));
    let constant = under_p.expected.add_scalar(short_rate.constant[0]).into();
    let mut expected = Rates::from(Affine { constant, matrix: under_p.loadings });
    if let Some(bound) = bound {
        // The short rate of `historical` lacks its constant, so the bound is lowered by as much.
        let lowered = Bound { level: &bound.level - &short_rate.constant, ..bound.clone() };
        let [_, of_expected] = lowered.puts(&historical, &Affine::linear(eye(system.states())), &ends)?;
        let [_, of_neutral] = bound.puts(pricing, state, &ends)?;
        (expected.terms, neutral.terms) = (vec![of_expected], vec![of_neutral]);
    }
    Ok([system.curve.zero_rates(&ends)?, expected, neutral].map(|part| part.mixed(&mix)))
}

/// Which rates to split, and with what bands. Start from the default, and change the fields that differ.
#[derive(Clone, Debug, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct PremiaOptions {
    /// The yields and forward rates. The default, an empty list, is the longest maturity of the data.
    pub spans: Vec<Span>,
    /// The number of samples of a bootstrap, if its bands are wanted.
    pub bootstrap: Option<usize>,
    /// The probability between the bands. The default is 0.9.
    pub level: f64,
    /// The seed of the bootstrap.
    pub seed: u64,
}

impl Default for PremiaOptions {
    fn default() -> Self {
        PremiaOptions { spans: Vec::new(), bootstrap: None, level: 0.9, seed: 0 }
    }
}

impl PremiaOptions {
    fn spans_in(&self, panel: &Panel) -> Vec<Span> {
        let longest = Span { start: 0.0, end: panel.maturities()[panel.maturities().len() - 1] };
        if self.spans.is_empty() { vec![longest] } else { self.spans.clone() }
    }

    /// The spans as the maturities of bonds, for returns and responses.
    pub fn bonds(&self, panel: &Panel) -> Result<Vec<f64>> {
        if self.spans.iter().any(|span| span.start > 0.0) {
            refuse!("--at: returns and responses are those of bonds. Give maturities such as 10y.");
        }
        Ok(self.spans_in(panel).iter().map(|span| span.end).collect())
    }

    /// Splits the rates at each date of `panel`. Without a bootstrap, any posterior draws of the fit give the bands.
    pub fn run(&self, fit: &Fit, panel: &Panel, monitor: &Monitor) -> Result<Premia> {
        let applied = fit.apply(panel, Basis::Dynamics)?;
        let mut premia = fit.split(&applied, panel, &self.spans_in(panel))?;
        if let Some(draws) = self.bootstrap {
            let all =
                Vec::from_iter(fit.without_draws().bootstrapped(panel, self, draws, monitor)?.into_iter().flatten());
            premia.warnings.extend(failed_samples(all.len(), draws)?);
            let ends = self.band_ends(&all, premia.spans.len());
            return Ok(self.with_bands(premia, ("bootstrap", all.len()), ends));
        }
        let Some(posterior) = &fit.posterior else { return Ok(premia) };
        two_sided_quantile(self.level)?;
        let (prepared, draws) = (fit.prepared(panel, &applied)?, posterior.draws.len());
        let (mut ends, mut convergence) = (vec![Vec::new(); premia.dates.len()], Vec::new());
        let batches = premia.spans.chunks((MOST_CELLS / draws / premia.dates.len()).max(1));
        let stage = monitor.stage("premia of the draws", (draws * batches.len()) as u64);
        for spans in batches {
            let all = fit.for_each_draw((&monitor.silent(), ""), &|_, fit| {
                let system = fit.system()?;
                let ([_, expected, neutral], states) = (parts(&system, spans, false)?, system.means(&prepared)?.all);
                let own = system.along(&neutral.minus(&expected).widened(states.nrows()), &states, &premia.dates);
                stage.advance(1)?;
                is_finite(&own).then(|| Vec::from(own.data)).ok_or_else(|| overflow("a result"))
            })?;
            let last = |j: usize| Vec::from_iter(all.iter().map(|draw| draw[draw.len() - spans.len() + j]));
            convergence.extend((0..spans.len()).map(|j| Convergence::of(&last(j), posterior.chains)));
            ends.iter_mut().zip(self.band_ends(&all, spans.len())).for_each(|(all, own)| all.extend(own));
        }
        premia.warnings.extend(posterior.warnings.clone());
        let premia = self.with_bands(premia, ("posterior", draws), ends);
        let bands = premia.bands.map(|bands| Bands { posterior: Some(posterior.summary()), convergence, ..bands });
        Ok(Premia { bands, ..premia })
    }

    /// The lower end, the median and the upper end by date and span, of draws that hold so many spans a date.
    fn band_ends(&self, all: &[Vec<f64>], count: usize) -> Vec<Vec<[f64; 3]>> {
        let (shares, length) = ([0.5 - 0.5 * self.level, 0.5, 0.5 + 0.5 * self.level], all[0].len());
        // A few cells at a time share the cache lines of each draw.
        let of_cells = |chunk: usize| {
            let cells = 16 * chunk..length.min(16 * chunk + 16);
            let mut values = vec![Vec::with_capacity(all.len()); cells.len()];
            all.iter()
                .for_each(|draw| values.iter_mut().zip(&draw[cells.clone()]).for_each(|(own, &value)| own.push(value)));
            Vec::from_iter(values.iter_mut().map(|own| quantiles(own, shares)))
        };
        parallel::map(length.div_ceil(16), &of_cells).concat().chunks(count).map(<[_]>::to_vec).collect()
    }

    fn with_bands(
        &self,
        mut premia: Premia,
        (method, draws): (&'static str, usize),
        ends: Vec<Vec<[f64; 3]>>,
    ) -> Premia {
        let (level, count) = (self.level, premia.spans.len());
        let [lower, median, upper] =
            [0, 1, 2].map(|k| ends.iter().map(|row| row.iter().map(|own| own[k]).collect()).collect());
        let bands = Bands { method, level, draws, lower, upper, median, posterior: None, convergence: Vec::new() };
        let is_outside = |&t: &usize| {
            (0..count).any(|j| !(bands.lower[t][j]..=bands.upper[t][j]).contains(&premia.term_premium[t][j]))
        };
        let outside = (0..premia.dates.len()).filter(is_outside).count();
        // A mode need not lie in the middle of a posterior, where a bound holds it.
        if outside > if method == "posterior" { premia.dates.len() / 10 } else { 0 } {
            let message = format!(
                "on {outside} dates the estimate lies outside its bands: the estimator is biased here, or the draws reach other maxima."
            );
            premia.warnings.push(Warning::new(WarningKind::Precision, message));
        }
        Premia { bands: Some(bands), ..premia }
    }
}

/// What is to be said where only so many of the samples of a bootstrap could be fitted.
fn failed_samples(fitted: usize, draws: usize) -> Result<Option<Warning>> {
    if 2 * fitted < draws {
        return Err(Error::Numerical(format!(
            "only {fitted} of {draws} bootstrap samples could be fitted, which gives no bands. Try a smaller model."
        )));
    }
    let message = format!("{} of {draws} bootstrap samples could not be fitted, and are left out.", draws - fitted);
    Ok((fitted < draws).then(|| Warning::new(WarningKind::Convergence, message)))
}

impl Fit {
    /// Splits the rates of `spans` at each date of `panel`, from the data up to that date.
    pub fn premia(&self, panel: &Panel, spans: &[Span]) -> Result<Premia> {
        self.split(&self.apply(panel, Basis::Dynamics)?, panel, spans)
    }

    fn split(&self, applied: &Applied, panel: &Panel, spans: &[Span]) -> Result<Premia> {
        let ends = Vec::from_iter(spans.iter().flat_map(|span| [span.start, span.end]));
        let mut warnings = applied.warnings.clone();
        warnings.extend(maturity_warnings(&applied.system, applied.panel.maturities(), &ends));
        let is_acm = self.family == Family::Acm;
        let [fitted, expected, neutral] = parts(&applied.system, spans, is_acm)?;
        let (term_premium, convexity) = (neutral.minus(&expected), fitted.minus(&neutral));
        let [fitted, expected, term_premium, convexity] =
            [fitted, expected, term_premium, convexity].map(|part| applied.rates(&part));
        let (expected, term_premium) = (expected?, term_premium?);
        let (range, dates) = (ObservedRange::of_yields(panel), applied.panel.dates().to_vec());
        let place = |t: usize, j: usize| format!("of {} on {}", spans[j], dates[t]);
        let outside = range
            .warning(&term_premium, range.premia(), |t, j| format!("the term premium {}", place(t, j)))
            .or_else(|| {
                range.warning(&expected, range.rates(), |t, j| {
                    format!("the expected rate behind the term premium {}", place(t, j))
                })
            });
        warnings.extend(outside);
        Ok(Premia {
            convention: if is_acm { ACM_CONVENTION } else { CONVENTION },
            dates,
            spans: spans.to_vec(),
            fitted: fitted?,
            expected,
            term_premium,
            convexity: convexity?,
            bands: None,
            warnings,
        })
    }

    /// The same with bands for the uncertainty of the parameters.
    ///
    /// Each draw simulates a sample like that of the fit, fits the model to it, and applies that fit to `panel`.
    /// Draws run in parallel, and the same seed gives the same bands on any number of threads.
    pub fn premia_with_bands(
        &self,
        panel: &Panel,
        spans: &[Span],
        draws: usize,
        level: f64,
        seed: u64,
    ) -> Result<Premia> {
        let options = PremiaOptions { spans: spans.to_vec(), bootstrap: Some(draws), level, seed };
        options.run(self, panel, &Monitor::default())
    }

    fn bootstrapped(
        &self,
        panel: &Panel,
        options: &PremiaOptions,
        draws: usize,
        monitor: &Monitor,
    ) -> Result<Vec<Option<Vec<f64>>>> {
        two_sided_quantile(options.level)?;
        if !(10..=100_000).contains(&draws) {
            return Err(Error::input("--bootstrap", "choose from 10 to 100,000 draws"));
        }
        // What the search had learned is not in the fit file, so the bands must not depend on it.
        let estimator = Fit { memory: Default::default(), ..self.clone() }
            .estimator()?
            .starts(0)
            .standard_errors(false)
            .monitor(monitor.silent());
        let ((template, start), spans) = (self.template(panel)?, options.spans_in(panel));
        let draw = |draw: u64| -> Result<Vec<f64>> {
            let refit = estimator.fit(&self.simulated_like(&template, start.as_ref(), options.seed, draw)?.0)?;
            Ok(refit.premia(panel, &spans)?.term_premium.concat())
        };
        monitor.map("bootstrap samples", draws, &|k| Ok(draw(k as u64).ok()))
    }
}
