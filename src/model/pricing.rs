//! Bond prices from risk-neutral dynamics, in continuous or discrete time.
//!
//! The integral of the short rate is one more state. Over one step, that longer state has a linear transition, and the
//! log bond price is minus its mean plus half its variance. So one recursion serves every family.

use crate::data::{Tenor, same_time};
use crate::error::{Error, Result, refuse};
use crate::filter::Dynamics;
use crate::numeric::{Mat, Products, Var, block, column, eye, padded, recurse, size};

/// The risk-neutral dynamics of a state `X`, and the short rate `rate · X`.
#[derive(Clone)]
pub(crate) struct Pricing {
    pub dynamics: Dynamics,
    pub rate: Var,
    /// The length of a period in years, or `None` in continuous time. The short rate is per year in both.
    pub period: Option<f64>,
}

/// The yield of each maturity is `expected − convexity + loadings · X`.
pub(crate) struct YieldTerms {
    pub loadings: Var,
    /// What the drift adds to the average expected short rate.
    pub expected: Var,
    pub convexity: Var,
}

/// The longest of a year, a half, a quarter and a month of which all `maturities` are multiples.
pub(crate) fn common_step(maturities: &[f64]) -> Option<f64> {
    [1.0, 0.5, 0.25, 1.0 / 12.0].into_iter().find(|&step| maturities.iter().all(|&m| is_multiple(m, step)))
}

pub(crate) fn is_multiple(time: f64, step: f64) -> bool {
    same_time((time / step).round() * step, time)
}

/// The moments of the last state, averaged over each maturity, from steps of `length` years. Between two steps, the
/// log price is linear.
fn accumulate(step: &Dynamics, length: f64, maturities: &[f64]) -> YieldTerms {
    let n = step.states() - 1;
    // Each maturity is a mix of a count of steps and the count before it.
    let place = |&maturity: &f64| {
        let count = (maturity / length - 1e-6).ceil().max(1.0);
        let behind = if is_multiple(maturity, length) { 0.0 } else { count - maturity / length };
        [(count as usize, (1.0 - behind) / maturity), (count as usize - 1, behind / maturity)]
    };
    let mixes: Vec<[(usize, f64); 2]> = maturities.iter().map(place).collect();
    let steps = mixes.iter().map(|mix| mix[0].0).max().unwrap_or(0);
    let (transition, drift, covariance) = (step.matrix.saved(), step.drift.saved(), step.covariance.saved());
    let mut rows = Mat::zeros(n + 1, steps + 1);
    rows[(n, 0)] = 1.0;
    recurse(&transition.t(), &mut rows, false);
    let spread = covariance.times(&rows);
    let mut sums = vec![(0.0, 0.0); steps + 1];
    for (j, (row, spread)) in
        rows.as_slice().chunks_exact(n + 1).zip(spread.as_slice().chunks_exact(n + 1)).take(steps).enumerate()
    {
        let dot = |other: &[f64]| row.iter().zip(other).map(|(a, b)| a * b).sum::<f64>();
        sums[j + 1] = (sums[j].0 + dot(drift.as_slice()), sums[j].1 + 0.5 * dot(spread));
    }
    let mixed = |i: usize, value: &dyn Fn(usize) -> f64| {
        mixes[i].iter().map(|&(count, weight)| weight * value(count)).sum::<f64>()
    };
    let outputs = [
        Mat::from_fn(mixes.len(), n, |i, k| mixed(i, &|count| rows[(k, count)])),
        column((0..mixes.len()).map(|i| mixed(i, &|count| sums[count].0))),
        column((0..mixes.len()).map(|i| mixed(i, &|count| sums[count].1))),
    ];
    let inputs = [&step.matrix, &step.drift, &step.covariance];
    let [loadings, expected, convexity] = Var::record(inputs, outputs, move |[loadings, expected, convexity]| {
        let (mut rows_bar, mut weighted) = (Mat::zeros(n + 1, steps + 1), rows.clone());
        let (mut means, mut variances) = (Mat::zeros(steps + 1, 1), vec![0.0; steps + 1]);
        for (i, &(count, weight)) in mixes.iter().enumerate().flat_map(|(i, mix)| mix.iter().map(move |part| (i, part)))
        {
            (0..n).for_each(|k| rows_bar[(k, count)] += weight * loadings[(i, k)]);
            if count > 0 {
                means[count - 1] += weight * expected[i];
                variances[count - 1] += weight * convexity[i];
            }
        }
        for j in (0..=steps).rev() {
            if j < steps {
                means[j] += means[j + 1];
                variances[j] += variances[j + 1];
            }
            let (place, mean, variance) = (j * (n + 1)..(j + 1) * (n + 1), means[j], variances[j]);
            let terms = drift.as_slice().iter().zip(&spread.as_slice()[place.clone()]);
            let bars = rows_bar.as_mut_slice()[place.clone()].iter_mut().zip(terms);
            bars.for_each(|(bar, (drift, spread))| *bar += mean * drift + variance * spread);
            weighted.as_mut_slice()[place].iter_mut().for_each(|own| *own *= 0.5 * variance);
        }
        recurse(&transition, &mut rows_bar, true);
        let transition_bar = block(&rows, 0..n + 1, 0..steps).times_t(&block(&rows_bar, 0..n + 1, 1..steps + 1));
        [transition_bar, rows.times(&means), weighted.times_t(&rows)]
    });
    YieldTerms { loadings, expected, convexity }
}

