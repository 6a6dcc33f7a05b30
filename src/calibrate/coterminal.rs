//! The scale in calendar time that fits a strip of swaptions with one last payment exactly.
//!
//! Each expiry ends a piece. A swaption depends on the pieces up to its own, so they are found one after another.

use super::{Calibration, FittedQuote};
use crate::analysis::ScalePiece;
use crate::data::{Tenor, same_time};
use crate::error::{Error, Result};
use crate::sorting::Sort;

/// The places of the swaptions at the money that end at `end`, by expiry.
pub(super) fn strip(quotes: &[FittedQuote], end: f64) -> Result<Vec<usize>> {
    let is_in = |own: &FittedQuote| {
        own.expiry.is_some() && same_time(own.end(), end) && (own.strike - own.forward).abs() < 1e-6
    };
    let mut strip: Vec<usize> = (0..quotes.len()).filter(|&k| is_in(&quotes[k])).collect();
    strip.sort_with(&|&a, &b| quotes[a].start().total_cmp(&quotes[b].start()));
    strip.dedup_by(|a, b| same_time(quotes[*a].start(), quotes[*b].start()));
    let problem = format!(
        "no chosen swaption at the money ends at {}. Give the sum of an expiry and its tenor.",
        Tenor::from_years(end)
    );
    if strip.is_empty() { Err(Error::input("--coterminal", problem)) } else { Ok(strip) }
}

impl Calibration {
    pub(super) fn fit_exactly(&mut self, strip: &[usize]) -> Result<()> {
        for (piece, &k) in strip.iter().enumerate() {
            let quote = self.quotes[k].clone();
            self.scale.push(ScalePiece { until: quote.start(), scale: 1.0 });
            // The square of a volatility is nearly linear in that of the scale, so secants converge at once.
            let mut gap = |square: f64| {
                self.scale[piece].scale = square.sqrt();
                let normal = self.pricer()?.price(&quote.instrument())?.normal_volatility;
                Ok::<_, Error>((square, (normal.unwrap_or(0.0) / quote.market).powi(2) - 1.0))
            };
            let (mut before, mut last) = (gap(0.0)?, gap(1.0)?);
            if before.1 > 0.0 {
                let problem = format!(
                    "the earlier swaptions already give the {quote} more than its quoted volatility, so no scale fits it. Leave one out with --expiries, or hold a root at another value with --set."
                );
                return Err(Error::input("--coterminal", problem));
            }
            for _ in 0..50 {
                if last.1.abs() < 1e-10 || last.1 == before.1 {
                    break;
                }
                (before, last) =
                    (last, gap((last.0 - last.1 * (last.0 - before.0) / (last.1 - before.1)).max(0.1 * last.0))?);
            }
        }
        self.reprice()
    }
}
