//! Square roots, and what is evident about signs.
//!
//! A root is a name of its own, whose square is replaced wherever it arises. So a result of zero is a proof. Roots that
//! are related, as `sqrt(a)`, `sqrt(b)` and `sqrt(a*b)` are, stay apart until [`Relations`] writes one in the others.

use super::expr::Factor;
use super::{Bindings, Expr, Matrix, Poly, Residue, Style, Symbol, Univariate};
use crate::sorting::Sort;

struct Root {
    square: Expr,
    residue: Option<Residue>,
}

impl Symbol {
    /// What is under the root, if the name stands for one.
    pub fn square(self) -> Option<&'static Expr> {
        self.meaning::<Root>().map(|root| &root.square)
    }

    /// Its value at the fixed point of [`Residue`].
    pub(super) fn residue(self) -> Residue {
        self.meaning::<Root>().and_then(|root| root.residue).unwrap_or(Residue::of_hash(self.scrambled()))
    }
}

impl Poly {
    /// The root with the highest power, and that power.
    pub(super) fn highest_root(&self) -> Option<(Symbol, u32)> {
        let powers = self.terms().iter().flat_map(|term| term.0.powers());
        powers.filter(|power| power.0.square().is_some()).max_by_key(|power| power.1).copied()
    }

    /// The new value of each root under which `bindings` change something.
    pub(super) fn changed_roots(&self, bindings: &Bindings) -> Option<Bindings> {
        let roots = self.degrees().into_iter().filter_map(|(root, _)| Some((root, root.square()?)));
        let is_changed = |(root, square): &(Symbol, &Expr)| {
            !bindings.contains_key(root) && Expr::atoms_of([*square]).iter().any(|atom| bindings.contains_key(atom))
        };
        roots.filter(is_changed).map(|(root, square)| Some((root, square.substitute(bindings)?.root()?))).collect()
    }
}

/// The sign of a factor that cannot change it: true for positive.
fn definite(base: &Expr) -> Option<bool> {
    let terms = base.factors().first()?.poly.terms();
    let is_square = |power: &(Symbol, u32)| power.1.is_multiple_of(2) || power.0.square().is_some();
    if terms.iter().all(|(monomial, c)| !c.is_negative() && monomial.powers().iter().all(is_square)) {
        return Some(true);
    }
    if let Some(value) = base.approximation() {
        return (value.abs() > 1e-9).then_some(value > 0.0);
    }
    // A quadratic without two real zeros has the sign of its first coefficient.
    let mut names = base.symbols().into_iter().filter(|&name| terms.len() <= 30 && !base.has_under_a_root(name));
    let quadratic = names.find_map(|name| Some(Univariate::of(base, name)).filter(|poly| poly.degree() == 2))?;
    let (lead, discriminant) = (quadratic.coefficient(2), quadratic.discriminant()?);
    lead.sign().filter(|_| discriminant.is_nonpositive())
}

impl Expr {
    /// The square root that is not negative. `None` for a negative number.
    pub(crate) fn root(&self) -> Option<Expr> {
        if let Some(plain) = self.multiplied_out().filter(|own| !own.has_roots()) {
            return plain.root();
        }
        if self.symbols().is_empty() && self.is_nonpositive() {
            return None;
        }
        if let Some(exact) = self.number().sqrt().filter(|_| self.is_constant()) {
            return Some(Expr::constant(exact));
        }
        let size = if self.looks_negative() { -self.number() } else { self.number().clone() };
        let outside = size.square_part();
        let square = (self * &Expr::constant(outside.pow(-2))).factored(usize::MAX);
        let name = Symbol::defined(
            &format!("sqrt({})", Style::Stored.expr(&square)),
            Root { residue: square.residue().sqrt(), square },
        );
        Some(&Expr::symbol(name) * &Expr::constant(outside))
    }

    /// For an expression with roots, the same with its products multiplied out, so that roots may cancel.
    fn multiplied_out(&self) -> Option<Expr> {
        let whole = |part: &Expr| Some(&Expr::from_poly(part.expanded()) * &part.denominator().reciprocal()?);
        let below = Some(self).filter(|own| own.has_roots())?.denominator();
        let (mut top, mut bottom) = (Expr::from_poly(self.expanded()), whole(&below)?);
        while let Some(root) = Expr::roots_of([&bottom]).into_iter().find(|&root| !bottom.has_under_a_root(root)) {
            let other = bottom.substitute(&Bindings::from([(root, -&Expr::symbol(root))]))?;
            (top, bottom) = (whole(&(&top * &other))?, whole(&(&bottom * &other))?);
        }
        top.over(&bottom)
    }

    /// One of the two square roots, with all that is a square taken out from under it.
    pub(super) fn either_root(&self) -> Option<Expr> {
        let factored = self.multiplied_out().unwrap_or_else(|| self.clone()).factored(usize::MAX);
        let half = |f: &Factor| match f.exponent.div_euclid(2) {
            exponent @ 0.. => Some(f.base().pow(exponent as usize)),
            exponent => f.base().pow(-exponent as usize).reciprocal(),
        };
        let outside = Expr::product(factored.factors().iter().map(half).collect::<Option<Vec<_>>>()?);
        Some(&factored.over(&outside.pow(2))?.root()? * &outside)
    }

