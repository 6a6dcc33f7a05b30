//! The tables and the page of a study.

use super::chart::{Chart, year_of};
use super::{Cell, Document, Page, Report, Table, tenors};
use crate::data::{Tenor, same_time};
use crate::study::{
    HorizonScores, MethodErrors, ModelResult, MonteCarloErrors, Performance, SampleResult, Scores, Study, Trading,
};

type Scheme = fn(&ModelResult) -> Option<&Performance>;

const SCHEMES: [(&str, Scheme); 2] = [
    ("out_of_sample", |result| result.out_of_sample.as_ref()),
    ("rolling", |result| result.rolling.as_ref().map(|rolling| &rolling.performance)),
];

/// The name of a figure in CSV, its title, its decimals, and how it is read.
type Figure = (&'static str, &'static str, usize, fn(&ModelResult) -> Option<f64>);

const FIGURES: [Figure; 8] = [
    ("common_log_likelihood", "Log-likelihood on the common dates", 1, |result| result.common_log_likelihood),
    ("aic", "AIC on the common dates", 1, |result| Some(result.criteria.as_ref()?.aic)),
    ("bic", "BIC on the common dates", 1, |result| Some(result.criteria.as_ref()?.bic)),
    ("hq", "HQ on the common dates", 1, |result| Some(result.criteria.as_ref()?.hq)),
    ("r_squared", "R2 of excess returns in sample", 3, |result| Some(result.in_sample.as_ref()?.r_squared)),
    ("adjrn_in_sample", "AdjRn in sample", 3, |result| Some(result.in_sample.as_ref()?.adjusted_return)),
    ("adjrn_out_of_sample", "AdjRn out of sample", 3, |result| {
        Some(SCHEMES[0].1(result)?.trading.as_ref()?.adjusted_return)
    }),
    ("adjrn_rolling", "AdjRn with re-estimation", 3, |result| {
        Some(SCHEMES[1].1(result)?.trading.as_ref()?.adjusted_return)
    }),
];

impl SampleResult {
    /// The horizons and the maturities of the forecasts that people see: every horizon, and the two ends of the curve.
    fn shown_forecasts(&self) -> Vec<(f64, f64)> {
        let forecasts = self.models.iter().find_map(SCHEMES[0].1).map_or(&[][..], |performance| &performance.forecasts);
        let ends = [forecasts.first(), forecasts.last()].map(|end| end.map_or(0.0, |errors| errors.maturity));
        forecasts
            .iter()
            .filter(|errors| ends.contains(&errors.maturity))
            .map(|errors| (errors.horizon, errors.maturity))
            .collect()
    }

    fn forecast_table(&self, (scheme, read): (&str, Scheme)) -> Table {
        let shown = self.shown_forecasts();
        let header = shown
            .iter()
            .map(|&(horizon, maturity)| format!("{} in {}", Tenor::from_years(maturity), Tenor::from_years(horizon)));
        let title = format!(
            "{}, {}: RMSE of yield forecasts over that of the random walk (* Diebold-Mariano at 5%)",
            self.name,
            scheme.replace('_', " ")
        );
        let mut table = Table::labelled(title, "model", header);
        for (result, performance) in self.models.iter().filter_map(|result| Some((result, read(result)?))) {
            let cell = |&(horizon, maturity): &(f64, f64)| {
                let errors = performance
                    .forecasts
                    .iter()
                    .find(|e| same_time(e.horizon, horizon) && same_time(e.maturity, maturity))?;
                let ratio = Some(errors.rmse / errors.random_walk_rmse).filter(|ratio| ratio.is_finite())?;
                Some(Cell::text(format_args!(
                    "{ratio:.3}{}",
                    if errors.p_value.is_some_and(|p| p < 0.05) { "*" } else { "" }
                )))
            };
            table.row(&result.model, shown.iter().map(|place| cell(place).unwrap_or(Cell::Empty)));
        }
        table
    }

