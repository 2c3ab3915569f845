//! Anderson's acceleration of a fixed-point iteration x → g(x).

/// The most earlier steps that are combined.
const MEMORY: usize = 8;
/// A step that is this nearly a combination of later ones is left out.
const DEPENDENT: f64 = 1e-8;

/// A value of g, and the residual g(x) − x; or the difference of two such.
#[derive(Clone)]
pub(super) struct Iterate {
    pub(super) image: Vec<f64>,
    pub(super) residual: Vec<f64>,
}

impl Iterate {
    /// The affine combination of this image and the `others` whose residuals have the least norm,
    /// found by Gram–Schmidt. Given a bump in each coordinate, that is Newton's step.
    pub(super) fn extrapolate<'a>(
        mut self,
        others: impl IntoIterator<Item = &'a Self>,
    ) -> Vec<f64> {
        let mut directions = Vec::new();
        for other in others {
            let mut step = self.clone();
            step.subtract(1.0, other);
            let before = step.dot(&step);
            step.project_out(&directions);
            if step.dot(&step) > DEPENDENT * before {
                directions.push(step);
            }
        }
        self.project_out(&directions);
        self.image
    }

    pub(super) fn norm(&self) -> f64 {
        self.dot(self).sqrt()
    }

    fn subtract(&mut self, factor: f64, other: &Self) {
        let own = self.image.iter_mut().chain(&mut self.residual);
        own.zip(other.image.iter().chain(&other.residual)).for_each(|(a, b)| *a -= factor * b);
    }

    fn dot(&self, other: &Self) -> f64 {
        self.residual.iter().zip(&other.residual).map(|(a, b)| a * b).sum()
    }

    /// Takes out of the residual its part along each of some orthogonal `directions`.
    fn project_out(&mut self, directions: &[Self]) {
        for direction in directions {
            self.subtract(self.dot(direction) / direction.dot(direction), direction);
        }
    }
}

#[derive(Default)]
pub(super) struct Anderson {
    history: Vec<Iterate>,
}

impl Anderson {
    /// The point to try next, given the `image` of this `point`.
    pub(super) fn next(&mut self, point: &[f64], image: Vec<f64>) -> Vec<f64> {
        let residual = image.iter().zip(point).map(|(image, point)| image - point).collect();
        let latest = Iterate { image, residual };
        // A residual that has grown shows that the map is not linear over the earlier steps.
        if self.history.last().is_some_and(|last| latest.norm() > last.norm()) {
            self.history.clear();
        }
        let next = latest.clone().extrapolate(self.history.iter().rev().take(MEMORY));
        self.history.push(latest);
        next
    }
}

#[cfg(test)]
mod tests {
    use super::Anderson;

    #[test]
    fn a_slow_linear_map_of_two_numbers_is_solved_in_three_steps() {
        let map = |x: &[f64]| vec![0.99 * x[0] + 0.01, 0.1 * x[0] + 0.5 * x[1] + 0.9];
        let (mut anderson, mut point) = (Anderson::default(), vec![0.0, 0.0]);
        for _ in 0..3 {
            point = anderson.next(&point, map(&point));
        }
        assert!((point[0] - 1.0).abs() < 1e-9 && (point[1] - 2.0).abs() < 1e-9, "{point:?}");
    }
}
