//! What a method is asked to value, and what it answers.

use obligor_core::{Diagnostics, Estimate};
use obligor_grid::error_control::{Grading, TimeGrid};

use crate::differentiation::Differentiation;
use crate::leg::Leg;
use crate::{Bond, Model, RiskyCurve, ShareOption};

/// Legs or options to value today, at today's share price and rate.
#[derive(Clone)]
pub(crate) struct Request<'a> {
    pub(crate) model: &'a Model,
    pub(crate) legs: Vec<Leg>,
    /// European ones. A request has these or legs, and not both.
    pub(crate) options: &'a [ShareOption],
    /// Whether payments are discounted at the short rate. If not, u₁ is the survival probability.
    pub(crate) discounted: bool,
    /// The last date of any leg.
    pub(crate) horizon: f64,
    /// The size of the payments, which scales default tolerances and rounding errors.
    pub(crate) size: f64,
    pub(crate) headline: Headline,
    /// If given, the only leg is also valued from each pair of these; rates run fastest.
    pub(crate) surface: Option<SurfaceAxes<'a>>,
    /// If given, this is what is valued, with its rights.
    pub(crate) exercisable: Option<Exercisable<'a>>,
    /// If given, the outputs are those that it describes.
    pub(crate) differentiation: Option<Differentiation<'a>>,
    /// That of the model, if one has been swept for many contracts.
    pub(crate) curve: Option<&'a RiskyCurve>,
}

/// A contract that may end early.
#[derive(Clone, Copy)]
pub(crate) enum Exercisable<'a> {
    Bond(&'a Bond),
    Option(&'a ShareOption),
}

impl Request<'_> {
    /// The error of some `outputs` that is held to the tolerance.
    pub(crate) fn governing_error(&self, outputs: &[Estimate]) -> f64 {
        // A bond's parts are held to it too, so that their errors cannot hide each other.
        let headline = match self.headline {
            Headline::First => Headline::Worst(0),
            other => other,
        };
        let error = headline.of(outputs).error();
        if error.is_nan() { f64::INFINITY } else { error }
    }

    pub(crate) fn pays_on_share(&self) -> bool {
        match self.exercisable {
            Some(Exercisable::Bond(bond)) => bond.pays_on_share(),
            Some(Exercisable::Option(_)) => true,
            None => !self.options.is_empty(),
        }
    }

    /// A time grid through every date, whose steps are at most `1 / per_year` long and come in
    /// multiples of `multiple` between dates.
    pub(crate) fn even_times(&self, per_year: usize, multiple: usize) -> Vec<f64> {
        let dates = self.legs.iter().flat_map(Leg::dates);
        let breakpoints = self.model.breakpoints(self.horizon, dates);
        let grid = TimeGrid::new(&breakpoints, Grading::Uniform, |interval| {
            // A whole number that rounding has raised a little stays whole.
            let steps = (interval.length() * per_year as f64 - 1e-9).ceil().max(1.0) as usize;
            steps.next_multiple_of(multiple) as f64
        });
        grid.times()
    }

    /// Today's state, and then each point of the surface.
    pub(crate) fn starting_points(&self) -> Vec<StartingPoint> {
        let Model { equity, rate, .. } = self.model;
        let mut points =
            vec![StartingPoint { spot: equity.spot, log_spot: 0.0, rate: rate.initial }];
        if let Some(SurfaceAxes { spots, rates }) = self.surface {
            for &spot in spots {
                let log_spot = spot.ln() - equity.spot.ln();
                points.extend(rates.iter().map(|&rate| StartingPoint { spot, log_spot, rate }));
            }
        }
        points
    }
}

/// Share prices and short rates from which to start.
#[derive(Clone, Copy)]
pub(crate) struct SurfaceAxes<'a> {
    pub(crate) spots: &'a [f64],
    pub(crate) rates: &'a [f64],
}

/// A state at time 0 from which to value.
#[derive(Clone, Copy)]
pub(crate) struct StartingPoint {
    pub(crate) spot: f64,
    /// ln(S/S₀).
    pub(crate) log_spot: f64,
    /// The short rate, without its shift.
    pub(crate) rate: f64,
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
                let (numerator, denominator) = (outputs[0], outputs[1]);
                let ratio = numerator.value() / denominator.value();
                let error = (numerator.error() + ratio.abs() * denominator.error())
                    / denominator.value().abs();
                Estimate::new(ratio, error)
            }
        }
    }
}

/// One output a leg or an option, or for a surface one a starting point.
pub(crate) struct Answer {
    pub(crate) outputs: Vec<Estimate>,
    /// For a simulation, the standard error of each output.
    pub(crate) standard_errors: Option<Vec<f64>>,
    pub(crate) diagnostics: Diagnostics,
}
