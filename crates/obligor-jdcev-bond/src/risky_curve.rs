//! u₁ and u₂ at every time up to a horizon, from which any plain contract is valued with no solve.

use obligor_core::internal::Budget;
use obligor_core::{Diagnostics, Estimate, Result, Solution, StopReason, check};
use obligor_grid::error_control::safety;
use obligor_grid::quadrature::Gauss;

use crate::leg::{Leg, UnitValues};
use crate::methods::{self, ShareEffect};
use crate::request::{Answer, Headline, Request};
use crate::{Bond, BondPrice, Cds, CdsPrice, Model, Settings};

/// A bond's error is a few times its face times that of the curve.
const TOLERANCE: f64 = 4e-8;
/// A panel is halved until that changes its integrals by less than this, a year,
const PANEL_TOLERANCE: f64 = 1e-13;
/// or until there are so many more panels than there were at first.
const MOST_HALVINGS: usize = 4096;

/// What payments that stop at default are worth in one model, at all times up to a horizon.
///
/// It takes one sweep, after which a plain bond or swap takes microseconds. So it pays for a book on
/// one issuer.
///
/// ```
/// # use obligor_jdcev_bond::*;
/// # let model = Model::builder()
/// #     .rate(ShortRate::constant(0.03)?)
/// #     .equity(Equity::builder().spot(1.0).elasticity(-0.5).volatility_scale(0.3).build()?)
/// #     .intensity(Intensity::builder().base(0.01).variance_loading(0.25).build()?)
/// #     .build()?;
/// let settings = Settings::default();
/// let curve = model.risky_curve(10.0, &settings)?;
/// for maturity in [2.0, 5.0, 10.0] {
///     let terms = Bond::builder().face(100.0).coupon_rate(0.05).coupons_per_year(2);
///     let bond = terms.maturity(maturity).recovery(0.4).build()?;
///     let (shared, alone) = (curve.price_bond(&bond, &settings)?, model.price_bond(&bond, &settings)?);
///     assert!((shared.value() - alone.value()).abs() <= shared.error_estimate() + alone.error_estimate());
/// }
/// # Ok::<(), Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct RiskyCurve {
    model: Model,
    discounted: bool,
    /// None if the share plays no part, so that the intensity is certain.
    effect: Option<ShareEffect>,
    /// The ends of intervals on which [`Self::rule`] is exact but for rounding.
    panels: Vec<f64>,
    /// From today to each of those.
    integrals: Vec<Integrals>,
    /// What the last halving of each panel changed, in all.
    quadrature_error: f64,
    rule: Gauss,
}

/// ∫u₁, ∫u₂ and ∫t u₂.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Integrals {
    pub(crate) fixed: f64,
    pub(crate) floating: f64,
    pub(crate) floating_moment: f64,
}

impl Integrals {
    /// These, and `sign` times the `other`s.
    pub(crate) fn with(self, sign: f64, other: Self) -> Self {
        Self {
            fixed: self.fixed + sign * other.fixed,
            floating: self.floating + sign * other.floating,
            floating_moment: self.floating_moment + sign * other.floating_moment,
        }
    }
}

impl Model {
    /// The curve from which this model's plain bonds and swaps up to `horizon` can all be priced. The
    /// tolerance is for one unit of money, and is 4·10⁻⁸ if none is given. The method is not read.
    ///
    /// # Errors
    /// If the horizon is not above 0 and at most 200, or as for [`Self::price_bond`].
    pub fn risky_curve(&self, horizon: f64, settings: &Settings) -> Result<RiskyCurve> {
        self.check_until(check::maturity("horizon", horizon)?)?;
        let request = Request { horizon, ..self.request(Vec::new(), 1.0, Headline::Worst(0)) };
        RiskyCurve::new(&request, Budget::new(settings, 1.0, TOLERANCE)?)
    }
}

impl RiskyCurve {
    /// As [`Model::price_bond`]. A bond that has rights, outlives the curve or needs more accuracy
    /// than it has is solved by itself, and so is any by another method than the adaptive one.
    ///
    /// # Errors
    /// As for [`Model::price_bond`].
    pub fn price_bond(&self, bond: &Bond, settings: &Settings) -> Result<Solution<BondPrice>> {
        self.model.bond_price(bond, Some(self), settings)
    }

    /// As [`Model::price_cds`], with the exceptions of [`Self::price_bond`].
    ///
    /// # Errors
    /// As for [`Model::price_bond`].
    pub fn price_cds(&self, cds: &Cds, settings: &Settings) -> Result<Solution<CdsPrice>> {
        self.model.cds_price(cds, Some(self), settings)
    }

