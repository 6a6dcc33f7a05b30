//! The likelihood-ratio test between two fits.

use serde::Serialize;
use statrs::distribution::{ChiSquared, ContinuousCDF};

use super::fit::Fit;
use super::parameters::Parameters;
use crate::error::{Result, Warning, WarningKind, refuse};
use crate::estimate::LowerBound;
use crate::model::{DiscreteModel, Errors, Loadings, Roots};
use crate::realization::Verdict;

/// The test of a restricted model against one that nests it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct LikelihoodRatio {
    /// The name of the restricted model.
    pub restricted: String,
    /// The name of the general model.
    pub general: String,
    /// The restrictions, as far as they can be written in the parameters.
    pub restrictions: Vec<String>,
    /// Twice the difference of the log-likelihoods.
    pub statistic: f64,
    /// The difference of the numbers of free parameters.
    pub degrees_of_freedom: usize,
    /// From the χ² distribution. The warnings say when that does not apply.
    pub p_value: f64,
    /// What makes the test irregular.
    pub warnings: Vec<Warning>,
}

/// The restrictions, whether one is on a boundary, and whether they leave parameters unidentified.
type Restrictions = (Vec<String>, bool, bool);

fn discrete_restrictions(inner: &DiscreteModel, outer: &DiscreteModel) -> Option<Restrictions> {
    let mut restrictions = Vec::new();
    let mut differs = |differs: bool, is_allowed: bool, text: String| {
        (!differs || is_allowed).then(|| restrictions.extend(differs.then_some(text)))
    };
    differs(
        inner.ma_rank != outer.ma_rank,
        inner.ma_rank < outer.ma_rank,
        format!("theta has rank {}", inner.ma_rank),
    )?;
    // Whether errors persist is a matter of the method.
    let is_diagonal = |model: &DiscreteModel| model.errors.is_diagonal();
    differs((inner.errors == Errors::Exact) != (outer.errors == Errors::Exact), false, String::new())?;
    differs(is_diagonal(inner) != is_diagonal(outer), is_diagonal(outer), "the errors share one variance".into())?;
    differs(
        inner.loadings != outer.loadings,
        outer.loadings == Loadings::Free,
        "the loadings are free of arbitrage".into(),
    )?;
    let merges = inner.multiplicities() != outer.multiplicities() || inner.roots != outer.roots;
    let is_more_general = inner.roots != Roots::Complex
        && (outer.multiplicities().iter().all(|&times| times == 1) || outer.multiplicities() == inner.multiplicities());
    differs(merges, is_more_general, "some roots are equal".into())?;
    let rest = DiscreteModel {
        ma_rank: outer.ma_rank,
        errors: outer.errors,
        loadings: outer.loadings,
        roots: outer.roots,
        blocks: outer.blocks.clone(),
        ..inner.clone()
    };
    (rest == *outer).then_some((
        restrictions,
        merges,
        inner.ma_rank + 1 < outer.ma_rank || (inner.ma_rank < outer.ma_rank && outer.ma_rank < outer.factors),
    ))
}

