//! The flags of a search for the maximum.

use hjmkit::estimate::FitOptions;
use hjmkit::model::Bounds;

#[derive(clap::Args)]
#[command(next_help_heading = "Search")]
pub struct StartArgs {
    /// The seed of the random starts [default: 0]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// The number of starts [default: more while they gain]
    #[arg(long, value_name = "N")]
    pub starts: Option<usize>,
    /// The least risk-neutral root, per year; a negative one is explosive [default: 0]
    #[arg(long, value_name = "K", allow_hyphen_values = true)]
    pub min_root: Option<f64>,
    /// The greatest risk-neutral root, per year [default: 30]
    #[arg(long, value_name = "K")]
    pub max_root: Option<f64>,
    /// The least distance between two roots [default: 0.0001]
    #[arg(long, value_name = "K")]
    pub min_gap: Option<f64>,
}

impl StartArgs {
    pub fn bounds(&self) -> Bounds {
        let mut bounds = Bounds::default();
        bounds.min_root = self.min_root.unwrap_or(bounds.min_root);
        bounds.max_root = self.max_root.unwrap_or(bounds.max_root);
        bounds.min_gap = self.min_gap.unwrap_or(bounds.min_gap);
        bounds
    }
}

// Those, and the bounds that only an estimation has.
#[derive(clap::Args)]
#[command(next_help_heading = "Search")]
pub struct SearchArgs {
    #[command(flatten)]
    pub start: StartArgs,
    /// The greatest modulus of a historical root, per year [default: 10 a time step, and 12 beside persistent errors]
    #[arg(long, value_name = "K")]
    pub max_speed: Option<f64>,
    /// The least standard deviation of the measurement errors, in basis points [default: 0.01, and 1 beside persistent errors]
    #[arg(long, value_name = "BP")]
    pub min_noise: Option<f64>,
}

impl SearchArgs {
    /// `options` with these flags.
    pub fn applied_to(&self, mut options: FitOptions) -> FitOptions {
        options.bounds = self.start.bounds();
        (options.bounds.max_speed, options.bounds.min_noise) = (self.max_speed, self.min_noise);
        (options.seed, options.starts) = (self.start.seed.unwrap_or(0), self.start.starts);
        options
    }
}
