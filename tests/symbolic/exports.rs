//! Exported code against the compiled closures. The ignored tests need the tool that their reason names.

use std::path::Path;
use std::process::Command;

use hjmkit::compile::Language;
use hjmkit::model::CompiledModel;
use hjmkit::realization::{Catalogue, DiscreteCompanion, Form};

use super::*;

struct Case {
    derivation: Derivation,
    /// The parameters, each after a comma.
    arguments: String,
    /// σ(1.5), then the intercept and the loadings of the 10-year yield at kinf = 0.002, then C(1.5).
    expected: Vec<f64>,
}

fn cases() -> Vec<Case> {
    let keywords = typed(&[
        "(lambda + end*x)*exp(-fn*x) + function*in*_a*exp(-tau*x)",
        "(type + tmp1 + lambda_ + np + kinf + c + end_try_catch + TRUE + self + float + f64 + list + flow + I)/100",
    ]);
    let models = [
        (keywords, Form::Companion),
        (known("nelson-siegel"), Form::Own),
        (known("cox-ingersoll-ross"), Form::Own),
        (known("vasicek"), Form::Own),
        (typed(&["exp(-k*x)*(a*cos(w*x) - b*sin(w*x))", "c*exp(-q*x)"]), Form::History),
        (typed(&["0.01*exp(-25*x) - 2e-7*x"]), Form::Jordan),
    ];
    let case = |(model, form): (Model, Form)| {
        let compiled = CompiledModel::new(&model, &form).unwrap();
        let values: Vec<f64> = (0..compiled.names().len()).map(|i| 0.1 + 0.07 * i as f64).collect();
        let (yields, derivation) =
            (compiled.yield_loadings(&values, 0.002, &[10.0]).unwrap(), model.derive(&form).unwrap());
        // C(x) is the slope of x times the yield loadings. This stencil is good to 1e-10.
        let stencil = [(1.498, 1.0), (1.499, -8.0), (1.501, 8.0), (1.502, -1.0)];
        let near = compiled.yield_loadings(&values, 0.0, &stencil.map(|point| point.0)).unwrap().loadings;
        let slope =
            |j: usize| stencil.iter().zip(&near).map(|((x, weight), row)| weight * x * row[j]).sum::<f64>() / 0.012;
        let parts = [compiled.volatility(&values, 1.5).unwrap(), yields.intercept, yields.loadings.concat()];
        let expected = parts.concat().into_iter().chain((0..near[0].len()).map(slope)).collect();
        Case { derivation, arguments: values.iter().map(|value| format!(", {value:?}")).collect(), expected }
    };
    models.into_iter().map(case).collect()
}

fn output(folder: &Path, program: impl AsRef<std::ffi::OsStr>, arguments: &[&str]) -> String {
    let program = program.as_ref();
    let output = Command::new(program).args(arguments).current_dir(folder).output();
    let output = output.unwrap_or_else(|error| panic!("this test needs {program:?} on the PATH: {error}"));
    let printed = String::from_utf8_lossy(&output.stdout).into_owned();
    assert!(output.status.success(), "{program:?}: {printed}{}", String::from_utf8_lossy(&output.stderr));
    printed
}

fn compare(case: &Case, printed: &str) {
    let numbers: Vec<f64> = printed.split_whitespace().map(|word| word.parse().unwrap()).collect();
    let ((n, m), what) = (case.derivation.b.shape(), &case.derivation.model);
    assert_eq!(numbers.len(), case.expected.len(), "{what}: {printed}");
    // The two algorithms share only the exact matrices. C(x) has the tolerance of its stencil.
    for (part, tolerance) in
        [(0..m, 1e-10), (m..m + 1, 1e-10), (m + 1..m + 1 + n, 1e-10), (m + 1 + n..m + 1 + 2 * n, 1e-8)]
    {
        assert_close(&numbers[part.clone()], &case.expected[part], tolerance, what);
    }
}

/// Writes each case to `file`, and runs `driver` with `@` replaced by its arguments.
fn interpret(language: Language, file: &str, program: &str, flags: &[&str], driver: &str) {
    for case in cases() {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join(file), case.derivation.export(language)).unwrap();
        compare(&case, &output(folder.path(), program, &[flags, &[&driver.replace('@', &case.arguments)]].concat()));
    }
}

