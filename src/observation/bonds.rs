//! Bond prices as they are quoted (Andreasen, Christensen and Rudebusch 2019).
//!
//! A bond with the price `P`, the yield `y` and the duration `D` is observed as `y`, and the model's value for that is
//! `y + (P − model price) / (P D)`. So its error is that of its price over `P D`, in the unit of a yield.
//!
//! Each date has other times of payment. The model gives minus the log discount factors `u` at fixed nodes, and those of the
//! payments follow by interpolation `S` of the seventh degree. With the payments `A`, each over `P D`, the model's values are a
//! constant less `A exp(−S u)`. The k-th series is the k-th bond of each date.

use std::rc::Rc;
use std::sync::{Arc, OnceLock};

use super::block::Cells;
use crate::data::{BondPrices, CrossSection, Date, Panel};
use crate::filter::{Affine, Function, Local, Rates, Term};
use crate::numeric::{Mat, Var, eye, lagrange};

const STENCIL: usize = 8;

/// Four columns of one row.
type Lanes = [f64; 4];

#[inline(always)]
fn scaled(&[a, b, c, d]: &Lanes, weight: f64) -> Lanes {
    [weight * a, weight * b, weight * c, weight * d]
}

#[inline(always)]
fn add(sum: &mut Lanes, weight: f64, own: &Lanes) {
    let [a, b, c, d] = scaled(own, weight);
    *sum = [sum[0] + a, sum[1] + b, sum[2] + c, sum[3] + d];
}

/// A matrix as the entries of each row that are not zero, each after its column.
struct Sparse {
    entries: Vec<(u32, f64)>,
    ends: Vec<usize>,
}

impl Sparse {
    fn new<R: Iterator<Item = (u32, f64)>>(rows: impl Iterator<Item = R>) -> Sparse {
        let mut own = Sparse { entries: Vec::new(), ends: vec![0] };
        for row in rows {
            own.entries.extend(row);
            own.ends.push(own.entries.len());
        }
        own
    }

    fn rows(&self) -> impl Iterator<Item = &[(u32, f64)]> {
        self.ends.windows(2).map(|ends| &self.entries[ends[0]..ends[1]])
    }

    fn times(&self, from: &[Lanes], to: &mut Vec<Lanes>) {
        to.clear();
        for row in self.rows() {
            // Two sums do not wait for each other.
            let ((pairs, rest), mut sums) = (row.as_chunks::<2>(), [[0.0; 4]; 2]);
            for [first, second] in pairs {
                add(&mut sums[0], first.1, &from[first.0 as usize]);
                add(&mut sums[1], second.1, &from[second.0 as usize]);
            }
            if let [last] = rest {
                add(&mut sums[0], last.1, &from[last.0 as usize]);
            }
            let [mut sum, other] = sums;
            add(&mut sum, 1.0, &other);
            to.push(sum);
        }
    }

    /// The product of its transpose, which has `count` rows.
    fn t_times(&self, from: &[Lanes], count: usize, to: &mut Vec<Lanes>) {
        to.clear();
        to.resize(count, [0.0; 4]);
        let to = &mut to[..];
        for (row, own) in self.rows().zip(from) {
            for &(k, weight) in row {
                add(&mut to[k as usize], weight, own);
            }
        }
    }
}

/// `S`, `A` and the constants of one date.
struct Matrices {
    interpolation: Sparse,
    payments: Sparse,
    constants: Vec<f64>,
}

/// The bonds of a panel, prepared for many likelihoods.
pub(crate) struct BondRows {
    prices: Arc<BondPrices>,
    /// Whole months, from zero on. They lie closer together at the short end, where fast roots act.
    nodes: Vec<f64>,
    matrices: Vec<OnceLock<Matrices>>,
}

