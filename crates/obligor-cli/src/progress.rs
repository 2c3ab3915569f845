//! A progress bar on standard error, drawn only on a terminal.

use std::io::{self, IsTerminal};
use std::ops::ControlFlow;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use obligor::Monitor;

const LENGTH: u64 = 1000;
/// Quick work finishes before the bar would appear.
const DELAY: Duration = Duration::from_millis(300);

/// Follows the solver if there is one case, and otherwise counts cases.
pub(crate) struct Progress {
    bar: ProgressBar,
    single: bool,
}

impl Progress {
    pub(crate) fn new(count: impl FnOnce() -> Option<usize>) -> Self {
        if !io::stderr().is_terminal() {
            return Self { bar: ProgressBar::hidden(), single: false };
        }
        let count = count();
        let (template, length) = match count {
            Some(1) => ("{msg:24} {wide_bar} {elapsed}", LENGTH),
            Some(count) => ("{wide_bar} {pos}/{len} cases, {eta} left", count as u64),
            None => ("{spinner} {pos} cases, {elapsed}", u64::MAX),
        };
        let style = ProgressStyle::with_template(template).expect("the templates are valid");
        Self {
            bar: ProgressBar::new(length).with_style(style).with_finish(ProgressFinish::AndClear),
            single: count == Some(1),
        }
    }

    pub(crate) fn monitor(&self) -> Monitor {
        if !self.single {
            return Monitor::default();
        }
        let bar = self.bar.downgrade();
        Monitor::new(move |progress| {
            let position = (progress.fraction() * LENGTH as f64) as u64;
            if let Some(bar) =
                bar.upgrade().filter(|bar| position != bar.position() && bar.elapsed() > DELAY)
            {
                bar.set_message(progress.stage());
                bar.set_position(position);
            }
            ControlFlow::Continue(())
        })
    }

    /// Counts a case as done, and lets `print` write without the bar in its way.
    pub(crate) fn after_one<T>(&self, print: impl FnOnce() -> T) -> T {
        if self.single {
            self.bar.finish_and_clear();
        } else {
            self.bar.inc(1);
        }
        self.bar.suspend(print)
    }
}
