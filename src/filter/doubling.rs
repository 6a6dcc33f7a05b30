//! Exponentials, Lyapunov sums, Gramians and the Riccati equation, each in a logarithmic number of products.

use crate::numeric::{Mat, Products, Square, by_size};

/// A power of a matrix below this adds nothing to a covariance, in which it enters twice.
const NEGLIGIBLE: f64 = 1e-8;
const MOST_DOUBLINGS: usize = 44;

/// Takes the adjoints of two matrices back to those of two others. The second of each pair is symmetric.
pub(super) type Backward = Box<dyn FnOnce(&Mat, &Mat) -> (Mat, Mat)>;

/// Transitions, and the covariances that build up along them. There are no covariances where all would be zero.
struct Pairs<M> {
    transitions: Vec<M>,
    covariances: Vec<M>,
}

impl<M: Square> Pairs<M> {
    /// So many of them, all zero. Products are then written in place.
    fn zeros(like: &M, has_covariances: bool, count: usize) -> Self {
        Pairs { covariances: like.blanks(if has_covariances { count } else { 0 }), transitions: like.blanks(count) }
    }
}

/// The entries up to `last`, and the next.
fn up_to<M>(all: &mut [M], last: usize) -> Option<(&[M], &mut M)> {
    let (done, rest) = all.split_at_mut_checked(last + 1)?;
    Some((done, rest.first_mut()?))
}

/// A pair repeated 1, … times along the binary digits of a count. Each stage doubles the last, or adds the first.
struct Stages<M> {
    pairs: Pairs<M>,
    /// For each stage but the first, the index of the pair that it puts after the last.
    seconds: Vec<usize>,
}

impl<M: Square> Stages<M> {
    fn new(transition: &M, covariance: Option<&M>, count: u64) -> Self {
        let length = (count.ilog2() + count.count_ones()) as usize;
        let (mut pairs, mut seconds) =
            (Pairs::zeros(transition, covariance.is_some(), length), Vec::with_capacity(length));
        let (Pairs { transitions, covariances }, mut pushed) = (&mut pairs, transition.clone());
        transitions[0].add(1.0, transition);
        covariances.iter_mut().zip(covariance).for_each(|(first, own)| first.add(1.0, own));
        let digits = (0..count.ilog2()).rev().map(|bit| (count >> bit & 1) as usize);
        for (last, doubles) in digits.flat_map(|digit| &[true, false][..=digit]).enumerate() {
            // Stopping here also keeps the entries out of the subnormal range, where arithmetic is slow.
            let Some((done, next)) =
                up_to(transitions, last).filter(|own| last % 2 == 0 || !own.0[last].size().lt(&1e-120))
            else {
                break;
            };
            let second = if *doubles { last } else { 0 };
            next.multiply(false, &done[second], &done[last]);
            if let Some((earlier, sum)) = up_to(covariances, last) {
                pushed.multiply(false, &done[second], &earlier[last]);
                sum.multiply_t(false, &pushed, &done[second]);
                sum.add(1.0, &earlier[second]);
            }
            seconds.push(second);
        }
        Stages { pairs, seconds }
    }

    fn result(&self, size: usize) -> (Mat, Mat) {
        let covariance =
            self.pairs.covariances.get(self.seconds.len()).map(|last| last.plus_transpose(0.5).store(size));
        (self.pairs.transitions[self.seconds.len()].store(size), covariance.unwrap_or_else(|| Mat::zeros(size, size)))
    }

    /// Takes the adjoints of the last pair to those of the first.
    fn backward(&self, transition_bar: &Mat, covariance_bar: &Mat) -> [M; 2] {
        let Pairs { transitions, covariances } = &self.pairs;
        let (mut own, mut covariance_bar) = (M::load(transition_bar), M::load(covariance_bar));
        let mut first = [own.scaled(0.0), own.scaled(0.0)];
        let [mut spare, mut pushed] = first.clone();
        let (mut bar, mut next) = (&mut own, &mut spare);
        for (last, &second) in self.seconds.iter().enumerate().rev() {
            let transposed = transitions[second].t();
            next.multiply(false, &transposed, bar);
            let second_bar = if second == last { &mut *next } else { &mut first[0] };
            second_bar.multiply_t(true, bar, &transitions[last]);
            if let Some(earlier) = covariances.get(last) {
                pushed.multiply(false, &covariance_bar, &transitions[second]);
                second_bar.add(2.0, &pushed.times(earlier));
                if second != last {
                    first[1].add(1.0, &covariance_bar);
                }
                covariance_bar.multiply(second == last, &transposed, &pushed);
            }
            std::mem::swap(&mut bar, &mut next);
        }
        first[0].add(1.0, bar);
        first[1].add(1.0, &covariance_bar);
        first
    }
}

