//! How long a fit will take, roughly.

use super::checks::MOST_STARTS;
use super::estimator::{Estimator, Specification};
use crate::data::Panel;
use crate::model::{Errors, Observable};

/// A fit is announced as long from this many seconds.
const LONG: f64 = 30.0;
/// The evaluations of a search with up to three history states: by plain maximum likelihood, regularised, and with short
/// memory too.
const EVALUATIONS: [[f64; 4]; 3] = [[1.5e3, 1.2e4, 7e4, 2.2e5], [2e3, 7e3, 2.5e4, 8e4], [2e3, 3.5e3, 4.5e3, 6e3]];

/// The least for each start that is asked for.
const EVALUATIONS_A_START: f64 = 110.0;

impl Estimator {
    /// The nanoseconds of one evaluation on an ordinary machine. They weigh the simpler searches that give starts.
    pub(in crate::estimate) fn evaluation_cost(&self, panel: &Panel) -> f64 {
        let ((states, _), method, count) = (self.shape(), &self.method, panel.maturities().len() as f64);
        let shapes = if method.errors.is_some_and(Errors::persist) { 4 } else { 0 };
        let n = (states + self.history + panel.macro_names().len() + shapes) as f64;
        let steps = (panel.ticks()[panel.dates().len() - 1] + 1) as f64;
        let flows = panel.cross_sections().flat_map(|own| &own.bonds).map(|own| own.flows.len()).sum::<usize>() as f64;
        let of_date = match panel.is_complete() && count <= 24.0 {
            _ if flows > 0.0 && self.observable.is_none() => (1.0 + n / 4.0).floor() * (1e-5 + 1e-8 * flows / steps),
            _ if method.lower_bound.is_some() || self.observable == Some(Observable::Par) => {
                5e-6 + 8e-8 * n * (n + count)
            }
            true => 2e-9 * n * count,
            false => 1e-7 + 1.5e-9 * n.powi(3) + 5e-10 * n * count,
        };
        1e9 * (1.2e-5 * n + 5e-7 * count + steps * of_date)
    }

    /// Those of a search on one core, to within a factor of about three.
    pub(in crate::estimate) fn expected_cost(&self, panel: &Panel) -> f64 {
        let ((states, factors), method, count) = (self.shape(), &self.method, panel.maturities().len() as f64);
        let kind = if method.short_memory { 2 } else { usize::from(method.is_regularised()) };
        let is_discrete = !matches!(self.specification, Specification::Hjm(..));
        let searched = if method.search.is_some() || is_discrete { 0 } else { states - factors.min(states) };
        let errors = if method.errors.is_some_and(Errors::is_diagonal) { (1.0 + count / 20.0).powf(1.5) } else { 1.0 };
        let shape = match &self.specification {
            Specification::Hjm(model, _) if searched == 0 && model.free_shape().is_none() => factors as f64,
            Specification::Discrete(model) => 1.0 + model.ma_rank.min(2) as f64,
            _ => 1.0 + 0.7 * self.history as f64,
        };
        let usual = match method.lower_bound {
            Some(_) => 1e3 * (1.0 + 4.0 * searched as f64) * if kind > 0 { 2.0 } else { 1.0 },
            None => EVALUATIONS[kind][searched.min(3)] * 2f64.powi(searched.saturating_sub(3) as i32),
        };
        // With persistent errors or a prior, a long sample takes more steps.
        let sharpness = if kind > 0 { (panel.dates().len() as f64 / 600.0).max(1.0).sqrt() } else { 1.0 };
        self.evaluation_cost(panel)
            * sharpness
            * (usual * shape).max(EVALUATIONS_A_START * self.starts.unwrap_or(0) as f64 * (1 + 2 * searched) as f64)
            * errors
    }

    /// A sentence for the user if the fit of `panel` is likely to take more than half a minute here.
    pub fn notice(&self, panel: &Panel) -> Option<String> {
        let seconds = 1e-9 * self.expected_cost(panel) / rayon::current_num_threads().min(8) as f64;
        let time = crate::monitor::duration(seconds);
        let is_possible = self.starts.is_none_or(|count| count <= MOST_STARTS);
        let monthly = if panel.frequency().step() < 0.08 { "`--frequency monthly`, " } else { "" };
        (seconds > LONG && is_possible && !matches!(self.specification, Specification::Acm(_))).then(|| {
            format!(
                "this fit of {} dates and {} maturities may take about {time}. To shorten it, use {monthly}fewer --maturities, fewer --starts or a smaller model.",
                panel.dates().len(),
                panel.maturities().len()
            )
        })
    }
}
