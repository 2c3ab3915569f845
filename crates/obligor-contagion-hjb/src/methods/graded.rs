//! Finite differences in s = √x, on nodes that are graded geometrically towards zero.
//!
//! In s an intensity is a Bessel process of dimension δ = 4νθ/σ², and the generator is
//!
//! ```text
//! σ²/8 (∂ₛ² + (δ − 1)/s ∂ₛ) + ½(σφ − νs) ∂ₛ
//! ```
//!
//! Three things follow at market intensities, where δ is often below 1.
//!
//! - The solution that is wanted is even in s to second order. The other one starts as s^(2 − δ), so
//!   for δ < 1 a vanishing slope does not tell them apart. The equation itself at x = 0 does, where
//!   it reads −∂ₜu = νθ ∂ₓu + source. Stencils that are mirrored at zero impose it.
//! - A bond's volatility falls as s and its cost of default as s², but its Sharpe ratio stays φ. So
//!   the best short position grows as 1/s, and the Hamiltonian rises to φ²/2(1 − γ) in a layer of
//!   width about |σφH/G|. The process spends a share of about s^δ of its time below s.
//! - Where two intensities vanish together, the Hamiltonian depends on their ratio at every scale.
//!
//! The last two call for nodes that are even in ln s over several decades.

use ndarray::Array2;
use obligor_core::Result;
use obligor_grid::Axis;

use super::band_rows::Band;

/// The nodes on each side of a central difference, which is then of fourth order. Wider stencils are
/// unstable on coarse graded axes where two intensities are strongly correlated.
pub(super) const REACH: usize = 2;
/// Values between nodes come from this many.
pub(super) const INTERPOLATION_NODES: usize = 6;
/// The axis is this many times as long as the scale above which its nodes are even in s.
const EVEN_SCALES: f64 = 3.0;

/// How finely, and how far towards zero, an axis is graded.
#[derive(Debug, Clone, Copy)]
pub(super) struct Grading {
    /// The distance between nodes in ln s.
    pub(super) spacing: f64,
    /// The range of ln s over which nodes are graded. Below it they are even in s again.
    pub(super) depth: f64,
    /// The nodes that are added next to zero, beyond those that the depth asks for.
    pub(super) extra_nodes: usize,
}

impl Grading {
    pub(super) fn nodes(self) -> usize {
        ((EVEN_SCALES + self.depth) / self.spacing).ceil() as usize + 1 + self.extra_nodes
    }
}

/// The nodes in s, with their mirror images below zero.
#[derive(Debug)]
pub(super) struct GradedAxis(Axis);

impl GradedAxis {
    /// Nodes s = ℓ asinh(ε sinh ξ) for even ξ, up to `high`. A greater depth adds nodes next to zero
    /// and hardly moves the others.
    pub(super) fn new(high: f64, grading: Grading) -> Result<Self> {
        let last = grading.nodes() as i32 - 1;
        let sinh = |index: i32| (f64::from(index) * grading.spacing).sinh();
        let epsilon = EVEN_SCALES.sinh() / sinh(last);
        let node = |index: i32| high / EVEN_SCALES * (epsilon * sinh(index)).asinh();
        Axis::new((-last..=last).map(node).collect()).map(Self)
    }

    fn zero(&self) -> usize {
        self.0.len() / 2
    }

    fn roots(&self) -> &[f64] {
        &self.0.nodes()[self.zero()..]
    }

    pub(super) fn intensities(&self) -> Vec<f64> {
        self.roots().iter().map(|root| root * root).collect()
    }

    /// The matrices of ∂/∂x and ∂²/∂x². The second is zero at x = 0, where nothing diffuses.
    ///
    /// The last two nodes share the parabola in x through the last three, which is the condition
    /// that the third derivative vanishes at the upper edge.
    pub(super) fn derivatives(&self) -> Result<[Array2<f64>; 2]> {
        let (count, intensities) = (self.roots().len(), Axis::new(self.intensities())?);
        let mut matrices = [(); 2].map(|()| Array2::zeros((count, count)));
        for (node, &x) in intensities.nodes().iter().enumerate() {
            let bands = match count - 1 - node {
                0 | 1 => {
                    let (first, [_, slope, curvature]) = intensities.derivative_weights::<3, 3>(x);
                    [slope, curvature].map(|weights| Band { first, weights: weights.to_vec() })
                }
                _ => self.central_differences(node),
            };
            for (matrix, band) in matrices.iter_mut().zip(bands) {
                band.entries().for_each(|(column, weight)| matrix[[node, column]] = weight);
            }
        }
        Ok(matrices)
    }

    /// ∂/∂x and ∂²/∂x² at a `node`, from the polynomial in s through it and its neighbours.
    fn central_differences(&self, node: usize) -> [Band; 2] {
        const W: usize = 2 * REACH + 1;
        let s = self.roots()[node];
        let (first, [_, d_ds, d2_ds2]) = self.0.derivative_weights::<W, 3>(s);
        if node == 0 {
            // L'Hôpital's rule.
            return [self.folded(first, d2_ds2.map(|w| 0.5 * w)), self.folded(first, [0.0; W])];
        }
        let curvature: [f64; W] =
            std::array::from_fn(|k| (d2_ds2[k] - d_ds[k] / s) / (4.0 * s * s));
        [self.folded(first, d_ds.map(|w| w / (2.0 * s))), self.folded(first, curvature)]
    }

    /// The weights in the value at `x`.
    pub(super) fn weights(&self, x: f64) -> Band {
        let (first, weights) = self.0.weights::<INTERPOLATION_NODES>(x.sqrt());
        self.folded(first, weights)
    }

    /// The weights in the slope at `x`, which must be positive.
    pub(super) fn slope_weights(&self, x: f64) -> Band {
        let s = x.sqrt();
        let (first, [_, d_ds]) = self.0.derivative_weights::<INTERPOLATION_NODES, 2>(s);
        self.folded(first, d_ds.map(|weight| weight / (2.0 * s)))
    }

    /// Gives the weight of each mirror image to its node.
    fn folded<const W: usize>(&self, first: usize, mirrored: [f64; W]) -> Band {
        let node = |k: usize| (first + k).abs_diff(self.zero());
        let lowest = first.saturating_sub(self.zero());
        let mut weights = vec![0.0; node(0).max(node(W - 1)) + 1 - lowest];
        (0..W).for_each(|k| weights[node(k) - lowest] += mirrored[k]);
        Band { first: lowest, weights }
    }
}
