//! The flags of a search for the maximum.

use hjmkit::model::Bounds;

#[derive(clap::Args)]
#[command(next_help_heading = "Search")]
pub struct SearchArgs {
    /// The seed of the random starts [default: 0]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// The number of starts [default: more while they gain]
    #[arg(long, value_name = "N")]
    pub starts: Option<usize>,
    /// The least risk-neutral root, per year; a negative one is explosive [default: 0]
    #[arg(long, value_name = "K", allow_hyphen_values = true)]
    min_root: Option<f64>,
    /// The greatest risk-neutral root, per year [default: 30]
    #[arg(long, value_name = "K")]
    max_root: Option<f64>,
    /// The least distance between two roots [default: 0.0001]
    #[arg(long, value_name = "K")]
    min_gap: Option<f64>,
    /// The greatest modulus of a historical root, per year [default: 10 a time step]
    #[arg(long, value_name = "K")]
    max_speed: Option<f64>,
    /// The least standard deviation of the measurement errors, in basis points. A few keep a fit near its Markov origin [default: 0.01]
    #[arg(long, value_name = "BP")]
    min_noise: Option<f64>,
}

impl SearchArgs {
    /// `bounds` with those of the flags in their place.
    pub fn bounds(&self, mut bounds: Bounds) -> Bounds {
        bounds.min_root = self.min_root.unwrap_or(bounds.min_root);
        bounds.max_root = self.max_root.unwrap_or(bounds.max_root);
        bounds.min_gap = self.min_gap.unwrap_or(bounds.min_gap);
        bounds.max_speed = self.max_speed.or(bounds.max_speed);
        bounds.min_noise = self.min_noise.or(bounds.min_noise);
        bounds
    }

    pub fn needs_continuous_time(&self) -> bool {
        self.max_speed.or(self.min_noise).is_some()
    }

    pub fn moves_roots(&self) -> bool {
        self.min_root.or(self.max_root).or(self.min_gap).is_some()
    }
}
