//! An economy with inflation, simulated without the library: two Vasicek factors, and a third for liquidity.

use hjmkit::data::{Date, Panel, RealQuote, Series};
use jiff::ToSpan;
use rand::{RngExt, SeedableRng};

pub const NOMINAL: [f64; 5] = [0.25, 1.0, 2.0, 5.0, 10.0];
pub const REAL: [f64; 3] = [5.0, 7.0, 10.0];

/// For each factor, its root and its mean under P and then under Q, and its volatility.
const FACTORS: [[f64; 5]; 3] =
    [[0.2, 0.04, 0.05, 0.07, 0.008], [0.9, 0.0, 0.7, 0.004, 0.012], [0.7, 0.005, 0.2, 0.004, 0.006]];

/// Inflation is this constant, plus these loadings on the factors.
const INFLATION: (f64, [f64; 3]) = (0.008, [0.4, 0.25, 0.0]);

fn mean_share(root: f64, years: f64) -> f64 {
    -(-root * years).exp_m1() / (root * years)
}

/// The mean of a rate with these loadings over so many years under P, or else its yield.
fn rate(state: &[f64; 3], loadings: [f64; 3], years: f64, is_priced: bool) -> f64 {
    let of_factor = |i: usize| {
        let (own, weight) = (FACTORS[i], loadings[i]);
        let (root, mean) = if is_priced { (own[2], own[3]) } else { (own[0], own[1]) };
        let convexity = 0.5
            * (weight * own[4] / root).powi(2)
            * (1.0 - 2.0 * mean_share(root, years) + mean_share(2.0 * root, years));
        weight * (mean + (state[i] - mean) * mean_share(root, years)) - f64::from(is_priced) * convexity
    };
    (0..3).map(of_factor).sum()
}

fn real_yield(state: &[f64; 3], years: f64, liquidity: f64) -> f64 {
    rate(state, [1.0 - INFLATION.1[0], 1.0 - INFLATION.1[1], liquidity], years, true) - INFLATION.0
}

fn expected_inflation(state: &[f64; 3], years: f64) -> f64 {
    INFLATION.0 + rate(state, INFLATION.1, years, false)
}

pub struct Economy {
    pub nominal: Panel,
    /// It starts after a fifth of the dates, and has gaps.
    pub real: Panel,
    /// With a seasonal pattern.
    pub index: Series,
    /// Inflation over one and ten years, every third month.
    pub surveys: Series,
    /// At ten years: expected inflation, its risk premium, liquidity and the expected real rate.
    pub truth: Vec<[f64; 4]>,
}

impl Economy {
    pub fn new(months: usize, seed: u64) -> Economy {
        let mut generator = rand::rngs::ChaCha8Rng::seed_from_u64(seed);
        let mut normal = || {
            (-2.0 * (1.0 - generator.random::<f64>()).ln()).sqrt()
                * (std::f64::consts::TAU * generator.random::<f64>()).cos()
        };
        let dates = Vec::from_iter((0..months as i32).map(|k| Date::constant(1990, 1, 31).saturating_add(k.months())));
        let (mut state, mut price) = (FACTORS.map(|own| own[1]), 0.0);
        let (mut nominal, mut real, mut index, mut surveys, mut truth) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for t in 0..months {
            for (state, [root, mean, _, _, sigma]) in state.iter_mut().zip(FACTORS) {
                *state = mean
                    + (*state - mean) * (-root / 12.0).exp()
                    + sigma * (mean_share(2.0 * root, 1.0 / 12.0) / 12.0).sqrt() * normal();
            }
            price += expected_inflation(&state, 1e-6) / 12.0 + 0.006 * normal() / 12f64.sqrt();
            index.push(vec![Some(100.0 * (price + 0.003 * (std::f64::consts::TAU * t as f64 / 12.0).sin()).exp())]);
            nominal
                .push(NOMINAL.map(|years| Some(rate(&state, [1.0, 1.0, 0.0], years, true) + 3e-4 * normal())).to_vec());
            real.push(
                REAL.map(|years| {
                    Some(real_yield(&state, years, 1.0) + 4e-4 * normal()).filter(|_| years > 5.0 || t % 17 != 0)
                })
                .to_vec(),
            );
            surveys.push(
                [1.0, 10.0]
                    .map(|years| {
                        (t % 3 == 1).then(|| 100.0 * (expected_inflation(&state, years) + 0.002 * normal()).exp_m1())
                    })
                    .to_vec(),
            );
            let (expected, liquid) = (expected_inflation(&state, 10.0), real_yield(&state, 10.0, 0.0));
            let [short, long] = [false, true].map(|is_priced| rate(&state, [1.0, 1.0, 0.0], 10.0, is_priced));
            truth.push([expected, long - liquid - expected, real_yield(&state, 10.0, 1.0) - liquid, short - expected]);
        }
        Economy {
            nominal: Panel::new(dates.clone(), NOMINAL.into(), nominal).unwrap(),
            real: Panel::new(dates[months / 5..].to_vec(), REAL.into(), real.split_off(months / 5)).unwrap(),
            index: Series::new(dates.clone(), vec!["cpi".into()], index).unwrap(),
            surveys: Series::new(dates, vec!["inflation@0y..1y".into(), "inflation@0y..10y".into()], surveys).unwrap(),
            truth,
        }
    }

    /// The nominal yields with these `rates` and the index.
    pub fn with(&self, rates: &Panel, quote: RealQuote) -> Panel {
        self.nominal.with_real(rates, quote).unwrap().with_price_index(&self.index, 1.0 / 12.0).unwrap()
    }

    pub fn panel(&self) -> Panel {
        self.with(&self.real, RealQuote::Yields).with_surveys(std::slice::from_ref(&self.surveys), &[]).unwrap()
    }
}
