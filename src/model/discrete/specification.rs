//! The choices that make a discrete-time model.

use serde::{Deserialize, Serialize};

use super::FilterStart;
use super::design::Design;
use crate::choice::choice;
use crate::data::{Panel, Tenor, list_tenors};
use crate::error::{Error, Result, refuse};
use crate::model::{SampleMoments, common_step, is_multiple};
use crate::numeric::{Mat, Products, block, eye, principal_components};

choice! {
    /// A family of models.
    Family {
        /// Continuous time, from a volatility (Li, Ye and Yu)
        Hjm,
        /// Discrete time, by its risk-neutral roots (Joslin, Singleton and Zhu)
        Jsz,
        /// Discrete time, by its characteristic coefficients (Radwański)
        Companion,
        /// Discrete time, with a moving average in the factors (Feunou and Fontaine)
        ConditionalMean,
        /// Discrete time, by regressions on excess returns (Adrian, Crump and Moench)
        Acm,
    }
}

choice! {
    /// The pattern of the risk-neutral roots.
    Roots {
        /// Real and distinct
        Real,
        /// The last two are equal
        Repeated,
        /// The last two are a complex pair
        Complex,
    }
}

choice! {
    /// Which observations carry errors.
    Errors {
        /// As many portfolios as factors have none (KF0)
        #[cfg_attr(feature = "cli", value(alias = "kf0", alias = "KF0"))]
        #[serde(alias = "kf0", alias = "KF0")]
        Exact,
        /// All, with one variance (KF1)
        #[cfg_attr(feature = "cli", value(alias = "kf1", alias = "KF1"))]
        #[serde(alias = "kf1", alias = "KF1")]
        Common,
        /// All, each with its own variance (KF2)
        #[cfg_attr(feature = "cli", value(alias = "kf2", alias = "KF2"))]
        #[serde(alias = "kf2", alias = "KF2")]
        Diagonal,
        /// All, with one variance, and beside those a few shapes that persist from date to date
        Persistent,
        /// All, each with its own variance, and beside those the shapes that persist
        #[serde(alias = "persistent,diagonal", alias = "diagonal,persistent")]
        PersistentDiagonal,
    }
}

choice! {
    /// The quantities whose errors are independent, and of which the likelihood is a density.
    Observable {
        /// Zero yields
        Yields,
        /// Log bond prices
        LogPrices,
        /// Forward rates between successive maturities
Forwards,
/// Par yields or swap rates, as the data quote them
Par,
    }
}

choice! {
    /// How the loadings of a conditional-mean model are estimated.
    Loadings {
        /// Freely, for the maturities of the data
        Free,
        /// Free of arbitrage, holding the dynamics and the errors of the free fit
        TwoStep,
        /// Free of arbitrage, with all other parameters
        Joint,
    }
}

choice! {
    /// The sign of the least risk-neutral eigenvalue.
    Sign {
        /// Below zero
        Negative,
        /// Above zero
        Positive,
    }
}

/// A discrete-time model to be estimated. Start from a constructor, and change the fields that differ.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DiscreteModel {
    /// The family, which is neither [`Family::Hjm`] nor [`Family::Acm`].
    pub family: Family,
    /// The number of yield factors.
    pub factors: usize,
    /// The pattern of the risk-neutral roots. The companion form leaves it free.
    pub roots: Roots,
    /// In place of `roots`: how often each real root is repeated.
    pub blocks: Vec<usize>,
    /// Which observations carry errors.
    pub errors: Errors,
    /// With [`Errors::Exact`]: the maturities that have none. If empty, the first principal components have none.
    pub exact: Vec<f64>,
    /// What carries the errors.
    pub observable: Observable,
    /// The order of the autoregression.
    pub lags: usize,
    /// The rank of the moving-average matrix θ.
    pub ma_rank: usize,
    /// How the loadings are estimated.
    pub loadings: Loadings,
    /// Whether the filter is the steady-state one, started from the first forward rates.
    pub steady_state: bool,
    /// The period of the short rate in years. By default it is the time step, but for the companion form the spacing
    /// of the maturities.
    pub maturity_step: Option<f64>,
    /// Whether the autoregression is corrected for its small-sample bias (Bauer, Rudebusch and Wu 2012).
    pub bias_correction: bool,
    /// For the companion form: the side on which the maximum is sought. By default it is both.
    pub last_root: Option<Sign>,
}

impl Errors {
    pub(crate) fn persist(self) -> bool {
        matches!(self, Errors::Persistent | Errors::PersistentDiagonal)
    }

    pub(crate) fn is_diagonal(self) -> bool {
        matches!(self, Errors::Diagonal | Errors::PersistentDiagonal)
    }

    /// The same with one variance for all.
    pub(crate) fn pooled(self) -> Errors {
        match self {
            Errors::Diagonal => Errors::Common,
            Errors::PersistentDiagonal => Errors::Persistent,
            own => own,
        }
    }
}

