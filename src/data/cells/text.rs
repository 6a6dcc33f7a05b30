//! Delimited and space-aligned text to cells.

use std::borrow::Cow;
use std::ops::Range;

use encoding_rs::{BIG5, EUC_JP, EUC_KR, GBK, SHIFT_JIS, WINDOWS_1251, WINDOWS_1252};

use super::grid::Grid;
use crate::data::Tenor;
use crate::data::tables::{is_date, is_number, month_number, normalized, periods_a_year, tokens};
use crate::error::{Error, Result};
use crate::files::{decode_in_place, find_last};

const DELIMITERS: [(u8, &str); 4] = [(b',', "commas"), (b'|', "bars"), (b';', "semicolons"), (b'\t', "tabs")];

pub(crate) fn read(name: &str, bytes: &[u8]) -> Result<Grid> {
    let (text, encoding) = decode(bytes);
    let text = text.trim_end_matches('\0');
    if find_last(text, 0).is_some() {
        return Err(Error::input(name, "this is neither text nor an xlsx or xls workbook. Save it as CSV."));
    }
    if text.trim_start().starts_with(['<', '{']) {
        return Err(Error::input(name, "this is a web page, XML or JSON, not a table. Download the CSV version."));
    }
    let best = DELIMITERS.iter().map(|d| (values_found(text, d.0), d)).filter(|d| d.0 > 0).max_by_key(|d| d.0);
    let separator = best.map_or("spaces", |(_, delimiter)| delimiter.1);
    let mut grid = Grid::new(name.into(), format!("{encoding} text separated by {separator}"), false);
    match best {
        Some((_, &(delimiter, _))) => split_delimited(text, delimiter, &mut grid)?,
        None => split_aligned(text, &mut grid)?,
    }
    Ok(grid)
}

/// Text that is not Unicode is in the code page that makes units of time of it, or else in Windows-1252.
fn decode(bytes: &[u8]) -> (Cow<'_, str>, &'static str) {
    let western = decode_in_place(bytes);
    if western.1 != WINDOWS_1252.name() {
        return western;
    }
    let units = |encoding: &'static encoding_rs::Encoding| {
        let head = normalized(&encoding.decode(&bytes[..bytes.len().min(1 << 13)]).0);
        tokens(&head).iter().filter(|word| word.starts_with(|c| c > 'ÿ') && periods_a_year(word).is_some()).count()
    };
    let candidates = [WINDOWS_1251, BIG5, EUC_JP, EUC_KR, GBK, SHIFT_JIS].map(|encoding| (units(encoding), encoding));
    match candidates.into_iter().filter(|candidate| candidate.0 > 0).max_by_key(|candidate| candidate.0) {
        Some((_, encoding)) => {
            (decode_in_place(encoding.decode(bytes).0.as_bytes()).0.into_owned().into(), encoding.name())
        }
        None => western,
    }
}

/// How many dates, times and numbers the delimiter sets free at the two ends of the text, in lines with at least two.
fn values_found(text: &str, delimiter: u8) -> usize {
    let lines = || text.lines().filter(|line| !line.trim().is_empty());
    let values = |line: &str| {
        let cells = line.split(char::from(delimiter)).take(200).map(|cell| cell.trim().trim_matches('"'));
        cells.filter(|cell| is_number(cell) || is_date(cell) || cell.parse::<Tenor>().is_ok()).count()
    };
    let sample = || lines().take(60).chain(lines().rev().take(30));
    let found = sample().map(values).filter(|&count| count > 1).sum();
    // A date with a comma in it, or a column of gaps, leaves one value a line; a header then shows the delimiter.
    let split = || sample().filter(|line| line.contains(char::from(delimiter)));
    let is_usual = || 2 * split().count() >= sample().count() && split().any(|line| values(line) == 0);
    if found == 0 && (split().count() == sample().count() || is_usual()) { 1 } else { found }
}

