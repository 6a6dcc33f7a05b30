//! Prices with a fit.

use super::Basis;
use crate::data::Panel;
use crate::error::{Result, refuse};
use crate::estimate::{Fit, Parameters};
use crate::price::{Price, PriceOptions, Pricer, Today, Variants, ZeroCurve};
use crate::realization::Model;

impl Fit {
    fn variants(&self) -> Variants {
        match (self.point(), &self.parameters) {
            (Some((hjm, _)), Parameters::Hjm(own)) => Variants::of_hjm(hjm, &own.named),
            _ => Variants::default(),
        }
    }

    /// Prices on the model's own curve, at the filtered state of the last date of `panel`.
    pub fn pricer(&self, panel: &Panel) -> Result<Pricer> {
        let applied = self.apply(panel, Basis::CrossSection)?;
        applied.system.check_gaussian("a price")?;
        let (pricing, state) = applied.system.pricing("a price")?;
        let pricer = Pricer::new(pricing, Today::State(state.at(applied.last_state()))).with_variants(self.variants());
        Ok(pricer.of_fit(applied.system.explosion(), applied.panel.maturities().to_vec(), applied.warnings))
    }

    /// Prices exactly on a given curve, with the volatility of the fit.
    pub fn pricer_on_curve(&self, curve: ZeroCurve) -> Result<Pricer> {
        let system = self.system()?;
        system.check_gaussian("a price")?;
        let pricer = Pricer::new(system.pricing("a price")?.0, Today::Curve(curve)).with_variants(self.variants());
        Ok(pricer.of_fit(system.explosion(), self.maturities(), self.inherited_warnings(&system, Basis::CrossSection)))
    }
}

impl PriceOptions {
    /// Prices with a fit or with a model that has numbers. The last date of `panel` gives a fit its own curve.
    pub fn run(&self, fit: Option<&Fit>, panel: Option<&Panel>, model: Option<&Model>) -> Result<Vec<Price>> {
        self.prices(&self.pricer(fit, panel, model)?)
    }

    pub(crate) fn pricer(&self, fit: Option<&Fit>, panel: Option<&Panel>, model: Option<&Model>) -> Result<Pricer> {
        Ok(match (fit, model, self.curve.clone(), panel) {
            (Some(_), Some(_), ..) | (None, None, ..) => {
                refuse!("give either a fit file or a model, with --model, --blocks, --volatility or --sde")
            }
            (.., curve, _) if !self.state.is_empty() && (curve.is_some() || fit.is_some()) => {
                refuse!("--state goes with a model on its own curve. Drop it, or drop the fit or the curve.")
            }
            (Some(fit), _, Some(curve), _) => fit.pricer_on_curve(curve)?,
            (Some(fit), _, None, Some(panel)) => fit.pricer(panel)?,
            (None, Some(model), Some(curve), _) => Pricer::on_curve(model, curve)?,
            (None, Some(model), None, _) if !self.state.is_empty() => Pricer::at_state(model, self.kinf, &self.state)?,
            _ => refuse!(
                "a price needs today's curve. Give --curve or --flat, or else a yield file after a fit, or --state with a model."
            ),
        })
    }
}
