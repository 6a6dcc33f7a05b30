//! From printed equations to their matrices, with the reason where they are not Gaussian and affine.

use std::collections::BTreeSet;

use super::Equations;
use super::tokens::{Token, equations, is_brownian, tokens};
use crate::algebra::{Bindings, Expr, Matrix, Symbol, Unread, is_letter};
use crate::error::{Error, Result, refuse};
use crate::realization::curves::{INFLATION, PRICE_LEVEL, REAL};
use crate::realization::volatility::check_size;

/// What an equation gives.
enum Subject {
    State(String),
    /// The correlation of two shocks.
    Pair([String; 2]),
    /// A shock that is a combination of others.
    Shock(String),
    /// The short rate, or a name that stands for an expression.
    Name(String),
}

struct Line {
    text: String,
    subject: Subject,
    right: Vec<Token>,
}

impl Line {
    /// Whether its products are written with a sign.
    fn has_signs(&self) -> bool {
        self.right.iter().any(|own| own.is("*"))
    }

    fn error(&self, problem: impl std::fmt::Display) -> Error {
        located(&self.text, problem)
    }
}

fn located(equation: &str, problem: impl std::fmt::Display) -> Error {
    Error::input(format!("the equation \"{}\"", crate::files::printable(&equation.replace('∂', "d"))), problem)
}

/// `W_1` and `W1` are one shock, and so are `x_1` and `x1` one state.
fn are_same(a: &str, b: &str) -> bool {
    a.replace('_', "") == b.replace('_', "")
}

/// The name whose differential a token may be.
fn changed(token: &Token) -> Option<&str> {
    match token {
        Token::Differential(name) => Some(name),
        Token::Name { text, .. } => text
            .strip_prefix('d')
            .map(|own| own.trim_start_matches('_'))
            .filter(|own| own.starts_with(char::is_alphabetic)),
        Token::Other(_) => None,
    }
}

fn subject(left: &[Token]) -> Option<Subject> {
    let shock = |token: &Token| match token {
        Token::Name { text, .. } if is_brownian(text) => Some(text.clone()),
        _ => changed(token).filter(|own| is_brownian(own)).map(String::from),
    };
    let is_around = |token: &Token| match token {
        Token::Name { text, .. } => ["corr", "cov", "e", "e_q", "d", "t"].contains(&&*text.to_lowercase()),
        _ => ["*", "(", ")", "<", ">", ",", "_", "{", "}", "∂"].iter().any(|sign| token.is(sign)),
    };
    match left {
        [Token::Differential(name)] => Some(Subject::State(name.clone())),
        [only @ Token::Name { text, .. }] => {
            Some(changed(only).map_or(Subject::Name(text.clone()), |own| Subject::State(own.into())))
        }
        _ if left.iter().all(|own| shock(own).is_some() || is_around(own)) => {
            Vec::from_iter(left.iter().filter_map(shock)).try_into().ok().map(Subject::Pair)
        }
        _ => None,
    }
}

/// What an equation gives, and its right side.
fn sides<'a>(text: &'a str, indexed: &mut Vec<String>) -> Result<(Subject, &'a str)> {
    let has = |signs: &[&str]| signs.iter().any(|sign| text.replace(' ', "").contains(sign));
    let problem = match text.split_once('=').filter(|sides| !sides.1.contains('=')) {
        _ if has(&["_{t-", "_{t+"]) => {
            "it is in discrete time. Write it with dt and dW, or use a discrete-time family such as `--model jsz`."
        }
        Some((left, right)) if right.trim_start().to_lowercase().starts_with("corr(") => {
            match subject(&tokens(right, true, indexed)) {
                Some(pair) => return Ok((pair, left)),
                None => "a correlation is of two shocks. Write it as in dW1*dW2 = rho*dt.",
            }
        }
        Some((left, right)) => match subject(&tokens(left, true, indexed)) {
            Some(subject) => return Ok((subject, right)),
            None => {
                "its left side must be the change of one state, as in dx; two shocks, as in dW1*dW2; or r. A change \
                 relative to the level, as in dr/r, is not Gaussian."
            }
        },
        None => "it needs one equals sign, as in dr = kappa*(theta - r)*dt + sigma*dW.",
    };
    Err(located(text, problem))
}

