//! Every safety factor of the workspace's error estimates, each with its reason.
//!
//! An estimate from a few solves proves nothing, so each factor covers one known way in which the
//! solves can mislead. The audit of the estimates measures whether they are enough.

// Changes between levels.

/// A change may fall by this many times what theory predicts. One that fell by more is small by
/// luck, as where the error changes sign.
pub const GAIN_OVER_THEORY: f64 = 2.0;
/// The most that a level is believed to gain where the error falls unevenly, as when a kink lies
/// between nodes or the solution is not smooth at a boundary.
pub const IRREGULAR_GAIN: f64 = 2.5;
/// The same on grids too coarse for the leading term of the error to dominate: first order.
pub const PRE_ASYMPTOTIC_GAIN: f64 = 2.0;
/// Changes that shrink by at least this factor leave less than the last one still to come, with a
/// margin: a geometric series would leave two thirds of it.
pub const FAST_CONTRACTION: f64 = 2.5;
/// Multiplies the geometric tail of slower changes, whose ratio may itself still be falling. At
/// [`FAST_CONTRACTION`] the two rules meet.
pub const SLOW_TAIL_MARGIN: f64 = FAST_CONTRACTION - 1.0;
/// Changes that shrink by less than this, or grow, are taken to shrink by this. It keeps the tail
/// finite, at five times the last change.
pub const SLOWEST_CONTRACTION: f64 = 1.3;

/// The error left in the last of three successive approximations, if one level divides the error
/// by at most `credible_gain`.
pub fn remaining_error([first, second, third]: [f64; 3], credible_gain: f64) -> f64 {
    let (before, last) = ((second - first).abs(), (third - second).abs());
    if !(before + last).is_finite() {
        return f64::INFINITY;
    }
    let tail = if before >= FAST_CONTRACTION * last {
        last
    } else {
        SLOW_TAIL_MARGIN * last / ((before / last).max(SLOWEST_CONTRACTION) - 1.0)
    };
    tail.max(before / credible_gain)
}

// Rounding, relative to the size of the numbers that are summed.

/// Of a power of a number that is itself exact: a few units in the last place.
pub const UTILITY_ROUNDING: f64 = 4.0 * f64::EPSILON;
/// Of a formula of a few terms, each good to a few units in the last place.
pub const FORMULA_ROUNDING: f64 = 1e-14;
/// Of a quadrature or a single long sum: some hundreds of units in the last place.
pub const DIRECT_ROUNDING: f64 = 1e-13;
/// Of one linear sweep through time, whose steps are few and damp earlier errors.
pub const SWEEP_ROUNDING: f64 = 2e-13;
/// Of thousands of steps, or of nonlinear ones.
pub const ACCUMULATED_ROUNDING: f64 = 1e-12;
/// Of two such equations, one of which takes its coefficients from the other.
pub const COUPLED_ROUNDING: f64 = 2.0 * ACCUMULATED_ROUNDING;
/// Of steps by Fourier transforms, which spread the rounding of the largest value to all, and are
/// then extrapolated.
pub const TRANSFORM_ROUNDING: f64 = 1e-11;
/// Of a difference quotient whose bump is 10⁻⁵ of the state.
pub const DIFFERENCE_ROUNDING: f64 = 1e-9;
/// Of the integral of a function of time between its breaks, whose panels are each good to 10⁻¹¹,
/// and of a narrow window's width once its ends are rounded.
pub const TIME_QUADRATURE_ERROR: f64 = 2e-10;

// Truncation.

