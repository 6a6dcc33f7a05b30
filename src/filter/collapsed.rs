//! The Kalman filter date by date, with the observations collapsed to the dimension of the state, and its gradient.
//!
//! With independent errors of precisions `W`, a date matters only through `G = Z' W Z`, which depends on its pattern of
//! missing cells, and through `Z' W y` and `y' W y` (Jungbacker and Koopman 2015). So the cost is linear in the series
//! and in the dates, whatever is missing. The gradient is the score of Koopman and Shephard (1992), from one pass of
//! the smoother.

use super::correction::{Belief, Correction, Motion, Trace, leading};
use super::{Dynamics, ErrorCovariance, Filtered, Means, Measurement, Observations, Prior, StateSpace};
use crate::numeric::{
    Determinant, Mat, Products, Square, Var, Vector, by_size, column, eye, from_columns, size, unrolled,
};

/// A variance has settled when a date changes it by no more than this share.
const SETTLED: f64 = 1e-15;

/// A state space whose errors are independent.
struct Inputs {
    dynamics: Dynamics,
    intercept: Var,
    loadings: Var,
    variances: Var,
    mean: Var,
    prior: Var,
}

/// The series that a pattern observes.
struct Pattern<M> {
    /// How many of them have errors. Those come first.
    noisy: usize,
    /// Sums over them are sums over `listed`, or if `is_complement` the sum over all series less that.
    listed: Vec<usize>,
    is_complement: bool,
    /// `G`.
    information: M,
    /// `Σ ln(2π variance)`.
    constant: f64,
}

/// Four series with errors. Those that fill up the last four have the precision zero.
struct Quartet<M: Square> {
    intercepts: [f64; 4],
    precisions: [f64; 4],
    /// Their rows of `W Z`.
    rows: [M::Vector; 4],
}

impl<M: Square> Quartet<M> {
    /// The values less the intercepts, and zero where they are missing.
    #[inline(always)]
    fn gaps(&self, values: &[f64; 4]) -> [f64; 4] {
        let mut gaps = [0.0; 4];
        for i in 0..4 {
            gaps[i] = if values[i].is_nan() { 0.0 } else { values[i] - self.intercepts[i] };
        }
        gaps
    }
}

/// Sums over the dates that observe a series: of its gap times the smoothed state, of its gap, and of the square of that.
#[derive(Clone)]
struct Sums<V>([V; 4], [f64; 4], [f64; 4]);

struct Pass<'a, M: Square> {
    inputs: &'a Inputs,
    data: &'a Observations,
    motion: Motion<M>,
    /// The loadings of each series.
    rows: Vec<M::Vector>,
    quartets: Vec<Quartet<M>>,
    patterns: Vec<Pattern<M>>,
}

impl<'a, M: Square> Pass<'a, M> {
    fn new(inputs: &'a Inputs, data: &'a Observations) -> Self {
        let (motion, variances) =
            (Motion::<M>::new(&inputs.dynamics, &inputs.mean, &inputs.prior), inputs.variances.as_slice());
        let (count, zero) = (variances.len(), &motion.zero);
        let rows: Vec<M::Vector> = inputs.loadings.t().as_slice().chunks_exact(motion.states).map(M::vector).collect();
        let (mut quartets, mut constants) = (Vec::new(), Vec::with_capacity(count));
        for (j, &variance) in variances.iter().enumerate() {
            if j % 4 == 0 {
                let rows = std::array::from_fn(|_| zero.mean.clone());
                quartets.push(Quartet::<M> { intercepts: [0.0; 4], precisions: [0.0; 4], rows });
            }
            let own = &mut quartets[j / 4];
            (own.intercepts[j % 4], own.precisions[j % 4]) = (inputs.intercept[j], variance.recip());
            own.rows[j % 4].add(variance.recip(), &rows[j]);
            let is_repeated = j > 0 && variance == variances[j - 1];
            constants.push(if is_repeated { constants[j - 1] } else { (std::f64::consts::TAU * variance).ln() });
        }
        let mut patterns: Vec<Pattern<M>> = Vec::with_capacity(data.patterns.len());
        for observed in &data.patterns {
            let noisy = observed.partition_point(|&j| j < count);
            // The first pattern holds every series.
            let whole = patterns.first().filter(|_| 2 * noisy > count);
            let (listed, sign) = (listed(&observed[..noisy], whole.map(|_| count)), whole.map_or(1.0, |_| -1.0));
            let mut information = whole.map_or(&zero.covariance, |own| &own.information).clone();
            let mut constant = whole.map_or(0.0, |own| own.constant);
            for &j in &listed {
                information.add_outer(sign, &quartets[j / 4].rows[j % 4], &rows[j]);
                constant += sign * constants[j];
            }
            patterns.push(Pattern { noisy, listed, is_complement: whole.is_some(), information, constant });
        }
        Pass { inputs, data, motion, rows, quartets, patterns }
    }

