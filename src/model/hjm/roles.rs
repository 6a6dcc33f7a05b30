//! What each parameter of a typed model does, as far as a search must know.

use crate::algebra::{Expr, Matrix, Symbol};
use crate::realization::Model;

/// How a coordinate of the search gives the parameter. The last two reach their bounds at ordinary points, and can leave them.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Coordinate {
    Itself,
    /// Its sine is a correlation.
    Angle,
    /// Its square is a variance.
    Deviation,
}

#[derive(Clone, Copy)]
pub(super) struct Role {
    pub coordinate: Coordinate,
    pub in_a: bool,
    pub in_b: bool,
    pub on_diagonal_of_a: bool,
    pub above_diagonal_of_b: bool,
    /// Whether it is in `C₀` alone, while `B` has parameters that can set the scale.
    pub is_weight: bool,
    /// Whether the parameters before it can do its work.
    pub is_spare: bool,
}

impl Role {
    pub fn all(model: &Model, names: &[Symbol], identified: &[Symbol]) -> Vec<Role> {
        let (a, b, correlations) = (&model.own.a, &model.own.b, model.correlations());
        let among = |own: &Matrix, wanted: fn(usize, usize) -> bool| {
            Expr::symbols_of(
                own.entries()
                    .iter()
                    .enumerate()
                    .filter(|(k, _)| wanted(k / own.columns(), k % own.columns()))
                    .map(|own| own.1),
            )
        };
        let [of_a, of_b, of_c, diagonal, above] =
            [a.symbols(), b.symbols(), model.own.c0.symbols(), among(a, |i, j| i == j), among(b, |i, j| i < j)];
        let squares = Vec::from_iter(Expr::roots_of(b.entries()).into_iter().filter_map(Symbol::square));
        let role = |name: &Symbol| Role {
            coordinate: match () {
                () if correlations.contains(name) => Coordinate::Angle,
                () if squares.contains(&&Expr::symbol(*name)) && !of_a.contains(name) => Coordinate::Deviation,
                () => Coordinate::Itself,
            },
            in_a: of_a.contains(name),
            in_b: of_b.contains(name),
            on_diagonal_of_a: diagonal.contains(name),
            above_diagonal_of_b: above.contains(name),
            is_weight: of_c.contains(name) && !of_a.contains(name) && !of_b.contains(name) && !of_b.is_empty(),
            is_spare: !identified.contains(name),
        };
        names.iter().map(role).collect()
    }

    pub fn is_volatility(&self) -> bool {
        self.in_b && !self.in_a && self.coordinate != Coordinate::Angle
    }

    /// The size against which a change of its coordinate is measured, where that is near zero.
    pub fn least_size(&self) -> f64 {
        match self.coordinate {
            Coordinate::Angle => 0.5,
            _ if self.is_weight => 0.3,
            _ if self.in_a && !self.in_b => 0.1,
            _ => 0.003,
        }
    }
}
