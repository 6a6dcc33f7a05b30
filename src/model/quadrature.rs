//! Means over maturities of a function that is known at a few of them.
//!
//! The value of a put grows like the square root of the maturity, so it is smooth in that root. Between usual
//! maturities it is taken as a polynomial in the root, through five Gauss-Legendre nodes. The nodes are the same
//! whatever maturities are asked for, so hundreds cost no more than ten.

use crate::numeric::{Mat, lagrange};

/// The nodes and weights on the interval from 0 to 1.
pub(crate) const GAUSS: [(f64, f64); 5] = [
    (0.046910077030668, 0.118463442528095),
    (0.230765344947158, 0.239314335249683),
    (0.5, 0.284444444444444),
    (0.769234655052842, 0.239314335249683),
    (0.953089922969332, 0.118463442528095),
];

/// Where the polynomials meet, in years. After the last, each is half as far again.
const EDGES: [f64; 11] = [0.25, 0.5, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0, 20.0, 30.0];

pub(super) struct Quadrature {
    /// The maturities of the nodes.
    pub nodes: Vec<f64>,
    /// One row a mean, and one column a node.
    pub weights: Mat,
}

/// Adds to `sums` the Lagrange polynomials through `roots` at `root`, times `weight`.
fn add_polynomials(sums: &mut [f64], roots: &[f64], root: f64, weight: f64) {
    sums.iter_mut().zip(lagrange(roots, root)).for_each(|(sum, value)| *sum += weight * value);
}

/// The square roots of the nodes between two edges. With a `period`, they are starts of periods.
fn roots(start: f64, end: f64, period: Option<f64>) -> Vec<f64> {
    let spread = GAUSS.map(|(share, _)| start.sqrt() + share * (end.sqrt() - start.sqrt()));
    let Some(period) = period else { return spread.to_vec() };
    let (first, last) = ((start / period).round(), (end / period).round() - 1.0);
    let mut counts: Vec<f64> = match last - first < GAUSS.len() as f64 {
        true => (first as usize..=last as usize).map(|count| count as f64).collect(),
        false => spread.iter().map(|root| (root * root / period - 0.5).round().clamp(first, last)).collect(),
    };
    counts.dedup();
    counts.into_iter().map(|count| (count * period).sqrt()).collect()
}

/// The integral of each polynomial from `start` to `end`. With a `period`, the function is constant within each.
fn integrals(roots: &[f64], start: f64, end: f64, period: Option<f64>) -> Vec<f64> {
    let (mut sums, width) = (vec![0.0; roots.len()], end.sqrt() - start.sqrt());
    let Some(period) = period else {
        for (share, weight) in GAUSS {
            let root = start.sqrt() + share * width;
            add_polynomials(&mut sums, roots, root, 2.0 * root * weight * width);
        }
        return sums;
    };
    let starts = ((start / period).round() as usize..).map(|count| count as f64 * period);
    for time in starts.take_while(|&time| time < end) {
        add_polynomials(&mut sums, roots, time.sqrt(), period.min(end - time));
    }
    sums
}

impl Quadrature {
    /// For the means from zero to each of `maturities`, in continuous time or by periods.
    pub fn new(maturities: &[f64], period: Option<f64>) -> Quadrature {
        let longest = maturities.iter().copied().fold(0.0, f64::max);
        let later = std::iter::successors(Some(1.5 * EDGES[EDGES.len() - 1]), |edge| Some(1.5 * edge));
        // The rate of the first period is known today, so its put has a kink and stands alone.
        let edges = period.into_iter().chain(EDGES).chain(later);
        let (mut start, mut nodes, mut columns) = (0.0, Vec::new(), Vec::new());
        for end in edges.map(|edge| period.map_or(edge, |period| (edge / period).round() * period)) {
            if start > longest - 1e-9 {
                break;
            } else if end < start + 1e-9 {
                continue;
            }
            let roots = roots(start, end, period);
            let whole = integrals(&roots, start, end, period);
            let up_to = |&maturity: &f64| match maturity {
                _ if maturity > end - 1e-9 => whole.clone(),
                _ if maturity <= start => vec![0.0; roots.len()],
                _ => integrals(&roots, start, maturity, period),
            };
            let rows: Vec<Vec<f64>> = maturities.iter().map(up_to).collect();
            (0..roots.len()).for_each(|k| columns.extend(rows.iter().zip(maturities).map(|(row, m)| row[k] / m)));
            nodes.extend(roots.iter().map(|root| root * root));
            start = end;
        }
        Quadrature { weights: Mat::from_vec(maturities.len(), nodes.len(), columns), nodes }
    }
}

#[cfg(test)]
mod tests {
    use super::Quadrature;

    #[test]
    fn means_match_integrals_and_sums() {
        let (maturities, function) = ([0.1, 0.25, 0.75, 4.0, 10.0, 37.5], |u: f64| u.sqrt() + (-0.3 * u).exp());
        for period in [None, Some(1.0 / 12.0), Some(1.0 / 52.0), Some(1.0)] {
            let Quadrature { nodes, weights } = Quadrature::new(&maturities, period);
            for (j, &end) in maturities.iter().enumerate() {
                // Independent: the integral in closed form, or the sum over every period.
                let exact = period.map_or(end.powf(1.5) / 1.5 + (1.0 - (-0.3 * end).exp()) / 0.3, |period| {
                    (0..3000).map(|n| f64::from(n) * period).map(|u| function(u) * (end - u).clamp(0.0, period)).sum()
                });
                let found: f64 = nodes.iter().enumerate().map(|(q, &u)| weights[(j, q)] * function(u)).sum();
                assert!((found - exact / end).abs() < 2e-6, "{period:?}, {end}: {found} against {}", exact / end);
            }
        }
    }
}
