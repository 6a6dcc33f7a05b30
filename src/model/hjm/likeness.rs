//! How near the volatility of a typed model is to a given one, whatever their states and the rotation of their shocks.
//!
//! Both are compared through their characteristic polynomials and their Laplace transforms at a few speeds.

use super::{Hjm, Point};
use crate::model::shift_towards;
use crate::numeric::{
    Mat, Products, Squares, Var, column, eigenvalues, eye, inverse, is_finite, least_squares, symmetric_eigen,
};

/// A gap in the roots counts this much more than one in the covariance.
const OF_ROOTS: f64 = 30.0;

pub(super) struct Likeness<'a> {
    hjm: &'a Hjm,
    speeds: Vec<f64>,
    polynomial: Mat,
    /// It gives each factor of the given volatility the size one, and any other direction the weight of the smallest.
    whitener: Mat,
    covariance: Mat,
    least_sizes: Vec<f64>,
}

/// Two more speeds than there are states, all to the right of the roots.
fn speeds(a: &Mat) -> Option<Vec<f64>> {
    let (least, count) = (eigenvalues(a)?.iter().map(|root| root.re).fold(0.0, f64::max), a.nrows() + 2);
    Some((0..count).map(|i| least + 0.08 * 150f64.powf(i as f64 / (count - 1) as f64)).collect())
}

/// At each speed `s`, the logarithm of the characteristic polynomial, and the row `s C₀ (sI − A)⁻¹`.
fn transform(a: &Mat, c0: &Mat, speeds: &[f64]) -> Option<(Mat, Mat)> {
    let (mut logarithms, mut rows) = (Mat::zeros(speeds.len(), 1), Mat::zeros(speeds.len(), a.nrows()));
    for (i, &speed) in speeds.iter().enumerate() {
        let (resolvent, logarithm) = inverse(&(eye(a.nrows()) * speed - a))?;
        logarithms[i] = logarithm;
        rows.set_row(i, &(c0.times(&resolvent) * speed).row(0));
    }
    Some((logarithms, rows))
}

/// The covariance of these loadings, with large eigenvalues replaced by their roots. So it grows like the loadings.
fn tempered(loadings: &Mat) -> Option<Mat> {
    let (values, vectors) = symmetric_eigen(&loadings.t_times(loadings))?;
    let turned = loadings.times(&vectors).map_with_location(|_, j, v| v / (1.0 + values[j].max(0.0)).sqrt().sqrt());
    Some(turned.times_t(&turned))
}

impl<'a> Likeness<'a> {
    /// Below this distance, two volatilities are the same.
    pub const EXACT: f64 = 1e-6;

    pub fn new(hjm: &'a Hjm, [a, c0, b]: [&Mat; 3]) -> Option<Likeness<'a>> {
        let speeds = speeds(a)?;
        let (polynomial, rows) = transform(a, c0, &speeds)?;
        let loadings = rows.times(b);
        let (values, vectors) = symmetric_eigen(&loadings.times_t(&loadings))?;
        let floor = values[b.ncols().min(a.nrows()) - 1].max(1e-7 * values[0]);
        let whitener = vectors.t().map_with_location(|i, _, v| v / values[i].max(floor).sqrt());
        let least_sizes = hjm.roles.iter().map(|own| own.least_size()).collect();
        Some(Likeness {
            covariance: tempered(&whitener.times(&loadings))?,
            hjm,
            speeds,
            polynomial,
            whitener,
            least_sizes,
        })
    }

    /// The likeness to the typed model's own volatility at a shape.
    pub fn to_shape(hjm: &'a Hjm, shape: &[f64]) -> Option<Likeness<'a>> {
        let [a, c0, _, b] = hjm.regular.call(&hjm.values(&Var::vector(shape)))?;
        Likeness::new(hjm, [&a, &c0, &b])
    }

    fn gaps(&self, shape: &[f64], of_roots_alone: bool) -> Option<Mat> {
        let [a, c0, _, b] = self.hjm.regular.call(&self.hjm.values(&Var::vector(shape)))?;
        let (polynomial, rows) = transform(&a, &c0, &self.speeds)?;
        let of_roots = (polynomial - &self.polynomial) * OF_ROOTS;
        if of_roots_alone {
            return Some(of_roots).filter(is_finite);
        }
        let of_shocks = tempered(&self.whitener.times(&rows.times(&b)))? - &self.covariance;
        Some(column(of_roots.iter().chain(of_shocks.iter()).copied())).filter(is_finite)
    }

    /// The nearest shape from `start` that moves only the `free` coordinates, and its distance.
    pub fn nearest_in(&self, start: Vec<f64>, free: &[usize]) -> Option<(Vec<f64>, f64)> {
        let stage = |start: Vec<f64>, of_roots_alone: bool, steps: usize| {
            let squares =
                Squares { residuals: &|shape| self.gaps(shape, of_roots_alone), least_sizes: &self.least_sizes };
            squares.minimum(start, free, 1e-3 * Self::EXACT, steps)
        };
        stage(stage(start, true, 30)?.0, false, 200)
    }

    pub fn nearest(&self, start: Vec<f64>) -> Option<(Vec<f64>, f64)> {
        self.nearest_in(start, &Vec::from_iter(0..self.least_sizes.len()))
    }

    /// An orthonormal basis of the relative changes of a shape that leave its volatility alone, one row a coordinate.
    pub fn idle_directions(&self, shape: &[f64]) -> Option<Mat> {
        let squares = Squares { residuals: &|shape| self.gaps(shape, false), least_sizes: &self.least_sizes };
        let slopes = squares.slopes(shape, &Vec::from_iter(0..shape.len()))?;
        Some(symmetric_eigen(&slopes.t_times(&slopes))?.1.columns_range(self.hjm.identified..).into_owned())
    }
}

impl Hjm {
    /// `point`, which may be of any model, as one of this typed model at a shape that has the same volatility.
    pub fn restated(&self, point: &Point, shape: &[f64]) -> Option<Point> {
        let (values, speeds) = (self.values(&Var::vector(shape)), speeds(&point.a)?);
        let [a, c0, direction, b] = self.regular.call(&values)?;
        let (new, old) = (transform(&a, &c0, &speeds)?.1, transform(&point.a, &point.c0, &speeds)?.1);
        let map = Var::from(least_squares(&new.t(), &old.t())?.t());
        let (shift, level) = shift_towards(&a, &c0, &(&map * &point.drift), &direction)?;
        let moved = point.moved(&map, &map.inverted()?, &shift, a, c0);
        let rotation = least_squares(&new.times(&moved.b).t(), &new.times(&b).t())?.t();
        Some(Point { values, b, drift: &direction * &level, ..moved.rotated(&rotation.into()) })
    }
}
