//! Least squares in two unknowns, under bounds and nonlinear inequalities.
//!
//! Each step minimises the linearised residuals over the polygon that the bounds, a trust region and
//! the linearised inequalities leave. The optimum often lies on an inequality, and must then meet it
//! exactly, which a penalty in the bounded search of the other fits would not.

use obligor_core::Result;

pub(super) type Point = [f64; 2];
/// The least and the greatest value of each unknown. They are equal for one that is held.
pub(super) type Bounds = [[f64; 2]; 2];

const MOST_STEPS: usize = 60;
const FIRST_RADIUS: f64 = 0.3;
const DIFFERENCE_STEP: f64 = 2e-4;
/// The search ends at a step this short, or one that would gain no more than this share of the sum
/// of squares, or than a residual of this size in each term.
const LEAST_STEP: f64 = 1e-7;
const LEAST_RELATIVE_GAIN: f64 = 1e-7;
const NEGLIGIBLE_RESIDUAL: f64 = 2e-8;
/// An inequality may be missed by this much.
const FEASIBILITY_TOLERANCE: f64 = 1e-8;
/// The share of its predicted gain that a step must make.
const SUFFICIENT_GAIN: f64 = 0.1;
/// Added to the normal equations, so that an unknown with no effect stays where it is.
const DAMPING: f64 = 1e-10;

/// What is known at one point.
pub(super) trait Trial: Sized + Send + Sync {
    fn residuals(&self) -> &[f64];
    /// Each must be at least 0.
    fn slacks(&self) -> &[f64];

    fn sum_of_squares(&self) -> f64 {
        self.residuals().iter().map(|own| own * own).sum()
    }

    fn violation(&self) -> f64 {
        self.slacks().iter().fold(0.0, |worst, slack| f64::max(worst, -slack))
    }
}

pub(super) struct Optimum<T> {
    pub(super) point: Point,
    pub(super) trial: T,
    /// JᵀJ, where J holds the derivatives of the residuals.
    pub(super) normal_matrix: [[f64; 2]; 2],
    pub(super) converged: bool,
}

/// Searches from a `point` and its `trial`. `evaluate` is given a trial nearby, and gives nothing
/// where the problem is not defined.
pub(super) fn minimise<T: Trial>(
    (point, trial): (Point, T),
    bounds: Bounds,
    evaluate: impl Fn(Point, &T) -> Result<Option<T>> + Sync,
) -> Result<Optimum<T>> {
    let mut best = Optimum { point, trial, normal_matrix: [[0.0; 2]; 2], converged: false };
    let mut linear = Linearised::new(&best, bounds, &evaluate)?;
    let (mut radius, mut last_step) = (FIRST_RADIUS, [0.0; 2]);
    for _ in 0..MOST_STEPS {
        let room =
            [0, 1].map(|i| bounds[i].map(|own| (own - best.point[i]).clamp(-radius, radius)));
        let step = linear.best_step(room);
        let (length, gain) = (step[0].abs().max(step[1].abs()), -linear.change(step));
        if is_finished(&best.trial, length, gain) {
            best.converged = true;
            break;
        }
        let point = [0, 1].map(|i| within(best.point[i] + step[i], bounds[i]));
        let trial = evaluate(point, &best.trial)?;
        let Some(trial) = trial.filter(|own| improves(own, &best.trial, gain)) else {
            radius = 0.25 * length;
            continue;
        };
        // Steps that turn back are overshooting, as they may along a curved inequality.
        let turns_back = dot(step, last_step) < 0.0 && length >= 0.5 * radius;
        radius = if turns_back { 0.5 * length } else { radius.max(2.0 * length) };
        (best.point, best.trial, last_step) = (point, trial, step);
        linear = Linearised::new(&best, bounds, &evaluate)?;
    }
    Ok(Optimum { normal_matrix: linear.normal_matrix, ..best })
}

fn is_finished(trial: &impl Trial, length: f64, gain: f64) -> bool {
    let negligible = LEAST_RELATIVE_GAIN * trial.sum_of_squares()
        + trial.residuals().len() as f64 * NEGLIGIBLE_RESIDUAL.powi(2);
    length <= LEAST_STEP || (gain <= negligible && trial.violation() <= FEASIBILITY_TOLERANCE)
}

fn improves<T: Trial>(next: &T, last: &T, predicted_gain: f64) -> bool {
    let gain = last.sum_of_squares() - next.sum_of_squares();
    let restores = last.violation() > FEASIBILITY_TOLERANCE && next.violation() < last.violation();
    restores || (predicted_gain > 0.0 && gain >= SUFFICIENT_GAIN * predicted_gain)
}

/// The bound that `value` is beyond or within rounding of, or else that value.
fn within(value: f64, [low, high]: [f64; 2]) -> f64 {
    let is_on = |bound: &f64| (value - bound).abs() <= 16.0 * f64::EPSILON;
    [low, high].into_iter().find(is_on).unwrap_or(value.clamp(low, high))
}

fn dot(first: Point, second: Point) -> f64 {
    first[0] * second[0] + first[1] * second[1]
}

fn between(from: Point, to: Point, share: f64) -> Point {
    [0, 1].map(|i| from[i] + share * (to[i] - from[i]))
}

/// Each corner of a polygon, with the next.
fn edges(corners: &[Point]) -> impl Iterator<Item = (Point, Point)> {
    corners.iter().copied().zip(corners.iter().copied().cycle().skip(1))
}

/// A linear function of the step.
struct Affine {
    value: f64,
    slope: Point,
}

impl Affine {
    fn at(&self, step: Point) -> f64 {
        self.value + dot(self.slope, step)
    }

