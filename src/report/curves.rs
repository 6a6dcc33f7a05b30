//! Curves that are fitted to bonds.

use serde::{Deserialize, Serialize};

use super::chart::year_of;
use super::data::{account, clean_panel};
use super::{Cell, Chart, Document, Page, Report, Table, tenors};
use crate::choice::choice;
use crate::data::{BondCurves, FittedBond};

choice! {
    /// One table of [`BondCurves`].
    CurveTable {
        /// Zero yields by date and maturity
        Zero,
        /// Instantaneous forward rates
        Forward,
        /// Par yields
        Par,
        /// Each bond on each date, with its accrued interest, its yield and its error
        Bonds,
        /// The fitting error of each date
        Errors,
        /// The parameters of each date's Svensson or Nelson-Siegel curve
        Parameters,
    }
}

/// Curves, and the table of them that is asked for. Its JSON is theirs.
#[derive(Clone, Debug, Serialize)]
#[serde(transparent)]
#[non_exhaustive]
pub struct ShownCurves {
    /// The result.
    pub curves: BondCurves,
    /// It stands in place of the summary.
    #[serde(skip)]
    pub table: Option<CurveTable>,
}

fn bond_table<'a>(title: &str, bonds: impl Iterator<Item = &'a FittedBond>) -> Table {
    let header = "date id maturity coupon_percent dirty_price accrued yield_percent duration error_bp left_out";
    let mut table = Table::new(title, header.split(' '));
    for own in bonds {
        let cells = [
            Cell::text(&own.id),
            own.maturity.map_or(Cell::Empty, Cell::text),
            Cell::percent(own.coupon),
            Cell::fixed(own.dirty_price, 4),
            Cell::fixed(own.accrued, 6),
            Cell::percent(own.quoted_yield),
            Cell::fixed(own.duration, 2),
            Cell::basis_points(own.error),
            own.reason.map_or(Cell::Empty, Cell::text),
        ];
        table.row(own.date, cells);
    }
    table
}

impl BondCurves {
    fn last_bonds(&self) -> impl Iterator<Item = &FittedBond> {
        self.bonds.iter().filter(|own| Some(&own.date) == self.reading.panel.dates().last())
    }

    /// Each header says what the rates are, so that they are read back as those.
    fn rates(&self, rows: &[Vec<Option<f64>>], kind: &str) -> Table {
        let panel = &self.reading.panel;
        let mut table =
            Table::labelled("", "date", tenors(panel.maturities()).iter().map(|own| format!("{own} {kind} (%)")));
        panel.dates().iter().zip(rows).for_each(|(date, row)| table.row(date, row.iter().copied().map(Cell::percent)));
        table
    }

    fn table(&self, table: CurveTable) -> Table {
        match table {
            CurveTable::Zero => clean_panel(&self.reading.panel, self.reading.is_plainly_percent()),
            CurveTable::Forward => self.rates(&self.forward_rates, "forward rate"),
            CurveTable::Par => {
                let coupons = ["annual", "semi-annual"].get(usize::from(self.par_coupons) - 1);
                self.rates(
                    &self.par_yields,
                    &coupons.map_or("par yield".into(), |own| format!("par yield {own} compounding")),
                )
            }
            CurveTable::Bonds => bond_table("", self.bonds.iter()),
            CurveTable::Errors => {
                let mut table = Table::new("The fit of each date", ["date", "bonds", "rmse_bp", "shortest", "longest"]);
                for own in &self.errors {
                    let years = [own.shortest, own.longest].map(|years| Cell::fixed(years, 2));
                    table.row(
                        own.date,
                        [Cell::fixed(own.bonds as f64, 0), Cell::basis_points(own.rmse)].into_iter().chain(years),
                    );
                }
                table
            }
            CurveTable::Parameters => {
                let humps = self.parameters.iter().map(|own| own.tau.len()).max().unwrap_or(1);
                let names = (0..2 + humps).map(|k| format!("BETA{k}")).chain((1..=humps).map(|k| format!("TAU{k}")));
                let mut table = Table::labelled("The parameters, in percent and years", "date", names);
                for (error, own) in self.errors.iter().zip(&self.parameters) {
                    let beta = (0..2 + humps).map(|k| Cell::percent(own.beta.get(k).copied().unwrap_or(0.0)));
                    let tau = (0..humps).map(|k| Cell::fixed(own.tau[k.min(own.tau.len() - 1)], 3));
                    table.row(error.date, beta.chain(tau));
                }
                table
            }
        }
    }

