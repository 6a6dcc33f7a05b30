//! The flags of every command that takes a model.

use std::path::Path;

use hjmkit::estimate::parse_held;
use hjmkit::realization::ModelOptions;

// The ways to give a model other than by name. A doc comment would become the command's description.
#[derive(clap::Args)]
#[command(next_help_heading = "Model")]
pub struct ModelArgs {
    /// The number of states of each root, such as 2,1,1
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    pub blocks: Vec<usize>,
    /// The number of shocks [default: one for each block, or 5 for acm]
    #[arg(long, value_name = "N")]
    pub factors: Option<usize>,
    /// One factor's volatility in the maturity x, such as "(a + b*x)*exp(-k*x)"; repeat it for each factor
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    pub volatility: Vec<String>,
    /// Hold a parameter at a number, such as k1=0.05 or, in a fit, "lambda2[*,1]=0"; repeat the flag, or separate with commas
    #[arg(long, value_name = "NAME=VALUE", value_parser = parse_held)]
    set: Vec<Assignments>,
}

type Assignments = Vec<(String, f64)>;

impl ModelArgs {
    /// The model that these flags give, or else `named`, which is a catalogue name or a file.
    pub fn options(&self, named: Option<&Path>) -> ModelOptions {
        let mut options = ModelOptions::default();
        (options.name, options.blocks, options.factors) =
            (named.map(Path::to_path_buf), self.blocks.clone(), self.factors);
        (options.volatility, options.set) = (self.volatility.clone(), self.set.concat());
        options
    }
}
