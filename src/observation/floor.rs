//! A lower bound under every rate that is observed.

use std::sync::Arc;

use super::lower_bound::{percent, refusal};
use super::parameter::{Parameter, Scale};
use super::{Block, BoundFilter, LowerBound, Stored};
use crate::data::{Date, Panel};
use crate::error::{Result, Warning, WarningKind};
use crate::model::{Bound, Curve, TermStructure};
use crate::numeric::{Mat, Var};

pub(crate) struct Floor {
    /// For a bound that moves, its spread if it has one.
    level: Option<f64>,
    path: Arc<[(Date, f64)]>,
    is_estimated: bool,
    is_iterated: bool,
}

impl Floor {
    /// The bound at the stored level, or with its path. `None` without either.
    pub fn new(
        stated: Option<&LowerBound>,
        has_spread: bool,
        filter: Option<BoundFilter>,
        stored: &Stored,
    ) -> Option<Floor> {
        let (level, path) = match stated {
            Some(LowerBound::Path(path)) => (stored.lower_bound.filter(|_| has_spread), path.as_slice()),
            _ => (Some(stored.lower_bound?), &[][..]),
        };
        let (is_estimated, is_iterated) = (
            stated == Some(&LowerBound::Estimated) || has_spread && level.is_some(),
            filter != Some(BoundFilter::Extended),
        );
        Some(Floor { level, path: path.into(), is_estimated, is_iterated })
    }

    fn at(&self, level: Var) -> Bound {
        Bound { level, path: self.path.clone(), is_iterated: self.is_iterated }
    }

    /// Whether the shortest yield spends two years within 0.3 points of a low that is under half a percent.
    pub fn suggestion(panel: &Panel) -> Option<Warning> {
        let shortest = || panel.yields().iter().filter_map(|row| row[0]);
        let lowest = shortest().reduce(f64::min).filter(|&lowest| lowest < 0.005)?;
        let years = shortest().filter(|&rate| rate < lowest + 0.003).count() as f64 * panel.frequency().step();
        let message = format!(
            "the shortest yield sits within 0.3 points of {:.2}% for {years:.0} years. A Gaussian model lets rates fall through such a floor, which distorts its forecasts and premia there. Try `--lower-bound estimate`.",
            100.0 * lowest
        );
        (years > 2.0).then(|| Warning::new(WarningKind::Forecast, message))
    }
}

impl Block for Floor {
    fn parameters(&self) -> Vec<Parameter> {
        let (values, scales) =
            (vec![self.level.unwrap_or(0.0)], Vec::from_iter(self.is_estimated.then_some(Scale::Percent)));
        vec![Parameter { key: "lower_bound", values, scales, ..Parameter::default() }]
    }

    fn store(&self, values: &[Var], stored: &mut Stored) {
        stored.lower_bound = self.level.map(|_| values[0][0]);
    }

    fn needs_prices(&self, _: &[f64]) -> bool {
        true
    }

    fn shape(&self, values: &[Var], curve: &mut Curve) {
        curve.bound = Some(self.at(values[0].clone()));
    }

    /// Refuses a bound above most of the data.
    fn check(&self, panel: &Panel) -> Result<()> {
        let bound = self.at(Var::scalar(self.level.unwrap_or(0.0)));
        let margins = margins(&bound, panel);
        if 2 * margins.iter().filter(|margin| margin.1 < 0.0).count() > margins.len() {
            let level = percent(bound.level[0] + bound.shift(panel.dates()[0]));
            return Err(refusal(format!(
                "{level} lies above most of the yields. A bare number is a decimal, so write a quarter of a percent as 0.25%."
            )));
        }
        Ok(())
    }

    fn doubts(&self, model: &TermStructure, panel: &Panel, states: &[Mat]) -> Vec<Warning> {
        let (Some(bound), Ok(rate)) = (&model.curve.bound, model.short_rate()) else { return Vec::new() };
        let deep = depth(bound, panel, states.iter().map(|state| rate.at(state)[0]));
        doubts(bound, panel).into_iter().chain(deep).collect()
    }
}

/// Each observed rate less the bound of its date.
fn margins(bound: &Bound, panel: &Panel) -> Vec<(Date, f64)> {
    let rows = panel.dates().iter().zip(panel.yields());
    let of_date = |(&date, row): (&Date, &Vec<Option<f64>>)| {
        row.iter().flatten().map(|rate| (date, rate - bound.level[0] - bound.shift(date))).collect::<Vec<_>>()
    };
    rows.flat_map(of_date).collect()
}

/// Data well below the bound, and dates before its path.
fn doubts(bound: &Bound, panel: &Panel) -> Vec<Warning> {
    let lowest =
        margins(bound, panel).into_iter().min_by(|a, b| a.1.total_cmp(&b.1)).filter(|lowest| lowest.1 < -0.003);
    let below = lowest.map(|(date, margin)| {
        format!("on {date} a yield is {:.0} basis points below the lower bound, where the model cannot follow it. Lower the bound, or give a file of one that moves.", -1e4 * margin)
    });
    let late = bound.path.first().filter(|first| first.0 > panel.dates()[0].last_of_month()).map(|(date, value)| {
        format!(
            "the lower bound starts on {date}, after the data. Its first value, {}, is used before that too.",
            percent(*value)
        )
    });
    below.into_iter().chain(late).map(|message| Warning::new(WarningKind::Data, message)).collect()
}

/// Whether `shadow_rates` fall further below the bound than any yield rises above it, and by 5 points at least.
fn depth(bound: &Bound, panel: &Panel, shadow_rates: impl Iterator<Item = f64>) -> Option<Warning> {
    let (&date, lowest) = panel.dates().iter().zip(shadow_rates).min_by(|a, b| a.1.total_cmp(&b.1))?;
    let reach = margins(bound, panel).into_iter().map(|margin| margin.1).fold(0.05, f64::max);
    let message = format!(
        "the shadow rate falls to {:.1}% on {date}, further below the bound than any yield rises above it. So deep a rate \
         mainly serves to bend the fitted curve, and says little about policy. Try `--errors persistent`, fewer factors, or \
         no maturities beyond 10 years.",
        100.0 * lowest
    );
    (bound.level[0] + bound.shift(date) - lowest > reach).then(|| Warning::new(WarningKind::Identification, message))
}
