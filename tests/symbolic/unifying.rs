//! The closed forms of Li, Ye and Yu, "Unifying Gaussian Dynamic Term Structure Models from an HJM Perspective".
//!
//! Every expected value is published, and typed from the section that its test names.

use hjmkit::model::CompiledModel;
use hjmkit::realization::{Catalogue, Form};

use super::*;

const TRIANGLE: &str = "[[Omega1, 0, 0], [Omega2, Omega4, 0], [Omega3, Omega5, Omega6]]";
const IDENTITY: &str = "[[1, 0, 0], [0, 1, 0], [0, 0, 1]]";

#[test]
fn section_2_2_direct_integration_of_a_hump() {
    let derived = derive(&typed(&["(Omega1 + Omega2*x)*exp(-k*x)"]), "direct-integration");
    let c = ["(Omega1 + Omega2*x)*exp(-k*x)", "Omega2*exp(-k*x)"];
    assert_triplet(&derived, "[[-k, 0], [1, -k]]", "[[1], [0]]", &c);
    snapshot("direct_integration_of_a_hump", &derived);
}

#[test]
fn equations_10_and_12_bond_prices() {
    let derived = derive(&blocks(&[2, 1], 2), "base");
    let (bonds, c, c0) = (derived.bonds.as_ref().unwrap(), ["exp(-k1*x)", "x*exp(-k1*x)", "exp(-k2*x)"], [1, 0, 1]);
    let inverse = matrix("[[-1/k1, -1/k1^2, 0], [0, -1/k1, 0], [0, 0, -1/k2]]");
    assert_eq!(&inverse * &derived.a, matrix(IDENTITY));
    let (g, pairs) = (&inverse * &derived.b, (0..3).flat_map(|i| (0..3).map(move |j| (i, j))));
    let term = |(i, j): (usize, usize)| {
        let weight = &(&g[(i, 0)] * &g[(j, 0)]) + &(&g[(i, 1)] * &g[(j, 1)]);
        format!("{}*({weight})*({} - {}/2)", c[i], c0[j], c[j])
    };
    assert_eq!(bonds.theta_star, Some(pairs.map(term).collect::<Vec<_>>().join(" + ").parse().unwrap()));
    for (j, f) in bonds.f.iter().enumerate() {
        let terms: Vec<String> = (0..3).map(|i| format!("({} - {})*({})", c[i], c0[i], inverse[(i, j)])).collect();
        assert_eq!(*f, terms.join(" + ").parse().unwrap());
    }
    snapshot("bond_prices", &derived);

    // H = −φx − ∫Θ*, integrated on paper for one root.
    let h = derive(&typed(&["s*exp(-k*x)"]), "base").bonds.unwrap().h;
    let expected = "-phi*x - s^2/k^3*(1 - exp(-k*x)) + s^2/(4*k^3)*(1 - exp(-2*k*x))";
    assert_eq!(h, functions(&[expected]));
}

#[test]
fn erratum_equation_10_needs_an_invertible_a() {
    let bonds = derive(&known("ho-lee"), "base").bonds.unwrap();
    assert_eq!((bonds.theta_star, bonds.h), (None, functions(&["sigma^2*x^3/6 - kinf*x^2/2"])));
    assert_eq!(derive(&known("nelson-siegel"), "own").bonds.unwrap().theta_star, None);
}

#[test]
fn erratum_sign_of_the_bond_volatility() {
    // After Proposition 3, F B is said to be (C₀ − C(x)) A⁻¹ B. Here A⁻¹ B is −s/k.
    let f = derive(&typed(&["s*exp(-k*x)"]), "direct-integration").bonds.unwrap().f;
    assert_ne!(f, functions(&["(1 - exp(-k*x))*(-s/k)"]));
    assert_eq!(f, functions(&["(exp(-k*x) - 1)*(-s/k)"]));
}

