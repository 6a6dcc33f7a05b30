//! Inflation and real yields on the states of any model that prices bonds (D'Amico, Kim and Wei 2018).
//!
//! ```text
//! dq = π dt + price_sigma dW          π = level + loadings · p
//! ```
//!
//! Here q is the log price level, and p are principal components of the model's nominal yields, so the parameters mean the
//! same in every state. A real bond is one of the short rate r − π. An indexed bond is discounted at r − π + ℓ, where
//! liquidity ℓ is one more state.

use serde::{Deserialize, Serialize};

use super::{Pricing, SampleMoments, TermStructure, check_maturities, listed, overflow, shaped};
use crate::error::{Error, Result};
use crate::filter::{Affine, Dynamics};
use crate::numeric::{Mat, Products, Var, to_rows, to_vec};

/// The inflation of a fit. Rates are decimals per year.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct InflationParameters {
    /// The rate of inflation when the nominal yields are at their means in the sample.
    pub level: f64,
    /// What one standard deviation of each principal component of those yields adds to it.
    pub loadings: Vec<f64>,
    /// The volatility of the price level's own shocks, which carry no premium.
    pub price_sigma: f64,
    /// The standard deviation of the errors of the real curve.
    pub real_sigma: f64,
    /// The spread at which indexed bonds are discounted, unless the fit has none.
    pub liquidity: Option<Liquidity>,
    /// The maturities of the nominal yields.
    pub maturities: Vec<f64>,
    /// Their means.
    pub means: Vec<f64>,
    /// The weights on them of each component, one row each.
    pub components: Vec<Vec<f64>>,
}

/// A spread `ℓ` with `dℓ = root (mean − ℓ) dt + shocks`, and `(neutral_drift − neutral_root ℓ) dt` under Q.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Liquidity {
    /// Its historical mean.
    pub mean: f64,
    /// Its historical mean reversion.
    pub root: f64,
    /// The constant of its risk-neutral drift.
    pub neutral_drift: f64,
    /// Its risk-neutral mean reversion.
    pub neutral_root: f64,
    /// The volatility of its own shock.
    pub sigma: f64,
    /// Its loadings on the shocks to the first components.
    pub shocks: Vec<f64>,
}

impl InflationParameters {
    /// The names of [`values`](Self::values), each with the count of its indices.
    pub(crate) const KEYS: [(&str, usize); 10] = [
        ("inflation_level", 0),
        ("inflation_loadings", 1),
        ("price_sigma", 0),
        ("real_sigma", 0),
        ("liquidity_mean", 0),
        ("liquidity_root", 0),
        ("liquidity_neutral_drift", 0),
        ("liquidity_neutral_root", 0),
        ("liquidity_sigma", 0),
        ("liquidity_shocks", 1),
    ];

    /// Constant inflation of this mean and volatility, for a model with so many states and shocks.
    pub(crate) fn first(
        moments: &SampleMoments,
        (states, shocks): (usize, usize),
        [level, price_sigma]: [f64; 2],
        has_liquidity: bool,
    ) -> Self {
        let is_moving = |&&variance: &&f64| variance > 1e-13 * moments.variances[0];
        let count = moments.variances.iter().take(states).take_while(is_moving).count();
        let liquidity = Liquidity {
            mean: 0.003,
            root: 0.5,
            neutral_drift: 0.0015,
            neutral_root: 0.5,
            sigma: 0.008,
            shocks: vec![0.0; shocks.min(count)],
        };
        InflationParameters {
            level,
            loadings: vec![0.0; count],
            price_sigma,
            real_sigma: 0.003,
            liquidity: has_liquidity.then_some(liquidity),
            maturities: moments.maturities.clone(),
            means: to_vec(&moments.mean)[..moments.maturities.len()].to_vec(),
            components: to_rows(
                &moments.weights(count).map_with_location(|i, _, weight| weight / moments.variances[i].sqrt()),
            ),
        }
    }

    /// All that is estimated.
    pub(crate) fn values(&self) -> Vec<Vec<f64>> {
        let own = [vec![self.level], self.loadings.clone(), vec![self.price_sigma], vec![self.real_sigma]];
        let of_liquidity = self.liquidity.iter().flat_map(|own| {
            [own.mean, own.root, own.neutral_drift, own.neutral_root, own.sigma]
                .map(|value| vec![value])
                .into_iter()
                .chain([own.shocks.clone()])
        });
        own.into_iter().chain(of_liquidity).collect()
    }

    /// The same with other [`values`](Self::values), if they have the shape of its own.
    pub(crate) fn with_values(&self, all: &[Vec<f64>]) -> Option<InflationParameters> {
        all.iter().map(Vec::len).eq(self.values().iter().map(Vec::len)).then(|| InflationParameters {
            level: all[0][0],
            loadings: all[1].clone(),
            price_sigma: all[2][0],
            real_sigma: all[3][0],
            liquidity: self.liquidity.as_ref().map(|_| Liquidity {
                mean: all[4][0],
                root: all[5][0],
                neutral_drift: all[6][0],
                neutral_root: all[7][0],
                sigma: all[8][0],
                shocks: all[9].clone(),
            }),
            ..self.clone()
        })
    }

