//! The root of an increasing function of one number.

/// The secant method, with bisection as a safeguard.
pub(crate) struct SafeguardedSecant {
    low: f64,
    high: f64,
    /// The last point, and the function's value there.
    previous: Option<(f64, f64)>,
}

impl SafeguardedSecant {
    pub(crate) fn new() -> Self {
        Self { low: f64::NEG_INFINITY, high: f64::INFINITY, previous: None }
    }

    /// The point to try next, given the `value` at `x`. The first step uses `first_slope`. The
    /// caller must keep it within bounds, since a flat function sends it far away.
    pub(crate) fn next(&mut self, x: f64, value: f64, first_slope: f64) -> f64 {
        if value > 0.0 {
            self.high = x;
        } else {
            self.low = x;
        }
        let slope = match self.previous.replace((x, value)) {
            Some((previous_x, previous_value)) => (value - previous_value) / (x - previous_x),
            None => first_slope,
        };
        let secant = x - value / slope;
        if slope > 0.0 && self.low < secant && secant < self.high {
            secant
        } else if self.high.is_finite() {
            self.low.midpoint(self.high)
        } else {
            x + 3.0 * x.abs() + 1.0
        }
    }
}
