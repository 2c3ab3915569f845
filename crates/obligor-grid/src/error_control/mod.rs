//! Error control: choosing a resolution that meets a tolerance, and estimating the error left.
//!
//! A solver implements [`Discretisation`]. It states how each dimension converges, what a solve
//! costs, and how to solve at given levels of resolution. [`converge`] does the rest:
//!
//! 1. It solves at the first levels, and at the two below them in each dimension. No solve is made
//!    twice. Where a [`Convergence`] asks for it, solves are combined by Richardson extrapolation.
//! 2. It takes each dimension's error from the changes over its last two levels, guarded as the
//!    [`Regime`] says, and adds rounding and the allowance for truncation.
//! 3. It raises the levels of the dimensions whose errors are largest, until the tolerance is met
//!    or something stops it. The [`StopReason`](obligor_core::StopReason) says what did.
//!
//! | part | job |
//! |---|---|
//! | [`Convergence`], [`Regime`] | a dimension's order, its extrapolation, and how far theory is believed |
//! | [`TimeGrid`], [`breakpoints`] | time steps that stop at every date and every jump of a coefficient |
//! | [`Cost`], [`work`] | the one unit of work, and the limits on work and memory |
//! | [`Cache`] | what several solves share, such as a projected payoff |
//! | `safety` | every safety factor of the workspace, each with its reason |
//! | [`Refinable`], [`refine`] | the loop alone, for a computation that needs no cache or extrapolation |
//!
//! ```
//! use obligor_grid::error_control::{Convergence, Cost, Discretisation, converge};
//!
//! /// The integral of eˣ from 0 to 1 by the trapezoid rule, on 2^level panels.
//! struct Trapezoid;
//!
//! impl Discretisation<1> for Trapezoid {
//!     type Solution = f64;
//!
//!     fn convergence(&self, _: [usize; 1]) -> [Convergence; 1] {
//!         // Cancelling the second-order term leaves the fourth.
//!         [Convergence::algebraic(2.0, 4.0).extrapolated(2.0, &[2.0])]
//!     }
//!
//!     fn cost(&self, [level]: [usize; 1]) -> Cost {
//!         Cost::nanoseconds(10.0 * (level as f64).exp2())
//!     }
//!
//!     fn solve(&self, [level]: [usize; 1]) -> obligor_grid::Result<f64> {
//!         let width = 0.5_f64.powi(level as i32);
//!         let heights = (0..1 << level).map(|i| (f64::from(i) * width).exp());
//!         Ok(heights.sum::<f64>() * width * 0.5 * (1.0 + width.exp()))
//!     }
//!
//!     fn outputs(&self, integral: &f64) -> obligor_grid::Result<Vec<f64>> {
//!         Ok(vec![*integral])
//!     }
//! }
//!
//! let integral = converge(&Trapezoid, 1e-9, 1.0)?.outputs()[0];
//! assert!((integral.value() - 1.0_f64.exp_m1()).abs() <= integral.error());
//! assert!(integral.error() <= 1e-9);
//! # Ok::<(), obligor_grid::Error>(())
//! ```

mod cache;
mod convergence;
mod discretisation;
mod refinement;
// The factors are tuned from release to release, so they are no stable interface.
#[doc(hidden)]
pub mod safety;
mod time_grid;
pub mod work;

pub use cache::Cache;
pub use convergence::{Convergence, Regime};
pub use discretisation::{Converged, Discretisation, converge};
pub use refinement::{Refinable, Refined, refine};
pub use time_grid::{Grading, Interval, TimeGrid, breakpoints, just_before, just_within};
pub use work::Cost;
