//! An equation as it is printed, cut into names, differentials and signs.
//!
//! Marks of time are taken off the names, so `x_{1,t}`, `x_1(t)` and `x_1` are one. An accent or a superscript that names
//! a measure becomes a suffix, as in `r_bar` and `kappa_Q`. A first value, `r(0)`, is the constant `r_0`.

use crate::algebra::GREEK;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token {
    Name {
        text: String,
        has_time: bool,
    },
    /// A `d` that stands apart from its name, as in `d\theta` and `\mathrm{d}t`.
    Differential(String),
    /// A number, a sign, a bracket, or a command that the parser of expressions knows.
    Other(String),
}

impl Token {
    pub fn is(&self, sign: &str) -> bool {
        matches!(self, Token::Other(own) if own == sign)
    }
}

/// Signs that are only typography, and what stands for them. A `∂` is a `d` that is known to be a differential.
#[rustfmt::skip]
const SIGNS: [(&str, &str); 27] = [
    (r"\\", ";"), (r"{\rm d}", "∂"), (r"\,", " "), (r"\;", " "), (r"\!", ""), (r"\:", " "), (r"\ ", " "), (r"\{", "("), (r"\}", ")"),
    ("ℚ", "Q"), ("⟨", "<"), ("⟩", ">"), ("~", " "), ("&", " "), ("$", " "), ("·", "*"), ("−", "-"), ("–", "-"), ("ₜ", "_t"),
    (":=", "="), ("==", "="), ("**", "^"), ("√", " sqrt"), ("¹", "^1"), ("²", "^2"), ("³", "^3"), (r"^\perp", "^{perp}"),
];
const FONTS: &str = "mathrm text textrm operatorname mathbf mathit mathbb mathcal mathsf boldsymbol bm";
const SPACES: &str =
    "left right big bigl bigr Big Bigl Bigr bigg biggl biggr Bigg Biggl Biggr displaystyle textstyle nonumber notag rm";
const ACCENTS: [(&str, &str); 6] = [
    ("tilde", "tilde"),
    ("widetilde", "tilde"),
    ("bar", "bar"),
    ("overline", "bar"),
    ("hat", "hat"),
    ("widehat", "hat"),
];
const COMBINING: [(char, &str); 3] = [('\u{303}', "tilde"), ('\u{304}', "bar"), ('\u{302}', "hat")];
const FUNCTIONS: [&str; 7] = ["sqrt", "exp", "log", "ln", "abs", "sin", "cos"];

/// The argument at the start of `text`, in braces or as one character, and the text after it.
fn argument(text: &str) -> (&str, &str) {
    let (text, mut depth) = (text.trim_start(), 0);
    let is_end = |c: char| {
        depth += i32::from(c == '{') - i32::from(c == '}');
        depth <= 0
    };
    match (text.starts_with('{'), text.find(is_end)) {
        (true, Some(end)) => (&text[1..end], &text[end + 1..]),
        _ => text.split_at(text.chars().next().filter(|&c| c != '\\').map_or(0, char::len_utf8)),
    }
}

/// `text` without the commands of LaTeX that only set type. Fonts may be nested `depth` deep.
fn without_typography(mut text: &str, depth: usize) -> String {
    let mut plain = String::new();
    while let Some((before, rest)) = text.split_once('\\') {
        let (command, after) = rest.split_at(rest.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(rest.len()));
        let is_among = |all: &str| all.split(' ').any(|own| own == command);
        plain += before;
        text = after;
        plain += &match command {
            "quad" | "qquad" => ";".into(),
            "cdot" | "times" | "ast" | "star" => "*".into(),
            "langle" => "<".into(),
            "rangle" => ">".into(),
            "dd" => "∂".into(),
            "begin" | "end" | "label" | "tag" => {
                text = argument(after).1;
                " ".into()
            }
            _ if is_among(SPACES) => " ".into(),
            _ if is_among(FONTS) && depth > 0 => {
                let (inside, rest) = argument(after);
                let (inside, is_joined) =
                    (without_typography(inside, depth - 1), !rest.starts_with(char::is_alphabetic));
                text = rest;
                match plain.chars().last() {
                    Some('^' | '_') => format!("{{{inside}}}"),
                    _ if inside.trim() == "d" => "∂".into(),
                    last => {
                        let is_apart = last.is_some_and(char::is_alphanumeric) && !plain.ends_with('d');
                        format!("{}{inside}{}", if is_apart { " " } else { "" }, if is_joined { "" } else { " " })
                    }
                }
            }
            _ => format!("\\{command}"),
        };
    }
    plain + text
}

/// An equation without the number that its paper gives it, such as `(2.1)`.
fn unnumbered(text: &str) -> &str {
    let Some((before, number)) = text.strip_suffix(')').and_then(|own| own.rsplit_once('(')) else { return text };
    let digits =
        number.trim_start_matches(|c: char| c.is_ascii_uppercase() || c == '.').trim_end_matches(['a', 'b', 'c']);
    let is_number =
        digits.starts_with(|c| ('1'..='9').contains(&c)) && digits.chars().all(|c| c.is_ascii_digit() || c == '.');
    let last = before.trim_end().to_lowercase();
    let is_operand = last.ends_with(['*', '/', '^', '+', '-', '=']) || FUNCTIONS.iter().any(|own| last.ends_with(own));
    if is_number && !is_operand && (before.is_empty() || before.ends_with(' ')) { before } else { text }
}

