//! How forecasts like today's have done on the user's own data.

use serde::Serialize;

use super::history::{History, Track};
use super::past::Past;
use crate::analysis::statistics::two_sided_quantile;
use crate::data::{Date, Tenor};
use crate::error::{Result, Warning, WarningKind};
use crate::numeric::{Mat, Products, block};

/// A record is far worse than the random walk's from this ratio of their errors on, if it has so many independent ones.
const WORST_RATIO: f64 = 1.15;
const LEAST_ERRORS: f64 = 5.0;

/// The record of the forecasts from some past dates. Each list of lists has one row a horizon and one entry a target.
/// An entry is `None` where no forecast has come true yet.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Record {
    /// The first date from which they were made.
    pub from: Option<Date>,
    /// How many have come true.
    pub counts: Vec<Vec<usize>>,
    /// The share of the outcomes that lay inside the interval.
    pub coverage: Vec<Vec<Option<f64>>>,
    /// The root mean square error.
    pub rmse: Vec<Vec<Option<f64>>>,
    /// That of the random walk on the same dates.
    pub random_walk_rmse: Vec<Vec<Option<f64>>>,
}

/// One past forecast.
pub(super) struct Trial {
    origin: Date,
    error: f64,
    of_walk: f64,
    /// For each level, whether its interval held the outcome.
    covers: Vec<bool>,
}

impl History<'_> {
    /// The model's interval of series `i` at a state that has this mean and covariance, less its mean. With a bound, its ends
    /// are the rates at the ends of the shadow rate's interval.
    fn reach(&self, i: usize, (mean, covariance): &(Mat, Mat), slopes: &Mat, shift: f64, width: f64) -> [f64; 2] {
        let (rates, errors) = &self.rates;
        let spread = covariance.times_t(&block(slopes, i..i + 1, 0..slopes.ncols()));
        let variance = slopes.row(i).transpose().dot(&spread).max(1e-20);
        [-width, width].map(|z| match rates.has_options() {
            true => rates.at(&(mean + &spread * (z / variance.sqrt())), shift)[i],
            false => z * (variance + errors[i]).sqrt(),
        })
    }

    /// The past forecasts of the first `count` series. `scales` are those of the model's variance, by date.
    pub(super) fn trials(
        &self,
        track: &Track,
        horizon: f64,
        count: usize,
        levels: &[f64],
        scales: &[f64],
    ) -> Result<Vec<Vec<Trial>>> {
        let (Past { system, panel, output, .. }, mut all) =
            (&self.past, Vec::from_iter((0..count).map(|_| Vec::new())));
        if (track.steps as f64 * self.past.step() / horizon - 1.0).abs() > 0.2 {
            return Ok(all);
        }
        let widths = levels.iter().map(|&level| two_sided_quantile(level)).collect::<Result<Vec<_>>>()?;
        let (rates, ahead) = (&self.rates.0, system.predictive_of(self.rates.0.clone(), Vec::new(), horizon)?);
        let slopes = rates.without_options().tangent(&output.with_errors[self.past.count() - 1], 0.0).slopes;
        for (k, &t) in self.origins.iter().enumerate().skip(self.first_judged()) {
            let (origin, state) = (system.origin(panel, output, t, scales[t]), std::cell::OnceCell::new());
            for (i, (series, trials)) in self.series.iter().zip(&mut all).enumerate() {
                let Some(outcome) = self.outcome(i, k, track.steps) else { continue };
                let floor = system.floor(panel.dates()[t]).filter(|_| series.subject.is_level()).unwrap_or(f64::MIN);
                let covers = |&width: &f64| {
                    let [lower, upper] = match track.deviations.as_ref().filter(|_| series.subject.is_rate()) {
                        Some(deviations) => [-width, width].map(|z| z * deviations[(i, k)]),
                        None => {
                            let (state, centres) = state.get_or_init(|| {
                                let own = ahead.state(&origin);
                                let centres = rates.has_options().then(|| rates.mean_at(&own.0, &own.1, origin.shift));
                                (own, centres)
                            });
                            self.reach(i, state, &slopes, origin.shift, width)
                                .map(|end| end - centres.as_ref().map_or(0.0, |own| own[i]))
                        }
                    };
                    ((track.means[(i, k)] + lower).max(floor)..=(track.means[(i, k)] + upper).max(floor))
                        .contains(&outcome)
                };
                let (error, of_walk) = (outcome - track.means[(i, k)], outcome - series.levels[t]);
                trials.push(Trial {
                    origin: panel.dates()[t],
                    error,
                    of_walk,
                    covers: widths.iter().map(covers).collect(),
                });
            }
        }
        Ok(all)
    }
}

