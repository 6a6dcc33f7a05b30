//! The format that the ending of a file promises.

use std::path::Path;

use clap::ValueEnum;

/// The endings that promise a format, after the name that `--format` has for it. Any other ending promises nothing.
pub const ENDINGS: [(&str, &str); 14] = [
    ("text", "txt text"),
    ("json", "json"),
    ("csv", "csv"),
    ("latex", "tex latex"),
    ("html", "html htm"),
    ("toml", "toml"),
    ("svg", "svg"),
    ("dot", "dot gv"),
    ("python", "py python"),
    ("matlab", "m matlab octave"),
    ("r", "r"),
    ("julia", "jl julia"),
    ("rust", "rs rust"),
    (
        "another program's",
        "xlsx xls xlsm xlsb ods tsv dta sav sas7bdat wf1 mat rds rda rdata npy npz pkl parquet feather arrow h5 xml \
         yaml yml md ipynb pdf doc docx rtf odt pptx png jpg jpeg gif eps zip gz xz bz2 zst c cpp js do",
    ),
];

/// The format that the ending of `file` promises, in any case.
pub fn promised(file: &Path) -> Option<&'static str> {
    let ending = file.extension()?;
    ENDINGS.iter().find(|(_, endings)| endings.split(' ').any(|own| ending.eq_ignore_ascii_case(own))).map(|row| row.0)
}

/// The value of a command's `--format` that the ending of `file` asks for.
pub fn format_by_ending<F: ValueEnum>(file: Option<&Path>) -> Option<F> {
    F::from_str(promised(file?)?, true).ok()
}
