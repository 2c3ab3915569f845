//! The contract whose risks are wanted, as a request for derivatives.

use obligor_core::{Diagnostics, Estimate, Result};

use super::buckets::QuoteMoves;
use super::slopes::{difference, product, quotient};
use crate::differentiation::{Bump, Differentiation};
use crate::leg::{Amount, Leg};
use crate::methods::{self, Solved};
use crate::request::{Headline, Request};
use crate::{Bond, Cds, Model, RecoveryIntegral, Settings, ShareOption, ShortRate};

/// A swap's annuity is solved at this premium, so that one tolerance suits both legs.
pub(super) const TYPICAL_PREMIUM: f64 = 0.02;

#[derive(Clone, Copy)]
pub(super) enum Position<'a> {
    Bond(&'a Bond),
    Option(&'a ShareOption),
    /// Bought protection.
    Swap(&'a Cds),
}

/// A position's value and derivatives.
pub(super) struct Valued {
    /// As [`Differentiation`] describes them.
    pub(super) outputs: Vec<Estimate>,
    /// Its worth after a default now.
    pub(super) at_default: Estimate,
    pub(super) tolerance: f64,
    pub(super) diagnostics: Diagnostics,
}

impl<'a> Position<'a> {
    /// When it stops depending on the firm.
    pub(super) fn maturity(self) -> f64 {
        match self {
            Self::Bond(bond) => bond.maturity(),
            Self::Option(option) => option.maturity,
            Self::Swap(swap) => swap.maturity(),
        }
    }

    /// When it stops depending on the curve.
    pub(super) fn last_date(self) -> f64 {
        if let Self::Swap(swap) = self { swap.last_date() } else { self.maturity() }
    }

    pub(super) fn request(self, model: &'a Model, settings: &Settings) -> Result<Request<'a>> {
        Ok(match self {
            Self::Bond(bond) => model.bond_request(bond, settings),
            Self::Option(option) => model.option_request(option),
            Self::Swap(_) => {
                let rule = settings.method().recovery_integral;
                model.request(self.legs(&model.rate, rule, Bump::default())?, 1.0, Headline::First)
            }
        })
    }

    fn legs(self, rate: &ShortRate, rule: RecoveryIntegral, bump: Bump) -> Result<Vec<Leg>> {
        Ok(match self {
            Self::Bond(bond) => {
                let bond = Bond { recovery: bond.recovery + bump.recovery, ..bond.clone() };
                vec![bond.legs(rule).whole]
            }
            Self::Option(_) => Vec::new(),
            Self::Swap(swap) => {
                let rate = bump.applied_to(rate)?;
                let [protection, clean] = bumped_swap(swap, bump).legs(&rate, rule);
                let dirty = clean + Leg::lumps([(0.0, Amount::fixed(rebate(swap, &rate)))]);
                vec![protection, dirty.scaled(TYPICAL_PREMIUM)]
            }
        })
    }

    /// What each leg, or the option, is worth after a default now.
    fn at_default(self, rate: &ShortRate) -> Vec<f64> {
        match self {
            Self::Bond(bond) => vec![bond.recovery * bond.face],
            Self::Option(option) if option.american => vec![option.payoff_at_default()],
            Self::Option(option) => {
                vec![option.payoff_at_default() * rate.discount_factor(option.maturity)]
            }
            Self::Swap(swap) => {
                vec![1.0 - swap.recovery, TYPICAL_PREMIUM * swap.accrued_at_default()]
            }
        }
    }

    /// Its derivatives, and its changes along the directions of the `moves`.
    pub(super) fn differentiate(
        self,
        model: &Model,
        moves: Option<&QuoteMoves>,
        settings: &Settings,
    ) -> Result<Valued> {
        let model = moves.map_or(model, |own| &own.model);
        let at_default = self.at_default(&model.rate);
        let (factors, directions) =
            moves.map(|own| own.directions(self.last_date())).unwrap_or_default();
        let rule = settings.method().recovery_integral;
        let request = self.request(model, settings)?;
        let differentiation = Some(Differentiation {
            at_default: Some(&at_default),
            factors: &factors,
            directions: &directions,
            claims_after: &|bump| {
                Ok((self.legs(&model.rate, rule, bump)?, request.options.to_vec()))
            },
        });
        let request = Request { differentiation, ..request.clone() };
        let Solved { answer, tolerance, .. } = methods::solve(&request, settings)?;
        let (outputs, diagnostics) = (answer.outputs, answer.diagnostics);
        let at_default: Vec<_> = at_default.iter().copied().map(Estimate::rounded).collect();
        let Self::Swap(swap) = self else {
            return Ok(Valued { outputs, at_default: at_default[0], tolerance, diagnostics });
        };

        let (protection, premiums) = outputs.split_at(outputs.len() / 2);
        let rebate = Estimate::rounded(TYPICAL_PREMIUM * rebate(swap, &model.rate));
        // The swap's own premium, as a multiple of the typical one.
        let multiple = match swap.coupon {
            Some(coupon) => Estimate::rounded(coupon / TYPICAL_PREMIUM),
            None => quotient(protection[0], difference(premiums[0], rebate)),
        };
        let net = |(&protection, &premiums): (&Estimate, &Estimate)| {
            difference(protection, product(multiple, premiums)) * swap.notional
        };
        Ok(Valued {
            outputs: protection.iter().zip(premiums).map(net).collect(),
            at_default: net((&at_default[0], &at_default[1])),
            // The legs' errors count once in the value, and once more through a par spread.
            tolerance: 2.0 * (1.0 + multiple.value().abs()) * swap.notional * tolerance,
            diagnostics,
        })
    }
}

pub(super) fn bumped_swap(swap: &Cds, bump: Bump) -> Cds {
    let mut bumped = swap.clone();
    bumped.recovery += bump.recovery;
    bumped
}

/// The value today of the accrued premium that is paid back, for a premium of one.
fn rebate(swap: &Cds, rate: &ShortRate) -> f64 {
    swap.accrued_years() * swap.settlement_discount(rate)
}
