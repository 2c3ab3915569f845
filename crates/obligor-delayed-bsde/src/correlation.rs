//! The correlation of the assets' noises.

use ndarray::{Array2, Axis};
use obligor_core::{Error, Result, check};

/// The correlation of several assets. A number or a list of rows converts into it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Correlation {
    /// The same for every pair.
    Uniform(f64),
    /// A matrix, which must be symmetric and positive semidefinite, with ones on its diagonal.
    Matrix(Vec<Vec<f64>>),
}

impl From<f64> for Correlation {
    fn from(correlation: f64) -> Self {
        Self::Uniform(correlation)
    }
}

impl From<Vec<Vec<f64>>> for Correlation {
    fn from(rows: Vec<Vec<f64>>) -> Self {
        Self::Matrix(rows)
    }
}

/// A square root L of the correlation matrix, which turns independent noises into the assets'.
///
/// It acts on tables with a row for each asset and a column for each path.
#[derive(Debug, Clone)]
pub(crate) enum Mixing {
    /// `own` times the identity, plus `common` in every entry. Its cost is linear in the assets.
    Uniform { own: f64, common: f64, assets: usize },
    /// Cholesky's factor.
    Lower(Array2<f64>),
}

impl Mixing {
    pub(crate) fn new(correlation: Option<&Correlation>, assets: usize) -> Result<Self> {
        let count = assets as f64;
        let rho = match correlation {
            Some(Correlation::Matrix(rows)) => return Self::of_matrix(rows, assets),
            Some(&Correlation::Uniform(rho)) => rho,
            None if assets == 1 => 0.0,
            None => {
                let expected = "a number or a matrix, since there are several assets";
                return Err(Error::input("correlation", "nothing", expected));
            }
        };
        let least = (-1.0 / (count - 1.0)).max(-1.0);
        let expected = format_args!(
            "a number from {least} to 1, which keeps the matrix of {assets} assets positive semidefinite"
        );
        check::such_that("correlation", rho, (least..=1.0).contains(&rho), expected)?;
        let own = if assets == 1 { 1.0 } else { (1.0 - rho).sqrt() };
        let common = ((1.0 + (count - 1.0) * rho).max(0.0).sqrt() - own) / count;
        Ok(Self::Uniform { own, common, assets })
    }

    fn of_matrix(rows: &[Vec<f64>], assets: usize) -> Result<Self> {
        check::length("correlation", rows, assets..=assets)?;
        let factor = obligor_stochastic::Correlation::new(rows)?;
        let mut transpose = Array2::eye(assets);
        for mut row in transpose.rows_mut() {
            factor.apply(row.as_slice_mut().expect("a row is contiguous"));
        }
        Ok(Self::Lower(transpose.t().as_standard_layout().into_owned()))
    }

    /// The mean correlation of two different assets.
    pub(crate) fn mean_correlation(&self) -> f64 {
        let count = self.assets() as f64;
        let total = self.transposed_times(Array2::ones((self.assets(), 1))).pow2().sum();
        (total - count) / (count * (count - 1.0)).max(1.0)
    }

    fn assets(&self) -> usize {
        match self {
            Self::Uniform { assets, .. } => *assets,
            Self::Lower(factor) => factor.nrows(),
        }
    }

    /// L times `table`.
    pub(crate) fn times(&self, table: Array2<f64>) -> Array2<f64> {
        match self {
            &Self::Uniform { own, common, .. } => uniform_times(own, common, table),
            Self::Lower(factor) => factor.dot(&table),
        }
    }

    /// Lᵀ times `table`.
    pub(crate) fn transposed_times(&self, table: Array2<f64>) -> Array2<f64> {
        match self {
            Self::Uniform { .. } => self.times(table),
            Self::Lower(factor) => factor.t().dot(&table),
        }
    }

    /// The inverse of L, unless some mix of the assets has next to no noise.
    pub(crate) fn inverse(&self) -> Option<Self> {
        const LEAST_PIVOT: f64 = 1e-4;
        match self {
            &Self::Uniform { own, common, assets } => {
                let of_sum = own + assets as f64 * common;
                let common = (of_sum.recip() - own.recip()) / assets as f64;
                (own.min(of_sum) > LEAST_PIVOT).then_some(Self::Uniform {
                    own: own.recip(),
                    common,
                    assets,
                })
            }
            Self::Lower(factor) => factor.diag().iter().all(|&own| own > LEAST_PIVOT).then(|| {
                let mut inverse = Array2::eye(factor.nrows());
                for (i, row) in factor.rows().into_iter().enumerate() {
                    let earlier =
                        row.slice(ndarray::s![..i]).dot(&inverse.slice(ndarray::s![..i, ..]));
                    let solved = (&inverse.row(i) - earlier) / row[i];
                    inverse.row_mut(i).assign(&solved);
                }
                Self::Lower(inverse)
            }),
        }
    }
}

fn uniform_times(own: f64, common: f64, mut table: Array2<f64>) -> Array2<f64> {
    if common != 0.0 {
        let shared = table.sum_axis(Axis(0)) * common;
        for mut row in table.rows_mut() {
            row.zip_mut_with(&shared, |entry, shared| *entry = own * *entry + shared);
        }
    }
    table
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_form_is_a_root_of_its_matrix_and_has_an_inverse() {
        let matrix = Array2::from_shape_fn((3, 3), |(i, j)| if i == j { 1.0 } else { -0.3 });
        let rows = matrix.rows().into_iter().map(|row| row.to_vec()).collect();
        for correlation in [Correlation::Uniform(-0.3), Correlation::Matrix(rows)] {
            let mixing = Mixing::new(Some(&correlation), 3).unwrap();
            let square = mixing.times(mixing.transposed_times(Array2::eye(3)));
            let identity = mixing.inverse().unwrap().times(mixing.times(Array2::eye(3)));
            assert!(
                (square - &matrix).abs().sum() + (identity - Array2::<f64>::eye(3)).abs().sum()
                    < 1e-13
            );
            assert!((mixing.mean_correlation() + 0.3).abs() < 1e-14);
        }
        assert!(Mixing::new(Some(&1.0.into()), 3).unwrap().inverse().is_none());
    }
}
