//! Tables of prices as one entry for each bond and date, joined with any table of terms.

use std::collections::{BTreeSet, HashMap};

use super::cells::Kind;
use super::columns::{Column, Columns};
use super::rows::{Entry, Reader};
use crate::data::ReadOptions;
use crate::data::cells::quoted;
use crate::data::headers::hints::{Hints, REAL_YIELDS};
use crate::data::tables::{Account, Table, mentions};
use crate::error::{Error, Result};

/// Some tables of bonds as they were read.
pub(crate) struct Entries {
    /// By date, and then as in the tables.
    pub all: Vec<Entry>,
    pub accounts: Vec<Account>,
    /// Whether a title or the name of a file speaks of indexed bonds.
    pub(super) says_real: bool,
    tables: Vec<Table>,
}

/// The columns that could name a table's bonds, the likeliest first.
fn identifiers(table: &Table) -> Vec<usize> {
    let columns = Columns::of_table(table);
    columns.get(Column::Id).into_iter().chain(columns.all(Column::Id)).chain(columns.all(Column::Name)).collect()
}

/// Joins the rows of one bond on one date: its cash flows, or repeats that agree.
fn merged(rows: Vec<Entry>, tables: &[Table]) -> Result<Vec<Entry>> {
    let (mut all, mut places) = (Vec::<Entry>::new(), HashMap::new());
    for own in rows {
        let place = *places.entry((own.date, own.id.clone(), own.terms.maturity)).or_insert(all.len());
        // Without identifiers, only a row that another file has too is the same bond.
        let is_copy = |known: &Entry| {
            known.at.0 != own.at.0 && (known.date, known.terms, known.quoted) == (own.date, own.terms, own.quoted)
        };
        let copy = || {
            all[place..]
                .iter()
                .take(if all.get(place).is_some_and(|first| first.at.0 != own.at.0) { 1000 } else { 0 })
                .position(is_copy)
        };
        let k = if own.id.is_empty() { copy().map_or(all.len(), |k| place + k) } else { place };
        let Some(known) = all.get_mut(k) else {
            all.push(own);
            continue;
        };
        let is_blank = |own: &Entry| own.quoted.clean.or(own.quoted.dirty).or(own.quoted.rate).is_none();
        known.quoted = if is_blank(known) { own.quoted } else { known.quoted };
        let is_repeated = own.flows.iter().any(|flow| known.flows.contains(flow));
        if !is_blank(&own) && own.quoted != known.quoted || own.terms != known.terms || is_repeated {
            let [place, other] = [own.at, known.at].map(|(table, row)| tables[table].grid.place(row));
            let problem = format!(
                "the bond {} also stands on {other}, with other numbers or the same cash flow. Keep one of the rows, as with --where.",
                quoted(&own.id)
            );
            return Err(Error::input(place, problem));
        }
        known.flows.extend(own.flows);
    }
    Ok(all)
}

