//! The parameters of an HJM model as users see and store them: in the base state.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Hjm, Point, Unspanned};
use crate::algebra::Symbol;
use crate::error::{Error, Result};
use crate::model::Pricing;
use crate::model::layout::{listed, shaped};
use crate::model::shift_towards;
use crate::numeric::{Mat, Products, Var, eigenvalues, eye, inverse, is_finite, to_rows, to_vec};

/// The parameters of `dX = (kinf·e₁ + A X) dt + Ω dW` under Q, `r = C₀ X`, and `dWᴾ = (λ₁ + λ₂ X) dt + dW`.
///
/// Where the roots of a model are not available as real numbers, `blocks` and `k` are empty and the state is its own.
/// A model that is given as equations always has their states.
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
    /// The standard deviation of the measurement errors, or the root mean square of `sigmas`.
    pub sigma: f64,
    /// If the errors do not share one standard deviation, that of each maturity of the sample.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub sigmas: Vec<f64>,
    /// The paper's φ, the forward rate at an infinite maturity, if every root is positive.
    #[serde(default)]
    pub phi: Option<f64>,
    /// The paper's λ₁, for its state `Z` of risk-neutral mean zero, if every root is positive.
    #[serde(default)]
    pub paper_lambda1: Option<Vec<f64>>,
    /// The values of the model's own parameters.
    #[serde(default)]
    pub named: BTreeMap<String, f64>,
    /// The dynamics of states that move no yield.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unspanned: Option<UnspannedParameters>,
    /// For the concentrated estimator, the weights of the portfolios that have no error.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub exact_portfolios: Vec<Vec<f64>>,
}

/// Under P, `dU = (drift + matrix · (X, U)) dt + shocks · d(Wᴾ, Wᵁ)`. History states come first, then hidden
/// factors, and macro series last. Each of the last two kinds has a shock of its own.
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
    #[serde(default, skip_serializing_if = "String::is_empty")]
    of: String,
    sigma: f64,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    sigmas: Vec<f64>,
    values: Vec<f64>,
    level: f64,
    b: Vec<Vec<f64>>,
    lambda1: Vec<f64>,
    lambda2: Vec<Vec<f64>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    unspanned: Option<UnspannedParameters>,
}

impl RegularParameters {
    /// The same for free blocks with these roots, of a model with so many names.
    pub fn with_roots(&self, roots: &[f64], names: usize) -> RegularParameters {
        let others = &self.values[self.values.len() - (names - roots.len())..];
        RegularParameters { of: String::new(), values: [roots, others].concat(), ..self.clone() }
    }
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
            self.sigmas.clone(),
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
    sigmas: &'a [f64],
}

/// One standard deviation for all the errors, and the list if they have several.
fn deviations(point: &Point) -> (f64, Vec<f64>) {
    match point.sigma.as_slice() {
        &[only] => (only, Vec::new()),
        all => (point.sigma.norm() / (all.len() as f64).sqrt(), all.to_vec()),
    }
}

impl Stored<'_> {
    fn point(&self, values: &[f64], [a, c0, direction]: [&Var; 3], level: f64, hjm: &Hjm) -> Result<Point> {
        let (n, m, extra) = (a.nrows(), hjm.factors, self.unspanned.map_or(0, |u| u.drift.len()));
        let sigma = if self.sigmas.is_empty() { Var::scalar(self.sigma) } else { Var::vector(self.sigmas) };
        if !(sigma.iter().all(|sigma| *sigma > 0.0 && sigma.is_finite()) && level.is_finite()) {
            return Err(Error::input("parameters", "sigma must be positive, and kinf finite"));
        }
        let unspanned = match self.unspanned {
            None => Unspanned::none(n, m),
            Some(u) => Unspanned {
                macros: u.macros.min(extra),
                drift: listed(&u.drift, extra, "unspanned.drift")?.into(),
                matrix: shaped(&u.matrix, (extra, n + extra), "unspanned.matrix")?.into(),
                shocks: shaped(&u.shocks, (extra, m + hjm.model.hidden + u.macros.min(extra)), "unspanned.shocks")?
                    .into(),
            },
        };
        Ok(Point {
            values: Var::vector(values),
            a: a.clone(),
            c0: c0.clone(),
            drift: direction.scaled(level),
            b: shaped(self.b, (n, m), "omega")?.into(),
            lambda1: listed(self.lambda1, m, "lambda1")?.into(),
            lambda2: shaped(self.lambda2, (m, n + extra), "lambda2")?.into(),
            sigma,
            unspanned,
        })
    }
}

