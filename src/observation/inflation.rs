//! A real curve and the changes of a price index as observations, each with an independent error.

use std::sync::Arc;

use super::block::{Cells, Rows};
use super::parameter::{Parameter, Scale};
use super::{Block, Stored};
use crate::data::{
    Frequency, InflationData, Panel, PriceChanges, RealCurve, RealQuote, Tenor, list_tenors, same_time, warnings,
};
use crate::error::{Error, Result, Warning, WarningKind, refuse};
use crate::filter::Affine;
use crate::model::{InflationParameters, RealCurves, SampleMoments, TermStructure};
use crate::numeric::{Mat, Var, to_vec};

const LEAST_SIGMA: f64 = 1e-4;

/// The roots of liquidity, per year. Under P its half-life is from 35 years to three weeks.
const ROOT: Scale = Scale::Between { least: 0.02, most: 12.0 };
const NEUTRAL_ROOT: Scale = Scale::Between { least: 0.0, most: 6.0 };

/// That of liquidity. Without a ceiling, a search can run off to where its convexity leaves the likelihood no digits.
const VOLATILITY: Scale = Scale::Between { least: LEAST_SIGMA, most: 0.2 };

/// An estimation needs so many dates of each series.
const LEAST_DATES: usize = 12;

/// The real curve fits poorly from this size of its errors on.
const POOR_ERROR: f64 = 0.002;

/// Breakevens are far from the inflation of ten years if their mean differs by this much.
const FAR_FROM_PRICES: f64 = 0.011;

pub(crate) struct Inflation {
    parameters: InflationParameters,
    /// The constants and the weights of the components.
    components: [Mat; 2],
    /// The data of the fit, which serve a panel that brings none.
    real: Arc<RealCurve>,
    prices: Arc<PriceChanges>,
}

impl Inflation {
    pub fn new(parameters: &InflationParameters, data: &InflationData) -> Result<Inflation> {
        let InflationData { real: Some(real), prices: Some(prices) } = data.clone() else {
            return Err(Error::input("inflation_data", "it needs the real curve and the prices of the fit"));
        };
        Ok(Inflation { components: parameters.of_yields()?, parameters: parameters.clone(), real, prices })
    }

    /// The data of inflation that a fit to `panel` keeps: those that belong to its dates.
    pub fn data_of(panel: &Panel) -> Result<InflationData> {
        let (real, prices) = panel.both_of_inflation()?;
        let cells = [real.cells(panel, &real.maturities), vec![prices.cells(panel)]].concat();
        Ok(Inflation::of_cells((real, prices), panel, &cells, true))
    }

    /// Unless they `are_own`, the cells of the prices stand on the dates of `panel`.
    fn of_cells(
        (real, prices): (&RealCurve, &PriceChanges),
        panel: &Panel,
        cells: &[Cells],
        are_own: bool,
    ) -> InflationData {
        let (count, period) = (real.maturities.len(), prices.period.max(panel.frequency().step()));
        let dated =
            || panel.dates().iter().zip(&cells[count]).filter_map(|(&date, &cell)| Some((date, cell?))).collect();
        let known = |own: &&(_, f64)| panel.span(1).contains(&own.0);
        let changes = if are_own && same_time(period, prices.period) {
            prices.changes.iter().filter(known).copied().collect()
        } else {
            dated()
        };
        InflationData {
            real: Some(Arc::new(RealCurve::of_cells(real.quote, &real.maturities, panel.dates(), &cells[..count]))),
            prices: Some(Arc::new(PriceChanges { period, changes, name: prices.name.clone(), lag: prices.lag })),
        }
    }

    /// The parameters from which an estimation starts, for a model with so many states and shocks.
    pub fn first(
        data: &InflationData,
        moments: &SampleMoments,
        shape: (usize, usize),
        has_liquidity: bool,
    ) -> InflationParameters {
        let all = || data.prices.iter().flat_map(|prices| prices.changes.iter().map(|own| (own.1, prices.period)));
        let count = all().count().max(1) as f64;
        let mean = all().map(|own| own.0).sum::<f64>() / count;
        let sigma = (all().map(|(change, period)| (change - mean).powi(2) * period).sum::<f64>() / count).sqrt();
        InflationParameters::first(moments, shape, [mean, sigma.max(2.0 * LEAST_SIGMA)], has_liquidity)
    }

