//! Integrals against the jumps' measure.

use std::collections::VecDeque;
use std::f64::consts::{PI, TAU};

use super::jumps::{Jumps, Shape};

/// The Gauss–Legendre rule of five points on (0, 1).
const GAUSS_LEGENDRE: [(f64, f64); 5] = [
    (0.046_910_077_030_668, 0.118_463_442_528_094_54),
    (0.230_765_344_947_158_45, 0.239_314_335_249_683_24),
    (0.5, 64.0 / 225.0),
    (0.769_234_655_052_841_6, 0.239_314_335_249_683_24),
    (0.953_089_922_969_332, 0.118_463_442_528_094_54),
];
/// Panels shrink towards zero until they are this share of the density's scale.
const SMALLEST_PANEL: f64 = 1e-10;
/// A user's density has at least so many panels on its range.
const FEWEST_PANELS: f64 = 400.0;
/// A panel is halved while Boole's rule differs from Gauss's by this share of the whole mass.
/// Gauss's own error is then far smaller.
const PANEL_TOLERANCE: f64 = 1e-9;
const MOST_HALVINGS: usize = 2000;

/// The absolute sizes of the jumps that matter, on one side of zero.
#[derive(Default)]
struct Support {
    smallest: f64,
    largest: f64,
    /// The scale on which the density is smooth.
    panel_width: f64,
}

impl Jumps {
    /// Calls `visit` with each size and mass of a quadrature rule for z² ν(dz) from `from` to `to`.
    ///
    /// That measure is finite even where ν is not. The rule is good to about 10⁻⁹ for integrands
    /// that are smooth between the ends and grow no faster than e^(2z).
    pub fn for_each_mass(&self, from: f64, to: f64, mut visit: impl FnMut(f64, f64)) {
        if let Shape::Normal { intensity, mean, deviation } = self.0
            && deviation <= 1e-7 * mean.abs()
        {
            return if (from..to).contains(&mean) {
                visit(mean, intensity * mean * mean)
            };
        }
        for (sign, near, far) in [(-1.0, -to, -from), (1.0, from, to)] {
            let Support { smallest, largest, panel_width: width } = self.support(sign);
            let (near, mut far) = (near.max(smallest).max(0.0), far.min(largest));
            let floor = near.max(SMALLEST_PANEL * width.min(far));
            let mass = |size: f64| size * size * self.density(sign * size);
            while far > floor {
                let start =
                    (far - width).max(0.5 * far).max(floor).max(self.edge_within(sign, far));
                for (place, weight) in GAUSS_LEGENDRE {
                    let size = start + place * (far - start);
                    visit(sign * size, weight * (far - start) * mass(size));
                }
                far = start;
            }
            // Next to zero the density follows a power law, which is integrated exactly.
            if near == 0.0 && far > 0.0 && mass(far) != 0.0 {
                visit(
                    sign * 0.5 * far,
                    far * mass(far) / (1.0 + (mass(far) / mass(0.5 * far)).log2()),
                );
            }
        }
    }

    /// The Blumenthal–Getoor index: the power Y with which the density grows like |z|^(−1 − Y) at
    /// zero, or 0 if that is less.
    pub fn activity(&self) -> f64 {
        let power = |size: f64| (self.density(0.5 * size) / self.density(size)).log2() - 1.0;
        match self.0 {
            Shape::Normal { .. } => 0.0,
            _ => power(-1e-12).max(power(1e-12)).clamp(0.0, 2.0).max(0.0),
        }
    }

    /// The scale on which the density is smooth away from zero. It is 0 for a user's own, which may
    /// have steps, and infinite if the density has no peak but at zero.
    pub fn smooth_scale(&self) -> f64 {
        match self.0 {
            Shape::Normal { mean, deviation, .. } if deviation < mean.abs() => deviation,
            Shape::Density { .. } => 0.0,
            _ => f64::INFINITY,
        }
    }

    /// The largest absolute size below `far`, on the side of this `sign`, at which a panel must end.
    fn edge_within(&self, sign: f64, far: f64) -> f64 {
        let Shape::Density { edges, .. } = &self.0 else { return 0.0 };
        let nearest = if sign > 0.0 {
            edges[..edges.partition_point(|&edge| edge < far)].last()
        } else {
            edges.get(edges.partition_point(|&edge| edge <= -far))
        };
        nearest.map_or(0.0, |edge| sign * edge)
    }

    fn support(&self, sign: f64) -> Support {
        // An integrand may grow like e^(2z) upwards, which slows the decay on that side.
        let exponential = |rate: f64| Support {
            smallest: 0.0,
            largest: (45.0 / (rate - (1.0 + sign))).min(60.0),
            panel_width: rate.recip().min(0.5),
        };
        match &self.0 {
            Shape::Normal { mean, deviation, .. } => Support {
                smallest: sign * mean - 9.0 * deviation,
                largest: sign * mean + (9.0 + 2.0 * deviation) * deviation,
                panel_width: 0.7 * deviation,
            },
            Shape::Tempered { sides, .. } => sides
                .iter()
                .find(|side| side.scale * sign > 0.0)
                .map_or_else(Support::default, |side| exponential(side.scale.abs().recip())),
            Shape::Nig { alpha, beta, .. } => exponential(alpha - sign * beta),
            Shape::Density { range: [low, high], .. } => Support {
                smallest: (sign * low).min(sign * high),
                largest: (sign * low).max(sign * high),
                panel_width: (high - low) / FEWEST_PANELS,
            },
        }
    }

