//! Starting points for HJM models.

use rand::{Rng, RngExt};

use super::climb::Landscape;
use crate::model::hjm::{Chart, Coordinates, Point};
use crate::model::{Autoregression, Likelihood, PERCENT, Sample, System};
use crate::numeric::{
    Mat, Products, Var, block, cholesky, column, eigenvalues, eye, log_uniform, logarithm, normal, normals, padded,
};

impl Landscape for Chart<'_> {
    fn sample(&self) -> &Sample {
        self.sample
    }

    fn likelihood(&self, point: &Var, bounded: bool) -> Option<(Likelihood, Var)> {
        Chart::likelihood(self, point, bounded)
    }

    fn system(&self, point: &[f64]) -> Option<System> {
        self.point(point)?.system(&self.sample.maturities, self.is_exact.then_some(&self.weights))
    }
}

/// The historical dynamics of the principal components and the macro series by least squares, in continuous time.
pub(super) struct Regression {
    pub reversion: Mat,
    pub drift: Mat,
    pub volatility: Mat,
    /// Whether the matrix is the logarithm of the estimate, and not a stand-in for one that does not exist.
    pub is_exact: bool,
}

impl Regression {
    pub fn new(chart: &Chart) -> Option<Regression> {
        let (frame, step, count) = (chart.frame, chart.sample.step, chart.frame.maturities());
        let centred = frame.series.map_with_location(|i, _, v| {
            (v - frame.mean[i]) * if i < count { 1.0 } else { PERCENT / frame.deviation[i] }
        });
        let (m, macros) = (chart.hjm.factors, chart.macros());
        let weights = padded(&chart.weights, (0, 0), (m + macros, count + macros))
            + padded(&eye(macros), (m, count), (m + macros, count + macros));
        let fit = Autoregression::fit(&weights.times(&centred), 1)?;
        let (exact, change) = (logarithm(&fit.lags), &fit.lags - eye(m + macros));
        let reversion = exact.clone().unwrap_or_else(|| change.clone()) / step;
        let drift = crate::numeric::inverse(&change)
            .map_or(&fit.drift / step, |(inverse, _)| reversion.times(&inverse.times(&fit.drift)));
        let volatility = cholesky(&(fit.covariance() / step + eye(m + macros) * 1e-14))?;
        Some(Regression { reversion, drift, volatility, is_exact: exact.is_some() })
    }

    /// The same with every root moved left until all are stable.
    pub fn stabilised(mut self) -> Option<Regression> {
        let slowest = eigenvalues(&self.reversion)?[0].re;
        if slowest > -0.01 {
            self.reversion -= eye(self.reversion.nrows()) * (slowest + 0.02);
            self.drift.fill(0.0);
        }
        Some(self)
    }

    /// Coordinates with these dynamics, the given shape, and other states that get no shock.
    pub fn coordinates(&self, chart: &Chart, shape: Vec<f64>) -> Coordinates {
        let (n, m, macros, total) = (chart.hjm.states(), chart.hjm.factors, chart.macros(), chart.all_states());
        let free = if chart.hjm.blocks.is_some() { m } else { 0 };
        let (volatility, mut reversion) = (&self.volatility / PERCENT, Mat::zeros(m + macros, total));
        reversion.columns_mut(0, m).copy_from(&self.reversion.columns(0, m));
        reversion.columns_mut(total - macros, macros).copy_from(&self.reversion.columns(m, macros));
        Coordinates {
            shape: column(shape),
            level: Mat::zeros(1, 1),
            volatility: block(&volatility, 0..free, 0..free),
            spillover: Mat::zeros(n - m, free),
            reversion,
            drift: &self.drift / PERCENT,
            noise: chart.bounds.starting_noise(1.5 * chart.frame.residual(m)),
            forgetting: Mat::zeros(chart.history, 1),
            macro_shared: block(&volatility, m..m + macros, 0..m),
            macro_own: block(&volatility, m..m + macros, m..m + macros),
        }
    }
}

