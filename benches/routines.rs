//! Each numerical routine that hjmkit writes itself, beside the library routine that it stands in for. A routine stays
//! only while it wins. They are private, so their source is compiled again here.

#[allow(unused)]
#[path = "../src/search/bfgs.rs"]
mod bfgs;
#[allow(unused)]
#[path = "../src/filter/doubling.rs"]
mod doubling;
#[allow(unused)]
#[path = "../src/filter/flow.rs"]
mod flow;
#[allow(unused)]
#[path = "../src/numeric/mod.rs"]
mod numeric;

use std::hint::black_box;
use std::time::{Duration, Instant};

use argmin::core::{CostFunction, Error, Executor, Gradient};
use argmin::solver::linesearch::BacktrackingLineSearch;
use argmin::solver::linesearch::condition::ArmijoCondition;
use argmin::solver::quasinewton::BFGS;
use hjmkit::data::Panel;
use hjmkit::estimate::{Estimator, Objective};
use hjmkit::realization::Model;
use numeric::{Mat, Products, Var, column, eye, generator, normals, padded};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn seconds<T>(work: &impl Fn() -> T) -> f64 {
    let (start, mut count) = (Instant::now(), 0);
    while start.elapsed() < Duration::from_millis(20) {
        (0..count / 4 + 1).for_each(|_| drop(black_box(work())));
        count += count / 4 + 1;
    }
    start.elapsed().as_secs_f64() / f64::from(count)
}

/// The two sides take nine turns, and the median ratio counts.
fn compare<A, B>(name: &str, ours: impl Fn() -> A, theirs: impl Fn() -> B) {
    let mut ratios: Vec<f64> = (0..9).map(|_| seconds(&theirs) / seconds(&ours)).collect();
    ratios.sort_by(f64::total_cmp);
    println!("{name}: {:.1} times as fast", ratios[4]);
}

fn normal_law() {
    use statrs::distribution::{Continuous, ContinuousCDF, Normal};
    let points = &Vec::from_iter((0..56).map(|k| f64::from(k) / 8.0 - 4.0))[..];
    let ours = || {
        numeric::vectorized!(|simd, points: &'a [f64]| -> () {
            for &own in S::as_simd_f64s(black_box(points)).0 {
                black_box(numeric::normal_law(simd, own));
            }
        })
    };
    let theirs =
        || black_box(points).iter().map(|&own| Normal::standard().cdf(own) + Normal::standard().pdf(own)).sum::<f64>();
    compare("the normal distribution and density at 56 points", ours, theirs);
}

fn matrices(n: usize) {
    let generator = &mut generator(0, 0);
    let (a, b) = (normals(generator, n, n) * 0.3 - eye(n) * 1.5, normals(generator, n, n));
    let (covariance, tall, series) = (b.times_t(&b), normals(generator, 2 * n, n), normals(generator, n, 270));
    let (step, tracked) = ((&a / 12.0).exp(), Var::from(&tall));
    let name = |routine: &str| format!("{routine}, {n} rows");
    compare(&name("product"), || a.times(&b), || &a * &b);
    compare(&name("inverse"), || numeric::inverse(&a), || a.clone().try_inverse());
    let by_cholesky = || covariance.clone().cholesky().and_then(|own| own.l().solve_lower_triangular(&eye(n)));
    compare(&name("inverse of a Cholesky factor"), || numeric::whitener(&covariance), by_cholesky);
    compare(&name("eigenvalues"), || numeric::eigenvalues(&a), || a.complex_eigenvalues());
    compare(&name("triangle of a QR decomposition"), || tracked.triangle(), || tall.clone().qr().unpack_r());
    let van_loan = [(&a, 0, 0), (&covariance, 0, n), (&-a.transpose(), n, n)];
    let van_loan: Mat = van_loan.map(|(part, i, j)| padded(part, (i, j), (2 * n, 2 * n))).into_iter().sum();
    let flow = || flow::flow(&Mat::zeros(n, 1), &a, Some(&covariance), 1.0 / 12.0).map(|parts| parts.0);
    compare(&name("exponential with its Gramian"), flow, || (&van_loan / 12.0).exp());
    let by_kronecker = || (eye(n * n) - step.kronecker(&step)).lu().solve(&column(covariance.iter().copied()));
    compare(&name("Lyapunov equation"), || doubling::lyapunov(&step, &covariance), by_kronecker);
    let by_columns = || {
        let mut path = series.clone();
        for t in 1..path.ncols() {
            let (before, mut now) = path.columns_range_pair_mut(t - 1, t);
            now.gemv(1.0, &step, &before, 1.0);
        }
        path
    };
    compare(&name("recursion over 270 dates"), || numeric::recurse(&step, &mut series.clone(), false), by_columns);
}

