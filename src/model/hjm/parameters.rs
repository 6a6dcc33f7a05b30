//! The parameters of an HJM model as users see and store them: in the base state.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Hjm, Point, Unspanned};
use crate::algebra::{Matrix, Symbol};
use crate::compile::Closure;
use crate::error::{Error, Result};
use crate::model::layout::{listed, shaped};
use crate::numeric::{Mat, Products, Var, block, eigenvalues, eye, inverse, is_finite, to_rows, to_vec};
use crate::realization::{NamedRoots, Realization};

/// The parameters of `dX = (kinf·e₁ + A X) dt + Ω dW` under Q, `r = C₀ X`, and `dWᴾ = (λ₁ + λ₂ X) dt + dW`.
///
/// Where the roots of a model are not available as real numbers, `blocks` and `k` are empty and the state is its own.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct HjmParameters {
    /// The states of each root.
    pub blocks: Vec<usize>,
    /// The risk-neutral roots, per year.
    pub k: Vec<f64>,
    /// The frequency of each root, if any oscillates.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub frequencies: Vec<f64>,
    /// The risk-neutral drift.
    pub kinf: f64,
    /// Ω, states by factors.
    pub omega: Vec<Vec<f64>>,
    /// The constant prices of risk.
    pub lambda1: Vec<f64>,
    /// The loadings of the prices of risk, factors by states. Those of unspanned states come last.
    pub lambda2: Vec<Vec<f64>>,
    /// The standard deviation of the measurement errors.
    pub sigma: f64,
    /// The paper's φ, the forward rate at an infinite maturity, if every root is positive.
    #[serde(default)]
    pub phi: Option<f64>,
    /// The paper's λ₁, for its state `Z` of risk-neutral mean zero, if every root is positive.
    #[serde(default)]
    pub paper_lambda1: Option<Vec<f64>>,
    /// The values of the model's own names.
    #[serde(default)]
    pub named: BTreeMap<String, f64>,
    /// The dynamics of states that move no yield.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unspanned: Option<UnspannedParameters>,
    /// For the concentrated estimator, the weights of the portfolios that have no error.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub exact_portfolios: Vec<Vec<f64>>,
}

/// Under P, `dU = (drift + matrix · (X, U)) dt + shocks · d(Wᴾ, Wᵁ)`. History states come first, and macro series last.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct UnspannedParameters {
    /// How many of the states are macro series, each with a shock of its own.
    pub macros: usize,
    /// The constant.
    pub drift: Vec<f64>,
    /// The loadings on all the states.
    pub matrix: Vec<Vec<f64>>,
    /// The loadings on all the shocks.
    pub shocks: Vec<Vec<f64>>,
}

/// The same model in the regular state. It keeps the digits that the base state loses where roots merge.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct RegularParameters {
    /// A hash of the parameters that these stand for. It shows when a user has edited those.
    #[serde(default)]
    of: String,
    sigma: f64,
    values: Vec<f64>,
    level: f64,
    b: Vec<Vec<f64>>,
    lambda1: Vec<f64>,
    lambda2: Vec<Vec<f64>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    unspanned: Option<UnspannedParameters>,
}

impl HjmParameters {
    /// A hash of the numbers that define the model.
    fn checksum(&self) -> String {
        let extra = self.unspanned.iter().flat_map(|u| [u.drift.clone(), u.matrix.concat(), u.shocks.concat()]);
        let own = [
            self.k.clone(),
            vec![self.kinf, self.sigma],
            self.omega.concat(),
            self.lambda1.clone(),
            self.lambda2.concat(),
        ];
        let all = own.into_iter().chain(extra).flatten().chain(self.named.values().copied());
        crate::files::checksum(all.flat_map(|value| (value + 0.0).to_le_bytes()))
    }
}

impl RegularParameters {
    pub fn standing_for(self, parameters: &HjmParameters) -> RegularParameters {
        RegularParameters { of: parameters.checksum(), ..self }
    }

    pub fn stands_for(&self, parameters: &HjmParameters) -> bool {
        self.of == parameters.checksum()
    }
}

