//! Reading text and writing files safely.

use std::borrow::Cow;
use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::error::{Error, Result};

/// Writes `contents` to `path` so that a failure or an interruption leaves any earlier file as it was.
///
/// The bytes go to a temporary file in the same folder, which then replaces `path` in one step. A read-only file is
/// refused. A device, a pipe or an open descriptor such as `/dev/stdout` is appended to.
pub fn write_atomically(path: impl AsRef<Path>, contents: impl AsRef<[u8]>) -> Result<()> {
    stream_atomically(path, |file| file.write_all(contents.as_ref()))
}

/// [`write_atomically`] for contents that `fill` writes piece by piece.
pub fn stream_atomically(
    path: impl AsRef<Path>,
    fill: impl FnOnce(&mut dyn Write) -> std::io::Result<()>,
) -> Result<()> {
    let path = path.as_ref();
    let target = resolved(path);
    if is_stream(&target) {
        let file = File::options().append(true).open(path);
        return file.and_then(|mut file| fill(&mut file)).map_err(|e| Error::io(path, e));
    }
    let mut temporary = Temporary::replacing(path, &target)?;
    let write = || {
        if let Ok(existing) = std::fs::metadata(&target) {
            temporary.file.set_permissions(existing.permissions())?;
        }
        fill(&mut temporary.file)?;
        temporary.file.sync_all()?;
        std::fs::rename(&temporary.path, &target)
    };
    write().map_err(|e| Error::io(path, e))
}

/// The temporary files that exist now.
fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes the temporary files of all writes that are under way, and lets no other start or end until `exit` returns.
///
/// A program that is interrupted calls this with a function that ends it.
pub fn abandon_writes(exit: impl FnOnce()) {
    let files = unfinished();
    files.iter().for_each(|file| drop(std::fs::remove_file(file)));
    exit();
}

/// A new file that is removed again, unless it has been renamed.
struct Temporary {
    file: File,
    path: PathBuf,
}

impl Temporary {
    fn within(folder: &Path) -> std::io::Result<Temporary> {
        let mut files = unfinished();
        // Unlike the crate's own files, this one gets the usual permissions, and its errors do not show its name.
        let made = tempfile::Builder::new().prefix(".hjmkit").make_in(folder, |name| File::create_new(name))?;
        let (file, path) = made.keep().map_err(|e| e.error)?;
        files.push(path.clone());
        Ok(Temporary { file, path })
    }

    /// One beside `target`, if that may be replaced. Errors call it `path`.
    fn replacing(path: &Path, target: &Path) -> Result<Temporary> {
        let folder = target.parent().unwrap_or(target);
        let is_protected = |file: std::fs::Metadata| {
            let opened = File::options().append(true).open(target);
            file.permissions().readonly() || opened.is_err_and(|e| e.kind() == ErrorKind::PermissionDenied)
        };
        let problem = match std::fs::metadata(path) {
            _ if target.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator) => {
                "this is a folder. Name a file in it."
            }
            _ if !folder.is_dir() => "its folder does not exist. Create it first.",
            Err(error) if error.kind() != ErrorKind::NotFound => return Err(Error::io(path, error)),
            Ok(file) if is_protected(file.clone()) => {
                "this file is read-only. Choose another name, or make it writable."
            }
            _ => return Temporary::within(folder).map_err(|error| unwritable(path, &error)),
        };
        Err(Error::input(path.display(), problem))
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        let mut files = unfinished();
        let _ = std::fs::remove_file(&self.path);
        files.retain(|file| *file != self.path);
    }
}

fn unwritable(path: &Path, error: &std::io::Error) -> Error {
    Error::input(path.display(), format!("no file can be created in this folder: {error}. Choose another folder."))
}

/// Whether a resolved path stands for a file that this or another program has open, as `/dev/stdout` does.
fn is_descriptor(path: &Path) -> bool {
    (path.starts_with("/proc") || path.starts_with("/dev/fd")) && path.parent().is_some_and(|p| p.ends_with("fd"))
}

/// Whether a resolved path can be written to but not replaced.
fn is_stream(target: &Path) -> bool {
    is_descriptor(target) || std::fs::metadata(target).is_ok_and(|file| !file.is_file() && !file.is_dir())
}

/// The absolute path without symbolic links, also for a file or a folder that does not exist yet.
pub(crate) fn resolved(path: &Path) -> PathBuf {
    fn follow(path: &Path, links_left: &mut usize) -> PathBuf {
        let (Some(folder), Some(name)) = (path.parent(), path.file_name()) else {
            return path.canonicalize().unwrap_or_else(|_| path.into());
        };
        let folder = follow(folder, links_left);
        let whole = folder.join(name);
        match std::fs::read_link(&whole) {
            Ok(link) if *links_left > 0 && !is_descriptor(&whole) => {
                *links_left -= 1;
                follow(&folder.join(link), links_left)
            }
            _ => whole,
        }
    }
    // Linux follows as many links before it reports a loop.
    follow(&std::path::absolute(path).unwrap_or_else(|_| path.into()), &mut 40)
}