const OF_VECTORS: &str = "vectors, matrices and sums over an index are not read. Write one equation for each state, or \
    give the matrices in the [state_space] of a model file.";

fn lines(texts: &[String]) -> Result<Vec<Line>> {
    let has_vectors = |text: &&String| ["matrix}", "Matrix(", r"\sum", r"\top"].iter().any(|own| text.contains(own));
    if let Some(text) = texts.iter().find(has_vectors) {
        return Err(located(text, OF_VECTORS));
    }
    let (all, mut indexed) = (Vec::from_iter(texts.iter().flat_map(|own| equations(own))), Vec::new());
    let parts = all.iter().map(|text| sides(text, &mut indexed)).collect::<Result<Vec<_>>>()?;
    let rights = Vec::from_iter(parts.iter().map(|own| tokens(own.1, false, &mut indexed)));
    let line = |((text, (subject, _)), right): ((&String, (Subject, _)), &Vec<Token>)| {
        let changes = || right.iter().filter_map(changed);
        let is_used = |name: &str| rights.iter().flatten().filter_map(changed).any(|own| are_same(own, name));
        let subject = match subject {
            Subject::State(_) if changes().any(|own| own == "t") => subject,
            Subject::State(name) if is_brownian(&name) && is_used(&name) => Subject::Shock(name),
            // A word with a d that has no differential, such as `delta`, is a name that stands for an expression.
            Subject::State(name)
                if !changes().any(is_brownian) && name.len() > 2 && text.starts_with(&format!("d{name}")) =>
            {
                Subject::Name(format!("d{name}"))
            }
            subject => subject,
        };
        Line { text: text.clone(), subject, right: right.clone() }
    };
    Ok(all.iter().zip(parts).zip(&rights).map(line).collect())
}

#[derive(Default)]
struct Reader {
    states: Vec<String>,
    shocks: Vec<String>,
    of_time: Vec<Symbol>,
    defined: Bindings,
    /// The names that some right side has.
    used: Vec<Symbol>,
    doubts: Vec<String>,
}

impl Reader {
    fn state(&self, name: &str) -> Option<&String> {
        self.states.iter().find(|own| are_same(own, name))
    }

    /// The state of which this name is the first value.
    fn first_of(&self, name: &str) -> Option<&String> {
        self.state(name.strip_suffix("_0")?).filter(|_| self.state(name).is_none())
    }

