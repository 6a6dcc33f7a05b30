//! Scenarios beside their baseline, and the draws of a posterior.

use super::{Cell, Document, Table, tenors};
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
    pub(super) fn document(&self, forecast: &Forecast, title: String) -> Document {
        let header = "horizon date maturity mean lower upper baseline change term_premium baseline_premium";
        let mut table = Table::new(title, header.split(' '));
        for (h, horizon) in tenors(&forecast.horizons).into_iter().enumerate() {
            for (j, maturity) in tenors(&forecast.maturities).into_iter().enumerate() {
                let (own, baseline) = (forecast.mean[h][j], self.baseline.mean[h][j]);
                let rates =
                    [own, forecast.lower[h][j], forecast.upper[h][j], baseline, own - baseline].map(Cell::percent);
                let premia = [&self.term_premium, &self.baseline.term_premium]
                    .map(|all| Cell::percent(all.as_ref().map(|all| all[h][j])));
                let labels = [forecast.dates[h].map_or(Cell::Empty, Cell::text), Cell::text(maturity)];
                table.row(&horizon, labels.into_iter().chain(rates).chain(premia));
            }
        }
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
        let chance =
            if self.probability < 1e-3 { "under 0.1%".into() } else { format!("{:.1}%", 100.0 * self.probability) };
        document.paragraph(format_args!(
            "The scenario lies {:.2} standard deviations from the baseline, in {} dimension(s).\nThe model's chance of an outcome at least as far off is {chance}.",
            self.distance, self.degrees_of_freedom
        ));
        document
    }
}