/// Increasing roots, spread over the speeds that yields of ordinary maturities show.
pub(super) fn random_roots(count: usize, fastest: f64, generator: &mut impl Rng) -> Vec<f64> {
    let mut roots: Vec<f64> = (0..count)
        .map(|i| if i == 0 { log_uniform(generator, 0.005, 0.15) } else { log_uniform(generator, 0.1, fastest) })
        .collect();
    roots.sort_by(f64::total_cmp);
    roots
}

/// A point of a model with fewer states as one of `chart`, whose roots `roots` include all of its own as often.
pub(super) fn embedded(chart: &Chart, parent: &Point, roots: &[f64]) -> Option<Point> {
    let [a, c0, direction, _] = chart.hjm.regular.call(&Var::vector(roots))?;
    // The last state is the short rate, and each earlier one is (d/dt + k) of the next: in the parent's state too.
    let (n, fewer) = (a.nrows(), parent.a.nrows());
    let mut map = padded(&parent.c0, (n - 1, 0), (n, fewer));
    for i in (1..n).rev() {
        let earlier = block(&map, i..i + 1, 0..fewer).times(&(&parent.a - eye(fewer) * a[(i, i)]));
        map.row_mut(i - 1).copy_from(&earlier);
    }
    let back = padded(&crate::numeric::inverse(&block(&map, n - fewer..n, 0..fewer))?.0, (0, n - fewer), (fewer, n));
    let shift = Point::shift_towards(&a, &c0, &map.times(&parent.drift), &direction)?.0;
    Some(Point { values: roots.to_vec(), ..parent.moved(&map, &back, &shift, a.to_mat(), c0.to_mat()) })
}

/// Gives a random shock to the states from `first` on, beyond the components, of about the size of the errors.
pub(super) fn shake(
    coordinates: &mut Coordinates,
    chart: &Chart,
    first: usize,
    generator: &mut impl Rng,
) -> Option<()> {
    let (rows, m) = coordinates.spillover.shape();
    let size = chart.bounds.noise() * coordinates.noise[0].cosh() / PERCENT * log_uniform(generator, 1.0, 30.0);
    let mut shocks = normals(generator, rows, m) * size;
    shocks.rows_mut(0, first.min(rows)).fill(0.0);
    coordinates.spillover += shocks.times(&crate::numeric::inverse(&coordinates.volatility)?.0);
    Some(())
}

/// Turns the last shock into noise that is gone within a time step.
///
/// The highest maxima of non-Markov models look like this. What such a shock feeds into the other states looks like a
/// new shock at the frequency of the data, so an extra state can act as an extra factor.
pub(super) fn quicken(coordinates: &mut Coordinates, chart: &Chart, generator: &mut impl Rng) {
    let (last, limit) = (chart.hjm.factors - 1, chart.bounds.speed(chart.sample.step));
    let speed = log_uniform(generator, 0.08, 0.9) * limit.min(10.0 / chart.sample.step);
    coordinates.reversion[(last, last)] -= speed;
    if !coordinates.volatility.is_empty() {
        coordinates.volatility[(last, last)] *= (0.5 * speed * chart.sample.step).sqrt().max(1.0);
    }
}

/// Moves a maximum far enough to leave its basin, in one of several ways.
pub(super) fn mutate(coordinates: &mut Coordinates, chart: &Chart, generator: &mut impl Rng) -> Option<()> {
    let ((rows, m), ladder) = (coordinates.spillover.shape(), chart.ladder()?);
    let mut roots = crate::numeric::to_vec(&ladder.roots(&Var::from(&coordinates.shape)));
    match generator.random_range(0..4) {
        0 => return shake(coordinates, chart, generator.random_range(0..rows), generator),
        1 => roots.iter_mut().for_each(|root| *root = (*root + 0.02) * (0.5 * normal(generator)).exp()),
        2 => {
            // A state beyond the components starts afresh.
            let row = generator.random_range(0..rows);
            coordinates.spillover.row_mut(row).scale_mut(normal(generator));
            coordinates.reversion.column_mut(m + row).scale_mut(0.5 * normal(generator));
        }
        _ => {
            let which = generator.random_range(0..roots.len());
            roots[which] = log_uniform(generator, 0.02, ladder.high.max(1.0));
        }
    }
    roots.sort_by(f64::total_cmp);
    coordinates.shape = column(ladder.coordinates(&roots));
    Some(())
}
