//! The paper's scheme: Crank–Nicolson with policy iteration, for any number of axes.
//!
//! Each bond's price, and for fixed weights the investor's U = (exp(γc) − 1)/γ, which is Q up to a
//! shift and a factor, obeys a linear equation in the time to go τ:
//!
//! ```text
//! ∂u/∂τ = drifts·∇u + ½ tr(σσᵀ∇²u) + reaction · u + source
//! ```
//!
//! In each step the regimes are solved from most defaults to fewest. Each bond takes one linear
//! solve. The investor's equation alternates a linear solve with finding the best weights for the
//! values at the step's midpoint. With central differences on a uniform mesh, the scheme is of second
//! order in space and time. [`crate::Boundary`] gives the conditions at the edges.
//!
//! The source is Appendix B of Bo, Capponi and Chen, "Credit portfolio selection with decaying
//! contagion intensities".

mod step;
mod system;

use obligor_core::{Diagnostics, Error, Result};
use obligor_grid::error_control::{Grading, TimeGrid, work};

use self::step::{Step, Systems};
use super::Problem;
use super::basis::Basis;
use super::domain::Domain;
use super::history::{History, Recorder};
use super::mesh::{Block, Mesh, Role, meshes};
use crate::market::Regime;
use crate::method::Resolution;

/// The standard deviations of each intensity that the mesh covers.
const DEVIATIONS: f64 = 5.0;

/// The measured time of one step at one node, apart from the dense part of the factorisations.
const NANOSECONDS_PER_NODE: f64 = 3000.0;
/// The same for that part, which grows as the cube of the nodes in a cross-section of the mesh.
const NANOSECONDS_PER_CUBED_SECTION: f64 = 3.0;
/// The factors' memory grows as the square of that number. It was measured with three axes.
const BYTES_PER_SQUARED_SECTION: f64 = 1200.0;
/// The memory allowed at an effort of 1. The user chose the mesh, so it is more than refinement takes.
const MOST_BYTES: f64 = 4.5 * work::MEMORY_LIMIT;

pub(super) fn solve(problem: &Problem, resolution: Resolution) -> Result<(History, Diagnostics)> {
    let Problem { market, investor, budget, .. } = *problem;
    let grid = TimeGrid::new(&market.breakpoints(), Grading::Uniform, |interval| {
        interval.length() * resolution.steps_per_year as f64
    });
    let steps = grid.steps();
    check_cost(problem, resolution.nodes, steps)?;

    let domain = Domain::new(problem, DEVIATIONS);
    let roles = vec![Role::Solved; market.regimes.len()];
    let meshes = meshes(market, &roles, |regime, firm| {
        Basis::uniform(domain.span(regime, firm), resolution.nodes)
    })?;
    let mut systems: Vec<Systems> = meshes.iter().map(Systems::new).collect::<Result<_>>()?;
    let mut values: Vec<Block> = meshes.iter().map(Mesh::terminal_values).collect();
    let mut midpoint_values = values.clone();
    let times = grid.times();
    let mut recorder = Recorder::new(market, &times);
    let mut policy_iterations = 0;
    recorder.offer(steps, times[steps], &values);
    for (time_index, &[start, end]) in times.array_windows().enumerate().rev() {
        let living = market.regimes.iter().enumerate().filter(|(_, regime)| regime.axes() > 0);
        for (index, regime) in living.rev() {
            let (mesh, boundary) = (&meshes[index], resolution.boundary);
            let step = Step { market, investor, index, regime, mesh, boundary, start, end };
            policy_iterations +=
                step.take(&mut systems[index], &mut values[index], &mut midpoint_values)?;
        }
        recorder.offer(time_index, start, &values);
        budget.monitor.report("stepping the grid", steps - time_index, steps)?;
    }
    let diagnostics = Diagnostics::new("crank-nicolson")
        .with_count("steps", steps)
        .with_count("policy iterations", policy_iterations);
    Ok((recorder.finish(meshes)?, diagnostics))
}

/// Refuses so many `nodes` an axis and `steps` if they would take too much time or memory.
fn check_cost(problem: &Problem, nodes: usize, steps: usize) -> Result<()> {
    let (regimes, effort) = (&problem.market.regimes, problem.budget.effort);
    let section = |regime: &Regime| (nodes as f64).powi(regime.axes() as i32 - 1);
    let step_work = |regime: &Regime| {
        NANOSECONDS_PER_NODE * nodes as f64 * section(regime)
            + NANOSECONDS_PER_CUBED_SECTION * section(regime).powi(3)
    };
    let total_work = steps as f64 * regimes.iter().map(step_work).sum::<f64>();
    work::check_fixed_resolution("method.nodes", total_work, effort)?;

    let bytes = BYTES_PER_SQUARED_SECTION * section(&regimes[0]).powi(2);
    if bytes > MOST_BYTES * effort.max(1.0) {
        let found = format!("a mesh whose factorisation needs about {:.1} GB", 1e-9 * bytes);
        return Err(Error::input("method.nodes", found, "fewer nodes, or a larger effort"));
    }
    Ok(())
}
