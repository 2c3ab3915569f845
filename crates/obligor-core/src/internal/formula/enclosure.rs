//! Bounds on each operation of a formula, and on its slope, over a stretch of a line.

use super::interval::Interval;
use super::{Binary, Branch, Formula, Node, Switch, Unary};

/// How one variable moves with the parameter s of a line.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Line {
    /// It keeps this value.
    Fixed(f64),
    /// `at + slope · s`.
    Linear {
        /// The value at s = 0.
        at: f64,
        /// The change for a unit of s.
        slope: f64,
    },
    /// `exp(log_at + slope · s)`, as a price on a grid of its logarithm.
    Exponential {
        /// The logarithm of the value at s = 0.
        log_at: f64,
        /// The change in the logarithm for a unit of s.
        slope: f64,
    },
    /// It may be anything, and the switches that read it are passed over.
    Free,
}

impl Line {
    /// The parameter itself.
    pub const PARAMETER: Self = Self::Linear { at: 0.0, slope: 1.0 };
    /// The exponential of the parameter.
    pub const EXP_OF_PARAMETER: Self = Self::Exponential { log_at: 0.0, slope: 1.0 };

    fn at(self, s: f64) -> f64 {
        match self {
            Self::Fixed(value) => value,
            Self::Linear { at, slope } => at + slope * s,
            Self::Exponential { log_at, slope } => (log_at + slope * s).exp(),
            Self::Free => f64::NAN,
        }
    }

    fn enclose(self, [start, end]: [f64; 2]) -> Enclosure {
        let value = Interval::between(self.at(start), self.at(end));
        let slope = match self {
            Self::Fixed(_) | Self::Free => Interval::ZERO,
            Self::Linear { slope, .. } => Interval::point(slope),
            Self::Exponential { slope, .. } => value * Interval::point(slope),
        };
        Enclosure { value, slope }
    }
}

/// Bounds on a value and on its derivative in s.
#[derive(Debug, Clone, Copy)]
pub(super) struct Enclosure {
    pub(super) value: Interval,
    pub(super) slope: Interval,
}

impl Enclosure {
    fn constant(value: f64) -> Self {
        Self { value: Interval::point(value), slope: Interval::ZERO }
    }

    /// The chain rule, for a function with this `value` and `derivative` over `self`.
    fn chain(self, value: Interval, derivative: Interval) -> Self {
        Self { value, slope: derivative * self.slope }
    }

    fn unary(self, operator: Unary) -> Self {
        match operator {
            Unary::Negate => Self { value: -self.value, slope: -self.slope },
            Unary::Exp => {
                let value = self.value.map(f64::exp);
                self.chain(value, value)
            }
            Unary::Ln => {
                let domain = self.value.non_negative();
                self.chain(domain.map(f64::ln), domain.recip())
            }
            Unary::Sqrt => self.powf(0.5),
        }
    }

    fn powf(self, exponent: f64) -> Self {
        let derivative = self.value.powf(exponent - 1.0) * Interval::point(exponent);
        self.chain(self.value.powf(exponent), derivative)
    }

    pub(super) fn binary(self, operator: Binary, other: Self) -> Self {
        match operator {
            Binary::Add => {
                Self { value: self.value + other.value, slope: self.slope + other.slope }
            }
            Binary::Subtract => self.binary(Binary::Add, other.unary(Unary::Negate)),
            Binary::Multiply => Self {
                value: self.value * other.value,
                slope: self.slope * other.value + self.value * other.slope,
            },
            Binary::Divide => {
                let reciprocal = other.value.recip();
                self.binary(Binary::Multiply, other.chain(reciprocal, -reciprocal.powf(2.0)))
            }
            Binary::Power if other.value.width() == 0.0 => self.powf(other.value.low),
            Binary::Power => {
                self.unary(Unary::Ln).binary(Binary::Multiply, other).unary(Unary::Exp)
            }
        }
    }

