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
    fn starting(transition: M, covariance: Option<&M>, capacity: usize) -> Self {
        let mut pairs = Pairs {
            transitions: Vec::with_capacity(capacity),
            covariances: Vec::with_capacity(covariance.map_or(0, |_| capacity)),
        };
        pairs.transitions.push(transition);
        pairs.covariances.extend(covariance.cloned());
        pairs
    }
}

/// A pair repeated 1, … times along the binary digits of a count. Each stage doubles the last, or adds the first.
struct Stages<M> {
    pairs: Pairs<M>,
    /// For each stage but the first, the index of the pair that it puts after the last.
    seconds: Vec<usize>,
}

impl<M: Square> Stages<M> {
    fn new(transition: M, covariance: Option<&M>, count: u64) -> Self {
        let length = (count.ilog2() + count.count_ones()) as usize;
        let (mut pairs, mut seconds) = (Pairs::starting(transition, covariance, length), Vec::with_capacity(length));
        let Pairs { transitions, covariances } = &mut pairs;
        let digits = (0..count.ilog2()).rev().map(|bit| (count >> bit & 1) as usize);
        for (last, doubles) in digits.flat_map(|digit| &[true, false][..=digit]).enumerate() {
            // Stopping here also keeps the entries out of the subnormal range, where arithmetic is slow.
            if last % 2 == 1 && transitions[last].size() < 1e-120 {
                break;
            }
            let second = if *doubles { last } else { 0 };
            if let Some(earlier) = covariances.last() {
                let mut sum = transitions[second].sandwich(earlier);
                sum.add(1.0, &covariances[second]);
                covariances.push(sum);
            }
            transitions.push(transitions[second].times(&transitions[last]));
            seconds.push(second);
        }
        Stages { pairs, seconds }
    }

    fn result(&self, size: usize) -> (Mat, Mat) {
        let covariance = self.pairs.covariances.last().map(|last| last.plus_transpose(0.5).store(size));
        (self.pairs.transitions[self.seconds.len()].store(size), covariance.unwrap_or_else(|| Mat::zeros(size, size)))
    }

    /// Takes the adjoints of the last pair to those of the first.
    fn backward(&self, mut transition_bar: M, mut covariance_bar: M) -> (M, M) {
        let Pairs { transitions, covariances } = &self.pairs;
        let mut first_bar = (transition_bar.scaled(0.0), transition_bar.scaled(0.0));
        for (last, &second) in self.seconds.iter().enumerate().rev() {
            let transposed = transitions[second].t();
            let mut second_bar = transition_bar.times_t(&transitions[last]);
            transition_bar = transposed.times(&transition_bar);
            if let Some(earlier) = covariances.get(last) {
                let pushed = covariance_bar.times(&transitions[second]);
                second_bar.add(2.0, &pushed.times(earlier));
                if second == last {
                    covariance_bar.add(1.0, &transposed.times(&pushed));
                } else {
                    first_bar.1.add(1.0, &covariance_bar);
                    covariance_bar = transposed.times(&pushed);
                }
            }
            if second == last { &mut transition_bar } else { &mut first_bar.0 }.add(1.0, &second_bar);
        }
        transition_bar.add(1.0, &first_bar.0);
        covariance_bar.add(1.0, &first_bar.1);
        (transition_bar, covariance_bar)
    }
}

/// `Mᵏ` and `Σ Mʲ S M'ʲ` over `j < k`, for `k = count`, which is at least 1.
pub(super) fn repeat(matrix: &Mat, source: &Mat, count: usize) -> (Mat, Mat, Backward) {
    let n = matrix.nrows();
    by_size!(n, M => {
        let stages = Stages::new(M::load(matrix), Some(&M::load(source)), count as u64);
        let (power, sum) = stages.result(n);
        (power, sum, Box::new(move |power_bar, sum_bar| {
            let (matrix_bar, source_bar) = stages.backward(M::load(power_bar), M::load(sum_bar));
            (matrix_bar.store(n), source_bar.store(n))
        }))
    })
}

