//! The three regressions of Adrian, Crump and Moench (2013), as the New York Fed runs them.
//!
//! 1. The factors are principal components of the yields at each month from 3 to 120. Their autoregression has a
//!    constant, which is then set to zero.
//! 2. Monthly excess returns at 6, 12, 24, …, 120 months are regressed on a constant, the last factors and their shocks.
//! 3. Across those bonds, the constants and the slopes are regressed on the exposures, for the prices of risk.

use crate::data::{Frequency, Panel, Quotation, Tenor, thin};
use crate::error::{Error, Result, Warning, WarningKind, refuse};
use crate::estimate::specify::checks;
use crate::estimate::specify::method::Settings;
use crate::estimate::{Estimate, Estimator, Fit, FitRecord, Parameters, PricingError, SampleSummary};
use crate::model::{AcmParameters, Family, Observable, Portfolios, monthly_pairs};
use crate::numeric::{Mat, Products, block, column, leading_components, least_squares, to_rows, to_vec};
use crate::observation::{Blocks, System};

const STEP: f64 = AcmParameters::STEP;
/// The shortest and the longest maturity of the components, in months.
const SHORTEST: usize = 3;
const LONGEST: usize = 120;

fn with_constant(regressors: &Mat) -> Mat {
    regressors.clone().insert_row(0, 1.0)
}

/// The bonds whose returns are used, in months.
fn bonds(longest: usize) -> Vec<usize> {
    std::iter::once(6).chain((12..).step_by(12)).take_while(|&months| months <= longest).collect()
}

/// `yields` has one row for each month of maturity, and one column a date.
fn regressions(yields: &Mat, pairs: &[(usize, usize)], n: usize) -> Option<AcmParameters> {
    let ((longest, dates), count) = (yields.shape(), pairs.len());
    let used = block(yields, SHORTEST - 1..longest, 0..dates);
    let (mean, (variances, components)) = (column(used.column_mean().iter().copied()), leading_components(&used, n)?);
    (variances[n - 1] > 1e-14 * variances[0]).then_some(())?;
    let weights = components / (used.nrows() as f64).sqrt();
    let centre = weights.times(&mean);
    let factors = weights.times(&used).map_with_location(|i, _, v| v - centre[i]);
    let before = Mat::from_fn(n, count, |i, k| factors[(i, pairs[k].0)]);
    let after = Mat::from_fn(n, count, |i, k| factors[(i, pairs[k].1)]);

    let transition = block(&least_squares(&with_constant(&before), &after)?, 0..n, 1..n + 1);
    let shocks = after - transition.times(&before);
    let centre = shocks.column_mean();
    let centred = shocks.map_with_location(|i, _, v| v - centre[i]);
    let covariance = centred.times_t(&centred) / (count - 1) as f64;

    let (bonds, log_price) =
        (bonds(longest), |months: usize, t: usize| -STEP * months as f64 * yields[(months - 1, t)]);
    let returns = Mat::from_fn(bonds.len(), count, |i, k| {
        log_price(bonds[i] - 1, pairs[k].1) - log_price(bonds[i], pairs[k].0) + log_price(1, pairs[k].0)
    });
    let regressors =
        with_constant(&Mat::from_fn(2 * n, count, |i, k| if i < n { before[(i, k)] } else { shocks[(i - n, k)] }));
    let coefficients = least_squares(&regressors, &returns)?;
    let variance = (&returns - coefficients.times(&regressors)).norm_squared() / returns.len() as f64;

    let (exposures, mut expected) =
        (block(&coefficients, 0..bonds.len(), n + 1..2 * n + 1), block(&coefficients, 0..bonds.len(), 0..n + 1));
    let spread = exposures.sandwich(&covariance);
    (0..bonds.len()).for_each(|i| expected[(i, 0)] += 0.5 * (spread[(i, i)] + variance));
    let prices = least_squares(&exposures.t(), &expected.t())?.t();
    let short_rate = to_vec(&least_squares(&with_constant(&factors), &block(yields, 0..1, 0..dates))?);
    Some(AcmParameters {
        delta0: short_rate[0],
        delta1: short_rate[1..].to_vec(),
        lambda0: to_vec(&block(&prices, 0..n, 0..1)),
        lambda1: to_rows(&block(&prices, 0..n, 1..n + 1)),
        transition: to_rows(&transition),
        covariance: to_rows(&covariance),
        return_sigma: variance.sqrt(),
        sigma: 0.0,
        maturities: (SHORTEST..=longest).map(|months| months as f64 / 12.0).collect(),
        mean: to_vec(&mean),
        weights: to_rows(&weights),
    })
}

