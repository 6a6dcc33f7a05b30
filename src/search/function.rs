//! All that the search knows of what it maximises.

use super::TUNING;
use crate::numeric::{Complex, Var};

pub(crate) trait ObjectiveFunction {
    /// The objective, and values that are at most zero within the bounds. `None` where there is no objective.
    fn evaluate(&self, point: &Var) -> Option<(Var, Var)>;

    /// How many restrictions there are.
    fn restriction_count(&self) -> usize {
        0
    }

    /// Values that the restrictions require to be zero.
    fn restrictions(&self, _point: &Var) -> Option<Var> {
        Some(Var::zeros(0, 1))
    }

    /// The coordinates that keep their values in a search from `start`.
    fn fixed(&self, _start: &[f64]) -> Vec<usize> {
        Vec::new()
    }

    fn stiffness(&self) -> f64 {
        TUNING.stiffness
    }

    /// Whether a second computation gives `value` again. Far out on a ridge, rounding error can pass for a gain.
    fn confirms(&self, _point: &[f64], _value: f64) -> bool {
        true
    }

    /// Numbers that tell basins apart and do not depend on the coordinates.
    fn signature(&self, _point: &[f64]) -> Option<Vec<Complex>> {
        None
    }

    /// The objective at a point that is near enough to the bounds to start from.
    fn starting_value(&self, point: &[f64]) -> Option<f64> {
        self.evaluate(&Var::vector(point)).filter(|(_, constraints)| constraints.max() < 0.5).map(|(value, _)| value[0])
    }
}
