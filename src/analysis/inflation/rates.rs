//! Inflation, real yields and their parts as functions of the state.

use crate::analysis::Span;
use crate::analysis::premia;
use crate::error::{Result, refuse};
use crate::filter::Affine;
use crate::model::{RealCurves, overflow};
use crate::numeric::Mat;
use crate::observation::System;

/// What a model with a real curve knows of a span.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum RealRate {
    /// The inflation that comes about over it. Its mean is the expected one.
    Inflation,
    /// The yield of the indexed bonds that are traded.
    Real,
    Breakeven,
    ExpectedInflation,
    RiskPremium,
    Liquidity,
    ExpectedReal,
    RealPremium,
}

const NAMES: [(&str, RealRate); 8] = [
    ("inflation", RealRate::Inflation),
    ("real", RealRate::Real),
    ("breakeven", RealRate::Breakeven),
    ("expected-inflation", RealRate::ExpectedInflation),
    ("inflation-risk-premium", RealRate::RiskPremium),
    ("liquidity-premium", RealRate::Liquidity),
    ("expected-real-rate", RealRate::ExpectedReal),
    ("real-term-premium", RealRate::RealPremium),
];

impl RealRate {
    pub fn named(word: &str) -> Option<RealRate> {
        NAMES.into_iter().find(|own| own.0 == word.replace('_', "-")).map(|own| own.1)
    }

    pub fn name(self) -> &'static str {
        NAMES[self as usize].0
    }
}

pub(crate) fn curves(system: &System) -> Result<&RealCurves> {
    match &system.real {
        Some(real) => Ok(real),
        None => refuse!(
            "this fit is of nominal yields alone, so it knows nothing of inflation. Give --real and --price-index to `hjmkit fit`."
        ),
    }
}

/// Each kind of rate for some spans, with one row a span.
pub(crate) struct RealRates {
    nominal: Affine,
    expected: Affine,
    inflation: Affine,
    real: Affine,
    traded: Affine,
}

impl RealRates {
    pub fn new(system: &System, spans: &[Span]) -> Result<RealRates> {
        let (curves, [nominal, expected, _]) = (curves(system)?, premia::parts(system, spans, false)?);
        let (ends, mix) = Span::mixed(spans);
        let [real, traded] =
            [false, true].map(|is_traded| curves.yields(&ends, is_traded).map(|own| Affine::linear(&mix).after(&own)));
        let mut inflation = Affine::linear(Mat::zeros(0, system.states()));
        for span in spans {
            let own = system.process.mean_ahead(&curves.inflation, span.start, span.end);
            inflation = inflation.above(&own.ok_or_else(|| overflow("expected inflation"))?);
        }
        Ok(RealRates { nominal: nominal.linear, expected: expected.linear, inflation, real: real?, traded: traded? })
    }

    pub fn of(&self, kind: RealRate) -> Affine {
        match kind {
            RealRate::Inflation | RealRate::ExpectedInflation => self.inflation.clone(),
            RealRate::Real => self.traded.clone(),
            RealRate::Breakeven => self.nominal.minus(&self.traded),
            RealRate::RiskPremium => self.nominal.minus(&self.real).minus(&self.inflation),
            RealRate::Liquidity => self.traded.minus(&self.real),
            RealRate::ExpectedReal => self.expected.minus(&self.inflation),
            RealRate::RealPremium => self.real.minus(&self.of(RealRate::ExpectedReal)),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::data::{Date, InflationData, PriceChanges, Quotation, RealCurve, RealQuote};
    use crate::filter::Dynamics;
    use crate::model::{Curve, InflationParameters, Noise, Pricing, Process, Start, TermStructure};
    use crate::numeric::{Var, column, eye, to_vec};
    use crate::observation::{Blocks, Inflation};

    /// The values are independent ones, by matrix exponential and by quadrature.
    #[test]
    fn a_vasicek_rate_and_vasicek_inflation_give_their_known_curves() {
        let dynamics = |[rate, inflation]: [f64; 2]| Dynamics {
            drift: Var::vector(&[0.2 * rate, 0.5 * inflation]),
            matrix: Var::vector(&[-0.2, -0.5]).diagonal_matrix(),
            covariance: Var::from(Mat::from_row_slice(2, 2, &[0.01, 0.0, 0.004, 0.008])).gram(),
        };
        // A trace of inflation in the short rate lets nominal yields span it.
        let pricing =
            Pricing { dynamics: dynamics([0.05, 0.025]), rate: Var::vector(&[1.0, 1e-7]).transposed(), period: None };
        let process = Process {
            dynamics: dynamics([0.04, 0.02]),
            period: None,
            noise: Noise::Common(Var::scalar(1e-8)),
            macros: 2..2,
            start: Start::Stationary,
        };
        let model = TermStructure {
            process,
            curve: Curve::priced(pricing, Affine::linear(eye(2))),
            reported: Affine::linear(eye(2)),
        };
        let yields = model.yields(&[2.0, 10.0]).unwrap();
        let weights = yields.matrix.to_mat().try_inverse().unwrap();
        let parameters = InflationParameters {
            level: 0.0,
            loadings: vec![1.0],
            price_sigma: 0.012,
            real_sigma: 1e-4,
            liquidity: None,
            maturities: vec![2.0, 10.0],
            means: to_vec(&yields.constant),
            components: vec![vec![weights[(1, 0)], weights[(1, 1)]]],
        };
        let real = RealCurve::of_cells(RealQuote::Yields, &[10.0], &[Date::ZERO], &[vec![Some(0.0)]]);
        let prices = PriceChanges { name: String::new(), period: 0.25, lag: 0.0, changes: Vec::new() };
        let data = InflationData { real: Some(Arc::new(real)), prices: Some(Arc::new(prices)) };
        let blocks = Blocks::new(Quotation::Zero, None, vec![Box::new(Inflation::new(&parameters, &data).unwrap())]);
        let system = System::new(model, &blocks, blocks.values()).unwrap();
        let rates = RealRates::new(&system, &[2.0, 10.0].map(Span::of_yield)).unwrap();
        let known = [
            (rates.nominal.clone(), [3.346608, 4.087741]),
            (rates.of(RealRate::Real), [0.839991, 1.589767]),
            (rates.of(RealRate::ExpectedInflation), [2.316060, 2.099326]),
            (rates.of(RealRate::RiskPremium), [0.190556, 0.398647]),
        ];
        for (rate, known) in known {
            let found = rate.at(&column([0.03, 0.025])) * 100.0;
            assert!((&found - column(known)).amax() < 1e-6, "{found} against {known:?}");
        }
    }
}
