//! How long a fit will take, roughly.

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
    /// The seconds of a search on one core of an ordinary machine, to within a factor of about three.
    fn expected_seconds(&self, panel: &Panel) -> f64 {
        let ((states, _), method, count) = (self.shape(), &self.method, panel.maturities().len() as f64);
        let shapes = if method.errors.is_some_and(Errors::persist) { 4 } else { 0 };
        let n = (states + self.history + panel.macro_names().len() + shapes) as f64;
        let steps = (panel.ticks()[panel.dates().len() - 1] + 1) as f64;
        let of_date = match panel.is_complete() && count <= 24.0 {
            _ if method.lower_bound.is_some() || self.observable == Some(Observable::Par) => {
                3e-6 + 3e-8 * n * (n + count)
            }
            true => 2e-9 * n * count,
            false => 1e-7 + 1.5e-9 * n.powi(3) + 5e-10 * n * count,
        };
        self.expected_evaluations(panel) * (2e-5 * n + 1e-6 * count + steps * of_date)
    }

    pub(in crate::estimate) fn expected_evaluations(&self, panel: &Panel) -> f64 {
        let ((states, factors), method, count) = (self.shape(), &self.method, panel.maturities().len() as f64);
        let kind = if method.short_memory { 2 } else { usize::from(method.is_regularised()) };
        let searched = if method.search.is_some() { 0 } else { states - factors.min(states) };
        let errors = if method.errors.is_some_and(Errors::is_diagonal) { (1.0 + count / 20.0).powf(1.5) } else { 1.0 };
        let shape = match &self.specification {
            Specification::Hjm(model, _) if searched == 0 && model.free_shape().is_none() => factors as f64,
            Specification::Discrete(model) => 1.0 + model.ma_rank.min(2) as f64,
            _ => 1.0 + 0.7 * self.history as f64,
        };
        let usual = match method.lower_bound {
            Some(_) => 2.5e3 * (1.0 + 5.0 * searched as f64),
            None => EVALUATIONS[kind][searched.min(3)] * 3f64.powi(searched.saturating_sub(3) as i32),
        };
        (usual * shape).max(EVALUATIONS_A_START * self.starts.unwrap_or(0) as f64 * (1 + 2 * searched) as f64) * errors
    }

    /// A sentence for the user if the fit of `panel` is likely to take more than half a minute here.
    pub fn notice(&self, panel: &Panel) -> Option<String> {
        let seconds = self.expected_seconds(panel) / rayon::current_num_threads().min(8) as f64;
        let time = crate::monitor::duration(seconds);
        (seconds > LONG && !matches!(self.specification, Specification::Acm(_))).then(|| {
            format!(
                "this fit of {} dates and {} maturities may take about {time}. To shorten it, use `--frequency monthly`, \
                 fewer --maturities or fewer --starts.",
                panel.dates().len(),
                panel.maturities().len()
            )
        })
    }
}
