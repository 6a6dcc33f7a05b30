//! Gauss-Jordan elimination.

/// Inverts the first `n` rows and columns of `values` in place, by Gauss-Jordan elimination with column pivots, and
/// returns the logarithm of the absolute determinant. A column is as long as `pivot_column`, which is scratch space.
///
/// This is the only matrix inverse. It is inlined so that it is compiled for the fixed sizes of its callers.
#[inline(always)]
pub(super) fn invert(values: &mut [f64], n: usize, pivot_column: &mut [f64], swaps: &mut [usize]) -> f64 {
    let height = pivot_column.len();
    let (mut determinant, mut log_determinant) = (1.0, 0.0);
    for k in 0..n {
        let (mut best, mut pivot) = (k, values[k * height + k]);
        for j in k + 1..n {
            if values[j * height + k].abs() > pivot.abs() {
                (best, pivot) = (j, values[j * height + k]);
            }
        }
        swaps[k] = best;
        determinant *= pivot.abs();
        if !(1e-100..1e100).contains(&determinant) {
            log_determinant += std::mem::replace(&mut determinant, 1.0).ln();
        }
        let reciprocal = 1.0 / pivot;
        for (i, (to, from)) in pivot_column.iter_mut().zip(&values[best * height..][..height]).enumerate() {
            *to = if i == k { 1.0 } else { *from } * reciprocal;
        }
        values.copy_within(k * height..(k + 1) * height, best * height);
        for column in values.chunks_exact_mut(height).take(n) {
            let ratio = column[k];
            for (i, (value, entry)) in column.iter_mut().zip(&*pivot_column).enumerate() {
                *value = if i == k { 0.0 } else { *value } - ratio * entry;
            }
        }
        values[k * height..][..height].copy_from_slice(pivot_column);
    }
    for (k, &best) in swaps[..n].iter().enumerate().rev().filter(|(k, best)| k != *best) {
        values.chunks_exact_mut(height).take(n).for_each(|column| column.swap(k, best));
    }
    log_determinant + determinant.ln()
}