/// The share of the tolerance at which tails and domains are cut. A change of level may not show
/// what is lost, so the same share is added to the estimate.
pub const TRUNCATION_SHARE: f64 = 0.05;
/// However loose the tolerance, edges are taken to matter as they do at this relative one.
pub const LOOSEST_TRUNCATION: f64 = 1e-3;
/// An edge that extrapolates is felt only through a third derivative, which is a small part of the
/// equation. So paths may reach it with a probability of this many times the relative tolerance.
pub const EXIT_PROBABILITY_OVER_TOLERANCE: f64 = 30.0;
/// A path that jumps out of the domain would have paid at a price beyond the edge, so the payoff at
/// the edge counts this many times.
pub const OVERSHOOT_MARGIN: f64 = 2.0;
/// Noise too small for a grid is taken to move a path by at most so many standard deviations.
pub const NEGLECTED_NOISE_DEVIATIONS: f64 = 4.0;
/// The covariances that a projection on one direction of noise leaves out are bounded by products of
/// standard deviations, which are themselves taken along a few paths only.
pub const PROJECTION_MARGIN: f64 = 2.0;
/// The error of the coarse Gauss rule along such paths, as a share of the integrand's spread.
pub const ROUGH_RULE_ERROR: f64 = 2e-4;

// Outputs beside the value, which have estimates of their own but no tolerance.

/// The weight of a hedge's error, in money, against the tolerance. Derivatives converge more
/// slowly than values, and at full weight would set the cost of every solve.
pub const HEDGE_WEIGHT: f64 = 1e-2;
/// The same where the hedge solves the value's own equation, and so converges as fast.
pub const SMOOTH_HEDGE_WEIGHT: f64 = 5e-2;
/// The same where the value is not smooth, so that its derivative converges at under first order.
pub const NON_SMOOTH_HEDGE_WEIGHT: f64 = 1e-3;
/// The same for the relative errors of a portfolio's prices and weights.
pub const PORTFOLIO_WEIGHT: f64 = 2e-2;
/// Multiplies the error of a slope that no tolerance governs. A level gains less on it than on the
/// value, and most so at the coarsest levels, where such slopes are taken.
pub const SLOPE_MARGIN: f64 = 2.5;
/// A part of a value, such as an adjustment, may switch on in a tail where the grid is coarse, and
/// then changes unevenly. Its error is taken to be at least this share of the whole value's.
pub const LEAST_SHARE_OF_PART: f64 = 0.2;
/// A guess of the price shows the error of a wide central difference, but may miss a third derivative
/// of this share of the first, in standard deviations.
pub const UNGUESSED_CURVATURE: f64 = 0.25;
/// A risk's error is held to the price's tolerance as the profit from an ordinary day's move: this
/// part of the share's price,
pub const SPOT_MOVE: f64 = 0.05;
/// this change in a rate or an intensity,
pub const RATE_MOVE: f64 = 5e-4;
/// and this one in a volatility.
pub const VOLATILITY_MOVE: f64 = 0.01;

// Solutions that are not smooth.

/// Where a step lies between nodes, its place in its cell changes from mesh to mesh, and so does a
/// part of the error that extrapolation cannot cancel. This share of the change between the two
/// finest meshes is added for it.
pub const UNCERTAIN_SHARE_AT_STEPS: f64 = 0.5;
/// The error of reading a lagged value between nodes can offset that of the steps over several
/// levels, which then barely differ. The estimate counts this many times.
pub const LAG_MARGIN: f64 = 4.0;
/// A comparison that could only be sampled may hide a window between two samples. They lie about a
/// hundredth of a standard deviation apart, so it holds at most this probability.
pub const UNSAMPLED_PROBABILITY: f64 = 5e-3;
/// A layer that lies wholly between zero and the next node would not show in any change. So a graded
/// axis starts this deep in ln √x, unless too little time is spent there to matter.
pub const LAYER_DEPTH: f64 = 6.0;
/// Below this volatility a short rate's noise over a time step may be less than its drift, so that
/// it does not smooth the kink at an exercise boundary.
pub const SMALL_RATE_VOLATILITY: f64 = 2e-3;

/// The share of a first-order Richardson correction that is not believed beside a barrier with no
/// diffusion, for jumps of the given Blumenthal–Getoor index. The size of that term drifts as the
/// step passes the scales of the jumps, too slowly for three meshes to show, and most of all when
/// small jumps are few.
pub fn uncertain_share_without_diffusion(activity_index: f64) -> f64 {
    if activity_index < 0.45 { 0.15 } else { 0.03 }
}

