//! From a typed volatility to a realization, a proof of nesting, and numbers.

use hjmkit::model::CompiledModel;
use hjmkit::realization::{Form, Model};
use hjmkit::report::Report;

fn main() -> hjmkit::Result<()> {
    let hump = Model::from_volatility(&["(a + b*x)*exp(-k*x)"])?;

    let companion = hump.derive(&Form::Companion)?;
    println!("A = {}\nB = {}\nM = {}\n", companion.a, companion.b, companion.m);

    let nesting = hump.nest_in(&Model::open("nelson-siegel")?)?;
    println!("{}", nesting.document());

    let compiled = CompiledModel::new(&hump, &Form::Companion)?;
    let ten_years = compiled.yield_loadings(&[0.01, 0.004, 0.5], 0.0, &[10.0])?;
    println!("With {:?} = [0.01, 0.004, 0.5], the 10-year yield loads {:.4?}", compiled.names(), ten_years.loadings[0]);
    Ok(())
}
