//! What deserves doubt in bonds and their curves.

use std::collections::{BTreeMap, BTreeSet};

use super::entries::Entries;
use super::fitting::Fitted;
use super::kernel::Ridge;
use super::options::CurveMethod;
use super::prices::{Bond, CrossSection};
use super::rows::Entry;
use super::terms::Conventions;
use super::valuation::{Accrual, Day, Reason, Selection, Valued, agreement, last_digit};
use crate::data::cells::{counted, some_of};
use crate::data::{Compounding, Tenor};
use crate::dates::DayCount;
use crate::numeric::median;

/// The bonds of one issuer lie nearer to their curve than this, but for a crisis.
const POOR_FIT: f64 = 0.0025;
/// Two methods should differ by no more than this.
const WIDE_GAP: f64 = 0.005;
/// Nor should the last forward rate and the last zero yield by more than this, or than 0.4 of that yield.
const WILD_FORWARD: f64 = 0.04;

/// One date, from its rows to its curve.
pub(super) struct Worked<'a> {
    pub entries: &'a [Entry],
    pub day: Day,
    pub fitted: Option<Fitted>,
}

pub(super) struct Checks<'a> {
    pub dates: &'a [Worked<'a>],
    pub entries: &'a Entries,
    pub conventions: &'a Conventions,
}

/// The distinct identifiers of some entries.
fn named<'a>(entries: impl Iterator<Item = &'a Entry>) -> Vec<String> {
    let mut seen = BTreeSet::new();
    entries.filter(|own| seen.insert(&own.id)).map(|own| own.id.clone()).collect()
}

