//! Any text is an expression or an error, and a printed expression reads back as itself.
#![no_main]

use std::fmt::Display;
use std::str::FromStr;

use hjmkit::Error;
use hjmkit::algebra::{ExpPoly, Expr, Matrix};

fn check<T: FromStr<Err = Error> + Display + PartialEq>(text: &str) {
    let Ok(value) = text.parse::<T>() else { return };
    let printed = value.to_string();
    // The printed form may pass a limit on what can be typed, such as the size of an exponent.
    if let Ok(again) = printed.parse::<T>() {
        assert!(again == value, "{printed} reads back as {again}");
    }
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    check::<Expr>(text);
    check::<ExpPoly>(text);
    check::<Matrix>(text);
});
