//! Starts for non-Markov models, from two cheap approximations of the likelihood.
//!
//! At the highest maxima all the states are visible in the yields, and fast historical roots spread the few shocks
//! over all of them within one time step. So the roots are first fitted to the cross-section alone. With those fixed
//! and the states taken as observed, the dynamics are then fitted to the moments of the states, which needs no filter.

use rand::{Rng, RngExt};

use crate::filter::{Affine, Dynamics};
use crate::model::hjm::{AtRoots, Coordinates, HjmFamily};
use crate::model::{Autoregression, PERCENT, lagged};
use crate::numeric::{
    Mat, Products, Var, block, cholesky, column, eigenvalues, extended, eye, inverse, least_squares, log_uniform,
    normals, size, to_vec,
};
use crate::search::{LocalSearch, ObjectiveFunction};

/// How well the loadings of some roots span the yields.
struct CrossSection<'a> {
    family: &'a HjmFamily,
    /// A square root of the covariance of the yields.
    root: Var,
}

impl ObjectiveFunction for CrossSection<'_> {
    fn evaluate(&self, shape: &Var) -> Option<(Var, Var)> {
        let loadings = self.family.loadings(shape)?;
        let basis = &loadings * &loadings.triangle()?.inverted()?;
        let left = (&self.root - &(&basis * &(&basis.transposed() * &self.root))).squared().total();
        let weight = 0.5 * (self.family.moments.series.ncols() * (basis.nrows() - basis.ncols())) as f64;
        Some((left.each(|_, sum| (-weight * sum.ln(), -weight / sum)), Var::scalar(-1.0)))
    }
}

/// Roots near `shape` that fit the cross-section, as coordinates.
pub(super) fn spanning_shape(family: &HjmFamily, shape: Vec<f64>, generator: &mut impl Rng) -> Option<Vec<f64>> {
    let (moments, ordered) = (&family.moments, family.ordered()?);
    let root = moments.components.t().map_with_location(|_, j, v| v * moments.variances[j].max(1e-16).sqrt());
    let function =
        (family.hjm.states() < moments.maturities.len()).then(|| CrossSection { family, root: root.into() })?;
    let mut search = LocalSearch::new(&function, shape)?;
    search.advance(&function, 60, 0.1, false);
    let mut roots = to_vec(&ordered.roots(&Var::vector(&search.point)));
    roots[0] = roots[0].max(0.003);
    // The cross-section cannot tell one fast root from another, and the dynamics favour the fastest.
    if let Some(last) = roots.last_mut().filter(|last| **last > 5.0 && ordered.high > 6.0) {
        let fastest = 0.97 * ordered.high;
        *last = if generator.random_bool(0.5) { fastest } else { log_uniform(generator, 5.0, fastest) };
    }
    Some(ordered.coordinates(&roots))
}

/// How far a surrogate is smoothed. It has cliffs and narrow valleys, so a search comes to it by stages.
#[derive(Clone, Copy)]
struct Continuation {
    /// How much the mean pricing errors count.
    weight: f64,
    /// A variance that is added to each innovation, without which few shocks give an almost singular covariance.
    slack: f64,
    /// The cost of large entries in the historical matrix.
    restraint: f64,
}

impl Continuation {
    /// The stages from this one to one with nothing but its weight, each with its evaluations.
    fn stages(self) -> [(Continuation, usize); 3] {
        let Continuation { weight, slack, restraint } = self;
        [
            (Continuation { weight: 0.0, slack, restraint }, 120),
            (Continuation { weight: 3e-3 * weight.sqrt(), slack: slack / 10.0, restraint: restraint / 15.0 }, 170),
            (Continuation { weight, slack: 0.0, restraint: 0.0 }, 200),
        ]
    }
}

/// The likelihood of observed states, in units in which their innovations are independent and of size one.
///
/// A point holds the loadings on the shocks, the prices of risk, and the level. All are per time step.
struct Surrogate<'a> {
    family: &'a HjmFamily,
    start: Coordinates,
    /// From these units to the state of the family.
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
    floor: Mat,
    /// Minus twice the log density, per date, of what the states leave of the yields, and of the change of units.
    rest: f64,
    /// The standard deviation of what they leave.
    deviation: f64,
    stage: Continuation,
}

