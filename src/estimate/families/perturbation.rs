//! Changes that take a start out of its basin.

use rand::{Rng, RngExt};

use crate::model::hjm::{Coordinates, HjmFamily, Point};
use crate::model::{PERCENT, shift_towards};
use crate::numeric::{Products, Var, block, column, eye, log_uniform, normal, normals, padded};

/// A point of a model with fewer states as one of `family`, which has the same roots, each at least as often.
pub(super) fn embedded(family: &HjmFamily, parent: &Point) -> Option<Point> {
    let [a, c0, direction, _] = family.hjm.regular.call(&parent.values)?;
    // The last state is the short rate, and each earlier one is (d/dt + k) of the next: in the parent's state too.
    let (n, fewer) = (a.nrows(), parent.a.nrows());
    let mut map = padded(&parent.c0, (n - 1, 0), (n, fewer));
    for i in (1..n).rev() {
        let earlier = block(&map, i..i + 1, 0..fewer).times(&(&*parent.a - eye(fewer) * a[(i, i)]));
        map.row_mut(i - 1).copy_from(&earlier);
    }
    let back = padded(&crate::numeric::inverse(&block(&map, n - fewer..n, 0..fewer))?.0, (0, n - fewer), (fewer, n));
    let (map, back) = (Var::from(map), Var::from(back));
    let shift = shift_towards(&a, &c0, &(&map * &parent.drift), &direction)?.0;
    Some(parent.moved(&map, &back, &shift, a, c0))
}

/// Gives a random shock to the states from `first` on, beyond the components, of about the size of the errors.
pub(super) fn perturb_spillover(
    coordinates: &mut Coordinates,
    family: &HjmFamily,
    first: usize,
    generator: &mut impl Rng,
) -> Option<()> {
    let (rows, m) = coordinates.spillover.shape();
    let size = family.bounds.noise() * coordinates.noise[0].cosh() / PERCENT * log_uniform(generator, 1.0, 30.0);
    let mut shocks = normals(generator, rows, m) * size;
    shocks.rows_mut(0, first.min(rows)).fill(0.0);
    coordinates.spillover += shocks.times(&crate::numeric::inverse(&coordinates.volatility)?.0);
    Some(())
}

/// Turns the last shock into noise that is gone within a time step.
///
/// The highest maxima of non-Markov models look like this. What such a shock feeds into the other states looks like a
/// new shock at the frequency of the data, so an extra state can act as an extra factor.
pub(super) fn add_fast_root(coordinates: &mut Coordinates, family: &HjmFamily, generator: &mut impl Rng) {
    let (last, limit) = (family.hjm.factors - 1, family.bounds.speed(family.moments.step));
    let speed = log_uniform(generator, 0.08, 0.9) * limit.min(10.0 / family.moments.step);
    coordinates.reversion[(last, last)] -= speed;
    if !coordinates.volatility.is_empty() {
        coordinates.volatility[(last, last)] *= (0.5 * speed * family.moments.step).sqrt().max(1.0);
    }
}

/// Moves a maximum far enough to leave its basin, in one of several ways.
pub(super) fn mutate(coordinates: &mut Coordinates, family: &HjmFamily, generator: &mut impl Rng) -> Option<()> {
    let ((rows, m), ordered) = (coordinates.spillover.shape(), family.ordered()?);
    let mut roots = crate::numeric::to_vec(&ordered.roots(&Var::from(&coordinates.shape)));
    match generator.random_range(0..4) {
        0 => return perturb_spillover(coordinates, family, generator.random_range(0..rows), generator),
        1 => roots.iter_mut().for_each(|root| *root = (*root + 0.02) * (0.5 * normal(generator)).exp()),
        2 => {
            // A state beyond the components starts afresh.
            let row = generator.random_range(0..rows);
            coordinates.spillover.row_mut(row).scale_mut(normal(generator));
            coordinates.reversion.column_mut(m + row).scale_mut(0.5 * normal(generator));
        }
        _ => {
            let which = generator.random_range(0..roots.len());
            roots[which] = log_uniform(generator, 0.02, ordered.high.max(1.0));
        }
    }
    roots.sort_by(f64::total_cmp);
    coordinates.shape = column(ordered.coordinates(&roots));
    Some(())
}