/// The equations in a text. Lines, semicolons and `\\` part them, and so does a comma outside all brackets.
pub(super) fn equations(text: &str) -> Vec<String> {
    let text =
        without_typography(&SIGNS.iter().fold(text.replace('\n', ";"), |text, (old, new)| text.replace(old, new)), 8);
    let (mut all, mut depth) = (Vec::<String>::new(), 0);
    let is_end = |c: char| {
        depth += i32::from("([{<".contains(c)) - i32::from(")]}>".contains(c));
        c == ';' || (c == ',' && depth == 0)
    };
    let parts = text.split(is_end).map(|own| unnumbered(own.trim()).trim().trim_end_matches('.').trim());
    for part in parts.filter(|own| !own.is_empty()) {
        // A line that starts with a sign goes on with the one before it.
        match all.last_mut().filter(|_| part.starts_with(['+', '-']) && !part.contains('=')) {
            Some(last) => *last += part,
            None => all.push(part.into()),
        }
    }
    all
}

/// Whether a name such as `W1`, `Z_r` or `Wx` is that of a Brownian motion.
pub(super) fn is_brownian(name: &str) -> bool {
    let stem = name.split(|c: char| c == '_' || c.is_ascii_digit()).next().unwrap_or_default();
    (stem.starts_with(['W', 'Z', 'B']) && stem.len() <= 6)
        || (stem.starts_with(['w', 'z']) && stem.len() <= 2)
        || stem == "omega"
}

struct Lexer {
    chars: Vec<char>,
    at: usize,
}

