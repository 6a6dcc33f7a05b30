//! Rates and their slopes at one state after another, in memory that is allocated once.
//!
//! A jet is a matrix whose first column holds some values, and whose others hold their slopes in the state. A term knows
//! how it maps jets. The chain rule is written once, here, so terms may be nested.

use super::{Local, Rates, Term};
use crate::numeric::{Factor, Mat, Products, add_inner_products, add_product, block, copy_short, from_columns};

/// A term at the state.
struct Part<'a> {
    term: &'a Term,
    inner: Jet<'a>,
    local: Box<dyn Local>,
    /// The rates on which it has any weight, those weights, and their transpose.
    rows: std::ops::Range<usize>,
    weights: [Mat; 2],
    /// Whether each of those is one of its outputs, so that hundreds of them need no product.
    is_identity: bool,
    /// Whether any of those rates is wanted.
    is_wanted: bool,
    /// The jet of its outputs, and later their adjoints; and the adjoints of its inputs.
    outputs: Vec<f64>,
    inputs_bar: Vec<f64>,
}

pub(crate) struct Jet<'a> {
    rates: &'a Rates,
    pub matrix: Mat,
    parts: Vec<Part<'a>>,
}

impl Part<'_> {
    /// Takes so many columns of adjoints of the rates back to the outputs of the term.
    fn pull(&mut self, bar: &[f64], count: usize, columns: usize) -> usize {
        let (outputs, factor) = (self.weights[1].nrows(), Factor::of(&bar[self.rows.start..], count, columns));
        if self.is_identity {
            let own = self.outputs.chunks_exact_mut(outputs).take(columns).enumerate();
            own.for_each(|(j, own)| own.copy_from_slice(&bar[self.rows.start + j * count..][..outputs]));
            return outputs * columns;
        }
        self.outputs[..outputs * columns].fill(0.0);
        add_product(&mut self.outputs, outputs, (self.weights[1].as_slice(), outputs), factor);
        outputs * columns
    }
}

impl<'a> Jet<'a> {
    pub fn new(rates: &'a Rates) -> Jet<'a> {
        let (count, width) = (rates.count(), rates.linear.matrix.ncols() + 1);
        let part = |term: &'a Term| {
            let (inner, outputs) = (Jet::new(&term.inner), term.weights.ncols());
            let has_weight = |&i: &usize| term.weights.as_slice()[i..].iter().step_by(count).any(|&own| own != 0.0);
            let rows =
                (0..count).find(has_weight).unwrap_or(0)..(0..count).rfind(has_weight).map_or(0, |last| last + 1);
            let weights = block(&term.weights, rows.clone(), 0..outputs);
            let (outputs, inputs_bar) = (vec![0.0; outputs * width], vec![0.0; inner.matrix.len()]);
            let is_identity = weights.is_square() && weights.is_identity(0.0);
            let transposed = if is_identity { Mat::zeros(weights.ncols(), 0) } else { weights.t() };
            let local = term.function.local(term.widths.as_slice());
            Part {
                term,
                inner,
                local,
                rows,
                weights: [weights, transposed],
                is_identity,
                is_wanted: true,
                outputs,
                inputs_bar,
            }
        };
        let values = [rates.linear.constant.as_slice(), rates.linear.matrix.as_slice()].concat();
        Jet { rates, matrix: from_columns(count, width, values), parts: rates.terms.iter().map(part).collect() }
    }

    /// From now on, a rate that is not among the increasing `rows` may lack some of its terms.
    pub fn want(&mut self, rows: &[usize]) {
        for part in &mut self.parts {
            part.is_wanted = rows.iter().any(|row| part.rows.contains(row));
        }
    }

    /// Takes up the rates of this date.
    pub fn turn_to(&mut self, date: jiff::civil::Date) {
        self.parts.iter_mut().for_each(|part| part.local.turn_to(date));
    }