/// `values` of `names`, followed by those of the named roots. `None` unless these are real and distinct.
pub(crate) fn with_named_roots(
    names: &[Symbol],
    values: &[f64],
    named: &[NamedRoots],
) -> Option<(Vec<Symbol>, Vec<f64>)> {
    let (mut names, mut values) = (names.to_vec(), values.to_vec());
    for roots in named {
        let a = Realization::companion(&roots.polynomial, Matrix::zeros(0, 0)).a;
        let [a] = Closure::new(&names, [&a]).call(&Var::vector(&values))?;
        values.extend(
            eigenvalues(&a)?.iter().map(|root| (root.im == 0.0).then_some(-root.re)).collect::<Option<Vec<_>>>()?,
        );
        names.extend(&roots.names);
    }
    Some((names, values))
}

fn singular() -> Error {
    Error::input("parameters", "the model divides by zero at these values. Check that its roots differ.")
}

impl UnspannedParameters {
    fn of(unspanned: &Unspanned) -> Option<Self> {
        let Unspanned { macros, drift, matrix, shocks } = unspanned;
        (!drift.is_empty()).then(|| UnspannedParameters {
            macros: *macros,
            drift: to_vec(drift),
            matrix: to_rows(matrix),
            shocks: to_rows(shocks),
        })
    }
}

/// The stored parts of a point that are the same in either state.
struct Stored<'a> {
    b: &'a [Vec<f64>],
    lambda1: &'a [f64],
    lambda2: &'a [Vec<f64>],
    unspanned: Option<&'a UnspannedParameters>,
    sigma: f64,
}

impl Stored<'_> {
    fn point(&self, values: &[f64], [a, c0, direction]: [&Var; 3], level: f64, m: usize) -> Result<Point> {
        let (n, extra) = (a.nrows(), self.unspanned.map_or(0, |u| u.drift.len()));
        if !(self.sigma > 0.0 && self.sigma.is_finite() && level.is_finite()) {
            return Err(Error::input("parameters", "sigma must be positive, and kinf finite"));
        }
        let unspanned = match self.unspanned {
            None => Unspanned::none(n, m),
            Some(u) => Unspanned {
                macros: u.macros.min(extra),
                drift: listed(&u.drift, extra, "unspanned.drift")?,
                matrix: shaped(&u.matrix, (extra, n + extra), "unspanned.matrix")?,
                shocks: shaped(&u.shocks, (extra, m + u.macros.min(extra)), "unspanned.shocks")?,
            },
        };
        Ok(Point {
            values: values.to_vec(),
            a: a.to_mat(),
            c0: c0.to_mat(),
            drift: direction.to_mat() * level,
            b: shaped(self.b, (n, m), "omega")?,
            lambda1: listed(self.lambda1, m, "lambda1")?,
            lambda2: shaped(self.lambda2, (m, n + extra), "lambda2")?,
            sigma: self.sigma,
            unspanned,
        })
    }
}

/// A point in the base state.
struct InBase {
    point: Point,
    kinf: f64,
    roots: [Var; 2],
}

impl Hjm {
    fn base_at(&self, values: &[f64]) -> Option<[Var; 6]> {
        self.base.as_ref()?.call(&Var::vector(&with_named_roots(&self.names, values, &self.model.named_roots)?.1))
    }

    fn in_base(&self, point: &Point) -> Option<InBase> {
        let [a, c0, direction, m, rates, frequencies] = self.base_at(&point.values)?;
        let back = inverse(&m)?.0;
        // The shift is found in the regular state, where the equations for it are well conditioned.
        let (shift, kinf) = Point::shift_towards(&point.a, &point.c0, &point.drift, &m.times(&direction))?;
        let shift = back.times(&shift);
        let moved = point.moved(&back, &m, &shift, a.to_mat(), c0.to_mat());
        Some(InBase { point: Point { drift: direction.to_mat() * kinf, ..moved }, kinf, roots: [rates, frequencies] })
    }

