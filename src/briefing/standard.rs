//! The standard models of a briefing, and the part of the data on which they are estimated.

use crate::Monitor;
use crate::data::{Date, Frequency, Panel, Tenor, thinned};
use crate::error::{Result, refuse};
use crate::estimate::{Estimator, Fit, LowerBound, Method, Preset};
use crate::model::{DiscreteModel, Errors, Family};
use crate::observation::Floor;
use crate::realization::Model;

/// Of many maturities, the models take the nearest to each of these.
const GRID: [f64; 11] = [0.25, 0.5, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0, 20.0, 30.0];
const FEW_MATURITIES: usize = 10;
const LEAST_DATES: usize = 36;

/// The regressions take fewer factors until they miss by less than this.
const GOOD_FIT: f64 = 0.001;
/// The forecasts have a floor if the shortest yield ends within this of one.
const NEAR_FLOOR: f64 = 0.01;

/// In the order of their estimation.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Standard {
    Acm,
    Likelihood,
    BiasCorrected,
    Surveys,
    LowerBound,
    /// It has the real curve and all the surveys.
    Inflation,
    /// It gives the fan charts. Its dynamics are shrunk towards the random walk, so it gives no premium.
    Forecast,
}

pub(super) struct Sample {
    /// Month ends or slower dates, with each maturity up to the longest that is needed.
    pub whole: Panel,
    /// The same with a few maturities.
    few: Panel,
    /// The same with any surveys.
    surveyed: Panel,
    /// The same with any real curve, and its surveys too.
    indexed: Panel,
}

/// The maturities of `panel` that stand for its curve up to `longest`.
pub(super) fn few_maturities(panel: &Panel, longest: f64) -> Vec<f64> {
    let is_usual = |j: usize| 2 * panel.yields().iter().filter(|row| row[j].is_some()).count() > panel.dates().len();
    let mut all = Vec::from_iter(panel.maturities().iter().enumerate().filter(|own| is_usual(own.0)).map(|own| *own.1));
    all.retain(|&own| own < longest + 1e-6);
    if all.len() > FEW_MATURITIES {
        let nearest = |wanted: f64| {
            all.iter().copied().min_by(|a, b| (a / wanted).ln().abs().total_cmp(&(b / wanted).ln().abs()))
        };
        all = GRID.into_iter().chain([longest]).map(|own| own.min(longest)).filter_map(nearest).collect();
        all.dedup();
    }
    all
}

impl Sample {
    pub fn new(panel: &Panel, longest: f64) -> Result<Sample> {
        let mut slow = panel.clone().replacing_macros(Vec::new()).of_zero_yields();
        if slow.frequency().step() < Frequency::Monthly.step() {
            let (last, step) = (slow.dates()[slow.dates().len() - 1], slow.frequency());
            let is_over = step.next(last).is_none_or(|next| next.first_of_month() > last);
            let end = if is_over { last } else { last.first_of_month().yesterday().unwrap_or(Date::MIN) };
            slow = thinned(&slow.between(None, Some(end)).unwrap_or(slow), None, Frequency::Monthly)?;
        }
        if slow.dates().len() < LEAST_DATES {
            refuse!(
                "a briefing estimates its models on {LEAST_DATES} month ends at least, and these data have {}. Give a longer history, or a --dir that has fits.",
                slow.dates().len()
            );
        }
        let surveyed = slow.select(&few_maturities(&slow, longest))?;
        if surveyed.maturities().len() < 2 {
            refuse!(
                "a briefing needs two maturities or more up to {}, on most dates. Give a file that has more of the curve.",
                Tenor::from_years(longest)
            );
        }
        let within = Vec::from_iter(slow.maturities().iter().copied().filter(|&own| own < longest + 1e-6));
        Ok(Sample {
            whole: slow.select(&within)?.observing(Vec::new()).without_inflation(),
            few: surveyed.clone().observing(Vec::new()).without_inflation(),
            surveyed: surveyed.clone().without_inflation(),
            indexed: surveyed.with_real_up_to(longest),
        })
    }
}

impl Standard {
    pub const ALL: [Standard; 7] = [
        Standard::Acm,
        Standard::Likelihood,
        Standard::BiasCorrected,
        Standard::Surveys,
        Standard::LowerBound,
        Standard::Inflation,
        Standard::Forecast,
    ];

