//! The extended Kalman filter for rates that are not linear in the state, and its exact gradient.
//!
//! Each date is updated as if the rates `h` were linear around a point `z`. The plain filter takes the predicted state
//! as `z`. The iterated filter takes the updated state, which is then the mode of the state given the data, and the
//! gradient follows that mode by the implicit function theorem. Series without errors are linear, and come first.
//!
//! With precisions `W`, the slopes `H` of `h` at `z` and the predicted covariance `P`, the letters are `G = H' W H` and
//! `D = (I + G P)⁻¹`. The updated covariance is `P D`.

use std::f64::consts::TAU;
use std::rc::Rc;

use super::rates::Tangent;
use super::smoother::{Step, Update};
use super::{
    Dynamics, ErrorCovariance, Filtered, Gain, Measurement, Nonlinear, Observations, Rates, StateSpace, row_products,
    weighted,
};
use crate::numeric::{Mat, Products, Var, cholesky, column, eye, inverse, size, symmetric};

/// A mode is taken as found after a Newton step that was to gain less than this.
const TOLERANCE: f64 = 1e-7;
const MOST_STEPS: usize = 100;

/// The series that some dates observe.
struct Pattern {
    /// Those with errors, and those without.
    noisy: Vec<usize>,
    exact: Vec<usize>,
    /// `W`, with zeros where a series is missing. It is a column if the errors are independent.
    precision: Mat,
    /// The logarithm of the determinant of `2π W⁻¹`.
    constant: f64,
    /// `G` of the rates without their options, if those are linear.
    information: Option<Mat>,
}

impl Pattern {
    fn weigh(&self, matrix: &Mat) -> Mat {
        if self.precision.ncols() == 1 { weighted(&self.precision, matrix) } else { self.precision.times(matrix) }
    }
}

/// What some series do to the mean and the covariance of the state. `F` is the covariance of their innovation `v`.
struct Correction {
    /// `D`, `H' F⁻¹ H` and `H' F⁻¹ v`.
    damping: Mat,
    information: Mat,
    surprise: Mat,
    log_density: f64,
}

impl Correction {
    /// Takes the adjoints of the corrected mean and covariance back to those before.
    fn undo(&self, mean_bar: &Mat, covariance_bar: &Mat) -> (Mat, Mat) {
        let (Correction { damping, information, surprise, .. }, damped) = (self, self.damping.times(mean_bar));
        let own = (&damped + surprise * 0.5).times_t(surprise) - information * 0.5;
        (damped + surprise, symmetric(damping.sandwich(covariance_bar) + own))
    }

    fn then(self, next: Correction) -> Correction {
        Correction {
            information: self.information + self.damping.sandwich(&next.information),
            surprise: self.surprise + self.damping.times(&next.surprise),
            damping: self.damping.times(&next.damping),
            log_density: self.log_density + next.log_density,
        }
    }
}

/// The rates at a state, and the observations less those.
struct Linearised {
    point: Mat,
    tangent: Tangent,
    residuals: Mat,
}

struct Updated {
    predicted: (Mat, Mat),
    exact: Option<Correction>,
    noisy: Correction,
    around: Linearised,
    mean: Mat,
    covariance: Mat,
    /// The residuals of the tangent at the updated mean.
    errors: Mat,
}

struct Pass<'a> {
    space: &'a StateSpace,
    nonlinear: &'a Nonlinear,
    data: &'a Observations,
    /// The variances of the errors, or their covariance.
    noise: &'a Var,
    /// The covariance of the first prediction.
    prior: Var,
    without_options: Rates,
    patterns: Vec<Pattern>,
}

