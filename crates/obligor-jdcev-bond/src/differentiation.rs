//! What a method is asked to differentiate a value in, and what it answers.

use std::ops::{Add, Mul};

use obligor_core::{Result, TimeFunction};
use obligor_grid::error_control::safety;

use crate::leg::Leg;
use crate::{Model, ShareOption, ShortRate};

/// A day, in the model's years.
pub(crate) const DAY: f64 = 1.0 / 365.0;
/// One point of recovery.
pub(crate) const RECOVERY_MOVE: f64 = 0.01;

/// The times from `start` until just before `end`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Span {
    pub(crate) start: f64,
    pub(crate) end: f64,
}

impl Span {
    pub(crate) const ALWAYS: Self = Self { start: 0.0, end: f64::INFINITY };

    /// 1 within the span, and 0 outside.
    pub(crate) fn indicator(self, time: f64) -> f64 {
        f64::from(self.start <= time && time < self.end)
    }

    /// The integral of the indicator up to `time`.
    pub(crate) fn length_until(self, time: f64) -> f64 {
        (time.min(self.end) - self.start).max(0.0)
    }

    /// The `function` with `size` added within the span, and with breaks at its ends.
    pub(crate) fn added_to(self, function: &TimeFunction, size: f64) -> Result<TimeFunction> {
        let mut breaks = vec![self.start, self.end];
        breaks.retain(|&time| 0.0 < time && time.is_finite());
        let values: Vec<f64> =
            [0.0].iter().chain(&breaks).map(|&time| size * self.indicator(time)).collect();
        let step = TimeFunction::piecewise_constant(breaks, values)?;
        Ok(function.zip_with(&step, |own, added| own + added))
    }
}

impl Default for Span {
    fn default() -> Self {
        Self::ALWAYS
    }
}

/// One input that a value may be differentiated in. A model must have breaks at a span's ends.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Factor {
    LogSpot,
    InitialRate,
    Recovery,
    /// The rate's shift.
    Rate(Span),
    /// b.
    Intensity(Span),
    /// σ at today's share price.
    Volatility(Span),
}

impl Factor {
    pub(crate) fn bump(self, size: f64) -> Bump {
        let none = Bump::default();
        match self {
            Self::LogSpot => Bump { log_spot: size, ..none },
            Self::InitialRate => Bump { initial_rate: size, ..none },
            Self::Recovery => Bump { recovery: size, ..none },
            Self::Rate(span) => Bump { rate: size, span, ..none },
            Self::Intensity(span) => Bump { intensity: size, span, ..none },
            Self::Volatility(span) => Bump { volatility: size, span, ..none },
        }
    }

    /// Nothing that is paid by this time depends on the factor.
    pub(crate) fn start(self) -> f64 {
        self.bump(0.0).span.start
    }

    /// The move whose profit is held to the price's tolerance.
    pub(crate) fn typical_move(self) -> f64 {
        match self {
            Self::LogSpot => safety::SPOT_MOVE,
            Self::Recovery => RECOVERY_MOVE,
            Self::InitialRate | Self::Rate(_) | Self::Intensity(_) => safety::RATE_MOVE,
            Self::Volatility(_) => safety::VOLATILITY_MOVE,
        }
    }
}

/// A small amount that is added to each [`Factor`].
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Bump {
    pub(crate) log_spot: f64,
    pub(crate) initial_rate: f64,
    pub(crate) recovery: f64,
    pub(crate) rate: f64,
    pub(crate) intensity: f64,
    pub(crate) volatility: f64,
    /// When the last three are added.
    pub(crate) span: Span,
}

impl Bump {
    pub(crate) fn applied_to(self, rate: &ShortRate) -> Result<ShortRate> {
        let mut bumped = ShortRate { initial: rate.initial + self.initial_rate, ..rate.clone() };
        if self.rate != 0.0 {
            bumped.shift = self.span.added_to(&rate.shift, self.rate)?;
        }
        Ok(bumped)
    }
}

/// A move of several factors: the index of each, and its size in typical moves.
pub(crate) type Direction = Vec<(usize, f64)>;

/// The derivatives that a request asks for. Only the adaptive method has them.
///
/// Each leg or option gives as outputs its [`Derivatives`], or else its value alone, and then its
/// change along each direction.
#[derive(Clone, Copy)]
pub(crate) struct Differentiation<'a> {
    /// If [`Derivatives`] are wanted, what each leg or option is worth after a default now.
    pub(crate) at_default: Option<&'a [f64]>,
    pub(crate) factors: &'a [Factor],
    pub(crate) directions: &'a [Direction],
    pub(crate) claims_after: ClaimsAfter<'a>,
}

