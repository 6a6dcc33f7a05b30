//! The loops over dates under one gain. They allocate nothing for a date, and work in whole vector registers.

use pulp::Simd;

use super::Gain;
use crate::numeric::{Mat, Products, vectorized};

/// Columns that are padded to a multiple of eight entries, and start on a cache line.
struct Columns {
    values: Vec<f64>,
    start: usize,
    height: usize,
}

impl Columns {
    fn zeros(rows: usize, count: usize) -> Columns {
        let height = rows.next_multiple_of(8);
        let mut values = vec![0.0; height * count + 7];
        let start = values.as_ptr().align_offset(64).min(7);
        values.truncate(start + height * count);
        Columns { values, start, height }
    }

    /// The columns of the matrices, one after the other.
    fn of(rows: usize, matrices: &[&Mat]) -> Columns {
        let mut padded = Columns::zeros(rows, matrices.iter().map(|matrix| matrix.ncols()).sum());
        let (height, columns) =
            (padded.height, matrices.iter().flat_map(|matrix| matrix.as_slice().chunks_exact(rows)));
        padded.all().chunks_exact_mut(height).zip(columns).for_each(|(to, from)| to[..rows].copy_from_slice(from));
        padded
    }

    fn all(&mut self) -> &mut [f64] {
        &mut self.values[self.start..]
    }
}

fn unpad(padded: &[f64], rows: usize) -> Mat {
    let (height, mut values) = (rows.next_multiple_of(8), Vec::with_capacity(padded.len()));
    padded.chunks_exact(height).for_each(|column| values.extend_from_slice(&column[..rows]));
    Mat::from_vec(rows, padded.len() / height, values)
}

/// Vector instructions for columns of one padded height.
#[derive(Clone, Copy)]
struct Lanes<S> {
    simd: S,
    height: usize,
}

impl<S: Simd> Lanes<S> {
    /// The registers that one column fills.
    #[inline(always)]
    fn registers(self) -> usize {
        self.height / S::F64_LANES
    }

    /// `sum += matrix · vector`.
    #[inline(always)]
    fn add_product(self, sum: &mut [f64], matrix: &[f64], vector: &[f64]) {
        let (simd, registers, matrix) = (self.simd, self.registers(), S::as_simd_f64s(matrix).0);
        for (i, slot) in S::as_mut_simd_f64s(&mut sum[..self.height]).0.iter_mut().enumerate() {
            let mut total = *slot;
            for (column, &weight) in matrix.chunks_exact(registers).zip(vector) {
                total = simd.mul_add_e_f64s(column[i], simd.splat_f64s(weight), total);
            }
            *slot = total;
        }
    }

    /// For each `k < count`, the sums over dates of both columns of a date, times entry `k` of that date's weights.
    #[inline(always)]
    fn weighted_sums(self, series: &[f64], rows: usize, weights: &[f64], stride: usize, count: usize) -> [Mat; 2] {
        let (simd, registers, series) = (self.simd, self.registers(), S::as_simd_f64s(series).0);
        let mut sums = [(); 2].map(|()| vec![0.0; (count + 3) * self.height]);
        for (k, i) in (0..count).step_by(4).flat_map(|k| (0..registers).map(move |i| (k, i))) {
            let (mut totals, places) = ([[simd.splat_f64s(0.0); 4]; 2], [0, 1, 2, 3].map(|j| (k + j).min(count - 1)));
            for (t, pair) in series.chunks_exact(2 * registers).enumerate() {
                let weights = &weights[t * stride..][..count];
                for j in 0..4 {
                    let weight = simd.splat_f64s(weights[places[j]]);
                    totals[0][j] = simd.mul_add_e_f64s(pair[i], weight, totals[0][j]);
                    totals[1][j] = simd.mul_add_e_f64s(pair[registers + i], weight, totals[1][j]);
                }
            }
            for side in 0..2 {
                let slots = S::as_mut_simd_f64s(&mut sums[side]).0;
                for j in 0..4 {
                    slots[(k + j) * registers + i] = totals[side][j];
                }
            }
        }
        sums.map(|sum| unpad(&sum[..count * self.height], rows))
    }
}

