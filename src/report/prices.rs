//! Prices, with their dates of exercise and their Greeks.

use super::{Cell, Document, Report, Table};
use crate::analysis::{Greeks, Price, Sensitivity};
use crate::data::{Date, Tenor};

/// Beyond so many trades, their dates of exercise are left to JSON, and their Greeks are shown as totals.
const MOST_SHOWN: usize = 6;

fn time(years: f64, date: Option<Date>) -> Cell {
    date.map_or_else(|| Cell::text(Tenor::from_years(years)), Cell::text)
}

fn per_100(value: impl Into<Option<f64>>, decimals: usize) -> Cell {
    Cell::fixed(value.into().map(|own| 100.0 * own), decimals)
}

/// The changes of the value of its notional, or of 100, for the usual move of each number.
fn risks(price: &Price) -> Vec<(String, f64)> {
    let Some(Greeks { delta, gamma, vega, quote_vega }) = &price.greeks else { return Vec::new() };
    let each = |prefix: &str, all: &[Sensitivity]| {
        let unit =
            |name: &str| if name == Greeks::ALL_VOLATILITIES || name.starts_with("scale ") { 0.01 } else { 1e-4 };
        Vec::from_iter(all.iter().map(|own| (format!("{prefix} {}", own.name), own.value * unit(&own.name))))
    };
    let whole =
        [("delta".into(), 1e-4 * delta.iter().map(|own| own.value).sum::<f64>()), ("gamma".into(), 1e-8 * gamma)];
    let all = [whole.into(), each("delta", delta), each("vega", vega), each("vega", quote_vega)].concat();
    all.into_iter().map(|(name, value)| (name, value * price.notional.unwrap_or(100.0))).collect()
}

/// The names of the risks of all trades, each once, in the order of the trade that has most.
fn names_of(risks: &[Vec<(String, f64)>]) -> Vec<String> {
    Vec::from_iter(risks.iter().max_by_key(|own| own.len()).into_iter().flatten().map(|own| own.0.clone()))
}

fn risk(risks: &[(String, f64)], name: &str) -> f64 {
    risks.iter().find(|own| own.0 == name).map_or(0.0, |own| own.1)
}

/// A column appears only if some trade has a use for it. The risks are further columns.
fn table_of(prices: &[Price], risks: &[Vec<(String, f64)>]) -> Table {
    type Column = (&'static str, fn(&Price) -> Cell);
    let usual: [Column; 7] = [
        ("start", |own| time(own.start, own.start_date)),
        ("end", |own| time(own.end, own.end_date)),
        ("price", |own| per_100(own.price, 6)),
        ("strike", |own| per_100(own.strike, 4)),
        ("rate", |own| per_100(own.rate, 4)),
        ("normal_volatility", |own| per_100(own.normal_volatility, 4)),
        ("black_volatility", |own| per_100(own.black_volatility, 4)),
    ];
    let others: [Column; 8] = [
        ("id", |own| own.id.as_ref().map_or(Cell::Empty, Cell::text)),
        ("expiry", |own| own.expiry_date.map_or(Cell::Empty, Cell::text)),
        ("error", |own| Cell::general(own.early.as_ref().map(|_| 100.0 * own.error))),
        ("lower", |own| per_100(own.early.as_ref().and_then(|own| Some(own.bounds?[0])), 6)),
        ("upper", |own| per_100(own.early.as_ref().and_then(|own| Some(own.bounds?[1])), 6)),
        ("clean_price", |own| {
            per_100(own.clean_price.filter(|_| own.start_date.is_some() || own.early.is_some() || own.oas.is_some()), 6)
        }),
        ("oas_bp", |own| Cell::basis_points(own.oas)),
        ("value", |own| Cell::fixed(own.notional.map(|notional| notional * own.price), 2)),
    ];
    let is_used = |column: &Column| prices.iter().any(|own| !matches!(column.1(own), Cell::Empty));
    let (columns, names) =
        (Vec::from_iter(usual.into_iter().chain(others.into_iter().filter(is_used))), names_of(risks));
    let header =
        ["instrument"].into_iter().chain(columns.iter().map(|own| own.0)).chain(names.iter().map(String::as_str));
    let mut table = Table::new("Prices per 100 of notional, with strikes, rates and volatilities in percent", header);
    for (k, price) in prices.iter().enumerate() {
        table.row(
            &price.instrument,
            columns.iter().map(|own| own.1(price)).chain(names.iter().map(|name| Cell::general(risk(&risks[k], name)))),
        );
    }
    table
}

impl Report for Vec<Price> {
    fn document(&self) -> Document {
        let (mut document, is_few) = (Document::from(table_of(self, &[])), self.len() <= MOST_SHOWN);
        let label = |k: usize| self[k].id.clone().unwrap_or((k + 1).to_string());
        for (k, early) in
            self.iter().enumerate().filter(|_| is_few).filter_map(|(k, own)| Some((k, own.early.as_ref()?)))
        {
            let of_trade = if self.len() > 1 { format!(" of trade {}", label(k)) } else { String::new() };
            let title = format!(
                "The option{of_trade} is worth {:.6} by {}. Its risk-neutral chance of exercise, and its value with one date alone",
                100.0 * early.option_value,
                early.method
            );
            let mut table = Table::new(title, ["exercise", "chance_percent", "european"]);
            for own in &early.exercise {
                table.row(time(own.time, own.date).shown(), [per_100(own.probability, 2), per_100(own.european, 6)]);
            }
            document.table(table);
        }
        let risks = Vec::from_iter(self.iter().map(risks));
        let (shown, has_sizes) = (if is_few { self.len() } else { 0 }, self.iter().any(|own| own.notional.is_some()));
        let total = (self.len() > 1 && (has_sizes || !is_few)).then(|| "total".to_string());
        let title = format!(
            "Greeks {}, for a basis point of a yield, a parameter or a quote, 0.01 of a scale, or 1% of all volatilities",
            if has_sizes { "in money, with 100 for a notional that is not given" } else { "per 100" }
        );
        let mut table = Table::labelled(title, "risk", (0..shown).map(label).chain(total.clone()));
        for name in names_of(&risks) {
            let each = Vec::from_iter(risks.iter().map(|own| risk(own, &name)));
            let values = each[..shown].iter().copied().chain(total.as_ref().map(|_| each.iter().sum()));
            table.row(&name, values.map(|own| Cell::fixed(own, if has_sizes { 2 } else { 6 })));
        }
        document.table(table);
        document.series(table_of(self, &risks));
        document
    }
}
