//! The questions that a model answers.

use ndarray::Array2;
use obligor_core::{Estimate, Result, Solution, check};
use obligor_stochastic::Mean;

use crate::contract::BondLegs;
use crate::leg::{Amount, Leg};
use crate::methods::{self, Solved};
use crate::request::{Exercisable, Headline, Request, SurfaceAxes};
use crate::{
    Bond, BondPrice, Cds, CdsPrice, ConvertibleParts, Curve, Model, RiskyCurve, Settings, Surface,
};

/// Spreads are a small part of the notional, so their default tolerances are tighter.
pub(crate) const SPREAD_SIZE: f64 = 0.1;
const MOST_POINTS: usize = 1000;

impl Model {
    /// The bond's dirty price, discounted from settlement to today, and its parts.
    ///
    /// Calls, puts and conversion need the adaptive method. The default tolerance is then 2·10⁻⁵ of
    /// face, or of parity if that is more.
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
    /// let price = model.price_bond(&bond, &Settings::default())?;
    /// assert!((price.value() - 100.0 * f64::exp(-0.05 * 5.0)).abs() < 1e-5);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If a coefficient leaves its range before maturity, the method does not apply or would pass
    /// the work limit, the result overflows, or the callback cancels. The same holds for every
    /// question below.
    pub fn price_bond(&self, bond: &Bond, settings: &Settings) -> Result<Solution<BondPrice>> {
        self.bond_price(bond, None, settings)
    }

    pub(crate) fn bond_price(
        &self,
        bond: &Bond,
        curve: Option<&RiskyCurve>,
        settings: &Settings,
    ) -> Result<Solution<BondPrice>> {
        let BondLegs { whole, coupons, principal } = bond.legs(settings.method().recovery_integral);
        let request = self.request(vec![whole, coupons, principal], bond.face, Headline::First);
        let mut solved = methods::solve(&Request { curve, ..request }, settings)?;
        let [whole, coupons, principal] = [0, 1, 2].map(|leg| solved.answer.outputs[leg]);
        let recovery = Estimate::new(
            whole.value() - coupons.value() - principal.value(),
            whole.error() + coupons.error() + principal.error(),
        );
        let mut options = Estimate::default();
        if bond.has_rights() {
            solved = methods::solve(&self.bond_request(bond, settings), settings)?;
            options = solved.answer.outputs[0] + whole * -1.0;
        }
        let (price, confidence_interval) = (solved.answer.outputs[0], confidence_interval(&solved));
        // A trade settles even if the firm defaults meanwhile, so the default-free curve applies.
        let dirty_price = price * self.rate.discount_factor(bond.settlement).recip();
        let clean_price = dirty_price + Estimate::new(-bond.accrued_interest(), 0.0);
        let convertible = (bond.conversion.is_some())
            .then(|| self.convertible_parts(bond, clean_price, whole, settings))
            .transpose()?;
        solved.into_solution(BondPrice {
            convertible,
            coupons,
            principal,
            recovery,
            options,
            clean_price,
            yield_to_maturity: bond.yield_estimate(dirty_price),
            confidence_interval,
        })
    }

    /// The parts of a convertible with this `clean_price`, which is worth `straight` with no rights.
    fn convertible_parts(
        &self,
        bond: &Bond,
        clean_price: Estimate,
        straight: Estimate,
        settings: &Settings,
    ) -> Result<ConvertibleParts> {
        let (parity, floor) =
            (bond.parity(self.equity.spot), Bond { conversion: None, ..bond.clone() });
        let bond_floor = if floor.has_rights() {
            self.value_bond(&floor, settings)?.estimate()
        } else {
            straight
        };
        let premium = clean_price * parity.recip() + Estimate::rounded(-1.0);
        Ok(ConvertibleParts { bond_floor, parity, premium })
    }

    /// The bond's value alone, without its parts.
    pub(crate) fn value_bond(&self, bond: &Bond, settings: &Settings) -> Result<Solution<()>> {
        methods::solve(&self.bond_request(bond, settings), settings)?.into_solution(())
    }

    /// The whole of a bond, with its rights.
    pub(crate) fn bond_request<'a>(&'a self, bond: &'a Bond, settings: &Settings) -> Request<'a> {
        let whole = bond.legs(settings.method().recovery_integral).whole;
        Request {
            exercisable: bond.has_rights().then_some(Exercisable::Bond(bond)),
            ..self.request(
                vec![whole],
                bond.face.max(bond.parity(self.equity.spot)),
                Headline::First,
            )
        }
    }

