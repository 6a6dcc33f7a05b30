//! What a user can say about a file.

use serde::{Deserialize, Serialize};

use super::{BondOptions, Compounding, Frequency};
use crate::choice::choice;

choice! {
    /// What the numbers of a file measure.
    Unit {
        /// 5% is written 5
        Percent,
        /// 5% is written 0.05
        Decimal,
        /// 5% is written 500
        BasisPoints,
        /// Prices of zero-coupon bonds that pay 1
        Discount,
        /// Prices of zero-coupon bonds that pay 100
        Price,
    }
}

choice! {
    /// The kind of rate that a file holds.
    Quote {
        /// Zero-coupon bonds
        Zero,
        /// Coupon bonds priced at par, from which zero yields are bootstrapped
        Par,
        /// Forward rates
        Forward,
    }
}

choice! {
    /// The order of the numbers in a date such as 01/02/03.
    DateOrder {
        /// 1 February 2003
        DayFirst,
        /// 2 January 2003
        MonthFirst,
        /// 3 February 2001
        YearFirst,
    }
}

choice! {
    /// The unit of maturities that are written as bare numbers.
    MaturityUnit {
        /// 360 is one year
        Days,
        /// 12 is one year
        Months,
        /// 1 is one year
        Years,
    }
}

impl Quote {
    /// What one such rate is called.
    pub(crate) fn noun(self) -> &'static str {
        match self {
            Quote::Zero => "yield",
            Quote::Par => "par yield",
            Quote::Forward => "forward rate",
        }
    }
}

impl Unit {
    /// How many of it a rate of 100% is.
    pub(crate) fn size(self) -> f64 {
        match self {
            Unit::Percent | Unit::Price => 100.0,
            Unit::Decimal | Unit::Discount => 1.0,
            Unit::BasisPoints => 1e4,
        }
    }

    pub(crate) fn is_price(self) -> bool {
        matches!(self, Unit::Discount | Unit::Price)
    }
}

impl MaturityUnit {
    pub(super) fn per_year(self) -> f64 {
        match self {
            MaturityUnit::Days => 365.0,
            MaturityUnit::Months => 12.0,
            MaturityUnit::Years => 1.0,
        }
    }
}

/// How to read a table. What is `None` is taken from the file, or refused where the file does not tell.
///
/// ```
/// let mut options = hjmkit::data::ReadOptions::default();
/// options.maturities = Some("1y..10y".into());
/// let reading = options.read_bytes("curve.csv", b"date;3m;1y;10y\n2024-01;5,2;4,7;4,0\n")?;
/// assert_eq!(reading.panel.maturities(), [1.0, 10.0]);
/// assert_eq!(reading.panel.yields()[0][1], Some(0.04));
/// # Ok::<(), hjmkit::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct ReadOptions {
    /// The maturities to keep: a list of single ones and ranges, such as `3m,1y..10y`.
    pub maturities: Option<String>,
    /// The first day, month, quarter or year to keep, such as `1971-11`.
    pub from: Option<String>,
    /// The last day, month, quarter or year to keep, the whole of it included.
    pub to: Option<String>,
    /// Keep the last date of each period of this length.
    pub frequency: Option<Frequency>,
    /// What the numbers measure.
    pub unit: Option<Unit>,
    /// How the rates compound.
    pub compounding: Option<Compounding>,
    /// Whether the file holds zero yields, par yields or instantaneous forward rates.
    pub quote: Option<Quote>,
    /// The sheet of a workbook, by its name or its number from 1.
    pub sheet: Option<String>,
    /// The cells to read, such as `B5:K400`. In a text file the numbers are those of lines.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub range: Option<String>,
    /// The order of day, month and year.
    pub date_order: Option<DateOrder>,
    /// The unit of maturities that are bare numbers, and of the tau or lambda of a Nelson-Siegel curve.
    pub maturity_unit: Option<MaturityUnit>,
    /// Read only the columns whose header holds this text, in any letter case.
    pub yield_columns: Option<String>,
    /// The maturities of the yield columns in their order, such as `3m,2y,10y`, with `-` for a column to leave out. For
    /// a table that holds no yields, the headers that it should have had, such as `expiry,tenor,normal_vol_bp`.
    #[serde(skip_serializing_if = "Option::is_none", deserialize_with = "joined")]
    pub columns: Option<String>,
    /// Read only the rows that meet all these conditions, such as `country=DE`. In a plan the key is `where`.
    #[serde(rename = "where", skip_serializing_if = "Vec::is_empty", deserialize_with = "one_or_more")]
    pub conditions: Vec<String>,
    /// The conventions of a table of bond prices, and which bonds to use.
    #[serde(skip_serializing_if = "BondOptions::is_empty")]
    pub bonds: BondOptions,
    /// Whether rates are par yields unless the file says otherwise, and will be used as they are.
    #[serde(skip)]
    pub(crate) expects_par: bool,
    /// Whether real yields or rates of inflation are wanted, and no nominal yields.
    #[serde(skip)]
    pub(crate) is_of_inflation: bool,
    /// Conditions that are meant for another file too, and so apply only where some row meets them.
    #[serde(skip)]
    pub(crate) shared_conditions: Vec<String>,
    #[serde(skip)]
    pub(crate) role: Role,
    /// The maturities to compute from the parameters of a curve, unless `maturities` are given.
    #[serde(skip)]
    pub(crate) computed: Vec<f64>,
}

/// Which file of a request is read. That settles which options reach it, and so what a message may advise.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Role {
    #[default]
    Main,
    /// The quotes of a calibration, whose sheet has an option of its own.
    Quotes,
    /// Its curve, which `--range` does not reach.
    Curve,
    /// Macro series, surveys, a bound or a scenario.
    Beside,
}

fn one_or_more<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Vec<String>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "expected a string or a list of strings")]
    enum Texts {
        One(Option<String>),
        More(Vec<String>),
    }
    Ok(match Texts::deserialize(deserializer)? {
        Texts::One(text) => Vec::from_iter(text),
        Texts::More(texts) => texts,
    })
}

fn joined<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Option<String>, D::Error> {
    one_or_more(deserializer).map(|texts| (!texts.is_empty()).then(|| texts.join(",")))
}

impl ReadOptions {
    /// These options, with those of `defaults` where they are silent.
    pub fn or(&self, defaults: &ReadOptions) -> ReadOptions {
        let (own, other) = (self.clone(), defaults.clone());
        ReadOptions {
            maturities: own.maturities.or(other.maturities),
            from: own.from.or(other.from),
            to: own.to.or(other.to),
            frequency: own.frequency.or(other.frequency),
            unit: own.unit.or(other.unit),
            compounding: own.compounding.or(other.compounding),
            quote: own.quote.or(other.quote),
            sheet: own.sheet.or(other.sheet),
            range: own.range.or(other.range),
            date_order: own.date_order.or(other.date_order),
            maturity_unit: own.maturity_unit.or(other.maturity_unit),
            yield_columns: own.yield_columns.or(other.yield_columns),
            columns: own.columns.or(other.columns),
            bonds: own.bonds.or(&other.bonds),
            conditions: if own.conditions.is_empty() { other.conditions } else { own.conditions },
            ..own
        }
    }

    /// What these options say of a file beside the main one: the order of dates that do not show it, and the rows.
    pub(crate) fn beside(&self) -> ReadOptions {
        let (date_order, shared_conditions) = (self.date_order, self.conditions.clone());
        ReadOptions { date_order, shared_conditions, role: Role::Beside, ..ReadOptions::default() }
    }
}
