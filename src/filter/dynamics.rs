//! Linear dynamics over any length of time, and their stationary distribution.

use super::doubling::lyapunov;
use super::flow::flow;
use crate::numeric::{Products, Var, eye, size, symmetric};

/// `x' = drift + matrix · x + noise`, where `x'` is the next state in discrete time and `dx/dt` in continuous time.
#[derive(Clone)]
pub(crate) struct Dynamics {
    pub drift: Var,
    pub matrix: Var,
    pub covariance: Var,
}

/// The distribution of the state at the first date, before its observation.
#[derive(Clone)]
pub(crate) struct Prior {
    pub mean: Var,
    /// `None` takes the covariance to which the filter converges, which makes it the steady-state filter.
    pub covariance: Option<Var>,
}

impl Prior {
    /// With more states, which are independent of these and have the mean zero.
    pub fn followed_by(&self, covariance: &Var) -> Prior {
        Prior {
            mean: self.mean.placed((0, 0), (self.mean.len() + covariance.nrows(), 1)),
            covariance: self.covariance.as_ref().map(|own| own.followed_by(covariance)),
        }
    }
}

impl Dynamics {
    /// With more states, which are independent of these.
    pub fn followed_by(&self, other: &Dynamics) -> Dynamics {
        Dynamics {
            drift: self.drift.above(&other.drift),
            matrix: self.matrix.followed_by(&other.matrix),
            covariance: self.covariance.followed_by(&other.covariance),
        }
    }

    pub fn states(&self) -> usize {
        self.matrix.nrows()
    }

    /// Those of some states, whose drift does not depend on the others.
    pub fn part(&self, states: std::ops::Range<usize>) -> Dynamics {
        let square = |matrix: &Var| matrix.part(states.clone(), states.clone());
        Dynamics {
            drift: self.drift.part(states.clone(), 0..1),
            matrix: square(&self.matrix),
            covariance: square(&self.covariance),
        }
    }

    /// The exact step over `time` years of these continuous-time dynamics.
    pub fn discretised(&self, time: f64) -> Option<Dynamics> {
        let is_random = self.covariance.is_tracked() || size(&self.covariance) != 0.0;
        let (outputs, backward) = flow(&self.drift, &self.matrix, is_random.then_some(&self.covariance), time)?;
        outputs.iter().map(size).sum::<f64>().is_finite().then_some(())?;
        let inputs = [&self.drift, &self.matrix, &self.covariance];
        let [drift, matrix, covariance] = Var::record(inputs, outputs, move |[drift, matrix, covariance]| {
            backward([drift, matrix, symmetric(covariance)])
        });
        Some(Dynamics { drift, matrix, covariance })
    }

    /// This step followed by `next`.
    pub fn then(&self, next: &Dynamics) -> Dynamics {
        Dynamics {
            drift: &next.drift + &(&next.matrix * &self.drift),
            matrix: &next.matrix * &self.matrix,
            covariance: &next.covariance + &next.matrix.around(&self.covariance),
        }
    }

    /// `count` of these steps as one.
    pub fn repeated(&self, count: usize) -> Dynamics {
        let n = self.states();
        match count {
            0 => Dynamics { drift: Var::zeros(n, 1), matrix: eye(n).into(), covariance: Var::zeros(n, n) },
            1 => self.clone(),
            _ if count % 2 == 1 => self.repeated(count - 1).then(self),
            _ => self.then(self).repeated(count / 2),
        }
    }

    /// The dynamics of `map · x + shift`, given the inverse of `map`. `continuous` says how to read the matrix.
    pub fn transformed(&self, map: &Var, inverse: &Var, shift: &Var, continuous: bool) -> Dynamics {
        let matrix = &(map * &self.matrix) * inverse;
        let drift = &(map * &self.drift) - &(&matrix * shift);
        Dynamics {
            drift: if continuous { drift } else { &drift + shift },
            matrix,
            covariance: map.around(&self.covariance),
        }
    }

    /// The stationary distribution of these steps, unless they are unstable.
    pub fn stationary(&self) -> Option<Prior> {
        let mean = &(&Var::from(eye(self.states())) - &self.matrix).inverted()? * &self.drift;
        let (covariance, transition) = (lyapunov(&self.matrix, &self.covariance)?, self.matrix.saved());
        let kept = covariance.clone();
        let covariance = Var::derived([&self.matrix, &self.covariance], covariance, move |g| {
            let sum = lyapunov(&transition.t(), &g).unwrap_or(g * f64::NAN);
            [sum.times(&transition).times(&kept) * 2.0, sum]
        });
        Some(Prior { mean, covariance: Some(covariance) })
    }
}