    /// The real curve of `panel`, or else its own.
    fn real_of<'a>(&'a self, panel: &'a Panel) -> &'a RealCurve {
        panel.inflation().real.as_ref().unwrap_or(&self.real)
    }
}

impl Block for Inflation {
    fn parameters(&self) -> Vec<Parameter> {
        let size = Scale::Above { least: LEAST_SIGMA };
        let scales = [
            Scale::Percent,
            Scale::Percent,
            size,
            size,
            Scale::Percent,
            ROOT,
            Scale::Percent,
            NEUTRAL_ROOT,
            VOLATILITY,
            Scale::Percent,
        ];
        let on_bound = |key: &str| match key {
            "liquidity_root" => {
                Some("is at a bound, of 0.02 or 12 a year, so the mean of liquidity is poorly determined.")
            }
            "liquidity_neutral_root" => {
                Some("is at a bound, of 0 or 6 a year. At 0, liquidity moves all real yields alike.")
            }
            "liquidity_sigma" => {
                Some("is at a bound, of a basis point or of 20%. Compare a fit with `--liquidity=false`.")
            }
            "real_sigma" => {
                Some("is at its lower bound of a basis point: those observations are fitted almost exactly.")
            }
            _ => None,
        };
        let all = InflationParameters::KEYS.into_iter().zip(scales).zip(self.parameters.values());
        all.map(|(((key, rank), scale), values)| Parameter {
            key,
            rank,
            scales: vec![scale; values.len()],
            values,
            on_bound: on_bound(key),
        })
        .collect()
    }

    fn store(&self, values: &[Var], stored: &mut Stored) {
        stored.inflation = self.parameters.with_values(&Vec::from_iter(values.iter().map(|own| to_vec(own))));
        stored.inflation_data = InflationData { real: Some(self.real.clone()), prices: Some(self.prices.clone()) };
    }

    fn needs_prices(&self, _: &[f64]) -> bool {
        true
    }

    fn real(&self, values: &[Var], model: &mut TermStructure) -> Result<Option<RealCurves>> {
        model.check_gaussian("a real curve")?;
        let [constant, matrix] = self.components.each_ref().map(Var::from);
        RealCurves::new(model, values, (&self.parameters.maturities, &Affine { constant, matrix })).map(Some)
    }

    fn is_daily(&self) -> bool {
        true
    }

    fn adopt(&self, panel: Panel) -> Result<Panel> {
        let (own, given) = (&self.real, self.real_of(&panel));
        if given.quote != own.quote {
            refuse!(
                "this fit is of {}, whose premium for liquidity is not that of {}. Give {}, or fit again.",
                own.quote.noun(),
                given.quote.noun(),
                own.quote.flag()
            );
        }
        if !own.maturities.iter().any(|&own| given.maturities.iter().any(|&other| same_time(own, other))) {
            refuse!(
                "this fit observes the {} of {}, and these are of {}. Give those of the fit, or fit again.",
                own.quote.noun(),
                list_tenors(&own.maturities),
                list_tenors(&given.maturities)
            );
        }
        let InflationData { real, prices } = panel.inflation().clone();
        if prices.as_ref().is_some_and(|given| given.period > self.prices.period + 1e-6) {
            refuse!(
                "this fit is of a monthly price index, and this one is quarterly. Give a monthly --price-index, or fit again."
            );
        }
        Ok(panel.with_inflation(InflationData {
            real: real.or(Some(own.clone())),
            prices: prices.or(Some(self.prices.clone())),
        }))
    }

    fn cells(&self, panel: &Panel) -> Vec<Cells> {
        let prices = panel.inflation().prices.as_ref().unwrap_or(&self.prices);
        [self.real_of(panel).cells(panel, &self.real.maturities), vec![prices.cells(panel)]].concat()
    }

    fn with_cells(&self, panel: Panel, cells: &[Cells]) -> Panel {
        let data = Inflation::of_cells((&self.real, &self.prices), &panel, cells, false);
        panel.with_inflation(data)
    }

