//! What must hold for every model, tried on seeded random ones.

use hjmkit::model::CompiledModel;
use hjmkit::realization::{Form, Verdict};
use rand::rngs::ChaCha8Rng;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

use super::*;

const FORMS: &str = "base jordan quasi-jordan lower-triangular companion autoregressive direct-integration \
    regression-extrapolation history history:2,1/3 cvar bidiagonal";

/// `PROPTEST_CASES` raises the count, as it does for the tests of the parsers.
fn generators(count: u64) -> impl Iterator<Item = (u64, ChaCha8Rng)> {
    let count = std::env::var("PROPTEST_CASES").map_or(count, |cases| cases.parse().unwrap());
    (0..count).map(|seed| (seed, ChaCha8Rng::seed_from_u64(seed)))
}

fn matrix_of(height: usize, width: usize, mut entry: impl FnMut(usize, usize) -> String) -> Matrix {
    let rows: Vec<Vec<String>> = (0..height).map(|i| (0..width).map(|j| entry(i, j)).collect()).collect();
    matrix(&format!("{rows:?}"))
}

/// Up to five states in exact decimals, with zero, repeated and complex roots, and a lower-trapezoidal Ω.
fn random_model(random: &mut ChaCha8Rng) -> Model {
    let (mut roots, mut basis) = ([0.0, 0.3, 0.7, 1.2, 1.9], Vec::new());
    roots.shuffle(random);
    for root in &roots[..random.random_range(1..=3)] {
        let shapes = [&["1"][..], &["1"], &["1"], &["1", "x"], &["cos(2*x)", "sin(2*x)"]][random.random_range(0..5)];
        basis.extend(shapes.iter().map(|shape| format!("{shape}*exp(-{root}*x)")).take(if basis.len() < 4 {
            2
        } else {
            0
        }));
    }
    let factors = random.random_range(1..=basis.len().min(3));
    let mut weight = || f64::from(random.random_range(1..=20) * if random.random() { 1 } else { -1 }) / 1000.0;
    let function =
        |j: usize| basis[j..].iter().map(|wave| format!("{}*{wave}", weight())).collect::<Vec<_>>().join(" + ");
    Model::from_volatility(&(0..factors).map(function).collect::<Vec<_>>()).unwrap()
}

/// The model in a random state, with its first two shocks rotated.
fn disguised(model: &Model, random: &mut ChaCha8Rng) -> [Matrix; 3] {
    let (n, m) = derive(model, "base").b.shape();
    let mut triangle = |keep: fn(&usize, &usize) -> bool| {
        matrix_of(n, n, |i, j| match (i == j, keep(&i, &j)) {
            (true, _) => random.random_range(1..=3).to_string(),
            (_, true) => random.random_range(-2..=2).to_string(),
            _ => "0".into(),
        })
    };
    let (new, _) = model.realize(&Form::Transform(&triangle(usize::gt) * &triangle(usize::lt))).unwrap();
    let rotation = matrix_of(m, m, |i, j| match (i, j) {
        _ if m == 1 => "-1".into(),
        (0..2, 0..2) => [["3/5", "-4/5"], ["4/5", "3/5"]][i][j].into(),
        _ => u8::from(i == j).to_string(),
    });
    [new.a, &new.b * &rotation, new.c0]
}

fn model_of([a, b, c0]: &[Matrix; 3]) -> Model {
    Model::from_toml(&state_space_file(a, b, c0)).unwrap()
}

fn invariants(model: &Model) -> (usize, usize, Vec<usize>) {
    let mut structure = model.structure().unwrap();
    structure.blocks.sort_unstable();
    (structure.mcmillan_degree, structure.factors, structure.blocks)
}

#[test]
fn a_transformed_model_is_the_same_and_a_perturbed_one_is_not() {
    for (seed, mut random) in generators(60) {
        let model = random_model(&mut random);
        let mut parts = disguised(&model, &mut random);
        let verdicts = |other: &Model| [other.nest_in(&model).unwrap().verdict, model.nest_in(other).unwrap().verdict];
        assert_eq!(verdicts(&model_of(&parts)), [Verdict::Nested; 2], "seed {seed}");
        assert_eq!(invariants(&model_of(&parts)), invariants(&model), "seed {seed}");

        // One entry of B, or of the diagonal of A, moves by less than floating point could tell.
        let (which, i) = (random.random_range(0..2), random.random_range(0..parts[0].shape().0));
        let at = (i, if which == 0 { i } else { 0 });
        parts[which][at] = &parts[which][at] + &expr("1e-20");
        assert_eq!(verdicts(&model_of(&parts)), [Verdict::NotNested; 2], "seed {seed}");
    }
}

