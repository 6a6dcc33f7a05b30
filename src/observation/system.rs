//! A model together with what is observed of it.

use std::sync::Arc;

use super::block::Rows;
use super::blocks::Values;
use super::error_states::ErrorStates;
use super::quotes::quoted_rates;
use super::{Block, Blocks};
use crate::data::Date;
use crate::error::{Error, Result};
use crate::filter::{Affine, Dynamics, ErrorCovariance, Rates};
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
        let (is_linear, is_revealed) = (self.rates(maturities)?.is_linear(), self.process.head() > 0);
        let has_exact = matches!(
            self.process.noise,
            Noise::Full { covariance: ErrorCovariance::Diagonal { exact: Some(_), .. }, .. }
        );
        if self.errors.is_some() && is_revealed {
            return Err(Error::input("persistent_errors", "they cannot go with portfolios that are priced exactly"));
        }
        if !is_linear && (is_revealed || has_exact || matches!(self.process.start, Start::Observed(_))) {
            return Err(Error::input("parameters", "a lower bound or par yields need an error on every maturity"));
        }
        self.rows().map(drop)
    }
}