    /// The swap's par spread, as a decimal, and its legs.
    ///
    /// ```
    /// # use obligor_jdcev_bond::*;
    /// # let model = Model::builder()
    /// #     .rate(ShortRate::constant(0.03)?)
    /// #     .equity(Equity::builder().spot(50.0).elasticity(0.0).volatility_scale(0.2).build()?)
    /// #     .intensity(Intensity::builder().base(0.01).variance_loading(0.25).build()?)
    /// #     .build()?;
    /// // The model has a constant rate of 3% and a constant intensity of 2%.
    /// let cds = Cds::builder().maturity(5.0).payments_per_year(4).recovery(0.4).build()?;
    /// let swap = model.price_cds(&cds, &Settings::default())?;
    /// assert!((swap.protection_leg().value() - 0.6 * 0.4 * (1.0 - f64::exp(-0.25))).abs() < 1e-7);
    /// assert!((swap.value() - 0.012045).abs() < 1e-6);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`Self::price_bond`].
    pub fn price_cds(&self, cds: &Cds, settings: &Settings) -> Result<Solution<CdsPrice>> {
        self.cds_price(cds, None, settings)
    }

    pub(crate) fn cds_price(
        &self,
        cds: &Cds,
        curve: Option<&RiskyCurve>,
        settings: &Settings,
    ) -> Result<Solution<CdsPrice>> {
        let legs = cds.legs(&self.rate, settings.method().recovery_integral).into();
        let request = Request { curve, ..self.request(legs, SPREAD_SIZE, Headline::Ratio) };
        let solved = methods::solve(&request, settings)?;
        let [protection_leg, risky_annuity] = [0, 1].map(|leg| solved.answer.outputs[leg]);
        let confidence_interval = confidence_interval(&solved);
        let upfront = cds.upfront(&self.rate, [protection_leg, risky_annuity]);
        solved.into_solution(CdsPrice {
            protection_leg,
            risky_annuity,
            upfront,
            confidence_interval,
        })
    }

    /// The probability of no default by each of up to 1,000 increasing `times`.
    ///
    /// ```
    /// # use obligor_jdcev_bond::*;
    /// # let model = Model::builder()
    /// #     .rate(ShortRate::constant(0.03)?)
    /// #     .equity(Equity::builder().spot(50.0).elasticity(0.0).volatility_scale(0.2).build()?)
    /// #     .intensity(Intensity::builder().base(0.01).variance_loading(0.25).build()?)
    /// #     .build()?;
    /// // The model has a constant rate of 3% and a constant intensity of 2%.
    /// let curve = model.survival_curve(&[1.0, 5.0], &Settings::default())?;
    /// assert!((curve.points()[1].value() - f64::exp(-0.02 * 5.0)).abs() < 1e-7);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If the times are not positive and increasing, or as for [`Self::price_bond`].
    pub fn survival_curve(&self, times: &[f64], settings: &Settings) -> Result<Solution<Curve>> {
        curve(Request { discounted: false, ..self.curve_request(times)? }, settings)
    }

    /// The value of one unit paid at each of up to 1,000 increasing `times` unless the firm has
    /// defaulted: the paper's u₁. [`ShortRate`](crate::ShortRate) has the default-free curve.
    ///
    /// ```
    /// # use obligor_jdcev_bond::*;
    /// # let model = Model::builder()
    /// #     .rate(ShortRate::constant(0.03)?)
    /// #     .equity(Equity::builder().spot(50.0).elasticity(0.0).volatility_scale(0.2).build()?)
    /// #     .intensity(Intensity::builder().base(0.01).variance_loading(0.25).build()?)
    /// #     .build()?;
    /// // The model has a constant rate of 3% and a constant intensity of 2%.
    /// let curve = model.risky_discount_curve(&[1.0, 5.0], &Settings::default())?;
    /// assert!((curve.points()[1].value() - f64::exp(-0.05 * 5.0)).abs() < 1e-7);
    /// # Ok::<(), Error>(())
    /// ```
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
    /// let surface = model.price_bond_over(&bond, &[40.0], &[0.01, 0.06], &Settings::default())?;
    /// assert!((surface.values()[[0, 1]] - 100.0 * f64::exp(-0.08 * 5.0)).abs() < 1e-5);
    /// # Ok::<(), Error>(())
    /// ```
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
        self.surface(self.bond_request(bond, settings), SurfaceAxes { spots, rates }, settings)
    }

    /// What a `request` for one value gives from each point of the `axes`.
    pub(crate) fn surface(
        &self,
        request: Request,
        axes @ SurfaceAxes { spots, rates }: SurfaceAxes,
        settings: &Settings,
    ) -> Result<Solution<Surface>> {
        check::length("spots", spots, 1..=MOST_POINTS)?;
        check::length("rates", rates, 1..=MOST_POINTS)?;
        let near_spot = 1e-6 * self.equity.spot..=1e6 * self.equity.spot;
        check::each("spots", spots, |field, spot| check::within(field, spot, near_spot.clone()))?;
        check::each("rates", rates, |field, rate| check::within(field, rate, -1.0..=1.0))?;
        let request = Request { surface: Some(axes), headline: Headline::Worst(0), ..request };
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
            options: &[],
            discounted: true,
            horizon,
            size,
            headline,
            surface: None,
            exercisable: None,
            differentiation: None,
            curve: None,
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
    let with_standard_errors: Vec<_> = pairs
        .map(|(output, &standard_error)| Estimate::new(output.value(), standard_error))
        .collect();
    let headline = headline.of(&with_standard_errors);
    Some(Mean::new(headline.value(), headline.error()).confidence_interval())
}
