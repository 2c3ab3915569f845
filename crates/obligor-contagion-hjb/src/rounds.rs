//! The strategy as an idiosyncratic part and rounds of contagion.

use ndarray::{Array1, Array2};
use obligor_core::Estimate;
use obligor_grid::spectral_radius;

/// A bond whose jump at its own default is smaller than this is priced at its recovery.
const NEGLIGIBLE_JUMP: f64 = 1e-9;

/// The bonds of one living firm or pool.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Holding {
    pub(crate) firm: usize,
    /// How many of its firms are alive.
    pub(crate) bonds: f64,
    /// One bond's return at its own default: an entry of Π.
    pub(crate) own_jump: f64,
}

/// The Neumann series (27): π = Π⁻¹ Σₖ (I − GᵀΠ⁻¹)ᵏ Θ, where Π holds each bond's jump at its own default
/// and Θ = Gᵀπ is what each default does to wealth.
#[derive(Debug, Clone, PartialEq)]
pub struct Rounds {
    terms: Vec<Vec<f64>>,
    spectral_radius: f64,
}

impl Rounds {
    /// The first `count` rounds, from each group's holdings, and from G and the best `weights`, which go
    /// by firm.
    pub(crate) fn new(
        groups: &[Vec<Holding>],
        jumps: &Array2<f64>,
        weights: &[Estimate],
        count: usize,
    ) -> Self {
        if groups.iter().flatten().any(|holding| holding.own_jump.abs() < NEGLIGIBLE_JUMP) {
            return Self { terms: Vec::new(), spectral_radius: f64::MAX };
        }
        let terms = vec![vec![0.0; weights.len()]; count + 1];
        let mut rounds = Self { terms, spectral_radius: 0.0 };
        groups.iter().for_each(|holdings| rounds.add_group(holdings, jumps, weights));
        let is_finite = |term: &&Vec<f64>| term.iter().all(|weight| weight.is_finite());
        let finite = rounds.terms.iter().take_while(is_finite).count();
        rounds.terms.truncate(finite);
        rounds
    }

    fn add_group(&mut self, holdings: &[Holding], jumps: &Array2<f64>, weights: &[Estimate]) {
        let own_jumps: Array1<f64> = holdings.iter().map(|holding| holding.own_jump).collect();
        // Gᵀ by axis: the effect on wealth, at a default of j, of a unit weight in each bond of i.
        let transposed = Array2::from_shape_fn((holdings.len(), holdings.len()), |(j, i)| {
            holdings[i].bonds * jumps[[holdings[i].firm, holdings[j].firm]]
        });
        let iteration_matrix = Array2::eye(holdings.len()) - &transposed / &own_jumps;
        let held: Array1<f64> =
            holdings.iter().map(|holding| weights[holding.firm].value()).collect();
        let mut residual = transposed.dot(&held);
        for term in &mut self.terms {
            for (holding, exposure) in holdings.iter().zip(&residual) {
                term[holding.firm] = exposure / holding.own_jump;
            }
            residual = iteration_matrix.dot(&residual);
        }
        self.spectral_radius = self.spectral_radius.max(spectral_radius(&iteration_matrix));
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
