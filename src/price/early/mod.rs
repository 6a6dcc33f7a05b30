//! The value of one option, which may have many dates of exercise, and how it changes.

mod axis;
mod chain;
mod grid;
mod regression;

use serde::{Deserialize, Serialize};

use self::chain::Chain;
use self::grid::Grid;
pub(super) use self::regression::Draws;
use self::regression::Rule;
use super::claim::Right;
use super::gaussian::positive_part;
use super::motion::Motion;
use crate::Monitor;
use crate::choice::choice;
use crate::error::{Result, refuse};
use crate::model::overflow;
use crate::numeric::Mat;

/// Each grid has this times the spacing of the next.
const REFINEMENT: f64 = 1.35;
/// Grids are refined until two agree to this share of the notional, by the number of states.
const TOLERANCE: [f64; 3] = [1e-8, 1e-6, 5e-6];
/// Neither method follows the far tails, which hold less than this.
const TAILS: f64 = 1e-9;

choice! {
    /// How early exercise is valued.
    ExerciseMethod {
        /// Backward induction with exact steps, for up to three states
        Grid,
        /// Regression on simulated states, with a lower and an upper bound
        Simulation,
    }
}

enum Way {
    /// A single right, with the exposures of its payments.
    Exact(Mat),
    /// With the coarseness of the last grid but one, which serves for the Greeks.
    Grid(Chain, f64),
    /// With the date on which each plain path ends.
    Simulation(Chain, Draws, Vec<Option<usize>>),
}

pub(super) struct Solved {
    pub value: f64,
    pub error: f64,
    pub bounds: Option<[f64; 2]>,
    /// Of exercise on each date, unless the value is exact.
    pub chances: Vec<f64>,
    way: Way,
}

fn chain_of(motion: &Motion, rights: &[Right], states: Option<usize>) -> Result<Chain> {
    Chain::new(motion, rights, states).ok_or_else(|| overflow("the volatility of a bond"))
}

fn exposures_of(motion: &Motion, right: &Right) -> Result<Mat> {
    motion.exposures(right.time, right.flows.iter().map(|own| own.0))
}

fn exactly(amounts: &[f64], exposures: &Mat) -> Result<f64> {
    positive_part(amounts, exposures, None).ok_or_else(|| overflow("the option"))
}

impl Solved {
    pub fn european(motion: &Motion, right: &Right) -> Result<Solved> {
        let exposures = exposures_of(motion, right)?;
        let value = exactly(&right.amounts(), &exposures)?;
        Ok(Solved { value, error: 0.0, bounds: None, chances: Vec::new(), way: Way::Exact(exposures) })
    }

    pub fn bermudan(
        motion: &Motion,
        rights: &[Right],
        method: Option<ExerciseMethod>,
        draws: Draws,
        monitor: &Monitor,
    ) -> Result<Solved> {
        let chain = chain_of(motion, rights, None)?;
        let solved = match (method, chain.states) {
            (Some(ExerciseMethod::Grid), states @ 4..) => {
                refuse!("a grid takes up to three states, and this model has {states}. Give `--method simulation`.")
            }
            (Some(ExerciseMethod::Simulation), _) | (None, 4..) => {
                Solved::by_simulation(chain, rights, draws, monitor)?
            }
            _ => Solved::on_grid(chain, rights, monitor)?,
        };
        (solved.value + solved.error).is_finite().then_some(solved).ok_or_else(|| overflow("the option"))
    }

