//! From the normal form back to a formula.

use obligor_core::internal::formula::{Binary, Formula, Node, Unary};

use super::{Affine, Expression, Id, Term};
use crate::formula::TIME;

impl Expression {
    /// The formula of `root`, with each of some terms replaced. Nothing is replaced within a
    /// replacement, so its prices may be those of another model.
    pub(crate) fn formula(&self, root: Affine, replacements: &[(Id, Affine)]) -> Formula {
        let (replaced, substitutes): (Vec<Id>, Vec<Affine>) = replacements.iter().copied().unzip();
        let needed = self.reached(&[root], &replaced);
        let mut writer = Writer { nodes: Vec::new(), places: vec![0; self.terms.len()] };
        let mut places = writer.places.clone();
        for (id, substitute) in
            replaced.iter().zip(substitutes).filter(|own| needed.contains(own.0))
        {
            self.reached(&[substitute], &[]).into_iter().for_each(|id| writer.term(self, id));
            places[*id] = writer.affine(substitute);
        }
        writer.places = places;
        needed.into_iter().filter(|id| !replaced.contains(id)).for_each(|id| writer.term(self, id));
        let last = writer.affine(root);
        writer.nodes.truncate(last + 1);
        Formula::of_nodes(writer.nodes)
    }
}

struct Writer {
    nodes: Vec<Node>,
    /// The node of each term that has been written.
    places: Vec<usize>,
}

impl Writer {
    fn push(&mut self, node: Node) -> usize {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    /// Combines a node with a `number`, unless that is the operation's `identity`.
    fn with(&mut self, node: usize, binary: Binary, number: f64, identity: f64) -> usize {
        if number == identity {
            return node;
        }
        let number = self.push(Node::Number(number));
        self.push(Node::Binary(binary, node, number))
    }

    fn affine(&mut self, operand: Affine) -> usize {
        let Some(id) = operand.term else { return self.push(Node::Number(operand.constant)) };
        let scaled = self.with(self.places[id], Binary::Multiply, operand.scale, 1.0);
        self.with(scaled, Binary::Add, operand.constant, 0.0)
    }

    fn chain<T: Copy>(
        &mut self,
        operands: &[T],
        write: impl Fn(&mut Self, T) -> usize,
        join: impl Fn(usize, usize) -> Node,
    ) -> usize {
        let first = write(self, operands[0]);
        operands[1..].iter().fold(first, |so_far, &operand| {
            let next = write(self, operand);
            self.push(join(so_far, next))
        })
    }

    fn term(&mut self, expression: &Expression, id: Id) {
        let factor = |writer: &mut Self, (asset, power): (usize, f64)| {
            let price = writer.push(Node::Variable(asset));
            writer.with(price, Binary::Power, power, 1.0)
        };
        let weighted = |writer: &mut Self, (id, weight): (Id, f64)| {
            writer.affine(Affine::of(id).times(weight))
        };
        let unary = |writer: &mut Self, unary: Unary, operand: Affine| {
            let operand = writer.affine(operand);
            writer.push(Node::Unary(unary, operand))
        };
        let by = |binary: Binary| move |a, b| Node::Binary(binary, a, b);
        self.places[id] = match *expression.term(id) {
            Term::Product(ref powers) => self.chain(powers, factor, by(Binary::Multiply)),
            Term::Time => self.push(Node::Variable(TIME)),
            Term::Sum(ref terms) => self.chain(terms, weighted, by(Binary::Add)),
            Term::Switch(switch, ref operands) => {
                self.chain(operands, Self::affine, |a, b| Node::Switch(switch, a, b))
            }
            Term::Exp(operand) => unary(self, Unary::Exp, operand),
            Term::Ln(operand) => unary(self, Unary::Ln, operand),
            Term::Binary(binary, a, b) => self.chain(&[a, b], Self::affine, by(binary)),
        };
    }
}
