//! Parameters that are held at given values, by name or by pattern.

use crate::error::{Error, Result};
use crate::model::Named;
use crate::numeric::Var;

/// One entry that is held.
#[derive(Clone)]
pub(crate) struct Held {
    pub name: String,
    pub value: f64,
    pub key: String,
    place: usize,
}

/// Whether `indices` fit what stands between the brackets of a pattern.
fn fits(pattern: &str, indices: &[usize]) -> bool {
    let parts: Vec<&str> = pattern.split(',').map(str::trim).collect();
    match (parts.as_slice(), indices) {
        (["offdiagonal"], [i, j]) => i != j,
        (["diagonal"], [i, j]) => i == j,
        _ => {
            parts.len() == indices.len()
                && parts.iter().zip(indices).all(|(part, i)| *part == "*" || part.parse() == Ok(*i))
        }
    }
}

/// The key of a pattern, and what stands between its brackets.
pub(in crate::estimate) fn split(pattern: &str) -> (&str, Option<&str>) {
    match pattern.split_once('[') {
        Some((key, rest)) => (key.trim(), Some(rest.strip_suffix(']').unwrap_or("?"))),
        None => (pattern.trim(), None),
    }
}

impl Held {
    /// The entries of `named` that `patterns` mean. Where two mean the same, the later counts.
    pub fn resolve(patterns: &[(String, f64)], named: &[Named]) -> Result<Vec<Held>> {
        let mut all: Vec<Held> = Vec::new();
        for (pattern, value) in patterns {
            let (key, indices) = split(pattern);
            let entries = named.iter().filter(|named| named.key == key).flat_map(Named::entries);
            let entries = entries.filter(|entry| indices.is_none_or(|indices| fits(indices, &entry.1)));
            let found: Vec<Held> =
                entries.map(|(name, _, place)| Held { name, value: *value, key: key.into(), place }).collect();
            if found.is_empty() {
                let last = |named: &Named| named.entries().last().map(|entry| entry.0);
                let problem = format!(
                    "this model has no such parameter. It has these, with their highest indices: {}. A * stands for every index.",
                    named.iter().filter_map(last).collect::<Vec<_>>().join(", ")
                );
                return Err(Error::input(format!("--set {pattern}"), problem));
            }
            all.retain(|known| found.iter().all(|new| new.name != known.name));
            all.extend(found);
        }
        Ok(all)
    }

    /// How far each of `held` is from its value. `None` where one does not exist.
    pub fn gaps(held: &[Held], named: &[Named]) -> Option<Var> {
        held.iter().try_fold(Var::zeros(0, 1), |gaps, &Held { ref key, place, value, .. }| {
            let entry = named.iter().find(|named| named.key == *key)?.value.gather(1, 1, move |_, _| Some(place));
            entry[0].is_finite().then(|| gaps.above(&(&entry - &Var::scalar(value))))
        })
    }
}

/// Reads held values as they are typed: `kinf=0,lambda2[1,3]=0,sigma=5bp`. A value is a decimal, or ends in `%` or `bp`.
pub fn parse_held(text: &str) -> Result<Vec<(String, f64)>> {
    let mut depth = 0;
    let is_separator = |c: char| {
        depth += i32::from(c == '[') - i32::from(c == ']');
        c == ',' && depth <= 0
    };
    let assignment = |text: &str| {
        let Some((name, value)) = text.split_once('=').map(|(name, value)| (name.trim(), value.trim())) else {
            return Err(Error::input(
                format!("--set {text}"),
                "write a name, an equals sign and a number, as in k1=0.05",
            ));
        };
        let units = [("%", 100.0), ("bp", 1e4), ("", 1.0)];
        let number =
            units.iter().find_map(|(unit, scale)| Some(value.strip_suffix(unit)?.trim().parse::<f64>().ok()? / scale));
        number.filter(|number| number.is_finite()).map(|number| (name.to_string(), number)).ok_or_else(|| {
            Error::input(
                format!("--set {name}"),
                format!("{value:?} is not a finite number. Write a decimal, as in {name}=0.05"),
            )
        })
    };
    text.split(is_separator).map(assignment).collect()
}
