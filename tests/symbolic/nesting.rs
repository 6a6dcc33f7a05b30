//! Structure and nesting verdicts on cases whose answer is known.

use hjmkit::realization::{Nesting, Verdict};

use super::*;

#[track_caller]
fn nest(inner: &Model, outer: &Model, verdict: Verdict) -> Nesting {
    let nesting = inner.nest_in(outer).unwrap();
    assert_eq!(nesting.verdict, verdict, "{} in {}: {}", inner.name(), outer.name(), nesting.reason);
    assert_eq!(nesting.certificate.is_some(), matches!(verdict, Verdict::Nested | Verdict::Conditional));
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
    // The discriminant of (s + 1)(s + 2)(s + 4) is (1 · 2 · 3)², and that of s³ + 2 is −27 · 2².
    for outer in [blocks(&[1, 1, 1], 3), known("dai-singleton")] {
        let [condition] = &nest(&known("cgj"), &outer, Verdict::Conditional).conditions[..] else { panic!() };
        let at = |[a, b, c]: [f64; 3]| {
            expr(condition.strip_suffix(" > 0").unwrap())
                .evaluate(&[("kappa0", a), ("kappa1", b), ("kappa2", c)])
                .unwrap()
        };
        assert_eq!((at([-8.0, -14.0, -7.0]), at([-2.0, 0.0, 0.0])), (36.0, -108.0));
    }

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
fn what_holds_for_some_values_only_has_its_conditions() {
    let cases = [
        // The outer root (1 − q²)/4 reaches only roots up to a quarter.
        (known("vasicek"), typed(&["s*exp(-(1 - q^2)/4*x)"]), "1 - 4*kappa >= 0"),
        (known("vasicek"), known("extrapolation"), "1 - 4*kappa >= 0"),
        (known("vasicek"), typed(&["s*exp(-sqrt(q)*x)"]), "kappa >= 0"),
        (known("ang-piazzesi"), known("g2"), "rho1^2 + 4*rho2 > 0"),
        (known("ang-piazzesi"), typed(&["exp(-k*x)*(a*cos(w*x) + b*sin(w*x))"]), "-rho1^2 - 4*rho2 >= 0"),
    ];
    for (inner, outer, condition) in cases {
        let nesting = nest(&inner, &outer, Verdict::Conditional);
        assert!(nesting.conditions == [condition] && nesting.reason.contains("almost no other"), "{nesting:?}");
    }
    nest(&typed(&["s*exp(-0.2*x)"]), &known("extrapolation"), Verdict::Nested);
    nest(&typed(&["s*exp(-0.3*x)"]), &known("extrapolation"), Verdict::NotNested);
    // A cube root is real, but no certificate can be written with it.
    nest(&known("vasicek"), &typed(&["s*exp(-q^3*x)"]), Verdict::Undecided);
}

#[test]
fn g2_with_a_correlation_is_g2() {
    let usual = typed(&["σ exp(-a x) + η ρ exp(-b x)", "η sqrt(1 - ρ^2) exp(-b x)"]);
    assert_eq!(usual.structure().unwrap().identified, 5);
    for (inner, outer) in [(&usual, &known("g2")), (&known("g2"), &usual)] {
        assert_holds(inner, outer, &nest(inner, outer, Verdict::Nested));
    }
    let tied = typed(&["s ρ exp(-k x)", "s sqrt(1 - ρ^2) exp(-k x)"]).structure().unwrap();
    assert_eq!((tied.factors, tied.unidentified), (1, vec!["rho".to_string()]));
}

#[test]
fn a_limit_is_told_from_a_nesting() {
    let cases = [
        (known("bhar-chiarella"), known("dai-singleton")),
        (known("ho-lee"), known("cvar2")),
        (known("extrapolation"), known("g2")),
        (known("ho-lee"), typed(&["s*exp(-x/tau)"])),
        (typed(&["c*x*exp(-k*x)"]), typed(&["s*(exp(-a*x) - exp(-b*x))"])),
    ];
    for (inner, outer) in cases {
        assert!(nest(&inner, &outer, Verdict::NotNested).limit, "{} in {}", inner.name(), outer.name());
    }
}

/// The covariances of the first derivatives of the volatility at zero, which determine those of all forward rates.
fn covariances(model: &Model, values: &[(&str, f64)]) -> Option<Vec<f64>> {
    let own = model.structure().unwrap().minimal;
    let (a, b, c) = (own.a.evaluate(values).ok()?, own.b.evaluate(values).ok()?, own.c0.evaluate(values).ok()?);
    let times = |row: &[f64], m: &[Vec<f64>]| {
        (0..m[0].len()).map(|j| row.iter().zip(m).map(|(r, m)| r * m[j]).sum()).collect::<Vec<f64>>()
    };
    let rows = std::iter::successors(Some(c[0].clone()), |row| Some(times(row, &a))).take(8);
    let scaled = |(row, i): (Vec<f64>, i32)| times(&row, &b).iter().map(|own| own / 3f64.powi(i)).collect();
    let markov: Vec<Vec<f64>> = rows.zip(0..).map(scaled).collect();
    Some(markov.iter().flat_map(|a| markov.iter().map(move |b| a.iter().zip(b).map(|(a, b)| a * b).sum())).collect())
}

/// Checks a certificate in numbers, at the first point where all is real.
#[track_caller]
pub fn assert_holds(inner: &Model, outer: &Model, nesting: &Nesting) {
    let roles = inner.reading().roles;
    let certificate = nesting.certificate.as_ref().unwrap();
    let free: Vec<String> = certificate.free.iter().map(|name| format!("{name}_outer")).collect();
    let both = |attempt: usize| {
        let names = roles.keys().chain(&free).map(String::as_str);
        // Later points spread wider, for a correlation that is written as a ratio.
        let wider =
            |i: usize| if attempt < 50 { 1.0 } else { 6.0 * ((5 * i + 2) as f64 * attempt as f64).cos().powi(3) };
        let mut values: Vec<(&str, f64)> = names
            .enumerate()
            .map(|(i, name)| (name, wider(i) * (0.55 + 0.4 * ((7 * i + 3 * attempt + 1) as f64).sin())))
            .collect();
        for (name, square) in &certificate.square_roots {
            values.push((name, square.evaluate(&values).ok()?.sqrt()));
        }
        let spare = certificate.free.iter().zip(&free).map(|(name, shown)| (name, expr(shown)));
        let map = certificate.parameter_map.iter().map(|(name, value)| (name, value.clone())).chain(spare);
        let theirs: Vec<(&str, f64)> =
            map.map(|(name, value)| Some((name.as_str(), value.evaluate(&values).ok()?))).collect::<Option<_>>()?;
        covariances(inner, &values).zip(covariances(outer, &theirs))
    };
    let (ours, theirs) = (0..500).find_map(both).unwrap_or_else(|| panic!("no point is real: {nesting:?}"));
    assert_close(&theirs, &ours, 1e-7, &format!("{nesting:?}"));
}

#[test]
fn every_pair_of_the_catalogue_is_decided_and_drawn() {
    let mine = Model::from_toml("name = 'mine'\n[volatility]\nfunctions = ['s*x*exp(-k*x)']").unwrap();
    let graph = hjmkit::realization::Catalogue::graph(&[mine]).unwrap();
    assert!(graph.models.contains(&vec!["vasicek".into(), "hull-white".into()]) && graph.models.len() == 17);
    assert!(graph.edges.iter().all(|edge| edge.verdict != Verdict::Undecided));
    let find = |inner: &str, outer: &str| graph.edges.iter().find(|edge| edge.inner == inner && edge.outer == outer);
    // Nesting is transitive, which no single verdict knows. Where the second map is singular, a limit remains.
    let nested = || graph.edges.iter().filter(|edge| edge.verdict == Verdict::Nested);
    for (first, second) in nested().flat_map(|a| nested().filter(|b| b.inner == a.outer).map(move |b| (a, b))) {
        let direct = find(&first.inner, &second.outer);
        assert!(direct.is_some_and(|edge| edge.verdict == Verdict::Nested || edge.limit), "{first:?} {second:?}");
    }
    assert_holds(&known("g2"), &known("cvar2"), &nest(&known("g2"), &known("cvar2"), Verdict::Nested));
    assert!(find("fisher", "g2").unwrap().is_drawn && !find("ho-lee", "g2").unwrap().is_drawn);
    assert!(find("mine", "g2").unwrap().limit && find("cox-ingersoll-ross", "cvar2").is_none());
    for picture in [graph.to_dot(), graph.to_svg()] {
        assert!(["mine", "kappa = 0", "lambda1 = 0"].iter().all(|text| picture.contains(text)), "{picture}");
    }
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

#[test]
#[ignore = "decides all 484 pairs, which takes a minute"]
fn every_pair_of_the_catalogue_is_decided_and_equal_models_agree() {
    use rayon::prelude::*;
    let names = Vec::from_iter(hjmkit::realization::Catalogue::list().unwrap().models.into_iter().map(|own| own.name));
    let models = Vec::from_iter(names.iter().map(|name| known(name)));
    let row = |inner: &Model| models.par_iter().map(|outer| inner.nest_in(outer).unwrap().verdict).collect::<Vec<_>>();
    let verdicts: Vec<Vec<Verdict>> = models.par_iter().map(row).collect();
    let pairs = || (0..names.len()).flat_map(|i| (0..names.len()).map(move |j| (i, j)));
    let open = pairs().filter(|&(i, j)| verdicts[i][j] == Verdict::Undecided).map(|(i, j)| (&names[i], &names[j]));
    assert_eq!(Vec::from_iter(open), []);
    for (i, j) in pairs().filter(|&(i, j)| verdicts[i][j] == Verdict::Nested && verdicts[j][i] == Verdict::Nested) {
        assert_eq!(verdicts[i], verdicts[j], "{} and {}", names[i], names[j]);
    }
}

#[test]
fn related_square_roots_are_known_or_leave_the_answer_open() {
    let twice = |first: &str, second: &str| typed(&[&format!("s*exp(-{first}*x) + q*exp(-{second}*x)")]);
    let related = [
        ("sqrt(8)", "2*sqrt(2)"),
        ("sqrt(a)*sqrt(b)", "sqrt(a*b)"),
        ("sqrt(6)", "sqrt(2)*sqrt(3)"),
        ("sqrt(a^3)", "a*sqrt(a)"),
        ("sqrt(1/2)", "sqrt(2)/2"),
    ];
    for (first, second) in related {
        nest(&twice(first, second), &known("vasicek"), Verdict::Nested);
    }
    for (first, second) in
        [("sqrt(3 + 2*sqrt(2))", "(1 + sqrt(2))"), ("sqrt(a^2)", "a"), ("sqrt(a + 2*sqrt(a - 1))", "(1 + sqrt(a - 1))")]
    {
        nest(&twice(first, second), &known("vasicek"), Verdict::Undecided);
    }
    nest(&twice("sqrt(2)", "sqrt(3)"), &known("vasicek"), Verdict::NotNested);
}

#[test]
fn a_substitution_is_found_and_a_condition_that_always_holds_is_dropped() {
    let nesting = nest(&known("afns"), &known("langetieg"), Verdict::Nested);
    assert_eq!(nesting.certificate.as_ref().unwrap().parameter_map["b23"], expr("lambda"));
    assert_holds(&known("afns"), &known("langetieg"), &nesting);
    for inner in ["g2", "bhar-chiarella", "cgj"] {
        assert_holds(&known(inner), &known("kim-wright"), &nest(&known(inner), &known("kim-wright"), Verdict::Nested));
    }
    nest(&known("langetieg"), &known("cgj"), Verdict::Nested);
    nest(&known("vasicek"), &typed(&["s^2*exp(-k*x)"]), Verdict::Nested);
    nest(&known("vasicek"), &typed(&["s*exp(-k^2*x)"]), Verdict::Conditional);
}
