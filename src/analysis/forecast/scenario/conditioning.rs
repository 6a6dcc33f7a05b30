//! A Gaussian path of the state, given some rates and macro series on it.
//!
//! The conditions are on yields as they will be observed, with their errors. With a lower bound or par yields they are not
//! linear in the state, and are taken as linear around the likeliest path that meets them. For a bound, that only guides
//! a sampler.

use crate::data::same_time;
use crate::error::{Error, Result, refuse};
use crate::filter::{Dynamics, Jet, Rates, Tangent};
use crate::numeric::{
    Factor, Mat, Products, add_product, add_scaled, block, from_columns, padded, row_products, symmetric,
};
use crate::observation::{Origin, System};

/// A condition is taken to follow from the others if they leave it less than this share of its variance.
const REDUNDANT: f64 = 1e-11;

/// The most rounds in which rates that are not linear are taken so anew: for the answer, and for the guide of a sampler.
const MOST_ROUNDS: u32 = 400;
const MOST_GUIDE_ROUNDS: u32 = 100;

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
        let (mut steps, mut last) = (Vec::<Step>::new(), None::<(f64, Dynamics)>);
        for horizon in times {
            let (before, mean, covariance) = steps
                .last()
                .map_or((0.0, origin.state, origin.covariance), |own| (own.horizon, &own.mean, &own.covariance));
            let (_, step) = match last.take().filter(|own| (own.0 - (horizon - before)).abs() < 1e-12) {
                Some(same) => last.insert(same),
                None => last.insert((horizon - before, system.with_errors_over(horizon - before)?)),
            };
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

/// What one condition did to the state of its step, which is followed there by the independent errors.
struct Innovation {
    /// Its place among the conditions.
    index: usize,
    /// Its loadings, and their covariance with the state over `variance`.
    row: Mat,
    gain: Mat,
    variance: f64,
    surprise: f64,
}

/// One step of the filter of the conditions.
struct Known {
    /// Of the state and the errors, given the conditions up to here. The mean is less that without any.
    moved: Mat,
    covariance: Mat,
    innovations: Vec<Innovation>,
    /// The slope and the curvature in the state of the log density of the later conditions.
    slope: Mat,
    curvature: Mat,
}

/// The conditions are observations without error, for a Kalman filter and its smoother. So the cost is linear in them.
pub(super) struct Conditioned<'a> {
    pub steps: &'a [Step],
    pub given: &'a [Given<'a>],
    pub errors: &'a Mat,
    /// The conditions of each step.
    pub of_step: Vec<Vec<usize>>,
    known: Vec<Known>,
}

/// `matrix += scale · a b'`.
fn add_outer(matrix: &mut Mat, scale: f64, a: &Mat, b: &Mat) {
    let (rows, scaled) = (a.len(), b * scale);
    add_product(matrix.as_mut_slice(), rows, (a.as_slice(), rows), Factor::of(scaled.as_slice(), 1, b.len()));
}

