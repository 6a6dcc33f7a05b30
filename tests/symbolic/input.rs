//! Expressions and model files: good, bad, arbitrary and too large.

use hjmkit::Error;
use hjmkit::realization::Form;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

const SAMPLE: &str = include_str!("../formats/model-1.toml");

#[test]
fn a_file_of_format_version_1_reads_in_any_encoding() {
    let folder = tempfile::tempdir().unwrap();
    let (unix, path) = (SAMPLE.replace("\r\n", "\n").replace("\"k\"", "\"k\" # κ\n"), folder.path().join("model.toml"));
    let windows = unix.replace('\n', "\r\n");
    let wide = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    let marked = format!("\u{feff}{windows}");
    let twins = [
        SAMPLE.as_bytes().to_vec(),
        windows.clone().into_bytes(),
        marked.clone().into_bytes(),
        wide(&marked, u16::to_le_bytes),
        wide(&marked, u16::to_be_bytes),
        wide(&windows, u16::to_le_bytes),
    ];
    let volatility = functions(&["level + (x/4 - level)*exp(-k*x)", "(slope + k*hump*x)*exp(-k*x)"]);
    for bytes in twins {
        std::fs::write(&path, bytes).unwrap();
        let model = Model::open(&path).unwrap();
        assert_eq!((model.name(), &derive(&model, "base").volatility), ("tied hump", &volatility));
    }
}

#[test]
fn a_bad_model_file_gets_its_place_and_cause() {
    let cases = [
        ("format_version = 2\n[future]\nkey = 1", "format_version is 2"),
        ("", "either [volatility] or [state_space]"),
        ("[volatility]\nblock = [1]", "line 2, column 1"),
        ("[volatility]\nblocks = [1, 0]", "at least 1"),
        ("[volatility]\nblocks = [1]\nfactors = 2", "more than the states"),
        ("[volatility]\nblocks = [1, 1]\nroots = ['k']", "one for each block"),
        ("[volatility]\nblocks = [1, 1]\nomega = [['a', 0], ['b']]", "row 2 has 1 entries"),
        ("[volatility]\nblocks = [1]\nomega = [['a +']]", "omega, row 1, entry 1: column 4"),
        ("[volatility]\nblocks = [1]\nomega = [[nan]]", "not a finite number"),
        ("[volatility]\nblocks = [1]\nomega = [[0]]", "zero for every maturity"),
        ("[volatility]\nblocks = [1]\n[values]\nk9 = 1", "the value of k9"),
        ("[state_space]\na = [[1, 2]]\nb = [[1]]\nc = [1]", "square"),
        ("[state_space]\na = [['x']]\nb = [[1]]\nc = [1]", "time to maturity"),
        ("[state_space]\na = [[1, 0], [0, 2]]\nb = [[1], [0]]\nc = [0, 1]", "no shock reaches"),
    ];
    for (text, words) in cases {
        assert_refused(Model::from_toml(text), words);
    }
}

#[test]
fn a_syntax_error_points_at_its_column() {
    let far = format!("{}?", "x+".repeat(29_000));
    let cases = [
        ("x 2", 3),
        ("a*exp(-k*x", 11),
        ("a + * b", 5),
        ("σ*exp(x^2)", 3),
        ("a/(b - b)", 2),
        ("1/x", 2),
        (&far, 58_001),
    ];
    for (text, expected) in cases {
        let error = text.parse::<ExpPoly>().unwrap_err();
        assert!(matches!(error, Error::Syntax { column, .. } if column == expected), "{error}");
        assert_eq!(error.to_string().lines().last().unwrap().len(), 2 + expected);
    }
}