impl Fit {
    /// What this fit's errors and held parameters restrict in those of `general`.
    fn restrictions_of_method(&self, general: &Fit) -> Result<Restrictions> {
        let (own, theirs) = (&self.method, &general.method);
        if own.shrink + theirs.shrink > 0.0 {
            refuse!(
                "a fit with shrinkage is no maximum of the likelihood, so the test does not apply. Fit both without --shrink."
            );
        }
        if own.unit_root != theirs.unit_root {
            refuse!(
                "a fit with a unit root conditions on the first date, so the likelihoods do not compare. Give --unit-root to both or to neither."
            );
        }
        let bound = match (&own.lower_bound, &theirs.lower_bound) {
            (Some(LowerBound::Fixed(value)), Some(LowerBound::Estimated)) => Some(format!("lower_bound = {value}")),
            (own, theirs) if own == theirs => None,
            _ => refuse!(
                "the two fits have different lower bounds, so neither nests the other. Compare their information criteria."
            ),
        };
        if theirs.without_liquidity && !own.without_liquidity {
            refuse!(
                "only the fit with fewer parameters has a state of liquidity, so neither nests the other. Compare their information criteria."
            );
        }
        if own.survey_errors != theirs.survey_errors && !theirs.survey_errors.is_empty() {
            refuse!("the fit with more parameters holds other --survey-errors, so it does not nest the other.");
        }
        if (own.bound_filter, own.quotation(), own.bond_prices)
            != (theirs.bound_filter, theirs.quotation(), theirs.bond_prices)
        {
            refuse!(
                "the two likelihoods come from different filters or kinds of rate. Give both the same --bound-filter, --quote and --observable."
            );
        }
        // A value that the general fit holds must stand in the other too, under whatever pattern.
        let is_shared = |held: &(String, f64)| {
            own.held.contains(held)
                || self.estimates.iter().chain(&self.implied).any(|e| (&e.name, e.value) == (&held.0, held.1))
        };
        let shapes = |fit: &Fit| fit.persistent_errors.as_ref().map(|errors| errors.shapes.len());
        let [inner, outer] = [own, theirs].map(|method| method.errors.unwrap_or(Errors::Common));
        let has_errors =
            (!inner.is_diagonal() || outer.is_diagonal()) && (!inner.persist() || shapes(self) == shapes(general));
        if !(has_errors && theirs.held.iter().all(is_shared) && (own.short_memory || !theirs.short_memory)) {
            refuse!(
                "the fit with more parameters has other errors or a restriction that the other lacks, so it does not nest it. Compare their information criteria."
            );
        }
        let held =
            own.held.iter().filter(|held| !theirs.held.contains(held)).map(|(name, value)| format!("{name} = {value}"));
        let is_new = outer.persist() && !inner.persist();
        let is_pooled = outer.is_diagonal() && !inner.is_diagonal() && self.settings.discrete.is_none();
        let errors = [is_new.then_some("persistent"), is_pooled.then_some("diagonal")].into_iter().flatten();
        let errors = errors.map(|kind| format!("the errors are not {kind}"));
        let liquidity =
            (own.without_liquidity != theirs.without_liquidity).then(|| "there is no liquidity".to_string());
        let is_new = is_new || liquidity.is_some();
        Ok((
            held.chain(errors).chain(bound).chain(liquidity).collect(),
            is_new || own.short_memory != theirs.short_memory,
            is_new,
        ))
    }

    fn restrictions_of(&self, general: &Fit) -> Result<Restrictions> {
        let (method, model) = (self.restrictions_of_method(general)?, self.restrictions_of_model(general)?);
        Ok(([model.0, method.0].concat(), model.1 || method.1, model.2 || method.2))
    }

    fn restrictions_of_model(&self, general: &Fit) -> Result<Restrictions> {
        let Some(((inner, point), (outer, other))) = self.point().zip(general.point()) else {
            let found = self
                .settings
                .discrete
                .as_ref()
                .zip(general.settings.discrete.as_ref())
                .and_then(|(inner, outer)| discrete_restrictions(inner, outer));
            let Some(found) = found else {
                refuse!(
                    "{} is not a restriction of {} with the same likelihood. Compare information criteria in a study.",
                    self.model,
                    general.model
                )
            };
            return Ok(found);
        };
        if inner.model.file == outer.model.file && point.lambda2.ncols() == other.lambda2.ncols() {
            return Ok((Vec::new(), false, false));
        }
        let nesting = inner.model.nest_in(&outer.model)?;
        let Some(certificate) =
            nesting.certificate.filter(|_| point.unspanned.drift.len() <= other.unspanned.drift.len())
        else {
            let verdict = if nesting.verdict == Verdict::Undecided { "is not proven to be" } else { "is not" };
            refuse!(
                "{} {verdict} nested in {}: {}. Compare their information criteria.",
                self.model,
                general.model,
                nesting.reason
            );
        };
        let roots =
            crate::algebra::Expr::symbols_of(outer.model.factors.iter().flat_map(|factor| factor.coefficients()));
        let is_on_boundary =
            !roots.is_empty() && inner.has_zero_root && !outer.has_zero_root && general.settings.bounds.min_root == 0.0;
        let is_smaller = point.lambda2.ncols() < other.lambda2.ncols() || inner.factors < outer.factors;
        Ok((
            certificate.restrictions,
            is_on_boundary || inner.factors < outer.factors,
            is_smaller || !certificate.free.is_empty(),
        ))
    }

