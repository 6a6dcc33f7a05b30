//! The standard normal distribution in vector registers.

use pulp::Simd;

/// From so far out, the density and the tail are taken as zero. They are below 1e-16 there.
const FAR: f64 = 8.5;

/// Mills' ratio times `x + 5`, as a polynomial in `(x − 5)/(x + 5)`: the Chebyshev interpolant up to [`FAR`], whose
/// relative error is under 1e-15. The highest power comes first.
const MILLS: [f64; 17] = [
    -6.478233586737483e-07,
    -5.1934625950800856e-06,
    -1.2598043677580635e-05,
    5.7438624990937706e-06,
    4.02067259287817e-05,
    -0.0001247294138324107,
    -0.00014855786134771484,
    0.0013659503605414455,
    -0.0019999662241834133,
    -0.007503290458406035,
    0.052125501598648406,
    -0.1732547338586448,
    0.4136447157703618,
    -0.7859110755491834,
    1.2415470615734,
    -1.6678665951889504,
    1.9280810471531584,
];

/// The series of the exponential, the highest power first.
const EXPONENTIAL: [f64; 15] = {
    let (mut all, mut k) = ([1.0; 15], 1);
    while k < 15 {
        all[14 - k] = all[15 - k] / k as f64;
        k += 1;
    }
    all
};

/// Horner's rule on the even and the odd powers apart, which halves the wait. The count of coefficients is odd.
#[inline(always)]
fn polynomial<S: Simd, const N: usize>(simd: S, coefficients: &[f64; N], x: S::f64s) -> S::f64s {
    let (square, mut even, mut odd) = (simd.mul_f64s(x, x), simd.splat_f64s(coefficients[0]), simd.splat_f64s(0.0));
    for k in 0..N / 2 {
        odd = simd.mul_add_e_f64s(odd, square, simd.splat_f64s(coefficients[2 * k + 1]));
        even = simd.mul_add_e_f64s(even, square, simd.splat_f64s(coefficients[2 * k + 2]));
    }
    simd.mul_add_e_f64s(odd, x, even)
}

/// The distribution function and the density, to 1e-14.
#[inline(always)]
pub(crate) fn normal_law<S: Simd>(simd: S, d: S::f64s) -> (S::f64s, S::f64s) {
    let (zero, one, five) = (simd.splat_f64s(0.0), simd.splat_f64s(1.0), simd.splat_f64s(5.0));
    let is_far = simd.greater_than_f64s(simd.abs_f64s(d), simd.splat_f64s(FAR));
    let x = simd.select_f64s(is_far, zero, simd.abs_f64s(d));
    // The 64th root of the density's exponential needs only a short series.
    let mut density = polynomial(simd, &EXPONENTIAL, simd.mul_f64s(simd.mul_f64s(x, x), simd.splat_f64s(-0.5 / 64.0)));
    for _ in 0..6 {
        density = simd.mul_f64s(density, density);
    }
    density = simd.select_f64s(is_far, zero, simd.mul_f64s(density, simd.splat_f64s(0.3989422804014327)));
    let reciprocal = simd.div_f64s(one, simd.add_f64s(x, five));
    let ratio = simd.mul_f64s(reciprocal, polynomial(simd, &MILLS, simd.mul_f64s(simd.sub_f64s(x, five), reciprocal)));
    let tail = simd.mul_f64s(density, ratio);
    (simd.select_f64s(simd.greater_than_f64s(d, zero), simd.sub_f64s(one, tail), tail), density)
}

#[cfg(test)]
mod tests {
    #[test]
    fn it_matches_values_from_arbitrary_precision() {
        // Independent: mpmath at 50 digits.
        let known = [
            (-40.0_f64, 0.0, 0.0),
            (-8.4, 2.2323931972880437e-17, 1.9010815379079602e-16),
            (-5.0, 2.866515718791939e-07, 1.4867195147342977e-06),
            (-1.96, 0.024997895148220435, 0.05844094433345146),
            (-0.3, 0.3820885778110474, 0.3813878154605241),
            (0.0, 0.5, 0.3989422804014327),
            (0.7, 0.758036347776927, 0.31225393336676127),
            (3.1, 0.9990323967867817, 0.0032668190561999195),
            (9.0, 1.0, 1.0279773571668915e-18),
        ];
        for (point, probability, density) in known {
            let own = super::normal_law(pulp::Scalar, point);
            for (found, expected) in [(own.0, probability), (own.1, density)] {
                let is_near =
                    (found - expected).abs() <= 2e-14 * expected || (point.abs() > super::FAR && found == 0.0);
                assert!(is_near, "at {point}: {found} against {expected}");
            }
        }
    }
}
