//! Time steps that stop at every breakpoint.

/// Times closer than this share of the last one are the same breakpoint.
const RESOLUTION: f64 = 1e-12;

/// `start`, `end`, and those of `times` that lie between them, in order and each once.
///
/// ```
/// use obligor_grid::error_control::breakpoints;
///
/// assert_eq!(breakpoints([0.0, 2.0], [1.5, 7.0, 0.3, 0.1 + 0.2]), [0.0, 0.3, 1.5, 2.0]);
/// ```
pub fn breakpoints([start, end]: [f64; 2], times: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let apart = RESOLUTION * end.abs();
    let mut points: Vec<f64> =
        times.into_iter().filter(|&time| start + apart < time && time < end - apart).collect();
    points.sort_by(f64::total_cmp);
    points.dedup_by(|later, earlier| *later - *earlier <= apart);
    points.insert(0, start);
    points.push(end);
    points
}

/// `time`, moved just inside the step that ends at `end`, so that a coefficient which jumps there
/// keeps the step's own value.
#[inline]
pub fn just_before(end: f64, time: f64) -> f64 {
    time.min(end * (1.0 - 2.0 * RESOLUTION))
}

/// `time`, moved just inside the interval from `start` to `end`, for a coefficient that may jump at
/// either and be continuous from either side, as a formula may.
#[inline]
pub fn just_within([start, end]: [f64; 2], time: f64) -> f64 {
    just_before(end, time.max(start + 2.0 * RESOLUTION * end))
}

/// Where a grid's steps are short. They are even in a coordinate that the grading defines.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Grading {
    /// Even steps.
    Uniform,
    /// Even in ln(1 + t/scale), for a solution that changes fastest at the start.
    Logarithmic {
        /// The time after which steps grow in proportion to the time gone.
        scale: f64,
    },
    /// Even in a root of the time left, to follow the layer at a payoff's kink.
    TowardsEnd {
        /// 2 for the square root.
        power: f64,
    },
    /// Even in √t at first and in t later, for a solution that starts like √t.
    FromStart {
        /// About the share of the steps over which they grow.
        ramp: f64,
    },
}

impl Grading {
    /// The coordinate, from 0 to 1, when the share `gone` of a grid of this `length` has passed.
    fn coordinate(self, gone: f64, length: f64) -> f64 {
        match self {
            Self::Uniform => gone,
            Self::Logarithmic { scale } => {
                (gone * length / scale).ln_1p() / (length / scale).ln_1p()
            }
            Self::TowardsEnd { power } => 1.0 - (1.0 - gone).powf(power.recip()),
            Self::FromStart { ramp } => {
                (gone + (gone * (gone + 4.0 * ramp * (1.0 + ramp))).sqrt()) / (2.0 + 2.0 * ramp)
            }
        }
    }

    /// The inverse of [`Self::coordinate`].
    fn share_gone(self, coordinate: f64, length: f64) -> f64 {
        match self {
            Self::Uniform => coordinate,
            Self::Logarithmic { scale } => {
                (coordinate * (length / scale).ln_1p()).exp_m1() * scale / length
            }
            Self::TowardsEnd { power } => 1.0 - (1.0 - coordinate).powf(power),
            Self::FromStart { ramp } => (1.0 + ramp) * coordinate.powi(2) / (coordinate + ramp),
        }
    }
}

/// The time between two neighbouring breakpoints.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Interval {
    /// The earlier breakpoint.
    pub start: f64,
    /// The later one.
    pub end: f64,
    /// Its share of the grid's coordinate: the share of the steps that the grading would give it.
    pub share: f64,
}

impl Interval {
    /// `end − start`.
    pub fn length(&self) -> f64 {
        self.end - self.start
    }
}

