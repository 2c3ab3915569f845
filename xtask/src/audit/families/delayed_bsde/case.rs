//! What the judges read from a case, and the other ways to say one.

use serde_json::{Value, json};

use crate::audit::draws::Draws;
use crate::audit::trial::Trial;

pub(super) const SPOT: f64 = 100.0;
pub(super) const LOSS_GIVEN_DEFAULT: f64 = 0.6;

/// 0 if it is absent.
pub(super) fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or(0.0)
}

/// A number that is raised by `height` from `start` to `end`.
#[derive(Clone, Copy, Default)]
pub(super) struct Pulse {
    pub(super) base: f64,
    pub(super) height: f64,
    pub(super) start: f64,
    pub(super) end: f64,
}

impl Pulse {
    pub(super) fn flat(base: f64) -> Self {
        Self { base, ..Self::default() }
    }

    /// A window of an hour to a third of the life, whose height is given its length.
    pub(super) fn draw(
        draws: &mut Draws,
        maturity: f64,
        base: f64,
        height: impl FnOnce(f64) -> f64,
    ) -> Self {
        let length = draws.log_uniform(1e-4, maturity / 3.0);
        let start = draws.uniform(0.02, 0.98) * (maturity - length);
        Self { base, height: height(length), start, end: start + length }
    }

    pub(super) fn at(self, time: f64) -> f64 {
        self.base + if self.start <= time && time < self.end { self.height } else { 0.0 }
    }

    /// The integral from time 0.
    pub(super) fn integral(self, time: f64) -> f64 {
        self.base * time + self.height * (time.clamp(self.start, self.end) - self.start)
    }

    pub(super) fn squared(self) -> Self {
        Self {
            base: self.base.powi(2),
            height: self.height * (2.0 * self.base + self.height),
            ..self
        }
    }

    pub(super) fn as_breaks(self) -> Value {
        let Self { base, height, start, end } = self;
        if height == 0.0 {
            return base.into();
        }
        json!({"breaks": [start, end], "values": [base, base + height, base]})
    }

    pub(super) fn as_text(self) -> String {
        format!("({} + ({}) * (t > {}) * (t < {}))", self.base, self.height, self.start, self.end)
    }

    /// As breaks or as a formula.
    pub(super) fn as_either(self, draws: &mut Draws) -> Value {
        if draws.chance(0.5) { self.as_breaks() } else { self.as_text().into() }
    }
}

/// Adds a judge that says a case of constants and of calls, puts and forwards another way.
pub(super) fn restated(trial: Trial, draws: &mut Draws) -> Trial {
    let mut other = trial.case.clone();
    match draws.pick(["functions of time", "formulas", "money"]) {
        "functions of time" => {
            let middle = 0.37 * number(&other["maturity"]);
            let volatility = number(&other["asset"]["volatility"]);
            other["asset"]["volatility"] =
                json!({"breaks": [middle], "values": [volatility, volatility]});
            let borrow = number(&other["funding"]["borrow"]);
            other["funding"]["borrow"] = format!("{borrow} * exp(t) * exp(-t)").into();
        }
        "formulas" => {
            for leg in other["payoff"].as_array_mut().into_iter().flatten() {
                let strike = number(&leg["strike"]);
                let formula = match leg["kind"].as_str() {
                    Some("call") => format!("(S - {strike}) * (S > {strike})"),
                    Some("put") => format!("max({strike} - S, 0)"),
                    _ => format!("S - {strike}"),
                };
                *leg = json!({"kind": "formula", "formula": formula, "quantity": leg["quantity"]});
            }
        }
        _ => {
            let factor = draws.pick([1e-3, 1e4]);
            let scale = |own: &mut Value| *own = own.as_f64().map(|own| own * factor).into();
            scale(&mut other["asset"]["spot"]);
            scale(&mut other["collateral"]["past_value"]);
            for leg in other["payoff"].as_array_mut().into_iter().flatten() {
                scale(&mut leg["strike"]);
            }
            return trial
                .restated_in_units(other, move |path| if path == "delta" { 1.0 } else { factor });
        }
    }
    trial.restated_as(other)
}
