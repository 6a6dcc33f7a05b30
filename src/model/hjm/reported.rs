//! From the regular state to the parameters that the summary names, on the gradient tape.

use super::roles::{Coordinate, Role};
use super::{Hjm, Point};
use crate::algebra::{Matrix, Symbol};
use crate::compile::Closure;
use crate::model::{Named, other_name, shift_towards};
use crate::numeric::{Complex, Products, Var, block, column, eigenvalues, eye};
use crate::realization::{NamedRoots, Realization};

/// `values` of `names`, followed by those of the named roots. `None` unless these are real and distinct.
pub(crate) fn with_named_roots(names: &[Symbol], values: &Var, named: &[NamedRoots]) -> Option<(Vec<Symbol>, Var)> {
    let (mut names, mut values) = (names.to_vec(), values.clone());
    for roots in named {
        let a = Realization::companion(&roots.polynomial, Matrix::zeros(0, 0)).a;
        let [a] = Closure::new(&names, [&a]).call(&values)?;
        eigenvalues(&a)?.iter().all(|root| root.im == 0.0).then_some(())?;
        values = values.above(&a.spectral(a.nrows(), &[&|root| (root.re, Complex::ONE)])?.scaled(-1.0));
        names.extend(&roots.names);
    }
    Some((names, values))
}

/// A point in the base state. It is in the model's own if that is given as equations, or if its roots are not available
/// as real numbers.
pub(super) struct Reported {
    pub point: Point,
    pub kinf: Var,
    /// If they are real numbers, the mean reversion and the frequency of each block.
    pub roots: Option<[Var; 2]>,
}

impl Hjm {
    pub(super) fn base_at(&self, values: &Var) -> Option<[Var; 6]> {
        self.base.as_ref()?.call(&with_named_roots(&self.names, values, &self.model.named_roots)?.1)
    }

    fn in_base(&self, point: &Point) -> Option<Reported> {
        let [a, c0, direction, m, rates, frequencies] = self.base_at(&point.values)?;
        let back = m.inverted()?;
        // The shift is found in the regular state, where the equations for it are well conditioned.
        let (shift, kinf) = shift_towards(&point.a, &point.c0, &point.drift, &(&m * &direction))?;
        let moved = point.moved(&back, &m, &(&back * &shift), a, c0);
        Some(Reported { point: Point { drift: &direction * &kinf, ..moved }, kinf, roots: Some([rates, frequencies]) })
    }

    pub(super) fn reported(&self, point: &Point) -> Option<Reported> {
        if self.is_as_written() {
            let roots = self.base_at(&point.values).map(|[.., rates, frequencies]| [rates, frequencies]);
            return Some(Reported {
                point: point.shifted(&self.written_shift(point)?),
                kinf: self.level(point)?,
                roots,
            });
        }
        let own = || Some(Reported { point: point.clone(), kinf: self.level(point)?, roots: None });
        self.in_base(point).or_else(|| own().filter(|_| self.blocks.is_none()))
    }

    /// The size of the drift of a point in the regular state.
    pub(super) fn level(&self, point: &Point) -> Option<Var> {
        let [_, _, direction, _] = self.regular.call(&point.values)?;
        let row = direction.transposed();
        Some(&(&row * &point.drift) * &row.gram().inverted()?)
    }

    /// The paper's φ and λ₁. With `Z = X + A⁻¹ drift`, its state has no drift under Q.
    pub(super) fn long_run(&self, point: &Point) -> Option<[Var; 2]> {
        let (reciprocal, n) = (point.a.inverted()?, point.a.nrows());
        let mean = (&reciprocal * &point.drift).scaled(-1.0);
        let phi = (&point.c0 * &mean).plus(-0.5, &(&(&point.c0 * &reciprocal) * &point.b).gram());
        Some([phi, &point.lambda1 + &(&point.lambda2.part(0..self.factors, 0..n) * &mean)])
    }

    /// A typed model, with the sign of each shock turned where a flip of its own parameters makes it positive.
    fn with_positive_shocks(&self, point: &Point) -> Point {
        let (mut point, own, in_a) = (point.clone(), &self.model.own, self.model.own.a.symbols());
        for j in 0..self.factors {
            let (loadings, mut turn) = (own.b.select_columns(&[j]), eye(self.factors));
            turn[(j, j)] = -1.0;
            let symbols = loadings.entries().iter().flat_map(|entry| entry.symbols());
            let names: Vec<Symbol> = symbols.filter(|name| !in_a.contains(name)).collect();
            let first = names
                .iter()
                .find(|name| self.names.iter().zip(point.values.iter()).any(|own| own.0 == *name && *own.1 != 0.0));
            if !self.names.iter().zip(point.values.iter()).any(|(name, &value)| first == Some(name) && value < 0.0) {
                continue;
            }
            let values = point.values.each(|i, v| if names.contains(&self.names[i]) { (-v, -1.0) } else { (v, 1.0) });
            let turned = Point { values, ..point.rotated(&turn.into()) };
            if self.regular.call(&turned.values).is_some_and(|[_, c0, _, b]| *b == *turned.b && *c0 == *turned.c0) {
                point = turned;
            }
        }
        point
    }