/// `Mᵏ` and `Σ Mʲ S M'ʲ` over `j < k`, for `k = count`, which is at least 1.
pub(super) fn repeat(matrix: &Mat, source: &Mat, count: usize) -> (Mat, Mat, Backward) {
    let n = matrix.nrows();
    by_size!(n, M => {
        let stages = Stages::new(&M::load(matrix), Some(&M::load(source)), count as u64);
        let (power, sum) = stages.result(n);
        (power, sum, Box::new(move |power_bar, sum_bar| {
            let [matrix_bar, source_bar] = &stages.backward(power_bar, sum_bar);
            (matrix_bar.store(n), source_bar.store(n))
        }))
    })
}

/// `Mᵏ` for `k = count`, and a power up to that from which on they are below rounding error.
pub(super) fn power(matrix: &Mat, count: usize) -> (Mat, usize) {
    by_size!(matrix.nrows(), M => {
        let (stages, mut reach) = (Stages::new(&M::load(matrix), None, count as u64), 1);
        for (last, &second) in stages.seconds.iter().enumerate() {
            if stages.pairs.transitions[last].size() < NEGLIGIBLE {
                break;
            }
            reach += if second == last { reach } else { 1 };
        }
        (stages.pairs.transitions[stages.seconds.len()].store(matrix.nrows()), count.min(2 * reach))
    })
}

/// `e^{A t}` and `∫₀ᵗ e^{A s} Σ e^{A' s} ds`, by a series over a short step and then doubling. No root is divided by,
/// so zero, merging and fast roots are all computed to rounding error. `None` if `A t` is huge or not finite.
pub(super) fn flow(a: &Mat, sigma: Option<&Mat>, time: f64) -> Option<(Mat, Mat, Backward)> {
    let n = a.nrows();
    // A last state that stays as it is, as for a drift, enters the series only once.
    let moving =
        n - usize::from((0..n).all(|j| a[(n - 1, j)] == 0.0) && sigma.is_none_or(|own| own[(n - 1, n - 1)] == 0.0));
    let norms = a.as_slice().chunks_exact(n).take(moving).map(|column| column.iter().map(|v| v.abs()).sum::<f64>());
    let reach = norms.fold(0.0, |most, norm| if norm < most { most } else { norm }) * time * 32.0;
    let halvings = (reach < 1e13 && crate::numeric::is_finite(a))
        .then(|| (reach.max(7.0) as u64 + 1).next_power_of_two().ilog2())?;
    let step = time / (1u64 << halvings) as f64;
    Some(by_size!(n, M => Flow::<M>::new(a, sigma, step, halvings).finished(n)))
}

/// With the norm of `A` times the step at most 1/32, the series reach rounding error with these `1/k!`.
const FACTORS: [f64; 9] =
    [1.0, 1.0, 1.0 / 2.0, 1.0 / 6.0, 1.0 / 24.0, 1.0 / 120.0, 1.0 / 720.0, 1.0 / 5040.0, 1.0 / 40320.0];
const TERMS: usize = FACTORS.len() - 2;

struct Flow<M> {
    step: f64,
    /// `A` times the step.
    scaled: M,
    /// The partial sums of Horner's rule, from the highest power on.
    partial: Pairs<M>,
    stages: Stages<M>,
}

