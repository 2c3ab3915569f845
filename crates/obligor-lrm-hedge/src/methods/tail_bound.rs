//! How far ln Y can move before maturity, by Chernoff's bound.
//!
//! For each u, the probability of passing a distance d of the same sign is at most exp(K(u) − ud),
//! where K(u) bounds the cumulant of X − X₀ at every time. The best of some trial u is taken.

use super::Request;

pub(super) struct TailBound {
    trials: Vec<Trial>,
}

struct Trial {
    u: f64,
    /// K(u).
    cumulant: f64,
}

impl TailBound {
    pub(super) fn new(request: &Request) -> Self {
        let model = request.model;
        let has_premium = model.risk_price != 0.0;
        let [low, high] =
            model.asset.process.jumps().map_or([f64::MIN, f64::MAX], |jumps| jumps.moments());
        // The change of measure takes one more moment.
        let high = if has_premium { high - 1.0 } else { high };
        let trial = |u: f64| {
            let plain = model.asset.process.cumulant(u.into()).re + model.growth() * u;
            let minimal = if has_premium { model.symbols(u.into()).generator.re } else { plain };
            // A signed measure's own cumulant can understate its tails.
            let rate = plain + (minimal - plain).abs();
            rate.is_finite()
                .then(|| Trial { u, cumulant: request.time_to_maturity() * rate.max(0.0) })
        };
        // Gaussian tails are best bounded at some multiples of one over the deviation, and
        // exponential tails near the ends of the range of finite moments.
        let gaussian = (-6..14)
            .map(|power| 1.35_f64.powi(power) * 3.0 / request.deviation().max(1e-12))
            .flat_map(|size| [-size, size]);
        let exponential = [0.5, 0.75, 0.9, 0.97]
            .into_iter()
            .flat_map(|share| [share * low, 1.0 + share * (high - 1.0)]);
        let candidates = gaussian.chain(exponential).chain([1.0]);
        let allowed = candidates.filter(|&u| low < u && u < high && u.abs() < 1e15);
        Self { trials: allowed.filter_map(trial).collect() }
    }

    /// A distance that ln Y passes with at most this `probability`, on the side of this `sign`.
    pub(super) fn distance(&self, sign: f64, probability: f64) -> f64 {
        let distances =
            self.on_side(sign).map(|trial| (trial.cumulant - probability.ln()) / trial.u.abs());
        distances.fold(f64::INFINITY, f64::min)
    }

    /// A bound on the probability that ln Y passes a signed `distance`.
    pub(super) fn probability(&self, distance: f64) -> f64 {
        let exponents = self.on_side(distance).map(|trial| trial.cumulant - trial.u * distance);
        exponents.fold(0.0, f64::min).exp()
    }

    fn on_side(&self, sign: f64) -> impl Iterator<Item = &Trial> {
        self.trials.iter().filter(move |trial| trial.u * sign > 0.0)
    }
}
