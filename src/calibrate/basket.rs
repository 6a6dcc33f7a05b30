//! The scale in calendar time that fits a basket of swaptions.
//!
//! Each expiry ends a piece, which gives the swaptions of that expiry a mean error of zero. They depend on the pieces up to
//! their own, so those are found one after another.

use super::{Calibration, CalibrationOptions, FittedQuote};
use crate::analysis::ScalePiece;
use crate::data::{Tenor, same_time};
use crate::error::{Error, Result, refuse};
use crate::sorting::Sort;

/// The places of some quotes, by expiry.
pub(super) type Basket = Vec<Vec<usize>>;

/// The expiry and the tenor in a name such as `1yx9y` or `1y9y`.
fn swaption_named(name: &str) -> Option<[f64; 2]> {
    let name = name.to_lowercase().replace(' ', "");
    let (expiry, tenor) =
        name.split_once('x').or_else(|| name.split_at_checked(name.find(char::is_alphabetic)? + 1))?;
    let years = |text: &str| text.parse().ok().or_else(|| text.parse().ok().map(Tenor::years));
    Some([years(expiry)?, years(tenor)?])
}

impl CalibrationOptions {
    /// The quotes that the scale is to fit, and the flag that chose them.
    pub(super) fn basket_among(&self, quotes: &[FittedQuote]) -> Result<(Basket, &'static str)> {
        let at_the_money = |test: &dyn Fn(&FittedQuote) -> bool| {
            let is_in =
                |own: &FittedQuote| own.expiry.is_some() && (own.strike - own.forward).abs() < 1e-6 && test(own);
            Vec::from_iter((0..quotes.len()).filter(|&k| is_in(&quotes[k])))
        };
        let some = |found: Vec<usize>, flag: &str, problem: String| {
            if found.is_empty() { Err(Error::input(flag, problem)) } else { Ok(found) }
        };
        let named = |name: &str| {
            let Some([expiry, tenor]) = swaption_named(name) else {
                refuse!(
                    "--basket: {name:?} is no swaption. Write each as its expiry and its tenor, such as 1yx9y, or give all."
                )
            };
            let is_it =
                |own: &FittedQuote| own.expiry.is_some_and(|own| same_time(own, expiry)) && same_time(own.tenor, tenor);
            let distance = |&k: &usize| (quotes[k].strike - quotes[k].forward).abs();
            let nearest =
                (0..quotes.len()).filter(|&k| is_it(&quotes[k])).min_by(|a, b| distance(a).total_cmp(&distance(b)));
            nearest.ok_or_else(|| {
                Error::input("--basket", format!("no chosen quote is the swaption {name}. Name one that the file has."))
            })
        };
        let (mut all, flag) = match (self.coterminal, self.basket.as_deref()) {
            (None, None) => return Ok(Default::default()),
            (Some(_), Some(_)) => refuse!("--coterminal and --basket do not go together. Drop one of them."),
            (Some(end), _) => {
                let problem = format!(
                    "no chosen swaption at the money ends at {}. Give the sum of an expiry and its tenor.",
                    Tenor::from_years(end)
                );
                (some(at_the_money(&|own| same_time(own.end(), end)), "--coterminal", problem)?, "--coterminal")
            }
            (_, Some("all")) => (
                some(
                    at_the_money(&|_| true),
                    "--basket",
                    "no chosen swaption is at the money. Name some, such as 1yx9y.".into(),
                )?,
                "--basket",
            ),
            (_, Some(list)) => (list.split(',').map(named).collect::<Result<_>>()?, "--basket"),
        };
        all.sort_unstable();
        all.dedup();
        all.sort_with(&|&a, &b| quotes[a].start().total_cmp(&quotes[b].start()));
        Ok((all.chunk_by(|&a, &b| same_time(quotes[a].start(), quotes[b].start())).map(Vec::from).collect(), flag))
    }
}

impl Calibration {
    /// Of the quotes at these places.
    pub(super) fn weighted_sum(&self, places: &[usize], value: &dyn Fn(usize) -> Result<f64>) -> Result<f64> {
        let has_weights = places.iter().any(|&k| self.quotes[k].weight > 0.0);
        places.iter().map(|&k| Ok(value(k)? * if has_weights { self.quotes[k].weight } else { 1.0 })).sum()
    }

    pub(super) fn fit_scale(&mut self, (basket, flag): (Basket, &str)) -> Result<()> {
        let (options, pricing) = (self.options()?, self.pricing()?);
        for (piece, places) in basket.iter().enumerate() {
            self.scale.push(ScalePiece { until: options[places[0]].1.options[0].expiry, scale: 1.0 });
            let (market, first) =
                (self.weighted_sum(places, &|k| Ok(self.quotes[k].market))?, self.quotes[places[0]].clone());
            // The square of a volatility is nearly linear in that of the scale, so secants converge at once.
            let mut gap = |square: f64| {
                self.scale[piece].scale = square.sqrt();
                let pricer = self.bare_pricer(&pricing, &self.scale);
                let model = self.weighted_sum(places, &|k| pricer.normal_volatility(&options[k].0, &options[k].1))?;
                Ok::<_, Error>((square, (model / market).powi(2) - 1.0))
            };
            let (mut before, mut last) = (gap(0.0)?, gap(1.0)?);
            if before.1 > 0.0 {
                let problem = format!(
                    "the earlier swaptions already give the {first} more than its quoted volatility, so no scale fits it. Leave one out with --expiries, or hold a root at another value with --set."
                );
                return Err(Error::input(flag, problem));
            }
            for _ in 0..50 {
                if last.1.abs() < 1e-10 || last.1 == before.1 {
                    break;
                }
                (before, last) =
                    (last, gap((last.0 - last.1 * (last.0 - before.0) / (last.1 - before.1)).max(0.1 * last.0))?);
            }
        }
        self.basket = basket;
        self.reprice()
    }

    /// A file of the second release has no basket. Its quotes that are fitted exactly show it.
    pub(super) fn known_basket(&self) -> Option<Basket> {
        let exact = |piece: &ScalePiece| {
            let is_it =
                |own: &FittedQuote| own.expiry.is_some_and(|own| same_time(own, piece.until)) && own.error.abs() < 1e-9;
            self.quotes.iter().position(is_it).map(|k| vec![k])
        };
        let is_whole =
            self.basket.len() == self.scale.len() && self.basket.iter().flatten().all(|&k| k < self.quotes.len());
        if is_whole { Some(self.basket.clone()) } else { self.scale.iter().map(exact).collect() }
    }
}