impl Observable {
    /// The lower-triangular map from yields.
    pub(crate) fn matrix(self, maturities: &[f64]) -> Mat {
        let earlier = |i: usize| if i == 0 { 0.0 } else { maturities[i - 1] };
        Mat::from_fn(maturities.len(), maturities.len(), |i, j| match self {
            Observable::Yields | Observable::Par if i == j => 1.0,
            Observable::LogPrices if i == j => -maturities[j],
            Observable::Forwards if i == j || i == j + 1 => {
                maturities[j] / (maturities[i] - earlier(i)) * if i == j { 1.0 } else { -1.0 }
            }
            _ => 0.0,
        })
    }
}

impl DiscreteModel {
    /// Joslin, Singleton and Zhu (2011): real roots, a VAR(1), and principal components priced exactly.
    pub fn jsz(factors: usize) -> DiscreteModel {
        DiscreteModel {
            family: Family::Jsz,
            factors,
            roots: Roots::Real,
            blocks: Vec::new(),
            errors: Errors::Exact,
            exact: Vec::new(),
            observable: Observable::Yields,
            lags: 1,
            ma_rank: 0,
            loadings: Loadings::Joint,
            steady_state: false,
            maturity_step: None,
            bias_correction: false,
            last_root: None,
        }
    }

    /// Radwański's companion form: errors on log prices, and the steady-state filter.
    pub fn companion(factors: usize) -> DiscreteModel {
        DiscreteModel {
            family: Family::Companion,
            errors: Errors::Common,
            observable: Observable::LogPrices,
            steady_state: true,
            ..DiscreteModel::jsz(factors)
        }
    }

    /// Feunou and Fontaine's model: θ of full rank, free loadings, and one variance for the errors of forward rates.
    pub fn conditional_mean(factors: usize) -> DiscreteModel {
        let (family, observable) = (Family::ConditionalMean, Observable::Forwards);
        DiscreteModel {
            family,
            errors: Errors::Common,
            observable,
            ma_rank: factors,
            loadings: Loadings::Free,
            ..DiscreteModel::jsz(factors)
        }
    }

    /// The defaults of a family. Any that has none stands for `jsz`.
    pub(crate) fn of_family(family: Family, factors: usize) -> DiscreteModel {
        match family {
            Family::Companion => DiscreteModel::companion(factors),
            Family::ConditionalMean => DiscreteModel::conditional_mean(factors),
            Family::Jsz | Family::Hjm | Family::Acm => DiscreteModel::jsz(factors),
        }
    }

    /// A short name, such as `jsz, VAR(4)` or `CM3^3-KF1`.
    pub fn name(&self) -> String {
        let errors = match self.errors {
            Errors::Exact => "KF0",
            Errors::Diagonal | Errors::PersistentDiagonal => "KF2",
            Errors::Common | Errors::Persistent => "KF1",
        };
        match (self.family, self.ma_rank) {
            (Family::ConditionalMean, rank) => format!("CM{}^{rank}-{errors}", self.factors),
            (family, 0) => format!("{family} VAR({})", self.lags),
            (family, _) => format!("{family} VARMA({},1)", self.lags),
        }
    }

    /// How often each root is repeated. A complex pair is the last, and counts as two.
    pub(crate) fn multiplicities(&self) -> Vec<usize> {
        match self.roots {
            _ if !self.blocks.is_empty() => self.blocks.clone(),
            Roots::Real => vec![1; self.factors],
            _ => [vec![1; self.factors.saturating_sub(2)], vec![2]].concat(),
        }
    }

    /// Whether least squares gives the autoregression, so that it is not searched.
    pub(crate) fn is_concentrated(&self, panel: &Panel) -> bool {
        self.errors == Errors::Exact && self.ma_rank == 0 && panel.is_complete()
    }

