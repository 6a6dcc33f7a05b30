//! What a user can say about a table of bonds.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::choice::choice;
use crate::data::cells::File;
use crate::data::{Compounding, Date};
use crate::dates::{Calendar, DayCount, Market, Roll};
use crate::error::Result;

choice! {
    /// How a curve is fitted to the bonds of one date.
    CurveMethod {
        /// The smoothest discount function that prices them well (Filipović, Pelger and Ye)
        Kernel,
        /// Six parameters, as most central banks publish
        Svensson,
        /// Four parameters, for few bonds
        NelsonSiegel,
    }
}

/// A table that goes with the main one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Attachment {
    /// Its file, which may be `FILE#SHEET!RANGE`.
    File(PathBuf),
    /// What its file would hold.
    Text {
        /// The lines of the table.
        text: String,
    },
}

impl Attachment {
    pub(crate) fn of_days(days: &[Date]) -> Attachment {
        Attachment::Text { text: days.iter().map(|day| format!("{day}\n")).collect() }
    }

    /// Messages call a text by this `name`.
    pub(crate) fn open(&self, name: &str) -> Result<File<'_>> {
        match self {
            Attachment::File(path) => File::open(path),
            Attachment::Text { text } => Ok(File::of_bytes(name, text.as_bytes())),
        }
    }
}

macro_rules! bond_options {
    ($($(#[$meta:meta])* $field:ident: $type:ty,)*) => {
        /// The conventions of a table of bonds, and which of them to use. Each convention overrides that of the market.
        #[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
        #[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
        #[non_exhaustive]
        pub struct BondOptions {
            $($(#[$meta])* #[serde(skip_serializing_if = "Option::is_none")] pub $field: Option<$type>,)*
        }

        impl BondOptions {
            /// These options, with those of `defaults` where they are silent.
            pub(crate) fn or(&self, defaults: &BondOptions) -> BondOptions {
                BondOptions { $($field: self.$field.clone().or(defaults.$field.clone()),)* }
            }
        }
    };
}

bond_options! {
    /// The market whose conventions hold.
    market: Market,
    /// The number of coupons a year: 1, 2, 4 or 12.
    coupon_frequency: u8,
    /// How interest accrues.
    day_count: DayCount,
    /// The business days from a price to its settlement.
    settlement: u8,
    /// The days on which the market is closed.
    calendar: Calendar,
    /// A table of further such days.
    holidays: Attachment,
    /// Where a payment goes that falls on one.
    roll: Roll,
    /// Whether a bond that matures at a month's end pays all its coupons at month ends.
    end_of_month: bool,
    /// A bond that settles fewer than so many business days before a coupon comes without it.
    ex_dividend: u8,
    /// The calendar in which those days are counted.
    ex_calendar: Calendar,
    /// How the yields of the bonds compound, unless the `compounding` of the reader says it.
    yield_compounding: Compounding,
    /// A table of the terms or the cash flows of the bonds, which is joined by their identifiers.
    terms: Attachment,
    /// The date of prices whose table has none.
    quote_date: Date,
    /// Whether to take the indexed bonds, for a real curve, in place of the nominal ones.
    indexed: bool,
    /// The range of the times to maturity of the bonds to use, such as `1y..30y`.
    bond_maturities: String,
    /// The identifiers and kinds of bonds to leave out, with commas between them.
    exclude: String,
    /// Whether to keep the prices that lie far from the others.
    keep_outliers: bool,
    /// How the curve of each date is fitted.
    method: CurveMethod,
    /// The weight of smoothness in the kernel's curve. The default is 1.
    smoothing: f64,
}

impl BondOptions {
    pub(crate) fn coupons_a_year(&self) -> Option<u8> {
        self.coupon_frequency.or(self.market.map(|own| if matches!(own, Market::Us | Market::Uk) { 2 } else { 1 }))
    }

    /// The conventions alone.
    pub(crate) fn of_trades(&self) -> BondOptions {
        let BondOptions {
            market,
            coupon_frequency,
            day_count,
            settlement,
            calendar,
            holidays,
            roll,
            end_of_month,
            ex_dividend,
            ex_calendar,
            ..
        } = self.clone();
        BondOptions {
            market,
            coupon_frequency,
            day_count,
            settlement,
            calendar,
            holidays,
            roll,
            end_of_month,
            ex_dividend,
            ex_calendar,
            ..BondOptions::default()
        }
    }

    /// The files that they name.
    pub(crate) fn files(&mut self) -> impl Iterator<Item = &mut PathBuf> {
        [&mut self.terms, &mut self.holidays].into_iter().filter_map(|own| match own {
            Some(Attachment::File(path)) => Some(path),
            _ => None,
        })
    }

    pub(crate) fn is_empty(&self) -> bool {
        *self == BondOptions::default()
    }
}
