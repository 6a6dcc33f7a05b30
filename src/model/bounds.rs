//! The bounds on the roots, and coordinates in which ordered roots are free.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::numeric::{Complex, Mat, Var, column, log_uniform};

/// The region in which a fit is sought. Roots are per year.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Bounds {
    /// The least risk-neutral root `k₁`. The default is 0; a negative value allows an explosive root.
    pub min_root: f64,
    /// The greatest risk-neutral root. The default is 30.
    pub max_root: f64,
    /// The least distance between two roots. The default is 0.0001.
    pub min_gap: f64,
    /// The greatest modulus of a historical root in continuous time. The default is ten per time step.
    pub max_speed: Option<f64>,
    /// The least standard deviation of the measurement errors in continuous time, in basis points. The default is 0.01.
    pub min_noise: Option<f64>,
}

impl Default for Bounds {
    fn default() -> Self {
        Bounds { min_root: 0.0, max_root: 30.0, min_gap: 1e-4, max_speed: None, min_noise: None }
    }
}

/// The least standard deviation of a measurement error: a hundredth of a basis point. Below it, rounding error would
/// swamp the likelihood.
const LEAST_NOISE: f64 = 1e-6;
/// The slowest historical mean reversion that counts as stable.
pub(crate) const LEAST_SPEED: f64 = 5e-7;

/// Standard deviations from free coordinates. They reach `least` at zero, and grow exponentially from there.
pub(crate) fn noise_from(coordinates: &Var, least: f64) -> Var {
    coordinates.each(|_, u| (least * u.cosh(), least * u.sinh()))
}

pub(crate) fn noise_coordinate(deviation: f64, least: f64) -> f64 {
    (deviation / least).max(1.0).acosh()
}

