//! The multistart of an estimation on frozen weights, and then its best ends on exact prices.

use std::f64::consts::TAU;

use super::family::{Family, SPREAD};
use super::market::Market;
use super::misfit::Misfit;
use super::{CalibratedParameters, Calibration, CalibrationOptions, Minimum, identification};
use crate::Monitor;

use crate::data::Tenor;
use crate::error::{Error, Result, Warning, WarningKind, refuse};
use crate::model::hjm::{Canonical, Hjm};
use crate::numeric::{Var, eigenvalues, generator};
use crate::parallel;
use crate::realization::Model;
use crate::search::{LocalSearch, Multistart, ObjectiveFunction, TUNING};
use crate::sorting::Sort;

/// A round has this many starts for each state. Rounds go on until so many agree, and each start is the best of a few.
const STARTS_A_STATE: usize = 4;
const AGREEING: usize = 4;
const MOST_ROUNDS: usize = 5;
const DRAWS: usize = 3;

/// Frozen weights err by less than this share of a volatility. A minimum that is further from the best stays so.
const FROZEN_ERROR: f64 = 0.005;

const MOST_MINIMA: usize = 8;
/// So many minima of a canonical model are starts of a typed one.
const MATCHED: usize = 3;
/// A cycle of the volatility lasts at least this many periods between payments. At two, its sine would vanish on all of them.
const PAYMENTS_A_CYCLE: f64 = 4.0;

/// The distinct minima by frozen weights, each with its starts, and the number of all starts.
type Minima = (Vec<(LocalSearch, usize)>, usize);

/// The canonical models of a typed one with their minima. A model that is a small part of them, and has no coordinates
/// that could mislead a search, does without.
fn canonical_minima(family: &Family, options: &CalibrationOptions) -> Vec<(Canonical, Minima)> {
    let all = family.hjm.blocks.is_none().then(|| family.hjm.canonical_models().ok()).flatten().unwrap_or_default();
    let is_of_use = |own: &Canonical| own.is_filled || family.hjm.has_spare() || family.hjm.has_correlations();
    let searched = |own: Canonical| {
        let general = Family { hjm: &own.hjm, ..*family };
        let found = minima(&general, options, &canonical_minima(&general, options))?;
        Some((own, found))
    };
    all.into_iter().filter(is_of_use).filter_map(searched).collect()
}

fn start(family: &Family, seed: u64, stream: usize) -> Option<Vec<f64>> {
    let generator = &mut generator(seed, stream as u64);
    let draw = |_| family.random_point(generator).and_then(|point| Some((family.starting_value(&point)?, point)));
    (0..100)
        .take_while(|_| family.monitor.check().is_ok())
        .filter_map(draw)
        .take(DRAWS)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|best| best.1)
}

fn parameters(family: &Family, search: &LocalSearch) -> Option<CalibratedParameters> {
    CalibratedParameters::of(family.hjm, &family.model(&Var::vector(&search.point))?.0)
}

