//! A panel prepared for likelihoods.

use crate::data::{Date, Panel, Survey};
use crate::filter::Observations;
use crate::numeric::{Mat, column};

/// The yields and then the macro series of a panel, on its time grid.
pub(crate) struct Sample {
    pub maturities: Vec<f64>,
    /// The time step in years.
    pub step: f64,
    /// The first dates, on which the likelihood conditions, one column each.
    pub head: Mat,
    /// The first date, if it is complete.
    pub first: Option<Mat>,
    /// The first date alone.
    pub first_date: Observations,
    /// The first value of each series.
    pub earliest: Mat,
    /// The dates after the head.
    pub observations: Observations,
    /// For each step of those, its date or the next that has data.
    pub dates: Vec<Date>,
    /// How many times each series is observed after the head.
    pub counts: Vec<usize>,
    /// Any surveys, and the dates after the head with their forecasts between the yields and the macro series.
    pub surveys: Option<(Vec<Survey>, Observations)>,
}

impl Sample {
    /// `None` unless the first `head` dates are complete, consecutive and followed by others.
    pub fn new(panel: &Panel, head: usize) -> Option<Sample> {
        let (rows, ticks) = (panel.series(), panel.ticks());
        let complete = |t: usize| rows[t].iter().copied().collect::<Option<Vec<f64>>>();
        (head < rows.len() && (head == 0 || ticks[head - 1] == head - 1)).then_some(())?;
        let values = (0..head).map(complete).collect::<Option<Vec<_>>>()?.concat();
        let later: Vec<usize> = ticks[head..].iter().map(|tick| tick - head).collect();
        let observations = Observations::new(&rows[head..], &later);
        let with_surveys = || Observations::new(&panel.series_with_surveys(head)[head..], &later);
        Some(Sample {
            maturities: panel.maturities().to_vec(),
            step: panel.frequency().step(),
            head: Mat::from_vec(rows[0].len(), head, values),
            first: complete(0).map(column),
            first_date: Observations::new(&rows[..1], &[0]),
            earliest: column((0..rows[0].len()).map(|j| rows.iter().find_map(|row| row[j]).unwrap_or_default())),
            dates: (head..=ticks[ticks.len() - 1])
                .map(|tick| panel.dates()[ticks.partition_point(|&t| t < tick)])
                .collect(),
            surveys: (!panel.surveys().is_empty()).then(|| (panel.surveys().to_vec(), with_surveys())),
            counts: observations.counts(),
            observations,
        })
    }
}
