//! Turning independent normal draws into correlated ones.

use obligor_core::{Error, Result, check};

/// A pivot this small is zero but for rounding, as under perfect correlation.
const NEGLIGIBLE: f64 = 1e-12;

/// The Cholesky factor of a correlation matrix, which may be singular.
///
/// ```
/// let mut draws = [1.0, 0.3];
/// obligor_stochastic::Correlation::pair(-1.0)?.apply(&mut draws);
/// assert_eq!(draws, [1.0, -1.0]);
/// # Ok::<(), obligor_stochastic::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Correlation {
    /// Row i has i + 1 entries.
    factor: Vec<Vec<f64>>,
}

impl Correlation {
    /// Two drivers with the given `correlation`.
    ///
    /// # Errors
    /// Unless it is from −1 to 1.
    pub fn pair(correlation: f64) -> Result<Self> {
        let rho = check::within("correlation", correlation, -1.0..=1.0)?;
        Self::new(&[[1.0, rho], [rho, 1.0]])
    }

    /// Drivers with the correlation matrix that has these `rows`.
    ///
    /// # Errors
    /// Unless it is square, symmetric and positive semidefinite, with ones on the diagonal.
    pub fn new(rows: &[impl AsRef<[f64]>]) -> Result<Self> {
        let mut factor: Vec<Vec<f64>> = Vec::new();
        for (i, row) in rows.iter().map(AsRef::as_ref).enumerate() {
            let field = format!("correlation[{i}]");
            check::length(&field, row, rows.len()..=rows.len())?;
            let mut factor_row: Vec<f64> = Vec::new();
            let mut consistent = true;
            for (j, earlier_row) in factor.iter().enumerate() {
                let symmetric = row[j] == rows[j].as_ref()[i];
                check::such_that(&format!("{field}[{j}]"), row[j], symmetric, "its mirror image")?;
                let residual =
                    row[j] - factor_row.iter().zip(earlier_row).map(|(a, b)| a * b).sum::<f64>();
                // After a zero pivot, the rest of its column must vanish too.
                consistent &= earlier_row[j] > 0.0 || residual.abs() <= NEGLIGIBLE.sqrt();
                factor_row.push(if earlier_row[j] > 0.0 { residual / earlier_row[j] } else { 0.0 });
            }
            check::such_that(&format!("{field}[{i}]"), row[i], row[i] == 1.0, "1")?;
            let pivot = 1.0 - factor_row.iter().map(|a| a * a).sum::<f64>();
            if !consistent || pivot < -NEGLIGIBLE {
                let expected = "a row that keeps the matrix positive semidefinite";
                return Err(Error::input(field, format_args!("{row:?}"), expected));
            }
            factor_row.push(if pivot > NEGLIGIBLE { pivot.sqrt() } else { 0.0 });
            factor.push(factor_row);
        }
        Ok(Self { factor })
    }

    /// Correlates independent standard normal `draws` in place. The first is unchanged.
    #[inline]
    pub fn apply(&self, draws: &mut [f64]) {
        assert_eq!(draws.len(), self.factor.len(), "one draw a driver");
        for (i, row) in self.factor.iter().enumerate().rev() {
            draws[i] = row.iter().zip(&*draws).map(|(weight, draw)| weight * draw).sum();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Moments, Stream};

    #[test]
    fn draws_have_the_correlations_asked_for() {
        let matrix = [[1.0, 0.5, -0.3], [0.5, 1.0, 0.2], [-0.3, 0.2, 1.0]];
        let correlation = Correlation::new(&matrix).unwrap();
        let (mut stream, mut moments) = (Stream::new(0, 0), Moments::<3>::default());
        for _ in 0..200_000 {
            let mut draws = [0.0; 3];
            stream.fill_normal(&mut draws);
            correlation.apply(&mut draws);
            moments.add(draws);
        }
        for (i, j) in [(0, 1), (0, 2), (1, 2), (2, 2)] {
            // Four standard errors of at most √(2/n).
            assert!((moments.covariance(i, j) - matrix[i][j]).abs() < 0.013);
        }
    }

    #[test]
    fn impossible_matrices_are_refused() {
        assert!(Correlation::new(&[[1.0, 0.9, -0.9], [0.9, 1.0, 0.9], [-0.9, 0.9, 1.0]]).is_err());
        assert!(Correlation::new(&[[1.0, 1.0, 0.0], [1.0, 1.0, 0.5], [0.0, 0.5, 1.0]]).is_err());
        assert!(Correlation::new(&[[1.0, 0.1], [0.2, 1.0]]).is_err());
        assert!(Correlation::pair(f64::NAN).is_err());
    }
}
