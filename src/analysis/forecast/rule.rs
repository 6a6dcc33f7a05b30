//! What a pooled forecast is shrunk towards, in place of no change.
//!
//! ```text
//! expected change of y(τ) over h months = 0.75 · (g(τ) − β(τ) g(2y)) + 0.8 · (1 − 2⁻ʰ) · γ(τ) · m
//! ```
//!
//! Here g is the forward rate of the horizon less today's yield, so the first term prices only the risk of the 2-year
//! yield. In the second, m is the mean monthly change of the 1-year yield, with a half-life of two months. β and γ are
//! the recent slopes of each yield's monthly changes on those of the 2-year and the 1-year yield.

use super::past::{Fading, HALF_LIFE, Past};
use crate::data::{Frequency, Quotation};
use crate::error::Result;
use crate::numeric::Mat;

const OF_FORWARDS: f64 = 0.75;
const OF_MOMENTUM: f64 = 0.8;
const MEMORY: f64 = 2.0 / 12.0;

/// Averaging a random walk gives its changes an autocorrelation of 0.25. Long yields at month ends have
/// about 0.1.
const OF_AVERAGES: f64 = 0.2;

pub(super) struct Rule {
    /// Those of the forecast, and then the one whose risk is priced.
    maturities: Vec<f64>,
    /// For each of those, β by date.
    slopes: Vec<Vec<f64>>,
    /// For each, γ m by date.
    trends: Vec<Vec<f64>>,
    /// Whether momentum counts on the last date.
    pub has_momentum: bool,
}

fn series(rates: &Mat, j: usize) -> Vec<Option<f64>> {
    rates.row(j).iter().copied().map(Some).collect()
}

/// For each date, whether the data up to it look like averages over months. Publishers date those on the first day.
fn are_averages(past: &Past) -> Vec<bool> {
    let is_slow = past.step() >= Frequency::Monthly.step();
    let is_dated_so = past.panel.dates().iter().all(|date| date.day() == 1);
    let longest = Vec::from_iter(past.panel.yields().iter().map(|row| row[row.len() - 1]));
    let pair = |t: usize| past.change(&longest, t).zip(past.change(&longest, past.moved(t, -1)?));
    let own = past.recent(Fading::default(), f64::INFINITY, |t| pair(t).map(|(now, before)| (now * before, now * now)));
    (0..past.count()).map(|t| is_slow && (is_dated_so || t >= 60 && own[t] > OF_AVERAGES)).collect()
}

impl Rule {
    pub fn new(past: &Past, maturities: &[f64], momentum: Option<bool>) -> Result<Rule> {
        let (known, count) = (past.panel.maturities(), maturities.len());
        let within = |years: f64| years.clamp(known[0], known[known.len() - 1]);
        // The short rate is expected to change as the yield of a month does, or that of one period.
        let month = past.system.process.period.unwrap_or(0.0).max(Frequency::Monthly.step());
        let positive = maturities.iter().map(|&own| if own > 0.0 { own } else { month });
        let all = Vec::from_iter(positive.chain([within(2.0), within(1.0)]));
        let rates = past.curve(&all, &Vec::from_iter(0..past.count()))?;
        let slopes_on = |k: usize| {
            let cause = series(&rates, k);
            Vec::from_iter((0..=count).map(|j| {
                let effect = series(&rates, j);
                let products =
                    |t: usize| past.change(&cause, t).zip(past.change(&effect, t)).map(|(x, y)| (x * y, x * x));
                past.recent(Fading::default(), HALF_LIFE, products)
            }))
        };
        let change = |t: usize| {
            t.checked_sub(1).map(|s| (rates[(count + 1, t)] - rates[(count + 1, s)], 12.0 * past.years(s, t)))
        };
        // The first months count as if the yield had stood still before them.
        let (memory, averages) = (past.recent(Fading { sum: 0.0, weight: 3.0 }, MEMORY, change), are_averages(past));
        let counts = |t: usize| momentum.unwrap_or(!averages[t]);
        let trend =
            |slopes: Vec<f64>| (0..past.count()).map(|t| f64::from(counts(t)) * slopes[t] * memory[t]).collect();
        Ok(Rule {
            maturities: all[..=count].to_vec(),
            slopes: slopes_on(count),
            trends: slopes_on(count + 1).into_iter().map(trend).collect(),
            has_momentum: counts(past.count() - 1),
        })
    }

    /// The expected changes over `horizon` from some `rows`, with one column each.
    pub fn changes(&self, past: &Past, horizon: f64, rows: &[usize]) -> Result<Mat> {
        let (count, known) = (self.maturities.len(), past.panel.maturities());
        // Free loadings know nothing past the longest maturity.
        let reach = if past.system.curve.priced.is_some() { f64::MAX } else { known[known.len() - 1] };
        let later = self.maturities.iter().map(|own| own + horizon).chain([horizon]).map(|own| own.min(reach));
        let rates = past.curve(&Vec::from_iter(self.maturities.iter().copied().chain(later)), rows)?;
        let gap = |j: usize, k: usize| {
            let (maturity, [today, later, first]) =
                (self.maturities[j], [j, count + j, 2 * count].map(|i| rates[(i, k)]));
            match past.system.blocks.quotation {
                Quotation::Forward => later - today,
                _ => ((maturity + horizon) * later - horizon * first) / maturity - today,
            }
        };
        let lasting = OF_MOMENTUM * (1.0 - 0.5f64.powf(12.0 * horizon));
        Ok(Mat::from_fn(count - 1, rows.len(), |j, k| {
            OF_FORWARDS * (gap(j, k) - self.slopes[j][rows[k]] * gap(count - 1, k)) + lasting * self.trends[j][rows[k]]
        }))
    }
}
