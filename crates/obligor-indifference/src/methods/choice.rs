//! The choice between a grid and a simulation, by the sources of risk and the work.

use obligor_core::internal::Budget;
use obligor_core::{Error, Result};
use obligor_grid::error_control::work;

use super::simulation::{Dynamics, Refinement};
use super::{COARSE_TOLERANCE, Solved, grid_work, solve_by_grid};
use crate::method::Scheme;
use crate::reduction::{Reduction, Validity};
use crate::request::{Region, Request};
use crate::{Claim, MOST_ASSETS, Model, Settings};

/// A grid for this many assets is always preferred. It is fast, and its hedge is far more accurate.
const FEW_ASSETS: usize = 2;
/// So is one that takes less than this many nanoseconds, since preparing a simulation takes as long.
const QUICK_WORK: f64 = 1e8;
/// The default tolerance, as a share of the claim's size, where the gradient can be guessed only roughly.
const ROUGH_TOLERANCE: f64 = 1e-3;

/// Today's price at the model's own spots.
pub(crate) fn price(model: &Model, claim: &Claim, settings: &Settings) -> Result<Solved> {
    let relevant = relevant_part(model, claim)?;
    let method = *settings.method();
    if method.scheme == Scheme::Simulation {
        return simulate(&relevant, settings, "simulation");
    }
    let products = relevant.to_products(Validity::Today);
    let Reduction { model, claim, .. } = products.as_ref().unwrap_or(&relevant);
    if model.assets.len() > MOST_ASSETS {
        if method.scheme != Scheme::Adaptive {
            return Err(too_many_sources("method", "adaptive or simulation", model));
        }
        return simulate(&relevant, settings, "adaptive");
    }
    let mut request = Request::new(model, claim)?;
    request.original_size = products.as_ref().map(|_| size(&relevant)).transpose()?;
    if method.scheme == Scheme::Adaptive && request.relevant_assets.len() > FEW_ASSETS {
        cheaper(&request, settings)
    } else {
        solve_by_grid(&request, settings)
    }
}

/// The solution on a grid, for all the log prices within `ranges`, and the model that it is of.
pub(crate) fn solve_over(
    (model, claim): (&Model, &Claim),
    ranges: &[[f64; 2]],
    keeps_every_time: bool,
    settings: &Settings,
) -> Result<(Solved, Reduction)> {
    let relevant = relevant_part(model, claim)?;
    let is_too_many = relevant.model.assets.len() > MOST_ASSETS;
    let products = is_too_many.then(|| relevant.to_products(Validity::Everywhere)).flatten();
    let original_size = products.as_ref().map(|_| size(&relevant)).transpose()?;
    let reduction = products.unwrap_or(relevant);
    if reduction.model.assets.len() > MOST_ASSETS {
        let instead = "fewer, or one solve for each time and state";
        return Err(too_many_sources("assets", instead, &reduction.model));
    }
    let region = Region::within(reduction.ranges(ranges));
    let mut request = Request::over(&reduction.model, &reduction.claim, region)?;
    (request.original_size, request.keeps_every_time) = (original_size, keeps_every_time);
    Ok((solve_by_grid(&request, settings)?, reduction))
}

fn relevant_part(model: &Model, claim: &Claim) -> Result<Reduction> {
    model.check_until(claim.maturity)?;
    claim.payoff.check_assets(model.assets.len())?;
    Ok(Reduction::to_relevant_assets(model, claim))
}

fn size(Reduction { model, claim, .. }: &Reduction) -> Result<f64> {
    match model.assets.len() {
        ..=MOST_ASSETS => Request::new(model, claim)?.size(),
        _ => Ok(Dynamics::new(model, claim)?.size),
    }
}

fn too_many_sources(field: &str, instead: &str, model: &Model) -> Error {
    let found = format!("a grid for {} assets", model.assets.len());
    Error::input(
        field,
        found,
        format_args!("{instead}: a grid takes {MOST_ASSETS} sources of risk"),
    )
}

fn simulate(reduction: &Reduction, settings: &Settings, name: &'static str) -> Result<Solved> {
    let dynamics = Dynamics::new(&reduction.model, &reduction.claim)?;
    let payoff = &reduction.claim.payoff;
    let is_plain = payoff.is_of_baskets() && (payoff.is_option() || !payoff.may_jump());
    let share = if is_plain { COARSE_TOLERANCE } else { ROUGH_TOLERANCE };
    let budget = Budget::new(settings, dynamics.size, share)?;
    let mut simulation = Refinement::new(&dynamics, budget, settings.method().seed)?;
    simulation.refine(work::limit(budget.effort), f64::INFINITY)?;
    simulation.answer(name)
}

/// Simulates if that meets the tolerance with less work than the grid is expected to take, or if the
/// grid then misses the tolerance and a simulation comes nearer.
fn cheaper(request: &Request, settings: &Settings) -> Result<Solved> {
    let (expected, budget) = grid_work(request, settings)?;
    let dynamics = Dynamics::new(request.model, request.claim)?;
    let (limit, start) =
        (work::limit(budget.effort), || Refinement::new(&dynamics, budget, settings.method().seed));
    let mut simulation = (expected > QUICK_WORK).then(start).transpose()?;
    if let Some(mut own) = simulation.take() {
        if own.refine(expected.min(limit), budget.tolerance)? <= budget.tolerance {
            return own.answer("adaptive");
        }
        simulation = Some(own);
    }
    let on_grid = solve_by_grid(request, settings);
    let grid_error = match &on_grid {
        Ok(solved) if solved.value.error() > budget.tolerance => solved.value.error(),
        // The range of prices is too wide for a grid.
        Err(error) if error.field() == Some("assets") => f64::INFINITY,
        _ => return on_grid,
    };
    let mut simulation = simulation.map_or_else(start, Ok)?;
    if simulation.refine(limit, grid_error)? < grid_error {
        simulation.answer("adaptive")
    } else {
        on_grid
    }
}
