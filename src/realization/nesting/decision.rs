//! The order in which proofs are tried: invariants, plain substitution, a quick search, and then every case.

use super::certificate::Certificate;
use super::conditions::{can_hold, cover_everything, for_real_roots};
use super::inner::Inner;
use super::outer::{Outer, attempt};
use super::substitution::{self, View};
use super::{Nesting, Verdict, exhaustive, invariants, search};
use crate::algebra::{Univariate, bounded};
use crate::error::Result;
use crate::realization::minimal::counted;
use crate::realization::{Model, NamedRoots};

const PROVEN: &str = "a map of the parameters and a change of state give the same volatility, checked exactly";

/// The term operations of the quick search: at first, and again when all else has failed. In free blocks it seldom
/// fails, so there it has the second at once.
const WORK: [usize; 2] = [400_000, 10_000_000];

/// An answer, and whether no better one can exist.
pub(super) type Finding = (Nesting, bool);

/// `is_complete` says that outside the conditions there is no nesting.
fn proven(outer: &Model, certificate: Certificate, conditions: Vec<String>, is_complete: bool) -> Finding {
    let (verdict, more) = match (conditions.is_empty(), is_complete) {
        (true, _) => (Verdict::Nested, ""),
        (false, true) => (Verdict::Conditional, "; this holds under the conditions, and for almost no other values"),
        (false, false) => (Verdict::Conditional, "; this holds under the conditions, and perhaps for other values too"),
    };
    let nesting = Nesting::new(outer, verdict, format!("{PROVEN}{more}"));
    (Nesting { certificate: Some(certificate), conditions, ..nesting }, is_complete || verdict == Verdict::Nested)
}

fn inequalities(certificate: &Certificate) -> Vec<String> {
    certificate.nonnegative.iter().map(|own| format!("{own} >= 0")).collect()
}

/// Whether the outer model has one shock, and real zeros at all values of its parameters.
fn has_real_zeros(outer: &Outer) -> bool {
    let numerators = outer.realization.laplace_numerators(&Univariate::product(&outer.factors));
    matches!(&numerators[..], [only] if only.factors().iter().all(|factor| factor.degree() == 1))
}

fn quickly(inner: &Inner, outer: &Model, general: &Outer, work: usize) -> Option<Finding> {
    let certificate = search::certificate(inner, general, work)?;
    attempt(|| {
        let (roots, zeros) = (for_real_roots(&inner.roots), for_real_roots(&inner.zeros));
        let is_complete = certificate.nonnegative.is_empty()
            && (roots.is_empty() || general.has_real_roots())
            && (zeros.is_empty() || has_real_zeros(general));
        let conditions = [roots, zeros, inequalities(&certificate)].concat();
        can_hold(&certificate.nonnegative).then(|| proven(outer, certificate, conditions, is_complete))
    })
}

fn by_cases(inner: &Inner, outer: &Model, general: &Outer) -> Option<Finding> {
    let ways = exhaustive::ways(inner, general)?;
    let Some(first) = ways.certificates.first() else {
        let reason = "the equations that match the roots and the covariance of the forward rates have no real solution in any case";
        return ways.is_complete.then(|| (Nesting::new(outer, Verdict::NotNested, reason), true));
    };
    if ways.certificates.len() > 1
        && cover_everything(&Vec::from_iter(ways.certificates.iter().map(|own| &own.nonnegative[..])))
    {
        let (mut nesting, is_final) = proven(outer, first.clone(), for_real_roots(&inner.roots), ways.is_complete);
        nesting.reason += "; where the conditions of this map fail, another that was checked serves";
        return Some((nesting, is_final));
    }
    let alternatives = match &ways.certificates[..] {
        [only] => inequalities(only),
        all => vec![
            all.iter().map(|own| format!("({})", inequalities(own).join(" and "))).collect::<Vec<_>>().join(" or "),
        ],
    };
    Some(proven(outer, first.clone(), [for_real_roots(&inner.roots), alternatives].concat(), ways.is_complete))
}

impl Model {
    /// The states of each root, if the roots can all be real.
    pub(super) fn real_blocks(&self) -> Option<Vec<usize>> {
        (!self.factors.iter().any(Univariate::has_complex_roots)).then_some(())?;
        Some(counted(&self.factors).into_iter().flat_map(|(factor, count)| vec![count; factor.degree()]).collect())
    }

    /// That the roots are real and distinct, unless they always are.
    pub(super) fn conditions_for_real_roots(&self) -> Vec<String> {
        let mut taken = self.parameters.clone();
        let irrational = counted(&self.factors).into_iter().filter(|own| own.0.degree() > 1);
        for_real_roots(&irrational.map(|(factor, _)| NamedRoots::new(factor, "k", &mut taken)).collect::<Vec<_>>())
    }

    /// The free model of its blocks, if it has as many identified parameters and so fills an open part of that.
    pub(super) fn filled_blocks(&self) -> Option<Model> {
        let free = Model::from_blocks(&self.real_blocks()?, self.own.b.rank()).ok()?;
        (self.identified_parameters().len() == free.parameters.len()).then_some(free)
    }

