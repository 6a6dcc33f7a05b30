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
        ("sigma(r(t))*exp(-k*x)", "T - t and r(t) may vary"),
        (r"\sigma r_t^{\gamma} e^{-\kappa (T-t)}", "write r(t)"),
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

fn doubts(model: &Model) -> String {
    Vec::from_iter(model.warnings().into_iter().map(|own| own.message)).join("\n")
}

#[test]
fn the_functions_of_mathematica_and_pi_in_a_wave_mean_what_they_say() {
    assert_eq!(
        functions(&["Sqrt[a] s Exp[-k x] Cos[w x] + E^(-q x)"]),
        functions(&["sqrt(a)*s*exp(-k*x)*cos(w*x) + exp(-q*x)"])
    );
    for text in ["s exp(-k x) cos(2πx/30)", r"s e^{-k x} \cos(\pi x/15)", "s Exp[-k x] Cos[2 Pi x/30]"] {
        let compiled =
            CompiledModel::new(&typed(&[text]).with_fixed([("k".into(), 0.0)]).unwrap(), &Form::Companion).unwrap();
        assert_eq!(compiled.names(), ["s"]);
        assert_close(&compiled.volatility(&[2.0], 5.0).unwrap(), &[1.0], 1e-13, text);
    }
    assert_close(&[expr("exp(1)*pi()").evaluate(&[]).unwrap()], &[8.539734222673566], 1e-15, "e times pi");
    // Economists call inflation so, and a stored file keeps its meaning.
    assert_eq!(typed(&["pi*exp(-k*x)"]).reading().roles["pi"], "volatility");
    let stored = Model::from_toml("[volatility]\nfunctions = ['s*cos(pi*x)']").unwrap();
    assert!(stored.reading().roles["pi"] == "frequency" && doubts(&stored).contains("pi()"));
}

#[test]
fn a_name_that_is_probably_no_parameter_gets_a_warning() {
    let cases = [
        ("sigma*sqrt(r)*exp(-kappa*(T-t))", "the short rate is written r(t)"),
        ("s*(1+g*T)/(1+g*t)*exp(-k*x)", "t is taken as a constant"),
        ("sigma*t", "t is taken as a constant"),
        ("s*sqrt(v_t)*exp(-k*x)", "v_t is taken as a constant"),
        (r"s e^{-\lambda^1 x}", "write indices below"),
        ("kappa*(theta - y)*dt + sigma*dW", "--sde"),
        ("s*tau*exp(-k*x)", "write the maturity as x"),
    ];
    for (text, words) in cases {
        assert!(doubts(&typed(&[text])).to_lowercase().contains(words), "{text}");
    }
    assert_eq!(doubts(&typed(&["delta(x) = width*exp(-k*x)"])), "");
    assert_eq!(doubts(&typed(&["(a + d*x)*exp(-x/tau)"])), "");
    assert_eq!(functions(&["s*r(0)*exp(-k*x)"]), functions(&["s*r_0*exp(-k*x)"]));
    assert_refused(Model::from_volatility(&["dr = kappa*(theta - r)*dt + sigma*dW"]), "--sde");
}

#[test]
fn a_name_that_has_a_number_in_a_file_is_a_parameter() {
    let model = Model::from_toml("[volatility]\nfunctions = ['s*(T - t)*exp(-k*x)']\n[values]\nT = 3\nt = 1").unwrap();
    assert_eq!(model.structure().unwrap().mcmillan_degree, 1);
    let fixed = model.with_fixed([("k".into(), 0.0)]).unwrap();
    assert_eq!(CompiledModel::new(&fixed, &Form::Own).unwrap().names(), ["s", "T", "t"]);
}

#[test]
fn what_is_shown_as_read_reads_back_as_the_same() {
    for text in [
        "-(a + b x)^2/(2 k)*e^{-k x}",
        "a - (b - c) - -d/(f/g)",
        "(-a)^2 x - a^2 + (a^2)^3/b^-1",
        "1e-9 (1/3) sqrt(a/b)",
    ] {
        let shown = typed(&[text]).reading().equations.remove(0);
        assert_eq!(functions(&[&shown]), functions(&[text]), "{shown}");
    }
}
