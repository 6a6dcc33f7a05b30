//! The options of a request as data, which every front end lists and sets in the same way.

use std::ffi::OsString;
use std::path::PathBuf;

use super::Input;
use crate::error::{Error, Result, refuse};

/// One value of an option.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Value {
    /// As it would be typed after a flag.
    Text(OsString),
    /// A count, a decimal, or a length of time in years.
    Number(f64),
    /// Yes or no.
    Switch(bool),
    /// What would otherwise be a file.
    Input(Input),
}

/// How many values an option takes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Arity {
    /// It is on or off.
    Switch,
    /// It is on, off, or left to a default.
    Toggle,
    /// One.
    #[default]
    One,
    /// Any number.
    Many,
}

/// What a front end needs to know of an option.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct OptionInfo {
    /// Such as `max-root`.
    pub name: String,
    /// Another name that the command takes.
    pub alias: Option<&'static str>,
    /// What it does.
    pub help: &'static str,
    /// The group in which it is listed.
    pub heading: Option<&'static str>,
    /// What its value is, such as `FILE`.
    pub value_name: &'static str,
    /// Its values with their meanings, if they are few. Most are listed only with the feature `cli`.
    pub choices: Vec<(String, String)>,
    /// How many values it takes.
    pub arity: Arity,
    /// Whether the command takes it by its place.
    pub is_positional: bool,
    /// Whether a request needs it.
    pub is_required: bool,
    /// Whether a value may start with a minus sign.
    pub is_signed: bool,
}

type Parse<T> = Box<dyn Fn(Vec<Value>) -> Result<Vec<T>>>;

/// How the values of an option are read.
pub(super) struct Kind<T> {
    pub info: OptionInfo,
    pub parse: Parse<T>,
    /// The files that a value names.
    pub files: fn(&T) -> Vec<PathBuf>,
}

/// An option of one request.
pub(super) struct Setting<'a> {
    pub info: OptionInfo,
    pub is_given: bool,
    pub files: Vec<PathBuf>,
    pub set: Box<dyn FnOnce(Vec<Value>) -> Result<()> + 'a>,
}

pub(super) trait Options {
    fn settings(&mut self) -> Vec<Setting<'_>>;
}

/// A field that holds the values of an option.
pub(super) trait Slot<T> {
    const IS_LIST: bool = false;
    fn values(&self) -> &[T];
    fn fill(&mut self, values: Vec<T>);
}

impl<T> Slot<T> for Vec<T> {
    const IS_LIST: bool = true;

    fn values(&self) -> &[T] {
        self
    }

    fn fill(&mut self, values: Vec<T>) {
        *self = values;
    }
}

impl<T> Slot<T> for Option<T> {
    fn values(&self) -> &[T] {
        self.as_slice()
    }

    fn fill(&mut self, mut values: Vec<T>) {
        *self = values.pop();
    }
}

impl Slot<bool> for bool {
    fn values(&self) -> &[bool] {
        if *self { &[true] } else { &[] }
    }

    fn fill(&mut self, values: Vec<bool>) {
        *self = values.contains(&true);
    }
}

impl<T: 'static> Kind<T> {
    pub fn with(mut self, change: impl FnOnce(&mut OptionInfo)) -> Self {
        change(&mut self.info);
        self
    }

    /// Several values may be written with commas between them.
    pub fn list(self) -> Self {
        let split = |value: Value| match &value {
            Value::Text(text) => {
                text.to_string_lossy().split(',').map(|item| Value::Text(item.trim().into())).collect()
            }
            _ => vec![value],
        };
        let parse = Box::new(move |values: Vec<Value>| (self.parse)(values.into_iter().flat_map(split).collect()));
        Kind { info: OptionInfo { value_name: "LIST", ..self.info }, parse, files: self.files }
    }

    pub fn named(self, value_name: &'static str) -> Self {
        self.with(|info| info.value_name = value_name)
    }

    pub fn positional(self) -> Self {
        self.with(|info| info.is_positional = true)
    }

    pub fn required(self) -> Self {
        self.with(|info| info.is_required = true)
    }

    pub fn under(self, heading: &'static str) -> Self {
        self.with(|info| info.heading = Some(heading))
    }

    pub fn settings<'a, S: Slot<T>>(self, field: &str, help: &'static str, slot: &'a mut S) -> Vec<Setting<'a>> {
        let (Kind { info, parse, files }, mut named) = (self, Vec::new());
        for value in slot.values() {
            named.append(&mut files(value));
        }
        let is_given = !slot.values().is_empty();
        let fill = move |values| {
            let values = parse(values)?;
            Ok((S::IS_LIST || values.len() < 2).then(|| slot.fill(values)).is_some())
        };
        vec![Setting::new(info, (field, help, S::IS_LIST), is_given, named, Box::new(fill))]
    }
}

impl<'a> Setting<'a> {
    /// `fill` says whether the field could take so many values.
    fn new(
        mut info: OptionInfo,
        (field, help, is_list): (&str, &'static str, bool),
        is_given: bool,
        files: Vec<PathBuf>,
        fill: Box<dyn FnOnce(Vec<Value>) -> Result<bool> + 'a>,
    ) -> Setting<'a> {
        if info.name.is_empty() {
            info.name = field.trim_start_matches("r#").replace('_', "-");
        }
        (info.help, info.arity) = (help.trim(), if is_list { Arity::Many } else { info.arity });
        let name = info.name.clone();
        let set = move |values| match fill(values) {
            Ok(true) => Ok(()),
            Ok(false) => refuse!("--{name} takes one value. Drop the others."),
            Err(error) if error.options().iter().any(|own| own.0 == name) => Err(error),
            Err(error) => Err(Error::input(format!("--{name}"), error.text())),
        };
        Setting { info, is_given, files, set: Box::new(set) }
    }
}

/// The settings of some fields in one list. Those without a heading get this one.
pub(super) fn joined<'a>(each: Vec<Vec<Setting<'a>>>, heading: Option<&'static str>) -> Vec<Setting<'a>> {
    let mut all = Vec::from_iter(each.into_iter().flatten());
    all.iter_mut().for_each(|own| own.info.heading = own.info.heading.or(heading));
    all
}

/// The kind of a field that holds more options.
pub(super) struct Group;

impl Group {
    pub fn settings<'a>(self, _: &str, _: &str, options: &'a mut impl Options) -> Vec<Setting<'a>> {
        options.settings()
    }
}

/// Declares options, each with its help and its [`Kind`]: as a new struct, or for the fields of one that exists.
macro_rules! options {
    ($(#[doc = $doc:literal])* struct $name:ident $($heading:literal)? {
        $($(#[doc = $help:literal])* $field:ident: $type:ty = $kind:expr,)*
    }) => {
        $(#[doc = $doc])*
        #[derive(Clone, Debug, Default)]
        #[non_exhaustive]
        #[allow(missing_docs)]
        pub struct $name { $($(#[doc = $help])* pub $field: $type,)* }

        impl $name {
            #[allow(dead_code)]
            pub(super) const ABOUT: &str = concat!($($doc),*);
        }

        options! { impl $name $($heading)? { $($(#[doc = $help])* $field = $kind,)* } }
    };
    (impl $name:ident $($heading:literal)? { $($(#[doc = $help:literal])* $field:ident = $kind:expr,)* }) => {
        impl Options for $name {
            fn settings(&mut self) -> Vec<Setting<'_>> {
                let each = vec![$($kind.settings(stringify!($field), concat!($($help),*), &mut self.$field)),*];
                $crate::request::setting::joined(each, None$(.or(Some($heading)))?)
            }
        }
    };
}
pub(super) use options;
