//! A random model is restricted, the restriction is hidden, and `nest` must prove it.

use hjmkit::realization::{Catalogue, Verdict};
use rand::rngs::ChaCha8Rng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use super::nesting::assert_holds;
use super::*;

/// `text` with each of `names` replaced by its expression.
fn replaced(text: &str, names: &[(String, String)]) -> String {
    let is_in_name = |c: char| c.is_alphanumeric() || c == '_';
    let piece = |piece: &str| {
        let name = piece.trim_end_matches(|c| !is_in_name(c));
        names
            .iter()
            .find(|own| own.0 == name)
            .map_or(piece.into(), |own| format!("({}){}", own.1, &piece[name.len()..]))
    };
    text.split_inclusive(|c| !is_in_name(c)).map(piece).collect()
}

fn product(a: &[Vec<String>], b: &[Vec<String>]) -> Vec<Vec<String>> {
    let entry = |row: &[String], j: usize| {
        row.iter().zip(b).map(|(own, other)| format!("({own})*({})", other[j])).collect::<Vec<_>>().join(" + ")
    };
    a.iter().map(|row| (0..b[0].len()).map(|j| entry(row, j)).collect()).collect()
}

/// The identity with these entries in place of its own.
fn nearly_identity(size: usize, entries: &[(usize, usize, &str)]) -> Vec<Vec<String>> {
    let entry = |i, j| {
        entries
            .iter()
            .find(|own| (own.0, own.1) == (i, j))
            .map_or(if i == j { "1" } else { "0" }, |own| own.2)
            .to_string()
    };
    (0..size).map(|i| (0..size).map(|j| entry(i, j)).collect()).collect()
}

/// A special case of `outer` in new parameters, and half of the time in a new state or with turned shocks.
fn hidden_case(outer: &Model, random: &mut ChaCha8Rng) -> Option<Model> {
    let own = outer.structure().unwrap().minimal;
    let compiled = hjmkit::model::CompiledModel::new(outer, &Default::default()).unwrap();
    let mut names: Vec<&str> = compiled.names();
    rand::seq::SliceRandom::shuffle(names.as_mut_slice(), random);
    let (tied, kept) = names.split_at(random.random_range(1..=2).min(names.len() - 1));
    // Each change can be undone, since it is linear in its own new name and otherwise has only earlier ones.
    let change = |(i, name): (usize, &&str)| {
        let form = if i == 0 {
            *["U", "2*U", "1/U", "1 - U"].choose(random).unwrap()
        } else {
            *["U", "U", "-U", "U + V", "U - 2*V", "U*V", "U/V", "1/U"].choose(random).unwrap()
        };
        (
            name.to_string(),
            form.replace('U', &format!("u{i}")).replace('V', &format!("u{}", random.random_range(0..i.max(1)))),
        )
    };
    let mut values: Vec<(String, String)> = kept.iter().enumerate().map(change).collect();
    for name in tied {
        let form = ["0", "0", "1/2", "A", "-A", "3*A", "A + B", "A*B"].choose(random).unwrap();
        let tie = form.replace('A', kept.choose(random).unwrap()).replace('B', kept.choose(random).unwrap());
        values.push((name.to_string(), replaced(&tie, &values)));
    }
    let [mut a, mut b, mut c] = [&own.a, &own.b, &own.c0].map(|own| {
        rows(own)
            .iter()
            .map(|row| row.iter().map(|text| replaced(text, &values)).collect())
            .collect::<Vec<Vec<String>>>()
    });
    let (n, m) = own.b.shape();
    if n > 1 && random.random_bool(0.5) {
        let [forth, back] = ["2", "-2"].map(|entry| nearly_identity(n, &[(0, n - 1, entry)]));
        (a, b, c) = (product(&product(&forth, &a), &back), product(&forth, &b), product(&c, &back));
    }
    if m > 1 && random.random_bool(0.5) {
        b = product(&b, &nearly_identity(m, &[(0, 0, "3/5"), (0, 1, "4/5"), (1, 0, "-4/5"), (1, 1, "3/5")]));
    }
    Model::from_toml(&format!("[state_space]\na = {a:?}\nb = {b:?}\nc = {:?}", c[0])).ok()
}