impl Bounds {
    pub(crate) fn check(&self, roots: usize) -> Result<()> {
        let room = self.max_root - self.min_root - self.min_gap * roots as f64;
        if !(self.min_gap > 0.0 && room > 1e-5 && room < 1e6 && self.min_root > -10.0) {
            let problem =
                format!("these leave no room for {roots} roots. Give a positive gap, and -10 < min-root < max-root.");
            return Err(Error::input("--min-root, --max-root and --min-gap", problem));
        }
        if self.min_noise.is_some_and(|noise| !(0.01..=1000.0).contains(&noise)) {
            return Err(Error::input("--min-noise", "give a standard deviation from 0.01 to 1000 basis points"));
        }
        match self.max_speed {
            Some(speed) if !(0.01..1e9).contains(&speed) => {
                Err(Error::input("--max-speed", "give a speed per year of at least 0.01"))
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn speed(&self, step: f64) -> f64 {
        self.max_speed.unwrap_or(10.0 / step)
    }

    pub(crate) fn noise(&self) -> f64 {
        self.min_noise.map_or(LEAST_NOISE, |basis_points| basis_points / 1e4)
    }

    /// The coordinate of a start with errors of about this size. It is off the bound, which an optimiser could not leave.
    pub(crate) fn starting_noise(&self, deviation: f64) -> Mat {
        column([noise_coordinate(deviation.max(1.05 * self.noise()), self.noise())])
    }

    /// Values that are at most zero where continuous-time dynamics are within the bounds: two each for the modulus,
    /// the imaginary part and the stability of the roots.
    ///
    /// A stationary prior is a barrier to unstable roots. Without one they have a likelihood, and must be pushed back.
    pub(super) fn on_dynamics(&self, matrix: &Var, step: f64, is_stationary: bool) -> Option<Var> {
        let (speed, nyquist) = (self.speed(step), std::f64::consts::PI / step);
        matrix.spectral(
            2,
            &[
                &|root| (0.5 * (root.norm_sqr() / (speed * speed)).ln(), root / root.norm_sqr()),
                &|root| (root.im / nyquist - 1.0, Complex::new(0.0, 1.0 / nyquist)),
                &|root| match is_stationary {
                    true => ((LEAST_SPEED / -root.re).ln(), (-1.0 / root.re).into()),
                    false => (root.re + LEAST_SPEED, Complex::ONE),
                },
            ],
        )
    }

    /// The same for a matrix per time step that may be unstable.
    pub(crate) fn on_steps(&self, matrix: &Var, step: f64) -> Option<Var> {
        let speed = self.speed(step) * step;
        matrix.spectral(
            2,
            &[
                &|root| (0.5 * (root.norm_sqr() / (speed * speed)).ln(), root / root.norm_sqr()),
                &|root| (root.im / std::f64::consts::PI - 1.0, Complex::new(0.0, std::f64::consts::FRAC_1_PI)),
                &|root| (root.re / step * 0.1 + 0.01, (0.1 / step).into()),
            ],
        )
    }

    /// The same for risk-neutral roots that have no order: two each for the lower and the upper bound.
    ///
    /// A root that the model fixes at zero is not on a bound, so `has_zero_root` lowers that by a hair.
    pub(crate) fn on_roots(&self, matrix: &Var, has_zero_root: bool) -> Option<Var> {
        let least = self.min_root - if has_zero_root { 2e-6 } else { 0.0 };
        matrix.spectral(
            2,
            &[&|root| (10.0 * (root.re + least), 10.0.into()), &|root| {
                (root.norm_sqr() / self.max_root.powi(2) - 1.0, root * 2.0 / self.max_root.powi(2))
            }],
        )
    }
}

/// Coordinates for `low ≤ k₁ < k₂ < … ≤ high`. Each root takes the share `sin² u` of the room that is left, on a
/// logarithmic scale. So every bound is reached at a finite `u`, where it is an ordinary stationary point.
#[derive(Clone, Copy)]
pub(crate) struct OrderedRoots {
    pub count: usize,
    pub low: f64,
    pub high: f64,
    pub gap: f64,
}

impl OrderedRoots {
    /// Below this distance from the root before it, the scale of a root is linear.
    const KNEE: f64 = 0.1;

    /// The least value of root `i` after `earlier`, and the logarithmic width of its room.
    fn room(&self, i: usize, earlier: Option<f64>) -> (f64, f64) {
        let low = earlier.map_or(self.low, |root| root + self.gap);
        (low, ((self.high - (self.count - 1 - i) as f64 * self.gap - low).max(0.0) / Self::KNEE).ln_1p())
    }

    pub fn roots(&self, coordinates: &Var) -> Var {
        let (mut roots, mut slopes) = (Vec::<f64>::new(), Vec::new());
        for (i, &u) in coordinates.iter().enumerate() {
            let ((low, width), share) = (self.room(i, roots.last().copied()), u.sin().powi(2));
            let rise = Self::KNEE * (width * share).exp_m1();
            roots.push((low + rise).min(self.high));
            slopes.push(((rise + Self::KNEE) * width * (2.0 * u).sin(), 1.0 - share * (width * (share - 1.0)).exp()));
        }
        Var::derived([coordinates], column(roots), move |mut g: Mat| {
            let mut carried = 0.0;
            for (i, (own, inherited)) in slopes.iter().enumerate().rev() {
                let total = g[i] + carried;
                (g[i], carried) = (total * own, total * inherited);
            }
            [g]
        })
    }

    /// For each coordinate, the nearest value that puts its root on a bound, and whether that is the upper one.
    pub fn nearest_bounds(&self, coordinates: &[f64]) -> Vec<(f64, bool)> {
        let quarters = coordinates[..self.count].iter().map(|u| (u / std::f64::consts::FRAC_PI_2).round());
        quarters.map(|quarter| (quarter * std::f64::consts::FRAC_PI_2, quarter % 2.0 != 0.0)).collect()
    }

    /// Moves coordinates that are on a bound a little off it, so that an optimiser can leave it.
    pub fn move_off_bounds(&self, coordinates: &mut [f64]) {
        for (i, (bound, _)) in self
            .nearest_bounds(coordinates)
            .into_iter()
            .enumerate()
            .filter(|(i, (bound, _))| (coordinates[*i] - bound).abs() < 1e-3)
            .collect::<Vec<_>>()
        {
            coordinates[i] = bound + 1e-3;
        }
    }

    /// The coordinates of increasing roots, moved inside the bounds where they are not.
    pub fn coordinates(&self, roots: &[f64]) -> Vec<f64> {
        let mut earlier = None;
        let coordinate = |(i, &root): (usize, &f64)| {
            let (low, width) = self.room(i, earlier);
            let share = (((root - low).max(0.0) / Self::KNEE).ln_1p() / width.max(1e-300)).min(1.0);
            earlier = Some(low + Self::KNEE * (width * share).exp_m1());
            share.sqrt().asin()
        };
        roots.iter().enumerate().map(coordinate).collect()
    }
}

/// The `c` of `tⁿ − Σ cᵢ tⁱ = Π (t − eigenvalue)`.
pub(crate) fn characteristic_coefficients(eigenvalues: &[Complex]) -> Vec<f64> {
    let product = eigenvalues.iter().fold(vec![Complex::ONE], |p, root| {
        (0..=p.len())
            .map(|i| {
                i.checked_sub(1).map_or(Complex::ZERO, |lower| p[lower]) - p.get(i).map_or(Complex::ZERO, |c| c * root)
            })
            .collect()
    });
    product[..eigenvalues.len()].iter().map(|c| -c.re).collect()
}

/// Increasing roots, spread over the speeds that yields of ordinary maturities show.
pub(crate) fn random_roots(count: usize, fastest: f64, generator: &mut impl rand::Rng) -> Vec<f64> {
    let mut roots: Vec<f64> = (0..count)
        .map(|i| if i == 0 { log_uniform(generator, 0.005, 0.15) } else { log_uniform(generator, 0.1, fastest) })
        .collect();
    roots.sort_by(f64::total_cmp);
    roots
}