    /// For the model and the horizon of a `request`.
    pub(crate) fn new(request: &Request, budget: Budget) -> Result<Self> {
        let Request { model, horizon, discounted, .. } = *request;
        let is_certain = model.intensity_is_certain(horizon);
        let effect = (!is_certain).then(|| methods::share_effect(request, budget)).transpose()?;
        let edges =
            effect.as_ref().map_or_else(|| model.breakpoints(horizon, []), ShareEffect::times);
        let mut curve = Self {
            model: model.clone(),
            discounted,
            effect,
            panels: vec![0.0],
            integrals: vec![Integrals::default()],
            quadrature_error: 0.0,
            rule: Gauss::fixed::<5>(),
        };
        curve.integrate(&edges);
        Ok(curve)
    }

    /// Divides the intervals between `edges` into panels.
    fn integrate(&mut self, edges: &[f64]) {
        let (mut ends, mut halvings): (Vec<f64>, _) =
            (edges[1..].iter().rev().copied().collect(), 0);
        while let Some(&end) = ends.last() {
            let (start, so_far) = (self.horizon(), self.integrals[self.integrals.len() - 1]);
            let middle = start.midpoint(end);
            let halves = self.over(start, middle).with(1.0, self.over(middle, end));
            let Integrals { fixed, floating, .. } = halves.with(-1.0, self.over(start, end));
            // A vast intensity can spend itself before the rule's first point.
            let [at_start, near] =
                [0.0, 0.02].map(|share| self.unit_values(start + share * (end - start)).fixed);
            let missed = if near < 0.5 * at_start { at_start * (end - start) } else { 0.0 };
            let change = fixed.abs() + floating.abs() + missed;
            if change > PANEL_TOLERANCE * (end - start).max(halves.fixed)
                && halvings < MOST_HALVINGS
            {
                ends.push(middle);
                halvings += 1;
            } else {
                self.panels.extend(ends.pop());
                self.integrals.push(so_far.with(1.0, halves));
                self.quadrature_error += change;
            }
        }
    }

    fn horizon(&self) -> f64 {
        self.panels[self.panels.len() - 1]
    }

    /// The `leg` as lumps, each with its time and its value today.
    pub(crate) fn as_lumps<'a>(&'a self, leg: &'a Leg) -> impl Iterator<Item = (f64, f64)> + 'a {
        leg.lumps_by(&self.panels, &self.rule)
            .map(|(time, own)| (time, own.value(self.unit_values(time))))
    }

    fn unit_values(&self, time: f64) -> UnitValues {
        let survival = (-self.model.intensity.base.integral(0.0, time)).exp();
        let certain = self.model.rate.default_free(time, self.discounted).scaled(survival);
        self.effect.as_ref().map_or(certain, |effect| effect.on(certain, time))
    }

    /// Over part of one panel.
    fn over(&self, start: f64, end: f64) -> Integrals {
        self.rule.points(start, end).fold(Integrals::default(), |sum, (time, weight)| {
            let UnitValues { fixed, floating } = self.unit_values(time);
            sum.with(weight, Integrals { fixed, floating, floating_moment: time * floating })
        })
    }

    fn until(&self, time: f64) -> Integrals {
        let panel = self.panels.partition_point(|&start| start <= time).saturating_sub(1);
        let (start, before) = (self.panels[panel], self.integrals[panel]);
        if time == start { before } else { before.with(1.0, self.over(start, time)) }
    }

    /// Of a `leg` that ends by the horizon, in a contract of this `size`.
    pub(crate) fn value(&self, leg: &Leg, size: f64) -> Estimate {
        let value = leg.value_by_parts(|time| self.unit_values(time), |time| self.until(time));
        let of_sweep = self.effect.as_ref().map_or(0.0, |own| leg.error(|time| own.errors(time)));
        let of_panels = self.quadrature_error * leg.largest_flow();
        Estimate::new(value, of_sweep + of_panels + safety::SWEEP_ROUNDING * (size + value.abs()))
    }

    /// The legs of a `request` in this curve's model, if they end by its horizon.
    pub(crate) fn answer(&self, request: &Request) -> Option<Answer> {
        let value = |leg: &Leg| self.value(leg, request.size);
        let diagnostics = self.effect.as_ref().map_or_else(
            || {
                Diagnostics::new("adaptive")
                    .with_count("panels", self.panels.len() - 1)
                    .with_stop_reason(StopReason::Rounding)
            },
            |effect| effect.diagnostics.clone(),
        );
        (request.horizon <= self.horizon()).then(|| Answer {
            outputs: request.legs.iter().map(value).collect(),
            standard_errors: None,
            diagnostics,
        })
    }
}
