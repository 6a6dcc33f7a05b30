//! Starts for non-Markov models, from two cheap approximations of the likelihood.
//!
//! At the highest maxima all the states are visible in the yields, and fast historical roots spread the few shocks
//! over all of them within one time step. So the roots are first fitted to the cross-section alone. With those fixed
//! and the states taken as observed, the dynamics are then fitted to the moments of the states, which needs no filter.

use rand::{Rng, RngExt};

use super::climb::{Climb, Surface};
use crate::filter::Dynamics;
use crate::model::hjm::{AtRoots, Chart, Coordinates};
use crate::model::{Affine, Autoregression, PERCENT, lagged, noise_coordinate};
use crate::numeric::{
    Mat, Products, Var, block, cholesky, column, extended, eye, inverse, least_squares, log_uniform, normals, size,
    to_vec,
};

/// How well the loadings of some roots span the yields.
struct CrossSection<'a> {
    chart: &'a Chart<'a>,
    /// A square root of the covariance of the yields.
    root: Var,
}

impl Surface for CrossSection<'_> {
    fn evaluate(&self, shape: &Var) -> Option<(Var, Var)> {
        let loadings = self.chart.loadings(shape)?;
        let basis = &loadings * &loadings.triangle()?.inverted()?;
        let left = (&self.root - &(&basis * &(&basis.transposed() * &self.root))).squared().total();
        let weight = 0.5 * (self.chart.frame.series.ncols() * (basis.nrows() - basis.ncols())) as f64;
        Some((left.each(|_, sum| (-weight * sum.ln(), -weight / sum)), Var::scalar(-1.0)))
    }
}

/// The roots nearest to `shape` that fit the cross-section best.
fn fit_cross_section(chart: &Chart, shape: Vec<f64>) -> Option<Vec<f64>> {
    let frame = chart.frame;
    let root = frame.components.t().map_with_location(|_, j, v| v * frame.variances[j].max(1e-16).sqrt());
    let surface = (chart.hjm.states() < frame.maturities()).then(|| CrossSection { chart, root: root.into() })?;
    let mut climb = Climb::new(&surface, shape)?;
    climb.advance(&surface, 60, 0.1, false);
    Some(climb.point)
}

/// The likelihood of observed states, in units in which their innovations are independent and of size one.
///
/// A point holds the loadings on the shocks, the prices of risk, and the level. All are per time step.
struct Sketch<'a> {
    chart: &'a Chart<'a>,
    start: Coordinates,
    /// From these units to the state of the chart.
    units: Mat,
    /// The risk-neutral matrix, which the prices of risk change only in the directions of the shocks.
    matrix: Var,
    /// From the covariance and the level: the risk-neutral drift, and the mean pricing errors in units of their size.
    drift: Affine,
    mean_errors: Affine,
    /// The least-squares constant and transition, and a square root of the moments of their regressors.
    estimate: Var,
    moments: Var,
    /// What measurement errors add to the innovations.
    floor: Var,
    /// Minus twice the log density, per date, of what the states leave of the yields, and of the change of units.
    rest: f64,
    /// The standard deviation of what they leave.
    deviation: f64,
    /// How much the mean pricing errors count. They make narrow valleys, so they are let in by steps.
    weight: f64,
}