#[derive(Clone, Copy)]
struct Likelihood<'a>(&'a Objective<'a>);

impl Likelihood<'_> {
    fn both(self, point: &[f64]) -> Option<(f64, Vec<f64>)> {
        self.0.value_and_gradient(point).map(|(value, slopes)| (-value, slopes.iter().map(|slope| -slope).collect()))
    }
}

impl CostFunction for Likelihood<'_> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, point: &Vec<f64>) -> Result<f64, Error> {
        Ok(self.0.value(point).map_or(f64::INFINITY, |value| -value))
    }
}

impl Gradient for Likelihood<'_> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, point: &Vec<f64>) -> Result<Vec<f64>, Error> {
        self.both(point).map(|both| both.1).ok_or(Error::msg("there is no likelihood here"))
    }
}

/// From one start and one inverse Hessian to within 0.01 of the maximum of a four-state likelihood. argmin gets its
/// backtracking line search, since the others stop where there is no likelihood.
fn optimisers() -> hjmkit::Result<()> {
    let panel = Panel::read("examples/data/us_mcculloch_kwon.csv")?;
    let fit = Estimator::hjm(&Model::from_blocks(&[2, 1, 1], 3)?).starts(8).standard_errors(false).fit(&panel)?;
    let (objective, target) = (fit.objective_on(&panel)?, 0.01 - fit.log_likelihood);
    let start: Vec<f64> =
        objective.point().iter().zip(1..).map(|(x, i)| x * (1.0 + 0.02 * f64::from(i).sin())).collect();
    let (likelihood, inverse_hessian) = (Likelihood(&objective), eye(start.len()) * 1e-6);
    let ours = || {
        let (cost, gradient) = likelihood.both(&start).expect("the start has a likelihood");
        let solver = bfgs::Bfgs {
            point: column(start.clone()),
            cost,
            gradient: column(gradient),
            inverse_hessian: inverse_hessian.clone(),
            tolerance: 0.0,
            evaluations: 0,
            most_evaluations: 100_000,
            calm_steps: 0,
            is_stuck: false,
        };
        let cost = |point: &[f64]| likelihood.both(point);
        let run = Executor::new(&cost as bfgs::Cost, solver).configure(|state| state.target_cost(target));
        assert!(run.run().expect("it runs").solver.cost <= target);
    };
    let theirs = || {
        let steps = BacktrackingLineSearch::new(ArmijoCondition::new(1e-4).expect("it is in range")).rho(0.5);
        let run = Executor::new(likelihood, BFGS::new(steps.expect("it is in range"))).configure(|state| {
            state
                .param(start.clone())
                .inv_hessian(numeric::to_rows(&inverse_hessian))
                .target_cost(target)
                .max_iters(5000)
        });
        run.run().map(|done| done.state.get_best_cost() - target).ok()
    };
    println!("argmin's BFGS ends {:.3?} above its target", theirs());
    compare("optimiser", ours, theirs);
    Ok(())
}

fn main() -> hjmkit::Result<()> {
    normal_law();
    [3, 6, 10].into_iter().for_each(matrices);
    optimisers()
}
