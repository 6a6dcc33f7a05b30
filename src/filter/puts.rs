//! What a lower bound adds to rates: put options on shadow rates.
//!
//! With a shadow rate `f`, a bound `b` and a width `w`, a put is worth `w (d Φ(d) + φ(d))`, where `d = (b − f)/w`. By
//! put-call parity, `f` plus that is the bounded forward rate of Krippner (2012) and of Wu and Xia (2016).

use super::{Function, Local};
use crate::numeric::{Mat, add_row_products, normal_law, set_weighted, vectorized};

/// One put for each input, which is `b − f`.
pub(crate) struct Puts;

/// Each list has one entry a put, and is filled up to whole vector registers.
struct Priced {
    count: usize,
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
        let [mut padded, d, probabilities, densities, gammas, scratch] =
            [(); 6].map(|()| vec![1.0; widths.len().next_multiple_of(8)]);
        padded[..widths.len()].copy_from_slice(widths);
        let reciprocals = padded.iter().map(|width| width.recip()).collect();
        Box::new(Priced {
            count: widths.len(),
            widths: padded,
            reciprocals,
            d,
            probabilities,
            densities,
            gammas,
            scratch,
        })
    }
}

impl Local for Priced {
    fn values(&mut self, inputs: &[f64], shift: f64, values: &mut [f64]) {
        let (this, count) = (&mut *self, inputs.len());
        this.scratch[..count].copy_from_slice(inputs);
        vectorized!(|simd, this: &'a mut Priced, shift: f64| -> () {
            let Priced { count, widths, reciprocals, d, probabilities, densities, gammas, scratch } = this;
            let (widths, values) = (S::as_simd_f64s(widths).0, S::as_mut_simd_f64s(scratch).0);
            let (d, gammas) = (S::as_mut_simd_f64s(d).0, S::as_mut_simd_f64s(gammas).0);
            let (probabilities, densities) = (S::as_mut_simd_f64s(probabilities).0, S::as_mut_simd_f64s(densities).0);
            for q in 0..count.div_ceil(S::F64_LANES) {
                let (moneyness, reciprocal) =
                    (simd.add_f64s(values[q], simd.splat_f64s(shift)), S::as_simd_f64s(reciprocals).0[q]);
                d[q] = simd.mul_f64s(moneyness, reciprocal);
                (probabilities[q], densities[q]) = normal_law(simd, d[q]);
                values[q] = simd.mul_add_e_f64s(moneyness, probabilities[q], simd.mul_f64s(widths[q], densities[q]));
                gammas[q] = simd.mul_f64s(densities[q], reciprocal);
            }
        });
        values.copy_from_slice(&self.scratch[..count]);
        self.scratch[count..].fill(0.0);
    }

    fn move_to(&mut self, inputs: &Mat, shift: f64, outputs: &mut [f64]) {
        let (inputs, outputs) = (inputs.as_slice().split_at(self.count), outputs.split_at_mut(self.count));
        self.values(inputs.0, shift, outputs.0);
        set_weighted(outputs.1, &self.probabilities[..self.count], inputs.1);
    }

    fn curvature(&mut self, weights: &[f64], slopes: &[f64], out: &mut [f64]) {
        set_weighted(&mut self.scratch[..self.count], &self.gammas[..self.count], weights);
        set_weighted(out, &self.scratch[..self.count], slopes);
    }

    fn undo(&mut self, bar: &[f64], slopes: &[f64], inputs_bar: &mut [f64], widths_bar: Option<&mut [f64]>) {
        let (count, bend) = (self.count, &mut self.scratch[..self.count]);
        set_weighted(inputs_bar, &self.probabilities[..count], bar);
        bend.fill(0.0);
        add_row_products(bend, 1.0, &bar[count..], slopes);
        add_row_products(&mut inputs_bar[..count], 1.0, bend, &self.gammas);
        if let Some(sums) = widths_bar {
            add_row_products(sums, 1.0, bar, &self.densities[..count]);
            bend.iter_mut().zip(&self.d).for_each(|(bend, d)| *bend *= d);
            add_row_products(sums, -1.0, bend, &self.gammas);
        }
    }
}