    fn density(&self, z: f64) -> f64 {
        match &self.0 {
            Shape::Normal { intensity, mean, deviation } => {
                intensity * (-0.5 * ((z - mean) / deviation).powi(2)).exp()
                    / (deviation * TAU.sqrt())
            }
            Shape::Tempered { sides, index } => {
                let own = sides.iter().find(|side| side.scale * z > 0.0);
                own.map_or(0.0, |side| {
                    side.c * (-z / side.scale - (1.0 + index) * z.abs().ln()).exp()
                })
            }
            Shape::Nig { alpha, beta, delta } => {
                delta * alpha / (PI * z.abs())
                    * (beta * z - alpha * z.abs()).exp()
                    * scaled_bessel_k1(alpha * z.abs())
            }
            Shape::Density { density, range: [low, high], .. } => {
                if (low..=high).contains(&&z) {
                    density(z)
                } else {
                    0.0
                }
            }
        }
    }
}

/// The `breakpoints` of a `density`, and further edges between which five points integrate it.
pub(super) fn panel_edges(
    density: &dyn Fn(f64) -> f64,
    [low, high]: [f64; 2],
    breakpoints: &[f64],
) -> Vec<f64> {
    // A closed rule sees the tail of a spike that lies just outside the panel.
    let boole = [(1e-9, 7.0), (0.25, 32.0), (0.5, 12.0), (0.75, 32.0), (1.0 - 1e-9, 7.0)]
        .map(|(place, weight)| (place, weight / 90.0));
    let mass = |rule: [(f64, f64); 5], [from, to]: [f64; 2]| {
        let points = rule.map(|(place, weight)| (from + place * (to - from), weight * (to - from)));
        points.iter().map(|&(size, weight)| weight * size * size * density(size)).sum::<f64>()
    };
    let mut edges = breakpoints.to_vec();
    let ends = [&[low], breakpoints, &[high]].concat();
    let mut pending: VecDeque<[f64; 2]> = ends.array_windows().copied().collect();
    let masses = pending.iter().map(|&panel| mass(GAUSS_LEGENDRE, panel));
    let allowed = PANEL_TOLERANCE * masses.filter(|mass| mass.is_finite()).sum::<f64>();
    // A smooth density needs no edges, and panels shrink towards zero by themselves.
    while let Some(panel @ [from, to]) = pending.pop_front()
        && (1..breakpoints.len() + MOST_HALVINGS).contains(&edges.len())
    {
        let beside_zero = from.abs().max(to.abs()) < SMALLEST_PANEL * (high - low);
        if (mass(GAUSS_LEGENDRE, panel) - mass(boole, panel)).abs() > allowed && !beside_zero {
            let middle = from.midpoint(to);
            edges.push(middle);
            pending.extend([[from, middle], [middle, to]]);
        }
    }
    // An edge next to zero would cut short the power law that is fitted there.
    edges.retain(|edge| edge.abs() > SMALLEST_PANEL * (high - low));
    edges.sort_by(f64::total_cmp);
    edges
}

/// eˣ K₁(x) = ∫₀^∞ exp(−2x sinh²(t/2)) cosh t dt, by the trapezoid rule, which converges geometrically.
fn scaled_bessel_k1(x: f64) -> f64 {
    let step = (0.7 / x.sqrt()).min(0.25);
    let squares = (1..).map(|i| 2.0 * (0.5 * step * f64::from(i)).sinh().powi(2));
    step * (0.5
        + squares
            .take_while(|square| x * square < 40.0)
            .map(|square| (-x * square).exp() * (1.0 + square))
            .sum::<f64>())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steps_windows_and_spikes_of_a_formula_are_integrated() {
        let spike = 1e-5 * PI.sqrt();
        for (text, exact) in [
            ("(z > 0.1234)", (1.0 - 0.1234_f64.powi(3)) / 3.0),
            ("(z > -0.300001) * (z < -0.3)", (0.300_001_f64.powi(3) - 0.027) / 3.0),
            ("exp(-((z - 0.25003) / 1e-5)^2)", spike * (0.25003_f64.powi(2) + 0.5e-10)),
            ("(z < 0.3) / abs(z)^2.5", 2.0 + 2.0 * 0.3_f64.sqrt()),
        ] {
            let mut sum = 0.0;
            let jumps = Jumps::from_formula(-1.0..=1.0, text).unwrap();
            jumps.for_each_mass(-1.0, 1.0, |_, mass| sum += mass);
            assert!((sum / exact - 1.0).abs() < 1e-8, "{text}: {sum} against {exact}");
        }
        let hidden = Jumps::from_formula(-1.0..=1.0, "1 - 2 * (z > 0.5) * (z < 0.500001)");
        assert_eq!(hidden.unwrap_err().field(), Some("density"));
    }
}