/// Gives the error that writing to `path` would give at its start.
pub(crate) fn check_writable(path: &Path) -> Result<()> {
    match resolved(path) {
        target if is_stream(&target) => std::fs::metadata(path).map(drop).map_err(|e| Error::io(path, e)),
        target => Temporary::replacing(path, &target).map(drop),
    }
}

/// Refuses a folder that cannot be created or written in.
pub(crate) fn check_folder(folder: &Path) -> Result<()> {
    match resolved(folder).ancestors().find(|path| path.exists()) {
        Some(existing) if existing.is_dir() => {
            Temporary::within(existing).map(drop).map_err(|e| unwritable(folder, &e))
        }
        _ => Err(Error::input(folder.display(), "this must be a folder, and a file is in its way. Choose another.")),
    }
}

/// Decodes by the byte-order mark, else as UTF-16 where every other byte is zero, else as UTF-8, else as
/// Windows-1252. Every line end becomes `\n`. Also returns the name of the encoding.
pub(crate) fn decode(bytes: &[u8]) -> (String, &'static str) {
    let (text, encoding) = decode_in_place(bytes);
    (text.into_owned(), encoding)
}

/// [`decode`] without a copy of text that needs no change.
pub(crate) fn decode_in_place(bytes: &[u8]) -> (Cow<'_, str>, &'static str) {
    let head = &bytes[..bytes.len().min(1 << 16)];
    let zeros = |offset: usize| head.iter().skip(offset).step_by(2).filter(|&&b| b == 0).count();
    let guess = if zeros(1) > head.len() / 4 {
        encoding_rs::UTF_16LE
    } else if zeros(0) > head.len() / 4 {
        encoding_rs::UTF_16BE
    } else if std::str::from_utf8(bytes).is_ok() {
        encoding_rs::UTF_8
    } else {
        encoding_rs::WINDOWS_1252
    };
    let (text, encoding, _) = guess.decode(bytes);
    let text =
        if find_last(&text, b'\r').is_some() { text.replace("\r\n", "\n").replace('\r', "\n").into() } else { text };
    (text, encoding.name())
}

/// The position of the last `byte`. Testing whole blocks is several times faster than `rfind` on a large file.
pub(crate) fn find_last(text: &str, byte: u8) -> Option<usize> {
    let mut blocks = text.as_bytes().chunks(256).enumerate();
    let (index, block) = blocks.rfind(|(_, block)| block.iter().fold(false, |found, &b| found | (b == byte)))?;
    Some(256 * index + block.iter().rposition(|&b| b == byte)?)
}

/// Reads a model, plan or fit file in any of the encodings of [`decode`].
pub(crate) fn read_text(path: &Path) -> Result<String> {
    Ok(decode(&std::fs::read(path).map_err(|e| Error::io(path, e))?).0)
}

/// A user's text on one line, with a space for each character that would command a terminal, reorder the line or be
/// invalid in XML.
pub(crate) fn printable(text: &str) -> String {
    let is_layout = |c: char| matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}');
    text.replace(|c: char| c.is_control() || is_layout(c), " ")
}

/// The 64-bit FNV-1a hash, shown in hexadecimal. It tells a changed file, and is the same in every release.
pub(crate) struct Checksum(u64);

impl Checksum {
    const PRIME: u64 = 0x100_0000_01b3;

    pub fn of(bytes: impl IntoIterator<Item = u8>) -> Checksum {
        Checksum(
            bytes
                .into_iter()
                .fold(0xcbf2_9ce4_8422_2325, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(Self::PRIME)),
        )
    }

    /// Adds the bytes of a number, the lowest first. Three zeros at its end are one multiplication with the byte before.
    #[inline]
    pub fn add(&mut self, number: i64) {
        let (bytes, step) =
            (number.to_le_bytes(), |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(Self::PRIME));
        let low = bytes[..4].iter().fold(self.0, step);
        self.0 = match number >> 40 {
            0 => (low ^ u64::from(bytes[4])).wrapping_mul(const { Self::PRIME.wrapping_pow(4) }),
            _ => bytes[4..].iter().fold(low, step),
        };
    }
}

impl std::fmt::Display for Checksum {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:016x}", self.0)
    }
}

pub(crate) fn checksum(bytes: impl IntoIterator<Item = u8>) -> String {
    Checksum::of(bytes).to_string()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_number_counts_as_its_bytes() {
        let (numbers, mut own) = ([0, 5_000_000_000, -7, (1 << 40) - 1, 1 << 40, i64::MIN], super::Checksum::of([]));
        numbers.iter().for_each(|&number| own.add(number));
        assert_eq!(own.to_string(), super::checksum(numbers.into_iter().flat_map(i64::to_le_bytes)));
        // Published: a test vector of FNV-1a.
        assert_eq!(super::checksum(*b"a"), "af63dc4c8601ec8c");
    }
}
