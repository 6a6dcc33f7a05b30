//! `hjmkit filter`.

use hjmkit::Result;
use hjmkit::realization::Form;

use super::input::FitAndData;
use super::output::OutputArgs;

/// Filter and smooth the states of a fit, and give its fitted yields
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hjmkit filter fit.json yields.csv -o states.csv")]
pub struct Args {
    /// Show the states in this form, such as companion [default: the state of the estimates]
    #[arg(long)]
    form: Option<Form>,
    #[command(flatten)]
    input: FitAndData,
    #[command(flatten)]
    output: OutputArgs,
}

pub fn run(args: Args) -> Result<()> {
    let (fit, panel) = args.input.load()?;
    let states = args.form.map_or_else(|| fit.filter(&panel), |form| fit.filter_in_form(&panel, &form))?;
    args.output.emit_with(&states, &states.warnings)
}
