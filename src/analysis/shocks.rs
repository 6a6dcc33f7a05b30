//! Shocks with names, in an order: each is the innovation of one variable that those before it do not explain.

use super::forecast::target::{combined, maturities_of};
use super::inflation::RealRate;
use super::{Span, Subject};
use crate::error::{Error, Result};
use crate::estimate::Fit;
use crate::model::overflow;
use crate::numeric::{Mat, Products, block, square_root, symmetric_eigen};
use crate::observation::System;

const COMPONENTS: [&str; 3] = ["level", "slope", "curvature"];

/// A variable adds no shock if those before it leave less than this share of its innovation.
const LEAST_SHARE: f64 = 1e-6;

#[derive(Clone)]
enum Variable {
    /// One row of weights on the yields of the fit.
    Portfolio(Mat),
    Other(Subject),
}

/// The variables whose innovations are the shocks, in their order. It serves the fit and each of its draws.
pub(super) struct Ordering(Vec<(String, Variable)>);

impl Fit {
    /// The loadings of the state on the principal components of the innovations to the yields, one column each.
    pub(crate) fn shocks(&self, system: &System) -> Result<Mat> {
        let loadings = system.yields(&self.maturities())?.matrix;
        let rotate = |root: Mat| {
            let impact = loadings.times(&root);
            let rotation = symmetric_eigen(&impact.t_times(&impact))?.1;
            let longest = block(&impact, impact.nrows() - 1..impact.nrows(), 0..impact.ncols()).times(&rotation);
            Some(root.times(&rotation).map_with_location(|_, j, v| v * longest[j].signum()))
        };
        square_root(&system.process.dynamics.covariance)
            .and_then(rotate)
            .ok_or_else(|| overflow("the covariance of the shocks"))
    }

    /// The loadings of some subjects on the state, with one row each. Rates are zero yields, without errors.
    pub(super) fn loadings(&self, system: &System, subjects: &[Subject]) -> Result<Mat> {
        let maturities = [maturities_of(subjects), self.maturities()[..1].to_vec()].concat();
        let maturities = maturities_of(&Vec::from_iter(maturities.into_iter().map(Subject::of_yield)));
        let yields = system.curve.with_short_rate(&maturities, &|positive| system.curve.zero_rates(positive))?;
        Ok(combined(subjects, (&maturities, &yields), self, system)?.linear.matrix.to_mat())
    }
}

/// What is left of a column after the orthonormal `known` ones, at length one.
fn orthogonal(whole: Mat, known: &[Mat]) -> Option<Mat> {
    // A second pass removes what rounding leaves of the first.
    let rest = known.iter().chain(known).fold(whole.clone(), |rest, own| &rest - own * own.dot(&rest));
    (rest.norm() > LEAST_SHARE * whole.norm()).then(|| &rest / rest.norm())
}

