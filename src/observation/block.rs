//! One kind of data, or of error in the data.

use super::error_states::ErrorStates;
use super::parameter::Parameter;
use crate::data::{InflationData, Panel, Survey};
use crate::error::{Result, Warning};
use crate::filter::Rates;
use crate::model::{Curve, InflationParameters, PersistentErrors, RealCurves, TermStructure};
use crate::numeric::{Mat, Var};

/// One cell a date.
pub(crate) type Cells = Vec<Option<f64>>;

/// What a fit file holds of its blocks.
#[derive(Default)]
pub(crate) struct Stored {
    pub persistent_errors: Option<PersistentErrors>,
    pub lower_bound: Option<f64>,
    pub surveys: Vec<Survey>,
    pub survey_sigma: Vec<f64>,
    pub inflation: Option<InflationParameters>,
    pub inflation_data: InflationData,
}

/// The series of a block as functions of the state.
pub(crate) struct Rows {
    pub rates: Rates,
    /// The standard deviations of their independent errors. Series without errors must be linear and constant.
    pub deviations: Option<Var>,
}

/// A block does only what it overrides. `values` are those of its parameters, in their order.
pub(crate) trait Block: Send + Sync {
    fn parameters(&self) -> Vec<Parameter> {
        Vec::new()
    }

    fn store(&self, _values: &[Var], _stored: &mut Stored) {}

    /// Whether it needs more of the curve than the yields of these maturities.
    fn needs_prices(&self, _maturities: &[f64]) -> bool {
        false
    }

    /// Changes the rates that every block sees.
    fn shape(&self, _values: &[Var], _curve: &mut Curve) {}

    /// The real curves of a model, to which it may add a state.
    fn real(&self, _values: &[Var], _model: &mut TermStructure) -> Result<Option<RealCurves>> {
        Ok(None)
    }

    /// Whether its series count on every date, as yields do. Others with errors count from the second date, and at the ends of
    /// a model's periods.
    fn is_daily(&self) -> bool {
        false
    }

    /// States that it adds to the errors of the quotes.
    fn states(&self, _values: &[Var]) -> Option<ErrorStates> {
        None
    }

    /// Whether its series, if it has any, are observed without error.
    fn is_exact(&self) -> bool {
        false
    }

    /// `panel` with the series of this block, and no others of their kind.
    fn adopt(&self, panel: Panel) -> Result<Panel> {
        Ok(panel)
    }

    /// Its series in a panel that it has adopted.
    fn cells(&self, _panel: &Panel) -> Vec<Cells> {
        Vec::new()
    }

    /// `panel` with other values in those series.
    fn with_cells(&self, panel: Panel, _cells: &[Cells]) -> Panel {
        panel
    }

    fn rows(&self, _values: &[Var], _model: &TermStructure, _real: Option<&RealCurves>) -> Result<Option<Rows>> {
        Ok(None)
    }

    /// Refuses a panel on which it cannot be estimated.
    fn check(&self, _panel: &Panel) -> Result<()> {
        Ok(())
    }

    /// What deserves doubt in a fit that has these filtered states.
    fn doubts(&self, _model: &TermStructure, _panel: &Panel, _states: &[Mat]) -> Vec<Warning> {
        Vec::new()
    }
}
