//! Exact, seeded paths of states and yields.

use rand::rngs::ChaCha8Rng;
use serde::Serialize;

use super::martingale::{MartingaleTest, Martingales};
use super::warnings::{Basis, maturity_warnings};
use crate::data::{Date, Frequency, Panel, same_time};
use crate::error::{Result, Warning, refuse};
use crate::estimate::Fit;
use crate::filter::{Affine, Dynamics, Rates};
use crate::model::{Process, check_maturities, overflow};
use crate::numeric::{Mat, Products, block, eye, generator, is_finite, normals, square_root, to_vec};
use crate::observation::{FilterOutput, System};
use crate::price::{Pricer, Today};

/// The probabilities under which paths are drawn.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, serde::Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Measure {
    /// The historical measure, for forecasts and risk
    #[default]
    #[cfg_attr(feature = "cli", value(alias = "P"))]
    P,
    /// The risk-neutral measure, for prices
    #[cfg_attr(feature = "cli", value(alias = "Q"))]
    Q,
}

/// What to simulate. Start from the default, and change the fields that differ.
#[derive(Clone, Debug, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Scenario {
    /// The number of time steps of a path. The default is 120.
    pub steps: usize,
    /// The number of paths. The default is 1.
    pub paths: usize,
    /// The time step. The default is that of the fit.
    pub frequency: Option<Frequency>,
    /// The measure. The default is the historical one.
    pub measure: Measure,
    /// Whether yields get measurement errors. By default they do not.
    pub errors: bool,
    /// The maturities in years. The default, an empty list, is those of the fit.
    pub maturities: Vec<f64>,
    /// The seed. A path depends on it and on its own number alone.
    pub seed: u64,
    /// Whether each even path has the opposite shocks of the one before it. By default none has.
    pub antithetic: bool,
}

impl Scenario {
    /// The stream of random numbers of a path, counted from zero, and the sign of its shocks.
    pub(crate) fn stream(&self, path: usize) -> (u64, f64) {
        if self.antithetic {
            (path as u64 / 2, if path.is_multiple_of(2) { 1.0 } else { -1.0 })
        } else {
            (path as u64, 1.0)
        }
    }

    pub(crate) fn check_pairs(&self) -> Result<()> {
        if self.antithetic && !self.paths.is_multiple_of(2) {
            refuse!("--antithetic draws paths in pairs. Give an even number of --paths.");
        }
        Ok(())
    }
}

impl Default for Scenario {
    fn default() -> Self {
        Scenario {
            steps: 120,
            paths: 1,
            frequency: None,
            measure: Measure::P,
            errors: false,
            maturities: Vec::new(),
            seed: 0,
            antithetic: false,
        }
    }
}

/// One step of one path.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SimulatedDate {
    /// The number of the path, from 1.
    pub path: usize,
    /// The number of steps since the start, from 1.
    pub step: usize,
    /// The date, unless it is past the year 9999.
    pub date: Option<Date>,
    /// The state, as [`Fit::filter`] shows it. Under Q, only the part that moves yields.
    pub state: Vec<f64>,
    /// The yields.
    pub yields: Vec<f64>,
    /// Under Q, the exponential of minus the short rate integrated since the start. What a lower bound adds to that
    /// integral is summed over the time steps, so it is exact only for short ones.
    pub discount: Option<f64>,
}

/// A Gaussian draw around a linear function.
pub(super) struct Draw {
    mean: Affine,
    root: Mat,
}

impl Draw {
    pub(super) fn new(mean: Affine, covariance: &Mat) -> Result<Draw> {
        Ok(Draw { mean, root: square_root(covariance).ok_or_else(|| overflow("a covariance"))? })
    }

    /// Errors with this covariance, which depend on no state.
    pub(super) fn noise(covariance: &Mat) -> Result<Draw> {
        Draw::new(Affine::linear(Mat::zeros(covariance.nrows(), 0)), covariance)
    }

    pub(super) fn step(dynamics: Dynamics) -> Result<Draw> {
        Draw::new(Affine { constant: dynamics.drift, matrix: dynamics.matrix }, &dynamics.covariance)
    }

    pub(super) fn at(&self, state: &Mat, generator: &mut ChaCha8Rng) -> Mat {
        self.signed(state, 1.0, generator)
    }

