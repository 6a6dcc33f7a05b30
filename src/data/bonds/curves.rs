//! Tables of bond prices to a curve for each date.

use std::path::Path;
use std::sync::Arc;

use serde::Serialize;

use super::checks::{Checks, Worked};
use super::entries::Entries;
use super::fitting::{Fitted, MOST_BONDS};
use super::options::{Attachment, BondOptions, CurveMethod};
use super::prices::BondPrices;
use super::rows::Entry;
use super::svensson::SvenssonParameters;
use super::terms::Conventions;
use super::valuation::{Day, Reason, Selection};
use crate::Monitor;
use crate::data::cells::{File, counted};
use crate::data::tables::Table;
use crate::data::yields::selection::expand;
use crate::data::{Compounding, Date, Events, Panel, ReadOptions, Reading, list_tenors};
use crate::error::{Error, Result, refuse};

/// The maturities of a curve unless others are asked for, as far as the bonds reach.
const USUAL: [f64; 18] =
    [0.25, 0.5, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0, 15.0, 20.0, 25.0, 30.0, 40.0, 50.0];

/// Curves that are fitted to bond prices, one for each date.
///
/// ```
/// use hjmkit::data::{Market, ReadOptions};
/// let mut options = ReadOptions::default();
/// options.bonds.market = Some(Market::Uk);
/// options.from = Some("2024-12".into());
/// let curves = options.curves(&["examples/data/bonds.csv"])?;
/// assert!(curves.errors[0].rmse < 0.0005);
/// println!("{:?}", curves.reading.panel.yields());
/// # Ok::<(), hjmkit::Error>(())
/// ```
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct BondCurves {
    /// The zero yields, with the warnings. A model that is fitted to its panel is fitted to the prices.
    #[serde(flatten)]
    pub reading: Reading,
    /// How each date was fitted.
    pub method: CurveMethod,
    /// Whether the bonds are indexed, so that the rates are real.
    pub real: bool,
    /// Instantaneous forward rates, laid out as the yields are.
    pub forward_rates: Vec<Vec<Option<f64>>>,
    /// Par yields, likewise.
    pub par_yields: Vec<Vec<Option<f64>>>,
    /// Their coupons a year.
    pub par_coupons: u8,
    /// One for each date.
    pub errors: Vec<FittingError>,
    /// One for each date, unless the method is the kernel.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub parameters: Vec<SvenssonParameters>,
    /// Each bond on each date, used or not.
    pub bonds: Vec<FittedBond>,
    /// The last curve at many maturities, each with its zero, forward and par rate.
    #[serde(skip)]
    pub(crate) last: Vec<(f64, [f64; 3])>,
}

/// How well one date's curve fits.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FittingError {
    /// The date.
    pub date: Date,
    /// How many bonds were used.
    pub bonds: usize,
    /// The root mean square of their errors.
    pub rmse: f64,
    /// The years to the maturity of the shortest.
    pub shortest: f64,
    /// Those of the longest.
    pub longest: f64,
}

/// One bond on one date. Prices are per 100, and rates are decimals.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FittedBond {
    /// Its identifier, or else its coupon and its maturity.
    pub id: String,
    /// The date of the price.
    pub date: Date,
    /// The day on which it is paid for.
    pub settlement: Date,
    /// The day on which it matures, unless it is given by cash flows.
    pub maturity: Option<Date>,
    /// The years to its last payment.
    pub years: Option<f64>,
    /// Its coupon.
    pub coupon: Option<f64>,
    /// Its accrued interest, which is negative when it is ex-dividend.
    pub accrued: Option<f64>,
    /// Its price with that.
    pub dirty_price: Option<f64>,
    /// Its yield as its market quotes it, or for cash flows continuously compounded.
    #[serde(rename = "yield")]
    pub quoted_yield: Option<f64>,
    /// Its Macaulay duration.
    pub duration: Option<f64>,
    /// The curve's price less its own, over its price times its duration. That is its yield less the curve's, to first order.
    pub error: Option<f64>,
    /// Whether the curve rests on it.
    pub used: bool,
    /// Why not, such as `callable` or `bad price`.
    pub reason: Option<&'static str>,
}

