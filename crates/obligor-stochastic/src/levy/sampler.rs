//! Drawing a Lévy process and its running minimum.

use super::jumps::Shape;
use super::{Jumps, Levy};
use crate::Stream;

/// Beyond this many jumps a year, the smallest are drawn as a diffusion of the same variance.
const MOST_JUMPS: f64 = 400.0;
/// Merton's and Kou's jumps are drawn exactly up to this many a year.
const MOST_EXACT: f64 = 1e4;

/// Draws steps of a [`Levy`] process.
///
/// Merton's and Kou's jumps are exact. Other kinds take the sizes of a fine quadrature rule, and
/// their smallest jumps become a diffusion (Asmussen and Rosiński, 2001). E e^X is exact in all.
#[derive(Debug, Clone)]
pub struct LevySampler {
    drift: f64,
    variance: f64,
    intensity: f64,
    sizes: Sizes,
}

#[derive(Debug, Clone)]
enum Sizes {
    Normal {
        mean: f64,
        deviation: f64,
    },
    /// A finite mixture of fixed sizes, or of exponential laws with those means.
    Mixture {
        cumulative_intensities: Vec<f64>,
        sizes: Vec<f64>,
        exponential: bool,
    },
}

/// One component of a mixture of jumps.
struct Atom {
    intensity: f64,
    size: f64,
}

/// What the process did over one step.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct LevyStep {
    /// Its change.
    pub change: f64,
    /// Its lowest point in continuous time, from its start: at most 0.
    pub lowest: f64,
}

impl LevySampler {
    pub(super) fn new(process: &Levy, growth: f64) -> Self {
        let variance = process.volatility.powi(2);
        let Some(jumps) = &process.jumps else {
            return Self::mixture(growth, variance, &[], false);
        };
        match &jumps.0 {
            &Shape::Normal { intensity, mean, deviation } if intensity <= MOST_EXACT => {
                let compensator = intensity * (mean + 0.5 * deviation * deviation).exp_m1();
                let drift = growth - 0.5 * variance - compensator;
                Self { drift, variance, intensity, sizes: Sizes::Normal { mean, deviation } }
            }
            Shape::Tempered { sides, index: -1.0 }
                if sides.iter().all(|side| side.weight <= MOST_EXACT) =>
            {
                let atoms = sides
                    .iter()
                    .map(|side| Atom { intensity: 0.5 * side.weight, size: side.scale });
                Self::mixture(growth, variance, &atoms.collect::<Vec<_>>(), true)
            }
            _ => {
                let (atoms, mut total) = (quadrature_atoms(jumps), 0.0);
                let drawn = atoms.iter().take_while(|atom| {
                    total += atom.intensity;
                    total <= MOST_JUMPS
                });
                let (large, small) = atoms.split_at(drawn.count());
                let small_variance: f64 =
                    small.iter().map(|atom| atom.intensity * atom.size * atom.size).sum();
                Self::mixture(growth, variance + small_variance, large, false)
            }
        }
    }

    fn mixture(growth: f64, variance: f64, atoms: &[Atom], exponential: bool) -> Self {
        let (mut drift, mut intensity) = (growth - 0.5 * variance, 0.0);
        let mut cumulative_intensities = Vec::new();
        for atom in atoms {
            let mean_return =
                if exponential { atom.size / (1.0 - atom.size) } else { atom.size.exp_m1() };
            drift -= atom.intensity * mean_return;
            intensity += atom.intensity;
            cumulative_intensities.push(intensity);
        }
        let sizes = atoms.iter().map(|atom| atom.size).collect();
        Self {
            drift,
            variance,
            intensity,
            sizes: Sizes::Mixture { cumulative_intensities, sizes, exponential },
        }
    }

    /// The mean number of jumps that it draws a year, to which its cost is in proportion.
    pub fn intensity(&self) -> f64 {
        self.intensity
    }

