//! The time of exact derivations. `sympy_peer.py` reads these names, which are `group/form/blocks/factors`.

use std::time::Duration;

use criterion::{Criterion, SamplingMode};
use hjmkit::realization::{Form, Model};

type Case = (Form, &'static [usize], usize);

/// From the block vector to `A`, `B`, `C₀`, `M` and its inverse, checked exactly.
const FORMS: [Case; 13] = [
    (Form::Companion, &[1; 3], 3),
    (Form::Companion, &[1; 4], 3),
    (Form::Companion, &[2, 2, 1], 3),
    (Form::Companion, &[2, 2, 2], 3),
    (Form::Companion, &[1; 6], 3),
    (Form::LowerTriangular, &[1; 3], 3),
    (Form::LowerTriangular, &[1; 4], 4),
    (Form::LowerTriangular, &[1; 5], 5),
    (Form::LowerTriangular, &[1; 6], 6),
    (Form::History, &[2, 1], 2),
    (Form::History, &[2, 1, 1], 3),
    (Form::History, &[2, 2, 1], 3),
    (Form::History, &[2, 2, 2], 3),
];

/// All of `hjmkit derive` but the printing: also the Laplace transform and the bond formulas.
const WHOLE: [Case; 4] = [
    (Form::Base, &[4, 4, 4], 3),
    (Form::Base, &[1; 12], 3),
    (Form::Companion, &[4, 4, 4], 3),
    (Form::Companion, &[1; 12], 3),
];

fn measure<T>(criterion: &mut Criterion, group: &str, cases: &[Case], work: impl Fn(&Model, &Form) -> T) {
    let mut group = criterion.benchmark_group(group);
    group.sampling_mode(SamplingMode::Flat);
    for (form, blocks, factors) in cases {
        let sizes: Vec<String> = blocks.iter().map(usize::to_string).collect();
        group.bench_function(format!("{form}/{}/{factors}", sizes.join(",")), |bencher| {
            bencher.iter(|| work(&Model::from_blocks(blocks, *factors).unwrap(), form));
        });
    }
}

fn main() {
    let brief = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(200));
    let mut criterion = brief.measurement_time(Duration::from_secs(1)).configure_from_args();
    measure(&mut criterion, "realize", &FORMS, |model, form| model.realize(form).unwrap());
    measure(&mut criterion, "derive", &WHOLE, |model, form| model.derive(form).unwrap());
    criterion.final_summary();
}
