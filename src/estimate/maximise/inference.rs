//! Standard errors, from the Hessian and from the sandwich, by the delta method.
//!
//! Derivatives are central differences along directions that are each about one standard error long, so no scale has
//! to be guessed. Directions that would leave an active constraint are taken out first.

use std::collections::HashMap;

use super::problem::Problem;
use crate::estimate::{Estimate, FitRecord};
use crate::model::Named;
use crate::model::hjm::Hjm;
use crate::numeric::{Mat, Products, Var, column, symmetric_eigen};
use crate::parallel;
use crate::search::{LocalSearch, ObjectiveFunction, scaled_directions};

struct Curvature<'a> {
    problem: &'a Problem,
    centre: Mat,
    /// One column a direction.
    directions: Mat,
    /// The standard error of each coordinate with the others fixed.
    conditional_errors: Vec<f64>,
}

impl Curvature<'_> {
    /// The derivatives of a function along each direction, one column each. A failed one is not a number.
    fn slopes(&self, size: usize, function: &(dyn Fn(&[f64]) -> Option<Vec<f64>> + Sync)) -> Mat {
        let along = |k: usize| {
            let direction = self.directions.column(k);
            let length = direction
                .iter()
                .zip(&self.conditional_errors)
                .map(|(d, error)| (d / error).powi(2))
                .sum::<f64>()
                .sqrt();
            let mut steps = [1.0, 0.1, 0.01].into_iter().map(|share| share * (0.1 / length).min(0.01));
            steps.find_map(|step| {
                let [ahead, behind] = [step, -step].map(|step| function((&self.centre + direction * step).as_slice()));
                Some(ahead?.iter().zip(behind?).map(|(a, b)| (a - b) / (2.0 * step)).collect())
            })
        };
        let columns: Vec<Vec<f64>> =
            parallel::map(self.directions.ncols(), &|k| along(k).unwrap_or_else(|| vec![f64::NAN; size]));
        Mat::from_vec(size, columns.len(), columns.concat())
    }

    /// The gradient of the objective times `own`, plus the constraints and the restrictions times their weights.
    fn gradient(&self, point: &[f64], own: f64, weights: &[f64]) -> Option<Vec<f64>> {
        let combined = |point: &Var| {
            let (value, mut constraints) = self.problem.evaluate(point)?;
            if !self.problem.held.is_empty() {
                constraints = constraints.above(&self.problem.restrictions(point)?);
            }
            Some(
                constraints
                    .each(|i, g| if weights[i] == 0.0 { (0.0, 0.0) } else { (g * weights[i], weights[i]) })
                    .total()
                    .plus(own, &value),
            )
        };
        Var::differentiate(point, combined).map(|result| result.1)
    }

    /// Keeps the directions along which the active constraints and the restrictions stay as they are.
    fn project(&mut self, multipliers: &[f64]) -> Option<()> {
        let mut normals = Mat::zeros(self.directions.ncols(), self.directions.ncols());
        for active in
            (0..multipliers.len()).filter(|&i| multipliers[i] > 0.0 || i + self.problem.held.len() >= multipliers.len())
        {
            let unit: Vec<f64> = (0..multipliers.len()).map(|i| f64::from(i == active)).collect();
            let normal = self.directions.t_times(&column(self.gradient(self.centre.as_slice(), 0.0, &unit)?));
            normals += normal.times_t(&normal) / normal.norm_squared().max(1e-300);
        }
        let (values, vectors) = symmetric_eigen(&normals)?;
        let rank = values.iter().filter(|&&value| value > 1e-8).count();
        self.directions = self.directions.times(&vectors.columns_range(rank..).into_owned());
        Some(())
    }

    /// Makes the directions orthonormal in the Hessian of the Lagrangian. Returns the curvature that each had before.
    fn whiten(&mut self, multipliers: &[f64]) -> Option<Vec<f64>> {
        let changes = self.slopes(self.centre.len(), &|point| self.gradient(point, -1.0, multipliers));
        let (values, vectors) =
            symmetric_eigen(&self.directions.t_times(&changes.map(|v| if v.is_nan() { 0.0 } else { v })))?;
        self.directions =
            self.directions.times(&vectors.map_with_location(|_, k, v| v / values[k].abs().max(1e-6).sqrt()));
        Some(values)
    }
}

