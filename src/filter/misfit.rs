//! The part of the extended filter that has one row a series: the residuals `r` of some rates, their slopes `H`, and
//! both times the precisions `W`.

use std::f64::consts::TAU;

use super::{Jet, Rates};
use crate::numeric::{
    Factor, Mat, Products, add_inner_products, add_product, add_row_products, eye, set_weighted, whitener,
};

/// The series that some dates observe.
pub(super) struct Pattern {
    /// Those with errors, and those without.
    pub noisy: Vec<usize>,
    pub exact: Vec<usize>,
    /// `W`, with zeros where a series is missing. It is a column if the errors are independent.
    precision: Mat,
    /// The logarithm of the determinant of `2π W⁻¹`.
    pub constant: f64,
}

impl Pattern {
    /// `noise` holds the variances of the errors, or their covariance. `None` unless that is regular.
    pub fn new(observed: &[usize], noise: &Mat) -> Option<Pattern> {
        let count = noise.nrows();
        let (noisy, exact) = observed.split_at(observed.partition_point(|&j| j < count));
        let (mut precision, mut constant) = (Mat::zeros(count, noise.ncols()), noisy.len() as f64 * TAU.ln());
        if noise.ncols() == 1 {
            noisy.iter().for_each(|&j| (precision[j], constant) = (noise[j].recip(), constant + noise[j].ln()));
        } else if !noisy.is_empty() {
            let (root, logarithm) = whitener(&noise.select_rows(noisy).select_columns(noisy))?;
            let root = root.times(&eye(count).select_rows(noisy));
            (precision, constant) = (root.t_times(&root), constant + logarithm);
        }
        Some(Pattern { noisy: noisy.to_vec(), exact: exact.to_vec(), precision, constant })
    }
}

pub(super) struct Misfit<'a> {
    /// Its first column holds the residuals.
    jet: Jet<'a>,
    /// `W` times that.
    weighted: Vec<f64>,
    /// The adjoint of the jet.
    bar: Vec<f64>,
    scratch: Vec<f64>,
    moments: Vec<f64>,
}

fn to_residuals(rates: &mut [f64], values: &[f64]) {
    for (own, value) in rates.iter_mut().zip(values) {
        *own = if value.is_nan() { 0.0 } else { value - *own };
    }
}