    pub fn name(self) -> &'static str {
        ["acm", "likelihood", "bias-corrected", "surveys", "lower-bound", "inflation", "forecast"][self as usize]
    }

    /// Whether a fit under its name is of its kind. A user may have put another there.
    pub fn is_like(self, fit: &Fit) -> bool {
        let (method, is_corrected) =
            (&fit.method, fit.settings.discrete.as_ref().is_some_and(|own| own.bias_correction));
        match self {
            Standard::Acm => fit.family == Family::Acm,
            Standard::Likelihood => {
                fit.family == Family::Hjm && Method { bond_prices: false, ..method.clone() }.is_plain()
            }
            Standard::BiasCorrected => is_corrected,
            Standard::Surveys => method.surveys,
            Standard::LowerBound => method.lower_bound.is_some(),
            Standard::Inflation => method.inflation,
            Standard::Forecast => method.shrink > 0.0 && method.centre.is_some(),
        }
    }

    /// What it is in plain words, and then which model `fit` has.
    pub fn described(self, fit: &Fit) -> String {
        let plain = [
            "the regressions of Adrian, Crump and Moench",
            "a Gaussian model by maximum likelihood",
            "a Gaussian model whose mean reversion is corrected for its bias in small samples",
            "a Gaussian model that also fits the forecasts of surveys",
            "a shadow-rate model, in which rates have a floor",
            "a Gaussian model of the nominal and the real curve together",
            "a model for forecasts, which leans on no change",
        ];
        let floor = fit.lower_bound.map_or(String::new(), |own| format!(", a floor of {:.2}%", 100.0 * own));
        format!("{} ({}{floor})", plain[self as usize], fit.model)
    }

    /// The option that gives the data which it needs, if `panel` lacks them.
    pub fn lacking(self, panel: &Panel) -> Option<&'static str> {
        match self {
            Standard::Surveys if panel.surveys().iter().all(|own| own.of_inflation) => Some("--survey"),
            Standard::Inflation if panel.inflation().is_empty() => Some("--real"),
            _ => None,
        }
    }

    /// Whether the data call for it.
    pub fn suits(self, sample: &Sample) -> bool {
        self != Standard::LowerBound || Floor::suggestion(&sample.few).is_some()
    }

    /// `floor` is the bound that has been estimated, if any has.
    pub fn fit(self, sample: &Sample, floor: Option<f64>, (seed, monitor): (u64, &Monitor)) -> Result<Fit> {
        let Sample { whole, few, surveyed, indexed } = sample;
        let factors = few.maturities().len().clamp(2, 4) - 1;
        let fit = |estimator: Estimator, panel: &Panel| estimator.seed(seed).monitor(monitor.clone()).fit(panel);
        let markov = Estimator::hjm(&Model::from_blocks(&vec![1; factors], factors)?);
        let found = match self {
            Standard::Acm => {
                let misses = |fit: &Fit| {
                    fit.pricing_errors.iter().map(|own| own.rmse.powi(2)).sum::<f64>() / fit.pricing_errors.len() as f64
                };
                let mut best = fit(Estimator::acm(factors), whole);
                for more in factors + 1..=(whole.maturities().len() - 1).min(5) {
                    let is_better =
                        |own: &Fit| misses(own) < best.as_ref().map_or(f64::MAX, misses).max(GOOD_FIT.powi(2));
                    best = fit(Estimator::acm(more), whole).ok().filter(is_better).map_or(best, Ok);
                }
                best
            }
            Standard::Likelihood => fit(markov, few),
            Standard::BiasCorrected => {
                // Its factors are read off the yields of every date.
                let is_complete =
                    |&own: &f64| few.column(own).is_some_and(|j| few.yields().iter().all(|row| row[j].is_some()));
                let complete = Vec::from_iter(few.maturities().iter().copied().filter(is_complete));
                let panel = if complete.len() > factors { few.select(&complete)? } else { few.clone() };
                fit(
                    Estimator::discrete(&DiscreteModel { bias_correction: true, ..DiscreteModel::jsz(factors) }),
                    &panel,
                )
            }
            Standard::Surveys => fit(markov, surveyed),
            Standard::Inflation => fit(markov, indexed),
            Standard::LowerBound => {
                // On a smoothed curve the search can end on a ridge, which persistent errors take away. They are only the
                // second choice, since on a rough curve they can take over the yields themselves.
                let bounded = markov.lower_bound(LowerBound::Estimated);
                let persistent =
                    || fit(bounded.clone().errors(Errors::Persistent), few).ok().filter(|own| own.converged);
                fit(bounded.clone(), few).map(|own| if own.converged { own } else { persistent().unwrap_or(own) })
            }
            Standard::Forecast => {
                let shortest = few.yields()[few.dates().len() - 1].iter().flatten().next().copied();
                let floor =
                    floor.filter(|floor| shortest.is_some_and(|rate| rate < floor + NEAR_FLOOR)).map(LowerBound::Fixed);
                fit(floor.into_iter().fold(markov.preset(Preset::Forecast), Estimator::lower_bound), few)
            }
        };
        // Without what its search has learned, it gives the same results as its file.
        Ok(Fit { memory: Default::default(), ..found? })
    }
}
