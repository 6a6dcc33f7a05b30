//! Derivations as text and LaTeX, in continuous and in discrete time.

use super::sheet::{MOST_BOND_TERMS, Sheet};
use super::{Document, Report};
use crate::algebra::{ExpPoly, Matrix, Style, Symbol};
use crate::realization::{
    BondFormulas, Cheyette, Derivation, DiscreteCompanion, Form, ModelReading, Realization, Varma, VarmaValues,
};

pub(super) const AS_READ: &str = "The model as it was read";

pub(super) fn triplet(sheet: &mut Sheet, [a, b, c0]: [&Matrix; 3]) {
    sheet.matrix(("A", "A"), a);
    sheet.matrix(("B", "B"), b);
    sheet.matrix(("C0", "C_0"), c0);
}

fn change_of_state(sheet: &mut Sheet, base: &Realization, m: &Matrix, conditions: &[String]) {
    if *m != Matrix::identity(m.rows()) {
        sheet.section("Base realization");
        triplet(sheet, [&base.a, &base.b, &base.c0]);
        sheet.section("Change of state, checked exactly");
        sheet.formula(("Z = M Z_base", r"Z = M Z_{\text{base}}"));
        sheet.matrix(("M", "M"), m);
    }
    if !conditions.is_empty() {
        sheet.section("Conditions");
        sheet.conditions(conditions);
    }
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Adds an equation in which each `<name>` is one of ours. It is changed where the user has taken it.
fn own_formula(sheet: &mut Sheet, taken: &[Symbol], (text, latex): (&str, &str)) {
    let filled = |template: &str| {
        let parts = template.split(['<', '>']).enumerate();
        parts
            .map(|(i, part)| if i % 2 == 0 { part.into() } else { sheet.style.name(Symbol::fresh(part, taken).name()) })
            .collect::<String>()
    };
    let (text, latex) = (filled(text), filled(latex));
    sheet.formula((&text, &latex));
}

/// The model as it was understood.
pub(super) fn reading(sheet: &mut Sheet, title: &str, reading: &ModelReading) {
    sheet.section(title);
    match sheet.style == Style::Latex && !reading.latex.is_empty() {
        true => reading.latex.iter().for_each(|line| sheet.formula(("", line))),
        false => reading.equations.iter().for_each(|line| sheet.sentence(line)),
    }
    reading.by_role().iter().chain(&reading.notes).for_each(|line| sheet.sentence(line));
}

impl Report for ModelReading {
    fn document(&self) -> Document {
        let mut sheet = Sheet::new(Style::Text);
        reading(&mut sheet, AS_READ, self);
        sheet.into_document()
    }
}

fn markov_system(sheet: &mut Sheet, system: &Cheyette) {
    let style = sheet.style;
    sheet.section("The Markov system, checked exactly against the drift condition");
    sheet.sentence("Each factor's volatility above is multiplied by its function of the short rate, if it has one:");
    for ((name, text), formula) in system.levels.iter().zip(system.formulas.iter().flatten()) {
        sheet.formula((&format!("{name} = {text}"), &format!("{} = {}", style.name(name), formula.latex())));
    }
    sheet.sentence("The states and the accumulated variances start at zero, and under the risk-neutral measure follow");
    let (m, drifts) = (system.diffusion.columns(), system.state_drifts.iter().chain(&system.variance_drifts));
    for (i, (name, drift)) in system.states.iter().chain(&system.variances).zip(drifts).enumerate() {
        let shock = |j: usize| format!("d{}", style.name(&if m == 1 { "W".into() } else { format!("W{}", j + 1) }));
        let moved = (0..m).filter(|&j| i < system.states.len() && !system.diffusion[(i, j)].is_zero());
        let shocks = moved.map(|j| style.product(&system.diffusion[(i, j)], &[shock(j)]));
        let label = format!("d{}", style.name(name));
        sheet.sum((&label, &label), std::iter::once(style.product(drift, &["dt".into()])).chain(shocks).collect());
    }
    sheet.section("The short rate and bond prices, from today's curve");
    sheet.formula(("r(t) = f(0, t) + C0 Z", "r(t) = f(0, t) + C_0 Z"));
    sheet.formula((
        "P(t, t + x) = P(0, t + x)/P(0, t) exp(-F(x) Z - F(x) Phi F(x)'/2), with Phi the symmetric matrix of the variances",
        r"P(t, t + x) = \frac{P(0, t + x)}{P(0, t)} \exp(-F(x) Z - \tfrac12 F(x) \Phi F(x)^\top)",
    ));
    sheet.functions(("F", "F"), &system.f);
}

fn laplace_transform(sheet: &mut Sheet, derivation: &Derivation) {
    let (style, s) = (sheet.style, derivation.laplace_variable.as_str());
    sheet.section("Laplace transform, characteristic polynomial and Markov parameters");
    let fractions = derivation.laplace_transform.iter().map(|sum| sum.iter().map(|term| style.expr(term)).collect());
    sheet.sums(("L", r"\mathcal{L}"), s, fractions.collect());
    let (factored, expanded) = (style.factors(&derivation.factors, s), style.univariate(&derivation.polynomial, s));
    let is_worth_both = factored != expanded && expanded.len() < 400;
    sheet.sums(("p", "p"), s, vec![vec![if is_worth_both { format!("{factored} = {expanded}") } else { factored }]]);
    sheet.formula(("Row i of L is C0 A^(i-1) B:", r"\text{Row } i \text{ of } L \text{ is } C_0 A^{i-1} B:"));
    sheet.matrix(("L", "L"), &derivation.markov_parameters);
}

fn bond_prices(sheet: &mut Sheet, bonds: &BondFormulas, taken: &[Symbol]) {
    let style = sheet.style;
    sheet.section("Bond prices");
    sheet.formula(("P(t, t + x) = exp(H(x) - F(x) Z)", r"P(t, t + x) = \exp(H(x) - F(x) Z)"));
    sheet.functions(("F", "F"), &bonds.f);
    let is_short = bonds.h.iter().map(ExpPoly::size).sum::<usize>() <= MOST_BOND_TERMS;
    match &bonds.theta_star {
        None => sheet.formula((
            "With a zero root, H(x) = integral from 0 to x of (|F(u) B|^2/2 - kinf F(u) drift) du, and r = C0 Z.",
            r"\text{With a zero root, } H(x) = \int_0^x (\tfrac12 \|F(u) B\|^2 - k_\infty F(u) d) \, du, \quad r = C_0 Z",
        )),
        Some(theta_star) => {
            own_formula(sheet, taken, (
                "With the state measured from its risk-neutral mean, the forward rate is <phi> + Theta*(x) + C(x) Z.",
                r"\text{With } Z \text{ measured from its risk-neutral mean, } r(t, x) = <phi> + \Theta^*(x) + C(x) Z",
            ));
            if is_short {
                sheet.sum(("Theta*(x)", r"\Theta^*(x)"), style.terms(theta_star));
            } else {
                own_formula(sheet, taken, (
                    "Theta*(x) = G(x) G(0)' - G(x) G(x)'/2, and H(x) = -<phi> x - integral from 0 to x of Theta*",
                    r"\Theta^*(x) = G(x) G(0)^\top - \tfrac12 G(x) G(x)^\top, \quad H(x) = -<phi> x - \int_0^x \Theta^*(u) \, du",
                ));
                sheet.functions(("G", "G"), &bonds.g);
            }
        }
    }
    match is_short {
        true => sheet.sum(("H(x)", "H(x)"), bonds.h.iter().flat_map(|part| style.terms(part)).collect()),
        false => sheet.sentence("The JSON format has these multiplied out."),
    }
}

pub(crate) fn lower_bound(sheet: &mut Sheet, w_squared: &[ExpPoly], taken: &[Symbol]) {
    if w_squared.is_empty() {
        return;
    }
    sheet.section(&format!("With a lower bound{}", if taken.contains(&Symbol::new("b")) { "" } else { " b" }));
    own_formula(
        sheet,
        taken,
        (
            "A forward rate <f> becomes <b> + w(x) (<z> N(<z>) + N'(<z>)), where <z> = (<f> - <b>)/w(x) and N is the normal distribution.",
            r"\text{A forward rate } <f> \text{ becomes } <b> + w(x) \, (<z> N(<z>) + N'(<z>)), \quad <z> = (<f> - <b>) / w(x)",
        ),
    );
    match w_squared.iter().map(ExpPoly::size).sum::<usize>() <= MOST_BOND_TERMS {
        true => sheet.sum(("w(x)^2", "w(x)^2"), w_squared.iter().flat_map(|part| sheet.style.terms(part)).collect()),
        false => {
            sheet.sentence("The square of w(x) is the integral of that of the volatility. The JSON format has it.")
        }
    }
}

fn varma(sheet: &mut Sheet, closed: Option<&Varma>, values: Option<&VarmaValues>) {
    let numbered =
        |name: &str, i: usize| (format!("{name}{i}"), format!("{}_{{{i}}}", name.replace("Gamma", r"\Gamma")));
    sheet.section("VARMA representation of the first states y, at steps of one year");
    sheet.formula((
        "y(t) = F1 y(t-1) + F2 y(t-2) + ... + e(t) + G1 e(t-1) + ..., and K is the covariance of e.",
        r"y_t = \sum_{i=1}^{p} F_i y_{t-i} + \epsilon_t + \sum_{j=1}^{p-1} G_j \epsilon_{t-j}, \quad K = E(\epsilon_t \epsilon_t^\top)",
    ));
    if let Some(varma) = closed {
        sheet.sentence(&varma.definitions.join(", "));
        for (i, ar) in (1..).zip(&varma.ar) {
            let (text, latex) = numbered("F", i);
            sheet.matrix((&text, &latex), ar);
        }
        sheet.formula((
            "The moving average adds up the integrals from 0 to 1 of Qj(x) B2 dW(t-j-x), with B2 the last rows of B.",
            r"\text{The moving average is } \sum_j \int_0^1 Q_j(x) B_2 \, dW_{t-j-x}, \text{ with } B_2 \text{ the last rows of } B",
        ));
        for (j, kernel) in varma.kernels.iter().enumerate() {
            let (text, latex) = numbered("Q", j);
            sheet.grid((&text, &latex), |style| {
                kernel.iter().map(|row| row.iter().map(|f| style.exp_poly(f)).collect()).collect()
            });
        }
    }
    if let Some(values) = values {
        sheet.section("The VARMA representation in numbers");
        for (name, first, matrices) in [("F", 1, &values.ar), ("Gamma", 0, &values.gamma), ("G", 1, &values.g)] {
            for (i, matrix) in (first..).zip(matrices) {
                let (text, latex) = numbered(name, i);
                sheet.numbers((&text, &latex), matrix);
            }
        }
        sheet.numbers(("K", "K"), &values.k);
    }
}

impl Derivation {
    fn sheet(&self, style: Style) -> Sheet {
        let (mut sheet, (states, factors)) = (Sheet::new(style), self.b.shape());
        let size = format!("{}, {}", counted(states, "state"), counted(factors, "factor"));
        sheet.section(&format!("{}: {size}", self.title()));
        reading(&mut sheet, AS_READ, &self.reading);
        self.notes.iter().for_each(|note| sheet.sentence(note));
        if !self.volatility.is_empty() {
            sheet.section("Volatility of the forward rate of maturity x");
            sheet.functions(("sigma", r"\sigma"), &self.volatility);
        }
        sheet.section("Realization");
        match &self.cheyette {
    Some(_) => sheet.formula(("C(x) = C0 exp(A x), sigma(x) = C(x) B", r"C(x) = C_0 e^{Ax}, \quad \sigma(x) = C(x) B")),
    None => sheet.formula((
        "dZ = (kinf drift + A Z) dt + B dW, r = C0 Z, C(x) = C0 exp(A x), sigma(x) = C(x) B",
        r"dZ = (k_\infty d + A Z) \, dt + B \, dW, \quad r = C_0 Z, \quad C(x) = C_0 e^{Ax}, \quad \sigma(x) = C(x) B",
    )),
}
        if self.form == Form::Own.to_string() && !self.reading.states.is_empty() {
            sheet.sentence(&format!("Z = ({}), but for constants that kinf takes up.", self.reading.states.join(", ")));
        }
        triplet(&mut sheet, [&self.a, &self.b, &self.c0]);
        if self.cheyette.is_none() {
            sheet.matrix(("drift'", r"d^\top"), &self.drift.transpose());
        }
        sheet.functions(("C", "C"), &self.c);
        change_of_state(&mut sheet, &self.base, &self.m, &self.conditions);
        self.cheyette.iter().for_each(|system| markov_system(&mut sheet, system));
        laplace_transform(&mut sheet, self);
        self.bonds.iter().for_each(|bonds| bond_prices(&mut sheet, bonds, &self.taken));
        lower_bound(&mut sheet, &self.w_squared, &self.taken);
        if self.varma.is_some() || self.varma_values.is_some() {
            varma(&mut sheet, self.varma.as_ref(), self.varma_values.as_ref());
        }
        self.joint.iter().for_each(|joint| super::joint::realization(&mut sheet, joint, states));
        sheet
    }

    /// The volatility and the matrices alone, as formulas for [`Document::to_html`].
    pub fn equations(&self) -> Document {
        equations(self)
    }

    /// The whole derivation as a LaTeX document that needs only `amsmath`.
    pub fn to_latex(&self) -> String {
        self.sheet(Style::Latex).into_latex()
    }
}

impl Report for Derivation {
    fn document(&self) -> Document {
        self.sheet(Style::Text).into_document()
    }
}

pub(super) fn matrix_formula((name, matrix): (&str, &Matrix)) -> String {
    let row = |row: &&[_]| row.iter().map(|entry| Style::Latex.expr(entry)).collect::<Vec<_>>().join(" & ");
    let rows: Vec<String> = matrix.to_rows().iter().map(row).collect();
    format!(r"{name} = \begin{{pmatrix}} {} \end{{pmatrix}}", rows.join(r" \\ "))
}

/// σ(x), `A`, `B` and `C₀` as formulas.
fn equations(derivation: &Derivation) -> Document {
    let (mut document, style) = (Document::default(), Style::Latex);
    if derivation.cheyette.is_some() || derivation.joint.is_some() {
        return derivation.document();
    }
    if !derivation.reading.latex.is_empty() {
        document.paragraph(format_args!("{AS_READ}, with {}:", derivation.reading.by_role().join("; ")));
        document.formulas(&derivation.reading.latex);
    }
    derivation.reading.notes.iter().for_each(|note| document.paragraph(note));
    if !derivation.volatility.is_empty() {
        document.paragraph("Each shock moves the forward rate of maturity x by its volatility:");
        let function = |(i, f)| format!(r"\sigma_{{{i}}}(x) = {}", style.exp_poly(f));
        document.formulas((1..).zip(&derivation.volatility).map(function));
    }
    document.paragraph("Under the risk-neutral measure, the state and the short rate follow");
    document.formulas([r"dZ = (k_\infty d + A Z) \, dt + B \, dW", "r = C_0 Z", r"\sigma(x) = C_0 e^{Ax} B"]);
    let Derivation { a, b, c0, drift, .. } = derivation;
    document.formulas([("A", a), ("B", b), ("C_0", c0), ("d", drift)].map(matrix_formula));
    document
}

impl DiscreteCompanion {
    fn sheet(&self, style: Style) -> Sheet {
        let mut sheet = Sheet::new(style);
        sheet.section("The discrete-time companion form (Radwański, Propositions 1 and 2)");
        sheet.sentence("Y holds the shortest one-period forward rates, per period. The shocks e are standard normal.");
        sheet.formula((
            "Under Q, Y(t+1) = drift + A Y(t) + B e(t+1), and the one-period rate is C0 Y(t).",
            r"Y_{t+1} = d + A Y_t + B \epsilon^Q_{t+1}, \quad f^1_t = C_0 Y_t",
        ));
        triplet(&mut sheet, [&self.a, &self.b, &self.c0]);
        sheet.sentence(
            "With j(m) half the variance of the sum of the first m shocks B e, entry m of the drift is j(m) - j(m-1). \
             The last entry adds the free parameter.",
        );
        sheet.matrix(("drift", "d"), &self.drift);
        change_of_state(&mut sheet, &self.base, &self.m, &self.conditions);
        sheet
    }

    /// The form as a LaTeX document that needs only `amsmath`.
    pub fn to_latex(&self) -> String {
        self.sheet(Style::Latex).into_latex()
    }
}

impl Report for DiscreteCompanion {
    fn document(&self) -> Document {
        self.sheet(Style::Text).into_document()
    }
}
