//! The Kalman filter date by date, with the observations collapsed to the dimension of the state, and its gradient.
//!
//! With independent errors of precisions `W`, a date matters only through `G = Z' W Z`, which depends on its pattern of
//! missing cells, and through `Z' W y` and `y' W y` (Jungbacker and Koopman 2015). So the cost is linear in the series
//! and in the dates, whatever is missing. The gradient is the score of Koopman and Shephard (1992), from one pass of
//! the smoother.

use std::rc::Rc;

use super::smoother::{Step, Update};
use super::{Dynamics, ErrorCovariance, Filtered, Measurement, Observations, StateSpace};
use crate::numeric::{Mat, Products, Square, Var, add_multiple, block, by_size, column, dot, eye, from_columns, size};

/// The numbers of a state space whose errors are independent.
struct Inputs<'a> {
    drift: &'a Mat,
    transition: &'a Mat,
    covariance: &'a Mat,
    intercept: &'a Mat,
    loadings: &'a Mat,
    variances: &'a Mat,
    mean: &'a Mat,
    prior: &'a Mat,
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

/// One update. With `P` the predicted covariance and `F` that of the innovation `v`:
struct Date<M: Square> {
    /// `I − Z' F⁻¹ Z P`.
    damping: M,
    /// `Z' F⁻¹ Z` and `Z' F⁻¹ v`.
    information: M,
    surprise: M::Vector,
    /// The state given this date.
    mean: M::Vector,
    covariance: M,
    log_density: f64,
}

struct Pass<'a, M: Square> {
    inputs: &'a Inputs<'a>,
    data: &'a Observations,
    /// The loadings of each series, and the precision of its error.
    rows: Vec<M::Vector>,
    precisions: Vec<f64>,
    patterns: Vec<Pattern<M>>,
    zero: (M, M::Vector),
}

impl<'a, M: Square> Pass<'a, M> {
    fn new(inputs: &'a Inputs, data: &'a Observations) -> Self {
        let (n, count) = (inputs.mean.len(), inputs.variances.len());
        let rows: Vec<M::Vector> = inputs.loadings.t().as_slice().chunks_exact(n).map(M::vector).collect();
        let precisions: Vec<f64> = inputs.variances.iter().map(|variance| variance.recip()).collect();
        let constants: Vec<f64> = inputs.variances.iter().map(|v| (std::f64::consts::TAU * v).ln()).collect();
        let zero = (M::load(&Mat::zeros(n, n)), M::vector(&vec![0.0; n]));
        let summed = |(mut information, mut constant): (M, f64), sign: f64, series: &[usize]| {
            for &j in series {
                information.add_outer(sign * precisions[j], &rows[j], &rows[j]);
                constant += sign * constants[j];
            }
            (information, constant)
        };
        let whole = summed((zero.0.clone(), 0.0), 1.0, &data.patterns[0][..count]);
        let pattern = |observed: &Vec<usize>| {
            let noisy = observed.partition_point(|&j| j < count);
            let (is_complement, mut next) = (2 * noisy > count, observed[..noisy].iter().peekable());
            let listed: Vec<usize> = match is_complement {
                true => (0..count).filter(|j| next.next_if_eq(&j).is_none()).collect(),
                false => next.copied().collect(),
            };
            let (information, constant) = match is_complement {
                true => summed(whole.clone(), -1.0, &listed),
                false => summed((zero.0.clone(), 0.0), 1.0, &listed),
            };
            Pattern { noisy, listed, is_complement, information, constant }
        };
        let patterns = data.patterns.iter().map(pattern).collect();
        Pass { inputs, data, rows, precisions, patterns, zero }
    }

