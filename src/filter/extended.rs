//! The extended Kalman filter for rates with a lower bound, and its exact gradient.
//!
//! The observation is `h(x) = intercept + loadings · x + puts(x)`. Each date is updated as if `h` were linear around a
//! point `z`. The plain filter takes the predicted state as `z`. The iterated filter takes the updated state, which is
//! then the mode of the state given the data, and the gradient follows that mode by the implicit function theorem.
//!
//! With precisions `W`, the slopes `H` of `h` at `z` and the predicted covariance `P`, the letters are `G = H' W H` and
//! `D = (I + G P)⁻¹`. The updated covariance is `P D`.

use std::rc::Rc;

use super::puts::Put;
use super::smoother::{Step, Update};
use super::{ErrorCovariance, Filtered, Observations, Puts, StateSpace};
use crate::numeric::{Mat, Products, Var, add_scaled, column, eye, inverse, size, symmetric};

/// A mode is taken as found after a Newton step that was to gain less than this.
const TOLERANCE: f64 = 1e-7;
const MOST_STEPS: usize = 100;

/// The part of an observation that is not linear.
#[derive(Clone)]
pub(crate) struct Bounded {
    pub puts: Puts,
    /// What is added to the bound at each step of the time grid.
    pub shifts: Vec<f64>,
    pub is_iterated: bool,
}

/// `h` and its slopes at a point.
struct Tangent {
    point: Mat,
    puts: Vec<Put>,
    /// The observations less `h`.
    residuals: Mat,
    slopes: Mat,
}

struct Date {
    tangent: Tangent,
    /// Zero where a series is missing.
    precisions: Mat,
    predicted: (Mat, Mat),
    /// `G` and `D`.
    information: Mat,
    damping: Mat,
    /// The updated mean is the predicted one plus `P` times this.
    surprise: Mat,
    mean: Mat,
    covariance: Mat,
    /// The residuals of the tangent at the updated mean.
    errors: Mat,
    log_density: f64,
}

/// The rows of `matrix`, each times its weight.
fn weighted(weights: &[f64], matrix: &Mat) -> Mat {
    let mut result = matrix.clone();
    for column in result.as_mut_slice().chunks_exact_mut(weights.len()) {
        column.iter_mut().zip(weights).for_each(|(entry, weight)| *entry *= weight);
    }
    result
}

/// The inner product of each row of `a` with the same row of `b`.
fn row_products(a: &Mat, b: &Mat) -> Vec<f64> {
    let (rows, mut sums) = (a.nrows(), vec![0.0; a.nrows()]);
    for (a, b) in a.as_slice().chunks_exact(rows).zip(b.as_slice().chunks_exact(rows)) {
        sums.iter_mut().zip(a.iter().zip(b)).for_each(|(sum, (a, b))| *sum += a * b);
    }
    sums
}

struct Pass<'a> {
    space: &'a StateSpace,
    bounded: &'a Bounded,
    variances: &'a Var,
}