impl<'a> Surrogate<'a> {
    /// The surrogate at the roots of `start`.
    fn new(family: &'a HjmFamily, start: Coordinates, stage: Continuation) -> Option<Surrogate<'a>> {
        let (AtRoots { loadings, matrix, origin, mut slopes }, step) =
            (family.at_roots(&start.shape)?, family.moments.step);
        let ((count, n), gaps) =
            (loadings.shape(), family.moments.yields().map_with_location(|i, _, v| v - family.moments.mean[i]));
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
            constant: (block(&family.moments.mean, 0..count, 0..1) / -variance.sqrt()).into(),
            matrix: (eye(count) / variance.sqrt()).into(),
        };
        Some(Surrogate {
            family,
            start,
            matrix: (back.times(&matrix).times(&units) * step).into(),
            drift: Affine::linear(&back * step).after(&rows(count..count + n)),
            mean_errors: from_mean.after(&rows(0..count)),
            estimate: Var::from(fit.drift).beside(&fit.lags.into()),
            moments: cholesky(&(regressors.times_t(&regressors) / dates))?.into(),
            floor: back.sandwich(&spread) * variance,
            rest: 2.0 * log_size
                + log_volume
                + (count - n) as f64 * (1.0 + variance.ln())
                + count as f64 * std::f64::consts::TAU.ln(),
            deviation: variance.sqrt(),
            stage,
            units,
        })
    }

    /// The loadings on the shocks, the dynamics, and the mean pricing errors.
    fn dynamics(&self, point: &Var) -> (Var, Dynamics, Var) {
        let (n, m, last) = (self.units.nrows(), self.family.hjm.factors, point.len() - 1);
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
        let (n, m) = (self.units.nrows(), self.family.hjm.factors);
        let sizes: Vec<f64> = (0..m).map(|_| log_uniform(generator, 0.5, 6.0)).collect();
        let shocks = normals(generator, n, m).map_with_location(|_, j, v| v * sizes[j]);
        let precision = inverse(&block(&self.moments.times_t(&self.moments), 1..n + 1, 1..n + 1))?.0;
        Some([to_vec(&shocks), vec![0.0; m], to_vec(&(shocks.t_times(&precision) * -0.5)), vec![0.0]].concat())
    }

    /// The point with the shocks and the historical matrix of the start.
    fn carried_point(&self) -> Option<Vec<f64>> {
        let (n, m, step) = (self.units.nrows(), self.family.hjm.factors, self.family.moments.step);
        let top = &self.start.volatility * (PERCENT * step.sqrt());
        let shocks = Var::from(eye(m)).above(&(&self.start.spillover).into()).times(&top);
        let premium =
            self.start.reversion.times(&self.units) * step - block(&self.units.times(&self.matrix), 0..m, 0..n);
        let (shocks, prices) = (inverse(&self.units)?.0.times(&shocks), inverse(&top)?.0.times(&premium));
        Some([to_vec(&shocks), vec![0.0; m], to_vec(&prices), vec![0.0]].concat())
    }

    /// `point` with one shock from a random point if `is_drawn`, and else with the sign of one state turned.
    fn varied_point(&self, point: &[f64], is_drawn: bool, generator: &mut impl Rng) -> Option<Vec<f64>> {
        let (n, m, random) = (self.units.nrows(), self.family.hjm.factors, self.random_point(generator)?);
        // Where the loading of state `i` on shock `j` is, and the price of that shock's risk in that state.
        let places = |i: usize, j: usize| [j * n + i, (n + 1 + i) * m + j];
        let (state, shock, mut point) = (generator.random_range(0..n), generator.random_range(0..m), point.to_vec());
        match is_drawn {
            true => (0..n).flat_map(|i| places(i, shock)).for_each(|k| point[k] = random[k]),
            false => (0..m).flat_map(|j| places(state, j)).for_each(|k| point[k] = -point[k]),
        }
        Some(point)
    }

    /// Optimises by `stages`, and gives the start of the full search at which that ends.
    fn refined(mut self, mut search: LocalSearch, stages: &[(Continuation, usize)]) -> Option<Candidate> {
        for &(stage, budget) in stages {
            (self.stage, search.inverse_hessian) = (stage, None);
            search.advance(&self, budget, 1e-2, false);
        }
        let (start, family) = (self.coordinates(&search.point)?, self.family);
        let historical = eigenvalues(&self.dynamics(&Var::vector(&search.point)).1.matrix)?;
        let sizes = historical.iter().flat_map(|root| [root.re.abs() + 0.2, root.im.abs() + 1.0]);
        let roots = family.ordered()?.roots(&(&start.shape).into());
        let signature = sizes.chain(roots.iter().map(|root| root.abs() + 0.5)).map(f64::ln).collect();
        Some(Candidate { value: search.merit, signature, start: family.join(&start)? })
    }

