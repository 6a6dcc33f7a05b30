//! Macro series: states of the model that price no bond, and are observed without error.

use super::Block;
use super::block::{Cells, Rows};
use crate::data::Panel;
use crate::error::{Error, Result, refuse};
use crate::filter::Affine;
use crate::model::{RealCurves, TermStructure};

use crate::numeric::{Var, block, eye};

/// Their names.
pub(crate) struct Macros(pub Vec<String>);

impl Block for Macros {
    fn is_exact(&self) -> bool {
        true
    }

    fn adopt(&self, panel: Panel) -> Result<Panel> {
        match panel.keeping_macros(&self.0) {
            Some(panel) => Ok(panel),
            None => refuse!("this fit needs the macro series {}. Give their file with --macro.", self.0.join(", ")),
        }
    }

    fn cells(&self, panel: &Panel) -> Vec<Cells> {
        panel.macros().iter().map(|(_, cells)| cells.clone()).collect()
    }

    fn with_cells(&self, panel: Panel, cells: &[Cells]) -> Panel {
        panel.replacing_macros(self.0.iter().cloned().zip(cells.to_vec()).collect())
    }

    fn rows(&self, _: &[Var], model: &TermStructure, _: Option<&RealCurves>) -> Result<Option<Rows>> {
        let (states, n) = (&model.process.macros, model.states());
        if states.len() != self.0.len() {
            return Err(Error::input("sample", "it must name each macro series of the parameters"));
        }
        let rates = || Affine::linear(block(&eye(n), states.clone(), 0..n)).into();
        Ok((!states.is_empty()).then(|| Rows { rates: rates(), deviations: None }))
    }
}
