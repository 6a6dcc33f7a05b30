//! The volatilities of yields in a panel: the principal components of their changes.

use crate::data::{Panel, Tenor, Volatilities};
use crate::error::{Error, Result, refuse};
use crate::numeric::{Mat, symmetric_eigen};

/// Each pair of maturities needs this many changes over the same step.
const LEAST_CHANGES: usize = 12;

/// One column for each of the first components, as decimals a year. Maturities past `end` are left out. Also the
/// relative standard error of a volatility from so many changes.
pub(super) fn components(panel: &Panel, factors: Option<usize>, end: Option<f64>) -> Result<(Volatilities, f64)> {
    let maturities =
        Vec::from_iter(panel.maturities().iter().copied().filter(|&own| own <= end.unwrap_or(f64::MAX) + 1e-9));
    let (count, rows, ticks) = (maturities.len(), panel.yields(), panel.ticks());
    let factors = factors.unwrap_or(count.clamp(2, 4) - 1);
    if factors == 0 || factors >= count {
        return Err(Error::input(
            "--factors",
            format!(
                "{count} maturities give fewer than {count} factors, and at least one is needed. Choose fewer, or add maturities."
            ),
        ));
    }
    let changes = |j: usize| {
        Vec::from_iter(
            (1..rows.len()).map(|t| Some(rows[t][j]? - rows[t - 1][j]?).filter(|_| ticks[t] == ticks[t - 1] + 1)),
        )
    };
    let (changes, mut covariance) = (Vec::from_iter((0..count).map(changes)), Mat::zeros(count, count));
    for (i, j) in (0..count).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        let both = changes[i].iter().zip(&changes[j]).filter_map(|(a, b)| a.zip(*b));
        let [n, a, b, product] =
            both.fold([0.0; 4], |sums, (a, b)| [sums[0] + 1.0, sums[1] + a, sums[2] + b, sums[3] + a * b]);
        if n < LEAST_CHANGES as f64 {
            let [first, second] = [j, i].map(|own| Tenor::from_years(maturities[own]));
            let which = if i == j {
                format!("the {first} yield has")
            } else {
                format!("the {first} and {second} yields share")
            };
            refuse!(
                "{which} {n} changes from one date to the next, and a volatility needs {LEAST_CHANGES}. Use more dates, or other --maturities."
            );
        }
        let value = (product - a * b / n) / ((n - 1.0) * panel.frequency().step());
        (covariance[(i, j)], covariance[(j, i)]) = (value, value);
    }
    let Some((variances, vectors)) = symmetric_eigen(&covariance).filter(|own| own.0[factors - 1] > 1e-12 * own.0[0])
    else {
        refuse!("the yields change in fewer than {factors} independent directions. Lower --factors.");
    };
    let share = 100.0 * (variances[..factors].iter().sum::<f64>() / covariance.trace()).min(1.0);
    let value = |i: usize, j: usize| variances[j].sqrt() * vectors[(i, j)] * vectors[(count - 1, j)].signum();
    let components =
        if factors == 1 { "principal component".into() } else { format!("{factors} principal components") };
    let table = Volatilities {
        name: format!(
            "the first {components} of the {} changes of yields, with {share:.1}% of their variance",
            panel.frequency()
        ),
        values: (0..count).map(|i| (0..factors).map(|j| value(i, j)).collect()).collect(),
        labels: "decimal yields".into(),
        unit: None,
        factors: Vec::new(),
        account: Default::default(),
        faults: Vec::new(),
        maturities,
    };
    Ok((table, (2.0 * (rows.len() - 1) as f64).sqrt().recip()))
}
