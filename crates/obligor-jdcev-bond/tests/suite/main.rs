//! The model's tests, in one binary.

mod bond_conventions;
mod calibration;
mod convertibles;
mod early_rights;
mod interface;
mod market_prices;
mod market_quotes;
mod methods;
mod option_fits;
mod parameter_fits;
mod real_bonds;
mod risks;
mod risks_by_quote;
mod risky_curves;
mod share_options;
mod standard_swaps;
mod steps;
mod support;
