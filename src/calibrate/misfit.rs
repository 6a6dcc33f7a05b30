//! The weighted squares of the errors in normal volatility, and their exact gradient.
//!
//! An option depends on the model only through the covariance `C` of the log prices of its bonds at expiry. Each price
//! comes with its derivative in `C`, as a sum of terms `weight · x x'`.

use super::FittedQuote;
use super::quote::Setting;
use crate::data::same_time;
use crate::error::Result;
use crate::filter::Dynamics;
use crate::numeric::{Mat, Products, Var, column, square_root};
use crate::price::{Marked, RateOption, distinct_times, implied_normal, place_among, positive_part};

/// One option on a coupon bond: a swaption, or a caplet.
struct Leg {
    /// The places of its expiry, and of the times from there to its payments.
    expiry: usize,
    payments: Vec<usize>,
    /// What changes hands, in today's money: at expiry, and then with each payment.
    amounts: Vec<f64>,
    /// How the swap rate moves with each log price, at today's curve.
    frozen: Vec<f64>,
}

struct Target {
    legs: Vec<Leg>,
    options: Vec<RateOption>,
    strike: f64,
    sign: f64,
    volatility: f64,
    /// The weights sum to one.
    weight: f64,
}

pub(super) struct Misfit {
    targets: Vec<Target>,
    expiries: Vec<f64>,
    /// The times from an expiry to a payment.
    pub maturities: Vec<f64>,
}

/// Where the derivative of a volatility gathers: terms of one leg each, with their `weight`, `x` and `L' x`.
type Terms = Vec<(usize, f64, Vec<f64>, Vec<f64>)>;

/// The loadings of the log prices, one column a maturity, and the covariance of the state at each expiry.
struct Moments {
    loadings: Mat,
    covariances: Mat,
    /// For exact prices, the roots of those.
    roots: Vec<Option<Mat>>,
}

impl Moments {
    fn combined(&self, leg: &Leg, weights: &[f64]) -> Vec<f64> {
        let (n, mut sum) = (self.loadings.nrows(), vec![0.0; self.loadings.nrows()]);
        for (&k, weight) in leg.payments.iter().zip(weights) {
            sum.iter_mut().zip(&self.loadings.as_slice()[k * n..]).for_each(|(sum, loading)| *sum += weight * loading);
        }
        sum
    }

    fn spread(&self, leg: &Leg, vector: &[f64]) -> Vec<f64> {
        let columns = self.covariances.as_slice()[leg.expiry * vector.len().pow(2)..].chunks_exact(vector.len());
        columns.take(vector.len()).map(|own| own.iter().zip(vector).map(|(a, b)| a * b).sum()).collect()
    }

    /// A swap rate that is linear in the log prices is normal.
    fn frozen(&self, target: &Target, terms: &mut Terms) -> f64 {
        let (leg, expiry) = (&target.legs[0], target.options[0].expiry);
        let exposure = self.combined(leg, &leg.frozen);
        let volatility =
            (self.spread(leg, &exposure).iter().zip(&exposure).map(|(a, b)| a * b).sum::<f64>() / expiry).sqrt();
        terms.push((0, 0.5 / (volatility * expiry), leg.frozen.clone(), exposure));
        volatility
    }

    fn exact(&mut self, target: &Target, terms: &mut Terms) -> Option<f64> {
        let (n, mut price) = (self.loadings.nrows(), 0.0);
        for (k, leg) in target.legs.iter().enumerate() {
            if self.roots[leg.expiry].is_none() {
                self.roots[leg.expiry] = square_root(&self.covariances.columns(n * leg.expiry, n).into_owned());
            }
            let loading = |i: usize, j: usize| if i == 0 { 0.0 } else { self.loadings[(j, leg.payments[i - 1])] };
            let exposures = Mat::from_fn(leg.amounts.len(), n, loading).times(self.roots[leg.expiry].as_ref()?);
            (exposures.amax() < 10.0).then_some(())?;
            let mut on_boundary =
                |weight: f64, x: &[f64]| terms.push((k, weight, x[1..].to_vec(), self.combined(leg, &x[1..])));
            price += positive_part(&leg.amounts, &exposures, Some(&mut on_boundary))?;
        }
        let (volatility, vega) = implied_normal(&target.options, target.strike, target.sign, price)?;
        terms.iter_mut().for_each(|term| term.1 /= vega);
        Some(volatility)
    }
}