    /// Where its roots are real, such a model has the verdict of the free one, whose equations are simpler.
    fn through_free_blocks(&self, outer: &Model, general: &Outer) -> Option<Finding> {
        let free = self.free_shape().is_none().then(|| self.filled_blocks())??;
        let ((found, is_final), roots, blocks) =
            (free.decide(outer).ok()?, self.conditions_for_real_roots(), self.real_blocks()?);
        let is_whole = roots.is_empty() || general.has_real_roots();
        let Some(mut certificate) = found.certificate else {
            return (found.verdict == Verdict::NotNested && is_whole).then_some((found, true));
        };
        let meaning = format!(
            "k and Omega are the roots and the loadings of the base form {blocks:?}, with the shocks rotated so that Omega is \
             lower triangular; the inner state is that form's, and its roots must be real and distinct"
        );
        certificate.conditions.insert(0, meaning);

        Some(proven(outer, certificate, [roots, found.conditions].concat(), is_whole && is_final))
    }

    /// A model that fills an open part of all those of its size has the verdict of the free companion form.
    fn through_free_companion(&self, outer: &Model) -> Option<Finding> {
        let (n, m) = (self.own.states(), self.own.b.rank());
        matches!(&self.factors[..], [only] if only.degree() > 1).then_some(())?;
        let free = Model::free_companion(n, m).ok().filter(|free| free.own != self.own)?;
        (self.identified_parameters().len() == free.parameters.len()).then_some(())?;
        let (mut found, is_final) = free.decide(outer).ok()?;
        let meaning = "p0, p1, ... are the coefficients of the polynomial that has the roots, and Omega holds the derivatives of the \
        volatility at zero, with the shocks rotated so that it is lower triangular; the inner state is the companion form's";
        found.certificate.iter_mut().for_each(|own| own.conditions.insert(0, meaning.into()));
        [Verdict::Nested, Verdict::NotNested].contains(&found.verdict).then_some((found, is_final))
    }

    /// The verdict, without a look at limits.
    pub(super) fn decide(&self, outer: &Model) -> Result<Finding> {
        let (general, written, traded) = (Outer::of(outer)?, self.as_written(), self.with_traded_roots());
        // Real outer roots can match only the part of this model that has real ones.
        let whole = traded.as_ref().filter(|_| general.has_real_roots()).unwrap_or(&written);
        if let Some(reason) = bounded("the invariants", || Ok(self.obstruction(whole, outer, &general)))? {
            return Ok((Nesting::new(outer, Verdict::NotNested, reason), true));
        }
        let substituted = |view: View| {
            let certificate =
                substitution::certificate(&written, &general, view).filter(|own| own.nonnegative.is_empty())?;
            Some(proven(outer, certificate, Vec::new(), true))
        };
        let is_free = outer.free_shape().is_some();
        if let Some(found) =
            (!is_free && self.own.states() == outer.own.states()).then(|| substituted(View::AsWritten)).flatten()
        {
            return Ok(found);
        }
        // An outer matrix whose roots are no parameters is better matched by its entries.
        if !general.has_real_roots()
            && let Some(found) = [View::AsWritten, View::UnitShocks, View::Companion].into_iter().find_map(substituted)
        {
            return Ok(found);
        }
        let quick = |work: usize| {
            let renamed = |rename: fn(&Model, &Model) -> Option<Inner>| {
                quickly(&attempt(|| rename(self, outer))?, outer, &general, work)
            };
            (quickly(&written, outer, &general, work))
                .or_else(|| quickly(traded.as_ref()?, outer, &general, work))
                .or_else(|| renamed(Model::with_named_roots))
                .or_else(|| renamed(Model::with_named_zeros))
        };
        let mut best = match quick(WORK[usize::from(is_free)]) {
            Some(found @ (_, true)) => return Ok(found),
            Some(found) => Some(found),
            None => match attempt(|| invariants::contradiction(whole, &general)) {
                Some(reason) => return Ok((Nesting::new(outer, Verdict::NotNested, reason), true)),
                None => None,
            },
        };
        let in_companion = || (!general.has_real_roots()).then(|| self.through_free_companion(outer))?;
        let mut ways: [&dyn Fn() -> Option<Finding>; 3] =
            [&|| by_cases(whole, outer, &general), &|| self.through_free_blocks(outer, &general), &in_companion];
        if self.factors.iter().any(|factor| factor.degree() > 2) {
            ways.reverse();
        }
        for (nesting, is_final) in ways.into_iter().filter_map(attempt) {
            if is_final && (best.is_none() || nesting.certificate.is_some()) {
                return Ok((nesting, true));
            }
            best = best.or(Some((nesting, is_final)));
        }
        let reason = "no map of the parameters was found within the limits, and no invariant rules one out";
        let best = best
            .or_else(|| [View::AsWritten, View::UnitShocks].into_iter().find_map(substituted))
            .or_else(|| (!is_free).then(|| quick(WORK[1]))?);
        Ok(best.unwrap_or_else(|| (Nesting::new(outer, Verdict::Undecided, reason), false)))
    }
}
