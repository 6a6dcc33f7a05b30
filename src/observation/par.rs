//! Par yields and swap rates as they are quoted.
//!
//! With the discount factors `P = exp(−u)` of its coupon dates and their accruals `δ`, a bond has the annuity
//! `A = δ · P` and the par yield `c = (1 − P(T)) / A`. With `w = δ ∘ P / A`, the gradient of `c` in `u` is
//! `J = c w + e(T) P(T) / A`, and its Hessian is `J w' + w J' − diag J`.

use std::rc::Rc;

use crate::data::{coupon_dates, same_time};
use crate::error::Result;
use crate::filter::{Affine, Function, Local, Rates, Term};
use crate::model::{Curve, check_maturities};
use crate::numeric::{Mat, Products, Var, column, eye, row_products, weighted};

/// The par yields of some bonds, from `u` at all their coupon dates.
#[derive(Clone)]
struct Bonds {
    /// `δ`, with one row a bond.
    accruals: Mat,
    /// The column of each maturity.
    ends: Vec<usize>,
}

/// Those, with `J` and `w` at a point, which have one row a bond.
struct Priced {
    bonds: Bonds,
    jacobian: Mat,
    shares: Mat,
}

pub(super) fn par_yields(curve: &Curve, maturities: &[f64], coupons: u8) -> Result<Rates> {
    check_maturities(maturities)?;
    let mut times: Vec<f64> = maturities.iter().flat_map(|&m| coupon_dates(m, coupons)).map(|date| date.0).collect();
    times.sort_by(f64::total_cmp);
    times.dedup_by(|a, b| same_time(*a, *b));
    let (count, place) = (maturities.len(), |time: f64| times.partition_point(|&own| own <= time) - 1);
    let mut accruals = Mat::zeros(count, times.len());
    for (i, &maturity) in maturities.iter().enumerate() {
        coupon_dates(maturity, coupons).for_each(|(time, years)| accruals[(i, place(time))] = years);
    }
    let (inner, bonds) =
        (curve.log_discounts(&times)?, Bonds { accruals, ends: maturities.iter().map(|&m| place(m)).collect() });
    let linear = Affine::linear(Mat::zeros(count, inner.linear.matrix.ncols()));
    Ok(Rates {
        linear,
        terms: vec![Term { inner, function: Rc::new(bonds), widths: Var::zeros(0, 1), weights: eye(count) }],
    })
}

impl Function for Bonds {
    fn local(&self, _: &[f64]) -> Box<dyn Local> {
        Box::new(Priced { bonds: self.clone(), jacobian: self.accruals.clone(), shares: self.accruals.clone() })
    }
}

fn with_rows(rows: usize, values: &[f64]) -> Mat {
    Mat::from_column_slice(rows, values.len() / rows, values)
}

impl Priced {
    /// `J' f(w D) + w' f(J D)`.
    fn crossed(&self, slopes: &Mat, f: &dyn Fn(&Mat) -> Mat) -> Mat {
        self.jacobian.t_times(&f(&self.shares.times(slopes))) + self.shares.t_times(&f(&self.jacobian.times(slopes)))
    }
}

impl Local for Priced {
    fn values(&mut self, inputs: &[f64], _: f64, values: &mut [f64]) {
        let (Bonds { accruals, ends }, discounts) = (&self.bonds, column(inputs.iter().map(|u| (-u).exp())));
        let per_annuity = accruals.times(&discounts).map(f64::recip);
        ends.iter().enumerate().for_each(|(i, &end)| values[i] = -(-inputs[end]).exp_m1() * per_annuity[i]);
        self.shares = weighted(&per_annuity, accruals);
        for (date, discount) in self.shares.as_mut_slice().chunks_exact_mut(ends.len()).zip(discounts.as_slice()) {
            date.iter_mut().for_each(|share| *share *= discount);
        }
        self.jacobian = weighted(&with_rows(ends.len(), values), &self.shares);
        ends.iter().enumerate().for_each(|(i, &end)| self.jacobian[(i, end)] += discounts[end] * per_annuity[i]);
    }

    fn move_to(&mut self, inputs: &Mat, shift: f64, outputs: &mut [f64]) {
        let (bonds, dates) = self.jacobian.shape();
        self.values(&inputs.as_slice()[..dates], shift, &mut outputs[..bonds]);
        outputs[bonds..].copy_from_slice(&self.jacobian.times(inputs).as_slice()[bonds..]);
    }

    fn curvature(&mut self, weights: &[f64], slopes: &[f64], out: &mut [f64]) {
        let (weights, slopes) = (with_rows(weights.len(), weights), with_rows(self.jacobian.ncols(), slopes));
        let own =
            self.crossed(&slopes, &|own| weighted(&weights, own)) - weighted(&self.jacobian.t_times(&weights), &slopes);
        out.copy_from_slice(own.as_slice());
    }

    fn undo(&mut self, bar: &[f64], slopes: &[f64], inputs_bar: &mut [f64], _: Option<&mut [f64]>) {
        let (bonds, dates) = self.jacobian.shape();
        inputs_bar.copy_from_slice(self.jacobian.t_times(&with_rows(bonds, bar)).as_slice());
        if bar.len() > bonds {
            let (adjoints, slopes) = (with_rows(bonds, &bar[bonds..]), with_rows(dates, slopes));
            let bend = self.crossed(&slopes, &|own| row_products(&adjoints, own))
                - row_products(&with_rows(dates, &inputs_bar[dates..]), &slopes);
            inputs_bar.iter_mut().zip(bend.as_slice()).for_each(|(sum, own)| *sum += own);
        }
    }
}
