//! The summary of a fit, and of the test between two.

use super::{Cell, Document, Report, Table, tenors};
use crate::data::Tenor;
use crate::estimate::{Estimate, Fit, FormValues, LikelihoodRatio, Parameters, PricingError, Root};
use crate::filter::Dynamics;
use crate::model::{ConditionalMean, Family, Observable, is_multiple};
use crate::numeric::{eigenvalues, to_rows};
use crate::realization::ModelReading;

/// Of more maturities than this, a summary shows the whole years and the two ends.
const MOST_LISTED: usize = 60;

/// Eigenvalues on one line, each complex pair once.
pub(super) fn list_roots(roots: impl IntoIterator<Item = (f64, f64)>) -> String {
    let show = |(re, im): (f64, f64)| if im == 0.0 { format!("{re:.4}") } else { format!("{re:.4} +/- {im:.4}i") };
    roots.into_iter().filter(|root| root.1 >= 0.0).map(show).collect::<Vec<_>>().join(", ")
}

fn listed(roots: &[Root]) -> Cell {
    Cell::text(list_roots(roots.iter().map(|root| (root.re, root.im))))
}

fn as_column(values: &[f64]) -> Vec<Vec<f64>> {
    values.iter().map(|&value| vec![value]).collect()
}

/// Matrices with as many rows, side by side.
fn matrices(title: &str, parts: &[(&str, &[Vec<f64>])]) -> Table {
    let names = parts.iter().flat_map(|(name, rows)| {
        let width = rows.first().map_or(0, Vec::len);
        (1..=width).map(move |j| if width == 1 { name.to_string() } else { format!("{name} {j}") })
    });
    let mut table = Table::labelled(title, "row", names);
    for i in 0..parts[0].1.len() {
        table.row(i + 1, parts.iter().flat_map(|(_, rows)| rows.get(i)).flatten().map(|&value| Cell::general(value)));
    }
    table
}

fn step_table(title: &str, step: &Dynamics) -> Table {
    matrices(
        title,
        &[("mu", &to_rows(&step.drift)), ("A", &to_rows(&step.matrix)), ("Sigma", &to_rows(&step.covariance))],
    )
}

fn representation(document: &mut Document, form: &ConditionalMean) {
    document.paragraph(
        "Once the filter has converged, the observables P and their conditional mean E follow\n\
         P(t) = E(t-1) + sigma e(t),  E(t) - E(t-1) = k0 + k1 E(t-1) + sigma_mean e(t).",
    );
    document.table(matrices("The conditional mean", &[("k0", &as_column(&form.k0)), ("k1", &form.k1)]));
    document.table(matrices("Its shocks", &[("sigma", &form.sigma), ("sigma_mean", &form.sigma_mean)]));
    document.table(matrices("The moving average of the observables", &[("theta", &form.theta)]));
    document.table(matrices(
        "Its parts from the errors and the factors",
        &[("errors", &form.theta_errors), ("factors", &form.theta_factors)],
    ));
    if let Some(prices) = &form.prices_of_risk {
        document.table(matrices(
            "Prices of risk",
            &[("constant", &as_column(&prices.constant)), ("factor", &prices.factors), ("mean", &prices.mean)],
        ));
    }
}

fn listed_estimates(title: &str, estimates: &[Estimate]) -> Table {
    let mut table = Table::new(title, ["parameter", "estimate", "Hessian s.e.", "sandwich s.e."]);
    for estimate in estimates {
        table.row(
            &estimate.name,
            [Some(estimate.value), estimate.standard_error, estimate.sandwich_error].map(Cell::general),
        );
    }
    table
}

/// The rows with which a summary opens.
pub(super) fn as_read(reading: &ModelReading, row: &mut dyn FnMut(&str, String)) {
    for (label, lines) in [("read as", &reading.equations), ("names", &reading.by_role())] {
        lines.iter().enumerate().for_each(|(i, line)| row(if i == 0 { label } else { "" }, line.clone()));
    }
}

/// The drift of each state, as a constant and a loading on each.
fn drifts(title: &str, names: &[String], dynamics: &Dynamics) -> Table {
    let names = &names[..dynamics.states()];
    let mut table = Table::labelled(title, "state", ["constant"].into_iter().chain(names.iter().map(String::as_str)));
    let tidy = |value: f64| Cell::general(if value.abs() < 1e-12 { 0.0 } else { value });
    for (i, name) in names.iter().enumerate() {
        table.row(name, [dynamics.drift[i]].into_iter().chain(dynamics.matrix.row(i).iter().copied()).map(tidy));
    }
    table
}

