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
    /// For each of `MATURITIES`: σ(x), then the intercept and the loadings of the yield at kinf = 0.002, then C(x).
    expected: Vec<Vec<f64>>,
}

/// Each driver asks for the first alone, then for all as a vector, and then for the vector of zero and the first.
const MATURITIES: [f64; 4] = [1.5, 1.0, 5.0, 10.0];

/// A name with an encoding for Python, the ends of comments and of lines, and characters that compilers refuse.
const ODD_NAME: &str = r#"name = "Encoding: hump =# */ %} @a@ π 日本 Łódź\u202e\u0000\r\n\nexit(1) \\""#;

fn oddly_named() -> Model {
    Model::from_toml(&format!("{ODD_NAME}\n[volatility]\nfunctions = ['(a + b*x)*exp(-k*x)']")).unwrap()
}

fn cases() -> Vec<Case> {
    let keywords = typed(&[
        "(lambda + end*x)*exp(-fn*x) + function*in*_a*exp(-tau*x)",
        "(type + tmp1 + lambda_ + np + kinf + c + end_try_catch + TRUE + self + float + f64 + list + flow + I + X + row + drop)/100",
    ]);
    let models = [
        (keywords, Form::Companion),
        (known("nelson-siegel"), Form::Own),
        (known("cox-ingersoll-ross"), Form::Own),
        (known("vasicek"), Form::Own),
        (oddly_named(), Form::Own),
        (typed(&["exp(-k*x)*(a*cos(w*x) - b*sin(w*x))", "c*exp(-q*x)"]), Form::History),
        (typed(&["0.01*exp(-25*x) - 2e-7*x"]), Form::Jordan),
    ];
    let case = |(model, form): (Model, Form)| {
        let compiled = CompiledModel::new(&model, &form).unwrap();
        let values: Vec<f64> = (0..compiled.names().len()).map(|i| 0.1 + 0.07 * i as f64).collect();
        let at = |x: f64| {
            let yields = compiled.yield_loadings(&values, 0.002, &[x]).unwrap();
            // C(x) is the slope of x times the yield loadings. This stencil is good to 1e-10.
            let stencil = [(x - 0.002, 1.0), (x - 0.001, -8.0), (x + 0.001, 8.0), (x + 0.002, -1.0)];
            let near = compiled.yield_loadings(&values, 0.0, &stencil.map(|point| point.0)).unwrap().loadings;
            let slope =
                |j: usize| stencil.iter().zip(&near).map(|((x, weight), row)| weight * x * row[j]).sum::<f64>() / 0.012;
            let parts = [compiled.volatility(&values, x).unwrap(), yields.intercept, yields.loadings.concat()];
            parts.concat().into_iter().chain((0..near[0].len()).map(slope)).collect()
        };
        Case {
            derivation: model.derive(&form).unwrap(),
            arguments: values.iter().map(|value| format!(", {value:?}")).collect(),
            expected: MATURITIES.map(at).into(),
        }
    };
    models.into_iter().map(case).collect()
}

pub fn output(folder: &Path, program: impl AsRef<std::ffi::OsStr>, arguments: &[&str]) -> String {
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
    let rows: Vec<&[f64]> = numbers.chunks(m + 1 + 2 * n).collect();
    assert_eq!(numbers.len(), 7 * case.expected[0].len(), "{what}: {printed}");
    let (yield_loadings, forward_loadings) = (m + 1..m + 1 + n, m + 1 + n..m + 1 + 2 * n);
    for (row, maturity) in [(0, 0), (1, 0), (2, 1), (3, 2), (4, 3), (6, 0)] {
        // The two algorithms share only the exact matrices. C(x) has the tolerance of its stencil.
        for (part, tolerance) in
            [(0..m, 1e-10), (m..m + 1, 1e-10), (yield_loadings.clone(), 1e-10), (forward_loadings.clone(), 1e-8)]
        {
            assert_close(&rows[row][part.clone()], &case.expected[maturity][part], tolerance, what);
        }
    }
    // The yield of maturity zero is the short rate.
    assert_eq!((rows[5][m], &rows[5][yield_loadings]), (0.0, &rows[5][forward_loadings]), "{what}");
}

