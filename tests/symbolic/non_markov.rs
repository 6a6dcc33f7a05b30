//! The closed forms of Li, Ye and Yu (2016), "A Unified HJM Approach to Non-Markov Gaussian Dynamic Term Structure
//! Models". Every expected value is published, and typed from the section that its test names. The bond formulas of
//! its appendices are those of `unifying.rs`.

use hjmkit::realization::{Form, Verdict};
use nalgebra::Matrix2;

use super::*;

const TRIANGLE: &str = "[[Omega1, 0, 0], [Omega2, Omega4, 0], [Omega3, Omega5, Omega6]]";

#[test]
fn section_iii_c_history_form() {
    // B₂ B₁⁻¹ for B₁ = [[Ω1, 0], [Ω2, Ω4]] and B₂ = [Ω3, Ω5].
    let derived = derive(&blocks(&[2, 1], 2), "history:alpha1,alpha2");
    let m = "[[alpha1, 0, alpha2], [0, alpha1, 0],
        [-(Omega3/Omega1 - Omega5*Omega2/(Omega1*Omega4)), -Omega5/Omega4, 1]]";
    assert_eq!(derived.m, matrix(m));
    let b = "[[alpha1*Omega1 + alpha2*Omega3, alpha2*Omega5], [alpha1*Omega2, alpha1*Omega4], [0, 0]]";
    assert_eq!(derived.b, matrix(b));

    let plain = derive(&blocks(&[2, 1], 2), "history");
    assert_eq!(plain.b, matrix("[[Omega1, 0], [Omega2, Omega4], [0, 0]]"));
    assert_refused(blocks(&[1, 1], 2).derive(&Form::History), "this model is Markov");
    snapshot("history", &plain);
}

#[test]
fn section_iii_d_extrapolation() {
    // q stands for √(1 − 4k).
    let rational = |text: &str| text.replace('k', "((1 - q^2)/4)");
    let model = typed(&[&rational("(Omega1 + Omega2*x)*exp(-k*x)")]);
    let base = derive(&model, "base");
    assert_eq!((&base.a, &base.b), (&matrix(&rational("[[-k, 1], [0, -k]]")), &matrix("[[Omega1], [Omega2]]")));

    let m = "[[(q - 1)*Omega2/(2*Omega1), (-(q - 1)*Omega1 - 2*Omega2)/(2*Omega1)], [-Omega2/Omega1, 1]]";
    let (derived, nu, theta) = (derive(&model, m), rational("(1/2 - k - q/2)"), rational("(k + 1/2 - q/2)"));
    assert_eq!(derived.a, matrix(&format!("[[{nu}, -{nu}], [1, -{theta}]]")));
    assert_eq!(derived.b, matrix("[[-Omega2^2/Omega1], [0]]"));

    // The paper does not print C₀. The catalogue's must be the one that its M gives.
    let listed = derive(&known("extrapolation"), "own");
    assert_eq!((&listed.a, &listed.b, &listed.c0, &listed.m), (&derived.a, &derived.b, &derived.c0, &matrix(m)));
    assert_eq!(listed.volatility, derived.volatility);
    snapshot("extrapolation", &listed);
}

#[test]
fn section_iii_e_base_realization_of_five_states() {
    let derived = derive(&blocks(&[2, 2, 1], 3), "base");
    let a = "[[-k1, 1, 0, 0, 0], [0, -k1, 0, 0, 0], [0, 0, -k2, 1, 0], [0, 0, 0, -k2, 0], [0, 0, 0, 0, -k3]]";
    let b = "[[Omega1, 0, 0], [Omega2, Omega6, 0], [Omega3, Omega7, Omega10], [Omega4, Omega8, Omega11],
        [Omega5, Omega9, Omega12]]";
    assert_triplet(&derived, a, b, &["exp(-k1*x)", "x*exp(-k1*x)", "exp(-k2*x)", "x*exp(-k2*x)", "exp(-k3*x)"]);
    snapshot("base_of_five_states", &derived);
}

const Q: [&str; 2] = ["(exp(-x*k2) - exp(-x*k1))/(k1 - k2)", "(exp(-x*k4) - exp(-x*k3))/(k3 - k4)"];
/// The printed `P(h)` with its exponentials multiplied out, and `z` for `e^{−k}`.
const P: [&str; 2] = ["(z2*exp(-x*k1) - z1*exp(-x*k2))/(k1 - k2)", "(z4*exp(-x*k3) - z3*exp(-x*k4))/(k3 - k4)"];

