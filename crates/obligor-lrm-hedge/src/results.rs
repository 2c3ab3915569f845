//! What the solutions hold.

use obligor_core::Estimate;

/// The hedge that goes with a price.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Price(pub(crate) Reading);

impl Price {
    /// θ: the number of shares to hold against a sold claim. The tolerance does not apply to it.
    pub fn hedge(&self) -> Estimate {
        self.0.hedge()
    }

    /// ∂f/∂Y, which is θ if there are no jumps. The tolerance does not apply to it.
    pub fn delta(&self) -> Estimate {
        self.0.delta()
    }

    /// η = f − θY: the money in the bank.
    pub fn cash(&self) -> Estimate {
        self.0.cash()
    }
}

/// The value and the hedge in one state.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Reading {
    pub(crate) spot: f64,
    pub(crate) value: Estimate,
    pub(crate) shares: Estimate,
    pub(crate) delta: Estimate,
}

impl Reading {
    /// That of a claim which has ended, and pays this `amount`.
    pub(crate) fn settled(spot: f64, amount: f64) -> Self {
        let none = Estimate::default();
        Self { spot, value: Estimate::new(amount, 0.0), shares: none, delta: none }
    }

    /// f: what the holdings are worth.
    pub fn value(&self) -> Estimate {
        self.value
    }

    /// θ: the number of shares to hold against a sold claim.
    pub fn hedge(&self) -> Estimate {
        self.shares
    }

    /// ∂f/∂Y at a fixed minimum, which is θ if there are no jumps.
    pub fn delta(&self) -> Estimate {
        self.delta
    }

    /// η = f − θY: the money in the bank.
    pub fn cash(&self) -> Estimate {
        self.value + self.shares * -self.spot
    }
}

/// The hedge in several states at one time. The solution's value is the first's, and its error
/// estimate the largest.
#[derive(Debug, Clone, PartialEq)]
pub struct Readings(pub(crate) Vec<Reading>);

impl Readings {
    /// In the order of the states.
    pub fn readings(&self) -> &[Reading] {
        &self.0
    }
}

/// The risk that the hedge leaves, in several states at one time. The solution's value is the first
/// variance, and its error estimate the largest.
#[derive(Debug, Clone, PartialEq)]
pub struct Risks(pub(crate) Vec<Estimate>);

impl Risks {
    /// The variance of the cost that is still to come, discounted to that time, in each state.
    pub fn variances(&self) -> &[Estimate] {
        &self.0
    }

    /// Their square roots, which are in money.
    pub fn deviations(&self) -> Vec<Estimate> {
        let root = |variance: &Estimate| {
            let [low, middle, high] = [-1.0, 0.0, 1.0]
                .map(|side| (variance.value() + side * variance.error()).max(0.0).sqrt());
            Estimate::new(middle, (middle - low).max(high - middle))
        };
        self.0.iter().map(root).collect()
    }
}
