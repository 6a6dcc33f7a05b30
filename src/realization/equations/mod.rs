//! A model as stochastic differential equations under the risk-neutral measure.
//!
//! ```text
//! dX = (drift + A X) dt + loadings dW        dW dW' = correlations dt        r = offset + C₀ X
//! ```
//!
//! With `p` the characteristic polynomial of `A`, the expected short rate obeys `p(d/dt) r = level` for one constant. That
//! is all that yields say about `drift` and `offset`.

mod read;
mod tokens;

use std::collections::BTreeMap;

use super::Realization;
use crate::algebra::{Bindings, Expr, Matrix, Style, Symbol, Univariate, join_terms};
use crate::error::{Result, refuse};
use crate::sorting::Sort;

#[derive(Clone, Debug)]
pub(crate) struct Equations {
    pub states: Vec<String>,
    pub shocks: Vec<String>,
    pub a: Matrix,
    pub loadings: Matrix,
    pub correlations: Matrix,
    pub c0: Matrix,
    pub drift: Matrix,
    pub offset: Expr,
    /// Inflation, the real rate or the log price level, each as a constant and then its loadings on the states.
    pub curves: Vec<(String, Matrix)>,
    /// The constants that were written as functions of time.
    pub of_time: Vec<Symbol>,
    /// What may have been misread.
    pub doubts: Vec<String>,
}

/// What yields identify of the constants.
#[derive(Clone, Debug)]
pub(crate) struct Level {
    /// In all the names.
    pub value: Expr,
    /// The constant that a fit estimates, and the level as `slope · constant + intercept`.
    pub estimated: Option<(Symbol, [Expr; 2])>,
    /// The values that a fit gives to the other constants.
    pub others: Bindings,
}

impl Equations {
    /// The equations of a state space, in the states `Z1`, `Z2`, ….
    pub fn of(Realization { a, b, c0 }: &Realization, taken: &[Symbol]) -> Equations {
        let named = |stem: &str, count: usize| {
            (1..=count)
                .map(|i| Symbol::fresh(&if count == 1 { stem.into() } else { format!("{stem}{i}") }, taken).to_string())
                .collect()
        };
        Equations {
            states: named("Z", a.rows()),
            shocks: named("W", b.columns()),
            a: a.clone(),
            loadings: b.clone(),
            correlations: Matrix::identity(b.columns()),
            c0: c0.clone(),
            drift: Matrix::zeros(a.rows(), 1),
            offset: Expr::ZERO,
            curves: Vec::new(),
            of_time: Vec::new(),
            doubts: Vec::new(),
        }
    }

    /// The names that bear on the volatility, or on the covariance of any state.
    pub fn parameters(&self) -> Vec<Symbol> {
        Expr::symbols_of([&self.a, &self.loadings, &self.correlations, &self.c0].into_iter().flat_map(Matrix::entries))
    }

    /// The other names, those of the short rate first.
    pub fn constants(&self) -> Vec<Symbol> {
        let (mut all, parameters) = (Vec::new(), self.parameters());
        for name in [&self.offset].into_iter().chain(self.drift.entries()).flat_map(Expr::symbols) {
            all.extend((!parameters.contains(&name) && !all.contains(&name)).then_some(name));
        }
        all
    }

    /// The states on which the short rate depends, at once or through the drifts of others.
    pub fn priced(&self) -> Vec<usize> {
        let n = self.states.len();
        let mut found = Vec::from_iter((0..n).filter(|&j| !self.c0[(0, j)].is_zero()));
        while let Some(next) = (0..n).find(|j| !found.contains(j) && found.iter().any(|&i| !self.a[(i, *j)].is_zero()))
        {
            found.push(next);
        }
        found.sort_unstable();
        found
    }

    /// Whether a constant may reach the drift of a state that is not priced.
    pub fn pushes_unpriced(&self) -> bool {
        let priced = self.priced();
        let others = Vec::from_iter((0..self.states.len()).filter(|i| !priced.contains(i)));
        let follows = !self.a.select_rows(&others).select_columns(&priced).is_zero();
        !self.drift.select_rows(&others).is_zero() || follows && !self.drift.is_zero()
    }

    /// The loadings of all the states on independent shocks. Those that move a priced state come first.
    pub fn independent_loadings(&self) -> Result<Matrix> {
        let (mut order, priced) = (Vec::from_iter(0..self.shocks.len()), self.loadings.select_rows(&self.priced()));
        order.sort_on(&|&j| priced.select_columns(&[j]).is_zero());
        let Some(root) = self.correlations.select_rows(&order).select_columns(&order).cholesky() else {
            refuse!("no shocks can have all these correlations at once. Choose smaller ones.");
        };
        Ok(&self.loadings.select_columns(&order) * &root)
    }

