//! The kinds of value that options take.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use super::setting::Kind;
pub(super) use super::setting::{Group, Options, Setting, options};
use super::{Arity, Input, OptionInfo, Value};
use crate::analysis::Horizon;
use crate::choice::Choice;
use crate::data::{Attachment, Date, Tenor, Unit, file_of, period};
use crate::error::{Error, Result, refuse};
use crate::estimate::parse_held;
use crate::observation::LowerBound;
use crate::realization::Form;

/// Each value is read by itself.
pub(super) fn each<T>(value_name: &'static str, parse: impl Fn(Value) -> Result<T> + 'static) -> Kind<T> {
    let info = OptionInfo { value_name, ..OptionInfo::default() };
    Kind { info, parse: Box::new(move |values| values.into_iter().map(&parse).collect()), files: |_| Vec::new() }
}

impl Value {
    pub(super) fn text(&self) -> Result<String> {
        match self {
            Value::Text(text) => Ok(text.to_string_lossy().into()),
            Value::Number(number) if number.is_finite() => Ok(number.to_string()),
            Value::Number(number) => refuse!("{number} is no value. Give a finite number."),
            Value::Switch(on) => Ok(on.to_string()),
            Value::Input(Input::Text(whole)) => Ok(whole.clone()),
            Value::Input(_) => refuse!("this takes text or a number, and no table or fit."),
        }
    }

    /// With a bare number as years.
    fn time(&self) -> Result<String> {
        Ok(if let Value::Number(years) = self { self.text().map(|_| format!("{years:.15}y"))? } else { self.text()? })
    }
}

fn parsed<T: FromStr>(value_name: &'static str, remedy: &'static str) -> Kind<T> {
    let wrong = move |text: &str| Error::Impossible(format!("{text:?} cannot be read. {remedy}"));
    each(value_name, move |value| value.text().and_then(|text| text.trim().parse().map_err(|_| wrong(&text))))
}

pub(super) fn text(value_name: &'static str) -> Kind<String> {
    each(value_name, |value| value.text())
}

pub(super) fn expression() -> Kind<String> {
    text("EXPR").with(|info| info.is_signed = true)
}

pub(super) fn count<T: FromStr>() -> Kind<T> {
    parsed("N", "Give a whole number from 0 on.")
}

pub(super) fn number(value_name: &'static str) -> Kind<f64> {
    parsed(value_name, "Give a number such as 0.5.").with(|info| info.is_signed = true)
}

/// A decimal, or a percentage with its sign.
pub(super) fn rate() -> Kind<f64> {
    let parse = |value: Value| {
        let text = value.text()?;
        let (number, scale) = text.strip_suffix('%').map_or((&*text, 1.0), |number| (number, 100.0));
        match number.trim().parse::<f64>() {
            Ok(number) if number.is_finite() => Ok(number / scale),
            _ => refuse!("{text:?} is no rate. Write a decimal such as 0.04, or a percentage such as 4%."),
        }
    };
    each("RATE", parse).with(|info| info.is_signed = true)
}

/// In years.
pub(super) fn time() -> Kind<f64> {
    let parse = |value: Value| match value {
        Value::Number(years) if years.is_finite() => Ok(years),
        _ => Ok(value.text()?.parse::<Tenor>()?.years()),
    };
    each("TIME", parse).with(|info| info.is_signed = true)
}

/// What is read from text in which a bare number of years may stand.
pub(super) fn timed<T: FromStr<Err: Into<Error>>>() -> Kind<T> {
    each("TIME", |value| value.time()?.parse().map_err(Into::into))
}

/// Lengths of time, dates, and ranges of either.
pub(super) fn horizons() -> Kind<Horizon> {
    let parse = |value: Value| match value {
        Value::Number(years) if years.is_finite() && years <= Tenor::LONGEST => Ok(vec![years.into()]),
        _ => Horizon::parse_all(&value.text()?),
    };
    let Kind { info, parse, .. } = each("TIME", parse).with(|info| info.is_signed = true);
    Kind { info, parse: Box::new(move |values| Ok(parse(values)?.concat())), files: |_| Vec::new() }
}

/// A day, or the first or the last one of a month, a quarter or a year.
pub(super) fn day(is_last: bool) -> Kind<Date> {
    let parse = move |value: Value| {
        let (first, last) = period("", Some(&value.text()?))?.unwrap_or_default();
        Ok(if is_last { last } else { first })
    };
    each("DATE", parse)
}

pub(super) fn single_day() -> Kind<Date> {
    parsed("DATE", "Write a day like 2025-02-10.")
}

pub(super) fn time_text() -> Kind<String> {
    each("TIME", |value| value.time())
}

