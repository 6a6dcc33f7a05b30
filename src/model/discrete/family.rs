//! The coordinates in which the likelihood of a discrete-time model is searched.

use std::ops::Range;
use std::sync::Arc;

use super::design::{Design, History};
use super::parameters::covariance_root;
use super::risk_neutral::InPortfolios;
use super::{DiscreteModel, DiscreteParameters, Family, Loadings, RiskNeutral, Roots, Sign, named};
use crate::data::Panel;
use crate::error::{Result, refuse};
use crate::filter::{Affine, Dynamics};
use crate::model::bounds::{noise_coordinate, noise_from};
use crate::model::layout::{PERCENT, Reader, triangle_entries};
use crate::model::{
    Bounds, CoordinatePrior, Curve, Evaluated, Named, OrderedRoots, Parameterisation, Pricing, Restrictions,
    SampleMoments, TermStructure,
};
use crate::numeric::{
    Complex, Mat, Products, Var, block, column, eigenvalues, eye, from_rows, padded, to_rows, to_vec,
};

/// The greatest modulus of an eigenvalue of θ, which keeps the moving average invertible.
const INVERTIBLE: f64 = 0.999;

pub(crate) struct DiscreteFamily {
    pub model: DiscreteModel,
    pub design: Design,

    pub moments: Arc<SampleMoments>,
    pub restrictions: Restrictions,
    /// The least standard deviation of an error.
    pub least_noise: f64,
    /// `None` for free loadings.
    pub risk_neutral: Option<RiskNeutral>,
    /// For a model that is written by its roots.
    pub ordered: Option<OrderedRoots>,
    /// The size of each factor, relative to a yield.
    scales: Vec<f64>,
    centre: Mat,
    /// For free loadings, [`Design::complement`].
    complement: (Mat, Mat),
}

/// A point of the search, worked out.
struct Geometry {
    history: History,
    dynamics: Dynamics,
    deviations: Var,
    yields: Affine,
    /// The inputs of the risk-neutral closure, the size of the drift, and the covariance of the pricing state.
    pricing: Option<[Var; 3]>,
}

impl DiscreteFamily {
    /// The keys of the parameters that least squares gives.
    pub const HISTORICAL: [&str; 2] = ["drift", "transition"];

    pub fn new(
        model: &DiscreteModel,
        panel: &Panel,
        moments: &Arc<SampleMoments>,
        bounds: &Bounds,
        restrictions: Restrictions,
    ) -> Result<DiscreteFamily> {
        let (design, step, multiplicities) =
            (model.design(panel, moments)?, model.step_for(panel)?, model.multiplicities());
        let (risk_neutral, ordered) = match (model.loadings, model.family) {
            (Loadings::Free, _) => (None, None),
            (_, Family::Companion) => (Some(RiskNeutral::of_coefficients(model.factors, step)?), None),
            _ => {
                let is_pair: Vec<bool> = (1..model.factors).map(|_| false).chain([true]).collect();
                let is_pair =
                    if model.roots == Roots::Complex { is_pair[1..].to_vec() } else { vec![false; model.factors] };
                let bounds = Bounds { max_root: bounds.max_root.min(1.0 / step), ..bounds.clone() };
                bounds.check(multiplicities.len())?;
                let ordered = OrderedRoots {
                    count: multiplicities.len(),
                    low: bounds.min_root,
                    high: bounds.max_root,
                    gap: bounds.min_gap,
                };
                (Some(RiskNeutral::of_roots(&is_pair, step)?), Some(ordered))
            }
        };

        let complement = if risk_neutral.is_none() { design.complement() } else { Some((eye(0), eye(0))) };
        let Some(complement) = complement else { refuse!("the portfolios repeat each other. Lower --factors.") };
        let macros = moments.deviation[moments.maturities.len()..].iter().map(|deviation| deviation / PERCENT);
        let scales = design.weights.row_iter().map(|row| row.norm()).chain(macros).collect();
        let centre = design.factor_weights().times(&moments.mean);
        let (model, moments, least_noise) = (model.clone(), moments.clone(), bounds.noise());
        Ok(DiscreteFamily {
            model,
            design,
            moments,
            restrictions,
            least_noise,
            risk_neutral,
            ordered,
            scales,
            centre,
            complement,
        })
    }

