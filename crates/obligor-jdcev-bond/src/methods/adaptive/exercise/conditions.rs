//! Exercise as conditions between time steps. Nothing here depends on the equation.

use obligor_core::Result;
use obligor_grid::{Axis, project_piecewise};

use super::bounds::{Bounds, Exchange, OpenRights};
use crate::methods::adaptive::kink::{Smoothing, positive_part};

/// The rows of a table of values at one time, from the first at which the firm is alive.
pub(super) struct Rows<'a> {
    /// Each row's share price is `scale` times its entry here.
    pub(super) relative_prices: &'a [f64],
    pub(super) scale: f64,
    pub(super) columns: usize,
    pub(super) smoothing: Smoothing,
    /// Whether the time steps that follow will hold the values to the exchange's.
    pub(super) exchange_stays_open: bool,
}

impl Rows<'_> {
    /// Bermudan exercise. Kinks and jumps are corrected, so that the error does not depend on where
    /// they fall between nodes.
    pub(super) fn exercise_on_date(
        &self,
        values: &mut [f64],
        rights: &OpenRights,
        window_follows: bool,
    ) -> Result<()> {
        let continuation = values.to_vec();
        let mut below = self.exercised(&continuation, rights, rights.prices.cap)?;
        values.copy_from_slice(&below);
        for call in &rights.soft_calls {
            let above = self.exercised(&continuation, rights, call.price)?;
            let weights = self.step_at(call.trigger, window_follows)?;
            for (index, value) in values.iter_mut().enumerate() {
                *value += weights[index / self.columns] * (above[index] - below[index]);
            }
            below = above;
        }
        Ok(())
    }

    /// The values after the `rights` have been used, if every row can be called at `call_price`.
    fn exercised(&self, kept: &[f64], rights: &OpenRights, call_price: f64) -> Result<Vec<f64>> {
        let mut values = kept.to_vec();
        // A put never pays more than a call, so each is an option on the value that is kept.
        for (price, sign) in [(call_price, 1.0), (rights.prices.floor, -1.0)] {
            if price.is_finite() {
                let bound = price + rights.added;
                let excess: Vec<f64> = kept.iter().map(|value| sign * (value - bound)).collect();
                let payoffs = positive_part(&excess, self.columns, self.smoothing)?;
                values.iter_mut().zip(payoffs).for_each(|(value, payoff)| *value -= sign * payoff);
            }
        }
        match rights.exchange.filter(|_| rights.is_voluntary || call_price.is_finite()) {
            Some(exchange) => self.at_least(&values, exchange),
            None => Ok(values),
        }
    }

    /// The larger of the `values` and what the `exchange` gives.
    pub(super) fn at_least(&self, values: &[f64], exchange: Exchange) -> Result<Vec<f64>> {
        let gain = |(index, value): (usize, &f64)| {
            exchange.value(self.scale * self.relative_prices[index / self.columns]) - value
        };
        let gains: Vec<f64> = values.iter().enumerate().map(gain).collect();
        let mut payoffs = positive_part(&gains, self.columns, self.smoothing)?;
        if self.exchange_stays_open {
            lift_to_gains(&mut payoffs, &gains, self.columns);
        }
        Ok(values.iter().zip(payoffs).map(|(value, payoff)| value + payoff).collect())
    }

    /// Weights that stand for 0 below the share price `trigger` and for 1 above it. The more
    /// accurate ones overshoot, which would leave an error of first order if a `window_follows` and
    /// clips them.
    fn step_at(&self, trigger: f64, window_follows: bool) -> Result<Vec<f64>> {
        let logarithms = Axis::new(self.relative_prices.iter().map(|own| own.ln()).collect())?;
        let (count, x) = (logarithms.len(), (trigger / self.scale).ln());
        let [lowest, highest] = [0, count - 1].map(|row| logarithms.nodes()[row]);
        if !(lowest..=highest).contains(&x) {
            return Ok(vec![f64::from(x < lowest); count]);
        }
        let indices: Vec<f64> = (0..count).map(|row| row as f64).collect();
        let place = logarithms.interpolate::<6>(&indices, x);
        if window_follows {
            return Ok(indices.iter().map(|row| (row + 0.5 - place).clamp(0.0, 1.0)).collect());
        }
        Ok(project_piecewise(count, &[place], |index| f64::from(index >= place)))
    }
}

/// Lifts the `payoffs` that the correction of a kink has left under their `gains`, at the cost of the
/// first two rows that gain nothing. That keeps their sum and first moment, in which a window's
/// projection would leave an irregular error of second order.
fn lift_to_gains(payoffs: &mut [f64], gains: &[f64], columns: usize) {
    for lower in 2 * columns..gains.len().saturating_sub(2 * columns) {
        let mut near = [lower - columns, lower, lower + columns, lower + 2 * columns];
        match near.map(|node| gains[node] > 0.0) {
            [true, true, false, false] => {}
            [false, false, true, true] => near.reverse(),
            _ => continue,
        }
        for (node, distance) in [(near[0], 2.0), (near[1], 1.0)] {
            let shortfall = (gains[node] - payoffs[node]).max(0.0);
            payoffs[node] += shortfall;
            payoffs[near[2]] -= (1.0 + distance) * shortfall;
            payoffs[near[3]] += distance * shortfall;
        }
    }
}

/// Makes a table of `values` obey the floor and cap of each row, as it must where a window ends.
pub(super) fn project(values: &mut [f64], bounds: &[[f64; 2]]) {
    let columns = values.len() / bounds.len();
    for (row, &[floor, cap]) in values.chunks_mut(columns).zip(bounds) {
        row.iter_mut().for_each(|value| *value = Bounds { cap, floor }.project(*value));
    }
}

/// American exercise whose boundary may lie along either axis, by the operator splitting of Ikonen
/// and Toivanen (2004).
///
/// The `values` have just taken a `step` with the `lagrange_multiplier` as a source. Both are
/// updated, so that the values obey the `bounds` and the multiplier is zero where they do not bind.
pub(super) fn exercise_in_window(
    values: &mut [f64],
    lagrange_multiplier: &mut [f64],
    bounds: Bounds,
    step: f64,
) {
    for (value, multiplier) in values.iter_mut().zip(lagrange_multiplier) {
        let continuation = *value - step * *multiplier;
        *value = bounds.project(continuation);
        *multiplier = (*value - continuation) / step;
    }
}
