//! Evenly spaced nodes: interpolation, Gaussian means, and integrals that start between two nodes.

use std::sync::LazyLock;

use crate::numeric::lagrange;

/// The most nodes that one interpolation uses.
pub(super) const WIDEST: usize = 8;
/// The nodes on either side that take part in the integral from a root.
pub(super) const SIDE: usize = 5;

/// Gauss and Hermite's five nodes with their weights.
const HERMITE: [(f64, f64); 5] = [
    (-2.856_970_013_872_805_6, 0.011_257_411_327_720_69),
    (-1.355_626_179_974_266, 0.222_075_922_005_612_64),
    (0.0, 8.0 / 15.0),
    (1.355_626_179_974_266, 0.222_075_922_005_612_64),
    (2.856_970_013_872_805_6, 0.011_257_411_327_720_69),
];

/// The nodes are the multiples of `spacing` from `−half` to `half`.
#[derive(Clone, Copy)]
pub(super) struct Axis {
    pub half: usize,
    pub spacing: f64,
}

/// Some weights, after the place of the first.
pub(super) type Band = (usize, Vec<f64>);

/// For each node of a cell's stencil, the coefficients of the integral of its Lagrange polynomial from the start of the cell.
static INTEGRALS: LazyLock<[[f64; 2 * SIDE]; 2 * SIDE]> = LazyLock::new(|| {
    std::array::from_fn(|node| {
        let mut polynomial = [0.0; 2 * SIDE];
        polynomial[0] = 1.0;
        for other in (0..2 * SIDE).filter(|&other| other != node) {
            let (root, gap) = (other as f64 - (SIDE - 1) as f64, node as f64 - other as f64);
            polynomial =
                std::array::from_fn(|k| (k.checked_sub(1).map_or(0.0, |k| polynomial[k]) - root * polynomial[k]) / gap);
        }
        std::array::from_fn(|k| polynomial[k] / (k + 1) as f64)
    })
});

/// What must be added to the weights 0 and 1 of the nodes around a cell, so that the sum of a smooth function is its integral
/// from `fraction` of that cell on.
pub(super) fn corrections(fraction: f64) -> [f64; 2 * SIDE] {
    let mut whole = 0.0;
    std::array::from_fn(|node| {
        let integral = |to: f64| INTEGRALS[node].iter().rev().fold(0.0, |sum, own| (sum + own) * to);
        whole += integral(1.0);
        whole - integral(fraction) - f64::from(node >= SIDE)
    })
}

/// Where between `values[cell]` and the next their interpolation is zero.
pub(super) fn root(values: &[f64], cell: usize) -> f64 {
    let count = values.len().min(6);
    let first = cell.saturating_sub(2).min(values.len() - count);
    let at = |x: f64| {
        let weights = lagrange(&[0.0, 1.0, 2.0, 3.0, 4.0, 5.0][..count], x + (cell - first) as f64);
        weights.zip(&values[first..]).map(|(weight, value)| weight * value).sum::<f64>()
    };
    let slope = values[cell + 1] - values[cell];
    (0..3).fold(-values[cell] / slope, |x, _| (x - at(x) / slope).clamp(0.0, 1.0))
}

impl Axis {
    pub const POINT: Axis = Axis { half: 0, spacing: 1.0 };

    pub fn new(radius: f64, spacing: f64) -> Axis {
        Axis { half: ((radius / spacing).ceil() as usize).max(WIDEST / 2), spacing }
    }

    pub fn count(self) -> usize {
        2 * self.half + 1
    }

    pub fn node(self, i: usize) -> f64 {
        (i as f64 - self.half as f64) * self.spacing
    }

    /// The first of the `width` nodes around `x`, how many there are, and their Lagrange weights.
    #[inline]
    pub fn stencil(self, x: f64, width: usize) -> (usize, usize, [f64; WIDEST]) {
        const INVERSE_FACTORIALS: [f64; WIDEST] =
            [1.0, 1.0, 0.5, 1.0 / 6.0, 1.0 / 24.0, 1.0 / 120.0, 1.0 / 720.0, 1.0 / 5040.0];
        let (width, mut weights) = (width.min(self.count()), [0.0; WIDEST]);
        let place = (x / self.spacing + self.half as f64).clamp(0.0, 2.0 * self.half as f64);
        let first = (place as usize + 1).saturating_sub(width / 2).min(self.count() - width);
        let (x, mut before, mut after) = (place - first as f64, 1.0, 1.0);
        for (k, weight) in weights[..width].iter_mut().enumerate() {
            (*weight, before) = (before * INVERSE_FACTORIALS[k], before * (x - k as f64));
        }
        for (k, weight) in weights[..width].iter_mut().enumerate().rev() {
            (*weight, after) = (*weight * after * INVERSE_FACTORIALS[width - 1 - k], after * (k as f64 - x));
        }
        (first, width, weights)
    }

    /// The weights of the expectation of a smooth function under a normal law. The trapezoid rule is exact to ten digits
    /// unless the law is narrower than the spacing.
    pub fn expectation(self, mean: f64, deviation: f64) -> Band {
        if self.half == 0 {
            return (0, vec![1.0]);
        }
        if deviation < 1.1 * self.spacing {
            let stencils = HERMITE.map(|(x, _)| self.stencil(mean + deviation * x, WIDEST));
            let mut weights = vec![0.0; stencils[4].0 + WIDEST - stencils[0].0];
            for ((first, _, own), (_, share)) in stencils.iter().zip(HERMITE) {
                weights[first - stencils[0].0..].iter_mut().zip(own).for_each(|(sum, own)| *sum += share * own);
            }
            return (stencils[0].0, weights);
        }
        let place = |x: f64| ((x / self.spacing + self.half as f64).ceil() as usize).min(self.count());
        let (first, end, step) =
            (place(mean - 8.0 * deviation), place(mean + 8.0 * deviation), self.spacing / deviation);
        let z = (self.node(first) - mean) / deviation;
        // The ratio of one density to the next changes by a fixed factor.
        let (factor, start) = ((-step * step).exp(), step * (-0.5 * z * z).exp() / std::f64::consts::TAU.sqrt());
        let all = std::iter::successors(Some((start, (-step * (z + 0.5 * step)).exp())), |own| {
            Some((own.0 * own.1, own.1 * factor))
        });
        (first, all.take(end - first).map(|own| own.0).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::normal_cdf;

    #[test]
    fn corrected_sums_give_the_tail_of_a_normal_law_to_the_tenth_order() {
        let error = |spacing: f64, fraction: f64| {
            let axis = Axis::new(9.0, spacing);
            let (first, weights) = axis.expectation(fraction * spacing - 0.4, 1.0);
            let cell = axis.half - first;
            let near = corrections(fraction).iter().zip(&weights[cell + 1 - SIDE..]).map(|(a, b)| a * b).sum::<f64>();
            (near + weights[cell + 1..].iter().sum::<f64>() - normal_cdf(-0.4)).abs()
        };
        for fraction in [0.0, 0.3, 1.0] {
            assert!(error(0.2, fraction) < 1e-8 && error(0.2, fraction) < error(0.4, fraction) / 400.0);
        }
    }
}
