//! Reading text and writing files safely.

use std::borrow::Cow;
use std::io::Write;
use std::path::Path;

use crate::error::{Error, Result};

/// Writes `contents` to `path` so that a failure or an interruption leaves any earlier file as it was.
///
/// The bytes go to a temporary file in the same folder, which then replaces `path` in one step.
pub fn write_atomically(path: impl AsRef<Path>, contents: impl AsRef<[u8]>) -> Result<()> {
    stream_atomically(path, |file| file.write_all(contents.as_ref()))
}

/// [`write_atomically`] for contents that `fill` writes piece by piece.
pub fn stream_atomically(
    path: impl AsRef<Path>,
    fill: impl FnOnce(&mut dyn Write) -> std::io::Result<()>,
) -> Result<()> {
    let path = path.as_ref();
    let write = || {
        let existing = std::fs::metadata(path).ok();
        if existing.as_ref().is_some_and(|m| !m.is_file()) {
            // A device or a pipe cannot be replaced, and a folder gives its own error.
            return fill(&mut std::fs::File::create(path)?);
        }
        let target = std::fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let folder = target.parent().filter(|p| !p.as_os_str().is_empty()).unwrap_or(Path::new("."));
        std::fs::metadata(folder)?;
        let mut file = tempfile::Builder::new().make_in(folder, |name| std::fs::File::create_new(name))?;
        if let Some(existing) = existing {
            file.as_file().set_permissions(existing.permissions())?;
        }
        fill(&mut file)?;
        file.as_file().sync_all()?;
        file.persist(&target).map(drop).map_err(|e| e.error)
    };
    write().map_err(|e| Error::io(path, e))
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

/// The 64-bit FNV-1a hash in hexadecimal. It tells a changed file, and is the same in every release.
pub(crate) fn checksum(bytes: impl IntoIterator<Item = u8>) -> String {
    let hash = bytes
        .into_iter()
        .fold(0xcbf2_9ce4_8422_2325_u64, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3));
    format!("{hash:016x}")
}
