//! The Markov system of a volatility that the short rate scales (Cheyette 1992; Ritchken and Sankarasubramanian 1995).
//!
//! With `σ(t, x) = C(x) B H` and `H` the diagonal matrix of the functions of the short rate,
//!
//! ```text
//! dZ = (A Z + Φ C₀') dt + B H dW              dΦ = (B H² B' + A Φ + Φ A') dt
//! f(t, t + x) = f(0, t + x) + C(x) Z + C(x) Φ F(x)'
//! ```

use serde::Serialize;

use super::Realization;
use crate::algebra::{ExpPoly, Expr, Formula, Matrix, Symbol};
use crate::error::{Error, Result};

/// The Markov system of a volatility that depends on the short rate. All its states start at zero.
///
/// The short rate is `f(0, t) + c0 Z`, and a bond costs `P(0, t + x)/P(0, t) · exp(−F(x) Z − ½ F(x) Φ F(x)')`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Cheyette {
    /// For each factor, a name and the function of `r(t)` that it stands for.
    pub levels: Vec<(String, String)>,
    /// The names of the states `Z`.
    pub states: Vec<String>,
    /// Their drifts.
    pub state_drifts: Vec<Expr>,
    /// Their loadings on the shocks.
    pub diffusion: Matrix,
    /// The names of the accumulated variances and covariances, which are the lower triangle of `Φ` by rows.
    pub variances: Vec<String>,
    /// Their drifts. They have no shocks.
    pub variance_drifts: Vec<Expr>,
    /// `F(x) = ∫₀ˣ C(s) ds`, one function a state.
    pub f: Vec<ExpPoly>,
    #[serde(skip)]
    pub(crate) formulas: Vec<Option<Formula>>,
}

impl Cheyette {
    /// `c` is `C(x)` in the state of `own`. The result has been checked against the drift condition.
    pub(super) fn new(
        own: &Realization,
        c: &[ExpPoly],
        levels: &[Option<Formula>],
        taken: &[Symbol],
    ) -> Result<Cheyette> {
        let (n, m) = own.b.shape();
        let named = |stem: &str, index: String, count: usize| {
            Symbol::fresh(&if count == 1 { stem.into() } else { format!("{stem}{index}") }, taken)
        };
        let scale = |j: usize| named("h", (j + 1).to_string(), m);
        let state = |i: usize| named("Z", (i + 1).to_string(), n);
        let variance = |i: usize, j: usize| {
            named("Phi", format!("{}{}{}", i.max(j) + 1, if n > 9 { "_" } else { "" }, i.min(j) + 1), n)
        };
        let (z, phi) = (
            Matrix::from_fn(n, 1, |i, _| Expr::symbol(state(i))),
            Matrix::from_fn(n, n, |i, j| Expr::symbol(variance(i, j))),
        );
        let diffusion = Matrix::from_fn(n, m, |i, j| {
            &own.b[(i, j)] * &levels[j].as_ref().map_or(Expr::ONE, |_| Expr::symbol(scale(j)))
        });
        let (pull, turned, shocks) =
            ([&own.a * &z, &phi * &own.c0.transpose()], &own.a * &phi, &diffusion * &diffusion.transpose());
        let pairs = Vec::from_iter((0..n).flat_map(|i| (0..=i).map(move |j| (i, j))));
        let system = Cheyette {
            levels: (0..m).filter_map(|j| Some((scale(j).to_string(), levels[j].as_ref()?.plain()))).collect(),
            states: (0..n).map(|i| state(i).to_string()).collect(),
            state_drifts: (0..n).map(|i| &pull[0][(i, 0)] + &pull[1][(i, 0)]).collect(),
            variances: pairs.iter().map(|&(i, j)| variance(i, j).to_string()).collect(),
            variance_drifts: pairs
                .iter()
                .map(|&(i, j)| Expr::sum([&shocks[(i, j)], &turned[(i, j)], &turned[(j, i)]].map(Expr::clone)))
                .collect(),
            f: c.iter().map(ExpPoly::integral).collect(),
            formulas: levels.to_vec(),
            diffusion,
        };
        let failure = "the Markov system failed its exact check. This is a bug in hjmkit; please report it.";
        system.is_free_of_arbitrage(c, &pairs).then_some(system).ok_or_else(|| Error::Numerical(failure.into()))
    }

    /// Whether Itô's lemma gives the forward rate of a fixed date the drift `σ(x) ∫₀ˣ σ` of Heath, Jarrow and Morton.
    fn is_free_of_arbitrage(&self, c: &[ExpPoly], pairs: &[(usize, usize)]) -> bool {
        let of_variance = |&(i, j): &(usize, usize)| {
            let own = &c[i] * &self.f[j];
            if i == j { own } else { &own + &(&c[j] * &self.f[i]) }
        };
        let loadings = c.iter().cloned().chain(pairs.iter().map(of_variance));
        let moves =
            self.states.iter().chain(&self.variances).zip(self.state_drifts.iter().chain(&self.variance_drifts));
        let drift = loadings.zip(moves).flat_map(|(loading, (name, drift))| {
            [loading.scaled(drift), loading.derivative().scaled(&-&Expr::named(name))]
        });
        let required = (0..self.diffusion.columns()).map(|j| {
            let sigma = ExpPoly::sum(c.iter().enumerate().map(|(i, own)| own.scaled(&self.diffusion[(i, j)])));
            (&sigma * &sigma.integral()).scaled(&Expr::integer(-1))
        });
        ExpPoly::sum(drift.chain(required)).terms().is_empty()
    }
}
