//! The jumps' cumulant, accurate through the limits where its textbook forms cancel.

use num_complex::Complex64;

use super::jumps::{Jumps, Shape};

impl Jumps {
    /// ∫ (e^(uz) − 1 − u(e^z − 1)) ν(dz), which vanishes at 0 and 1.
    ///
    /// Where [`Self::is_analytic`], it is continued to the plane cut along the real axis outside
    /// [`Self::moments`].
    pub fn cumulant(&self, u: Complex64) -> Complex64 {
        let uncompensated = |u: Complex64| match &self.0 {
            Shape::Normal { intensity, mean, deviation } => {
                intensity * exp_m1(u * (mean + 0.5 * deviation * deviation * u))
            }
            Shape::Tempered { sides, index } => {
                sides.iter().map(|side| side.weight * tempered_stable(*index, u * side.scale)).sum()
            }
            Shape::Nig { alpha, beta, delta } => {
                let root = (alpha - beta - u).sqrt() * (alpha + beta + u).sqrt();
                delta * u * (2.0 * beta + u) / (root + (alpha * alpha - beta * beta).sqrt())
            }
            Shape::Density { range: [low, high], .. } => {
                let mut sum = Complex64::ZERO;
                self.for_each_mass(*low, *high, |size, mass| sum += mass * u * u * phi2(u * size));
                sum
            }
        };
        uncompensated(u) - u * uncompensated(Complex64::ONE)
    }

    /// The real u between which the cumulant is finite.
    pub fn moments(&self) -> [f64; 2] {
        let all = [f64::NEG_INFINITY, f64::INFINITY];
        match &self.0 {
            Shape::Tempered { sides, .. } => sides.iter().fold(all, |mut ends, side| {
                ends[usize::from(side.scale > 0.0)] = side.scale.recip();
                ends
            }),
            Shape::Nig { alpha, beta, .. } => [-alpha - beta, alpha - beta],
            Shape::Normal { .. } | Shape::Density { .. } => all,
        }
    }

    /// Whether the cumulant is a formula, and so holds at any frequency. A user's own is a quadrature.
    pub fn is_analytic(&self) -> bool {
        !matches!(self.0, Shape::Density { .. })
    }

    /// The frequency up to which jumps of nearly one size keep the characteristic function almost
    /// periodic, so that it may grow again after it has become small.
    pub fn last_revival(&self) -> f64 {
        match self.0 {
            Shape::Normal { mean, deviation, .. } if deviation < mean.abs() => 9.0 / deviation,
            _ => 0.0,
        }
    }
}

fn exp_m1(z: Complex64) -> Complex64 {
    if z.norm_sqr() < 0.01 { z + z * z * phi2(z) } else { z.exp() - 1.0 }
}

/// φ₂(z) = (e^z − 1 − z)/z², by its Taylor series near zero.
fn phi2(z: Complex64) -> Complex64 {
    if z.norm_sqr() >= 0.01 {
        return (z.exp() - 1.0 - z) / (z * z);
    }
    0.5 * (3..12).rev().fold(Complex64::ONE, |sum, n| 1.0 + z * sum / f64::from(n))
}

/// ((1 − w)^y − 1 + yw) / (y(y − 1)): the cumulant of one side of a tempered stable law, in a form
/// that holds through y = 0 and y = 1.
fn tempered_stable(y: f64, w: Complex64) -> Complex64 {
    if y == -1.0 {
        return 0.5 * w * w / (1.0 - w);
    }
    if w.norm_sqr() < 1e-4 {
        return 0.5
            * w
            * w
            * (2..10).rev().fold(Complex64::ONE, |sum, n| {
                1.0 + w * sum * (f64::from(n) - y) / f64::from(n + 1)
            });
    }
    let log = (1.0 - w).ln();
    let box_cox =
        |exponent: f64| if exponent == 0.0 { log } else { exp_m1(exponent * log) / exponent };
    if y < 0.5 { (box_cox(y) + w) / (y - 1.0) } else { ((1.0 - w) * box_cox(y - 1.0) + w) / y }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_formula_is_the_integral_of_its_density() {
        let cgmy = |y| Jumps::cgmy().c(0.7).g(4.0).m(9.0).y(y).build();
        let all = [
            Jumps::merton().intensity(300.0).mean(-0.01).std_dev(0.002).build(),
            Jumps::kou().intensity(3.0).up_probability(0.3).up_rate(25.0).down_rate(10.0).build(),
            Jumps::variance_gamma().sigma(0.2).theta(-0.1).nu(1e-7).build(),
            Jumps::variance_gamma().sigma(0.0).theta(0.1).nu(0.5).build(),
            Jumps::nig().alpha(15.0).beta(-5.0).delta(0.5).build(),
        ];
        for jumps in all.into_iter().chain([-2.0, 1e-12, 0.5, 1.0, 1.0 + 1e-11, 1.98].map(cgmy)) {
            let (jumps, u, mut sum) = (jumps.unwrap(), Complex64::new(0.5, 3.0), Complex64::ZERO);
            jumps.for_each_mass(-30.0, 30.0, |size, mass| {
                sum += mass * u * (u * phi2(u * size) - phi2(size.into()))
            });
            assert!(
                (jumps.cumulant(u) / sum - 1.0).norm() < 1e-7,
                "{} against {sum}",
                jumps.cumulant(u)
            );
        }
    }
}