/// The month ends of `panel` up to ten years, and the longest maturity in months.
fn monthly(panel: &Panel, factors: usize, doubts: &mut Vec<String>) -> Result<(Panel, usize)> {
    if panel.frequency().step() > STEP + 1e-9 {
        refuse!(
            "the acm model regresses monthly returns, so it needs monthly, weekly or daily yields. Use `--model jsz`."
        );
    }
    if panel.frequency() != Frequency::Monthly {
        doubts.push(format!(
            "the data are {}, and the model was estimated on their month ends. It applies to every date.",
            panel.frequency()
        ));
    }
    let (panel, all) = (thin(panel.clone(), Frequency::Monthly, doubts)?, panel.maturities());
    let longest = ((12.0 * all[all.len() - 1] + 1e-6) as usize).min(LONGEST);
    // A longer yield is kept only where ten years are interpolated from it.
    let kept = all.partition_point(|&m| 12.0 * m < longest as f64 - 1e-6) + 1;
    if !(1..=bonds(longest).len().min(kept).min(10)).contains(&factors) {
        let problem = format!(
            "the acm model needs from 1 to 10 factors, with a maturity and a bond of 6, 12, 24, … months for each. These data have {kept} maturities and {} such bonds. Choose fewer.",
            bonds(longest).len()
        );
        return Err(Error::input("--factors", problem));
    }
    let missing = (1..=longest).filter(|&months| panel.column(months as f64 / 12.0).is_none()).count();
    if missing > 0 {
        let below = match panel.column(STEP) {
            Some(_) => String::new(),
            None => format!(
                ", and the one-month rate is extrapolated from {} on. Premia depend on that rate",
                Tenor::from_years(all[0])
            ),
        };
        doubts.push(format!("the acm model needs a yield for every month of maturity. {missing} of {longest} were interpolated by a cubic spline{below}. For a table of Svensson parameters, give `--maturities 1m..10y/1m`."));
    }
    Ok((panel.select(&all[..kept])?, longest))
}

/// Regressions impose neither a stable process nor a close fit.
fn doubts_of(fit: &Fit, sigma: f64) -> Vec<Warning> {
    let is_explosive = fit.historical_roots.iter().any(|root| root.re.hypot(root.im) >= 1.0);
    let explosive = "the historical dynamics are explosive, so long forecasts and term premia have no meaning.";
    let loose = format!(
        "the fitted yields miss the data by {:.0} basis points. These regressions need a smooth curve with a true short end. Use fewer --factors, or `--model jsz`.",
        1e4 * sigma
    );
    let doubts = [
        is_explosive.then(|| Warning::new(WarningKind::Persistence, explosive)),
        (sigma > 0.001).then(|| Warning::new(WarningKind::Precision, loose)),
    ];
    doubts.into_iter().flatten().collect()
}

pub(super) fn fit(estimator: &Estimator, factors: usize, panel: &Panel) -> Result<Fit> {
    let mut doubts = Vec::new();
    let (panel, longest) = monthly(panel, factors, &mut doubts)?;
    checks::check_request(estimator, &panel)?;
    let grid: Vec<f64> = (1..=longest).map(|months| months as f64 / 12.0).collect();
    let Some(mut parameters) = regressions(&Portfolios::yields(&panel, &grid)?, &monthly_pairs(panel.dates()), factors)
    else {
        refuse!("the yields do not move in {factors} independent directions from month to month. Lower --factors.")
    };
    let blocks = Blocks::new(Quotation::Zero, None, Vec::new());
    let system = System::new(parameters.system()?, &blocks, Vec::new())?;
    let output = system.run_filter(&panel)?;
    let pricing_errors = PricingError::all(&system, &panel, &output, Observable::Yields)?;
    let sigma =
        (pricing_errors.iter().map(|error| error.rmse.powi(2)).sum::<f64>() / pricing_errors.len() as f64).sqrt();
    parameters.sigma = sigma;
    let bare = FitRecord::bare(
        Family::Acm,
        format!("acm, {factors} factors"),
        Parameters::Acm(parameters),
        Settings::default(),
    );
    let (estimates, sample) =
        (bare.flatten().into_iter().map(Estimate::bare).collect(), Some(SampleSummary::of(&panel)));
    let mut record =
        FitRecord { log_likelihood: output.log_likelihood, converged: true, estimates, sample, pricing_errors, ..bare };
    record.seal();
    let mut fit = Fit::compile(record)?;
    let of_data = doubts.into_iter().map(|doubt| Warning::new(WarningKind::Data, doubt));
    fit.record.warnings = of_data.chain(doubts_of(&fit, sigma)).collect();
    Ok(fit)
}