    /// The scores over all maturities, with the two benchmarks first.
    fn scores_table(&self, (scheme, read): (&str, Scheme)) -> Table {
        let scored: Vec<_> =
            self.models.iter().filter_map(|result| Some((result.model.as_str(), &read(result)?.horizons))).collect();
        let horizons = scored.first().map_or(&[][..], |first| first.1);
        let header = ["RMSE", "cover", "score"]
            .into_iter()
            .flat_map(|figure| horizons.iter().map(move |own| format!("{figure} {}", Tenor::from_years(own.horizon))));
        let title = format!(
            "{}, {}, all maturities: RMSE over the random walk's, coverage of 90% intervals, and log score less the random walk's",
            self.name,
            scheme.replace('_', " ")
        );
        let mut table = Table::labelled(title, "model", header);
        let mut row = |name: &str, horizons: &[HorizonScores], of: fn(&HorizonScores) -> Option<Scores>| {
            let figures = |own: &HorizonScores| {
                let (scores, walk) = (of(own)?, own.random_walk);
                Some([
                    Some(scores.rmse / walk.rmse),
                    scores.coverage,
                    scores.log_score.zip(walk.log_score).map(|(a, b)| a - b),
                ])
            };
            let cell = |k: usize, own| {
                Cell::fixed(figures(own).and_then(|all| all[k]).filter(|v| v.is_finite()), if k == 1 { 2 } else { 3 })
            };
            table.row(name, (0..3).flat_map(|k| horizons.iter().map(move |own| cell(k, own))).collect::<Vec<_>>());
        };
        if !horizons.is_empty() {
            row("random walk", horizons, |own| Some(own.random_walk));
            row("Diebold-Li", horizons, |own| own.diebold_li);
            scored.iter().for_each(|(name, horizons)| row(name, horizons, |own| Some(own.model)));
        }
        table
    }

    /// CumRn of the benchmarks and of the non-Markov model with the best AdjRn out of sample, as in Figures 1 and 2.
    fn charts(&self, index: usize) -> Vec<Chart> {
        let (benchmarks, others): (Vec<_>, Vec<_>) =
            self.models.iter().enumerate().partition(|(i, result)| *i == 0 || result.is_benchmark);
        let best = others
            .into_iter()
            .filter_map(|other| Some((FIGURES[6].3(other.1)?, other)))
            .max_by(|a, b| a.0.total_cmp(&b.0));
        let chart = |scheme: &str, read: &dyn Fn(&ModelResult) -> Option<&Trading>| {
            let name = format!("{}-{scheme}", index + 1).replace('_', "-");
            let title = format!("{}: CumRn, {}", self.name, scheme.replace('_', " "));
            let mut chart = Chart::by_date(&name, title, "cumulative return (percent squared)");
            for (result, trading) in benchmarks
                .iter()
                .chain(best.iter().map(|best| &best.1))
                .filter_map(|(_, result)| Some((result, read(result)?)))
            {
                chart.line(
                    &result.model,
                    trading.dates.iter().zip(&trading.cumulative_return).map(|(&date, sum)| (year_of(date), 1e4 * sum)),
                );
            }
            chart
        };
        let later = SCHEMES.map(|(scheme, read)| chart(scheme, &|result| read(result)?.trading.as_ref()));
        std::iter::once(chart("in_sample", &|result| result.in_sample.as_ref())).chain(later).collect()
    }
}

impl Study {
    fn figure_table(&self, (_, title, decimals, read): Figure) -> Table {
        let mut table = Table::labelled(title, "model", self.samples.iter().map(|sample| &sample.name));
        let mut seen: Vec<&str> = Vec::new();
        for name in self.samples.iter().flat_map(|sample| &sample.models).map(|result| result.model.as_str()) {
            let values: Vec<_> = self
                .samples
                .iter()
                .map(|sample| sample.models.iter().find(|result| result.model == name).and_then(read))
                .collect();
            if !seen.contains(&name) && values.iter().any(Option::is_some) {
                table.row(name, values.into_iter().map(|value| Cell::fixed(value, decimals)));
                seen.push(name);
            }
        }
        table
    }