impl Fit {
    fn overview(&self) -> Table {
        let mut table = Table::new(format!("Model: {}", self.model), ["", ""]);
        let mut row = |label: &str, text: String| table.row(label, [Cell::text(text)]);
        if !self.model.starts_with('[') || self.point().is_some_and(|own| own.0.blocks.is_none()) {
            self.reading().iter().for_each(|reading| as_read(reading, &mut row));
        }
        if let Some(sample) = &self.sample {
            row(
                "sample",
                format!(
                    "{} to {}, {} {} dates, {} observations",
                    sample.from, sample.to, sample.dates, sample.frequency, sample.observations
                ),
            );
            let all = tenors(&sample.maturities);
            row(
                "maturities",
                if all.len() > MOST_LISTED {
                    format!("{} from {} to {}", all.len(), all[0], all[all.len() - 1])
                } else {
                    all.join(", ")
                },
            );
            if !sample.macros.is_empty() {
                row("macro series", sample.macros.join(", "));
            }
        }
        if let (Some(real), Some(prices)) = (&self.inflation_data.real, &self.inflation_data.prices) {
            let dates =
                format!("{} dates from {} to {}", real.dates.len(), real.dates[0], real.dates[real.dates.len() - 1]);
            row(real.quote.noun(), format!("{}, on {dates}", tenors(&real.maturities).join(", ")));
            row("price index", format!("{}, known {} after each period", prices.name, Tenor::from_years(prices.lag)));
        }
        if !self.surveys.is_empty() {
            let each = self
                .surveys
                .iter()
                .zip(&self.survey_sigma)
                .map(|(own, sigma)| format!("{} {:.2}%", own.name, 100.0 * sigma));
            row("errors of the surveys", each.collect::<Vec<_>>().join(", "));
        }
        if !self.method.is_plain() {
            row("method", self.method.described().join(", "));
        }
        if let Some(criteria) = &self.criteria {
            row(
                "log-likelihood",
                format!("{:.3} ({})", self.log_likelihood, if self.converged { "converged" } else { "not converged" }),
            );
            self.objective.iter().for_each(|objective| row("penalised objective", format!("{objective:.3}")));
            row("parameters", criteria.parameters.to_string());
            row("AIC, BIC, HQ", format!("{:.2}, {:.2}, {:.2}", criteria.aic, criteria.bic, criteria.hq));
        }
        table
    }

    fn estimates_table(&self) -> Table {
        let mut table = listed_estimates("Estimates, with rates as decimals per year", &self.estimates);
        if let Parameters::Hjm(parameters) = &self.parameters {
            for (i, &value) in parameters.paper_lambda1.iter().flatten().enumerate() {
                table.row(format!("paper_lambda1[{}]", i + 1), [Cell::general(value)]);
            }
        }
        table
    }

    fn errors_table(&self) -> Table {
        let of = match &self.parameters {
            Parameters::Discrete(parameters) if parameters.observable == Observable::LogPrices => "log prices",
            Parameters::Discrete(parameters) if parameters.observable == Observable::Forwards => "forward rates",
            _ if self.method.bond_prices => "the yields of bonds, by the nearest maturity",
            _ => &format!("{}s", self.method.quotation().quote().noun()),
        };
        let mut table = Table::new(
            format!("Pricing errors of {of}, in basis points"),
            ["maturity", "mean", "RMSE", "MAE", "autocorrelation"],
        );
        let count = self.pricing_errors.len();
        let is_shown = |&(j, error): &(usize, &PricingError)| {
            count <= MOST_LISTED || j == 0 || j + 1 == count || is_multiple(error.maturity, 1.0)
        };
        for (_, error) in self.pricing_errors.iter().enumerate().filter(is_shown) {
            let sizes = [error.mean, error.rmse, error.mae].map(Cell::basis_points);
            table.row(
                Tenor::from_years(error.maturity),
                sizes.into_iter().chain([Cell::fixed(error.autocorrelation, 2)]),
            );
        }
        table
    }

    fn surveys_table(&self) -> Table {
        let header = ["survey", "forecasts", "mean", "RMSE", "mean of the last 3 years"];
        let mut table = Table::new("Surveys less what the model expects, in basis points", header);
        for own in &self.survey_residuals {
            let sizes = [own.mean, own.rmse, own.recent_mean].map(Cell::basis_points);
            table.row(&own.name, [Cell::text(own.residuals.len())].into_iter().chain(sizes));
        }
        table
    }