/// The filter of a run from the prediction zero, with `x` the predictions and `h = Z' F⁻¹ (error)`.
pub(super) struct Pass {
    /// `x` and `h` of each date, and then the next prediction.
    series: Columns,
    /// What the predictions take off the sum of the squared, whitened observations.
    pub explained: f64,
    /// `Σ L'ᵗ h`: the slope of the log-likelihood in the first prediction.
    pub evidence: Mat,
    pub next: Mat,
}

/// Sums over the dates of a run. `r` is the slope of the log-likelihood in the next prediction, `w = x + P T' r`, and
/// `y` is an observation less the centre.
pub(super) struct Moments {
    /// The slope in the first prediction.
    pub first: Mat,
    pub r: Mat,
    pub w: Mat,
    pub rr: Mat,
    pub rw: Mat,
    pub ww: Mat,
    pub ry: Mat,
    pub wy: Mat,
}

impl Pass {
    /// `values` has one column a date, and `gap` is to be added to each. After `reach` dates, the first prediction no
    /// longer matters.
    pub fn new(gain: &Gain, drift: &Mat, values: &Mat, gap: &Mat, reach: usize) -> Pass {
        vectorized!(|simd, gain: &'a Gain, drift: &'a Mat, values: &'a Mat, gap: &'a Mat, reach: usize| -> Pass {
            // The usual height is spelled out, so that its loops are compiled without a loop over registers.
            match drift.len().next_multiple_of(8) {
                8 => forward(Lanes { simd, height: 8 }, gain, drift, values, gap, reach),
                height => forward(Lanes { simd, height }, gain, drift, values, gap, reach),
            }
        })
    }

    /// Moves the first prediction to `start`, and smooths back from the slope `last` in the prediction after the run.
    pub fn smooth(self, gain: &Gain, values: &Mat, start: &Mat, last: &Mat, reach: usize) -> Moments {
        let series = self.series;
        vectorized!(|simd,
                     series: Columns,
                     gain: &'a Gain,
                     values: &'a Mat,
                     start: &'a Mat,
                     last: &'a Mat,
                     reach: usize|
         -> Moments {
            match series.height {
                8 => backward(Lanes { simd, height: 8 }, series, gain, values, [start, last], reach),
                height => backward(Lanes { simd, height }, series, gain, values, [start, last], reach),
            }
        })
    }
}

