#![doc = include_str!("../README.md")]

mod adi;
mod axis;
mod banded;
mod banded_lu;
#[cfg(feature = "dense")]
mod chebyshev;
#[cfg(feature = "dense")]
mod dense;
pub mod error_control;
mod imex;
mod lagrange;
mod obstacle;
mod positive_part;
mod projection;
#[cfg(feature = "sparse")]
pub mod q2;
pub mod quadrature;
mod rosenbrock;
#[cfg(feature = "sparse")]
mod sparse;
#[cfg(feature = "sparse")]
mod sparse_lu;
mod tensor;

pub use adi::Adi;
pub use axis::Axis;
pub use banded::{Banded, Terms};
pub use banded_lu::BandedLu;
#[cfg(feature = "dense")]
pub use chebyshev::Chebyshev;
#[cfg(feature = "dense")]
pub use dense::{along_axis, spectral_radius};
pub use error_control::{Refinable, Refined, refine};
pub use imex::{Imex, SplitSystem};
#[cfg(feature = "dense")]
pub use ndarray;
pub use obligor_core::{Error, Estimate, Result, StopReason};
pub use obstacle::End;
pub use positive_part::positive_part;
pub use projection::{project, project_piecewise};
#[cfg(feature = "sparse")]
pub use sparse::SparseCholesky;
#[cfg(feature = "sparse")]
pub use sparse_lu::SparseLu;
pub use tensor::contract;