impl Lexer {
    fn peek(&self) -> Option<char> {
        self.chars.get(self.at).copied()
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.chars[self.at..].iter().copied().take(text.chars().count()).eq(text.chars());
        self.at += if found { text.chars().count() } else { 0 };
        found
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> String {
        let taken: String = self.chars[self.at..].iter().take_while(|&&c| wanted(c)).collect();
        self.at += taken.chars().count();
        taken
    }

    /// Latin letters and digits, up to any `dt` or `dW` that is joined to them.
    fn word(&mut self) -> String {
        let (start, rest) = (self.at, &self.chars[self.at..]);
        let is_end = |i: usize| match &rest[i..] {
            ['d', 't' | 'W' | 'Z' | 'B', after @ ..] if i > 0 => {
                after.first().is_none_or(|&c| !c.is_ascii_alphabetic() || c == 'd')
            }
            [c, ..] => !c.is_ascii_alphanumeric(),
            [] => true,
        };
        self.at += (0..=rest.len()).find(|&i| is_end(i)).unwrap_or(0);
        self.chars[start..self.at].iter().collect()
    }

    /// What stands in braces, as one word for each part between commas.
    fn braced(&mut self) -> Vec<String> {
        let inside = self.take_while(|c| c != '}');
        self.eat("}");
        let spelled = |c: char| GREEK.iter().find(|own| own.0 == c).map_or(c.to_string(), |own| own.1.into());
        inside.split(',').map(|part| part.chars().filter(|c| c.is_alphanumeric()).map(spelled).collect()).collect()
    }

    /// A Greek letter, or a Latin word. Also whether it is the first.
    fn stem(&mut self) -> (String, bool) {
        let greek = GREEK.iter().find(|own| Some(own.0) == self.peek()).map(|own| own.1.to_string());
        self.at += usize::from(greek.is_some());
        match greek.or_else(|| self.eat("\\").then(|| self.take_while(|c| c.is_ascii_alphabetic()))) {
            Some(letter) => (letter + &self.take_while(|c| c.is_ascii_digit()), true),
            None => (self.word(), false),
        }
    }

    /// A superscript that belongs to the name. A bare number does so only if `is_index`.
    fn superscript(&mut self, is_index: bool) -> Option<String> {
        let (start, is_braced) = (self.at, self.eat("^{"));
        let inside = match is_braced {
            true => self.take_while(|c| c != '}'),
            false if self.eat("^") => self.peek().inspect(|_| self.at += 1).into_iter().collect(),
            false => return None,
        };
        self.at += usize::from(is_braced && self.peek().is_some());
        let bare: String = inside.chars().filter(|c| c.is_ascii_alphanumeric()).collect();
        match inside.trim() {
            "*" => Some("star".into()),
            own if !bare.is_empty() && (is_index || own == "Q" || own == "P" || own == format!("({bare})")) => {
                Some(bare)
            }
            _ => {
                self.at = start;
                None
            }
        }
    }

    /// `indexed` are the stems whose superscripts are all indices.
    fn name(&mut self, is_differential: bool, indexed: &mut Vec<String>) -> Token {
        let accent = ACCENTS.iter().find(|own| self.eat(&format!("\\{}", own.0))).map(|own| own.1);
        let is_braced = accent.is_some() && self.take_while(|c| c == ' ' || c == '{').contains('{');
        let (mut text, is_greek) = self.stem();
        let closes = is_braced && !self.eat("}");
        let accent = accent.or_else(|| COMBINING.iter().find(|own| self.eat(&own.0.to_string())).map(|own| own.1));
        let (stem, mut has_time) = (text.clone(), false);
        let of_change = if is_differential {
            Some(&*stem)
        } else {
            stem.strip_prefix('d').filter(|own| !own.is_empty() && !is_greek)
        };
        let is_index = of_change.is_some_and(|own| own.len() == 1 || is_differential) || indexed.contains(&stem);
        // The parser of expressions reads these, or says why it does not.
        if FUNCTIONS.contains(&&*text.to_lowercase()) {
            return Token::Other(text);
        } else if is_greek && !GREEK.iter().any(|own| own.1 == text.trim_end_matches(|c: char| c.is_ascii_digit())) {
            return Token::Other(format!("\\{text}"));
        } else if text == "pi" && self.eat("()") {
            return Token::Other("pi()".into());
        }
        loop {
            let parts = if self.eat("_{") {
                self.braced()
            } else if self.eat("_") {
                let is_number = is_greek && self.peek().is_some_and(|c| c.is_ascii_digit());
                vec![if is_number { self.take_while(|c| c.is_ascii_digit()) } else { self.stem().0 }]
            } else if is_index && of_change.is_some() && self.eat("'") {
                vec!["prime".into()]
            } else if let Some(index) = self.superscript(is_index) {
                indexed.extend(of_change.filter(|_| index.starts_with(|c: char| c.is_ascii_digit())).map(String::from));
                vec![index]
            } else if self.peek().is_some_and(|c| ('₀'..='₉').contains(&c)) {
                let digit = |c: char| char::from(b'0' + (c as u32 - '₀' as u32) as u8);
                text.extend(self.take_while(|c| ('₀'..='₉').contains(&c)).chars().map(digit));
                continue;
            } else {
                break;
            };
            for part in parts {
                let index = part.strip_suffix('t').filter(|own| own.chars().all(|c| c.is_ascii_digit()));
                has_time |= index.is_some();
                text.extend(Some(index.unwrap_or(&part)).filter(|own| !own.is_empty()).map(|own| format!("_{own}")));
            }
        }
        self.at += usize::from(closes && self.peek() == Some('}'));
        has_time |= self.eat("(t)") || self.eat(" (t)");
        text.extend(accent.map(|own| format!("_{own}")));
        text += if self.eat("(0)") { "_0" } else { "" };
        if is_differential { Token::Differential(text) } else { Token::Name { text, has_time } }
    }

    /// Whether a differential starts here whose `d` is not part of a word. It steps over the `d`.
    fn opens_differential(&mut self, is_first: bool) -> bool {
        let (start, is_known) = (self.at, self.eat("∂"));
        if is_known || self.eat("d") {
            let is_apart = !self.take_while(|c| c == ' ').is_empty();
            let (here, next) = (self.at, self.peek());
            let is_greek = next.is_some_and(|c| c == '\\' || GREEK.iter().any(|own| own.0 == c));
            let word = self.word();
            self.at = here;
            let is_plain = word == "t" || (is_first && !word.is_empty()) || word.starts_with('W');
            if (is_known && (is_greek || !word.is_empty()))
                || (is_greek && (!is_apart || is_first))
                || (is_apart && is_plain)
            {
                return true;
            }
        }
        self.at = start + usize::from(is_known);
        false
    }
}

/// The tokens of one side of an equation. `indexed` gathers the stems whose superscripts are indices, as in `dX^1`.
pub(super) fn tokens(text: &str, is_left: bool, indexed: &mut Vec<String>) -> Vec<Token> {
    let (mut lexer, mut all) = (Lexer { chars: text.chars().collect(), at: 0 }, Vec::new());
    loop {
        lexer.take_while(char::is_whitespace);
        let is_differential = lexer.opens_differential(is_left && all.is_empty());
        let Some(c) = lexer.peek() else { return all };
        all.push(if c.is_ascii_alphabetic() || c == '\\' || GREEK.iter().any(|own| own.0 == c) {
            lexer.name(is_differential, indexed)
        } else if c.is_ascii_digit() || c == '.' {
            let mut number = lexer.take_while(|c| c.is_ascii_digit() || c == '.');
            if let ['e' | 'E', '0'..='9', ..] | ['e' | 'E', '+' | '-', '0'..='9', ..] = lexer.chars[lexer.at..] {
                number.extend(&lexer.chars[lexer.at..lexer.at + 2]);
                lexer.at += 2;
                number += &lexer.take_while(|c| c.is_ascii_digit());
            }
            Token::Other(number)
        } else {
            lexer.at += 1;
            Token::Other(c.to_string().replace('[', "(").replace(']', ")"))
        });
    }
}
