//! The commands that need no data: `hjmkit derive`, `nest`, `models` and `approximate`.

use std::path::PathBuf;

use super::kinds::*;
use super::run::{Run, Work};
use super::{Answer, Input, Output};
use crate::approximate::{ApproximationOptions, VolatilityOf};
use crate::calibrate::VolatilityUnit;
use crate::data::{ReadOptions, Volatilities};
use crate::error::{Error, Result, Warning, WarningKind, refuse};
use crate::realization::{Catalogue, Form, MOST_STATES, Model, ModelOptions, NestingEdge, Verdict};

options! {
    /// Derive a model's realization, Laplace transform and bond prices exactly, or export them as code
    struct DeriveRequest {
        /// A name from `hjmkit models`, a TOML file, or a file from `hjmkit calibrate -o`
        model: Option<Input> = input("MODEL").positional(),
        /// base, jordan, quasi-jordan, lower-triangular, companion, autoregressive, direct-integration,
        /// regression-extrapolation, history, history:A1,A2, cvar, bidiagonal, or a matrix M such as `[[1, 0], [1, 1]]`
        /// [default: own, the state in which the model is written]
        form: Option<Form> = form(),
        /// Derive the discrete-time companion form: with free coefficients from --factors, from Jordan --blocks, or from
        /// a state space whose a is the transition over one period
        discrete: bool = switch(),
        shape: ModelOptions = Group,
        curves: CurveOptions = Group,
        output: Output = Group,
    }
}

options! {
    /// Curves beside the nominal one. A model file may name any others.
    struct CurveOptions "Further curves" {
        /// One shock's volatility of real forward rates; repeat it for each shock of the model, and then for any more
        real_volatility: Vec<String> = expression(),
        /// The same for forward inflation, in place of --real-volatility
        inflation_volatility: Vec<String> = expression(),
        /// One shock's constant effect on the log price level itself [default: 0]
        price_volatility: Vec<String> = expression(),
    }
}

impl CurveOptions {
    fn added(&self, shape: &ModelOptions) -> ModelOptions {
        let all = [
            ("real", &self.real_volatility),
            ("inflation", &self.inflation_volatility),
            ("price_level", &self.price_volatility),
        ];
        let given = all.into_iter().filter(|own| !own.1.is_empty()).map(|(name, own)| (name.into(), own.clone()));
        ModelOptions { curves: shape.curves.iter().cloned().chain(given).collect(), ..shape.clone() }
    }
}

/// The model of a calibration, or else that of a name or of the other options.
fn model_of(named: Option<&Input>, shape: &ModelOptions) -> Result<Model> {
    match named.filter(|own| own.path().is_none()) {
        Some(own) if *shape == ModelOptions::default() => own.calibration()?.volatility(),
        Some(_) => refuse!("a calibration has its own model. Leave out the options that shape one."),
        None => shape.or_named(named.and_then(Input::path)).fixed_model(),
    }
}

impl Work for DeriveRequest {
    fn answer(&self, _: &mut Run) -> Result<Answer> {
        match (self.discrete, self.model.as_ref().map(Input::path)) {
            (true, Some(None)) => refuse!("a calibration is in continuous time. Drop --discrete."),
            (true, name) => self
                .curves
                .added(&self.shape)
                .or_named(name.flatten())
                .discrete_companion(self.form.as_ref())
                .map(Answer::DiscreteCompanion),
            _ => model_of(self.model.as_ref(), &self.curves.added(&self.shape))?
                .derive(&self.form.clone().unwrap_or_default())
                .map(Answer::Derivation),
        }
    }
}

options! {
    /// Find a model's minimal states and unidentified parameters, and prove whether another model nests it
    struct NestRequest {
        /// A name from `hjmkit models`, or a TOML file
        model: Option<Input> = input("MODEL").positional(),
        shape: ModelOptions = Group,
        curves: CurveOptions = Group,
        /// The model that may nest this one: a name from `hjmkit models`, or a TOML file
        outer: Option<Input> = input("MODEL").under("Outer model").with(|info| info.name = "in".into()),
        /// That model as blocks, such as 2,1,1
        in_blocks: Vec<usize> = count().list().under("Outer model"),
        /// Its number of shocks [default: one for each block]
        in_factors: Option<usize> = count().under("Outer model"),
        /// That model as typed volatilities, one flag a factor
        in_volatility: Vec<String> = expression().under("Outer model"),
/// That model as stochastic differential equations, one flag each
in_sde: Vec<String> = text("EQUATION").under("Outer model"),
/// That model as the text of a model file
in_definition: Option<String> = text("TOML").under("Outer model"),
        output: Output = Group,
    }
}

impl Work for NestRequest {
    fn answer(&self, run: &mut Run) -> Result<Answer> {
        for (i, name) in ["in", "in-volatility", "in-sde", "in-definition"].into_iter().enumerate() {
            run.exclude(name, &["in-volatility", "in-sde", "in-definition", "in-blocks", "in-factors"][i..].join(" "))?;
        }
        let model = model_of(self.model.as_ref(), &self.curves.added(&self.shape))?;
        let shape = ModelOptions {
            blocks: self.in_blocks.clone(),
            factors: self.in_factors,
            volatility: self.in_volatility.clone(),
            sde: self.in_sde.clone(),
            definition: self.in_definition.clone(),
            ..ModelOptions::default()
        };
        let outer =
            (self.outer.is_some() || shape != ModelOptions::default()).then(|| model_of(self.outer.as_ref(), &shape));
        let outer =
            outer.transpose().map_err(|error| Error::Impossible(format!("the outer model: {}", error.text())))?;
        let mut structure = model.structure()?;
        structure.warnings.extend(outer.iter().flat_map(Model::warnings).map(|own| own.about("the outer model")));
        Ok(Answer::Nesting { structure, nesting: outer.map(|outer| model.nest_in(&outer)).transpose()? })
    }
}