    /// `Z' W y` and `y' W y` of a date, where `y` is less the intercept.
    #[inline(always)]
    fn collapsed(&self, values: &[f64]) -> (M::Vector, f64) {
        let (mut sums, mut squares) = ([self.motion.zero.mean.clone(), self.motion.zero.mean.clone()], [0.0; 4]);
        for (own, values) in self.quartets.iter().zip(values.as_chunks::<4>().0) {
            let gaps = own.gaps(values);
            for i in 0..4 {
                sums[i % 2].add(gaps[i], &own.rows[i]);
                squares[i] += gaps[i] * gaps[i] * own.precisions[i];
            }
        }
        (sums[0].plus(1.0, &sums[1]), (squares[0] + squares[2]) + (squares[1] + squares[3]))
    }

    /// Zeros for each date, which a pass fills in.
    fn blank(&self) -> Vec<(Correction<M>, Belief<M>)> {
        let Belief { mean: surprise, covariance: damping } = self.motion.zero.clone();
        let own = Correction { information: damping.clone(), damping, surprise, log_density: 0.0 };
        vec![(own, self.motion.zero.clone()); self.data.steps.len()]
    }

    /// The log-likelihood, and the last belief.
    fn forward(&self, mut trace: Trace<(Correction<M>, Belief<M>)>) -> Option<(f64, Belief<M>)> {
        let (motion, intercept) = (&self.motion, self.inputs.intercept.as_slice());
        motion.transition.vectorized(
            #[inline(always)]
            || {
                // Rounding leaves a covariance a little unsymmetric. The update forgets that as it does any other error.
                let (mut determinant, mut variances, mut is_settled) =
                    (Determinant::ONE, vec![0.0; motion.states], false);
                let (mut belief, mut total, mut exact) = (motion.prior.clone(), 0.0, None);
                let (mut updated, mut damping, mut determinants) =
                    (motion.zero.clone(), motion.zero.covariance.clone(), Determinant::ONE);
                for (t, &index) in self.data.steps.iter().enumerate() {
                    let (pattern, values) = (&self.patterns[index], self.data.values(t));
                    let observed = &self.data.patterns[index][pattern.noisy..];
                    // Once the covariance of a pattern has stopped changing, so has all that follows from it.
                    let is_alike = t > 0 && index == self.data.steps[t - 1] && observed.is_empty();
                    is_settled &= is_alike;
                    if t > 0 {
                        belief.mean = motion.moved(&updated.mean);
                        if !is_settled {
                            motion.spread(&updated.covariance, &mut belief.covariance);
                            // The diagonal of a covariance shows whether it still moves.
                            let (entries, stride) = belief.covariance.entries();
                            is_settled = is_alike;
                            for (i, before) in variances.iter_mut().enumerate() {
                                let own = entries[i * (stride + 1)];
                                is_settled &= (own - std::mem::replace(before, own)).abs() <= SETTLED * own.abs();
                            }
                        }
                    }
                    if !observed.is_empty() {
                        let mut series = observed.iter().map(|&j| (&self.rows[j], values[j] - intercept[j]));
                        total += exact.insert(Correction::exactly(&mut series, &mut belief, &motion.zero)).log_density;
                    }
                    let (collapsed, squares) = self.collapsed(values);
                    let score = collapsed.plus(-1.0, &pattern.information.apply(&belief.mean));
                    if !is_settled {
                        damping.multiply(false, &pattern.information, &belief.covariance);
                        damping.add_identity(1.0);
                        determinant = damping.invert(motion.states);
                        updated.covariance.multiply(false, &belief.covariance, &damping);
                    }
                    updated.mean = belief.mean.plus(1.0, &updated.covariance.apply(&score));
                    let quadratic = squares - belief.mean.dot(&collapsed) - updated.mean.dot(&score);
                    total -= 0.5 * (pattern.constant + quadratic);
                    determinants.join(&determinant);
                    match &mut trace {
                        Trace::Nothing => {}
                        Trace::Means(means, count) => means.extend_from_slice(&updated.mean.as_ref()[..*count]),
                        Trace::All(dates) => {
                            let (own, kept) = &mut dates[t];
                            own.information.multiply(false, &damping, &pattern.information);
                            own.surprise = damping.apply(&score);
                            own.log_density = -0.5 * (pattern.constant + determinant.logarithm() + quadratic);
                            own.damping.add(1.0, &damping);
                            kept.covariance.add(1.0, &updated.covariance);
                            kept.mean = updated.mean.clone();
                            if let Some(exact) = exact.as_ref().filter(|_| !observed.is_empty()) {
                                *own = exact.then(own);
                            }
                        }
                    }
                }
                Some((total - 0.5 * determinants.logarithm(), updated)).filter(|own| own.0.is_finite())
            },
        )
    }

