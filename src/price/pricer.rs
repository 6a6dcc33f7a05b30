//! A model with numbers, and today's curve.

use super::motion::{Matrices, Motion, matrices_of};
use super::scale::ScalePiece;
use super::variants::Variants;
use super::warnings;
use super::zero_curve::ZeroCurve;
use crate::algebra::Expr;
use crate::data::{Date, Tenor};
use crate::error::{Error, Result, Warning, WarningKind, refuse};

use crate::model::{CompiledModel, Pricing, is_multiple, overflow};
use crate::numeric::{Mat, Products, column};
use crate::realization::{Form, Model};

#[derive(Clone, Debug)]
pub(crate) enum Today {
    State(Mat),
    Curve(ZeroCurve),
}

/// A model with numbers, and today's curve. Prices are per unit of notional, and times are in years.
///
/// ```
/// use hjmkit::analysis::{Instrument, Pricer, Side, ZeroCurve};
/// use hjmkit::realization::Model;
/// let model = Model::from_volatility(&["0.01*exp(-0.1*x)"])?;
/// let pricer = Pricer::on_curve(&model, ZeroCurve::flat(0.04)?)?;
/// let caplet = pricer.price(&Instrument::cap(1.0, 1.25, 0.25, Some(0.04), Side::Call))?;
/// assert!((caplet.price - 0.000925).abs() < 1e-6);
/// # Ok::<(), hjmkit::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Pricer {
    pub(super) matrices: Matrices,
    pub(super) variants: Variants,
    pub(super) period: Option<f64>,
    pub(super) today: Today,
    /// Any scale of the volatility in calendar time.
    pub(super) scale: Vec<ScalePiece>,
    /// The warnings that every price carries.
    pub(crate) warnings: Vec<Warning>,
    /// For a fit, the rate at which its errors grow with the maturity, and the maturities of its data.
    pub(super) reach: (f64, Vec<f64>),
}

/// The constants in the drifts and the short rate of a model's equations, if it has any.
fn written_constants(model: &Model) -> Result<Option<(Mat, f64)>> {
    let Some(equations) = model.equations.as_ref().filter(|own| !own.drift.is_zero() || !own.offset.is_zero()) else {
        return Ok(None);
    };
    if model.own_equations().is_none() {
        return Err(Error::input(
            "--state",
            "fewer states than these equations have give the same yields. Write the model with those, or give --curve.",
        ));
    }
    let value = |own: &Expr| match own.symbols().into_iter().find(|name| !model.values().contains_key(name.name())) {
        Some(name) => Err(Error::input(
            "--state",
            format!("the constant {name} has no value. Give it one, as in `--set {name}=0.04`."),
        )),
        None => own.evaluate(&Vec::from_iter(model.values().iter().map(|(name, &value)| (name.as_str(), value)))),
    };
    let drift = equations.priced().into_iter().map(|i| value(&equations.drift[(i, 0)])).collect::<Result<Vec<_>>>()?;
    Ok(Some((column(drift), value(&equations.offset)?)))
}

fn variants_of(compiled: &CompiledModel, values: &[f64]) -> Variants {
    Variants::new(&compiled.names(), values, &|values| compiled.pricing(values, 0.0))
}

impl Pricer {
    pub(crate) fn new(pricing: &Pricing, today: Today) -> Pricer {
        let warning = match &today {
            Today::Curve(curve) => curve.flat_rate().and_then(warnings::flat_curve),
            Today::State(_) => None,
        };
        Pricer {
            scale: Vec::new(),
            warnings: Vec::from_iter(warning),
            reach: (0.0, Vec::new()),
            matrices: matrices_of(pricing),
            variants: Variants::default(),
            period: pricing.period,
            today,
        }
    }

    /// On a given curve, with a scale in calendar time. Every price carries `warnings`.
    pub(crate) fn scaled(
        pricing: &Pricing,
        curve: ZeroCurve,
        scale: Vec<ScalePiece>,
        warnings: Vec<Warning>,
    ) -> Pricer {
        let pricer = Pricer::new(pricing, Today::Curve(curve));
        Pricer { scale, warnings: [pricer.warnings, warnings].concat(), ..pricer }
    }

    /// With the reach and the warnings of a fit.
    pub(crate) fn of_fit(self, explosion: f64, maturities: Vec<f64>, warnings: Vec<Warning>) -> Pricer {
        Pricer { reach: (explosion, maturities), warnings: [self.warnings, warnings].concat(), ..self }
    }

    pub(crate) fn with_variants(self, variants: Variants) -> Pricer {
        Pricer { variants, ..self }
    }