/// Writes each case to `file`, and runs `driver` with `@` replaced by its arguments. `misuse` asks for a negative
/// maturity, and must stop with the reason.
fn interpret(language: Language, file: &str, command: &[&str], driver: &str, misuse: &str) {
    for (i, case) in cases().iter().enumerate() {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join(file), case.derivation.export(language)).unwrap();
        let [driver, misuse] = [driver, misuse].map(|code| code.replace('@', &case.arguments));
        compare(case, &output(folder.path(), command[0], &[&command[1..], &[&driver]].concat()));
        if i == 0 {
            let run = Command::new(command[0]).args(&command[1..]).arg(misuse).current_dir(&folder).output().unwrap();
            assert!(!run.status.success() && String::from_utf8_lossy(&run.stderr).contains("not negative"));
        }
    }
}

#[test]
#[ignore = "needs python3 with NumPy"]
fn python_agrees_with_the_closures() {
    let driver = "import model as m, numpy as np
a, b = m.yield_loadings(1.5, 0.002@)
print(*m.volatility(1.5@), a, *b, *m.loadings(1.5@))
for x in [1.5, 1, 5, 10], np.array([0, 1.5]):
    print(*np.column_stack([m.volatility(x@), *m.yield_loadings(x, 0.002@), m.loadings(x@)]).flat)";
    let misuse = "import model; model.loadings([1, -1]@)";
    interpret(Language::Python, "model.py", &["python3", "-W", "error", "-c"], driver, misuse);
}

#[test]
#[ignore = "needs octave"]
fn octave_agrees_with_the_closures() {
    let driver = "m = hjm_model(); for x = {1.5, [1.5, 1, 5, 10], [0; 1.5]}; [a, b] = m.yield_loadings(x{1}, 0.002@); \
        fprintf('%.17g ', [m.volatility(x{1}@), a, b, m.loadings(x{1}@)]'); end";
    let misuse = "m = hjm_model(); m.loadings([1, -1]@)";
    interpret(Language::Matlab, "hjm_model.m", &["octave", "--no-gui", "--norc", "--quiet", "--eval"], driver, misuse);
}

#[test]
#[ignore = "needs Rscript"]
fn r_agrees_with_the_closures() {
    let driver = "source('model.R'); options(warn = 2); for (x in list(1.5, c(1.5, 1, 5, 10), c(0, 1.5))) { \
        y <- yield_loadings(x, 0.002@); join <- if (length(x) == 1) c else cbind; \
        cat(sprintf('%.17g ', t(join(volatility(x@), y$intercept, y$loadings, loadings(x@))))) }; \
        stopifnot(inherits(try(yield_loadings(1, c(0, 1)@), silent = TRUE), 'try-error'))";
    let misuse = "source('model.R'); loadings(c(1, -1)@)";
    interpret(Language::R, "model.R", &["Rscript", "--vanilla", "-e"], driver, misuse);
}

#[test]
#[ignore = "needs julia"]
fn julia_agrees_with_the_closures() {
    let driver = r#"include("model.jl"); for x in (1.5, [1.5, 1, 5, 10], 0:1.5:1.5)
        y = yield_loadings(x, 0.002@); parts = (volatility(x@), y.intercept, y.loadings, loadings(x@))
        println(join(x isa Real ? vcat(parts...) : permutedims(hcat(parts...)), " "))
    end"#;
    let misuse = r#"include("model.jl"); loadings([1, -1]@)"#;
    interpret(Language::Julia, "model.jl", &["julia", "--startup-file=no", "--compile=min", "-e"], driver, misuse);
}