impl Hjm {
    /// The parameters of a normalized point in the regular state.
    pub fn parameters(&self, point: &Point) -> Option<HjmParameters> {
        let (shown, (sigma, sigmas)) = (self.reported(point)?, deviations(point));
        let mut omega = shown.point.b.to_mat();
        let mut named: BTreeMap<String, f64> =
            self.names.iter().map(Symbol::to_string).zip(point.values.iter().copied()).collect();
        if self.blocks.is_some() {
            omega.fill_upper_triangle(0.0, 1);
            named = self.free_names(point.values.as_slice(), &to_rows(&omega));
        }
        named.extend(self.constant(point).map(|(name, value)| (name.to_string(), value[0])));
        let is_stationary = eigenvalues(&point.a)?.iter().all(|root| root.re < -1e-8);
        let long_run = self.long_run(point).filter(|_| is_stationary);
        let bases = self.model.base.iter().filter(|_| shown.roots.is_some());
        let [k, frequencies] =
            shown.roots.as_ref().map_or([Vec::new(), Vec::new()], |parts| parts.each_ref().map(|part| to_vec(part)));
        [&omega, &shown.point.lambda1, &shown.point.lambda2].into_iter().all(is_finite).then(|| HjmParameters {
            blocks: bases.flat_map(|base| base.blocks.iter().map(|block| block.states())).collect(),
            k,
            frequencies: if frequencies.iter().all(|&w| w == 0.0) { Vec::new() } else { frequencies },
            kinf: shown.kinf[0],
            omega: to_rows(&omega),
            lambda1: to_vec(&shown.point.lambda1),
            lambda2: to_rows(&shown.point.lambda2),
            sigma,
            sigmas,
            phi: long_run.as_ref().map(|[phi, _]| phi[0]),
            paper_lambda1: long_run.map(|[_, lambda1]| to_vec(&lambda1)),
            named,
            unspanned: UnspannedParameters::of(&shown.point.unspanned),
            exact_portfolios: Vec::new(),
        })
    }

    /// The values of the parameters of a model with free blocks.
    pub fn free_names(&self, roots: &[f64], omega: &[Vec<f64>]) -> BTreeMap<String, f64> {
        let entries = self.model.own.b.entries().iter().zip(omega.concat()).filter(|(entry, _)| !entry.is_zero());
        self.names
            .iter()
            .map(Symbol::to_string)
            .zip(roots.iter().copied())
            .chain(entries.map(|(entry, value)| (entry.to_string(), value)))
            .collect()
    }

    /// The other way round: the roots and Ω.
    pub fn free_parts(&self, named: &BTreeMap<String, f64>) -> (Vec<f64>, Vec<Vec<f64>>) {
        let entries = Vec::from_iter(
            self.model.own.b.entries().iter().map(|own| named.get(&own.to_string()).copied().unwrap_or(0.0)),
        );
        (self.values_of(named), entries.chunks(self.model.own.b.columns().max(1)).map(Vec::from).collect())
    }

