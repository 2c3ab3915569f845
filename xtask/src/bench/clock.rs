//! Timing.

use std::time::{Duration, Instant};

use anyhow::Result;

/// Repeats `work` for `patience`, and gives its median time and its last result.
pub(super) fn median<T>(
    patience: Duration,
    mut work: impl FnMut() -> Result<T>,
) -> Result<(Duration, T)> {
    let (start, mut times) = (Instant::now(), Vec::new());
    loop {
        let lap = Instant::now();
        let result = work()?;
        times.push(lap.elapsed());
        if start.elapsed() > patience {
            times.sort();
            return Ok((times[(times.len() - 1) / 2], result));
        }
    }
}

/// Runs `work` in a pool of so many threads.
pub(super) fn on_threads<T: Send>(
    threads: usize,
    work: impl FnOnce() -> Result<T> + Send,
) -> Result<T> {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build()?.install(work)
}
