//! Any workbook is a panel or an error.
//!
//! The checksums of an xlsx file stop nearly every mutation, so an input that starts with `<` is packed as one. Its
//! parts, between zero bytes, are the sheet, the styles and the shared strings.
#![no_main]

use std::io::{Cursor, Write};

use hjmkit::data::ReadOptions;
use zip::write::{SimpleFileOptions, ZipWriter};

const FIXED: [(&str, &str); 3] = [
    (
        "_rels/.rels",
        r#"<Relationships><Relationship Id="r" Target="xl/workbook.xml"
        Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument"/></Relationships>"#,
    ),
    ("xl/workbook.xml", r#"<workbook><sheets><sheet name="y" sheetId="1" r:id="r"/></sheets></workbook>"#),
    (
        "xl/_rels/workbook.xml.rels",
        r#"<Relationships><Relationship Id="r" Target="worksheets/sheet1.xml"
        Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet"/></Relationships>"#,
    ),
];
const MUTATED: [&str; 3] = ["xl/worksheets/sheet1.xml", "xl/styles.xml", "xl/sharedStrings.xml"];

fn packed(parts: &[u8]) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    let fixed = FIXED.map(|(name, text)| (name, text.as_bytes()));
    for (name, bytes) in fixed.into_iter().chain(MUTATED.into_iter().zip(parts.split(|&byte| byte == 0))) {
        let stored = SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
        archive.start_file(name, stored).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

libfuzzer_sys::fuzz_target!(
    // The reader turns a panic of the workbook parser into an error, where libFuzzer's hook would abort. Under the
    // standard hook such a panic is printed, and one that escapes is still a crash.
    init: drop(std::panic::take_hook()),
    |bytes: &[u8]| {
        let file = if bytes.starts_with(b"<") { packed(bytes) } else { bytes.to_vec() };
        if let Ok(reading) = ReadOptions::default().read_bytes("y.xlsx", &file) {
            assert!(reading.panel.yields().concat().into_iter().flatten().all(f64::is_finite));
        }
    }
);
