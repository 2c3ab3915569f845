//! Drawing a Lévy process and its running minimum.

use super::Levy;
use super::jumps::Shape;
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
    /// Each entry's cumulative intensity and its size, or its mean size if they are exponential.
    Table {
        entries: Vec<(f64, f64)>,
        exponential: bool,
    },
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
        let mut variance = process.volatility.powi(2);
        // Rates and sizes, largest first.
        let (mut atoms, mut exponential) = (Vec::new(), false);
        match process.jumps.as_ref().map(|jumps| (jumps, &jumps.0)) {
            None => {}
            Some((_, &Shape::Normal { intensity, mean, deviation })) if intensity <= MOST_EXACT => {
                let drift = growth
                    - 0.5 * variance
                    - intensity * (mean + 0.5 * deviation * deviation).exp_m1();
                return Self {
                    drift,
                    variance,
                    intensity,
                    sizes: Sizes::Normal { mean, deviation },
                };
            }
            Some((_, Shape::Tempered { sides, index: -1.0 }))
                if sides.iter().all(|side| side.size <= MOST_EXACT) =>
            {
                (atoms, exponential) =
                    (sides.iter().map(|side| (0.5 * side.size, side.scale)).collect(), true);
            }
            Some((jumps, _)) => {
                let edge = |i: i32| 60.0 * 0.9_f64.powi(i);
                for (near, far) in
                    (0..250).map(|i| (edge(i + 1), edge(i))).chain([(0.0, edge(250))])
                {
                    for [from, to] in [[-far, -near], [near, far]] {
                        jumps.for_each_mass(from, to, |size, mass| {
                            atoms.push((mass / (size * size), size))
                        });
                    }
                }
                atoms.sort_by(|a: &(f64, f64), b| b.1.abs().total_cmp(&a.1.abs()));
                let totals = atoms
                    .iter()
                    .scan(0.0, |total, atom| Some(*total + atom.0).inspect(|&sum| *total = sum));
                let small =
                    atoms.split_off(totals.take_while(|&total| total <= MOST_JUMPS).count());
                variance += small.iter().map(|(rate, size)| rate * size * size).sum::<f64>();
            }
        }
        let (mut drift, mut intensity) = (growth - 0.5 * variance, 0.0);
        for (rate, size) in &mut atoms {
            drift -= *rate * if exponential { *size / (1.0 - *size) } else { size.exp_m1() };
            intensity += *rate;
            *rate = intensity;
        }
        Self { drift, variance, intensity, sizes: Sizes::Table { entries: atoms, exponential } }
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
            let run = self.drift * wait + variance.sqrt() * stream.normal();
            // The minimum of a Brownian bridge.
            lowest = lowest.min(
                change + 0.5 * (run - (run * run + 2.0 * variance * stream.exponential()).sqrt()),
            );
            change += run;
            left -= wait;
            if left <= 0.0 {
                return LevyStep { change, lowest: lowest.min(change) };
            }
            change += match &self.sizes {
                Sizes::Normal { mean, deviation } => mean + deviation * stream.normal(),
                Sizes::Table { entries, exponential } => {
                    let level = stream.uniform() * self.intensity;
                    let size = entries[entries.partition_point(|entry| entry.0 < level)].1;
                    if *exponential { size * stream.exponential() } else { size }
                }
            };
        }
    }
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