impl Pricing {
    /// The dynamics of the state and, last, of the integral of the short rate.
    pub fn with_integral(&self) -> Dynamics {
        let n = self.dynamics.states();
        let (own, weight) = (&self.dynamics.matrix, self.period.unwrap_or(1.0));
        let mut matrix = padded(own, (0, 0), (n + 1, n + 1));
        self.rate.iter().enumerate().for_each(|(j, rate)| matrix[(n, j)] = weight * rate);
        matrix[(n, n)] = f64::from(self.period.is_some());
        let matrix = Var::derived([own, &self.rate], matrix, move |g| {
            [block(&g, 0..n, 0..n), block(&g, n..n + 1, 0..n) * weight]
        });
        let (drift, covariance) =
            (self.dynamics.drift.placed((0, 0), (n + 1, 1)), self.dynamics.covariance.placed((0, 0), (n + 1, n + 1)));
        Dynamics { drift, matrix, covariance }
    }

    /// The terms of yields with positive maturities. `None` if they overflow.
    pub fn yield_terms(&self, maturities: &[f64]) -> Option<YieldTerms> {
        let dynamics = self.with_integral();
        let terms = match (self.period, common_step(maturities)) {
            (Some(period), _) => accumulate(&dynamics, period, maturities),
            (None, Some(step)) => accumulate(&dynamics.discretised(step)?, step, maturities),
            (None, None) if maturities.len() == 1 => {
                accumulate(&dynamics.discretised(maturities[0])?, maturities[0], maturities)
            }
            (None, None) => {
                let (n, count) = (self.dynamics.states(), maturities.len());
                let own = dynamics.projected(&padded(&eye(1), (0, n), (1, n + 1)).into(), maturities, None)?;
                let per_year = |total: &Var| total.weighted(maturities.iter().map(|own| own.recip()));
                YieldTerms {
                    loadings: per_year(&own.loadings.part(0..count, 0..n)),
                    expected: per_year(&(&own.sums * &dynamics.drift)),
                    convexity: per_year(&own.variances).scaled(0.5),
                }
            }
        };
        (size(&terms.loadings) + size(&terms.expected) + size(&terms.convexity)).is_finite().then_some(terms)
    }
}

impl YieldTerms {
    pub fn intercept(&self) -> Var {
        &self.expected - &self.convexity
    }
}

pub(crate) fn check_maturities(maturities: &[f64]) -> Result<()> {
    if let Some(bad) = maturities.iter().find(|&&m| !(m > 0.0 && m <= Tenor::LONGEST)) {
        refuse!(
            "a maturity of {bad} years is impossible. Choose maturities above 0 and up to 1000 years, such as 3m or 10y."
        );
    }
    if maturities.is_empty() {
        refuse!("at least one maturity is needed, such as 10y");
    }
    Ok(())
}

/// The shift of the state after which `drift` becomes a multiple of `direction` and the short rate is unchanged, and
/// that multiple.
pub(crate) fn shift_towards(a: &Var, c0: &Var, drift: &Var, direction: &Var) -> Option<(Var, Var)> {
    let n = a.nrows();
    let bordered = a.beside(direction).above(&c0.placed((0, 0), (1, n + 1)));
    let solution = &bordered.inverted()? * &drift.placed((0, 0), (n + 1, 1));
    Some((solution.top(n), solution.part(n..n + 1, 0..1)))
}

pub(crate) fn overflow(what: &str) -> Error {
    Error::Numerical(format!(
        "{what} overflows: a root is explosive over this length of time. Ask for a shorter maturity or horizon."
    ))
}
