//! The sensitivities of a bond, a swap or an option.

mod buckets;
mod flat_intensity;
mod jacobian;
mod position;
mod slopes;

use obligor_core::{Error, Estimate, Result, Solution};

use self::buckets::QuoteMoves;
pub use self::buckets::{Buckets, QuoteRisks};
use self::position::Position;
use crate::differentiation::{DAY, DERIVATIVES, Derivatives, RECOVERY_MOVE};
use crate::method::Scheme;
use crate::request::Exercisable;
use crate::{Bond, Cds, Method, Model, Quotes, Settings, ShareOption, methods};

/// The default tolerances as a share of face, without and with calls or puts.
const PLAIN_TOLERANCE: f64 = 1e-8;
const EXERCISE_TOLERANCE: f64 = 5e-6;
/// That of an American option's price, as a share of the spot. A window converges too slowly for less.
const AMERICAN_TOLERANCE: f64 = 2e-5;
const BASIS_POINT: f64 = 1e-4;
const VOLATILITY_POINT: f64 = 0.01;

/// How an option's price, a bond's dirty price or a swap's value to its buyer moves. A fall is negative.
///
/// Each risk but the jump to default is a derivative, scaled to its unit, and not the effect of a finite move.
#[derive(Debug, Clone, PartialEq)]
pub struct Risks {
    delta: Estimate,
    gamma: Estimate,
    rate_dv01: Estimate,
    credit_dv01: Estimate,
    vega: Estimate,
    theta: Estimate,
    recovery_risk: Estimate,
    jump_to_default: Estimate,
    by_quote: Option<QuoteRisks>,
}

impl Risks {
    /// ∂V/∂S, with the model's parameters held.
    pub fn delta(&self) -> Estimate {
        self.delta
    }

    /// ∂²V/∂S².
    pub fn gamma(&self) -> Estimate {
        self.gamma
    }

    /// For one basis point more on the whole default-free curve, with b(t) held.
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

    /// For one day more with no default. The share's price and the short rate are held, and every
    /// function of time stays on its dates. It includes the interest or premium of that day.
    pub fn theta(&self) -> Estimate {
        self.theta
    }

    /// For one point (0.01) more of the contract's recovery, with the intensity held.
    pub fn recovery_risk(&self) -> Estimate {
        self.recovery_risk
    }

    /// For a default now: what the contract is then worth, less the price.
    pub fn jump_to_default(&self) -> Estimate {
        self.jump_to_default
    }

    /// The risks with the market's quotes held, if those were given. It is `None`, with a warning,
    /// if they do not determine the model.
    pub fn by_quote(&self) -> Option<&QuoteRisks> {
        self.by_quote.as_ref()
    }
}

impl Risks {
    /// From the `outputs` of a position that is worth `at_default` after a default now.
    fn new(
        model: &Model,
        outputs: &[Estimate],
        at_default: Estimate,
        moves: Option<&QuoteMoves>,
    ) -> Result<Self> {
        let derivatives = Derivatives::from_outputs(outputs);
        let per_share = model.equity.spot.recip();
        let mut risks = Self {
            delta: derivatives.cash_delta * per_share,
            gamma: derivatives.cash_gamma * per_share * per_share,
            rate_dv01: derivatives.by_rate * BASIS_POINT,
            credit_dv01: derivatives.by_intensity * BASIS_POINT,
            vega: derivatives.by_volatility * VOLATILITY_POINT,
            theta: derivatives.by_time * DAY,
            recovery_risk: derivatives.by_recovery * RECOVERY_MOVE,
            jump_to_default: at_default + derivatives.value * -1.0,
            by_quote: None,
        };
        if !outputs.iter().fold(risks.delta + risks.gamma, |sum, &own| sum + own).is_finite() {
            let reason = "one overflows; check the scale of the share's price";
            return Err(Error::breakdown("the risks", reason));
        }
        risks.by_quote =
            moves.and_then(|own| own.risks(&risks, per_share, &outputs[DERIVATIVES..]));
        Ok(risks)
    }
}