    /// A model with correlations, with each volatility made positive where that only turns the signs of some of those.
    fn with_positive_volatilities(&self, point: &Point) -> Point {
        let those =
            |wanted: fn(&Role) -> bool| Vec::from_iter((0..self.names.len()).filter(|&i| wanted(&self.roles[i])));
        let (angles, mut point) = (those(|own| own.coordinate == Coordinate::Angle), point.clone());
        for i in those(|own| own.coordinate == Coordinate::Itself && own.in_b && !own.in_a)
            .into_iter()
            .filter(|_| !angles.is_empty())
        {
            let turned = |subset: usize| {
                let is_turned = |k: usize| {
                    k == i || angles.iter().take(10).position(|&own| own == k).is_some_and(|at| subset >> at & 1 == 1)
                };
                let values = point.values.each(|k, v| if is_turned(k) { (-v, -1.0) } else { (v, 1.0) });
                let [_, c0, _, b] = self.regular.call(&values)?;
                let signs = column((0..self.factors).map(|j| b.column(j).dot(&point.b.column(j)).signum()));
                let turned = Point { values, ..point.rotated(&Var::from(signs).diagonal_matrix()) };
                ((&b - &turned.b).amax() <= 1e-13 * b.amax() && *c0 == *turned.c0).then_some(turned)
            };
            let subsets = if point.values[i] < 0.0 { 1 << angles.len().min(10) } else { 0 };
            point = (0..subsets).find_map(turned).unwrap_or(point);
        }
        point
    }

    /// For free blocks, the point with the shocks in which Ω is lower trapezoidal and `σ(0)` is not negative.
    pub fn normalized(&self, point: &Point) -> Point {
        if self.blocks.is_none() {
            return self.with_positive_volatilities(&self.with_positive_shocks(point));
        }
        let Some(top) = self.in_base(point).map(|base| base.point.b.top(self.factors)) else { return point.clone() };
        // Householder's rotation keeps its digits where roots merge. What follows it is ±I, but has the derivative.
        let mut rotation = Var::from(block(&top, 0..self.factors, 0..self.factors).t().qr().q());
        let rest = (&top * &rotation).transposed();
        if let Some(reciprocal) = rest.is_tracked().then(|| rest.triangle()?.inverted()).flatten() {
            rotation = &rotation * &(&rest * &reciprocal);
        }
        // A shock that does not move the short rate at once takes its sign from the diagonal of Ω, and not from rounding.
        let (impacts, own) = (point.c0.times(&point.b).times(&rotation), top.times(&rotation));
        let leading = |j: usize| if impacts[j].abs() > 1e-9 * impacts.amax() { impacts[j] } else { own[(j, j)] };
        let signs = column((0..impacts.len()).map(|j| if leading(j) < 0.0 { -1.0 } else { 1.0 }));
        point.rotated(&(&rotation * &Var::from(signs).diagonal_matrix()))
    }

    /// The parameters of a point in the regular state. The historical dynamics have a mean if `is_stationary`.
    pub(super) fn named(&self, point: &Point, is_stationary: bool) -> Option<Vec<Named>> {
        let point = self.normalized(point);
        let Reported { point: shown, kinf, .. } = self.reported(&point)?;
        let value = |(i, name): (usize, &Symbol)| Named::new(name.name(), 0, point.values.part(i..i + 1, 0..1));
        let mut named: Vec<Named> = self.names.iter().enumerate().map(value).collect();
        named.extend(self.constant(&point).map(|(name, value)| Named::new(name.name(), 0, value)));
        for (k, entry) in self.model.own.b.entries().iter().enumerate().filter(|_| self.blocks.is_some()) {
            let (i, j) = (k / self.factors, k % self.factors);
            named
                .extend((!entry.is_zero()).then(|| Named::new(entry.to_string(), 0, shown.b.part(i..i + 1, j..j + 1))));
        }
        let physical = shown.physical();
        let mean = physical.matrix.inverted().filter(|_| is_stationary).map(|a| (&a * &physical.drift).scaled(-1.0));
        let mut shared = vec![
            Named::new("kinf", 0, kinf),
            Named::new("lambda1", 1, shown.lambda1),
            Named::new("lambda2", 2, shown.lambda2),
            Named::deviations(shown.sigma),
            Named::new("unspanned.drift", 1, shown.unspanned.drift),
            Named::new("unspanned.matrix", 2, shown.unspanned.matrix),
            Named::new("unspanned.shocks", 2, shown.unspanned.shocks),
            Named::new("historical_a", 2, physical.matrix),
            Named::new("historical_drift", 1, physical.drift),
        ];
        shared.extend(mean.map(|mean| Named::new("historical_mean", 1, mean)));
        if let Some([phi, lambda1]) = self.long_run(&point) {
            shared.extend([Named::new("phi", 0, phi), Named::new("paper_lambda1", 1, lambda1)]);
        }
        for entry in shared.iter_mut().filter(|entry| named.iter().any(|own| own.key == entry.key)) {
            entry.key = other_name(&entry.key);
        }
        named.extend(shared);
        Some(named)
    }
}

impl Hjm {
    /// The keys of the parameters that follow from the others.
    pub const IMPLIED: [&str; 3] = ["historical_a", "historical_drift", "historical_mean"];
    /// The keys of those that bear on the historical dynamics.
    pub const HISTORICAL: [&str; 6] =
        ["lambda1", "lambda2", "paper_lambda1", Self::IMPLIED[0], Self::IMPLIED[1], Self::IMPLIED[2]];
}