fn minima(family: &Family, options: &CalibrationOptions, canonical: &[(Canonical, Minima)]) -> Option<Minima> {
    let (mut search, count) = (Multistart::new(family), options.starts.unwrap_or(STARTS_A_STATE * family.hjm.states()));
    let mut starts = Vec::from_iter(family.hjm.given_shape().filter(|_| family.hjm.blocks.is_none()));
    let (given, mut is_equal) = (starts.len(), !canonical.is_empty());
    for (own, (found, _)) in canonical {
        let general = Family { hjm: &own.hjm, ..*family };
        for (k, (search, _)) in found.iter().take(MATCHED).enumerate() {
            let best = general
                .model(&Var::vector(&search.point))
                .and_then(|model| own.matches(family.hjm, &model.0, options.seed).into_iter().next());
            is_equal &= k > 0 || (own.is_filled && best.as_ref().is_some_and(|best| best.is_exact()));
            starts.extend(best.map(|best| best.shape));
        }
    }
    // A model that is its canonical ones has had its random starts there.
    let is_equal = is_equal
        && canonical.iter().any(|own| {
            own.0.hjm.model.parameters.len() == family.hjm.identified
                && own.0.hjm.may_oscillate() == family.hjm.may_oscillate()
        });
    let count = if is_equal { 0 } else { count };
    for round in 0..MOST_ROUNDS {
        starts.extend(parallel::filter_map(count, &|k| start(family, options.seed, round * count + k)));

        search.round(std::mem::take(&mut starts));
        let near = search.searches.iter().take_while(|own| own.merit > search.searches[0].merit - TUNING.same_maximum);
        if is_equal || options.starts.is_some() || near.count() >= AGREEING {
            break;
        }
    }
    // Where a typed model's roots can change places, the increasing order stands for both, unless it is a limit.
    let is_sound = |own: &CalibratedParameters| family.hjm.runaway(&own.named).is_empty();
    let is_ordered =
        |own: &&LocalSearch| parameters(family, own).is_some_and(|own| own.k.is_sorted() && is_sound(&own));
    let near = search.searches.iter().take_while(|own| own.merit > search.searches[0].merit - TUNING.same_maximum);
    let near = Vec::from_iter(near.filter(|own| own.converged));
    let sound = || near.iter().copied().find(|own| parameters(family, own).is_some_and(|own| is_sound(&own)));
    let ordered = near.iter().copied().find(is_ordered).or_else(sound).cloned();
    let mut outcome = search.finish(&[])?;
    if let Some(mut own) = ordered.filter(|_| !is_ordered(&&outcome.best)) {
        own.conclude(family, TUNING.final_evaluations * own.point.len());
        outcome.maxima[0].0 = if own.merit > outcome.best.merit - 10.0 * TUNING.tolerance { own } else { outcome.best };
    }
    outcome.maxima.truncate(MOST_MINIMA);
    let least = outcome.maxima[0].0.merit - 1.0;
    for (own, reached) in &mut outcome.maxima {
        let plainest = (own.merit > least).then(|| family.hjm.plainest(&own.point)).flatten();
        plainest.and_then(|point| own.moved(family, point)).into_iter().for_each(|moved| *own = moved);
        let alike = canonical
            .iter()
            .flat_map(|own| &own.1.0)
            .filter(|other| (other.0.merit - own.merit).abs() < TUNING.same_maximum);
        *reached = if is_equal { alike.map(|other| other.1).sum::<usize>().max(*reached) } else { *reached };
    }
    let count = if is_equal { given + canonical.iter().map(|own| own.1.1).sum::<usize>() } else { outcome.starts };
    Some((outcome.maxima, count))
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
    let (held, gap) = (
        family.hjm.held_values(&family.hjm.values_of(&parameters.named)),
        (calibration.weighted_rmse() - family.rmse(best.value)).abs(),
    );
    let is_merged =
        |(i, a): (usize, &f64)| parameters.k[..i].iter().any(|b| (a - b).abs() < 3.0 * bounds.min_gap + 0.02 * a.abs());
    let roots_of_a = family.model(&Var::vector(&best.point)).and_then(|own| eigenvalues(&own.0.a)).unwrap_or_default();
    let remedy = if family.hjm.blocks.is_some() { "--min-gap" } else { "--min-root, or hold a root with --set" };
    let all = [
        (roots_of_a.iter().any(|root| root.im > 0.995 * family.most_frequency), WarningKind::Bound, format!("the volatility has a cycle of {}, the shortest that the payment dates can show. It may be spurious: compare a model with real roots.", Tenor::from_years(TAU / family.most_frequency))),
        (!best.converged, WarningKind::Convergence, "the search ended on a ridge: the prices are usable, but single parameters are not. Try a smaller model.".into()),
        (*starts > 1 && minima[0].starts < 2, WarningKind::Maxima, format!("only one of {starts} starts reached this minimum, so a lower one may exist. Try more --starts or another --seed.")),
        (roots().any(|&root| root < bounds.min_root + 1e-4), WarningKind::Bound, format!("a root is at its lower bound of {}. --min-root moves it.", bounds.min_root)),
        (roots().any(|&root| root > 0.995 * bounds.max_root), WarningKind::Bound, format!("a root is at its upper bound of {}. --max-root moves it.", bounds.max_root)),
        (parameters.frequencies.is_empty() && parameters.k.iter().enumerate().any(is_merged), WarningKind::Bound, "two roots merge, and their volatilities cancel. A model that repeats the root fits as well.".into()),
        (!held.is_empty(), WarningKind::Identification, format!("the model does not identify all its parameters. The calibration sets {held}.")),
        (!calibration.unidentified.is_empty(), WarningKind::Identification, "the quotes leave some combinations of the parameters open. Prices of other options may depend on those: use a smaller model, --set or more quotes.".into()),
        (gap > 1e-6, WarningKind::Precision, format!("the parameters cancel to more digits than a number holds, which costs {:.2} basis points. Raise {remedy}.", 1e4 * gap)),
    ];
    let all = all.into_iter().filter(|own| own.0).map(|(_, kind, message): (_, _, String)| Warning::new(kind, message));
    all.chain(family.hjm.at_a_limit(&parameters.named)).collect()
}

