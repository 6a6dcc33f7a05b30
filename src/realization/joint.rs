//! The fewest states that carry several curves.
//!
//! The base realizations of the curves, side by side, show every state in some curve. So the minimal one is the part that
//! the shocks reach. That is found root by root, and keeps the nominal states first, in whatever form those have.

use serde::Serialize;

use super::bonds::{negative_integrals, serialize_sum};
use super::curves::{NOMINAL, REAL};
use super::forms::Change;
use super::triplet::{regularity_conditions, serialize_flat};
use super::{Equations, Model, Volatility};
use crate::algebra::{ExpPoly, Expr, Matrix, Mode, Symbol, Wave};
use crate::error::{Error, Result, refuse};

/// Several curves on one state: `dZ = (kinf drift + a Z) dt + b dW` under the nominal risk-neutral measure.
///
/// The first states are those of the nominal curve. The others are measured from their own means.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct JointRealization {
    /// The mean reversion.
    pub a: Matrix,
    /// The loadings on the shocks.
    pub b: Matrix,
    /// The direction of the drift, as one column.
    #[serde(serialize_with = "serialize_flat")]
    pub drift: Matrix,
    /// The loadings of the log price level on the shocks, as one row.
    #[serde(serialize_with = "serialize_flat")]
    pub price_level: Matrix,
    /// The nominal curve, and then the others.
    pub curves: Vec<JointCurve>,
    /// What must hold for the states that are shared to be so.
    pub conditions: Vec<String>,
    /// The name of `kinf`.
    #[serde(skip)]
    pub(crate) kinf: Symbol,
}

/// One curve, whose short rate is `level + c0 Z` and whose log bond price is `H(x) − F(x) Z`.
///
/// A real bond pays the rise of the price level, and has its price in units of goods. Its rate here is the nominal one less
/// the drift of the log price level, so the shortest real yield is lower by half the variance of that level.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct JointCurve {
    /// Its name.
    pub name: String,
    /// The volatility of its forward rates, one function a shock.
    pub volatility: Vec<ExpPoly>,
    /// The constant of its short rate: a new name, or zero for the nominal curve.
    pub level: Expr,
    /// The loadings of its short rate, as one row.
    #[serde(serialize_with = "serialize_flat")]
    pub c0: Matrix,
    /// `F(x)`, one function a state.
    pub f: Vec<ExpPoly>,
    /// `H(x)`, as terms to be added. In JSON it is one string.
    #[serde(serialize_with = "serialize_sum")]
    pub h: Vec<ExpPoly>,
}

/// What several curves are together, for generic values of their parameters.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct JointStructure {
    /// The names of the curves.
    pub curves: Vec<String>,
    /// The fewest states that give them all.
    pub mcmillan_degree: usize,
    /// The number of independent shocks to those.
    pub factors: usize,
    /// Whether there are as many factors as states.
    pub markov: bool,
    /// The curves that are functions of the nominal states alone.
    pub spanned: Vec<String>,
    /// Each distinct root, with its number of states.
    pub roots: Vec<(String, usize)>,
}

/// The base realizations side by side, and the states of those that are kept.
struct Stack {
    a: Matrix,
    b: Matrix,
    /// The basis function of each state, and the place of its curve.
    waves: Vec<(Wave, usize)>,
    /// For each curve, the loadings of its short rate.
    c: Matrix,
    kept: Vec<usize>,
    /// All the states in terms of those that are kept.
    whole: Matrix,
}

fn failed() -> Error {
    Error::Numerical("the joint realization failed its exact check. This is a bug in hjmkit; please report it.".into())
}

impl Stack {
    fn new(nominal: &Volatility, others: &[(String, Vec<ExpPoly>)], shocks: usize) -> Result<Stack> {
        let omega =
            Matrix::join(&[nominal.omega.clone(), Matrix::zeros(nominal.states(), shocks - nominal.omega.columns())]);
        let mut all = vec![(Volatility { omega, ..nominal.clone() }, 0)];
        for (place, (_, functions)) in (1..).zip(others).filter(|own| own.1.1.iter().any(|own| !own.terms().is_empty()))
        {
            all.push((Volatility::of_functions(functions, &[])?, place));
        }
        let waves = Vec::from_iter(
            all.iter()
                .flat_map(|(own, place)| own.blocks.iter().flat_map(|block| block.waves()).map(|wave| (wave, *place))),
        );
        let a = Matrix::block_diagonal(&Vec::from_iter(all.iter().map(|own| own.0.realization().a)));
        let b = Matrix::stack(&Vec::from_iter(all.iter().map(|own| own.0.omega.clone())));
        let is_seen = |i: usize, j: usize| waves[j].1 == i && waves[j].0.power == 0 && !waves[j].0.sine;
        let c = Matrix::from_fn(others.len() + 1, waves.len(), |i, j| Expr::integer(is_seen(i, j).into()));
        let (mut kept, mut whole) = (Vec::new(), Matrix::zeros(waves.len(), waves.len()));
        for mode in modes(&waves) {
            let rows = Vec::from_iter((0..waves.len()).filter(|&i| waves[i].0.mode == *mode));
            let moving = a.select_rows(&rows).select_columns(&rows).shifted(&mode.rate);
            let reached = Matrix::join(&b.select_rows(&rows).iterate(rows.len(), |_, own| &moving * own));
            let own = reached.transpose().independent_columns();
            let columns = reached.select_columns(&reached.select_rows(&own).independent_columns()).transpose();
            let weights = columns.select_columns(&own).solve(&columns).ok_or_else(failed)?;
            for (k, &state) in own.iter().enumerate() {
                rows.iter().enumerate().for_each(|(i, &row)| whole[(row, rows[state])] = weights[(k, i)].clone());
            }
            kept.extend(own.iter().map(|&state| rows[state]));
        }
        kept.sort_unstable();
        Ok(Stack { whole: whole.select_columns(&kept), a, b, waves, c, kept })
    }
}