options! {
    /// List the known models, show one's file, draw who nests whom, or verify Table 1 of Li, Ye and Yu
    struct ModelsRequest {
        /// Show this model's file. With --graph, the files of your own models
        name: Vec<PathBuf> = path("NAME").positional(),
        /// Prove that each model of Table 1 is a form of its HJM volatility
        verify: bool = switch(),
        /// Draw who nests whom; --format may then be dot, which is the default, or svg
        graph: bool = switch(),
        output: Output = Group,
    }
}

impl Work for ModelsRequest {
    fn answer(&self, run: &mut Run) -> Result<Answer> {
        run.exclude("verify", "graph")?;
        if self.graph {
            let graph =
                Catalogue::graph_with(&self.name.iter().map(Model::open).collect::<Result<Vec<_>>>()?, &run.monitor)?;
            let doubt =
                |edge: &NestingEdge| format!("whether {} is nested in {} is undecided.", edge.inner, edge.outer);
            let open = graph.edges.iter().filter(|edge| edge.verdict == Verdict::Undecided);
            run.warn(open.map(|edge| Warning::new(WarningKind::Other, doubt(edge))));
            return Ok(Answer::Graph(graph));
        }
        let catalogue = if self.verify { Catalogue::verified()? } else { Catalogue::list()? };
        let failed =
            catalogue.models.iter().filter(|model| model.verification.as_ref().is_some_and(|check| !check.holds()));
        run.failures.extend(failed.map(|own| {
            Error::input(&own.name, "it failed its verification. This is a bug in hjmkit; please report it.")
        }));
        match &self.name[..] {
            [] => Ok(Answer::Catalogue(catalogue)),
            [name] => catalogue.entry(&name.to_string_lossy()).cloned().map(Answer::Entry),
            _ => refuse!("one model's file is shown at a time. Name one, or add --graph."),
        }
    }
}

options! {
    /// Find the best realization with few states of any volatility, of a table, or of the history of yields

    struct ApproximateRequest {
        /// A table with maturities in its first column, and one column of volatilities for each factor; or a yield file
        table: Option<Input> = input("TABLE").positional(),
        /// One factor's volatility in the maturity x; repeat it for each factor
        volatility: Vec<String> = expression(),
        /// A number for each of its parameters, such as k=0.5
        set: Vec<(String, f64)> = assignments(),
        /// The most states [default: the degree, or else the fewest with an error of 1%, or for a yield file of its sampling error]
        states: Option<usize> = count(),
        /// The error is measured up to this maturity [default: 30y, or the last of the table]
        max_maturity: Option<f64> = time(),
        /// The unit of the table [default: from its labels or its size]
        vol_unit: Option<VolatilityUnit> = choice("UNIT"),
        /// The rates whose volatility is given [default: forwards, unless the labels of the table name yields]
vol_of: Option<VolatilityOf> = choice("RATES"),
/// The number of principal components of a yield file [default: 3]
factors: Option<usize> = count(),
read: ReadOptions = Group,
        output: Output = Group,
        /// Write an HTML report to this file
        report: Option<PathBuf> = path("FILE").under("Output"),
        /// Save the charts in this folder
        charts: Option<PathBuf> = path("FOLDER").under("Output"),
    }
}

impl Work for ApproximateRequest {
    fn answer(&self, run: &mut Run) -> Result<Answer> {
        let ApproximateRequest { states, max_maturity, vol_unit, vol_of, factors, .. } = *self;
        let options = ApproximationOptions { states, max_maturity, set: self.set.clone(), vol_unit, vol_of, factors };

        let (input, table) = match (&self.table, self.volatility.is_empty()) {
            (None, false) => {
                run.idle("vol-unit factors", "no table is read");
                run.idle_group(ReadOptions::default(), "no table is read");
                return options.of_volatility(&self.volatility, &run.monitor).map(Answer::Approximation);
            }
            (Some(own @ (Input::File(_) | Input::Text(_))), true) => {
                let table = own.file("a table").and_then(|file| Volatilities::of_file(&file, &self.read));
                (own, Some(table.and_then(|table| table.up_to(max_maturity.unwrap_or(f64::MAX)))))
            }
            (Some(own), true) => (own, None),
            _ => refuse!("an approximation is of a formula or of a table. Give either --volatility or a table."),
        };
        run.idle("set", "a table has no parameters");
        // A file is a panel if it has dates, unless it has so few columns of them that each may be a factor.
        let of_yields = "factors maturities from to frequency unit compounding quote date-order";
        let (inputs, is_for_yields) = (std::slice::from_ref(input), of_yields.split(' ').any(|name| run.has(name)));
        let is_table = |own: &Result<Volatilities>| own.as_ref().is_ok_and(|own| own.values[0].len() <= MOST_STATES);
        let is_refused = |own: &Result<Volatilities>| own.is_ok() || !is_for_yields;
        match table.filter(|own| is_table(own) || (is_refused(own) && Input::yields(inputs, &self.read).is_err())) {
            Some(table) => {
                run.idle(of_yields, "this is a table of volatilities, and no yield file");
                options.of_table(&table?, &run.monitor)
            }
            None => options.of_panel(&run.read(inputs, &self.read)?.panel, &run.monitor),
        }
        .map(Answer::Approximation)
    }
}
