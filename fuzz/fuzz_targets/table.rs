//! Any text file is a table of each kind or an error, and the clean CSV of a panel reads back as that panel.
//!
//! A first line that starts with `!` holds the options, as the keys of a plan's `[read]` table between semicolons.
#![no_main]

use hjmkit::data::{ReadOptions, TableKind::*};
use hjmkit::report::Report;
use hjmkit::request::{DataRequest, Format, Input, Request};

fn split(bytes: &[u8]) -> Option<(ReadOptions, &[u8])> {
    let (line, file) = bytes.strip_prefix(b"!")?.split_at(bytes.iter().position(|&byte| byte == b'\n')?);
    Some((toml::from_str(&str::from_utf8(line).ok()?.replace(';', "\n")).ok()?, file))
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (options, file) = split(bytes).unwrap_or((ReadOptions::default(), bytes));
    let kinds = [None, Some(Curve), Some(Quotes), Some(Volatilities), Some(Scenario), Some(Surveys), Some(Series)];
    let mut request = DataRequest::default();
    request.files = vec![Input::Text(String::from_utf8_lossy(file).into())];
    (request.kind, request.read) = (kinds[bytes.len() % kinds.len()], options.clone());
    if let Ok(outcome) = Request::Data(request).run(&Default::default()) {
        assert!(outcome.answer.render(Format::Text).is_ok());
    }
    let Ok(reading) = options.read_bytes("y.csv", file) else { return };
    assert!(reading.overview().to_string().contains(&reading.summary()));
    let clean = reading.document().to_csv();
    let again = ReadOptions::default().read_bytes("clean.csv", clean.as_bytes());
    let (first, second) = (reading.panel, again.unwrap_or_else(|error| panic!("{error}\n{clean}")).panel);
    assert_eq!((first.dates(), first.maturities().len()), (second.dates(), second.maturities().len()), "{clean}");
    for (a, b) in first.yields().concat().into_iter().zip(second.yields().concat()) {
        // The CSV has twelve digits.
        assert!(a.zip(b).map_or(a == b, |(a, b)| (a - b).abs() < 1e-10), "{a:?} reads back as {b:?}\n{clean}");
    }
});
