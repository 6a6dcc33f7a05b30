//! The extended Kalman filter for rates that are not linear in the state, and its exact gradient.
//!
//! Each date is updated as if the rates `h` were linear around a point `z`. The plain filter takes the predicted state
//! as `z`. The iterated filter takes the updated state, which is then the mode of the state given the data, and the
//! gradient follows that mode by the implicit function theorem. Series without errors are linear, and come first.
//!
//! With precisions `W`, the slopes `H` of `h` at `z` and the predicted covariance `P`, the letters are `G = H' W H` and
//! `D = (I + G P)⁻¹`. The updated covariance is `P D`. With a lower bound, independent errors and up to 12 states,
//! nothing is allocated for a date.

use super::correction::{Belief, Correction, Motion, Trace, leading};
use super::misfit::{Misfit, Pattern};
use super::{Dynamics, ErrorCovariance, Filtered, Gain, Means, Nonlinear, Observations, Rates, StateSpace};
use crate::numeric::{Mat, Products, Square, Var, Vector, by_size, from_columns, size, symmetric};

/// A mode is taken as found after a Newton step that was to gain less than this.
const TOLERANCE: f64 = 1e-7;
const MOST_STEPS: usize = 100;

/// What a pass needs whatever the size of the state.
struct Inputs<'a> {
    space: &'a StateSpace,
    nonlinear: &'a Nonlinear,
    data: &'a Observations,
    /// The variances of the errors, or their covariance.
    noise: &'a Var,
    /// The covariance of the first prediction.
    prior: Var,
    has_options: bool,
    without_options: Rates,
    patterns: Vec<Pattern>,
}

impl<'a> Inputs<'a> {
    /// `None` unless the errors have a regular covariance.
    fn new(space: &'a StateSpace, nonlinear: &'a Nonlinear, data: &'a Observations) -> Option<Inputs<'a>> {
        let (ErrorCovariance::Dense(noise) | ErrorCovariance::Diagonal { variances: noise, exact: None }) =
            &space.measurement.noise
        else {
            return None;
        };
        let patterns = data.patterns.iter().map(|observed| Pattern::new(observed, noise)).collect::<Option<_>>()?;
        let prior = space.prior.covariance.clone().or_else(|| space.steady_covariance(&data.patterns[0]))?;
        Some(Inputs {
            space,
            nonlinear,
            data,
            noise,
            prior,
            has_options: nonlinear.rates.has_options(),
            without_options: nonlinear.rates.without_options(),
            patterns,
        })
    }

    fn on_tape(&self) -> Vec<&Var> {
        let (Dynamics { drift, matrix, covariance }, mean) = (&self.space.dynamics, &self.space.prior.mean);
        [mean, &self.prior, drift, covariance, matrix, self.noise]
            .into_iter()
            .chain(self.nonlinear.rates.inputs())
            .collect()
    }

    fn zeros(&self) -> Vec<Mat> {
        self.on_tape().iter().map(|input| Mat::zeros(input.nrows(), input.ncols())).collect()
    }
}

/// The rates around a `point`, with the residuals `r`.
struct Linearised<'a, M: Square> {
    misfit: Misfit<'a>,
    point: M::Vector,
    /// `r' W r`, `H' W r` and `G`.
    squares: f64,
    score: M::Vector,
    information: M,
}

/// One date of the forward pass.
struct Updated<M: Square> {
    exact: Option<Correction<M>>,
    noisy: Correction<M>,
    point: M::Vector,
    belief: Belief<M>,
}

/// The pattern, the values and the shift of the bound on one date.
type Day<'a> = (&'a Pattern, &'a [f64], f64);

impl<'a, M: Square> Linearised<'a, M> {
    fn new(rates: &'a Rates, zero: &Belief<M>) -> Self {
        let Belief { mean: point, covariance: information } = zero.clone();
        Linearised { misfit: Misfit::new(rates), score: point.clone(), point, squares: 0.0, information }
    }

    #[inline(never)]
    fn move_to(&mut self, point: M::Vector, (pattern, values, shift): Day) {
        self.misfit.move_to(point.as_ref(), pattern, values, shift);
        self.squares = self.misfit.moments(self.score.as_mut(), self.information.entries_mut());
        self.point = point;
    }

    /// The Hessian of `pulls · h`, where `pulls` is the first column of the weighted misfit.
    #[inline(never)]
    fn curvature(&mut self, zero: &Belief<M>) -> M {
        let mut sum = zero.covariance.clone();
        self.misfit.add_curvature(sum.entries_mut());
        sum
    }
}

