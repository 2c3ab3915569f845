//! Klein's (1996) expected payoff of a vulnerable option on lognormal prices.

use std::f64::consts::TAU;

use obligor_core::Estimate;
use obligor_core::special::normal_cdf;
use obligor_grid::error_control::safety;
use obligor_grid::quadrature::adaptive;

use crate::methods::frame::Frame;
use crate::payoff::{Vanilla, Writer};
use crate::request::Request;
use crate::vector::{Point, dot, length, padded};

pub(super) struct Klein {
    vanilla: Vanilla,
    writer: Writer,
    units: f64,
    /// Of the two log prices at maturity.
    deviations: [f64; 2],
    correlation: f64,
}

impl Klein {
    /// The formula, if the investor is neutral and the payoff is Klein's on two risky assets.
    pub(super) fn new(request: &Request, frame: &Frame) -> Option<Self> {
        let (vanilla, writer) = request.claim.payoff.as_klein()?;
        let loadings = [0, 1].map(|asset| padded(frame.loadings.iter().map(|axis| axis[asset])));
        let volatilities = loadings.map(|loadings| length(&loadings));
        (request.model.risk_aversion == 0.0 && volatilities[0] * volatilities[1] > 0.0).then(|| {
            Self {
                vanilla,
                writer,
                units: request.claim.units,
                deviations: volatilities
                    .map(|volatility| volatility * request.claim.maturity.sqrt()),
                correlation: (dot(&loadings[0], &loadings[1]) / volatilities[0] / volatilities[1])
                    .clamp(-1.0, 1.0),
            }
        })
    }

    /// The value if the log prices at maturity have these `means`.
    pub(super) fn value(&self, means: &Point, size: f64) -> Estimate {
        let (Vanilla { right, strike }, [first, second], rho) =
            (self.vanilla, self.deviations, self.correlation);
        let (sign, liabilities) = (right.sign(), self.writer.liabilities);
        // E[S₁ᵖ S₂^q; in the money, and solvent (side 1) or not (side −1)], and the whole moment.
        let term = |p: f64, q: f64, side: f64| {
            let shifts = [p * first + q * rho * second, p * rho * first + q * second];
            let moment = (p * means[0]
                + q * means[1]
                + 0.5 * (p * first * shifts[0] + q * second * shifts[1]))
                .exp();
            let moneyness = (means[0] - strike.ln()) / first + shifts[0];
            let solvency = (means[1] - liabilities.ln()) / second + shifts[1];
            (
                moment * bivariate_normal_cdf(sign * moneyness, side * solvency, sign * side * rho),
                moment,
            )
        };
        let recovered = (1.0 - self.writer.deadweight_loss) / liabilities;
        let terms = [
            (1.0, term(1.0, 0.0, 1.0)),
            (-strike, term(0.0, 0.0, 1.0)),
            (recovered, term(1.0, 1.0, -1.0)),
            (-strike * recovered, term(0.0, 1.0, -1.0)),
        ];
        let value: f64 = terms.iter().map(|(weight, (partial, _))| weight * partial).sum();
        let scale: f64 = terms.iter().map(|(weight, (_, moment))| (weight * moment).abs()).sum();
        Estimate::new(
            self.units * sign * value,
            safety::FORMULA_ROUNDING * (size + self.units.abs() * scale),
        )
    }
}

/// P(X < a, Y < b) for standard normals, as Sheppard's integral over the angle of the correlation.
fn bivariate_normal_cdf(a: f64, b: f64, correlation: f64) -> f64 {
    // The integrand's usual form is 0/0 at a correlation of ±1.
    let (sign, b_signed) = (correlation.signum(), b * correlation.signum());
    let density = |angle: f64| {
        (-0.5 * ((a - b_signed) / angle.cos()).powi(2) - a * b_signed / (1.0 + angle.sin())).exp()
    };
    let integral = adaptive(&[0.0, correlation.abs().asin()], 1e-15, density).value();
    normal_cdf(a) * normal_cdf(b) + sign * integral / TAU
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bivariate_normal_meets_its_known_values() {
        assert!((bivariate_normal_cdf(0.0, 0.0, -0.5) - 1.0 / 6.0).abs() < 1e-15);
        assert!((bivariate_normal_cdf(0.3, 1.1, 1.0) - normal_cdf(0.3)).abs() < 1e-14);
        assert!(
            (bivariate_normal_cdf(0.3, 1.1, -1.0) - (normal_cdf(0.3) - normal_cdf(-1.1))).abs()
                < 1e-14
        );
    }
}