#[test]
fn a_hidden_restriction_is_proven() {
    let count: u64 = std::env::var("NESTING_CASES").map_or(100, |text| text.parse().unwrap());
    let shapes: [(&[usize], usize); 8] =
        [(&[1, 1], 1), (&[1, 1], 2), (&[2], 2), (&[2, 1], 2), (&[1, 2], 3), (&[1, 1, 1], 2), (&[3], 1), (&[2, 2], 2)];
    let listed = Catalogue::list().unwrap().models.into_iter().filter(|own| own.states > 1).map(|own| known(&own.name));
    let outers: Vec<Model> = shapes.iter().map(|own| blocks(own.0, own.1)).chain(listed).collect();
    let is_undecided = |seed: &u64| {
        let random = &mut ChaCha8Rng::seed_from_u64(*seed);
        let outer = outers.choose(random).unwrap();
        let inner = (0..100).find_map(|_| hidden_case(outer, random)).unwrap();
        let nesting = inner.nest_in(outer).unwrap();
        // The case is nested by construction, for all values of its parameters.
        assert_ne!(nesting.verdict, Verdict::NotNested, "seed {seed}: {nesting:?}");
        assert!(
            !nesting.reason.contains("almost no other") || !nesting.conditions.iter().any(|own| own.contains(">=")),
            "seed {seed}: {nesting:?}"
        );
        let is_in_own_names =
            |own: &hjmkit::realization::Certificate| own.conditions.iter().all(|own| !own.contains("roots"));
        if nesting.certificate.as_ref().is_some_and(|own| is_in_own_names(own) && !own.m_is_to_companion) {
            assert_holds(&inner, outer, &nesting);
        }
        nesting.verdict != Verdict::Nested
    };
    let open: Vec<u64> = (0..count).into_par_iter().filter(is_undecided).collect();
    println!("{} of {count} are not proven: {open:?}", open.len());
    assert!(100 * open.len() as u64 <= count);
}

/// `text` with each name `u0`, `u1`, … written in related square roots, in another way each time that it occurs.
fn with_related_roots(text: &str, random: &mut ChaCha8Rng) -> String {
    let ways = [
        &["sqrt(8)*U", "2*sqrt(2)*U", "4*U/sqrt(2)"][..],
        &["sqrt(U)*sqrt(v)", "sqrt(U*v)"],
        &["sqrt(6)*U", "sqrt(2)*sqrt(3)*U"],
    ];
    let piece = |piece: &str| {
        let name = piece.trim_end_matches(|c: char| !c.is_alphanumeric());
        match name.strip_prefix('u').and_then(|index| index.parse::<usize>().ok()).and_then(|i| ways.get(i)) {
            Some(ways) => format!("({}){}", ways.choose(random).unwrap().replace('U', name), &piece[name.len()..]),
            None => piece.into(),
        }
    };
    text.split_inclusive(|c: char| !c.is_alphanumeric()).map(piece).collect()
}

#[test]
fn related_roots_and_spare_outer_parameters_give_no_false_refusal() {
    let count: u64 = std::env::var("NESTING_CASES").map_or(40, |text| text.parse().unwrap());
    let outers = [
        state_space("[[b11, b12], [b21, b22]]", "[[s11, s12], [s21, s22]]", "[[w1, w2]]"),
        state_space("[[-k1 - s1*l1, -s1*l2], [-k2, -k3]]", "[[s1, 0], [0, s2]]", "[[w1, w2]]"),
        typed(&["a*b*exp(-(k + q)*x) + c*exp(-g*x)", "(d + f)*exp(-g*x)"]),
        typed(&["w*(a + b*x)*exp(-k*x/t1)"]),
        blocks(&[1, 1], 2),
    ];
    let is_undecided = |seed: &u64| {
        let random = &mut ChaCha8Rng::seed_from_u64(*seed);
        let outer = outers.choose(random).unwrap();
        let inner = (0..100).find_map(|_| {
            let own = hidden_case(outer, random)?.structure().ok()?.minimal;
            Model::from_toml(&with_related_roots(&state_space_file(&own.a, &own.b, &own.c0), random)).ok()
        });
        let nesting = inner.unwrap().nest_in(outer).unwrap();
        assert_ne!(nesting.verdict, Verdict::NotNested, "seed {seed}: {nesting:?}");
        nesting.verdict != Verdict::Nested
    };
    let open: Vec<u64> = (0..count).into_par_iter().filter(is_undecided).collect();
    println!("{} of {count} are not proven: {open:?}", open.len());
    assert!(10 * open.len() as u64 <= count);
}