struct Pass<'a, M: Square> {
    inputs: &'a Inputs<'a>,
    motion: Motion<M>,
    /// The loadings of each series.
    rows: Vec<M::Vector>,
    /// The point that is reached, the one that is tried, and the rates without their options.
    around: Box<Linearised<'a, M>>,
    trial: Box<Linearised<'a, M>>,
    free: Linearised<'a, M>,
    /// The pattern for which the last of those has its `G`.
    free_pattern: Option<&'a Pattern>,
}

impl<'a, M: Square> Pass<'a, M> {
    fn new(inputs: &'a Inputs) -> Self {
        let motion = Motion::<M>::new(&inputs.space.dynamics, &inputs.space.prior.mean, &inputs.prior);
        let rows =
            inputs.space.measurement.loadings.t().as_slice().chunks_exact(motion.states).map(M::vector).collect();
        let [around, trial] = [(); 2].map(|()| Box::new(Linearised::new(&inputs.nonlinear.rates, &motion.zero)));
        Pass {
            inputs,
            rows,
            around,
            trial,
            free: Linearised::new(&inputs.without_options, &motion.zero),
            free_pattern: None,
            motion,
        }
    }

    fn turn_to(&mut self, t: usize) -> Day<'a> {
        let Inputs { data, patterns, nonlinear, .. } = self.inputs;
        [&mut *self.around, &mut *self.trial, &mut self.free]
            .into_iter()
            .for_each(|own| own.misfit.turn_to(nonlinear.dates[t]));
        (&patterns[data.steps[t]], data.values(t), nonlinear.shifts[t])
    }

    /// `(I + hessian · P)⁻¹`, and the logarithm of the determinant of its inverse.
    #[inline(never)]
    fn damping(&self, hessian: &M, spread: &M) -> Option<(M, f64)> {
        spread.vectorized(
            #[inline(always)]
            || hessian.times(spread).plus_identity().inverse(self.motion.states),
        )
    }

    /// Moves to the mode, by Newton's method on `s' P s + r' W r`, where the state is the prediction plus `P s`.
    fn seek_mode(&mut self, Belief { mean: before, covariance: spread }: &Belief<M>, day: Day<'a>) -> Option<()> {
        // Far below a bound the rates are flat in the state, and Newton's method would stay there. So it starts from
        // the update of the model without a bound where that is better than the prediction.
        match self.free_pattern.replace(day.0).is_some_and(|last| std::ptr::eq(last, day.0))
            && self.inputs.without_options.is_linear()
        {
            true => self.free.misfit.score_at(before.as_ref(), day.1, self.free.score.as_mut()),
            false => self.free.move_to(before.clone(), day),
        }
        let mut s = self.damping(&self.free.information, spread)?.0.apply(&self.free.score);
        let moved = spread.apply(&s);
        self.around.move_to(before.plus(1.0, &moved), day);
        let mut cost = s.dot(&moved) + self.around.squares;
        // Without options, the cost of the prediction is known already.
        let may_be_lower = self.inputs.has_options || self.free.squares.total_cmp(&cost).is_lt();
        if may_be_lower {
            self.trial.move_to(before.clone(), day);
        }
        if may_be_lower && self.trial.squares.total_cmp(&cost).is_lt() {
            std::mem::swap(&mut self.around, &mut self.trial);
            (s, cost) = (self.motion.zero.mean.clone(), self.around.squares);
        }
        'steps: for _ in 0..MOST_STEPS {
            let (slope, mut hessian) = (self.around.score.plus(-1.0, &s), self.around.information.clone());
            hessian.add(-1.0, &self.around.curvature(&self.motion.zero));
            let step_by = |hessian: &M| {
                let step = self.damping(hessian, spread)?.0.apply(&slope);
                let moved = spread.apply(&step);
                Some((slope.dot(&moved), step, moved))
            };
            // Where the cost is not convex, a step of Gauss and Newton still descends.
            let (gain, step, moved) =
                step_by(&hessian).filter(|own| own.0 > 0.0).or_else(|| step_by(&self.around.information))?;
            if gain < TOLERANCE {
                self.around.move_to(self.around.point.plus(1.0, &moved), day);
                break;
            }
            for share in (0..30).map(|halvings| 0.5f64.powi(halvings)) {
                self.trial.move_to(self.around.point.plus(share, &moved), day);
                let next = s.plus(share, &step);
                let next_cost = next.dot(&spread.apply(&next)) + self.trial.squares;
                if next_cost < cost - 0.1 * share * gain {
                    std::mem::swap(&mut self.around, &mut self.trial);
                    (s, cost) = (next, next_cost);
                    continue 'steps;
                }
            }
            break;
        }
        Some(())
    }

    fn update(&mut self, mut known: Belief<M>, day: Day<'a>) -> Option<Updated<M>> {
        let (pattern, intercept) = (day.0, self.inputs.space.measurement.intercept.as_slice());
        let mut series = pattern.exact.iter().map(|&j| (&self.rows[j], day.1[j] - intercept[j]));
        let exact =
            (!pattern.exact.is_empty()).then(|| Correction::exactly(&mut series, &mut known, &self.motion.zero));
        match self.inputs.nonlinear.is_iterated && !pattern.noisy.is_empty() {
            true => self.seek_mode(&known, day)?,
            false => self.around.move_to(known.mean.clone(), day),
        }
        let (Belief { mean: before, covariance: spread }, Linearised { point, squares, score, information, .. }) =
            (&known, &*self.around);
        let (damping, log_determinant) = self.damping(information, spread)?;
        let surprise = damping.apply(&score.plus(1.0, &information.apply(&point.plus(-1.0, before))));
        let moved = spread.apply(&surprise);
        let mean = before.plus(1.0, &moved);
        // At the updated mean, the residuals of the tangent are `r + H · rest`.
        let rest = point.plus(-1.0, &mean);
        let squares = squares + rest.dot(&information.apply(&rest).plus(2.0, score)) + surprise.dot(&moved);
        let log_density = -0.5 * (pattern.constant + log_determinant + squares);
        let belief = Belief { mean, covariance: spread.times(&damping).plus_transpose(0.5) };
        let noisy = Correction { information: damping.times(information), damping, surprise, log_density };
        Some(Updated { exact, noisy, point: point.clone(), belief })
    }

    /// The log-likelihood, and the last belief.
    fn forward(&mut self, mut trace: Trace<Updated<M>>) -> Option<(f64, Belief<M>)> {
        let (mut belief, mut total) = (self.motion.prior.clone(), 0.0);
        for t in 0..self.inputs.data.steps.len() {
            if t > 0 {
                self.motion.predict(&belief.clone(), &mut belief);
            }
            let day = self.turn_to(t);
            let date = self.update(belief, day)?;
            total += date.noisy.log_density + date.exact.as_ref().map_or(0.0, |own| own.log_density);
            total.is_finite().then_some(())?;
            belief = date.belief.clone();
            match &mut trace {
                Trace::Nothing => {}
                Trace::Means(means, count) => means.extend_from_slice(&belief.mean.as_ref()[..*count]),
                Trace::All(dates) => dates.push(date),
            }
        }
        Some((total, belief))
    }

    /// Takes the adjoints of an updated belief back to those of the prediction, and adds what the date gives to `bars`:
    /// the adjoint of the noise, and then those of the inputs of the rates.
    fn undo(&mut self, date: &Updated<M>, day: Day, mut own: Belief<M>, bars: &mut [Mat]) -> Option<Belief<M>> {
        let (Belief { mean, covariance }, is_iterated) = (&date.belief, self.inputs.nonlinear.is_iterated);
        let (ahead, zero) = (mean.plus(-1.0, &date.point), &self.motion.zero);
        let mut information_bar = covariance.sandwich(&own.covariance).scaled(-1.0);
        information_bar.add(-0.5, covariance);
        self.around.misfit.move_to(date.point.as_ref(), day.0, day.1, day.2);
        self.around.misfit.begin_undo(ahead.as_ref(), information_bar.entries());
        if is_iterated {
            self.around.misfit.add_bend(own.mean.as_mut());
            let curvature = self.around.curvature(zero).scaled(-1.0);
            own.mean = self.damping(&curvature, covariance)?.0.apply(&own.mean);
        }
        let (multiplier, misfit) = (covariance.apply(&own.mean), &mut self.around.misfit);
        misfit.undo([&date.point, &ahead, &multiplier].map(AsRef::as_ref), day.0, bars);
        let mut before = date.noisy.undo(&own);
        if !is_iterated {
            misfit.add_bend(before.mean.as_mut());
        }
        Some(date.exact.as_ref().map(|exact| exact.undo(&before)).unwrap_or(before))
    }

    /// The log-likelihood, and its gradient in each of the inputs that are on the tape.
    fn gradient(&mut self) -> Option<(f64, Vec<Mat>)> {
        let mut dates = Vec::with_capacity(self.inputs.data.steps.len());
        let (value, n) = (self.forward(Trace::All(&mut dates))?.0, self.motion.states);
        let (mut bars, zero) = (self.inputs.zeros(), self.motion.zero.clone());
        let (mut bar, mut shocks, mut matrix, transposed) =
            (zero.clone(), zero.clone(), zero.covariance, self.motion.transition.t());
        for (t, date) in dates.iter().enumerate().rev() {
            let pushed = bar.covariance.times(&self.motion.transition);
            shocks.mean.add(1.0, &bar.mean);
            shocks.covariance.add(1.0, &bar.covariance);
            matrix.add_outer(1.0, &bar.mean, &date.belief.mean);
            matrix.add(2.0, &pushed.times(&date.belief.covariance));
            let own = Belief { mean: transposed.apply(&bar.mean), covariance: transposed.times(&pushed) };
            let day = self.turn_to(t);
            bar = self.undo(date, day, own, &mut bars[5..])?;
        }
        for (k, own) in [bar, shocks].iter().enumerate() {
            (bars[2 * k], bars[2 * k + 1]) = (leading(own.mean.as_ref(), n), own.covariance.store(n));
        }
        bars[4] = matrix.store(n);
        Some((value, bars))
    }

    fn filtered(&mut self) -> Option<Filtered> {
        let mut dates = Vec::with_capacity(self.inputs.data.steps.len());
        self.forward(Trace::All(&mut dates))?;
        let joined = |own: Updated<M>| (own.exact.map(|exact| exact.then(&own.noisy)).unwrap_or(own.noisy), own.belief);
        Some(self.motion.filtered(&mut dates.into_iter().map(joined), self.motion.states))
    }

    fn means(&mut self) -> Option<Means> {
        let (n, count) = (self.motion.states, self.inputs.data.steps.len());
        let mut all = Vec::with_capacity(n * count);
        let last = self.forward(Trace::Means(&mut all, n))?.1.covariance.store(n);
        Some(Means { all: from_columns(n, count, all), last })
    }
}

