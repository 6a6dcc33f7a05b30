//! The parts of some rates, or of their changes, in each of several models, and their range across those.

use serde::Serialize;

/// One entry a span. It is `None` where the data lack a yield that it needs.
type Row = Vec<Option<f64>>;

/// `observed = expected + term_premium + convexity + residual`.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Parts<T> {
    /// That of the data.
    pub observed: T,
    /// That of the average short rate that is expected.
    pub expected: T,
    /// That of the term premium.
    pub term_premium: T,
    /// That of convexity.
    pub convexity: T,
    /// What the model leaves.
    pub residual: T,
}

impl<T> Parts<T> {
    pub(crate) const NAMES: [&'static str; 5] = ["observed", "expected", "term_premium", "convexity", "residual"];

    /// From each part's place among the [`NAMES`](Self::NAMES).
    pub(crate) fn from_fn(of: impl FnMut(usize) -> T) -> Parts<T> {
        let [observed, expected, term_premium, convexity, residual] = std::array::from_fn(of);
        Parts { observed, expected, term_premium, convexity, residual }
    }

    pub(crate) fn each(&self) -> [&T; 5] {
        [&self.observed, &self.expected, &self.term_premium, &self.convexity, &self.residual]
    }
}

/// The parts in one model, or at one end of the range across models.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Decomposition {
    /// The name of the model, or `lowest` or `highest`.
    pub name: String,
    /// One row a date, or a pair of dates.
    #[serde(flatten)]
    pub parts: Parts<Vec<Row>>,
    /// For changes that do not overlap, their sum over the rows that have an observed change.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sum: Option<Parts<Row>>,
    /// Each sum over the observed one, unless that is under half a basis point.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub share: Option<Parts<Row>>,
}

const LEAST_SUM: f64 = 5e-5;

/// The sum of span `j` over the `rows` that have an `observed` change. A span that is never observed has that of all its rows.
pub(super) fn sum_of_changes(rows: &[Row], observed: &[Row], j: usize) -> Option<f64> {
    let is_ever_seen = observed.iter().any(|row| row[j].is_some());
    rows.iter().zip(observed).filter(|own| own.1[j].is_some() || !is_ever_seen).map(|own| own.0[j]).sum()
}

impl Decomposition {
    pub(super) fn new(name: &str, parts: Parts<Vec<Row>>) -> Decomposition {
        Decomposition { name: name.into(), parts, sum: None, share: None }
    }

    /// With its sums and shares.
    pub(super) fn summed(self) -> Decomposition {
        let (observed, spans) = (&self.parts.observed, 0..self.parts.observed[0].len());
        let sum = Parts::from_fn(|k| {
            Row::from_iter(spans.clone().map(|j| sum_of_changes(self.parts.each()[k], observed, j)))
        });
        let whole = |j: usize| sum.observed[j].filter(|own| own.abs() >= LEAST_SUM);
        let share = Parts::from_fn(|k| spans.clone().map(|j| Some(sum.each()[k][j]? / whole(j)?)).collect());
        Decomposition { sum: Some(sum), share: Some(share), ..self }
    }
}

/// The least and the greatest value of each number across models. They may come from different models, so they need
/// not add up.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ModelRange {
    /// The least values.
    pub lowest: Decomposition,
    /// The greatest.
    pub highest: Decomposition,
}

impl ModelRange {
    /// Of at least one model.
    pub(crate) fn of(models: &[Decomposition]) -> ModelRange {
        let end = |name: &str, pick: fn(f64, f64) -> f64| {
            let across = |of: &dyn Fn(&Decomposition) -> Option<&Row>| {
                let rows = Vec::from_iter(models.iter().filter_map(of));
                let cells = 0..rows.first().map_or(0, |row| row.len());
                Row::from_iter(cells.map(|j| rows.iter().filter_map(|row| row[j]).reduce(pick)))
            };
            let rows = 0..models[0].parts.observed.len();
            let totals = |of: fn(&Decomposition) -> &Option<Parts<Row>>| {
                of(&models[0]).as_ref().map(|_| Parts::from_fn(|k| across(&|own| Some(of(own).as_ref()?.each()[k]))))
            };
            Decomposition {
                name: name.into(),
                parts: Parts::from_fn(|k| rows.clone().map(|t| across(&|own| own.parts.each()[k].get(t))).collect()),
                sum: totals(|own| &own.sum),
                share: totals(|own| &own.share),
            }
        };
        ModelRange { lowest: end("lowest", f64::min), highest: end("highest", f64::max) }
    }
}
