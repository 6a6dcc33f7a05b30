//! Bond prices `P(t, t + x) = exp(H(x) − F(x) Z)` in closed form (Li, Ye and Yu 2016, appendices A and B).

use serde::Serialize;

use super::Volatility;
use super::forms::Change;
use crate::algebra::{ExpPoly, Expr, Matrix, Mode, Symbol, Wave, join_terms};

/// The closed forms of the log bond price `H(x) − F(x) Z`.
///
/// With a zero root, Θ* and φ do not exist. The base state then has the drift `kinf` in the last state of that root,
/// `r = C₀ Z`, and `H = −∫ (kinf·F(s) − ½‖F(s) B‖²) ds` with `F` the loading of that state.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct BondFormulas {
    /// `F(x) = ∫₀ˣ C(s) ds`, one function a state.
    pub f: Vec<ExpPoly>,
    /// The convexity of the forward rate `φ + Θ*(x) + C(x) Z`, unless a root is zero.
    pub theta_star: Option<ExpPoly>,
    /// `H(x)`, as terms to be added: over one denominator it would be far longer. In JSON it is one string.
    #[serde(serialize_with = "serialize_sum")]
    pub h: Vec<ExpPoly>,
    /// `G(x) = C(x) A⁻¹ B`, in which `Θ* = G(x)·G(0) − ½‖G(x)‖²`.
    #[serde(skip)]
    pub(crate) g: Vec<ExpPoly>,
}

pub(super) fn serialize_sum<S: serde::Serializer>(terms: &[ExpPoly], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&join_terms(terms.iter().map(ExpPoly::to_string)))
}

/// The integral of `−function` from 0 to `x`, one term for each mode.
pub(super) fn negative_integrals(function: &ExpPoly) -> impl Iterator<Item = ExpPoly> {
    let modes = function.terms().chunk_by(|a, b| a.0.mode == b.0.mode);
    modes.map(|terms| ExpPoly::new(terms.iter().cloned()).scaled(&Expr::integer(-1)).integral())
}

/// `∫₀ˣ ‖σ(u)‖² du`, one term for each mode.
pub(super) fn short_rate_variance(volatility: &Volatility) -> Vec<ExpPoly> {
    let squares = ExpPoly::sum(volatility.combine(&volatility.omega).iter().map(|sigma| sigma * sigma));
    negative_integrals(&squares.scaled(&Expr::integer(-1))).collect()
}

impl BondFormulas {
    pub(super) fn size(&self) -> usize {
        self.f.iter().chain(&self.theta_star).chain(&self.h).map(ExpPoly::size).sum()
    }

    pub(super) fn new(volatility: &Volatility, change: &Change, taken: &[Symbol]) -> BondFormulas {
        let (loadings, sigma) = (volatility.combine(&change.inverse), volatility.combine(&volatility.omega));
        let half_square = |row: &[ExpPoly]| ExpPoly::sum(row.iter().map(|g| g * g)).scaled(&Expr::ratio(-1, 2));
        // With one root or none that is a name, the denominators agree and the terms are shorter as one.
        let has_one_root = volatility.realization().a.symbols().len() <= 1;
        let gathered = |terms: Vec<ExpPoly>| if has_one_root { vec![ExpPoly::sum(terms)] } else { terms };
        let constant = |name: &str| ExpPoly::constant(&Expr::symbol(Symbol::fresh(name, taken)));
        if let Some(zero) = volatility.blocks.iter().find(|block| block.mode == Mode::CONSTANT) {
            let drifting =
                ExpPoly::new([(Wave { mode: Mode::CONSTANT, power: zero.multiplicity - 1, sine: false }, Expr::ONE)]);
            let forward = &(&constant("kinf") * &drifting.integral())
                + &half_square(&sigma.iter().map(ExpPoly::integral).collect::<Vec<_>>());
            let f = loadings.iter().map(ExpPoly::integral).collect();
            return BondFormulas {
                f,
                theta_star: None,
                h: gathered(negative_integrals(&forward).collect()),
                g: Vec::new(),
            };
        }
        // The constant of F is −C₀ A⁻¹. In a sparse form, solving for it is far cheaper than adding up the modes.
        let new = &change.realization;
        let is_sparse = new.a.entries().iter().filter(|e| !e.is_zero()).count() < 2 * new.states()
            && new.c0 == Matrix::eye(1, new.states());
        let solved = (is_sparse && new.symbols().iter().all(|s| volatility.realization().symbols().contains(s)))
            .then(|| new.a.transpose().solve(&new.c0.transpose()))
            .flatten();
        let integral = |(j, loading): (usize, &ExpPoly)| match &solved {
            Some(constants) => &ExpPoly::constant(&-&constants[(j, 0)]) + &loading.antiderivative(),
            None => loading.integral(),
        };
        let g: Vec<ExpPoly> = sigma.iter().map(ExpPoly::antiderivative).collect();
        let theta_star = &ExpPoly::sum(g.iter().map(|g| g.scaled(&g.at_zero()))) + &half_square(&g);
        let h = gathered(negative_integrals(&constant("phi")).chain(negative_integrals(&theta_star)).collect());
        BondFormulas { f: loadings.iter().enumerate().map(integral).collect(), theta_star: Some(theta_star), h, g }
    }
}
