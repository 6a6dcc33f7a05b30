//! The bonds of one date: what is paid for each, what it pays, and whether it belongs in the curve.

use jiff::ToSpan;

use super::cells::Kind;
use super::prices::{Bond, CrossSection, YEAR};
use super::rows::{Entry, When};
use super::terms::{Conventions, Settled, Terms};
use crate::data::{Date, ReadOptions, Tenor};
use crate::dates::days;
use crate::error::{Error, Result};

/// By default a bond needs more days to run than these. The prices of shorter ones say little of their yields. Those of
/// indexed bonds also move with the inflation that is known already (Gürkaynak, Sack and Wright 2010).
const SHORT: f64 = 92.0;
const SHORT_INDEXED: f64 = 548.0;

/// Why a bond is left out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Reason {
    Excluded,
    Callable,
    Indexed,
    Nominal,
    Floating,
    NoTerms,
    NoPrice,
    Matured,
    NotIssued,
    Short,
    Long,
    Impossible,
    BadPrice,
    FewBonds,
}

impl Reason {
    pub fn name(self) -> &'static str {
        match self {
            Reason::Excluded => "excluded",
            Reason::Callable => "callable",
            Reason::Indexed => "indexed",
            Reason::Nominal => "nominal",
            Reason::Floating => "floating",
            Reason::NoTerms => "no coupon or maturity",
            Reason::NoPrice => "no price",
            Reason::Matured => "matured",
            Reason::NotIssued => "not yet issued",
            Reason::Short => "too short",
            Reason::Long => "too long",
            Reason::BadPrice => "bad price",
            Reason::FewBonds => "too few bonds",
            Reason::Impossible => "a yield outside -50% to 300%",
        }
    }
}

/// Which bonds the curve takes.
pub(super) struct Selection {
    pub is_real: bool,
    /// Whether the table tells indexed bonds from others.
    marks_indexed: bool,
    /// In years.
    shortest: Option<f64>,
    longest: f64,
    pub excluded: Vec<String>,
}

/// How the file's accrued interest compares with ours.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Accrual {
    NotGiven,
    Equal,
    /// It shows another first coupon, or another side of the ex-dividend date, and was followed.
    Followed,
    Differs,
}

/// One entry, valued.
pub(super) struct Valued {
    pub settlement: Date,
    pub accrued: Option<f64>,
    pub accrual: Accrual,
    /// With accrued interest.
    pub price: Option<f64>,
    /// As the market quotes it.
    pub rate: Option<f64>,
    /// Its place among the bonds of the date, if a curve can price it.
    pub place: Option<usize>,
    pub left_out: Option<Reason>,
}

/// The entries of one date, valued.
pub(super) struct Day {
    pub valued: Vec<Valued>,
    pub section: CrossSection,
    /// The business days to settlement.
    pub lag: i32,
    /// The kernel's years in one of ours.
    pub stretch: f64,
}

impl Entry {
    /// Whether `name`, in lower case, is its identifier or its kind.
    pub(super) fn is_called(&self, name: &str) -> bool {
        let is_kind = |kind: &str| name.strip_suffix('s') == Some(kind) || name == kind;
        self.id.to_lowercase() == name
            || is_kind(&self.label.to_lowercase())
            || self.terms.kind.is_some_and(|kind| kind != Kind::Coupon && is_kind(kind.name()))
    }

    /// The file's accrued interest, if ours can be compared with it. Files leave it at zero where they do not know it.
    fn stated_accrued(&self) -> Option<f64> {
        let is_plain =
            self.flows.is_empty() && self.terms.coupon > Some(0.0) && self.terms.kind != Some(Kind::Floating);
        self.quoted.accrued.filter(|&own| own != 0.0 && is_plain)
    }

    fn settlement(&self, usual: Date) -> Date {
        self.quoted.settlement.unwrap_or(usual)
    }

    /// Whether a bond has the file's accrued interest, which may be rounded or cut.
    fn agrees(&self, own: &Settled) -> bool {
        self.stated_accrued().is_some_and(|stated| {
            let (digit, gap) = (last_digit(stated, 2..6) / 1.01, (own.accrued - stated) * stated.signum());
            // As the difference of two prices, it has the rounding of both.
            let prices =
                self.quoted.dirty.zip(self.quoted.clean).filter(|(dirty, clean)| (dirty - clean - stated).abs() < 1e-7);
            let rounding =
                prices.map_or(0.0, |(dirty, clean)| 0.5 * last_digit(dirty, 3..6).max(last_digit(clean, 3..6)));
            gap.abs() < rounding.max(1.01e-6) || (-0.51 * digit..0.99 * digit).contains(&gap)
        })
    }
}

/// The size of the last decimal of a number that has some of these.
pub(super) fn last_digit(value: f64, decimals: std::ops::Range<i32>) -> f64 {
    let is_whole = |&count: &i32| ((value * 10f64.powi(count)).round() - value * 10f64.powi(count)).abs() < 1e-4;
    1.01 * 0.1f64.powi(decimals.clone().find(is_whole).unwrap_or(decimals.end))
}

