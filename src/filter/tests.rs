use super::*;
use crate::numeric::{Mat, Products, cholesky, column, eye, generator, inverse, normals};

const STATES: usize = 3;
const SERIES: usize = 4;
const PARAMETERS: usize = 46;

/// A state space in which every matrix depends on `p`, with two shocks for three states and a noise of rank three.
fn system(p: &Var, steady: bool) -> Option<StateSpace> {
    let take =
        |start: usize, rows: usize, columns: usize| p.gather(rows, columns, move |i, j| Some(start + j * rows + i));
    let matrix = take(0, STATES, STATES).plus(-3.0, &eye(STATES).into());
    let dynamics =
        Dynamics { drift: take(9, STATES, 1), matrix, covariance: take(12, STATES, 2).gram() }.discretised(0.25)?;
    let measurement = Measurement {
        intercept: take(18, SERIES, 1),
        loadings: take(22, SERIES, STATES),
        noise: ErrorCovariance::Dense(take(34, SERIES, 3).gram()),
    };
    let stationary = dynamics.stationary()?;
    let prior = Prior { covariance: stationary.covariance.filter(|_| !steady), ..stationary };
    Some(StateSpace { dynamics, measurement, prior, nonlinear: None })
}

/// Long and short runs, a pattern that returns, an empty date and a gap between dates.
fn panel() -> (Vec<Vec<Option<f64>>>, Vec<usize>) {
    let values = normals(&mut generator(2, 0), SERIES, 45);
    let is_missing = |j: usize, t: usize| (j == 3 && (11..21).contains(&t)) || t == 22 || (t == 24 && j < 2);
    let rows = (0..45).map(|t| (0..SERIES).map(|j| (!is_missing(j, t)).then(|| values[(j, t)])).collect()).collect();
    (rows, (0..45).map(|t| if t < 36 { t } else { t + 7 }).collect())
}

fn point() -> Vec<f64> {
    normals(&mut generator(1, 0), PARAMETERS, 1).as_slice().to_vec()
}

#[test]
fn likelihood_and_smoother_equal_the_dense_normal_density() {
    let (space, (rows, ticks)) = (system(&Var::vector(&point()), false).unwrap(), panel());
    let DenseMeasurement { intercept, loadings, noise } = &space.measurement.dense();
    let prior = space.prior.covariance.as_ref().unwrap().to_mat();
    let between = |s: usize, t: usize| match s >= t {
        true => space.dynamics.matrix.pow((s - t) as u32) * &prior,
        false => (space.dynamics.matrix.pow((t - s) as u32) * &prior).transpose(),
    };
    let cells: Vec<_> =
        (0..45).flat_map(|t| (0..SERIES).map(move |j| (t, j))).filter(|&(t, j)| rows[t][j].is_some()).collect();
    let dense = Mat::from_fn(cells.len(), cells.len(), |a, b| {
        let ((s, i), (t, j)) = (cells[a], cells[b]);
        loadings.sandwich(&between(ticks[s], ticks[t]))[(i, j)] + if s == t { noise[(i, j)] } else { 0.0 }
    });
    let level = &**intercept + loadings.times(&space.prior.mean);
    let errors = column(cells.iter().map(|&(t, j)| rows[t][j].unwrap() - level[j]));
    let weights = inverse(&dense).unwrap().0 * &errors;
    let log_determinant = 2.0 * cholesky(&dense).unwrap().diagonal().map(f64::ln).sum();
    let expected = -0.5 * (cells.len() as f64 * std::f64::consts::TAU.ln() + log_determinant + errors.dot(&weights));

    let data = Observations::new(&rows, &ticks);
    let (fast, filtered) = (space.log_likelihood(&data).unwrap()[0], space.filter(&data).unwrap());
    for value in [fast, filtered.log_densities().iter().sum()] {
        assert!((value / expected - 1.0).abs() < 1e-10, "{value} against {expected}");
    }
    let with_state =
        Mat::from_fn(STATES, cells.len(), |i, b| between(22, ticks[cells[b].0]).times_t(loadings)[(i, cells[b].1)]);
    let error = (&filtered.smoothed()[22] - (with_state * weights + &*space.prior.mean)).amax();
    assert!(error < 1e-9, "the smoothed state is off by {error}");
}

#[test]
fn gradient_equals_finite_differences() {
    let (rows, ticks) = panel();
    let data = Observations::new(&rows, &ticks);
    for steady in [false, true] {
        let function = |p: &Var| system(p, steady)?.log_likelihood(&data);
        let (_, gradient) = Var::differentiate(&point(), function).unwrap();
        for (k, exact) in gradient.iter().enumerate() {
            let at = |step: f64| {
                let mut moved = point();
                moved[k] += step;
                function(&Var::vector(&moved)).unwrap()[0]
            };
            let numeric = (at(1e-5) - at(-1e-5)) / 2e-5;
            assert!((numeric - exact).abs() < 1e-6 * (10.0 + exact.abs()), "entry {k}: {exact} against {numeric}");
        }
    }
}

#[test]
fn steady_gain_is_a_fixed_point_of_the_filter() {
    let space = system(&Var::vector(&point()), true).unwrap();
    let gain = Gain::steady(&space.dynamics, &space.measurement.dense(), &[0, 1, 2, 3]).unwrap();
    let residual = (gain.next_covariance(&space.dynamics) - &gain.covariance).amax();
    assert!(residual < 1e-13, "the Riccati residual is {residual}");
}