    /// The state space of the priced states.
    pub fn realization(&self) -> Result<Realization> {
        let (priced, b) = (self.priced(), self.independent_loadings()?.select_rows(&self.priced()));
        let moving = Vec::from_iter((0..b.columns()).filter(|&j| !b.select_columns(&[j]).is_zero()));
        if moving.is_empty() {
            refuse!("no shock reaches the short rate, so the volatility is zero. Add a term such as sigma*dW.");
        }
        let a = self.a.select_rows(&priced).select_columns(&priced);
        Ok(Realization { a, b: b.select_columns(&moving), c0: self.c0.select_columns(&priced) })
    }

    /// For a minimal [`Equations::realization`] with these factors of its characteristic polynomial. A constant that is
    /// not estimated has its number from `values`, or else is zero.
    pub fn level(&self, own: &Realization, factors: &[Univariate], values: &BTreeMap<String, f64>) -> Level {
        let (polynomial, n) = (Univariate::product(factors), own.states());
        let pushes = &own.observability(n) * &self.drift.select_rows(&self.priced());
        let terms = (0..n).map(|i| &polynomial.coefficient(i + 1) * &pushes[(i, 0)]);
        let value = Expr::sum(terms.chain([&polynomial.coefficient(0) * &self.offset]));
        let number =
            |name: Symbol| values.get(name.name()).and_then(|&own| Expr::decimal(own).ok()).unwrap_or(Expr::ZERO);
        let without = |kept: Option<Symbol>| -> Bindings {
            self.constants().into_iter().filter(|&own| Some(own) != kept).map(|own| (own, number(own))).collect()
        };
        let linear = |name: Symbol| {
            let alone = value.substitute(&without(Some(name)))?;
            let slope = Some(alone.derivative(name)).filter(|own| !own.is_zero() && !own.contains(name))?;
            Some((name, [slope, alone.substitute(&Bindings::from([(name, Expr::ZERO)]))?]))
        };
        // One that moves the mean of the short rate one for one is the most telling.
        let estimated =
            self.constants().into_iter().filter_map(linear).min_by_key(|own| own.1[0] != polynomial.coefficient(0));
        Level { others: without(estimated.as_ref().map(|own| own.0)), value, estimated }
    }

    pub fn substitute(&self, bindings: &Bindings) -> Option<Equations> {
        Some(Equations {
            a: self.a.substitute(bindings)?,
            loadings: self.loadings.substitute(bindings)?,
            correlations: self.correlations.substitute(bindings)?,
            c0: self.c0.substitute(bindings)?,
            drift: self.drift.substitute(bindings)?,
            offset: self.offset.substitute(bindings)?,
            curves: self
                .curves
                .iter()
                .map(|(name, row)| Some((name.clone(), row.substitute(bindings)?)))
                .collect::<Option<_>>()?,
            ..self.clone()
        })
    }

    /// The equations with each drift multiplied out. They read back as the same.
    pub fn lines(&self, style: Style) -> Vec<String> {
        let (times, n) = (if style == Style::Latex { r" \, " } else { "*" }, self.states.len());
        let change = |name: &str| format!("d{}{}", if style == Style::Latex { " " } else { "" }, style.name(name));
        let terms = |row: Matrix, names: Vec<String>| {
            let moving = row.entries().iter().zip(names).filter(|own| !own.0.is_zero());
            Vec::from_iter(moving.map(|(loading, name)| style.product(loading, &[name])))
        };
        let affine = |constant: &Expr, row: Matrix| {
            let constant = Some(style.expr(constant)).filter(|_| !constant.is_zero());
            join_terms(constant.into_iter().chain(terms(row, self.states.iter().map(|own| style.name(own)).collect())))
        };
        let of_state = |i: usize| {
            let drift = Some(affine(&self.drift[(i, 0)], self.a.row(i))).filter(|own| own != "0");
            let drift =
                drift.map(|own| if own.contains(" + ") || own.contains(" - ") { format!("({own})") } else { own });
            let shocks = terms(self.loadings.row(i), self.shocks.iter().map(|own| change(own)).collect());
            let is_still = shocks.is_empty().then(|| "0".to_string());
            let all = drift.or(is_still).map(|own| format!("{own}{times}dt")).into_iter().chain(shocks);
            format!("{} = {}", change(&self.states[i]), join_terms(all))
        };
        let is_used = |j: &usize| !self.loadings.select_columns(&[*j]).is_zero();
        let used = || (0..self.shocks.len()).filter(is_used);
        let pairs = used().flat_map(|j| used().take_while(move |&i| i < j).map(move |i| (i, j)));
        let of_pair = pairs.filter(|&at| !self.correlations[at].is_zero()).map(|(i, j)| {
            let value = style.product(&self.correlations[(i, j)], &["dt".into()]);
            format!("{}{times}{} = {value}", change(&self.shocks[i]), change(&self.shocks[j]))
        });
        let rate = (!self.states.iter().any(|own| own == "r"))
            .then(|| format!("r = {}", affine(&self.offset, self.c0.clone())));
        let curves = self
            .curves
            .iter()
            .map(|(name, row)| format!("{} = {}", style.name(name), affine(&row[(0, 0)], row.block(0..1, 1..n + 1))));
        (0..n).map(of_state).chain(of_pair).chain(rate).chain(curves).collect()
    }
}