impl<M: Square> Flow<M> {
    fn new(a: &Mat, sigma: Option<&Mat>, step: f64, halvings: u32) -> Box<Self> {
        let (scaled, source) = (M::load(a).scaled(step), sigma.map(M::load));
        let mut partial = Pairs::zeros(&scaled, source.is_some(), TERMS + 1);
        let Pairs { transitions, covariances } = &mut partial;
        for term in 0..=TERMS {
            if let Some((done, next)) = term.checked_sub(1).and_then(|last| up_to(transitions, last)) {
                next.multiply(false, &scaled, &done[term - 1]);
            }
            transitions[term].add_identity(FACTORS[TERMS - term]);
            if let Some((done, next)) = term.checked_sub(1).and_then(|last| up_to(covariances, last)) {
                next.add(1.0, &scaled.times(&done[term - 1]).plus_transpose(1.0));
            }
            source.iter().for_each(|source| covariances[term].add(step * FACTORS[TERMS + 1 - term], source));
        }
        let stages = Stages::new(&transitions[TERMS], covariances.last(), 1 << halvings);
        Box::new(Flow { step, scaled, partial, stages })
    }

    fn finished(self: Box<Self>, n: usize) -> (Mat, Mat, Backward) {
        let (transition, covariance) = self.stages.result(n);
        (
            transition,
            covariance,
            Box::new(move |transition_bar, covariance_bar| self.backward(transition_bar, covariance_bar)),
        )
    }

    fn backward(&self, transition_bar: &Mat, covariance_bar: &Mat) -> (Mat, Mat) {
        let (n, [own, covariance_bar]) =
            (transition_bar.nrows(), &mut self.stages.backward(transition_bar, covariance_bar));
        let (transposed, mut spare) = (self.scaled.t(), self.scaled.scaled(0.0));
        let [mut scaled_bar, mut of_covariances, mut source_bar] = [spare.clone(), spare.clone(), spare.clone()];
        let (mut bar, mut next) = (own, &mut spare);
        for term in (0..TERMS).rev() {
            scaled_bar.multiply_t(true, bar, &self.partial.transitions[term]);
            next.multiply(false, &transposed, bar);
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
        (scaled_bar.scaled(self.step).store(n), source_bar.scaled(self.step).store(n))
    }
}

/// Solves `X = M X M' + term`. `None` unless `M` is stable.
pub(super) fn lyapunov(matrix: &Mat, term: &Mat) -> Option<Mat> {
    by_size!(matrix.nrows(), M => {
        let [own, spare, sum] = &mut [M::load(matrix), M::load(matrix), M::load(term)];
        let (mut power, mut next) = (own, spare);
        for _ in 0..MOST_DOUBLINGS {
            match power.size() {
                size if size < NEGLIGIBLE => return Some(sum.plus_transpose(0.5).store(matrix.nrows())),
                size if size < 1e50 => next.multiply(false, power, sum),
                _ => break,
            }
            sum.multiply_t(true, next, power);
            next.multiply(false, power, power);
            std::mem::swap(&mut power, &mut next);
        }
        None
    })
}

/// The prediction covariance that solves the filter's Riccati equation, by structure-preserving doubling.
///
/// It starts from one step out of a known state, whose innovation is regular even where some series are observed
/// without error. `information` is `Z' (Z Q Z' + R)⁻¹ Z` of that step.
pub(super) fn riccati(transition: &Mat, shock: &Mat, information: &Mat) -> Option<Mat> {
    let n = transition.nrows();
    by_size!(n, M => {
            let (transition, shock, information) = (M::load(transition), M::load(shock), M::load(information));
            let kept = shock.times(&information).scaled(-1.0).plus_identity();
            let [own, spare, filtered, learned] = &mut [kept.times(&transition), kept.clone(), kept.times(&shock).plus_transpose(0.5), kept.clone()];
            let [information, damping, damped] = &mut [transition.t().sandwich(&information), kept.clone(), kept];
            let (mut carried, mut next) = (own, spare);
            for _ in 0..MOST_DOUBLINGS {
                if carried.size() < NEGLIGIBLE {
                    let mut covariance = transition.sandwich(filtered);
                    covariance.add(1.0, &shock);
                    return Some(covariance.plus_transpose(0.5).store(n));
                }
                damping.multiply(false, filtered, information);
                damping.add_identity(1.0);
                damping.invert(n);
    damping.size().is_finite().then_some(())?;
                damped.multiply(false, damping, carried);
                learned.multiply(false, information, damped);
                information.multiply(true, &carried.t(), learned);
                next.multiply(false, damping, filtered);
                learned.multiply(false, carried, next);
                filtered.multiply_t(true, learned, carried);
                next.multiply(false, carried, damped);
                std::mem::swap(&mut carried, &mut next);
            }
            None
        })
}
