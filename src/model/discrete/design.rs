//! What a discrete-time model observes, and how its factors become a state.

use serde::{Deserialize, Serialize};

use crate::choice::choice;
use crate::filter::{Dynamics, ErrorCovariance};
use crate::model::{Noise, Process, Start};
use crate::numeric::{Mat, Products, Var, block, column, eye, padded};

choice! {
    /// How the filter of a discrete-time model starts.
    FilterStart {
        /// From the stationary distribution
        Stationary,
        /// In its steady state, from the shortest yields of the first date
        Steady,
        /// Conditional on as many dates as there are lags
        Conditional,
        /// Conditional on the factors of the first date, whose pricing errors still count
        ConditionalFactors,
    }
}

impl FilterStart {
    pub(crate) fn is_conditional(self) -> bool {
        matches!(self, FilterStart::Conditional | FilterStart::ConditionalFactors)
    }
}

/// The historical dynamics of the factors.
pub(super) struct History {
    pub drift: Var,
    /// The matrices of the lags, side by side.
    pub lags: Var,
    pub theta: Option<Var>,
    pub covariance: Var,
}

impl History {
    /// The same for the state: the factors, their lags, and then `−θ e`.
    pub(super) fn dynamics(&self) -> Dynamics {
        let (d, lagged) = self.lags.shape();
        let n = lagged + if self.theta.is_some() { d } else { 0 };
        let mut matrix = self.lags.placed((0, 0), (n, n));
        if n > d {
            matrix = &matrix
                + &(padded(&eye(lagged - d), (d, 0), (n, n)) + padded(&eye(n - lagged), (0, lagged), (n, n))).into();
        }
        let covariance = match &self.theta {
            Some(theta) => Var::from(Mat::identity(lagged, d)).above(&theta.scaled(-1.0)).around(&self.covariance),
            None => self.covariance.placed((0, 0), (n, n)),
        };
        Dynamics { drift: self.drift.placed((0, 0), (n, 1)), matrix, covariance }
    }
}

/// What is observed, and how.
#[derive(Clone)]
pub(crate) struct Design {
    pub time_step: f64,
    /// From yields to the observable.
    pub observable: Mat,
    /// The factors as portfolios of yields.
    pub weights: Mat,
    /// The combinations of the observable that carry errors, as orthonormal rows.
    pub error_weights: Mat,
    pub macros: usize,
    pub lags: usize,
    pub start: FilterStart,
    spread: Spread,
}

/// How the errors reach the yields.
#[derive(Clone)]
enum Spread {
    /// One column an error.
    Dense(Mat),
    /// Each reaches one yield, with this scale.
    Independent(Mat),
    /// The same, but for some portfolios that have none. Their loadings follow.
    Exact(Mat, Mat),
}

impl Spread {
    fn new(observable: &Mat, weights: &Mat, error_weights: &Mat) -> Spread {
        let count = observable.nrows();
        let scales = column((0..count).map(|j| observable[(j, j)].recip()));
        if (1..count).all(|j| observable[(j, j - 1)] == 0.0) {
            if *error_weights == eye(count) {
                return Spread::Independent(scales);
            }
            // The two sets of rows are an orthonormal basis if they give back a vector that is special in no way.
            let portfolios = weights.map_with_location(|_, j, weight| weight * scales[j]);
            let probe = column((1..=count).map(|j| (j as f64).powi(2).sin()));
            let again = [&portfolios, error_weights].map(|rows| rows.t_times(&rows.times(&probe)));
            if (&again[0] + &again[1] - probe).amax() < 1e-11 {
                return Spread::Exact(scales.clone(), portfolios.t().map_with_location(|j, _, v| v * scales[j]));
            }
        }
        Spread::Dense(observable.solve_lower_triangular_unchecked(&error_weights.t()))
    }

    /// `deviations` holds one value for all errors, or one for each.
    fn covariance(&self, deviations: &Var) -> ErrorCovariance {
        let given = deviations.len();
        let each = |count: usize| deviations.gather(count, 1, move |i, _| Some(i.min(given - 1)));
        let variances = |scales: &Mat| each(scales.len()).each(|j, v| (v * scales[j], scales[j])).squared();
        match self {
            Spread::Independent(scales) => ErrorCovariance::Diagonal { variances: variances(scales), exact: None },
            Spread::Exact(scales, exact) => ErrorCovariance::Diagonal {
                variances: variances(scales),
                exact: Some(deviations.spread(exact.clone())),
            },
            Spread::Dense(spread) => {
                ErrorCovariance::Dense((&Var::from(spread) * &each(spread.ncols()).diagonal_matrix()).gram())
            }
        }
    }
}

impl Design {
    /// `matrices` are the observable, the weights and the error weights, and `sizes` the macro series, the lags and
    /// the standard deviations of the errors.
    pub(super) fn new(time_step: f64, matrices: [Mat; 3], sizes: [usize; 3], start: FilterStart) -> Design {
        let ([observable, weights, error_weights], [macros, lags, deviations]) = (matrices, sizes);
        let spread = match Spread::new(&observable, &weights, &error_weights) {
            Spread::Exact(..) if deviations != 1 => {
                Spread::Dense(observable.solve_lower_triangular_unchecked(&error_weights.t()))
            }
            spread => spread,
        };
        Design { time_step, observable, weights, error_weights, macros, lags, start, spread }
    }

    pub fn factors(&self) -> usize {
        self.weights.nrows()
    }

    /// The factors as combinations of the yields and the macro series.
    pub fn factor_weights(&self) -> Mat {
        let shape = (self.factors() + self.macros, self.weights.ncols() + self.macros);
        padded(&self.weights, (0, 0), shape) + padded(&eye(self.macros), self.weights.shape(), shape)
    }

    /// `deviations` holds one value for all errors, or one for each.
    pub(super) fn process(&self, dynamics: Dynamics, deviations: &Var) -> Process {
        let revealed =
            |counts_errors| Start::Revealed { weights: self.factor_weights(), lags: self.lags, counts_errors };
        let noise = Noise::Full {
            covariance: self.spread.covariance(deviations),
            jacobian: (0..self.observable.nrows()).map(|j| -self.observable[(j, j)].abs().ln()).collect(),
        };
        let start = match self.start {
            FilterStart::Stationary => Start::Stationary,
            FilterStart::Steady => Start::Steady,
            FilterStart::Conditional => revealed(false),
            FilterStart::ConditionalFactors => revealed(true),
        };
        let macros = self.factors()..self.factors() + self.macros;
        Process { dynamics, period: Some(self.time_step), noise, macros, start }
    }

    /// The covariance of the yield factors over one maturity step, which is a whole number of time steps.
    pub(super) fn step_covariance(&self, dynamics: &Dynamics, maturity_step: f64) -> Var {
        let n = self.factors();
        dynamics.repeated((maturity_step / self.time_step).round() as usize).covariance.part(0..n, 0..n)
    }

    /// A right inverse of the weights, and an orthonormal basis of the yield curves that they do not see.
    pub(super) fn complement(&self) -> Option<(Mat, Mat)> {
        let (n, count) = self.weights.shape();
        let basis = crate::numeric::symmetric_eigen(&(self.weights.transpose() * &self.weights))?.1;
        let seen = block(&basis, 0..count, 0..n);
        Some((&seen * crate::numeric::inverse(&(&self.weights * &seen))?.0, block(&basis, 0..count, n..count)))
    }
}
