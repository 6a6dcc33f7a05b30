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
            adjustments,
            bound,
        })
    }

    /// A bounded rate is stretched and moved within its shadow rate, so that it keeps its floor.
    fn adjusted(&self, rate: &Rates, Step { mean, covariance, .. }: &Step, own: Adjustment) -> Rates {
        let (shift, Some(floor)) = (self.bound.0, self.bound.1.filter(|_| rate.has_options())) else {
            let Rates { linear, terms } = rate.mixed(&column([own.scale]));
            let constant = linear.constant.add_scalar(own.mean * (1.0 - own.scale) + own.shift).into();
            return Rates { linear: Affine { constant, ..linear }, terms };
        };
        let wanted = (rate.mean_at(mean, covariance, shift)[0] + own.shift).max(floor + 1e-4);
        let (slopes, stretched) = (rate.without_options().tangent(mean, shift).slopes, covariance * own.scale.powi(2));
        let direction = covariance.times_t(&slopes) / slopes.sandwich(covariance)[0].max(1e-20);
        let (mut low, mut high) = (-0.5, 0.5);
        for _ in 0..30 {
            let middle = 0.5 * (low + high);
            *if rate.mean_at(&(mean + &direction * middle), &stretched, shift)[0] < wanted {
                &mut low
            } else {
                &mut high
            } = middle;
        }
        rate.after(&Affine {
            constant: (mean * (1.0 - own.scale) + direction * low).into(),
            matrix: (eye(mean.len()) * own.scale).into(),
        })
    }

    /// Some subjects at a step, and their weights on the independent errors of all the maturities.
    pub fn at(&self, subjects: &[Subject], step: &Step) -> Result<(Rates, Mat)> {
        let own = self.adjustments.iter().find(|own| same_time(own.0, step.horizon)).map_or(&[][..], |own| &own.1);
        let adjustment = |maturity: f64| own.iter().find(|own| same_time(own.0, maturity)).map(|own| own.1);
        let (mut weights, mut used) = (target::weights(subjects, self.maturities), Vec::new());
        let mut rates = Rates::from(self.rates[0].linear.part(0..0));
        for (j, &maturity) in self.maturities.iter().enumerate() {
            if weights.column(j).iter().any(|&own| own != 0.0) {
                let own = adjustment(maturity);
                rates = rates
                    .above(&own.map_or_else(|| self.rates[j].clone(), |own| self.adjusted(&self.rates[j], step, own)));
                weights.column_mut(j).scale_mut(own.map_or(1.0, |own| own.scale));
                used.push(maturity);
            }
        }
        if used.is_empty() {
            (used, rates) = (self.maturities[..1].to_vec(), self.rates[0].linear.clone().into());
        }
        Ok((target::combined(subjects, (&used, &rates), self.fit, self.system)?, weights))
    }
}