    fn on_grid(chain: Chain, rights: &[Right], monitor: &Monitor) -> Result<Solved> {
        let finest = Grid::finest(&chain, rights).max(0.3);
        let mut coarseness = REFINEMENT * finest.max(1.0);
        let mut coarse = Grid::new(&chain, rights, coarseness, monitor)?;
        loop {
            let fine = Grid::new(&chain, rights, coarseness / REFINEMENT, monitor)?;
            let gap = (fine.value - coarse.value).abs();
            if gap > TOLERANCE[chain.states - 1] && coarseness > finest * REFINEMENT.powi(2) {
                (coarse, coarseness) = (fine, coarseness / REFINEMENT);
                continue;
            }
            let (value, chances) =
                (fine.value.max(0.0), coarse.forwards(false).iter().map(|own| own[0].clamp(0.0, 1.0)).collect());
            let error = gap + TAILS * 10f64.powi(chain.states as i32 - 1);
            return Ok(Solved { value, error, bounds: None, chances, way: Way::Grid(chain, coarseness) });
        }
    }

    fn by_simulation(chain: Chain, rights: &[Right], draws: Draws, monitor: &Monitor) -> Result<Solved> {
        let rule = Rule::new(&chain, rights, draws, monitor)?;
        let ([lower, upper], ends) = (rule.bounds(monitor)?, rule.ends(monitor)?);
        let (value, bounds) =
            ((0.5 * (lower.0 + upper.0)).max(0.0), [(lower.0 - lower.1 - TAILS).max(0.0), upper.0 + upper.1 + TAILS]);
        let chance = |k: usize| ends.iter().filter(|&&own| own == Some(k)).count() as f64 / ends.len() as f64;
        let (error, chances) = ((value - bounds[0]).max(bounds[1] - value), (0..rights.len()).map(chance).collect());
        Ok(Solved { value, error, bounds: Some(bounds), chances, way: Way::Simulation(chain, draws, ends) })
    }

    pub fn method(&self) -> Option<ExerciseMethod> {
        match self.way {
            Way::Exact(_) => None,
            Way::Grid(..) => Some(ExerciseMethod::Grid),
            Way::Simulation(..) => Some(ExerciseMethod::Simulation),
        }
    }

    /// The derivatives of the value in the logarithms of the amounts of each right.
    pub fn slopes(&self, rights: &[Right], monitor: &Monitor) -> Result<Vec<Vec<f64>>> {
        match &self.way {
            Way::Exact(exposures) => {
                let at = |i: usize, factor: f64| {
                    let mut amounts = rights[0].amounts();
                    amounts[i] *= factor;
                    exactly(&amounts, exposures)
                };
                let slope = |i: usize| Ok((at(i, 1.0 + 1e-6)? - at(i, 1.0 - 1e-6)?) / 2e-6);
                Ok(vec![(0..rights[0].flows.len()).map(slope).collect::<Result<_>>()?])
            }
            Way::Grid(chain, coarseness) => Ok(Grid::new(chain, rights, *coarseness, monitor)?.forwards(true)),
            Way::Simulation(chain, draws, ends) => draws.payments(chain, rights, ends, monitor),
        }
    }

    /// The value with other amounts, in a way whose differences are smooth.
    pub fn with(&self, rights: &[Right], monitor: &Monitor) -> Result<f64> {
        match &self.way {
            Way::Exact(exposures) => exactly(&rights[0].amounts(), exposures),
            Way::Grid(chain, coarseness) => Ok(Grid::new(chain, rights, *coarseness, monitor)?.value),
            Way::Simulation(chain, draws, _) => {
                Ok(Rule::new(chain, rights, *draws, monitor)?.bounds(monitor)?.iter().map(|own| 0.5 * own.0).sum())
            }
        }
    }

    /// Likewise in a model that is next to its own. Such values compare only with each other.
    pub fn under(&self, motion: &Motion, rights: &[Right], monitor: &Monitor) -> Result<f64> {
        let like = |own: &Chain| chain_of(motion, rights, Some(own.states));
        match &self.way {
            Way::Exact(_) => Solved::european(motion, &rights[0]).map(|own| own.value),
            Way::Grid(own, coarseness) => Ok(Grid::new(&like(own)?, rights, *coarseness, monitor)?.value),
            Way::Simulation(own, draws, ends) => {
                Ok(draws.payments(&like(own)?, rights, ends, monitor)?.iter().flatten().sum())
            }
        }
    }
}
