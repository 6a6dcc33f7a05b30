//! The Kalman filter date by date, with the observations collapsed to the dimension of the state, and its gradient.
//!
//! With independent errors of precisions `W`, a date matters only through `G = Z' W Z`, which depends on its pattern of
//! missing cells, and through `Z' W y` and `y' W y` (Jungbacker and Koopman 2015). So the cost is linear in the series
//! and in the dates, whatever is missing. The gradient is the score of Koopman and Shephard (1992), from one pass of
//! the smoother.

use super::correction::{Belief, Correction, Motion, Trace, leading};
use super::{Dynamics, ErrorCovariance, Filtered, Means, Measurement, Observations, Prior, StateSpace};
use crate::numeric::{
    Mat, Products, Square, Var, add_multiple, by_size, column, dot, eye, from_columns, plus_multiple, size,
};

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
            add_multiple(&mut own.rows[j % 4], variance.recip(), &rows[j]);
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
                add_multiple(&mut sums[i % 2], gaps[i], &own.rows[i]);
                squares[i] += gaps[i] * gaps[i] * own.precisions[i];
            }
        }
        (plus_multiple(&sums[0], 1.0, &sums[1]), (squares[0] + squares[2]) + (squares[1] + squares[3]))
    }

    /// The log-likelihood, and the last belief.
    fn forward(&self, mut trace: Trace<(Correction<M>, Belief<M>)>) -> Option<(f64, Belief<M>)> {
        let (motion, intercept) = (&self.motion, self.inputs.intercept.as_slice());
        motion.transition.vectorized(
            #[inline(always)]
            || {
                let (mut belief, mut total) = (motion.prior.clone(), 0.0);
                for (t, &index) in self.data.steps.iter().enumerate() {
                    let (pattern, values) = (&self.patterns[index], self.data.values(t));
                    if t > 0 {
                        belief = motion.predicted(&belief);
                    }
                    let (observed, mut exact) = (&self.data.patterns[index][pattern.noisy..], None);
                    if !observed.is_empty() {
                        let mut series = observed.iter().map(|&j| (&self.rows[j], values[j] - intercept[j]));
                        total += exact.insert(Correction::exactly(&mut series, &mut belief, &motion.zero)).log_density;
                    }
                    let (collapsed, squares) = self.collapsed(values);
                    let score = plus_multiple(&collapsed, -1.0, &pattern.information.apply(&belief.mean));
                    let (damping, log_determinant) =
                        pattern.information.times(&belief.covariance).plus_identity().inverse_unchecked(motion.states);
                    belief.covariance = belief.covariance.times(&damping).plus_transpose(0.5);
                    let explained = dot(&belief.mean, &collapsed);
                    add_multiple(&mut belief.mean, 1.0, &belief.covariance.apply(&score));
                    let quadratic = squares - explained - dot(&belief.mean, &score);
                    let log_density = -0.5 * (pattern.constant + log_determinant + quadratic);
                    total += log_density;
                    match &mut trace {
                        Trace::Nothing => {}
                        Trace::Means(means, count) => means.extend_from_slice(&belief.mean.as_ref()[..*count]),
                        Trace::All(dates) => {
                            let (information, surprise) = (damping.times(&pattern.information), damping.apply(&score));
                            let mut own = Correction { damping, information, surprise, log_density };
                            if let Some(exact) = &exact {
                                own = exact.then(&own);
                            }
                            dates.push((own, belief.clone()));
                        }
                    }
                }
                total.is_finite().then_some((total, belief))
            },
        )
    }

    /// The log-likelihood, and its gradient in each of the [`Inputs`].
    fn gradient(&self) -> Option<(f64, [Mat; 8])> {
        let mut dates = Vec::with_capacity(self.data.steps.len());
        let value = self.forward(Trace::All(&mut dates))?.0;
        let Motion { states: n, transition, zero, .. } = &self.motion;
        // The slope and the curvature of the later dates' likelihood in the next prediction.
        let Belief { mean: mut slope, covariance: mut curvature } = zero.clone();
        let (mut shocks_bar, mut transition_bar, transposed) = (zero.clone(), zero.covariance.clone(), transition.t());
        // By pattern, the first and second moments of the smoothed state.
        let mut moments = vec![zero.clone(); self.patterns.len()];
        let mut sums = vec![Sums(std::array::from_fn(|_| zero.mean.clone()), [0.0; 4], [0.0; 4]); self.quartets.len()];
        transition.vectorized(
            #[inline(always)]
            || {
                for (t, (own, Belief { mean, covariance })) in dates.iter().enumerate().rev() {
                    let (pulled, pushed) = (transposed.apply(&slope), curvature.times(transition));
                    let (smoothed, spread) =
                        (plus_multiple(mean, 1.0, &covariance.apply(&pulled)), pushed.times(covariance));
                    add_multiple(&mut shocks_bar.mean, 1.0, &slope);
                    shocks_bar.covariance.add_outer(0.5, &slope, &slope);
                    shocks_bar.covariance.add(-0.5, &curvature);
                    transition_bar.add_outer(1.0, &slope, &smoothed);
                    transition_bar.add(-1.0, &spread);

                    let (bent, moments) = (transposed.times(&pushed), &mut moments[self.data.steps[t]]);
                    moments.covariance.add(1.0, covariance);
                    moments.covariance.add(-1.0, &covariance.times(&bent).times(covariance));
                    moments.covariance.add_outer(1.0, &smoothed, &smoothed);
                    add_multiple(&mut moments.mean, 1.0, &smoothed);
                    for ((own, sums), values) in
                        self.quartets.iter().zip(&mut sums).zip(self.data.values(t).as_chunks::<4>().0)
                    {
                        let gaps = own.gaps(values);
                        for i in 0..4 {
                            add_multiple(&mut sums.0[i], gaps[i], &smoothed);
                            (sums.1[i], sums.2[i]) = (sums.1[i] + gaps[i], sums.2[i] + gaps[i] * gaps[i]);
                        }
                    }
                    slope = plus_multiple(&own.surprise, 1.0, &own.damping.apply(&pulled));
                    curvature = own.damping.times(&bent).times_t(&own.damping).plus_transpose(0.5);
                    curvature.add(1.0, &own.information);
                }
            },
        );
        let [intercept_bar, loadings_bar, variances_bar] = self.of_measurement(&moments, &sums);
        let mut prior_bar = curvature.plus_transpose(-0.25);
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
                add_multiple(&mut fitted[j].0, sign, &moments.covariance.apply(&self.rows[j]));
                fitted[j].1 += sign * dot(&moments.mean, &self.rows[j]);
            }
        };
        for (pattern, moments) in self.patterns.iter().zip(moments) {
            include(&pattern.listed, if pattern.is_complement { -1.0 } else { 1.0 }, moments);
            if pattern.is_complement {
                shared.covariance.add(1.0, &moments.covariance);
                add_multiple(&mut shared.mean, 1.0, &moments.mean);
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
            let residual = squares[j % 4] - 2.0 * dot(row, &cross[j % 4]) + dot(row, with_state);
            variances[j] = 0.5 * weight * (weight * residual - self.data.counts[j] as f64);
        }
        [intercept, loadings, variances]
    }

    fn filtered(&self, states: usize) -> Option<Filtered> {
        let mut dates = Vec::with_capacity(self.data.steps.len());
        self.forward(Trace::All(&mut dates))?;
        Some(self.motion.filtered(&mut dates.into_iter(), states))
    }

    fn means(&self, states: usize) -> Option<Means> {
        let mut all = Vec::with_capacity(states * self.data.steps.len());
        let last = self.motion.leading(&self.forward(Trace::Means(&mut all, states))?.1.covariance, states);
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
