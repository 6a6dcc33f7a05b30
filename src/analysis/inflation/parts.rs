//! The parts of breakevens and of real yields, and their range across models.

use serde::Serialize;

use crate::analysis::parts::sum_of_changes;

/// One row a date or a pair of dates, and one entry a span.
pub(crate) type Rows = Vec<Vec<Option<f64>>>;

/// `breakeven = expected_inflation + inflation_risk_premium − liquidity_premium + residual`.
///
/// The model's nominal rate is `expected_real_rate + real_term_premium + expected_inflation + inflation_risk_premium`. Each
/// has one row a date or a pair of dates, and one entry a span.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct InflationParts {
    /// The breakeven or the rate of the swap in the data. It is `None` where they lack either end of the span.
    pub breakeven: Rows,
    /// The inflation that is expected over the span.
    pub expected_inflation: Rows,
    /// What investors pay to be rid of the risk of inflation, with convexity.
    pub inflation_risk_premium: Rows,
    /// What indexed bonds yield over real bonds that are as liquid as nominal ones. It is `None` before their first quote.
    pub liquidity_premium: Rows,
    /// What the model leaves of the breakeven.
    pub residual: Rows,
    /// The average real short rate that is expected over the span.
    pub expected_real_rate: Rows,
    /// The real yield less that, without liquidity and with convexity.
    pub real_term_premium: Rows,
}

impl InflationParts {
    pub(crate) const NAMES: [&'static str; 7] = [
        "breakeven",
        "expected_inflation",
        "inflation_risk_premium",
        "liquidity_premium",
        "residual",
        "expected_real_rate",
        "real_term_premium",
    ];

    /// With so many rows and spans, whose cells `of` gives from the place among the [`NAMES`](Self::NAMES), the row and the span.
    pub(crate) fn from_fn(
        (rows, spans): (usize, usize),
        of: &dyn Fn(usize, usize, usize) -> Option<f64>,
    ) -> InflationParts {
        let [
            breakeven,
            expected_inflation,
            inflation_risk_premium,
            liquidity_premium,
            residual,
            expected_real_rate,
            real_term_premium,
        ] = std::array::from_fn(|k| (0..rows).map(|t| (0..spans).map(|j| of(k, t, j)).collect()).collect());
        InflationParts {
            breakeven,
            expected_inflation,
            inflation_risk_premium,
            liquidity_premium,
            residual,
            expected_real_rate,
            real_term_premium,
        }
    }

    pub(crate) fn each(&self) -> [&Rows; 7] {
        [
            &self.breakeven,
            &self.expected_inflation,
            &self.inflation_risk_premium,
            &self.liquidity_premium,
            &self.residual,
            &self.expected_real_rate,
            &self.real_term_premium,
        ]
    }

    pub(crate) fn shape(&self) -> (usize, usize) {
        (self.breakeven.len(), self.breakeven[0].len())
    }

    /// The sums of its changes, as one row.
    pub(crate) fn summed(&self) -> InflationParts {
        let total = |k: usize, _: usize, j: usize| sum_of_changes(self.each()[k], &self.breakeven, j);
        InflationParts::from_fn((1, self.shape().1), &total)
    }
}

/// The parts in one model.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct InflationModel {
    /// Its name.
    pub name: String,
    /// Its parts.
    #[serde(flatten)]
    pub parts: InflationParts,
}

/// The parts in each of several models, and their range. Its ends may come from different models, so they need not add up.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct InflationRange {
    /// Each model.
    pub models: Vec<InflationModel>,
    /// The least value of each number.
    pub lowest: InflationParts,
    /// The greatest.
    pub highest: InflationParts,
}

impl InflationRange {
    /// `None` without a model. All have one shape.
    pub(crate) fn of(models: Vec<InflationModel>) -> Option<InflationRange> {
        let shape = models.first()?.parts.shape();
        let [lowest, highest] = [f64::min, f64::max].map(|pick| {
            InflationParts::from_fn(shape, &|k, t, j| {
                models.iter().filter_map(|own| own.parts.each()[k][t][j]).reduce(pick)
            })
        });
        Some(InflationRange { models, lowest, highest })
    }

    /// Each model under its name, and then both ends if there are several.
    pub(crate) fn named(&self) -> impl Iterator<Item = (&str, &InflationParts)> {
        let ends = [("lowest", &self.lowest), ("highest", &self.highest)].into_iter().filter(|_| self.models.len() > 1);
        self.models.iter().map(|own| (own.name.as_str(), &own.parts)).chain(ends)
    }

    /// Both ends of part `k` and span `j`, in the first row.
    pub(crate) fn ends(&self, k: usize, j: usize) -> Option<[f64; 2]> {
        Some([self.lowest.each()[k][0][j]?, self.highest.each()[k][0][j]?])
    }

    /// The sums of each model's changes, and their range.
    pub(crate) fn summed(&self) -> Option<InflationRange> {
        InflationRange::of(
            self.models
                .iter()
                .map(|own| InflationModel { name: own.name.clone(), parts: own.parts.summed() })
                .collect(),
        )
    }
}
