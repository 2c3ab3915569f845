//! The grid of log prices, measured from today's.

use super::Flows;
use crate::methods;
use crate::methods::lattice::{READING_WIDTH, Ruler, Rulers};
use crate::methods::reach::Reach;
use crate::vector::{moved, unit};

/// What one level divides the spacing by.
pub(super) const RATIO: f64 = 1.35;
/// Times at which coefficients are sampled, and strides in the walk to an edge.
const SAMPLES: usize = 8;

pub(super) fn rulers(solver: &Flows, level: usize) -> Rulers {
    let Flows { request, frame, budget, .. } = solver;
    let maturity = request.claim.maturity;
    let share = methods::aim(budget) / budget.size * 0.3_f64.powi(level as i32);
    let deviations = (-2.0 * share.ln()).sqrt();
    // The other assets' prices matter too, so coefficients are sampled where those are likely to be.
    let elsewhere = request.likely_ends();
    std::array::from_fn(|i| {
        if i >= request.assets() {
            return Ruler::at(0.0);
        }
        // The root mean square volatility and the mean drift of each sign, at their largest.
        let scales = |offset: f64| {
            elsewhere.iter().fold([0.0_f64; 3], |most, &end| {
                let logs = moved(end, frame.origin[i] + offset - end[i], unit(i));
                let means = (0..SAMPLES).fold([0.0; 3], |sums, j| {
                    let local = request.local(maturity * (j as f64 + 0.5) / SAMPLES as f64, &logs);
                    let terms = [
                        local.volatility(i).powi(2),
                        (-local.drift[i]).max(0.0),
                        local.drift[i].max(0.0),
                    ];
                    moved(sums, maturity / SAMPLES as f64, terms)
                });
                [most[0].max(means[0].sqrt()), most[1].max(means[1]), most[2].max(means[2])]
            })
        };
        let deviation = scales(0.0)[0];
        let edge = |side: usize, sign: f64| {
            let along = |k: usize| {
                let loading = sign * frame.loadings[k][i];
                loading.abs() * Reach::fastest(solver.reach, k)[usize::from(loading > 0.0)]
            };
            let tilt = maturity * (0..frame.axes()).map(along).sum::<f64>();
            let start = request.region[side][i] - frame.origin[i];
            // A volatility that explodes would walk for ever. The cap widens with the level.
            let cap = 2.5 * scales(start)[0].max(deviation);
            let walk = (0..SAMPLES).fold(start, |offset, _| {
                let here = scales(offset);
                let drift = here[1 + side].min(2.0 * scales(start)[1 + side] + cap);
                offset + sign * (deviations * here[0].min(cap) + drift) / SAMPLES as f64
            });
            walk + sign * (tilt + 1e-3)
        };
        let extent = [edge(0, -1.0), edge(1, 1.0)];
        let coarsest = [0.35, 0.5, 0.8, 1.1][request.assets() - 1]
            * deviation.max((extent[1] - extent[0]) / 100.0);
        Ruler::covering(extent, coarsest / RATIO.powi(level as i32), READING_WIDTH / 4)
    })
}