    /// Tests the fit with fewer parameters against the other. The nesting must be proven, and the data the same.
    pub fn likelihood_ratio(&self, other: &Fit) -> Result<LikelihoodRatio> {
        let (Some(own), Some(theirs)) = (&self.criteria, &other.criteria) else {
            refuse!("a test needs two estimated fits, and one of these files has no criteria. An acm fit has none.")
        };
        let (restricted, general) = if own.parameters <= theirs.parameters { (self, other) } else { (other, self) };
        let is_exact = |fit: &Fit| matches!(&fit.parameters, Parameters::Hjm(parameters) if !parameters.exact_portfolios.is_empty());
        if self.sample.as_ref().map(|sample| &sample.checksum) != other.sample.as_ref().map(|sample| &sample.checksum)
            || is_exact(self) != is_exact(other)
        {
            refuse!(
                "the two fits are of different data or estimators, so their likelihoods do not compare. Fit both with the same file and flags."
            );
        }
        let ((restrictions, is_on_boundary, is_unidentified), degrees_of_freedom) =
            (restricted.restrictions_of(general)?, own.parameters.abs_diff(theirs.parameters));
        let Ok(distribution) = ChiSquared::new(degrees_of_freedom as f64) else {
            refuse!("the two models have as many parameters, so there is no restriction to test")
        };
        let statistic = 2.0 * (general.log_likelihood - restricted.log_likelihood);
        let is_bounded = |fit: &Fit| fit.warnings.iter().any(|warning| warning.kind == WarningKind::Bound);
        let doubts = [
            (
                is_on_boundary,
                WarningKind::Bound,
                "the restriction lies on a boundary of the general model, so the statistic is not chi-squared and the p-value is too large.",
            ),
            (
                is_unidentified,
                WarningKind::Identification,
                "the restriction leaves parameters of the general model unidentified, so the statistic is not chi-squared and the p-value may be too small. Simulate from the restricted fit to find its distribution.",
            ),
            (
                !is_on_boundary && (is_bounded(self) || is_bounded(other)),
                WarningKind::Bound,
                "one of the fits is on a bound, so the chi-squared distribution is only a guide.",
            ),
            (
                statistic < -0.02,
                WarningKind::Maxima,
                "the general model scores below the restricted one, so its search missed its maximum or its bounds exclude the other. Fit it again with more --starts.",
            ),
        ];
        // The test has warnings of its own about bounds, and makes no forecast.
        let unrelated = [WarningKind::Bound, WarningKind::Persistence, WarningKind::Forecast];
        let inherited = [self, other].into_iter().flat_map(|fit| {
            fit.warnings
                .iter()
                .filter(|warning| !unrelated.contains(&warning.kind))
                .map(|warning| warning.about(&fit.model))
        });
        Ok(LikelihoodRatio {
            restricted: restricted.model.clone(),
            general: general.model.clone(),
            restrictions,
            statistic,
            degrees_of_freedom,
            p_value: distribution.sf(statistic.max(0.0)),
            warnings: doubts
                .into_iter()
                .filter(|doubt| doubt.0)
                .map(|(_, kind, message)| Warning::new(kind, message))
                .chain(inherited)
                .collect(),
        })
    }
}
