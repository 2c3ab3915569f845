//! Solutions of the delay equation that are stepped forwards together, and then combined.

use super::Coefficients;
use super::payments::PaymentMean;
use crate::regression::{Times, Window};

/// The driver on one side of a node.
pub(super) struct HalfStep {
    pub(super) coefficients: Coefficients,
    pub(super) dividend: f64,
    /// With the past as given, and with one of zero.
    pub(super) windows: [Window; 2],
}

/// The trapezoid rule around one node.
pub(super) struct TrapezoidStep<'a> {
    /// Only where the driver may jump.
    pub(super) before: Option<&'a HalfStep>,
    pub(super) after: &'a HalfStep,
    pub(super) half_step_before: f64,
    pub(super) half_step_after: f64,
    /// The integrating factor of the risk-free rate, up to the next node.
    pub(super) growth: f64,
}

/// What one shot gives.
pub(super) struct Response {
    pub(super) value: f64,
    /// The slope in each asset's ln S.
    pub(super) slopes: Vec<f64>,
    /// About the most by which a payment's mean is multiplied in those.
    pub(super) amplification: f64,
}

/// The equation of the value, and that of its slopes, whose past is zero and which have no dividend.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Value,
    Slope,
}

pub(super) struct Shot {
    /// For each role, the solution that starts at 1 and has no payments or forcing.
    homogeneous: [Trajectory; 2],
    /// Those that start at 0: the value's, and then each asset's slope's.
    particular: Vec<Trajectory>,
}

impl Shot {
    pub(super) fn new(assets: usize, means: &[PaymentMean], times: &Times) -> Self {
        let roles = [Role::Value].into_iter().chain(std::iter::repeat_n(Role::Slope, assets));
        let mut particular: Vec<_> = roles.map(|role| Trajectory::new(role, 0.0)).collect();
        for mean in means {
            let node = times.nearest(mean.date).max(1);
            for (place, own) in [(0, mean.value), (1 + mean.asset, mean.slope)] {
                particular[place].pay(node, own.value(), times.steps());
            }
        }
        particular[0].is_forced = true;
        Self {
            homogeneous: [Role::Value, Role::Slope].map(|role| Trajectory::new(role, 1.0)),
            particular,
        }
    }

    /// Those that are not zero throughout.
    pub(super) fn trajectories(&mut self) -> impl Iterator<Item = &mut Trajectory> {
        let particular =
            self.particular.iter_mut().filter(|own| own.is_forced || !own.payments.is_empty());
        self.homogeneous.iter_mut().chain(particular)
    }

    /// The starting values with which the solutions end at the last payment.
    pub(super) fn response(&self) -> Response {
        let factors = self.homogeneous.each_ref().map(|own| own.explicit_part.recip());
        let start =
            |own: &Trajectory| (own.last_payment - own.explicit_part) * factors[own.role as usize];
        Response {
            value: start(&self.particular[0]),
            slopes: self.particular[1..].iter().map(start).collect(),
            amplification: factors.iter().fold(1.0, |most, own| own.abs().max(most)),
        }
    }
}

/// One solution of the delay equation, at the nodes so far.
pub(super) struct Trajectory {
    role: Role,
    /// Whether the dividend and the known past drive it.
    is_forced: bool,
    /// What is paid at each node before the last. It is empty if nothing is.
    payments: Vec<f64>,
    last_payment: f64,
    /// Just after each node's payment.
    values: Vec<f64>,
    /// The next value before its implicit half step. After the last node, it is m(T).
    explicit_part: f64,
}

impl Trajectory {
    fn new(role: Role, start: f64) -> Self {
        Self {
            role,
            is_forced: false,
            payments: Vec::new(),
            last_payment: 0.0,
            values: Vec::new(),
            explicit_part: start,
        }
    }

    fn pay(&mut self, node: usize, amount: f64, last_node: usize) {
        if node == last_node {
            self.last_payment += amount;
        } else {
            self.payments.resize(last_node + 1, 0.0);
            self.payments[node] += amount;
        }
    }

    /// The driver at the next node is source + rate · m, once `paid` has been paid there. These are
    /// the source and the rate.
    fn driver(&self, half: &HalfStep, paid: f64) -> [f64; 2] {
        let Coefficients { of_value, of_delayed, .. } = half.coefficients;
        let (window, nodes) = (&half.windows[self.role as usize], self.values.len());
        let sum = |weights: &[f64], values: &[f64]| -> f64 {
            weights.iter().zip(values).map(|(weight, own)| weight * own).sum()
        };
        let past = sum(&window.weights, &self.values[window.first..])
            + sum(
                &window.weights_before,
                self.payments.get(window.first..nodes).unwrap_or_default(),
            )
            + window.weights_before[nodes - window.first] * paid;
        let forcing =
            if self.is_forced { of_delayed * window.constant + half.dividend } else { 0.0 };
        [of_delayed * past + forcing, of_value + of_delayed * window.own_weight()]
    }

    pub(super) fn advance(&mut self, step: &TrapezoidStep) {
        let paid = self.payments.get(self.values.len()).copied().unwrap_or(0.0);
        let after = self.driver(step.after, paid);
        let [source, rate] = step.before.map_or(after, |before| self.driver(before, 0.0));
        let before = (self.explicit_part - step.half_step_before * source)
            / (1.0 + step.half_step_before * rate);
        let ([source, rate], value) = (after, before - paid);
        self.explicit_part = step.growth * (value - step.half_step_after * (source + rate * value));
        self.values.push(value);
    }
}