#[test]
fn section_iii_f_cvar_and_its_varma() {
    let derived = derive(&known("cvar2"), "cvar");
    let base = "[[Omega1, 0], [-Omega1*k2/k1, 0], [Omega2, Omega3], [-Omega2*k4/k3, -Omega3*k4/k3]]";
    assert_eq!(derived.base.b, matrix(base));
    assert_eq!(derived.m, matrix("[[-1/k1, -1/k2, 0, 0], [0, 0, -1/k3, -1/k4], [1, 1, 0, 0], [0, 0, 1, 1]]"));
    let a = "[[0, 0, 1, 0], [0, 0, 0, 1], [-k1*k2, 0, -k1 - k2, 0], [0, -k3*k4, 0, -k3 - k4]]";
    let b = "[[0, 0], [0, 0], [Omega1*(k1 - k2)/k1, 0], [Omega2*(k3 - k4)/k3, Omega3*(k3 - k4)/k3]]";
    let c = [
        "(k1*k2*exp(-x*k1) - k1*k2*exp(-x*k2))/(k1 - k2)",
        "(k3*k4*exp(-x*k3) - k3*k4*exp(-x*k4))/(k3 - k4)",
        "(k1*exp(-x*k1) - k2*exp(-x*k2))/(k1 - k2)",
        "(k3*exp(-x*k3) - k4*exp(-x*k4))/(k3 - k4)",
    ];
    assert_triplet(&derived, a, b, &c);

    let varma = derived.varma.as_ref().unwrap();
    assert_eq!(varma.definitions[0], "z1 = exp(-k1)");
    assert_eq!(varma.ar, [matrix("[[z1 + z2, 0], [0, z3 + z4]]"), matrix("[[-z1*z2, 0], [0, -z3*z4]]")]);
    assert_eq!(varma.kernels, [Q, P].map(|[first, second]| [functions(&[first, "0"]), functions(&["0", second])]));
    assert!(derived.varma_values.is_none() && derived.notes[0].contains("--set"));
    snapshot("cvar", &derived);
}

fn square(rows: &[Vec<f64>]) -> Matrix2<f64> {
    Matrix2::from_row_slice(&rows.concat())
}

const CVAR_VALUES: [(&str, f64); 7] =
    [("k1", 0.1), ("k2", 0.5), ("k3", 1.0), ("k4", 2.0), ("Omega1", 0.01), ("Omega2", 0.005), ("Omega3", 0.02)];

#[test]
fn section_iii_f_k_and_g_with_the_erratum_in_gamma() {
    let model = known("cvar2").with_values(CVAR_VALUES.map(|(name, value)| (name.into(), value))).unwrap();
    let derived = derive(&model, "cvar");
    // The integrals conform only with the last two rows of B.
    let (b, values) = (square(&derived.b.evaluate(&CVAR_VALUES).unwrap()[2..]), derived.varma_values.unwrap());
    let diagonal = |entry: &dyn Fn(f64, f64) -> f64| Matrix2::new(entry(0.1, 0.5), 0.0, 0.0, entry(1.0, 2.0));
    let p =
        |h: f64| diagonal(&|a, b| (-(a + b) * (h + 1.0)).exp() * ((a + h * b).exp() - (b + h * a).exp()) / (a - b)) * b;
    let q = |h: f64| diagonal(&|a, b| ((-h * b).exp() - (-h * a).exp()) / (a - b)) * b;
    // Simpson's rule on 2000 steps is good to 1e-12 here.
    let integral = |f: &dyn Fn(f64) -> Matrix2<f64>| {
        let panel =
            |i: i32| [(0, 1.0), (1, 4.0), (2, 1.0)].map(|(j, weight)| f(f64::from(2 * i + j) / 2000.0) * weight);
        (0..1000).flat_map(panel).sum::<Matrix2<f64>>() / 6000.0
    };
    let gamma0 = integral(&|s| p(s) * p(s).transpose() + q(s) * q(s).transpose());
    let gamma1 = integral(&|s| p(s) * q(s).transpose());

    let (k, g) = (square(&values.k), square(&values.g[0]));
    let pairs = [
        ("Gamma0", square(&values.gamma[0]), gamma0),
        ("Gamma1", square(&values.gamma[1]), gamma1),
        ("K + G K G'", k + g * k * g.transpose(), gamma0),
        ("G K", g * k, gamma1),
        ("F1", square(&values.ar[0]), diagonal(&|a, b| (-a).exp() + (-b).exp())),
        ("F2", square(&values.ar[1]), diagonal(&|a, b| -(-a - b).exp())),
    ];
    for (what, actual, expected) in pairs {
        assert_close(actual.as_slice(), expected.as_slice(), 1e-11, what);
    }
    assert!(g.norm() < 1.0, "the moving average must be the invertible one: {g}");
}