#[test]
fn a_transformed_model_in_other_symbols_is_recognised() {
    for (seed, mut random) in generators(12) {
        let sizes = [&[1, 1][..], &[2], &[2, 1], &[1, 1, 1], &[1, 2]][random.random_range(0..5)];
        let model = blocks(sizes, random.random_range(1..=sizes.len()));
        let [a, b, c0] = disguised(&model, &mut random);
        let other = Model::from_toml(&state_space_file(&a, &b, &c0).replace("Omega", "v").replace('k', "q")).unwrap();
        assert_eq!(invariants(&other), invariants(&model), "seed {seed}");
        let nesting = other.nest_in(&model).unwrap();
        assert_eq!(nesting.verdict, Verdict::Nested, "seed {seed}: {}", nesting.reason);
        assert_eq!(nesting.certificate.unwrap().restrictions, [""; 0], "seed {seed}");
    }
}

#[test]
fn every_form_has_the_same_volatility_and_bond_prices() {
    let (mut unseen, maturities) = (FORMS.split(' ').collect::<Vec<_>>(), [0.25, 2.0, 10.0]);
    for (seed, mut random) in generators(60) {
        let model = random_model(&mut random);
        let (base, volatility) = (CompiledModel::new(&model, &Form::Base).unwrap(), derive(&model, "base").volatility);
        let exact = derive(&model, "base").bonds.unwrap();
        let prices = base.yield_loadings(&[], 0.002, &maturities).unwrap();
        for name in FORMS.split(' ') {
            let (form, what) = (name.parse().unwrap(), format!("seed {seed}, {name}"));
            let derived = match model.derive(&form) {
                Ok(derived) => derived,
                Err(error) => {
                    assert!(matches!(error, hjmkit::Error::Impossible(_)), "{what}: {error}");
                    continue;
                }
            };
            // Exactly: C(x) B is the volatility. Named zeros make that hold only at their values.
            let compiled = CompiledModel::new(&model, &form).unwrap();
            if !compiled.names().is_empty() {
                continue;
            }
            unseen.retain(|&other| other != name);
            for (j, sigma) in volatility.iter().enumerate() {
                let terms = derived.c.iter().enumerate().map(|(i, c)| format!("({c})*({})", derived.b[(i, j)]));
                assert_eq!(functions(&[&terms.collect::<Vec<_>>().join(" + ")])[0], *sigma, "{what}");
            }
            let (bonds, (n, _)) = (derived.bonds.as_ref().unwrap(), derived.m.shape());
            let in_base =
                |j: usize| (0..n).map(|i| format!("({})*({})", bonds.f[i], derived.m[(i, j)])).collect::<Vec<_>>();
            let f: Vec<ExpPoly> = (0..n).map(|j| in_base(j).join(" + ").parse().unwrap()).collect();
            assert_eq!((&f, &bonds.h), (&exact.f, &exact.h), "{what}");
            if derived.a.evaluate(&[]).unwrap().concat().iter().any(|entry| entry.abs() > 100.0) {
                // Roots below 3 are then differences of large entries, so only the exact comparison is meaningful.
                continue;
            }
            let (m, theirs) =
                (derived.m.evaluate(&[]).unwrap(), compiled.yield_loadings(&[], 0.002, &maturities).unwrap());
            let in_base =
                |row: &Vec<f64>| (0..m.len()).map(|j| row.iter().zip(&m).map(|(l, m)| l * m[j]).sum()).collect();
            let loadings: Vec<Vec<f64>> = theirs.loadings.iter().map(in_base).collect();
            let sigma = |model: &CompiledModel| maturities.map(|x| model.volatility(&[], x).unwrap()).concat();
            assert_close(&sigma(&compiled), &sigma(&base), 1e-8, &what);
            assert_close(&theirs.intercept, &prices.intercept, 1e-8, &what);
            assert_close(&loadings.concat(), &prices.loadings.concat(), 1e-8, &what);
        }
    }
    assert_eq!(unseen, [""; 0], "forms that no random model had");
}
