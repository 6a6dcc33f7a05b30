//! A real curve and the changes of a price index as observations, each with an independent error.

use std::sync::Arc;

use super::block::{Cells, Rows};
use super::parameter::{Parameter, Scale};
use super::{Block, Stored};
use crate::data::{InflationData, Panel, PriceChanges, RealCurve, RealQuote, Tenor, list_tenors, same_time};
use crate::error::{Error, Result, Warning, WarningKind, refuse};
use crate::filter::Affine;
use crate::model::{InflationParameters, RealCurves, SampleMoments, TermStructure};
use crate::numeric::{Mat, Var, to_vec};

const LEAST_SIGMA: f64 = 1e-4;

/// The roots of liquidity, per year. Under P its half-life is from 35 years to three weeks.
const ROOT: Scale = Scale::Between { least: 0.02, most: 12.0 };
const NEUTRAL_ROOT: Scale = Scale::Between { least: 0.0, most: 6.0 };

/// An estimation needs so many dates of each series.
const LEAST_DATES: usize = 12;

/// The real curve fits poorly from this size of its errors on.
const POOR_ERROR: f64 = 0.002;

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
            size,
            Scale::Percent,
        ];
        let on_bound = |key: &str| match key {
            "liquidity_root" => {
                Some("is at a bound, of 0.02 or 12 a year, so the mean of liquidity is poorly determined.")
            }
            "liquidity_neutral_root" => {
                Some("is at a bound, of 0 or 6 a year. At 0, liquidity moves all real yields alike.")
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
        let (own, noun) = (&self.parameters, self.real.quote.noun());
        let unanchored = (!panel.surveys().iter().any(|own| own.of_inflation)).then(|| {
            "without surveys of inflation, the level of expected inflation is weakly identified. It leans on the mean of past inflation, and the premia for risk and liquidity take up the rest. Trust changes more than levels, or add a --survey of inflation.".to_string()
        });
        let remedy = if own.liquidity.is_some() {
            "Choose longer --real-maturities, or add a factor."
        } else {
            "Drop --liquidity=false."
        };
        let poor = (own.real_sigma > POOR_ERROR).then(|| {
            format!(
                "the model misses the {noun} by {:.0} basis points, so much of a breakeven is a residual. {remedy}",
                1e4 * own.real_sigma
            )
        });
        let all = [
            (WarningKind::Identification, unanchored),
            (WarningKind::Data, self.real_of(panel).mismatch(panel)),
            (WarningKind::Data, poor),
        ];
        all.into_iter().filter_map(|(kind, message)| Some(Warning::new(kind, message?))).collect()
    }
}
