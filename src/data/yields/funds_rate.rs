//! The New York Fed's one-month yield before 1982, when the fitted curve has no reliable short end.

use crate::data::{Panel, Series};
use crate::error::{Error, Result};
use crate::numeric::{Mat, least_squares};

const FIRST_RELIABLE_YEAR: i16 = 1982;

impl Panel {
    /// Replaces the one-month yield before 1982 by its fit on the federal funds rate, from a regression over the later
    /// dates. The published term premia of Adrian, Crump and Moench rest on this.
    ///
    /// `funds_rate` has one series, in any unit. Its mean over each calendar month is used.
    pub fn with_funds_rate(&self, funds_rate: &Series) -> Result<Panel> {
        let refusal = |problem: &str| Error::input("--funds-rate", problem);
        if funds_rate.names.len() != 1 {
            return Err(refusal("it must have dates and one column of numbers. Take the others out."));
        }
        let advice = "it replaces the one-month yield, which the data lack. For a table of Svensson parameters, give `--maturities 1m..10y/1m`.";
        let j = self.column(1.0 / 12.0).ok_or_else(|| refusal(advice))?;
        let rate = |t: usize| {
            let (date, dates) = (self.dates()[t], &funds_rate.dates);
            let month = dates.partition_point(|&d| d < date.first_of_month())
                ..dates.partition_point(|&d| d <= date.last_of_month());
            let values: Vec<f64> = funds_rate.values[month].iter().filter_map(|row| row[0]).collect();
            (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64)
        };
        let (early, mut rows) = (self.dates().partition_point(|date| date.year() < FIRST_RELIABLE_YEAR), self.series());
        let pairs: Vec<(f64, f64)> = (early..rows.len()).filter_map(|t| rate(t).zip(rows[t][j])).collect();
        let regressors = Mat::from_fn(2, pairs.len(), |i, t| if i == 0 { 1.0 } else { pairs[t].0 });
        let line =
            (pairs.len() >= 24).then(|| least_squares(&regressors, &Mat::from_fn(1, pairs.len(), |_, t| pairs[t].1)));
        let line = line.flatten().ok_or_else(|| {
            refusal("its regression needs 24 dates from 1982 on with both rates. Give longer data, or leave it out.")
        })?;
        for (t, row) in rows.iter_mut().enumerate().take(early) {
            let missing = || {
                refusal(&format!("it has no value for {}. Give a longer series, or a later --from.", self.dates()[t]))
            };
            row[j] = Some(line[0] + line[1] * rate(t).ok_or_else(missing)?);
        }
        Ok(self.with_series(&rows))
    }
}