    /// The part of a convex polygon where this is at least 0 (Sutherland and Hodgman).
    fn clip(&self, corners: &[Point]) -> Vec<Point> {
        let mut kept = Vec::new();
        for (from, to) in edges(corners) {
            let (start, end) = (self.at(from), self.at(to));
            kept.extend((start >= 0.0).then_some(from));
            if (start >= 0.0) != (end >= 0.0) {
                kept.push(between(from, to, start / (start - end)));
            }
        }
        kept
    }
}

/// The problem about one point.
struct Linearised {
    normal_matrix: [[f64; 2]; 2],
    /// Half that of the sum of squares.
    gradient: Point,
    slacks: Vec<Affine>,
}

impl Linearised {
    fn new<T: Trial>(
        Optimum { point, trial, .. }: &Optimum<T>,
        bounds: Bounds,
        evaluate: &(impl Fn(Point, &T) -> Result<Option<T>> + Sync),
    ) -> Result<Self> {
        let bump = |i: usize| -> Result<Option<(f64, T)>> {
            for step in [DIFFERENCE_STEP, -DIFFERENCE_STEP] {
                let mut bumped = *point;
                bumped[i] += step;
                if (bounds[i][0]..=bounds[i][1]).contains(&bumped[i])
                    && let Some(own) = evaluate(bumped, trial)?
                {
                    return Ok(Some((step, own)));
                }
            }
            Ok(None)
        };
        let (first, second) = rayon::join(|| bump(0), || bump(1));
        let bumps = [first?, second?];
        let linearise = |part: fn(&T) -> &[f64]| -> Vec<Affine> {
            let affine = |(index, &value): (usize, &f64)| {
                let slope = |(step, bumped): &(f64, T)| (part(bumped)[index] - value) / step;
                Affine { value, slope: bumps.each_ref().map(|own| own.as_ref().map_or(0.0, slope)) }
            };
            part(trial).iter().enumerate().map(affine).collect()
        };
        let residuals = linearise(T::residuals);
        let product = |i: usize, j: usize| residuals.iter().map(|r| r.slope[i] * r.slope[j]).sum();
        Ok(Self {
            normal_matrix: [0, 1].map(|i| [0, 1].map(|j| product(i, j))),
            gradient: [0, 1].map(|i| residuals.iter().map(|r| r.slope[i] * r.value).sum()),
            slacks: linearise(T::slacks),
        })
    }

    /// The damped normal matrix times a `step`.
    fn times(&self, step: Point) -> Point {
        [0, 1].map(|i| dot(self.normal_matrix[i], step) + DAMPING * step[i])
    }

    /// What a `step` adds to the sum of squares.
    fn change(&self, step: Point) -> f64 {
        2.0 * dot(self.gradient, step) + dot(step, self.times(step))
    }

    fn least_slack(&self, step: Point) -> f64 {
        self.slacks.iter().map(|own| own.at(step)).fold(f64::INFINITY, f64::min)
    }

    /// The best step within the `room`; if none meets the inequalities, the corner that comes nearest.
    fn best_step(&self, room: Bounds) -> Point {
        let ([a, b], [_, d], [g, h]) =
            (self.times([1.0, 0.0]), self.times([0.0, 1.0]), self.gradient);
        let free = [b * h - d * g, b * g - a * h].map(|own| own / (a * d - b * b));
        let is_inside = (0..2).all(|i| (room[i][0]..=room[i][1]).contains(&free[i]));
        if is_inside && self.least_slack(free) >= 0.0 {
            return free;
        }
        let [[left, right], [low, high]] = room;
        let corners = [[left, low], [right, low], [right, high], [left, high]];
        let polygon = self.slacks.iter().fold(corners.to_vec(), |kept, own| own.clip(&kept));
        let on_edges = edges(&polygon).map(|(from, to)| self.best_between(from, to));
        let by_slack = |a: &Point, b: &Point| self.least_slack(*a).total_cmp(&self.least_slack(*b));
        (on_edges.min_by(|a, b| self.change(*a).total_cmp(&self.change(*b))))
            .or_else(|| corners.into_iter().max_by(by_slack))
            .unwrap_or_default()
    }

    fn best_between(&self, from: Point, to: Point) -> Point {
        let along = [to[0] - from[0], to[1] - from[1]];
        let slope = dot(self.gradient, along) + dot(self.times(from), along);
        let curvature = dot(along, self.times(along));
        between(from, to, if curvature > 0.0 { (-slope / curvature).clamp(0.0, 1.0) } else { 0.0 })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct InDisc([f64; 2], [f64; 1]);

    impl Trial for InDisc {
        fn residuals(&self) -> &[f64] {
            &self.0
        }

        fn slacks(&self) -> &[f64] {
            &self.1
        }
    }

    #[test]
    fn the_point_of_a_disc_nearest_another_is_on_the_line_to_it() {
        let at = |[x, y]: Point| InDisc([x - 3.0, y - 4.0], [1.0 - x * x - y * y]);
        let nearest = |bounds: Bounds| {
            let start = [-0.5, 0.0];
            let found = minimise((start, at(start)), bounds, |own, _| Ok(Some(at(own)))).unwrap();
            assert!(found.converged && found.trial.violation() < 1e-6);
            found.point
        };
        let [x, y] = nearest([[-2.0, 2.0]; 2]);
        assert!((x - 0.6).abs() < 1e-3 && (y - 0.8).abs() < 1e-3, "{x}, {y}");
        let [x, y] = nearest([[-0.5, -0.5], [-2.0, 2.0]]);
        assert!(x == -0.5 && (y - 0.75_f64.sqrt()).abs() < 1e-6, "{x}, {y}");
    }
}