    /// `shift` is that of a lower bound on the date.
    pub fn move_to(&mut self, state: &[f64], shift: f64) {
        let (linear, (count, width)) = (&self.rates.linear, self.matrix.shape());
        let jet = self.matrix.as_mut_slice();
        copy_short(jet, linear.constant.as_slice());
        add_product(jet, count, (linear.matrix.as_slice(), count), Factor::of(state, 0, 1));
        if !self.parts.is_empty() {
            jet[count..].copy_from_slice(linear.matrix.as_slice());
        }
        for part in self.parts.iter_mut().filter(|part| part.is_wanted) {
            part.inner.move_to(state, shift);
            part.local.move_to(&part.inner.matrix, shift, &mut part.outputs);
            if part.is_identity {
                for (sums, own) in jet.chunks_exact_mut(count).zip(part.outputs.chunks_exact(part.rows.len().max(1))) {
                    sums[part.rows.start..].iter_mut().zip(own).for_each(|(sum, own)| *sum += own);
                }
                continue;
            }
            let outputs = Factor::of(&part.outputs, part.weights[0].ncols(), width);
            add_product(&mut jet[part.rows.start..], count, (part.weights[0].as_slice(), part.rows.len()), outputs);
        }
    }

    /// Adds the Hessian of `weights · rates` to `sum`, whose columns start `stride` entries apart.
    pub fn add_curvature(&mut self, weights: &[f64], sum: &mut [f64], stride: usize) {
        for part in self.parts.iter_mut().filter(|part| part.is_wanted) {
            let (length, inputs) = (part.pull(weights, 0, 1), part.inner.matrix.nrows());
            let (weights, slopes) = (&part.outputs[..length], &part.inner.matrix.as_slice()[inputs..]);
            part.local.curvature(weights, slopes, &mut part.inputs_bar[inputs..]);
            add_inner_products(sum, stride, slopes, &part.inputs_bar[inputs..], inputs);
            if !part.inner.parts.is_empty() {
                part.local.undo(weights, slopes, &mut part.inputs_bar[..inputs], None);
                part.inner.add_curvature(&part.inputs_bar[..inputs], sum, stride);
            }
        }
    }

    /// Adds to `sum` the gradient in the state of the inner product of `bar` with the jet.
    pub fn add_gradient(&mut self, bar: &[f64], sum: &mut [f64]) {
        let (count, width) = self.matrix.shape();
        add_inner_products(sum, 0, self.rates.linear.matrix.as_slice(), &bar[..count], count);
        for part in self.parts.iter_mut().filter(|part| part.is_wanted) {
            part.pull(bar, count, width);
            let slopes = &part.inner.matrix.as_slice()[part.inner.matrix.nrows()..];
            part.local.undo(&part.outputs, slopes, &mut part.inputs_bar, None);
            part.inner.add_gradient(&part.inputs_bar, sum);
        }
    }

    /// Adds the gradient of that product to `bars`, which are those of [`Rates::inputs`]. The jet is at `state`.
    pub fn undo(&mut self, bar: &[f64], state: &[f64], mut bars: &mut [Mat]) {
        let (count, width) = self.matrix.shape();
        for (sums, own) in bars.iter_mut().zip([&bar[..count], &bar[count..]]) {
            sums.as_mut_slice().iter_mut().zip(own).for_each(|(sum, own)| *sum += own);
        }
        add_product(bars[1].as_mut_slice(), count, (&bar[..count], count), Factor::of(state, 1, width - 1));
        bars = &mut bars[2..];
        for part in &mut self.parts {
            if part.is_wanted {
                part.pull(bar, count, width);
                let slopes = &part.inner.matrix.as_slice()[part.inner.matrix.nrows()..];
                part.local.undo(&part.outputs, slopes, &mut part.inputs_bar, Some(bars[0].as_mut_slice()));
                part.inner.undo(&part.inputs_bar, state, &mut bars[1..]);
            }
            bars = &mut bars[1 + part.term.inner.input_count()..];
        }
    }
}
