//! A cap on the work of one derivation, so that runaway expression growth ends in an error.
//!
//! Arithmetic operators cannot return errors. They charge their work to the innermost [`bounded`] call of their
//! thread, and unwind to it once the budget is spent. The count is of term operations, not of time, so the same
//! input is refused on every machine.

use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use crate::Monitor;
use crate::error::{Error, Result};

const WORK: usize = 10_000_000;
/// The most terms of one product, before like terms are combined.
pub(super) const LARGEST_PRODUCT: usize = 1_000_000;
pub(super) const HIGHEST_DEGREE: u32 = 256;
/// A term with up to this many names costs one operation, and each further name two more.
const SHORT_TERM: usize = 24;

thread_local! {
    static LEFT: Cell<Option<usize>> = const { Cell::new(None) };
    static WATCHER: RefCell<Option<Monitor>> = const { RefCell::new(None) };
}

struct Spent;

pub(super) fn charge(work: usize) {
    if let Some(left) = LEFT.get() {
        require(work <= left && (left >> 16 == (left - work) >> 16 || !is_cancelled()));
        LEFT.set(Some(left - work));
    }
}

/// Charges for the length of a term with this many names.
#[inline]
pub(super) fn charge_names(names: usize) {
    if names > SHORT_TERM {
        charge(2 * (names - SHORT_TERM));
    }
}

pub(super) fn require(within_limit: bool) {
    if !within_limit && LEFT.get().is_some() {
        resume_unwind(Box::new(Spent));
    }
}

/// The result of `work`, unless it takes more than `budget` term operations.
pub(crate) fn within<T>(budget: usize, work: impl FnOnce() -> T) -> Option<T> {
    let (mut work, mut result) = (Some(work), None);
    spend(budget, &mut || result = work.take().map(|work| work()));
    result
}

fn spend(budget: usize, work: &mut dyn FnMut()) {
    let outer = LEFT.replace(Some(budget));
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        require(!is_cancelled());
        work();
    }));
    LEFT.set(outer);
    if let Some(cause) = outcome.err().filter(|cause| !cause.is::<Spent>()) {
        resume_unwind(cause);
    }
}

fn is_cancelled() -> bool {
    WATCHER.with_borrow(|own| own.as_ref().is_some_and(|monitor| monitor.check().is_err()))
}

/// Runs `work` so that each budget on this thread counts as spent once `monitor` says to stop.
pub(crate) fn watched<T>(monitor: &Monitor, work: impl FnOnce() -> Result<T>) -> Result<T> {
    struct Restore(Option<Monitor>);
    impl Drop for Restore {
        fn drop(&mut self) {
            WATCHER.set(self.0.take());
        }
    }
    let _outer = Restore(WATCHER.replace(Some(monitor.clone())));
    let result = work();
    monitor.check().and(result)
}

/// [`bounded`], with the work charged to the caller's budget too, so that many small parts cannot add up without limit.
pub(super) fn bounded_part<T>(what: &str, work: impl FnOnce() -> Result<T>) -> Result<T> {
    let (value, left) = bounded(what, || Ok((work()?, LEFT.get().unwrap_or(WORK))))?;
    charge(WORK - left);
    Ok(value)
}

/// Runs `work` with a full budget of its own. `what` names it in the error.
pub(crate) fn bounded<T>(what: &str, work: impl FnOnce() -> Result<T>) -> Result<T> {
    within(WORK, work).unwrap_or_else(|| {
        Err(Error::Limit(format!(
            "{what} grows past the limit on expressions (10 million term operations, a million terms in one \
             product, degree {HIGHEST_DEGREE}). No flag raises it. Use fewer states, or numbers in place of some \
             names."
        )))
    })
}
