//! The nine basis functions of an element, at one point.

/// The three quadratics of one coordinate at a point, and their slopes.
#[derive(Debug, Clone, Copy)]
pub(super) struct Factor {
    values: [f64; 3],
    slopes: [f64; 3],
}

impl Factor {
    /// At the share `s` of the way across an element of the given `size`.
    #[inline(always)]
    pub(super) fn new(s: f64, size: f64) -> Self {
        let scale = size.recip();
        Self {
            values: [(1.0 - s) * (1.0 - 2.0 * s), 4.0 * s * (1.0 - s), s * (2.0 * s - 1.0)],
            slopes: [4.0 * s - 3.0, 4.0 - 8.0 * s, 4.0 * s - 1.0].map(|slope| slope * scale),
        }
    }
}

/// The basis functions that do not vanish at some point. It reads fields and spreads loads there.
#[derive(Debug, Clone, Copy)]
pub struct Shape {
    pub(super) first_node: usize,
    pub(super) stride: usize,
    pub(super) factors: [Factor; 2],
}

impl Shape {
    /// The value of the field with these nodal values.
    #[inline(always)]
    pub fn value(&self, field: &[f64]) -> f64 {
        self.value_and_gradient(field).0
    }

    /// The value and the gradient of the field with these nodal values.
    #[inline(always)]
    pub fn value_and_gradient(&self, field: &[f64]) -> (f64, [f64; 2]) {
        let [x, y] = &self.factors;
        let (mut value, mut gradient) = (0.0, [0.0; 2]);
        for i in 0..3 {
            let row = &field[self.first_node + i * self.stride..][..3];
            let dot = |w: &[f64; 3]| w[0] * row[0] + w[1] * row[1] + w[2] * row[2];
            let along = dot(&y.values);
            value += x.values[i] * along;
            gradient[0] += x.slopes[i] * along;
            gradient[1] += x.values[i] * dot(&y.slopes);
        }
        (value, gradient)
    }

    /// Adds `source · φ + flux · ∇φ` to the load of each basis function φ.
    #[inline(always)]
    pub fn add_load(&self, source: f64, flux: [f64; 2], load: &mut [f64]) {
        let [x, y] = &self.factors;
        for i in 0..3 {
            let on_values = source * x.values[i] + flux[0] * x.slopes[i];
            let on_slopes = flux[1] * x.values[i];
            let row = &mut load[self.first_node + i * self.stride..][..3];
            for (j, entry) in row.iter_mut().enumerate() {
                *entry += on_values * y.values[j] + on_slopes * y.slopes[j];
            }
        }
    }

    pub(super) fn nodes(&self) -> [usize; 9] {
        std::array::from_fn(|k| self.first_node + k / 3 * self.stride + k % 3)
    }

    /// Each basis function's value and two slopes, in the order of [`Self::nodes`].
    pub(super) fn basis(&self) -> [[f64; 3]; 9] {
        let [x, y] = &self.factors;
        std::array::from_fn(|k| {
            let (i, j) = (k / 3, k % 3);
            [x.values[i] * y.values[j], x.slopes[i] * y.values[j], x.values[i] * y.slopes[j]]
        })
    }
}
