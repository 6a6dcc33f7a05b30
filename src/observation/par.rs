//! Par yields and swap rates as they are quoted.
//!
//! With the discount factors `P = exp(−u)` of its coupon dates and their accruals `δ`, a bond has the annuity
//! `A = δ · P` and the par yield `c = (1 − P(T)) / A`. With `w = δ ∘ P / A`, the gradient of `c` in `u` is
//! `J = c w + e(T) P(T) / A`, and its Hessian is `J w' + w J' − diag J`.

use std::rc::Rc;

use crate::data::{coupon_dates, same_time};
use crate::error::Result;
use crate::filter::{Affine, Function, Local, Rates, Term, row_products, weighted};
use crate::model::{Curve, check_maturities};
use crate::numeric::{Mat, Products, Var, column, eye};

/// The par yields of some bonds, from `u` at all their coupon dates.
struct Bonds {
    /// `δ`, with one row a bond.
    accruals: Mat,
    /// The column of each maturity.
    ends: Vec<usize>,
}

/// `c`, and `J` and `w` with one row a bond.
struct Priced {
    values: Mat,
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
    fn at(&self, inputs: &Mat, _: &Mat, _: f64) -> Box<dyn Local> {
        let discounts = inputs.map(|u| (-u).exp());
        let per_annuity = self.accruals.times(&discounts).map(f64::recip);
        let values = column(self.ends.iter().enumerate().map(|(i, &end)| -(-inputs[end]).exp_m1() * per_annuity[i]));
        let mut shares = weighted(&per_annuity, &self.accruals);
        for (date, discount) in shares.as_mut_slice().chunks_exact_mut(self.ends.len()).zip(discounts.as_slice()) {
            date.iter_mut().for_each(|share| *share *= discount);
        }
        let mut jacobian = weighted(&values, &shares);
        self.ends.iter().enumerate().for_each(|(i, &end)| jacobian[(i, end)] += discounts[end] * per_annuity[i]);
        Box::new(Priced { values, jacobian, shares })
    }
}

impl Priced {
    /// `J' f(w D) + w' f(J D)`.
    fn crossed(&self, slopes: &Mat, f: impl Fn(&Mat) -> Mat) -> Mat {
        self.backward(&f(&self.shares.times(slopes))) + self.shares.t_times(&f(&self.forward(slopes)))
    }
}

impl Local for Priced {
    fn values(&self) -> &Mat {
        &self.values
    }

    fn forward(&self, slopes: &Mat) -> Mat {
        self.jacobian.times(slopes)
    }

    fn backward(&self, adjoints: &Mat) -> Mat {
        self.jacobian.t_times(adjoints)
    }

    fn curvature(&self, weights: &Mat, slopes: &Mat) -> Mat {
        self.crossed(slopes, |own| weighted(weights, own)) - weighted(&self.backward(weights), slopes)
    }

    fn bend(&self, adjoints: &Mat, slopes: &Mat) -> Mat {
        self.crossed(slopes, |own| row_products(adjoints, own)) - row_products(&self.backward(adjoints), slopes)
    }
}
