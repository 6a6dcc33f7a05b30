//! Structure and nesting verdicts on cases whose answer is known.

use hjmkit::realization::{Nesting, Verdict};

use super::*;

#[track_caller]
fn nest(inner: &Model, outer: &Model, verdict: Verdict) -> Nesting {
    let nesting = inner.nest_in(outer).unwrap();
    assert_eq!(nesting.verdict, verdict, "{} in {}: {}", inner.name(), outer.name(), nesting.reason);
    assert_eq!(nesting.certificate.is_some(), verdict == Verdict::Nested);
    nesting
}

#[test]
fn fisher_is_two_factors_with_one_restriction() {
    let nesting = nest(&known("fisher"), &blocks(&[1, 1], 2), Verdict::Nested);
    let certificate = nesting.certificate.as_ref().unwrap();
    assert_eq!(certificate.parameter_map["Omega1"], expr("sigma_z*kappa_r/(kappa_r - kappa_z)"));
    assert_eq!(certificate.restrictions, ["Omega2 = -Omega1"]);
    assert_eq!(certificate.conditions, ["kappa_r - kappa_z != 0"]);
    snapshot("fisher_in_two_factors", &nesting);
}

#[test]
fn a_certificate_with_square_roots_holds_in_numbers() {
    let (inner, outer) = (known("joslin-singleton-zhu"), known("dai-singleton"));
    let certificate = nest(&inner, &outer, Verdict::Nested).certificate.unwrap();
    let names = ["lambda1", "lambda2", "Sigma11", "Sigma21", "Sigma22", "Sigma31", "Sigma32", "Sigma33"];
    let mut values: Vec<(&str, f64)> = names.into_iter().zip([-0.1, -0.8, 1.0, 0.4, 0.7, -0.3, 0.5, 0.9]).collect();
    assert!(!certificate.square_roots.is_empty());
    for (name, square) in &certificate.square_roots {
        values.push((name, square.evaluate(&values).unwrap().sqrt()));
    }
    let mapped: Vec<(&str, f64)> = certificate
        .parameter_map
        .iter()
        .map(|(name, value)| (name.as_str(), value.evaluate(&values).unwrap()))
        .collect();
    let covariances = |model: &Model, values: &[(&str, f64)]| {
        let compiled = hjmkit::model::CompiledModel::new(model, &Default::default()).unwrap();
        let ordered: Vec<f64> = compiled.names().iter().map(|name| expr(name).evaluate(values).unwrap()).collect();
        let at = [0.0, 1.0, 5.0].map(|x| compiled.volatility(&ordered, x).unwrap());
        let dot = |a: &Vec<f64>, b: &Vec<f64>| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        at.iter().flat_map(|a| at.iter().map(move |b| dot(a, b))).collect::<Vec<_>>()
    };
    assert_close(&covariances(&outer, &mapped), &covariances(&inner, &values), 1e-12, "covariances of forward rates");
}

#[test]
fn a_refusal_names_its_invariant() {
    let cases = [
        (blocks(&[2, 1], 2), blocks(&[1, 1], 2), "McMillan degree"),
        (blocks(&[1, 1], 2), blocks(&[2, 1], 1), "independent factors"),
        (typed(&["a*exp(-k*x)*cos(w*x)"]), blocks(&[1, 1], 2), "complex roots"),
        (blocks(&[1, 1, 1], 3), blocks(&[2, 1], 3), "multiplicities"),
        (known("bhar-chiarella"), known("dai-singleton"), "states exceed the factors"),
        (known("g2"), known("fisher"), "identified parameters"),
        (known("vasicek"), known("ho-lee"), "identified parameters"),
        (typed(&["exp(-x)"]), typed(&["a*exp(-2*x)"]), "roots cannot be matched"),
        (typed(&["exp(-x) + 2*exp(-2*x)"]), typed(&["a*exp(-k*x) + a*exp(-q*x)"]), "covariance"),
    ];
    for (inner, outer, words) in cases {
        let nesting = nest(&inner, &outer, Verdict::NotNested);
        assert!(nesting.reason.contains(words) && !nesting.limit, "{words}: {nesting:?}");
    }
}