impl Worked<'_> {
    fn bonds(&self) -> impl Iterator<Item = FittedBond> {
        let section = &self.day.section;
        let discounts = self.fitted.as_ref().map(|own| own.discounts(&section.times));
        self.entries.iter().zip(&self.day.valued).map(move |(entry, own)| {
            let bond = own.place.map(|i| &section.bonds[i]);
            let reason = own.left_out.or(discounts.is_none().then_some(Reason::FewBonds));
            FittedBond {
                id: entry.id.clone(),
                date: entry.date,
                settlement: own.settlement,
                maturity: entry.terms.maturity,
                years: bond.map(|bond| section.maturity(bond)),
                coupon: entry.terms.coupon.map(|own| own / 100.0),
                accrued: own.accrued,
                dirty_price: own.price,
                quoted_yield: own.rate,
                duration: bond.map(|bond| bond.duration),
                error: bond
                    .zip(discounts.as_ref())
                    .map(|(bond, discounts)| bond.error(discounts))
                    .filter(|own| own.is_finite()),
                used: reason.is_none(),
                reason: reason.map(Reason::name),
            }
        })
    }
}

/// Refuses bonds whose conventions are not known, or whose prices are not per 100.
fn check(entries: &Entries, conventions: &Conventions) -> Result<()> {
    let by_terms = || entries.all.iter().filter(|own| own.flows.is_empty());
    let needs_frequency = |own: &&Entry| {
        let has_only_yield = own.quoted.clean.or(own.quoted.dirty).is_none() && conventions.compounding.is_none();
        own.terms.frequency.or(conventions.frequency).is_none()
            && (own.terms.coupon > Some(0.0) || has_only_yield && own.quoted.rate.is_some())
    };
    if let Some(own) = by_terms().find(needs_frequency) {
        let problem = "these are bonds, and their conventions are not known. Give `--market us`, uk or de; or for another market --coupon-frequency, with --day-count and --settlement.";
        return Err(Error::input(entries.place(own), problem));
    }
    let prices = || by_terms().filter_map(|own| own.quoted.clean.or(own.quoted.dirty));
    let (least, most) = (prices().fold(f64::MAX, f64::min), prices().fold(f64::MIN, f64::max));
    if least <= most && (most < 20.0 || least > 300.0) {
        let problem = format!(
            "the prices run from {least} to {most}. Give them per 100 of face value, or call their column yield if they are yields, or discount if they are the discount rates of bills."
        );
        return Err(Error::input(&entries.accounts[0].name, problem));
    }
    Ok(())
}

impl BondOptions {
    /// The further holidays.
    pub(crate) fn closed_days(&self, options: &ReadOptions) -> Result<Vec<Date>> {
        let Some(table) = &self.holidays else { return Ok(Vec::new()) };
        let days = Events::of_file(&table.open("the table of holidays")?, &options.beside());
        days.map(|own| own.dates).map_err(|error| match error {
            Error::Input { place, problem } => Error::input(place, problem.replace("event", "holiday")),
            other => other,
        })
    }
}

impl ReadOptions {
    /// Fits a curve to the bond prices of each date in these files.
    pub fn curves(&self, paths: &[impl AsRef<Path>]) -> Result<BondCurves> {
        let files = paths.iter().map(|path| File::open(path.as_ref())).collect::<Result<Vec<_>>>()?;
        self.curves_of_files(&files, &Monitor::default())
    }

