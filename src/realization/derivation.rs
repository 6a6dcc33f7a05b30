//! Everything that is derived for a model in one form.

use serde::Serialize;

use super::bonds::short_rate_variance;
use super::minimal::counted;
use super::triplet::serialize_flat;
use super::{
    BondFormulas, Cheyette, Form, JointRealization, Model, ModelReading, Realization, Varma, VarmaValues, Volatility,
};
use crate::algebra::{ExpPoly, Expr, Formula, Matrix, Style, Symbol, Univariate, bounded};
use crate::error::{Result, Warning, refuse};

/// The most terms of the bond formulas, and of a VARMA representation.
const MOST_TERMS: usize = 100_000;

/// A model in one form: `dZ = a Z dt + b dW`, `σ(x) = c(x) b`, and `Z = m Z_base`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Derivation {
    /// The name of the model.
    pub model: String,
    /// The model as it was understood.
    pub reading: ModelReading,
    /// The name of the form.
    pub form: String,
    /// The mean reversion.
    pub a: Matrix,
    /// The loadings on the shocks.
    pub b: Matrix,
    /// The loadings of the short rate, as one row.
    #[serde(serialize_with = "serialize_flat")]
    pub c0: Matrix,
    /// The direction of the risk-neutral drift, which `kinf` multiplies, as one column.
    #[serde(serialize_with = "serialize_flat")]
    pub drift: Matrix,
    /// The change from the base state to this one.
    pub m: Matrix,
    /// What must hold for `m` to exist and be invertible, and what named roots stand for.
    pub conditions: Vec<String>,
    /// The base realization. Where the roots are not rational, the companion realization stands in for it.
    pub base: Realization,
    /// `σ(x)`, one function a factor. Empty where the roots are not rational.
    pub volatility: Vec<ExpPoly>,
    /// `C(x) = C₀ e^{Ax}`, one function a state. Empty where the roots are not rational.
    pub c: Vec<ExpPoly>,
    /// The name of the variable of the next two fields: `s`, unless the model uses that name.
    pub laplace_variable: String,
    /// `det(sI − A)`.
    pub characteristic_polynomial: Expr,
    /// The Laplace transform of each factor's volatility, as partial fractions to be added.
    pub laplace_transform: Vec<Vec<Expr>>,
    /// Row `i` is `C₀ Aⁱ B`, the coefficient of `1/sⁱ⁺¹` in the Laplace transform.
    pub markov_parameters: Matrix,
    /// The bond price, unless the roots are not rational, the volatility depends on the short rate, or its expressions are past the limits.
    #[serde(flatten)]
    pub bonds: Option<BondFormulas>,
    /// `w(x)² = ∫₀ˣ ‖σ(u)‖² du`, the variance of the short rate `x` years ahead, on which a lower bound rests. It is
    /// written as terms to be added, and in JSON as one string. Empty where there is no bond price.
    #[serde(serialize_with = "super::bonds::serialize_sum", skip_serializing_if = "Vec::is_empty")]
    pub w_squared: Vec<ExpPoly>,
    /// For the cvar form with real roots, the process that its first states follow at unit steps.
    pub varma: Option<Varma>,
    /// For the cvar form of a model whose parameters all have values, that process in numbers.
    pub varma_values: Option<VarmaValues>,
    /// The Markov system, if the volatility depends on the short rate. All else then leaves out that dependence.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cheyette: Option<Cheyette>,
    /// With further curves, the fewest states that carry them all. All else is of the nominal curve.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub joint: Option<JointRealization>,
    /// What was reduced or left out.
    pub notes: Vec<String>,
    /// The names that may have been misread.
    pub warnings: Vec<Warning>,
    #[serde(skip)]
    pub(crate) polynomial: Univariate,
    /// The distinct factors of `polynomial`, each with its power.
    #[serde(skip)]
    pub(crate) factors: Vec<(Univariate, usize)>,
    /// The user's names, which our own must avoid.
    #[serde(skip)]
    pub(crate) taken: Vec<Symbol>,
}

impl Derivation {
    /// The model and its form, in words.
    pub(crate) fn title(&self) -> String {
        match self.form == Form::Own.to_string() {
            true => format!("{} as written", self.model),
            false => format!("{} in the {} form", self.model, self.form),
        }
    }
}

/// The transform of each factor, one fraction for each basis function.
fn partial_fractions(volatility: &Volatility, s: Symbol) -> Vec<Vec<Expr>> {
    // The transform of x·f(x) is minus the derivative of that of f.
    let transforms = volatility.blocks.iter().flat_map(|block| {
        block.waves().map(|wave| {
            let shifted = &Expr::symbol(s) + &wave.mode.rate;
            let above = if wave.sine { wave.mode.frequency.clone() } else { shifted.pow(block.width() - 1) };
            let first = above.over(&block.factor().at(&Expr::symbol(s))).unwrap_or(Expr::ZERO);
            (0..wave.power).fold(first, |transform, _| -&transform.derivative(s))
        })
    });
    let transforms: Vec<Expr> = transforms.collect();
    let fractions = |j| transforms.iter().enumerate().map(move |(i, transform)| transform * &volatility.omega[(i, j)]);
    (0..volatility.omega.columns()).map(|j| fractions(j).filter(|fraction| !fraction.is_zero()).collect()).collect()
}

/// The result of `work`, or a note if it takes too long or has too many terms to be of use.
fn optional<T>(
    what: &str,
    notes: &mut Vec<String>,
    size: fn(&T) -> usize,
    work: impl FnOnce() -> Option<T>,
) -> Option<T> {
    let found =
        bounded(what, || Ok(work())).ok().filter(|found| found.as_ref().is_none_or(|part| size(part) <= MOST_TERMS));
    if found.is_none() {
        notes.push(format!("Left out, as past the limit on expressions: {what}."));
    }
    found.flatten()
}