    fn summary(&self) -> Document {
        let (panel, mut document) = (&self.reading.panel, Document::default());
        let last = panel.dates().len() - 1;
        self.reading.sources.iter().for_each(|source| document.table(account(&source.account, Vec::new())));
        let title = format!(
            "The {}curve of {}, in percent; zero and forward rates compound continuously",
            if self.real { "real " } else { "" },
            panel.dates()[last]
        );
        let mut rates = Table::new(title, ["maturity", "zero", "forward", "par"]);
        for (j, name) in
            tenors(panel.maturities()).into_iter().enumerate().filter(|own| panel.yields()[last][own.0].is_some())
        {
            rates.row(
                name,
                [panel.yields(), &self.forward_rates, &self.par_yields].map(|rows| Cell::percent(rows[last][j])),
            );
        }
        document.table(rates);
        let is_shown = |own: &&FittedBond| own.used || own.reason == Some("bad price");
        let mut worst = Vec::from_iter(self.last_bonds().filter(is_shown));
        let size = |own: &FittedBond| own.error.map_or(f64::MAX, f64::abs);
        worst.sort_by(|a, b| size(b).total_cmp(&size(a)));
        document.table(bond_table("Its largest errors; a positive one is a cheap bond", worst.into_iter().take(5)));
        document.table(self.table(CurveTable::Errors).tail(6));
        if !self.parameters.is_empty() {
            document.table(self.table(CurveTable::Parameters).tail(6));
        }
        let sizes = || self.errors.iter().map(|own| 1e4 * own.rmse);
        if let Some((worst, own)) = sizes().zip(&self.errors).max_by(|a, b| a.0.total_cmp(&b.0)).filter(|_| last > 0) {
            let typical = crate::numeric::median(sizes());
            document.paragraph(format_args!(
                "Over all dates the median RMSE is {typical:.2} basis points, and the largest {worst:.2}, on {}.",
                own.date
            ));
        }
        document
    }

    /// The last date's bonds against its curve, its rates and its errors, and the fitting error over time.
    pub fn page(&self) -> Page {
        let (date, across) = (self.errors[self.errors.len() - 1].date, "years to maturity");
        let points = |is_used: bool, value: fn(f64, f64) -> f64| {
            let all = self
                .last_bonds()
                .filter(move |own| own.used == is_used && (is_used || own.reason == Some("bad price")));
            all.filter_map(move |own| Some((own.years?, value(own.quoted_yield?, own.error?))))
        };
        let rate = |k: usize| self.last.iter().map(move |(years, rates)| (*years, 100.0 * rates[k]));
        let mut bonds = Chart::new("bonds", format!("The bonds of {date} and their curve"), across, "percent");
        bonds.dots("yields of the bonds", points(true, |own, _| 100.0 * own));
        bonds.dots("bad prices", points(false, |own, _| 100.0 * own));

        let mut fitted = Vec::from_iter(points(true, |own, error| 100.0 * (own - error)));
        fitted.sort_by(|a, b| a.0.total_cmp(&b.0));
        bonds.line("at the curve's prices", fitted);
        let mut rates = Chart::new("rates", format!("The curve of {date}"), across, "percent");
        ["zero", "forward", "par"].into_iter().enumerate().for_each(|(k, name)| rates.line(name, rate(k)));
        let mut errors =
            Chart::new("errors", format!("Each bond's yield less the curve's, on {date}"), across, "basis points");
        errors.dots("", points(true, |_, error| 1e4 * error));
        let mut history = Chart::by_date("fitting-error", "The root mean square error of each date", "basis points");
        history.line("", self.errors.iter().map(|own| (year_of(own.date), 1e4 * own.rmse)));
        let mut opening = Document::default();
        opening.paragraph(self.reading.summary());
        Page::new("Yield curves from bond prices", opening, vec![bonds, rates, errors, history], self.summary())
            .with_warnings(self.reading.warnings.clone())
    }
}

impl Report for BondCurves {
    fn document(&self) -> Document {
        let mut document = Document::default();
        document.paragraph(self.reading.summary());
        document.append(self.summary());
        document.series(self.table(CurveTable::Zero));
        document
    }
}

impl Report for ShownCurves {
    fn document(&self) -> Document {
        self.table.map_or_else(|| self.curves.document(), |table| self.curves.table(table).into())
    }
}