    /// The table of bonds in a file, which must have one.
    pub(crate) fn bond_table(&self, file: &File) -> Result<Table> {
        let wide = |grid| if self.bonds.terms.is_some() { Table::dated(grid, self) } else { Ok(None) };
        let options = ReadOptions {
            bonds: BondOptions { method: Some(CurveMethod::Kernel), ..self.bonds.clone() },
            ..self.clone()
        };
        let problem = "no table of bonds was found. It needs a header such as date,maturity,coupon,clean_price, with maturities as dates; or one such as date,id,dirty_price,days,cash_flow. Name other headers in their order with --columns.";
        Table::search(file, self, &|grid| Table::of_bonds_or(grid, &options, &wide))?
            .ok_or_else(|| Error::input(&file.name, problem))
    }

    pub(crate) fn curves_of_files(&self, files: &[File], monitor: &Monitor) -> Result<BondCurves> {
        self.curves_of(files.iter().map(|file| self.bond_table(file)).collect::<Result<_>>()?, monitor)
    }

    /// The rows of each date that is chosen.
    fn chosen<'a>(&self, entries: &'a [Entry], doubts: &mut Vec<String>) -> Result<Vec<&'a [Entry]>> {
        let mut all = Vec::from_iter(entries.chunk_by(|a, b| a.date == b.date));
        let dates =
            Panel::new(all.iter().map(|own| own[0].date).collect(), vec![1.0], vec![vec![Some(0.0)]; all.len()])?;
        let dates = self.of_dates(dates, doubts)?;
        all.retain(|own| dates.dates().binary_search(&own[0].date).is_ok());
        match all.iter().find(|own| own.len() > MOST_BONDS) {
            Some(own) => Err(Error::Limit(format!(
                "{} has {} bonds, and a curve takes up to {MOST_BONDS}. Choose some with --where.",
                own[0].date,
                own.len()
            ))),
            None => Ok(all),
        }
    }

    /// Those that are asked for, or else the usual ones that a tenth of the dates reach.
    fn curve_maturities(&self, fitted: &[&Fitted], doubts: &mut Vec<String>) -> Result<Vec<f64>> {
        let reached = |maturity: f64| fitted.iter().filter(|own| own.rates(maturity, 1).is_some()).count();
        let (shortest, longest) = fitted[fitted.len() - 1].used.span();
        let (kept, lost): (Vec<f64>, _) = match &self.maturities {
            Some(list) => expand(list)?.into_iter().partition(|&own| reached(own) > 0),
            None if !self.computed.is_empty() => {
                (self.computed.iter().copied().filter(|&own| reached(own) > 0).collect(), Vec::new())
            }
            None => (
                USUAL.into_iter().filter(|&own| reached(own) >= (fitted.len() / 10).max(fitted.len().min(3))).collect(),
                Vec::new(),
            ),
        };
        let span = format!("the bonds of the last date have {shortest:.2} to {longest:.2} years to run");
        if kept.is_empty() {
            refuse!(
                "the bonds reach none of the maturities of the curve: {span}. Choose some of those with --maturities."
            );
        }
        let advice =
            if lost.iter().any(|&own| own < shortest) { " --bond-maturities takes in any shorter ones." } else { "" };
        doubts.extend(
            (!lost.is_empty())
                .then(|| format!("left out, as too far from any bond: {}; {span}.{advice}", list_tenors(&lost))),
        );
        Ok(kept)
    }

    pub(crate) fn curves_of(&self, tables: Vec<Table>, monitor: &Monitor) -> Result<BondCurves> {
        let (options, entries) = (&self.bonds, Entries::read(tables, self)?);
        if options.smoothing.is_some_and(|own| !(1e-4..=1e6).contains(&own)) {
            return Err(Error::input("--smoothing", "give a weight from 0.0001 to a million. The default is 1."));
        }
        let (holidays, mut doubts) = (options.closed_days(self)?, Vec::new());
        let conventions = Conventions::new(options, &holidays, self.compounding.or(options.yield_compounding))?;
        check(&entries, &conventions)?;
        let (selection, chosen) =
            (Selection::new(self, &entries.all, entries.says_real)?, self.chosen(&entries.all, &mut doubts)?);
        let work = |t: usize| {
            let contradiction = |own: &Entry| {
                Error::input(
                    entries.place(own),
                    format!(
                        "the dates of {} contradict each other. Its first coupon must come after its issue, and not after its maturity.",
                        own.id
                    ),
                )
            };
            let mut day =
                Day::new(chosen[t], &conventions, &selection, options.settlement.is_none()).map_err(contradiction)?;
            Ok(Worked { entries: chosen[t], fitted: Fitted::new(&mut day, options), day })
        };
        let dates = monitor.map("curves", chosen.len(), &work)?;
        let (checks, method) = (
            Checks { dates: &dates, entries: &entries, conventions: &conventions },
            options.method.unwrap_or(CurveMethod::Kernel),
        );
        let fitted = Vec::from_iter(dates.iter().flat_map(|own| &own.fitted));
        let Some(last) = fitted.last() else {
            let problem = format!(
                "no date has enough bonds for a curve: the kernel needs 3, and the others 4 maturities. {} Check how the table is read, with `hjmkit data`.",
                checks.left_out().unwrap_or_default()
            );
            return Err(Error::input(&entries.accounts[0].name, problem));
        };
        let maturities = self.curve_maturities(&fitted, &mut doubts)?;
        doubts.splice(..0, checks.all(&selection, method, &maturities));
        let par_coupons = conventions
            .compounding
            .and_then(Compounding::per_year)
            .map(|own| own as u8)
            .or(conventions.frequency)
            .unwrap_or(2);
        let rates = crate::parallel::map(fitted.len(), &|t| {
            Vec::from_iter(maturities.iter().map(|&own| fitted[t].rates(own, par_coupons)))
        });
        let [yields, forward_rates, par_yields] = [0, 1, 2]
            .map(|k| Vec::from_iter(rates.iter().map(|row| Vec::from_iter(row.iter().map(|own| Some((*own)?[k]))))));
        // Later prices have their own terms and dates.
        let kept = BondOptions {
            holidays: options.holidays.as_ref().map(|_| Attachment::of_days(&holidays)),
            terms: None,
            quote_date: None,
            yield_compounding: conventions.compounding,
            indexed: options.indexed.or(selection.is_real.then_some(true)),
            ..options.clone()
        };
        let prices = BondPrices {
            sections: fitted.iter().map(|own| own.used.clone()).collect(),
            options: kept,
            is_real: selection.is_real,
        };
        let count = prices.sections.iter().map(|own| own.bonds.len()).sum();
        let panel = Panel::new(fitted.iter().map(|own| own.used.date).collect(), maturities, yields)?
            .with_bonds(Some(Arc::new(prices)));
        let mut accounts = entries.accounts.clone();
        if entries.all.iter().any(|own| own.flows.is_empty()) {
            accounts[0].assume("conventions", conventions.described(dates[dates.len() - 1].day.lag));
        }
        let kind = if selection.is_real { "real price" } else { "price" };
        let (shortest, longest) = last.used.span();
        let error = |own: &&Fitted| {
            let (shortest, longest) = own.used.span();
            FittingError { date: own.used.date, bonds: own.used.bonds.len(), rmse: own.rmse(), shortest, longest }
        };
        let many = (0..=120).map(|k| shortest + (longest - shortest) * (f64::from(k) / 120.0).powf(1.5));
        Ok(BondCurves {
            reading: Reading::of_bonds(
                panel,
                accounts,
                doubts,
                format!("{} of bonds, with a {method} curve through each date", counted(count, kind)),
            ),
            method,
            real: selection.is_real,
            forward_rates,
            par_yields,
            par_coupons,
            errors: fitted.iter().map(error).collect(),
            parameters: fitted.iter().filter_map(|own| own.parameters.clone()).collect(),
            bonds: dates.iter().flat_map(Worked::bonds).collect(),
            last: many.filter_map(|own| Some((own, last.rates(own, par_coupons)?))).collect(),
        })
    }
}