impl<'a> Conditioned<'a> {
    /// The `steps` hold the horizons of the conditions. `errors` is the covariance of the independent errors.
    pub fn new(steps: &'a [Step], origin: &Origin, given: &'a [Given<'a>], errors: &'a Mat) -> Result<Self> {
        let mut path = Conditioned { steps, given, errors, of_step: vec![Vec::new(); steps.len()], known: Vec::new() };
        let places = Vec::from_iter(given.iter().map(|own| path.place(own.horizon)));
        places.iter().enumerate().for_each(|(c, &place)| path.of_step[place].push(c));
        let mut points = Vec::from_iter(places.iter().map(|&place| steps[place].mean.clone()));
        // Deep below a bound the rates are flat in the state, so the first round takes them as shadow rates.
        let shadows =
            Vec::from_iter(given.iter().zip(&points).map(|(own, at)| own.rate.without_options().tangent(at, 0.0)));
        path.condition(&points, &shadows)?;
        let is_guide = given.iter().any(|own| own.rate.has_options());
        if given.iter().any(|own| !own.rate.is_linear()) {
            let (mut jets, tolerance) =
                (Vec::from_iter(given.iter().map(|own| Jet::new(&own.rate))), if is_guide { 1e-5 } else { 1e-7 });
            for round in 0.. {
                // Near a bound, long steps can swing to and fro for ever.
                let (mut change, share) = (0.0f64, if round == 0 { 1.0 } else { (25.0 / f64::from(round)).min(0.5) });
                for ((point, shadow), &place) in points.iter_mut().zip(&shadows).zip(&places) {
                    let step = (path.mean(place) - &*point) * share;
                    change = change.max(shadow.slopes.times(&step).amax());
                    *point += step;
                }
                if (round > 0 && change < tolerance) || (is_guide && round == MOST_GUIDE_ROUNDS) {
                    break;
                } else if round == MOST_ROUNDS {
                    refuse!(
                        "no path was found that meets these conditions. Give fewer, or move them nearer to the baseline."
                    )
                }
                jets.iter_mut().zip(&points).for_each(|(jet, point)| jet.move_to(point.as_slice(), origin.shift));
                path.condition(&points, &Vec::from_iter(jets.iter().map(Tangent::from)))?;
            }
        }
        path.smooth_covariances();
        Ok(path)
    }

    pub fn place(&self, horizon: f64) -> usize {
        Step::place(self.steps, horizon)
    }

    /// The covariance of a state with this one, and the errors.
    fn with_errors(&self, covariance: &Mat) -> Mat {
        let (n, width) = (covariance.nrows(), covariance.nrows() + self.errors.nrows());
        padded(covariance, (0, 0), (width, width)) + padded(self.errors, (n, n), (width, width))
    }

    /// Conditions on each rate as if it were its tangent at its point. One that follows from earlier ones must agree
    /// with them.
    fn condition(&mut self, points: &[Mat], tangents: &[Tangent]) -> Result<()> {
        let (n, width) = (points[0].len(), points[0].len() + self.errors.nrows());
        let tolerance = if self.given.iter().all(|own| own.rate.is_linear()) { 1e-8 } else { 1e-5 };
        self.known.clear();
        for (place, step) in self.steps.iter().enumerate() {
            let (mut moved, mut covariance) = (Mat::zeros(n, 1), step.shocks.clone());
            if let Some(last) = self.known.last() {
                moved = step.transition.times(&block(&last.moved, 0..n, 0..1));
                covariance = symmetric(step.transition.sandwich(&block(&last.covariance, 0..n, 0..n)) + covariance);
            }
            let (moved, covariance) = (padded(&moved, (0, 0), (width, 1)), self.with_errors(&covariance));
            let (slope, curvature, innovations) = (Mat::zeros(0, 1), Mat::zeros(0, 0), Vec::new());
            self.known.push(Known { moved, covariance, innovations, slope, curvature });
            for &index in &self.of_step[place] {
                let (own, Tangent { values, slopes }, known) =
                    (&self.given[index], &tangents[index], &mut self.known[place]);
                let row = from_columns(width, 1, [slopes.as_slice(), own.weights.as_slice()].concat());
                let gain = known.covariance.times(&row);
                let surprise =
                    own.value - values[0] - slopes.times(&(&step.mean - &points[index]))[0] - row.dot(&known.moved);
                let (variance, whole) =
                    (row.dot(&gain), slopes.sandwich(&step.covariance)[0] + own.weights.sandwich(self.errors)[0]);
                if variance > REDUNDANT * whole.max(1e-12) {
                    add_outer(&mut known.covariance, -1.0 / variance, &gain, &gain);
                    add_scaled(&mut known.moved, surprise / variance, &gain);
                    known.innovations.push(Innovation { index, row, gain: gain / variance, variance, surprise });
                } else if surprise.abs() > tolerance {
                    return Err(self.contradiction(own, row));
                }
            }
        }
        let mut slope = Mat::zeros(n, 1);
        for (known, step) in self.known.iter_mut().zip(self.steps).rev() {
            let mut whole = padded(&slope, (0, 0), (width, 1));
            for own in known.innovations.iter().rev() {
                let pull = own.surprise / own.variance - own.gain.dot(&whole);
                add_scaled(&mut whole, pull, &own.row);
            }
            known.slope = std::mem::replace(&mut slope, step.transition.t_times(&block(&whole, 0..n, 0..1)));
        }
        Ok(())
    }

    /// The refusal of a condition with these loadings, which the conditions so far have fixed.
    fn contradiction(&self, condition: &Given, mut row: Mat) -> Error {
        let (n, mut others) = (self.steps[0].mean.len(), Vec::new());
        for (known, step) in self.known.iter().zip(self.steps).rev() {
            for own in known.innovations.iter().rev() {
                let weight = own.gain.dot(&row);
                add_scaled(&mut row, -weight, &own.row);
                others.extend((weight.abs() > 1e-4).then_some(own.index));
            }
            row = padded(&step.transition.t_times(&block(&row, 0..n, 0..1)), (0, 0), row.shape());
        }
        others.sort_unstable();
        let (label, others) = (condition.label, Vec::from_iter(others.iter().take(8).map(|&c| self.given[c].label)));
        Error::Impossible(match others.join(" and ") {
            none if none.is_empty() => {
                format!("the model leaves no room for the condition on {label}. Drop it, or move it.")
            }
            others => format!(
                "the condition on {label} contradicts those on {others}, which already fix it. Drop one, or make them agree."
            ),
        })
    }

    fn smooth_covariances(&mut self) {
        let n = self.steps[0].mean.len();
        let mut curvature = Mat::zeros(n, n);
        for (known, step) in self.known.iter_mut().zip(self.steps).rev() {
            let mut whole = padded(&curvature, (0, 0), known.covariance.shape());
            for Innovation { row, gain, variance, .. } in known.innovations.iter().rev() {
                let bent = whole.times(gain);
                let half = row * (0.5 * (gain.dot(&bent) + 1.0 / variance)) - bent;
                add_outer(&mut whole, 1.0, row, &half);
                add_outer(&mut whole, 1.0, &half, row);
            }
            let earlier = symmetric(step.transition.t().sandwich(&block(&whole, 0..n, 0..n)));
            known.curvature = std::mem::replace(&mut curvature, earlier);
        }
    }

    /// The squared distance of the conditions from the baseline, and how many of them are independent.
    pub fn distance(&self) -> (f64, usize) {
        let all = || self.known.iter().flat_map(|known| &known.innovations);
        (all().map(|own| own.surprise.powi(2) / own.variance).sum(), all().count())
    }

    pub fn mean(&self, place: usize) -> Mat {
        let (Known { moved, covariance, slope, .. }, n) = (&self.known[place], self.steps[0].mean.len());
        block(covariance, 0..n, 0..n).times(slope) + block(moved, 0..n, 0..1) + &self.steps[place].mean
    }

    /// The mean and the covariance of the state at a horizon: without the conditions, and with them.
    pub fn states(&self, horizon: f64) -> [(Mat, Mat); 2] {
        let (place, n) = (self.place(horizon), self.steps[0].mean.len());
        let (step, known) = (&self.steps[place], block(&self.known[place].covariance, 0..n, 0..n));
        [
            (step.mean.clone(), step.covariance.clone()),
            (self.mean(place), symmetric(&known - known.sandwich(&self.known[place].curvature))),
        ]
    }

    /// For each linear rate with its error, what the conditions add to its mean, and the variance that they leave.
    pub fn effects(&self, horizon: f64, loadings: &Mat, weights: &Mat) -> [Mat; 2] {
        let (known, (count, n)) = (&self.known[self.place(horizon)], loadings.shape());
        let rows = from_columns(count, known.moved.len(), [loadings.as_slice(), weights.as_slice()].concat());
        let spread = rows.times(&known.covariance);
        let with_state = block(&spread, 0..count, 0..n);
        [
            rows.times(&known.moved) + with_state.times(&known.slope),
            row_products(&spread, &rows) - row_products(&with_state.times(&known.curvature), &with_state),
        ]
    }
}
