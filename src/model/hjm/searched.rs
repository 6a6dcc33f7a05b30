//! The shape of a typed model, which holds one coordinate for each of its parameters, and random shapes.

use rand::{Rng, RngExt};

use super::Hjm;
use super::roles::{Coordinate, Role};
use crate::algebra::{Expr, Symbol};
use crate::model::random_roots;
use crate::numeric::{Var, log_uniform, normal};
use crate::realization::Block;

/// No volatility of a random start is larger than this.
const LARGEST_VOLATILITY: f64 = 0.1;
/// What stands under a square root stays a hair above zero, where the root has no derivative.
const MOST_CORRELATION: f64 = 1.0 - 1e-11;
const LEAST_VARIANCE: f64 = 1e-24;

impl Hjm {
    /// The values of the names at a shape.
    pub fn values(&self, shape: &Var) -> Var {
        shape.each(|i, u| match self.roles[i].coordinate {
            Coordinate::Itself => (u, 1.0),
            Coordinate::Angle => (MOST_CORRELATION * u.sin(), MOST_CORRELATION * u.cos()),
            Coordinate::Deviation => (u * u + LEAST_VARIANCE, 2.0 * u),
        })
    }

    /// The shape of these values.
    pub fn shape(&self, values: &[f64]) -> Vec<f64> {
        let coordinate = |(&value, role): (&f64, &Role)| match role.coordinate {
            Coordinate::Itself => value,
            Coordinate::Angle => (value / MOST_CORRELATION).clamp(-1.0, 1.0).asin(),
            Coordinate::Deviation => (value - LEAST_VARIANCE).max(0.0).sqrt(),
        };
        values.iter().zip(&self.roles).map(coordinate).collect()
    }

    /// The shape that the model's own values give, if it has one for each name that is not spare.
    pub fn given_shape(&self) -> Option<Vec<f64>> {
        let given = |(name, role): (&Symbol, &Role)| {
            self.model.values().get(name.name()).copied().or(role.is_spare.then_some(1.0))
        };
        Some(self.shape(&self.names.iter().zip(&self.roles).map(given).collect::<Option<Vec<_>>>()?))
    }

    /// Whether some parameters can do the work of others.
    pub fn has_spare(&self) -> bool {
        self.identified < self.names.len()
    }

    pub fn has_correlations(&self) -> bool {
        self.roles.iter().any(|own| own.coordinate == Coordinate::Angle)
    }

    /// A random shape: speeds up to `fastest` for the names in the roots, and volatilities up to `largest` for those outside `A`.
    pub fn random_shape(&self, fastest: f64, largest: f64, generator: &mut impl Rng) -> Vec<f64> {
        let mut in_roots = Expr::symbols_of(self.model.factors.iter().flat_map(|factor| factor.coefficients()));
        let role = |name: &Symbol| self.names.iter().position(|own| own == name).map(|i| self.roles[i]);
        // A full matrix has every entry in its roots, and those on its diagonal are its speeds.
        in_roots.retain(|name| !self.has_spare() || role(name).is_some_and(|own| own.on_diagonal_of_a && !own.in_b));
        let sign = if generator.random_bool(0.5) { 1.0 } else { -1.0 };
        let mut speeds = random_roots(in_roots.len(), fastest, generator);
        if generator.random_bool(0.5) {
            rand::seq::SliceRandom::shuffle(speeds.as_mut_slice(), generator);
        }
        let draw = |(name, role): (&Symbol, &Role)| match in_roots.iter().position(|root| root == name) {
            Some(i) => speeds[i] * if generator.random_bool(0.9) { sign } else { -sign },
            None if role.coordinate == Coordinate::Angle => 0.5 * normal(generator),
            None if role.in_a && !(role.in_b && self.has_spare()) => 0.5 * normal(generator),
            None => log_uniform(generator, 0.002, largest) * if generator.random_bool(0.75) { 1.0 } else { -1.0 },
        };
        let mut shape: Vec<f64> = self.names.iter().zip(&self.roles).map(draw).collect();
        // In a product of two names, such as a weight and a volatility, one is near 1.
        let is_scale =
            |role: &Role| (role.is_weight || role.is_spare) && !role.in_a && role.coordinate != Coordinate::Angle;
        for i in (0..shape.len()).rev().filter(|&i| self.has_spare() && is_scale(&self.roles[i])) {
            let before = std::mem::replace(&mut shape[i], log_uniform(generator, 0.7, 1.4));
            let matrices = self.regular.call(&self.values(&Var::vector(&shape)));
            if matrices.is_none_or(|[_, c0, _, b]| {
                b.amax() * if self.roles[i].in_b { c0.amax().max(1.0) } else { c0.amax() } > LARGEST_VOLATILITY
            }) {
                shape[i] = before;
            }
        }
        shape
    }

    pub fn root_blocks(&self) -> &[Block] {
        self.model.base.as_ref().map_or(&[], |base| &base.blocks)
    }
}
