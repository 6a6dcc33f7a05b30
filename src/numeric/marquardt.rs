//! Small problems of nonlinear least squares, by the method of Levenberg and Marquardt with a geodesic correction
//! (Transtrum and Sethna 2012).
//!
//! Each step is the shortest in relative terms. So where many points solve the problem, the one found is near the start.

use super::{Mat, Products, column, symmetric_eigen};

pub(crate) struct Squares<'a> {
    /// `None` where they do not exist.
    pub residuals: &'a dyn Fn(&[f64]) -> Option<Mat>,
    /// A change of a coordinate is measured against its own size, or against this if that is smaller.
    pub least_sizes: &'a [f64],
}

impl Squares<'_> {
    fn size(&self, point: &[f64], i: usize) -> f64 {
        point[i].abs().max(self.least_sizes[i])
    }

    fn moved(&self, point: &[f64], free: &[usize], step: &Mat) -> Vec<f64> {
        let mut moved = point.to_vec();
        free.iter().zip(step.iter()).for_each(|(&i, by)| moved[i] += by * self.size(point, i));
        moved
    }

    /// The derivatives of the residuals in relative changes of the `free` coordinates, one column each.
    pub fn slopes(&self, point: &[f64], free: &[usize]) -> Option<Mat> {
        let (here, mut all) = ((self.residuals)(point)?, Vec::new());
        for &i in free {
            let at = |by: f64| (self.residuals)(&self.moved(point, &[i], &column([by])));
            let slope = match [1e-6, -1e-6].map(at) {
                [Some(ahead), Some(behind)] => (ahead - behind) / 2e-6,
                [Some(ahead), None] => (ahead - &here) / 1e-6,
                [None, behind] => (&here - behind?) / 1e-6,
            };
            all.extend(slope.iter());
        }
        Some(Mat::from_vec(here.len(), free.len(), all))
    }

    /// The nearest minimum in the `free` coordinates, and the norm of the residuals there. It stops at a norm of `enough`.
    pub fn minimum(
        &self,
        mut point: Vec<f64>,
        free: &[usize],
        enough: f64,
        most_steps: usize,
    ) -> Option<(Vec<f64>, f64)> {
        let (mut here, mut damping, mut slow) = ((self.residuals)(&point)?, 1e-3, 0);
        for _ in 0..most_steps {
            let before = here.norm();
            let slopes = (before > enough && slow < 4).then(|| self.slopes(&point, free)).flatten();
            let Some(((values, vectors), slopes)) =
                slopes.and_then(|own| Some((symmetric_eigen(&own.t_times(&own))?, own)))
            else {
                break;
            };
            let solved = |residuals: &Mat, damping: f64| {
                let pulls = vectors.t_times(&slopes.t_times(residuals));
                vectors.times(&pulls.map_with_location(|i, _, pull| -pull / (values[i].max(0.0) + damping * values[0])))
            };
            let better = |damping: f64| {
                let step = Some(solved(&here, damping)).filter(|step| step.amax() < 3.0)?;
                let near = (self.residuals)(&self.moved(&point, free, &(&step * 0.1)))?;
                let bend = solved(&((near - &here) * 100.0 - slopes.times(&step) * 10.0), damping);
                let next = self.moved(&point, free, &if bend.norm() < 0.5 * step.norm() { step + bend } else { step });
                Some(((self.residuals)(&next).filter(|own| own.norm() < before)?, next))
            };
            let tried = std::iter::successors(Some(damping), |own| Some(own * 5.0)).take_while(|own| *own < 1e4);
            let Some((found, used)) = tried.filter_map(|own| Some((better(own)?, own))).next() else { break };
            ((here, point), damping) = (found, (used / 8.0).max(1e-16));
            slow = if here.norm() > before * (1.0 - 1e-4) { slow + 1 } else { 0 };
        }
        Some((point, here.norm()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn follows_the_valley_of_rosenbrock() {
        let residuals = |at: &[f64]| Some(column([1e3 * (at[1] - at[0] * at[0]), 1.0 - at[0]]));
        let squares = Squares { residuals: &residuals, least_sizes: &[1.0, 1.0] };
        let (point, norm) = squares.minimum(vec![-1.2, 1.0], &[0, 1], 1e-12, 100).unwrap();
        assert!(norm < 1e-10 && (point[0] - 1.0).abs() < 1e-9, "{point:?}");
    }
}