#[test]
fn erratum_an_unconstrained_omega_has_a_varma_too() {
    let more = [("Omega4", -0.01), ("Omega5", 0.007), ("Omega6", 0.003), ("Omega7", -0.012)];
    let values = CVAR_VALUES.iter().chain(&more).map(|&(name, value)| (name.into(), value));
    let derived = derive(&blocks(&[1, 1, 1, 1], 2).with_values(values).unwrap(), "cvar");
    assert_eq!(rows(&derived.a)[..2], [["0", "0", "1", "0"], ["0", "0", "0", "1"]]);
    assert_eq!(rows(&derived.b)[..2], [["0", "0"], ["0", "0"]]);

    // What the constraints buy is that F₁ is diagonal.
    let z = [("z1", -0.1), ("z2", -0.5), ("z3", -1.0), ("z4", -2.0)].map(|(name, power)| (name, f64::exp(power)));
    let closed = derived.varma.unwrap().ar[0].evaluate(&[&CVAR_VALUES[..], &more, &z].concat()).unwrap();
    assert_close(&derived.varma_values.unwrap().ar[0].concat(), &closed.concat(), 1e-11, "F1");
    assert!(closed[0][1].abs() > 1e-3, "{closed:?}");
}

#[test]
fn an_oscillating_third_order_cvar_has_a_varma_in_numbers() {
    let values = derive(&typed(&["exp(-x/2)*cos(x) + 2*exp(-x)"]), "cvar").varma_values.unwrap();
    let (k, g) = (values.k[0][0], [1.0, values.g[0][0][0], values.g[1][0][0]]);
    let implied = [k * (1.0 + g[1] * g[1] + g[2] * g[2]), k * g[1] * (1.0 + g[2]), k * g[2]];
    assert_close(&implied, &values.gamma.concat().concat(), 1e-11, "autocovariances");
    // F₁ is the sum of the eigenvalues of one step.
    assert_close(&values.ar[0][0], &[2.0 * (-0.5f64).exp() * 1f64.cos() + (-1f64).exp()], 1e-11, "F1");
}

#[test]
fn section_iii_g_omega6_is_not_identified() {
    let a = "[[-k1, 0, 0], [Omega2/Omega4*(k1 - k2), -k2, 0],
        [(Omega3*Omega4*(k1 - k3) - Omega2*Omega5*(k1 - k2))/(Omega4*Omega6), Omega5/Omega6*(k2 - k3), -k3]]";
    let c0 = "[[Omega1 + Omega2 + Omega3, Omega4 + Omega5, Omega6]]";
    let full = derive(&blocks(&[1, 1, 1], 3), "lower-triangular");
    assert_eq!((&full.a, &full.c0), (&matrix(a), &matrix(c0)));

    let structure = state_space(a, "[[1, 0], [0, 1], [0, 0]]", c0).structure().unwrap();
    let volatility =
        ["Omega1*exp(-x*k1) + Omega2*exp(-x*k2) + Omega3*exp(-x*k3)", "Omega4*exp(-x*k2) + Omega5*exp(-x*k3)"];
    assert_eq!(structure.volatility, functions(&volatility));
    assert_eq!(structure.unidentified, ["Omega6"]);
    snapshot("unidentified_omega6", &structure);
}

