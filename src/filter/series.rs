//! The loops over dates under one gain. They allocate nothing for a date, and work in whole vector registers.
//!
//! A run is cut into as many segments as a register has lanes, and a register holds one number of each. So no lane idles,
//! whatever the size of the state. A recursion first runs from zero, which gives each segment its true start, and then
//! from those. The dates that fill up the last segment have no observations, and the first of them follows the run.

use pulp::Simd;

use super::Gain;
use super::doubling::power;
use crate::numeric::{Mat, Products, block, column, from_columns, recurse, unrolled, vectorized};

/// Numbers that start on a cache line.
#[derive(Clone)]
struct Aligned(Vec<f64>, usize);

impl Aligned {
    fn zeros(count: usize) -> Aligned {
        let values = vec![0.0; count + 7];
        let start = values.as_ptr().align_offset(64).min(7);
        Aligned(values, start)
    }

    #[inline(always)]
    fn registers<S: Simd>(&mut self) -> &mut [S::f64s] {
        S::as_mut_simd_f64s(&mut self.0[self.1..]).0
    }
}

/// The observations of a run, by step of a segment, by series and by lane. One more series is 1 on the dates of the run.
#[derive(Clone)]
pub(super) struct Segments {
    values: Aligned,
    lanes: usize,
    steps: usize,
    /// With that series.
    width: usize,
    /// The lane and the step of the date after the run.
    end: (usize, usize),
}

struct CountLanes;

impl pulp::WithSimd for CountLanes {
    type Output = usize;

    fn with_simd<S: Simd>(self, _: S) -> usize {
        S::F64_LANES
    }
}

impl Segments {
    /// `values` has one column a date.
    pub fn new(values: &Mat) -> Segments {
        let (count, length) = values.shape();
        let lanes = pulp::Arch::new().dispatch(CountLanes);
        let (steps, width) = (length / lanes + 1, count + 1);
        let mut all = Aligned::zeros(steps * width * lanes);
        for (t, j) in (0..length).flat_map(|t| (0..width).map(move |j| (t, j))) {
            all.0[all.1 + (t % steps * width + j) * lanes + t / steps] = if j < count { values[(j, t)] } else { 1.0 };
        }
        Segments { values: all, lanes, steps, width, end: (length / steps, length % steps) }
    }

    #[inline(always)]
    fn at<S: Simd>(&self, step: usize) -> &[S::f64s] {
        &S::as_simd_f64s(&self.values.0[self.values.1..]).0[step * self.width..][..self.width]
    }
}

/// Vector instructions for a state of `n` entries.
#[derive(Clone, Copy)]
struct Lanes<S> {
    simd: S,
    n: usize,
}

/// Evaluates an expression with `$lanes` for a state of `$n` entries. The usual sizes are spelled out, so that their
/// loops are unrolled.
macro_rules! by_states {
    ($simd:expr, $n:expr, $lanes:ident => $body:expr) => {
        by_states!($simd, $n, $lanes => $body, 3 4 5 6)
    };
    ($simd:expr, $n:expr, $lanes:ident => $body:expr, $($size:literal)*) => {
        match $n {
            $($size if S::F64_LANES > 1 => {
                let $lanes = Lanes { simd: $simd, n: $size };
                $body
            })*
            n => {
                let $lanes = Lanes { simd: $simd, n };
                $body
            }
        }
    };
}

impl<S: Simd> Lanes<S> {
    /// `out = base + matrix · vector`, where `base` is `out` itself unless it is given.
    #[inline(always)]
    fn product(self, out: &mut [S::f64s], base: Option<&[S::f64s]>, matrix: &[f64], vector: &[S::f64s]) {
        let (simd, n, mut first) = (self.simd, self.n, 0);
        let matrix = &matrix[..n * vector.len()];
        while first < n {
            let (rows, mut sums) = ((n - first).min(6), [simd.splat_f64s(0.0); 6]);
            let from = &base.unwrap_or(out)[first..first + rows];
            for i in 0..6 {
                if i < rows {
                    sums[i] = from[i];
                }
            }
            for k in 0..vector.len() {
                let column = &matrix[k * n + first..][..rows];
                for i in 0..6 {
                    if i < rows {
                        sums[i] = simd.mul_add_e_f64s(simd.splat_f64s(column[i]), vector[k], sums[i]);
                    }
                }
            }
            let to = &mut out[first..first + rows];
            for i in 0..6 {
                if i < rows {
                    to[i] = sums[i];
                }
            }
            first += 6;
        }
    }

