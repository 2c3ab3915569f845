//! What a netting set's simulation needs on any time grid.

use ndarray::Array2;
use obligor_core::Estimate;
use obligor_grid::error_control::safety;

use super::legs::{Leg, legs};
use super::market::{Assets, Market};
use crate::correlation::Mixing;
use crate::methods::Request;
use crate::methods::simulation::equation::{LEAST_VOLATILITY, dividend_values};

/// If the hedge's financing moves the paths by more standard deviations than this, a regressed slope
/// would feed its own noise back.
const FURTHEST_DRIFT: f64 = 2.0;

/// How the hedge's financing reads the slopes of the excess over the clean value.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum HedgeSlopes {
    /// It has no spread.
    Unread,
    Regressed,
    /// They cannot be regressed, so they are left out and allowed for.
    Neglected,
}

pub(super) struct Set<'a> {
    pub(super) market: Market<'a>,
    pub(super) legs: Vec<Leg<'a>>,
    /// The inverse of the correlation's root, if it has one.
    pub(super) unmixing: Option<Mixing>,
    pub(super) hedge_slopes: HedgeSlopes,
    /// Whether each asset's hedge has a repo of its own, whose rate its own sign chooses.
    pub(super) has_separate_repos: bool,
}

/// The sum of some legs' clean values on each path, and its slopes in each asset's ln S.
pub(super) struct Clean {
    pub(super) values: Vec<f64>,
    pub(super) gradient: Array2<f64>,
}

impl Clean {
    pub(super) fn zeros(assets: &Assets) -> Self {
        Self { values: vec![0.0; assets.paths()], gradient: Array2::zeros(assets.prices.dim()) }
    }

    /// Adds a `leg`, and leaves its own values in `own`.
    pub(super) fn add(&mut self, leg: &Leg, assets: &Assets, own: &mut [f64]) {
        leg.value(assets, own, &mut |asset, slopes| {
            self.gradient.row_mut(asset).iter_mut().zip(slopes).for_each(|(sum, own)| *sum += own);
        });
        self.values.iter_mut().zip(own).for_each(|(sum, own)| *sum += *own);
    }
}

impl<'a> Set<'a> {
    pub(super) fn new(request: &'a Request<'a>) -> Self {
        let (market, unmixing) = (Market::new(request), request.model.mixing.inverse());
        let spread = request.lipschitz_constants().in_hedge;
        let mut set = Self {
            legs: legs(&market),
            has_separate_repos: market.assets() > 1 && !request.driver.by_treasury,
            market,
            unmixing,
            hedge_slopes: HedgeSlopes::Unread,
        };
        if spread > 0.0 {
            let usual = request.driver.usual_lipschitz_constants(request.claim.maturity).in_hedge;
            let is_near =
                set.drift_reach() * (usual * set.hedge_ratio().abs()).max(1e-4) <= FURTHEST_DRIFT;
            set.hedge_slopes =
                if is_near { HedgeSlopes::Regressed } else { HedgeSlopes::Neglected };
        }
        set
    }

    pub(super) fn request(&self) -> &'a Request<'a> {
        self.market.request
    }

    /// The hedge as a multiple of the delta, or 1 if it is a formula.
    pub(super) fn hedge_ratio(&self) -> f64 {
        self.request().model.hedge.ratio().unwrap_or(1.0)
    }

    /// By how many standard deviations a drift of 1 in every asset moves the paths by maturity. With
    /// separate repos the signs may differ, so the worse of that and of alternating signs is taken.
    fn drift_reach(&self) -> f64 {
        let Request { model, claim, .. } = self.request();
        let Some(unmixing) = &self.unmixing else { return f64::INFINITY };
        let precisions: Vec<f64> = (model.assets.iter())
            .map(|own| own.spot_volatility().map(|own| own.max(LEAST_VOLATILITY).powi(-2)))
            .map(|own| own.integral(0.0, claim.maturity).sqrt())
            .collect();
        let sign = |asset: usize, column: usize| {
            if self.has_separate_repos && asset % 2 * column == 1 { -1.0 } else { 1.0 }
        };
        let drifts = Array2::from_shape_fn((precisions.len(), 2), |(asset, column)| {
            sign(asset, column) * precisions[asset]
        });
        unmixing
            .times(drifts)
            .pow2()
            .sum_axis(ndarray::Axis(0))
            .fold(0.0, |most, own| own.sqrt().max(most))
    }

    /// Whether the formulas give the clean value itself.
    pub(super) fn is_exact(&self) -> bool {
        self.legs.iter().all(|leg| leg.is_exact) && self.request().claim.dividend.timed().is_some()
    }

    /// Whether some payoff may jump where no control variate does.
    pub(super) fn is_rough(&self) -> bool {
        self.legs.iter().any(|leg| leg.payoff.is_custom())
            || self.request().claim.dividend.timed().is_none()
    }

    /// The notional of the legs that are `wanted`, on each asset.
    pub(super) fn gross(&self, wanted: impl Fn(&Leg) -> bool) -> Vec<f64> {
        let assets = &self.request().model.assets;
        let mut gross = vec![0.0; assets.len()];
        for leg in self.legs.iter().filter(|leg| wanted(leg)) {
            for own in &leg.holdings {
                gross[own.asset] +=
                    (leg.payoff.quantity * own.weight).abs() * assets[own.asset].spot;
            }
        }
        gross
    }

    /// The formulas' value today, and its slope in each asset's ln S.
    pub(super) fn today(&self) -> (Estimate, Vec<Estimate>) {
        let (request, assets) = (self.request(), Assets::today(&self.market, 1));
        let mut clean = Clean::zeros(&assets);
        self.legs.iter().for_each(|leg| clean.add(leg, &assets, &mut [0.0]));
        let dividends = dividend_values(request, &[0.0, request.claim.maturity])[0];
        let (gross, by_bumps) =
            (self.gross(|_| true), self.gross(|leg| leg.payoff.reads_history()));
        // A lookback's formula loses digits as the drift nears zero.
        let rounding = safety::DIRECT_ROUNDING * (gross.iter().sum::<f64>() + request.size())
            + safety::TRANSFORM_ROUNDING * by_bumps.iter().sum::<f64>()
            + safety::TIME_QUADRATURE_ERROR * dividends.abs();
        let slope = |asset: usize| {
            let error = safety::DIRECT_ROUNDING * gross[asset] + BUMP_ERROR * by_bumps[asset];
            Estimate::new(clean.gradient[[asset, 0]], error)
        };
        (
            Estimate::new(clean.values[0] + dividends, rounding),
            (0..gross.len()).map(slope).collect(),
        )
    }
}

/// The error of a slope by central differences, as a share of the notional. It is largest for a
/// lookback at its extreme, where the curvature jumps.
const BUMP_ERROR: f64 = 1e-4;