impl<'a> Misfit<'a> {
    pub fn new(rates: &'a Rates) -> Misfit<'a> {
        let jet = Jet::new(rates);
        let (count, width) = jet.matrix.shape();
        let [weighted, bar, scratch, moments] =
            [count * width, count * width, count, width * width].map(|length| vec![0.0; length]);
        Misfit { jet, weighted, bar, scratch, moments }
    }

    pub fn turn_to(&mut self, date: jiff::civil::Date) {
        self.jet.turn_to(date);
    }

    pub fn move_to(&mut self, state: &[f64], pattern: &Pattern, values: &[f64], shift: f64) {
        self.jet.want(&pattern.noisy);
        self.jet.move_to(state, shift);
        let ((count, width), jet) = (self.jet.matrix.shape(), self.jet.matrix.as_mut_slice());
        to_residuals(&mut jet[..count], values);
        if pattern.precision.ncols() == 1 {
            return set_weighted(&mut self.weighted, pattern.precision.as_slice(), jet);
        }
        self.weighted.fill(0.0);
        add_product(&mut self.weighted, count, (pattern.precision.as_slice(), count), Factor::of(jet, count, width));
    }

    /// Sets `H' W r` at another state, where the rates are linear and the pattern is that of the last move.
    pub fn score_at(&mut self, state: &[f64], values: &[f64], score: &mut [f64]) {
        self.jet.move_to(state, 0.0);
        let (count, rates) = (self.scratch.len(), self.jet.matrix.as_mut_slice());
        to_residuals(&mut rates[..count], values);
        score.fill(0.0);
        add_inner_products(score, 0, &self.weighted[count..], &rates[..count], count);
    }

    /// Returns `r' W r`, and sets `H' W r` and `H' W H`.
    pub fn moments(&mut self, score: &mut [f64], (information, stride): (&mut [f64], usize)) -> f64 {
        let (count, width) = self.jet.matrix.shape();
        self.moments.fill(0.0);
        add_inner_products(&mut self.moments, width, self.jet.matrix.as_slice(), &self.weighted, count);
        for (j, column) in self.moments.chunks_exact(width).skip(1).enumerate() {
            score[j] = column[0];
            (1..width).for_each(|i| information[j * stride + i - 1] = column[i]);
        }
        self.moments[0]
    }

    /// Adds the Hessian of `(W r) · h`.
    pub fn add_curvature(&mut self, (sum, stride): (&mut [f64], usize)) {
        self.jet.add_curvature(&self.weighted[..self.scratch.len()], sum, stride);
    }

    /// Takes the residuals to those of the tangent so far `ahead`, and starts the adjoint of `H` from that of `H' W H`.
    pub fn begin_undo(&mut self, ahead: &[f64], (information_bar, stride): (&[f64], usize)) {
        let (count, width) = self.jet.matrix.shape();
        let (pulls, scaled) = self.weighted.split_at_mut(count);
        self.scratch.fill(0.0);
        add_product(&mut self.scratch, count, (scaled, count), Factor::of(ahead, 0, 1));
        pulls.iter_mut().zip(&self.scratch).for_each(|(pull, moved)| *pull -= moved);
        self.bar.fill(0.0);
        add_product(&mut self.bar[count..], count, (scaled, count), Factor::of(information_bar, stride, width - 1));
        self.bar.iter_mut().for_each(|own| *own *= 2.0);
    }

    /// Adds the gradient in the state that comes through `H`.
    pub fn add_bend(&mut self, sum: &mut [f64]) {
        self.bar[..self.scratch.len()].fill(0.0);
        self.jet.add_gradient(&self.bar, sum);
    }

    /// Completes the adjoint of the jet, and adds to `bars`: the adjoint of the noise, which is yet to be made symmetric,
    /// and then those of the inputs of the rates. `multiplier` is the updated covariance times the adjoint of the mean.
    pub fn undo(&mut self, [point, ahead, multiplier]: [&[f64]; 3], pattern: &Pattern, bars: &mut [Mat]) {
        let ((count, width), (noise_bar, bars)) = (self.jet.matrix.shape(), bars.split_at_mut(1));
        let ((pulls, scaled), (values_bar, slopes_bar)) = (self.weighted.split_at(count), self.bar.split_at_mut(count));
        let (rest, noise_bar) = (&mut self.scratch, noise_bar[0].as_mut_slice());
        rest.fill(0.0);
        add_product(rest, count, (scaled, count), Factor::of(multiplier, 0, 1));
        for ((bar, rest), pull) in values_bar.iter_mut().zip(&mut *rest).zip(pulls) {
            (*bar, *rest) = (pull - *rest, 2.0 * *rest - pull);
        }
        if pattern.precision.ncols() == 1 {
            noise_bar.iter_mut().zip(pattern.precision.as_slice()).for_each(|(bar, own)| *bar -= 0.5 * own);
            add_row_products(noise_bar, -0.5, pulls, rest);
            add_row_products(noise_bar, -0.5, slopes_bar, scaled);
        } else {
            let mut sum = pattern.precision.clone();
            add_product(sum.as_mut_slice(), count, (pulls, count), Factor::transposed(rest, count));
            add_product(sum.as_mut_slice(), count, (slopes_bar, count), Factor::transposed(scaled, count));
            noise_bar.iter_mut().zip(sum.as_slice()).for_each(|(bar, own)| *bar -= 0.5 * own);
        }
        add_product(slopes_bar, count, (pulls, count), Factor::of(multiplier, 1, width - 1));
        add_product(slopes_bar, count, (values_bar, count), Factor::of(ahead, 1, width - 1));
        self.jet.undo(&self.bar, point, bars);
    }
}