#[test]
#[ignore = "needs python3 with NumPy"]
fn python_agrees_with_the_closures() {
    let driver = "import model as m; a, b = m.yield_loadings(10.0, 0.002@); print(*m.volatility(1.5@), a, *b, *m.loadings(1.5@))";
    interpret(Language::Python, "model.py", "python3", &["-W", "error", "-c"], driver);
}

#[test]
#[ignore = "needs octave"]
fn octave_agrees_with_the_closures() {
    let driver = "m = hjm_model(); [a, b] = m.yield_loadings(10, 0.002@); \
        fprintf('%.17g ', m.volatility(1.5@), a, b, m.loadings(1.5@));";
    interpret(Language::Matlab, "hjm_model.m", "octave", &["--no-gui", "--norc", "--quiet", "--eval"], driver);
}

#[test]
#[ignore = "needs Rscript"]
fn r_agrees_with_the_closures() {
    let driver = "source('model.R'); y <- yield_loadings(10, 0.002@); \
        cat(sprintf('%.17g', c(volatility(1.5@), y$intercept, y$loadings, loadings(1.5@))))";
    interpret(Language::R, "model.R", "Rscript", &["--vanilla", "-e"], driver);
}

#[test]
fn rust_compiles_without_warnings_and_agrees_with_the_closures() {
    let (folder, cases) = (tempfile::tempdir().unwrap(), cases());
    let (mut modules, mut calls) = (String::new(), String::new());
    for (i, Case { derivation, arguments, .. }) in cases.iter().enumerate() {
        modules += &format!("mod m{i} {{\n{}}}\n", derivation.export(Language::Rust));
        calls += &format!(
            "let (a, b) = m{i}::yield_loadings(10.0, 0.002{arguments});
             show([m{i}::volatility(1.5{arguments}), vec![a], b, m{i}::loadings(1.5{arguments})]);\n"
        );
    }
    let show = "fn show(parts: [Vec<f64>; 4]) { parts.concat().iter().for_each(|v| print!(\"{v:e} \")); println!(); }";
    std::fs::write(folder.path().join("main.rs"), format!("{modules}{show}\nfn main() {{\n{calls}}}\n")).unwrap();
    let rustc = std::env::var_os("RUSTC").unwrap_or("rustc".into());
    output(folder.path(), rustc, &["--edition", "2024", "-D", "warnings", "main.rs"]);
    let printed = output(folder.path(), folder.path().join("main"), &[]);
    assert_eq!(printed.lines().count(), cases.len());
    cases.iter().zip(printed.lines()).for_each(|(case, line)| compare(case, line));
}

#[test]
#[ignore = "needs pdflatex"]
fn latex_compiles() {
    let odd_names =
        "name = 'Ω 50% {#1} 模型'\n[volatility]\nfunctions = ['_a*s_*exp(-kappa_r_2*x)*cos(w*x)', 's*2.5e-9*x']";
    let derivations = [
        derive(&Model::from_toml(odd_names).unwrap(), "companion"),
        derive(&known("cvar2"), "cvar"),
        derive(&typed(&["exp(-x/2) + 0.002*exp(-3*x)"]), "cvar"),
        derive(&blocks(&[1, 1, 1], 1), "regression-extrapolation"),
        derive(&blocks(&[4, 4, 4], 3), "companion"),
    ];
    let listed = Catalogue::list().unwrap().models.into_iter().map(|model| derive(&known(&model.name), "own"));
    let mut documents: Vec<String> = listed.chain(derivations).map(|derivation| derivation.to_latex()).collect();
    documents.push(DiscreteCompanion::from_jordan(&[1, 2], 3).unwrap().to_latex());
    let folder = tempfile::tempdir().unwrap();
    for document in documents {
        std::fs::write(folder.path().join("model.tex"), document).unwrap();
        let log = output(folder.path(), "pdflatex", &["-interaction=nonstopmode", "-halt-on-error", "model.tex"]);
        assert!(log.contains("Output written"), "{log}");
    }
}

#[test]
fn julia_and_latex_keep_their_text() {
    let hump = derive(&typed(&["(end + b*x)*exp(-lambda*x)"]), "companion");
    snapshot_text("export_julia", &hump.export(Language::Julia));
    snapshot_text("export_latex", &hump.to_latex());
}
