//! The data of inflation in a request.

use super::Input;
use super::kinds::*;
use super::run::Run;
use crate::data::{
    BondOptions, Frequency, Panel, ReadOptions, Reading, RealCurve, RealQuote, Unit, list_tenors, warnings,
};
use crate::error::{Error, Result, refuse};
use crate::estimate::Fit;

options! {
    /// A real curve, or what stands for one, and its price index.
    struct RealOptions "Inflation" {
        /// A file of the zero yields of indexed bonds, which may start later than the nominal ones [default: those of the fit]
        real: Option<Input> = input("FILE"),
        /// A file of breakevens, in place of --real
        breakevens: Option<Input> = input("FILE"),
        /// A file of zero-coupon inflation swaps, which compound annually, in place of --real
        inflation_swaps: Option<Input> = input("FILE"),
        /// The maturities of that file to use, such as 5y,7y,10y [default: for a new fit, those nearest to 5y, 7y and 10y]
        real_maturities: Option<String> = ranges(),
        /// What the numbers of that file are [default: by its labels, else by their size]
        real_unit: Option<Unit> = choice("UNIT"),
        /// A file with the level of the price index, by month or quarter, seasonally adjusted or not [default: that of the fit]
        price_index: Option<Input> = input("FILE"),
        /// The column of that file to use [default: that of the fit, else the first]
        price_column: Option<String> = text("NAME"),
        /// The time from the end of a month or quarter until its index is known [default: that of the fit, else 1m]
        publication_lag: Option<f64> = time(),
    }
}

/// The options of the main file do not reach this one, so a remedy that names them goes through `hjmkit data`.
fn read_real(file: &Input, quote: RealQuote, options: &ReadOptions) -> Result<Reading> {
    // Standard input can be read only once.
    let series = (file.path() != Some("-".as_ref())).then(|| file.series(&[], options).ok()).flatten();
    let coded = series.and_then(|own| RealQuote::by_codes(&own, options));
    let plain = || Input::yields(std::slice::from_ref(file), options);
    let reading = match coded {
        Some(coded) if quote != RealQuote::Yields => coded,
        Some(_) => match plain() {
            Err(error) if error.text().contains("no column is a yield") => refuse!(
                "--real: this file has the codes of breakevens or of swaps, and no real yields. Give it as --breakevens or --inflation-swaps."
            ),
            other => other,
        },
        None => plain(),
    };
    reading.map_err(|error| match error {
        Error::Io { .. } | Error::Cancelled => error,
        _ if error.options().iter().all(|own| ["maturities", "unit"].contains(&&*own.0)) => Error::input(
            quote.flag(),
            error.text().replace("--maturities", "--real-maturities").replace("--unit", "--real-unit"),
        ),
        _ => Error::input(
            quote.flag(),
            format!(
                "{} Such options do not reach this file: give them to `hjmkit data`, and use the file that it writes.",
                error.text()
            ),
        ),
    })
}

impl RealOptions {
    /// `panel` with these data. For a new fit, of which there are no `fits`, the real curve has the usual maturities.
    pub(super) fn added(&self, run: &mut Run, mut panel: Panel, fits: &[&Fit], read: &ReadOptions) -> Result<Panel> {
        run.exclude("real", "breakevens inflation-swaps").and(run.exclude("breakevens", "inflation-swaps"))?;
        run.require("price-column", "price-index").and(run.require("publication-lag", "price-index"))?;
        let files = [
            (&self.real, RealQuote::Yields),
            (&self.breakevens, RealQuote::Breakevens),
            (&self.inflation_swaps, RealQuote::Swaps),
        ];
        let real = files.into_iter().find_map(|(file, quote)| Some((file.as_ref()?, quote)));
        if real.is_none() && (self.real_maturities.is_some() || self.real_unit.is_some()) {
            refuse!("--real-maturities and --real-unit are those of a real curve. Add --real, or drop them.");
        }
        let known = fits.iter().find_map(|fit| fit.inflation_data.prices.as_deref());
        if !fits.is_empty() && known.is_none() && (real.is_some() || self.price_index.is_some()) {
            refuse!(
                "this fit is of nominal yields alone, so it knows nothing of inflation. Give --real and --price-index to `hjmkit fit`."
            );
        }
        if let Some((file, quote)) = real {
            let bonds = match read.bonds.is_empty() || quote != RealQuote::Yields {
                true => BondOptions::default(),
                false => {
                    BondOptions { indexed: Some(true), bond_maturities: None, exclude: None, ..read.bonds.clone() }
                }
            };
            let options = ReadOptions {
                maturities: self.real_maturities.clone(),
                unit: self.real_unit,
                bonds,
                ..quote.options(read)
            };
            let Reading { panel: mut rates, warnings, .. } = read_real(file, quote, &options)?;
            run.warn(warnings.iter().map(|own| own.about(quote.noun())));
            if fits.is_empty() && self.real_maturities.is_none() {
                let (usual, all) = (RealCurve::usual(rates.maturities(), &panel), rates.maturities().to_vec());
                rates = rates.select(&usual)?;
                if usual.len() < all.len() {
                    run.note(format!(
                        "inflation: the file has {}; --real-maturities chooses among them",
                        list_tenors(&all)
                    ));
                }
            }
            panel = panel.with_real(&rates, quote)?;
        }
        if let Some(file) = &self.price_index {
            let chosen = Vec::from_iter(self.price_column.clone());
            let of_fit = known
                .filter(|_| chosen.is_empty())
                .and_then(|own| file.series(std::slice::from_ref(&own.name), read).ok());
            let series = of_fit.map_or_else(|| file.series(&chosen, read), Ok)?;
            let doubt = || {
                format!(
                    "--price-index: the column {} is used, and not {}. Choose another with --price-column.",
                    series.names[0],
                    series.names[1..].join(", ")
                )
            };
            run.warn(warnings(series.account.doubts.iter().cloned().chain((series.names.len() > 1).then(doubt))));
            let lag = self.publication_lag.or(known.map(|own| own.lag)).unwrap_or(Frequency::Monthly.step());
            panel = panel.with_price_index(&series, lag)?;
        }
        panel.inflation_summary().into_iter().for_each(|summary| run.note(format!("inflation: {summary}")));
        Ok(panel)
    }
}