    /// For each segment, `Σ L'ᵗ h` over its first `steps`.
    #[inline(always)]
    fn evidence(self, series: &[S::f64s], transposed: &[f64], steps: usize) -> Mat {
        let (n, mut both) = (self.n, vec![self.simd.splat_f64s(0.0); 2 * self.n]);
        let (mut sum, mut next) = both.split_at_mut(n);
        for t in (0..steps).rev() {
            self.product(next, Some(&series[(2 * t + 1) * n..]), transposed, &sum[..n]);
            std::mem::swap(&mut sum, &mut next);
        }
        by_lane::<S>(sum)
    }
}

/// One column a lane.
fn by_lane<S: Simd>(registers: &[S::f64s]) -> Mat {
    from_columns(S::F64_LANES, registers.len(), pulp::bytemuck::cast_slice(registers).to_vec()).t()
}

fn set_lanes<S: Simd>(registers: &mut [S::f64s], lanes: &Mat) {
    pulp::bytemuck::cast_slice_mut(registers)[..lanes.len()].copy_from_slice(lanes.t().as_slice());
}

/// From what each segment leaves of a recursion from zero: the true start of each, and what the last leaves then.
fn handed_on(across: &Mat, mut ends: Mat, backward: bool) -> (Mat, Mat) {
    recurse(across, &mut ends, backward);
    let (n, lanes) = ends.shape();
    let last = if backward { block(&ends, 0..n, 0..1) } else { block(&ends, 0..n, lanes - 1..lanes) };
    let values = ends.as_mut_slice();
    if backward {
        values.copy_within(n.., 0)
    } else {
        values.copy_within(..n * (lanes - 1), n)
    }
    values[if backward { n * (lanes - 1) } else { 0 }..][..n].fill(0.0);
    (ends, last)
}

/// The filter of a run from the prediction zero, with `x` the predictions and `h = Z' F⁻¹ (error)`.
pub(super) struct Pass {
    /// `x` and `h` of each step.
    series: Aligned,
    /// `L'`, `−G`, and `L` to the length of a segment.
    transposed: Mat,
    information: Mat,
    across: Mat,
    /// The steps after which a segment has forgotten its start.
    reach: usize,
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
    /// `gap` is to be added to each observation.
    pub fn new(gain: &Gain, drift: &Mat, data: &Segments, gap: &Mat) -> Pass {
        let (n, level, (across, reach)) = (drift.len(), gain.weights.times(gap), power(&gain.closed_loop, data.steps));
        let mut pass = Pass {
            series: Aligned::zeros((2 * data.steps + 1) * n * data.lanes),
            transposed: gain.closed_loop.t(),
            information: -&gain.information,
            across,
            reach,
            explained: 0.0,
            evidence: Mat::zeros(0, 0),
            next: Mat::zeros(0, 0),
        };
        let (this, weights) = (&mut pass, &[gain.weights.as_slice(), level.as_slice()].concat()[..]);
        vectorized!(|simd,
                     this: &'a mut Pass,
                     gain: &'a Gain,
                     drift: &'a Mat,
                     weights: &'a [f64],
                     data: &'a Segments|
         -> () {
            by_states!(simd, drift.len(), lanes => this.forward(lanes, gain, [drift.as_slice(), weights], data))
        });
        pass.evidence = handed_on(&pass.across.t(), pass.evidence, true).1;
        let (lane, step) = data.end;
        pass.next = column((0..n).map(|i| pass.series.0[pass.series.1 + (2 * step * n + i) * data.lanes + lane]));
        pass
    }

