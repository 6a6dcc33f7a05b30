//! The blocks of a fit, which share out the coordinates of a search and the columns of the data.

use std::borrow::Cow;
use std::sync::Arc;

use super::block::Cells;
use super::bonds::BondRows;
use super::parameter::{Parameter, Scale};
use super::{Block, BoundFilter, Stored};
use crate::data::{BondPrices, Panel, Quotation};
use crate::error::{Result, refuse};
use crate::model::{CoordinatePrior, Named, entry_name};
use crate::numeric::Var;
use crate::search::CoordinateBound;
use crate::sorting::Sort;

pub(crate) struct Blocks {
    /// The kind of rate that stands for the curve.
    pub quotation: Quotation,
    /// If the bond prices of a panel are observed in place of its rates, the filter for them.
    pub bonds: Option<BoundFilter>,
    /// In the order of their coordinates, and of their series. The daily ones come first, and those without errors last.
    pub all: Vec<Box<dyn Block>>,
    parameters: Vec<Vec<Parameter>>,
}

/// For each block, the values of its parameters.
pub(crate) type Values = Vec<Vec<Var>>;

impl Blocks {
    pub fn new(quotation: Quotation, bonds: Option<BoundFilter>, mut all: Vec<Box<dyn Block>>) -> Arc<Blocks> {
        all.sort_on(&|block| (block.is_exact(), !block.is_daily()));
        Arc::new(Blocks { quotation, bonds, parameters: all.iter().map(|block| block.parameters()).collect(), all })
    }

    /// For each coordinate, its parameter, its index in that, and its scale.
    fn coordinates(&self) -> impl Iterator<Item = (&Parameter, usize, Scale)> {
        let all = self.parameters.iter().flatten();
        all.flat_map(|own| own.scales.iter().enumerate().map(move |(i, &scale)| (own, i, scale)))
    }

    pub fn start(&self) -> impl Iterator<Item = f64> {
        self.coordinates().map(|(own, i, scale)| scale.coordinate(own.values[i]))
    }

    pub fn priors(&self) -> impl Iterator<Item = CoordinatePrior> {
        self.coordinates().map(|(.., scale)| scale.prior())
    }

    /// The nearest bound of each coordinate that has one. Those of the blocks start at entry `first` of `point`.
    pub fn bounds(&self, point: &[f64], first: usize) -> impl Iterator<Item = CoordinateBound> {
        self.coordinates().zip(first..).filter_map(|((own, i, scale), index)| {
            let parameter = entry_name(own.key, &[i + 1][..own.rank]);
            let message = own.on_bound.map(|meaning| format!("{parameter} {meaning}"));
            Some(CoordinateBound { index, value: scale.nearest_bound(point[index])?, parameter, message })
        })
    }

    /// The values that the blocks were made with.
    pub fn values(&self) -> Values {
        self.parameters.iter().map(|all| all.iter().map(|own| Var::vector(&own.values)).collect()).collect()
    }

    /// The values at the coordinates that start at entry `next` of `point`.
    pub fn values_at(&self, point: &Var, mut next: usize) -> Values {
        let mut value = |own: &Parameter| {
            let range = next..next + own.scales.len();
            next = range.end;
            if range.is_empty() {
                Var::vector(&own.values)
            } else {
                point.part(range, 0..1).each(|i, u| own.scales[i].value(u))
            }
        };
        self.parameters.iter().map(|all| all.iter().map(&mut value).collect()).collect()
    }

    /// Those of `values` that are estimated.
    pub fn named(&self, values: Values) -> impl Iterator<Item = Named> {
        let all = self.parameters.iter().flatten().zip(values.into_iter().flatten());
        all.filter(|(own, _)| !own.scales.is_empty()).map(|(own, value)| Named::new(own.key, own.rank, value))
    }

    pub fn stored(&self, values: &Values) -> Stored {
        let mut stored = Stored::default();
        self.all.iter().zip(values).for_each(|(block, values)| block.store(values, &mut stored));
        stored
    }

    /// Whether the yields of these maturities are not all that is needed of the curve.
    pub fn need_prices(&self, maturities: &[f64]) -> bool {
        self.quotation != Quotation::Zero
            || self.bonds.is_some()
            || self.all.iter().any(|block| block.needs_prices(maturities))
    }

    /// `panel` with the series that the blocks observe, and no others.
    pub fn adopt(&self, panel: &Panel) -> Result<Panel> {
        self.all.iter().try_fold(panel.clone(), |panel, block| block.adopt(panel))
    }

    /// `panel` with the kind of rate that is observed in place of its yields.
    pub fn quoted<'a>(&self, panel: &'a Panel) -> Result<Cow<'a, Panel>> {
        match (panel.quoted_as(self.quotation), self.quotation) {
            (Some(quoted), _) => Ok(quoted),
            (_, Quotation::Par(coupons)) => {
                let compounding = if coupons == 1 { "annual" } else { "semi-annual" };
                refuse!(
                    "this fit is of par yields, so it needs those as its data, with {compounding} coupons. Give `--quote par` and `--compounding {compounding}`."
                )
            }
            _ => refuse!("this fit is of forward rates, so it needs those as its data. Give `--quote forward`."),
        }
    }

    /// The bond prices of `panel`, if they are observed. A panel without any is taken as the yields of zero-coupon bonds.
    pub fn prices<'a>(&self, panel: &'a Panel) -> Option<&'a Arc<BondPrices>> {
        panel.bond_prices().filter(|_| self.bonds.is_some())
    }

    /// How many series stand for the curve.
    pub(super) fn quotes(&self, panel: &Panel) -> usize {
        self.prices(panel).map_or(panel.maturities().len(), |own| own.width())
    }

    /// How many series the blocks of some kind have.
    pub(super) fn count(&self, panel: &Panel, is_kind: fn(&dyn Block) -> bool) -> usize {
        self.all.iter().filter(|block| is_kind(&***block)).map(|block| block.cells(panel).len()).sum()
    }

    /// For each date, the rates or bonds of `panel` and then the series of the blocks. Those with errors count from date `first`, and
    /// unless they are daily from date `later`.
    pub(super) fn series(&self, panel: &Panel, [first, later]: [usize; 2]) -> Vec<Cells> {
        let mut rows = self.prices(panel).map_or_else(|| panel.yields().to_vec(), |own| BondRows::cells(own, panel));
        for block in &self.all {
            let first = if block.is_exact() {
                0
            } else if block.is_daily() {
                first
            } else {
                later
            };
            for cells in block.cells(panel) {
                rows.iter_mut()
                    .zip(cells)
                    .enumerate()
                    .for_each(|(t, (row, cell))| row.push(cell.filter(|_| t >= first)));
            }
        }
        rows
    }
}
