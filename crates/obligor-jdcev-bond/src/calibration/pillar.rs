//! One swap that a fit must match.

use obligor_core::{Estimate, Result};

use super::{REPRICING_TOLERANCE, SwapLevel, SwapQuote, bootstrap};
use crate::request::Headline;
use crate::solve::SPREAD_SIZE;
use crate::{Intensity, Model, RecoveryIntegral, Settings, methods};

#[derive(Clone, Copy)]
pub(super) struct Pillar<'a> {
    /// Its place in the list that was given.
    pub(super) index: usize,
    pub(super) quote: &'a SwapQuote,
    pub(super) maturity: f64,
    /// The market trades the swap for this premium and this upfront, which a par spread lacks.
    pub(super) premium: f64,
    upfront: Option<f64>,
    /// The default-free value today of one unit of upfront.
    settlement_discount: f64,
}

/// A pillar's par spread in the market and in a model.
#[derive(Clone, Copy)]
pub(super) struct Repriced {
    pub(super) market: f64,
    pub(super) model: Estimate,
    /// The model's risky annuity.
    pub(super) annuity: f64,
}

impl Repriced {
    pub(super) fn residual(self) -> f64 {
        self.model.value() - self.market
    }

    /// Whether the two agree as an exact fit promises, the model's own error included.
    pub(super) fn matches(self) -> bool {
        self.model.judge(self.market).error() <= REPRICING_TOLERANCE
    }
}

impl<'a> Pillar<'a> {
    /// A quoted spread becomes an upfront as in the ISDA standard model: at the flat intensity whose
    /// par spread it is, with the default-free curve of `model`.
    pub(super) fn new(
        index: usize,
        quote: &'a SwapQuote,
        model: &Model,
        settings: &Settings,
    ) -> Result<Self> {
        let (swap, coupon) = (&quote.swap, quote.swap.coupon.unwrap_or_default());
        let at_par = |premium: f64| Self {
            index,
            quote,
            maturity: swap.maturity(),
            premium,
            upfront: None,
            settlement_discount: swap.settlement_discount(&model.rate),
        };
        let upfront = match quote.level {
            SwapLevel::ParSpread(spread) => return Ok(at_par(spread)),
            SwapLevel::Upfront(upfront) => upfront,
            SwapLevel::QuotedSpread(spread) => {
                let intensity = Intensity { base: 0.0.into(), variance_loading: 0.0 };
                let (flat, pillar) = (Model { intensity, ..model.clone() }, at_par(spread));
                let annuity = bootstrap::flat_annuity(flat, &pillar, settings)?;
                (spread - coupon) * annuity / pillar.settlement_discount
            }
        };
        Ok(Self { upfront: Some(upfront), ..at_par(coupon) })
    }

    pub(super) fn upfront(&self) -> Option<f64> {
        self.upfront
    }

    /// The value today of the upfront, if there is one.
    pub(super) fn upfront_today(&self) -> f64 {
        self.upfront.map_or(0.0, |upfront| upfront * self.settlement_discount)
    }

    /// The upfront at which a model with this `spread` and `annuity` would trade the swap.
    pub(super) fn upfront_at(&self, spread: f64, annuity: f64) -> f64 {
        (spread - self.premium) * annuity / self.settlement_discount
    }

    /// The two par spreads, given the model's own and its risky `annuity`.
    pub(super) fn repriced(&self, model: Estimate, annuity: f64) -> Repriced {
        let running = if self.upfront.is_some() { self.upfront_today() / annuity } else { 0.0 };
        Repriced { market: self.premium + running, model, annuity }
    }

    /// About the par spread, before there is a model.
    pub(super) fn rough_spread(&self) -> f64 {
        self.repriced(Estimate::default(), self.maturity).market.max(0.0)
    }
}

/// All the `pillars` in a `model`, from one sweep whose legs are held to `tolerance`.
pub(super) fn reprice(
    pillars: &[Pillar],
    model: &Model,
    tolerance: f64,
    settings: &Settings,
) -> Result<Vec<Repriced>> {
    if pillars.is_empty() {
        return Ok(Vec::new());
    }
    // An annuity's error counts in the spread in proportion to the spread.
    let weight = |pillar: &Pillar| pillar.rough_spread().max(1e-3);
    let scaled_legs = |pillar: &Pillar| {
        let [protection, annuity] = pillar.quote.swap.legs(&model.rate, RecoveryIntegral::Exact);
        [
            protection.scaled(pillar.maturity.recip()),
            annuity.scaled(weight(pillar) / pillar.maturity),
        ]
    };
    let legs = pillars.iter().flat_map(scaled_legs).collect();
    let request = model.request(legs, SPREAD_SIZE, Headline::Worst(0));
    let solved = methods::solve(&request, &settings.clone().with_tolerance(tolerance))?;
    let repriced = |(legs, pillar): (&[Estimate], &Pillar)| {
        let annuity = legs[1].value() * pillar.maturity / weight(pillar);
        pillar.repriced(Headline::Ratio.of(legs) * weight(pillar), annuity)
    };
    Ok(solved.answer.outputs.chunks(2).zip(pillars).map(repriced).collect())
}