fn split_delimited(text: &str, delimiter: u8, grid: &mut Grid) -> Result<()> {
    let mut reader =
        csv::ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes());
    let mut record = csv::StringRecord::new();
    let last_quote = find_last(text, b'"');
    loop {
        let start = reader.position().clone();
        if last_quote.is_none_or(|quote| start.byte() as usize > quote) {
            return grid.push_lines(start.line() as usize, &text[start.byte() as usize..], delimiter);
        }
        if !reader.read_record(&mut record).map_err(|e| Error::input(&grid.name, e))? {
            return Ok(());
        }
        let raw = text.get(start.byte() as usize..reader.position().byte() as usize).unwrap_or_default();
        let line = start.line() as usize + raw.bytes().take_while(|&b| b == b'\n').count();
        let swallows_rows = |cell: &str| {
            cell.lines().skip(1).any(|rest| rest.split_once(char::from(delimiter)).is_some_and(|(c, _)| is_date(c)))
        };
        if raw.trim().contains('\n') && (raw.matches('"').count() % 2 == 1 || record.iter().any(swallows_rows)) {
            let problem = "a quotation mark opens here and takes in the lines below. Close it or remove it.";
            return Err(Error::input(format!("{}, line {line}", grid.name), problem));
        }
        if raw.contains(" \"") {
            // The parser keeps the quotes of a cell that a space precedes.
            grid.push_row(line, record.iter().map(|cell| cell.trim().trim_matches('"')))?;
        } else {
            grid.push_row(line, &record)?;
        }
    }
}

/// The spans of a line's cells. Quoted text, `1 Yr`, `31 Jan 1970` and a date with its time are one cell each.
fn spans(line: &str) -> Vec<Range<usize>> {
    let mut spans: Vec<Range<usize>> = Vec::new();
    let (mut start, mut in_quotes) = (None, false);
    for (i, c) in line.char_indices().chain([(line.len(), '\n')]) {
        in_quotes = (in_quotes != (c == '"')) && c != '\n';
        if in_quotes || !c.is_whitespace() {
            start.get_or_insert(i);
        } else if let Some(start) = start.take() {
            match spans.last_mut() {
                Some(last) if last.end + 1 == start && continues(&line[last.clone()], &line[start..i]) => last.end = i,
                _ => spans.push(start..i),
            }
        }
    }
    spans
}

fn continues(cell: &str, word: &str) -> bool {
    if word.contains('.') || cell.len() > 20 {
        return false;
    }
    let word = word.to_lowercase();
    let is_suffix = periods_a_year(&word).is_some() || month_number(&word).is_some() || word == "%";
    let has_month = cell.split(' ').any(|part| month_number(&part.to_lowercase()).is_some());
    let is_open_date = has_month && (!is_date(cell) || is_date(&format!("{cell} {word}")) && word.len() == 4);
    (is_number(cell) && is_suffix) || is_open_date || (word.contains(':') && is_date(cell)) || word == "(%)"
}

fn split_aligned(text: &str, grid: &mut Grid) -> Result<()> {
    let (mut header, mut in_body) = (Vec::new(), false);
    for (i, line) in text.lines().enumerate() {
        let line = line.replace('\u{a0}', " ");
        let line = line.strip_prefix('#').map(|rest| format!(" {rest}")).unwrap_or(line);
        let spans = spans(&line);
        let mut cells: Vec<&str> = spans.iter().map(|span| line[span.clone()].trim_matches('"')).collect();
        in_body |= cells.len() > 1 && is_date(cells[0]);
        if !in_body && line.contains(char::is_alphanumeric) {
            header = spans;
        } else if (2..header.len().min(2000)).contains(&cells.len()) {
            // Blank cells leave no trace but the position of the others, each flush with its header.
            let flush = |span: &Range<usize>| header.iter().position(|h| h.start == span.start || h.end == span.end);
            let columns: Option<Vec<usize>> = std::iter::once(Some(0)).chain(spans[1..].iter().map(flush)).collect();
            if let Some(columns) = columns.filter(|c| c.is_sorted_by(|a, b| a < b) && line.contains("  ")) {
                let mut placed = vec![""; header.len()];
                columns.iter().zip(&cells).for_each(|(&column, cell)| placed[column] = cell);
                cells = placed;
            }
        }
        grid.push_row(i + 1, cells)?;
    }
    Ok(())
}