    /// Every figure, one a row.
    fn long_table(&self) -> Table {
        let mut table = Table::new("", ["sample", "model", "figure", "horizon", "maturity", "value"]);
        for (sample, result) in
            self.samples.iter().flat_map(|sample| sample.models.iter().map(move |result| (sample, result)))
        {
            let mut row = |figure: String, place: [Cell; 2], value: Option<f64>| {
                let cells = [Cell::text(&result.model), Cell::text(figure)]
                    .into_iter()
                    .chain(place)
                    .chain([Cell::general(value)]);
                value.inspect(|_| table.row(&sample.name, cells));
            };
            FIGURES.iter().for_each(|figure| row(figure.0.into(), [Cell::Empty, Cell::Empty], figure.3(result)));
            for (scheme, read) in SCHEMES {
                for errors in read(result).iter().flat_map(|performance| &performance.forecasts) {
                    let (walk, rival) = (errors.random_walk, errors.diebold_li);
                    let values = [
                        ("rmse", Some(100.0 * errors.rmse)),
                        ("random_walk_rmse", Some(100.0 * errors.random_walk_rmse)),
                        ("diebold_mariano", errors.diebold_mariano),
                        ("p_value", errors.p_value),
                        ("coverage", errors.model.coverage),
                        ("log_score", errors.model.log_score),
                        ("random_walk_coverage", walk.coverage),
                        ("random_walk_log_score", walk.log_score),
                        ("diebold_li_rmse", rival.map(|scores| 100.0 * scores.rmse)),
                        ("diebold_li_coverage", rival.and_then(|scores| scores.coverage)),
                        ("diebold_li_log_score", rival.and_then(|scores| scores.log_score)),
                    ];
                    for (name, value) in values {
                        row(
                            format!("{name}_{scheme}"),
                            [errors.horizon, errors.maturity].map(|years| Cell::text(Tenor::from_years(years))),
                            value,
                        );
                    }
                }
            }
        }
        table
    }

    /// The tables, and the cumulative returns of each sample.
    pub fn page(&self) -> Page {
        let charts = self.samples.iter().enumerate().flat_map(|(index, sample)| sample.charts(index));
        Page::new("Study of term structure models", Document::default(), charts.collect(), self.document())
            .with_warnings(self.warnings.clone())
    }
}

impl Report for Study {
    fn document(&self) -> Document {
        let mut samples = Table::new("Samples", ["name", "from", "split", "to", "common dates", "fits", "converged"]);
        for sample in &self.samples {
            let count = |holds: fn(&&ModelResult) -> bool| sample.models.iter().filter(holds).count();
            let counts = [
                sample.common_dates,
                count(|result| result.log_likelihood.is_some()),
                count(|result| result.converged && result.log_likelihood.is_some()),
            ];
            samples.row(
                &sample.name,
                [sample.from, sample.split, sample.to]
                    .map(Cell::text)
                    .into_iter()
                    .chain(counts.map(|count| Cell::fixed(count as f64, 0))),
            );
        }
        let mut document = Document::from(samples);
        FIGURES.into_iter().for_each(|figure| document.table(self.figure_table(figure)));
        for (sample, scheme) in self.samples.iter().flat_map(|sample| SCHEMES.map(|scheme| (sample, scheme))) {
            document.table(sample.scores_table(scheme));
            document.table(sample.forecast_table(scheme));
        }
        document.series(self.long_table());
        document
    }
}

impl Report for MonteCarloErrors {
    fn document(&self) -> Document {
        let mut document = Document::default();
        document.paragraph(format_args!(
            "Forecasts of log bond prices in {} simulated panels of {} dates.",
            self.panels, self.dates
        ));
        let mut all = Table::labelled(
            "",
            "figure",
            ["method".into(), "maturity".into()].into_iter().chain(tenors(&self.horizons)),
        );
        for figure in ["RMSE", "MAE"] {
            let read = |method: &MethodErrors| if figure == "RMSE" { method.rmse.clone() } else { method.mae.clone() };
            for method in &self.methods {
                let mut table = Table::labelled(
                    format!("{figure} in basis points: {}", method.method),
                    "bond",
                    tenors(&self.horizons),
                );
                for (bond, errors) in tenors(&self.maturities).into_iter().zip(read(method)) {
                    table.row(&bond, errors.iter().map(|error| Cell::fixed(1e4 * error, 0)));
                    all.row(
                        figure,
                        [Cell::text(&method.method), Cell::text(bond)]
                            .into_iter()
                            .chain(errors.into_iter().map(Cell::percent)),
                    );
                }
                document.table(table);
            }
            for [own, other] in [[0, 2], [1, 2], [0, 1]].map(|pair| pair.map(|i| &self.methods[i])) {
                let title = format!("{figure} gain in percent: {} over {}", own.method, other.method);
                let mut table = Table::labelled(title, "bond", tenors(&self.horizons));
                for ((bond, own), other) in tenors(&self.maturities).into_iter().zip(read(own)).zip(read(other)) {
                    table.row(
                        bond,
                        own.iter().zip(other).map(|(own, other)| Cell::fixed(100.0 * (1.0 - own / other), 1)),
                    );
                }
                document.table(table);
            }
        }
        document.series(all);
        document
    }
}
