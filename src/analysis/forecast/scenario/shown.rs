//! The rates of a scenario as functions of the state, with the centre and the width that their baseline has.

use super::conditioning::Step;
use crate::analysis::forecast::baseline::Adjustment;
use crate::analysis::forecast::target::{self, Subject};
use crate::data::same_time;
use crate::error::Result;
use crate::estimate::Fit;
use crate::filter::{Affine, Rates};
use crate::numeric::{Mat, Products, column, eye};
use crate::observation::System;

/// For each horizon that has any, the maturities whose rates are adjusted, and how.
pub(super) type Adjustments = Vec<(f64, Vec<(f64, Adjustment)>)>;

/// Under one set of parameters.
pub(super) struct Shown<'a> {
    fit: &'a Fit,
    system: &'a System,
    maturities: &'a [f64],
    /// The rate of each of those.
    rates: Vec<Rates>,
    /// The covariance of their independent errors.
    pub errors: Mat,
    adjustments: &'a Adjustments,
    /// The shift of any bound, and that bound.
    bound: (f64, Option<f64>),
}

impl<'a> Shown<'a> {
    pub fn new(
        fit: &'a Fit,
        system: &'a System,
        maturities: &'a [f64],
        adjustments: &'a Adjustments,
        bound: (f64, Option<f64>),
    ) -> Result<Shown<'a>> {
        let whole = system.observed_rates(maturities)?;
        // Each rate that is not linear carries only its own terms.
        let one = |j: usize| match whole.is_linear() {
            true => Ok(whole.linear.part(j..j + 1).into()),
            false => system.observed_rates(&maturities[j..=j]),
        };
        Ok(Shown {
            fit,
            system,
            maturities,
            rates: (0..maturities.len()).map(one).collect::<Result<_>>()?,
            errors: system.error_covariance(&fit.maturities(), maturities),
            adjustments,
            bound,
        })
    }

    /// Rate `j` with its adjustment, and the factor on its independent error.
    ///
    /// A calibrated rate is normal, as in its baseline, and moves with its shadow rate. Any bound only cuts its intervals.
    /// Another bounded rate is moved within its shadow rate, so that it keeps its floor.
    fn adjusted(&self, j: usize, Step { mean, covariance, .. }: &Step, own: Adjustment) -> (Rates, f64) {
        let (rate, (shift, floor)) = (&self.rates[j], self.bound);
        let wanted = rate.mean_at(mean, covariance, shift)[0] + own.shift;
        let slopes = rate.without_options().tangent(mean, shift).slopes;
        let variance = slopes.sandwich(covariance)[0].max(1e-20);
        if let Some(deviation) = own.calibrated {
            let scale = deviation / (variance + self.errors[(j, j)]).sqrt();
            let constant = column([wanted - scale * slopes.times(mean)[0]]).into();
            return (Affine { constant, matrix: (slopes * scale).into() }.into(), scale);
        }
        let Some(floor) = floor.filter(|_| rate.has_options()) else {
            let linear = Affine { constant: rate.linear.constant.add_scalar(own.shift).into(), ..rate.linear.clone() };
            return (Rates { linear, ..rate.clone() }, 1.0);
        };
        let (direction, mut ends) = (covariance.times_t(&slopes) / variance, [-0.5, 0.5]);
        for _ in 0..30 {
            let middle = 0.5 * (ends[0] + ends[1]);
            let found = rate.mean_at(&(mean + &direction * middle), covariance, shift)[0];
            ends[usize::from(found >= wanted.max(floor + 1e-4))] = middle;
        }
        (rate.after(&Affine { constant: (direction * ends[0]).into(), matrix: eye(mean.len()).into() }), 1.0)
    }

    /// Some subjects at a step, and their weights on the independent errors of all the maturities.
    pub fn at(&self, subjects: &[Subject], step: &Step) -> Result<(Rates, Mat)> {
        let own = self.adjustments.iter().find(|own| same_time(own.0, step.horizon)).map_or(&[][..], |own| &own.1);
        let adjustment = |maturity: f64| own.iter().find(|own| same_time(own.0, maturity)).map(|own| own.1);
        let (mut weights, mut used) = (target::weights(subjects, self.maturities), Vec::new());
        let mut rates = Rates::from(self.rates[0].linear.part(0..0));
        for (j, &maturity) in self.maturities.iter().enumerate() {
            if weights.column(j).iter().any(|&own| own != 0.0) {
                let (rate, scale) = adjustment(maturity)
                    .map_or_else(|| (self.rates[j].clone(), 1.0), |own| self.adjusted(j, step, own));
                rates = rates.above(&rate);
                weights.column_mut(j).scale_mut(scale);
                used.push(maturity);
            }
        }
        if used.is_empty() {
            (used, rates) = (self.maturities[..1].to_vec(), self.rates[0].linear.clone().into());
        }
        Ok((target::combined(subjects, (&used, &rates), self.fit, self.system)?, weights))
    }
}
