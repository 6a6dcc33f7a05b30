//! Stable sorts that are compiled once. The standard ones are compiled again for each closure, which took a twentieth
//! of the build. A long list of plain numbers is still best given to those.

use std::cmp::Ordering;

/// The swaps that sort so many items.
fn swaps(count: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    let mut order = Vec::from_iter(0..count);
    order.sort_by(|&i, &j| compare(i, j));
    for k in 0..count {
        // An item before this place has been swapped to where its own entry says.
        while order[k] < k {
            order[k] = order[order[k]];
        }
    }
    order
}

pub(crate) trait Sort<T> {
    fn sort_with(&mut self, compare: &dyn Fn(&T, &T) -> Ordering);

    /// Each key is worked out once.
    fn sort_on<K: Ord>(&mut self, key: &dyn Fn(&T) -> K);
}

impl<T> Sort<T> for [T] {
    fn sort_with(&mut self, compare: &dyn Fn(&T, &T) -> Ordering) {
        if self.len() > 1 {
            for (k, other) in swaps(self.len(), &|i, j| compare(&self[i], &self[j])).into_iter().enumerate() {
                self.swap(k, other);
            }
        }
    }

    fn sort_on<K: Ord>(&mut self, key: &dyn Fn(&T) -> K) {
        if self.len() > 1 {
            let mut keys = Vec::with_capacity(self.len());
            for item in &*self {
                keys.push(key(item));
            }
            for (k, other) in swaps(keys.len(), &|i, j| keys[i].cmp(&keys[j])).into_iter().enumerate() {
                self.swap(k, other);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Sort;

    #[test]
    fn it_gives_the_order_of_the_standard_stable_sort() {
        for count in [0, 1, 2, 7, 500] {
            let items = Vec::from_iter((0..count).map(|k: usize| (k * k * 7919 % 23, k)));
            let [mut standard, mut with, mut on] = [(); 3].map(|()| items.clone());
            standard.sort_by_key(|own| own.0);
            with.sort_with(&|a, b| a.0.cmp(&b.0));
            on.sort_on(&|own| own.0);
            assert_eq!((&with, &on), (&standard, &standard));
        }
    }
}