    /// `ax` as `a` and `x`, where `x` is a state.
    fn split<'a>(&self, word: &'a str) -> Option<(&'a str, &String)> {
        // The end of an index such as that of `r_bar` is no state.
        let is_factor = |own: &str| {
            is_letter(own) && own.split('_').skip(1).all(|index| index.len() == 1 || index.parse::<u8>().is_ok())
        };
        let places = (1..word.len())
            .filter(|&at| word.is_char_boundary(at) && !word[at..].starts_with('_') && is_factor(&word[..at]));
        places
            .filter_map(|at| Some((&word[..at], self.state(&word[at..])?)))
            .next()
            .filter(|_| self.state(word).is_none())
    }

    /// One token in the notation of expressions. A word that ends with a state is a product if it `is_product`.
    fn spelled(&mut self, line: &Line, token: &Token, is_product: &dyn Fn(&str) -> bool) -> Result<String> {
        match (token, changed(token)) {
            (Token::Other(text), _) if text == "'" => Err(line.error(OF_VECTORS)),
            (Token::Other(text), _) => Ok(text.clone()),
            (_, Some("t")) => Ok("dt".into()),
            (_, Some(name)) if self.state(name).is_some() => {
                Err(line.error(format!("d{name} is the change of a state. Write out its drift and its shocks here.")))
            }
            (_, Some(name)) if is_brownian(name) => {
                let known = self.shocks.iter().find(|own| are_same(own, name)).cloned();
                self.shocks.extend(known.is_none().then(|| name.into()));
                Ok(format!("d{}", known.as_deref().unwrap_or(name)))
            }
            (Token::Differential(name), _) => Err(line.error(format!("d{name} is no Brownian motion. Write shocks as dW1, dW2 and so on."))),
            (Token::Name { text, has_time }, _) => Ok(match (self.state(text), self.split(text)) {
                (Some(state), _) => state.clone(),
                (_, Some((factor, state))) if *has_time || is_product(text) => format!("{factor} {state}"),
                _ if text == "t" => return Err(line.error("only a constant of the drift may depend on time. Write it as theta(t).")),
                _ if text == "x" => return Err(line.error("x has no equation, and as a parameter it would be taken for the maturity. Add dx = ..., or rename it.")),
                _ => {
                    self.of_time.extend(has_time.then(|| Symbol::new(text)));
                    text.clone()
                }
            }),
        }
    }

    fn right_side(&mut self, line: &Line, is_product: &dyn Fn(&str) -> bool) -> Result<Expr> {
        let is_state = |token: &Token| matches!(token, Token::Name { text, .. } if self.state(text).is_some());
        for (i, token) in line.right.iter().enumerate() {
            match (token, &line.right[i + 1..]) {
                (Token::Name { text, .. }, [open, ..]) if text.eq_ignore_ascii_case("max") && open.is("(") => {
                    return Err(line.error("it has a maximum, so it is not affine. For a shadow rate, write the equations without it and give --lower-bound."));
                }
                (Token::Name { text, .. }, [open, state, close, ..])
                    if open.is("(") && is_state(state) && (close.is(")") || close.is(",")) =>
                {
                    return Err(not_affine(line, &format!("the function {text} of a state")));
                }
                (Token::Name { text, .. }, [raised, rest @ ..])
                    if raised.is("^") && rest.iter().find(|own| !own.is("{")).is_some_and(|own| own.is("1")) =>
                {
                    return Err(line.error(format!("{text}^1 looks like an index, and {text}^2 would be a square. Write indices below, as in {text}_1.")));
                }
                _ => {}
            }
        }
        let mut text = String::new();
        for token in &line.right {
            let own = self.spelled(line, token, is_product)?;
            // In `a/b dt` the differential is above the line.
            let is_factor =
                changed(token).is_some() && text.ends_with(|c: char| c.is_alphanumeric() || ")}".contains(c));
            text += &format!("{}{own}", if is_factor { "*" } else { " " });
        }
        let value = Expr::of_equation(text.trim(), &self.states).map_err(|error| match error {
            Unread::Other(error) => line.error(error.text()),
            Unread::Nonlinear { part, term } if self.shocks.iter().any(|own| term.contains(&format!("d{own}"))) => {
                not_gaussian(line, &part)
            }
            Unread::Nonlinear { part, .. } => not_affine(line, &part),
        })?;
        self.used.extend(value.symbols());
        value
            .substitute(&self.defined)
            .ok_or_else(|| line.error("it divides by zero. Check the definitions of its names."))
    }

    /// The right side of a line. In print, `-ax dt` has a product. That reading is taken where the word would be a constant,
    /// and the state would otherwise be missing. Where a doubt remains, a warning says what was taken.
    fn value(&mut self, line: &Line) -> Result<Expr> {
        let whole = self.right_side(line, &|_| false)?;
        let level =
            if let Subject::State(_) = line.subject { whole.derivative(Symbol::new("dt")) } else { whole.clone() };
        let states = Vec::from_iter(self.states.iter().map(|own| Symbol::new(own)));
        let is_constant =
            |word: Symbol| level.contains(word) && states.iter().all(|&own| !level.derivative(own).contains(word));
        let (mut products, mut doubts) = (Vec::new(), Vec::new());
        for (word, (factor, state)) in
            whole.symbols().into_iter().filter_map(|own| Some((own, self.split(own.name())?)))
        {
            if is_constant(word) && !level.contains(Symbol::new(state)) {
                products.push(word.name());
                doubts.extend(line.has_signs().then(|| {
                    format!(
                        "{word} is read as {factor} times the state {state}. If it is one name, write {factor}_{state}."
                    )
                }));
            } else if is_constant(word) || !line.has_signs() {
                doubts.push(format!("{word} is read as one name. If it is {factor} times the state {state}, write {factor}*{state}; if not, {factor}_{state}."));
            }
        }
        self.doubts.extend(doubts);
        if products.is_empty() { Ok(whole) } else { self.right_side(line, &|word| products.contains(&word)) }
    }

    /// The names that are probably no parameters, and the definitions that nothing uses.
    fn doubt_names(&mut self, lines: &[Line]) {
        let (has_signs, used) = (lines.iter().any(Line::has_signs), BTreeSet::from_iter(self.used.iter().copied()));
        let is_time =
            |name: &str| name == "T" || (name != "dt" && !has_signs && name.strip_suffix('t').is_some_and(is_letter));
        let is_miscased = |name: &str| {
            self.states.iter().any(|own| own.eq_ignore_ascii_case(name) && !used.contains(&Symbol::new(own)))
        };
        for name in used.iter().map(|own| own.name()).filter(|own| self.state(own).is_none()).collect::<Vec<_>>() {
            if is_time(name) || self.shocks.iter().any(|own| are_same(own, name)) || is_miscased(name) {
                self.doubts.push(format!("{name} is taken as a constant parameter. If it changes with time, the model is not one that hjmkit takes; if not, rename it."));
            }
        }
        let idle = self.defined.iter().filter(|own| own.0.name() != "r" && !used.contains(own.0));
        let doubt = |(name, value): (&Symbol, &Expr)| match self.first_of(name.name()) {
            Some(_) if value.is_zero() => None,
            Some(state) => {
                Some(format!("the first value of {state} is no part of a model. Give it to `hjmkit price` as --state."))
            }
            None => Some(format!(
                "{name} is defined, but no equation uses it. Check its spelling; the short rate is called r."
            )),
        };
        self.doubts.extend(Vec::from_iter(idle.filter_map(doubt)));
    }

    /// The constant of an affine function of the states, and then its loadings, as one row.
    fn affine(&self, line: &Line, function: &Expr) -> Result<Matrix> {
        let states = Vec::from_iter(self.states.iter().map(|own| Symbol::new(own)));
        let constant =
            function.substitute(&states.iter().map(|&own| (own, Expr::ZERO)).collect()).unwrap_or(Expr::ZERO);
        let row = Matrix::from_fn(1, states.len() + 1, |_, j| {
            if j == 0 { constant.clone() } else { function.derivative(states[j - 1]) }
        });
        match row.symbols().iter().any(|own| states.contains(own)) {
            true => Err(not_affine(line, "a product of states")),
            false => Ok(row),
        }
    }

    /// The drift of a change as [`Reader::affine`] gives it, and its loadings on the shocks.
    fn parts(&self, line: &Line, change: &Expr) -> Result<[Matrix; 2]> {
        let differentials = Vec::from_iter(
            ["t"].into_iter().chain(self.shocks.iter().map(|own| &**own)).map(|own| Symbol::new(&format!("d{own}"))),
        );
        let parts = Vec::from_iter(differentials.iter().map(|&own| change.derivative(own)));
        if parts.iter().any(|part| differentials.iter().any(|&own| part.contains(own))) {
            return Err(line.error("a term has two differentials. Give each term one: dt, or a shock such as dW."));
        }
        let rest = change - &Expr::sum(parts.iter().zip(&differentials).map(|(part, &own)| part * &Expr::symbol(own)));
        if !rest.is_zero() {
            return Err(line.error(format!(
                "the term {rest} has neither dt nor a shock. Add one, and call shocks dW, dZ or dB with any index. A jump is not Gaussian."
            )));
        }
        let names = Expr::symbols_of(&parts[1..]);
        if let Some(state) = names.iter().find(|own| self.state(own.name()).is_some()) {
            return Err(not_gaussian(line, state.name()));
        }
        Ok([self.affine(line, &parts[0])?, Matrix::from_fn(1, parts.len() - 1, |_, j| parts[j + 1].clone())])
    }

    fn correlations(&mut self, lines: &[Line]) -> Result<Matrix> {
        let (m, mut given) = (self.shocks.len(), Vec::new());
        let mut all = Matrix::identity(m);
        for line in lines {
            let Subject::Pair(pair) = &line.subject else { continue };
            let place = |name: &String| {
                let missing = || {
                    line.error(format!(
                        "d{name} moves no state, or is defined by other shocks. Check its name, or drop this equation."
                    ))
                };
                let is_free = |own: &String| !self.defined.contains_key(&Symbol::new(&format!("d{own}")));
                self.shocks[..m].iter().position(|own| are_same(own, name) && is_free(own)).ok_or_else(missing)
            };
            let (i, j, value, dt) =
                (place(&pair[0])?, place(&pair[1])?, self.right_side(line, &|_| false)?, Symbol::new("dt"));
            let value = if value.contains(dt) { value.over(&Expr::symbol(dt)).unwrap_or(value) } else { value };
            let varies = |own: &Symbol| {
                *own == dt
                    || self.state(own.name()).is_some()
                    || changed_shock(&self.shocks, own.name())
                    || self.shocks.len() > m
            };
            if value.symbols().iter().any(varies)
                || value.approximation().is_some_and(|own| own.abs() > 1.0)
                || (i == j && value != Expr::ONE)
            {
                return Err(line.error("a correlation of two different shocks is a constant from -1 to 1. Write it as in dW1*dW2 = rho*dt."));
            }
            if given.contains(&(i.min(j), i.max(j))) {
                return Err(line.error("this correlation is given twice. Keep one equation."));
            }
            given.push((i.min(j), i.max(j)));
            (all[(i, j)], all[(j, i)]) = (value.clone(), value);
        }
        Ok(all)
    }
}

