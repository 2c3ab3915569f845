//! Running a paper's solves in parallel, under a progress bar.

use std::time::Duration;

use anyhow::Result;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use rayon::prelude::*;

pub(super) struct Progress(ProgressBar);

impl Progress {
    pub(super) fn new(paper: &str) -> Self {
        let style = ProgressStyle::with_template("{msg} {wide_bar} {pos}/{len} solves, {elapsed}");
        let bar = ProgressBar::new(0).with_style(style.expect("the template is valid"));
        bar.enable_steady_tick(Duration::from_millis(250));
        Self(bar.with_message(paper.to_owned()).with_finish(ProgressFinish::AndClear))
    }

    /// Solves each job, starting them in order, so that the longest should come first.
    pub(super) fn map<J: Sync, T: Send>(
        &self,
        jobs: &[J],
        solve: impl Fn(&J) -> obligor::Result<T> + Sync,
    ) -> Result<Vec<T>> {
        self.0.inc_length(jobs.len() as u64);
        let numbered = |(index, job)| Ok((index, solve(job).inspect(|_| self.0.inc(1))?));
        let mut done: Vec<(usize, T)> =
            jobs.iter().enumerate().par_bridge().map(numbered).collect::<Result<_>>()?;
        done.sort_by_key(|(index, _)| *index);
        Ok(done.into_iter().map(|(_, result)| result).collect())
    }
}