    fn rows(&self, values: &[Var], model: &TermStructure, real: Option<&RealCurves>) -> Result<Option<Rows>> {
        let (Some(real), maturities) = (real, &self.real.maturities) else { return Ok(None) };
        let mut quotes = real.yields(maturities, true)?;
        if self.real.quote != RealQuote::Yields {
            quotes = model.yields(maturities)?.minus(&quotes);
        }
        let errors = values[3].spread(Mat::from_element(maturities.len(), 1, 1.0));
        let deviations = Some(errors.above(&values[2].scaled(self.prices.period.sqrt().recip())));
        Ok(Some(Rows { rates: quotes.above(&real.inflation).into(), deviations }))
    }

    fn check(&self, panel: &Panel) -> Result<()> {
        let of_real = self.real.maturities.iter().map(|&own| {
            (
                format!("the {} of {}", self.real.quote.noun(), Tenor::from_years(own)),
                "Choose others with --real-maturities",
            )
        });
        let names = of_real.chain([("the changes of the price index".into(), "Give a longer --price-index")]);
        for ((name, remedy), cells) in names.zip(self.cells(panel)) {
            let count = cells.iter().flatten().count();
            if count < LEAST_DATES {
                refuse!(
                    "{name} fall on {count} dates of this sample, and a fit needs {LEAST_DATES}. {remedy}, or change --from and --to."
                );
            }
        }
        Ok(())
    }

    fn doubts(&self, _: &TermStructure, panel: &Panel, _: &[Mat]) -> Vec<Warning> {
        let (own, real, noun) = (&self.parameters, self.real_of(panel), self.real.quote.noun());
        let has_surveys = |of_inflation: bool| panel.surveys().iter().any(|own| own.of_inflation == of_inflation);
        let weak = [
            (!has_surveys(true)).then(|| {
                let remedy = if own.liquidity.is_some() { ", or hold what you believe of liquidity, as by `--set liquidity_mean=0.003,liquidity_root=1`" } else { "" };
                format!("without surveys of inflation, the level of expected inflation is weakly identified, and so are its changes. They may be a point off, which the premia for risk and liquidity take up. Add a --survey of inflation{remedy}.")
            }),
            (!has_surveys(false)).then(|| {
                "without surveys of yields, the expected real rate, the neutral rate and the inflation risk premium rest on past yields alone, and may be a point off. Add a --survey of short rates.".into()
            }),
        ];
        let remedy = if own.liquidity.is_some() {
            "Choose longer --real-maturities, or add a factor."
        } else {
            "Drop --liquidity=false."
        };
        let mean = |all: Vec<f64>| all.iter().sum::<f64>() / all.len() as f64;
        let quoted = self
            .prices
            .changes
            .iter()
            .filter(|own| (self.real.dates[0]..=self.real.dates[self.real.dates.len() - 1]).contains(&own.0));
        let (breakeven, seen) = (mean(real.breakevens(panel)), Vec::from_iter(quoted.map(|own| own.1)));
        // A few years of inflation may well lie far from what was expected.
        let margin = FAR_FROM_PRICES * (10.0 / (seen.len() as f64 * self.prices.period)).max(1.0).sqrt();
        let seen = mean(seen);
        let of_data = [
            real.mismatch(panel),
            self.prices.stale(panel),
            (own.real_sigma > POOR_ERROR).then(|| format!("the model misses the {noun} by {:.0} basis points, so much of a breakeven is a residual. {remedy}", 1e4 * own.real_sigma)),
            ((breakeven - seen).abs() > margin.max(0.3 * seen)).then(|| {
                format!("the breakevens average {:.1}%, and the index rose by {:.1}% a year on their dates. Check that the files hold {noun}, nominal yields and the level of the index of those bonds.", 100.0 * breakeven, 100.0 * seen)
            }),
            (panel.frequency().step() < Frequency::Monthly.step()).then(|| {
                format!("on {} dates the {noun} outweigh the prices and any surveys, since their errors last and are taken as independent. That can move the premia for risk and liquidity by a point. Fit with `--frequency monthly`, and apply that fit to these data.", panel.frequency())
            }),
        ];
        let weak = weak.into_iter().flatten().map(|message| Warning::new(WarningKind::Identification, message));
        weak.chain(warnings(of_data.into_iter().flatten())).collect()
    }
}