impl<'a> Pass<'a> {
    /// `None` unless the errors have a regular covariance.
    fn new(space: &'a StateSpace, nonlinear: &'a Nonlinear, data: &'a Observations) -> Option<Pass<'a>> {
        let (ErrorCovariance::Dense(noise) | ErrorCovariance::Diagonal { variances: noise, exact: None }) =
            &space.measurement.noise
        else {
            return None;
        };
        let (count, without_options) = (noise.nrows(), nonlinear.rates.without_options());
        let pattern = |observed: &Vec<usize>| {
            let (noisy, exact): (Vec<usize>, Vec<usize>) = observed.iter().partition(|&&j| j < count);
            let (mut precision, mut constant) = (Mat::zeros(count, noise.ncols()), noisy.len() as f64 * TAU.ln());
            if noise.ncols() == 1 {
                noisy.iter().for_each(|&j| (precision[j], constant) = (noise[j].recip(), constant + noise[j].ln()));
            } else if !noisy.is_empty() {
                let (root, logarithm) = inverse(&cholesky(&noise.select_rows(&noisy).select_columns(&noisy))?)?;
                let root = root.times(&eye(count).select_rows(&noisy));
                (precision, constant) = (root.t_times(&root), constant + 2.0 * logarithm);
            }
            let (own, slopes) =
                (Pattern { noisy, exact, precision, constant, information: None }, &without_options.linear.matrix);
            Some(Pattern {
                information: without_options.is_linear().then(|| slopes.t_times(&own.weigh(slopes))),
                ..own
            })
        };
        let patterns = data.patterns.iter().map(pattern).collect::<Option<_>>()?;
        let prior = space.prior.covariance.clone().or_else(|| space.steady_covariance(&data.patterns[0]))?;
        Some(Pass { space, nonlinear, data, noise, prior, without_options, patterns })
    }

    /// Updates on the series without errors.
    fn exactly(&self, series: &[usize], values: &[f64], (mean, covariance): &mut (Mat, Mat)) -> Option<Correction> {
        let Measurement { intercept, loadings, .. } = &self.space.measurement;
        let rows = loadings.select_rows(series);
        let gaps = column(series.iter().zip(values).map(|(&j, value)| value - intercept[j])) - rows.times(mean);
        let (root, logarithm) = inverse(&cholesky(&rows.sandwich(covariance))?)?;
        let (rows, gaps) = (root.times(&rows), root.times(&gaps));
        let (information, surprise) = (rows.t_times(&rows), rows.t_times(&gaps));
        let damping = eye(mean.len()) - information.times(covariance);
        *mean += covariance.times(&surprise);
        *covariance = symmetric(covariance.times(&damping));
        let log_density = -0.5 * (series.len() as f64 * TAU.ln() + gaps.norm_squared()) - logarithm;
        Some(Correction { damping, information, surprise, log_density })
    }

    fn curvature(&self, tangent: &Tangent, pulls: &Mat) -> Mat {
        let mut sum = Mat::zeros(self.prior.nrows(), self.prior.nrows());
        self.nonlinear.rates.add_curvature(tangent, pulls, &mut sum);
        sum
    }

    /// The rates at the mode, by Newton's method on `s' P s + r' W r`, where the state is the prediction plus `P s`.
    fn at_mode(
        &self,
        (before, spread): &(Mat, Mat),
        values: &Mat,
        pattern: &Pattern,
        at: &dyn Fn(Mat) -> Linearised,
    ) -> Option<Linearised> {
        let cost =
            |own: &Linearised, s: &Mat| s.dot(&spread.times(s)) + own.residuals.dot(&pattern.weigh(&own.residuals));
        let solved =
            |hessian: &Mat, slope: &Mat| Some(inverse(&(hessian.times(spread) + eye(before.len())))?.0.times(slope));
        // Far below a bound the rates are flat in the state, and Newton's method would stay there. So it starts from
        // the update of the model without a bound where that is better than the prediction.
        let Tangent { values: free, slopes, .. } = self.without_options.tangent(before, 0.0);
        let information = pattern.information.clone().unwrap_or_else(|| slopes.t_times(&pattern.weigh(&slopes)));
        let first = solved(&information, &slopes.t_times(&pattern.weigh(&(values - free))))?;
        let starts = [(at(before + spread.times(&first)), first), (at(before.clone()), Mat::zeros(before.len(), 1))];
        let (mut around, mut s) = starts.into_iter().min_by(|a, b| cost(&a.0, &a.1).total_cmp(&cost(&b.0, &b.1)))?;
        for _ in 0..MOST_STEPS {
            let (pulls, slopes) = (pattern.weigh(&around.residuals), &around.tangent.slopes);
            let (slope, information) = (slopes.t_times(&pulls) - &s, slopes.t_times(&pattern.weigh(slopes)));
            let step_by = |hessian: &Mat| {
                let step = solved(hessian, &slope)?;
                let moved = spread.times(&step);
                Some((slope.dot(&moved), step, moved))
            };
            // Where the cost is not convex, a step of Gauss and Newton still descends.
            let newton = step_by(&(&information - self.curvature(&around.tangent, &pulls))).filter(|step| step.0 > 0.0);
            let (gain, step, moved) = newton.or_else(|| step_by(&information))?;
            if gain < TOLERANCE {
                return Some(at(around.point + moved));
            }
            let earlier = cost(&around, &s);
            let trial = |halvings: i32| {
                let share = 0.5f64.powi(halvings);
                let next = (at(&around.point + &moved * share), &s + &step * share);
                (cost(&next.0, &next.1) < earlier - 0.1 * share * gain).then_some(next)
            };
            let Some(next) = (0..30).find_map(trial) else { break };
            (around, s) = next;
        }
        Some(around)
    }

    fn update(&self, predicted: (Mat, Mat), pattern: &Pattern, seen: &[f64], shift: f64) -> Option<Updated> {
        let (mut known, mut values) = (predicted.clone(), Mat::zeros(self.noise.nrows(), 1));
        pattern.noisy.iter().zip(seen).for_each(|(&j, &value)| values[j] = value);
        let exact = match pattern.exact.is_empty() {
            true => None,
            false => Some(self.exactly(&pattern.exact, &seen[pattern.noisy.len()..], &mut known)?),
        };
        let at = |point: Mat| {
            let tangent = self.nonlinear.rates.tangent(&point, shift);
            Linearised { residuals: &values - &tangent.values, point, tangent }
        };
        let around = match self.nonlinear.is_iterated && !pattern.noisy.is_empty() {
            true => self.at_mode(&known, &values, pattern, &at)?,
            false => at(known.0.clone()),
        };
        let ((before, spread), slopes) = (known, &around.tangent.slopes);
        let innovations = &around.residuals + slopes.times(&(&around.point - &before));
        let information = slopes.t_times(&pattern.weigh(slopes));
        let (damping, log_determinant) = inverse(&(information.times(&spread) + eye(before.len())))?;
        let surprise = damping.times(&slopes.t_times(&pattern.weigh(&innovations)));
        let moved = spread.times(&surprise);
        let errors = innovations - slopes.times(&moved);
        let squares = errors.dot(&pattern.weigh(&errors)) + surprise.dot(&moved);
        let log_density = Some(-0.5 * (pattern.constant + log_determinant + squares)).filter(|own| own.is_finite())?;
        let (mean, covariance) = (before + moved, symmetric(spread.times(&damping)));
        let noisy = Correction { information: damping.times(&information), damping, surprise, log_density };
        Some(Updated { predicted, exact, noisy, around, mean, covariance, errors })
    }

    fn forward(&self) -> Option<Vec<Updated>> {
        let Dynamics { drift, matrix, covariance } = &self.space.dynamics;
        let mut predicted = (self.space.prior.mean.to_mat(), self.prior.to_mat());
        let mut dates = Vec::with_capacity(self.data.steps.len());
        for ((pattern, values), &shift) in self.data.steps.iter().zip(&self.nonlinear.shifts) {
            let date = self.update(predicted, &self.patterns[*pattern], values.as_slice(), shift)?;
            predicted = (matrix.times(&date.mean) + &**drift, matrix.sandwich(&date.covariance) + &**covariance);
            dates.push(date);
        }
        Some(dates)
    }

    /// Takes the adjoints of an updated mean and covariance back to those of the prediction, and adds what the date
    /// gives to `bars`: the adjoint of the noise, and then those of the inputs of the rates.
    fn undo(&self, date: &Updated, pattern: &Pattern, mut own: (Mat, Mat), bars: &mut [Mat]) -> Option<(Mat, Mat)> {
        let Updated { around: Linearised { point, tangent, .. }, covariance, errors, .. } = date;
        let (rates, slopes, (noise_bar, bars)) = (&self.nonlinear.rates, &tangent.slopes, bars.split_first_mut()?);
        let information_bar = -(covariance.sandwich(&own.1) + covariance * 0.5);
        let (pulls, bent) = (pattern.weigh(errors), pattern.weigh(&slopes.times(&information_bar)));
        let mut slopes_bar = &bent * 2.0;
        if self.nonlinear.is_iterated {
            let implicit = inverse(&(eye(point.len()) - self.curvature(tangent, &pulls).times(covariance)))?.0;
            own.0 = implicit.times(&(own.0 + rates.bend(tangent, &slopes_bar)));
        }
        let multiplier = covariance.times(&own.0);
        let seen = pattern.weigh(&slopes.times(&multiplier));
        let values_bar = &pulls - &seen;
        slopes_bar += pulls.times_t(&multiplier) + values_bar.times_t(&(&date.mean - point));
        let (rest, scaled) = (seen - &pulls * 0.5, pattern.weigh(slopes));
        *noise_bar -= &pattern.precision * 0.5
            + match noise_bar.ncols() {
                1 => weighted(&pulls, &rest) + row_products(&bent, &scaled),
                _ => symmetric(pulls.times_t(&rest) + bent.times_t(&scaled)),
            };
        rates.undo((tangent, point), [&values_bar, &slopes_bar], &mut bars.iter_mut())?;
        let mut before = date.noisy.undo(&own.0, &own.1);
        if !self.nonlinear.is_iterated {
            before.0 += rates.bend(tangent, &slopes_bar);
        }
        Some(date.exact.as_ref().map(|exact| exact.undo(&before.0, &before.1)).unwrap_or(before))
    }

    fn inputs(&self) -> Vec<&Var> {
        let (Dynamics { drift, matrix, covariance }, mean) = (&self.space.dynamics, &self.space.prior.mean);
        [mean, &self.prior, drift, matrix, covariance, self.noise]
            .into_iter()
            .chain(self.nonlinear.rates.inputs())
            .collect()
    }

    /// The gradient of the log-likelihood in each of the inputs.
    fn backward(&self, dates: &[Updated]) -> Option<Vec<Mat>> {
        let mut bars: Vec<Mat> = self.inputs().iter().map(|input| Mat::zeros(input.nrows(), input.ncols())).collect();
        let [mean_bar, spread_bar, drift, matrix, shocks, others @ ..] = &mut bars[..] else { return None };
        let transition = &*self.space.dynamics.matrix;
        for (date, (pattern, _)) in dates.iter().zip(&self.data.steps).rev() {
            let pushed = spread_bar.times(transition);
            *drift += &*mean_bar;
            *shocks += &*spread_bar;
            *matrix += mean_bar.times_t(&date.mean) + pushed.times(&date.covariance) * 2.0;
            let own = (transition.t_times(mean_bar), transition.t_times(&pushed));
            (*mean_bar, *spread_bar) = self.undo(date, &self.patterns[*pattern], own, others)?;
        }
        bars.iter().map(size).sum::<f64>().is_finite().then_some(bars)
    }
}

impl StateSpace {
    /// The covariance to which the filter of the linear parts converges. The gain is optimal there, so the gradient
    /// may take it as fixed.
    fn steady_covariance(&self, observed: &[usize]) -> Option<Var> {
        let measurement = self.measurement.dense();
        let Gain { pushed, weights, .. } = Gain::steady(&self.dynamics, &measurement, observed)?;
        let gain = Var::from(pushed.times(&weights));
        let matrix = &self.dynamics.matrix - &(&gain * &measurement.loadings);
        let covariance = &self.dynamics.covariance + &gain.around(&measurement.noise);
        Dynamics { drift: Var::zeros(matrix.nrows(), 1), matrix, covariance }.stationary()?.covariance
    }