/// `e^{A t}` and `∫₀ᵗ e^{A s} Σ e^{A' s} ds`, by a series over a short step and then doubling. No root is divided by,
/// so zero, merging and fast roots are all computed to rounding error. `None` if `A t` is huge or not finite.
pub(super) fn flow(a: &Mat, sigma: Option<&Mat>, time: f64) -> Option<(Mat, Mat, Backward)> {
    // With the norm of A times the step at most 1/32, this many terms reach rounding error.
    const TERMS: usize = 7;
    let n = a.nrows();
    let norms = a.as_slice().chunks_exact(n).map(|column| column.iter().map(|v| v.abs()).sum::<f64>());
    let reach = norms.fold(0.0, |most, norm| if norm < most { most } else { norm }) * time * 32.0;
    let halvings = (reach < 1e13 && crate::numeric::is_finite(a)).then(|| reach.max(8.0).log2().ceil() as u32)?;
    let step = time / (1u64 << halvings) as f64;
    by_size!(n, M => {
        let (scaled, source) = (M::load(a).scaled(step), sigma.map(|sigma| M::load(sigma).scaled(step)));
        // Horner's rule, with the partial sums kept for the way back.
        let mut partial = Pairs::starting(scaled.scaled(0.0).plus_identity(), source.as_ref(), TERMS + 1);
        let Pairs { transitions, covariances } = &mut partial;
        for (last, k) in (1..=TERMS).rev().map(|k| k as f64).enumerate() {
            if let Some(source) = &source {
                covariances.push(scaled.times(&covariances[last]).plus_transpose(1.0 / (k + 1.0)));
                covariances[last + 1].add(1.0, source);
            }
            transitions.push(scaled.times(&transitions[last]).scaled(1.0 / k).plus_identity());
        }
        let stages = Stages::new(transitions[TERMS].clone(), covariances.last(), 1 << halvings);
        let (transition, covariance) = stages.result(n);
        Some((transition, covariance, Box::new(move |transition_bar: &Mat, covariance_bar: &Mat| {
            let (mut transition_bar, mut covariance_bar) = stages.backward(M::load(transition_bar), M::load(covariance_bar));
            let (transposed, mut source_bar) = (scaled.t(), covariance_bar.clone());
            // The factor 1/k! of each term is carried apart, which saves scaling the matrices.
            let (mut scaled_bar, mut weight) = (scaled.scaled(0.0), 1.0);
            for (k, term) in (1..).map(f64::from).zip((0..TERMS).rev()) {
                weight /= k;
                scaled_bar.add(weight, &transition_bar.times_t(&partial.transitions[term]));
                transition_bar = transposed.times(&transition_bar);
                if let Some(covariance) = partial.covariances.get(term) {
                    scaled_bar.add(2.0 / (k + 1.0), &covariance_bar.times(covariance));
                    covariance_bar = transposed.times(&covariance_bar).plus_transpose(1.0 / (k + 1.0));
                    source_bar.add(1.0, &covariance_bar);
                }
            }
            (scaled_bar.scaled(step).store(n), source_bar.scaled(step).store(n))
        }) as Backward))
    })
}

/// Solves `X = M X M' + term`. `None` unless `M` is stable.
pub(super) fn lyapunov(matrix: &Mat, term: &Mat) -> Option<Mat> {
    by_size!(matrix.nrows(), M => {
        let (mut power, mut sum) = (M::load(matrix), M::load(term));
        for _ in 0..MOST_DOUBLINGS {
            match power.size() {
                size if size < NEGLIGIBLE => return Some(sum.plus_transpose(0.5).store(matrix.nrows())),
                size if size < 1e50 => sum.add(1.0, &power.sandwich(&sum)),
                _ => break,
            }
            power = power.times(&power);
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
        let (mut carried, mut filtered) = (kept.times(&transition), kept.times(&shock).plus_transpose(0.5));
        let mut information = transition.t().sandwich(&information);
        for _ in 0..MOST_DOUBLINGS {
            if carried.size() < NEGLIGIBLE {
                let mut covariance = transition.sandwich(&filtered);
                covariance.add(1.0, &shock);
                return Some(covariance.plus_transpose(0.5).store(n));
            }
            let damping = filtered.times(&information).plus_identity().inverse(n)?.0;
            let damped = damping.times(&carried);
            let learned = carried.t_times(&information.times(&damped));
            filtered.add(1.0, &carried.sandwich(&damping.times(&filtered)));
            information.add(1.0, &learned);
            carried = carried.times(&damped);
        }
        None
    })
}