/// A request's legs and European options after a bump. Amounts depend on the recovery and the
/// curve, and a quote's strike may follow the share's price.
pub(crate) type ClaimsAfter<'a> = &'a (dyn Fn(Bump) -> Result<(Vec<Leg>, Vec<ShareOption>)> + Sync);

impl Differentiation<'_> {
    /// The change along each direction, given the `slope` in the factor at each index.
    pub(crate) fn changes<T>(&self, slope: impl Fn(usize) -> T) -> impl Iterator<Item = T>
    where
        T: Add<Output = T> + Mul<f64, Output = T> + Default,
    {
        self.directions.iter().map(move |direction| {
            let add = |sum: T, &(index, size): &(usize, f64)| {
                sum + slope(index) * (size * self.factors[index].typical_move())
            };
            direction.iter().fold(T::default(), add)
        })
    }
}

/// A value V and its derivatives.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Derivatives<T> {
    pub(crate) value: T,
    /// S ∂V/∂S and S² ∂²V/∂S².
    pub(crate) cash_delta: T,
    pub(crate) cash_gamma: T,
    /// In a shift at all times of the rate, of b, and of σ at today's share price.
    pub(crate) by_rate: T,
    pub(crate) by_intensity: T,
    pub(crate) by_volatility: T,
    pub(crate) by_recovery: T,
    /// ∂V/∂t, at today's share price and rate.
    pub(crate) by_time: T,
}

/// How many outputs [`Derivatives`] are.
pub(crate) const DERIVATIVES: usize = 8;

impl<T: Copy> Derivatives<T> {
    /// In the order of an answer's outputs.
    pub(crate) fn outputs(self) -> [T; DERIVATIVES] {
        [
            self.value,
            self.cash_delta,
            self.cash_gamma,
            self.by_rate,
            self.by_intensity,
            self.by_volatility,
            self.by_recovery,
            self.by_time,
        ]
    }

    pub(crate) fn from_outputs(outputs: &[T]) -> Self {
        Self {
            value: outputs[0],
            cash_delta: outputs[1],
            cash_gamma: outputs[2],
            by_rate: outputs[3],
            by_intensity: outputs[4],
            by_volatility: outputs[5],
            by_recovery: outputs[6],
            by_time: outputs[7],
        }
    }
}

/// The derivatives of V in today's short rate r.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct RateDerivatives {
    pub(crate) slope: f64,
    pub(crate) curvature: f64,
    /// S ∂²V/∂S∂r.
    pub(crate) mixed: f64,
}

/// The coefficients of the pricing equation in today's state.
pub(crate) struct PricingEquation {
    rate: f64,
    intensity: f64,
    dividend_yield: f64,
    variance: f64,
    /// Those of the derivatives in the rate.
    pub(crate) in_rate: RateDerivatives,
}

impl PricingEquation {
    pub(crate) fn today(model: &Model) -> Self {
        let (rate, volatility) = (&model.rate, model.spot_volatility(0.0));
        let variance = volatility * volatility;
        Self {
            rate: rate.mean(0.0),
            intensity: model.intensity.base.at(0.0) + model.intensity.variance_loading * variance,
            dividend_yield: model.equity.dividend_yield.at(0.0),
            variance,
            in_rate: RateDerivatives {
                slope: rate.mean_reversion() * (rate.long_run - rate.initial),
                curvature: 0.5 * rate.volatility().powi(2),
                mixed: model.correlation * rate.volatility() * volatility,
            },
        }
    }

    /// ∂V/∂t of a contract with these derivatives, which is worth `at_default` after a default.
    pub(crate) fn by_time(
        &self,
        own: Derivatives<f64>,
        in_rate: RateDerivatives,
        at_default: f64,
    ) -> f64 {
        self.terms(own, in_rate).iter().sum::<f64>() - self.intensity * at_default
    }

    /// The error in ∂V/∂t, given those in the other derivatives.
    pub(crate) fn by_time_error(&self, own: Derivatives<f64>, in_rate: RateDerivatives) -> f64 {
        self.terms(own, in_rate).iter().map(|term| term.abs()).sum()
    }

    fn terms(&self, own: Derivatives<f64>, in_rate: RateDerivatives) -> [f64; 6] {
        let killing_rate = self.rate + self.intensity;
        [
            killing_rate * own.value,
            (self.dividend_yield - killing_rate) * own.cash_delta,
            -0.5 * self.variance * own.cash_gamma,
            -self.in_rate.slope * in_rate.slope,
            -self.in_rate.curvature * in_rate.curvature,
            -self.in_rate.mixed * in_rate.mixed,
        ]
    }
}
