//! The multistart of an estimation on frozen weights, and then its best ends on exact prices.

use rayon::prelude::*;

use super::family::{Family, SPREAD};
use super::market::Market;
use super::misfit::Misfit;
use super::{CalibratedParameters, Calibration, CalibrationOptions, Minimum, identification};
use crate::Monitor;
use crate::analysis::ZeroCurve;
use crate::error::{Error, Result, Warning, WarningKind};
use crate::model::hjm::Hjm;
use crate::numeric::{Var, generator};
use crate::realization::Model;
use crate::search::{LocalSearch, Multistart, ObjectiveFunction, TUNING};

/// A round has this many starts for each state. Rounds go on until so many agree, and each start is the best of a few.
const STARTS_A_STATE: usize = 4;
const AGREEING: usize = 4;
const MOST_ROUNDS: usize = 5;
const DRAWS: usize = 3;

/// Frozen weights err by less than this share of a volatility. A minimum that is further from the best stays so.
const FROZEN_ERROR: f64 = 0.005;

const MOST_MINIMA: usize = 8;

fn start(family: &Family, seed: u64, stream: usize) -> Option<Vec<f64>> {
    let generator = &mut generator(seed, stream as u64);
    let draw = |_| family.random_point(generator).and_then(|point| Some((family.starting_value(&point)?, point)));
    (0..100).filter_map(draw).take(DRAWS).max_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
}

fn parameters(family: &Family, search: &LocalSearch) -> Option<CalibratedParameters> {
    CalibratedParameters::of(family.hjm, &family.model(&Var::vector(&search.point))?.0)
}

/// The distinct minima by frozen weights, each with its starts, and the number of all starts.
fn minima(family: &Family, options: &CalibrationOptions) -> Option<(Vec<(LocalSearch, usize)>, usize)> {
    let (mut search, count) = (Multistart::new(family), options.starts.unwrap_or(STARTS_A_STATE * family.hjm.states()));
    let mut starts = Vec::from_iter(family.hjm.given_values().filter(|_| family.hjm.blocks.is_none()));
    for round in 0..MOST_ROUNDS {
        starts.par_extend(
            (round * count..(round + 1) * count).into_par_iter().filter_map(|k| start(family, options.seed, k)),
        );
        family.monitor.report(&format!("{} starts", search.searches.len() + starts.len()));
        search.round(std::mem::take(&mut starts));
        let near = search.searches.iter().take_while(|own| own.merit > search.searches[0].merit - TUNING.same_maximum);
        if options.starts.is_some() || near.count() >= AGREEING {
            break;
        }
    }
    // Where a typed model's roots can change places, the increasing order stands for both.
    let is_ordered = |own: &&LocalSearch| parameters(family, own).is_some_and(|own| own.k.is_sorted());
    let near = search.searches.iter().take_while(|own| own.merit > search.searches[0].merit - TUNING.same_maximum);
    let ordered = near.filter(|own| own.converged).find(is_ordered).cloned();
    let mut outcome = search.finish(&[])?;
    if let Some(mut own) = ordered.filter(|_| !is_ordered(&&outcome.best)) {
        own.conclude(family, TUNING.final_evaluations * own.point.len());
        outcome.maxima[0].0 = if own.merit > outcome.best.merit - 10.0 * TUNING.tolerance { own } else { outcome.best };
    }
    outcome.maxima.truncate(MOST_MINIMA);
    Some((outcome.maxima, outcome.starts))
}

/// The search on exact prices. With `goes_on` it continues, with the curvature that it had learned.
fn exactly(exact: &Family, from: &LocalSearch, goes_on: bool) -> Option<LocalSearch> {
    let mut search = LocalSearch::new(exact, from.point.clone())?;
    (search.inverse_hessian, search.multipliers) = (from.inverse_hessian.clone(), from.multipliers.clone());
    if goes_on {
        search.advance(exact, 20 * search.point.len(), TUNING.tolerance, false);
        search.enforce(exact);
    }
    search.converged = from.converged;
    Some(search)
}