    /// How many coordinates the shape of the loadings, their level, and the errors have.
    fn sizes(&self) -> (usize, usize, usize) {
        let ((n, count), errors) = (self.design.weights.shape(), self.design.error_weights.nrows());
        let noise = self.model.deviations(errors);
        match (&self.risk_neutral, self.ordered) {
            (None, _) => ((count - n) * n, count - n, noise),
            (_, Some(ordered)) => (ordered.count + usize::from(self.model.roots == Roots::Complex), 1, noise),
            _ => (n, 1, noise),
        }
    }

    /// Where the drift and the lags are among the coordinates. The loadings and the covariance come before them, and
    /// θ and the errors after.
    pub fn autoregression(&self) -> Range<usize> {
        let ((shape, level, _), d) = (self.sizes(), self.scales.len());
        let start = shape + level + d * (d + 1) / 2;
        start..start + d + d * d * self.model.lags
    }

    /// Where the errors are among the coordinates: at their end.
    pub fn noise(&self) -> Range<usize> {
        let start = self.autoregression().end + self.theta_size();
        start..start + self.sizes().2
    }

    /// A θ of full rank is searched by its entries, and any other as the product of a tall and a wide matrix.
    fn theta_size(&self) -> usize {
        let (d, rank) = (self.scales.len(), self.model.ma_rank);
        if rank == d { d * d } else { 2 * d * rank }
    }

    /// Coordinates that the others can stand in for: the most independent rows of the tall factor of θ.
    pub fn spare(&self, point: &[f64]) -> Vec<usize> {
        let (d, rank, start) = (self.scales.len(), self.model.ma_rank % self.scales.len(), self.autoregression().end);
        let (mut left, mut spare) = (Mat::from_column_slice(d, rank, &point[start..start + d * rank]), Vec::new());
        for _ in 0..rank {
            let row = (0..d).max_by(|&i, &j| left.row(i).norm().total_cmp(&left.row(j).norm())).unwrap_or(0);
            let unit = block(&left, row..row + 1, 0..rank).normalize();
            left -= left.times_t(&unit).times(&unit);
            spare.extend((0..rank).map(|j| start + j * d + row));
        }
        spare
    }

    /// How the factors move with the first principal component of the yields, and the factor that moves most.
    fn level_shift(&self) -> (Mat, usize) {
        let shift = padded(&self.design.weights.times_t(&self.moments.weights(1)), (0, 0), (self.scales.len(), 1));
        let size = |i: &usize| (shift[*i] / self.scales[*i]).abs();
        let most = (0..shift.len()).max_by(|i, j| size(i).total_cmp(&size(j))).unwrap_or(0);
        (shift, most)
    }

    /// Multiplies entry `(i, j)` of a matrix with one row a factor by `factor(i, j)`.
    fn rescaled(&self, matrix: &Var, factor: impl Fn(usize, usize) -> f64) -> Var {
        let d = self.scales.len();
        matrix.each(|k, v| (v * factor(k % d, k / d), factor(k % d, k / d)))
    }

    /// The inputs of the risk-neutral closure.
    fn values(&self, shape: &Var) -> Var {
        let Some(ordered) = self.ordered else { return shape.clone() };
        let (roots, count) = (ordered.roots(&shape.top(ordered.count)), ordered.count);
        if self.model.roots == Roots::Complex {
            return roots.above(&shape.gather(count, 1, move |i, _| (i + 1 == count).then_some(count)));
        }
        let owners: Vec<usize> = self
            .model
            .multiplicities()
            .iter()
            .enumerate()
            .flat_map(|(i, &times)| std::iter::repeat_n(i, times))
            .collect();
        roots.gather(2 * owners.len(), 1, move |i, _| owners.get(i).copied())
    }

