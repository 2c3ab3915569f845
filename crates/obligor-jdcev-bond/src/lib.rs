#![doc = include_str!("../README.md")]

mod calibration;
mod contract;
mod differentiation;
mod exercise;
mod implied_volatility;
mod leg;
mod method;
mod methods;
mod model;
mod rate;
mod request;
mod results;
mod risks;
mod risky_curve;
mod roots;
mod share_options;
mod solve;
mod spreads;

pub use calibration::{
    Calibration, CurveQuote, Fit, OptionFit, OptionQuote, Parameter, Quote, Quotes, SwapLevel,
    SwapQuote,
};
pub use contract::{Bond, Cds, Conversion, DatedBond, OptionKind, ShareOption};
pub use exercise::Exercise;
pub use method::{Method, RecoveryIntegral};
pub use model::{Equity, Intensity, Model};
#[doc(no_inline)]
pub use ndarray;
pub use obligor_core::{
    Error, Estimate, InputError, Monitor, Progress, Result, Solution, StopReason, TimeFunction,
};
#[doc(no_inline)]
pub use obligor_dates::{Date, DayCount, Roll, StandardSwapSchedule};
pub use rate::ShortRate;
pub use results::{BondPrice, CdsPrice, ConvertibleParts, Curve, OptionPrice, Smile, Surface};
pub use risks::{Buckets, QuoteRisks, Risks};
pub use risky_curve::RiskyCurve;

/// The method, the tolerance and the progress callback.
pub type Settings = obligor_core::Settings<Method>;
