//! The bytes of a file, and the part of it that `FILE#SHEET!RANGE` names.

use std::borrow::Cow;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::grid::{MOST_BYTES, too_large};
use super::range::Range;
use crate::error::{Error, Result};

/// A file, with the sheet and the range that follow its name.
pub(crate) struct File<'a> {
    pub name: String,
    pub bytes: Cow<'a, [u8]>,
    pub sheet: Option<String>,
    pub range: Option<String>,
}

/// The file, the sheet and the range of a name. One that is the whole name of a file has neither of the last two.
fn split(name: &Path) -> (&Path, Option<&str>, Option<&str>) {
    let text = name.to_str().filter(|_| !name.exists()).unwrap_or_default();
    let is_file = |&at: &usize| &text[..at] == "-" || std::fs::metadata(&text[..at]).is_ok_and(|own| !own.is_dir());
    let Some(at) = text.rmatch_indices(['#', '!']).map(|mark| mark.0).find(is_file) else { return (name, None, None) };
    // The name of a sheet may hold an exclamation mark, but no colon.
    let (sheet, range) = match (&text[at..=at], &text[at + 1..]) {
        ("!", range) => ("", range),
        (_, rest) => match rest.rsplit_once('!') {
            Some(parts) if parts.1.contains(':') => parts,
            None if Range::parse(rest).is_some() => ("", rest),
            _ => (rest, ""),
        },
    };
    let sheet = sheet.strip_prefix('\'').and_then(|own| own.strip_suffix('\'')).unwrap_or(sheet);
    (Path::new(&text[..at]), Some(sheet).filter(|own| !own.is_empty()), Some(range).filter(|own| !own.is_empty()))
}

/// The file that a name such as `book.xlsx#curve!B5:K400` reads.
pub(crate) fn file_of(name: &Path) -> PathBuf {
    split(name).0.into()
}

impl<'a> File<'a> {
    pub fn of_bytes(name: &str, bytes: &'a [u8]) -> File<'a> {
        File { name: name.into(), bytes: bytes.into(), sheet: None, range: None }
    }

    /// The name `-` is standard input.
    pub fn open(name: &Path) -> Result<File<'a>> {
        let (path, sheet, range) = split(name);
        let is_stdin = path == Path::new("-");
        let name = if is_stdin { "standard input".into() } else { path.display().to_string() };
        let size = if is_stdin { 0 } else { std::fs::metadata(path).map_err(|e| Error::io(path, e))?.len() };
        if size > MOST_BYTES {
            return Err(too_large(&name));
        }
        let source: Box<dyn Read> = match is_stdin {
            true => Box::new(std::io::stdin()),
            false => Box::new(std::fs::File::open(path).map_err(|e| Error::io(path, e))?),
        };
        let mut bytes = Vec::with_capacity(size as usize);
        source.take(MOST_BYTES + 1).read_to_end(&mut bytes).map_err(|e| Error::io(path, e))?;
        Ok(File { name, bytes: bytes.into(), sheet: sheet.map(String::from), range: range.map(String::from) })
    }
}