    /// The mean value form, which for short stretches is far tighter where terms cancel.
    pub(super) fn narrowed(self, at_middle: f64, half_width: f64) -> Self {
        if !at_middle.is_finite() {
            return self;
        }
        let offsets = Interval { low: -half_width, high: half_width };
        Self {
            value: self.value.narrowed(Interval::point(at_middle) + self.slope * offsets),
            ..self
        }
    }
}

/// For each node that is a switch, the branch that it takes over some stretch, if that is known.
pub(super) type Branches = Vec<Option<Branch>>;

/// A formula as a function of one parameter.
pub(super) struct Restriction<'a> {
    pub(super) formula: &'a Formula,
    line: &'a dyn Fn(usize) -> Line,
    /// A bit for each variable that is free.
    free: u128,
}

/// A switch whose branch may change within a stretch.
pub(super) struct OpenSwitch {
    pub(super) index: usize,
    pub(super) switch: Switch,
    pub(super) operands: [usize; 2],
    /// Whether the gap between its operands only rises or only falls.
    pub(super) monotone: bool,
}

impl<'a> Restriction<'a> {
    pub(super) fn new(formula: &'a Formula, line: &'a dyn Fn(usize) -> Line) -> Self {
        let is_free = |node: &&Node| matches!(**node, Node::Variable(at) if line(at) == Line::Free);
        let nodes = formula.nodes.iter().zip(&*formula.variables);
        let free = nodes.filter(|(node, _)| is_free(node)).fold(0, |all, (_, bits)| all | bits);
        Self { formula, line, free }
    }

    pub(super) fn is_free(&self, index: usize) -> bool {
        self.formula.variables[index] & self.free != 0
    }

    /// Each node's value at `s`, with the known branches held.
    pub(super) fn values(&self, s: f64, branches: &Branches) -> Vec<f64> {
        let mut values = Vec::with_capacity(branches.len());
        for (node, &branch) in self.formula.nodes.iter().zip(branches) {
            values.push(node.value(&values, |place| (self.line)(place).at(s), branch));
        }
        values
    }

    /// Each node's bounds over `stretch`. Branches that the bounds settle are filled in.
    ///
    /// # Errors
    /// The first switch that they do not settle. Its operands are smooth over the stretch.
    pub(super) fn enclose(
        &self,
        stretch: [f64; 2],
        branches: &mut Branches,
    ) -> Result<Vec<Enclosure>, OpenSwitch> {
        let half_width = 0.5 * (stretch[1] - stretch[0]);
        let middle = self.values(stretch[0] + half_width, branches);
        let mut bounds: Vec<Enclosure> = Vec::with_capacity(middle.len());
        for (index, &node) in self.formula.nodes.iter().enumerate() {
            let own = match node {
                _ if self.is_free(index) => Enclosure::constant(f64::NAN),
                Node::Number(number) => Enclosure::constant(number),
                Node::Variable(place) => (self.line)(place).enclose(stretch),
                Node::Unary(operator, a) => bounds[a].unary(operator),
                Node::Binary(operator, a, b) => bounds[a].binary(operator, bounds[b]),
                Node::Switch(switch, a, b) => {
                    let gap = bounds[a]
                        .binary(Binary::Subtract, bounds[b])
                        .narrowed(middle[a] - middle[b], half_width);
                    let Some(branch) = branches[index].or_else(|| settled(switch, gap.value))
                    else {
                        let monotone = gap.slope.low >= 0.0 || gap.slope.high <= 0.0;
                        let monotone = monotone && gap.value.width().is_finite();
                        return Err(OpenSwitch { index, switch, operands: [a, b], monotone });
                    };
                    branches[index] = Some(branch);
                    switch.value(branch, [bounds[a], bounds[b]], Enclosure::constant)
                }
            };
            bounds.push(own.narrowed(middle[index], half_width));
        }
        Ok(bounds)
    }
}

/// The branch, if a `gap` between the operands leaves only one, but for single points.
fn settled(switch: Switch, gap: Interval) -> Option<Branch> {
    let changes_sign = gap.low < 0.0 && gap.high > 0.0;
    (!changes_sign).then(|| switch.branch(gap.low + gap.high, 0.0))
}
