//! The value and a hedge at many dates, to be read along simulated paths.

use obligor_core::Result;
use realfft::RealFftPlanner;

use super::Solver;
use super::domain::Domain;
use super::equation::Equation;
use super::mesh::Mesh;
use crate::request::Request;

/// The most nodes over all dates, and the finest level that is of any use.
const MOST_VALUES: usize = 6_000_000;
const FINEST_LEVEL: usize = 7;
/// A share of the claim's size. Paths all but never come near the edges that it gives.
const TRUNCATION: f64 = 1e-8;

pub(crate) struct Tables {
    mesh: Mesh,
    recovery: f64,
    /// The values and the shares at each date.
    dates: Vec<[Vec<f64>; 2]>,
}

impl Tables {
    /// At `dates` before maturity, on the finest mesh that fits and on the next coarser one. The
    /// hedge is ∂f/∂Y if `delta`.
    pub(crate) fn new(request: &Request, dates: &[f64], delta: bool) -> Result<[Self; 2]> {
        let model = request.model;
        let margin = ((model.expected_return() - model.growth()).abs() * request.life()).min(10.0);
        let solver = Solver::new(
            request,
            Domain::new(request, request.needs_minimum(), TRUNCATION * request.size(), margin),
        );
        let fits = |&level: &usize| {
            solver.domain.mesh(level).size() * dates.len().max(100) <= MOST_VALUES / 2
        };
        let finest = (1..=FINEST_LEVEL).take_while(fits).last().unwrap_or(1);
        let (steps, mut planner) = (solver.steps(4), RealFftPlanner::new());
        let mut at = |level: usize| {
            let (mesh, mut tables) = (solver.domain.mesh(level), Vec::new());
            let mut equation = Equation::new(request, &solver.domain, &mesh, steps, &mut planner);
            equation.march(equation.terminal()?, steps, dates, delta, |pair| tables.push(pair))?;
            tables.reverse();
            Ok::<_, obligor_core::Error>(Self {
                mesh: mesh.clone(),
                recovery: request.claim.barrier_recovery,
                dates: tables,
            })
        };
        Ok([at(finest)?, at(finest - 1)?])
    }

    /// The value and the shares at the date numbered `date`.
    pub(crate) fn at(&self, date: usize, state: [f64; 2]) -> [f64; 2] {
        let [value, shares] =
            self.dates[date].each_ref().map(|table| self.mesh.read::<4>(table, state));
        [value + self.recovery, shares]
    }
}
