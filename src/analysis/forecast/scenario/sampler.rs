//! Paths of the state that meet conditions on bounded rates exactly, by sequential Monte Carlo.
//!
//! Each path steps from date to date. On a date with conditions, its draw is moved along the directions in which they
//! vary until it meets them, and is weighted by the density of that move. A Gaussian look at the later conditions guides
//! each step, and the weights take that guide out again. So it changes how many paths count, and not the answer.

use rand::RngExt;

use super::conditioning::{Conditioned, Given};
use crate::Monitor;
use crate::analysis::forecast::lift_off::{Started, mirrored};
use crate::error::{Error, Result};
use crate::filter::{Affine, Jet, Rates};
use crate::numeric::{
    Factor, Mat, Products, add_product, block, column, eye, generator, inverse, padded, row_products, square_root,
    symmetric, symmetric_eigen,
};

/// The conditions of one date, as functions of the state and then of the independent errors.
struct Day {
    rates: Rates,
    values: Mat,
    /// Their tangent on the likeliest path.
    tangent: Affine,
    /// The variances that the guide adds to them, the more the less linear they are.
    slack: Mat,
}

/// Equally likely paths.
pub(super) struct Sampled {
    /// For each step that is kept, the state and then the errors of the rates that have conditions. One column a path.
    pub states: Vec<Option<Mat>>,
    pub started: Option<Started>,
    /// The least effective number of paths on any date.
    pub effective: f64,
}

/// The shadow rate less its bound, and the years between the dates on which that is seen.
pub(super) struct Watch {
    pub gap: Affine,
    pub step: f64,
}

fn lost() -> Error {
    Error::Impossible(
        "no path was found that meets these conditions. Give fewer, move them further from the lower bound, or give `--intervals calibrated`.".into(),
    )
}

impl Day {
    fn new(path: &Conditioned, place: usize, shift: f64) -> Option<Day> {
        let (step, width) = (&path.steps[place], path.steps[place].mean.len() + path.errors.nrows());
        let own = Vec::from_iter(path.of_step[place].iter().map(|&c| &path.given[c]));
        let with_error = |own: &&Given| {
            let Rates { linear, terms } = own.rate.widened(width);
            let matrix = &*linear.matrix + padded(&own.weights, (0, step.mean.len()), (1, width));
            Rates { linear: Affine { matrix: matrix.into(), ..linear }, terms }
        };
        let rates = own.iter().map(with_error).reduce(|all, next| all.above(&next))?;
        let (point, covariance) =
            (padded(&path.mean(place), (0, 0), (width, 1)), padded(&step.covariance, (0, 0), (width, width)));
        let tangent = rates.linearised(&point, shift);
        let [bounded, shadow] = [&tangent, &rates.without_options().linearised(&point, shift)]
            .map(|own| own.matrix.sandwich(&covariance).diagonal());
        let slack = column(
            (0..own.len())
                .map(|c| (bounded[c] + 1e-14) * (1.0 - (bounded[c] / shadow[c].max(1e-30)).sqrt()).abs().max(1e-6)),
        );
        Some(Day {
            rates,
            values: column(own.iter().map(|own| own.value)),
            tangent,
            slack: Mat::from_diagonal(&slack.column(0)),
        })
    }