impl StateSpace {
    /// The covariance to which the filter of the linear parts converges. The gain is optimal there, so the gradient
    /// may take it as fixed.
    fn steady_covariance(&self, observed: &[usize]) -> Option<Var> {
        let measurement = self.measurement.dense();
        let Gain { pushed, weights, .. } = Gain::steady(&self.dynamics, &measurement, observed)?;
        let gain = Var::from(pushed.times(&weights));
        let matrix = &self.dynamics.matrix - &(&gain * &measurement.loadings);
        let covariance = &self.dynamics.covariance + &gain.around(&measurement.noise);
        Dynamics { drift: Var::zeros(matrix.nrows(), 1), matrix, covariance }.stationary()?.covariance
    }

    pub(super) fn extended_likelihood(&self, nonlinear: &Nonlinear, data: &Observations) -> Option<Var> {
        let (inputs, n) = (Inputs::new(self, nonlinear, data)?, self.dynamics.states());
        if !inputs.on_tape().iter().any(|input| input.is_tracked()) {
            return Some(Var::scalar(by_size!(n, M => Pass::<M>::new(&inputs).forward(Trace::Nothing)?.0)));
        }
        let (value, mut bars) = by_size!(n, M => Pass::<M>::new(&inputs).gradient())?;
        bars.iter().map(size).sum::<f64>().is_finite().then_some(())?;
        if bars[5].is_square() {
            bars[5] = symmetric(bars[5].clone());
        }
        // Each input adds nothing to the value, and takes its own part of the gradient.
        let with_input = |sum: Var, (input, bar): (&Var, Mat)| {
            Var::derived([&sum, input], sum.to_mat(), move |weight| [weight.clone(), bar * weight[0]])
        };
        Some(inputs.on_tape().into_iter().zip(bars).fold(Var::scalar(value), with_input))
    }

    pub(super) fn filter_extended(&self, nonlinear: &Nonlinear, data: &Observations) -> Option<Filtered> {
        let inputs = Inputs::new(self, nonlinear, data)?;
        by_size!(self.dynamics.states(), M => Pass::<M>::new(&inputs).filtered())
    }

    pub(super) fn extended_means(&self, nonlinear: &Nonlinear, data: &Observations) -> Option<Means> {
        let inputs = Inputs::new(self, nonlinear, data)?;
        by_size!(self.dynamics.states(), M => Pass::<M>::new(&inputs).means())
    }
}
