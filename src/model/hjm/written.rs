//! A model that is given as equations, in its user's terms: their constant, and their states.

use super::{Hjm, Point};
use crate::algebra::Symbol;
use crate::numeric::{Var, eye};

impl Hjm {
    /// The constant of the equations that is estimated, and its value at a point.
    pub(super) fn constant(&self, point: &Point) -> Option<(Symbol, Var)> {
        let (name, linear) = self.constants.as_ref()?.estimated.as_ref()?;
        let [slope, intercept] = linear.call(&point.values)?;
        Some((*name, &(&self.level(point)? - &intercept) * &slope.inverted()?))
    }

    /// Whether its parameters are shown in the states of its equations, and not in the base state.
    pub fn is_as_written(&self) -> bool {
        self.constants.is_some()
    }

    /// What is added to the regular state to give the states of the equations.
    ///
    /// Those then have the written drift. If no constant is estimated, the drift also has a part that sets the level.
    pub fn written_shift(&self, point: &Point) -> Option<Var> {
        let values = self.constant(point).map_or(point.values.clone(), |(_, value)| point.values.above(&value));
        let constants =
            self.constants.as_ref().filter(|own| own.estimated.is_some() == (values.len() > point.values.len()))?;
        let [drift, offset] = constants.written.call(&values)?;
        // The shift h has C₀ h = −offset and A h = −gap. The short rate and its first derivatives settle it.
        let (gap, mut row, mut rows, mut right) = (&drift - &point.drift, point.c0.clone(), point.c0.clone(), offset);
        for _ in 1..self.states() {
            right = right.above(&(&row * &gap));
            row = &row * &point.a;
            rows = rows.above(&row);
        }
        Some((&rows.inverted()? * &right).scaled(-1.0))
    }
}

impl Point {
    /// The same model in the state `X + shift`. The short rate then has a constant, which a point does not hold.
    pub(super) fn shifted(&self, shift: &Var) -> Point {
        let same = Var::from(eye(shift.len()));
        self.moved(&same, &same, shift, self.a.clone(), self.c0.clone())
    }
}