#[test]
fn spellings_of_one_function_are_equal() {
    let cases = [
        ("σ·e^(−κ*x)", "sigma*exp(-kappa*x)"),
        ("0.1 + 0.2", "3e-1"),
        ("-a**2 + 2^-1", "1/2 - a*a"),
        ("sin(w*x)^2 + cos(-w*x)^2", "1"),
        ("2*sin(x)*cos(x)", "sin(2*x)"),
        ("(a^3 - b^3)/(a - b)*x/exp(k*x)", "(a^2 + a*b + b^2)*exp(-k*x)*x"),
        ("(a*b + a + b + 1)*(c + d + 1)/((a*c + a*d + a + c + d + 1)*(b + 2))", "1 - 1/(b + 2)"),
    ];
    for (first, second) in cases {
        assert_eq!(functions(&[first]), functions(&[second]));
    }
    assert_refused(expr("a/b").evaluate(&[("a", 1.0)]), "b has no number");
    assert_refused(expr("a/b").evaluate(&[("a", 1.0), ("b", 0.0)]), "divides by zero");
}

/// Each refusal comes after a fixed count of operations, so no clock is needed to show that it is quick.
#[test]
fn requests_past_the_limits_are_refused() {
    assert_refused(Model::from_blocks(&[1; 17], 3), "limit is 16 states");
    assert_refused(Model::from_blocks(&[usize::MAX, usize::MAX], 1), "limit is 16 states");
    assert_refused(Model::from_volatility(&["(1 + x)^16"]), "limit is 16 states");
    assert_refused(Model::from_volatility(&["a"; 17]), "16 factors");
    assert_refused("a^65".parse::<Expr>(), "-64 to 64");
    assert_refused(format!("{}a", "(".repeat(50_000)).parse::<Expr>(), "64 levels");
    assert_refused("a".repeat(70_000).parse::<Expr>(), "60000 bytes");
    for text in ["((a + b)^64)^64", "((9^64)^64)^64", "(a + b + c + d + e + f + g + h)^64 + 1"] {
        assert!(matches!(text.parse::<Expr>(), Err(Error::Limit(_))), "{text}");
    }
    assert!(matches!(blocks(&[1; 16], 3).derive(&Form::Companion), Err(Error::Limit(_))));
}

/// `count` copies of `term`, each with its number in place of `#`.
fn numbered(term: &str, count: usize, operator: &str) -> String {
    (0..count).map(|i| term.replace('#', &i.to_string())).collect::<Vec<_>>().join(operator)
}

#[test]
fn the_limits_count_all_of_a_model() {
    assert_refused(format!("({})^3 + 1", numbered("a#", 70, "+")).parse::<Expr>(), "50000 terms");
    let entries = |count: usize, names: &str| -> Vec<String> {
        (0..count).map(|i| names.replace('a', &format!("a{i}_"))).collect()
    };
    assert_refused(Model::from_volatility(&entries(3, &numbered("a#", 1700, "+"))), "limit is 5000 parameters");
    // Each entry alone is within the budget.
    assert_refused(Model::from_volatility(&entries(16, &numbered("1/a#", 300, "+"))), "the model grows past");
}