    #[inline(always)]
    fn forward<S: Simd>(&mut self, lanes: Lanes<S>, gain: &Gain, [drift, weights]: [&[f64]; 2], data: &Segments) {
        let (Lanes { simd, n }, series) = (lanes, self.series.registers::<S>());
        let (pushed, closed_loop, mut scratch) =
            (gain.pushed.as_slice(), gain.closed_loop.as_slice(), vec![simd.splat_f64s(0.0); 3 * n]);
        let (zeros, both) = scratch.split_at_mut(n);
        let (mut own, mut next) = both.split_at_mut(n);
        // Each step gets `Z' F⁻¹ y` for its `h`, and the next step's `x` gets what that and the drift add to it.
        for t in 0..data.steps {
            let ((h, input), y) = (series[(2 * t + 1) * n..][..2 * n].split_at_mut(n), data.at::<S>(t));
            lanes.product(h, Some(zeros), weights, y);
            lanes.product(input, Some(zeros), drift, std::slice::from_ref(&y[y.len() - 1]));
            lanes.product(input, None, pushed, &h[..n]);
            if t + self.reach >= data.steps {
                lanes.product(next, Some(input), closed_loop, &own[..n]);
                std::mem::swap(&mut own, &mut next);
            }
        }
        set_lanes::<S>(series, &handed_on(&self.across, by_lane::<S>(own), false).0);
        let mut explained = simd.splat_f64s(0.0);
        for t in 0..data.steps {
            let ((x, rest), counts) = (series[2 * t * n..][..3 * n].split_at_mut(n), data.at::<S>(t)[data.width - 1]);
            let ((h, later), mut sum) = (rest.split_at_mut(n), simd.splat_f64s(0.0));
            lanes.product(later, None, closed_loop, &x[..n]);
            lanes.product(next, Some(h), self.information.as_slice(), &x[..n]);
            for i in 0..n {
                let error = simd.mul_f64s(next[i], counts);
                sum = simd.mul_add_e_f64s(x[i], simd.add_f64s(h[i], error), sum);
                h[i] = error;
            }
            explained = simd.add_f64s(explained, sum);
        }
        (self.explained, self.evidence) =
            (simd.reduce_sum_f64s(explained), lanes.evidence(series, self.transposed.as_slice(), self.reach));
    }

    /// Moves the first prediction to `start`, and smooths back from the slope `last` in the prediction after the run.
    pub fn smooth(mut self, gain: &Gain, data: &Segments, start: &Mat, last: &Mat) -> Moments {
        let (n, (lane, step), mut starts) = (start.len(), data.end, Mat::zeros(start.len(), data.lanes));
        starts.as_mut_slice()[..n].copy_from_slice(start.as_slice());
        recurse(&self.across, &mut starts, false);
        (0..n).for_each(|i| self.series.0[self.series.1 + ((2 * step + 1) * n + i) * data.lanes + lane] = last[i]);
        let (this, starts) = (&mut self, &starts);
        let (first, sums) = vectorized!(|simd,
                                         this: &'a mut Pass,
                                         gain: &'a Gain,
                                         data: &'a Segments,
                                         starts: &'a Mat|
         -> (Mat, Mat) {
            let first = by_states!(simd, starts.nrows(), lanes => this.backward(lanes, gain, data, starts));
            (first, sums(simd, this.series.registers::<S>(), 2 * starts.nrows(), data))
        });
        let (end, part) = (sums.ncols(), |first: usize, columns| block(&sums, first..first + n, columns));
        Moments {
            first,
            w: part(0, end - 1..end),
            r: part(n, end - 1..end),
            ww: part(0, 0..n),
            rw: part(n, 0..n),
            rr: part(n, n..2 * n),
            wy: part(0, 2 * n..end - 1),
            ry: part(n, 2 * n..end - 1),
        }
    }