#[test]
fn rust_compiles_without_warnings_and_agrees_with_the_closures() {
    let (folder, cases) = (tempfile::tempdir().unwrap(), cases());
    let (mut modules, mut calls) = (String::new(), String::new());
    for (i, Case { derivation, arguments, .. }) in cases.iter().enumerate() {
        modules += &format!("mod m{i} {{\n{}}}\n", derivation.export(Language::Rust));
        calls += &format!(
            "show(&m{i}::volatility(1.5{arguments}), &m{i}::yield_loadings(1.5, 0.002{arguments}), &m{i}::loadings(1.5{arguments}));
             for x in &[vec![1.5, 1.0, 5.0, 10.0], vec![0.0, 1.5]] {{
                 let all = (m{i}::volatility(x{arguments}), m{i}::yield_loadings(x, 0.002{arguments}), m{i}::loadings(&x[..]{arguments}));
                 (0..x.len()).for_each(|k| show(&all.0[k], &all.1[k], &all.2[k]));
             }}
             println!();\n"
        );
    }
    let show = "fn show(sigma: &[f64], (a, b): &(f64, Vec<f64>), c: &[f64]) {
        [sigma, &[*a], b, c].concat().iter().for_each(|v| print!(\"{v:e} \"));
    }";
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
        derive(&typed(&["s*abs(r(t))^gamma*exp(-k*x)*cos(2*pi*x/30)", "q*log(1 + r(t))"]), "companion"),
        derive(&typed(&["exp(-x/2) + 0.002*exp(-3*x)"]), "cvar"),
        derive(&blocks(&[1, 1, 1], 1), "regression-extrapolation"),
        derive(&blocks(&[4, 4, 4], 3), "companion"),
    ];
    let listed = Catalogue::list().unwrap().models.into_iter().map(|model| derive(&known(&model.name), "own"));
    let mut documents: Vec<String> = listed.chain(derivations).map(|derivation| derivation.to_latex()).collect();
    documents.push(DiscreteCompanion::from_jordan(&[1, 2], 3).unwrap().to_latex());
    // The tables of every command, with the characters of the Latin and Greek alphabets and the common signs.
    let signs: String = (' '..'\u{400}').chain('\u{1e00}'..'\u{2300}').flat_map(|c| [c, ' ']).collect();
    let file =
        format!("name = {}\n[volatility]\nblocks = [1]", serde_json::json!(signs).to_string().replace('\u{7f}', ""));
    for model in [oddly_named(), Model::from_toml(&file).unwrap()] {
        let fragment = model.structure().unwrap().document().to_latex();
        documents.push(format!("\\documentclass{{article}}\\begin{{document}}\n{fragment}\\end{{document}}"));
    }
    documents.push(derive(&oddly_named(), "own").to_latex());
    let folder = tempfile::tempdir().unwrap();
    for document in documents {
        std::fs::write(folder.path().join("model.tex"), document).unwrap();
        let log = output(folder.path(), "pdflatex", &["-interaction=nonstopmode", "-halt-on-error", "model.tex"]);
        assert!(log.contains("Output written"), "{log}");
    }
}

#[test]
fn a_name_keeps_its_letters_and_loses_its_control_characters() {
    let (derivation, structure) = (derive(&oddly_named(), "own"), oddly_named().structure().unwrap().document());
    for text in [derivation.export(Language::Python), derivation.document().to_string(), structure.to_string()] {
        assert!(text.contains("@a@ π 日本 Łódź     exit(1)"), "{text}");
    }
    for text in [derivation.to_latex(), structure.to_latex()] {
        assert!(text.is_ascii() && text.contains(r"$\pi$ {[U+65E5]}{[U+672C]} \L{}\'{o}d\'{z}"), "{text}");
    }
}

#[test]
fn julia_and_latex_keep_their_text() {
    let hump = derive(&typed(&["(end + b*x)*exp(-lambda*x)"]), "companion");
    snapshot_text("export_julia", &hump.export(Language::Julia));
    snapshot_text("export_latex", &hump.to_latex());
}
