//! Several curves on one state, as source code. Each template has the joint realization, and after `@curve@` one bond.

use super::Language::{self, Julia, Matlab, Python, R, Rust};
use super::export::{body, filled, identifiers, matrices_of, signatures};
use super::program::Program;
use crate::algebra::{Expr, Matrix, Symbol};
use crate::realization::JointRealization;

fn template(language: Language) -> &'static str {
    match language {
        Python => include_str!("templates/joint/python.txt"),
        Matlab => include_str!("templates/joint/matlab.txt"),
        R => include_str!("templates/joint/r.txt"),
        Julia => include_str!("templates/joint/julia.txt"),
        Rust => include_str!("templates/joint/rust.txt"),
    }
}

impl JointRealization {
    /// The names of its functions, what a header says of them, and their code.
    pub(super) fn export(&self, language: Language) -> (Vec<String>, Vec<String>, String) {
        let c0 = Matrix::stack(&Vec::from_iter(self.curves.iter().map(|own| own.c0.clone())));
        let matrices = [&self.a, &self.b, &c0, &self.drift];
        let parameters = Expr::symbols_of(matrices.into_iter().chain([&self.price_level]).flat_map(Matrix::entries));
        let bonds = Vec::from_iter(self.curves.iter().map(|own| format!("{}_bond", own.name)));
        let reserved = String::from_iter(bonds.iter().map(|own| format!("{own} {own}_at ")));
        let (names, (first, of_bond)) =
            (identifiers(&parameters, &reserved), template(language).split_once("@curve@\n").unwrap_or_default());
        let mut code = filled(
            first,
            matrices_of(language, matrices, &parameters, &names).into_iter().chain(signatures(language, &names)),
        );
        for curve in &self.curves {
            let symbols = [vec![self.kinf], curve.level.symbols(), parameters.clone()].concat();
            let own = Vec::from_iter(
                ["kinf".into()]
                    .into_iter()
                    .chain(curve.level.symbols().iter().map(Symbol::to_string))
                    .chain(names.clone()),
            );
            let mut program = Program::new(&[symbols, vec![Symbol::new("x")]].concat());
            let (h, f): (Vec<usize>, Vec<usize>) = (
                curve.h.iter().map(|own| program.exp_poly(own)).collect(),
                curve.f.iter().map(|own| program.exp_poly(own)).collect(),
            );
            let (lines, texts) = body(language, &program, &[own.as_slice(), &["x".into()]].concat());
            let h = h
                .iter()
                .map(|&k| texts[k].clone())
                .reduce(|sum, term| format!("{sum} + {term}"))
                .unwrap_or("0.0".into());
            let row = language.matrix(&[[h].into_iter().chain(f.iter().map(|&k| texts[k].clone())).collect()]);
            code += &filled(
                of_bond,
                [("@name@", curve.name.clone()), ("@lines@\n", lines), ("@row@", row)]
                    .into_iter()
                    .chain(signatures(language, &own)),
            );
        }
        let mut header = vec![
            format!(
                "Parameters of joint_realization: {}",
                if names.is_empty() { "none".into() } else { names.join(", ") }
            ),
            format!(
                "Each of {} takes x, kinf, the level of its short rate unless it is nominal, and then those.",
                bonds.join(", ")
            ),
            "They are closed forms, so they need distinct roots.".into(),
        ];
        header.extend(self.conditions.iter().map(|condition| format!("Condition: {condition}")));
        ([vec!["joint_realization".into()], bonds].concat(), header, code)
    }
}