impl Selection {
    pub fn new(options: &ReadOptions, entries: &[Entry], says_real: bool) -> Result<Selection> {
        let is_indexed = |own: &Entry| own.terms.kind == Some(Kind::Indexed);
        let marks_indexed = entries.iter().any(is_indexed);
        let usual = if marks_indexed { entries.iter().all(is_indexed) } else { says_real };
        let wrong = || {
            Error::input(
                "--bond-maturities",
                "this is a range of times to maturity. Write it like 1y..30y, 1m.. or ..20y.",
            )
        };
        let range = options.bonds.bond_maturities.as_deref().unwrap_or("..").split_once("..").ok_or_else(wrong)?;
        let years = |text: &str| {
            (!text.trim().is_empty()).then(|| text.parse().map(Tenor::years).map_err(|_| wrong())).transpose()
        };
        let names = options.bonds.exclude.iter().flat_map(|list| list.split(','));
        Ok(Selection {
            is_real: options.bonds.indexed.unwrap_or(usual),
            marks_indexed,
            shortest: years(range.0)?,
            longest: years(range.1)?.unwrap_or(f64::MAX),
            excluded: names.map(|own| own.trim().to_lowercase()).collect(),
        })
    }

    /// Why its kind keeps a bond out of this curve.
    fn of_kind(&self, entry: &Entry) -> Option<Reason> {
        match entry.terms.kind {
            Some(Kind::Indexed) => (!self.is_real).then_some(Reason::Indexed),
            _ if self.is_real && self.marks_indexed => Some(Reason::Nominal),
            Some(Kind::Callable) => Some(Reason::Callable),
            Some(Kind::Floating) => Some(Reason::Floating),
            _ => None,
        }
    }

    /// Why a bond of so many years is left out. Whoever lists cash flows has chosen the bonds already.
    fn of_length(&self, entry: &Entry, years: f64) -> Option<Reason> {
        let usual = if !entry.flows.is_empty() {
            0.0
        } else if self.is_real {
            SHORT_INDEXED
        } else {
            SHORT
        };
        match self.shortest.unwrap_or((usual + 0.5) / YEAR) {
            least if years < least => Some(Reason::Short),
            _ => (years > self.longest + 0.01).then_some(Reason::Long),
        }
    }
}

/// The share of a few of these entries whose accrued interest is ours at this lag. `None` if none states any.
pub(super) fn agreement(entries: &[Entry], conventions: &Conventions, lag: i32) -> Option<f64> {
    let usual = conventions.open.advanced(entries[0].date, lag);
    let is_usable = |own: &&Entry| own.stated_accrued().is_some() && own.terms.maturity > Some(own.settlement(usual));
    let all = Vec::from_iter(entries.iter().filter(is_usable));
    let some = Vec::from_iter(all.iter().step_by(all.len().div_ceil(20).max(1)));
    let agrees =
        |own: &Entry| conventions.settle(&own.terms, own.settlement(usual), None).is_some_and(|ours| own.agrees(&ours));
    (!some.is_empty()).then(|| some.iter().filter(|own| agrees(own)).count() as f64 / some.len() as f64)
}

/// The bond that has the file's accrued interest, if that only needs another first coupon or ex-dividend date.
fn followed(entry: &Entry, conventions: &Conventions, day: Date) -> Option<Settled> {
    let (terms, stated) = (entry.terms, entry.stated_accrued()?);
    let agreeing = |terms: Terms| conventions.settle(&terms, day, Some(stated < 0.0)).filter(|own| entry.agrees(own));
    agreeing(terms).or_else(|| {
        let is_new = terms.first_coupon.map_or(terms.issue.is_none_or(|own| days(own, day) < 730), |own| day < own);
        let (cycle, count) = (conventions.cycle(&terms)?, (365.0 * stated / terms.coupon?).round() as i32);
        let next = (0..).map_while(|periods| cycle.back(periods)).take_while(|&own| own > day).last();
        let mut starts = (count - 4..=count + 4).filter(|&own| is_new && (1..730).contains(&own));
        starts.find_map(|own| {
            agreeing(Terms {
                dated: day.checked_sub(own.days()).ok(),
                first_coupon: terms.first_coupon.or(next),
                ..terms
            })
        })
    })
}