    fn signed(&self, state: &Mat, sign: f64, generator: &mut ChaCha8Rng) -> Mat {
        self.mean.at(state) + self.root.times(&(normals(generator, self.root.ncols(), 1) * sign))
    }
}

/// A path of the persistent errors of some yields.
pub(super) struct ErrorPath {
    /// Its start, and a step.
    draws: [Draw; 2],
    loadings: Mat,
    state: Mat,
    /// That of its shocks.
    sign: f64,
}

impl ErrorPath {
    /// It starts from the last errors of `known`, or else from their stationary distribution.
    pub(super) fn new(
        system: &System,
        maturities: &[f64],
        step: f64,
        known: Option<&FilterOutput>,
    ) -> Result<Option<ErrorPath>> {
        let Some(errors) = &system.errors else { return Ok(None) };
        let (stationary, last) = (errors.covariance(), known.and_then(|output| output.with_errors.last()));
        let state =
            last.map_or(Mat::zeros(stationary.nrows(), 1), |last| block(last, system.states()..last.len(), 0..1));
        let mean = Affine { constant: (&state).into(), matrix: Mat::zeros(state.len(), 0).into() };
        let draws = [Draw::new(mean, &(&*stationary * f64::from(last.is_none())))?, Draw::step(errors.over(step))?];
        Ok(Some(ErrorPath { draws, loadings: errors.loadings(maturities), state, sign: 1.0 }))
    }

    pub(super) fn restart(&mut self, generator: &mut ChaCha8Rng) {
        self.state = self.draws[0].signed(&Mat::zeros(0, 1), self.sign, generator);
    }

    pub(super) fn next(&mut self, generator: &mut ChaCha8Rng) -> Mat {
        self.state = self.draws[1].signed(&self.state, self.sign, generator);
        self.loadings.times(&self.state)
    }
}

/// The integral of a bounded short rate along a path.
struct Floor {
    level: f64,
    shadow_rate: Affine,
    /// The years for which the short rate at the start of a step counts, and that at its end.
    years: [f64; 2],
    integral: f64,
}

impl Floor {
    /// `outward` gives the state of `system` from that of the path.
    fn new(system: &System, outward: &Affine, origin: Date, step: f64) -> Result<Option<Floor>> {
        let Some(bound) = &system.curve.bound else { return Ok(None) };
        let (shift, shadow_rate) = (bound.shift(origin), system.short_rate()?.after(outward));
        let is_one_period = system.pricing("")?.0.period.is_some_and(|period| same_time(period, step));
        let years = if is_one_period { [step, 0.0] } else { [0.5 * step; 2] };
        Ok(Some(Floor { level: bound.level[0] + shift, shadow_rate, years, integral: 0.0 }))
    }

    /// The last entry of a state is the exact integral of the shadow rate. Its step counts as far as the shadow rate
    /// is above the bound, and the trapezoid rule gives the rest.
    fn accrue(&mut self, states: [&Mat; 2]) {
        let rates = states.map(|state| self.shadow_rate.at(state)[0]);
        let trapezoid = |f: &dyn Fn(f64) -> f64| self.years[0] * f(rates[0]) + self.years[1] * f(rates[1]);
        let [before, after] = states.map(|state| state[state.len() - 1]);
        let above = trapezoid(&|rate| f64::from(rate > self.level)) / trapezoid(&|_| 1.0);
        let step = trapezoid(&|rate| rate.max(self.level)) + above * (after - before - trapezoid(&|rate| rate));
        self.integral += step.max(trapezoid(&|_| self.level));
    }
}

/// The dates of a simulation, path after path. Each is drawn when it is asked for.
pub struct Simulation {
    /// The maturities of the yields, in years.
    pub maturities: Vec<f64>,
    /// The names of the states, if the model is given as equations.
    pub state_names: Vec<String>,
    /// What deserves doubt.
    pub warnings: Vec<Warning>,
    dates: Box<dyn Iterator<Item = Result<SimulatedDate>>>,
    martingales: Martingales,
}

impl Simulation {
    /// It ends at the first error of `dates`.
    pub(crate) fn new(
        maturities: Vec<f64>,
        warnings: Vec<Warning>,
        martingales: Martingales,
        dates: impl Iterator<Item = Result<SimulatedDate>> + 'static,
    ) -> Simulation {
        let dates =
            dates.scan(false, |has_failed, date| (!std::mem::replace(has_failed, date.is_err())).then_some(date));
        Simulation { maturities, state_names: Vec::new(), warnings, dates: Box::new(dates.fuse()), martingales }
    }

