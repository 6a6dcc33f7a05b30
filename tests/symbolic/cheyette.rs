//! Volatilities that depend on the short rate. The ignored test needs the tools that its reason names.

use hjmkit::compile::Language;
use hjmkit::model::CompiledModel;
use hjmkit::realization::Form;

use super::exports::output;
use super::*;

#[test]
fn the_system_of_ritchken_and_sankarasubramanian_is_derived() {
    // Published: Ritchken and Sankarasubramanian (1995), with Z the short rate less the first forward rate.
    for text in ["sigma*r(t)^gamma*exp(-kappa*(T - t))", r"\sigma e^{-\kappa x} [r(t)]^\gamma"] {
        let derivation = derive(&typed(&[text]), "own");
        let system = derivation.cheyette.unwrap();
        assert_eq!(system.levels, [("h".into(), "r(t)^gamma".into())]);
        assert_eq!(
            [&system.state_drifts[0], &system.variance_drifts[0]],
            [&expr("Phi - kappa*Z"), &expr("sigma^2*h^2 - 2*kappa*Phi")]
        );
        assert_eq!((system.diffusion, system.f), (matrix("[[sigma*h]]"), functions(&["(1 - exp(-kappa*x))/kappa"])));
        assert!(derivation.bonds.is_none());
    }
}

#[test]
fn every_form_passes_the_drift_condition() {
    let one = typed(&["(a + b*r(t))*exp(-k*x) + (a + b*r(t))*c*exp(-q*x)"]);
    let two = typed(&["sqrt(r(t))*(s*exp(-k*x) + u*exp(-q*x))", "v*exp(-q*x)"]);
    let wave = typed(&["abs(r(t))*s*x*exp(-k*x)*cos(w*x)"]);
    let cases = [
        (
            &one,
            "base jordan quasi-jordan companion autoregressive direct-integration regression-extrapolation history cvar bidiagonal",
        ),
        (&two, "lower-triangular companion [[1,0],[1,1]]"),
        (&wave, "base companion"),
    ];
    for (model, form) in cases.iter().flat_map(|(model, forms)| forms.split(' ').map(move |form| (model, form))) {
        let (system, n) = (derive(model, form).cheyette.unwrap(), derive(model, "base").a.shape().0);
        assert_eq!((system.states.len(), system.variances.len()), (n, n * (n + 1) / 2), "{form}");
    }
    let fixed = one.with_fixed([("b".into(), 0.5), ("c".into(), 2.0)]).unwrap();
    assert_eq!(derive(&fixed, "own").volatility, functions(&["exp(-k*x) + 2*exp(-q*x)"]));
}

#[test]
fn the_gaussian_commands_and_other_dependence_are_refused() {
    let model = typed(&["s*sqrt(r(t))*exp(-k*x)"]);
    assert_refused(model.structure(), "not Gaussian");
    assert_refused(known("vasicek").nest_in(&model), "not Gaussian");
    assert_refused(CompiledModel::new(&model, &Form::Own), "not Gaussian");
    assert_refused(Model::from_volatility(&["s*exp(-r(t)*x)"]), "may only scale");
    assert_refused(Model::from_volatility(&["s*r(t)*exp(-k*x) + q"]), "may only scale");
}

/// Two factors with the parameters gamma, k, phi and s, of which phi is also a name in the code.
fn exported(language: Language) -> String {
    derive(&typed(&["s*r(t)^gamma*exp(-k*x)", "phi*log(1 + r(t))"]), "base").export(language)
}

/// At z = (0.01, −0.02), Φ = [[4e-4, 1e-4], [1e-4, 9e-4]] and r = 0.04: the drift of z, the first and last loadings on
/// the shocks, the drifts of Φ₁₁, Φ₂₁ and Φ₂₂, and the logarithm of a bond of five years. All are worked out by hand.
fn check(printed: &str) {
    let (first, second, f) = (0.05 * 0.2, 0.1 * 1.04f64.ln(), (1.0 - (-1.5f64).exp()) / 0.3);
    let bond = -0.01 * f + 0.1 - 0.5 * (4e-4 * f * f + 1e-3 * f + 25.0 * 9e-4);
    let expected = [-0.003 + 5e-4, 1e-3, first, second, first * first - 2.4e-4, -3e-5, second * second, bond];
    assert_close(
        &Vec::from_iter(printed.split_whitespace().map(|own| own.parse().unwrap())),
        &expected,
        1e-12,
        printed,
    );
}