#[test]
fn section_iii_g_a_repeated_root_with_unit_shocks() {
    let inverse = "[[1/Omega1, 0, 0], [-Omega2/(Omega1*Omega4), 1/Omega4, 0],
        [(Omega2*Omega5 - Omega3*Omega4)/(Omega1*Omega4*Omega6), -Omega5/(Omega4*Omega6), 1/Omega6]]";
    let derived = derive(&blocks(&[1, 2], 3), inverse);
    let a = "[[-k1, 0, 0], [(Omega3 + Omega2*(k1 - k2))/Omega4, (Omega5 - Omega4*k2)/Omega4, Omega6/Omega4],
        [(Omega3*Omega4*(k1 - k2) + Omega2*Omega5*(k2 - k1) - Omega3*Omega5)/(Omega4*Omega6),
         -Omega5^2/(Omega4*Omega6), -(Omega5 + Omega4*k2)/Omega4]]";
    assert_eq!(derived.b, matrix("[[1, 0, 0], [0, 1, 0], [0, 0, 1]]"));
    assert_eq!((&derived.a, &derived.c0), (&matrix(a), &matrix("[[Omega1 + Omega2, Omega4, 0]]")));
    assert_refused(blocks(&[1, 2], 3).derive(&Form::LowerTriangular), "repeated root");
    snapshot("repeated_root_with_unit_shocks", &derived);
}

#[test]
fn erratum_dai_singleton_holds_a_repeated_root_after_a_rotation() {
    let nesting = blocks(&[1, 2], 3).nest_in(&known("dai-singleton")).unwrap();
    assert_eq!(nesting.verdict, Verdict::Nested);
    assert_eq!(nesting.certificate.as_ref().unwrap().restrictions, ["kappa33 = kappa22"]);
    snapshot("repeated_root_in_dai_singleton", &nesting);

    // Independent of the search: the rotation that makes the last block of Ω upper triangular does it.
    let rotated =
        state_space("[[-k1, 0, 0], [0, -k2, 1], [0, 0, -k2]]", "[[a, 0, 0], [b, c, d], [e, f, 0]]", "[[1, 1, 0]]");
    let derived = derive(&rotated, "lower-triangular");
    assert_eq!([&rows(&derived.a)[0][1..], &rows(&derived.a)[1][2..]].concat(), ["0"; 3]);
}

#[test]
fn section_iii_g_one_eigenvalue_and_two_volatilities() {
    let jordan = state_space("[[-k1, 0, 0], [0, -k2, 1], [0, 0, -k2]]", TRIANGLE, "[[1, 1, 1]]").structure().unwrap();
    let humped = [
        "Omega1*exp(-x*k1) + (Omega2 + (1 + x)*Omega3)*exp(-x*k2)",
        "(Omega4 + (1 + x)*Omega5)*exp(-x*k2)",
        "(1 + x)*Omega6*exp(-x*k2)",
    ];
    assert_eq!((jordan.volatility, jordan.mcmillan_degree), (functions(&humped), 3));

    let diagonal = state_space("[[-k1, 0, 0], [0, -k2, 0], [0, 0, -k2]]", TRIANGLE, "[[1, 1, 1]]").structure().unwrap();
    let flat =
        ["Omega1*exp(-x*k1) + (Omega2 + Omega3)*exp(-x*k2)", "(Omega4 + Omega5)*exp(-x*k2)", "Omega6*exp(-x*k2)"];
    assert_eq!((&diagonal.volatility, diagonal.mcmillan_degree, diagonal.factors), (&functions(&flat), 2, 2));
    snapshot("diagonal_with_a_repeated_root", &diagonal);
}

#[test]
fn section_iv_b_markov_origin() {
    let structure = blocks(&[2, 2, 1], 3).structure().unwrap();
    let origin = structure.markov_origin.as_ref().unwrap();
    assert_eq!(origin.blocks, [1, 1, 1]);
    // The paper also sets Ω10 to zero, which only picks the triangular rotation of the shocks.
    assert_eq!(origin.restrictions, [2, 4, 6, 8, 11].map(|i| format!("Omega{i} = 0")));
    snapshot("markov_origin", &structure);

    let zeros = [2, 4, 6, 8, 10, 11].map(|i| (format!("Omega{i}"), 0.0));
    let (a, b) =
        ("[[-k1, 0, 0], [0, -k2, 0], [0, 0, -k3]]", "[[Omega1, 0, 0], [Omega3, Omega7, 0], [Omega5, Omega9, Omega12]]");
    let reduced = derive(&blocks(&[2, 2, 1], 3).with_fixed(zeros).unwrap(), "base");
    assert_triplet(&reduced, a, b, &["exp(-k1*x)", "exp(-k2*x)", "exp(-k3*x)"]);
    assert!(blocks(&[1, 1, 1, 1], 3).structure().unwrap().markov_origin.is_none());
}