impl Model {
    /// The realization in `form` and its `M`, checked exactly. This is the core of [`Model::derive`].
    pub fn realize(&self, form: &Form) -> Result<(Realization, Matrix)> {
        bounded(&format!("the {form} form"), || self.change(form).map(|change| (change.realization, change.m)))
    }

    /// Derives the model in `form`, and checks it exactly. The error says why, where the form does not exist.
    ///
    /// ```
    /// use hjmkit::realization::{Form, Model};
    /// let vasicek = Model::open("vasicek")?.derive(&Form::Base)?;
    /// assert_eq!(vasicek.volatility[0].to_string(), "sigma*exp(-kappa*x)");
    /// assert_eq!(vasicek.bonds.unwrap().f[0], "(1 - exp(-kappa*x))/kappa".parse()?);
    /// assert!(Model::open("vasicek")?.derive(&Form::History).is_err());
    /// # Ok::<(), hjmkit::Error>(())
    /// ```
    pub fn derive(&self, form: &Form) -> Result<Derivation> {
        let what = format!("the {form} form");
        if let Some(turned) = bounded(&what, || self.turned_for(form))? {
            if !self.curves.is_empty() {
                refuse!(
                    "the {form} form would need a rotation of the shocks, on which the further curves are written. Try `--form base`."
                );
            }
            let mut derivation = turned.derive(form)?;
            derivation
                .notes
                .push("The shocks are rotated so that Omega is lower triangular, which changes no yield.".into());
            return Ok(Derivation { reading: self.reading(), ..derivation });
        }
        let (change, base) = bounded(&what, || Ok((self.change(form)?, self.reference())))?;
        let taken = [self.parameters.clone(), change.m.symbols()].concat();
        let (volatility, mut notes) = (self.base.as_ref(), self.notes());
        let bonds = optional("the bond formulas", &mut notes, BondFormulas::size, || {
            Some(BondFormulas::new(volatility.filter(|_| self.levels.is_empty())?, &change, &taken))
        });
        let size = |terms: &Vec<ExpPoly>| terms.iter().map(ExpPoly::size).sum();
        let w_squared = optional("the variance of the short rate", &mut notes, size, || {
            volatility.filter(|_| bonds.is_some()).map(short_rate_variance)
        });
        let is_varma = |volatility: &&Volatility| *form == Form::Cvar && volatility.is_real() && self.levels.is_empty();
        let varma = optional("the VARMA representation", &mut notes, Varma::size, || {
            Varma::new(volatility.filter(is_varma)?, &change, &taken)
        });
        let varma_values = (*form == Form::Cvar && self.levels.is_empty())
            .then(|| VarmaValues::new(&change.realization, self.values()));
        let varma_values = varma_values.and_then(|found| found.map_err(|why| notes.push(why.text())).ok());
        bounded(&what, || {
            let (s, factors) =
                (Symbol::fresh("s", &taken), volatility.map_or_else(|| self.factors.clone(), Volatility::factors));
            let polynomial = Univariate::product(&factors);
            let characteristic_polynomial = Expr::product(factors.iter().map(|factor| factor.at(&Expr::symbol(s))));
            let whole =
                |above: &Univariate| above.at(&Expr::symbol(s)).over(&characteristic_polynomial).into_iter().collect();
            let c = volatility.map_or(Vec::new(), |v| v.combine(&change.inverse));
            let drift = self.drift_in(form, &change);
            let cheyette =
                (!self.levels.is_empty()).then(|| Cheyette::new(&change.realization, &c, &self.levels, &taken));
            Ok(Derivation {
                model: self.name().into(),
                reading: self.reading(),
                warnings: self.warnings(),
                cheyette: cheyette.transpose()?,
                form: if *form == Form::Own && self.is_volatility() {
                    Form::Base.to_string()
                } else {
                    form.to_string()
                },
                conditions: [self.root_conditions(), change.conditions()].concat(),
                volatility: volatility.map_or(Vec::new(), |v| v.combine(&v.omega)),
                c,
                laplace_variable: s.to_string(),
                laplace_transform: match volatility {
                    Some(volatility) => partial_fractions(volatility, s),
                    None => base.laplace_numerators(&polynomial).iter().map(whole).collect(),
                },
                markov_parameters: base.markov_parameters(base.states()),
                joint: self.joint(&change, &drift)?,
                drift,
                a: change.realization.a,
                b: change.realization.b,
                c0: change.realization.c0,
                m: change.m,
                characteristic_polynomial,
                polynomial,
                factors: counted(&factors),
                taken,
                base,
                bonds,
                w_squared: w_squared.unwrap_or_default(),
                varma,
                varma_values,
                notes,
            })
        })
    }

    pub(super) fn notes(&self) -> Vec<String> {
        let (written, needed, mut notes) = (self.written_states, self.own.states(), Vec::new());
        if written > needed {
            notes.push(format!("The model is written with {written} states, but {needed} give the same volatility. A minimal realization is used."));
        }
        let doubtful: std::collections::BTreeSet<_> =
            self.formulas().iter().flat_map(Formula::doubtful_names).collect();
        notes.extend(
            doubtful
                .iter()
                .map(|name| format!("{name} is read as one name. For a product, write {}*x.", &name[..name.len() - 1])),
        );
        if self.base.is_none() {
            let factors: Vec<String> =
                counted(&self.factors).iter().map(|(factor, _)| Style::Text.univariate(factor, "s")).collect();
            notes.push(format!(
                "The roots of {} are not all rational, so the companion form stands in for the base form.",
                factors.join(" and ")
            ));
        }
        notes
    }
}