    /// One step of `length` years.
    pub fn step(&self, stream: &mut Stream, length: f64) -> LevyStep {
        let (mut change, mut lowest, mut left) = (0.0_f64, 0.0_f64, length);
        loop {
            let wait = if self.intensity > 0.0 {
                left.min(stream.exponential() / self.intensity)
            } else {
                left
            };
            let variance = self.variance * wait;
            let diffusion = self.drift * wait + variance.sqrt() * stream.normal();
            let spread = (diffusion * diffusion + 2.0 * variance * stream.exponential()).sqrt();
            let bridge_minimum = 0.5 * (diffusion - spread);
            lowest = lowest.min(change + bridge_minimum);
            change += diffusion;
            left -= wait;
            if left <= 0.0 {
                return LevyStep { change, lowest: lowest.min(change) };
            }
            change += self.jump_size(stream);
        }
    }

    fn jump_size(&self, stream: &mut Stream) -> f64 {
        match &self.sizes {
            Sizes::Normal { mean, deviation } => mean + deviation * stream.normal(),
            Sizes::Mixture { cumulative_intensities, sizes, exponential } => {
                let level = stream.uniform() * self.intensity;
                let size = sizes[cumulative_intensities.partition_point(|&total| total < level)];
                if *exponential { size * stream.exponential() } else { size }
            }
        }
    }
}

/// The points of a quadrature rule on panels that shrink geometrically, the largest jumps first.
fn quadrature_atoms(jumps: &Jumps) -> Vec<Atom> {
    let edge = |i: i32| 60.0 * 0.9_f64.powi(i);
    let mut atoms = Vec::new();
    for (near, far) in (0..250).map(|i| (edge(i + 1), edge(i))).chain([(0.0, edge(250))]) {
        for [from, to] in [[-far, -near], [near, far]] {
            jumps.for_each_mass(from, to, |size, mass| {
                atoms.push(Atom { intensity: mass / (size * size), size })
            });
        }
    }
    atoms.sort_by(|a, b| b.size.abs().total_cmp(&a.size.abs()));
    atoms
}

#[cfg(test)]
mod tests {
    use obligor_core::special::normal_cdf;

    use crate::{Jumps, Levy, Moments, Simulation};

    fn means(process: &Levy, of: impl Fn(f64, f64) -> [f64; 2] + Sync) -> Moments<2> {
        let sampler = process.sampler(0.0);
        let block = |stream: &mut _, paths| {
            let mut moments = Moments::default();
            (0..paths)
                .map(|_| sampler.step(stream, 0.25))
                .for_each(|step| moments.add(of(step.change, step.lowest)));
            moments
        };
        Simulation::new(100_000, 0).run(block).unwrap()
    }

    #[test]
    fn draws_have_the_characteristic_function() {
        for jumps in [
            Jumps::merton().intensity(4.0).mean(-0.1).std_dev(0.1).build(),
            Jumps::kou().intensity(5.0).up_probability(0.3).up_rate(25.0).down_rate(8.0).build(),
            Jumps::variance_gamma().sigma(0.2).theta(-0.3).nu(0.3).build(),
            Jumps::nig().alpha(15.0).beta(-8.0).delta(0.5).build(),
            Jumps::cgmy().c(0.05).g(2.0).m(10.0).y(1.5).build(),
            Jumps::from_density(-0.3..=0.1, |_| 10.0),
        ] {
            let process = Levy::new(0.05, Some(jumps.unwrap())).unwrap();
            let exact = (0.25 * process.cumulant(num_complex::Complex64::new(0.0, 7.0))).exp();
            let moments = means(&process, |change, _| [(7.0 * change).cos(), (7.0 * change).sin()]);
            for (mean, exact) in [(moments.mean(0), exact.re), (moments.mean(1), exact.im)] {
                assert!(
                    (mean.value() - exact).abs() < 4.0 * mean.standard_error(),
                    "{mean:?} against {exact}"
                );
            }
        }
    }

    #[test]
    fn the_minimum_has_its_law_by_reflection() {
        let hit =
            means(&Levy::new(0.4, None).unwrap(), |_, lowest| [f64::from(lowest < -0.1), 0.0])
                .mean(0);
        let exact = normal_cdf(-0.4) + 0.1_f64.exp() * normal_cdf(-0.6);
        assert!((hit.value() - exact).abs() < 4.0 * hit.standard_error());
    }
}