    /// Updates on the series without errors, one at a time.
    fn exact_update(&self, observed: &[usize], values: &[f64], mean: &M::Vector, covariance: &M) -> Date<M> {
        let (damping, information, surprise) =
            (self.zero.0.clone().plus_identity(), self.zero.0.clone(), self.zero.1.clone());
        let mut date = Date {
            damping,
            information,
            surprise,
            mean: mean.clone(),
            covariance: covariance.clone(),
            log_density: 0.0,
        };
        for (&j, value) in observed.iter().zip(values) {
            let (row, gain) = (&self.rows[j], date.covariance.apply(&self.rows[j]));
            let (variance, error) = (dot(row, &gain), value - self.inputs.intercept[j] - dot(row, &date.mean));
            let damped = date.damping.apply(row);
            add_multiple(&mut date.surprise, error / variance, &damped);
            date.information.add_outer(1.0 / variance, &damped, &damped);
            date.damping.add_outer(-1.0 / variance, &damped, &gain);
            add_multiple(&mut date.mean, error / variance, &gain);
            date.covariance.add_outer(-1.0 / variance, &gain, &gain);
            date.log_density -= 0.5 * ((std::f64::consts::TAU * variance).ln() + error * error / variance);
        }
        date
    }

    /// Filters every date. If `keep` is given, it receives each prediction and its update.
    #[allow(clippy::type_complexity)]
    fn forward(&self, mut keep: Option<&mut dyn FnMut(&M::Vector, &M, Date<M>)>) -> Option<f64> {
        let Inputs { drift, transition, covariance: shocks, intercept, mean, prior, .. } = self.inputs;
        let (n, intercept, drift) = (mean.len(), intercept.as_slice(), M::vector(drift.as_slice()));
        let (transition, shocks) = (M::load(transition), M::load(shocks));
        let (mut predicted, mut spread, mut total) = (M::vector(mean.as_slice()), M::load(prior), 0.0);
        for (index, values) in &self.data.steps {
            let (pattern, observed, values) = (&self.patterns[*index], &self.data.patterns[*index], values.as_slice());
            let exact = (pattern.noisy < observed.len())
                .then(|| self.exact_update(&observed[pattern.noisy..], &values[pattern.noisy..], &predicted, &spread));
            let (before, uncertainty) = exact.as_ref().map_or((&predicted, &spread), |d| (&d.mean, &d.covariance));

            let (mut collapsed, mut squares) = (self.zero.1.clone(), 0.0);
            for (&j, value) in observed[..pattern.noisy].iter().zip(values) {
                let gap = value - intercept[j];
                add_multiple(&mut collapsed, gap * self.precisions[j], &self.rows[j]);
                squares += gap * gap * self.precisions[j];
            }
            let mut score = collapsed.clone();
            add_multiple(&mut score, -1.0, &pattern.information.apply(before));
            let (damping, log_determinant) = pattern.information.times(uncertainty).plus_identity().inverse(n)?;
            let covariance = uncertainty.times(&damping).plus_transpose(0.5);
            let (shift, mut mean) = (covariance.apply(&score), before.clone());
            add_multiple(&mut mean, 1.0, &shift);
            let quadratic = squares - dot(before, &collapsed) - dot(&mean, &score);
            let log_density = exact.as_ref().map_or(0.0, |date| date.log_density)
                - 0.5 * (pattern.constant + log_determinant + quadratic);
            total += log_density;

            let (mut next, mut next_spread) = (transition.apply(&mean), transition.sandwich(&covariance));
            add_multiple(&mut next, 1.0, &drift);
            next_spread.add(1.0, &shocks);
            if let Some(keep) = &mut keep {
                let (information, surprise) = (damping.times(&pattern.information), damping.apply(&score));
                let mut date = Date { damping, information, surprise, mean, covariance, log_density };
                if let Some(first) = exact {
                    (date.information, date.surprise) =
                        (first.damping.sandwich(&date.information), first.damping.apply(&date.surprise));
                    date.information.add(1.0, &first.information);
                    add_multiple(&mut date.surprise, 1.0, &first.surprise);
                    date.damping = first.damping.times(&date.damping);
                }
                keep(&predicted, &spread, date);
            }
            (predicted, spread) = (next, next_spread);
        }
        total.is_finite().then_some(total)
    }

