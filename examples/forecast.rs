//! From a volatility to a forecast, a term premium and a price. Run it with `cargo run --example forecast`.

use hjmkit::analysis::{Instrument, Side};
use hjmkit::data::Panel;
use hjmkit::estimate::Estimator;
use hjmkit::realization::Model;
use hjmkit::report::Report;

fn main() -> hjmkit::Result<()> {
    let panel = Panel::read("examples/data/us_mcculloch_kwon.csv")?;
    let model = Model::from_volatility(&["a*exp(-k*x)", "(b + c*x)*exp(-h*x)"])?;
    let fit = Estimator::hjm(&model).fit(&panel)?;
    println!("{}", fit.document());

    let states = fit.filter(&panel)?;
    println!("The last state is {:?}.\n", states.states[states.dates.len() - 1]);
    println!("{}", fit.forecast(&panel, &[0.25, 1.0], &[2.0, 10.0], 0.9)?.document());
    println!("{}", fit.premia(&panel, &["10y".parse()?])?.document());

    let swaption = fit.pricer(&panel)?.price(&Instrument::swaption(1.0, 6.0, 0.5, None, Side::Call))?;
    println!("The option to pay for five years in one year costs {:.4} of its notional.", swaption.price);
    Ok(())
}
