//! From a state space in any symbols to its minimal realization, its roots and its volatility.

use super::{Block, Realization, Volatility};
use crate::algebra::{Bindings, Expr, Matrix, Mode, Style, Symbol, Univariate, independent_columns, solutions, within};
use crate::error::{Result, refuse};
use crate::sorting::Sort;

/// The term operations that a trade of parameters for named roots may take. Past them, the model is of more use
/// without its roots.
const TRADING_WORK: usize = 1_000_000;

/// Names for the negatives of the roots of a polynomial that has no rational ones, in increasing order.
#[derive(Clone, Debug)]
pub(crate) struct NamedRoots {
    pub names: Vec<Symbol>,
    pub polynomial: Univariate,
}

impl NamedRoots {
    /// Names the roots `stem1`, `stem2`, … and adds the names to `taken`.
    pub(super) fn new(polynomial: Univariate, stem: &str, taken: &mut Vec<Symbol>) -> NamedRoots {
        let numbered = (1..).map(|i| Symbol::new(&format!("{stem}{i}")));
        let names: Vec<Symbol> = numbered.filter(|name| !taken.contains(name)).take(polynomial.degree()).collect();
        taken.extend(&names);
        NamedRoots { names, polynomial }
    }

    /// One factor `s + name` for each root.
    pub(super) fn factors(&self) -> Vec<Univariate> {
        self.names.iter().map(|&name| Univariate::linear(&Expr::symbol(name))).collect()
    }

    pub(super) fn condition(&self) -> String {
        let names: Vec<String> = self.names.iter().map(|name| format!("-{name}")).collect();
        let variable = Symbol::fresh("s", &Expr::symbols_of(self.polynomial.coefficients()));
        let below = self.polynomial.at(&Expr::symbol(variable)).denominator();
        let whole = Univariate::new(self.polynomial.coefficients().iter().map(|c| c * &below).collect());
        let polynomial = Style::Exact.univariate(&whole, variable.name());
        format!("{} are the roots of {polynomial}, which must be real and distinct", names.join(", "))
    }
}

/// Each distinct factor, with how often it occurs.
pub(super) fn counted(factors: &[Univariate]) -> Vec<(Univariate, usize)> {
    let mut distinct: Vec<(Univariate, usize)> = Vec::new();
    for factor in factors {
        match distinct.iter_mut().find(|known| known.0 == *factor) {
            Some(known) => known.1 += 1,
            None => distinct.push((factor.clone(), 1)),
        }
    }
    distinct
}

/// A realization of the same volatility with the fewest states, and the factors of its characteristic polynomial.
/// It is `written` itself where that is minimal.
pub(super) fn minimal(written: &Realization) -> Result<(Realization, Vec<Univariate>)> {
    let split = |group: &Univariate| {
        let mut factors = group.factors();
        factors.sort_on(&|factor| Expr::symbols_of(factor.coefficients()));
        factors
    };
    let factors: Vec<Univariate> = written.a.characteristic_factors().iter().flat_map(split).collect();
    let n = written.states();
    let (observed, reached) = (written.observability(n), written.b.iterate(n, |_, b| &written.a * b));
    if observed.rank() == n && Matrix::join(&reached).rank() == n {
        return Ok((written.clone(), factors));
    }
    let whole = Univariate::product(&factors);
    let order = factors;
    let mut factors = whole.factors_beyond(&written.laplace_numerators(&whole));
    factors.sort_on(&|factor| order.iter().position(|known| known == factor));
    let polynomial = Univariate::product(&factors);
    if polynomial.degree() == 0 {
        refuse!("no shock reaches the short rate, so the volatility is zero. Check b and c.");
    }
    Ok((Realization::companion(&polynomial, written.markov_parameters(polynomial.degree())), factors))
}

/// The volatility of a minimal realization. Roots that are not rational get names.
pub(super) struct Roots {
    pub volatility: Volatility,
    pub named: Vec<NamedRoots>,
    /// Some of the model's parameters in terms of the named roots, which makes everything rational.
    pub substitution: Bindings,
}

/// The root or the complex pair of a factor, where its parts are rational.
fn mode_of(factor: &Univariate) -> Option<Mode> {
    match factor.coefficients() {
        [rate, _] => Some(Mode::real(rate.clone())),
        [constant, linear, _] => {
            let rate = linear * &Expr::ratio(1, 2);
            Some(Mode { frequency: (constant - &rate.pow(2)).sqrt()?, rate })
        }
        _ => None,
    }
}

impl Roots {
    /// `None` where roots are irrational and no parameters can be traded for them.
    pub fn of(realization: &Realization, factors: &[Univariate], taken: &[Symbol]) -> Option<Roots> {
        let (mut blocks, mut named, mut equations, mut taken) = (Vec::new(), Vec::new(), Vec::new(), taken.to_vec());
        for (factor, multiplicity) in counted(factors) {
            if let Some(mode) = mode_of(&factor) {
                blocks.push(Block { mode, multiplicity });
                continue;
            }
            if factor.has_complex_roots() {
                return None;
            }
            let roots = NamedRoots::new(factor.clone(), "k", &mut taken);
            let product = Univariate::product(&roots.factors());
            equations.extend((0..factor.degree()).map(|i| &factor.coefficient(i) - &product.coefficient(i)));
            blocks.extend(roots.names.iter().map(|&name| Block { mode: Mode::real(Expr::symbol(name)), multiplicity }));
            named.push(roots);
        }
        let solve = || {
            let candidates = Expr::symbols_of(named.iter().flat_map(|roots| roots.polynomial.coefficients()));
            let jacobian =
                equations.iter().map(|e| candidates.iter().map(|&s| e.derivative(s).residue()).collect()).collect();
            let traded: Vec<Symbol> = independent_columns(jacobian).into_iter().map(|j| candidates[j]).collect();
            let substitution = solutions(&equations, &traded, &mut |found| Some(found.clone()))?;

            let markov = realization.substitute(&substitution)?.markov_parameters(realization.states());
            let mut volatility = Volatility { blocks, omega: markov };
            volatility.omega = &volatility.observability_inverse()? * &volatility.omega;
            Some((volatility, substitution))
        };
        let (volatility, substitution) = if named.is_empty() { solve() } else { within(TRADING_WORK, solve)? }?;
        Some(Roots { volatility, named, substitution })
    }
}
