//! One fit, made beforehand, that another equation reads along its own paths.

use obligor_core::Result;

use super::evaluation::{PathSums, Trajectories};
use super::picard::{Fit, Scheme};
use super::{Batch, Draws, Equation, FitCheck, Fitting, Purpose, Times};
use crate::Delay;

const PATHS: usize = 4096;
const KNOTS: usize = 5;

/// The solution of an equation with no delay.
pub(crate) struct Pilot {
    fit: Fit,
    fitting: Fitting,
}

impl Pilot {
    pub(crate) fn fit<E: Equation>(
        equation: &E,
        times: &Times,
        is_rough: bool,
        seed: u64,
    ) -> Result<Self> {
        let fitting = Fitting { is_rough, check: FitCheck::Foresight, ..Fitting::default() };
        // No replication has this stream.
        let draws = Draws::new(times, PATHS, equation.needs_summaries(), [seed, u64::MAX]);
        let batch = equation.batch(draws, Purpose::Fitting)?;
        let fit = scheme(equation, times, fitting).fit(&batch, 0.0)?;
        // Its values on the paths that it was fitted to are not needed again.
        Ok(Self { fit: Fit { values: Default::default(), ..fit }, fitting })
    }

    pub(crate) fn follow<E: Equation>(
        &self,
        equation: &E,
        times: &Times,
        batch: &Batch<E::Tables>,
    ) -> Trajectories {
        scheme(equation, times, self.fitting).follow(&self.fit, batch, &mut PathSums::default())
    }
}

fn scheme<'a, E: Equation>(equation: &'a E, times: &'a Times, fitting: Fitting) -> Scheme<'a, E> {
    Scheme::new(equation, times, &Delay::default(), &[], fitting, KNOTS)
}