/// An entry with its payments, whose times are in years.
fn value(
    entry: &Entry,
    conventions: &Conventions,
    day: Date,
    trusts_file: bool,
) -> Result<(Valued, Vec<(f64, f64)>), ()> {
    let (Entry { terms, quoted, .. }, years) = (entry, |date: Date| f64::from(days(day, date)) / YEAR);
    let mut own = Valued {
        settlement: day,
        accrued: None,
        accrual: Accrual::NotGiven,
        price: None,
        rate: None,
        place: None,
        left_out: None,
    };
    let mut flows = Vec::from_iter(entry.flows.iter().map(|&(when, amount)| match when {
        When::Date(date) => (years(date), amount),
        When::Days(count) => (count / YEAR, amount),
        When::Years(time) => (time, amount),
    }));
    if !flows.is_empty() {
        (own.accrued, own.price) =
            (quoted.accrued, quoted.dirty.or(quoted.clean.map(|clean| clean + quoted.accrued.unwrap_or(0.0))));
    } else if let (Some(maturity), Some(_)) = (terms.maturity.filter(|&own| own > day), terms.coupon) {
        let mut bond = conventions.settle(terms, day, None).ok_or(())?;
        if entry.stated_accrued().is_some() {
            own.accrual = if entry.agrees(&bond) { Accrual::Equal } else { Accrual::Differs };
        }
        if let Some(other) =
            (trusts_file && own.accrual == Accrual::Differs).then(|| followed(entry, conventions, day)).flatten()
        {
            (bond, own.accrual) = (other, Accrual::Followed);
        }
        let of_discount = quoted
            .discount
            .filter(|_| terms.coupon == Some(0.0))
            .map(|rate| conventions.discounted(rate, day, maturity));
        let span = f64::from(days(day, maturity)) / 365.0;
        let of_simple =
            quoted.simple.zip(terms.coupon).map(|(rate, coupon)| (100.0 + coupon * span) / (1.0 + rate * span));
        let of_price = quoted
            .clean
            .or(of_simple.filter(|_| quoted.dirty.or(quoted.rate).is_none()))
            .map(|clean| clean + bond.accrued)
            .or(quoted.dirty)
            .or(of_discount);
        own.price = of_price.or(quoted.rate.map(|rate| bond.price(rate)));
        (own.accrued, own.rate) = (Some(bond.accrued), own.price.and_then(|price| bond.quoted_yield(price)));
        flows.extend(bond.flows.iter().map(|&(date, amount)| (years(date), amount)));
    }
    let has_terms = !entry.flows.is_empty() || terms.maturity.and(terms.coupon).is_some();
    flows.retain(|own| own.0 > 0.0 && own.1 > 0.0);
    flows.sort_by(|a, b| a.0.total_cmp(&b.0));
    own.left_out = match () {
        () if !has_terms => Some(Reason::NoTerms),
        () if flows.is_empty() => Some(Reason::Matured),
        () if own.price.is_none() => Some(Reason::NoPrice),
        () => None,
    };
    own.price.take_if(|price| !price.is_finite());
    Ok((own, flows))
}

impl Day {
    /// `is_lag_free` lets the file's accrued interest choose the lag. The error is the entry whose dates contradict each other.
    pub fn new<'a>(
        entries: &'a [Entry],
        conventions: &Conventions,
        selection: &Selection,
        is_lag_free: bool,
    ) -> Result<Day, &'a Entry> {
        let lags = std::iter::once(conventions.lag).chain((0..=5).filter(|_| is_lag_free));
        let agreed = lags.map_while(|lag| Some((lag, agreement(entries, conventions, lag)?))).find(|own| own.1 > 0.5);
        let (date, lag) = (entries[0].date, agreed.map_or(conventions.lag, |own| own.0));
        let usual = conventions.open.advanced(date, lag);
        let each = entries
            .iter()
            .map(|own| value(own, conventions, own.settlement(usual), agreed.is_some()).map_err(|()| own));
        let (mut valued, flows): (Vec<Valued>, Vec<_>) = each.collect::<Result<_, _>>()?;
        let mut times = Vec::from_iter(flows.iter().flatten().map(|own| own.0));
        times.sort_by(f64::total_cmp);
        times.dedup();
        let mut bonds = Vec::new();
        for ((own, entry), flows) in valued.iter_mut().zip(entries).zip(flows) {
            let (years, of_kind) = (flows.last().map_or(0.0, |last| last.0), selection.of_kind(entry));
            let flows = flows
                .into_iter()
                .map(|(time, amount)| (times.partition_point(|&own| own < time) as u32, amount))
                .collect();
            let bond = own
                .price
                .filter(|_| own.left_out.or(of_kind).is_none())
                .and_then(|price| Bond::new(entry.id.clone(), price, flows, &times));
            own.rate = own.rate.or(bond.as_ref().map(|bond| bond.rate));
            let reasons = [
                selection.excluded.iter().any(|name| entry.is_called(name)).then_some(Reason::Excluded),
                of_kind,
                own.left_out,
                entry.terms.issue.is_some_and(|issue| issue > own.settlement).then_some(Reason::NotIssued),
                selection.of_length(entry, years),
                bond.as_ref().is_none_or(|bond| !(-0.5..3.0).contains(&bond.rate)).then_some(Reason::Impossible),
            ];
            (own.left_out, own.place) = (reasons.into_iter().flatten().next(), bond.as_ref().map(|_| bonds.len()));
            bonds.extend(bond);
        }
        let is_in_years = entries.iter().flat_map(|own| &own.flows).any(|own| matches!(own.0, When::Years(_)));
        Ok(Day {
            valued,
            section: CrossSection { date, times, bonds },
            lag,
            stretch: if is_in_years { 1.0 } else { YEAR / 365.0 },
        })
    }

    /// The bonds that are not left out.
    pub fn used(&self) -> CrossSection {
        self.section.keeping(&Vec::from_iter(
            self.valued.iter().filter(|own| own.left_out.is_none()).filter_map(|own| own.place),
        ))
    }
}