/// Graded time steps through given breakpoints. Only counts are held, so a grid that is too fine
/// to solve on can still be costed.
///
/// ```
/// use obligor_grid::error_control::{Grading, TimeGrid};
///
/// let grid = TimeGrid::new(&[0.0, 0.5, 2.0], Grading::Uniform, |interval| 2.0 * interval.length());
/// assert_eq!(grid.times(), [0.0, 0.5, 1.0, 1.5, 2.0]);
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct TimeGrid {
    start: f64,
    length: f64,
    grading: Grading,
    intervals: Vec<(Interval, usize)>,
}

impl TimeGrid {
    /// A grid with `steps` in each interval between the `breakpoints`, rounded up and at least one.
    ///
    /// For Richardson extrapolation, every interval's steps must grow by the same factor.
    ///
    /// # Panics
    /// If there are fewer than two breakpoints.
    pub fn new(breakpoints: &[f64], grading: Grading, steps: impl Fn(Interval) -> f64) -> Self {
        let &[start, .., end] = breakpoints else { panic!("a grid has a start and an end") };
        let mut grid = Self { start, length: end - start, grading, intervals: Vec::new() };
        for &[start, end] in breakpoints.array_windows() {
            let interval =
                Interval { start, end, share: grid.coordinate(end) - grid.coordinate(start) };
            // A whole number that rounding has raised a little stays whole. The cap keeps the sum
            // from overflowing before a work limit refuses it.
            let count = (steps(interval) - 1e-9).ceil().min(1e12) as usize;
            grid.intervals.push((interval, count.max(1)));
        }
        grid
    }

    /// The coordinate of `time`, from 0 to 1, in which each interval's steps are even.
    pub fn coordinate(&self, time: f64) -> f64 {
        self.grading.coordinate((time - self.start) / self.length, self.length)
    }

    /// The number of steps in all.
    pub fn steps(&self) -> usize {
        self.intervals.iter().map(|&(_, steps)| steps).sum()
    }

    /// Each interval and its number of steps, the earliest first.
    pub fn intervals(&self) -> &[(Interval, usize)] {
        &self.intervals
    }

    /// The times in the interval numbered `index`, in order. Its ends are given exactly.
    pub fn times_in(&self, index: usize) -> Vec<f64> {
        let (Interval { start, end, share }, steps) = self.intervals[index];
        let first = self.coordinate(start);
        let inner = (1..steps).map(|step| {
            let coordinate = first + share * step as f64 / steps as f64;
            let gone = self.grading.share_gone(coordinate, self.length);
            (self.start + self.length * gone).clamp(start, end)
        });
        [start].into_iter().chain(inner).chain([end]).collect()
    }

    /// Every time on the grid, in order.
    pub fn times(&self) -> Vec<f64> {
        let later = (0..self.intervals.len()).flat_map(|i| self.times_in(i).into_iter().skip(1));
        [self.start].into_iter().chain(later).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steps_are_even_in_the_coordinate_and_stop_at_breakpoints() {
        for grading in [
            Grading::Uniform,
            Grading::Logarithmic { scale: 0.01 },
            Grading::TowardsEnd { power: 2.0 },
            Grading::FromStart { ramp: 0.25 },
        ] {
            let grid = TimeGrid::new(&[1.0, 1.7, 4.0], grading, |_| 5.0);
            let times = grid.times();
            assert_eq!((times.len(), times[0], times[5], times[10]), (11, 1.0, 1.7, 4.0));
            assert!((grid.coordinate(4.0) - 1.0).abs() < 1e-15 && grid.coordinate(1.0) == 0.0);
            for (step, &[start, end]) in times.array_windows().enumerate() {
                let even = grid.intervals()[step / 5].0.share / 5.0;
                assert!((grid.coordinate(end) - grid.coordinate(start) - even).abs() < 1e-13);
            }
        }
    }

    #[test]
    fn any_count_gives_at_least_one_step() {
        for steps in [0.0, -1.0, 1.0 + 1e-12] {
            assert_eq!(TimeGrid::new(&[0.0, 1.0], Grading::Uniform, |_| steps).steps(), 1);
        }
    }
}
