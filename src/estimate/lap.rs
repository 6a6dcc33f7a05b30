//! Climbing in laps, and judging after each whether a climb is worth another.

use super::climb::{Climb, Landscape};
use crate::numeric::{Complex, eigenvalues};

/// How far a first lap can end below its maximum, as far as it pays to allow for.
const FIRST_HOPE: f64 = 350.0;
const MOST_LAPS: usize = 30;

/// The height of a climb and its historical roots, which do not depend on the coordinates.
#[derive(Clone)]
pub(super) struct Footprint {
    merit: f64,
    roots: Vec<Complex>,
}

impl Footprint {
    /// Whether it is probably on the way to `other`.
    fn follows(&self, other: &Footprint) -> bool {
        let size = |root: Complex| root.re.hypot(root.im);
        let is_near = |(&a, &b): (&Complex, &Complex)| size(a - b) < 0.07 * (size(a) + size(b) + 2.0);
        self.merit < other.merit && self.roots.iter().zip(&other.roots).all(is_near)
    }
}

impl Climb {
    pub fn might_pass(&self, height: f64) -> bool {
        !self.is_finished && self.merit + self.hope > height
    }

    /// Climbs for a while, and judges by the gain what is left. A climb can creep for many laps and then rise again, so
    /// even a small gain leaves some hope, unless it is on the way to one of the `known` maxima.
    pub fn lap(&mut self, landscape: &dyn Landscape, known: &[Footprint]) {
        let (before, is_first, length) = (self.merit, self.evaluations == 0, 6 * self.point.len().max(20));
        self.advance(landscape, length, 3e-3, true);
        let roots = landscape.system(&self.point).and_then(|system| eigenvalues(&system.process.dynamics.matrix));
        self.footprint = roots.map(|roots| Footprint { merit: self.merit, roots });
        let is_following = self.footprint.as_ref().is_some_and(|own| known.iter().any(|other| own.follows(other)));
        let gain = (self.merit - before).abs();
        self.hope = match self.evaluations / length {
            _ if is_first => FIRST_HOPE,
            MOST_LAPS.. => 0.0,
            _ if is_following => gain,
            _ => 4.5 * gain + (20.0 * gain).min(5.0),
        };
    }
}