    /// Moves each of `draws` onto the conditions, and returns the log of its weight. They have these `means` and this
    /// `covariance`.
    fn meet(&self, draws: &mut Mat, means: &Mat, covariance: &Mat, shift: f64) -> Option<Vec<f64>> {
        let (slopes, spread) = (&*self.tangent.matrix, symmetric(self.tangent.matrix.sandwich(covariance)));
        let (guide, sizes) = (inverse(&(&spread + &self.slack))?.0, spread.diagonal().map(|own| own.max(1e-30).sqrt()));
        // Conditions that follow from the others have no direction of their own.
        let (values, vectors) = symmetric_eigen(&spread.map_with_location(|i, j, own| own / sizes[i] / sizes[j]))?;
        let rank = values.iter().take_while(|&&own| own > 1e-10).count();
        let whitener = Mat::from_fn(rank, sizes.len(), |k, c| vectors[(c, k)] / sizes[c] / values[k].sqrt());
        let (along, directions) = (whitener.times(slopes), covariance.times_t(&whitener.times(slopes)));
        let gaps = self
            .tangent
            .matrix
            .times(means)
            .map_with_location(|c, _, own| self.values[c] - self.tangent.constant[c] - own);
        let (lengths, guided) = (whitener.times(&gaps), row_products(&gaps.t_times(&guide), &gaps.t()));
        *draws -= directions.times(&along.times(&(&*draws - means)));
        let (width, count, mut jet) = (draws.nrows(), self.values.len(), Jet::new(&self.rates));
        let mut weights = vec![f64::NEG_INFINITY; draws.ncols()];
        for (k, point) in draws.as_mut_slice().chunks_exact_mut(width).enumerate() {
            let mut step = block(&lengths, 0..rank, k..k + 1);
            let mut length = step.clone();
            for _ in 0..60 {
                add_product(point, width, (directions.as_slice(), width), Factor::of(step.as_slice(), 0, 1));
                jet.move_to(point, shift);
                let slopes = block(&jet.matrix, 0..count, 1..width + 1).times(&directions);
                let Some((back, log_determinant)) = inverse(&whitener.times(&slopes)) else { break };
                let miss = column(self.values.iter().zip(jet.matrix.as_slice()).map(|(wanted, found)| wanted - found));
                if miss.amax() < 1e-9 {
                    weights[k] = 0.5 * (guided[k] - length.norm_squared()) - log_determinant;
                    break;
                }
                step = back.times(&whitener.times(&miss));
                step *= (3.0 / step.amax()).min(1.0);
                length += &step;
            }
        }
        Some(weights)
    }
}

/// For each step, the precision and the weighted mean of the guide: what the later conditions say of its state's
/// distance from its mean.
fn guides(path: &Conditioned, days: &[Option<Day>]) -> Option<Vec<(Mat, Mat)>> {
    let (n, m) = (path.steps[0].mean.len(), path.errors.nrows());
    let (mut all, mut precision, mut pull) = (Vec::new(), Mat::zeros(n, n), Mat::zeros(n, 1));
    for (step, day) in path.steps.iter().zip(days).rev() {
        all.push((precision.clone(), pull.clone()));
        if let Some(day) = day {
            let [slopes, weights] =
                [0..n, n..n + m].map(|columns| block(&day.tangent.matrix, 0..day.values.len(), columns));
            let weighted = slopes.t_times(&inverse(&(weights.sandwich(path.errors) + &day.slack))?.0);
            precision += weighted.times(&slopes);
            pull += weighted.times(&(&day.values - day.tangent.at(&padded(&step.mean, (0, 0), (n + m, 1)))));
        }
        let back = step.transition.t_times(&inverse(&(eye(n) + precision.times(&step.shocks)))?.0);
        (precision, pull) = (symmetric(back.times(&precision).times(&step.transition)), back.times(&pull));
    }
    all.reverse();
    Some(all)
}

/// Which path each new one copies, and the effective number of those. `start` is uniform on the unit interval.
fn resampled(weights: &[f64], start: f64) -> Option<(Vec<usize>, f64)> {
    let top = weights.iter().copied().filter(|own| own.is_finite()).reduce(f64::max)?;
    let weights = Vec::from_iter(weights.iter().map(|own| if own.is_finite() { (own - top).exp() } else { 0.0 }));
    let sums = Vec::from_iter(weights.iter().scan(0.0, |sum, own| {
        *sum += own;
        Some(*sum)
    }));
    let (count, total) = (weights.len(), sums[weights.len() - 1]);
    let parent =
        |k: usize| sums.partition_point(|&sum| sum <= (k as f64 + start) / count as f64 * total).min(count - 1);
    Some(((0..count).map(parent).collect(), total * total / weights.iter().map(|own| own * own).sum::<f64>()))
}

