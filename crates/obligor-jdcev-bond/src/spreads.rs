//! The spreads that a bond's market price implies.

use obligor_core::{Diagnostics, Error, Estimate, Result, Solution, check};
use obligor_dates::yields::{self, Payment};

use crate::roots::SafeguardedSecant;
use crate::{Bond, Equity, Method, Model, Settings, ShortRate};

const MOST_ITERATIONS: usize = 40;
/// A residual of this share of the price's own error is not worth another solve.
const RESIDUAL_SHARE: f64 = 0.2;
/// Two prices give a slope if they differ by this many times their errors.
const SLOPE_SEPARATION: f64 = 20.0;

/// A bond's price at one spread.
struct Trial {
    spread: f64,
    /// Dirty, at settlement.
    price: Estimate,
    tolerance: f64,
    diagnostics: Diagnostics,
}

impl Trial {
    /// The least fall in price for a unit of spread that two trials allow, if they show a clear one.
    fn dollar_duration(&self, other: &Self) -> Option<f64> {
        let fall = (other.price + self.price * -1.0) * (self.spread - other.spread).recip();
        (fall.value() > SLOPE_SEPARATION * fall.error()).then_some(fall.value() - fall.error())
    }
}

impl Model {
    /// The continuously compounded spread over the default-free curve that discounts the bond's
    /// promised payments to a `dirty_price` at settlement. `None` if no spread does.
    pub fn z_spread(&self, bond: &Bond, dirty_price: f64) -> Option<f64> {
        let at_settlement = self.rate.discount_factor(bond.settlement);
        let discounted = |time: f64, amount: f64| {
            Payment::new(
                time - bond.settlement,
                amount * self.rate.discount_factor(time) / at_settlement,
            )
        };
        let coupons = bond.coupons.iter().map(|coupon| discounted(coupon.time, coupon.amount));
        let payments: Vec<Payment> =
            coupons.chain([discounted(bond.maturity(), bond.face)]).collect();
        yields::continuous(&payments, dirty_price)
    }

    /// The option-adjusted spread: what must be added to the rate of discounting, and to nothing
    /// else, for the model to give a `dirty_price` at settlement. The model already charges for
    /// default, so the spread is zero if it agrees with the market.
    ///
    /// The prices come from the adaptive method, and the tolerance applies to them.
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
    /// let price = 100.0 * f64::exp(-0.06 * 5.0);
    /// let spread = model.option_adjusted_spread(&bond, price, &Settings::default())?;
    /// assert!((spread.value() - 0.01).abs() < 1e-7);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If no one spread gives that price, as when it is above a call that is open today; the field
    /// is then `dirty_price`. Otherwise as for [`Self::price_bond`].
    pub fn option_adjusted_spread(
        &self,
        bond: &Bond,
        dirty_price: f64,
        settings: &Settings,
    ) -> Result<Solution<()>> {
        check::positive("dirty_price", dirty_price)?;
        let mut settings = settings.clone();
        if !settings.method().refines() {
            settings = settings.with_tolerance(None);
        }
        let settings = settings.with_method(Method::adaptive());
        let life = bond.maturity() - bond.settlement;
        let [lowest, highest] = [(-10.0 / life).max(-1.0), (100.0 / life).min(100.0)];
        let unmatched = |trial: &Trial| {
            let expected = format!(
                "a price that one spread gives; the model's is {:.6} at a spread of {:.4}",
                trial.price.value(),
                trial.spread
            );
            Error::input("dirty_price", dirty_price, expected)
        };

        let (mut secant, mut trial) = (SafeguardedSecant::new(), self.trial(bond, 0.0, &settings)?);
        let mut previous = None;
        for _ in 0..MOST_ITERATIONS {
            let residual = dirty_price - trial.price.value();
            if residual.abs() <= RESIDUAL_SHARE * trial.price.error().max(trial.tolerance) {
                break;
            }
            if trial.spread == if residual > 0.0 { lowest } else { highest } {
                return Err(unmatched(&trial));
            }
            // The logarithm of the price is nearly a straight line in the spread.
            let excess = (dirty_price / trial.price.value().max(f64::MIN_POSITIVE)).ln();
            let spread = secant.next(trial.spread, excess, life).clamp(lowest, highest);
            previous = Some(std::mem::replace(&mut trial, self.trial(bond, spread, &settings)?));
        }

        // The slope must be that near the root, so the last step serves only if it was short.
        let step = 10.0 * SLOPE_SEPARATION * trial.price.error().max(trial.tolerance)
            / (dirty_price * life);
        let near = previous.filter(|own| (own.spread - trial.spread).abs() * life < 0.01);
        let mut dollar_duration = near.and_then(|own| trial.dollar_duration(&own));
        for step in [step, 30.0 * step, 1000.0 * step] {
            if dollar_duration.is_none() && trial.spread - step >= lowest {
                let lower = self.trial(bond, trial.spread - step, &settings)?;
                dollar_duration = trial.dollar_duration(&lower);
            }
        }
        let per_price = dollar_duration.ok_or_else(|| unmatched(&trial))?.recip();
        let spread =
            Estimate::new(trial.spread, trial.price.judge(dirty_price).error() * per_price);
        let tolerance = (1.0 + RESIDUAL_SHARE) * trial.tolerance * per_price;
        Solution::new(spread, tolerance, trial.diagnostics, ())
    }

    fn trial(&self, bond: &Bond, spread: f64, settings: &Settings) -> Result<Trial> {
        // A dividend of the same size leaves the share's drift as it was.
        let model = Self {
            rate: ShortRate {
                shift: self.rate.shift.map(move |own| own + spread),
                ..self.rate.clone()
            },
            equity: Equity {
                dividend_yield: self.equity.dividend_yield.map(move |own| own + spread),
                ..self.equity.clone()
            },
            ..self.clone()
        };
        let (solved, growth) = (
            model.value_bond(bond, settings)?,
            model.rate.discount_factor(bond.settlement).recip(),
        );
        Ok(Trial {
            spread,
            price: solved.estimate() * growth,
            tolerance: solved.tolerance() * growth,
            diagnostics: Diagnostics::new("adaptive").with_stop_reason(solved.stop_reason()),
        })
    }
}
