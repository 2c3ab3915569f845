#![doc = include_str!("../README.md")]

mod adi;
mod axis;
mod banded;
mod banded_lu;
mod chebyshev;
mod dense;
mod imex;
mod positive_part;
mod projection;
pub mod q2;
pub mod quadrature;
mod refinement;
mod sparse;
mod sparse_lu;
mod stencil;

pub use adi::Adi;
pub use axis::Axis;
pub use banded::{Banded, Terms};
pub use banded_lu::BandedLu;
pub use chebyshev::Chebyshev;
pub use dense::{along_axis, spectral_radius};
pub use imex::{Imex, SplitSystem};
pub use obligor_core::{Error, Estimate, Result};
pub use positive_part::positive_part;
pub use projection::project;
pub use refinement::{Refinable, Refined, refine};
pub use sparse::SparseCholesky;
pub use sparse_lu::SparseLu;
