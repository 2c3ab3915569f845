//! The closed forms of a share with no rate and no base intensity, as functions of its variance.

use obligor_core::Result;
use obligor_grid::Axis;

use super::Skew;
use crate::leg::{Amount, Leg};
use crate::request::{Headline, Request};
use crate::{
    Equity, Intensity, Method, Model, OptionKind, Settings, ShareOption, ShortRate, methods,
};

/// The share has all but surely defaulted long before this variance.
pub(super) const LARGEST_VARIANCE: f64 = 1e6;
/// Below this variance, the logarithm of survival is taken as linear in it.
const SMALLEST_VARIANCE: f64 = 1e-8;
/// Between those, survival is tabulated at steps of 0.2 in ln V.
const TABLE_POINTS: usize = 162;
/// That of the closed form, whose quadrature is a thousand times finer.
const CLOSED_FORM_TOLERANCE: f64 = 1e-7;

/// A share at 1 with no rate and no base intensity, which has a given variance after one year.
pub(super) struct PlainShare(Model);

impl PlainShare {
    pub(super) fn new(Skew { elasticity, loading }: Skew, variance: f64) -> Result<Self> {
        let volatility_scale = variance.sqrt().into();
        Ok(Self(Model {
            rate: ShortRate::constant(0.0)?,
            equity: Equity { spot: 1.0, elasticity, volatility_scale, dividend_yield: 0.0.into() },
            intensity: Intensity { base: 0.0.into(), variance_loading: loading },
            correlation: 0.0,
            share_is_paid: false,
        }))
    }

    fn survival(&self) -> Result<f64> {
        let unit = Leg::lumps([(1.0, Amount::fixed(1.0))]);
        Self::value(&self.0.request(vec![unit], 1.0, Headline::First))
    }

    pub(super) fn call(&self, strike: f64) -> Result<f64> {
        let call = [ShareOption { kind: OptionKind::Call, strike, maturity: 1.0, american: false }];
        Self::value(&self.0.european_request(&call))
    }

    fn value(request: &Request) -> Result<f64> {
        let settings = Settings::default().with_method(Method::closed_form());
        let solved = methods::solve(request, &settings.with_tolerance(CLOSED_FORM_TOLERANCE))?;
        Ok(solved.answer.outputs[0].value())
    }
}

/// Survival at one skew, from a table that is filled as it is needed. A fit asks for hundreds of
/// variances, which a few dozen entries cover.
pub(super) struct SurvivalTable {
    skew: Skew,
    /// Of ln V.
    axis: Axis,
    /// The logarithm of survival over V, at each node.
    entries: Vec<Option<f64>>,
}

impl SurvivalTable {
    pub(super) fn new(skew: Skew) -> Result<Self> {
        let axis = Axis::uniform(SMALLEST_VARIANCE.ln(), LARGEST_VARIANCE.ln(), TABLE_POINTS)?;
        Ok(Self { skew, axis, entries: vec![None; TABLE_POINTS] })
    }

    pub(super) fn log_survival(&mut self, variance: f64) -> Result<f64> {
        let (first, weights) = self.axis.weights::<8>(variance.max(SMALLEST_VARIANCE).ln());
        let terms =
            weights.iter().zip(first..).map(|(weight, node)| Ok(weight * self.entry(node)?));
        Ok(variance * terms.sum::<Result<f64>>()?)
    }

    fn entry(&mut self, node: usize) -> Result<f64> {
        if let Some(known) = self.entries[node] {
            return Ok(known);
        }
        let variance = self.axis.nodes()[node].exp();
        let survival = PlainShare::new(self.skew, variance)?.survival()?;
        Ok(*self.entries[node].insert(survival.max(f64::MIN_POSITIVE).ln() / variance))
    }
}
