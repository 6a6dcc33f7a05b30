//! The parameters of a typed model that a search moves, and random values for them.

use rand::{Rng, RngExt};

use super::Hjm;
use crate::algebra::{Expr, Symbol};
use crate::model::random_roots;
use crate::numeric::{Var, column, log_uniform, normal};
use crate::realization::Block;

impl Hjm {
    /// The names that are not held.
    pub fn searched(&self) -> impl Iterator<Item = &Symbol> {
        self.names.iter().zip(&self.held).filter(|(_, held)| held.is_none()).map(|(name, _)| name)
    }

    /// The names that are held, with their values, as in `a = 1 and b = 0`.
    pub fn held_values(&self) -> String {
        let held = self.names.iter().zip(&self.held).filter_map(|(name, held)| Some(format!("{name} = {}", (*held)?)));
        held.collect::<Vec<_>>().join(" and ")
    }

    pub fn root_blocks(&self) -> &[Block] {
        self.model.base.as_ref().map_or(&[], |base| &base.blocks)
    }

    /// The values of all the names, from those of the searched ones.
    pub fn with_held(&self, searched: &Var) -> Var {
        let place =
            |next: &mut usize, held: &Option<f64>| Some(held.is_none().then(|| std::mem::replace(next, *next + 1)));
        let places: Vec<Option<usize>> = self.held.iter().scan(0, place).collect();
        &searched.gather(places.len(), 1, move |i, _| places[i])
            + &column(self.held.iter().map(|held| held.unwrap_or(0.0))).into()
    }

    /// The values that the model gives to the searched names, if it gives them all.
    pub fn given_values(&self) -> Option<Vec<f64>> {
        self.searched().map(|name| self.model.values().get(name.name()).copied()).collect()
    }

    /// Speeds up to `fastest` for the searched names in the roots, and volatilities up to `largest` for those outside `A`.
    pub fn random_values(&self, fastest: f64, largest: f64, generator: &mut impl Rng) -> Vec<f64> {
        let in_roots = Expr::symbols_of(self.model.factors.iter().flat_map(|factor| factor.coefficients()));
        let (sign, in_a) = (if generator.random_bool(0.5) { 1.0 } else { -1.0 }, self.model.own.a.symbols());
        let mut speeds = random_roots(in_roots.len(), fastest, generator);
        if generator.random_bool(0.5) {
            rand::seq::SliceRandom::shuffle(speeds.as_mut_slice(), generator);
        }
        let draw = |name: &Symbol| match in_roots.iter().position(|root| root == name) {
            Some(i) => speeds[i] * if generator.random_bool(0.9) { sign } else { -sign },
            None if in_a.contains(name) => 0.5 * normal(generator),
            None => log_uniform(generator, 0.002, largest) * if generator.random_bool(0.75) { 1.0 } else { -1.0 },
        };
        let squares: Vec<Expr> =
            Expr::roots_of(self.model.own.b.entries()).iter().filter_map(|root| root.square().cloned()).collect();
        let drawn: Vec<f64> = self.searched().map(draw).collect();
        let is_variance = |name: Symbol| !in_a.contains(&name) && squares.contains(&Expr::symbol(name));
        self.searched().zip(drawn).map(|(&name, value)| if is_variance(name) { value * value } else { value }).collect()
    }
}
