//! The strategy as an idiosyncratic part and rounds of contagion.

use ndarray::{Array1, Array2};
use obligor_grid::spectral_radius;

/// The series (27): π = Π⁻¹ Σₖ (I − GᵀΠ⁻¹)ᵏ Θ, where Π holds each bond's jump at its own default
/// and Θ = Gᵀπ is what each default does to wealth.
#[derive(Debug, Clone, PartialEq)]
pub struct Rounds {
    terms: Vec<Vec<f64>>,
    spectral_radius: f64,
}

impl Rounds {
    /// `jumps[[j, i]]` is the effect on wealth, at a default of j, of a unit weight in each bond of i.
    /// All three are by axis, and `firms` places the axes among `total` firms.
    pub(crate) fn new(
        jumps: &Array2<f64>,
        own: &Array1<f64>,
        weights: &Array1<f64>,
        count: usize,
        firms: &[usize],
        total: usize,
    ) -> Self {
        if own.iter().any(|jump| jump.abs() < 1e-9) {
            return Self { terms: Vec::new(), spectral_radius: f64::MAX };
        }
        let spread = Array2::eye(own.len()) - jumps / own;
        let remainders =
            std::iter::successors(Some(jumps.dot(weights)), |rest| Some(spread.dot(rest)));
        let by_firm = |rest: Array1<f64>| {
            (0..total)
                .map(|i| {
                    firms
                        .iter()
                        .position(|&firm| firm == i)
                        .map_or(0.0, |axis| rest[axis] / own[axis])
                })
                .collect::<Vec<_>>()
        };
        let terms = remainders
            .take(count + 1)
            .map(by_firm)
            .take_while(|term| term.iter().all(|weight| weight.is_finite()));
        Self { terms: terms.collect(), spectral_radius: spectral_radius(&spread) }
    }

    /// Each term's weights, by firm. The first, Θⱼ/Gⱼⱼ, ignores contagion; term k is its k-th round.
    /// There are none if some bond's price equals its recovery, so that Π has no inverse.
    pub fn terms(&self) -> &[Vec<f64>] {
        &self.terms
    }

    /// The factor by which terms shrink or grow in the long run.
    pub fn spectral_radius(&self) -> f64 {
        self.spectral_radius
    }

    /// Whether the terms add up to the optimal weights. If not, those are still right, but contagion
    /// is too strong to be read as a correction.
    pub fn converges(&self) -> bool {
        self.spectral_radius < 1.0
    }
}
