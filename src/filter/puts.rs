//! What a lower bound adds to rates: put options on shadow rates.
//!
//! With a shadow rate `f`, a bound `b` and a width `w`, a put is worth `w (d Φ(d) + φ(d))`, where `d = (b − f)/w`. By
//! put-call parity, `f` plus that is the bounded forward rate of Krippner (2012) and of Wu and Xia (2016).

use statrs::function::erf::erfc;

use super::{Function, Local, row_products, weighted};
use crate::numeric::Mat;

/// A put is taken as certain or as worthless from this many widths on.
const FAR: f64 = 8.5;

/// One put for each input, which is `b − f`.
pub(crate) struct Puts;

struct Priced {
    values: Mat,
    d: Mat,
    /// `Φ(d)`, `φ(d)` and `φ(d)/w`.
    probabilities: Mat,
    densities: Mat,
    gammas: Mat,
}

impl Function for Puts {
    fn at(&self, inputs: &Mat, widths: &Mat, shift: f64) -> Box<dyn Local> {
        let mut all = [(); 5].map(|()| Mat::zeros(inputs.len(), 1));
        let [values, d, probabilities, densities, gammas] = all.each_mut().map(Mat::as_mut_slice);
        for (q, (input, &width)) in inputs.as_slice().iter().zip(widths.as_slice()).enumerate() {
            let moneyness = input + shift;
            d[q] = moneyness / width;
            if d[q].abs() > FAR {
                (values[q], probabilities[q]) = (moneyness.max(0.0), f64::from(d[q] > 0.0));
                continue;
            }
            probabilities[q] = 0.5 * erfc(-d[q] * std::f64::consts::FRAC_1_SQRT_2);
            densities[q] = (-0.5 * d[q] * d[q]).exp() / std::f64::consts::TAU.sqrt();
            (values[q], gammas[q]) = (moneyness * probabilities[q] + width * densities[q], densities[q] / width);
        }
        let [values, d, probabilities, densities, gammas] = all;
        Box::new(Priced { values, d, probabilities, densities, gammas })
    }
}

impl Local for Priced {
    fn values(&self) -> &Mat {
        &self.values
    }

    fn forward(&self, slopes: &Mat) -> Mat {
        weighted(&self.probabilities, slopes)
    }

    fn backward(&self, adjoints: &Mat) -> Mat {
        weighted(&self.probabilities, adjoints)
    }

    fn curvature(&self, weights: &Mat, slopes: &Mat) -> Mat {
        weighted(&weighted(&self.gammas, weights), slopes)
    }

    fn bend(&self, adjoints: &Mat, slopes: &Mat) -> Mat {
        weighted(&self.gammas, &row_products(adjoints, slopes))
    }

    fn of_widths(&self, weights: &Mat, bend: &Mat) -> Mat {
        weighted(&self.densities, weights) - weighted(&self.d, bend)
    }
}
