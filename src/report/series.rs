//! Results by date or by horizon. People see the last dates; CSV holds them all.

use super::{Cell, Document, Report, Table, tenors};
use crate::analysis::{ExcessReturns, FilteredStates, Premia};
use crate::data::Tenor;

const SHOWN_DATES: usize = 12;

/// The end of a table by date, and all of it for CSV.
pub(super) fn by_date(table: Table) -> Document {
    let mut document = Document::from(table.tail(SHOWN_DATES));
    if table.len() > SHOWN_DATES {
        document.paragraph(format_args!(
            "These are the last {SHOWN_DATES} of {} rows. CSV and JSON have them all.",
            table.len()
        ));
    }
    document.series(table);
    document
}

fn percents(rates: &[f64]) -> impl Iterator<Item = Cell> {
    rates.iter().map(|&rate| Cell::percent(rate))
}

impl Report for FilteredStates {
    fn document(&self) -> Document {
        let name = |stem: &str, i: usize| match self.state_names.get(i) {
            Some(own) if stem == "state" => own.clone(),
            Some(own) => format!("{stem}_{own}"),
            None => format!("{stem}{}", i + 1),
        };
        let names = |stem: &'static str| (0..self.states[0].len()).map(move |i| name(stem, i));
        let shadow = self.shadow_rate.as_ref().map(|_| "shadow_rate".to_string());
        let header = tenors(&self.maturities).into_iter().chain(shadow).chain(names("state")).chain(names("smoothed"));
        let title = format!(
            "Fitted {}s in percent, and states as decimals. The log-likelihood is {:.3}.",
            self.quote.noun(),
            self.log_likelihood
        );
        let mut table = Table::labelled(title, "date", header);
        for (t, date) in self.dates.iter().enumerate() {
            table.row(
                date,
                percents(&self.fitted[t])
                    .chain(self.shadow_rate.iter().map(|rates| Cell::percent(rates[t])))
                    .chain(self.states[t].iter().chain(&self.smoothed[t]).map(|&value| Cell::general(value))),
            );
        }
        by_date(table)
    }
}

impl Report for Premia {
    fn document(&self) -> Document {
        let mut parts = vec![
            ("fitted", &self.fitted),
            ("expected", &self.expected),
            ("term_premium", &self.term_premium),
            ("convexity", &self.convexity),
        ];
        parts.extend(self.bands.iter().flat_map(|bands| [("lower", &bands.lower), ("upper", &bands.upper)]));
        let of_market = [("observed", &self.observed), ("residual", &self.residual)];
        let later = Vec::from_iter(
            self.real_time.iter().flat_map(|own| [("revised", &own.revised), ("revision", &own.revision)]),
        );
        let names =
            parts.iter().map(|own| own.0).chain(of_market.map(|own| own.0)).chain(later.iter().map(|own| own.0));
        let when = if self.real_time.is_some() { " as each date's own data gave them" } else { "" };
        let mut table =
            Table::new(format!("Rates and their parts{when}, in percent"), ["date", "span"].into_iter().chain(names));
        for (t, date) in self.dates.iter().enumerate() {
            for (j, span) in self.spans.iter().enumerate() {
                let known = |own: &(&str, &Vec<Vec<f64>>)| Some(own.1[t][j]);
                let rates =
                    parts.iter().map(known).chain(of_market.map(|own| own.1[t][j])).chain(later.iter().map(known));
                table.row(date, std::iter::once(Cell::text(span)).chain(rates.map(Cell::percent)));
            }
        }
        let mut document = by_date(table);
        if let Some(bands) = &self.bands {
            let draws = if bands.posterior.is_some() { "posterior draws" } else { "bootstrap fits" };
            let mut lines = vec![format!(
                "Lower and upper enclose the term premium in {:.0}% of {} {draws}.",
                100.0 * bands.level,
                bands.draws
            )];
            lines.extend(bands.posterior.as_ref().map(|posterior| posterior.described()));
            for (span, own) in self.spans.iter().zip(&bands.convergence).filter_map(|(span, own)| Some((span, (*own)?)))
            {
                lines.push(format!(
                    "For the latest {span} premium, they are {:.3} and {:.0}.",
                    own.r_hat, own.effective_draws
                ));
            }
            document.paragraph(lines.join("\n"));
        }
        if let Some(own) = &self.real_time {
            let title = format!("The revisions of the term premium since {}, in basis points", self.dates[0]);
            let mut table = Table::new(title, ["span", "root mean square", "mean", "largest"]);
            for (j, span) in self.spans.iter().enumerate() {
                table.row(span, [&own.rms, &own.mean, &own.largest].map(|all| Cell::fixed(1e4 * all[j], 0)));
            }
            document.table(table);
            document.paragraph(
                "Revised is the term premium by the fit itself, and the revision is that less the one of real time.",
            );
        }
        document.paragraph(self.convention.replace(". ", ".\n") + "\nThe residual is the observed rate less the fitted one. Both are empty where the data lack a yield.");
        document
    }
}

impl Report for ExcessReturns {
    fn document(&self) -> Document {
        let title =
            format!("Log excess returns over {}, in percent, by the date of purchase", Tenor::from_years(self.holding));
        let header = ["expected", "realized"]
            .into_iter()
            .flat_map(|kind| tenors(&self.maturities).into_iter().map(move |bond| format!("{kind}_{bond}")));
        let mut table = Table::labelled(title, "date", header);
        for (t, date) in self.dates.iter().enumerate() {
            table
                .row(date, percents(&self.expected[t]).chain(self.realized[t].iter().map(|&gain| Cell::percent(gain))));
        }
        by_date(table)
    }
}
