//! The sensitivities of a bond or an option.

use obligor_core::{Error, Estimate, Result, Solution};

use crate::method::Scheme;
use crate::methods::{self, Solved};
use crate::request::{Derivatives, Request};
use crate::{Bond, Method, Model, Settings, ShareOption};

/// The default tolerances as a share of face, without and with calls or puts.
const PLAIN_TOLERANCE: f64 = 1e-8;
const EXERCISE_TOLERANCE: f64 = 5e-6;
const BASIS_POINT: f64 = 1e-4;
const VOLATILITY_POINT: f64 = 0.01;

/// How an option's price or a bond's dirty price moves. A fall is negative.
///
/// Each risk but the last is a derivative, scaled to its unit, and not the effect of a finite move.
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

    /// For a default now: what the contract is then worth, less the price.
    pub fn jump_to_default(&self) -> Estimate {
        self.jump_to_default
    }
}

impl Risks {
    fn new(model: &Model, at_default: f64, price: Estimate, solved: &Solved) -> Result<Self> {
        let derivatives = Derivatives::from_outputs(&solved.answer.outputs);
        let per_share = model.equity.spot.recip();
        let risks = Self {
            delta: derivatives.cash_delta * per_share,
            gamma: derivatives.cash_gamma * per_share * per_share,
            rate_dv01: derivatives.by_rate * BASIS_POINT,
            credit_dv01: derivatives.by_intensity * BASIS_POINT,
            vega: derivatives.by_volatility * VOLATILITY_POINT,
            jump_to_default: Estimate::rounded(at_default) + price * -1.0,
        };
        if (risks.delta + risks.gamma + risks.rate_dv01 + risks.credit_dv01 + risks.vega)
            .is_finite()
        {
            return Ok(risks);
        }
        Err(Error::breakdown("the risks", "one overflows; check the scale of the share's price"))
    }
}

impl Model {
    /// The bond's price and its risks, each with its own error estimate.
    ///
    /// The tolerance applies to the price. By default it is 10⁻⁸ of face, or 5·10⁻⁶ with calls or
    /// puts. The derivatives always come from the adaptive method. They are refined until the profit
    /// from a move of 5% in the share, 5 bp in a rate or one point of volatility is within it too,
    /// or until they have taken several times the work of the price.
    ///
    /// If a call or put should be used today, the price is what it pays and the derivatives are
    /// zero. If the price's error leaves that in doubt, their estimates cover both cases.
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
        let (request, at_default) = (self.bond_request(bond, settings), bond.recovery * bond.face);
        self.risks(request, at_default, settings)
    }

    /// As [`Self::bond_risks`], for an option. Its default tolerances are shares of the spot.
    ///
    /// # Errors
    /// As for [`Self::price_option`].
    pub fn option_risks(
        &self,
        option: &ShareOption,
        settings: &Settings,
    ) -> Result<Solution<Risks>> {
        let discount =
            if option.american { 1.0 } else { self.rate.discount_factor(option.maturity) };
        self.risks(self.option_request(option), option.payoff_at_default() * discount, settings)
    }

    /// The risks of the one value that a `request` asks for.
    fn risks(
        &self,
        request: Request,
        at_default: f64,
        settings: &Settings,
    ) -> Result<Solution<Risks>> {
        let method = *settings.method();
        let share =
            if request.exercisable.is_some() { EXERCISE_TOLERANCE } else { PLAIN_TOLERANCE };
        // The tolerance of a fixed scheme only judges it, and says nothing of the accuracy wanted.
        let tolerance = if method.refines() {
            settings.tolerance_or(share * request.size)?
        } else {
            share * request.size
        };
        let refining = settings.clone().with_tolerance(tolerance);
        let differentiated = Request { with_derivatives: true, ..request.clone() };
        if method.scheme == Scheme::Adaptive {
            let solved = methods::solve(&differentiated, &refining)?;
            let risks = Risks::new(self, at_default, solved.answer.outputs[0], &solved)?;
            return solved.into_solution(risks);
        }
        let price = methods::solve(&request, if method.refines() { &refining } else { settings })?;
        let solved = methods::solve(&differentiated, &refining.with_method(Method::adaptive()))?;
        let risks = Risks::new(self, at_default, price.answer.outputs[0], &solved)?;
        price.into_solution(risks)
    }
}
