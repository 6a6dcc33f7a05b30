//! A Gaussian path of the state, given some rates and macro series on it.
//!
//! The conditions are on yields as they will be observed, with their errors. With a lower bound or par yields they are not
//! linear in the state, and are taken as linear around the likeliest path that meets them. For a bound, that only guides
//! a sampler.

use crate::data::same_time;
use crate::error::{Result, refuse};
use crate::filter::{Rates, Tangent};
use crate::numeric::{Mat, Products, block, column, symmetric};
use crate::observation::{Origin, System};

/// A condition is taken to follow from the others if they leave it less than this share of its variance.
const REDUNDANT: f64 = 1e-11;

/// One condition under one set of parameters.
pub(super) struct Given<'a> {
    pub label: &'a str,
    pub horizon: f64,
    pub value: f64,
    /// Its function of the state and the persistent errors, and its weights on the independent errors of its date.
    pub rate: Rates,
    pub weights: Mat,
}

/// The state at one horizon, without any condition.
pub(super) struct Step {
    pub horizon: f64,
    /// From the horizon before.
    pub transition: Mat,
    /// The covariance given the state of that horizon. The first step has none before it.
    pub shocks: Mat,
    pub mean: Mat,
    pub covariance: Mat,
}

impl Step {
    /// One for each of the different `times`, in their order.
    pub fn all(system: &System, origin: &Origin, mut times: Vec<f64>) -> Result<Vec<Step>> {
        times.sort_by(f64::total_cmp);
        times.dedup_by(|a, b| same_time(*a, *b));
        let mut steps: Vec<Step> = Vec::new();
        for horizon in times {
            let (before, mean, covariance) = steps
                .last()
                .map_or((0.0, origin.state, origin.covariance), |own| (own.horizon, &own.mean, &own.covariance));
            let step = system.with_errors_over(horizon - before)?;
            let (mean, shocks) = (step.matrix.times(mean) + &*step.drift, &*step.covariance * origin.scale);
            let covariance = step.matrix.sandwich(covariance) + &shocks;
            let shocks = if steps.is_empty() { covariance.clone() } else { shocks };
            steps.push(Step { horizon, transition: step.matrix.to_mat(), shocks, mean, covariance });
        }
        Ok(steps)
    }

    pub fn place(steps: &[Step], horizon: f64) -> usize {
        steps.partition_point(|step| step.horizon < horizon - 1e-6)
    }
}

pub(super) struct Conditioned<'a> {
    pub steps: &'a [Step],
    pub given: &'a [Given<'a>],
    pub errors: &'a Mat,
    /// For each step, the covariance of its state with the conditions.
    cross: Vec<Mat>,
    /// Its columns turn the conditions into independent standard normal variables, which are to equal `surprises`.
    whitener: Mat,
    pub surprises: Mat,
}

/// Gram-Schmidt in the metric of `covariance`. A condition that follows from earlier ones must agree with them.
fn whitener(covariance: &Mat, gaps: &Mat, given: &[Given], is_exact: bool) -> Result<Mat> {
    let (count, mut all) = (given.len(), Mat::zeros(given.len(), 0));
    for (c, own) in given.iter().enumerate() {
        let mut rest = column((0..count).map(|i| f64::from(i == c)));
        for _ in 0..if all.is_empty() { 0 } else { 2 } {
            rest -= all.times(&all.t_times(&covariance.times(&rest)));
        }
        let variance = rest.dot(&covariance.times(&rest));
        if variance > REDUNDANT * covariance[(c, c)].max(1e-12) {
            all.extend([(rest / variance.sqrt()).column(0).into_owned()]);
        } else if rest.dot(gaps).abs() > if is_exact { 1e-8 } else { 1e-5 } {
            let others: Vec<&str> = (0..c).filter(|&i| rest[i].abs() > 1e-4).map(|i| given[i].label).take(8).collect();
            if others.is_empty() {
                refuse!("the model leaves no room for the condition on {}. Drop it, or move it.", own.label);
            }
            refuse!(
                "the condition on {} contradicts those on {}, which already fix it. Drop one, or make them agree.",
                own.label,
                others.join(" and ")
            );
        }
    }
    Ok(all)
}

