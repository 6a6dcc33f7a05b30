//! Estimation and everything that uses a fit, through the library and the command.

mod analysis;
mod command;
mod common;
mod discrete;
mod forecasting;
mod formats;
mod held;
mod hjm;
mod outputs;
mod pricing;
mod real_data;
mod real_estimates;
mod robustness;
mod study;
mod warnings;