impl<'a> Checks<'a> {
    fn each(&self) -> impl Iterator<Item = (&'a Worked<'a>, &'a Entry, &'a Valued)> + use<'a> {
        self.dates.iter().flat_map(|own| own.entries.iter().zip(&own.day.valued).map(move |both| (own, both.0, both.1)))
    }

    /// Those dates that have a curve which passes a test.
    fn dates_with(&self, test: impl Fn(&Fitted) -> bool) -> Vec<String> {
        self.dates
            .iter()
            .filter_map(|own| own.fitted.as_ref().filter(|own| test(own)))
            .map(|own| own.used.date.to_string())
            .collect()
    }

    /// The bonds that are left out for any other reason than their price.
    pub fn left_out(&self) -> Option<String> {
        let mut all = BTreeMap::<Reason, Vec<&Entry>>::new();
        self.each()
            .filter_map(|own| Some((own.2.left_out?, own.1)))
            .for_each(|(reason, own)| all.entry(reason).or_default().push(own));
        all.retain(|reason, _| ![Reason::BadPrice, Reason::FewBonds].contains(reason));
        let part = |(reason, own): (&Reason, &Vec<&Entry>)| {
            format!("{} ({})", reason.name(), some_of(&named(own.iter().copied())))
        };
        let count = all.values().map(Vec::len).sum::<usize>();
        (count > 0).then(|| {
            format!("{} left out: {}.", counted(count, "price"), Vec::from_iter(all.iter().map(part)).join("; "))
        })
    }

    fn bad_prices(&self) -> Option<String> {
        let describe = |(worked, entry, own): (&Worked, &Entry, &Valued)| {
            let (section, fitted) = (&worked.day.section, worked.fitted.as_ref());
            let gap = own
                .place
                .zip(fitted)
                .map(|(i, fitted)| section.bonds[i].price - section.bonds[i].value(&fitted.discounts(&section.times)));
            let side = |gap: f64| {
                format!(", {:.2} {} the curve's price", gap.abs(), if gap > 0.0 { "above" } else { "below" })
            };
            (
                gap.map_or(f64::MAX, f64::abs),
                format!(
                    "{} on {}{} ({})",
                    entry.id,
                    entry.date,
                    gap.map_or(String::new(), side),
                    self.entries.line(entry)
                ),
            )
        };
        let mut all = Vec::from_iter(self.each().filter(|own| own.2.left_out == Some(Reason::BadPrice)).map(describe));
        all.sort_by(|a, b| b.0.total_cmp(&a.0));
        let names = Vec::from_iter(all.into_iter().map(|own| own.1));
        (!names.is_empty()).then(|| {
            format!(
                "{} left out, as far from the others: {}. Check them, or give --keep-outliers.",
                counted(names.len(), "price"),
                some_of(&names)
            )
        })
    }

    fn settlement(&self) -> Option<String> {
        let others =
            Vec::from_iter(self.dates.iter().map(|own| own.day.lag).filter(|&lag| lag != self.conventions.lag));
        let (lag, usual) = (*others.get(others.len() / 2)?, self.conventions.lag);
        let (share, remedy) = match others.len() == self.dates.len() {
            true => (String::new(), format!("`--settlement {lag}` says so")),
            false => (
                format!(" on {} of {} dates", others.len(), self.dates.len()),
                "If those are near holidays, give --holidays".into(),
            ),
        };
        Some(format!(
            "the file's accrued interest runs to T+{lag}, and not T+{usual}{share}, so that was taken as the settlement. {remedy}."
        ))
    }

    /// The options that give more of the accrued interest of this date.
    fn other_conventions(&self, Worked { entries, day, .. }: &Worked) -> Option<String> {
        let (own, mut best) = (self.conventions, None);
        let mut least = agreement(entries, own, day.lag)?.max(0.5);
        let has_negative = entries.iter().any(|own| own.quoted.accrued.is_some_and(|own| own < 0.0));
        let periods =
            std::iter::once((own.clone(), String::new())).chain(own.with_other_ex_dividends().filter(|_| has_negative));
        for (mut other, of_period) in periods {
            let frequencies = own.frequency.into_iter().chain([1, 2, 4]);
            for (count, day_count) in frequencies
                .flat_map(|count| std::iter::once(own.day_count).chain(DayCount::ALL).map(move |own| (count, own)))
            {
                (other.frequency, other.day_count) = (Some(count), day_count);
                for lag in std::iter::once(day.lag).chain(0..=3) {
                    let Some(share) = agreement(entries, &other, lag).filter(|&share| share > least) else { continue };
                    let flags = [
                        (own.frequency != Some(count)).then(|| format!("`--coupon-frequency {count}`")),
                        (own.day_count != day_count).then(|| format!("`--day-count {day_count}`")),
                        (day.lag != lag).then(|| format!("`--settlement {lag}`")),
                        Some(of_period.clone()).filter(|own| !own.is_empty()),
                    ];
                    (least, best) = (share, Some(Vec::from_iter(flags.into_iter().flatten()).join(" and ")));
                }
            }
        }
        best.filter(|flags| !flags.is_empty())
    }

    /// The dates on which no price has moved.
    fn stale(&self) -> Option<String> {
        let is_stale = |pair: &&[Worked<'a>]| {
            let price = |own: &'a Entry| Some((&own.id, own.quoted.clean.or(own.quoted.dirty).or(own.quoted.rate)?));
            let before = BTreeMap::from_iter(pair[0].entries.iter().filter_map(price));
            let mut same =
                pair[1].entries.iter().filter_map(price).filter_map(|(id, own)| Some(*before.get(id)? == own));
            same.clone().count() > 2 && same.all(|own| own)
        };
        let dates =
            Vec::from_iter(self.dates.windows(2).filter(is_stale).map(|pair| pair[1].day.section.date.to_string()));
        (!dates.is_empty()).then(|| {
            format!(
                "every price is that of the date before on {}. If they are stale, delete those rows.",
                some_of(&dates)
            )
        })
    }

    fn accrued(&self) -> [Option<String>; 2] {
        let with = |accrual: Accrual| self.each().filter(move |own| own.2.accrual == accrual && own.2.place.is_some());
        let followed = named(with(Accrual::Followed).map(|own| own.1));
        let followed = (!followed.is_empty()).then(|| format!(
            "the file's accrued interest shows another first coupon or ex-dividend date than the terms give, and was followed, for {}. Check their first_coupon, and --ex-dividend.",
            some_of(&followed)
        ));
        let differs = with(Accrual::Differs).next().map(|(worked, entry, own)| {
            let count = with(Accrual::Differs).count();
            let remedy = match self.other_conventions(worked).filter(|_| count > 1) {
                Some(flags) => format!("A convention is wrong: they agree with {flags}."),
                None => "Ours was used. Check the terms of those bonds, and --market or --day-count.".into(),
            };
            format!(
                "{}: the accrued interest of {} is {} in the file, and {:.6} by the conventions ({}). They differ for {count} of {}. {remedy}",
                self.entries.place(entry),
                entry.id,
                entry.quoted.accrued.unwrap_or_default(),
                own.accrued.unwrap_or_default(),
                self.conventions.described(worked.day.lag),
                counted(count + with(Accrual::Equal).count() + with(Accrual::Followed).count(), "price")
            )
        });
        [followed, differs]
    }

    /// Yields under a year are quoted in too many ways to be compared.
    fn yields(&self) -> Option<String> {
        let compared = |(worked, entry, own): (&'a Worked, &'a Entry, &'a Valued)| {
            let (bond, stated) = (&worked.day.section.bonds[own.place?], entry.quoted.rate?);
            let price =
                entry.quoted.clean.or(entry.quoted.dirty).filter(|_| bond.duration > 1.0 && entry.flows.is_empty())?;
            let slack =
                3e-5 + last_digit(stated, 4..7) + (entry.quoted.margin + last_digit(price, 2..6)) / bond.scale();
            Some((entry, own.rate?, stated, slack, own.settlement, own.price?))
        };
        let all = Vec::from_iter(self.each().filter_map(compared));
        let off = Vec::from_iter(all.iter().filter(|own| (own.1 - own.2).abs() > own.3));
        let &&(entry, ours, stated, ..) = off.iter().max_by(|a, b| (a.1 - a.2).abs().total_cmp(&(b.1 - b.2).abs()))?;
        let explains = |compounding: &Compounding| {
            let mut other = self.conventions.clone();
            other.compounding = Some(*compounding);
            let rate = |entry: &Entry, day, price| other.settle(&entry.terms, day, None)?.quoted_yield(price);
            median(
                all.iter()
                    .take(200)
                    .map(|own| rate(own.0, own.4, own.5).map_or(1.0, |rate| (rate - own.2).abs() - own.3)),
            ) < 0.0
        };
        let remedy =
            match [Compounding::Annual, Compounding::SemiAnnual, Compounding::Continuous].into_iter().find(explains) {
                Some(own) if 2 * off.len() > all.len() => format!("They agree with `--compounding {own}`."),
                _ => "Check those rows, --market and --settlement, and whether the prices are clean.".into(),
            };
        Some(format!(
            "{}: the yield of {} is {:.4}% in the file, and its price gives {:.4}%. They differ for {} of {}, and the prices were used. {remedy}",
            self.entries.place(entry),
            entry.id,
            100.0 * stated,
            100.0 * ours,
            off.len(),
            counted(all.len(), "price")
        ))
    }

    /// Whether the last prices lie far nearer to a curve with accrued interest taken off, or added.
    fn clean_or_dirty(&self) -> Option<String> {
        let Worked { entries, day, fitted } = self.dates.iter().rev().find(|own| own.fitted.is_some())?;
        let is_clean = entries.iter().any(|own| own.quoted.clean.is_some());
        (is_clean || entries.iter().any(|own| own.quoted.dirty.is_some())).then_some(())?;
        let miss = |shift: f64| {
            let moved = |own: &Valued| {
                let bond =
                    &day.section.bonds[own.place.filter(|_| own.left_out.is_none_or(|own| own == Reason::BadPrice))?];
                Bond::new(String::new(), bond.price + shift * own.accrued?, bond.flows.clone(), &day.section.times)
            };
            let section = CrossSection { bonds: day.valued.iter().filter_map(moved).collect(), ..day.section.clone() };
            (section.bonds.len() > 5).then(|| Ridge::new(&section, 1.0, 1.0))?.map(|own| own.cost)
        };
        // Many bonds that fit well need no second look.
        let has_bad = day.valued.iter().any(|own| own.left_out == Some(Reason::BadPrice));
        (has_bad || entries.len() < 100 || fitted.as_ref()?.rmse() > 7e-4).then_some(())?;
        let [taken, other] = if is_clean { ["clean", "dirty"] } else { ["dirty", "clean"] };
        (miss(if is_clean { -1.0 } else { 1.0 })? < 0.5 * miss(0.0)?).then(|| {
            format!("the prices were taken as {taken}, but they lie far nearer to a curve as {other} ones. If they are, call their column {other}_price.")
        })
    }

    fn of_curves(&self, method: CurveMethod, maturities: &[f64]) -> [Option<String>; 5] {
        let on = |dates: Vec<String>, say: &dyn Fn(String) -> String| (!dates.is_empty()).then(|| say(some_of(&dates)));
        let lacking = Vec::from_iter(
            self.dates.iter().filter(|own| own.fitted.is_none()).map(|own| own.day.section.date.to_string()),
        );
        let has_one_hump = |own: &Fitted| {
            method == CurveMethod::Svensson && own.parameters.as_ref().is_some_and(|own| own.tau.len() == 1)
        };
        let gap = |own: &Fitted, maturity: f64| Some((own.rates(maturity, 1)?[0] - own.kernel_yield(maturity)).abs());
        let is_wide = |own: &Fitted, maturity: f64| own.parameters.is_some() && gap(own, maturity) > Some(WIDE_GAP);
        let wide = maturities
            .iter()
            .filter(|&&maturity| self.dates.iter().flat_map(|own| &own.fitted).any(|own| is_wide(own, maturity)));
        let wide = some_of(&Vec::from_iter(wide.map(|&own| Tenor::from_years(own).to_string())));
        let ends_wildly = |own: &Fitted| {
            own.rates(own.used.span().1, 1)
                .is_some_and(|[zero, forward, _]| (forward - zero).abs() > WILD_FORWARD.max(0.4 * zero))
        };
        [
            on(self.dates_with(ends_wildly), &|dates| {
                format!(
                    "at the longest bond, the forward rate is over {:.0} points from the zero yield on {dates}. No other bond checks that one, so check its price.",
                    100.0 * WILD_FORWARD
                )
            }),
            on(lacking, &|dates| {
                format!("too few bonds are left for a curve on {dates}, so those dates were left out.")
            }),
            on(self.dates_with(has_one_hump), &|dates| {
                format!(
                    "fewer than 7 maturities are too few for Svensson's curve, so Nelson and Siegel's was fitted on {dates}."
                )
            }),
            on(self.dates_with(|own| own.rmse() > POOR_FIT), &|dates| {
                format!(
                    "the bonds lie more than {:.0} basis points from their curve on {dates}. Check that they are of one issuer and kind, and check --market.",
                    1e4 * POOR_FIT
                )
            }),
            on(self.dates_with(|own| maturities.iter().any(|&maturity| is_wide(own, maturity))), &|dates| {
                format!(
                    "this curve and the kernel's differ by more than {:.0} basis points at {wide}, on {dates}. Few bonds mature near there, so do not rely on it.",
                    1e4 * WIDE_GAP
                )
            }),
        ]
    }

    pub fn all(&self, selection: &Selection, method: CurveMethod, maturities: &[f64]) -> Vec<String> {
        let is_unknown = |name: &&String| !self.entries.all.iter().any(|own| own.is_called(name));
        let unknown = Vec::from_iter(selection.excluded.iter().filter(is_unknown).cloned());
        let unknown = (!unknown.is_empty()).then(|| {
            format!("--exclude: no bond has the identifier or the kind {}. Check the spelling.", some_of(&unknown))
        });
        let first = [
            unknown,
            self.settlement(),
            self.stale(),
            self.yields(),
            self.clean_or_dirty(),
            self.left_out(),
            self.bad_prices(),
        ];
        self.accrued().into_iter().chain(first).chain(self.of_curves(method, maturities)).flatten().collect()
    }
}
