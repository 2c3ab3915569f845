//! The exact fit of the surrogate at one skew.
//!
//! It bootstraps b on the swaps and σ² on the options in turn, so their maturities need not agree.
//! Each bootstrap disturbs the other, and Anderson's method finds the σ² at which neither does.
//!
//! For a distressed firm, more σ² can make an option cheaper once the spreads are matched again, since
//! it moves default to low share prices. The alternation then runs away from the fit, and Newton's
//! method takes its place.

use std::ops::RangeInclusive;

use obligor_core::Result;

use super::anderson::{Anderson, Iterate};
use super::surrogate::{Integrals, Pieces, Surrogate};
use super::{Residuals, Skew};
use crate::calibration::bootstrap::HIGHEST_INTENSITY;
use crate::roots::SafeguardedSecant;

/// The highest σ² tried: a volatility of 10,000%.
pub(super) const HIGHEST_VARIANCE: f64 = 1e4;
const MOST_SWEEPS: usize = 60;
const MOST_ITERATIONS: usize = 40;
/// The residuals at which a root is accepted, in a volatility and in a swap's value.
const OPTION_TOLERANCE: f64 = 1e-10;
const SWAP_TOLERANCE: f64 = 1e-11;
/// The sweeps end once no σ² changes by more than this.
const SWEEP_TOLERANCE: f64 = 1e-9;
/// Where default falls matters to an option as much as diffusion does when c|β| times its total
/// variance is about a quarter. Above this, Newton's method may be needed.
const STRONG_COUPLING: f64 = 0.1;
/// Its starts, as shares of each implied variance.
const NEWTON_STARTS: [f64; 2] = [0.3, 0.1];
const MOST_NEWTON_STEPS: usize = 12;
const MOST_HALVINGS: i32 = 5;
const DIFFERENCE_STEP: f64 = 1e-5;
const NEWTON_TOLERANCE: f64 = 1e-9;

/// The least that a piece of σ² and a piece of b may be.
#[derive(Clone, Copy, Default)]
pub(super) struct Floors {
    pub(super) variance: f64,
    pub(super) base: f64,
}

/// A fit of the surrogate, or a guess at one.
#[derive(Clone)]
pub(super) struct ExactFit {
    pub(super) pieces: Pieces,
    /// The last slope of each piece's equation, which starts its next root well.
    slopes: Pieces,
    matches_swaps: bool,
    matches_options: bool,
}

impl ExactFit {
    /// Starts from no volatility, which leaves b the most room.
    pub(super) fn new(surrogate: &Surrogate) -> Self {
        let (options, pillars) = (surrogate.matched.len(), &surrogate.market.pillars);
        let bases = pillars.iter().map(|own| own.rough_spread()).collect();
        Self {
            pieces: Pieces { variances: vec![0.0; options], bases },
            slopes: Pieces { variances: vec![1.0; options], bases: vec![1.0; pillars.len()] },
            matches_swaps: false,
            matches_options: false,
        }
    }

    pub(super) fn is_exact(&self) -> bool {
        self.matches_swaps && self.matches_options
    }

    /// The fit at a `skew`, from this guess. The `defects` are added to the surrogate's residuals.
    /// A piece whose quote cannot be matched stays on its bound.
    pub(super) fn refit(
        &self,
        surrogate: &Surrogate,
        skew: Skew,
        defects: &Residuals,
        floors: Floors,
    ) -> Result<Self> {
        let matched = || surrogate.matched.iter().map(|&own| &surrogate.market.options[own]);
        let variance = matched().map(|own| own.total_variance()).fold(0.0, f64::max);
        let coupling = -skew.elasticity * skew.loading * variance;
        let needs_care = coupling > STRONG_COUPLING && !surrogate.market.pillars.is_empty();
        let integrals = Integrals::new(surrogate, skew)?;
        let mut solver = Solver { surrogate, integrals, defects, floors, fit: self.clone() };
        // Newton's method also keeps to the solution nearest the guess, if there are several.
        if needs_care && self.matches_options && solver.newton(self.pieces.variances.clone())? {
            return Ok(solver.fit);
        }
        solver.fit = self.clone();
        solver.alternate()?;
        let alternated = solver.fit.clone();
        if needs_care && !alternated.matches_options {
            for share in NEWTON_STARTS {
                if solver.newton(matched().map(|own| share * own.volatility.powi(2)).collect())? {
                    return Ok(solver.fit);
                }
            }
        }
        Ok(alternated)
    }
}

/// One fit in progress.
struct Solver<'a> {
    surrogate: &'a Surrogate<'a>,
    integrals: Integrals<'a>,
    defects: &'a Residuals,
    floors: Floors,
    fit: ExactFit,
}