fn modes(waves: &[(Wave, usize)]) -> Vec<&Mode> {
    let is_first = |(i, own): &(usize, &(Wave, usize))| waves[..*i].iter().all(|other| other.0.mode != own.0.mode);
    waves.iter().enumerate().filter(is_first).map(|own| &own.1.0.mode).collect()
}

impl Model {
    fn stack(&self) -> Result<Option<Stack>> {
        let base = self.base.as_ref().filter(|_| !self.curves.is_empty());
        base.map(|base| Stack::new(base, &self.curves.volatilities, self.curves.price_level.len())).transpose()
    }

    fn curve_names(&self) -> Vec<String> {
        [NOMINAL.into()].into_iter().chain(self.curves.volatilities.iter().map(|own| own.0.clone())).collect()
    }

    /// That of a model with further curves. Call it within a budget.
    pub(super) fn joint_structure(&self) -> Result<Option<JointStructure>> {
        let Some(Stack { b, waves, c, kept, whole, .. }) = self.stack()? else { return Ok(None) };
        let (curves, n, factors) = (self.curve_names(), self.own.states(), b.select_rows(&kept).rank());
        let is_spanned = |place: usize| {
            (0..waves.len()).all(|i| waves[i].1 != place || whole.block(i..i + 1, n..kept.len()).is_zero())
        };
        let root = |mode: &Mode| {
            let name =
                if mode.is_real() { mode.rate.to_string() } else { format!("{} ± i*({})", mode.rate, mode.frequency) };
            (name, kept.iter().filter(|&&i| waves[i].0.mode == *mode).count())
        };
        Ok(Some(JointStructure {
            spanned: (1..c.rows()).filter(|&place| is_spanned(place)).map(|place| curves[place].clone()).collect(),
            roots: modes(&waves).into_iter().map(root).collect(),
            mcmillan_degree: kept.len(),
            markov: factors == kept.len(),
            factors,
            curves,
        }))
    }

    /// That of a model with further curves, whose nominal states have this `change` and `drift`. Call it within a budget.
    pub(super) fn joint(&self, change: &Change, drift: &Matrix) -> Result<Option<JointRealization>> {
        let Some(stack) = self.stack()? else { return Ok(None) };
        let (extra, taken) = (stack.kept.len() - self.own.states(), [self.names(), change.m.symbols()].concat());
        let [m, inverse] =
            [&change.m, &change.inverse].map(|own| Matrix::block_diagonal(&[own.clone(), Matrix::identity(extra)]));
        let has_walk = stack.kept[self.own.states()..].iter().any(|&i| stack.waves[i].0.mode == Mode::CONSTANT);
        if has_walk && self.equations.as_deref().is_some_and(Equations::pushes_unpriced) {
            refuse!(
                "a state of the further curves has a root of zero, and may have a drift, which no constant in their short rates can stand for. Give that state a mean reversion, or drop the constants of the drifts."
            );
        }
        let whole = &stack.whole * &inverse;
        let (a, b) = (&m * &(&stack.a * &whole).select_rows(&stack.kept), &m * &stack.b.select_rows(&stack.kept));
        // Then every curve has the volatility that it was written with.
        if &whole * &a != &stack.a * &whole || &whole * &b != stack.b {
            return Err(failed());
        }
        let (drift, kinf, c) = (
            Matrix::stack(&[drift.clone(), Matrix::zeros(extra, 1)]),
            Symbol::fresh("kinf", &taken),
            &stack.c * &whole,
        );
        let curve = |(place, name): (usize, String)| {
            let combined = |weights: &Matrix| {
                let own = || stack.waves.iter().enumerate().filter(|own| own.1.1 == place);
                Vec::from_iter(
                    (0..weights.columns())
                        .map(|j| ExpPoly::new(own().map(|(i, own)| (own.0.clone(), weights[(i, j)].clone())))),
                )
            };
            let level =
                if place == 0 { Expr::ZERO } else { Expr::symbol(Symbol::fresh(&format!("phi_{name}"), &taken)) };
            let volatility = combined(&stack.b);
            // The price level moves what a real bond pays.
            let exposure = |(j, own): (usize, &ExpPoly)| {
                &own.integral()
                    + &ExpPoly::constant(&if name == REAL { -&self.curves.price_level[j] } else { Expr::ZERO })
            };
            let squares = ExpPoly::sum(volatility.iter().enumerate().map(exposure).map(|own| &own * &own));
            let pushed = combined(&(&whole * &drift))[0].integral().scaled(&Expr::symbol(kinf));
            let forward = [ExpPoly::constant(&level), pushed, squares.scaled(&Expr::ratio(-1, 2))];
            let (f, h) = (
                combined(&whole).iter().map(ExpPoly::integral).collect(),
                forward.iter().flat_map(negative_integrals).collect(),
            );
            JointCurve { c0: c.row(place), name, volatility, level, f, h }
        };
        let curves = self.curve_names().into_iter().enumerate().map(curve).collect();
        Ok(Some(JointRealization {
            conditions: regularity_conditions(stack.whole.entries()),
            price_level: self.curves.price_row(),
            a,
            b,
            drift,
            curves,
            kinf,
        }))
    }
}
