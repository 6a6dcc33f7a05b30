//! Estimation and everything that uses a fit, through the library and the command.

mod acm;
mod analysis;
mod calibration;
mod combinations;
mod command;
mod common;
mod discrete;
mod forecasting;
mod formats;
mod held;
mod hjm;
mod lower_bound;
mod observation;
mod outputs;
mod posterior;
mod pricing;
mod real_data;
mod real_estimates;
mod real_shadow_rates;
mod requests;
mod robustness;
mod scenarios;
mod study;
mod surveys;
mod warnings;