#[test]
fn theorem_4_and_equation_18_base_realization() {
    let c = ["exp(-k1*x)", "x*exp(-k1*x)", "x^2*exp(-k1*x)", "x^3*exp(-k1*x)"];
    let a = "[[-k1, 1, 0, 0], [0, -k1, 2, 0], [0, 0, -k1, 3], [0, 0, 0, -k1]]";
    assert_triplet(&derive(&blocks(&[4], 1), "base"), a, "[[Omega1], [Omega2], [Omega3], [Omega4]]", &c);
    let (a, c) = ("[[-k1, 0, 0], [0, -k2, 0], [0, 0, -k3]]", ["exp(-k1*x)", "exp(-k2*x)", "exp(-k3*x)"]);
    assert_triplet(&derive(&blocks(&[1, 1, 1], 3), "base"), a, TRIANGLE, &c);
    // Below equation 17: (2n + 1 − m) m / 2 entries of Ω are free, beside the two roots.
    assert_eq!(blocks(&[3, 2], 2).structure().unwrap().identified, (2 * 5 + 1 - 2) * 2 / 2 + 2);
}

#[test]
fn section_3_1_1_dai_singleton() {
    let derived = derive(&blocks(&[1, 1, 1], 3), "lower-triangular");
    let a = "[[-k1, 0, 0], [Omega2/Omega4*(k1 - k2), -k2, 0],
        [(Omega3*Omega4*(k1 - k3) - Omega2*Omega5*(k1 - k2))/(Omega4*Omega6), Omega5/Omega6*(k2 - k3), -k3]]";
    let c = [
        "Omega1*exp(-k1*x) + Omega2*exp(-k2*x) + Omega3*exp(-k3*x)",
        "Omega4*exp(-k2*x) + Omega5*exp(-k3*x)",
        "Omega6*exp(-k3*x)",
    ];
    assert_triplet(&derived, a, IDENTITY, &c);
    assert_eq!(&derived.m * &matrix(TRIANGLE), matrix(IDENTITY));
    snapshot("lower_triangular", &derived);
}

#[test]
fn section_3_1_2_companion_with_the_erratum_in_b() {
    let derived = derive(&blocks(&[1, 1, 1], 3), "companion");
    let m = matrix("[[1, 1, 1], [-k1, -k2, -k3], [k1^2, k2^2, k3^2]]");
    assert_eq!(derived.a, matrix("[[0, 1, 0], [0, 0, 1], [-k1*k2*k3, -(k1*k2 + k1*k3 + k3*k2), -(k1 + k2 + k3)]]"));
    assert_eq!((&derived.m, &derived.c0), (&m, &matrix("[[1, 0, 0]]")));
    assert_eq!(derived.b, &m * &matrix(TRIANGLE));
    let with_roots = |first: &str, second: &str| {
        matrix(&format!(
            "[[Omega1 + Omega2 + Omega3, Omega4 + Omega5, Omega6],
              [-(k1*Omega1 + k2*Omega2 + k3*Omega3), -({first}*Omega4 + {second}*Omega5), -k3*Omega6],
              [k1^2*Omega1 + k2^2*Omega2 + k3^2*Omega3, {first}^2*Omega4 + {second}^2*Omega5, k3^2*Omega6]]"
        ))
    };
    assert_ne!(derived.b, with_roots("k1", "k2"));
    assert_eq!(derived.b, with_roots("k2", "k3"));
    snapshot("companion", &derived);
}

#[test]
fn section_3_2_1_fisher() {
    let model = typed(&["Omega1*exp(-k1*x) - Omega1*exp(-k2*x)", "Omega3*exp(-k2*x)"]);
    let derived = derive(&model, "[[(k2 - k1)/k2, 0], [1, 1]]");
    let c = ["k2/(k2 - k1)*(exp(-k1*x) - exp(-k2*x))", "exp(-x*k2)"];
    assert_triplet(&derived, "[[-k1, 0], [k2, -k2]]", "[[Omega1*(k2 - k1)/k2, 0], [0, Omega3]]", &c);
    snapshot("fisher", &derived);
}

#[test]
fn section_3_2_2_joslin_singleton_zhu() {
    let model = typed(&[
        "Omega1*exp(-k1*x) + (Omega2 + Omega3 + Omega3*x)*exp(-k2*x)",
        "(Omega5 + Omega4 + Omega5*x)*exp(-k2*x)",
        "(Omega6 + Omega6*x)*exp(-k2*x)",
    ]);
    let (derived, c) = (derive(&model, "jordan"), ["exp(-x*k1)", "exp(-x*k2)", "exp(-x*k2)*(x + 1)"]);
    assert_triplet(&derived, "[[-k1, 0, 0], [0, -k2, 1], [0, 0, -k2]]", TRIANGLE, &c);
    assert_eq!(derived.m, matrix("[[1, 0, 0], [0, 1, -1], [0, 0, 1]]"));
    snapshot("jordan", &derived);
}