#[test]
#[cfg(target_os = "linux")]
fn terms_of_many_names_are_refused_within_a_cap_on_memory_and_time() {
    let wide =
        format!("{}*({})*({}) + 1", numbered("a#", 4000, "*"), numbered("b#", 900, "+"), numbered("c#", 900, "+"));
    for volatility in [numbered("1/a#", 5000, "+"), numbered("a#/b#", 3000, "+"), wide] {
        let capped = ["-c", r#"ulimit -v 500000; ulimit -t 30; exec "$@""#, "sh", env!("CARGO_BIN_EXE_hjmkit")];
        let run = std::process::Command::new("sh").args(capped).args(["derive", "--volatility", &volatility]).output();
        let run = run.unwrap();
        let message = String::from_utf8_lossy(&run.stderr);
        assert!(run.status.code() == Some(2) && message.contains("10 million term operations"), "{message}");
    }
}

#[test]
fn twelve_states_are_within_the_limits() {
    for (sizes, form) in
        [&[1; 12][..], &[4, 4, 4]].into_iter().flat_map(|sizes| [(sizes, "base"), (sizes, "companion")])
    {
        let derived = derive(&blocks(sizes, 3), form);
        assert_eq!((derived.a.shape(), derived.bonds.is_some()), ((12, 12), true));
    }
}

fn token_soup() -> impl Strategy<Value = String> {
    "(a|k1|x|e|Ω|exp\\(|sin\\(|cos\\(|sqrt\\(|[0-9]|0\\.5|1e9|[-+*/^(), \\[\\]\"]){0,24}"
}

/// Well-formed expressions in these leaves, which reach the algebra behind the parser.
fn well_formed(leaves: &'static str) -> impl Strategy<Value = String> {
    leaves.prop_recursive(4, 16, 2, |inner| {
        prop_oneof![
            4 => (inner.clone(), "[-+*/]", inner.clone()).prop_map(|(a, operator, b)| format!("({a} {operator} {b})")),
            1 => (inner, -2..4).prop_map(|(base, exponent)| format!("({base})^{exponent}")),
        ]
    })
}

const CONSTANTS: &str = "a|b|k|[0-3]|0\\.5";
const WAVES: &str = "a|b|k|[0-3]|x|exp\\(-k\\*x\\)|exp\\(x\\)|sin\\(a\\*x\\)|cos\\(2\\*x\\)";

fn model_file() -> impl Strategy<Value = String> {
    let grid =
        |height, width| prop::collection::vec(prop::collection::vec("0|0|1|-1|a|-k|b|a\\*b|1/a|0\\.5", width), height);
    let damaged = (0..SAMPLE.len(), 0..6usize, "[ -~\n]{0,4}")
        .prop_map(|(at, cut, patch)| format!("{}{patch}{}", &SAMPLE[..at], SAMPLE.get(at + cut..).unwrap_or("")));
    let state_space = (1..4usize, 1..3usize).prop_flat_map(move |(n, m)| (grid(n, n), grid(n, m), grid(1, n)));
    prop_oneof![
        any::<String>(),
        damaged,
        state_space.prop_map(|(a, b, c)| format!("[state_space]\na = {a:?}\nb = {b:?}\nc = {:?}", c[0])),
        prop::collection::vec(well_formed(WAVES), 1..3).prop_map(|all| format!("[volatility]\nfunctions = {all:?}")),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_text_is_refused_or_reads_back_from_its_print(text in prop_oneof![any::<String>(), token_soup(), well_formed(WAVES)]) {
        match text.parse::<ExpPoly>() {
            // A print may have powers or digits past the limits of the parser.
            Ok(function) => match function.to_string().parse::<ExpPoly>() {
                Ok(again) => prop_assert_eq!(again, function),
                Err(error) => prop_assert!(["limit", "100 digits"].iter().any(|words| error.to_string().contains(words)), "{error}"),
            },
            Err(error) => prop_assert!(!error.to_string().is_empty()),
        }
        let as_forms = (text.parse::<Form>().is_ok(), text.parse::<Matrix>().is_ok());
        prop_assert!(as_forms.0 || !as_forms.1, "a matrix is a form");
    }

    #[test]
    fn exact_arithmetic_obeys_the_laws_of_a_field(a in well_formed(CONSTANTS), b in well_formed(CONSTANTS), c in well_formed(CONSTANTS)) {
        if let Ok(left) = format!("{a}*({b} + {c})/{b}").parse::<Expr>() {
            prop_assert_eq!(left, expr(&format!("{a} + {a}/{b}*{c}")));
        }
    }

    #[test]
    fn any_model_file_is_refused_or_is_nested_in_itself(text in model_file(), form in "own|base|jordan|companion|history|cvar|autoregressive|regression-extrapolation|direct-integration|bidiagonal|lower-triangular|quasi-jordan") {
        let Ok(model) = Model::from_toml(&text) else { return Ok(()) };
        prop_assert_eq!(model.nest_in(&model).unwrap().verdict, hjmkit::realization::Verdict::Nested);
        match model.structure().and_then(|_| model.derive(&form.parse()?)) {
            Ok(derived) => prop_assert!(derived.document().to_string().contains("Realization")),
            Err(error) => prop_assert!(matches!(error, Error::Impossible(_) | Error::Limit(_)), "{error}"),
        }
    }
}

#[test]
fn a_high_power_in_a_denominator_reads_back() {
    // A fuzzer's slowest input.
    let value: hjmkit::algebra::Expr = "1/(cc+ c)^13 - 8.74".parse().unwrap();
    assert_eq!(value.to_string().parse::<hjmkit::algebra::Expr>().unwrap(), value);
}
