//! What a briefing is of, and the data that it uses.

use std::path::PathBuf;

use crate::analysis::{Span, benchmark};
use crate::data::{Panel, Tenor, list_tenors};
use crate::error::{Result, Warning, WarningKind, refuse};

/// What to brief on. Start from the default, and change the fields that differ.
#[derive(Clone, Debug, Default, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct BriefingOptions {
    /// The yields and forward rates, of which the findings and the charts are about the first. The default, an empty list,
    /// is the longest yield up to ten years, the 2-year yield, and the forward rate from five years on, as far as the data have them.
    pub spans: Vec<Span>,
    /// A folder that keeps the fits, which are then not estimated again. Any other fit file in it is one more model.
    pub folder: Option<PathBuf>,
    /// Whether the standard models in the folder are estimated again.
    pub refit: bool,
    /// The seed of their searches.
    pub seed: u64,
}

impl BriefingOptions {
    pub(super) fn spans_in(&self, panel: &Panel) -> Result<Vec<Span>> {
        let is_seen = |span: &Span| (0..panel.dates().len()).any(|t| span.observed(panel, t).is_some());
        if let Some(span) = self.spans.iter().find(|span| !is_seen(span)) {
            refuse!(
                "--at: a briefing starts from observed rates, and the data lack a yield for {span}. They have {}. Choose among those.",
                list_tenors(panel.maturities())
            );
        }
        let end = benchmark(panel);
        let others = [Span::of_yield(2.0), Span { start: 5.0, end }]
            .into_iter()
            .filter(|own| own.start.max(2.0) < end - 1e-6 && is_seen(own));
        Ok(if self.spans.is_empty() {
            [Span::of_yield(end)].into_iter().chain(others).collect()
        } else {
            self.spans.clone()
        })
    }
}

/// The dates of `panel` that have the `first` rate and the yield of the `longest` maturity, and a warning of any others.
pub(super) fn usable_dates(panel: &Panel, first: Span, longest: f64) -> Result<(Panel, Option<Warning>)> {
    let has_all = |&t: &usize| first.observed(panel, t).and(Span::of_yield(longest).observed(panel, t)).is_some();
    let (kept, lost): (Vec<usize>, Vec<usize>) = (0..panel.dates().len()).partition(has_all);
    if kept.len() < 2 {
        refuse!(
            "a briefing is about changes, and the data have fewer than two dates with its rates. Give a longer history."
        );
    }
    let warning = lost.first().zip(lost.last()).map(|(&from, &to)| {
        let (dates, longest) = (panel.dates(), Span::of_yield(longest));
        let needed =
            if first == longest { first.to_string() } else { format!("{first} or {}", Tenor::from_years(longest.end)) };
        let which = if from == to {
            dates[from].to_string()
        } else {
            format!("{} dates from {} to {}", lost.len(), dates[from], dates[to])
        };
        let end = dates[kept[kept.len() - 1]];
        let moved = if end < dates[to] {
            format!(" So the briefing is that of {end}; for a later one, leave that rate out with --maturities.")
        } else {
            String::new()
        };
        Warning::new(WarningKind::Data, format!("left out, for lack of a rate of {needed}: {which}.{moved}"))
    });
    Ok((panel.rows(kept), warning))
}