    /// The square roots in `exprs`, at any depth.
    pub(crate) fn roots_of<'a>(exprs: impl IntoIterator<Item = &'a Expr>) -> Vec<Symbol> {
        Expr::atoms_of(exprs.into_iter().filter(|e| e.has_roots()))
            .into_iter()
            .filter(|s| s.square().is_some())
            .collect()
    }

    pub(crate) fn has_under_a_root(&self, symbol: Symbol) -> bool {
        self.has_roots()
            && Expr::atoms_of(Expr::roots_of([self]).iter().filter_map(|root| root.square())).contains(&symbol)
    }

    pub(crate) fn derivative(&self, symbol: Symbol) -> Expr {
        if !self.has_under_a_root(symbol) {
            return self.partial_derivative(symbol);
        }
        let through = |root: Symbol| {
            let slope = root.square()?.derivative(symbol).over(&(&Expr::symbol(root) * &Expr::integer(2)))?;
            Some(&self.partial_derivative(root) * &slope)
        };
        Expr::sum(Expr::roots_of([self]).into_iter().filter_map(through).chain([self.partial_derivative(symbol)]))
    }

    /// A multiple of the numerator without the roots that `is_removed`: its product with the same at their other signs.
    pub(super) fn norm(&self, is_removed: &dyn Fn(Symbol) -> bool) -> Option<Expr> {
        let own = self.numerator();
        let outermost = |root: &Symbol| is_removed(*root) && !own.has_under_a_root(*root);
        let Some(root) = Expr::roots_of([&own]).into_iter().find(outermost) else { return Some(own) };
        let other = own.substitute(&Bindings::from([(root, -&Expr::symbol(root))]))?;
        Expr::from_poly((&own * &other).numerator().expanded()).norm(is_removed)
    }

    /// An expression of the same sign wherever this is not zero, without the factors whose sign is evident.
    pub(crate) fn deciding_the_sign(&self) -> Expr {
        let factored =
            self.multiplied_out().filter(|own| !own.has_roots()).unwrap_or_else(|| self.clone()).factored(usize::MAX);
        let sign = |is_positive: bool| Expr::integer(if is_positive { 1 } else { -1 });
        let odd = factored.factors().iter().filter(|f| f.exponent % 2 != 0).map(Factor::base);
        Expr::product(odd.map(|base| definite(&base).map_or(base, sign)).chain([sign(!factored.looks_negative())]))
    }

    /// Whether the value is positive, if it is evident that its sign is the same at all real values of the names.
    pub(crate) fn sign(&self) -> Option<bool> {
        Some(self.deciding_the_sign())
            .filter(|own| own.is_constant() && !self.is_zero())
            .map(|own| !own.looks_negative())
    }

    /// Whether it is evident that the value is at most zero, and not always zero.
    pub(crate) fn is_nonpositive(&self) -> bool {
        self.sign() == Some(false)
    }
}

/// The relations among the square roots of some expressions.
#[derive(Default)]
pub(crate) struct Relations {
    /// Each root that is a rational multiple of a product of others, as that.
    pub values: Bindings,
    /// Whether such a multiple has a sign that depends on the names, as in `sqrt(a^2)`.
    pub has_open_sign: bool,
}

impl Relations {
    /// So many roots are tried in every product.
    const MOST_COMBINED: usize = 8;

    pub fn among<'a>(exprs: impl IntoIterator<Item = &'a Expr>) -> Relations {
        let with_square = |root: Symbol| Some((root, root.square()?));
        let mut roots: Vec<(Symbol, &Expr)> = Expr::roots_of(exprs).into_iter().filter_map(with_square).collect();
        roots.sort_on(&|(root, square)| (square.size(), root.name().len()));
        let (mut found, mut kept) = (Relations::default(), Vec::<(Symbol, &Expr)>::new());
        for &(root, square) in &roots {
            let odd = square.factors().iter().filter(|f| f.exponent % 2 != 0);
            let is_known = |f: &Factor| kept.iter().flat_map(|own| own.1.factors()).any(|other| other.poly == f.poly);
            let subsets = if odd.clone().all(is_known) { 1usize << kept.len().min(Self::MOST_COMBINED) } else { 0 };
            let as_product = |subset: usize| {
                let chosen = kept.iter().enumerate().take(Self::MOST_COMBINED).filter(|own| subset >> own.0 & 1 == 1);
                let product = Expr::product(chosen.map(|own| Expr::symbol(own.1.0)));
                Some((square.over(&product.pow(2))?.sqrt()?, product))
            };
            let Some((multiple, product)) = (0..subsets).find_map(as_product) else {
                kept.push((root, square));
                continue;
            };
            // What stands under a root is not negative.
            match multiple.sign().or_else(|| roots.iter().find_map(|own| (&multiple * own.1).sign())) {
                Some(true) => drop(found.values.insert(root, &multiple * &product)),
                Some(false) => drop(found.values.insert(root, -&(&multiple * &product))),
                None => found.has_open_sign = true,
            }
        }
        found
    }
}

impl Matrix {
    /// An `L` with `L L'` equal to this covariance matrix, whose columns start ever lower. It has no more columns than
    /// the rank. `None` if the matrix is evidently no covariance.
    pub(crate) fn cholesky(&self) -> Option<Matrix> {
        let (n, mut rest, mut columns) = (self.rows(), self.clone(), vec![Matrix::zeros(self.rows(), 0)]);
        let mut minor = (Expr::ONE, Expr::ONE);
        for j in 0..n {
            let (pivot, own) = (rest[(j, j)].clone(), rest.select_columns(&[j]));
            if own.is_zero() {
                continue;
            }
            let ratios = own.scaled(&pivot.reciprocal().filter(|_| !pivot.is_nonpositive())?);
            rest = &rest - &(&ratios * &own.transpose());
            // A pivot is a ratio of two leading minors, whose roots are the simpler.
            let (next, root) = (&minor.0 * &pivot, (&minor.0 * &pivot).either_root()?);
            columns.push(ratios.scaled(&root.over(&minor.1)?));
            minor = (next, root);
        }
        Some(Matrix::join(&columns))
    }
}
