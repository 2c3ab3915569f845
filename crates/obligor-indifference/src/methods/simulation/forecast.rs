//! The steps and paths that would meet a tolerance, judged from two earlier samples.

/// What one sample showed.
#[derive(Clone, Copy)]
pub(super) struct Measurement {
    pub(super) size: Size,
    pub(super) half_gap: f64,
    /// That of the steps, as far as it stands out from its noise.
    pub(super) bias: f64,
    pub(super) noise: f64,
    /// Whether the paths could give no lower bound.
    pub(super) is_fragile: bool,
}

impl Measurement {
    pub(super) fn error(self) -> f64 {
        self.half_gap + self.bias + self.noise
    }
}

/// The size of a sample.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Size {
    pub(super) steps: usize,
    pub(super) paths: usize,
}

/// `floor + excess / steps`. The floor is the guess's own error.
#[derive(Clone, Copy)]
struct Trend {
    floor: f64,
    excess: f64,
}

impl Trend {
    fn through([(coarse_steps, coarse), (steps, fine)]: [(f64, f64); 2]) -> Self {
        let excess =
            ((coarse - fine) / (coarse_steps.recip() - steps.recip())).max(0.0).min(fine * steps);
        Self { floor: fine - excess / steps, excess }
    }

    fn at(self, steps: usize) -> f64 {
        self.floor + self.excess / steps as f64
    }
}

pub(super) struct Forecast {
    /// The error that more paths do not lower.
    systematic: Trend,
    /// The square of the noise, times the paths.
    variance: Trend,
}

impl Forecast {
    /// From measurements with fewer and with more steps.
    pub(super) fn new(measurements: [Measurement; 2]) -> Self {
        let trend = |of: fn(Measurement) -> f64| {
            Trend::through(measurements.map(|own| (own.size.steps as f64, of(own))))
        };
        let (gap, [_, last]) = (trend(|own| own.half_gap), measurements);
        Self {
            systematic: Trend { excess: gap.excess + last.bias * last.size.steps as f64, ..gap },
            variance: trend(|own| own.noise.powi(2) * own.size.paths as f64),
        }
    }

    /// The error that no number of steps or paths removes.
    pub(super) fn floor(&self) -> f64 {
        self.systematic.floor
    }

    pub(super) fn error(&self, Size { steps, paths }: Size) -> f64 {
        self.systematic.at(steps) + (self.variance.at(steps) / paths as f64).sqrt()
    }

    /// The paths with which so many steps give this `error`; infinite if none do.
    pub(super) fn paths_for(&self, steps: usize, error: f64) -> f64 {
        match error - self.systematic.at(steps) {
            noise if noise > 0.0 => self.variance.at(steps) / noise.powi(2),
            _ => f64::INFINITY,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gap_of_first_order_above_a_floor_is_recovered() {
        let measured = |steps: usize| Measurement {
            size: Size { steps, paths: 100 },
            half_gap: 0.5 + 6.0 / steps as f64,
            bias: 2.0 / steps as f64,
            noise: 1.0,
            is_fragile: false,
        };
        let forecast = Forecast::new([measured(4), measured(16)]);
        assert!((forecast.floor() - 0.5).abs() < 1e-12);
        assert!((forecast.paths_for(32, 1.0) - 1600.0).abs() < 1e-6);
        assert!(forecast.paths_for(16, 0.9).is_infinite());
    }
}
