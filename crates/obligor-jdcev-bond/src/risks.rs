//! A bond's sensitivities, by differences of whole solves.

use obligor_core::{Estimate, Result, Solution};

use crate::{Bond, Model, Settings};

/// The steps in the share's price, as a part of it; in rates and intensities; in volatility.
const SPOT_STEP: f64 = 0.02;
const RATE_STEP: f64 = 0.002;
const VOLATILITY_STEP: f64 = 0.005;
/// The default tolerance of each solve as a share of face, and a factor for the share's steps:
/// for a plain bond, and for one with calls or puts, whose price is less exact.
const PLAIN: [f64; 2] = [1e-8, 1.0];
const WITH_RIGHTS: [f64; 2] = [5e-6, 5.0];

/// How a bond's dirty price moves. A fall is negative.
#[derive(Debug, Clone, PartialEq)]
pub struct Risks {
    delta: Estimate,
    gamma: Estimate,
    rate_dv01: Estimate,
    credit_dv01: Estimate,
    vega: Estimate,
    jump_to_default: Estimate,
}

impl Risks {
    /// ∂V/∂S.
    pub fn delta(&self) -> Estimate {
        self.delta
    }

    /// ∂²V/∂S².
    pub fn gamma(&self) -> Estimate {
        self.gamma
    }

    /// For one basis point more on the whole default-free curve.
    pub fn rate_dv01(&self) -> Estimate {
        self.rate_dv01
    }

    /// For one basis point more on the intensity b(t). That moves CDS spreads by about 1 − recovery.
    pub fn credit_dv01(&self) -> Estimate {
        self.credit_dv01
    }

    /// For one point (0.01) more volatility at today's share price, at all times.
    pub fn vega(&self) -> Estimate {
        self.vega
    }

    /// For a default now: the recovery less the price.
    pub fn jump_to_default(&self) -> Estimate {
        self.jump_to_default
    }
}

/// A difference formula's value, with the solves' errors and its distance from a cruder formula.
fn difference<const N: usize>(values: [Estimate; N], best: [f64; N], crude: [f64; N]) -> Estimate {
    let by = |weights: [f64; N]| {
        values
            .iter()
            .zip(weights)
            .fold(Estimate::default(), |sum, (&value, weight)| sum + value * weight)
    };
    by(best) + Estimate::new(0.0, (by(best).value() - by(crude).value()).abs())
}

impl Model {
    /// The bond's price and its risks, from 14 solves. The tolerance applies to each solve.
    ///
    /// # Errors
    /// As for [`Self::price_bond`].
    pub fn bond_risks(&self, bond: &Bond, settings: &Settings) -> Result<Solution<Risks>> {
        let mut settings = settings.clone();
        let [tolerance, stride] = if bond.has_rights() { WITH_RIGHTS } else { PLAIN };
        if settings.method().refines() {
            settings =
                settings.clone().with_tolerance(settings.tolerance_or(tolerance * bond.face)?);
        }
        let today = self.price_bond(bond, &settings)?;
        let moved = |change: &dyn Fn(&mut Self, f64), by: f64| {
            let mut model = self.clone();
            change(&mut model, by);
            Ok::<_, obligor_core::Error>(if by == 0.0 {
                today.estimate()
            } else {
                model.price_bond(bond, &settings)?.estimate()
            })
        };
        // Upwards only, since an intensity or a volatility may be zero.
        let slope = |step: f64, unit: f64, change: &dyn Fn(&mut Self, f64)| {
            let [a, b, c, d] = [0.0, 1.0, 2.0, 3.0].map(|steps| moved(change, steps * step));
            Ok::<_, obligor_core::Error>(
                difference(
                    [a?, b?, c?, d?],
                    [-11.0 / 6.0, 3.0, -1.5, 1.0 / 3.0],
                    [-1.5, 2.0, -0.5, 0.0],
                ) * (unit / step),
            )
        };
        let step = stride * SPOT_STEP * self.equity.spot / (1.0 - self.equity.elasticity);
        let [a, b, c, d, e] = [-2.0, -1.0, 0.0, 1.0, 2.0]
            .map(|steps| moved(&|model, by| model.equity.spot += by, steps * step));
        let (by_spot, unit) =
            ([a?, b?, c?, d?, e?], self.equity.spot.powf(-self.equity.elasticity));
        let risks = Risks {
            delta: difference(by_spot, [1.0, -8.0, 0.0, 8.0, -1.0], [0.0, -6.0, 0.0, 6.0, 0.0])
                * (12.0 * step).recip(),
            gamma: difference(
                by_spot,
                [-1.0, 16.0, -30.0, 16.0, -1.0],
                [0.0, 12.0, -24.0, 12.0, 0.0],
            ) * (12.0 * step * step).recip(),
            rate_dv01: slope(RATE_STEP, 1e-4, &|model, by| {
                model.rate.shift = model.rate.shift.map(move |own| own + by)
            })?,
            credit_dv01: slope(RATE_STEP, 1e-4, &|model, by| {
                model.intensity.base = model.intensity.base.map(move |own| own + by)
            })?,
            vega: slope(stride.sqrt() * VOLATILITY_STEP, 0.01, &|model, by| {
                model.equity.volatility_scale =
                    model.equity.volatility_scale.map(move |own| own + by * unit)
            })?,
            jump_to_default: Estimate::rounded(bond.recovery * bond.face) + today.estimate() * -1.0,
        };
        if !(risks.delta + risks.gamma + risks.vega).is_finite() {
            return Err(obligor_core::Error::breakdown(
                "the risks",
                "one overflows; check the scale of the share's price",
            ));
        }
        Ok(today.map(|_| risks))
    }
}
