//! The tables of the return regressions.

use super::{Cell, Document, Report, Table, tenors};
use crate::analysis::{HorizonRegressions, ModelPremium, Regression, Regressions, ResidualDiagnostics};
use crate::data::Tenor;

/// A row of estimates with `extra` cells after them, and a row of their standard errors.
fn estimates(table: &mut Table, label: impl ToString, values: &[f64], errors: &[f64], extra: &[Cell]) {
    table.row(label, values.iter().map(|&value| Cell::fixed(value, 3)).chain(extra.iter().cloned()));
    table.row("  s.e.", errors.iter().map(|&error| Cell::fixed(error, 3)));
}

fn share(value: impl Into<Option<f64>>) -> Cell {
    Cell::fixed(value.into().map(|value| 100.0 * value), 1)
}

fn regression(table: &mut Table, label: impl ToString, fit: &Regression) {
    estimates(
        table,
        label,
        &fit.coefficients,
        &fit.standard_errors,
        &[share(fit.r_squared), Cell::fixed(fit.p_value, 4)],
    );
}

/// One coefficient from each of several regressions.
fn across(table: &mut Table, label: impl ToString, fits: &[Regression]) {
    let (values, errors): (Vec<f64>, Vec<f64>) =
        fits.iter().map(|fit| (fit.coefficients[0], fit.standard_errors[0])).unzip();
    estimates(table, label, &values, &errors, &[]);
}

impl Regressions {
    fn predictors(&self) -> impl Iterator<Item = String> {
        std::iter::once("constant".into()).chain(tenors(&self.forwards).into_iter().map(|end| format!("f({end})")))
    }

    fn summary(&self) -> Table {
        let header = [
            "holding",
            "bond",
            "r2_unrestricted",
            "r2_single_factor",
            "b_single_factor",
            "r2_recursive",
            "b_recursive",
            "alpha",
        ];
        let mut table = Table::new("Predictability of excess returns, with R2 in percent", header);
        for each in &self.horizons {
            for (i, bond) in tenors(&self.bonds).into_iter().enumerate() {
                let (single, recursive) = (&each.single_factor.bonds[i], &each.recursive);
                let cells = [
                    Cell::text(bond),
                    share(each.unrestricted[i].r_squared),
                    share(single.r_squared),
                    Cell::fixed(single.coefficients[0], 3),
                    share(recursive.r_squared[i]),
                    Cell::fixed(recursive.b[i], 3),
                    Cell::fixed(recursive.alpha, 3),
                ];
                table.row(Tenor::from_years(each.horizon), cells);
            }
        }
        table
    }

    fn coefficients(&self, document: &mut Document, each: &HorizonRegressions) {
        let holding = Tenor::from_years(each.horizon);
        let title =
            format!("Held {holding}: {} returns, with {} Newey-West lags", each.observations, each.newey_west_lags);
        let mut table = Table::labelled(title, "", self.predictors().chain(["R2".into(), "p-value".into()]));
        tenors(&self.bonds).iter().zip(&each.unrestricted).for_each(|(bond, fit)| regression(&mut table, bond, fit));
        regression(&mut table, "single factor", &each.single_factor.average);
        regression(&mut table, "finite lags", &each.finite_lags.gamma);
        estimates(&mut table, "recursive", &each.recursive.gamma, &each.recursive.gamma_errors, &[]);
        document.table(table);

        let weights = &each.finite_lags.weights;
        let header = (0..weights.coefficients.len()).map(|lag| format!("lag {lag}")).chain(["recursive alpha".into()]);
        let mut table = Table::labelled(format!("Held {holding}: weights on the past"), "", header);
        let errors: Vec<f64> = weights.standard_errors.iter().copied().chain(each.recursive.alpha_error).collect();
        estimates(&mut table, "weight", &weights.coefficients, &errors, &[Cell::fixed(each.recursive.alpha, 3)]);
        document.table(table);
    }

    fn models(&self, document: &mut Document, each: &HorizonRegressions) {
        let holding = Tenor::from_years(each.horizon);
        let header =
            ["model", "bond", "constant", "s.e.", "slope", "s.e.", "R2", "R2 ratio", "variance ratio", "R2 of factor"];
        let mut sample =
            Table::new(format!("Held {holding}: Mincer-Zarnowitz regressions, with ratios to the last model"), header);
        let header = ["bond".into(), "R2".into()].into_iter().chain(self.predictors());
        let mut population =
            Table::labelled(format!("Held {holding}: the regression in each model's population"), "model", header);
        for check in &each.models {
            for (bond, premium) in tenors(&self.bonds).iter().zip(&check.bonds) {
                let ModelPremium { mincer_zarnowitz: fit, r_squared_ratio, variance_ratio, .. } = premium;
                let terms = [0, 1]
                    .into_iter()
                    .flat_map(|k| [fit.coefficients[k], fit.standard_errors[k]])
                    .map(|value| Cell::fixed(value, 3));
                let rest = [
                    share(fit.r_squared),
                    Cell::fixed(*r_squared_ratio, 2),
                    Cell::fixed(*variance_ratio, 2),
                    share(premium.factor_r_squared),
                ];
                sample.row(&check.model, std::iter::once(Cell::text(bond)).chain(terms).chain(rest));
                let slopes = premium.population_coefficients.iter().flatten().map(|&value| Cell::fixed(value, 3));
                population.row(
                    &check.model,
                    [Cell::text(bond), share(premium.population_r_squared)].into_iter().chain(slopes),
                );
            }
        }
        document.table(population);
        document.table(sample);
    }

    fn residual_table(&self) -> Table {
        let (ResidualDiagnostics { own_lags, cross, average, loadings }, yields) =
            (&self.residuals, tenors(&self.forwards));
        let header = yields.iter().cloned().chain(["R2".into(), "p-value".into()]);
        let mut table = Table::labelled("The residuals of a VAR(1) of the yields, on earlier residuals", "", header);
        (1..).zip(own_lags).for_each(|(lag, fits)| across(&mut table, format_args!("own lag {lag}"), fits));
        yields.iter().zip(cross).for_each(|(lagged, fits)| across(&mut table, format_args!("lag of {lagged}"), fits));
        regression(&mut table, "average on all lags", average);
        across(&mut table, "each on that factor", loadings);
        table
    }
}

impl Report for Regressions {
    fn document(&self) -> Document {
        let mut document = Document::from(self.summary());
        for each in &self.horizons {
            self.coefficients(&mut document, each);
            self.models(&mut document, each);
        }
        if let Some(common) = &self.common_factor {
            let header =
                self.horizons.iter().map(|each| Tenor::from_years(each.horizon).to_string()).chain(["share".into()]);
            let mut table = Table::labelled("Principal components of the recursive factors", "", header);
            for (k, (weights, &explained)) in common.weights.iter().zip(&common.shares).enumerate() {
                table.row(k + 1, weights.iter().map(|&weight| Cell::fixed(weight, 2)).chain([share(explained)]));
            }
            document.table(table);
        }
        document.table(self.residual_table());
        document
    }
}
