//! The fit to options and swaps together.
//!
//! a(t) matches one option at each maturity and b(t) every swap. Given a smile, β and c minimise
//! the squares of its residuals in implied volatility, among the values that leave a² and b at least 0.
//!
//! That takes thousands of prices, so it is done by defect correction. A [`surrogate`] with a certain
//! rate is fitted, the model itself prices every quote once, and the differences are added to the
//! surrogate for its next fit. Once they stop changing, it is the model that matches the quotes.

mod anderson;
mod defects;
mod exact;
mod gauss_newton;
mod plain_share;
mod repricing;
mod smile;
mod surrogate;

use obligor_core::Result;

use self::defects::Defects;
use self::exact::{ExactFit, Floors};
use self::gauss_newton::Point;
use self::repricing::Repricing;
use self::smile::Search;
pub(super) use self::smile::UNKNOWNS;
use self::surrogate::Surrogate;
use super::bootstrap::Unmatched;
use super::{Fitted, Market, Parameter, options};
use crate::Model;

const MOST_ROUNDS: usize = 40;
/// After so many rounds, only the defects of the matched quotes are corrected. What still moves in
/// the others is the noise of the grids.
const SMILE_ROUNDS: usize = 10;

/// The two parameters that tilt the smile.
#[derive(Clone, Copy)]
struct Skew {
    elasticity: f64,
    loading: f64,
}

impl Skew {
    fn at([elasticity, loading]: Point) -> Self {
        Self { elasticity, loading }
    }

    fn point(self) -> Point {
        [self.elasticity, self.loading]
    }
}

/// A number for each quote: an implied volatility for an option, and a par spread for a swap.
#[derive(Clone)]
struct Residuals {
    options: Vec<f64>,
    swaps: Vec<f64>,
}

impl Residuals {
    fn zip_with(&self, other: &Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        let zip = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(&a, &b)| combine(a, b)).collect();
        Self { options: zip(&self.options, &other.options), swaps: zip(&self.swaps, &other.swaps) }
    }
}

/// The fit from the β and c of `start`, or the first swap that no intensity matches.
pub(super) fn fit<'a>(
    start: &Model,
    market: &Market<'a>,
    held: &[Parameter],
) -> Result<Result<Fitted, Unmatched<'a>>> {
    let surrogate = Surrogate::new(market);
    let mut skew = Skew::at([start.equity.elasticity, start.intensity.variance_loading]);
    let search = Search::new(skew, held).filter(|_| options::have_a_smile(&market.options));
    let (mut fit, mut defects) = (ExactFit::new(&surrogate), Defects::zero(&surrogate, skew));
    let (mut round, mut optimum) = (0, None);
    let (repricing, settled) = loop {
        round += 1;
        if let Some(search) = &search {
            optimum = search.run(&surrogate, &defects, (skew, &fit))?;
            skew = optimum.as_ref().map_or(search.safest(), |own| Skew::at(own.point));
        }
        let assumed = defects.at(skew);
        let guess = optimum.as_ref().map_or(&fit, |own| &own.trial.fit);
        fit = guess.refit(&surrogate, skew, &assumed, Floors::default())?;
        let repricing = Repricing::new(&surrogate, skew, &fit.pieces)?;
        let (mut next, mut settled) =
            (repricing.defects.clone(), repricing.confirms_matched(&assumed));
        match &search {
            Some(search) if optimum.is_some() && round <= SMILE_ROUNDS => {
                let has_new_slopes = start.rate.volatility() > 0.0
                    && defects.update_slopes(&surrogate, search, (skew, &fit), &next)?;
                settled &= !has_new_slopes && repricing.confirms_smile(&assumed);
            }
            _ => {
                let unmatched = (0..next.options.len()).filter(|&i| !market.options[i].is_matched);
                unmatched.for_each(|i| next.options[i] = assumed.options[i]);
            }
        }
        if settled || round == MOST_ROUNDS {
            break (repricing, settled);
        }
        defects.set(skew, next);
    };
    Ok(repricing.verdict(market, &fit.pieces)?.map(|mut fitted| {
        if let Some(search) = &search {
            fitted.converged &= settled && optimum.as_ref().is_some_and(|own| own.converged);
            fitted.warnings.extend(optimum.iter().flat_map(|own| search.warnings(own, market)));
        }
        fitted
    }))
}