impl Entries {
    pub fn read(tables: Vec<Table>, options: &ReadOptions) -> Result<Entries> {
        let of_terms = options.bonds.terms.as_ref().map(|own| Table::of_attached_terms(own, options));
        let (of_terms, mut rows, mut accounts) = (of_terms.transpose()?, Vec::new(), Vec::new());
        let (keys, mut key) = (of_terms.as_ref().map_or(Vec::new(), identifiers), None);
        for (k, table) in tables.iter().enumerate() {
            let columns = Columns::of_table(table);
            let is_long = columns.has(&Column::PRICES) || columns.has(&Column::RATES);
            // The two tables are joined by the columns that have the most in common.
            let shared = |&(j, other): &(Option<usize>, usize)| {
                let known = BTreeSet::from_iter(of_terms.iter().flat_map(|own| own.filled(other)));
                let own = j.map_or_else(
                    || Vec::from_iter(table.headers.iter().map(String::as_str)),
                    |j| table.filled(j).take(1000).collect(),
                );
                std::cmp::Reverse(own.into_iter().filter(|id| known.contains(id)).count())
            };
            let own = if is_long { identifiers(table).into_iter().map(Some).collect() } else { vec![None] };
            let pair = own.iter().flat_map(|&j| keys.iter().map(move |&other| (j, other))).min_by_key(shared);
            if let Some(terms) = of_terms.as_ref().filter(|_| pair.is_none_or(|own| shared(&own).0 == 0)) {
                let problem = format!(
                    "no identifier of this table stands in {}. Give both a column such as id or isin, with the same entries.",
                    terms.grid.name
                );
                return Err(Error::input(&table.grid.name, problem));
            }
            key = key.or(pair.map(|own| own.1));
            let layout = if !is_long {
                "a column for each bond"
            } else if columns.has_flows() {
                "a row for each cash flow"
            } else {
                "a row for each bond"
            };
            let mut reader = Reader::new(table, options, layout);
            let id = pair.map_or(own.first().copied().flatten(), |own| own.0);
            let entries = if is_long { reader.entries(id, true)? } else { reader.across()? };
            rows.extend(entries.into_iter().map(|own| Entry { at: (k, own.at.1), ..own }));
            accounts.push(reader.finished());
        }
        let mut all = merged(rows, &tables)?;
        if let Some(table) = &of_terms {
            let mut reader = Reader::new(table, options, "the terms of bonds");
            let known = merged(reader.entries(key, false)?, std::slice::from_ref(table))?;
            let known = HashMap::<_, _>::from_iter(known.iter().map(|own| (&own.id, own)));
            for (own, other) in all.iter_mut().filter_map(|own| known.get(&own.id).map(|other| (own, other))) {
                own.terms = own.terms.or(other.terms);
                own.flows
                    .extend(other.flows.iter().filter(|_| own.terms.coupon.is_none() || own.terms.maturity.is_none()));
                own.label = if own.label.is_empty() { &other.label } else { &own.label }.clone();
            }
            accounts.push(reader.finished());
        }
        // Without a column of coupons, the bonds of a table are taken to have none only if none has one in its name.
        let has_coupons = Vec::from_iter(
            (0..tables.len()).map(|k| all.iter().any(|own| own.at.0 == k && own.terms.coupon.is_some())),
        );
        for Entry { id, terms, at, .. } in &mut all {
            let has_none =
                matches!(terms.kind, Some(Kind::Bill | Kind::Strip)) || !has_coupons[at.0] && terms.kind.is_none();
            terms.coupon = terms.coupon.or(has_none.then_some(0.0));
            if id.is_empty() {
                let maturity = terms.maturity.map_or("undated".into(), |own| own.to_string());
                *id = format!("{}% {maturity}", (terms.coupon.unwrap_or(0.0) * 1e6).round() / 1e6);
            }
        }
        for (k, (table, account)) in tables.iter().zip(&mut accounts).enumerate() {
            let (rows, columns) = (|| all.iter().filter(|own| own.at.0 == k), Columns::of_table(table));
            if !has_coupons[k]
                && rows().any(|own| own.terms.kind.is_none() && own.flows.is_empty() && own.quoted.discount.is_none())
            {
                account.doubt("no column gives coupons, so these were taken as zero-coupon bonds. If they are not, add a column coupon.");
            }
            if rows().any(|own| {
                own.flows.len() > 1 && own.quoted.clean.is_some() && own.quoted.dirty.or(own.quoted.accrued).is_none()
            }) {
                if columns.is_plain(Column::Clean) {
                    let problem = "cash flows give no accrued interest, so clean prices cannot be used with them. Add a column accrued, or give dirty prices.";
                    return Err(Error::input(&table.grid.name, problem));
                }
                account.doubt("beside cash flows, the prices were taken to hold accrued interest. If they do, call their column dirty_price; if not, add a column accrued.");
            }
        }
        all.sort_by_key(|own| own.date);
        let speaks = |table: &Table| {
            let file = std::path::Path::new(&table.grid.name).file_name().unwrap_or_default().to_string_lossy();
            [&*file, &table.notes[..table.footers]]
                .iter()
                .any(|own| Hints::of(own).other_curve == Some(REAL_YIELDS) || mentions(own, "linkers"))
        };
        Ok(Entries { all, accounts, says_real: tables.iter().all(speaks), tables })
    }

    /// The line of an entry, and its file if there are several.
    pub(super) fn line(&self, entry: &Entry) -> String {
        if let [table] = &self.tables[..] { table.grid.line(entry.at.1) } else { self.place(entry) }
    }

    /// The file and the line of an entry.
    pub(super) fn place(&self, entry: &Entry) -> String {
        self.tables[entry.at.0].grid.place(entry.at.1)
    }
}
