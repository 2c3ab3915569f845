//! A formula at many points at once, with vector instructions.

use std::array::from_fn;

use super::{Binary, Formula, Node, Unary};
use crate::internal::simd::{self, vectorised};

impl Formula {
    /// The values at `N` points, given those of the variable at each place. They agree with
    /// [`Self::at`] to rounding.
    pub fn at_each<const N: usize>(
        &self,
        variable: impl Fn(usize) -> [f64; N],
        scratch: &mut Vec<[f64; N]>,
    ) -> [f64; N] {
        scratch.resize(scratch.len().max(self.nodes.len()), [0.0; N]);
        vectorised(
            #[inline(always)]
            || {
                for (index, node) in self.nodes.iter().enumerate() {
                    let (earlier, later) = scratch.split_at_mut(index);
                    match *node {
                        Node::Number(number) => later[0] = [number; N],
                        Node::Variable(place) => later[0] = variable(place),
                        operation => apply(operation, earlier, &mut later[0]),
                    }
                }
            },
        );
        scratch[self.nodes.len() - 1]
    }
}

#[inline(always)]
fn fill<const N: usize>(out: &mut [f64; N], value: impl Fn(usize) -> f64) {
    for (p, out) in out.iter_mut().enumerate() {
        *out = value(p);
    }
}

/// The vector forms of exp and ln serve only where they are right for every point.
#[inline(always)]
fn apply<const N: usize>(node: Node, earlier: &[[f64; N]], out: &mut [f64; N]) {
    let within = |a: usize, low: f64, high: f64| {
        earlier[a].iter().fold(true, |all, &own| all & (own > low) & (own < high))
    };
    match node {
        Node::Unary(Unary::Negate, a) => fill(out, |p| -earlier[a][p]),
        Node::Unary(Unary::Sqrt, a) => fill(out, |p| earlier[a][p].sqrt()),
        Node::Unary(Unary::Exp, a) if within(a, -700.0, 700.0) => {
            fill(
                out,
                #[inline(always)]
                |p| simd::exp(earlier[a][p]),
            );
        }
        Node::Unary(Unary::Ln, a) if within(a, 1e-300, 1e300) => {
            fill(
                out,
                #[inline(always)]
                |p| simd::ln(earlier[a][p]),
            );
        }
        Node::Binary(Binary::Add, a, b) => fill(out, |p| earlier[a][p] + earlier[b][p]),
        Node::Binary(Binary::Subtract, a, b) => fill(out, |p| earlier[a][p] - earlier[b][p]),
        Node::Binary(Binary::Multiply, a, b) => fill(out, |p| earlier[a][p] * earlier[b][p]),
        Node::Binary(Binary::Divide, a, b) => fill(out, |p| earlier[a][p] / earlier[b][p]),
        Node::Binary(Binary::Power, a, b) if within(a, 1e-15, 1e15) && within(b, -16.0, 16.0) => {
            fill(
                out,
                #[inline(always)]
                |p| simd::ln(earlier[a][p]) * earlier[b][p],
            );
            let logs = *out;
            fill(
                out,
                #[inline(always)]
                |p| simd::exp(logs[p]),
            );
        }
        Node::Unary(unary, a) => {
            *out = from_fn(|p| Node::Unary(unary, 0).value(&[earlier[a][p]], |_| 0.0, None));
        }
        Node::Binary(binary, a, b) => {
            let node = Node::Binary(binary, 0, 1);
            *out = from_fn(|p| node.value(&[earlier[a][p], earlier[b][p]], |_| 0.0, None));
        }
        Node::Switch(switch, a, b) => fill(out, |p| switch.of(earlier[a][p], earlier[b][p])),
        Node::Number(_) | Node::Variable(_) => unreachable!("these are no operations"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn many_points_give_the_values_of_each() {
        let text = "exp(x) * ln(x + 4) - x^3 / sqrt(x + 9) + max(x, 1) * (x < 2) + -abs(x)^0.7";
        let formula = Formula::parse(text, &["x"]).unwrap();
        for points in [[0.5, 1.5, 2.0, 30.0], [-3.0, 0.0, 800.0, -5.0]] {
            let values = formula.at_each(|_| points, &mut Vec::new());
            for (own, right) in values.into_iter().zip(points.map(|x| formula.at(|_| x))) {
                let is_same = own.total_cmp(&right).is_eq() || (own.is_nan() && right.is_nan());
                assert!(is_same || (own / right - 1.0).abs() < 1e-14, "{own} and {right}");
            }
        }
    }
}
