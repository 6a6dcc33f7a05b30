//! Names of variables.

use std::any::Any;
use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::fmt;
use std::panic::RefUnwindSafe;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

struct Name {
    text: String,
    /// The start of the lower-case stem, then the trailing number, so that `k2` precedes `k10` and `Omega1`.
    rank: u128,
    hash: u64,
    /// The name as a polynomial, shared by every expression. Its type is known only to the caller.
    poly: OnceLock<Arc<dyn Any + Send + Sync + RefUnwindSafe>>,
    /// What a square root stands for, likewise.
    meaning: OnceLock<Arc<dyn Any + Send + Sync + RefUnwindSafe>>,
}

/// An interned name. Order depends on the text alone, so results do not depend on what was parsed before.
#[derive(Clone, Copy)]
pub(crate) struct Symbol(&'static Name);

impl Symbol {
    pub fn new(text: &str) -> Symbol {
        static NAMES: Mutex<BTreeMap<&str, Symbol>> = Mutex::new(BTreeMap::new());
        let mut names = NAMES.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(&known) = names.get(text) {
            return known;
        }
        let stem = text.trim_end_matches(|c: char| c.is_ascii_digit());
        let letters = stem.bytes().map(|b| b.to_ascii_lowercase()).chain(std::iter::repeat(0)).take(12);
        let number = text[stem.len()..].parse::<u32>().unwrap_or(0);
        let rank = letters.fold(0, |rank, b| rank << 8 | u128::from(b)) << 32 | u128::from(number);
        let hash = text.bytes().fold(0x9e37_79b9_7f4a_7c15, |h: u64, b| {
            let h = (h ^ u64::from(b)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
            (h ^ (h >> 29)).wrapping_mul(0x94d0_49bb_1331_11eb).rotate_left(31)
        });
        let symbol = Symbol(Box::leak(Box::new(Name {
            text: text.into(),
            rank,
            hash,
            poly: OnceLock::new(),
            meaning: OnceLock::new(),
        })));
        names.insert(symbol.name(), symbol);
        symbol
    }

    /// `stem`, with as many underscores after it as keep it apart from `taken`.
    pub fn fresh(stem: &str, taken: &[Symbol]) -> Symbol {
        let mut name = stem.to_string();
        while taken.iter().any(|s| s.name() == name) {
            name.push('_');
        }
        Symbol::new(&name)
    }

    pub fn name(self) -> &'static str {
        &self.0.text
    }

    /// The name as the polynomial that `build` makes of it, which is built once.
    pub(super) fn shared<T: Any + Send + Sync + RefUnwindSafe>(self, build: fn(Symbol) -> T) -> Arc<T> {
        let kept: Arc<dyn Any + Send + Sync> = self.0.poly.get_or_init(|| Arc::new(build(self))).clone();
        kept.downcast().unwrap_or_else(|_| Arc::new(build(self)))
    }

    /// A name that no user can give to a parameter, with what it stands for.
    pub(super) fn defined<T: Any + Send + Sync + RefUnwindSafe>(text: &str, meaning: T) -> Symbol {
        let symbol = Symbol::new(text);
        symbol.0.meaning.get_or_init(|| Arc::new(meaning));
        symbol
    }

    pub(super) fn meaning<T: Any>(self) -> Option<&'static T> {
        let kept: &'static dyn Any = &**self.0.meaning.get()?;
        kept.downcast_ref()
    }

    /// A fixed pseudo-random number for this name.
    pub(super) fn scrambled(self) -> u64 {
        self.0.hash
    }
}

impl PartialEq for Symbol {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.0, other.0)
    }
}

impl Eq for Symbol {}

impl Ord for Symbol {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        if self == other {
            return Ordering::Equal;
        }
        self.0.rank.cmp(&other.0.rank).then_with(|| self.name().cmp(other.name()))
    }
}

impl PartialOrd for Symbol {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Symbol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl fmt::Debug for Symbol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