impl Solver<'_> {
    fn alternate(&mut self) -> Result<()> {
        let mut anderson = Anderson::default();
        for _ in 0..MOST_SWEEPS {
            let before = self.fit.pieces.variances.clone();
            self.sweep_swaps()?;
            self.sweep_options()?;
            let after = self.fit.pieces.variances.clone();
            if before.iter().zip(&after).all(|(a, b)| (a - b).abs() <= SWEEP_TOLERANCE) {
                return Ok(());
            }
            self.set_variances(anderson.next(&before, after));
        }
        self.fit.matches_options = false;
        Ok(())
    }

    fn set_variances(&mut self, variances: Vec<f64>) {
        let within = |own: f64| own.max(self.floors.variance).min(HIGHEST_VARIANCE);
        self.fit.pieces.variances = variances.into_iter().map(within).collect();
    }

    /// Bootstraps b.
    fn sweep_swaps(&mut self) -> Result<()> {
        let Self { surrogate, integrals, defects, floors, fit } = self;
        fit.matches_swaps = true;
        for (piece, slope) in fit.slopes.bases.iter_mut().enumerate() {
            let (monitor, count) = (surrogate.market.settings.monitor(), defects.swaps.len());
            monitor.report("fitting the spreads", piece, count)?;
            let root =
                Root { range: floors.base..=HIGHEST_INTENSITY, tolerance: SWAP_TOLERANCE, slope };
            fit.matches_swaps &= root.find(fit.pieces.bases[piece], |base| {
                fit.pieces.bases[piece] = base;
                integrals.advance_survival(&fit.pieces, surrogate.base_nodes(piece))?;
                let (residual, annuity) = integrals.swap(piece);
                Ok((residual + defects.swaps[piece]) * annuity)
            })?;
        }
        Ok(())
    }

    /// Bootstraps σ².
    fn sweep_options(&mut self) -> Result<()> {
        let Self { surrogate, integrals, defects, floors, fit } = self;
        fit.matches_options = true;
        for (piece, slope) in fit.slopes.variances.iter_mut().enumerate() {
            let (monitor, count) = (surrogate.market.settings.monitor(), surrogate.matched.len());
            monitor.report("fitting the options", piece, count)?;
            let root = Root {
                range: floors.variance..=HIGHEST_VARIANCE,
                tolerance: OPTION_TOLERANCE,
                slope,
            };
            fit.matches_options &= root.find(fit.pieces.variances[piece], |variance| {
                fit.pieces.variances[piece] = variance;
                integrals.advance(&fit.pieces, surrogate.variance_nodes(piece));
                option_equation(surrogate, integrals, defects, piece)
            })?;
        }
        Ok(())
    }

    /// The equations of the options at these `variances`, with the swaps matched.
    fn equations(&mut self, variances: Vec<f64>) -> Result<Iterate> {
        self.set_variances(variances);
        self.sweep_swaps()?;
        let Self { surrogate, integrals, defects, fit, .. } = self;
        let equation = |piece: usize| {
            integrals.advance(&fit.pieces, surrogate.variance_nodes(piece));
            option_equation(surrogate, integrals, defects, piece)
        };
        let residual = (0..surrogate.matched.len()).map(equation).collect::<Result<_>>()?;
        Ok(Iterate { image: fit.pieces.variances.clone(), residual })
    }

    /// Newton's method on σ² from a `start`. Says whether it matched the options.
    fn newton(&mut self, start: Vec<f64>) -> Result<bool> {
        let mut current = self.equations(start)?;
        for _ in 0..MOST_NEWTON_STEPS {
            if current.norm() <= NEWTON_TOLERANCE {
                self.fit.matches_options = true;
                return Ok(true);
            }
            let bump = |piece: usize| {
                let mut bumped = current.image.clone();
                bumped[piece] += DIFFERENCE_STEP;
                self.equations(bumped)
            };
            let bumps: Vec<Iterate> = (0..current.image.len()).map(bump).collect::<Result<_>>()?;
            let target = current.clone().extrapolate(&bumps);
            let Some(next) = self.step_towards(&current, &target)? else { break };
            current = next;
        }
        Ok(false)
    }

    /// Halves the step from the `current` point to a `target` until the residuals fall.
    fn step_towards(&mut self, current: &Iterate, target: &[f64]) -> Result<Option<Iterate>> {
        for share in (0..=MOST_HALVINGS).map(|count| 0.5_f64.powi(count)) {
            let point =
                current.image.iter().zip(target).map(|(from, to)| from + share * (to - from));
            let next = self.equations(point.collect())?;
            if next.norm() < (1.0 - 0.25 * share) * current.norm() {
                return Ok(Some(next));
            }
        }
        Ok(None)
    }
}

/// The residual of a piece's option, in a form that is nearly linear in σ².
fn option_equation(
    surrogate: &Surrogate,
    integrals: &Integrals,
    defects: &Residuals,
    piece: usize,
) -> Result<f64> {
    let option = surrogate.matched[piece];
    let (quoted, own) =
        (surrogate.market.options[option].volatility, integrals.volatility(option)?);
    Ok((own + defects.options[option] - quoted) * (own + quoted) / (2.0 * quoted))
}

/// The search for one piece.
struct Root<'a> {
    range: RangeInclusive<f64>,
    tolerance: f64,
    slope: &'a mut f64,
}

impl Root<'_> {
    /// Calls an increasing `function` until it is at its root, or at the bound beyond which that
    /// lies. Says whether it was the root.
    fn find(self, guess: f64, mut function: impl FnMut(f64) -> Result<f64>) -> Result<bool> {
        let (low, high) = self.range.into_inner();
        let (mut secant, mut x) = (SafeguardedSecant::new(), guess.clamp(low, high));
        let mut value = function(x)?;
        for _ in 0..MOST_ITERATIONS {
            if value.abs() <= self.tolerance {
                return Ok(true);
            }
            if value.is_nan() || x == if value > 0.0 { low } else { high } {
                return Ok(false);
            }
            // A flat function would send the step far away.
            let next = secant.next(x, value, *self.slope).clamp(low, high.min(4.0 * x.abs() + 1.0));
            if next == x {
                return Ok(true);
            }
            let next_value = function(next)?;
            let slope = (next_value - value) / (next - x);
            if slope > 0.0 {
                *self.slope = slope;
            }
            (x, value) = (next, next_value);
        }
        Ok(false)
    }
}
