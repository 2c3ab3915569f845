//! Formulas of the assets' prices and of time.

use std::sync::LazyLock;

use obligor_core::internal::formula::{Formula, Node, Switch};
use obligor_core::{Error, Result};

use crate::MOST_SIMULATED_ASSETS;

/// The place of time among a formula's variables. The prices come before it.
pub(crate) const TIME: usize = MOST_SIMULATED_ASSETS;

static VARIABLES: LazyLock<Vec<String>> =
    LazyLock::new(|| (1..=TIME).map(|i| format!("S{i}")).chain(["t".into()]).collect());

pub(crate) fn of_prices(text: &str) -> Result<Formula> {
    Formula::parse(text, &VARIABLES[..TIME])
}

pub(crate) fn of_prices_and_time(text: &str) -> Result<Formula> {
    Formula::parse(text, &VARIABLES)
}

/// Refuses a formula, in `field`, that reads a price which the model does not have.
pub(crate) fn check_assets(field: &str, formula: &Formula, assets: usize) -> Result<()> {
    (assets..TIME).find(|&asset| formula.uses(asset)).map_or(Ok(()), |asset| {
        let expected =
            format!("one of the model's prices, {}", Formula::list(&VARIABLES[..assets]));
        Err(Error::input(field, format_args!("a formula of {}", VARIABLES[asset]), expected))
    })
}

/// The same formula in a model that has only the `kept` assets, which hold all that it reads.
pub(crate) fn on_assets(formula: &Formula, kept: &[usize]) -> Formula {
    let renumbered = |&node: &Node| match node {
        Node::Variable(place) => {
            Node::Variable(kept.iter().position(|&own| own == place).unwrap_or(TIME))
        }
        operation => operation,
    };
    Formula::of_nodes(formula.nodes().iter().map(renumbered).collect())
}

/// The same formula with 1 in place of each comparison.
pub(crate) fn with_comparisons_true(formula: &Formula) -> Formula {
    let held = |&node: &Node| match node {
        Node::Switch(Switch::Less | Switch::LessOrEqual, ..) => Node::Number(1.0),
        other => other,
    };
    Formula::of_nodes(formula.nodes().iter().map(held).collect())
}

/// Whether the only switch is one `abs`, or one `min` or `max` of two arguments.
pub(crate) fn has_one_switch(formula: &Formula) -> bool {
    let switches: Vec<&Node> =
        formula.nodes().iter().filter(|node| matches!(node, Node::Switch(..))).collect();
    matches!(switches[..], [Node::Switch(Switch::Min | Switch::Max, ..)])
}
