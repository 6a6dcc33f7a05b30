//! Any text as LaTeX that pdflatex sets without a package.

use unicode_normalization::UnicodeNormalization;

use crate::algebra::GREEK;

/// Combining marks, with the command of each.
#[rustfmt::skip]
const ACCENTS: [(char, char); 13] = [
    ('\u{300}', '`'), ('\u{301}', '\''), ('\u{302}', '^'), ('\u{303}', '~'), ('\u{304}', '='), ('\u{306}', 'u'),
    ('\u{307}', '.'), ('\u{308}', '"'), ('\u{30a}', 'r'), ('\u{30b}', 'H'), ('\u{30c}', 'v'), ('\u{323}', 'd'),
    ('\u{327}', 'c'),
];

#[rustfmt::skip]
const SIGNS: [(char, &str); 32] = [
    ('\\', r"\textbackslash{}"), ('ß', r"\ss{}"), ('æ', r"\ae{}"), ('Æ', r"\AE{}"), ('œ', r"\oe{}"), ('Œ', r"\OE{}"),
    ('ø', r"\o{}"), ('Ø', r"\O{}"), ('ł', r"\l{}"), ('Ł', r"\L{}"), ('ı', r"\i{}"), ('–', "--"), ('—', "---"),
    ('‘', "`"), ('’', "'"), ('“', "``"), ('”', "''"), ('£', r"$\mathsterling$"), ('€', "EUR"), ('−', "$-$"),
    ('×', r"$\times$"), ('·', r"$\cdot$"), ('±', r"$\pm$"), ('≤', r"$\leq$"), ('≥', r"$\geq$"), ('∞', r"$\infty$"),
    ('°', r"$^\circ$"), ('ι', r"$\iota$"), ('ο', "$o$"), ('ς', r"$\varsigma$"), ('υ', r"$\upsilon$"), ('⁄', "/"),
];

/// A character that has no accent, if the standard fonts have it.
fn plain(c: char) -> Option<String> {
    let sign = SIGNS.iter().find(|sign| sign.0 == c).map(|sign| sign.1.to_string());
    let greek = || GREEK.iter().find(|letter| letter.0 == c).map(|letter| format!("$\\{}$", letter.1));
    sign.or_else(greek).or_else(|| match c {
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => Some(format!("\\{c}")),
        '^' | '~' => Some(format!("\\{c}{{}}")),
        '<' | '>' | '|' => Some(format!("${c}$")),
        _ => c.is_ascii().then(|| c.to_string()),
    })
}

/// A character from its parts: a letter with accents, or a ligature or a subscript written out.
fn composed(c: char) -> Option<String> {
    c.nfkd().try_fold(String::new(), |before, part| match ACCENTS.iter().find(|accent| accent.0 == part) {
        Some((_, command)) => (!before.is_empty()).then(|| format!("\\{command}{{{before}}}")),
        None => Some(before + &plain(part)?),
    })
}

/// A character that the standard fonts lack is shown by its Unicode number, so that two names stay distinct.
pub(super) fn escape(text: &str) -> String {
    let number = |c: char| format!("{{[U+{:04X}]}}", u32::from(c));
    text.nfc().map(|c| plain(c).or_else(|| composed(c)).unwrap_or_else(|| number(c))).collect()
}
