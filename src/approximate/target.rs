//! The volatility that is approximated, at the points of a rule of integration.

use std::f64::consts::{E, PI};

use super::ApproximationOptions;
use super::options::VolatilityOf;
use crate::algebra::{Formula, SHORT_RATE};
use crate::calibrate::VolatilityUnit;
use crate::data::{Volatilities, warnings};
use crate::error::{Error, Result, Warning, WarningKind, refuse};
use crate::numeric::{Mat, lagrange};

/// Half of the eight points of Gauss and Legendre on −1 to 1, with their weights.
const RULE: [(f64, f64); 4] = [
    (0.183_434_642_495_649_8, 0.362_683_783_378_362),
    (0.525_532_409_916_329, 0.313_706_645_877_887_3),
    (0.796_666_477_413_626_7, 0.222_381_034_453_374_5),
    (0.960_289_856_497_536_3, 0.101_228_536_290_376_3),
];
/// The rule is applied to so many equal pieces, and the first is divided again and again towards zero.
const PIECES: usize = 30;
const DIVISIONS: i32 = 14;
/// The fastest root a year, as in an estimation.
const FASTEST: f64 = 30.0;
const ENOUGH: f64 = 0.01;

pub(super) struct Target {
    pub maturities: Vec<f64>,
    /// The square roots of the weights of the rule.
    pub scales: Vec<f64>,
    /// One row a maturity, and one column a factor.
    pub values: Mat,
    pub end: f64,
    /// The highest root and frequency that the points resolve.
    pub most: [f64; 2],
    /// By default, the fewest states with this error are chosen.
    pub enough: f64,
    pub is_table: bool,
    /// Whether the values are volatilities of yields, and so means of the function up to each maturity.
    pub is_of_yields: bool,
    pub warnings: Vec<Warning>,
}

impl Target {
    pub fn of_formulas(formulas: &[Formula], options: &ApproximationOptions) -> Result<Target> {
        let names: Vec<String> = formulas.iter().flat_map(Formula::names).collect();
        if names.iter().any(|name| name == SHORT_RATE) {
            refuse!(
                "an approximation is of a function of the maturity alone. Leave out the function of r(t), and multiply the result by it."
            );
        }
        if let Some((name, _)) = options.set.iter().find(|own| !names.contains(&own.0)) {
            return Err(Error::input("--set", format!("the volatility has no parameter {name}. Leave it out.")));
        }
        let constants = [("e", E), ("E", E), ("pi", PI), ("Pi", PI)];
        let given = |name: &str| {
            let set = options.set.iter().rev().map(|own| (own.0.as_str(), own.1));
            set.chain(constants).find(|own| own.0 == name).map(|own| own.1)
        };
        if let Some(name) = names.iter().find(|name| given(name).is_none()) {
            refuse!("an approximation is of numbers, and {name} has none. Give it one, as in `--set {name}=0.5`.");
        }
        let end = options.max_maturity.unwrap_or(30.0);
        let step = end / PIECES as f64;
        let near_zero = (1..=DIVISIONS).rev().map(|i| step * 0.4f64.powi(i));
        let cuts: Vec<f64> = [0.0].into_iter().chain(near_zero).chain((1..=PIECES).map(|i| step * i as f64)).collect();
        let rule = || RULE.iter().rev().map(|own| (-own.0, own.1)).chain(RULE);
        let (maturities, scales): (Vec<f64>, Vec<f64>) = (cuts.windows(2).map(|cut| (cut[0], 0.5 * (cut[1] - cut[0]))))
            .flat_map(|(from, half)| rule().map(move |(at, weight)| (from + half * (1.0 + at), (half * weight).sqrt())))
            .unzip();
        let values = Mat::from_fn(maturities.len(), formulas.len(), |i, j| {
            formulas[j].value(maturities[i], &|name| given(name).unwrap_or(0.0))
        });
        if let Some(k) = values.iter().position(|value| !(-1e100..1e100).contains(value)) {
            let (text, x) = (&formulas[k / maturities.len()].text, maturities[k % maturities.len()]);
            refuse!("{text} has no finite value at a maturity of {x:.3} years. Change it, or lower --max-maturity.");
        }
        let square =
            |rows: std::ops::Range<usize>| rows.map(|i| scales[i].powi(2) * values.row(i).norm_squared()).sum::<f64>();
        if square(0..2 * RULE.len()) > 0.02 * square(0..maturities.len()) {
            refuse!(
                "the volatility grows too fast towards a maturity of zero for its mean square to be found. Shift it, as in (x + 0.25)^(-0.5)."
            );
        }
        let most = [FASTEST.max(FASTEST / end), 6.0 / step];
        Ok(Target {
            maturities,
            scales,
            values,
            end,
            most,
            enough: ENOUGH,
            is_table: false,
            is_of_yields: options.vol_of == Some(VolatilityOf::Yields),
            warnings: Vec::new(),
        })
    }