/// To within a factor of about three.
fn expected_evaluations(hjm: &Hjm, options: &CalibrationOptions) -> u64 {
    let usual = STARTS_A_STATE * hjm.states();
    (400 * hjm.states().pow(2) * options.starts.unwrap_or(usual) / usual) as u64
}

pub(super) fn calibrate(
    options: &CalibrationOptions,
    model: &Model,
    market: Market,
    monitor: &Monitor,
) -> Result<Calibration> {
    let (hjm, misfit) = (Hjm::new(model)?, Misfit::new(&market.quotes, &market.setting, &SPREAD)?);
    options.bounds.check(hjm.states())?;
    let period = market.quotes.iter().map(|own| own.period).fold(f64::INFINITY, f64::min);
    let most_frequency = TAU / (PAYMENTS_A_CYCLE * period);
    let mut cycles = hjm.root_blocks().iter().filter_map(|own| own.mode.frequency.approximation());
    if let Some(frequency) = cycles.find(|own| own.abs() > most_frequency * (1.0 + 1e-9) && hjm.identified > 0) {
        let [cycle, period] = [TAU / frequency.abs(), period].map(Tenor::from_years);
        refuse!(
            "the volatility has a cycle of {cycle}, which payments every {period} cannot show. Make it at least four periods long, or give quotes with a shorter --period."
        );
    }
    if hjm.identified == 0 {
        let values = hjm.values(&Var::vector(&hjm.given_shape().unwrap_or_default()));
        let point = hjm
            .regular
            .call(&values)
            .map(|[a, c0, _, b]| crate::model::hjm::Point::without_prices_of_risk(values, a, c0, b));
        let parameters = point.and_then(|point| CalibratedParameters::of(&hjm, &point));
        return Calibration::new(hjm, parameters.ok_or_else(|| crate::model::overflow("the model"))?, market);
    }
    let monitor = &monitor.search("the search", expected_evaluations(&hjm, options));
    let frozen =
        Family { hjm: &hjm, misfit: &misfit, bounds: &options.bounds, monitor, most_frequency, is_exact: false };
    let (exact, failure) = (Family { is_exact: true, ..frozen }, || {
        let problem = "no start gave finite prices within the bounds. Check --set, or widen --min-root and --max-root.";
        monitor.check().err().unwrap_or_else(|| Error::Numerical(problem.into()))
    });
    let canonical = canonical_minima(&frozen, options);
    let (found, starts) = minima(&frozen, options, &canonical).ok_or_else(failure)?;
    let gaps = canonical
        .iter()
        .filter(|own| own.0.is_filled)
        .map(|(own, (best, _))| (frozen.rmse(found[0].0.value) - frozen.rmse(best[0].0.value), own));
    let widest = gaps.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|own| own.0 > 1e-6);
    let shortfall = widest
        .map(|(gap, own)| own.shortfall(&hjm, &format!("an error that is lower by {:.2} basis points", 1e4 * gap)));
    let most =
        frozen.rmse(found[0].0.value) + FROZEN_ERROR * market.quotes.iter().map(|own| own.market).fold(0.0, f64::max);
    let finished = |own: &LocalSearch| exactly(&exact, own, frozen.rmse(own.value) < most);
    let mut found: Vec<_> =
        parallel::filter_map(found.len(), &|k| Some((finished(&found[k].0)?, &found[k].0, found[k].1)));
    found.sort_with(&|a, b| b.0.merit.total_cmp(&a.0.merit));
    let (best, near, _) = found.first().filter(|_| monitor.check().is_ok()).ok_or_else(failure)?;
    let minimum = |(own, _, starts): &(LocalSearch, _, usize)| {
        Some(Minimum { rmse: exact.rmse(own.value), starts: (*starts).max(1), k: parameters(&exact, own)?.k })
    };
    let mut calibration = Calibration::new(Hjm::new(model)?, parameters(&exact, best).ok_or_else(failure)?, market)?;
    (calibration.minima, calibration.starts) = (found.iter().filter_map(minimum).collect(), starts);
    calibration.unidentified = identification::directions(&frozen, near).unwrap_or_default();
    let doubts = doubts(&exact, best, &calibration);
    calibration.warnings.extend(shortfall.into_iter().chain(doubts));
    Ok(calibration)
}
