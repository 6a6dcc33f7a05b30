//! How the parameters and the scale of a calibration move with its quotes.
//!
//! The parameters `θ` make `Σ w e ∇m` zero, with `m` the model's volatilities and `e` their errors. So they move by `H⁻¹ w ∇m`
//! for a unit of one quote, where `H = Σ w (∇m ∇m' + e ∇²m)`. Each piece of the scale then keeps the mean error of its basket at zero.

use super::Calibration;
use crate::analysis::ScalePiece;
use crate::numeric::{Mat, Products, column, symmetric_eigen};

/// A parameter whose slopes have more than this cosine with the errors is not at a minimum, so it is on a bound and stays there.
const ON_BOUND: f64 = 2e-3;
/// A step of a parameter moves the volatilities by about this share.
const STEP: f64 = 1e-4;
/// A direction with less than this curvature, where each parameter has one, is not identified and does not move.
const LEAST_CURVATURE: f64 = 1e-9;

/// The volatility of each of some quotes, at some parameters and a scale.
type Volatilities<'a> = &'a dyn Fn(&[usize], &Mat, &[ScalePiece]) -> Option<Mat>;

fn moved(point: &Mat, changes: &[(usize, f64)]) -> Mat {
    let mut own = point.clone();
    changes.iter().for_each(|&(i, change)| own[i] += change);
    own
}

impl Calibration {
    /// The derivatives of the parameters in the quotes, and the step of each that moves. `None` if they are not those of a search.
    fn of_parameters(&self, point: &Mat, volatilities: Volatilities) -> Option<(Mat, Vec<(usize, f64)>)> {
        let (all, count) = (Vec::from_iter(0..self.quotes.len()), self.quotes.len());
        let roots = column(self.quotes.iter().map(|own| own.weight.sqrt()));
        let at =
            |changes: &[(usize, f64)]| Some(volatilities(&all, &moved(point, changes), &[])?.component_mul(&roots));
        let centre = at(&[])?;
        let errors = &centre - column(self.quotes.iter().map(|own| own.market)).component_mul(&roots);
        let free = |i: usize| {
            let size = point[i].abs().max(0.01);
            let step =
                (STEP * centre.norm() * 1e-6 * size / (at(&[(i, 1e-6 * size)])? - &centre).norm()).min(0.01 * size);
            let (ahead, behind) = (at(&[(i, step)])?, at(&[(i, -step)])?);
            let (slope, bend) = ((&ahead - &behind) * 0.5, (ahead + behind - &centre * 2.0).dot(&errors));
            let is_free = slope.dot(&errors).abs() < slope.norm() * (ON_BOUND * errors.norm() + 1e-5 * centre.norm());
            is_free.then_some(((i, step), slope, bend))
        };
        let free = Vec::from_iter((0..point.len()).filter_map(free));
        let (n, mut slopes) = (free.len(), Mat::zeros(point.len(), count));
        if n == 0 {
            return point.is_empty().then_some((slopes, Vec::new()));
        }
        let sizes = Vec::from_iter(free.iter().map(|own| own.1.norm()));
        let mut hessian = Mat::zeros(n, n);
        for (a, b) in (0..n).flat_map(|a| (0..=a).map(move |b| (a, b))) {
            let both = |sign: f64| at(&[free[a].0, free[b].0].map(|(i, step)| (i, sign * step)));
            let bend = if a == b {
                free[a].2
            } else {
                0.5 * ((both(1.0)? + both(-1.0)? - &centre * 2.0).dot(&errors) - free[a].2 - free[b].2)
            };
            hessian[(a, b)] = (free[a].1.dot(&free[b].1) + bend) / (sizes[a] * sizes[b]);
            hessian[(b, a)] = hessian[(a, b)];
        }
        let (curvatures, axes) = symmetric_eigen(&hessian)?;
        let inverse = axes
            .map_with_location(|_, j, own| if curvatures[j] > LEAST_CURVATURE { own / curvatures[j] } else { 0.0 })
            .times_t(&axes);
        let steps = inverse.times(&Mat::from_fn(n, count, |a, k| free[a].1[k] * roots[k] / sizes[a]));
        for (a, ((i, step), ..)) in free.iter().enumerate() {
            slopes.set_row(*i, &(steps.row(a) * (step / sizes[a])));
        }
        Some((slopes, free.iter().map(|own| own.0).collect()))
    }

    /// Each quote, with the derivatives in it of the parameters and then of the pieces of the scale. `None` if those have been
    /// changed since the search.
    pub(super) fn sensitivities(&self) -> Option<Vec<(String, Vec<f64>)>> {
        let (hjm, options, basket) = (self.compiled().ok()?, self.options().ok()?, self.known_basket()?);
        let (names, values) = hjm.named_values(&self.parameters.named);
        (self.starts > 0 || names.is_empty()).then_some(())?;
        let volatilities = |places: &[usize], point: &Mat, scale: &[ScalePiece]| {
            let pricer = self.bare_pricer(&hjm.pricing_at(&names, point.as_slice()).ok()?, scale);
            places
                .iter()
                .map(|&k| pricer.normal_volatility(&options[k].0, &options[k].1).ok())
                .collect::<Option<Vec<_>>>()
                .map(column)
        };
        let point = column(values);
        let (of_parameters, steps) = self.of_parameters(&point, &volatilities)?;
        let mut slopes = of_parameters.resize_vertically(point.len() + basket.len(), 0.0);
        for (piece, places) in basket.iter().enumerate() {
            let share = |k: usize| self.weighted_sum(places, &|own| Ok(f64::from(own == k))).ok();
            let weights = column(places.iter().map(|&k| share(k)).collect::<Option<Vec<_>>>()?);
            let slope = |(i, step): (usize, f64)| {
                let at = |change: f64| {
                    let (mut own, mut scale) = (point.clone(), self.scale.clone());
                    *own.get_mut(i).unwrap_or_else(|| &mut scale[i - point.len()].scale) += change;
                    Some(volatilities(places, &own, &scale)?.dot(&weights))
                };
                Some((at(step)? - at(-step)?) / (2.0 * step))
            };
            let mut gap = Mat::zeros(1, self.quotes.len());
            places.iter().zip(weights.iter()).for_each(|(&k, weight)| gap[k] = *weight);
            for (i, step) in steps.iter().copied().chain((0..piece).map(|earlier| (point.len() + earlier, STEP))) {
                gap -= slopes.row(i) * slope((i, step))?;
            }
            let own = slope((point.len() + piece, STEP)).filter(|&own| own > 0.0)?;
            slopes.row_mut(point.len() + piece).copy_from(&(gap / own));
        }
        let name = |own: &super::FittedQuote| match (own.strike - own.forward).abs() < 1e-6 {
            true => own.to_string(),
            false => format!("{own} at {:.4}%", 100.0 * own.strike),
        };
        Some(
            self.quotes
                .iter()
                .zip(slopes.column_iter())
                .map(|(own, slopes)| (name(own), slopes.iter().copied().collect()))
                .collect(),
        )
    }
}
