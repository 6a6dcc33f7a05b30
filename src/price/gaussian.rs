//! The expected positive part of a sum of lognormal amounts: the core of every option here.
//!
//! Along the direction in which the sum moves most, the expectation has a closed form between the roots of the sum.
//! The other directions move it only to second order, so a few Gauss-Hermite nodes each reach rounding error.

use std::sync::LazyLock;

use crate::numeric::{Mat, Products, column, normal_cdf, symmetric_eigen};
use crate::sorting::Sort;

/// Normal variables are followed this many standard deviations out.
const FAR: f64 = 14.0;
/// A rule is fine enough once the next changes the value by less than this share of the amounts.
const TOLERANCE: f64 = 1e-13;
/// The most nodes of the product of all rules.
const MOST_NODES: usize = 200_000;

/// Nodes and weights for a standard normal variable, by the method of Golub and Welsch.
static RULES: LazyLock<Vec<Vec<(f64, f64)>>> =
    LazyLock::new(|| {
        let rule =
            |n: usize| {
                let (nodes, vectors) = symmetric_eigen(&Mat::from_fn(n, n, |i, j| {
                    if i.abs_diff(j) == 1 { (i.max(j) as f64).sqrt() } else { 0.0 }
                }))?;
                Some(nodes.into_iter().enumerate().map(|(k, node)| (node, vectors[(0, k)].powi(2))).collect())
            };
        [1, 3, 5, 8, 12, 20, 32].into_iter().filter_map(rule).collect()
    });

/// Receives a weight and the terms `x` of the sum at each node where the sum is zero. The derivative of the expectation
/// in the covariance of the logarithms of the terms is `Σ weight · x x'` (Price 1958).
pub(crate) type OnBoundary<'a, 'b> = Option<&'a mut (dyn FnMut(f64, &[f64]) + 'b)>;

/// `E max(Σ amountᵢ exp(−slopeᵢ z − ½ slopeᵢ²), 0)` for one standard normal `z`, times `weight`. The slopes must increase.
fn along_one(amounts: &[f64], slopes: &[f64], weight: f64, mut on_boundary: OnBoundary) -> f64 {
    let sum = |z: f64| {
        let terms = amounts.iter().zip(slopes).map(|(amount, g)| (amount * (-g * (z + 0.5 * g)).exp(), g));
        terms.fold((0.0, 0.0), |(value, slope), (term, g)| (value + term, slope - g * term))
    };
    // Newton's method, kept within its bracket.
    let root = |(mut low, mut high): (f64, f64), rises: bool| {
        let mut z = 0.5 * (low + high);
        for _ in 0..100 {
            let (value, slope) = sum(z);
            *if (value > 0.0) == rises { &mut high } else { &mut low } = z;
            let next = Some(z - value / slope).filter(|next| (low..=high).contains(next)).unwrap_or(0.5 * (low + high));
            if (std::mem::replace(&mut z, next) - next).abs() < 1e-9 {
                break;
            }
        }
        z
    };
    // By Descartes' rule, there are no more roots than changes of sign among the amounts.
    let signs = || amounts.iter().filter(|&&own| own != 0.0).map(|&own| own > 0.0);
    let pieces = if signs().zip(signs().skip(1)).filter(|(a, b)| a != b).count() <= 1 { 1 } else { 112 };
    let above = |z: f64| amounts.iter().zip(slopes).map(|(amount, g)| amount * normal_cdf(-z - g)).sum::<f64>();
    let mut is_positive = sum(-FAR).0 > 0.0;
    let mut value = if is_positive { amounts.iter().sum() } else { 0.0 };
    for piece in 0..pieces {
        let ends = [piece, piece + 1].map(|k| FAR * (2.0 * f64::from(k) / f64::from(pieces) - 1.0));
        if (sum(ends[1]).0 > 0.0) != is_positive {
            is_positive = !is_positive;
            let z = root(ends.into(), is_positive);
            value += above(z) * if is_positive { 1.0 } else { -1.0 };
            if let Some(receive) = &mut on_boundary {
                let terms: Vec<f64> =
                    amounts.iter().zip(slopes).map(|(amount, g)| amount * (-g * (z + 0.5 * g)).exp()).collect();
                let steepness = terms.iter().zip(slopes).map(|(term, g)| term * g).sum::<f64>().abs();
                receive(0.5 * weight * (-0.5 * z * z).exp() / (std::f64::consts::TAU.sqrt() * steepness), &terms);
            }
        }
    }
    weight * value.max(0.0)
}