    /// The loadings on the portfolios, and the intercept at the drift that fits the mean curve best. Then how a unit
    /// of the level moves that intercept, the best drift with its change for that unit, and the covariance of
    /// the pricing state.
    fn priced(&self, values: &Var, dynamics: &Dynamics) -> Option<(Affine, Var, [Var; 2], Var)> {
        let (risk_neutral, weights, count) =
            (self.risk_neutral.as_ref()?, &self.design.weights, self.moments.maturities.len());
        let covariance = self.design.step_covariance(dynamics, risk_neutral.step);
        let curve = InPortfolios::new(&risk_neutral.pricing(values)?, weights, &covariance, &self.moments.maturities)?;
        let (loadings, weights) = (curve.loadings(), Var::from(weights));
        let unseen = |yields: &Var| yields - &(&loadings * &(&weights * yields));
        let (effect, convexity) = (unseen(&curve.drift_effect), unseen(&curve.convexity));
        let unit = effect.column_norms(1.0).inverted()?;
        let direction = &effect * &unit;
        let best = &direction.transposed() * &(&unseen(&block(&self.moments.mean, 0..count, 0..1).into()) + &convexity);
        let yields = Affine { constant: &(&direction * &best) - &convexity, matrix: loadings };
        Some((yields, direction, [&best * &unit, unit], curve.covariance))
    }

    fn geometry(&self, vector: &Var) -> Option<Geometry> {
        let ((shape, level, noise), d, step, mut reader) =
            (self.sizes(), self.scales.len(), self.design.time_step, Reader::new(vector));
        let (n, s, rank) = (self.model.factors, &self.scales, self.model.ma_rank);
        let (shape, level) = (reader.matrix(shape, 1), reader.matrix(level, 1).scaled(PERCENT));
        let covariance = self.rescaled(&reader.triangle(d), |i, _| PERCENT * s[i] * step.sqrt()).gram();
        let drift = self.rescaled(&reader.matrix(d, 1), |i, _| PERCENT * s[i] * step);
        let mut change = self.rescaled(&reader.matrix(d, d * self.model.lags), |i, j| step * s[i] / s[j % d]);
        if self.restrictions.unit_root {
            // One column is whatever makes the lags sum to nothing on a shift of the level.
            let ((shift, most), width) = (self.level_shift(), change.ncols());
            let entry = |i, j| f64::from(i == j) - if j == most { shift[i % d] / shift[most] } else { 0.0 };
            change = &change * &Mat::from_fn(width, width, entry).into();
        }
        let drift = &drift - &(&change * &column((0..change.ncols()).map(|j| self.centre[j % d])).into());
        let lags = &change + &Mat::identity(d, change.ncols()).into();
        let theta = (rank > 0).then(|| {
            let tall = reader.matrix(d, rank);
            self.rescaled(&if rank == d { tall } else { &tall * &reader.matrix(rank, d) }, |i, j| s[i] / s[j])
        });
        let (history, deviations) =
            (History { drift, lags, theta, covariance }, noise_from(&reader.matrix(noise, 1), self.least_noise));
        let dynamics = history.dynamics();
        let (yields, pricing) = if self.risk_neutral.is_some() {
            let values = self.values(&shape);
            let (yields, direction, [best, unit], covariance) = self.priced(&values, &dynamics)?;
            (
                Affine { constant: &yields.constant + &(&direction * &level), ..yields },
                Some([values, &best + &(&unit * &level), covariance]),
            )
        } else {
            let (seen, unseen) = (Var::from(&self.complement.0), Var::from(&self.complement.1));
            let rows = level.len();
            let slopes = shape.gather(rows, n, move |i, j| Some(j * rows + i));
            let level = &level - &(&slopes * &block(&self.centre, 0..n, 0..1).into());
            (Affine { constant: &unseen * &level, matrix: &seen + &(&unseen * &slopes) }, None)
        };
        Some(Geometry { yields: yields.widened(dynamics.states()), history, dynamics, deviations, pricing })
    }

    /// Values that are at most zero where the moving average is invertible, and with short memory dies out fast.
    fn constraints(&self, history: &History) -> Option<Var> {
        let Some(theta) = &history.theta else { return Some(Var::scalar(-1.0)) };
        let decayed = (-Restrictions::LEAST_DECAY * self.design.time_step).exp();
        let most = if self.restrictions.short_memory { decayed.min(INVERTIBLE) } else { INVERTIBLE };
        // Near the unit circle the likelihood turns within about one over the number of dates.
        let scale = 0.05 * self.moments.series.ncols() as f64;
        theta.spectral(theta.nrows(), &[&|root| (scale * (root.norm_sqr() - most * most), root * 2.0 * scale)])
    }

