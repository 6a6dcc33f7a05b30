//! Yields between the maturities of a panel, from a natural cubic spline.

use std::cell::OnceCell;

use super::same_time;
use crate::numeric::{Mat, Products, inverse};

/// The spline through some maturities. Below the shortest it goes on as a line.
pub(crate) struct Spline<'a> {
    known: &'a [f64],
    /// From the yields to the second derivatives at the same maturities.
    bends: OnceCell<Option<Mat>>,
}

impl Spline<'_> {
    pub fn new(known: &[f64]) -> Spline<'_> {
        Spline { known, bends: OnceCell::new() }
    }

    fn width(&self, k: usize) -> f64 {
        self.known[k + 1] - self.known[k]
    }

    fn bends(&self) -> Option<Mat> {
        let n = self.known.len();
        let band = |entry: &dyn Fn(f64, f64) -> [f64; 3], end: f64| {
            Mat::from_fn(n, n, |r, c| match (r == 0 || r + 1 == n, (c + 1).checked_sub(r).filter(|&k| k < 3)) {
                (true, _) => end * f64::from(r == c),
                (false, Some(k)) => entry(self.width(r - 1), self.width(r))[k],
                (false, None) => 0.0,
            })
        };
        let solved = inverse(&band(&|a, b| [a / 6.0, (a + b) / 3.0, b / 6.0], 1.0))?.0;
        Some(solved.times(&band(&|a, b| [1.0 / a, -1.0 / a - 1.0 / b, 1.0 / b], 0.0)))
    }

    /// The places of known yields and their weights in that of `maturity`. `None` past the longest.
    pub fn weights(&self, maturity: f64) -> Option<Vec<(usize, f64)>> {
        let known = self.known;
        if let Some(j) = known.iter().position(|&m| same_time(m, maturity)) {
            return Some(vec![(j, 1.0)]);
        }
        let i = known.iter().position(|&m| m > maturity).filter(|_| known.len() > 1)?.max(1) - 1;
        let (bends, share) = (self.bends.get_or_init(|| self.bends()).as_ref()?, (maturity - known[i]) / self.width(i));
        let cubic = |t: f64| (t.max(0.0).powi(3) - t) * self.width(i).powi(2) / 6.0;
        let weight = |j: usize| {
            f64::from(j == i) * (1.0 - share)
                + f64::from(j == i + 1) * share
                + cubic(1.0 - share) * bends[(i, j)]
                + cubic(share) * bends[(i + 1, j)]
        };
        Some((0..known.len()).map(|j| (j, weight(j))).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::Spline;

    #[test]
    fn the_spline_is_the_natural_one_and_linear_below_it() {
        // Independent: SciPy's CubicSpline with natural ends gives 1.6875 at 1.5, and the slope 1.5 at 1.
        let spline = Spline::new(&[1.0, 2.0, 3.0]);
        let at = |maturity| spline.weights(maturity).unwrap().iter().map(|&(j, w)| w * [1.0, 2.0, 1.0][j]).sum::<f64>();
        assert!((at(1.5) - 1.6875).abs() < 1e-12, "{}", at(1.5));
        assert!((at(0.5) - 0.25).abs() < 1e-12, "{}", at(0.5));
        assert!(spline.weights(3.5).is_none());
    }
}
