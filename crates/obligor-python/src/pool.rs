//! Solving on other threads, while the caller's waits without the GIL and listens for Ctrl-C.

use std::ops::ControlFlow;
use std::process;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use obligor::{Monitor, Progress};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

/// How often a waiting caller looks for signals and shows progress.
pub(crate) const POLL: Duration = Duration::from_millis(100);
/// Waking a sleeping thread takes longer than a small solve, so one call first waits awake for so long.
const SPIN: Duration = Duration::from_millis(2);

/// The pool, and the process that made it. It is locked only under the GIL, so never during a fork.
static POOL: Mutex<Option<(u32, &ThreadPool)>> = Mutex::new(None);

/// This process's pool. A forked child has none of its parent's threads, so it makes its own.
pub(crate) fn pool(_: Python<'_>) -> PyResult<&'static ThreadPool> {
    let mut kept = POOL.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((_, pool)) = kept.filter(|(owner, _)| *owner == process::id()) {
        return Ok(pool);
    }
    // A panic drops its sender, and the caller then raises.
    let builder = ThreadPoolBuilder::new()
        .thread_name(|index| format!("obligor-{index}"))
        .panic_handler(drop);
    let pool = builder.build().map_err(|error| PyRuntimeError::new_err(error.to_string()))?;
    Ok(kept.insert((process::id(), Box::leak(Box::new(pool)))).1)
}

#[derive(Default)]
struct State {
    is_cancelled: AtomicBool,
    progress: Mutex<Option<Progress>>,
}

/// Some solves, which are cancelled when this is dropped.
pub(crate) struct Solves {
    pool: &'static ThreadPool,
    state: Arc<State>,
    monitor: Monitor,
}

impl Solves {
    pub(crate) fn new(py: Python<'_>) -> PyResult<Self> {
        let state = Arc::<State>::default();
        let shared = Arc::clone(&state);
        let monitor = Monitor::new(move |progress| {
            if let Ok(mut latest) = shared.progress.try_lock() {
                *latest = Some(progress);
            }
            if shared.is_cancelled.load(Ordering::Relaxed) {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
        Ok(Self { pool: pool(py)?, state, monitor })
    }

    pub(crate) fn threads(&self) -> usize {
        self.pool.current_num_threads()
    }

    /// Starts some `work` after all that was started before it.
    pub(crate) fn start<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Monitor) -> T + Send + 'static,
    ) -> Receiver<T> {
        let ((sender, receiver), monitor, state) =
            (mpsc::channel(), self.monitor.clone(), Arc::clone(&self.state));
        self.pool.spawn_fifo(move || {
            if !state.is_cancelled.load(Ordering::Relaxed) {
                drop(sender.send(work(&monitor)));
            }
        });
        receiver
    }

    /// Waits for a result, and now and then calls `show` with the latest stage and its fraction.
    pub(crate) fn wait<T: Send>(
        &self,
        py: Python<'_>,
        receiver: &mut Receiver<T>,
        show: Option<&Bound<'_, PyAny>>,
    ) -> PyResult<T> {
        loop {
            let waiting = &mut *receiver;
            match py.detach(move || waiting.recv_timeout(POLL)) {
                Ok(result) => return Ok(result),
                Err(RecvTimeoutError::Timeout) => py.check_signals()?,
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(PyRuntimeError::new_err("the solver panicked"));
                }
            }
            let latest = *self.state.progress.lock().unwrap_or_else(PoisonError::into_inner);
            if let (Some(show), Some(progress)) = (show, latest) {
                show.call1((progress.stage(), progress.fraction()))?;
            }
        }
    }
}

impl Drop for Solves {
    fn drop(&mut self) {
        self.state.is_cancelled.store(true, Ordering::Relaxed);
    }
}

/// Does one piece of `work` in the pool.
pub(crate) fn watch<T: Send + 'static>(
    py: Python<'_>,
    show: Option<&Bound<'_, PyAny>>,
    work: impl FnOnce(&Monitor) -> T + Send + 'static,
) -> PyResult<T> {
    let solves = Solves::new(py)?;
    let mut receiver = solves.start(work);
    let (waiting, start) = (&mut receiver, Instant::now());
    let early = py.detach(move || {
        loop {
            match waiting.try_recv() {
                Ok(result) => return Some(result),
                Err(_) if start.elapsed() > SPIN => return None,
                Err(_) => std::thread::yield_now(),
            }
        }
    });
    early.map_or_else(|| solves.wait(py, &mut receiver, show), Ok)
}
