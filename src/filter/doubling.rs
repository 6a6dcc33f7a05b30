//! Powers, Lyapunov sums and the Riccati equation, each in a logarithmic number of products.

use crate::numeric::{Mat, Products, Square, Vector, by_size};

/// A power of a matrix below this adds nothing to a covariance, in which it enters twice.
const NEGLIGIBLE: f64 = 1e-8;
const MOST_DOUBLINGS: usize = 44;

/// Takes the adjoints of two matrices back to those of two others. The second of each pair is symmetric.
pub(super) type Backward = Box<dyn FnOnce(&Mat, &Mat) -> (Mat, Mat)>;

/// Transitions, and the covariances that build up along them. There are no covariances where all would be zero.
pub(super) struct Pairs<M> {
    pub transitions: Vec<M>,
    pub covariances: Vec<M>,
}

impl<M: Square> Pairs<M> {
    /// So many of them, all zero. Products are then written in place.
    pub fn zeros(like: &M, has_covariances: bool, count: usize) -> Self {
        Pairs { covariances: like.blanks(if has_covariances { count } else { 0 }), transitions: like.blanks(count) }
    }
}

/// The entries up to `last`, and the next.
pub(super) fn up_to<M>(all: &mut [M], last: usize) -> Option<(&[M], &mut M)> {
    let (done, rest) = all.split_at_mut_checked(last + 1)?;
    Some((done, rest.first_mut()?))
}

/// A pair repeated 1, … times along the binary digits of a count. Each stage doubles the last, or adds the first.
pub(super) struct Stages<M: Square> {
    pairs: Pairs<M>,
    /// The drifts that build up too, if there are any.
    pub drifts: Vec<M::Vector>,
    /// For each stage but the first, the index of the pair that it puts after the last.
    seconds: Vec<usize>,
}

impl<M: Square> Stages<M> {
    pub fn new(transition: &M, covariance: Option<&M>, drift: Option<&M::Vector>, count: u64) -> Self {
        let length = (count.ilog2() + count.count_ones()) as usize;
        let (mut pairs, mut seconds) =
            (Pairs::zeros(transition, covariance.is_some(), length), Vec::with_capacity(length));
        let (Pairs { transitions, covariances }, mut pushed) = (&mut pairs, transition.clone());
        let mut drifts = Vec::with_capacity(drift.map_or(0, |_| length));
        drifts.extend(drift.cloned());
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
            if let Some(earlier) = drifts.last() {
                drifts.push(done[second].apply(earlier).plus(1.0, &drifts[second]));
            }
            seconds.push(second);
        }
        Stages { pairs, drifts, seconds }
    }

    pub fn result(&self, size: usize) -> (Mat, Mat) {
        let covariance =
            self.pairs.covariances.get(self.seconds.len()).map(|last| last.plus_transpose(0.5).store(size));
        (self.pairs.transitions[self.seconds.len()].store(size), covariance.unwrap_or_else(|| Mat::zeros(size, size)))
    }

    /// Takes the adjoints of the last pair to those of the first. Stages with a drift only double.
    pub fn backward(
        &self,
        transition_bar: &Mat,
        covariance_bar: &Mat,
        mut drift_bar: Option<&mut M::Vector>,
    ) -> [M; 2] {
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
            if let Some((bar, drift)) = drift_bar.as_deref_mut().zip(self.drifts.get(last)) {
                second_bar.add_outer(1.0, bar, drift);
                bar.add(1.0, &transposed.apply(bar));
            }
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
        let stages = Stages::new(&M::load(matrix), Some(&M::load(source)), None, count as u64);
        let (power, sum) = stages.result(n);
        (power, sum, Box::new(move |power_bar, sum_bar| {
            let [matrix_bar, source_bar] = &stages.backward(power_bar, sum_bar, None);
            (matrix_bar.store(n), source_bar.store(n))
        }))
    })
}

/// `Mᵏ` for `k = count`, and a power up to that from which on they are below rounding error.
pub(super) fn power(matrix: &Mat, count: usize) -> (Mat, usize) {
    by_size!(matrix.nrows(), M => {
        let (stages, mut reach) = (Stages::new(&M::load(matrix), None, None, count as u64), 1);
        for (last, &second) in stages.seconds.iter().enumerate() {
            if stages.pairs.transitions[last].size() < NEGLIGIBLE {
                break;
            }
            reach += if second == last { reach } else { 1 };
        }
        (stages.pairs.transitions[stages.seconds.len()].store(matrix.nrows()), count.min(2 * reach))
    })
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
