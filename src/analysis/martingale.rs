//! Whether the mean of a discounted bond over risk-neutral paths is its price today.

use serde::Serialize;

use crate::data::Tenor;
use crate::error::{Result, Warning, WarningKind};

/// Fewer independent paths give no standard error to speak of.
const FEWEST: usize = 30;
/// A mean that misses by more standard errors than this is a warning.
const WIDEST: f64 = 4.0;

/// One bond at one step of a simulation.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct MartingaleTest {
    /// The years from the start to that step.
    pub time: f64,
    /// The years that the bond then has to run. With none, it is the discount factor itself.
    pub maturity: f64,
    /// Its price today.
    pub price: f64,
    /// The mean of its discounted price over the paths.
    pub mean: f64,
    /// The standard error of that. An antithetic pair counts as one draw.
    pub standard_error: f64,
    /// The mean less the price, in standard errors.
    pub z: f64,
}

/// The sums of the tests of four steps.
#[derive(Default)]
pub(crate) struct Martingales {
    /// Each test with its step and the place of its yield; and its gap on the paths of this draw, the sum of those, and of their squares.
    all: Vec<(MartingaleTest, usize, Option<usize>, [f64; 3])>,
    /// The paths of one independent draw, and how many draws are complete.
    group: usize,
    count: usize,
    last_step: usize,
}

impl Martingales {
    /// `prices` gives today's prices of zero-coupon bonds.
    pub fn new(
        steps: usize,
        length: f64,
        maturities: &[f64],
        is_antithetic: bool,
        prices: &dyn Fn(&[f64]) -> Result<Vec<f64>>,
    ) -> Result<Martingales> {
        let mut chosen = Vec::from_iter((1..=4).map(|quarter| steps.saturating_mul(quarter).div_ceil(4)));
        chosen.dedup();
        let mut all = Vec::new();
        for step in chosen {
            let (time, bonds) = (step as f64 * length, [&[0.0], maturities].concat());
            for (j, price) in prices(&Vec::from_iter(bonds.iter().map(|own| time + own)))?.into_iter().enumerate() {
                let test = MartingaleTest { time, maturity: bonds[j], price, mean: price, standard_error: 0.0, z: 0.0 };
                all.push((test, step, j.checked_sub(1), [0.0; 3]));
            }
        }
        Ok(Martingales { all, group: 1 + usize::from(is_antithetic), count: 0, last_step: steps })
    }

    pub(super) fn add(&mut self, (path, step): (usize, usize), discount: f64, yields: &[f64]) {
        for (test, _, place, sums) in self.all.iter_mut().filter(|own| own.1 == step) {
            sums[0] +=
                (discount * place.map_or(1.0, |j| (-test.maturity * yields[j]).exp()) - test.price) / self.group as f64;
        }
        if step == self.last_step && path.is_multiple_of(self.group) {
            self.all.iter_mut().for_each(|(.., sums)| *sums = [0.0, sums[1] + sums[0], sums[2] + sums[0] * sums[0]]);
            self.count += 1;
        }
    }

    pub(super) fn tests(&self) -> Vec<MartingaleTest> {
        let count = self.count as f64;
        let finished = |(test, _, _, [_, sum, squares]): &(MartingaleTest, _, _, [f64; 3])| {
            let (gap, standard_error) =
                (sum / count, ((squares - sum * sum / count).max(0.0) / (count * (count - 1.0))).sqrt());
            MartingaleTest {
                mean: test.price + gap,
                standard_error,
                z: gap / standard_error.max(1e-10),
                ..test.clone()
            }
        };
        self.all.iter().filter(|_| self.count >= FEWEST).map(finished).collect()
    }
}

impl MartingaleTest {
    /// A sentence on the worst of some tests, and a warning if that fails.
    pub(crate) fn verdict(all: &[MartingaleTest]) -> Option<(String, Option<Warning>)> {
        let worst = all.iter().max_by(|a, b| a.z.abs().total_cmp(&b.z.abs()))?;
        let what = if worst.maturity > 0.0 {
            format!("discounted {} bond", Tenor::from_years(worst.maturity))
        } else {
            "discount factor".into()
        };
        let said = format!(
            "the mean {what} after {} is {:.6}, and today's price {:.6}, a gap of {:.1} standard errors",
            Tenor::from_years(worst.time),
            worst.mean,
            worst.price,
            worst.z.abs()
        );
        let doubt = (worst.z.abs() > WIDEST).then(|| {
            Warning::new(
                WarningKind::Precision,
                format!("these paths fail a martingale test: {said}. Draw more with --paths."),
            )
        });
        Some((format!("martingale tests: in the worst of {}, {said}", all.len()), doubt))
    }
}
