//! The direction of a formula's kink, where it has just one, as an option on a basket has.

use std::array::from_fn;

use obligor_core::internal::formula::Formula;

use crate::switches::{Scope, line};
use crate::vector::{Point, add_scaled, length, unit};

/// The move in a log price by which the kink's slope is measured.
const BUMP: f64 = 1e-5;
/// A unit normal whose entry for a price is below this does not depend on that price.
const LEAST_ENTRY: f64 = 1e-6;

/// Unit normals in the log prices, where lines through the likely prices meet the one switch of
/// `formula`. None unless it is monotone in each price that it reads, and so has no corner, and the
/// lines meet no other feature.
pub(crate) fn normals(formula: &Formula, scope: &Scope) -> Option<Vec<Point>> {
    let read: Vec<usize> = (0..scope.assets).filter(|&i| formula.switches_along(i)).collect();
    let mut normals: Vec<Point> = Vec::new();
    for asset in (0..scope.assets).filter(|&asset| formula.uses(asset)) {
        let (range, direction) = (scope.ranges[asset], unit(asset));
        for point in &scope.points {
            let from = add_scaled(*point, -point[asset], direction);
            let found = formula.breakpoints(range, line(0.0, &from, &direction));
            match found.points[..] {
                _ if found.points != found.switches => return None,
                [] => {}
                [at] => normals.push(normal(formula, asset, range, &from, at)?),
                _ => return None,
            }
        }
    }
    let (first, &lead) = (*normals.first()?, read.first()?);
    let agrees = |normal: &Point| {
        let sign = (normal[lead] * first[lead]).signum();
        read.iter().all(|&i| sign * normal[i] * first[i].signum() > LEAST_ENTRY)
    };
    normals.iter().all(agrees).then_some(normals)
}

/// The normal where the line along `asset` through `from` meets the kink, `at` that log price.
fn normal(
    formula: &Formula,
    asset: usize,
    range: [f64; 2],
    from: &Point,
    at: f64,
) -> Option<Point> {
    let entries: Point = from_fn(|other| {
        let (bumped, direction) = (add_scaled(*from, BUMP, unit(other)), unit(asset));
        match formula.switches(range, line(0.0, &bumped, &direction)).switches[..] {
            [moved] => (at - moved) / BUMP,
            _ => f64::NAN,
        }
    });
    let size = length(&entries);
    size.is_finite().then(|| entries.map(|entry| entry / size))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formula;

    fn normals_of(text: &str) -> Option<Vec<Point>> {
        let at = |first: f64, second: f64| [first.ln(), second.ln(), 0.0, 0.0];
        let scope = Scope {
            assets: 2,
            ranges: [[2.6, 6.6]; _],
            deviations: [0.2; _],
            points: vec![at(70.0, 105.0), at(140.0, 105.0), at(95.0, 70.0), at(95.0, 140.0)],
            times: vec![0.0],
        };
        normals(&formula::of_prices(text).unwrap(), &scope)
    }

    #[test]
    fn the_normal_of_a_product_of_powers_is_their_exponents() {
        for [first, second, ..] in normals_of("max(S1^3 / S2^4 - 0.01, 0)").unwrap() {
            assert!((first.abs() - 0.6).abs() < 1e-8 && (first / second + 0.75).abs() < 1e-8);
        }
    }

    #[test]
    fn a_switch_that_crosses_itself_or_turns_back_is_not_one_kink() {
        assert!(normals_of("abs((S1 - 100) * (S2 - 100))").is_none());
        assert!(normals_of("max(400 - (S1 - 100)^2 - (S2 - 100)^2, 0)").is_none());
        assert!(normals_of("max(S1 + S2 - 1e6, 0)").is_none());
    }
}
