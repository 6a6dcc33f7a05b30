//! Volatilities as papers write them.

use hjmkit::compile::Language;
use hjmkit::model::CompiledModel;
use hjmkit::realization::Form;

use super::*;

#[test]
fn the_notations_of_papers_are_the_plain_one() {
    let cases = [
        ("s*exp(-k*(T-t))", "s*exp(-k*x)"),
        ("s exp(-k T) exp(k t)", "s*exp(-k*x)"),
        (r"\sigma(t,T) = \left[a + b(T-t)\right] e^{-\kappa (T-t)}", "(a + b*x)*exp(-kappa*x)"),
        (r"\frac{\sigma_{1}}{k}(1 - e^{-k\tau})", "sigma_1/k - sigma_1/k*exp(-k*x)"),
        ("(a+bx)e^{-κx} + σ₁xe^{-2x}", "(a + b*x)*exp(-kappa*x) + sigma1*x*exp(-2*x)"),
        ("2x² σexp(-3k x)(1 + x)", "2*x^2*sigma*exp(-3*k*x)*(1 + x)"),
        ("cosh(g x)^2 - sinh(g x)^2 + 2 sinh(x)", "1 + exp(x) - exp(-x)"),
        ("sqrt(v)^3 + (1 + sqrt(2))(1 - sqrt(2)) + sqrt(9 w) - 3 w^0.5", "v*sqrt(v) - 1"),
        ("1/(1 + sqrt(a))", "(1 - sqrt(a))/(1 - a)"),
        ("exp(-(T - t)/tau)", "exp(-x/tau)"),
    ];
    for (written, plain) in cases {
        assert_eq!(functions(&[written]), functions(&[plain]), "{written}");
        assert_eq!(functions(&[&functions(&[written])[0].to_string()]), functions(&[plain]), "{written}");
    }
    assert_eq!(derive(&typed(&["a(T - t)", "b"]), "base").volatility, functions(&["a*x", "b"]));
}

#[test]
fn names_that_the_first_release_read_keep_their_meaning() {
    let names = |model: &Model| CompiledModel::new(model, &Form::Own).unwrap().names().join(" ");
    let model = typed(&["(t + bx + log)*exp(-T*x/tau)", "e^2*sinh"]);
    assert_eq!(names(&model), "bx e log sinh T t tau");
    assert!(derive(&model, "base").notes[0].contains("write b*x"));
    assert_eq!(names(&typed(&["2*t*exp(-k*x)"]).with_fixed([("k".into(), 0.0)]).unwrap()), "t");
}

#[test]
fn what_is_ambiguous_or_depends_on_the_date_is_refused() {
    let cases = [
        ("s*exp(-k*T)", "otherwise than through T - t"),
        ("s*(T - 2t)", "otherwise than through T - t"),
        ("s/(1 + t)*exp(-k*(T - t))", "otherwise than through T - t"),
        ("(T - t) + 1e-30 t", "otherwise than through T - t"),
        ("(1 - exp(-k*x))/(k*x)", "hjmkit approximate"),
        ("sqrt(T - t)", "hjmkit approximate"),
        ("a/b c", "a/(b c)"),
        ("f(x)", "not a function"),
        ("sin x", "is a function"),
        ("sqrt(-1 - a^2)", "negative"),
    ];
    for (text, words) in cases {
        assert_refused(Model::from_volatility(&[text]), words);
    }
    assert_refused("[[a b], [c d]]".parse::<Matrix>(), "operator is missing");
    assert_refused(typed(&["sqrt(v)"]).with_fixed([("v".into(), -1.0)]), "negative");
}

#[test]
fn square_roots_reach_the_numbers_and_the_exports() {
    // Cox, Ingersoll and Ross's γ, in a Gaussian volatility.
    let model = typed(&["sqrt(v) exp(-sqrt(k^2 + 2v) x) + s exp(-k x)"]);
    let expected = 0.3 * (-0.34f64.sqrt() * 2.0).exp() + 0.5 * (-0.8f64).exp();
    for form in [Form::Own, Form::Companion] {
        let found = CompiledModel::new(&model, &form).unwrap().volatility(&[0.4, 0.5, 0.09], 2.0).unwrap();
        assert_close(&found, &[expected], 1e-13, "the volatility");
    }
    assert!(derive(&model, "companion").export(Language::Python).contains("np.sqrt(v)"));
    assert_eq!(typed(&["sqrt(a*b) exp(-k x)"]).structure().unwrap().unidentified, ["a", "b"]);
}

#[test]
fn latex_keeps_the_users_symbols_and_changes_our_own() {
    let latex = derive(&typed(&["(s + b sqrt(φ)) sinh(κ(T - t))"]), "base")
        .to_latex()
        .split_whitespace()
        .collect::<Vec<_>>()
        .join(" ");
    let parts = [
        r"\sigma(t, T) = \left(s + b \sqrt{\phi}\right) \operatorname{sinh}\left(\kappa \left(T - t\right)\right)",
        r"p(\tilde{s})",
        r"= \tilde{\phi} +",
        r"\tilde{b} + w(x)",
    ];
    parts.iter().for_each(|part| assert!(latex.contains(part), "{part} in {latex}"));
}
