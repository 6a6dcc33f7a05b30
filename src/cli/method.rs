//! The flags that choose the errors, the prior and the restrictions of the historical dynamics.

use std::path::PathBuf;

use hjmkit::estimate::{BoundFilter, MethodOptions, Preset, Search};
use hjmkit::model::Errors;

#[derive(clap::Args)]
#[command(next_help_heading = "Errors and dynamics")]
pub struct MethodArgs {
    /// A set of the next five options; any that is given overrides it
    #[arg(long, value_enum)]
    preset: Option<Preset>,
    /// The measurement errors [default: exact for jsz, else common]
    #[arg(long, value_enum)]
    errors: Option<Errors>,
    /// Shrink the historical dynamics towards the random walk, as if G times as many dates had shown one
    #[arg(long, value_name = "G", allow_hyphen_values = true)]
    shrink: Option<f64>,
    /// Give the level of yields a unit root; =false takes it out of a preset
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true", hide_possible_values = true)]
    unit_root: Option<bool>,
    /// Make each history state decay by at least 1 a year; =false takes that out of a preset
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true", hide_possible_values = true)]
    short_memory: Option<bool>,
    /// Scale the intervals of forecasts by the surprises of the last few years; =false takes that out of a preset
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true", hide_possible_values = true)]
    recent_volatility: Option<bool>,
    /// A floor under the short rate: a rate such as 0.25%, `estimate`, or a file of dates and rates in percent
    #[arg(long, value_name = "BOUND", allow_hyphen_values = true, help_heading = "Lower bound")]
    lower_bound: Option<PathBuf>,
    /// The Kalman filter that goes with it [default: iterated]
    #[arg(long, value_enum, value_name = "FILTER", help_heading = "Lower bound")]
    bound_filter: Option<BoundFilter>,
    /// Where the maximum is sought [default: multistart]
    #[arg(long, value_enum, help_heading = "Search")]
    search: Option<Search>,
}

impl MethodArgs {
    pub fn options(&self) -> MethodOptions {
        let mut options = MethodOptions::default();
        (options.preset, options.errors, options.shrink) = (self.preset, self.errors, self.shrink);
        (options.unit_root, options.short_memory, options.search) = (self.unit_root, self.short_memory, self.search);
        options.recent_volatility = self.recent_volatility;
        (options.lower_bound, options.bound_filter) = (self.lower_bound.as_deref().map(Into::into), self.bound_filter);
        options
    }
}
