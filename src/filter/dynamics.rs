//! Linear dynamics over any length of time, and their stationary distribution.

use super::Prior;
use crate::numeric::{Mat, Products, Var, add_scaled, block, eye, padded, plus_transpose, size, symmetric};

/// `x' = drift + matrix · x + noise`, where `x'` is the next state in discrete time and `dx/dt` in continuous time.
#[derive(Clone)]
pub(crate) struct Dynamics {
    pub drift: Var,
    pub matrix: Var,
    pub covariance: Var,
}

/// With the norm of `A h` at most [`REACH`], this many Taylor terms reach rounding error.
const TERMS: usize = 9;
const REACH: f64 = 1.0 / 16.0;

/// The transitions and covariances of 1, 2, 4, … steps. An empty covariance stands for zero.
struct Doublings(Vec<(Mat, Mat)>);

impl Doublings {
    fn last(&self) -> &(Mat, Mat) {
        &self.0[self.0.len() - 1]
    }

    fn double(&mut self) {
        let (transition, covariance) = self.last();
        let mut twice = covariance.clone();
        if !covariance.is_empty() {
            add_scaled(&mut twice, 1.0, &transition.sandwich(covariance));
        }
        self.0.push((transition.times(transition), twice));
    }

    /// Takes the adjoints of the last pair to those of the first.
    fn backward(&self, mut transition_bar: Mat, mut covariance_bar: Mat) -> (Mat, Mat) {
        for (transition, covariance) in self.0.iter().rev().skip(1) {
            let transposed = transition.t();
            let mut earlier = transition_bar.times(&transposed);
            add_scaled(&mut earlier, 1.0, &transposed.times(&transition_bar));
            if !covariance.is_empty() {
                let pushed = covariance_bar.times(transition);
                add_scaled(&mut earlier, 2.0, &pushed.times(covariance));
                add_scaled(&mut covariance_bar, 1.0, &transposed.times(&pushed));
            }
            transition_bar = earlier;
        }
        (transition_bar, covariance_bar)
    }
}

/// `e^{A t}` and `∫₀ᵗ e^{A s} Σ e^{A' s} ds`, by a series over a short step and then doubling. No root is divided by,
/// so zero, merging and fast roots are all computed to rounding error.
struct Flow {
    step: f64,
    /// `A` times the step.
    scaled: Mat,
    /// The partial sums of Horner's rule, innermost first.
    partial: Vec<(Mat, Mat)>,
    doublings: Doublings,
}

impl Flow {
    fn new(a: &Mat, sigma: &Mat, time: f64) -> Option<Flow> {
        let n = a.nrows();
        let columns = a.as_slice().chunks_exact(n).map(|column| column.iter().map(|v| v.abs()).sum::<f64>());
        let reach = Some(columns.fold(0.0, f64::max) * time / REACH).filter(|r| *r < 1e13 && size(a).is_finite())?;
        let halvings = reach.max(1.0).log2().ceil() as i32;
        let step = time * 0.5f64.powi(halvings);
        let (scaled, source) = (a * step, sigma * step);
        let mut partial = Vec::with_capacity(TERMS);
        let mut sums = (eye(n), source.clone());
        for k in (1..=TERMS).rev() {
            let (mut transition, mut covariance) = (scaled.times(&sums.0), Mat::zeros(0, 0));
            transition.as_mut_slice().iter_mut().for_each(|v| *v *= 1.0 / k as f64);
            transition.as_mut_slice().iter_mut().step_by(n + 1).for_each(|v| *v += 1.0);
            if !sigma.is_empty() {
                covariance = plus_transpose(scaled.times(&sums.1), 1.0 / (k + 1) as f64);
                add_scaled(&mut covariance, 1.0, &source);
            }
            partial.push(std::mem::replace(&mut sums, (transition, covariance)));
        }
        let mut doublings = Doublings(vec![sums]);
        (0..halvings).for_each(|_| doublings.double());
        Some(Flow { step, scaled, partial, doublings })
    }

    /// The adjoints of `A` and `Σ`.
    fn backward(&self, transition_bar: Mat, covariance_bar: Mat) -> (Mat, Mat) {
        let (mut transition_bar, mut covariance_bar) =
            self.doublings.backward(transition_bar, symmetric(covariance_bar));
        let (transposed, mut source_bar) = (self.scaled.t(), covariance_bar.clone());
        // The factor 1/k! of each term is carried apart, which saves scaling the matrices.
        let (mut scaled_bar, mut weight) = (Mat::zeros(transposed.nrows(), transposed.nrows()), 1.0);
        for (k, (transition, covariance)) in (1..).zip(self.partial.iter().rev()) {
            weight /= f64::from(k);
            add_scaled(&mut scaled_bar, weight, &transition_bar.times_t(transition));
            transition_bar = transposed.times(&transition_bar);
            if !covariance.is_empty() {
                add_scaled(&mut scaled_bar, 2.0 / f64::from(k + 1), &covariance_bar.times(covariance));
                covariance_bar = plus_transpose(transposed.times(&covariance_bar), 1.0 / f64::from(k + 1));
                add_scaled(&mut source_bar, 1.0, &covariance_bar);
            }
        }
        (scaled_bar * self.step, source_bar * self.step)
    }
}