/// The Hessian and the sandwich errors of each value, and whether it is undetermined.
fn errors(problem: &Problem, best: &LocalSearch, known: &[usize], names: &[String]) -> Option<Vec<(f64, f64, bool)>> {
    let mut search = best.clone();
    search.fixed = known.to_vec();
    let hessian = search.hessian(problem)?;
    let conditional_errors = hessian.diagonal().iter().map(|h| h.abs().max(1e-2).sqrt().recip()).collect();
    let (centre, directions) = (column(best.point.iter().copied()), scaled_directions(&hessian, known)?.0);
    let mut curvature = Curvature { problem, centre, directions, conditional_errors };
    let multipliers = [best.multipliers.as_slice(), &best.restricted.multipliers].concat();
    curvature.project(&multipliers)?;
    curvature.whiten(&multipliers)?;
    // A true curvature is now one. Any other was rounding error, or has the wrong sign.
    let is_flat: Vec<bool> = curvature.whiten(&multipliers)?.iter().map(|value| !(0.2..5.0).contains(value)).collect();

    let mut jacobian = curvature.slopes(names.len(), &|point| {
        let found = values(problem, point)?;
        Some(names.iter().map(|name| found.get(name).copied().unwrap_or(f64::NAN)).collect())
    });
    let densities = |point: &[f64]| {
        let likelihood = problem.terms(&Var::vector(point), false)?.likelihood;
        Some(likelihood.space.filter(&problem.sample.observations)?.log_densities())
    };
    let mut scores = curvature.slopes(densities(curvature.centre.as_slice())?.len(), &densities);
    let mut drifting = vec![0.0; names.len()];
    for k in (0..is_flat.len()).filter(|&k| is_flat[k]) {
        drifting.iter_mut().zip(jacobian.column(k).iter()).for_each(|(sum, slope)| *sum += slope * slope);
        jacobian.column_mut(k).fill(0.0);
        scores.column_mut(k).fill(0.0);
    }
    let sandwich = jacobian.sandwich(&scores.t_times(&scores));
    Some(
        (0..names.len())
            .map(|i| {
                (
                    jacobian.row(i).norm(),
                    sandwich[(i, i)].sqrt(),
                    drifting[i].sqrt() > 0.3 * jacobian.row(i).norm() + 1e-11,
                )
            })
            .collect(),
    )
}

fn values(problem: &Problem, point: &[f64]) -> Option<HashMap<String, f64>> {
    let named = problem.named(&Var::vector(point))?;
    Some(named.iter().flat_map(Named::values).collect())
}

/// Shows as zero the entries of a matrix that held parameters make zero but for rounding.
fn drop_rounding_errors(all: &mut [Estimate]) {
    for entries in all.chunk_by_mut(|a, b| a.name.split('[').next() == b.name.split('[').next()) {
        let scale = entries.iter().map(|entry| entry.value.abs()).fold(0.0, f64::max);
        for entry in entries.iter_mut().filter(|entry| entry.value.abs() < 1e-10 * scale) {
            *entry = Estimate::bare((entry.name.clone(), 0.0));
        }
    }
}

/// Fills in the estimates of a record, and those that they imply. If the coordinates that are `known` are given, the
/// others give standard errors, but not to the parameters that are held or `bounded`.
///
/// Returns the estimates that move along a direction in which the objective is flat.
pub(crate) fn estimate(
    record: &mut FitRecord,
    problem: &Problem,
    best: &LocalSearch,
    known: Option<&Vec<usize>>,
    bounded: &[String],
) -> Vec<String> {
    let named = problem.named(&Var::vector(&best.point)).unwrap_or_default();
    let implied = named.iter().filter(|named| Hjm::IMPLIED.contains(&named.key.as_str()));
    let implied = implied.flat_map(|named| named.entries().map(|(name, _, place)| (name, named.value[place] + 0.0)));
    let (own, mut undetermined) = (record.flatten(), Vec::new());
    let mut all: Vec<Estimate> = own.iter().cloned().chain(implied).map(Estimate::bare).collect();
    let names: Vec<String> = all.iter().map(|estimate| estimate.name.clone()).collect();
    let errors = known.map(|known| errors(problem, best, known, &names).unwrap_or(vec![(0.0, 0.0, true); names.len()]));
    for (k, estimate) in all.iter_mut().enumerate() {
        if let Some(held) = problem.held.iter().find(|held| held.name == estimate.name) {
            estimate.value = if k < own.len() { estimate.value } else { held.value };
            continue;
        }
        let own_errors = errors.as_ref().filter(|_| !bounded.contains(&estimate.name)).map(|errors| errors[k]);
        let Some((hessian, sandwich, is_undetermined)) = own_errors else { continue };
        if is_undetermined || !hessian.is_finite() {
            undetermined.extend((k < own.len()).then(|| estimate.name.clone()));
        } else if hessian > 1e-11 * estimate.value.abs().max(1e-2) {
            (estimate.standard_error, estimate.sandwich_error) =
                (Some(hessian), Some(sandwich).filter(|e| e.is_finite()));
        }
    }
    if !problem.held.is_empty() {
        drop_rounding_errors(&mut all);
    }
    (record.implied, record.estimates) = (all.split_off(own.len()), all);
    record.implied.retain(|estimate| estimate.value.is_finite());
    undetermined
}