    /// The start of the full search that a point stands for.
    fn coordinates(&self, point: &[f64]) -> Option<Coordinates> {
        let ((shocks, dynamics, errors), n, m, step) =
            (self.dynamics(&Var::vector(point)), self.units.nrows(), self.family.hjm.factors, self.family.moments.step);
        let shocks = self.units.times(&shocks) / step.sqrt();
        let top = block(&shocks, 0..m, 0..m);
        Some(Coordinates {
            noise: self
                .family
                .bounds
                .starting_noise(self.deviation * (1.0 + errors.norm_squared() / (errors.len() - n) as f64).sqrt()),
            level: column([point[point.len() - 1] * PERCENT]),
            volatility: cholesky(&top.times_t(&top))? / PERCENT,
            spillover: block(&shocks, m..n, 0..m).times(&inverse(&top)?.0),
            reversion: block(&self.units.times(&dynamics.matrix).times(&inverse(&self.units)?.0), 0..m, 0..n) / step,
            drift: column(self.units.times(&dynamics.drift).iter().take(m).map(|v| v / (step * PERCENT))),
            ..self.start.clone()
        })
    }
}

/// A start of the full search.
pub(super) struct Candidate {
    /// The log-likelihood that the surrogate expects there.
    pub value: f64,
    /// The logarithmic sizes of its historical and risk-neutral roots.
    signature: Vec<f64>,
    pub start: Vec<f64>,
}

impl Candidate {
    /// New dynamics at the roots of `rough`.
    pub fn fresh(family: &HjmFamily, rough: Coordinates, weight: f64, generator: &mut impl Rng) -> Option<Candidate> {
        let (slack, restraint) = (log_uniform(generator, 0.002, 0.02), log_uniform(generator, 0.02, 0.15));
        let stages = Continuation { weight, slack, restraint }.stages();
        let surrogate = Surrogate::new(family, rough, stages[0].0)?;
        let search = (0..20).find_map(|_| LocalSearch::new(&surrogate, surrogate.random_point(generator)?))?;
        surrogate.refined(search, &stages)
    }

    /// The dynamics of `rough`, which were found at other roots, adapted to its roots.
    pub fn adapted(family: &HjmFamily, rough: Coordinates, weight: f64) -> Option<Candidate> {
        let stages = Continuation { weight, slack: 0.01, restraint: 0.01 }.stages();
        let surrogate = Surrogate::new(family, rough, stages[1].0)?;
        let search = LocalSearch::new(&surrogate, surrogate.carried_point()?)?;
        surrogate.refined(search, &stages[1..])
    }

    /// The dynamics of `rough`, but with one shock drawn anew, or with the sign of one state turned.
    pub fn varied(family: &HjmFamily, rough: Coordinates, weight: f64, generator: &mut impl Rng) -> Option<Candidate> {
        let stages = Continuation { weight, slack: 0.01, restraint: 0.01 }.stages();
        let surrogate = Surrogate::new(family, rough, stages[0].0)?;
        let (carried, is_drawn) = (surrogate.carried_point()?, generator.random_bool(0.5));
        let search = (0..20)
            .find_map(|_| LocalSearch::new(&surrogate, surrogate.varied_point(&carried, is_drawn, generator)?))?;
        surrogate.refined(search, &stages)
    }

    /// Whether both probably lead to one maximum.
    pub fn resembles(&self, other: &Candidate) -> bool {
        (self.value - other.value).abs() < 15.0
            && self.signature.iter().zip(&other.signature).all(|(a, b)| (a - b).abs() < 0.25)
    }
}

impl ObjectiveFunction for Surrogate<'_> {
    fn stiffness(&self) -> f64 {
        100.0
    }

    fn evaluate(&self, point: &Var) -> Option<(Var, Var)> {
        let ((_, dynamics, errors), dates) = (self.dynamics(point), self.family.moments.series.ncols() as f64);
        let constraints = self.family.bounds.on_steps(&dynamics.matrix, self.family.moments.step)?;
        let ahead = dynamics.discretised(1.0).filter(|ahead| size(&ahead.covariance) < 1e7)?;
        let missed = &(&self.estimate - &ahead.drift.beside(&ahead.matrix)) * &self.moments;
        let (Continuation { weight, slack, restraint }, identity) = (self.stage, eye(missed.nrows()));
        let covariance = &ahead.covariance + &(&self.floor + &identity * slack).into();
        let misfit = covariance
            .gaussian_misfit(&(&missed.gram() + &identity.into()))?
            .plus(restraint, &dynamics.matrix.squared().total());
        // A mean error raises the variance of all the errors.
        let spare = (errors.len() - missed.nrows()) as f64;
        let pricing = errors
            .squared()
            .total()
            .scaled(weight)
            .each(|_, sum| (self.rest + spare * (sum / spare).ln_1p(), spare / (spare + sum)));
        Some(((&misfit + &pricing).scaled(-0.5 * dates), constraints))
    }
}