impl Ordering {
    /// Those that are `asked` for, each as `variable` or `name=variable`. The principal components and the macro series follow.
    pub fn new(fit: &Fit, system: &System, asked: &[String]) -> Result<Ordering> {
        let impact = system.yields(&fit.maturities())?.matrix.times(&fit.shocks(system)?);
        let component = |k: usize| {
            let name = COMPONENTS.get(k).map_or(format!("component{}", k + 1), |own| own.to_string());
            (name, Variable::Portfolio(block(&impact, 0..impact.nrows(), k..k + 1).t()))
        };
        let count = (0..impact.ncols())
            .take_while(|&k| impact.column(k).norm() > LEAST_SHARE * impact.column(0).norm())
            .count();
        let macros = fit.sample.iter().flat_map(|sample| &sample.macros);
        let of_macros = macros.map(|name| (name.clone(), Variable::Other(Subject::Macro(name.clone()))));
        let liquidity =
            fit.inflation_parameters.iter().flat_map(|own| &own.liquidity).map(|_| {
                ("liquidity".into(), Variable::Other(Subject::Real(RealRate::Liquidity, Span::of_yield(10.0))))
            });
        let usual = Vec::from_iter((0..count).map(component).chain(of_macros).chain(liquidity));
        let refusal = |problem: String| Error::input("--shocks", problem);
        let mut chosen = Ordering(Vec::new());
        for text in asked {
            let (name, variable) =
                text.split_once('=').map_or((text.trim(), text.trim()), |own| (own.0.trim(), own.1.trim()));
            let subject = Subject::parse(variable).resolved(fit);
            let variable = match usual.iter().rfind(|own| own.0.eq_ignore_ascii_case(variable)) {
                Some(own) => own.1.clone(),
                None if subject.macro_place(fit).is_ok() => Variable::Other(subject),
                None => {
                    let known = Vec::from_iter(usual.iter().map(|own| own.0.as_str())).join(", ");
                    return Err(refusal(format!(
                        "this fit has no variable {variable:?}. Choose from {known}, or give a rate such as 3m or 10y-2y."
                    )));
                }
            };
            if name.is_empty() || chosen.0.iter().any(|own| own.0 == name) {
                return Err(refusal(format!(
                    "the name of {text:?} is empty or repeated. Give each shock its own, as in policy=3m."
                )));
            }
            chosen.0.push((name.into(), variable));
            if chosen.directions(fit, system)?.1.len() < chosen.0.len() {
                return Err(refusal(format!(
                    "the shocks before {name} leave it no innovation of its own. This fit has {} shocks, of which {count} move yields at once. Drop it, or put it earlier.",
                    impact.ncols()
                )));
            }
        }
        for (name, variable) in usual {
            let is_taken = chosen.0.iter().any(|own| own.0 == name);
            chosen.0.push((if is_taken { format!("other {name}") } else { name }, variable));
            if chosen.directions(fit, system)?.1.len() < chosen.0.len() {
                chosen.0.pop();
            }
        }
        Ok(chosen)
    }

    /// A root of the covariance of the state, and in its columns the direction of each variable that adds one.
    fn directions(&self, fit: &Fit, system: &System) -> Result<(Mat, Vec<Mat>)> {
        let root =
            square_root(&system.process.dynamics.covariance).ok_or_else(|| overflow("the covariance of the shocks"))?;
        let (yields, mut known) = (system.yields(&fit.maturities())?.matrix, Vec::new());
        for (_, variable) in &self.0 {
            let row = match variable {
                Variable::Portfolio(weights) => weights.times(&yields),
                Variable::Other(subject) => fit.loadings(system, std::slice::from_ref(subject))?,
            };
            known.extend(orthogonal(row.times(&root).t(), &known));
        }
        Ok((root, known))
    }

    /// The name of each shock, and its effect on the state. Any that no variable shows at once come last, each with
    /// the sign that raises the longest yield a year later.
    pub fn shocks(&self, fit: &Fit, system: &System) -> Result<Vec<(String, Mat)>> {
        let (root, mut known) = self.directions(fit, system)?;
        if known.len() < self.0.len() {
            return Err(Error::Numerical(
                "under one set of parameters, a variable has no shock of its own. Give fewer --shocks.".into(),
            ));
        }
        let mut names = Vec::from_iter(self.0.iter().map(|own| own.0.clone()));
        if known.len() < root.ncols() {
            let (own, period) = (fit.maturities(), system.process.period.unwrap_or(1.0));
            let ahead = system.process.over(period * period.recip().ceil())?.matrix;
            let later = system.yields(&own[own.len() - 1..])?.matrix.times(&ahead).times(&root).t();
            let units = (0..root.ncols()).map(|k| Mat::from_fn(root.ncols(), 1, |i, _| f64::from(i == k)));
            for direction in [later].into_iter().chain(units) {
                known.extend(orthogonal(direction, &known).filter(|_| known.len() < root.ncols()));
            }
            names.extend((1..=known.len() - self.0.len()).map(|k| format!("hidden{k}")));
        }
        Ok(names.into_iter().zip(known.iter().map(|own| root.times(own))).collect())
    }
}