    /// The log-likelihood, and its gradient in each of the [`Inputs`].
    fn gradient(&self) -> Option<(f64, [Mat; 8])> {
        let mut dates = Vec::with_capacity(self.data.steps.len());
        let value = self.forward(Some(&mut |_, _, date| dates.push(date)))?;
        let (n, count, intercept) = (self.inputs.mean.len(), self.precisions.len(), self.inputs.intercept.as_slice());
        let transition = M::load(self.inputs.transition);
        let (transposed, zero) = (transition.t(), &self.zero);
        // The slope and the curvature of the later dates' likelihood in the next prediction.
        let (mut slope, mut curvature) = (zero.1.clone(), zero.0.clone());
        let (mut drift_bar, mut transition_bar, mut shocks_bar) = (zero.1.clone(), zero.0.clone(), zero.0.clone());
        // By pattern, the moments of the smoothed state. By series, those of the observation and with the state.
        let mut moments = vec![zero.clone(); self.patterns.len()];
        let (mut cross, mut own) = (vec![zero.1.clone(); count], vec![[0.0; 3]; count]);
        for (date, (index, values)) in dates.iter().zip(&self.data.steps).rev() {
            let (pulled, pushed) = (transposed.apply(&slope), curvature.times(&transition));
            let (mut smoothed, bent) = (date.mean.clone(), transposed.times(&pushed));
            add_multiple(&mut smoothed, 1.0, &date.covariance.apply(&pulled));
            add_multiple(&mut drift_bar, 1.0, &slope);
            transition_bar.add_outer(1.0, &slope, &smoothed);
            transition_bar.add(-1.0, &pushed.times(&date.covariance));
            shocks_bar.add_outer(0.5, &slope, &slope);
            shocks_bar.add(-0.5, &curvature);

            let (second, first) = &mut moments[*index];
            second.add(1.0, &date.covariance);
            second.add(-1.0, &date.covariance.sandwich(&bent));
            second.add_outer(1.0, &smoothed, &smoothed);
            add_multiple(first, 1.0, &smoothed);
            for (&j, value) in self.data.patterns[*index][..self.patterns[*index].noisy].iter().zip(values.as_slice()) {
                let gap = value - intercept[j];
                add_multiple(&mut cross[j], gap, &smoothed);
                own[j] = [own[j][0] + 1.0, own[j][1] + gap, own[j][2] + gap * gap];
            }
            (slope, curvature) = (date.damping.apply(&pulled), date.damping.sandwich(&bent).plus_transpose(0.5));
            add_multiple(&mut slope, 1.0, &date.surprise);
            curvature.add(1.0, &date.information);
        }

        // For each series, the sums of the fitted value and of that times the state, over the dates that observe it.
        let (mut shared, mut fitted) = (zero.clone(), vec![(zero.1.clone(), 0.0); count]);
        let mut include = |j: usize, sign: f64, (second, first): &(M, M::Vector)| {
            add_multiple(&mut fitted[j].0, sign, &second.apply(&self.rows[j]));
            fitted[j].1 += sign * dot(first, &self.rows[j]);
        };
        for (pattern, moments) in self.patterns.iter().zip(&moments) {
            pattern.listed.iter().for_each(|&j| include(j, if pattern.is_complement { -1.0 } else { 1.0 }, moments));
            if pattern.is_complement {
                shared.0.add(1.0, &moments.0);
                add_multiple(&mut shared.1, 1.0, &moments.1);
            }
        }
        (0..count).for_each(|j| include(j, 1.0, &shared));
        let (mut intercept_bar, mut loadings_bar) = (Mat::zeros(self.rows.len(), 1), Mat::zeros(self.rows.len(), n));
        let mut variances_bar = Mat::zeros(count, 1);
        for (j, (&weight, [dates, sum, squares])) in self.precisions.iter().zip(own).enumerate() {
            intercept_bar[j] = weight * (sum - fitted[j].1);
            (0..n).for_each(|k| loadings_bar[(j, k)] = weight * (cross[j].as_ref()[k] - fitted[j].0.as_ref()[k]));
            let residual = squares - 2.0 * dot(&self.rows[j], &cross[j]) + dot(&self.rows[j], &fitted[j].0);
            variances_bar[j] = 0.5 * weight * (weight * residual - dates);
        }
        let mut prior_bar = curvature.plus_transpose(-0.25);
        prior_bar.add_outer(0.5, &slope, &slope);
        let [drift_bar, mean_bar] = [drift_bar, slope].map(|vector| leading(&vector, n));
        let [transition_bar, shocks_bar, prior_bar] =
            [transition_bar, shocks_bar.plus_transpose(0.5), prior_bar].map(|matrix| matrix.store(n));
        let gradient =
            [drift_bar, transition_bar, shocks_bar, intercept_bar, loadings_bar, variances_bar, mean_bar, prior_bar];
        gradient.iter().map(size).sum::<f64>().is_finite().then_some((value, gradient))
    }

