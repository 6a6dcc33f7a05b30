//! Any text is a fit or an error, and a fit that loads can be saved and loaded again.
#![no_main]

use hjmkit::estimate::Fit;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(fit) = Fit::from_json(text) else { return };
    let again = Fit::from_json(&fit.to_json()).unwrap_or_else(|error| panic!("{error}"));
    assert_eq!(again.maturities(), fit.maturities());
    drop(fit.estimator());
});