    /// A model with names, with the sign of each shock turned where a flip of its own names makes it positive.
    fn with_positive_shocks(&self, point: &Point) -> Point {
        let (mut point, own) = (point.clone(), &self.model.own);
        for j in 0..self.factors {
            let (names, mut turn) = (own.b.select_columns(&[j]).symbols(), eye(self.factors));
            turn[(j, j)] = -1.0;
            let flip = |(name, &value): (&Symbol, &f64)| {
                if names.contains(name) && !own.a.symbols().contains(name) { -value } else { value }
            };
            let turned =
                Point { values: self.names.iter().zip(&point.values).map(flip).collect(), ..point.rotated(&turn) };
            let is_same = |[_, c0, _, b]: [Var; 4]| *b == turned.b && *c0 == turned.c0;
            let first = own
                .b
                .select_columns(&[j])
                .entries()
                .iter()
                .flat_map(|entry| entry.symbols())
                .find(|name| !own.a.symbols().contains(name));
            let is_negative =
                self.names.iter().zip(&point.values).any(|(name, &value)| Some(*name) == first && value < 0.0);
            if is_negative && self.regular.call(&Var::vector(&turned.values)).is_some_and(is_same) {
                point = turned;
            }
        }
        point
    }

    /// For free blocks, the point with the shocks in which Ω is lower trapezoidal and `σ(0)` is not negative.
    pub fn normalized(&self, point: &Point) -> Point {
        if self.blocks.is_none() {
            return self.with_positive_shocks(point);
        }
        let Some(omega) = self.in_base(point).map(|base| base.point.b) else { return point.clone() };
        let mut rotation = block(&omega, 0..self.factors, 0..self.factors).t().qr().q();
        let at_zero = point.c0.times(&point.b).times(&rotation);
        (0..self.factors).filter(|&j| at_zero[j] < 0.0).for_each(|j| rotation.column_mut(j).neg_mut());
        point.rotated(&rotation)
    }

    /// The parameters of a normalized point in the regular state.
    pub fn parameters(&self, point: &Point) -> Option<HjmParameters> {
        let (mut shown, kinf, roots) = match self.in_base(point) {
            Some(base) => (base.point, base.kinf, Some(base.roots)),
            None if self.blocks.is_some() => return None,
            None => (point.clone(), self.level(point)?, None),
        };
        let mut named: BTreeMap<String, f64> =
            self.names.iter().map(Symbol::to_string).zip(point.values.iter().copied()).collect();
        if self.blocks.is_some() {
            shown.b.fill_upper_triangle(0.0, 1);
            named = self.free_names(&point.values, &to_rows(&shown.b));
        }
        // With Z = X + A⁻¹ drift, the paper's state has no drift under Q.
        let is_stationary = eigenvalues(&point.a)?.iter().all(|root| root.re < -1e-8);
        let long_run = inverse(&point.a).filter(|_| is_stationary).map(|(inverse, _)| {
            let (mean, n) = (-inverse.times(&point.drift), point.a.nrows());
            let phi = point.c0.times(&mean)[0] - 0.5 * point.c0.times(&inverse).times(&point.b).norm_squared();
            (phi, to_vec(&(&point.lambda1 + block(&point.lambda2, 0..self.factors, 0..n).times(&mean))))
        });
        let blocks = self
            .model
            .base
            .iter()
            .filter(|_| roots.is_some())
            .flat_map(|base| base.blocks.iter().map(|block| block.states()));
        let [k, frequencies] =
            roots.as_ref().map_or([Vec::new(), Vec::new()], |parts| parts.each_ref().map(|part| to_vec(part)));
        [&shown.b, &shown.lambda1, &shown.lambda2].into_iter().all(is_finite).then(|| HjmParameters {
            blocks: blocks.collect(),
            k,
            frequencies: if frequencies.iter().all(|&w| w == 0.0) { Vec::new() } else { frequencies },
            kinf,
            omega: to_rows(&shown.b),
            lambda1: to_vec(&shown.lambda1),
            lambda2: to_rows(&shown.lambda2),
            sigma: point.sigma,
            phi: long_run.as_ref().map(|parts| parts.0),
            paper_lambda1: long_run.map(|parts| parts.1),
            named,
            unspanned: UnspannedParameters::of(&shown.unspanned),
            exact_portfolios: Vec::new(),
        })
    }

    /// The values of the names of a model with free blocks.
    pub fn free_names(&self, roots: &[f64], omega: &[Vec<f64>]) -> BTreeMap<String, f64> {
        let entries = self.model.own.b.entries().iter().zip(omega.concat()).filter(|(entry, _)| !entry.is_zero());
        self.names
            .iter()
            .map(Symbol::to_string)
            .zip(roots.iter().copied())
            .chain(entries.map(|(entry, value)| (entry.to_string(), value)))
            .collect()
    }