    /// The log-likelihood, and its gradient in each of the [`Inputs`].
    fn gradient(&self) -> Option<(f64, [Mat; 8])> {
        let mut dates = self.blank();
        let value = self.forward(Trace::All(&mut dates))?.0;
        let Motion { states: n, transition, zero, .. } = &self.motion;
        // The slope and the second derivative of the later dates' likelihood in the next prediction.
        let Belief { mean: mut slope, covariance: mut curvature } = zero.clone();
        let (mut shocks_bar, mut transition_bar, transposed) = (zero.clone(), zero.covariance.clone(), transition.t());
        // By pattern, the first and second moments of the smoothed state.
        let mut moments = vec![zero.clone(); self.patterns.len()];
        let mut sums = vec![Sums(std::array::from_fn(|_| zero.mean.clone()), [0.0; 4], [0.0; 4]); self.quartets.len()];
        transition.vectorized(
            #[inline(always)]
            || {
                for (t, (own, Belief { mean, covariance })) in dates.iter().enumerate().rev() {
                    let pulled = transposed.apply(&slope);
                    let (smoothed, pushed) = (mean.plus(1.0, &covariance.apply(&pulled)), curvature.times(transition));
                    shocks_bar.mean.add(1.0, &slope);
                    shocks_bar.covariance.add_outer(0.5, &slope, &slope);
                    shocks_bar.covariance.add(0.5, &curvature);
                    transition_bar.add_outer(1.0, &slope, &smoothed);
                    transition_bar.multiply(true, &pushed, covariance);

                    let (bent, moments) = (transposed.times(&pushed), &mut moments[self.data.steps[t]]);
                    let mut kept = covariance.times(&bent);
                    kept.add_identity(1.0);
                    moments.covariance.multiply(true, &kept, covariance);
                    moments.covariance.add_outer(1.0, &smoothed, &smoothed);
                    moments.mean.add(1.0, &smoothed);
                    for ((own, sums), values) in
                        self.quartets.iter().zip(&mut sums).zip(self.data.values(t).as_chunks::<4>().0)
                    {
                        let gaps = own.gaps(values);
                        unrolled!(i < 4 => {
                            sums.0[i].add(gaps[i], &smoothed);
                            (sums.1[i], sums.2[i]) = (sums.1[i] + gaps[i], sums.2[i] + gaps[i] * gaps[i]);
                        });
                    }
                    slope = own.surprise.plus(1.0, &own.damping.apply(&pulled));
                    curvature.multiply_t(false, &own.damping.times(&bent), &own.damping);
                    curvature.add(-1.0, &own.information);
                }
            },
        );
        let [intercept_bar, loadings_bar, variances_bar] = self.of_measurement(&moments, &sums);
        let mut prior_bar = curvature.plus_transpose(0.25);
        prior_bar.add_outer(0.5, &slope, &slope);
        let [drift_bar, mean_bar] = [&shocks_bar.mean, &slope].map(|vector| leading(vector.as_ref(), *n));
        let [transition_bar, shocks_bar, prior_bar] =
            [&transition_bar, &shocks_bar.covariance.plus_transpose(0.5), &prior_bar].map(|matrix| matrix.store(*n));
        let gradient =
            [drift_bar, transition_bar, shocks_bar, intercept_bar, loadings_bar, variances_bar, mean_bar, prior_bar];
        gradient.iter().map(size).sum::<f64>().is_finite().then_some((value, gradient))
    }