impl Misfit {
    /// `extra` are more maturities, whose loadings the caller needs.
    pub fn new(quotes: &[FittedQuote], setting: &Setting, extra: &[f64]) -> Result<Misfit> {
        let all = quotes.iter().map(|quote| Ok(setting.option(quote.instrument())?.1)).collect::<Result<Vec<_>>>()?;
        let rights = || all.iter().flat_map(|own| own.claim.options.iter().flatten());
        let expiries = distinct_times(rights().map(|own| own.time).collect());
        let lengths =
            rights().flat_map(|right| right.flows.iter().map(|own| own.0 - right.time)).filter(|&own| own > 1e-9);
        let maturities = distinct_times(lengths.chain(extra.iter().copied()).collect());
        let total: f64 = quotes.iter().map(|quote| quote.weight).sum();
        let target = |(quote, Marked { claim, options, .. }): (&FittedQuote, &Marked)| {
            let at_the_money = setting.option(quote.instrument_with(None))?.1.claim;
            let leg = |k: usize| {
                let right = &claim.options[k][0];
                // On real dates, nothing changes hands at expiry.
                let (now, later) = right.flows.split_at(usize::from(right.flows[0].0 - right.time <= 1e-9));
                let frozen = at_the_money.options[k][0].flows[now.len()..]
                    .iter()
                    .map(|own| -quote.sign() * own.1 / options[0].annuity);
                Leg {
                    expiry: place_among(&expiries, right.time),
                    payments: later.iter().map(|own| place_among(&maturities, own.0 - right.time)).collect(),
                    amounts: [now.first().map_or(0.0, |own| own.1)]
                        .into_iter()
                        .chain(later.iter().map(|own| own.1))
                        .collect(),
                    frozen: frozen.collect(),
                }
            };
            let (legs, options) = ((0..options.len()).map(leg).collect(), options.clone());
            Ok(Target {
                legs,
                options,
                strike: quote.strike,
                sign: quote.sign(),
                volatility: quote.market,
                weight: quote.weight / total,
            })
        };
        Ok(Misfit { targets: quotes.iter().zip(&all).map(target).collect::<Result<_>>()?, expiries, maturities })
    }

    pub fn count(&self) -> usize {
        self.targets.len()
    }

    /// The covariances of the state at the expiries, side by side.
    fn covariances(&self, dynamics: &Dynamics) -> Option<Var> {
        let (n, mut steps) = (dynamics.states(), Vec::<(f64, Dynamics)>::new());
        let (mut all, mut covariance) = (Var::zeros(n, 0), Var::zeros(n, n));
        for (k, expiry) in self.expiries.iter().enumerate() {
            let length = expiry - if k > 0 { self.expiries[k - 1] } else { 0.0 };
            if !steps.iter().any(|known| same_time(known.0, length)) {
                steps.push((length, dynamics.discretised(length)?));
            }
            let step = &steps.iter().find(|known| same_time(known.0, length))?.1;
            covariance = &step.matrix.around(&covariance) + &step.covariance;
            all = all.beside(&covariance);
        }
        Some(all)
    }

    /// The weighted mean square of the errors, and the factor on all the model's volatilities that would lower it most.
    /// `yields` are the loadings of [`Misfit::maturities`]. Unless `is_exact`, swaptions have frozen weights.
    pub fn mean_square(&self, dynamics: &Dynamics, yields: &Var, is_exact: bool) -> Option<(Var, f64)> {
        let (n, covariances) = (dynamics.states(), self.covariances(dynamics)?);
        let loadings = yields.t().map_with_location(|_, k, loading| loading * self.maturities[k]);
        let mut moments =
            Moments { loadings, covariances: covariances.to_mat(), roots: vec![None; self.expiries.len()] };
        let (mut yields_bar, mut covariances_bar) = (Mat::zeros(yields.nrows(), n), Mat::zeros(n, covariances.ncols()));
        let (mut total, mut sums, mut terms) = (0.0, (0.0, 0.0), Terms::new());
        for target in &self.targets {
            terms.clear();
            let volatility = if is_exact || target.legs.len() > 1 {
                moments.exact(target, &mut terms)?
            } else {
                moments.frozen(target, &mut terms)
            };
            let (error, weighted) = (volatility - target.volatility, target.weight * volatility);
            (total, sums) = (
                total + target.weight * error * error,
                (sums.0 + weighted * target.volatility, sums.1 + weighted * volatility),
            );
            for (k, weight, x, exposure) in terms.iter().filter(|_| covariances.is_tracked()) {
                let (leg, weight) = (&target.legs[*k], 2.0 * target.weight * error * weight);
                for (j, spread) in moments.spread(leg, exposure).into_iter().enumerate() {
                    leg.payments
                        .iter()
                        .zip(x)
                        .for_each(|(&i, x)| yields_bar[(i, j)] += 2.0 * weight * x * spread * self.maturities[i]);
                    (0..n).for_each(|i| covariances_bar[(i, n * leg.expiry + j)] += weight * exposure[i] * exposure[j]);
                }
            }
        }
        let value =
            Var::derived([yields, &covariances], column([total]), move |g| [yields_bar * g[0], covariances_bar * g[0]]);
        total.is_finite().then_some((value, sums.0 / sums.1))
    }
}