impl<'a> Sketch<'a> {
    /// The sketch at the roots of `start`.
    fn new(chart: &'a Chart<'a>, start: Coordinates) -> Option<Sketch<'a>> {
        let (AtRoots { loadings, matrix, origin, mut slopes }, step) =
            (chart.at_roots(&start.shape)?, chart.sample.step);
        let ((count, n), gaps) =
            (loadings.shape(), chart.frame.yields().map_with_location(|i, _, v| v - chart.frame.mean[i]));
        let (states, dates) = (least_squares(&loadings.t(), &gaps.t())?.t(), gaps.ncols() as f64);
        let variance = ((&gaps - loadings.times(&states)).norm_squared() / (dates * (count - n) as f64)).max(1e-11);
        let units = cholesky(&Autoregression::fit(&states, 1)?.covariance())?;
        let ((back, log_size), (spread, log_volume)) = (inverse(&units)?, inverse(&loadings.t_times(&loadings))?);
        let states = back.times(&states);
        let (fit, regressors) = (Autoregression::fit(&states, 1)?, lagged(&states, 1));
        slopes = slopes.times(&extended(&(units.kronecker(&units) / step), 1));
        let rows = |rows: std::ops::Range<usize>| Affine {
            constant: block(&origin, rows.clone(), 0..1).into(),
            matrix: block(&slopes, rows, 0..n * n + 1).into(),
        };
        let from_mean = Affine {
            constant: (block(&chart.frame.mean, 0..count, 0..1) / -variance.sqrt()).into(),
            matrix: (eye(count) / variance.sqrt()).into(),
        };
        Some(Sketch {
            chart,
            start,
            matrix: (back.times(&matrix).times(&units) * step).into(),
            drift: Affine::linear(&back * step).after(&rows(count..count + n)),
            mean_errors: from_mean.after(&rows(0..count)),
            estimate: Var::from(fit.drift).beside(&fit.lags.into()),
            moments: cholesky(&(regressors.times_t(&regressors) / dates))?.into(),
            floor: (back.sandwich(&spread) * variance).into(),
            rest: 2.0 * log_size
                + log_volume
                + (count - n) as f64 * (1.0 + variance.ln())
                + count as f64 * std::f64::consts::TAU.ln(),
            deviation: variance.sqrt(),
            weight: 1.0,
            units,
        })
    }

    /// The loadings on the shocks, the dynamics, and the mean pricing errors.
    fn dynamics(&self, point: &Var) -> (Var, Dynamics, Var) {
        let (n, m, last) = (self.units.nrows(), self.chart.hjm.factors, point.len() - 1);
        let shocks = point.gather(n, m, move |i, j| Some(j * n + i));
        let (premium, covariance) =
            (&shocks * &point.gather(m, n + 1, move |i, j| Some(n * m + j * m + i)), shocks.gram());
        let inputs =
            covariance.gather(n * n, 1, |k, _| Some(k)).above(&point.part(last..last + 1, 0..1).scaled(PERCENT));
        let [drift, errors] = [&self.drift, &self.mean_errors].map(|map| &map.constant + &(&map.matrix * &inputs));
        (
            shocks,
            Dynamics {
                drift: &drift + &premium.part(0..n, 0..1),
                matrix: &self.matrix + &premium.part(0..n, 1..n + 1),
                covariance,
            },
            errors,
        )
    }

    /// Random shocks, with prices of risk that pull the states back as strongly as their variance demands.
    fn random_point(&self, generator: &mut impl Rng) -> Option<Vec<f64>> {
        let (n, m) = (self.units.nrows(), self.chart.hjm.factors);
        let sizes: Vec<f64> = (0..m).map(|_| log_uniform(generator, 0.5, 3.0)).collect();
        let shocks = normals(generator, n, m).map_with_location(|_, j, v| v * sizes[j]);
        let precision = inverse(&block(&self.moments.times_t(&self.moments), 1..n + 1, 1..n + 1))?.0;
        Some([to_vec(&shocks), vec![0.0; m], to_vec(&(shocks.t_times(&precision) * -0.5)), vec![0.0]].concat())
    }

    /// The start of the full search that a point stands for.
    fn coordinates(&self, point: &[f64]) -> Option<Coordinates> {
        let ((shocks, dynamics, errors), n, m, step) =
            (self.dynamics(&Var::vector(point)), self.units.nrows(), self.chart.hjm.factors, self.chart.sample.step);
        let shocks = self.units.times(&shocks) / step.sqrt();
        let top = block(&shocks, 0..m, 0..m);
        Some(Coordinates {
            noise: column([noise_coordinate(
                self.deviation * (1.0 + errors.norm_squared() / (errors.len() - n) as f64).sqrt(),
            )]),
            level: column([point[point.len() - 1] * PERCENT]),
            volatility: cholesky(&top.times_t(&top))? / PERCENT,
            spillover: block(&shocks, m..n, 0..m).times(&inverse(&top)?.0),
            reversion: block(&self.units.times(&dynamics.matrix).times(&inverse(&self.units)?.0), 0..m, 0..n) / step,
            drift: column(self.units.times(&dynamics.drift).iter().take(m).map(|v| v / (step * PERCENT))),
            ..self.start.clone()
        })
    }
}

/// A start near `rough`, which gives the first guess of the roots, with the height that the sketch expects of it.
pub(super) fn sketched(chart: &Chart, mut rough: Coordinates, generator: &mut impl Rng) -> Option<(f64, Vec<f64>)> {
    let ladder = chart.ladder()?;
    let mut roots = to_vec(&ladder.roots(&Var::vector(&fit_cross_section(chart, to_vec(&rough.shape))?)));
    roots[0] = roots[0].max(0.003);
    // The cross-section cannot tell one fast root from another, and the dynamics favour the fastest.
    if let Some(last) = roots.last_mut().filter(|last| **last > 5.0 && ladder.high > 6.0) {
        let fastest = 0.97 * ladder.high;
        *last = if generator.random_bool(0.5) { fastest } else { log_uniform(generator, 5.0, fastest) };
    }
    rough.shape = column(ladder.coordinates(&roots));
    let mut sketch = Sketch::new(chart, rough)?;
    let mut climb = (0..20).find_map(|_| Climb::new(&sketch, sketch.random_point(generator)?))?;
    for weight in [1e-4, 1e-2, 1.0] {
        (sketch.weight, climb.inverse_hessian) = (weight, None);
        climb.advance(&sketch, 300, 1e-2, false);
    }
    let start = sketch.coordinates(&climb.point)?.to_vec();
    chart.evaluate(&Var::vector(&start)).map(|_| (climb.merit, start))
}

impl Surface for Sketch<'_> {
    fn stiffness(&self) -> f64 {
        100.0
    }

    fn evaluate(&self, point: &Var) -> Option<(Var, Var)> {
        let ((_, dynamics, errors), dates) = (self.dynamics(point), self.chart.frame.series.ncols() as f64);
        let constraints = self.chart.bounds.on_steps(&dynamics.matrix, self.chart.sample.step)?;
        let ahead = dynamics.discretised(1.0).filter(|ahead| size(&ahead.covariance) < 1e7)?;
        let missed = &(&self.estimate - &ahead.drift.beside(&ahead.matrix)) * &self.moments;
        let misfit =
            (&ahead.covariance + &self.floor).gaussian_misfit(&(&missed.gram() + &eye(missed.nrows()).into()))?;
        // A mean error raises the variance of all the errors.
        let spare = (errors.len() - missed.nrows()) as f64;
        let pricing = errors
            .squared()
            .total()
            .scaled(self.weight)
            .each(|_, sum| (self.rest + spare * (sum / spare).ln_1p(), spare / (spare + sum)));
        Some(((&misfit + &pricing).scaled(-0.5 * dates), constraints))
    }
}
