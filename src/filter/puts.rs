//! What a lower bound adds to rates: put options on shadow rates.
//!
//! With a shadow rate `f`, a bound `b` and a width `w`, a put is worth `w (d Φ(d) + φ(d))`, where `d = (b − f)/w`. By
//! put-call parity, `f` plus that is the bounded forward rate of Krippner (2012) and of Wu and Xia (2016).

use super::{Function, Local};
use crate::numeric::{Mat, add_row_products, normal_law, set_weighted, vectorized};

/// One put for each input, which is `b − f`.
pub(crate) struct Puts;

/// Each list has one entry a put.
struct Priced {
    widths: Vec<f64>,
    reciprocals: Vec<f64>,
    d: Vec<f64>,
    /// `Φ(d)`, `φ(d)` and `φ(d)/w`.
    probabilities: Vec<f64>,
    densities: Vec<f64>,
    gammas: Vec<f64>,
    scratch: Vec<f64>,
}

impl Function for Puts {
    fn local(&self, widths: &[f64]) -> Box<dyn Local> {
        let [d, probabilities, densities, gammas, scratch] = [(); 5].map(|()| vec![0.0; widths.len()]);
        let reciprocals = widths.iter().map(|width| width.recip()).collect();
        Box::new(Priced { widths: widths.to_vec(), reciprocals, d, probabilities, densities, gammas, scratch })
    }
}

impl Priced {
    /// Prices one register of puts.
    #[inline(always)]
    fn price<S: pulp::Simd>(&mut self, simd: S, first: usize, inputs: &[f64], shift: f64, values: &mut [f64]) {
        let at = |all: &[f64]| S::as_simd_f64s(&all[first..first + S::F64_LANES]).0[0];
        let set = |all: &mut [f64], own: S::f64s| S::as_mut_simd_f64s(&mut all[first..first + S::F64_LANES]).0[0] = own;
        let (moneyness, reciprocal) = (simd.add_f64s(at(inputs), simd.splat_f64s(shift)), at(&self.reciprocals));
        let d = simd.mul_f64s(moneyness, reciprocal);
        let (probability, density) = normal_law(simd, d);
        set(values, simd.mul_add_e_f64s(moneyness, probability, simd.mul_f64s(at(&self.widths), density)));
        set(&mut self.d, d);
        set(&mut self.probabilities, probability);
        set(&mut self.densities, density);
        set(&mut self.gammas, simd.mul_f64s(density, reciprocal));
    }
}

impl Local for Priced {
    fn values(&mut self, inputs: &[f64], shift: f64, values: &mut [f64]) {
        let this = self;
        vectorized!(|simd, this: &'a mut Priced, inputs: &'a [f64], shift: f64, values: &'a mut [f64]| -> () {
            if inputs.len() < S::F64_LANES {
                (0..inputs.len()).for_each(|first| this.price(pulp::Scalar, first, inputs, shift, values));
                return;
            }
            // The last register may overlap the one before.
            for register in 0..inputs.len().div_ceil(S::F64_LANES) {
                this.price(simd, (register * S::F64_LANES).min(inputs.len() - S::F64_LANES), inputs, shift, values);
            }
        })
    }

    fn move_to(&mut self, inputs: &Mat, shift: f64, outputs: &mut [f64]) {
        let (inputs, outputs) =
            (inputs.as_slice().split_at(self.widths.len()), outputs.split_at_mut(self.widths.len()));
        self.values(inputs.0, shift, outputs.0);
        set_weighted(outputs.1, &self.probabilities, inputs.1);
    }

    fn curvature(&mut self, weights: &[f64], slopes: &[f64], out: &mut [f64]) {
        set_weighted(&mut self.scratch, &self.gammas, weights);
        set_weighted(out, &self.scratch, slopes);
    }

    fn undo(&mut self, bar: &[f64], slopes: &[f64], inputs_bar: &mut [f64], widths_bar: Option<&mut [f64]>) {
        let (count, bend) = (self.widths.len(), &mut self.scratch);
        set_weighted(inputs_bar, &self.probabilities, bar);
        bend.fill(0.0);
        add_row_products(bend, 1.0, &bar[count..], slopes);
        add_row_products(&mut inputs_bar[..count], 1.0, bend, &self.gammas);
        if let Some(sums) = widths_bar {
            add_row_products(sums, 1.0, bar, &self.densities);
            bend.iter_mut().zip(&self.d).for_each(|(bend, d)| *bend *= d);
            add_row_products(sums, -1.0, bend, &self.gammas);
        }
    }
}