impl Dynamics {
    pub fn states(&self) -> usize {
        self.matrix.nrows()
    }

    /// The exact step over `time` years of these continuous-time dynamics.
    pub fn discretised(&self, time: f64) -> Option<Dynamics> {
        // The drift is the column of one more state that stays at one.
        let (n, shape) = (self.states(), (self.states() + 1, self.states() + 1));
        let mut a = padded(&self.matrix, (0, 0), shape);
        a.view_mut((0, n), (n, 1)).copy_from(&self.drift);
        let is_random = self.covariance.is_tracked() || size(&self.covariance) != 0.0;
        let widened = move |m: &Mat| if is_random { padded(m, (0, 0), shape) } else { Mat::zeros(0, 0) };
        let narrowed = move |m: &Mat| if is_random { block(m, 0..n, 0..n) } else { Mat::zeros(n, n) };
        let flow = Flow::new(&a, &widened(&self.covariance), time)?;
        let (whole, covariance) = flow.doublings.last();
        let outputs = [block(whole, 0..n, n..n + 1), block(whole, 0..n, 0..n), symmetric(narrowed(covariance))];
        outputs.iter().map(size).sum::<f64>().is_finite().then_some(())?;
        let inputs = [&self.drift, &self.matrix, &self.covariance];
        let [drift, matrix, covariance] = Var::record(inputs, outputs, move |[drift, matrix, covariance]| {
            let mut whole = padded(&matrix, (0, 0), shape);
            whole.view_mut((0, n), (n, 1)).copy_from(&drift);
            let (a, sigma) = flow.backward(whole, widened(&covariance));
            [block(&a, 0..n, n..n + 1), block(&a, 0..n, 0..n), narrowed(&sigma)]
        });
        Some(Dynamics { drift, matrix, covariance })
    }

    /// This step followed by `next`.
    fn then(&self, next: &Dynamics) -> Dynamics {
        Dynamics {
            drift: &next.drift + &(&next.matrix * &self.drift),
            matrix: &next.matrix * &self.matrix,
            covariance: &next.covariance + &next.matrix.around(&self.covariance),
        }
    }

    /// `count` of these steps as one.
    pub fn repeated(&self, count: usize) -> Dynamics {
        let n = self.states();
        match count {
            0 => Dynamics { drift: Var::zeros(n, 1), matrix: eye(n).into(), covariance: Var::zeros(n, n) },
            1 => self.clone(),
            _ if count % 2 == 1 => self.repeated(count - 1).then(self),
            _ => self.then(self).repeated(count / 2),
        }
    }

    /// The dynamics of `map · x + shift`, given the inverse of `map`. `continuous` says how to read the matrix.
    pub fn transformed(&self, map: &Var, inverse: &Var, shift: &Var, continuous: bool) -> Dynamics {
        let matrix = &(map * &self.matrix) * inverse;
        let drift = &(map * &self.drift) - &(&matrix * shift);
        Dynamics {
            drift: if continuous { drift } else { &drift + shift },
            matrix,
            covariance: map.around(&self.covariance),
        }
    }

    /// The stationary distribution of these steps, unless they are unstable.
    pub fn stationary(&self) -> Option<Prior> {
        let mean = &(&Var::from(eye(self.states())) - &self.matrix).inverted()? * &self.drift;
        let (powers, transition) = (Powers::new(&self.matrix)?, self.matrix.saved());
        let covariance = powers.sum(self.covariance.to_mat(), false);
        let kept = covariance.clone();
        let covariance = Var::derived([&self.matrix, &self.covariance], covariance, move |g| {
            let sum = powers.sum(symmetric(g), true);
            [sum.times(&transition).times(&kept) * 2.0, sum]
        });
        Some(Prior { mean, covariance: Some(covariance) })
    }
}

/// The powers 1, 2, 4, … of a stable matrix, until they vanish.
pub(super) struct Powers(Vec<Mat>);

impl Powers {
    /// A power below this adds nothing to a covariance, in which it enters twice.
    pub const NEGLIGIBLE: f64 = 1e-8;

    pub fn new(matrix: &Mat) -> Option<Powers> {
        let (mut powers, mut next) = (Vec::with_capacity(16), matrix.clone());
        while size(&next) > Powers::NEGLIGIBLE {
            let square = (powers.len() < 44 && size(&next) < 1e50).then(|| next.times(&next))?;
            powers.push(std::mem::replace(&mut next, square));
        }
        size(&next).is_finite().then_some(Powers(powers))
    }

    /// Solves `X = M X M' + term`, or the same with `M` transposed.
    pub fn sum(&self, mut term: Mat, transposed: bool) -> Mat {
        for power in &self.0 {
            let later = if transposed { power.t().sandwich(&term) } else { power.sandwich(&term) };
            add_scaled(&mut term, 1.0, &later);
        }
        symmetric(term)
    }
}
