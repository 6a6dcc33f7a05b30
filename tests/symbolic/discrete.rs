//! The discrete-time companion form (Radwański, section 2.2).

use hjmkit::realization::DiscreteCompanion;

use super::*;

/// Half the variance of the sum of the first `m` shocks: the paper's `jᵐ`.
fn half_variance(b: &Matrix, m: usize) -> String {
    let column = |j: usize| (0..m).map(|i| format!("({})", b[(i, j)])).collect::<Vec<_>>().join(" + ");
    format!("(({})^2 + ({})^2 + ({})^2)/2", column(0), column(1), column(2))
}

fn assert_drift_of_proposition_2(form: &DiscreteCompanion) {
    let [j1, j2, j3] = [1, 2, 3].map(|m| half_variance(&form.b, m));
    assert_eq!(form.drift, matrix(&format!("[[{j1}], [{j2} - {j1}], [{j3} - {j2} + mu]]")));
}

#[test]
fn proposition_2_with_free_coefficients() {
    let form = DiscreteCompanion::free(3).unwrap();
    assert_eq!((&form.a, &form.c0), (&matrix("[[0, 1, 0], [0, 0, 1], [c0, c1, c2]]"), &matrix("[[1, 0, 0]]")));
    assert_drift_of_proposition_2(&form);
    snapshot("discrete_companion", &form);
}

#[test]
fn erratum_the_price_loadings_of_equation_21_are_minus_one() {
    // Equation 6: b(m) = b(m − 1) A − e₁.
    let form = DiscreteCompanion::free(3).unwrap();
    let second = (0..2).fold(matrix("[[0, 0, 0]]"), |loading, _| &(&loading * &form.a) - &form.c0);
    assert_eq!(second, matrix("[[-1, -1, 0]]"));
}

#[test]
fn proposition_1_from_a_jordan_form_and_from_any_state_space() {
    let form = DiscreteCompanion::from_jordan(&[1, 2], 3).unwrap();
    let a = "[[0, 1, 0], [0, 0, 1], [lambda1*lambda2^2, -2*lambda1*lambda2 - lambda2^2, lambda1 + 2*lambda2]]";
    let m = "[[1, 1, 1], [lambda1, lambda2, lambda2 + 1], [lambda1^2, lambda2^2, lambda2^2 + 2*lambda2]]";
    assert_eq!((&form.a, &form.m), (&matrix(a), &matrix(m)));
    assert_eq!(
        (&form.b, &form.conditions[..]),
        (&(&form.m * &form.base.b), &["lambda1 - lambda2 != 0".to_string()][..])
    );
    assert_drift_of_proposition_2(&form);

    let any = state_space("[[p, q], [r, s]]", "[[mu, 0], [0, 1]]", "[[1, 0]]");
    let form = DiscreteCompanion::from_state_space(&any).unwrap();
    assert_eq!((&form.a, &form.m), (&matrix("[[0, 1], [q*r - p*s, p + s]]"), &matrix("[[1, 0], [p, q]]")));
    assert_eq!(form.drift[(1, 0)], expr("((mu + p*mu)^2 + q^2 - mu^2)/2 + mu_"));
    assert_refused(DiscreteCompanion::from_state_space(&blocks(&[1], 1)), "continuous time");
}
