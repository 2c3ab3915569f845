//! The questions that a model answers.

use ndarray::Array2;
use obligor_core::{Estimate, Result, Solution, check};
use obligor_stochastic::Mean;

use crate::leg::{Amount, Leg};
use crate::methods::{self, Solved};
use crate::request::{Headline, Request, Starts};
use crate::{Bond, BondPrice, Cds, CdsPrice, Curve, Model, Settings, Surface};

/// Spreads are a small part of the notional, so their default tolerances are tighter.
const SPREAD_SIZE: f64 = 0.1;
const MOST_POINTS: usize = 1000;

impl Model {
    /// The bond's dirty price and its parts.
    ///
    /// Calls and puts need the adaptive method. The default tolerance is then 2·10⁻⁵ of face.
    ///
    /// # Errors
    /// If a coefficient leaves its range before maturity, the method does not apply or would pass
    /// the work limit, the result overflows, or the callback cancels. The same holds for every
    /// question below.
    pub fn price_bond(&self, bond: &Bond, settings: &Settings) -> Result<Solution<BondPrice>> {
        let legs = bond.legs(settings.method().recovery_integral).into();
        let request = self.request(legs, bond.face, Headline::First);
        let mut solved = methods::solve(&request, settings)?;
        let [whole, coupons, principal] = [0, 1, 2].map(|leg| solved.answer.outputs[leg]);
        let recovery = Estimate::new(
            whole.value() - coupons.value() - principal.value(),
            whole.error() + coupons.error() + principal.error(),
        );
        let mut options = Estimate::default();
        if bond.has_rights() {
            solved = methods::solve(&Request { rights: Some(bond), ..request }, settings)?;
            options = solved.answer.outputs[0] + whole * -1.0;
        }
        let (price, confidence_interval) = (solved.answer.outputs[0], confidence_interval(&solved));
        let clean_price = price + Estimate::new(-bond.accrued_interest(), 0.0);
        solved.into_solution(BondPrice {
            coupons,
            principal,
            recovery,
            options,
            clean_price,
            yield_to_maturity: bond.yield_within(price),
            confidence_interval,
        })
    }

    /// The swap's par spread, as a decimal, and its legs.
    ///
    /// # Errors
    /// As for [`Self::price_bond`].
    pub fn price_cds(&self, cds: &Cds, settings: &Settings) -> Result<Solution<CdsPrice>> {
        let legs = cds.legs(settings.method().recovery_integral).into();
        let solved = methods::solve(&self.request(legs, SPREAD_SIZE, Headline::Ratio), settings)?;
        let [protection_leg, risky_annuity] = [0, 1].map(|leg| solved.answer.outputs[leg]);
        let confidence_interval = confidence_interval(&solved);
        solved.into_solution(CdsPrice { protection_leg, risky_annuity, confidence_interval })
    }

    /// The probability of no default by each of up to 1,000 increasing `times`.
    ///
    /// # Errors
    /// If the times are not positive and increasing, or as for [`Self::price_bond`].
    pub fn survival_curve(&self, times: &[f64], settings: &Settings) -> Result<Solution<Curve>> {
        curve(Request { discounted: false, ..self.curve_request(times)? }, settings)
    }

    /// The value of one unit paid at each of up to 1,000 increasing `times` unless the firm has
    /// defaulted: the paper's u₁. [`ShortRate`](crate::ShortRate) has the default-free curve.
    ///
    /// # Errors
    /// If the times are not positive and increasing, or as for [`Self::price_bond`].
    pub fn risky_discount_curve(
        &self,
        times: &[f64],
        settings: &Settings,
    ) -> Result<Solution<Curve>> {
        curve(self.curve_request(times)?, settings)
    }

    /// The bond's value today if the share were at each of `spots` and the initial rate at each of
    /// `rates`, up to 1,000 of either, from one backward sweep.
    ///
    /// # Errors
    /// If a spot is not positive, a rate is outside ±1, the method is neither the adaptive one nor
    /// the paper's, or as for [`Self::price_bond`].
    pub fn price_bond_over(
        &self,
        bond: &Bond,
        spots: &[f64],
        rates: &[f64],
        settings: &Settings,
    ) -> Result<Solution<Surface>> {
        check::length("spots", spots, 1..=MOST_POINTS)?;
        check::length("rates", rates, 1..=MOST_POINTS)?;
        let near_spot = 1e-6 * self.equity.spot..=1e6 * self.equity.spot;
        check::each("spots", spots, |field, spot| check::within(field, spot, near_spot.clone()))?;
        check::each("rates", rates, |field, rate| check::within(field, rate, -1.0..=1.0))?;
        let [whole, ..] = bond.legs(settings.method().recovery_integral);
        let request = Request {
            surface: Some(Starts { spots, rates }),
            rights: Some(bond).filter(|bond| bond.has_rights()),
            ..self.request(vec![whole], bond.face, Headline::Worst(0))
        };
        let solved = methods::solve(&request, settings)?;
        let value = |(i, j): (usize, usize)| solved.answer.outputs[1 + i * rates.len() + j].value();
        let values = Array2::from_shape_fn((spots.len(), rates.len()), value);
        solved.into_solution(Surface { values })
    }

    pub(crate) fn request(&self, legs: Vec<Leg>, size: f64, headline: Headline) -> Request<'_> {
        let horizon = legs.iter().flat_map(Leg::dates).fold(0.0, f64::max);
        Request {
            model: self,
            legs,
            discounted: true,
            horizon,
            size,
            headline,
            surface: None,
            rights: None,
        }
    }

    fn curve_request(&self, times: &[f64]) -> Result<Request<'_>> {
        check::length("times", times, 1..=MOST_POINTS)?;
        check::each("times", times, check::maturity)?;
        check::increasing("times", times)?;
        let legs = times.iter().map(|&time| Leg::lumps([(time, Amount::fixed(1.0))])).collect();
        Ok(self.request(legs, 1.0, Headline::Worst(times.len() - 1)))
    }
}

fn curve(request: Request, settings: &Settings) -> Result<Solution<Curve>> {
    let solved = methods::solve(&request, settings)?;
    let points = solved.answer.outputs.clone();
    solved.into_solution(Curve { points })
}

fn confidence_interval(Solved { answer, headline, .. }: &Solved) -> Option<[f64; 2]> {
    let pairs = answer.outputs.iter().zip(answer.standard_errors.as_ref()?);
    let noisy: Vec<_> =
        pairs.map(|(output, &noise)| Estimate::new(output.value(), noise)).collect();
    let headline = headline.of(&noisy);
    Some(Mean::new(headline.value(), headline.error()).confidence_interval())
}