/// Maturities and ranges of them, as one text.
pub(super) fn ranges() -> Kind<String> {
    listed(Value::time)
}

fn listed(item: fn(&Value) -> Result<String>) -> Kind<String> {
    let join = move |values: Vec<Value>| values.iter().map(item).collect::<Result<Vec<_>>>().map(|all| all.join(","));
    Kind {
        parse: Box::new(move |values| (!values.is_empty()).then(|| join(values)).into_iter().collect()),
        ..text("LIST")
    }
}

/// Names, as one text with commas between them.
pub(super) fn joined() -> Kind<String> {
    listed(Value::text)
}

/// A file beside the main one, or its text.
pub(super) fn attachment() -> Kind<Attachment> {
    let parse = |value: Value| match value {
        Value::Text(path) => Ok(Attachment::File(path.into())),
        Value::Input(Input::File(path)) => Ok(Attachment::File(path)),
        Value::Input(Input::Text(text)) => Ok(Attachment::Text { text }),
        _ => refuse!("a file or a table is needed here. Give the name of one."),
    };
    let files = |own: &Attachment| if let Attachment::File(path) = own { vec![file_of(path)] } else { Vec::new() };
    Kind { files, ..each("FILE", parse) }
}

pub(super) fn form() -> Kind<Form> {
    each("FORM", |value| value.text()?.parse())
}

pub(super) fn assignments() -> Kind<(String, f64)> {
    let Kind { info, parse, .. } = each("NAME=VALUE", |value| parse_held(&value.text()?));
    Kind { info, parse: Box::new(move |values| Ok(parse(values)?.concat())), files: |_| Vec::new() }
}

pub(super) fn toggle() -> Kind<bool> {
    let parse = |value: Value| match &*value.text()? {
        "true" | "1" => Ok(true),
        "false" | "0" => Ok(false),
        other => refuse!("{other:?} is neither true nor false. Give one of those."),
    };
    each("BOOL", parse).with(|info| info.arity = Arity::Toggle)
}

pub(super) fn switch() -> Kind<bool> {
    toggle().with(|info| info.arity = Arity::Switch)
}

/// One of the named values of a type.
pub(super) fn choice<T: Choice>(value_name: &'static str) -> Kind<T> {
    let parse = |value: Value| {
        let text = value.text()?;
        let named = |name: String| serde_json::from_value(name.into());
        named(text.clone())
            .or_else(|_| named(text.to_uppercase()))
            .map_err(|error| no_choice(&text, T::choices(), &error))
    };
    each(value_name, parse).with(|info| info.choices = T::choices())
}

fn no_choice(text: &str, choices: Vec<(String, String)>, error: &serde_json::Error) -> Error {
    let listed = Vec::from_iter(choices.into_iter().map(|own| own.0)).join(", ");
    Error::Impossible(match listed.is_empty() {
        true => error.to_string(),
        false => format!("{text:?} is none of its values. Choose from {listed}."),
    })
}

/// A name, or the path of a file or a folder.
pub(super) fn path(value_name: &'static str) -> Kind<PathBuf> {
    let parse = |value: Value| {
        if let Value::Text(path) = value { Ok(path.into()) } else { refuse!("a name is needed here. Give it as text.") }
    };
    Kind { files: |path| vec![path.clone()], ..each(value_name, parse) }
}

/// A file, or what stands for one in memory.
pub(super) fn input(value_name: &'static str) -> Kind<Input> {
    let parse = |value: Value| match value {
        Value::Text(path) => Ok(Input::File(path.into())),
        Value::Input(input) => Ok(input),
        _ => refuse!("a file or a table is needed here. Give the name of one."),
    };
    Kind { files: Input::files, ..each(value_name, parse) }
}

pub(super) fn lower_bound() -> Kind<LowerBound> {
    let parse = |value: Value| match value {
        Value::Text(text) => Ok(Path::new(&text).into()),
        Value::Input(input) => {
            let series = input.series(&[], &Default::default())?;
            let [name] = &series.names[..] else {
                refuse!("a bound that moves is one series of decimals by date. Drop the other columns.")
            };
            let size =
                series.checked(&|_| true, Date::MIN..=Date::MAX).map(|_| series.unit(name).map_or(1.0, Unit::size))?;
            Ok(LowerBound::Path(
                series
                    .dates
                    .iter()
                    .zip(&series.values)
                    .filter_map(|(&date, row)| Some((date, row[0]? / size)))
                    .collect(),
            ))
        }
        _ => Ok(Path::new(&value.text()?).into()),
    };
    let files =
        |bound: &LowerBound| if let LowerBound::File(file) = bound { vec![file_of(file.as_ref())] } else { Vec::new() };
    Kind { files, ..each("BOUND", parse) }.with(|info| info.is_signed = true)
}
