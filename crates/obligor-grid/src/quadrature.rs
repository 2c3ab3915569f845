//! Integrals of functions of one variable.

use std::f64::consts::PI;
use std::sync::{LazyLock, OnceLock};

use obligor_core::{Estimate, Result, check};

const MOST_POINTS: usize = 1000;

/// The Gauss–Legendre rule of n points, exact for polynomials of degree 2n − 1.
#[derive(Debug, Clone, PartialEq)]
pub struct Gauss {
    /// Abscissae and weights on (−1, 1).
    rule: Vec<(f64, f64)>,
}

impl Gauss {
    /// The rule of `count` points.
    ///
    /// # Errors
    /// Unless `count` is from 1 to 1,000.
    pub fn new(count: usize) -> Result<Self> {
        check::count("count", count, 1..=MOST_POINTS).map(Self::legendre)
    }

    /// The rule of `N` points, a number that is checked when compiling.
    pub fn fixed<const N: usize>() -> Self {
        const { assert!(1 <= N && N <= MOST_POINTS) };
        // Small rules are asked for again and again, by solves that take less time than finding them.
        static KNOWN: [OnceLock<Gauss>; 17] = [const { OnceLock::new() }; _];
        let find = || Self::legendre(N);
        KNOWN.get(N).map_or_else(find, |known| known.get_or_init(find).clone())
    }

    pub(crate) fn legendre(count: usize) -> Self {
        let point = |i: usize| {
            let mut x = -(PI * (i as f64 + 0.75) / (count as f64 + 0.5)).cos();
            // Newton doubles the digits each time, from a start that has two.
            for _ in 0..5 {
                let (value, slope) = legendre(count, x);
                x -= value / slope;
            }
            (x, 2.0 / ((1.0 - x * x) * legendre(count, x).1.powi(2)))
        };
        Self { rule: (0..count).map(point).collect() }
    }

    /// The abscissae and weights on the interval from `low` to `high`.
    pub fn points(&self, low: f64, high: f64) -> impl Iterator<Item = (f64, f64)> + '_ {
        let (middle, half) = (0.5 * (low + high), 0.5 * (high - low));
        self.rule.iter().map(move |&(x, weight)| (middle + half * x, half * weight))
    }

    /// The rule's value for the integral of `f` from `low` to `high`.
    pub fn integrate(&self, low: f64, high: f64, mut f: impl FnMut(f64) -> f64) -> f64 {
        self.points(low, high).map(|(x, weight)| weight * f(x)).sum()
    }

    /// The Gauss–Lobatto rule, which has the ends among its points. They are moved in by a hair,
    /// so that a function which jumps there is seen from inside.
    fn lobatto(count: usize) -> Self {
        let degree = (count - 1) as f64;
        let end_weight = 2.0 / (degree * (degree + 1.0));
        let inner = |i: usize| {
            let mut x = -(PI * i as f64 / degree).cos();
            for _ in 0..8 {
                let (value, slope) = legendre(count - 1, x);
                x -= slope * (1.0 - x * x) / (2.0 * x * slope - degree * (degree + 1.0) * value);
            }
            (x, end_weight / legendre(count - 1, x).0.powi(2))
        };
        let ends = [-1.0, 1.0].map(|side| (side * (1.0 - 1e-12), end_weight));
        Self { rule: (1..count - 1).map(inner).chain(ends).collect() }
    }
}

/// The points and weights of the Gauss–Hermite rule for the expectation of a function of a standard
/// normal variable. `count` points are exact to degree 2·`count` − 1.
///
/// # Errors
/// Unless `count` is from 1 to 40, for which the search for roots is sized.
pub fn normal_rule(count: usize) -> Result<Vec<(f64, f64)>> {
    check::count("count", count, 1..=40)?;
    // The last two orthonormal Hermite polynomials.
    let hermite = |x: f64| {
        (0..count).map(|n| n as f64).fold((0.0, 1.0), |(previous, value): (f64, f64), n| {
            (value, (x * value - n.sqrt() * previous) / (n + 1.0).sqrt())
        })
    };
    let cells = (-120..120).map(|i| 0.1 * f64::from(i) + 0.05);
    let holding_a_root = cells.filter(|&x| hermite(x).1 * hermite(x + 0.1).1 < 0.0);
    let point = |cell: f64| {
        let newton = |x: f64, _| x - hermite(x).1 / ((count as f64).sqrt() * hermite(x).0);
        let x = (0..8).fold(cell + 0.05, newton);
        (x, (count as f64 * hermite(x).0.powi(2)).recip())
    };
    Ok(holding_a_root.map(point).collect())
}