impl Record {
    /// Of the trials by horizon and target, those from a date on, with the intervals of one of their levels.
    pub(super) fn new(all: &[Vec<Vec<Trial>>], from: Date, level: usize) -> Record {
        let chosen = |trials: &'_ Vec<Trial>| trials.partition_point(|own| own.origin < from);
        let table = |of: &dyn Fn(&Trial) -> f64, power: f64| {
            let cell = |trials: &Vec<Trial>| {
                let own = &trials[chosen(trials)..];
                Some((own.iter().map(of).sum::<f64>() / own.len() as f64).powf(power)).filter(|own| own.is_finite())
            };
            all.iter().map(|row| row.iter().map(cell).collect()).collect()
        };
        Record {
            from: all.iter().flatten().filter_map(|trials| Some(trials.get(chosen(trials))?.origin)).min(),
            counts: all.iter().map(|row| row.iter().map(|trials| trials.len() - chosen(trials)).collect()).collect(),
            coverage: table(&|own| f64::from(own.covers[level]), 1.0),
            rmse: table(&|own| own.error.powi(2), 0.5),
            random_walk_rmse: table(&|own| own.of_walk.powi(2), 0.5),
        }
    }

    /// Warns of the pooled forecasts that have done worst beside the random walk, if they have done far worse.
    pub(super) fn loss(&self, overlaps: &[f64], (horizons, names): (&[f64], &[String])) -> Option<Warning> {
        let cells = (0..horizons.len()).flat_map(|h| (0..names.len()).map(move |i| (h, i)));
        let (h, i, ratio) = cells
            .filter(|&(h, i)| self.counts[h][i] as f64 >= LEAST_ERRORS * overlaps[h])
            .filter_map(|(h, i)| Some((h, i, self.rmse[h][i]? / self.random_walk_rmse[h][i].filter(|&own| own > 0.0)?)))
            .filter(|own| own.2 > WORST_RATIO)
            .max_by(|a, b| a.2.total_cmp(&b.2))?;
        let message = format!(
            "on these data from {}, the error of {} at a horizon of {} was {ratio:.2} times the random walk's. Compare the record of `--centre model`, and near a floor that of a fit with --lower-bound.",
            self.from?,
            names[i],
            Tenor::from_years(horizons[h])
        );
        Some(Warning::new(WarningKind::Forecast, message))
    }

    /// Warns of the coverage that falls furthest short of `level`, if chance does not explain that. `overlaps` are the
    /// forecasts to one independent error, by horizon.
    pub(super) fn doubt(
        &self,
        level: f64,
        overlaps: &[f64],
        (horizons, names): (&[f64], &[String]),
        remedy: &str,
    ) -> Option<Warning> {
        let cells = self
            .coverage
            .iter()
            .enumerate()
            .flat_map(|(h, row)| row.iter().enumerate().filter_map(move |(i, own)| Some((h, i, (*own)?))));
        let is_poor = |&(h, i, share): &(usize, usize, f64)| {
            let error = (level * (1.0 - level) * overlaps[h] / self.counts[h][i] as f64).sqrt();
            self.counts[h][i] >= 12 && share < level - (1.645 * error).clamp(0.1, 0.25)
        };
        let (h, i, share) = cells.filter(is_poor).min_by(|a, b| a.2.total_cmp(&b.2))?;
        let message = format!(
            "on these data from {}, the {:.0}% interval of {} at a horizon of {} held only {:.0}% of the outcomes. {remedy}",
            self.from?,
            100.0 * level,
            names[i],
            Tenor::from_years(horizons[h]),
            100.0 * share
        );
        Some(Warning::new(WarningKind::Forecast, message))
    }
}
