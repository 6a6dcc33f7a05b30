//! Independent tasks on all cores. Results come in the order of the tasks, whatever the number of threads.
//!
//! Tasks are passed as trait objects, so the scheduler is compiled once.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

fn each(count: usize, task: &(dyn Fn(usize) + Sync)) {
    (0..count).into_par_iter().with_max_len(1).for_each(task);
}

/// The results of the tasks from 0 to `count`, or the error of the first that fails. No later one starts after that.
pub(crate) fn try_map<T: Send, E: Send>(
    count: usize,
    task: &(dyn Fn(usize) -> Result<T, E> + Sync),
) -> Result<Vec<T>, E> {
    let (mut slots, failed) = (Vec::new(), AtomicUsize::new(usize::MAX));
    slots.resize_with(count, || Mutex::new(None));
    each(count, &|k| {
        if k < failed.load(Ordering::Relaxed) {
            let result = task(k);
            failed.fetch_min(if result.is_err() { k } else { usize::MAX }, Ordering::Relaxed);
            if let Ok(mut slot) = slots[k].lock() {
                *slot = Some(result);
            }
        }
    });
    let mut all = Vec::with_capacity(count);
    for slot in slots {
        if let Ok(Some(result)) = slot.into_inner() {
            all.push(result?);
        }
    }
    Ok(all)
}

pub(crate) fn map<T: Send>(count: usize, task: &(dyn Fn(usize) -> T + Sync)) -> Vec<T> {
    let Ok(all) = try_map::<T, std::convert::Infallible>(count, &|k| Ok(task(k)));
    all
}

/// The results of the tasks that have one.
pub(crate) fn filter_map<T: Send>(count: usize, task: &(dyn Fn(usize) -> Option<T> + Sync)) -> Vec<T> {
    map(count, task).into_iter().flatten().collect()
}
