//! Scenarios beside their baseline, and the draws of a posterior.

use super::{Cell, Document, Table};
use crate::analysis::statistics::{mean, quantile};
use crate::analysis::{Forecast, ScenarioSummary};
use crate::data::Tenor;
use crate::estimate::{Posterior, SamplerSummary};

const MOST_CONDITIONS: usize = 24;

impl SamplerSummary {
    pub(super) fn described(&self) -> String {
        format!(
            "There are {} posterior draws in {} chains, and {} followed a divergence.\nOver all parameters, R-hat is at most {:.3} and the effective sample size at least {:.0}.",
            self.draws, self.chains, self.divergences, self.worst.r_hat, self.worst.effective_draws
        )
    }
}

impl Posterior {
    pub(super) fn document(&self) -> Document {
        let mut table =
            Table::new("The posterior", ["parameter", "mean", "5%", "median", "95%", "R-hat", "effective draws"]);
        for own in &self.parameters {
            let mut sorted = own.values.clone();
            sorted.sort_by(f64::total_cmp);
            let values = [mean(&sorted)].into_iter().chain([0.05, 0.5, 0.95].map(|share| quantile(&sorted, share)));
            let checks = [Cell::fixed(own.convergence.r_hat, 3), Cell::fixed(own.convergence.effective_draws, 0)];
            table.row(&own.name, values.map(Cell::general).chain(checks));
        }
        let mut document = Document::from(table);
        document.paragraph(self.summary().described());
        self.warnings.iter().for_each(|warning| {
            document.paragraph(format_args!("Warning: {}", warning.spelled(crate::Spelling::Command)))
        });
        document
    }
}

impl ScenarioSummary {
    /// `title` is that of the forecasts.
    pub(super) fn document(&self, forecast: &Forecast, title: &str) -> Document {
        let table = forecast.table(title, "mean lower upper baseline change term_premium baseline_premium", |h, j| {
            let (own, baseline) = (forecast.mean[h][j], self.baseline.mean[h][j]);
            let rates = [own, forecast.lower[h][j], forecast.upper[h][j], baseline, own - baseline]
                .map(|own| forecast.cell(j, own));
            let premia = [&self.term_premium, &self.baseline.term_premium]
                .map(|all| Cell::percent(all.as_ref().map(|all| all[h][j])));
            rates.into_iter().chain(premia).collect()
        });
        let mut conditions = Table::new(
            "The conditions, with rates in percent",
            ["subject", "horizon", "given", "baseline", "standard deviations apart"],
        );
        for own in self.conditions.iter().take(MOST_CONDITIONS) {
            let shown = |value: f64| if own.is_rate { Cell::percent(value) } else { Cell::general(value) };
            let apart = Cell::fixed((own.value - own.baseline) / own.standard_deviation, 2);
            conditions.row(
                &own.subject,
                [Cell::text(Tenor::from_years(own.horizon)), shown(own.value), shown(own.baseline), apart],
            );
        }
        let mut document = Document::from(table);
        document.table(conditions);
        if self.conditions.len() > MOST_CONDITIONS {
            document.paragraph(format_args!(
                "These are the first {MOST_CONDITIONS} of {}. JSON has them all.",
                self.conditions.len()
            ));
        }
        // A variance that is off by a quarter halves or doubles a small chance.
        let chance = match 100.0 * self.probability {
            ..1.0 => "under 1%".into(),
            percent @ ..10.0 => format!("about {percent:.0}%"),
            95.0.. => "over 90%".into(),
            percent => format!("about {:.0}%", 10.0 * (percent / 10.0).round()),
        };
        document.paragraph(format_args!(
            "The scenario lies {:.2} standard deviations from the baseline, in {} dimension(s).\nThe chance of an outcome at least as far off is {chance}.",
            self.distance, self.degrees_of_freedom
        ));
        document
    }
}
