//! What a method is asked to value, and what it answers.

use obligor_core::{Diagnostics, Estimate};

use crate::Model;
use crate::leg::Leg;

/// Legs to value today, at today's share price and rate.
pub(crate) struct Request<'a> {
    pub(crate) model: &'a Model,
    pub(crate) legs: Vec<Leg>,
    /// Whether payments are discounted at the short rate. If not, u₁ is the survival probability.
    pub(crate) discounted: bool,
    /// The last date of any leg.
    pub(crate) horizon: f64,
    /// The size of the payments, which scales default tolerances and rounding errors.
    pub(crate) size: f64,
    pub(crate) headline: Headline,
    /// If given, the only leg is also valued from each pair of these; rates run fastest.
    pub(crate) surface: Option<Starts<'a>>,
    /// If given, the only leg is this bond's, and its calls and puts count.
    pub(crate) rights: Option<&'a crate::Bond>,
}

impl Request<'_> {
    /// A time grid through every date, whose steps are at most `1 / per_year` long and come in
    /// multiples of `multiple` between dates.
    pub(crate) fn even_times(&self, per_year: usize, multiple: usize) -> Vec<f64> {
        let edges = self.model.edges(self.horizon, self.legs.iter().flat_map(Leg::dates));
        let mut times = vec![0.0];
        for edge in edges.windows(2) {
            let length = edge[1] - edge[0];
            let steps = (length * per_year as f64 - 1e-9).ceil().max(1.0) as usize;
            let steps = steps.next_multiple_of(multiple);
            times
                .extend((0..steps).rev().map(|left| edge[1] - length * left as f64 / steps as f64));
        }
        times
    }
}

/// Share prices and short rates from which to start.
#[derive(Clone, Copy)]
pub(crate) struct Starts<'a> {
    pub(crate) spots: &'a [f64],
    pub(crate) rates: &'a [f64],
}

/// The starts of a request, today's first, as ln(S/S₀) and r.
pub(crate) fn starting_points(request: &Request) -> Vec<[f64; 2]> {
    let Model { equity, rate, .. } = request.model;
    let Starts { spots, rates } = request.surface.unwrap_or(Starts { spots: &[], rates: &[] });
    let logs = spots.iter().map(|spot| spot.ln() - equity.spot.ln());
    let others = logs.flat_map(|x| rates.iter().map(move |&r| [x, r]));
    [[0.0, rate.initial]].into_iter().chain(others).collect()
}

/// How the outputs give the number that the tolerance is about.
#[derive(Clone, Copy)]
pub(crate) enum Headline {
    /// The first output, with its own error.
    First,
    /// This output, with the largest error of any.
    Worst(usize),
    /// The first output over the second.
    Ratio,
}

impl Headline {
    pub(crate) fn of(self, outputs: &[Estimate]) -> Estimate {
        match self {
            Self::First => outputs[0],
            Self::Worst(index) => Estimate::worst_of(outputs[index], outputs),
            Self::Ratio => {
                let (top, bottom) = (outputs[0], outputs[1]);
                let ratio = top.value() / bottom.value();
                let error = (top.error() + ratio.abs() * bottom.error()) / bottom.value().abs();
                Estimate::new(ratio, error)
            }
        }
    }
}

/// One output a leg, or for a surface one a starting point.
pub(crate) struct Answer {
    pub(crate) outputs: Vec<Estimate>,
    /// For a simulation, the standard error of each output.
    pub(crate) standard_errors: Option<Vec<f64>>,
    pub(crate) diagnostics: Diagnostics,
}
