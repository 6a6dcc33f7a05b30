//! Any text is a model or an error.
#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Err(error) = hjmkit::realization::Model::from_toml(text) {
        assert!(!error.to_string().is_empty());
    }
});