/// The Legendre polynomial of `degree` and its slope.
fn legendre(degree: usize, x: f64) -> (f64, f64) {
    let (mut previous, mut value) = (0.0, 1.0);
    for n in (0..degree).map(|n| n as f64) {
        (previous, value) = (value, ((2.0 * n + 1.0) * x * value - n * previous) / (n + 1.0));
    }
    (value, degree as f64 * (x * value - previous) / (x * x - 1.0))
}

/// The integral of `f` from the first of `edges` to the last, to an absolute `tolerance`.
///
/// Kinks and jumps are found, but faster with an edge on them; a narrow peak needs one. The panel
/// with the largest error is halved until the tolerance or rounding is reached, or there have been
/// 2,000 halvings; the estimate says what was achieved.
///
/// ```
/// let area = obligor_grid::quadrature::adaptive(&[0.0, 1.0], 1e-12, f64::sqrt);
/// assert!((area.value() - 2.0 / 3.0).abs() <= area.error() && area.error() < 1e-12);
/// ```
pub fn adaptive(edges: &[f64], tolerance: f64, mut f: impl FnMut(f64) -> f64) -> Estimate {
    // An open rule would miss a jump that lies between a panel's end and its first point.
    static RULE: LazyLock<Gauss> = LazyLock::new(|| Gauss::lobatto(9));
    let rule = &*RULE;
    let mut panels: Vec<Panel> = edges
        .windows(2)
        .map(|edge| {
            let whole = rule.integrate(edge[0], edge[1], &mut f);
            Panel::new(rule, edge[0], edge[1], whole, &mut f)
        })
        .collect();
    let total = |panels: &[Panel], of: fn(&Panel) -> f64| panels.iter().map(of).sum::<f64>();
    let rounding = |panels: &[Panel]| 8.0 * f64::EPSILON * total(panels, |p| p.value().abs());
    for _ in 0..2000 {
        let error = total(&panels, |panel| panel.error);
        if error.is_nan() || error <= tolerance.max(rounding(&panels)) {
            break;
        }
        let by_error = |&a: &usize, &b: &usize| panels[a].error.total_cmp(&panels[b].error);
        let Some(worst) = (0..panels.len()).max_by(by_error) else { break };
        let Panel { low, high, halves, .. } = panels[worst];
        let middle = 0.5 * (low + high);
        panels[worst] = Panel::new(rule, low, middle, halves[0], &mut f);
        panels.push(Panel::new(rule, middle, high, halves[1], &mut f));
    }
    Estimate::new(total(&panels, Panel::value), total(&panels, |p| p.error) + rounding(&panels))
}

struct Panel {
    low: f64,
    high: f64,
    halves: [f64; 2],
    error: f64,
}

impl Panel {
    fn new(rule: &Gauss, low: f64, high: f64, whole: f64, f: &mut impl FnMut(f64) -> f64) -> Self {
        let middle = 0.5 * (low + high);
        let halves = [rule.integrate(low, middle, &mut *f), rule.integrate(middle, high, f)];
        Self { low, high, halves, error: (halves[0] + halves[1] - whole).abs() }
    }

    fn value(&self) -> f64 {
        self.halves[0] + self.halves[1]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gauss_is_exact_to_its_degree_and_no_further() {
        for count in [1, 2, 5, 9] {
            let error = |power: i32| {
                let sum = Gauss::new(count).unwrap().integrate(0.0, 1.0, |x| x.powi(power));
                (sum - 1.0 / f64::from(power + 1)).abs()
            };
            assert!(error(2 * count as i32 - 1) < 1e-15);
            assert!(error(2 * count as i32) > 1e-12);
        }
    }

    #[test]
    fn the_normal_rule_has_the_normal_moments() {
        for count in [4, 5, 40] {
            let moment = |power| {
                normal_rule(count).unwrap().iter().map(|(x, w)| w * x.powi(power)).sum::<f64>()
            };
            assert_eq!(normal_rule(count).unwrap().len(), count);
            assert!((moment(0) - 1.0).abs() + (moment(6) - 15.0).abs() + moment(3).abs() < 1e-12);
        }
    }

    #[test]
    fn a_jump_beside_an_edge_is_found() {
        let area = adaptive(&[0.0, 1.0], 1e-10, |x| f64::from(x > 0.001));
        assert!((area.value() - 0.999).abs() < 1e-9);
    }

    #[test]
    fn an_impossible_tolerance_ends_with_a_true_estimate() {
        let area = adaptive(&[-1.0, 2.0], 0.0, f64::abs);
        assert!((area.value() - 2.5).abs() <= area.error() && area.error() < 1e-13);
    }
}