impl Pass<'_> {
    fn tangent(&self, point: Mat, values: &Mat, shift: f64) -> Tangent {
        let (measurement, all) = (&self.space.measurement, &self.bounded.puts);
        let (puts, mut residuals) = (all.each(&point, shift), values.clone());
        add_scaled(&mut residuals, -1.0, &measurement.intercept);
        add_scaled(&mut residuals, -1.0, &measurement.loadings.times(&point));
        add_scaled(&mut residuals, -1.0, &all.weights.times(&column(puts.iter().map(|put| put.value))));
        let falls: Vec<f64> = puts.iter().map(|put| -put.probability).collect();
        let mut slopes = all.weights.times(&weighted(&falls, &all.loadings));
        add_scaled(&mut slopes, 1.0, &measurement.loadings);
        Tangent { point, puts, residuals, slopes }
    }

    /// The second derivatives of `pulls · h` at the point of `tangent`.
    fn curvature(&self, tangent: &Tangent, pulls: &Mat) -> Mat {
        let all = &self.bounded.puts;
        let mut weights = all.weights.t_times(pulls);
        for ((weight, put), width) in weights.as_mut_slice().iter_mut().zip(&tangent.puts).zip(all.widths.as_slice()) {
            *weight *= put.density / width;
        }
        all.loadings.t_times(&weighted(weights.as_slice(), &all.loadings))
    }

    /// The tangent at the mode, by Newton's method on `s' P s + r' W r`, where the state is the prediction plus `P s`.
    fn at_mode(
        &self,
        first: Tangent,
        spread: &Mat,
        precisions: &[f64],
        at: &dyn Fn(Mat) -> Tangent,
    ) -> Option<Tangent> {
        let cost = |tangent: &Tangent, s: &Mat| {
            s.dot(&spread.times(s)) + tangent.residuals.dot(&weighted(precisions, &tangent.residuals))
        };
        // Far below the bound the rates are flat in the state, and Newton's method would stay there. So it starts from
        // the update of the Gaussian model where that is better than the prediction.
        let (n, linear) = (spread.nrows(), &*self.space.measurement.loadings);
        let gaps = &first.residuals + self.bounded.puts.weights.times(&column(first.puts.iter().map(|put| put.value)));
        let damping = inverse(&(linear.t_times(&weighted(precisions, linear)).times(spread) + eye(n)))?.0;
        let gaussian = damping.times(&linear.t_times(&weighted(precisions, &gaps)));
        let starts = [(at(&first.point + spread.times(&gaussian)), gaussian), (first, Mat::zeros(n, 1))];
        let (mut tangent, mut s) = starts.into_iter().min_by(|a, b| cost(&a.0, &a.1).total_cmp(&cost(&b.0, &b.1)))?;
        for _ in 0..MOST_STEPS {
            let pulls = weighted(precisions, &tangent.residuals);
            let (slope, information) =
                (tangent.slopes.t_times(&pulls) - &s, tangent.slopes.t_times(&weighted(precisions, &tangent.slopes)));
            let step_by = |hessian: &Mat| {
                let step = inverse(&(hessian.times(spread) + eye(n)))?.0.times(&slope);
                let moved = spread.times(&step);
                Some((slope.dot(&moved), step, moved))
            };
            // Where the cost is not convex, a step of Gauss and Newton still descends.
            let newton = step_by(&(&information - self.curvature(&tangent, &pulls))).filter(|step| step.0 > 0.0);
            let (gain, step, moved) = newton.or_else(|| step_by(&information))?;
            if gain < TOLERANCE {
                return Some(at(tangent.point + moved));
            }
            let before = cost(&tangent, &s);
            let trial = |halvings: i32| {
                let share = 0.5f64.powi(halvings);
                let next = (at(&tangent.point + &moved * share), &s + &step * share);
                (cost(&next.0, &next.1) < before - 0.1 * share * gain).then_some(next)
            };
            let Some(next) = (0..30).find_map(trial) else { break };
            (tangent, s) = next;
        }
        Some(tangent)
    }

    fn update(&self, predicted: (Mat, Mat), observed: &[usize], seen: &Mat, shift: f64) -> Option<Date> {
        let ((before, spread), count) = (&predicted, self.variances.len());
        let (mut values, mut precisions, mut constant) = (Mat::zeros(count, 1), Mat::zeros(count, 1), 0.0);
        for (&j, &value) in observed.iter().zip(seen.as_slice()) {
            (values[j], precisions[j]) = (value, self.variances[j].recip());
            constant += (std::f64::consts::TAU * self.variances[j]).ln();
        }
        let (at, weights) = (|point: Mat| self.tangent(point, &values, shift), precisions.as_slice());
        let mut tangent = at(before.clone());
        if self.bounded.is_iterated && !observed.is_empty() {
            tangent = self.at_mode(tangent, spread, weights, &at)?;
        }
        let innovations = &tangent.residuals + tangent.slopes.times(&(&tangent.point - before));
        let information = tangent.slopes.t_times(&weighted(weights, &tangent.slopes));
        let (damping, log_determinant) = inverse(&(information.times(spread) + eye(before.len())))?;
        let surprise = damping.times(&tangent.slopes.t_times(&weighted(weights, &innovations)));
        let moved = spread.times(&surprise);
        let errors = innovations - tangent.slopes.times(&moved);
        let log_density =
            -0.5 * (constant + log_determinant + errors.dot(&weighted(weights, &errors)) + surprise.dot(&moved));
        let (mean, covariance) = (before + moved, symmetric(spread.times(&damping)));
        let date = Date {
            tangent,
            precisions,
            predicted,
            information,
            damping,
            surprise,
            mean,
            covariance,
            errors,
            log_density,
        };
        log_density.is_finite().then_some(date)
    }

    fn forward(&self, data: &Observations) -> Option<Vec<Date>> {
        let StateSpace { dynamics, prior, .. } = self.space;
        let mut predicted = (prior.mean.to_mat(), prior.covariance.as_ref()?.to_mat());
        let mut dates = Vec::with_capacity(data.steps.len());
        for ((pattern, values), &shift) in data.steps.iter().zip(&self.bounded.shifts) {
            let date = self.update(predicted, &data.patterns[*pattern], values, shift)?;
            predicted = (
                dynamics.matrix.times(&date.mean) + &*dynamics.drift,
                dynamics.matrix.sandwich(&date.covariance) + &*dynamics.covariance,
            );
            dates.push(date);
        }
        Some(dates)
    }

    /// Takes the adjoints of an updated mean and covariance back to those of the prediction, and adds what the date
    /// gives to the adjoints of the intercept, the loadings and the variances, and of the three parts of the puts.
    fn undo(&self, date: &Date, mut mean_bar: Mat, covariance_bar: &Mat, bars: &mut [Mat]) -> Option<(Mat, Mat)> {
        let Date { tangent, precisions, damping, surprise, covariance, errors, .. } = date;
        let (all, weights, slopes) = (&self.bounded.puts, precisions.as_slice(), &tangent.slopes);
        let information_bar = -(covariance.sandwich(covariance_bar) + covariance * 0.5);
        let (pulls, bent) = (weighted(weights, errors), slopes.times(&information_bar));
        // What an adjoint of the slopes gives to each put's shadow rate.
        let through_slopes = |by_put: &Mat| {
            let products = row_products(by_put, &all.loadings);
            column((0..products.len()).map(|q| products[q] * tangent.puts[q].density / all.widths[q]))
        };
        let mut slopes_bar = weighted(weights, &bent) * 2.0;
        if self.bounded.is_iterated {
            mean_bar += all.loadings.t_times(&through_slopes(&all.weights.t_times(&slopes_bar)));
            mean_bar =
                inverse(&(eye(mean_bar.len()) - self.curvature(tangent, &pulls).times(covariance)))?.0.times(&mean_bar);
        }
        let multiplier = covariance.times(&mean_bar);
        let seen = slopes.times(&multiplier);
        let values_bar = &pulls - weighted(weights, &seen);
        slopes_bar += pulls.times_t(&multiplier) + values_bar.times_t(&(&date.mean - &tangent.point));

        let [intercept, loadings, variances, put_intercept, put_loadings, widths] = bars else { return None };
        *intercept += &values_bar;
        *loadings += values_bar.times_t(&tangent.point) + &slopes_bar;
        for (j, spread) in row_products(&bent, slopes).into_iter().enumerate() {
            let precision_bar = errors[j] * (seen[j] - 0.5 * errors[j]) + spread;
            variances[j] -= weights[j] * (weights[j] * precision_bar + 0.5);
        }
        let (puts_bar, by_put) = (all.weights.t_times(&values_bar), all.weights.t_times(&slopes_bar));
        let (of_slopes, falls) = (through_slopes(&by_put), tangent.puts.iter().map(|put| -put.probability));
        let falls: Vec<f64> = falls.collect();
        let shadow_bar = weighted(&falls, &puts_bar) + &of_slopes;
        for (q, put) in tangent.puts.iter().enumerate().filter(|(_, put)| put.density > 0.0) {
            widths[q] += puts_bar[q] * put.density + of_slopes[q] * put.d;
        }
        *put_intercept -= &shadow_bar;
        *put_loadings += weighted(&falls, &by_put) + shadow_bar.times_t(&tangent.point);

        let damped = damping.times(&mean_bar);
        let spread_bar = damping.sandwich(covariance_bar) + (&damped + surprise * 0.5).times_t(surprise)
            - damping.times(&date.information) * 0.5;
        let mut predicted_bar = damped + surprise;
        if !self.bounded.is_iterated {
            predicted_bar += all.loadings.t_times(&of_slopes);
        }
        Some((predicted_bar, symmetric(spread_bar)))
    }

    fn inputs(&self) -> Option<[&Var; 11]> {
        let (StateSpace { dynamics, measurement, prior, .. }, puts) = (self.space, &self.bounded.puts);
        Some([
            &prior.mean,
            prior.covariance.as_ref()?,
            &dynamics.drift,
            &dynamics.matrix,
            &dynamics.covariance,
            &measurement.intercept,
            &measurement.loadings,
            self.variances,
            &puts.intercept,
            &puts.loadings,
            &puts.widths,
        ])
    }

    /// The gradient of the log-likelihood in each of the inputs.
    fn backward(&self, dates: &[Date]) -> Option<[Mat; 11]> {
        let mut bars = self.inputs()?.map(|input| Mat::zeros(input.nrows(), input.ncols()));
        let (transition, [mean_bar, spread_bar, drift, matrix, shocks, others @ ..]) =
            (&*self.space.dynamics.matrix, &mut bars);
        for date in dates.iter().rev() {
            let pushed = spread_bar.times(transition);
            *drift += &*mean_bar;
            *shocks += &*spread_bar;
            *matrix += mean_bar.times_t(&date.mean) + pushed.times(&date.covariance) * 2.0;
            (*mean_bar, *spread_bar) =
                self.undo(date, transition.t_times(mean_bar), &transition.t_times(&pushed), others)?;
        }
        bars.iter().map(size).sum::<f64>().is_finite().then_some(bars)
    }
}

