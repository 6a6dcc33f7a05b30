//! The loops over dates under one gain. They allocate nothing for a date, and work in whole vector registers.

use pulp::Simd;

use super::Gain;
use crate::numeric::{Mat, Products, from_columns, vectorized};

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
    from_columns(rows, padded.len() / height, values)
}

/// Vector instructions for columns of `rows` entries.
#[derive(Clone, Copy)]
struct Lanes<S> {
    simd: S,
    rows: usize,
}

/// Evaluates an expression with `$lanes` for columns of `$rows` entries. The usual sizes are spelled out, so that their
/// loops over states are unrolled.
macro_rules! by_rows {
    ($simd:expr, $rows:expr, $lanes:ident => $body:expr) => {
        by_rows!($simd, $rows, $lanes => $body, 3 4 5 6)
    };
    ($simd:expr, $rows:expr, $lanes:ident => $body:expr, $($n:literal)*) => {
        match $rows {
            $($n if S::F64_LANES > 1 => {
                let $lanes = Lanes { simd: $simd, rows: $n };
                $body
            })*
            rows => {
                let $lanes = Lanes { simd: $simd, rows };
                $body
            }
        }
    };
}

impl<S: Simd> Lanes<S> {
    #[inline(always)]
    fn height(self) -> usize {
        self.rows.next_multiple_of(8)
    }

    /// The registers that the entries of one column fill.
    #[inline(always)]
    fn registers(self) -> usize {
        self.rows.div_ceil(S::F64_LANES)
    }

    /// Registers are taken two at a time, to share each entry of a vector. An odd one is its own partner.
    #[inline(always)]
    fn pair(self, index: usize) -> [usize; 2] {
        [2 * index, (2 * index + 1).min(self.registers() - 1)]
    }

    /// `sum = base + matrix · vector`, where `base` is `sum` itself unless it is given.
    #[inline(always)]
    fn product(self, sum: &mut [f64], base: Option<&[f64]>, matrix: &[f64], vector: &[f64]) {
        let (simd, height, zero) = (self.simd, self.height(), self.simd.splat_f64s(0.0));
        let matrix = &matrix[..vector.len() * height];
        for both in (0..self.registers().div_ceil(2)).map(|pair| self.pair(pair)) {
            // Two sums for each register halve the wait for the date before.
            let from = S::as_simd_f64s(base.unwrap_or(sum)).0;
            let (mut next, mut other) = ([from[both[0]], from[both[1]]], [zero; 2]);
            for (k, &weight) in vector.iter().enumerate() {
                let (column, weight) = (S::as_simd_f64s(&matrix[k * height..][..height]).0, simd.splat_f64s(weight));
                let first = simd.mul_add_e_f64s(column[both[0]], weight, next[0]);
                (next, other) = (other, [first, simd.mul_add_e_f64s(column[both[1]], weight, next[1])]);
            }
            let slots = S::as_mut_simd_f64s(sum).0;
            (slots[both[0]], slots[both[1]]) = (simd.add_f64s(next[0], other[0]), simd.add_f64s(next[1], other[1]));
        }
    }

    /// Sets the second column of each date to `base + matrix · y`, where `y` is that date's column of `values`.
    #[inline(always)]
    fn project(self, series: &mut [f64], base: &[f64], matrix: &[f64], values: &Mat) {
        let (simd, step, (count, length)) = (self.simd, self.height() / S::F64_LANES, values.shape());
        let (series, base, matrix) =
            (S::as_mut_simd_f64s(series).0, S::as_simd_f64s(base).0, S::as_simd_f64s(matrix).0);
        for both in (0..self.registers().div_ceil(2)).map(|pair| self.pair(pair)) {
            for t in (0..length).step_by(4) {
                let dates = [t, (t + 1).min(length - 1), (t + 2).min(length - 1), (t + 3).min(length - 1)];
                let y = |j: usize| &values.as_slice()[dates[j] * count..][..count];
                let (ys, mut totals) = ([y(0), y(1), y(2), y(3)], [[base[both[0]], base[both[1]]]; 4]);
                for (k, column) in (0..count).zip(matrix.chunks_exact(step)) {
                    for (totals, y) in totals.iter_mut().zip(ys) {
                        totals[0] = simd.mul_add_e_f64s(column[both[0]], simd.splat_f64s(y[k]), totals[0]);
                        totals[1] = simd.mul_add_e_f64s(column[both[1]], simd.splat_f64s(y[k]), totals[1]);
                    }
                }
                for (totals, date) in totals.iter().zip(dates) {
                    series[(2 * date + 1) * step + both[0]] = totals[0];
                    series[(2 * date + 1) * step + both[1]] = totals[1];
                }
            }
        }
    }

    /// `sum += column`.
    #[inline(always)]
    fn add(self, sum: &mut [f64], column: &[f64]) {
        let (sum, column) = (S::as_mut_simd_f64s(sum).0, S::as_simd_f64s(column).0);
        for i in 0..self.registers() {
            sum[i] = self.simd.add_f64s(sum[i], column[i]);
        }
    }

