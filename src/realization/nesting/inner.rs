//! The inner model as it is written, and with names for its irrational roots or zeros.

use super::outer::attempt;
use crate::algebra::Univariate;
use crate::realization::minimal::counted;
use crate::realization::{Form, Model, NamedRoots, Realization};

/// The inner model, with the factors of its characteristic polynomial.
pub(super) struct Inner {
    pub realization: Realization,
    pub factors: Vec<Univariate>,
    /// What its new names stand for.
    pub conditions: Vec<String>,
    /// The roots that it takes to be real, and likewise the zeros of its Laplace transform.
    pub roots: Vec<NamedRoots>,
    pub zeros: Vec<NamedRoots>,
}

impl Model {
    pub(super) fn as_written(&self) -> Inner {
        let (realization, factors) = (self.own.clone(), self.factors.clone());
        Inner { realization, factors, conditions: Vec::new(), roots: Vec::new(), zeros: Vec::new() }
    }

    /// The part of the model that has real roots, with some of its parameters traded for them.
    pub(super) fn with_traded_roots(&self) -> Option<Inner> {
        let base = self.base.as_ref().filter(|_| !self.named_roots.is_empty())?;
        Some(Inner {
            realization: attempt(|| self.own.substitute(&self.substitution))?,
            factors: base.factors(),
            conditions: self.root_conditions(),
            roots: self.named_roots.clone(),
            zeros: Vec::new(),
        })
    }

    /// A model with no parameters to trade for its irrational roots, such as one in numbers, with its `A` written in
    /// names for them.
    pub(super) fn with_named_roots(&self, outer: &Model) -> Option<Inner> {
        (self.base.is_none() && !self.factors.iter().any(Univariate::has_complex_roots)).then_some(())?;
        let (mut factors, mut named) = (Vec::new(), Vec::new());
        let mut taken = [&self.parameters[..], &outer.parameters].concat();
        for (factor, count) in counted(&self.factors) {
            let roots = (factor.degree() > 1).then(|| NamedRoots::new(factor.clone(), "k", &mut taken));
            factors
                .extend(std::iter::repeat_n(roots.as_ref().map_or(vec![factor], NamedRoots::factors), count).flatten());
            named.extend(roots);
        }
        let observed = self.own.observability(self.own.states());
        let companion = Realization::companion(&Univariate::product(&factors), &observed * &self.own.b);
        let a = observed.solve(&(&companion.a * &observed))?;
        let conditions = named.iter().map(NamedRoots::condition).collect();
        Some(Inner {
            realization: Realization { a, ..self.own.clone() },
            factors,
            conditions,
            roots: named,
            zeros: Vec::new(),
        })
    }

    /// A one-factor model with its `B` written in names for the zeros of its Laplace transform. An outer model may
    /// have those zeros as parameters, as that of Cox, Ingersoll and Ross (1981) does.
    pub(super) fn with_named_zeros(&self, outer: &Model) -> Option<Inner> {
        let named = Model { parameters: [&self.parameters[..], &outer.parameters].concat(), ..self.clone() };
        let zeros = named.change(&Form::RegressionExtrapolation).ok().filter(|form| !form.named_roots.is_empty())?;
        let b = &self.change(&Form::Own).ok()?.m * &(&zeros.inverse * &zeros.realization.b);
        Some(Inner {
            realization: Realization { b, ..self.own.substitute(&self.substitution)? },
            factors: self.base.as_ref()?.factors(),
            conditions: self
                .root_conditions()
                .into_iter()
                .chain(zeros.named_roots.iter().map(NamedRoots::condition))
                .collect(),
            roots: self.named_roots.clone(),
            zeros: zeros.named_roots,
        })
    }
}