    /// The eigenvalues, and for the companion form panels A to C of Radwański's tables.
    fn dynamics(&self, document: &mut Document) {
        let mut roots = Table::new("Eigenvalues", ["", ""]);
        let Parameters::Discrete(parameters) = &self.parameters else {
            let time = if self.family == Family::Acm { "over 1m" } else { "per year" };
            roots.row(format!("historical (P), {time}"), [listed(&self.historical_roots)]);
            roots.row(format!("risk-neutral (Q), {time}"), [listed(&self.risk_neutral_roots)]);
            return document.table(roots);
        };
        let (short, long) = (Tenor::from_years(parameters.time_step), parameters.maturity_step.map(Tenor::from_years));
        roots.row(format!("historical (P), over {short}"), [listed(&self.historical_roots)]);
        if let Some((system, long)) = self.system().ok().filter(|_| self.family == Family::Companion).zip(long) {
            document.table(step_table(
                &format!("Historical dynamics of the factors over {short}"),
                &system.process.dynamics,
            ));
            if let Some(step) = system.process.over(long.years()).ok().filter(|_| long != short) {
                document.table(step_table(&format!("The same over {long}"), &step));
                let values = eigenvalues(&step.matrix).unwrap_or_default();
                roots.row(
                    format!("historical (P), over {long}"),
                    [Cell::text(list_roots(values.iter().map(|root| (root.re, root.im))))],
                );
            }
            if let Ok((pricing, _)) = system.pricing("") {
                document.table(step_table(
                    &format!("Risk-neutral dynamics of the forward rates over {long}"),
                    &pricing.dynamics,
                ));
            }
        }
        if let Some(long) = long {
            roots.row(format!("risk-neutral (Q), over {long}"), [listed(&self.risk_neutral_roots)]);
        }
        document.table(roots);
    }

    fn maxima_table(&self) -> Table {
        let height = if self.objective.is_some() { "objective" } else { "log-likelihood" };
        let title = format!("The highest maxima, from {} starts", self.starts);
        let mut table = Table::new(title, ["", height, "starts", "risk-neutral eigenvalues"]);
        for (i, maximum) in self.maxima.iter().enumerate().take(8) {
            table.row(
                i + 1,
                [
                    Cell::fixed(maximum.objective.unwrap_or(maximum.log_likelihood), 3),
                    Cell::fixed(maximum.starts as f64, 0),
                    listed(&maximum.risk_neutral_roots),
                ],
            );
        }
        table
    }
}

impl Report for Fit {
    fn document(&self) -> Document {
        let mut document = Document::default();
        document.table(self.overview());
        self.reading().iter().flat_map(|own| &own.notes).for_each(|note| document.paragraph(note));
        let merged = self.merged.as_ref().and_then(|_| self.as_merged().ok());
        if let Some(merged) = &merged {
            document.paragraph(format_args!(
                "Roots merge, so this fit has become the model {}, with a log-likelihood of {:.3}.\nThe estimates and any draws are those of that model. The file has both.",
                merged.model, merged.log_likelihood
            ));
        }
        let shown = merged.as_ref().unwrap_or(self);
        document.table(shown.estimates_table());
        document.series(self.estimates_table());
        if let Some([neutral, historical]) = self.written_dynamics() {
            let names = self.state_names();
            document.table(drifts(
                &format!("The risk-neutral drifts of the states X = ({})", names.join(", ")),
                &names,
                &neutral,
            ));
            document.table(drifts("Their historical drifts", &names, &historical));
        }
        document.table(listed_estimates(
            "The historical dynamics that they imply: dX = (drift + A X) dt + ...",
            &shown.implied,
        ));
        document.table(self.errors_table());
        document.table(self.surveys_table());
        self.dynamics(&mut document);
        self.representation.iter().for_each(|form| representation(&mut document, form));
        document.table(self.maxima_table());
        self.posterior.iter().for_each(|posterior| document.append(posterior.document()));
        self.warnings.iter().for_each(|warning| {
            document.paragraph(format_args!("Warning: {}", warning.spelled(crate::Spelling::Command)))
        });
        document
    }
}

impl Report for FormValues {
    fn document(&self) -> Document {
        let mut document = Document::default();
        let neutral =
            [("drift", &as_column(&self.drift)[..]), ("A", &self.a), ("B", &self.b), ("C0", &as_column(&self.c0))];
        document.table(matrices(
            &format!("The {} form under Q: dZ = (drift + A Z) dt + B dW, r = C0 Z", self.form),
            &neutral,
        ));
        document.table(matrices(
            "The same under P",
            &[("drift", &as_column(&self.historical_drift)), ("A", &self.historical_a)],
        ));
        document.table(matrices("Z = M X, for the state X of the estimates", &[("M", &self.m)]));
        document
    }
}

impl Report for LikelihoodRatio {
    fn document(&self) -> Document {
        let mut table = Table::new("Likelihood-ratio test", ["", ""]);
        table.row("restricted model", [Cell::text(&self.restricted)]);
        table.row("general model", [Cell::text(&self.general)]);
        self.restrictions.iter().for_each(|restriction| table.row("restriction", [Cell::text(restriction)]));
        table.row("statistic", [Cell::text(format_args!("{:.3}", self.statistic))]);
        table.row("degrees of freedom", [Cell::text(self.degrees_of_freedom)]);
        table.row("p-value", [Cell::text(format_args!("{:.4}", self.p_value))]);
        table.into()
    }
}