// The trapezoid rule on a contour, whose step is halved.

/// Where the integrand is analytic in a wide strip the digits double each time, so a change is
/// believed unless it is below this share of the one before.
pub const WIDE_STRIP_CONTRACTION: f64 = 1e-4;
/// In a narrow strip one small change may be luck, and this share of the one before still counts.
pub const NARROW_STRIP_CONTRACTION: f64 = 0.5;
/// The terms past the last point fall at least geometrically, and count as this many times that one.
pub const CONTOUR_TAIL: f64 = 2.0;

// Bias, from two sizes of step.

/// At first order the change from halving a step only just equals the bias, so it counts this many
/// times; in a simulation, the part of it that stands out from its noise does.
pub const FIRST_ORDER_BIAS: f64 = 2.0;
/// At second order the bias is a third of that change.
pub const SECOND_ORDER_BIAS: f64 = 0.5;
/// A scheme's bias is estimated as if of this order even where the second holds, since absorption
/// at zero lowers the order gradually.
pub const HIGHEST_ASSUMED_BIAS_ORDER: f64 = 1.0;
/// At order one half, as beside a barrier or a step in a volatility, the bias is 1/(√2 − 1) times
/// the change from halving the steps; this rounds it up.
pub const HALF_ORDER_BIAS: f64 = 3.0;
/// A hazard that is simulated by thinning is also capped this many times lower. Where a vast one
/// acts as a barrier the bias falls as the root of the cap, and the change is 1.8 times the bias.
pub const THINNING_CAP_RATIO: f64 = 8.0;

// Noise that a sample does not show.

/// An event that no path met may still be expected on so many: the rule of three.
pub const UNSEEN_PATHS: f64 = 3.0;
/// Such a path is taken to have an exposure of this share of the claim's size. In a tail that thin,
/// the mean excess is a fraction of a standard deviation.
pub const UNSEEN_EXPOSURE: f64 = 0.3;
/// Student's quantile passes the normal one at three standard errors by about this over the degrees
/// of freedom. A value's estimate leaves it out, since its biases carry noise of their own; those of
/// an exposure may be exactly zero.
pub const STUDENT_EXCESS: f64 = 9.0;

// Fixed-point iteration.

/// The contraction factor of an iteration whose changes shrink more slowly than this, or grow. It
/// keeps the remainder finite, at nine times the last change.
pub const SLOWEST_ITERATION: f64 = 0.9;
/// An iteration has diverged once its change is this many times the least so far.
pub const DIVERGENT_GROWTH: f64 = 1e4;

/// How far the last iterate may be from the fixed point, given the sizes of all `changes` so far:
/// Banach's bound, with the last ratio of changes as the contraction factor.
pub fn fixed_point_remainder(changes: &[f64]) -> f64 {
    let (last, ratio) = match *changes {
        [] => return f64::INFINITY,
        // The first ratio underestimates the contraction factor.
        [first, last] if last < first => (last, (last / first).sqrt()),
        [.., before, last] if last < before => (last, last / before),
        [.., last] => (last, 1.0),
    };
    let contraction = ratio.min(SLOWEST_ITERATION);
    last * contraction / (1.0 - contraction)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_change_that_is_small_by_luck_is_not_believed() {
        assert_eq!(remaining_error([1.8, 1.0, 1.0], 8.0), 0.1);
        assert_eq!(remaining_error([1.0; 3], 4.0), 0.0);
    }

    #[test]
    fn geometric_tails_are_covered() {
        for factor in [1.3_f64, 1.7, 2.5, 4.0, 100.0] {
            let errors = [0, 1, 2].map(|level| factor.powi(-level));
            assert!(remaining_error(errors, 2.0 * factor) >= errors[2], "{factor}");
            let changes = errors.map(|error| error * (factor - 1.0));
            assert!(fixed_point_remainder(&changes) >= errors[2] * (1.0 - 1e-12), "{factor}");
        }
    }
}