    pub(super) fn extended_likelihood(&self, nonlinear: &Nonlinear, data: &Observations) -> Option<Var> {
        let pass = Pass::new(self, nonlinear, data)?;
        let (dates, inputs) = (pass.forward()?, pass.inputs());
        let value =
            dates.iter().flat_map(|date| date.exact.iter().chain([&date.noisy])).map(|own| own.log_density).sum();
        if !inputs.iter().any(|input| input.is_tracked()) {
            return Some(Var::scalar(value));
        }
        // Each input adds nothing to the value, and takes its own part of the gradient.
        let with_input = |sum: Var, (input, bar): (&Var, Mat)| {
            Var::derived([&sum, input], sum.to_mat(), move |weight| [weight.clone(), bar * weight[0]])
        };
        Some(inputs.into_iter().zip(pass.backward(&dates)?).fold(Var::scalar(value), with_input))
    }

    pub(super) fn filter_extended(&self, nonlinear: &Nonlinear, data: &Observations) -> Option<Filtered> {
        let step = |Updated { predicted: (predicted, covariance), exact, noisy, .. }| {
            let Correction { damping, information, surprise, log_density } =
                exact.into_iter().fold(noisy, |noisy, exact| exact.then(noisy));
            let closed_loop = self.dynamics.matrix.times_t(&damping);
            Step { update: Rc::new(Update { covariance, information, closed_loop }), predicted, surprise, log_density }
        };
        Some(Filtered(Pass::new(self, nonlinear, data)?.forward()?.into_iter().map(step).collect()))
    }
}