impl BondRows {
    pub fn new(prices: &Arc<BondPrices>) -> Arc<BondRows> {
        let longest = prices.sections.iter().filter_map(|own| own.times.last()).fold(1.0, |most, own| own.max(most));
        // So many lie past the last payment that no stencil depends on the bonds of another date.
        let months = || std::iter::successors(Some(0), |month: &i32| Some(month + (month / 7).clamp(1, 24)));
        let count = months().take_while(|&month| f64::from(month) / 12.0 <= longest).count() + STENCIL / 2;
        let nodes = months().take(count).map(|month| f64::from(month) / 12.0).collect();
        Arc::new(BondRows {
            prices: prices.clone(),
            nodes,
            matrices: prices.sections.iter().map(|_| OnceLock::new()).collect(),
        })
    }

    /// The maturities at which the model must give yields.
    pub(super) fn maturities(&self) -> &[f64] {
        &self.nodes[1..]
    }

    /// The series, given the model's zero `yields` at those.
    pub(super) fn rates(self: &Arc<Self>, yields: &Rates) -> Rates {
        let (count, inner) = (self.prices.width(), yields.mixed(&Var::vector(self.maturities()).diagonal_matrix()));
        let linear = Affine::linear(Mat::zeros(count, inner.linear.matrix.ncols()));
        Rates {
            linear,
            terms: vec![Term { inner, function: Rc::new(self.clone()), widths: Var::zeros(0, 1), weights: eye(count) }],
        }
    }

    /// Their values on each date of `panel`.
    pub(super) fn cells(prices: &BondPrices, panel: &Panel) -> Vec<Cells> {
        let width = prices.width();
        panel.cross_sections().map(|own| (0..width).map(|i| Some(own.bonds.get(i)?.rate)).collect()).collect()
    }

    fn matrices(&self, t: usize) -> &Matrices {
        self.matrices[t].get_or_init(|| {
            let CrossSection { times, bonds, .. } = &self.prices.sections[t];
            let stencil = |&time: &f64| {
                let first = self.nodes.partition_point(|&own| own <= time).saturating_sub(STENCIL / 2);
                // The log discount factor of the first node is zero.
                let weights = (first..).zip(lagrange(&self.nodes[first..first + STENCIL], time));
                weights.filter_map(|(k, weight)| Some((k.checked_sub(1)? as u32, weight)))
            };
            Matrices {
                interpolation: Sparse::new(times.iter().map(stencil)),
                payments: Sparse::new(
                    bonds.iter().map(|bond| bond.flows.iter().map(|&(k, amount)| (k, amount / bond.scale()))),
                ),
                constants: bonds.iter().map(|bond| bond.rate + bond.duration.recip()).collect(),
            }
        })
    }
}

/// The bonds of one date at a point.
struct Priced {
    rows: Arc<BondRows>,
    date: usize,
    /// The discount factor of each payment, and the jet of minus its logarithm by fours of columns.
    discounts: Vec<f64>,
    logarithms: Vec<Vec<Lanes>>,
    /// A sum for each payment.
    pulls: Vec<f64>,
    scratch: [Vec<Lanes>; 2],
}

impl Function for Arc<BondRows> {
    fn local(&self, _: &[f64]) -> Box<dyn Local> {
        let (discounts, logarithms, pulls, scratch) = Default::default();
        Box::new(Priced { rows: self.clone(), date: 0, discounts, logarithms, pulls, scratch })
    }
}

/// Up to four columns of `rows` entries each, row by row.
fn gather(columns: &[f64], rows: usize, to: &mut Vec<Lanes>) {
    to.clear();
    to.resize(rows, [0.0; 4]);
    for (j, column) in columns.chunks_exact(rows).enumerate().take(4) {
        to.iter_mut().zip(column).for_each(|(lanes, own)| lanes[j] = *own);
    }
}

/// The other way round, from the lane `first` on. Rows that `from` lacks are zero.
fn scatter(from: &[Lanes], first: usize, rows: usize, columns: &mut [f64]) {
    for (j, column) in (first..4).zip(columns.chunks_exact_mut(rows)) {
        column.iter_mut().zip(from).for_each(|(own, lanes)| *own = lanes[j]);
        column[from.len()..].fill(0.0);
    }
}

