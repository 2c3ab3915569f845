//! How short explicit steps must be.

use ndarray::{Array2, Axis, aview1};
use obligor_grid::spectral_radius;

use crate::Investor;
use crate::market::{Market, Regime};
use crate::methods::grid::Mesh;

/// The classical Runge–Kutta method is stable to 2.78 on the real axis; this leaves a margin.
const STABLE_REACH: f64 = 2.4;

/// The fewest steps a year that are stable, with the investor's equation or for the bonds alone.
pub(super) fn steps_per_year(
    market: &Market,
    investor: &Investor,
    meshes: &[Mesh],
    optimising: bool,
) -> f64 {
    let aversion = 1.0 - investor.exponent;
    let rate = |(regime, mesh): (&Regime, &Mesh)| {
        let top = mesh.intensities(&[mesh.count - 1; 4]);
        let terms = market.terms(regime, 0.0, &top);
        let of_axis = |axis: usize| {
            let (basis, process) =
                (&mesh.bases[axis], &market.model.firms[regime.firms[axis]].process);
            let x = aview1(&basis.nodes).insert_axis(Axis(1));
            // A mixed derivative can be as large as the two plain ones together.
            let diffusion =
                0.5 * regime.covariance[axis][axis] * (0.6 + 0.4 * regime.axes() as f64);
            let drift = x.mapv(|x| process.drift(x));
            let tilt = x.mapv(|x| if optimising { terms.tilt[axis] * x.sqrt() } else { 0.0 });
            let mut operator: Array2<f64> =
                &basis.second * &x * diffusion + &basis.first * &(drift + tilt);
            if let Some(combination) = &basis.at_zero {
                let row = combination.dot(&operator);
                operator.row_mut(0).assign(&row);
            }
            // An investor who bets on a default weighs it as if it came more often: for its own
            // premium, or for the better premia that follow it.
            let after = market.terms(&market.regimes[regime.children[axis]], 0.0, &top).premium;
            let prospect = -after.into_iter().fold(0.0, f64::min) / aversion;
            let bet = if optimising {
                (1.0 + terms.premium[axis]).powf(aversion.recip()).max(prospect)
            } else {
                1.0
            };
            spectral_radius(&operator) + regime.alive[axis] * top[axis] * bet.max(1.0)
        };
        (0..regime.axes()).map(of_axis).sum::<f64>()
    };
    (market.regimes.iter().zip(meshes).map(rate).fold(0.0, f64::max) + market.model.rate.abs())
        / STABLE_REACH
}