    /// For trades on real dates, which end a few days after their whole years.
    pub(crate) fn on_day(&self, today: Date) -> Pricer {
        let mut own = self.clone();
        if let Today::Curve(curve) = &mut own.today {
            own.warnings.extend(curve.doubt_on(today).map(|own| Warning::new(WarningKind::Data, own)));
            *curve = curve.clone().lenient(true);
        }
        own
    }

    pub(super) fn motion(&self) -> Motion {
        Motion::new(&self.matrices, self.period, self.scale.clone())
    }

    /// Prices on a given curve, with a model that has a value for each of its names.
    pub fn on_curve(model: &Model, curve: ZeroCurve) -> Result<Pricer> {
        let compiled = CompiledModel::new(model, &Form::Own)?;
        let values = compiled.values_of(model)?;
        Ok(Pricer::scaled(&compiled.pricing(&values, 0.0)?, curve, Vec::new(), model.warnings())
            .with_variants(variants_of(&compiled, &values)))
    }

    /// Prices on the model's own curve, at this risk-neutral drift and this value of its own state. Equations that
    /// have constants give the drift themselves, and `kinf` must then be zero.
    pub fn at_state(model: &Model, kinf: f64, state: &[f64]) -> Result<Pricer> {
        let compiled = CompiledModel::new(model, &Form::Own)?;
        let mut pricing = compiled.pricing(&compiled.values_of(model)?, kinf)?;
        let constants = written_constants(model)?;
        if state.len() != pricing.dynamics.states() || !state.iter().all(|v| v.is_finite()) {
            return Err(Error::input(
                "--state",
                format!("the model has {} states, so give as many numbers", pricing.dynamics.states()),
            ));
        }
        let mut state = column(state.iter().copied());
        if let Some((drift, offset)) = constants {
            if kinf != 0.0 {
                return Err(Error::input("--kinf", "the constants of the equations give the drift. Drop it."));
            }
            // A shift of the state takes up the constant of the short rate.
            let shift = pricing.rate.t() * (offset / pricing.rate.norm_squared());
            pricing.dynamics.drift = (drift - pricing.dynamics.matrix.times(&shift)).into();
            state += shift;
        }
        let warnings =
            model.warnings().into_iter().chain(warnings::typed_state(pricing.rate.times(&state)[0])).collect();
        let variants = variants_of(&compiled, &compiled.values_of(model)?);
        Ok(Pricer { warnings, variants, ..Pricer::new(&pricing, Today::State(state)) })
    }

    /// Today's prices of zero-coupon bonds.
    pub(crate) fn discounts(&self, times: &[f64]) -> Result<Vec<f64>> {
        let state = match &self.today {
            Today::State(state) => state,
            Today::Curve(curve) => return curve.discounts(times),
        };
        let later: Vec<f64> = times
            .iter()
            .map(|&time| if time > 0.0 { time } else { times.iter().fold(0.0, |most, own| own.max(most)) })
            .collect();
        let terms = self.motion().pricing.yield_terms(&later).ok_or_else(|| overflow("a bond price"))?;
        let yields: Vec<f64> = (terms.loadings.times(state) + &*terms.intercept()).data.into();
        let discounts: Vec<f64> = times.iter().zip(yields).map(|(time, rate)| (-time * rate).exp()).collect();
        discounts.iter().all(|d| d.is_normal()).then_some(discounts).ok_or_else(|| overflow("a bond price"))
    }

    /// A fit in discrete time has prices only at whole periods.
    pub(crate) fn check_times(&self, times: &[f64]) -> Result<()> {
        match self
            .period
            .and_then(|period| times.iter().find(|&&time| !is_multiple(time, period)).map(|&time| (period, time)))
        {
            Some((period, time)) => refuse!(
                "this fit prices only at multiples of {}, and {} is none. Change the dates or --period, or use a continuous-time fit.",
                Tenor::from_years(period),
                Tenor::from_years(time)
            ),
            None => Ok(()),
        }
    }

    /// Θ(t, x): what no arbitrage adds by time `t` to today's forward rate for `t + x` (Li, Ye and Yu 2016, equation 3).
    pub fn theta(&self, t: f64, x: f64) -> Result<f64> {
        if self.period.is_some() || !self.scale.is_empty() || !(t >= 0.0 && x >= 0.0 && t + x <= Tenor::LONGEST) {
            refuse!("theta needs a continuous-time model without a scale in time, and times that are not negative");
        }
        let half_square = |time: f64| match time > 0.0 {
            true => self
                .motion()
                .pricing
                .yield_terms(&[time])
                .map(|terms| 0.5 * time * time * terms.loadings.sandwich(&self.matrices[2])[0]),
            false => Some(0.0),
        };
        half_square(t + x).zip(half_square(x)).map(|(long, short)| long - short).ok_or_else(|| overflow("theta"))
    }
}