    fn check(&self, panel: &Panel) -> Result<()> {
        let (n, macros, is_companion) = (self.factors, panel.macro_names().len(), self.family == Family::Companion);
        let is_steady = self.steady_state && self.errors != Errors::Exact;
        let refusals = [
            (
                matches!(self.family, Family::Hjm | Family::Acm),
                "--model",
                "the hjm and acm families have estimators of their own",
            ),
            (!(1..=10).contains(&n), "--factors", "choose from 1 to 10 factors"),
            (
                self.lags == 0 || self.lags.saturating_mul(n.saturating_add(macros)) > 96,
                "--lags",
                "choose at least one lag, and at most 96 lagged factors in all",
            ),
            (
                self.ma_rank > n.saturating_add(macros),
                "--ma-rank",
                "the rank of theta cannot pass the number of factors",
            ),
            (
                self.ma_rank > 0 && self.lags > 1,
                "--lags",
                "a moving average goes with one lag only. Drop --lags, or give `--ma-rank 0`.",
            ),
            (self.roots != Roots::Real && !self.blocks.is_empty(), "--blocks", "give either --roots or --blocks"),
            (
                self.blocks.iter().any(|b| !(1..=n).contains(b))
                    || (n <= 10 && self.multiplicities().iter().take(11).sum::<usize>() != n),
                "--roots and --blocks",
                "the roots, with their repeats, must be as many as the factors",
            ),
            (
                !self.exact.is_empty() && (self.errors != Errors::Exact || self.exact.len() != n),
                "--exact",
                "give one maturity for each factor, and no other --errors",
            ),
            (
                self.bias_correction && !self.is_concentrated(panel),
                "--bias-correction",
                "it needs exactly priced portfolios, no moving average and no missing cell. Use `--errors exact` on a complete panel.",
            ),
            (
                is_steady && (self.lags > 1 || self.ma_rank > 0 || macros > 0),
                "--filter",
                "the steady-state filter starts from forward rates, so it needs a VAR(1) without macro series. Use `--filter exact`.",
            ),
            (
                is_steady && panel.yields()[0].contains(&None),
                "--filter",
                "the steady-state filter needs every yield of the first date. Use `--filter exact`, or a later --from.",
            ),
            (
                is_companion && (self.roots != Roots::Real || !self.blocks.is_empty()),
                "--roots",
                "the companion form finds the pattern of its roots itself",
            ),
            (!is_companion && self.last_root.is_some(), "--last-root", "it applies to the companion form only"),
            (
                self.family != Family::ConditionalMean && self.loadings != Loadings::Joint,
                "--loadings",
                "it applies to the conditional-mean family only",
            ),
        ];
        refusals
            .iter()
            .find(|refusal| refusal.0)
            .map_or(Ok(()), |(_, place, problem)| Err(Error::input(place, problem)))
    }

    /// The maturity step for this panel.
    pub(crate) fn step_for(&self, panel: &Panel) -> Result<f64> {
        let (time_step, maturities) = (panel.frequency().step(), panel.maturities());
        let spacing =
            common_step(maturities).filter(|&step| self.family == Family::Companion && is_multiple(step, time_step));
        let step = self.maturity_step.or(spacing).unwrap_or(time_step);
        let fits = step >= time_step - 1e-9
            && is_multiple(step, time_step)
            && maturities.iter().all(|&m| is_multiple(m, step) && m / step <= 10_000.0);
        if !fits && self.loadings != Loadings::Free {
            refuse!(
                "a discrete-time model needs maturities ({}) that are multiples of its maturity step ({}), and that step a \
                 multiple of the time step ({}). Change --maturities, --maturity-step or --frequency.",
                list_tenors(maturities),
                Tenor::from_years(step),
                Tenor::from_years(time_step)
            );
        }
        Ok(step)
    }

    pub(crate) fn design(&self, panel: &Panel, moments: &SampleMoments) -> Result<Design> {
        self.check(panel)?;
        let (n, maturities, step) = (self.factors, panel.maturities(), self.step_for(panel)?);
        let (count, is_exact) = (maturities.len(), self.errors == Errors::Exact);
        if count < n + usize::from(!(is_exact && self.loadings == Loadings::Free)) {
            refuse!(
                "{count} maturities are too few for {n} factors: the errors and the roots need one more. Add maturities, or lower --factors."
            );
        }
        let observable = self.observable.matrix(maturities);
        let basis = match self.exact.is_empty() {
            true if self.observable == Observable::Yields => moments.components.clone(),
            true => principal_components(&observable.times(&moments.yields()))
                .map_or_else(|| eye(count), |components| components.1),
            false => {
                let chosen: Vec<usize> =
                    panel.select(&self.exact)?.maturities().iter().filter_map(|&m| panel.column(m)).collect();
                if chosen.len() != n {
                    return Err(Error::input("--exact", "a maturity is listed twice"));
                }
                eye(count).select_rows(
                    &chosen.iter().copied().chain((0..count).filter(|j| !chosen.contains(j))).collect::<Vec<_>>(),
                )
            }
        };
        let has_forwards = (0..n).all(|i| crate::data::same_time(maturities[i], (i + 1) as f64 * step));
        let weights = match self.family == Family::Companion && !is_exact && has_forwards {
            true => block(&Observable::Forwards.matrix(maturities), 0..n, 0..count),
            false => block(&basis, 0..n, 0..count).times(&observable),
        };
        let start = match (is_exact, panel.is_complete()) {
            (true, true) if self.family == Family::Companion && self.lags == 1 => FilterStart::ConditionalFactors,
            (true, true) => FilterStart::Conditional,
            (false, _) if self.steady_state => FilterStart::Steady,
            _ => FilterStart::Stationary,
        };
        let error_weights = if is_exact { block(&basis, n..count, 0..count) } else { eye(count) };
        let sizes = [panel.macro_names().len(), self.lags, self.deviations(error_weights.nrows())];
        Ok(Design::new(panel.frequency().step(), [observable, weights, error_weights], sizes, start))
    }

    /// How many standard deviations so many errors have.
    pub(crate) fn deviations(&self, errors: usize) -> usize {
        let is_diagonal =
            self.errors.is_diagonal() || (self.errors, self.family) == (Errors::Exact, Family::ConditionalMean);
        if is_diagonal { errors } else { errors.min(1) }
    }
}