#[test]
fn section_3_2_3_nelson_siegel_with_the_erratum_in_footnote_11() {
    let derived = derive(&blocks(&[1, 2], 3).with_fixed([("k1".into(), 0.0)]).unwrap(), "quasi-jordan");
    let b = "[[Omega1, 0, 0], [Omega2, Omega4, 0], [Omega3/k2, Omega5/k2, Omega6/k2]]";
    assert_triplet(&derived, "[[0, 0, 0], [0, -k2, k2], [0, 0, -k2]]", b, &["1", "exp(-k2*x)", "k2*x*exp(-k2*x)"]);
    assert_eq!(derived.m, matrix("[[1, 0, 0], [0, 1, 0], [0, 0, 1/k2]]"));
    // The yield loadings, times the maturity.
    let f = &derived.bonds.as_ref().unwrap().f;
    assert_ne!(*f, functions(&["x", "(exp(k2*x) - 1)/k2", "(exp(k2*x) - 1)/k2 - x*exp(k2*x)"]));
    assert_eq!(*f, functions(&["x", "(1 - exp(-k2*x))/k2", "(1 - exp(-k2*x))/k2 - x*exp(-k2*x)"]));
    snapshot("quasi_jordan", &derived);
}

#[test]
fn section_3_3_1_ang_piazzesi() {
    let derived = derive(&blocks(&[1, 1], 1), "autoregressive");
    let c = [
        "(Omega1 + Omega2)/(Omega1*Omega2*(k1 - k2)^2)*(Omega1*k2*exp(-x*k1) + Omega2*k1*exp(-x*k2))",
        "(Omega1 + Omega2)/(Omega1*Omega2*(k1 - k2)^2)*(Omega1*exp(-x*k1) + Omega2*exp(-x*k2))",
    ];
    let b = "[[0], [Omega2*Omega1*(k1 - k2)^2/(Omega1 + Omega2)]]";
    assert_triplet(&derived, "[[0, 1], [-k1*k2, -(k1 + k2)]]", b, &c);
    let scale = matrix("[[(k1 - k2)/(Omega1 + Omega2), 0], [0, (k1 - k2)/(Omega1 + Omega2)]]");
    assert_eq!(derived.m, &scale * &matrix("[[-Omega2, Omega1], [Omega2*k1, -Omega1*k2]]"));
    snapshot("autoregressive", &derived);
}

#[test]
fn section_3_3_2_bhar_chiarella() {
    let derived = derive(&typed(&["exp(-k*x)*(Omega1 + Omega2*x + Omega3*x^2)"]), "direct-integration");
    let c = ["(Omega1 + Omega2*x + Omega3*x^2)*exp(-k*x)", "(Omega2 + 2*Omega3*x)*exp(-k*x)", "Omega3*exp(-k*x)"];
    assert_triplet(&derived, "[[-k, 0, 0], [1, -k, 0], [0, 2, -k]]", "[[1], [0], [0]]", &c);
    let inverse = matrix("[[Omega1, Omega2, Omega3], [Omega2, 2*Omega3, 0], [Omega3, 0, 0]]");
    assert_eq!(&derived.m * &inverse, matrix(IDENTITY));
    snapshot("direct_integration", &derived);
}

/// Puts the residues of `s (z + b1)(z + b2) / Π (z + k)` in place of Ω, which makes the zeros rational.
fn in_zeros(text: &str) -> String {
    let residue = |i, j, l| format!("(s*(b1 - k{i})*(b2 - k{i})/((k{j} - k{i})*(k{l} - k{i})))");
    text.replace("Omega1", &residue(1, 2, 3)).replace("Omega2", &residue(2, 1, 3)).replace("Omega3", &residue(3, 1, 2))
}