impl<'a> Conditioned<'a> {
    /// The `steps` hold the horizons of the conditions. `errors` is the covariance of the independent errors.
    pub fn new(steps: &'a [Step], origin: &Origin, given: &'a [Given<'a>], errors: &'a Mat) -> Result<Self> {
        let (whitener, surprises) = (Mat::zeros(0, 0), Mat::zeros(0, 0));
        let mut path = Conditioned { steps, given, errors, cross: Vec::new(), whitener, surprises };
        let mut points: Vec<Mat> = given.iter().map(|own| path.steps[path.place(own.horizon)].mean.clone()).collect();
        // Deep below a bound the rates are flat in the state, so the first round takes them as shadow rates.
        path.condition(&points, None)?;
        if given.iter().all(|own| own.rate.is_linear()) {
            return Ok(path);
        }
        for round in 0..400 {
            // Near a bound, long steps can swing to and fro for ever.
            let (mut change, share) = (0.0f64, if round == 0 { 1.0 } else { (25.0 / f64::from(round)).min(0.5) });
            for (point, own) in points.iter_mut().zip(given) {
                let step = (path.mean(path.place(own.horizon)) - &*point) * share;
                change = change.max(own.rate.without_options().tangent(point, 0.0).slopes.times(&step).amax());
                *point += step;
            }
            if round > 0 && change < 1e-7 {
                return Ok(path);
            }
            path.condition(&points, Some(origin.shift))?;
        }
        if given.iter().any(|own| own.rate.has_options()) {
            return Ok(path);
        }
        refuse!("no path was found that meets these conditions. Give fewer, or move them nearer to the baseline.")
    }

    pub fn place(&self, horizon: f64) -> usize {
        Step::place(self.steps, horizon)
    }

    /// Conditions on each rate as if it were linear around its point. Without a `shift`, puts are left out.
    fn condition(&mut self, points: &[Mat], shift: Option<f64>) -> Result<()> {
        let (given, n, count) = (self.given, points[0].len(), points.len());
        let (places, mut gaps) =
            (Vec::from_iter(given.iter().map(|own| self.place(own.horizon))), Mat::zeros(count, 1));
        let mut slopes = vec![Mat::zeros(n, count); self.steps.len()];
        for (c, (own, point)) in given.iter().zip(points).enumerate() {
            let rate = if shift.is_some() { own.rate.clone() } else { own.rate.without_options() };
            let Tangent { values: value, slopes: row, .. } = rate.tangent(point, shift.unwrap_or(0.0));
            gaps[c] = own.value - value[0] - row.times(&(&self.steps[places[c]].mean - point))[0];
            slopes[places[c]].column_mut(c).copy_from_slice(row.as_slice());
        }
        // The covariance with conditions of the same or a later horizon, and then with those of an earlier one.
        let (mut later, mut earlier) = (Mat::zeros(n, count), Mat::zeros(n, count));
        self.cross.clear();
        for (step, own) in self.steps.iter().zip(&slopes).rev() {
            later += own;
            self.cross.push(step.covariance.times(&later));
            later = step.transition.t_times(&later);
        }
        self.cross.reverse();
        for ((step, own), cross) in self.steps.iter().zip(&slopes).zip(&mut self.cross) {
            earlier = step.transition.times(&earlier);
            *cross += &earlier;
            earlier += step.covariance.times(own);
        }
        let mut covariance = Mat::zeros(count, count);
        for (c, own) in given.iter().enumerate() {
            let row = block(&slopes[places[c]], 0..n, c..c + 1).t();
            covariance.column_mut(c).copy_from_slice(self.covariance_with(places[c], &row, &own.weights).as_slice());
        }
        self.whitener = whitener(&symmetric(covariance), &gaps, given, given.iter().all(|own| own.rate.is_linear()))?;
        self.surprises = self.whitener.t_times(&gaps);
        Ok(())
    }

    /// The covariance with the conditions of `loadings` on the state of a step plus `weights` on its errors.
    fn covariance_with(&self, place: usize, loadings: &Mat, weights: &Mat) -> Mat {
        let (mut covariance, spread) = (loadings.times(&self.cross[place]), weights.times(self.errors));
        for (c, own) in self.given.iter().enumerate().filter(|(_, own)| self.place(own.horizon) == place) {
            let shared = spread.times_t(&own.weights);
            (0..shared.len()).for_each(|i| covariance[(i, c)] += shared[i]);
        }
        covariance
    }

    pub fn mean(&self, place: usize) -> Mat {
        &self.steps[place].mean + self.cross[place].times(&self.whitener.times(&self.surprises))
    }

    /// The mean and the covariance of the state at a horizon: without the conditions, and with them.
    pub fn states(&self, horizon: f64) -> [(Mat, Mat); 2] {
        let place = self.place(horizon);
        let (step, explained) = (&self.steps[place], self.cross[place].times(&self.whitener));
        [
            (step.mean.clone(), step.covariance.clone()),
            (self.mean(place), &step.covariance - explained.times_t(&explained)),
        ]
    }

    /// What the conditions add to the mean and take off the variance of each linear rate with its error.
    pub fn effects(&self, horizon: f64, loadings: &Mat, weights: &Mat) -> Vec<(f64, f64)> {
        let explained = self.covariance_with(self.place(horizon), loadings, weights).times(&self.whitener);
        let shifts = explained.times(&self.surprises);
        explained.row_iter().zip(shifts.iter()).map(|(row, &shift)| (shift, row.norm_squared())).collect()
    }
}