#[test]
fn the_export_to_rust_gives_the_system() {
    let (folder, rustc) = (tempfile::tempdir().unwrap(), std::env::var_os("RUSTC").unwrap_or("rustc".into()));
    let main = "fn main() { let (z, phi) = ([0.01, -0.02], [vec![4e-4, 1e-4], vec![1e-4, 9e-4]]);
        let (d, s, p) = m::dynamics(&z, &phi, 0.04, 0.5, 0.3, 0.1, 0.05);
        let _ = (m::volatility(1.0, 0.5, 0.3, 0.1, 0.05), m::loadings(1.0, 0.5, 0.3, 0.1, 0.05));
        for v in [d[0], d[1], s[0][0], s[1][1], p[0][0], p[1][0], p[1][1], m::log_bond(5.0, &z, &phi, 0.5, 0.3, 0.1, 0.05)] { println!(\"{v:e}\") } }";
    std::fs::write(folder.path().join("main.rs"), format!("mod m {{\n{}}}\n{main}", exported(Language::Rust))).unwrap();
    output(folder.path(), rustc, &["--edition", "2024", "-D", "warnings", "main.rs"]);
    check(&output(folder.path(), folder.path().join("main"), &[]));
}

#[test]
#[ignore = "needs python3 with NumPy, octave, Rscript and julia"]
fn the_other_exports_give_the_system() {
    let cases = [
        (
            Language::Python,
            "model.py",
            &["python3", "-W", "error", "-c"][..],
            "import model as m; z, phi = [0.01, -0.02], [[4e-4, 1e-4], [1e-4, 9e-4]]; d, s, p = m.dynamics(z, phi, 0.04@); print(*d, s[0, 0], s[1, 1], p[0, 0], p[1, 0], p[1, 1], m.log_bond([1, 5], z, phi@)[1])",
        ),
        (
            Language::Matlab,
            "hjm_model.m",
            &["octave", "--no-gui", "--norc", "--quiet", "--eval"],
            "m = hjm_model(); z = [0.01, -0.02]; phi = [4e-4, 1e-4; 1e-4, 9e-4]; [d, s, p] = m.dynamics(z, phi, 0.04@); b = m.log_bond([1, 5], z, phi@); fprintf('%.17g ', d, s([1, 4]), p([1, 2, 4]), b(2))",
        ),
        (
            Language::R,
            "model.R",
            &["Rscript", "--vanilla", "-e"],
            "source('model.R'); z <- c(0.01, -0.02); phi <- matrix(c(4e-4, 1e-4, 1e-4, 9e-4), 2); d <- dynamics(z, phi, 0.04@); cat(sprintf('%.17g ', c(d$z, d$shocks[c(1, 4)], d$phi[c(1, 2, 4)], log_bond(c(1, 5), z, phi@)[2])))",
        ),
        (
            Language::Julia,
            "model.jl",
            &["julia", "--startup-file=no", "--compile=min", "-e"],
            r#"include("model.jl"); z = [0.01, -0.02]; phi = [4e-4 1e-4; 1e-4 9e-4]; d = dynamics(z, phi, 0.04@); println(join([d.z; d.shocks[[1, 4]]; d.phi[[1, 2, 4]]; log_bond([1, 5], z, phi@)[2]], " "))"#,
        ),
    ];
    for (language, file, command, driver) in cases {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join(file), exported(language)).unwrap();
        check(&output(
            folder.path(),
            command[0],
            &[&command[1..], &[&driver.replace('@', ", 0.5, 0.3, 0.1, 0.05")]].concat(),
        ));
    }
}