#[test]
fn section_3_3_3_cox_ingersoll_ross_with_its_errata() {
    let model = typed(&[&in_zeros("Omega1*exp(-k1*x) + Omega2*exp(-k2*x) + Omega3*exp(-k3*x)")]);
    let (derived, sum) = (derive(&model, "regression-extrapolation"), "(Omega1 + Omega2 + Omega3)");
    // The paper leaves out a₁, a₂, κ and ϑ. These are independent, from partial fractions.
    let (a1, a2) = ("(b1 - k1)*(b1 - k2)*(b1 - k3)/(b1*(b2 - b1))", "(b2 - k1)*(b2 - k2)*(b2 - k3)/(b2*(b1 - b2))");
    let (kappa, theta) =
        (format!("{a1}*(b2 - k1)/((k2 - k1)*(k3 - k1))"), format!("{a1}*(b2 - k2)/((k1 - k2)*(k3 - k2))"));
    let a = format!("[[-(k1*Omega1 + k2*Omega2 + k3*Omega3)/{sum}, {a1}, {a2}], [b1, -b1, 0], [b2, 0, -b2]]");
    assert_eq!(derived.a, matrix(&in_zeros(&a)));
    assert_eq!(
        (&derived.b, &derived.c0),
        (&matrix(&in_zeros(&format!("[[{sum}], [0], [0]]"))), &matrix("[[1, 0, 0]]"))
    );
    let m = "[[1, 1, 1], [b1/(b1 - k1), b1/(b1 - k2), b1/(b1 - k3)], [b2/(b2 - k1), b2/(b2 - k2), b2/(b2 - k3)]]";
    assert_eq!(derived.m, matrix(m));

    let inverse = |numerator: &str| {
        let below = format!("((k1*k2*Omega3 + k1*k3*Omega2 + k2*k3*Omega1)*{sum})");
        let varpi = format!("-Omega1*(k1*k2*Omega3 + k1*k3*Omega2 - k2*k3*Omega2 - k2*k3*Omega3)/{below}");
        let varkappa = format!("Omega2*({numerator})/{below}");
        matrix(&in_zeros(&format!(
            "[[Omega1/{sum}, {kappa}, {varpi} - {kappa}], [Omega2/{sum}, {theta}, {varkappa} - {theta}],
              [Omega3/{sum}, -{kappa} - {theta}, {kappa} + {theta} - {varpi} - {varkappa}]]"
        )))
    };
    let right = inverse("k1*k3*Omega1 - k2*k3*Omega1 - k1*k2*Omega3 + k1*k3*Omega3");
    assert_ne!(&derived.m * &inverse("k1*k3*Omega1 - k1*k3*Omega3 - k2*k3*Omega1 + k1*k3*Omega3"), matrix(IDENTITY));
    assert_eq!(&derived.m * &right, matrix(IDENTITY));
    // The slope of C at zero is C₀ A, so C(x) is C₀ e^{Ax} and not the printed C₀ e^{−Ax}.
    assert_eq!(&matrix("[[-k1, -k2, -k3]]") * &right, &derived.c0 * &derived.a);

    let named = derive(&blocks(&[1, 1, 1], 1), "regression-extrapolation");
    assert_eq!((&named.a, &named.m), (&derived.a, &derived.m));
    snapshot("regression_extrapolation", &named);
}

#[test]
fn no_real_regression_extrapolation_form_has_complex_zeros() {
    // The transform is (s² + 4s + 5) / ((s + 1)(s + 2)(s + 3)), with zeros −2 ± i.
    assert_refused(typed(&["exp(-x) - exp(-2*x) + exp(-3*x)"]).derive(&Form::RegressionExtrapolation), "complex zeros");
}

