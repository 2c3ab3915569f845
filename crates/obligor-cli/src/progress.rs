//! A progress bar on standard error, drawn only on a terminal.

use std::ops::ControlFlow;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use obligor::Monitor;

const LENGTH: u64 = 1000;
/// Quick solves finish before the bar would appear.
const DELAY: Duration = Duration::from_millis(300);

/// Runs `work` with a monitor that draws its progress.
pub(crate) fn with_bar<T>(work: impl FnOnce(&Monitor) -> T) -> T {
    let style = ProgressStyle::with_template("{msg:24} {wide_bar} {elapsed}");
    let bar = ProgressBar::new(LENGTH).with_style(style.expect("the template is valid"));
    if bar.is_hidden() {
        return work(&Monitor::default());
    }
    let drawn = bar.clone();
    let outcome = work(&Monitor::new(move |progress| {
        let position = (progress.fraction() * LENGTH as f64) as u64;
        if position != drawn.position() && drawn.elapsed() > DELAY {
            drawn.set_message(progress.stage());
            drawn.set_position(position);
        }
        ControlFlow::Continue(())
    }));
    bar.finish_and_clear();
    outcome
}
