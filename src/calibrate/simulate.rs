//! Exact risk-neutral paths from today's curve.
//!
//! Let `x` be the state less its mean, `I` the integral of what it adds to the short rate, and `Σ` their covariance. With
//! `L` the loadings of minus a log price, and `P` today's prices,
//!
//! ```text
//! discount factor = P(t) exp(−I − ½ Σ_II)        bond = P(t + τ)/P(t) · exp(−L x − ½ L Σ_xx L' − L Σ_xI)
//! ```
//!
//! So the mean of every discounted bond is today's price.

use super::Calibration;
use crate::analysis::{Martingales, Measure, Scenario, SimulatedDate, Simulation};
use crate::data::{Frequency, Tenor};
use crate::error::{Error, Result, Warning, refuse};
use crate::model::{CompiledModel, Pricing, overflow};
use crate::numeric::{Mat, Products, block, column, generator, is_finite, normals, square_root, to_vec};
use crate::price::{ScalePiece, ZeroCurve, scaled_step};
use crate::realization::{Form, Model};

const USUAL_MATURITIES: [f64; 5] = [0.25, 1.0, 2.0, 5.0, 10.0];
const MOST_STEPS: usize = 100_000;

/// One time step of every path.
struct Step {
    transition: Mat,
    root: Mat,
    intercepts: Mat,
    /// The discount factor of a path on which `I` is zero.
    discount: f64,
}

impl Calibration {
    /// Simulates risk-neutral paths exactly, monthly by default. The state is the regular one, less its mean.
    ///
    /// The default maturities are those of 3 months and 1, 2, 5 and 10 years that the curve reaches to the end.
    pub fn simulate(&self, scenario: &Scenario) -> Result<Simulation> {
        on_curve(&self.pricing()?, &self.scale, &self.curve, scenario, self.warnings.clone())
    }
}

impl Model {
    /// Simulates risk-neutral paths from `curve`, as [`Calibration::simulate`] does. Each parameter needs a number. The state
    /// is the model's own, less its mean.
    pub fn simulate(&self, curve: &ZeroCurve, scenario: &Scenario) -> Result<Simulation> {
        let compiled = CompiledModel::new(self, &Form::Own)?;
        on_curve(&compiled.pricing(&compiled.values_of(self)?, 0.0)?, &[], curve, scenario, self.warnings())
    }
}

fn on_curve(
    pricing: &Pricing,
    scale: &[ScalePiece],
    curve: &ZeroCurve,
    scenario: &Scenario,
    warnings: Vec<Warning>,
) -> Result<Simulation> {
    let Scenario { steps, paths, seed, .. } = *scenario;
    if scenario.measure != Measure::Q || scenario.errors {
        refuse!(
            "a calibration, or a model with numbers, has risk-neutral dynamics alone, and no measurement errors. Give --measure q, without --noise."
        );
    }
    if !(1..=MOST_STEPS).contains(&steps) || paths == 0 {
        return Err(Error::input("--steps and --paths", "give at least one path, of 1 to 100,000 steps"));
    }
    scenario.check_pairs()?;
    let frequency = scenario.frequency.unwrap_or(Frequency::Monthly);
    let (length, mut maturities) = (frequency.step(), scenario.maturities.clone());
    let room = curve.end() - length * steps as f64 + 1e-6;
    if maturities.is_empty() {
        maturities.extend(USUAL_MATURITIES.into_iter().filter(|&own| own < room));
    }
    if maturities.iter().fold(0.0, |most: f64, &own| most.max(own)) > room || maturities.iter().any(|&own| own <= 0.0) {
        refuse!(
            "the curve ends at {}, and each maturity must be positive and end by then at the last step. Lower --steps, or the maturities of --at.",
            Tenor::from_years(curve.end())
        );
    }
    let too_large = || overflow("a simulated path");
    let (n, dynamics) = (pricing.dynamics.states(), pricing.with_integral());
    let loadings = match maturities.is_empty() {
        true => Mat::zeros(0, n + 1),
        false => pricing.yield_terms(&maturities).ok_or_else(too_large)?.loadings.to_mat().insert_column(n, 0.0),
    };
    let (mut covariance, mut all) = (Mat::zeros(n + 1, n + 1), Vec::new());
    for time in (1..=steps).map(|k| k as f64 * length) {
        let step = scaled_step(&dynamics, scale, time - length, time).ok_or_else(too_large)?;
        covariance = step.matrix.sandwich(&covariance) + &*step.covariance;
        let prices = curve.discounts(&Vec::from_iter([0.0].iter().chain(&maturities).map(|own| time + own)))?;
        let intercept = |(j, &maturity): (usize, &f64)| {
            let spread = loadings.row(j) * &covariance;
            (prices[0] / prices[j + 1]).ln() / maturity + 0.5 * maturity * spread.dot(&loadings.row(j)) + spread[n]
        };
        all.push(Step {
            transition: step.matrix.to_mat(),
            root: square_root(&step.covariance).ok_or_else(too_large)?,
            intercepts: column(maturities.iter().enumerate().map(intercept)),
            discount: prices[0] * (-0.5 * covariance[(n, n)]).exp(),
        });
    }
    let martingales =
        Martingales::new(steps, length, &maturities, scenario.antithetic, &|times| curve.discounts(times))?;
    let scenario = scenario.clone();
    let (today, mut current) = (curve.date(), (Mat::zeros(0, 1), None, generator(seed, 0)));
    let draw = move |(path, step): (usize, usize)| {
        let (stream, sign) = scenario.stream(path);
        if step == 0 {
            current = (Mat::zeros(n + 1, 1), today, generator(seed, stream));
        }
        let ((state, date, generator), own) = (&mut current, &all[step]);
        *state = own.transition.times(state) + own.root.times(&(normals(generator, own.root.ncols(), 1) * sign));
        *date = date.and_then(|date| frequency.next(date));
        let (yields, discount) = (&own.intercepts + &loadings * &*state, own.discount * (-state[n]).exp());
        (is_finite(&yields) && discount.is_finite()).then_some(()).ok_or_else(too_large)?;
        let (state, yields) = (to_vec(&block(state, 0..n, 0..1)), to_vec(&yields));
        Ok(SimulatedDate { path: path + 1, step: step + 1, date: *date, state, yields, discount: Some(discount) })
    };
    let places = (0..paths).flat_map(move |path| (0..steps).map(move |step| (path, step)));
    Ok(Simulation::new(maturities, warnings, martingales, places.map(draw)))
}
