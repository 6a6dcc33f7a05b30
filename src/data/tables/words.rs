//! The words and numbers of a header, in the languages of the large bond markets.

/// Each unit of time, with how many of it make a year.
const UNITS: [(&str, f64); 5] = [
    (
        "y yr yrs year years j jahr jahre jahren jährig jährige jähriger jährigen jähriges an ans année années año años ano anos anno anni \
         jaar jaren år rok lata lat yıl год года лет roky let vuosi vuotta év éves ani tahun năm yıllık έτος έτη",
        1.0,
    ),
    ("q quarter quarters", 4.0),
    (
        "m mo mos mth mths month months monat monate monaten monats mois mes meses mês mese mesi maand maanden \
         mån månad månader mnd mdr måned måneder miesiąc miesiące miesięcy ay мес месяц месяца месяцев \
         měsíc měsíce měsíců kk kuukautta hónap hónapos luna luni bulan tháng aylık μήνας μήνες",
        12.0,
    ),
    ("w wk wks week weeks woche wochen semaine semaines semana semanas settimana settimane weken", 52.0),
    ("d day days tag tage jour jours día días dia dias giorno giorni dagen дней", DAYS),
];
/// Chinese, Japanese and Korean units, which the next word follows without a space.
const UNSPACED_UNITS: [(&str, f64); 4] =
    [("年 년", 1.0), ("月 个月 個月 ヶ月 ケ月 か月 カ月 ヵ月 箇月 개월", 12.0), ("周 週 주", 52.0), ("天 日 일", DAYS)];
/// Stands for days among the units. The length of their year is settled for a whole header.
pub(crate) const DAYS: f64 = 365.0;

const NUMERALS: [(&str, f64); 16] = [
    ("half 半", 0.5),
    ("one 一", 1.0),
    ("two 二 两", 2.0),
    ("three 三", 3.0),
    ("four 四", 4.0),
    ("five 五", 5.0),
    ("six 六", 6.0),
    ("seven 七", 7.0),
    ("eight 八", 8.0),
    ("nine 九", 9.0),
    ("ten 十", 10.0),
    ("twelve 十二", 12.0),
    ("fifteen 十五", 15.0),
    ("twenty 二十", 20.0),
    ("thirty 三十", 30.0),
    ("fifty 五十", 50.0),
];

pub(crate) fn among(word: &str, list: &str) -> bool {
    list.split(' ').any(|entry| entry == word)
}

/// Lowercase text, with full-width letters and digits made ordinary ones.
pub(crate) fn normalized(text: &str) -> String {
    let narrow = |c: char| match c {
        '！'..='～' => char::from_u32(c as u32 - 0xfee0).unwrap_or(c),
        _ => c,
    };
    text.chars().map(narrow).flat_map(char::to_lowercase).collect()
}

/// How many of this lowercase unit of time make a year.
pub(crate) fn periods_a_year(unit: &str) -> Option<f64> {
    let unspaced = || UNSPACED_UNITS.iter().find(|(names, _)| names.split(' ').any(|name| unit.starts_with(name)));
    UNITS.iter().find(|(names, _)| among(unit, names)).or_else(unspaced).map(|unit| unit.1)
}

/// The words and the numbers of lowercase text.
pub(crate) fn tokens(text: &str) -> Vec<&str> {
    let (mut tokens, mut rest) = (Vec::new(), text);
    let is_numeric = |c: char| c.is_ascii_digit() || c == '.' || c == ',';
    while let Some(start) = rest.find(|c: char| c.is_alphabetic() || c.is_ascii_digit()) {
        let is_word = rest[start..].starts_with(char::is_alphabetic);
        // The point of ".25" belongs to it, and that of "X.25" does not.
        rest = &rest[if !is_word && &rest[..start] == "." && tokens.is_empty() { 0 } else { start }..];
        let end = rest.find(|c: char| if is_word { !c.is_alphabetic() } else { !is_numeric(c) }).unwrap_or(rest.len());
        tokens.push(rest[..end].trim_end_matches(['.', ',']));
        rest = &rest[end..];
    }
    tokens
}

/// Whether nothing stands between two tokens of one text.
pub(crate) fn touch(first: &str, second: &str) -> bool {
    first.as_bytes().as_ptr_range().end == second.as_ptr()
}

pub(crate) fn number(token: &str) -> Option<f64> {
    token.replace(',', ".").parse().ok().filter(|_| !token.starts_with(char::is_alphabetic))
}

/// The count and the unit of a length of time with no digits, as in `ten year` or `三个月`.
pub(crate) fn in_numerals(tokens: &[&str]) -> Option<(f64, f64)> {
    let numeral = |word: &str| NUMERALS.iter().find(|(names, _)| among(word, names)).map(|numeral| numeral.1);
    let mut found = (0..tokens.len()).filter_map(|i| match numeral(tokens[i]) {
        Some(_) if i > 0 && numeral(tokens[i - 1]).is_some() => None,
        Some(count) => Some((count, periods_a_year(tokens.get(i + 1)?)?)),
        None if tokens[i].is_ascii() => None,
        None => {
            let split = |(at, _)| numeral(&tokens[i][..at]).zip(periods_a_year(&tokens[i][at..]));
            tokens[i].char_indices().take(3).find_map(split)
        }
    });
    found.next().filter(|_| found.next().is_none())
}

/// Whether the text has one of the `words`.
pub(crate) fn mentions(text: &str, words: &str) -> bool {
    tokens(&normalized(text)).iter().any(|token| among(token, words))
}

/// A header without the unit of its numbers: `3m` for `3m (%)` or `3m in bp`.
pub(crate) fn without_unit(header: &str) -> String {
    let is_unit = |word: &str| among(&normalized(word), "% in pp percent pct bp bps basis points decimal decimals");
    let words = header.split([' ', '_', ',', '(', ')', '[', ']']).filter(|word| !word.is_empty() && !is_unit(word));
    words.collect::<Vec<_>>().join(" ")
}

/// The only one of `choices` that applies.
pub(crate) fn only<T: Copy>(choices: &[(bool, T)]) -> Option<T> {
    let mut found = choices.iter().filter(|choice| choice.0);
    found.next().filter(|_| found.next().is_none()).map(|choice| choice.1)
}

/// The headers of a column of maturities.
pub(crate) const MATURITY_WORDS: &str = "maturity maturities mat tenor term ttm tau laufzeit restlaufzeit months years \
    échéance maturité plazo vencimiento scadenza prazo looptijd 期限 年限 残存期間 만기";