    /// Whether the least real eigenvalue of a companion model has the sign that was asked for.
    fn is_on_its_side(&self, coefficients: &Mat) -> Option<bool> {
        let (Some(sign), n) = (self.model.last_root, self.model.factors) else { return Some(true) };
        let companion = Mat::from_fn(n, n, |i, j| if i + 1 == n { coefficients[j] } else { f64::from(j == i + 1) });
        Some(eigenvalues(&companion)?.iter().any(|root| root.im == 0.0 && root.re < 0.0) == (sign == Sign::Negative))
    }

    /// Parameters with this design and these dynamics, whose loadings are still to be filled in.
    pub fn outline(&self, drift: &Mat, lags: &Mat, covariance: &Mat, deviations: &[f64]) -> DiscreteParameters {
        DiscreteParameters {
            maturities: self.moments.maturities.clone(),
            time_step: self.design.time_step,
            maturity_step: self.risk_neutral.as_ref().map(|risk_neutral| risk_neutral.step),
            weights: to_rows(&self.design.weights),
            error_weights: to_rows(&self.design.error_weights),
            drift: to_vec(drift),
            transition: to_rows(lags),
            covariance: to_rows(covariance),
            sigma: deviations.first().copied().filter(|_| deviations.len() == 1),
            sigmas: if deviations.len() == 1 { Vec::new() } else { deviations.to_vec() },
            ..DiscreteParameters::empty(self.model.observable, self.design.start)
        }
    }

    pub fn parameters(&self, vector: &[f64]) -> Option<DiscreteParameters> {
        let Geometry { history, deviations, yields, pricing, .. } = self.geometry(&Var::vector(vector))?;
        let mut parameters = self.outline(&history.drift, &history.lags, &history.covariance, deviations.as_slice());
        parameters.theta = history.theta.map_or(Vec::new(), |theta| to_rows(&theta));
        let Some((risk_neutral, [values, level, _])) = self.risk_neutral.as_ref().zip(pricing) else {
            (parameters.intercept, parameters.loadings) = (
                to_vec(&yields.constant),
                to_rows(&block(&yields.matrix, 0..yields.constant.len(), 0..self.model.factors)),
            );
            return Some(parameters);
        };
        if self.ordered.is_none() {
            return parameters.with_coefficients(risk_neutral, values.as_slice(), level[0]);
        }
        let (rates, frequencies) = values.as_slice().split_at(values.len() / 2);
        let mut roots: Vec<Complex> = rates.iter().zip(frequencies).map(|(&k, w)| Complex::new(k, w.abs())).collect();
        roots.extend(roots.last().filter(|_| self.model.roots == Roots::Complex).map(Complex::conj));
        Some(parameters.with_roots(&roots, level[0]))
    }

    /// The coordinates of parameters that have this design. Loadings that are missing get their best level, and θ is
    /// cut or padded to its rank.
    pub fn coordinates(&self, parameters: &DiscreteParameters) -> Option<Vec<f64>> {
        let ((_, _, noise), d, step, s) = (self.sizes(), self.scales.len(), self.design.time_step, &self.scales);
        let (n, count, history) = (self.model.factors, self.moments.maturities.len(), parameters.history().ok()?);
        let mut all = match (&self.risk_neutral, self.ordered) {
            (None, _) => {
                let loadings = from_rows(&parameters.loadings, (count, n))?;
                let level =
                    column(parameters.intercept.iter().copied()) + loadings.times(&block(&self.centre, 0..n, 0..1));
                [to_vec(&self.complement.1.t_times(&loadings)), to_vec(&(self.complement.1.t_times(&level) / PERCENT))]
                    .concat()
            }
            (Some(risk_neutral), ordered) => {
                let roots = parameters.roots();
                let firsts = self
                    .model
                    .multiplicities()
                    .into_iter()
                    .scan(0, |at, times| Some(std::mem::replace(at, *at + times)));
                let mut shape = match ordered {
                    Some(ordered) => ordered
                        .coordinates(&firsts.map(|i| roots.get(i).map(|root| root.re)).collect::<Option<Vec<_>>>()?),
                    None => parameters.c.clone(),
                };
                shape.extend(roots.last().filter(|_| self.model.roots == Roots::Complex).map(|root| root.im.abs()));
                let [best, unit] = self.priced(&self.values(&Var::vector(&shape)), &history.dynamics())?.2;
                shape.push(parameters.level(risk_neutral).map_or(0.0, |level| (level - best[0]) / unit[0] / PERCENT));
                shape
            }
        };
        all.extend(triangle_entries(
            &covariance_root(&history.covariance)?.map_with_location(|i, _, v| v / (PERCENT * s[i] * step.sqrt())),
        ));
        let change = &*history.lags - Mat::identity(d, history.lags.ncols());
        let drift = &*history.drift + change.times(&column((0..change.ncols()).map(|j| self.centre[j % d])));
        all.extend(drift.iter().zip(s).map(|(v, s)| v / (PERCENT * s * step)));
        all.extend(change.map_with_location(|i, j, v| v * s[j % d] / (step * s[i])).iter());
        let theta = history.theta.map_or(Mat::zeros(d, d), |theta| theta.map_with_location(|i, j, v| v * s[j] / s[i]));
        let left = block(
            &crate::numeric::symmetric_eigen(&(theta.times_t(&theta) + padded(&eye(1), (0, 0), (d, d)) * 1e-12))?.1,
            0..d,
            0..self.model.ma_rank,
        );
        all.extend(if self.model.ma_rank == d {
            to_vec(&theta)
        } else {
            [to_vec(&left), to_vec(&left.t_times(&theta))].concat()
        });
        let deviations = parameters.deviations();
        all.extend((0..noise).map(|i| {
            noise_coordinate(deviations.get(i).or(deviations.first()).copied().unwrap_or(1e-3), self.least_noise)
        }));
        Some(all)
    }
}

