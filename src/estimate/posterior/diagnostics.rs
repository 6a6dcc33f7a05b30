//! Whether chains agree, and how many independent draws they are worth (Vehtari and others 2021).

use serde::{Deserialize, Serialize};
use statrs::distribution::{ContinuousCDF, Normal};

/// The convergence of the draws of one quantity.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Convergence {
    /// The rank-normalised split R-hat. It is near 1 if the chains agree, and should be under 1.01.
    pub r_hat: f64,
    /// The bulk effective sample size.
    pub effective_draws: f64,
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn sorted(values: &[f64]) -> Vec<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted
}

/// The normal scores of the ranks. Equal values share their mean rank.
fn normal_scores(values: &[f64]) -> Vec<f64> {
    let order = sorted(values);
    let score = |value: &f64| {
        let rank = 0.5 * (order.partition_point(|v| v < value) + order.partition_point(|v| v <= value) + 1) as f64;
        Normal::standard().inverse_cdf((rank - 0.375) / (values.len() as f64 + 0.25))
    };
    values.iter().map(score).collect()
}

/// Chains of one length, each less its mean.
struct Centred {
    chains: Vec<Vec<f64>>,
    /// The variance of their means.
    between: f64,
}

impl Centred {
    fn new(values: &[f64], length: usize) -> Centred {
        let means: Vec<f64> = values.chunks(length).map(mean).collect();
        let between = means.iter().map(|own| (own - mean(&means)).powi(2)).sum::<f64>() / (means.len() - 1) as f64;
        let chains = values.chunks(length).zip(&means).map(|(own, mean)| own.iter().map(|v| v - mean).collect());
        Centred { chains: chains.collect(), between }
    }

    fn autocovariance(&self, lag: usize) -> f64 {
        let products = self.chains.iter().flat_map(|own| own.iter().zip(&own[lag..]).map(|(a, b)| a * b));
        products.sum::<f64>() / (self.chains.len() * self.chains[0].len()) as f64
    }

    /// The variance within a chain, and that of all.
    fn variances(&self) -> (f64, f64) {
        let (biased, length) = (self.autocovariance(0), self.chains[0].len() as f64);
        (biased * length / (length - 1.0), biased + self.between)
    }

    fn r_hat(&self) -> f64 {
        let (within, total) = self.variances();
        (total / within.max(1e-12)).sqrt()
    }

    /// By Geyer's initial monotone sequence of pairs of autocorrelations.
    fn effective_draws(&self) -> f64 {
        let ((within, total), length) = (self.variances(), self.chains[0].len());
        let correlation = |lag: usize| if lag == 0 { 1.0 } else { 1.0 - (within - self.autocovariance(lag)) / total };
        let (mut time, mut least, count) = (-1.0, f64::INFINITY, (self.chains.len() * length) as f64);
        for lag in (0..length - 2).step_by(2) {
            least = least.min(correlation(lag) + correlation(lag + 1));
            if least <= 0.0 || lag + 4 >= length {
                time += correlation(lag).max(0.0);
                break;
            }
            time += 2.0 * least;
        }
        count / time.max(count.log10().recip())
    }
}

impl Convergence {
    /// `values` holds one chain after another. `None` if they do not vary, or the chains are too short.
    pub(crate) fn of(values: &[f64], chains: usize) -> Option<Convergence> {
        let (length, order) = (values.len() / chains, sorted(values));
        (length >= 10 && order[order.len() - 1] - order[0] > 1e-7 * order[0].abs().max(1e-3)).then_some(())?;
        let half = length / 2;
        let halves = values.chunks_exact(length).flat_map(|own| [&own[..half], &own[length - half..]]);
        let (halves, median) =
            (halves.collect::<Vec<_>>().concat(), mean(&order[(order.len() - 1) / 2..=order.len() / 2]));
        let folded: Vec<f64> = halves.iter().map(|value| (value - median).abs()).collect();
        let [bulk, tails] = [halves, folded].map(|values| Centred::new(&normal_scores(&values), half));
        Some(Convergence { r_hat: bulk.r_hat().max(tails.r_hat()), effective_draws: bulk.effective_draws() })
    }

    pub(crate) fn is_poor(&self) -> bool {
        self.r_hat > 1.05 || self.effective_draws < 100.0
    }
}