#[test]
fn discretisation_matches_the_scalar_closed_form_at_zero_and_fast_roots() {
    for k in [0.0, 1e-9, 0.5, 120.0] {
        let one = || Var::scalar(1.0);
        let step = Dynamics { drift: one(), matrix: Var::scalar(-k), covariance: one() }.discretised(2.0).unwrap();
        let integral = |rate: f64| if rate == 0.0 { 2.0 } else { -(-2.0 * rate).exp_m1() / rate };
        for (value, expected) in
            [(step.matrix[0], (-2.0 * k).exp()), (step.drift[0], integral(k)), (step.covariance[0], integral(2.0 * k))]
        {
            assert!((value / expected - 1.0).abs() < 1e-11, "root {k}: {value} against {expected}");
        }
    }
}

/// The same with independent errors on three series, one portfolio of them exact if `is_exact`, and a last series
/// that is a state itself.
fn collapsible(p: &Var, is_exact: bool) -> Option<StateSpace> {
    let (mut space, deviation) = (system(p, false)?, p.part(34..35, 0..1));
    let variances = if is_exact { deviation.spread(column([1.0; 3])) } else { p.part(34..37, 0..1) }.squared();
    space.measurement = Measurement {
        intercept: space.measurement.intercept.top(3).placed((0, 0), (SERIES, 1)),
        loadings: space.measurement.loadings.top(3).above(&Mat::identity(1, STATES).into()),
        noise: ErrorCovariance::Diagonal {
            variances,
            exact: is_exact.then(|| deviation.spread(column([0.6, 0.0, 0.8]))),
        },
    };
    Some(space)
}

#[test]
fn the_collapsed_filter_equals_the_dense_one_with_its_gradient_and_smoother() {
    let (rows, ticks) = panel();
    let data = Observations::new(&rows, &ticks);
    for is_exact in [false, true] {
        let dense = Var::differentiate(&point(), |p| collapsible(p, is_exact)?.likelihood_by_runs(&data)).unwrap();
        let own = Var::differentiate(&point(), |p| collapsible(p, is_exact)?.collapsed_likelihood(&data)).unwrap();
        for (own, dense) in own.1.iter().zip(&dense.1).chain([(&own.0, &dense.0)]) {
            assert!((own - dense).abs() < 1e-8 * (1.0 + dense.abs()), "{own} against {dense}");
        }
        let space = collapsible(&Var::vector(&point()), is_exact).unwrap();
        let (own, dense) = (space.filter_collapsed(&data).unwrap(), space.filter_densely(&data).unwrap());
        for t in [0, 15, 22, 24, 40, 51] {
            let errors = [
                own.mean(t) - dense.mean(t),
                own.covariance(t) - dense.covariance(t),
                &own.smoothed()[t] - &dense.smoothed()[t],
            ];
            assert!(errors.iter().all(|error| error.amax() < 1e-8), "step {t}: {errors:?}");
        }
    }
}

#[test]
fn a_projection_equals_one_discretisation_for_each_time_with_its_gradient() {
    let times = [0.0, 0.004, 1.0 / 12.0, 0.75, 7.3, 30.0];
    for period in [None, Some(0.25)] {
        let times =
            Vec::from_iter(times.map(|time: f64| period.map_or(time, |period| period * (time / period).ceil())));
        let both = |p: &Var, is_projected: bool| {
            let take = |start: usize, rows: usize, columns: usize| {
                p.gather(rows, columns, move |i, j| Some(start + j * rows + i))
            };
            let matrix = take(0, STATES, STATES).scaled(0.1).plus(period.map_or(-0.3, |_| 0.6), &eye(STATES).into());
            let (dynamics, row) = (
                Dynamics { drift: take(9, STATES, 1), matrix, covariance: take(12, STATES, 2).gram() },
                take(18, 1, STATES),
            );
            let own = dynamics.projected(&row, &times, period)?;
            let mut all = own.loadings.beside(&(&own.sums * &dynamics.drift)).beside(&own.variances);
            if !is_projected {
                all = Var::zeros(0, STATES + 2);
                for &time in &times {
                    let step = period
                        .map_or(dynamics.discretised(time), |own| Some(dynamics.repeated((time / own) as usize)))?;
                    all = all.above(&(&row * &step.matrix.beside(&step.drift)).beside(&row.around(&step.covariance)));
                }
            }
            Some(all.each(|k, own| (own * (k as f64).sin(), (k as f64).sin())).total())
        };
        let [own, each] =
            [true, false].map(|is_projected| Var::differentiate(&point(), |p| both(p, is_projected)).unwrap());
        for (own, each) in own.1.iter().zip(&each.1).chain([(&own.0, &each.0)]) {
            assert!((own - each).abs() < 1e-10 * (1.0 + each.abs()), "{period:?}: {own} against {each}");
        }
    }
}

/// The last segment of a run is full, short or empty by turns, and the collapsed filter settles on the longest.
#[test]
fn runs_of_every_length_equal_the_filter_by_dates() {
    for length in (6..15).chain([300]) {
        let values = normals(&mut generator(3, 0), length, 3);
        let rows = Vec::from_iter(values.row_iter().map(|row| row.iter().copied().map(Some).chain([None]).collect()));
        let data = Observations::new(&rows, &Vec::from_iter(0..length));
        let by_runs = Var::differentiate(&point(), |p| collapsible(p, false)?.likelihood_by_runs(&data)).unwrap();
        let by_dates = Var::differentiate(&point(), |p| collapsible(p, false)?.collapsed_likelihood(&data)).unwrap();
        for (own, other) in by_runs.1.iter().zip(&by_dates.1).chain([(&by_runs.0, &by_dates.0)]) {
            assert!((own - other).abs() < 1e-8 * (1.0 + other.abs()), "{length} dates: {own} against {other}");
        }
    }
}