/// An even `count` of paths through all steps, of which those that are `kept` stay.
pub(super) fn sample(
    path: &Conditioned,
    kept: &[usize],
    shift: f64,
    (count, stream): (usize, u64),
    watch: Option<&Watch>,
    monitor: &Monitor,
) -> Result<Sampled> {
    let (n, m, generator) = (path.steps[0].mean.len(), path.errors.nrows(), &mut generator(1, stream));
    let days = Vec::from_iter((0..path.steps.len()).map(|place| Day::new(path, place, shift)));
    let (mut states, mut distances) = (vec![None::<Mat>; days.len()], Mat::zeros(n, count));
    let (mut started, mut effective) =
        (Started { states: Mat::zeros(0, count), lifted: vec![None; count], steps: 0 }, count as f64);
    let stage = monitor.stage("the paths of the scenario", path.given.len() as u64);
    for (place, (step, (precision, pull))) in path.steps.iter().zip(guides(path, &days).ok_or_else(lost)?).enumerate() {
        stage.advance(path.of_step[place].len() as u64)?;
        let (kept_share, _) = inverse(&(eye(n) + step.shocks.times(&precision))).ok_or_else(lost)?;
        let (centre, moved) = (
            kept_share.times(&step.shocks.times(&pull)) + &step.mean,
            kept_share.times(&step.transition).times(&distances),
        );
        let means = Mat::from_fn(n + m, count, |i, k| if i < n { centre[i] + moved[(i, k)] } else { 0.0 });
        // Through the root of the shocks, a state that has none gets none from rounding.
        let shocks = square_root(&step.shocks).ok_or_else(lost)?;
        let (inner, _) = inverse(&(eye(shocks.ncols()) + shocks.t().sandwich(&precision))).ok_or_else(lost)?;
        let mut covariance = padded(&symmetric(shocks.sandwich(&inner)), (0, 0), (n + m, n + m));
        if let Some(day) = &days[place] {
            let is_given = |j: usize| day.tangent.matrix.column(n + j).iter().any(|&own| own != 0.0);
            covariance += padded(
                &path.errors.map_with_location(|i, j, own| own * f64::from(is_given(i) && is_given(j))),
                (n, n),
                (n + m, n + m),
            );
        }
        let root = square_root(&covariance).ok_or_else(lost)?;
        let mut draws = mirrored(generator, &root, count) + &means;
        if let Some(day) = &days[place] {
            let weights = day.meet(&mut draws, &means, &covariance, shift);
            let (parents, own) = weights.and_then(|own| resampled(&own, generator.random())).ok_or_else(lost)?;
            for all in states.iter_mut().flatten().chain([&mut draws, &mut started.states]) {
                *all = Mat::from_fn(all.nrows(), count, |i, k| all[(i, parents[k])]);
            }
            (started.lifted, effective) = (parents.iter().map(|&k| started.lifted[k]).collect(), effective.min(own));
        }
        distances = Mat::from_fn(n, count, |i, k| draws[(i, k)] - step.mean[i]);
        if let Some(watch) = watch.filter(|own| (own.step * (started.steps + 1) as f64 - step.horizon).abs() < 1e-6) {
            (started.states, started.steps) = (block(&draws, 0..watch.gap.matrix.ncols(), 0..count), started.steps + 1);
            for (own, &gap) in started.lifted.iter_mut().zip(watch.gap.matrix.times(&started.states).as_slice()) {
                *own = own.or((gap + watch.gap.constant[0] > 0.0).then_some(started.steps));
            }
        }
        states[place] = kept.contains(&place).then_some(draws);
    }
    Ok(Sampled { states, started: watch.map(|_| started), effective })
}
