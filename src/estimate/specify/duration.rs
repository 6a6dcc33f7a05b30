//! How long a fit will take, roughly.

use super::estimator::{Estimator, Specification};
use crate::data::Panel;
use crate::model::{Errors, Observable};

/// A fit is announced as long from this many seconds.
const LONG: f64 = 30.0;
/// The evaluations of a search with up to three history states: by plain maximum likelihood, regularised, and with short
/// memory too.
const EVALUATIONS: [[f64; 4]; 3] = [[3e3, 2e4, 1e5, 3e5], [4e3, 1e4, 4e4, 1e5], [4e3, 6e3, 1e4, 2e4]];

impl Estimator {
    /// The seconds of a search on one core of an ordinary machine, to within a factor of about three.
    fn expected_seconds(&self, panel: &Panel) -> f64 {
        let ((states, _), method, count) = (self.shape(), &self.method, panel.maturities().len() as f64);
        let shapes = if method.errors.is_some_and(Errors::persist) { 4 } else { 0 };
        let n = (states + self.history + panel.macro_names().len() + shapes) as f64;
        let steps = (panel.ticks()[panel.dates().len() - 1] + 1) as f64;
        let of_date = match panel.is_complete() && count <= 24.0 {
            _ if method.lower_bound.is_some() || self.observable == Some(Observable::Par) => {
                1e-5 + 1e-7 * n * (n + count)
            }
            true => 2e-9 * n * count,
            false => 2e-7 + 2e-9 * n.powi(3) + 1e-9 * n * count,
        };
        self.expected_evaluations(panel) * (2e-5 * n + 1e-6 * count + steps * of_date)
    }

    pub(in crate::estimate) fn expected_evaluations(&self, panel: &Panel) -> f64 {
        let ((states, factors), method, count) = (self.shape(), &self.method, panel.maturities().len() as f64);
        let kind = if method.short_memory { 2 } else { usize::from(method.is_regularised()) };
        let searched =
            if method.search.is_some() || method.lower_bound.is_some() { 0 } else { states - factors.min(states) };
        let errors = if method.errors.is_some_and(Errors::is_diagonal) { (1.0 + count / 20.0).powf(1.5) } else { 1.0 };
        EVALUATIONS[kind][searched.min(3)] * 3f64.powi(searched.saturating_sub(3) as i32) * errors
    }

    /// A sentence for the user if the fit of `panel` is likely to take more than half a minute here.
    pub fn notice(&self, panel: &Panel) -> Option<String> {
        let seconds = self.expected_seconds(panel) / rayon::current_num_threads().min(8) as f64;
        let time = crate::monitor::duration(seconds);
        (seconds > LONG && self.starts.is_none() && !matches!(self.specification, Specification::Acm(_))).then(|| {
            format!(
                "this fit of {} dates and {} maturities may take about {time}. To shorten it, use `--frequency monthly`, \
                 fewer --maturities or fewer --starts.",
                panel.dates().len(),
                panel.maturities().len()
            )
        })
    }
}
