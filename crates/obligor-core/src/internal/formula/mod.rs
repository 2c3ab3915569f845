//! Arithmetic written as text, and the points at which it is not smooth.
//!
//! A closure hides its steps from a solver, which may then never sample a narrow window. A formula
//! can be searched: interval arithmetic (Moore, 1966) finds every point along a line at which one
//! of its comparisons, `min`, `max` or `abs` switches, however close together they lie.

mod breakpoints;
mod enclosure;
mod features;
mod interval;
mod lanes;
mod parse;
mod switches;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use self::breakpoints::Breakpoints;
pub use self::enclosure::Line;
use crate::{Error, Result};

/// Formulas of up to this many operations are evaluated without allocating.
const SHORT: usize = 32;
/// A message names up to so many variables in full.
const LONGEST_LIST: usize = 12;

/// A parsed formula of some variables, each known by its place in the list given to [`Self::parse`].
#[derive(Debug, Clone)]
pub struct Formula {
    /// Each operation follows its operands, and the last gives the value.
    nodes: Arc<[Node]>,
    /// For each node, a bit for each variable on which it depends.
    variables: Arc<[u128]>,
}

/// An operation, with the indices of its operands.
#[derive(Debug, Clone, Copy)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Node {
    Number(f64),
    Variable(usize),
    Unary(Unary, usize),
    Binary(Binary, usize, usize),
    Switch(Switch, usize, usize),
}

/// A smooth function of one operand.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Unary {
    Negate,
    Exp,
    Ln,
    Sqrt,
}

/// A smooth function of two.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
}

/// An operation that is smooth only on either side of where its operands are equal.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Switch {
    Less,
    LessOrEqual,
    Min,
    Max,
}

/// The side of a switch on which a point lies.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Branch {
    /// The first operand is the smaller.
    Below,
    Above,
    /// An operand is not a number.
    Undefined,
}

impl Switch {
    /// Its value on two numbers.
    #[inline(always)]
    pub fn of(self, first: f64, second: f64) -> f64 {
        self.value(self.branch(first, second), [first, second], |number| number)
    }

    fn is_comparison(self) -> bool {
        matches!(self, Self::Less | Self::LessOrEqual)
    }

    #[inline]
    fn branch(self, first: f64, second: f64) -> Branch {
        if first < second || (first == second && self == Self::LessOrEqual) {
            Branch::Below
        } else if first >= second {
            Branch::Above
        } else {
            Branch::Undefined
        }
    }

    #[inline]
    fn value<T>(self, branch: Branch, [first, second]: [T; 2], number: fn(f64) -> T) -> T {
        match (self, branch) {
            // A NaN must reach the solver's checks, not vanish in a comparison.
            (_, Branch::Undefined) => number(f64::NAN),
            (Self::Less | Self::LessOrEqual, _) => number(f64::from(branch == Branch::Below)),
            (Self::Min, Branch::Below) | (Self::Max, Branch::Above) => first,
            (Self::Min, Branch::Above) | (Self::Max, Branch::Below) => second,
        }
    }
}

impl Node {
    /// The value, given those of the `earlier` nodes. A switch takes `branch` if one is given.
    #[inline(always)]
    fn value(
        self,
        earlier: &[f64],
        variable: impl Fn(usize) -> f64,
        branch: Option<Branch>,
    ) -> f64 {
        match self {
            Self::Number(number) => number,
            Self::Variable(place) => variable(place),
            Self::Unary(Unary::Negate, a) => -earlier[a],
            Self::Unary(Unary::Exp, a) => earlier[a].exp(),
            Self::Unary(Unary::Ln, a) => earlier[a].ln(),
            Self::Unary(Unary::Sqrt, a) => earlier[a].sqrt(),
            Self::Binary(Binary::Add, a, b) => earlier[a] + earlier[b],
            Self::Binary(Binary::Subtract, a, b) => earlier[a] - earlier[b],
            Self::Binary(Binary::Multiply, a, b) => earlier[a] * earlier[b],
            Self::Binary(Binary::Divide, a, b) => earlier[a] / earlier[b],
            Self::Binary(Binary::Power, a, b) if earlier[b] == 2.0 => earlier[a] * earlier[a],
            Self::Binary(Binary::Power, a, b) => earlier[a].powf(earlier[b]),
            Self::Switch(switch, a, b) => {
                let branch = branch.unwrap_or_else(|| switch.branch(earlier[a], earlier[b]));
                switch.value(branch, [earlier[a], earlier[b]], |number| number)
            }
        }
    }
}