    /// The tests of the paths that have been drawn so far, at four steps. They need 30 independent risk-neutral paths from one
    /// curve, without measurement errors or a lower bound.
    pub fn martingale_tests(&self) -> Vec<MartingaleTest> {
        self.martingales.tests()
    }
}

impl Iterator for Simulation {
    type Item = Result<SimulatedDate>;

    fn next(&mut self) -> Option<Self::Item> {
        let drawn = self.dates.next()?;
        if let Ok(SimulatedDate { path, step, yields, discount: Some(discount), .. }) = &drawn {
            self.martingales.add((*path, *step), *discount, yields);
        }
        Some(drawn)
    }
}

/// The paths of a fit.
struct Paths {
    scenario: Scenario,
    frequency: Frequency,
    origin: Option<Date>,
    /// The rates, and the shift of their bound.
    rates: (Rates, f64),
    /// The start of a path, a step, and the independent errors.
    draws: [Draw; 3],
    persistent: Option<ErrorPath>,
    floor: Option<Floor>,
    shown: Affine,
    count: usize,
    current: (Mat, Option<Date>, [ChaCha8Rng; 2]),
}

impl Iterator for Paths {
    type Item = Result<SimulatedDate>;

    fn next(&mut self) -> Option<Self::Item> {
        let (path, step) = (self.count / self.scenario.steps, self.count % self.scenario.steps);
        (path < self.scenario.paths).then_some(())?;
        self.count += 1;
        let (stream, sign) = self.scenario.stream(path);
        let ([start, advance, observe], (state, date, generators)) = (&self.draws, &mut self.current);
        if step == 0 {
            // Errors have a stream of their own, so that they leave the states as they are.
            (*generators, *date) = ([0, 1].map(|k| generator(self.scenario.seed, 2 * stream + k)), self.origin);
            *state = start.signed(&Mat::zeros(0, 1), sign, &mut generators[0]);
        }
        let before = std::mem::replace(state, advance.signed(state, sign, &mut generators[0]));
        *date = date.and_then(|date| self.frequency.next(date));
        let mut yields =
            self.rates.0.at(state, self.rates.1) + observe.signed(&Mat::zeros(0, 1), sign, &mut generators[1]);
        let mut integral = state[state.len() - 1];
        if let Some(floor) = &mut self.floor {
            floor.integral *= f64::from(step > 0);
            floor.accrue([&before, state]);
            integral = floor.integral;
        }
        let discount = (self.scenario.measure == Measure::Q).then(|| (-integral).exp());
        if let Some(errors) = &mut self.persistent {
            if step == 0 {
                errors.sign = sign;
                errors.restart(&mut generators[1]);
            }
            yields += errors.next(&mut generators[1]);
        }
        if !(is_finite(&yields) && discount.is_none_or(f64::is_finite)) {
            return Some(Err(overflow("a simulated path")));
        }
        Some(Ok(SimulatedDate {
            path: path + 1,
            step: step + 1,
            date: *date,
            state: to_vec(&self.shown.at(state)),
            yields: to_vec(&yields),
            discount,
        }))
    }
}

/// A draw of the first state: `known`, or from the stationary distribution.
pub(super) fn first_state(system: &System, known: Option<&Mat>) -> Result<Draw> {
    let (n, process) = (system.states(), &system.process);
    let constant = |mean: Mat| Affine { constant: mean.into(), matrix: Mat::zeros(n, 0).into() };
    if let Some(state) = known {
        return Ok(Draw { mean: constant(state.clone()), root: Mat::zeros(n, 0) });
    }
    match process
        .over(process.period.unwrap_or(1.0))?
        .stationary()
        .filter(|_| !matches!(process.start, crate::model::Start::Diffuse(_)))
        .and_then(|prior| Some((prior.mean, prior.covariance?)))
    {
        Some((mean, covariance)) => Draw::new(constant(mean.to_mat()), &covariance),
        None => refuse!(
            "the dynamics of this fit are not stationary, so a path needs a start. Give data, whose last date is then the start."
        ),
    }
}

