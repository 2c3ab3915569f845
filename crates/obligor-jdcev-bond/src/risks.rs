//! A bond's sensitivities, by bumping and repricing.

use obligor_core::{Estimate, Result, Solution};

use crate::{Bond, Model, Settings};

/// The steps in the share's price, as a part of it; in rates and intensities; in volatility.
const SPOT_STEP: f64 = 0.02;
const RATE_STEP: f64 = 0.002;
const VOLATILITY_STEP: f64 = 0.005;

/// How finely to solve, and how far to bump.
struct Bumping {
    /// The default tolerance of each solve, as a share of face.
    tolerance: f64,
    /// Multiplies the step in the share's price. Its root multiplies that in volatility.
    step_factor: f64,
}

const PLAIN: Bumping = Bumping { tolerance: 1e-8, step_factor: 1.0 };
/// The price of a bond with calls or puts is less exact, so its bumps are larger.
const WITH_RIGHTS: Bumping = Bumping { tolerance: 5e-6, step_factor: 5.0 };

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

/// A finite difference's value, with the solves' errors and its distance from one of lower order.
fn finite_difference<const N: usize>(
    values: [Estimate; N],
    high_order: [f64; N],
    low_order: [f64; N],
) -> Estimate {
    let by = |weights: [f64; N]| {
        values
            .iter()
            .zip(weights)
            .fold(Estimate::default(), |sum, (&value, weight)| sum + value * weight)
    };
    by(high_order) + Estimate::new(0.0, (by(high_order).value() - by(low_order).value()).abs())
}

impl Model {
    /// The bond's price and its risks, from 14 solves. The tolerance applies to each solve.
    ///
    /// ```
    /// # use obligor_jdcev_bond::*;
    /// # let model = Model::builder()
    /// #     .rate(ShortRate::constant(0.03)?)
    /// #     .equity(Equity::builder().spot(50.0).elasticity(0.0).volatility_scale(0.2).build()?)
    /// #     .intensity(Intensity::builder().base(0.01).variance_loading(0.25).build()?)
    /// #     .build()?;
    /// // The model has a constant rate of 3% and a constant intensity of 2%.
    /// let terms = Bond::builder().face(100.0).coupon_rate(0.0).coupons_per_year(1);
    /// let bond = terms.maturity(5.0).recovery(0.0).build()?;
    /// let risks = model.bond_risks(&bond, &Settings::default())?;
    /// assert!((risks.rate_dv01().value() + 5.0 * 1e-4 * risks.value()).abs() < 1e-6);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`Self::price_bond`].
    pub fn bond_risks(&self, bond: &Bond, settings: &Settings) -> Result<Solution<Risks>> {
        let mut settings = settings.clone();
        let Bumping { tolerance, step_factor } =
            if bond.has_rights() { WITH_RIGHTS } else { PLAIN };
        if settings.method().refines() {
            settings =
                settings.clone().with_tolerance(settings.tolerance_or(tolerance * bond.face)?);
        }
        let today = self.price_bond(bond, &settings)?;
        let bumped = |change: &dyn Fn(&mut Self, f64), by: f64| {
            let mut model = self.clone();
            change(&mut model, by);
            Ok::<_, obligor_core::Error>(if by == 0.0 {
                today.estimate()
            } else {
                model.price_bond(bond, &settings)?.estimate()
            })
        };
        // Upwards only, since an intensity or a volatility may be zero.
        let forward_difference = |step: f64, unit: f64, change: &dyn Fn(&mut Self, f64)| {
            let [a, b, c, d] = [0.0, 1.0, 2.0, 3.0].map(|steps| bumped(change, steps * step));
            Ok::<_, obligor_core::Error>(
                finite_difference(
                    [a?, b?, c?, d?],
                    [-11.0 / 6.0, 3.0, -1.5, 1.0 / 3.0],
                    [-1.5, 2.0, -0.5, 0.0],
                ) * (unit / step),
            )
        };
        let step = step_factor * SPOT_STEP * self.equity.spot / (1.0 - self.equity.elasticity);
        let [a, b, c, d, e] = [-2.0, -1.0, 0.0, 1.0, 2.0]
            .map(|steps| bumped(&|model, by| model.equity.spot += by, steps * step));
        let (by_spot, unit) =
            ([a?, b?, c?, d?, e?], self.equity.spot.powf(-self.equity.elasticity));
        let risks = Risks {
            delta: finite_difference(
                by_spot,
                [1.0, -8.0, 0.0, 8.0, -1.0],
                [0.0, -6.0, 0.0, 6.0, 0.0],
            ) * (12.0 * step).recip(),
            gamma: finite_difference(
                by_spot,
                [-1.0, 16.0, -30.0, 16.0, -1.0],
                [0.0, 12.0, -24.0, 12.0, 0.0],
            ) * (12.0 * step * step).recip(),
            rate_dv01: forward_difference(RATE_STEP, 1e-4, &|model, by| {
                model.rate.shift = model.rate.shift.map(move |value| value + by)
            })?,
            credit_dv01: forward_difference(RATE_STEP, 1e-4, &|model, by| {
                model.intensity.base = model.intensity.base.map(move |value| value + by)
            })?,
            vega: forward_difference(step_factor.sqrt() * VOLATILITY_STEP, 0.01, &|model, by| {
                model.equity.volatility_scale =
                    model.equity.volatility_scale.map(move |value| value + by * unit)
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