#[inline(always)]
fn forward<S: Simd>(lanes: Lanes<S>, gain: &Gain, drift: &Mat, values: &Mat, gap: &Mat, reach: usize) -> Pass {
    let (n, h, (count, length), simd) = (drift.len(), lanes.height, values.shape(), lanes.simd);
    let (level, zeros) = (gain.weights.times(gap), Mat::zeros(n, 3));
    let parts = [
        &gain.pushed,
        &gain.closed_loop,
        &-&gain.information,
        &gain.closed_loop.t(),
        &gain.weights,
        drift,
        &level,
        &zeros,
    ];
    let mut constants = Columns::of(n, &parts);
    let (squares, rest) = constants.all().split_at_mut(4 * n * h);
    let [pushed, closed_loop, information, transposed] = [0, 1, 2, 3].map(|k| &squares[k * n * h..][..n * h]);
    let (weights, rest) = rest.split_at_mut(count * h);
    let (vectors, scratch) = rest.split_at_mut(2 * h);
    let (explained, scratch) = scratch.split_at_mut(h);

    // Each loop has one chain from date to date at most, so that the processor overlaps the rest.
    let mut columns = Columns::zeros(n, 2 * length + 1);
    let series = columns.all();
    for (t, pair) in series[h..].chunks_exact_mut(2 * h).enumerate() {
        let (z, next) = pair.split_at_mut(h);
        z.copy_from_slice(&vectors[h..2 * h]);
        lanes.add_product(z, weights, &values.as_slice()[t * count..][..count]);
        next.copy_from_slice(&vectors[..h]);
        lanes.add_product(next, pushed, z);
    }
    for t in 0..length {
        let (x, rest) = series[2 * t * h..][..3 * h].split_at_mut(h);
        let (surprise, next) = rest.split_at_mut(h);
        lanes.add_product(next, closed_loop, x);
        for with_error in [false, true] {
            if with_error {
                lanes.add_product(surprise, information, x);
            }
            let terms = S::as_simd_f64s(x).0.iter().zip(S::as_simd_f64s(surprise).0);
            for (sum, (&x, &surprise)) in S::as_mut_simd_f64s(explained).0.iter_mut().zip(terms) {
                *sum = simd.mul_add_e_f64s(x, surprise, *sum);
            }
        }
    }
    let (mut r, mut earlier) = scratch.split_at_mut(h);
    for pair in series[..2 * reach * h].chunks_exact(2 * h).rev() {
        earlier[..h].copy_from_slice(&pair[h..]);
        lanes.add_product(earlier, transposed, r);
        std::mem::swap(&mut r, &mut earlier);
    }
    let next = unpad(&series[2 * length * h..], n);
    Pass { series: columns, explained: explained.iter().sum(), evidence: unpad(r, n), next }
}

#[inline(always)]
fn backward<S: Simd>(
    lanes: Lanes<S>,
    mut columns: Columns,
    gain: &Gain,
    values: &Mat,
    ends: [&Mat; 2],
    reach: usize,
) -> Moments {
    let (n, h, (count, length)) = (ends[0].len(), lanes.height, values.shape());
    let parts = [
        &gain.closed_loop,
        &-&gain.information,
        &gain.closed_loop.t(),
        &gain.pushed.t(),
        ends[0],
        ends[1],
        &Mat::zeros(n, 3),
    ];
    let mut constants = Columns::of(n, &parts);
    let (squares, rest) = constants.all().split_at_mut(4 * n * h);
    let [closed_loop, information, transposed, pulled] = [0, 1, 2, 3].map(|k| &squares[k * n * h..][..n * h]);
    let ((mut moved, rest), series) = (rest.split_at_mut(h), &mut columns.all()[..2 * length * h]);
    let (mut r, rest) = rest.split_at_mut(h);
    let (mut spare, totals) = rest.split_at_mut(h);
    for pair in series.chunks_exact_mut(2 * h).take(reach) {
        spare[..h].fill(0.0);
        lanes.add_product(spare, closed_loop, moved);
        lanes.add_product(pair, moved, &[1.0]);
        lanes.add_product(&mut pair[h..], information, moved);
        std::mem::swap(&mut moved, &mut spare);
    }
    // Each date's pair becomes w and r.
    for pair in series.chunks_exact_mut(2 * h).rev() {
        spare[..h].copy_from_slice(&pair[h..]);
        lanes.add_product(spare, transposed, r);
        lanes.add_product(pair, pulled, r);
        pair[h..].copy_from_slice(&r[..h]);
        lanes.add_product(totals, pair, &[1.0]);
        lanes.add_product(&mut totals[h..], r, &[1.0]);
        std::mem::swap(&mut r, &mut spare);
    }
    let ([ww, rw], [_, rr]) =
        (lanes.weighted_sums(series, n, series, 2 * h, n), lanes.weighted_sums(series, n, &series[h..], 2 * h, n));
    let [wy, ry] = lanes.weighted_sums(series, n, values.as_slice(), count, count);
    Moments { first: unpad(r, n), r: unpad(&totals[h..], n), w: unpad(&totals[..h], n), rr, rw, ww, ry, wy }
}