    /// The parameters of the volatility among `named`, in the model's order.
    pub fn named_values<'a>(&self, named: &'a BTreeMap<String, f64>) -> (Vec<&'a str>, Vec<f64>) {
        self.model
            .parameters
            .iter()
            .filter_map(|own| named.get_key_value(own.name()))
            .map(|(name, value)| (name.as_str(), value))
            .unzip()
    }

    /// The risk-neutral dynamics at such values, without a drift.
    pub fn pricing_at(&self, names: &[&str], values: &[f64]) -> Result<Pricing> {
        let named = names.iter().map(|own| own.to_string()).zip(values.iter().copied()).collect();
        let (k, omega) = self.free_parts(&named);
        Ok(self.volatility_point(&k, &omega, &named)?.pricing())
    }

    pub fn regular_parameters(&self, point: &Point) -> Option<RegularParameters> {
        let (sigma, sigmas) = deviations(point);
        Some(RegularParameters {
            of: String::new(),
            sigma,
            sigmas,
            values: point.values.as_slice().to_vec(),
            level: self.level(point)?[0],
            b: to_rows(&point.b),
            lambda1: to_vec(&point.lambda1),
            lambda2: to_rows(&point.lambda2),
            unspanned: UnspannedParameters::of(&point.unspanned),
        })
    }

    pub fn point_of_regular(&self, regular: &RegularParameters) -> Option<Point> {
        let [a, c0, direction, _] = self.regular.call(&listed(&regular.values, self.names.len(), "").ok()?.into())?;
        let RegularParameters { b, lambda1, lambda2, unspanned, sigma, sigmas, .. } = regular;
        let stored = Stored { b, lambda1, lambda2, unspanned: unspanned.as_ref(), sigma: *sigma, sigmas };
        stored.point(&regular.values, [&a, &c0, &direction], regular.level, self).ok()
    }

    /// The point of `parameters` in the regular state.
    pub fn point(&self, parameters: &HjmParameters) -> Result<Point> {
        let values = to_vec(&self.values_among(&parameters.k, &parameters.named)?);
        let HjmParameters { omega, lambda1, lambda2, unspanned, sigma, sigmas, kinf, .. } = parameters;
        let stored = Stored { b: omega, lambda1, lambda2, unspanned: unspanned.as_ref(), sigma: *sigma, sigmas };
        let [a, c0, direction, b] = self.regular.call(&Var::vector(&values)).ok_or_else(singular)?;
        let mut point = match parameters.k.is_empty() {
            _ if self.is_as_written() => {
                let written = stored.point(&values, [&a, &c0, &direction], *kinf, self)?;
                let shift = self.written_shift(&written).ok_or_else(singular)?;
                Point { drift: written.drift.clone(), ..written.shifted(&shift.scaled(-1.0)) }
            }
            true => stored.point(&values, [&a, &c0, &direction], *kinf, self)?,
            false => {
                let [base_a, base_c0, base_direction, m, ..] =
                    self.base_at(&Var::vector(&values)).ok_or_else(singular)?;
                let base = stored.point(&values, [&base_a, &base_c0, &base_direction], *kinf, self)?;
                let (shift, level) = shift_towards(&a, &c0, &(&m * &base.drift), &direction).ok_or_else(singular)?;
                let back = m.inverted().ok_or_else(singular)?;
                Point { drift: &direction * &level, ..base.moved(&m, &back, &shift, a, c0) }
            }
        };
        if self.blocks.is_none() {
            if (&point.b - &b).amax() > 1e-6 * b.amax() {
                return Err(Error::input(
                    "omega",
                    "it is not what the named parameters give. Change both, or fit again.",
                ));
            }
            point.b = b;
        }
        Ok(point)
    }

    /// The volatility of these parts of [`HjmParameters`] in the regular state. A typed model needs only `named`.
    pub fn volatility_point(&self, k: &[f64], omega: &[Vec<f64>], named: &BTreeMap<String, f64>) -> Result<Point> {
        let values = self.values_among(k, named)?.into();
        let [a, c0, _, mut b] = self.regular.call(&values).ok_or_else(singular)?;
        if self.blocks.is_some() {
            let [_, _, _, m, ..] = self.base_at(&values).ok_or_else(singular)?;
            b = &m * &shaped(omega, (self.states(), self.factors), "omega")?.into();
        }
        Ok(Point::without_prices_of_risk(values, a, c0, b))
    }

    fn values_among(&self, k: &[f64], named: &BTreeMap<String, f64>) -> Result<Mat> {
        let value = |name: &Symbol| {
            named.get(name.name()).copied().ok_or_else(|| Error::input("named", format!("{name} has no value")))
        };
        match self.blocks {
            Some(_) => listed(k, self.names.len(), "k"),
            None => listed(&self.names.iter().map(value).collect::<Result<Vec<_>>>()?, self.names.len(), "named"),
        }
    }

    /// The values of the model's own names among `named`.
    pub fn values_of(&self, named: &BTreeMap<String, f64>) -> Vec<f64> {
        self.names.iter().map(|name| named.get(name.name()).copied().unwrap_or(0.0)).collect()
    }

    /// The map from the regular state of `point` to the one in which `parameters` are given, as a matrix and a shift.
    pub fn to_reported(&self, point: &Point, parameters: &HjmParameters) -> (Mat, Mat) {
        let n = self.states();
        if let Some(shift) = self.written_shift(point) {
            return (eye(n), shift.to_mat());
        }
        let direct = || {
            let [_, _, direction, m, ..] = self.base_at(&point.values)?;
            let back = inverse(&m)?.0;
            let [_, _, own, _] = self.regular.call(&point.values)?;
            let shift = shift_towards(&point.a, &point.c0, &(&m * &direction).scaled(parameters.kinf), &own)?.0;
            Some((back.clone(), -back.times(&shift)))
        };
        direct().filter(|_| !parameters.k.is_empty()).unwrap_or_else(|| (eye(n), Mat::zeros(n, 1)))
    }

    /// The same to the base state, if the model has one at this point.
    pub fn to_base(&self, point: &Point) -> Option<(Mat, Mat)> {
        let [_, _, direction, m, ..] = self.base_at(&point.values)?;
        let (back, shift) = (inverse(&m)?.0, shift_towards(&point.a, &point.c0, &point.drift, &(&m * &direction))?.0);
        Some((back.clone(), back.times(&shift)))
    }
}
