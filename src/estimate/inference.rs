//! Standard errors, from the Hessian and from the sandwich, by the delta method.
//!
//! Derivatives are central differences along directions that are each about one standard error long, so no scale has
//! to be guessed. Directions that would leave an active constraint are taken out first.

use super::climb::{Climb, Landscape, Slice, Surface, scaled_directions};
use super::{Estimate, Parameters};
use crate::numeric::{Mat, Products, Var, column, symmetric_eigen};

/// The estimates, and the names of those that move along a direction in which the likelihood is flat.
pub(super) struct Inference {
    pub estimates: Vec<Estimate>,
    pub undetermined: Vec<String>,
}

struct Curvature<'a> {
    slice: Slice<'a>,
    centre: Mat,
    /// One column a direction.
    directions: Mat,
    /// The standard error of each coordinate with the others fixed.
    conditional_errors: Vec<f64>,
}

impl Curvature<'_> {
    /// The derivatives of a function along each direction, one column each. A failed one is not a number.
    fn slopes(&self, size: usize, function: &(dyn Fn(&[f64]) -> Option<Vec<f64>> + Sync)) -> Mat {
        use rayon::prelude::*;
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
        let columns: Vec<Vec<f64>> = (0..self.directions.ncols())
            .into_par_iter()
            .map(|k| along(k).unwrap_or_else(|| vec![f64::NAN; size]))
            .collect();
        Mat::from_vec(size, columns.len(), columns.concat())
    }

    /// The gradient of the log-likelihood times `own`, plus the constraints times their weights.
    fn gradient(&self, point: &[f64], own: f64, weights: &[f64]) -> Option<Vec<f64>> {
        let combined = |point: &Var| {
            let (value, constraints) = self.slice.evaluate(point)?;
            Some(
                constraints
                    .each(|i, g| if weights[i] == 0.0 { (0.0, 0.0) } else { (g * weights[i], weights[i]) })
                    .total()
                    .plus(own, &value),
            )
        };
        Var::differentiate(point, combined).map(|result| result.1)
    }

    /// Keeps the directions along which the active constraints stay as they are.
    fn project(&mut self, multipliers: &[f64]) -> Option<()> {
        let mut normals = Mat::zeros(self.directions.ncols(), self.directions.ncols());
        for active in (0..multipliers.len()).filter(|&i| multipliers[i] > 0.0) {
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
fn errors(
    whole: &dyn Landscape,
    best: &Climb,
    held: &[usize],
    names: &[String],
    read: &Reader,
) -> Option<Vec<(f64, f64, bool)>> {
    let slice =
        Slice { whole, origin: &best.point, moving: (0..best.point.len()).filter(|i| !held.contains(i)).collect() };
    let hessian = Climb { point: slice.start(), ..best.clone() }.hessian(&slice)?;
    let conditional_errors = hessian.diagonal().iter().map(|h| h.abs().max(1e-2).sqrt().recip()).collect();
    let mut curvature = Curvature {
        centre: column(slice.start()),
        slice,
        directions: scaled_directions(&hessian)?.0,
        conditional_errors,
    };
    curvature.project(&best.multipliers)?;
    curvature.whiten(&best.multipliers)?;
    // A true curvature is now one. Any other was rounding error, or has the wrong sign.
    let is_flat: Vec<bool> =
        curvature.whiten(&best.multipliers)?.iter().map(|value| !(0.2..5.0).contains(value)).collect();

    let mut jacobian = curvature.slopes(names.len(), &|point| {
        let found = read(&curvature.slice.whole_point(point))?.flatten();
        Some(
            names
                .iter()
                .map(|name| found.iter().find(|known| known.0 == *name).map_or(f64::NAN, |known| known.1))
                .collect(),
        )
    });
    let densities = |point: &[f64]| {
        Some(
            curvature
                .slice
                .likelihood(&Var::vector(point), false)?
                .0
                .space
                .filter(&whole.sample().observations)?
                .log_densities(),
        )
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

/// From coordinates to parameters.
pub(super) type Reader<'a> = dyn Fn(&[f64]) -> Option<Parameters> + Sync + 'a;

impl Inference {
    pub fn without_errors(parameters: &Parameters) -> Inference {
        let estimate = |(name, value)| Estimate { name, value, standard_error: None, sandwich_error: None };
        Inference { estimates: parameters.flatten().into_iter().map(estimate).collect(), undetermined: Vec::new() }
    }

    /// The errors of `parameters`, which `read` gives at `best`, with the coordinates in `held` taken as known.
    pub fn new(
        landscape: &dyn Landscape,
        best: &Climb,
        held: &[usize],
        parameters: &Parameters,
        read: &Reader,
    ) -> Inference {
        let mut inference = Inference::without_errors(parameters);
        let names: Vec<String> = inference.estimates.iter().map(|estimate| estimate.name.clone()).collect();
        let errors = errors(landscape, best, held, &names, read).unwrap_or_else(|| vec![(0.0, 0.0, true); names.len()]);
        for (estimate, (hessian, sandwich, is_undetermined)) in inference.estimates.iter_mut().zip(errors) {
            if is_undetermined || !hessian.is_finite() {
                inference.undetermined.push(estimate.name.clone());
            } else if hessian > 1e-11 * estimate.value.abs().max(1e-2) {
                (estimate.standard_error, estimate.sandwich_error) =
                    (Some(hessian), Some(sandwich).filter(|error| error.is_finite()));
            }
        }
        inference
    }

    /// Takes the standard errors off these parameters.
    pub fn withhold(&mut self, names: &[String]) {
        self.undetermined.retain(|name| !names.contains(name));
        for estimate in self.estimates.iter_mut().filter(|estimate| names.contains(&estimate.name)) {
            (estimate.standard_error, estimate.sandwich_error) = (None, None);
        }
    }
}
