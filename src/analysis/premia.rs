//! The split of a yield or a forward rate into expected short rates, term premium and convexity.

use serde::Serialize;

use super::statistics::{quantiles, two_sided_quantile};
use super::warnings::{Basis, ObservedRange, maturity_warnings};
use super::{Applied, Span};
use crate::Monitor;
use crate::data::{Date, Panel};
use crate::error::{Result, Warning, WarningKind, refuse};
use crate::estimate::{Convergence, Fit, SamplerSummary};
use crate::filter::{Affine, Rates};
use crate::model::{Bound, Family, Pricing, overflow};
use crate::numeric::{eye, is_finite};
use crate::observation::System;
use crate::parallel;

/// `observed = fitted + residual`, and `fitted = expected + term_premium + convexity`. Each has one row a date and one entry a span.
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
    /// The rate in the data. It is `None` where they lack the yield of either end of the span.
    pub observed: Vec<Vec<Option<f64>>>,
    /// What the model leaves of that.
    pub residual: Vec<Vec<Option<f64>>>,
    /// If the parts are those that each date's own data gave, how they were revised later.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub real_time: Option<Revisions>,
    /// Bands for the term premium, from a bootstrap or from the posterior draws of the fit.
    pub bands: Option<Bands>,
    /// What deserves doubt.
    #[serde(flatten, serialize_with = "crate::error::with_bearing")]
    pub warnings: Vec<Warning>,
}

/// What later data did to the term premia that were estimated in real time.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Revisions {
    /// For each date, the last date of the estimate that it uses.
    pub estimated_to: Vec<Date>,
    /// The term premia of the fit itself, by date and span.
    pub revised: Vec<Vec<f64>>,
    /// Those less the ones of real time.
    pub revision: Vec<Vec<f64>>,
    /// For each span, the root mean square of the revisions.
    pub rms: Vec<f64>,
    /// Their mean.
    pub mean: Vec<f64>,
    /// The largest of them in size, with its sign.
    pub largest: Vec<f64>,
}

impl Premia {
    /// Warns of a premium or an expected rate of the first `count` spans that is far outside the yields of `panel`.
    pub(crate) fn far_outside(&self, panel: &Panel, count: usize) -> Option<Warning> {
        let (range, place) = (ObservedRange::of_yields(panel), |t: usize, j: usize| {
            format!("of {} on {}", self.spans[j], self.dates[t])
        });
        let [premia, expected] =
            [&self.term_premium, &self.expected].map(|all| Vec::from_iter(all.iter().map(|row| &row[..count])));
        range.warning(&premia, range.premia(), |t, j| format!("the term premium {}", place(t, j))).or_else(|| {
            range.warning(&expected, range.rates(), |t, j| {
                format!("the expected rate behind the term premium {}", place(t, j))
            })
        })
    }

    /// With the observed rates of `market`, which has these dates and may have more maturities than the fit.
    pub(crate) fn observing(self, market: &Panel) -> Premia {
        let of_date = |date: &Date| {
            let row = market.dates().binary_search(date).ok();
            Vec::from_iter(self.spans.iter().map(|span| span.observed(market, row?)))
        };
        let observed = Vec::from_iter(self.dates.iter().map(of_date));
        let left = |(own, fitted): (&Vec<Option<f64>>, &Vec<f64>)| {
            own.iter().zip(fitted).map(|(own, fitted)| Some((*own)? - fitted)).collect()
        };
        Premia { residual: observed.iter().zip(&self.fitted).map(left).collect(), observed, ..self }
    }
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
pub(crate) fn parts(system: &System, spans: &[Span], is_acm: bool) -> Result<[Rates; 3]> {
    let (pricing, state) = system.pricing("a term premium")?;
    if spans.is_empty() {
        refuse!("at least one maturity is needed, such as 10y");
    }
    let (ends, mix) = Span::mixed(spans);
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
    pub(crate) fn spans_in(&self, panel: &Panel) -> Vec<Span> {
        let longest = Span { start: 0.0, end: panel.maturities()[panel.maturities().len() - 1] };
        if self.spans.is_empty() { vec![longest] } else { self.spans.clone() }
    }

    /// The spans as the maturities of bonds, for returns.
    pub fn bonds(&self, panel: &Panel) -> Result<Vec<f64>> {
        if self.spans.iter().any(|span| span.start > 0.0) {
            refuse!("--at: returns are those of bonds. Give maturities such as 10y.");
        }
        Ok(self.spans_in(panel).iter().map(|span| span.end).collect())
    }

    /// Splits the rates at each date of `panel`. Without a bootstrap, any posterior draws of the fit give the bands.
    pub fn run(&self, fit: &Fit, panel: &Panel, monitor: &Monitor) -> Result<Premia> {
        let applied = fit.apply(panel, Basis::Dynamics)?;
        let mut premia = fit.split(&applied, panel, &self.spans_in(panel))?;
        if let Some(draws) = self.bootstrap {
            two_sided_quantile(self.level)?;
            let of_refit = |refit: &Fit| Ok(refit.premia(panel, &premia.spans)?.term_premium.concat());
            let (all, failed) = fit.bootstrapped(panel, (draws, self.seed), &of_refit, monitor)?;
            premia.warnings.extend(failed);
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
        premia.warnings.extend(fit.repeated(&posterior.warnings));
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

impl Fit {
    /// Splits the rates of `spans` at each date of `panel`, from the data up to that date.
    pub fn premia(&self, panel: &Panel, spans: &[Span]) -> Result<Premia> {
        self.split(&self.apply(panel, Basis::Dynamics)?, panel, spans)
    }

    pub(super) fn split(&self, applied: &Applied, panel: &Panel, spans: &[Span]) -> Result<Premia> {
        let ends = Vec::from_iter(spans.iter().flat_map(|span| [span.start, span.end]));
        let mut warnings = applied.warnings.clone();
        warnings.extend(maturity_warnings(&applied.system, applied.panel.maturities(), &ends));
        let is_acm = self.family == Family::Acm;
        let [fitted, expected, neutral] = parts(&applied.system, spans, is_acm)?;
        let (term_premium, convexity) = (neutral.minus(&expected), fitted.minus(&neutral));
        let [fitted, expected, term_premium, convexity] =
            [fitted, expected, term_premium, convexity].map(|part| applied.rates(&part));
        let mut premia = Premia {
            convention: if is_acm { ACM_CONVENTION } else { CONVENTION },
            dates: applied.panel.dates().to_vec(),
            spans: spans.to_vec(),
            fitted: fitted?,
            expected: expected?,
            term_premium: term_premium?,
            convexity: convexity?,
            observed: Vec::new(),
            residual: Vec::new(),
            real_time: None,
            bands: None,
            warnings,
        };
        premia.warnings.extend(premia.far_outside(panel, spans.len()));
        Ok(premia.observing(panel))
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
}