#[test]
fn appendix_b_companion_algorithm_with_the_erratum_in_its_sizes() {
    let derived = derive(&blocks(&[3, 1], 1), "companion");
    let fractions = ["Omega1/(k1 + s)", "Omega2/(k1 + s)^2", "2*Omega3/(k1 + s)^3", "Omega4/(k2 + s)"];
    assert_eq!(derived.laplace_transform, [fractions.map(expr)]);
    assert_ne!(derived.characteristic_polynomial, expr("(k1 + s)^4*(k2 + s)^2"));
    assert_eq!(derived.characteristic_polynomial, expr("(k1 + s)^3*(k2 + s)"));
    let series = matrix("[[1, 0, 0, 1], [-k1, 1, 0, -k2], [k1^2, -2*k1, 2, k2^2], [-k1^3, 3*k1^2, -6*k1, -k2^3]]");
    assert_eq!(derived.markov_parameters, &series * &matrix("[[Omega1], [Omega2], [Omega3], [Omega4]]"));
    assert_eq!((&derived.b, &derived.m), (&derived.markov_parameters, &series));
    let a = "[[0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1],
        [-k1^3*k2, -(k1^3 + 3*k1^2*k2), -(3*k1^2 + 3*k1*k2), -(3*k1 + k2)]]";
    assert_eq!(derived.a, matrix(a));
    snapshot("companion_with_a_repeated_root", &derived);
}

#[test]
fn appendix_c_direct_integration_of_several_factors() {
    let model = typed(&["(a10 + a11*x + a12*x^2)*exp(-k1*x)", "(a20 + a21*x)*exp(-k2*x)"]);
    let a = "[[-k1, 0, 0, 0, 0], [1, -k1, 0, 0, 0], [0, 2, -k1, 0, 0], [0, 0, 0, -k2, 0], [0, 0, 0, 1, -k2]]";
    let c = [
        "(a10 + a11*x + a12*x^2)*exp(-k1*x)",
        "(a11 + 2*a12*x)*exp(-k1*x)",
        "a12*exp(-k1*x)",
        "(a20 + a21*x)*exp(-k2*x)",
        "a21*exp(-k2*x)",
    ];
    let derived = derive(&model, "direct-integration");
    assert_triplet(&derived, a, "[[1, 0], [0, 0], [0, 0], [0, 1], [0, 0]]", &c);
    snapshot("direct_integration_of_two_factors", &derived);
}

#[test]
fn table_1_holds_row_by_row() {
    let catalogue = Catalogue::verified().unwrap();
    let rows: Vec<_> = catalogue.models.iter().filter_map(|model| model.verification.as_ref()).collect();
    assert_eq!(rows.iter().map(|row| row.holds()).collect::<Vec<_>>(), [true; 8]);
    assert_eq!(rows[2].notation["sigma_z"], expr("Omega1*(k2 - k1)/k2"));
    snapshot("table_1", &catalogue);
}

#[test]
fn the_closed_forms_price_as_the_closures_do() {
    let values = [("a", 0.01), ("b", -0.02), ("c", 0.015), ("k", 0.6), ("q", 1.7), ("w", 2.0)];
    let cases: [&[&str]; 4] = [
        &["(a + b*x)*exp(-k*x) + c*exp(-q*x)", "c*x*exp(-k*x)"],
        &["exp(-k*x)*(a*cos(w*x) + b*x*sin(w*x))"],
        &["a + b*x*exp(-k*x)", "c*x"],
        &["a*sin(w*x)"],
    ];
    for (volatility, form) in cases.iter().flat_map(|case| [(case, Form::Base), (case, Form::Companion)]) {
        let (model, x) = (typed(volatility), 7.0);
        let (bonds, compiled) =
            (model.derive(&form).unwrap().bonds.unwrap(), CompiledModel::new(&model, &form).unwrap());
        // Without a zero root, a drift of zero is φ = −Θ*(0).
        let (kinf, phi) = bonds.theta_star.map_or((0.003, 0.0), |theta| (0.0, -theta.evaluate(0.0, &values).unwrap()));
        let all = [&values[..], &[("kinf", kinf), ("phi", phi)]].concat();
        let ordered: Vec<f64> = compiled.names().iter().map(|name| expr(name).evaluate(&values).unwrap()).collect();
        let numeric = compiled.yield_loadings(&ordered, kinf, &[x]).unwrap();
        let h: f64 = bonds.h.iter().map(|part| part.evaluate(x, &all).unwrap()).sum();
        let f: Vec<f64> = bonds.f.iter().map(|f| f.evaluate(x, &all).unwrap() / x).collect();
        // Closed forms lose a few digits to cancellation.
        assert_close(&[-h / x], &numeric.intercept, 1e-11, &format!("H of {volatility:?}"));
        assert_close(&f, &numeric.loadings[0], 1e-11, &format!("F of {volatility:?}"));
    }
}