    /// The pass for the first `states` states.
    fn filtered(&self, states: usize) -> Option<Filtered> {
        let (n, transition, mut steps) = (self.inputs.mean.len(), M::load(self.inputs.transition), Vec::new());
        self.forward(Some(&mut |predicted, covariance, date: Date<M>| {
            let [covariance, information, closed_loop] =
                [covariance, &date.information, &transition.times_t(&date.damping)]
                    .map(|matrix| block(&matrix.store(n), 0..states, 0..states));
            steps.push(Step {
                update: Rc::new(Update { covariance, information, closed_loop }),
                predicted: leading(predicted, states),
                surprise: leading(&date.surprise, states),
                log_density: date.log_density,
            });
        }))?;
        Some(Filtered(steps))
    }
}

fn leading(vector: &impl AsRef<[f64]>, count: usize) -> Mat {
    from_columns(count, 1, vector.as_ref()[..count].to_vec())
}

fn inputs(all: &[Var; 8]) -> Inputs<'_> {
    let [drift, transition, covariance, intercept, loadings, variances, mean, prior] = all;
    Inputs { drift, transition, covariance, intercept, loadings, variances, mean, prior }
}

impl StateSpace {
    pub(super) fn can_collapse(&self) -> bool {
        self.prior.covariance.is_some() && matches!(self.measurement.noise, ErrorCovariance::Diagonal { .. })
    }

    /// The [`Inputs`] on the tape. What `exact` takes off the errors becomes white noise states of variance −1. The
    /// filter's algebra holds for them, since each innovation keeps its positive covariance.
    fn with_independent_errors(&self) -> Option<[Var; 8]> {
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
        let Dynamics { drift, matrix, covariance } = dynamics;
        Some([drift, matrix, covariance, intercept, loadings, variances, prior.mean, prior.covariance?])
    }

    pub(super) fn collapsed_likelihood(&self, data: &Observations) -> Option<Var> {
        let all = self.with_independent_errors()?;
        let inputs = inputs(&all);
        if !all.iter().any(Var::is_tracked) {
            return by_size!(inputs.mean.len(), M => Pass::<M>::new(&inputs, data).forward(None).map(Var::scalar));
        }
        let (value, gradient) = by_size!(inputs.mean.len(), M => Pass::<M>::new(&inputs, data).gradient())?;
        Some(Var::derived(all.each_ref(), column([value]), |weight| gradient.map(|part| part * weight[0])))
    }

    pub(super) fn filter_collapsed(&self, data: &Observations) -> Option<Filtered> {
        let all = self.with_independent_errors()?;
        let inputs = inputs(&all);
        by_size!(inputs.mean.len(), M => Pass::<M>::new(&inputs, data).filtered(self.dynamics.states()))
    }
}