    /// Each step's pair becomes `w` and `r`. Returns the slope in the first prediction.
    #[inline(always)]
    fn backward<S: Simd>(&mut self, lanes: Lanes<S>, gain: &Gain, data: &Segments, starts: &Mat) -> Mat {
        let (Lanes { simd, n }, series) = (lanes, self.series.registers::<S>());
        let (pulled, transposed, mut scratch) =
            (gain.pushed.t(), self.transposed.as_slice(), vec![simd.splat_f64s(0.0); 3 * n]);
        let (zeros, both) = scratch.split_at_mut(n);
        let (mut own, mut next) = both.split_at_mut(n);
        set_lanes::<S>(own, starts);
        for t in 0..self.reach {
            let ((x, h), counts) = (series[2 * t * n..][..2 * n].split_at_mut(n), data.at::<S>(t)[data.width - 1]);
            lanes.product(next, Some(zeros), gain.closed_loop.as_slice(), &own[..n]);
            for i in 0..n {
                own[i] = simd.mul_f64s(own[i], counts);
                x[i] = simd.add_f64s(x[i], own[i]);
            }
            lanes.product(h, None, self.information.as_slice(), &own[..n]);
            std::mem::swap(&mut own, &mut next);
        }
        let (ends, first) = handed_on(&self.across.t(), lanes.evidence(series, transposed, self.reach), true);
        set_lanes::<S>(own, &ends);
        for t in (0..data.steps).rev() {
            let ((x, h), counts) = (series[2 * t * n..][..2 * n].split_at_mut(n), data.at::<S>(t)[data.width - 1]);
            lanes.product(next, Some(h), transposed, &own[..n]);
            for i in 0..n {
                (x[i], h[i]) = (simd.mul_f64s(x[i], counts), own[i]);
            }
            lanes.product(x, None, pulled.as_slice(), &own[..n]);
            std::mem::swap(&mut own, &mut next);
        }
        first
    }
}

/// The sums over dates of each of so many `rows` of a step, times each of those and then each series.
#[inline(always)]
fn sums<S: Simd>(simd: S, series: &[S::f64s], rows: usize, data: &Segments) -> Mat {
    let (mut all, values) = (Mat::zeros(rows, rows + data.width), S::as_simd_f64s(&data.values.0[data.values.1..]).0);
    let out = all.as_mut_slice();
    for (other, width, offset) in [(series, rows, 0), (values, data.width, rows)] {
        for j in (0..width).step_by(4) {
            let columns = [j, (j + 1).min(width - 1), (j + 2).min(width - 1), (j + 3).min(width - 1)];
            for i in (0..if offset == 0 { rows.min(j + 4) } else { rows }).step_by(3) {
                let (places, mut totals) =
                    ([i, (i + 1).min(rows - 1), (i + 2).min(rows - 1)], [[simd.splat_f64s(0.0); 3]; 4]);
                for (left, right) in series.chunks_exact(rows).zip(other.chunks_exact(width)).take(data.steps) {
                    let left = [left[places[0]], left[places[1]], left[places[2]]];
                    let right = [&right[columns[0]], &right[columns[1]], &right[columns[2]], &right[columns[3]]];
                    for c in 0..4 {
                        for r in 0..3 {
                            totals[c][r] = simd.mul_add_e_f64s(left[r], *right[c], totals[c][r]);
                        }
                    }
                }
                let mut reduced = [[0.0; 3]; 4];
                unrolled!(c < 4 => for r in 0..3 { reduced[c][r] = simd.reduce_sum_f64s(totals[c][r]) });
                for (column, reduced) in columns.into_iter().zip(reduced) {
                    for (place, total) in places.into_iter().zip(reduced) {
                        out[(offset + column) * rows + place] = total;
                        if offset == 0 {
                            out[place * rows + column] = total;
                        }
                    }
                }
            }
        }
    }
    all
}