    /// The size of the drift of a point in the regular state.
    fn level(&self, point: &Point) -> Option<f64> {
        let [_, _, direction, _] = self.regular.call(&Var::vector(&point.values))?;
        Some(point.drift.dot(&direction) / direction.norm_squared())
    }

    pub fn regular_parameters(&self, point: &Point) -> Option<RegularParameters> {
        Some(RegularParameters {
            of: String::new(),
            sigma: point.sigma,
            values: point.values.clone(),
            level: self.level(point)?,
            b: to_rows(&point.b),
            lambda1: to_vec(&point.lambda1),
            lambda2: to_rows(&point.lambda2),
            unspanned: UnspannedParameters::of(&point.unspanned),
        })
    }

    pub fn point_of_regular(&self, regular: &RegularParameters) -> Option<Point> {
        let [a, c0, direction, _] = self.regular.call(&listed(&regular.values, self.names.len(), "").ok()?.into())?;
        let RegularParameters { b, lambda1, lambda2, unspanned, sigma, .. } = regular;
        let stored = Stored { b, lambda1, lambda2, unspanned: unspanned.as_ref(), sigma: *sigma };
        stored.point(&regular.values, [&a, &c0, &direction], regular.level, self.factors).ok()
    }

    /// The point of `parameters` in the regular state.
    pub fn point(&self, parameters: &HjmParameters) -> Result<Point> {
        let value = |name: &Symbol| {
            parameters
                .named
                .get(name.name())
                .copied()
                .ok_or_else(|| Error::input("named", format!("{name} has no value")))
        };
        let values: Vec<f64> = if self.blocks.is_some() {
            to_vec(&listed(&parameters.k, self.names.len(), "k")?)
        } else {
            self.names.iter().map(value).collect::<Result<_>>()?
        };
        let HjmParameters { omega, lambda1, lambda2, unspanned, sigma, kinf, .. } = parameters;
        let stored = Stored { b: omega, lambda1, lambda2, unspanned: unspanned.as_ref(), sigma: *sigma };
        let [a, c0, direction, b] = self.regular.call(&Var::vector(&values)).ok_or_else(singular)?;
        let mut point = match parameters.k.is_empty() {
            true => stored.point(&values, [&a, &c0, &direction], *kinf, self.factors)?,
            false => {
                let [base_a, base_c0, base_direction, m, ..] = self.base_at(&values).ok_or_else(singular)?;
                let base = stored.point(&values, [&base_a, &base_c0, &base_direction], *kinf, self.factors)?;
                let (shift, level) =
                    Point::shift_towards(&a, &c0, &m.times(&base.drift), &direction).ok_or_else(singular)?;
                Point {
                    drift: direction.to_mat() * level,
                    ..base.moved(&m, &inverse(&m).ok_or_else(singular)?.0, &shift, a.to_mat(), c0.to_mat())
                }
            }
        };
        if self.blocks.is_none() {
            if (&point.b - &*b).amax() > 1e-6 * b.amax() {
                return Err(Error::input(
                    "omega",
                    "it is not what the named parameters give. Change both, or fit again.",
                ));
            }
            point.b = b.to_mat();
        }
        Ok(point)
    }

    /// The map from the regular state of `point` to the one in which `parameters` are given, as a matrix and a shift.
    pub fn to_reported(&self, point: &Point, parameters: &HjmParameters) -> (Mat, Mat) {
        let n = self.states();
        let direct = || {
            let [_, _, direction, m, ..] = self.base_at(&point.values)?;
            let back = inverse(&m)?.0;
            let [_, _, own, _] = self.regular.call(&Var::vector(&point.values))?;
            let shift = Point::shift_towards(&point.a, &point.c0, &(m.times(&direction) * parameters.kinf), &own)?.0;
            Some((back.clone(), -back.times(&shift)))
        };
        direct().filter(|_| !parameters.k.is_empty()).unwrap_or_else(|| (eye(n), Mat::zeros(n, 1)))
    }
}
