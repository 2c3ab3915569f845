//! Rough data, made fit for a high-order scheme.

use std::array::from_fn;

/// The Gauss–Lobatto rule of five points on (0, 1). Its ends see a jump that an open rule misses.
const RULE: [(f64, f64); 5] = [
    (1e-13, 0.05),
    (0.172_673_164_646_011_43, 49.0 / 180.0),
    (0.5, 32.0 / 90.0),
    (0.827_326_835_353_988_6, 49.0 / 180.0),
    (1.0 - 1e-13, 0.05),
];
/// How many panels of one cell may be halved.
const MOST_HALVINGS: usize = 120;

/// Values at nodes 0 to `count − 1` that stand for `f`, a function of the fractional index.
///
/// Sampling a kink or a jump costs a scheme its order. Here each value is the integral of `f`
/// against the node's weight in six-point interpolation, so that sums of the values against any
/// smooth function match integrals to sixth order. `f` is read up to three cells past each end.
///
/// ```
/// let step = obligor_grid::project(9, |index| f64::from(index < 4.3));
/// assert!((step.iter().sum::<f64>() - 4.8).abs() < 1e-9);
/// ```
pub fn project(count: usize, f: impl Fn(f64) -> f64) -> Vec<f64> {
    project_piecewise(count, &[], f)
}

/// As [`project`], with the integrals split at `breakpoints`, which are increasing fractional
/// indices. A window between two of them is counted however narrow it is.
///
/// ```
/// let window = |index: f64| f64::from(4.3 < index && index < 4.31);
/// let values = obligor_grid::project_piecewise(9, &[4.3, 4.31], window);
/// assert!((values.iter().sum::<f64>() - 0.01).abs() < 1e-12);
/// ```
pub fn project_piecewise(count: usize, breakpoints: &[f64], f: impl Fn(f64) -> f64) -> Vec<f64> {
    let mut values = vec![0.0; count];
    for cell in -3..count as isize + 2 {
        let start = cell as f64;
        let later = &breakpoints[breakpoints.partition_point(|&point| point <= start)..];
        let ends = later.iter().map(|point| point - start).take_while(|&end| end < 1.0);
        let (mut moments, mut from) = ([0.0; 6], 0.0);
        for to in ends.chain([1.0]) {
            add_moments(|place| f(start + place), [from, to], &mut moments);
            from = to;
        }
        for (node, weights) in (cell - 2..).zip(&CARDINALS) {
            if let Some(value) = usize::try_from(node).ok().and_then(|node| values.get_mut(node)) {
                *value += weights
                    .iter()
                    .zip(moments)
                    .map(|(weight, moment)| weight * moment)
                    .sum::<f64>()
                    / 120.0;
            }
        }
    }
    values
}

/// Adds the integrals of `f` against 1, s, …, s⁵ from `from` to `to`, where s is the place in a cell.
fn add_moments(f: impl Fn(f64) -> f64, [from, to]: [f64; 2], moments: &mut [f64; 6]) {
    let panel = |from: f64, width: f64| {
        RULE.iter().fold([0.0; 6], |sums: [f64; 6], &(place, weight)| {
            let s = from + width * place;
            let term = width * weight * f(s);
            from_fn(|power| sums[power] + term * s.powi(power as i32))
        })
    };
    let (whole, mut halvings) = (panel(from, to - from), 0);
    let mut pending = vec![(from, 0.5 * (to - from), whole)];
    while let Some((from, half, both)) = pending.pop() {
        let [left, right] = [from, from + half].map(|from| panel(from, half));
        let change = (left[0] + right[0] - both[0]).abs() + (left[1] + right[1] - both[1]).abs();
        if change > 1e-10 * whole[0].abs().max(left[0].abs())
            && half > 1e-12
            && halvings < MOST_HALVINGS
        {
            pending.extend([(from, 0.5 * half, left), (from + half, 0.5 * half, right)]);
            halvings += 1;
        } else {
            *moments = from_fn(|power| moments[power] + left[power] + right[power]);
        }
    }
}

/// 120 times the coefficients of Lagrange's polynomials for the nodes −2 to 3.
const CARDINALS: [[f64; 6]; 6] = [
    [0.0, 6.0, -5.0, -5.0, 5.0, -1.0],
    [0.0, -60.0, 80.0, -5.0, -20.0, 5.0],
    [120.0, -40.0, -150.0, 50.0, 30.0, -10.0],
    [0.0, 120.0, 80.0, -70.0, -20.0, 10.0],
    [0.0, -30.0, -5.0, 35.0, 5.0, -5.0],
    [0.0, 4.0, 0.0, -5.0, 0.0, 1.0],
];

#[cfg(test)]
mod tests {
    use super::project;

    #[test]
    fn polynomials_keep_their_values_and_a_kink_its_integrals() {
        let cubic = project(8, |x| x.powi(3) - x);
        assert!((0..8).all(|i| (cubic[i] - (i.pow(3) - i) as f64).abs() < 1e-6));
        let tent = project(12, |x| (1.0 - (x - 5.37).abs()).max(0.0));
        let second: f64 = (0..12).map(|i| tent[i] * (i as f64 - 5.37).powi(2)).sum();
        assert!((second - 1.0 / 6.0).abs() < 1e-7, "{second}");
    }
}