    /// The gradient in the intercept, the loadings and the variances.
    fn of_measurement(&self, moments: &[Belief<M>], sums: &[Sums<M::Vector>]) -> [Mat; 3] {
        let (n, count, zero) = (self.motion.states, self.inputs.variances.len(), &self.motion.zero);
        // For each series, the sums of the fitted value times the state and of that value, over the dates that observe it.
        let (mut shared, mut fitted) = (zero.clone(), vec![(zero.mean.clone(), 0.0); count]);
        let mut include = |series: &[usize], sign: f64, moments: &Belief<M>| {
            for &j in series {
                fitted[j].0.add(sign, &moments.covariance.apply(&self.rows[j]));
                fitted[j].1 += sign * moments.mean.dot(&self.rows[j]);
            }
        };
        for (pattern, moments) in self.patterns.iter().zip(moments) {
            include(&pattern.listed, if pattern.is_complement { -1.0 } else { 1.0 }, moments);
            if pattern.is_complement {
                shared.covariance.add(1.0, &moments.covariance);
                shared.mean.add(1.0, &moments.mean);
            }
        }
        include(&self.patterns[0].listed, 1.0, &shared);
        let [mut intercept, mut loadings, mut variances] =
            [(self.rows.len(), 1), (self.rows.len(), n), (count, 1)].map(|shape| Mat::zeros(shape.0, shape.1));
        for (j, (with_state, fitted)) in fitted.iter().enumerate() {
            let (weight, Sums(cross, gaps, squares), row) =
                (self.inputs.variances[j].recip(), &sums[j / 4], &self.rows[j]);
            intercept[j] = weight * (gaps[j % 4] - fitted);
            (0..n).for_each(|k| loadings[(j, k)] = weight * (cross[j % 4].as_ref()[k] - with_state.as_ref()[k]));
            let residual = squares[j % 4] - 2.0 * row.dot(&cross[j % 4]) + row.dot(with_state);
            variances[j] = 0.5 * weight * (weight * residual - self.data.counts[j] as f64);
        }
        [intercept, loadings, variances]
    }

    fn filtered(&self, states: usize) -> Option<Filtered> {
        let mut dates = self.blank();
        self.forward(Trace::All(&mut dates))?;
        Some(self.motion.filtered(&mut dates.into_iter(), states))
    }

    fn means(&self, states: usize) -> Option<Means> {
        let mut all = Vec::with_capacity(states * self.data.steps.len());
        let last = self
            .motion
            .leading(&self.forward(Trace::Means(&mut all, states))?.1.covariance.plus_transpose(0.5), states);
        Some(Means { all: from_columns(states, self.data.steps.len(), all), last })
    }
}

/// The series that are `observed`, or else the others among so many.
fn listed(observed: &[usize], among: Option<usize>) -> Vec<usize> {
    let mut next = observed.iter().peekable();
    among.map_or_else(|| observed.to_vec(), |count| (0..count).filter(|j| next.next_if_eq(&j).is_none()).collect())
}

impl StateSpace {
    pub(super) fn can_collapse(&self) -> bool {
        self.prior.covariance.is_some() && matches!(self.measurement.noise, ErrorCovariance::Diagonal { .. })
    }

    /// What `exact` takes off the errors becomes white noise states of variance −1. The filter's algebra holds for them,
    /// since each innovation keeps its positive covariance.
    fn with_independent_errors(&self) -> Option<Inputs> {
        let Measurement { intercept, mut loadings, noise } = self.measurement.clone();
        let ErrorCovariance::Diagonal { variances, exact } = noise else { return None };
        let (mut dynamics, mut prior) = (self.dynamics.clone(), self.prior.clone());
        if let Some(exact) = exact {
            let (m, covariance) = (exact.ncols(), Var::from(-eye(exact.ncols())));
            (loadings, prior) =
                (loadings.beside(&exact.placed((0, 0), (intercept.len(), m))), prior.followed_by(&covariance));
            dynamics =
                dynamics.followed_by(&Dynamics { drift: Var::zeros(m, 1), matrix: Var::zeros(m, m), covariance });
        }
        let Prior { mean, covariance } = prior;
        Some(Inputs { dynamics, intercept, loadings, variances, mean, prior: covariance? })
    }

    pub(super) fn collapsed_likelihood(&self, data: &Observations) -> Option<Var> {
        let inputs = self.with_independent_errors()?;
        let Inputs { dynamics: Dynamics { drift, matrix, covariance }, intercept, loadings, variances, mean, prior } =
            &inputs;
        let all = [drift, matrix, covariance, intercept, loadings, variances, mean, prior];
        if !all.iter().any(|own| own.is_tracked()) {
            return Some(Var::scalar(
                by_size!(mean.len(), M => Pass::<M>::new(&inputs, data).forward(Trace::Nothing)?.0),
            ));
        }
        let (value, gradient) = by_size!(mean.len(), M => Pass::<M>::new(&inputs, data).gradient())?;
        Some(Var::derived(all, column([value]), |weight| gradient.map(|part| part * weight[0])))
    }

    pub(super) fn filter_collapsed(&self, data: &Observations) -> Option<Filtered> {
        let inputs = self.with_independent_errors()?;
        by_size!(inputs.mean.len(), M => Pass::<M>::new(&inputs, data).filtered(self.dynamics.states()))
    }

    pub(super) fn collapsed_means(&self, data: &Observations) -> Option<Means> {
        let inputs = self.with_independent_errors()?;
        by_size!(inputs.mean.len(), M => Pass::<M>::new(&inputs, data).means(self.dynamics.states()))
    }
}
