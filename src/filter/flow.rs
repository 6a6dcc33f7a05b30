//! One exact step of continuous-time dynamics, by a series over a short step and then doubling.
//!
//! No root is divided by, so zero, merging and fast roots are all computed to rounding error.

use super::doubling::{Pairs, Stages, up_to};
use crate::numeric::{Mat, Square, Vector, by_size, from_columns, is_finite};

/// Takes the adjoints of the three results to those of the three inputs.
pub(super) type Backward = Box<dyn FnOnce([Mat; 3]) -> [Mat; 3]>;

/// `∫₀ᵗ e^{A s} drift ds`, `e^{A t}` and `∫₀ᵗ e^{A s} Σ e^{A' s} ds`. `None` if `A t` is huge or not finite.
pub(super) fn flow(drift: &Mat, a: &Mat, sigma: Option<&Mat>, time: f64) -> Option<([Mat; 3], Backward)> {
    let n = a.nrows();
    let norms = a.as_slice().chunks_exact(n).map(|column| column.iter().map(|v| v.abs()).sum::<f64>());
    let reach = norms.fold(0.0, |most, norm| if norm < most { most } else { norm }) * time * 32.0;
    let halvings = (reach < 1e13 && is_finite(a)).then(|| (reach.max(7.0) as u64 + 1).next_power_of_two().ilog2())?;
    let step = time / (1u64 << halvings) as f64;
    Some(by_size!(n, M => Flow::<M>::new(drift, a, sigma, step, halvings).finished(n)))
}

/// With the norm of `A` times the step at most 1/32, the series reach rounding error with these `1/k!`.
const FACTORS: [f64; 9] =
    [1.0, 1.0, 1.0 / 2.0, 1.0 / 6.0, 1.0 / 24.0, 1.0 / 120.0, 1.0 / 720.0, 1.0 / 5040.0, 1.0 / 40320.0];
const TERMS: usize = FACTORS.len() - 2;

struct Flow<M: Square> {
    step: f64,
    /// `A` times the step.
    scaled: M,
    /// The partial sums of Horner's rule, from the highest power on.
    partial: Pairs<M>,
    drifts: Vec<M::Vector>,
    stages: Stages<M>,
}

impl<M: Square> Flow<M> {
    fn new(drift: &Mat, a: &Mat, sigma: Option<&Mat>, step: f64, halvings: u32) -> Box<Self> {
        let (scaled, source) = (M::load(a).scaled(step), sigma.map(M::load));
        let mut partial = Pairs::zeros(&scaled, source.is_some(), TERMS + 1);
        let Pairs { transitions, covariances } = &mut partial;
        let (drift, mut drifts) = (M::vector(drift.as_slice()), Vec::with_capacity(TERMS + 1));
        for term in 0..=TERMS {
            let earlier = drifts.last().map_or_else(|| drift.plus(-1.0, &drift), |own| scaled.apply(own));
            drifts.push(earlier.plus(step * FACTORS[TERMS + 1 - term], &drift));
            if let Some((done, next)) = term.checked_sub(1).and_then(|last| up_to(transitions, last)) {
                next.multiply(false, &scaled, &done[term - 1]);
            }
            transitions[term].add_identity(FACTORS[TERMS - term]);
            if let Some((done, next)) = term.checked_sub(1).and_then(|last| up_to(covariances, last)) {
                next.add(1.0, &scaled.times(&done[term - 1]).plus_transpose(1.0));
            }
            source.iter().for_each(|source| covariances[term].add(step * FACTORS[TERMS + 1 - term], source));
        }
        let stages = Stages::new(&transitions[TERMS], covariances.last(), drifts.last(), 1 << halvings);
        Box::new(Flow { step, scaled, partial, drifts, stages })
    }

    fn finished(self: Box<Self>, n: usize) -> ([Mat; 3], Backward) {
        let (transition, covariance) = self.stages.result(n);
        let drift = from_columns(n, 1, self.stages.drifts[self.stages.drifts.len() - 1].as_ref()[..n].to_vec());
        ([drift, transition, covariance], Box::new(move |bars| self.backward(&bars)))
    }

    fn backward(&self, [drift_bar, transition_bar, covariance_bar]: &[Mat; 3]) -> [Mat; 3] {
        let (n, mut drift_bar) = (transition_bar.nrows(), M::vector(drift_bar.as_slice()));
        let [own, covariance_bar] = &mut self.stages.backward(transition_bar, covariance_bar, Some(&mut drift_bar));
        let mut of_drift = drift_bar.plus(-1.0, &drift_bar);
        let (transposed, mut spare) = (self.scaled.t(), self.scaled.scaled(0.0));
        let [mut scaled_bar, mut of_covariances, mut source_bar] = [spare.clone(), spare.clone(), spare.clone()];
        let (mut bar, mut next) = (own, &mut spare);
        for term in (0..TERMS).rev() {
            scaled_bar.multiply_t(true, bar, &self.partial.transitions[term]);
            next.multiply(false, &transposed, bar);
            scaled_bar.add_outer(1.0, &drift_bar, &self.drifts[term]);
            of_drift.add(self.step * FACTORS[TERMS - term], &drift_bar);
            drift_bar = transposed.apply(&drift_bar);
            if let Some(covariance) = self.partial.covariances.get(term) {
                source_bar.add(FACTORS[TERMS - term], covariance_bar);
                of_covariances.multiply(true, covariance_bar, covariance);
                bar.multiply(false, &transposed, covariance_bar);
                *covariance_bar = bar.plus_transpose(1.0);
            }
            std::mem::swap(&mut bar, &mut next);
        }
        source_bar.add(FACTORS[TERMS + 1] * f64::from(!self.partial.covariances.is_empty()), covariance_bar);
        scaled_bar.add(2.0, &of_covariances);
        of_drift.add(self.step * FACTORS[TERMS + 1], &drift_bar);
        [
            from_columns(n, 1, of_drift.as_ref()[..n].to_vec()),
            scaled_bar.scaled(self.step).store(n),
            source_bar.scaled(self.step).store(n),
        ]
    }
}