impl StateSpace {
    /// `None` unless every series has an independent error.
    fn extended<'a>(&'a self, bounded: &'a Bounded) -> Option<Pass<'a>> {
        let ErrorCovariance::Diagonal { variances, exact: None } = &self.measurement.noise else { return None };
        (variances.len() == self.measurement.intercept.len()).then_some(Pass { space: self, bounded, variances })
    }

    pub(super) fn extended_likelihood(&self, bounded: &Bounded, data: &Observations) -> Option<Var> {
        let pass = self.extended(bounded)?;
        let (dates, inputs) = (pass.forward(data)?, pass.inputs()?);
        let value = dates.iter().map(|date| date.log_density).sum();
        if !inputs.iter().any(|input| input.is_tracked()) {
            return Some(Var::scalar(value));
        }
        let gradient = pass.backward(&dates)?;
        Some(Var::derived(inputs, column([value]), |weight| gradient.map(|part| part * weight[0])))
    }

    pub(super) fn filter_extended(&self, bounded: &Bounded, data: &Observations) -> Option<Filtered> {
        let step = |Date {
                        predicted: (predicted, covariance), information, damping, surprise, log_density, ..
                    }| {
            let (information, closed_loop) = (damping.times(&information), self.dynamics.matrix.times_t(&damping));
            Step { update: Rc::new(Update { covariance, information, closed_loop }), predicted, surprise, log_density }
        };
        Some(Filtered(self.extended(bounded)?.forward(data)?.into_iter().map(step).collect()))
    }
}
