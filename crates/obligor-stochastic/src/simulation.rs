//! Running paths in parallel, with a result that does not depend on the threads.

use obligor_core::{Monitor, Result, check};
use rayon::prelude::*;

use crate::Stream;

/// Paths that share a stream. Changing it changes every seeded result.
const PATHS_PER_BLOCK: usize = 512;
/// Blocks between two progress reports, which also bounds the partial results held at once.
const BLOCKS_PER_REPORT: usize = 64;

/// A summary of some paths that can take in the summary of others.
pub trait Merge {
    /// Adds the paths of `other`, which come after this one's.
    fn merge(&mut self, other: Self);
}

impl<T: Merge> Merge for Vec<T> {
    /// Merges entry by entry.
    fn merge(&mut self, other: Self) {
        assert_eq!(self.len(), other.len(), "summaries of the same shape");
        self.iter_mut().zip(other).for_each(|(own, other)| own.merge(other));
    }
}

/// A number of paths and their seed.
#[derive(Debug, Clone)]
pub struct Simulation {
    paths: usize,
    seed: u64,
    monitor: Monitor,
}

impl Simulation {
    /// `paths` paths drawn from `seed`.
    pub fn new(paths: usize, seed: u64) -> Self {
        Self { paths, seed, monitor: Monitor::default() }
    }

    /// Reports progress to `monitor`, which can cancel.
    #[must_use]
    pub fn with_monitor(self, monitor: &Monitor) -> Self {
        Self { monitor: monitor.clone(), ..self }
    }

    /// Calls `block` with a stream and a number of paths until all are done, and merges what it
    /// returns in a fixed order.
    ///
    /// # Errors
    /// If there are fewer than two paths, or the monitor cancels.
    pub fn run<T: Merge + Send>(
        &self,
        block: impl Fn(&mut Stream, usize) -> T + Sync,
    ) -> Result<T> {
        let blocks = check::count("paths", self.paths, 2..=usize::MAX)?.div_ceil(PATHS_PER_BLOCK);
        let run_block = |index: usize| {
            block(
                &mut Stream::new(self.seed, index as u64),
                PATHS_PER_BLOCK.min(self.paths - index * PATHS_PER_BLOCK),
            )
        };
        let mut total: Option<T> = None;
        for first in (0..blocks).step_by(BLOCKS_PER_REPORT) {
            let end = blocks.min(first + BLOCKS_PER_REPORT);
            for summary in (first..end).into_par_iter().map(run_block).collect::<Vec<T>>() {
                match &mut total {
                    Some(total) => total.merge(summary),
                    None => total = Some(summary),
                }
            }
            self.monitor.report("simulating paths", end, blocks)?;
        }
        Ok(total.expect("there is at least one block"))
    }
}

#[cfg(test)]
mod tests {
    use std::ops::ControlFlow;

    use super::*;
    use crate::{Error, Moments};

    fn normals(stream: &mut Stream, paths: usize) -> Moments<1> {
        let mut moments = Moments::default();
        (0..paths).for_each(|_| moments.add([stream.normal()]));
        moments
    }

    #[test]
    fn threads_change_no_bit() {
        let on = |threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| Simulation::new(50_001, 0).run(normals).unwrap())
        };
        assert_eq!(on(1), on(3));
        assert_eq!(on(2).count(), 50_001);
    }

    #[test]
    fn the_monitor_can_cancel() {
        let stop = Monitor::new(|_| ControlFlow::Break(()));
        let outcome = Simulation::new(usize::MAX, 0).with_monitor(&stop).run(normals);
        assert_eq!(outcome, Err(Error::Cancelled));
    }
}