impl Local for Priced {
    fn turn_to(&mut self, date: Date) {
        self.date = self.rows.prices.place(date).unwrap_or(self.date);
    }

    fn values(&mut self, inputs: &[f64], shift: f64, values: &mut [f64]) {
        self.move_to(&Mat::from_column_slice(inputs.len(), 1, inputs), shift, values);
    }

    fn move_to(&mut self, inputs: &Mat, _: f64, outputs: &mut [f64]) {
        let (Matrices { interpolation, payments, constants }, [a, b]) =
            (self.rows.matrices(self.date), &mut self.scratch);
        let ((nodes, width), count) = (inputs.shape(), outputs.len() / inputs.ncols());
        self.logarithms.resize_with(width.div_ceil(4), Vec::new);
        for (k, own) in self.logarithms.iter_mut().enumerate() {
            gather(&inputs.as_slice()[4 * k * nodes..], nodes, a);
            interpolation.times(a, own);
            if k == 0 {
                self.discounts.clear();
                self.discounts.extend(own.iter().map(|lanes| (-lanes[0]).exp()));
            }
            a.clear();
            a.extend(own.iter().zip(&self.discounts).map(|(lanes, discount)| {
                scaled(&[if k == 0 { -1.0 } else { lanes[0] }, lanes[1], lanes[2], lanes[3]], *discount)
            }));
            payments.times(a, b);
            scatter(b, 0, count, &mut outputs[4 * k * count..]);
        }
        outputs.iter_mut().zip(constants).for_each(|(own, constant)| *own += constant);
    }

    fn curvature(&mut self, weights: &[f64], _: &[f64], out: &mut [f64]) {
        let (Matrices { interpolation, payments, .. }, [a, b]) = (self.rows.matrices(self.date), &mut self.scratch);
        let nodes = self.rows.maturities().len();
        self.pulls.clear();
        self.pulls.resize(self.discounts.len(), 0.0);
        for (row, weight) in payments.rows().zip(weights) {
            row.iter().for_each(|&(k, amount)| self.pulls[k as usize] -= weight * amount);
        }
        for (k, own) in self.logarithms.iter().enumerate() {
            a.clear();
            a.extend(
                own.iter()
                    .zip(&self.pulls)
                    .zip(&self.discounts)
                    .map(|((lanes, pull), discount)| scaled(lanes, pull * discount)),
            );
            interpolation.t_times(a, nodes, b);
            scatter(b, usize::from(k == 0), nodes, &mut out[(4 * k).saturating_sub(1) * nodes..]);
        }
    }

    fn undo(&mut self, bar: &[f64], _: &[f64], inputs_bar: &mut [f64], _: Option<&mut [f64]>) {
        let (Matrices { interpolation, payments, .. }, [a, b]) = (self.rows.matrices(self.date), &mut self.scratch);
        let nodes = self.rows.maturities().len();
        let width = inputs_bar.len() / nodes;
        let count = bar.len() / width;
        self.pulls.clear();
        self.pulls.resize(self.discounts.len(), 0.0);
        // The values come last, since every slope adds to their adjoint.
        for k in (0..width.div_ceil(4)).rev() {
            gather(&bar[4 * k * count..], count, a);
            payments.t_times(a, self.discounts.len(), b);
            for (((bars, own), discount), pull) in
                b.iter_mut().zip(&self.logarithms[k]).zip(&self.discounts).zip(&mut self.pulls)
            {
                *bars = scaled(bars, *discount);
                *pull += bars[1] * own[1]
                    + bars[2] * own[2]
                    + bars[3] * own[3]
                    + if k == 0 { 0.0 } else { bars[0] * own[0] };
                bars[0] -= if k == 0 { *pull } else { 0.0 };
            }
            interpolation.t_times(b, nodes, a);
            scatter(a, 0, nodes, &mut inputs_bar[4 * k * nodes..]);
        }
    }
}