impl Parameterisation for DiscreteFamily {
    fn head(&self) -> usize {
        if self.design.start.is_conditional() { self.model.lags } else { 0 }
    }

    fn moments(&self) -> &SampleMoments {
        &self.moments
    }

    fn factors(&self) -> usize {
        self.model.factors
    }

    fn dimension(&self) -> usize {
        self.noise().end
    }

    fn inert(&self) -> Vec<usize> {
        let (d, start) = (self.scales.len(), self.autoregression().start);
        let first = start + d * (1 + self.level_shift().1);
        (first..first + d).filter(|_| self.restrictions.unit_root).collect()
    }

    fn priors(&self) -> Vec<CoordinatePrior> {
        CoordinatePrior::all(self.dimension(), self.ordered, self.noise(), self.least_noise)
    }

    fn evaluate(&self, point: &Var, _: bool, priced: bool) -> Option<Evaluated> {
        self.is_on_its_side(point)?.then_some(())?;
        let Geometry { history, dynamics, deviations, yields, pricing } = self.geometry(point)?;
        let constraints = self.constraints(&history).filter(|constraints| constraints.max() < 0.2)?;
        let mut curve = Curve { known: Some((self.moments.maturities.clone(), yields)), ..Curve::default() };
        if let Some((closures, [values, level, covariance])) =
            self.risk_neutral.as_ref().zip(pricing).filter(|_| priced)
        {
            let unit = closures.pricing(&values)?;
            let pricing = Pricing {
                dynamics: Dynamics { drift: &unit.dynamics.drift * &level, covariance, ..unit.dynamics },
                ..unit
            };
            let terms = pricing.yield_terms(&self.moments.maturities)?;
            let yields = Affine { constant: terms.intercept(), matrix: terms.loadings };
            let state = Affine::linear(&self.design.weights).after(&yields).inverted()?;
            curve.priced = Some((pricing, state.widened(dynamics.states())));
        }
        Some(Evaluated { process: self.design.process(dynamics, &deviations), curve, constraints })
    }

    fn named(&self, point: &Var) -> Option<Vec<Named>> {
        let Geometry { history, deviations, yields, pricing, .. } = self.geometry(point)?;
        let loadings = match self.risk_neutral.as_ref().zip(pricing) {
            Some((closures, pricing)) if self.ordered.is_none() => named::coefficients(closures, &pricing)?,
            Some((closures, [values, level, _])) => {
                named::roots(&values, &level, closures.step, self.model.roots == Roots::Complex)
            }
            None => {
                let slopes = yields.matrix.part(0..yields.constant.len(), 0..self.model.factors);
                vec![Named::new("intercept", 1, yields.constant), Named::new("loadings", 2, slopes)]
            }
        };
        Some(loadings.into_iter().chain(named::history(history)).chain([Named::deviations(deviations)]).collect())
    }

    fn system(&self, point: &[f64]) -> Option<TermStructure> {
        self.parameters(point)?.system(self.risk_neutral.as_ref()).ok()
    }
}