    /// `sum += a · b`, entry by entry.
    #[inline(always)]
    fn add_each(self, sum: &mut [f64], a: &[f64], b: &[f64]) {
        let (sum, a, b) = (S::as_mut_simd_f64s(sum).0, S::as_simd_f64s(a).0, S::as_simd_f64s(b).0);
        for i in 0..self.registers() {
            sum[i] = self.simd.mul_add_e_f64s(a[i], b[i], sum[i]);
        }
    }

    /// For each `k < count`, the sums over dates of both columns of a date, times entry `k` of that date's weights.
    /// `width` of them are summed at once, which is at most six and at most `count`.
    #[inline(always)]
    fn weighted_sums(self, series: &[f64], weights: &[f64], stride: usize, count: usize, width: usize) -> [Mat; 2] {
        let (simd, step, series) = (self.simd, self.height() / S::F64_LANES, S::as_simd_f64s(series).0);
        let mut sums = [vec![0.0; count * self.height()], vec![0.0; count * self.height()]];
        for k in (0..count).step_by(width).map(|k| k.min(count - width)) {
            for i in 0..self.registers() {
                let mut totals = [[simd.splat_f64s(0.0); 2]; 6];
                for (t, pair) in series.chunks_exact(2 * step).enumerate() {
                    for (totals, &weight) in totals.iter_mut().zip(&weights[t * stride + k..][..width]) {
                        totals[0] = simd.mul_add_e_f64s(pair[i], simd.splat_f64s(weight), totals[0]);
                        totals[1] = simd.mul_add_e_f64s(pair[step + i], simd.splat_f64s(weight), totals[1]);
                    }
                }
                for (j, totals) in totals[..width].iter().enumerate() {
                    S::as_mut_simd_f64s(&mut sums[0]).0[(k + j) * step + i] = totals[0];
                    S::as_mut_simd_f64s(&mut sums[1]).0[(k + j) * step + i] = totals[1];
                }
            }
        }
        sums.map(|sum| unpad(&sum, self.rows))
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
            by_rows!(simd, drift.len(), lanes => forward(lanes, gain, drift, values, gap, reach))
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
            by_rows!(simd, start.len(), lanes => backward(lanes, series, gain, values, [start, last], reach))
        })
    }
}

#[inline(always)]
fn forward<S: Simd>(lanes: Lanes<S>, gain: &Gain, drift: &Mat, values: &Mat, gap: &Mat, reach: usize) -> Pass {
    let (n, h, (count, length)) = (lanes.rows, lanes.height(), values.shape());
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

    let mut columns = Columns::zeros(n, 2 * length + 1);
    let series = columns.all();
    lanes.project(series, &vectors[h..2 * h], weights, values);
    for t in 0..length {
        let (x, rest) = series[2 * t * h..][..3 * h].split_at_mut(h);
        let (surprise, next) = rest.split_at_mut(h);
        lanes.product(next, Some(&vectors[..h]), pushed, &surprise[..n]);
        lanes.product(next, None, closed_loop, &x[..n]);
        lanes.add_each(explained, x, surprise);
        lanes.product(surprise, None, information, &x[..n]);
        lanes.add_each(explained, x, surprise);
    }
    let (mut r, mut earlier) = scratch.split_at_mut(h);
    for pair in series[..2 * reach * h].chunks_exact(2 * h).rev() {
        lanes.product(&mut earlier[..h], Some(&pair[h..]), transposed, &r[..n]);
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
    let (n, h, (count, length)) = (lanes.rows, lanes.height(), values.shape());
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
        lanes.product(&mut spare[..h], Some(&totals[..h]), closed_loop, &moved[..n]);
        lanes.add(pair, moved);
        lanes.product(&mut pair[h..], None, information, &moved[..n]);
        std::mem::swap(&mut moved, &mut spare);
    }
    // Each date's pair becomes w and r.
    for pair in series.chunks_exact_mut(2 * h).rev() {
        lanes.product(&mut spare[..h], Some(&pair[h..]), transposed, &r[..n]);
        lanes.product(pair, None, pulled, &r[..n]);
        pair[h..].copy_from_slice(&r[..h]);
        lanes.add(totals, pair);
        lanes.add(&mut totals[h..], r);
        std::mem::swap(&mut r, &mut spare);
    }
    let [ww, rw] = lanes.weighted_sums(series, series, 2 * h, n, n.min(6));
    let [_, rr] = lanes.weighted_sums(series, &series[h..], 2 * h, n, n.min(6));
    let [wy, ry] = match count {
        5.. => lanes.weighted_sums(series, values.as_slice(), count, count, 5),
        _ => lanes.weighted_sums(series, values.as_slice(), count, count, 1),
    };
    Moments { first: unpad(r, n), r: unpad(&totals[h..], n), w: unpad(&totals[..h], n), rr, rw, ww, ry, wy }
}