#[test]
fn nelson_siegel_is_only_a_limit_of_distinct_roots() {
    let nesting = nest(&known("nelson-siegel"), &blocks(&[1, 1, 1], 3), Verdict::NotNested);
    assert!(nesting.limit);
    snapshot("nelson_siegel_in_distinct_roots", &nesting);
    let restrictions =
        nest(&known("nelson-siegel"), &blocks(&[1, 2], 3), Verdict::Nested).certificate.unwrap().restrictions;
    assert_eq!(restrictions, ["k1 = 0"]);
}

#[test]
fn larger_blocks_nest_smaller_ones_in_any_order() {
    let cases: [(&[usize], &[usize]); 4] =
        [(&[1, 1, 1], &[2, 2, 2]), (&[2, 1, 1], &[2, 2, 1]), (&[1, 2, 1], &[2, 1, 1]), (&[1, 2, 2], &[2, 2, 1])];
    for (inner, outer) in cases {
        nest(&blocks(inner, 3), &blocks(outer, 3), Verdict::Nested);
    }
    let fewer_roots = nest(&blocks(&[1], 1), &blocks(&[1, 1], 2), Verdict::Nested);
    assert_eq!(fewer_roots.certificate.unwrap().free, ["k2"]);
}

#[test]
fn irrational_roots_are_named() {
    let nesting = nest(&known("cgj"), &blocks(&[1, 1, 1], 3), Verdict::Nested);
    assert!(nesting.reason.contains("real and distinct"), "{}", nesting.reason);

    let real = state_space("[[0, 1], [-1, -3]]", "[[1, 0], [0.5, 2]]", "[[1, 0]]");
    let conditions = nest(&real, &blocks(&[1, 1], 2), Verdict::Nested).certificate.unwrap().conditions;
    assert!(conditions[0].contains("roots of s^2 + 3*s + 1"), "{conditions:?}");
    let complex = state_space("[[0, 1], [-1, -1]]", "[[1, 0], [0.5, 2]]", "[[1, 0]]");
    nest(&complex, &blocks(&[1, 1], 2), Verdict::NotNested);
    // s³ + 2 has one real root and a pair.
    let cubic = state_space("[[0, 1, 0], [0, 0, 1], [-2, 0, 0]]", "[[0], [0], [1]]", "[[1, 0, 0]]");
    assert_eq!(cubic.structure().unwrap().blocks, [1, 2]);
}

#[test]
fn what_holds_for_some_values_only_is_undecided() {
    // The outer root (1 − q²)/4 reaches only roots up to a quarter.
    nest(&known("vasicek"), &typed(&["s*exp(-(1 - q^2)/4*x)"]), Verdict::Undecided);
}

#[test]
fn a_difference_below_floating_point_is_seen() {
    let outer = typed(&["a*exp(-0.1*x)"]);
    nest(&typed(&["0.3*exp(-x/10)"]), &outer, Verdict::Nested);
    nest(&typed(&["0.3*exp(-0.1000000000000000000000001*x)"]), &outer, Verdict::NotNested);
}

#[test]
fn states_that_no_shock_reaches_or_no_yield_sees_are_dropped() {
    let model = state_space("[[-a, 0, 0], [1, -b, 0], [0, 0, -c]]", "[[s], [t], [0]]", "[[1, 0, 1]]");
    let structure = model.structure().unwrap();
    assert_eq!((structure.mcmillan_degree, structure.markov), (1, true));
    assert_eq!(structure.unidentified, ["b", "c", "t"]);
    nest(&model, &known("vasicek"), Verdict::Nested);
    assert_eq!(known("ang-piazzesi").structure().unwrap().unidentified, ["b1", "b2", "Omega"]);
}

#[test]
fn a_rotation_block_is_an_oscillating_volatility() {
    let structure = state_space("[[-k, w], [-w, -k]]", "[[a], [b]]", "[[1, 0]]").structure().unwrap();
    assert_eq!(structure.volatility, functions(&["exp(-k*x)*(a*cos(w*x) + b*sin(w*x))"]));
    assert_eq!(structure.blocks, [2]);
}