fn not_gaussian(line: &Line, part: &str) -> Error {
    line.error(format!(
        "its diffusion has {part}, so the model is not Gaussian. Make the diffusion constant. For a volatility of forward rates that depends on the short rate, give `hjmkit derive` a --volatility with r(t)."
    ))
}

fn not_affine(line: &Line, part: &str) -> Error {
    line.error(format!("it has {part}, so it is not affine in the states. A drift and the short rate must each be a constant plus multiples of the states."))
}

impl Equations {
    /// Call it within a budget.
    pub fn read(texts: &[String]) -> Result<Equations> {
        let (lines, mut reader) = (lines(texts)?, Reader::default());
        for line in &lines {
            let Subject::State(name) = &line.subject else { continue };
            if reader.state(name).is_some() || name == "t" {
                return Err(
                    line.error(format!("{name} has two equations, or is the time. Keep one, or rename the state."))
                );
            }
            reader.states.push(name.clone());
        }
        if reader.states.is_empty() {
            refuse!(
                "no equation gives the change of a state. Add one, such as `--sde \"dr = kappa*(theta - r)*dt + sigma*dW\"`."
            );
        }
        check_size(reader.states.len(), 0)?;
        let mut rate = reader.state("r").map(|own| (&lines[0], Expr::named(own)));
        for line in &lines {
            let name = &match &line.subject {
                Subject::Name(name) => name.clone(),
                Subject::Shock(name) => reader.spelled(line, &Token::Differential(name.clone()), &|_| false)?,
                _ => continue,
            };
            let (symbol, value) = (Symbol::new(name), reader.value(line)?);
            // A paper states its first values beside its equations, as in `x(0) = 0` and `r(0) = r_0`.
            if reader.first_of(name).is_some() && value == Expr::symbol(symbol) {
                continue;
            }
            if reader.state(name).is_some() || reader.defined.contains_key(&symbol) || value.contains(symbol) {
                return Err(
                    line.error(format!("{name} is given twice, or in terms of itself. Keep one equation for it."))
                );
            }
            let step = Bindings::from([(symbol, value.clone())]);
            reader.defined.values_mut().for_each(|own| *own = own.substitute(&step).unwrap_or_else(|| own.clone()));
            reader.defined.extend(step);
            rate = rate.or((name == "r").then_some((line, value)));
        }
        let Some((of_rate, rate)) = rate else {
            refuse!(
                "no equation gives the short rate. Call one state r, or add an equation such as `--sde \"r = {}\"`.",
                reader.states.join(" + ")
            );
        };
        let rate = reader.affine(of_rate, &rate.substitute(&reader.defined).unwrap_or(rate))?;
        let of_states = lines.iter().filter(|line| matches!(line.subject, Subject::State(_)));
        let changes = of_states.map(|line| Ok((line, reader.value(line)?))).collect::<Result<Vec<_>>>()?;
        check_size(0, reader.shocks.len())?;
        let parts = changes.iter().map(|(line, change)| reader.parts(line, change)).collect::<Result<Vec<_>>>()?;
        let [drifts, loadings] = [0, 1].map(|k| Matrix::stack(&Vec::from_iter(parts.iter().map(|own| own[k].clone()))));
        let (correlations, n) = (reader.correlations(&lines)?, reader.states.len());
        let mut curves = Vec::new();
        for line in &lines {
            // A definition that other equations use is only a name for its right side.
            let Subject::Name(name) = &line.subject else { continue };
            if [INFLATION, REAL, PRICE_LEVEL].contains(&&**name)
                && !reader.used.contains(&Symbol::new(name))
                && let Some(value) = reader.defined.remove(&Symbol::new(name))
            {
                curves.push((name.clone(), reader.affine(line, &value)?));
            }
        }
        reader.doubt_names(&lines);
        let Reader { states, shocks, of_time, mut doubts, .. } = reader;
        if shocks.iter().any(|own| own.split('_').any(|part| part == "P")) {
            doubts.push("the shocks are marked as historical, but equations are taken as risk-neutral. Add the prices of risk to their drifts; a fit estimates the historical dynamics itself.".into());
        }
        let equations = Equations {
            a: drifts.block(0..n, 1..n + 1),
            c0: rate.block(0..1, 1..n + 1),
            drift: drifts.block(0..n, 0..1),
            offset: rate[(0, 0)].clone(),
            states,
            shocks,
            loadings,
            correlations,
            curves,
            of_time,
            doubts,
        };
        if let Some(name) = equations.parameters().iter().find(|own| equations.of_time.contains(own)) {
            refuse!(
                "{name} depends on time and has no equation. Only a constant of a drift or of the short rate may do that. Add d{name} = ..., or make it a constant; `hjmkit calibrate --coterminal` adds a scale in calendar time."
            );
        }
        if let Some(name) = Expr::symbols_of(rate.entries())
            .iter()
            .find(|own| own.name() == "dt" || changed_shock(&equations.shocks, own.name()))
        {
            return Err(
                of_rate.error(format!("the short rate is a level, and has no {name}. Write dr = ... for its change."))
            );
        }
        Ok(equations)
    }
}

fn changed_shock(shocks: &[String], name: &str) -> bool {
    name.strip_prefix('d').is_some_and(|own| shocks.iter().any(|shock| shock == own))
}
