//! The solution's past over one window, as a generator reads it.

use ndarray::ArrayView1;

/// Y along one path from a window ago until now: the paper's segment Yₜ.
///
/// It is linear between the nodes of the time grid. Before time 0 it is the delay's past value, or Y(0)
/// if there is none.
#[derive(Debug, Clone, Copy)]
pub struct Segment<'a> {
    /// The nodes up to now, and Y at all but the last of them.
    pub(crate) times: &'a [f64],
    pub(crate) earlier: ArrayView1<'a, f64>,
    pub(crate) present: f64,
    pub(crate) window: f64,
    pub(crate) past: Option<f64>,
    /// What is added to each time that is read, so that one at time 0 falls on the side meant.
    pub(crate) offset: f64,
}

impl Segment<'_> {
    fn now(&self) -> f64 {
        self.times[self.times.len() - 1]
    }

    fn at_node(&self, k: usize) -> f64 {
        self.earlier.get(k).copied().unwrap_or(self.present)
    }

    /// Y a `lag` ago. A lag outside the window counts as the nearer end of it.
    pub fn at(&self, lag: f64) -> f64 {
        let time = self.now() - lag.clamp(0.0, self.window);
        if time + self.offset < 0.0 {
            return self.past.unwrap_or_else(|| self.at_node(0));
        }
        let next = self.times.partition_point(|&own| own <= time).max(1);
        let Some(&end) = self.times.get(next) else { return self.present };
        let share = (time - self.times[next - 1]) / (end - self.times[next - 1]);
        self.at_node(next - 1) + share * (self.at_node(next) - self.at_node(next - 1))
    }

    /// Each lag at which the segment bends, with Y there, from the window's start until now.
    pub fn points(&self) -> impl Iterator<Item = (f64, f64)> {
        let (now, window) = (self.now(), self.window);
        let first = self.times.partition_point(|&own| now - own >= window);
        let jump = self.past.filter(|_| now < window).map(|past| (now, past));
        let nodes = (first..self.times.len()).map(move |k| (now - self.times[k], self.at_node(k)));
        [(window, self.at(window))].into_iter().chain(jump).chain(nodes)
    }

    /// The lowest Y in the window.
    pub fn minimum(&self) -> f64 {
        self.points().map(|(_, own)| own).fold(self.present, f64::min)
    }

    /// The highest Y in the window.
    pub fn maximum(&self) -> f64 {
        self.points().map(|(_, own)| own).fold(self.present, f64::max)
    }
}