fn doubts(family: &Family, best: &LocalSearch, calibration: &Calibration) -> Vec<Warning> {
    let (Calibration { parameters, minima, starts, .. }, bounds) = (calibration, family.bounds);
    let is_free = |root: &&f64| !(family.hjm.has_zero_root && **root == 0.0);
    let roots = || parameters.k.iter().filter(is_free);
    let (held, gap) = (family.hjm.held_values(), (calibration.weighted_rmse() - family.rmse(best.value)).abs());
    let is_merged =
        |(i, a): (usize, &f64)| parameters.k[..i].iter().any(|b| (a - b).abs() < 3.0 * bounds.min_gap + 0.02 * a.abs());
    let all = [
        (!best.converged, WarningKind::Convergence, "the search ended on a ridge: the prices are usable, but single parameters are not. Try a smaller model.".into()),
        (*starts > 1 && minima[0].starts < 2, WarningKind::Maxima, format!("only one of {starts} starts reached this minimum, so a lower one may exist. Try more --starts or another --seed.")),
        (roots().any(|&root| root < bounds.min_root + 1e-4), WarningKind::Bound, format!("a root is at its lower bound of {}. --min-root moves it.", bounds.min_root)),
        (roots().any(|&root| root > 0.995 * bounds.max_root), WarningKind::Bound, format!("a root is at its upper bound of {}. --max-root moves it.", bounds.max_root)),
        (parameters.frequencies.is_empty() && parameters.k.iter().enumerate().any(is_merged), WarningKind::Bound, "two roots merge, and their volatilities cancel. A model that repeats the root fits as well.".into()),
        (!held.is_empty(), WarningKind::Identification, format!("the model does not identify all its parameters. The calibration sets {held}.")),
        (!calibration.unidentified.is_empty(), WarningKind::Identification, "the quotes leave some combinations of the parameters open. Prices of other options may depend on those: use a smaller model, --set or more quotes.".into()),
        (gap > 1e-6, WarningKind::Precision, format!("the parameters cancel to more digits than a number holds, which costs {:.2} basis points. Raise --min-gap.", 1e4 * gap)),
    ];
    all.into_iter().filter(|own| own.0).map(|(_, kind, message): (_, _, String)| Warning::new(kind, message)).collect()
}

pub(super) fn calibrate(
    options: &CalibrationOptions,
    model: &Model,
    market: Market,
    curve: &ZeroCurve,
    monitor: &Monitor,
) -> Result<Calibration> {
    let (hjm, misfit) = (Hjm::new(model)?, Misfit::new(&market.quotes, curve, &SPREAD)?);
    options.bounds.check(hjm.states())?;
    if hjm.held.iter().all(Option::is_some) {
        let values = hjm.with_held(&Var::zeros(0, 1));
        let point = hjm
            .regular
            .call(&values)
            .map(|[a, c0, _, b]| crate::model::hjm::Point::without_prices_of_risk(values, a, c0, b));
        let parameters = point.and_then(|point| CalibratedParameters::of(&hjm, &point));
        return Calibration::new(hjm, parameters.ok_or_else(|| crate::model::overflow("the model"))?, market, curve);
    }
    let frozen = Family { hjm: &hjm, misfit: &misfit, bounds: &options.bounds, monitor, is_exact: false };
    let (exact, failure) = (Family { is_exact: true, ..frozen }, || {
        let problem = "no start gave finite prices within the bounds. Check --set, or widen --min-root and --max-root.";
        monitor.check().err().unwrap_or_else(|| Error::Numerical(problem.into()))
    });
    let (found, starts) = minima(&frozen, options).ok_or_else(failure)?;
    let most =
        frozen.rmse(found[0].0.value) + FROZEN_ERROR * market.quotes.iter().map(|own| own.market).fold(0.0, f64::max);
    let finished = |own: &LocalSearch| exactly(&exact, own, frozen.rmse(own.value) < most);
    let mut found: Vec<_> = found.par_iter().filter_map(|(own, starts)| Some((finished(own)?, own, *starts))).collect();
    found.sort_by(|a, b| b.0.merit.total_cmp(&a.0.merit));
    let (best, near, _) = found.first().filter(|_| monitor.check().is_ok()).ok_or_else(failure)?;
    let minimum = |(own, _, starts): &(LocalSearch, _, usize)| {
        Some(Minimum { rmse: exact.rmse(own.value), starts: (*starts).max(1), k: parameters(&exact, own)?.k })
    };
    let mut calibration =
        Calibration::new(Hjm::new(model)?, parameters(&exact, best).ok_or_else(failure)?, market, curve)?;
    (calibration.minima, calibration.starts) = (found.iter().filter_map(minimum).collect(), starts);
    calibration.unidentified = identification::directions(&frozen, near).unwrap_or_default();
    let doubts = doubts(&exact, best, &calibration);
    calibration.warnings.extend(doubts);
    Ok(calibration)
}
