//! A model together with what is observed of it.

use std::sync::Arc;

use super::block::Rows;
use super::blocks::Values;
use super::bonds::BondRows;
use super::error_states::ErrorStates;
use super::quotes::quoted_rates;
use super::{Block, Blocks};
use crate::data::{CrossSection, Date, Panel};
use crate::error::{Error, Result};
use crate::filter::{Affine, Dynamics, ErrorCovariance, Jet, Rates};
use crate::model::{Noise, RealCurves, Start, TermStructure};
use crate::numeric::Mat;

/// It dereferences to its model.
#[derive(Clone)]
pub(crate) struct System {
    pub model: TermStructure,
    pub blocks: Arc<Blocks>,
    values: Values,
    /// In the filter they follow the states of the model.
    pub errors: Option<ErrorStates>,
    pub real: Option<RealCurves>,
}

impl std::ops::Deref for System {
    type Target = TermStructure;

    fn deref(&self) -> &TermStructure {
        &self.model
    }
}

impl System {
    pub fn new(mut model: TermStructure, blocks: &Arc<Blocks>, values: Values) -> Result<System> {
        let (each, mut real) = (|| blocks.all.iter().zip(&values), None);
        for (block, values) in each() {
            block.shape(values, &mut model.curve);
            real = real.or(block.real(values, &mut model)?);
        }
        let errors = each().find_map(|(block, values)| block.states(values));
        Ok(System { errors, real, model, blocks: blocks.clone(), values })
    }

    /// The states of the family, which come before that of liquidity.
    pub fn nominal_states(&self) -> usize {
        self.states() - usize::from(self.real.as_ref().is_some_and(|own| own.has_liquidity))
    }

    /// The rates that are observed: zero yields, forward rates or par yields, with any bound. That of maturity zero is the
    /// short rate.
    pub fn rates(&self, maturities: &[f64]) -> Result<Rates> {
        self.curve.with_short_rate(maturities, &|positive| quoted_rates(self.blocks.quotation, &self.curve, positive))
    }

    /// The values of some `rates` on `dates`, whose states are the columns of `states`.
    pub fn along(&self, rates: &Rates, states: &Mat, dates: &[Date]) -> Mat {
        rates.along(states, &|t| self.shift(dates[t]))
    }

    /// The same with their persistent errors, as a function of the state and then of those.
    pub fn observed_rates(&self, maturities: &[f64]) -> Result<Rates> {
        Ok(self.with_errors(self.rates(maturities)?, maturities))
    }

    pub(super) fn with_errors(&self, rates: Rates, maturities: &[f64]) -> Rates {
        let Some(errors) = &self.errors else { return rates };
        let matrix = rates.linear.matrix.beside(&errors.loadings(maturities).into());
        Rates { terms: rates.widened(matrix.ncols()).terms, linear: Affine { matrix, ..rates.linear } }
    }

    /// The same, with the errors flat before the first and after the last maturity of the fit.
    pub(super) fn with_errors_beyond(&self, rates: Rates, maturities: &[f64]) -> Rates {
        let Some(known) = self.errors.as_ref().map(|own| &own.shapes.0) else { return rates };
        self.with_errors(
            rates,
            &Vec::from_iter(maturities.iter().map(|own| own.clamp(known[0], known[known.len() - 1]))),
        )
    }

    /// If the bonds of `panel` are observed, the error of each on each date at these `states`: its yield less the model's.
    pub fn bond_errors(&self, panel: &Panel, states: &[Mat]) -> Result<Option<Vec<Vec<f64>>>> {
        let Some(bonds) = self.blocks.prices(panel).map(BondRows::new) else { return Ok(None) };
        let rates = bonds.rates(&self.rates(bonds.maturities())?);
        let mut jet = Jet::new(&rates);
        let of_date = |(section, state): (&CrossSection, &Mat)| {
            jet.turn_to(section.date);
            jet.move_to(state.as_slice(), self.shift(section.date));
            section.bonds.iter().zip(jet.matrix.iter()).map(|(bond, fitted)| bond.rate - fitted).collect()
        };
        Ok(Some(panel.cross_sections().zip(states).map(of_date).collect()))
    }

    /// The dynamics of the state and then of the persistent errors.
    pub fn with_errors_over(&self, time: f64) -> Result<Dynamics> {
        let own = self.process.over(time)?;
        Ok(self.errors.as_ref().map_or(own.clone(), |errors| own.followed_by(&errors.over(time))))
    }

    /// Each block that has series, with those.
    pub fn rows(&self) -> Result<Vec<(&dyn Block, Rows)>> {
        let all = self.blocks.all.iter().zip(&self.values);
        all.filter_map(|(block, values)| {
            block.rows(values, self, self.real.as_ref()).transpose().map(|rows| Ok((&**block, rows?)))
        })
        .collect()
    }

    /// Refuses what no filter can run on, which only a file that was typed in can hold.
    pub fn check(&self, maturities: &[f64]) -> Result<()> {
        let (is_linear, is_revealed) =
            (self.rates(maturities)?.is_linear() && self.blocks.bonds.is_none(), self.process.head() > 0);
        let has_exact = matches!(
            self.process.noise,
            Noise::Full { covariance: ErrorCovariance::Diagonal { exact: Some(_), .. }, .. }
        );
        if self.errors.is_some() && is_revealed {
            return Err(Error::input("persistent_errors", "they cannot go with portfolios that are priced exactly"));
        }
        if !is_linear && (is_revealed || has_exact || matches!(self.process.start, Start::Observed(_))) {
            return Err(Error::input(
                "parameters",
                "a lower bound, par yields or bond prices need an error on every maturity",
            ));
        }
        self.rows().map(drop)
    }
}
