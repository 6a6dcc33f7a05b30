//! The flags of posterior draws.

use std::path::PathBuf;

use hjmkit::Result;
use hjmkit::data::Panel;
use hjmkit::estimate::Fit;

use super::progress::Progress;

#[derive(clap::Args)]
#[command(next_help_heading = "Uncertainty of the parameters")]
pub struct DrawArgs {
    /// Draw this many sets of parameters from the posterior, such as 2000; 0 leaves out those that the fit has
    #[arg(long, value_name = "N")]
    pub draws: Option<usize>,
    /// Save the fit with its draws in this file, which then needs no --draws
    #[arg(long, id = "save-draws", value_name = "FILE", requires = "draws")]
    save_draws: Option<PathBuf>,
}

/// `fit` with new draws, if they are asked for.
pub fn drawn(fit: Fit, panel: &Panel, draws: Option<usize>, seed: u64) -> Result<Fit> {
    match draws {
        Some(draws) => Progress::monitoring(|monitor| fit.with_draws(panel, draws, seed, &monitor)),
        None => Ok(fit),
    }
}

impl DrawArgs {
    /// The fit with any new draws, and the outcome of saving it. A failure there should lose no other result.
    pub fn apply(&self, fit: Fit, panel: &Panel, seed: u64) -> Result<(Fit, Result<()>)> {
        let fit = drawn(fit, panel, self.draws, seed)?;
        let saved = self.save_draws.iter().try_for_each(|file| super::output::save(Some(file), &fit.to_json()));
        Ok((fit, saved))
    }
}