    /// The components as a function of the nominal yields. It refuses parameters that give no model.
    pub(crate) fn of_yields(&self) -> Result<[Mat; 2]> {
        let (count, width) = (self.loadings.len(), self.maturities.len());
        let is_sound = |own: &Liquidity| own.root > 0.0 && own.sigma > 0.0 && own.shocks.len() <= count;
        if count == 0 || self.price_sigma <= 0.0 || self.real_sigma <= 0.0 || !self.liquidity.iter().all(is_sound) {
            return Err(Error::input(
                "inflation_parameters",
                "it needs loadings, no more shocks than those, and each sigma and the historical root above zero",
            ));
        }
        check_maturities(&self.maturities)?;
        let weights = shaped(&self.components, (count, width), "inflation_parameters.components")?;
        Ok([-weights.times(&listed(&self.means, width, "inflation_parameters.means")?), weights])
    }
}

/// The curves that inflation adds to a model.
#[derive(Clone)]
pub(crate) struct RealCurves {
    /// The rate π as a function of the state.
    pub inflation: Affine,
    pub price_sigma: Var,
    /// Whether the last state is liquidity.
    pub has_liquidity: bool,
    /// With the real short rate but for its `constant`, and the map to its state.
    pricing: Pricing,
    constant: Var,
    state: Affine,
}

/// `dynamics` and one more state, which reverts at `root` and has `shared` loadings on the shocks to the others.
fn with_spread(
    dynamics: &Dynamics,
    period: Option<f64>,
    [drift, root]: [&Var; 2],
    (shared, sigma): (&Var, &Var),
) -> Dynamics {
    let (length, cross) = (period.unwrap_or(1.0), shared * &dynamics.covariance);
    let matrix =
        root.each(|_, root| period.map_or((-root, -1.0), |step| ((-root * step).exp(), -step * (-root * step).exp())));
    let variance = (&cross * &shared.transposed()).plus(length, &sigma.squared());
    // A step takes the spread this share of the way to its mean, over the root. It is the step itself at a root of zero.
    let reach = root.each(|_, root| match period {
        Some(step) if (root * step).abs() > 1e-6 => {
            let share = -(-root * step).exp_m1() / root;
            (share, (step * (-root * step).exp() - share) / root)
        }
        Some(step) => (step * (1.0 - 0.5 * root * step), -0.5 * step * step),
        None => (1.0, 0.0),
    });
    Dynamics {
        drift: dynamics.drift.above(&(drift * &reach)),
        matrix: dynamics.matrix.followed_by(&matrix),
        covariance: dynamics.covariance.beside(&cross.transposed()).above(&cross.beside(&variance)),
    }
}

impl RealCurves {
    /// Those of `model`, which gains any state of liquidity. `values` are as [`InflationParameters::values`] has them, and
    /// `components` are those of the yields of `maturities`.
    pub fn new(
        model: &mut TermStructure,
        values: &[Var],
        (maturities, components): (&[f64], &Affine),
    ) -> Result<RealCurves> {
        let (mut pricing, mut state) =
            model.pricing("a real curve").map(|(pricing, state)| (pricing.clone(), state.clone()))?;
        let terms = pricing.yield_terms(maturities).ok_or_else(|| overflow("a bond price"))?;
        let components = components.after(&Affine { constant: terms.intercept(), matrix: terms.loadings });
        let mut inflation = Affine { constant: values[0].clone(), matrix: values[1].transposed() }.after(&components);
        pricing.rate = &pricing.rate - &inflation.matrix;
        let constant = inflation.constant.plus(0.5, &values[2].squared()).scaled(-1.0);
        inflation = inflation.after(&state);
        if let [mean, root, neutral_drift, neutral_root, sigma, shocks] = &values[4..] {
            let (shared, n, process) =
                (&shocks.transposed() * &components.matrix.top(shocks.len()), model.states(), &model.process);
            let historical = with_spread(
                &process.dynamics,
                process.period,
                [&(root * mean), root],
                (&(&shared * &state.matrix), sigma),
            );
            pricing.dynamics =
                with_spread(&pricing.dynamics, pricing.period, [neutral_drift, neutral_root], (&shared, sigma));
            pricing.rate = pricing.rate.placed((0, 0), (1, pricing.dynamics.states()));
            (state, inflation) = (state.extended(), inflation.widened(n + 1));
            model.append(historical);
        }
        Ok(RealCurves {
            inflation,
            price_sigma: values[2].clone(),
            has_liquidity: values.len() > 4,
            pricing,
            constant,
            state,
        })
    }

    /// The yields of real bonds that are as liquid as nominal ones, or else of those that are traded.
    pub fn yields(&self, maturities: &[f64], is_traded: bool) -> Result<Affine> {
        check_maturities(maturities)?;
        let n = self.pricing.dynamics.states();
        let spread = Mat::from_fn(1, n, |_, j| f64::from(j + 1 == n && is_traded && self.has_liquidity));
        let pricing = Pricing { rate: &self.pricing.rate + &spread.into(), ..self.pricing.clone() };
        let terms = pricing.yield_terms(maturities).ok_or_else(|| overflow("the price of a real bond"))?;
        let constant = &terms.intercept() + &self.constant.spread(Mat::from_element(maturities.len(), 1, 1.0));
        Ok(Affine { constant, matrix: terms.loadings }.after(&self.state))
    }

    /// The variance of the inflation between two horizons, given today's state.
    pub fn variance(&self, model: &TermStructure, start: f64, end: f64) -> Result<f64> {
        let (process, length) = (&model.process, end - start);
        let pricing =
            Pricing { dynamics: process.dynamics.clone(), rate: self.inflation.matrix.clone(), period: process.period };
        let terms = pricing.yield_terms(&[length]).ok_or_else(|| overflow("the variance of inflation"))?;
        let earlier = terms.loadings.sandwich(&process.over(start)?.covariance)[0];
        Ok(earlier + (2.0 * terms.convexity[0] + self.price_sigma[0].powi(2)) / length)
    }
}
