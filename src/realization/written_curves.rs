//! Further curves on the shocks of the nominal one, read from a file or from equations.

use std::collections::BTreeMap;

use super::curves::{Curves, INFLATION, NOMINAL, PRICE_LEVEL, REAL};
use super::model_file::{CurveTable, Entry, curve_functions};
use super::{Equations, Model, ModelFile, Realization};
use crate::algebra::{ExpPoly, Expr, Style};
use crate::error::{Error, Result, refuse};

/// The functions of `table` as they were read.
pub(super) fn lines(table: &CurveTable, style: Style) -> Vec<String> {
    let of_curve = |(name, entries): (&String, &Vec<Entry>)| {
        let all =
            Vec::from_iter(curve_functions(name, entries).iter().flatten().map(|own| style.exp_poly(own))).join(", ");
        let name = name.replace('_', " ");
        if style == Style::Latex {
            format!(r"\text{{{name}, by shock: }} {all}")
        } else {
            format!("{name}, by shock: {all}")
        }
    };
    table.iter().map(of_curve).collect()
}

/// The volatilities that equations give their further curves, with the shocks of the short rate first.
fn of_equations(equations: &Equations) -> Result<BTreeMap<String, Vec<ExpPoly>>> {
    let (shocks, mut all) = (equations.independent_loadings()?, BTreeMap::new());
    let moves_rates = |j: &usize| !shocks.select_rows(&equations.priced()).select_columns(&[*j]).is_zero();
    let (first, others): (Vec<usize>, Vec<usize>) = (0..shocks.columns()).partition(moves_rates);
    let b = shocks.select_columns(&[first, others].concat());
    for (name, row) in &equations.curves {
        let mut c0 = row.block(0..1, 1..row.columns());
        if name == PRICE_LEVEL {
            all.insert(name.clone(), (&c0 * &b).entries().iter().map(ExpPoly::constant).collect());
            c0 = &c0 * &equations.a;
        }
        let own = Realization { a: equations.a.clone(), b: b.clone(), c0 };
        let functions = match own.markov_parameters(own.states()).is_zero() {
            true => vec![ExpPoly::constant(&Expr::ZERO); b.columns()],
            false => Model::of_state_space(&own, &ModelFile::default())?.rational_volatility()?,
        };
        if all.insert(if name == PRICE_LEVEL { INFLATION.into() } else { name.clone() }, functions).is_some() {
            refuse!("inflation is the drift of price_level, so it is given twice. Keep one of the two equations.");
        }
    }
    Ok(all)
}

impl Curves {
    /// Those of a model whose nominal curve has been read.
    pub(super) fn of(model: &Model) -> Result<Curves> {
        let mut all = model
            .equations
            .as_deref()
            .filter(|own| !own.curves.is_empty())
            .map(of_equations)
            .transpose()?
            .unwrap_or_default();
        if model.equations.is_some() && !model.file.curves.is_empty() {
            refuse!(
                "equations give their own further curves. Drop these volatilities, and add an equation such as `--sde \"inflation = p\"`."
            );
        }
        for (name, entries) in &model.file.curves {
            if name == NOMINAL
                || !name.starts_with(|c: char| c.is_ascii_alphabetic())
                || !name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
            {
                return Err(Error::input(
                    "curves",
                    format!("{name:?} cannot name a curve. Choose a word other than {NOMINAL}, such as spread."),
                ));
            }
            all.insert(name.clone(), curve_functions(name, entries)?);
        }
        if all.is_empty() {
            return Ok(Curves::default());
        }
        model.check_level_free()?;
        let (nominal, zero) = (model.rational_volatility()?, ExpPoly::constant(&Expr::ZERO));
        if let Some((name, own)) = all.iter().find(|own| own.1.len() < nominal.len()) {
            let problem = format!(
                "it has {} of the {} shocks of the nominal curve. Give one function for each, in their order, with 0 for a shock that has no effect.",
                own.len(),
                nominal.len()
            );
            return Err(Error::input(format!("curves, {name}"), problem));
        }
        let shocks = all.values().map(Vec::len).max().unwrap_or(0);
        all.values_mut().for_each(|own| own.resize(shocks, zero.clone()));
        if let Some(inflation) = all.remove(INFLATION) {
            let real = (0..shocks).map(|j| nominal.get(j).unwrap_or(&zero) + &inflation[j].scaled(&Expr::integer(-1)));
            if all.insert(REAL.into(), real.collect()).is_some() {
                refuse!(
                    "the real rate is the nominal one less inflation, so each of the two gives the other. Keep one."
                );
            }
        }
        let given = all.remove(PRICE_LEVEL);
        if given.is_some() && !all.contains_key(REAL) {
            refuse!(
                "a price level needs inflation or a real curve. Add --inflation-volatility, or drop --price-volatility."
            );
        }
        let constant = |own: &ExpPoly| Some(own.at_zero()).filter(|value| ExpPoly::constant(value) == *own);
        let Some(price_level) = given.unwrap_or(vec![zero; shocks]).iter().map(constant).collect() else {
            return Err(Error::input(
                format!("curves, {PRICE_LEVEL}"),
                "the price level has no maturity x. Give one constant for each shock.",
            ));
        };
        Ok(Curves { volatilities: all.into_iter().collect(), price_level })
    }
}

impl Model {
    fn rational_volatility(&self) -> Result<Vec<ExpPoly>> {
        match self.base.as_ref().filter(|_| self.named_roots.is_empty()) {
            Some(base) => Ok(base.combine(&base.omega)),
            None => refuse!(
                "curves share a state only where their roots are equal, so each root must be a number or a formula in the parameters. Write the drift as a triangular matrix."
            ),
        }
    }

    /// The same model with a further curve, which has one volatility for each shock of the nominal curve and then for any
    /// shocks of its own.
    ///
    /// The curve `real` is that of real bonds, and `inflation` gives it as the nominal one less inflation. Beside either,
    /// `price_level` holds the constant loadings of the log price level. Any other name is the whole short rate of its own
    /// bonds.
    ///
    /// ```
    /// use hjmkit::realization::{Form, Model};
    /// let model = Model::open("vasicek")?.with_curve("inflation", &["c*exp(-kappa*x)"])?;
    /// assert_eq!(model.derive(&Form::Own)?.joint.unwrap().a.shape(), (1, 1));
    /// # Ok::<(), hjmkit::Error>(())
    /// ```
    pub fn with_curve(self, name: &str, functions: &[impl AsRef<str>]) -> Result<Model> {
        self.with_curves(&[(name.into(), functions.iter().map(|own| own.as_ref().into()).collect())])
    }

    pub(super) fn with_curves(self, all: &[(String, Vec<String>)]) -> Result<Model> {
        if all.is_empty() {
            return Ok(self);
        }
        let mut file = self.file;
        for (name, functions) in all {
            if file.curves.insert(name.clone(), functions.iter().cloned().map(Entry::Text).collect()).is_some() {
                refuse!("the model has the curve {name} already. Give it once.");
            }
        }
        Model::from_file(file)
    }
}
