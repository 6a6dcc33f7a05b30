//! Any text is a plan or an error. The plan is not run, so no file that it names is opened.
#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Err(error) = hjmkit::study::Plan::from_toml(text) {
        assert!(!error.to_string().is_empty());
    }
});
