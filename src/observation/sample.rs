//! A panel prepared for likelihoods.

use std::sync::Arc;

use super::Blocks;
use super::bonds::BondRows;
use crate::data::{Date, Panel};
use crate::error::{Result, refuse};
use crate::filter::Observations;
use crate::numeric::{Mat, column};

/// The rates of a panel and then the series of the blocks, on its time grid.
pub(crate) struct Sample {
    pub maturities: Vec<f64>,
    /// The time step in years.
    pub step: f64,
    /// The first dates, on which the likelihood conditions, one column each. This and the next two serve the start of the
    /// filter, and hold only the rates and the series without errors.
    pub head: Mat,
    /// The first date, if it is complete.
    pub first: Option<Mat>,
    /// The first value of each series.
    pub earliest: Mat,
    /// The first date alone.
    pub first_date: Observations,
    /// The dates after the head.
    pub observations: Observations,
    /// For each step of those, its date or the next that has data.
    pub dates: Vec<Date>,
    /// They stand in place of the rates, but for the start of the filter.
    pub bonds: Option<Arc<BondRows>>,
}

impl Sample {
    /// `panel` has the observed rates in place of its yields. Its first `head` dates must be complete and consecutive.
    pub fn new(blocks: &Blocks, panel: &Panel, head: usize) -> Result<Sample> {
        let (rows, ticks) = (blocks.series(panel, [head, head.max(1)]), panel.ticks());
        let (count, width) = (panel.maturities().len(), rows[0].len());
        let exact = blocks.count(panel, |own| own.is_exact());
        let cell =
            |t: usize, j: usize| if j < count { panel.yields()[t][j] } else { rows[t][width + j - count - exact] };
        let complete = |t: usize| (0..count + exact).map(|j| cell(t, j)).collect::<Option<Vec<f64>>>();
        let is_regular = head < rows.len() && (head == 0 || ticks[head - 1] == head - 1);
        let Some(values) = is_regular.then(|| (0..head).map(complete).collect::<Option<Vec<_>>>()).flatten() else {
            refuse!(
                "this fit starts from its first {head} date(s), so it needs every series on them, and more dates after. Choose another --from."
            );
        };
        let later: Vec<usize> = ticks[head..].iter().map(|tick| tick - head).collect();
        let observations = Observations::new(&rows[head..], &later);
        Ok(Sample {
            maturities: panel.maturities().to_vec(),
            step: panel.frequency().step(),
            head: Mat::from_vec(count + exact, head, values.concat()),
            first: complete(0).map(column),
            earliest: column((0..count + exact).map(|j| (0..rows.len()).find_map(|t| cell(t, j)).unwrap_or_default())),
            first_date: Observations::new(&rows[..1], &[0]),
            dates: (head..=ticks[ticks.len() - 1])
                .map(|tick| panel.dates()[ticks.partition_point(|&t| t < tick)])
                .collect(),
            observations,
            bonds: blocks.prices(panel).map(BondRows::new),
        })
    }
}