impl Model {
    /// The bond's price and its risks, each with its own error estimate.
    ///
    /// The tolerance applies to the price. By default it is 10⁻⁸ of face, or 5·10⁻⁶ with calls or
    /// puts. The derivatives always come from the adaptive method. They are refined until the profit
    /// from a move of 5% in the share, 5 bp in a rate, one point of volatility or recovery, or one day
    /// is within it too, or until they have taken several times the work of the price.
    ///
    /// If a call or put should be used today, the price is what it pays and the derivatives are
    /// those of that payment. If the price's error leaves that in doubt, their estimates cover both cases.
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
        self.risks(Position::Bond(bond), None, settings)
    }

    /// As [`Self::bond_risks`], for an option. The default tolerance is 10⁻⁸ of the spot, or 2·10⁻⁵
    /// if it is American.
    ///
    /// # Errors
    /// As for [`Self::price_option`].
    pub fn option_risks(
        &self,
        option: &ShareOption,
        settings: &Settings,
    ) -> Result<Solution<Risks>> {
        self.risks(Position::Option(option), None, settings)
    }

    /// As [`Self::bond_risks`], for a swap's value to its buyer: the protection on its notional, less
    /// all its premiums, at its coupon or else at its par spread. The upfront and the accrued premium
    /// that is paid back are no part of that value.
    ///
    /// The value too comes from the adaptive method. The tolerance applies to each leg, for a
    /// notional of one.
    ///
    /// # Errors
    /// As for [`Self::price_cds`].
    pub fn cds_risks(&self, cds: &Cds, settings: &Settings) -> Result<Solution<Risks>> {
        self.risks(Position::Swap(cds), None, settings)
    }

    /// As [`Self::bond_risks`], and with [`Risks::by_quote`] for a model that was fitted exactly to
    /// these `quotes`. Only their terms are read: the levels are the model's own.
    ///
    /// ```
    /// # use obligor_jdcev_bond::*;
    /// # let start = Model::builder()
    /// #     .rate(ShortRate::constant(0.03)?)
    /// #     .equity(Equity::builder().spot(50.0).elasticity(-0.5).volatility_scale(1.4).build()?)
    /// #     .intensity(Intensity::builder().base(0.01).variance_loading(0.25).build()?)
    /// #     .build()?;
    /// let quote = |years, spread| Quote::builder().maturity(years).spread(spread).build();
    /// let market = [quote(2.0, 0.012)?, quote(5.0, 0.016)?, quote(10.0, 0.02)?];
    /// let quotes = Quotes::builder().quotes(market).recovery(0.4).build()?;
    /// let fitted = start.calibrate(&quotes, Fit::Exact, &Settings::default())?;
    ///
    /// let terms = Bond::builder().face(100.0).coupon_rate(0.045).coupons_per_year(2);
    /// let bond = terms.maturity(5.0).recovery(0.4).build()?;
    /// let risks = fitted.model().bond_risks_by_quote(&bond, &quotes, &Settings::default())?;
    /// let cs01 = risks.by_quote().unwrap().cs01().unwrap();
    /// // A bond near par is hedged by the swap of its own maturity.
    /// assert!((cs01.values()[1].value() / cs01.total().value() - 1.0).abs() < 0.02);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`Self::price_bond`].
    pub fn bond_risks_by_quote(
        &self,
        bond: &Bond,
        quotes: &Quotes,
        settings: &Settings,
    ) -> Result<Solution<Risks>> {
        self.risks(Position::Bond(bond), Some(quotes), settings)
    }

    /// As [`Self::bond_risks_by_quote`], for an option.
    ///
    /// # Errors
    /// As for [`Self::price_option`].
    pub fn option_risks_by_quote(
        &self,
        option: &ShareOption,
        quotes: &Quotes,
        settings: &Settings,
    ) -> Result<Solution<Risks>> {
        self.risks(Position::Option(option), Some(quotes), settings)
    }

    /// As [`Self::bond_risks_by_quote`], for a swap.
    ///
    /// # Errors
    /// As for [`Self::price_cds`].
    pub fn cds_risks_by_quote(
        &self,
        cds: &Cds,
        quotes: &Quotes,
        settings: &Settings,
    ) -> Result<Solution<Risks>> {
        self.risks(Position::Swap(cds), Some(quotes), settings)
    }

    fn risks(
        &self,
        position: Position,
        quotes: Option<&Quotes>,
        settings: &Settings,
    ) -> Result<Solution<Risks>> {
        let (method, request) = (*settings.method(), position.request(self, settings)?);
        let share = match request.exercisable {
            None => PLAIN_TOLERANCE,
            Some(Exercisable::Bond(_)) => EXERCISE_TOLERANCE,
            Some(Exercisable::Option(_)) => AMERICAN_TOLERANCE,
        };
        // The tolerance of a fixed scheme only judges it, and says nothing of the accuracy wanted.
        let tolerance = if method.refines() {
            settings.tolerance_or(share * request.size)?
        } else {
            share * request.size
        };
        let refining = settings.clone().with_tolerance(tolerance);
        let is_adaptive = method.scheme == Scheme::Adaptive;
        let by_own_method = (!is_adaptive && !matches!(position, Position::Swap(_)))
            .then(|| methods::solve(&request, if method.refines() { &refining } else { settings }))
            .transpose()?;

        let mut warnings = Vec::new();
        let moves = quotes.map(|quotes| {
            QuoteMoves::new(self, quotes, position, tolerance / request.size, settings)
        });
        let moves = match moves.transpose() {
            Err(error @ Error::Breakdown { .. }) => {
                warnings.push(format!("there are no risks by quote: {error}"));
                None
            }
            other => other?,
        };
        let adaptive = Method::adaptive().with_recovery_integral(method.recovery_integral);
        let mut valued =
            position.differentiate(self, moves.as_ref(), &refining.with_method(adaptive))?;
        if let Some(solved) = by_own_method {
            (valued.outputs[0], valued.tolerance) = (solved.answer.outputs[0], solved.tolerance);
            valued.diagnostics = solved.answer.diagnostics;
        }
        let risks = Risks::new(self, &valued.outputs, valued.at_default, moves.as_ref())?;
        warnings.extend(moves.iter().filter_map(|own| own.warning(risks.by_quote.is_some())));
        warnings.into_iter().for_each(|warning| valued.diagnostics.warn(warning));
        Solution::new(valued.outputs[0], valued.tolerance, valued.diagnostics, risks)
    }
}
