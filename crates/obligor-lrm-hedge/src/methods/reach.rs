//! How far the asset can get, by Chernoff's bound.

use super::Request;

/// No domain reaches further than this in ln Y.
pub(super) const FURTHEST: f64 = 60.0;

pub(super) struct Reach {
    /// For some u on each side of zero, a bound on ln E sup exp(u(X − X₀)).
    exponents: Vec<(f64, f64)>,
}

impl Reach {
    pub(super) fn new(request: &Request) -> Self {
        let model = request.model;
        let [low, high] =
            model.asset.process.jumps().map_or([f64::MIN, f64::MAX], |jumps| jumps.moments());
        let high = if model.tilt == 0.0 { high } else { high - 1.0 };
        let exponent = |u: f64| {
            let plain = model.asset.process.cumulant(u.into()).re + model.growth() * u;
            // A signed measure's own cumulant can understate its tails.
            let tilted = if model.tilt == 0.0 { plain } else { model.symbols(u.into())[0].re };
            let rate = plain + (tilted - plain).abs();
            rate.is_finite().then(|| (u, request.life() * rate.max(0.0)))
        };
        let sizes =
            (-6..14).map(|power| 1.35_f64.powi(power) * 3.0 / request.deviation().max(1e-12));
        let near_ends = [0.5, 0.75, 0.9, 0.97]
            .into_iter()
            .flat_map(|share| [share * low, 1.0 + share * (high - 1.0)]);
        let candidates = sizes.flat_map(|size| [-size, size]).chain(near_ends).chain([1.0]);
        Self {
            exponents: candidates
                .filter(|&u| low < u && u < high && u.abs() < 1e15)
                .filter_map(exponent)
                .collect(),
        }
    }

    /// A distance on one `side` that ln Y passes with at most this `chance`.
    pub(super) fn distance(&self, side: f64, chance: f64) -> f64 {
        let own = self.exponents.iter().filter(|(u, _)| u * side > 0.0);
        own.map(|(u, exponent)| (exponent - chance.ln()) / u.abs()).fold(f64::INFINITY, f64::min)
    }

    /// A bound on the chance that ln Y passes a signed `distance`.
    pub(super) fn chance(&self, distance: f64) -> f64 {
        let own = self.exponents.iter().filter(|(u, _)| u * distance > 0.0);
        own.map(|(u, exponent)| exponent - u * distance).fold(0.0, f64::min).exp()
    }
}