    /// Each maturity has the weight of the trapezoid rule.
    pub fn of_table(table: &Volatilities, options: &ApproximationOptions) -> Result<Target> {
        let (all, mut warnings) = (&table.maturities, warnings(table.account.doubts.clone()));
        let x = &all[..all.partition_point(|&years| years <= options.max_maturity.unwrap_or(f64::MAX) + 1e-9)];
        if x.len() < 2 || options.max_maturity.is_some_and(|end| end > all[all.len() - 1] + 1e-9) {
            let problem = format!(
                "the table has maturities from {} to {} years. Choose one within them, or leave it out.",
                all[0],
                all[all.len() - 1]
            );
            return Err(Error::input("--max-maturity", problem));
        }
        let largest = table.values.iter().flatten().fold(0.0, |most: f64, value| most.max(value.abs()));
        let words = table.labels.replace('%', " percent ");
        let named = VolatilityUnit::named_by(|word| words.split(|c: char| !c.is_alphabetic()).any(|own| own == word));
        let labelled =
            table.unit.map(VolatilityUnit::from_cells).or(named).or((largest < 0.1).then_some(VolatilityUnit::Decimal));
        let unit = options.vol_unit.or(labelled).unwrap_or_else(|| {
            let (unit, words) = if largest < 10.0 {
                (VolatilityUnit::Percent, "percent")
            } else {
                (VolatilityUnit::BasisPoints, "basis points")
            };
            let message = format!(
                "{}: by their size, the volatilities are read as {words}. --vol-unit says otherwise.",
                table.name
            );
            warnings.push(Warning::new(WarningKind::Data, message));
            unit
        });
        let is_of_yields = options
            .vol_of
            .map_or(words.contains("yield") && !words.contains("forward"), |own| own == VolatilityOf::Yields);
        let (last, widest) = (x.len() - 1, x.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max));
        Ok(Target {
            scales: (0..=last).map(|i| (0.5 * (x[(i + 1).min(last)] - x[i.saturating_sub(1)])).sqrt()).collect(),
            values: Mat::from_fn(x.len(), table.values[0].len(), |i, j| table.values[i][j] / unit.size()),
            maturities: x.to_vec(),
            end: x[last],
            // A faster term could fit the first row alone, and take any size before it.
            // So could a cycle that vanishes at every row, or whose mean does.
            most: [FASTEST.min(4.0 / x[1]), if is_of_yields { 0.5 } else { 0.9 } * PI / widest],
            enough: ENOUGH,
            is_table: true,
            is_of_yields,
            warnings,
        })
    }

    /// The volatility of the forward rate of one factor between the points.
    pub fn at(&self, x: f64, factor: usize) -> f64 {
        let integral = |x: f64| x * self.between(x, factor);
        if self.is_of_yields {
            (integral(1.001 * x) - integral(0.999 * x)) / (0.002 * x)
        } else {
            self.between(x, factor)
        }
    }

    /// By the polynomial through the four nearest points.
    fn between(&self, x: f64, factor: usize) -> f64 {
        let (all, x) = (&self.maturities, x.max(self.maturities[0]));
        let first = all.partition_point(|&own| own < x).saturating_sub(2).min(all.len().saturating_sub(4));
        lagrange(&all[first..all.len().min(first + 4)], x)
            .zip(first..)
            .map(|(weight, i)| weight * self.values[(i, factor)])
            .sum()
    }

    /// The values times the scales, whose sum of squares is the integral.
    pub fn scaled(&self) -> Mat {
        self.values.map_with_location(|i, _, value| value * self.scales[i])
    }
}