/// `E max(Σ amountᵢ exp(−gᵢ·z − ½‖gᵢ‖²), 0)`, where the `gᵢ` are the rows of `exposures` and `z` is standard normal.
pub(crate) fn positive_part(amounts: &[f64], exposures: &Mat, on_boundary: OnBoundary) -> Option<f64> {
    let main = exposures.t_times(&column(amounts.iter().copied()));
    let Some(main) = main.try_normalize(1e-300) else { return Some(amounts.iter().sum::<f64>().max(0.0)) };
    let slopes = exposures.times(&main);
    let mut order: Vec<usize> = (0..amounts.len()).collect();
    order.sort_with(&|&i, &j| slopes[i].total_cmp(&slopes[j]));
    let rest = (exposures - slopes.times_t(&main)).select_rows(&order);
    let (amounts, slopes): (Vec<f64>, Vec<f64>) = order.iter().map(|&i| (amounts[i], slopes[i])).unzip();
    let axes = rest.times(&symmetric_eigen(&rest.t_times(&rest))?.1);
    // Each rule gets amounts whose means are exact under it, which keeps parity exact.
    let nodes = |axis: usize, rule: &[(f64, f64)]| -> Vec<(f64, Vec<f64>)> {
        let factor =
            |g: &f64, z: f64| (-g * z).exp() / rule.iter().map(|(z, weight)| weight * (-g * z).exp()).sum::<f64>();
        rule.iter().map(|&(z, weight)| (weight, axes.column(axis).iter().map(|g| factor(g, z)).collect())).collect()
    };
    fn integrate(
        amounts: &[f64],
        slopes: &[f64],
        rules: &[Vec<(f64, Vec<f64>)>],
        weight: f64,
        mut on_boundary: OnBoundary,
    ) -> f64 {
        let Some((rule, rest)) = rules.split_first() else { return along_one(amounts, slopes, weight, on_boundary) };
        let moved =
            |factors: &[f64]| amounts.iter().zip(factors).map(|(amount, factor)| amount * factor).collect::<Vec<_>>();
        rule.iter()
            .map(|(own, factors)| integrate(&moved(factors), slopes, rest, weight * own, on_boundary.as_deref_mut()))
            .sum()
    }
    let (centre, tolerance) =
        (along_one(&amounts, &slopes, 1.0, None), TOLERANCE * amounts.iter().map(|a| a.abs()).sum::<f64>());
    let (mut rules, mut room) = (Vec::new(), MOST_NODES);
    for axis in (0..axes.ncols()).filter(|&axis| axes.column(axis).amax() > 1e-9) {
        let (mut value, mut chosen) = (centre, None);
        for rule in RULES[1..].iter().filter(|rule| rule.len() <= room).map(|rule| nodes(axis, rule)) {
            let finer = integrate(&amounts, &slopes, std::slice::from_ref(&rule), 1.0, None);
            if (finer - std::mem::replace(&mut value, finer)).abs() < tolerance {
                break;
            }
            chosen = Some(rule);
        }
        room /= chosen.as_ref().map_or(1, Vec::len);
        rules.extend(chosen);
    }
    let mut in_order = on_boundary.map(|receive| {
        move |weight: f64, terms: &[f64]| {
            let mut unsorted = terms.to_vec();
            order.iter().zip(terms).for_each(|(&i, &term)| unsorted[i] = term);
            receive(weight, &unsorted)
        }
    });
    Some(integrate(&amounts, &slopes, &rules, 1.0, in_order.as_mut().map(|own| own as _)))
        .filter(|value| value.is_finite())
}