impl Formula {
    /// Reads a formula of up to 128 `variables`.
    ///
    /// # Errors
    /// [`Error::Input`], with no field, if the text is not such a formula.
    pub fn parse(text: &str, variables: &[impl AsRef<str>]) -> Result<Self> {
        let names: Vec<&str> = variables.iter().map(AsRef::as_ref).collect();
        assert!(names.len() <= u128::BITS as usize, "a bit for each variable");
        let longest = parse::longest(names.len());
        let parsed = parse::parse(text, longest, &|name| names.iter().position(|&own| own == name));
        let nodes = parsed.map(|parsed| parsed.nodes).map_err(|why| {
            let shown = &text[..text.floor_char_boundary(60)];
            let found = format!("{shown:?}{}", if shown.len() < text.len() { "…" } else { "" });
            Error::input("", found, format_args!("a formula of {} ({why})", Self::list(&names)))
        })?;
        Ok(Self::of_nodes(nodes))
    }

    /// Some `variables` for a message. Of many, only the first and the last two are named.
    pub fn list(variables: &[impl AsRef<str>]) -> String {
        let names: Vec<&str> = variables.iter().map(AsRef::as_ref).collect();
        match names[..] {
            [first, second, .., before, last] if names.len() > LONGEST_LIST => {
                [first, second, "…", before, last].join(", ")
            }
            _ => names.join(", "),
        }
    }

    /// The same formula, with `amount` added to the variable at `place`.
    #[must_use]
    pub fn shifted(&self, place: usize, amount: f64) -> Self {
        if !self.uses(place) {
            return self.clone();
        }
        let mut nodes = vec![Node::Variable(place), Node::Number(amount)];
        let first = nodes.len();
        nodes.extend(self.nodes.iter().map(|&node| match node {
            Node::Variable(own) if own == place => Node::Binary(Binary::Add, 0, 1),
            Node::Number(_) | Node::Variable(_) => node,
            Node::Unary(unary, a) => Node::Unary(unary, first + a),
            Node::Binary(binary, a, b) => Node::Binary(binary, first + a, first + b),
            Node::Switch(switch, a, b) => Node::Switch(switch, first + a, first + b),
        }));
        Self::of_nodes(nodes)
    }

    /// The operations. Each follows its operands, and the last gives the value.
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// The formula of such operations. It panics if there is none, or one is out of order.
    pub fn of_nodes(nodes: Vec<Node>) -> Self {
        let mut variables: Vec<u128> = Vec::with_capacity(nodes.len());
        for node in &nodes {
            variables.push(match *node {
                Node::Number(_) => 0,
                Node::Variable(place) => 1 << place,
                Node::Unary(_, a) => variables[a],
                Node::Binary(_, a, b) | Node::Switch(_, a, b) => variables[a] | variables[b],
            });
        }
        Self { nodes: nodes.into(), variables: variables.into() }
    }

    /// What in `text` may not mean what was meant, if it is a formula of any variables.
    pub fn warnings(text: &str) -> Vec<&'static str> {
        let parsed = parse::parse(text, parse::longest(u128::BITS as usize), &|_| Some(0));
        parsed.map(|parsed| parsed.warnings).unwrap_or_default()
    }

    /// Whether the variable at `place` appears.
    pub fn uses(&self, place: usize) -> bool {
        self.variables[self.nodes.len() - 1] >> place & 1 == 1
    }

    /// Whether a comparison reads the variable at `place`, so that the value may jump along it.
    pub fn jumps_along(&self, place: usize) -> bool {
        self.switch_variables()
            .any(|(switch, bits)| switch.is_comparison() && bits >> place & 1 == 1)
    }

    /// Whether a comparison, `min`, `max` or `abs` reads the variable at `place`.
    pub fn switches_along(&self, place: usize) -> bool {
        self.switch_variables().any(|(_, bits)| bits >> place & 1 == 1)
    }

    /// Whether one switch reads both variables, so that its place along either moves with the other.
    pub fn switches_jointly(&self, [first, second]: [usize; 2]) -> bool {
        self.switch_variables().any(|(_, bits)| (bits >> first) & (bits >> second) & 1 == 1)
    }

    fn switch_variables(&self) -> impl Iterator<Item = (Switch, u128)> {
        self.nodes.iter().zip(&*self.variables).filter_map(|(node, &bits)| match *node {
            Node::Switch(switch, ..) => Some((switch, bits)),
            _ => None,
        })
    }

    /// The value, given that of the variable at each place.
    #[inline]
    pub fn at(&self, variable: impl Fn(usize) -> f64) -> f64 {
        self.evaluate(&variable)
    }

    /// Not generic, so that it is compiled here, optimised, whichever crate calls it.
    fn evaluate(&self, variable: &dyn Fn(usize) -> f64) -> f64 {
        let run = |values: &mut [f64]| {
            for (index, node) in self.nodes.iter().enumerate() {
                values[index] = node.value(values, variable, None);
            }
            values[self.nodes.len() - 1]
        };
        match self.nodes.len() {
            ..=SHORT => run(&mut [0.0; SHORT]),
            length => run(&mut vec![0.0; length]),
        }
    }
}