impl Fit {
    /// Simulates paths exactly, whatever the time step.
    ///
    /// They start at the filtered state of the last date of `panel`. Without one, each path starts at a draw from the
    /// stationary distribution.
    pub fn simulate(&self, scenario: &Scenario, panel: Option<&Panel>) -> Result<Simulation> {
        if scenario.steps == 0 || scenario.paths == 0 {
            refuse!("a simulation needs at least one step and one path");
        }
        scenario.check_pairs()?;
        let basis = if scenario.measure == Measure::P { Basis::Dynamics } else { Basis::CrossSection };
        let (system, known) = (self.system()?, panel.map(|panel| self.apply(panel, basis)).transpose()?);
        let maturities = if scenario.maturities.is_empty() { self.maturities() } else { scenario.maturities.clone() };
        let frequency =
            scenario.frequency.or(self.sample.as_ref().map(|sample| sample.frequency)).unwrap_or(Frequency::Monthly);
        let mut start = first_state(&system, known.as_ref().map(|applied| applied.last_state()))?;
        let mut outward = Affine::linear(eye(system.states()));
        let mut shown = system.reported.clone();
        let dynamics = match scenario.measure {
            Measure::P => system.process.over(frequency.step())?,
            Measure::Q => {
                // The path is of the pricing state, and of the integral of the short rate after it.
                let (pricing, state) = system.pricing("a risk-neutral path")?;
                let (n, total) = state.matrix.shape();
                let back = Affine { constant: state.constant.clone(), matrix: state.matrix.part(0..n, 0..n) }
                    .inverted()
                    .ok_or_else(|| overflow("the state"))?;
                outward = Affine::linear(Mat::identity(total, n)).after(&back).widened(n + 1);
                let inward = Affine::linear(Mat::identity(n + 1, n)).after(state);
                shown = Affine::linear(Mat::identity(n, shown.constant.len())).after(&shown).after(&outward);
                start = Draw { mean: inward.after(&start.mean), root: inward.matrix.times(&start.root) };
                Process { dynamics: pricing.with_integral(), period: pricing.period, ..system.process.clone() }
                    .over(frequency.step())?
            }
        };
        let errors = system.error_covariance(&self.maturities(), &maturities) * f64::from(scenario.errors);
        let persistent = match scenario.errors {
            true => {
                ErrorPath::new(&system, &maturities, frequency.step(), known.as_ref().map(|applied| &applied.output))?
            }
            false => None,
        };
        let last =
            panel.map(|panel| panel.dates()[panel.dates().len() - 1]).or(self.sample.as_ref().map(|sample| sample.to));
        let (origin, rates) =
            (last.unwrap_or(Date::constant(1999, 12, 31)), system.rates(&maturities)?.after(&outward));
        let is_tested = scenario.measure == Measure::Q && !scenario.errors && system.curve.bound.is_none();
        let martingales = known.as_ref().filter(|_| is_tested).and_then(|applied| {
            let (pricing, state) = system.pricing("").ok()?;
            let pricer = Pricer::new(pricing, Today::State(state.at(applied.last_state())));
            Martingales::new(scenario.steps, frequency.step(), &maturities, scenario.antithetic, &|times| {
                check_maturities(times).and_then(|()| pricer.check_times(times)).and_then(|()| pricer.discounts(times))
            })
            .ok()
        });
        let mut warnings = known.map_or_else(|| self.inherited_warnings(&system, basis), |applied| applied.warnings);
        warnings.extend(maturity_warnings(&system, &self.maturities(), &maturities));
        let state_names = self.state_names().into_iter().take(shown.constant.len()).collect();
        let paths = Paths {
            scenario: scenario.clone(),
            frequency,
            origin: Some(origin),
            floor: Floor::new(&system, &outward, origin, frequency.step())?.filter(|_| scenario.measure == Measure::Q),
            rates: (rates, system.shift(origin)),
            draws: [start, Draw::step(dynamics)?, Draw::noise(&errors)?],
            persistent,
            shown,
            count: 0,
            current: (Mat::zeros(0, 1), None, [0, 1].map(|k| generator(0, k))),
        };
        Ok(Simulation { state_names, ..Simulation::new(maturities, warnings, martingales.unwrap_or_default(), paths) })
    }
}
