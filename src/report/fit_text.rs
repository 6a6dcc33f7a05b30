//! The words and the equations on the page of a fit.

use super::Document;
use crate::analysis::statistics::mean;
use crate::analysis::{Forecast, Premia};
use crate::briefing::percent;
use crate::data::Tenor;
use crate::error::Result;
use crate::estimate::{Engine, Fit};
use crate::model::Family;
use crate::realization::Form;

fn of_premia(premia: &Premia) -> String {
    let (last, series) = (premia.dates.len() - 1, premia.term_premium.concat());
    let [low, high] = [-1.0, 1.0]
        .map(|sign| (0..=last).max_by(|&s, &t| (sign * series[s]).total_cmp(&(sign * series[t]))).unwrap_or(0));
    format!(
        "On {}, the model's {} yield of {} is made of expected short rates of {}, a term premium of {} and convexity \
         of {}. The premium averages {}. It was lowest in {}, at {}, and highest in {}, at {}.",
        premia.dates[last],
        premia.spans[0],
        percent(premia.fitted[last][0]),
        percent(premia.expected[last][0]),
        percent(series[last]),
        percent(premia.convexity[last][0]),
        percent(mean(&series)),
        premia.dates[low].year(),
        percent(series[low]),
        premia.dates[high].year(),
        percent(series[high]),
    )
}

fn of_forecast(forecast: &Forecast) -> String {
    let sentence = |(j, &maturity): (usize, &f64)| {
        let [mean, lower, upper] = [&forecast.mean, &forecast.lower, &forecast.upper].map(|rows| percent(rows[0][j]));
        let kind = forecast.quote.noun();
        format!("the {} {kind} at {mean} ({lower} to {upper})", Tenor::from_years(maturity))
    };
    let all: Vec<String> = forecast.maturities.iter().enumerate().map(sentence).collect();
    let (horizon, level) = (Tenor::from_years(forecast.horizons[0]), 100.0 * forecast.level);
    format!("Looking {horizon} ahead, with {level:.0}% intervals, it expects {}.", all.join(", and "))
}

impl Fit {
    fn quality(&self) -> Option<String> {
        let worst = self.pricing_errors.iter().max_by(|a, b| a.rmse.total_cmp(&b.rmse))?;
        let squares: Vec<f64> = self.pricing_errors.iter().map(|error| error.rmse.powi(2)).collect();
        let rho: Vec<f64> = self.pricing_errors.iter().filter_map(|error| error.autocorrelation).collect();
        let persistence = match (mean(&rho), &self.persistent_errors) {
            _ if rho.is_empty() => String::new(),
            (rho, Some(_)) => format!(" These errors have an autocorrelation of {rho:.2}, which the fit allows for."),
            (rho, None) => {
                format!(" These errors have an autocorrelation of {rho:.2}, which the fit takes to be zero.")
            }
        };
        Some(format!(
            "In its own sample the model misses by {:.1} basis points in the root mean square, and most at {}, by {:.1}.{persistence}",
            1e4 * mean(&squares).sqrt(),
            Tenor::from_years(worst.maturity),
            1e4 * worst.rmse
        ))
    }

    /// What the fit says, in a few sentences.
    pub(super) fn findings(&self, premia: Option<&Premia>, forecast: &Forecast) -> Document {
        let mut document = Document::default();
        document.heading("Findings");
        let sentences = [
            premia.map(of_premia),
            Some(of_forecast(forecast)),
            forecast.lift_off.as_ref().map(|own| own.described(forecast.level)),
            self.quality(),
        ];
        sentences.into_iter().flatten().for_each(|sentence| document.paragraph(sentence));
        document
    }

    pub(super) fn equations(&self, is_priced: bool) -> Result<Document> {
        let mut document = Document::default();
        document.heading("The model");
        if let Some((hjm, _)) = self.point().filter(|own| own.0.is_as_written()) {
            document.append(hjm.model.derive(&Form::Own)?.equations());
            let states = self.state_names().join(", ");
            document.paragraph(format_args!("The estimates refer to the states X = ({states}). With independent shocks W, their prices of risk give the historical ones:"));
            document.formulas([r"dW^P = (\lambda_1 + \lambda_2 X) \, dt + dW"]);
        } else if let Engine::Hjm(hjm, _) = &self.engine {
            document.append(hjm.model.derive(&Form::Own)?.equations());
            document
                .paragraph("The estimates refer to the base state X. Its prices of risk give the historical shocks:");
            document.formulas([
                r"dX = (k_\infty e_1 + A X) \, dt + \Omega \, dW",
                r"dW^P = (\lambda_1 + \lambda_2 X) \, dt + dW",
            ]);
            document.paragraph("A yield of maturity τ is observed with an error e:");
            document.formulas([
                r"\tau y(\tau) = \int_0^\tau \left( k_\infty F_1(s) - \frac{1}{2} \| F(s) \Omega \|^2 \right) ds + F(\tau) X + \tau e",
                r"F(x) = \int_0^x C_0 e^{As} \, ds",
            ]);
        } else if self.family == Family::Acm {
            document
                .paragraph("The factors X are principal components of yields. Over one month, with prices of risk λ,");
            document.formulas([
                r"X_t = \Phi X_{t-1} + v_t",
                r"r_t = \delta_0 + \delta_1 X_t",
                r"E^Q_{t-1} X_t = \Phi X_{t-1} - \lambda_0 - \lambda_1 X_{t-1}",
            ]);
        } else {
            document.paragraph("The factors f are portfolios of yields, and then any macro series. Historically,");
            document.formulas([
                r"f_t = \mu + \Phi_1 f_{t-1} + \dots + \Phi_p f_{t-p} + \epsilon_t - \theta \epsilon_{t-1}",
                r"y_t = a + b f_t + e_t",
            ]);
            if is_priced {
                document.paragraph(
                    "Over one maturity step Δ, the risk-neutral dynamics give the log bond prices a(n) + b(n) X:",
                );
                document.formulas([
                    r"X' = \mu^Q + A X + \epsilon^Q",
                    r"b(n+1) = b(n) A - \Delta C_0",
                    r"a(n+1) = a(n) + b(n) \mu^Q + \frac{1}{2} b(n) \Sigma b(n)^\top",
                ]);
            }
        }
        if self.system()?.curve.bound.is_some() {
            document.paragraph("These are the shadow rates. With the lower bound b, a shadow forward rate f becomes the one below, and a yield is the mean of those:");
            document.formulas([
                r"b + w \left( z \Phi(z) + \phi(z) \right)",
                r"z = \frac{f - b}{w}",
                r"w(u)^2 = \int_0^u \| \sigma(x) \|^2 \, dx",
            ]);
        }
        if self.persistent_errors.is_some() {
            document.paragraph("The errors are a few shapes that persist, and independent noise:");
            document.formulas([r"e_t = \sum_i s_i g_{i,t} + \eta_t", r"g_{i,t} = \rho_i g_{i,t-1} + u_{i,t}"]);
        }
        Ok(document)
    }
}
