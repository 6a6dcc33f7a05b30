//! A density in variables that are about standard normal, and that meet its restrictions. Knows no finance.
//!
//! A point is `mode + along · z + across · w`. The sampler moves `z`, and `w` is whatever meets the restrictions.

use crate::numeric::{Mat, Products, Var, block, column, inverse, symmetric_eigen, to_vec};
use crate::search::{LocalSearch, ObjectiveFunction, TUNING, linearised, scaled_directions};

/// No variable starts with a standard deviation above about the inverse root of this.
const LEAST_CURVATURE: f64 = 0.01;

pub(super) struct Standardised<'a> {
    function: &'a (dyn ObjectiveFunction + Sync),
    mode: Mat,
    along: Mat,
    across: Mat,
    /// From the restrictions to as many of their combinations as are independent. At the mode those equal `w`.
    combined: Mat,
}

impl<'a> Standardised<'a> {
    /// Around the mode that a local search reaches from `start`.
    pub fn new(function: &'a (dyn ObjectiveFunction + Sync), start: Vec<f64>) -> Option<Standardised<'a>> {
        let (n, mut search) = (start.len(), LocalSearch::new(function, start)?);
        search.advance(function, 40 * n, TUNING.loose_tolerance, true);
        search.enforce(function);
        search.is_feasible.then_some(())?;
        let hessian = search.hessian(function)? + Mat::identity(n, n) * LEAST_CURVATURE;
        let (directions, mode) = (scaled_directions(&hessian, &search.fixed)?.0, column(search.point));
        if function.restriction_count() == 0 {
            return Some(Standardised {
                function,
                mode,
                along: directions,
                across: Mat::zeros(n, 0),
                combined: Mat::zeros(0, 0),
            });
        }
        let slopes = linearised(function, mode.as_slice())?.1.times(&directions);
        let scales = column(slopes.row_iter().map(|row| if row.norm() > 1e-13 { row.norm().recip() } else { 0.0 }));
        let slopes = slopes.map_with_location(|i, _, slope| slope * scales[i]);
        let (values, vectors) = symmetric_eigen(&slopes.t_times(&slopes))?;
        let (rank, count) = (values.iter().filter(|&&value| value > 1e-9).count(), values.len());
        let [normal, tangent] = [0..rank, rank..count].map(|columns| block(&vectors, 0..count, columns));
        let combined = slopes.times(&normal).t().map_with_location(|i, j, entry| entry * scales[j] / values[i]);
        Some(Standardised {
            function,
            mode,
            along: directions.times(&tangent),
            across: directions.times(&normal),
            combined,
        })
    }

    pub fn dimension(&self) -> usize {
        self.along.ncols()
    }

    /// The slopes of the independent restrictions, and the inverse and the log determinant of those in `w`.
    fn slopes(&self, point: &Mat) -> Option<(Mat, (Mat, f64))> {
        let slopes = self.combined.times(&linearised(self.function, point.as_slice())?.1);
        inverse(&slopes.times(&self.across)).map(|inverse| (slopes, inverse))
    }

    /// The point of `z`, by Newton's method with slopes that are renewed when they stop working.
    pub fn point(&self, z: &[f64]) -> Option<Vec<f64>> {
        let mut point = &self.mode + self.along.times(&column(z.iter().copied()));
        if self.combined.is_empty() {
            return Some(to_vec(&point));
        }
        let (mut step, mut before) = (self.across.clone(), f64::INFINITY);
        for _ in 0..30 {
            let gaps = self.combined.times(&*self.function.restrictions(&Var::from(&point))?);
            if gaps.norm() < 1e-7 {
                return Some(to_vec(&point));
            }
            if gaps.norm() > 0.2 * before {
                step = self.across.times(&self.slopes(&point)?.1.0);
            }
            (point, before) = (point - step.times(&gaps), gaps.norm());
        }
        None
    }

    /// The log density of `z` given the restrictions, and its gradient. That leaves out the Jacobian of the
    /// restrictions, which makes a path a little less efficient and no less exact.
    pub fn log_density(&self, z: &[f64]) -> Option<(f64, Mat)> {
        let point = self.point(z)?;
        let (mut value, gradient) = Var::differentiate(&point, |point| Some(self.function.evaluate(point)?.0))?;
        let mut gradient = column(gradient);
        if !self.combined.is_empty() {
            let (slopes, (reciprocal, log_determinant)) = self.slopes(&column(point))?;
            gradient -= slopes.t_times(&reciprocal.t_times(&self.across.t_times(&gradient)));
            value -= log_determinant;
        }
        (value + gradient.sum()).is_finite().then(|| (value, self.along.t_times(&gradient)))
    }
}
