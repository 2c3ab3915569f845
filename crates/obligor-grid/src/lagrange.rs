//! Lagrange weights: for values and derivatives of the polynomial through some nodes.

/// The weights in the value at `x` of the nodes 0, 1, … `W − 1`, whose denominators are constants.
#[inline]
pub(crate) fn even_weights<const W: usize>(x: f64) -> [f64; W] {
    std::array::from_fn(|own| {
        let others = (0..W).filter(|&other| other != own).map(|other| other as f64);
        let [numerator, denominator] = others.fold([1.0; 2], |[numerator, denominator], other| {
            [numerator * (x - other), denominator * (own as f64 - other)]
        });
        numerator * denominator.recip()
    })
}

/// `weights[d][j]` multiplies the value at `nodes[j]` in the derivative of order `d` at `x`.
///
/// Entries beyond `nodes.len()` are zero. Each Lagrange polynomial is built up factor by factor
/// as a Taylor series about `x`, cut off after `D` terms.
pub(crate) fn weights<const W: usize, const D: usize>(nodes: &[f64], x: f64) -> [[f64; W]; D] {
    let mut weights = [[0.0; W]; D];
    for (j, &own) in nodes.iter().enumerate() {
        let mut derivatives = [0.0; D];
        derivatives[0] = 1.0;
        for (_, &other) in nodes.iter().enumerate().filter(|&(k, _)| k != j) {
            let slope = 1.0 / (own - other);
            for d in (0..D).rev() {
                let lower = if d > 0 { d as f64 * derivatives[d - 1] } else { 0.0 };
                derivatives[d] = (derivatives[d] * (x - other) + lower) * slope;
            }
        }
        for (row, derivative) in weights.iter_mut().zip(derivatives) {
            row[j] = derivative;
        }
    }
    weights
}

#[cfg(test)]
mod tests {
    #[test]
    fn three_even_nodes_give_the_textbook_stencils() {
        let weights = super::weights::<3, 3>(&[-1.0, 0.0, 1.0], 0.0);
        assert_eq!(weights, [[0.0, 1.0, 0.0], [-0.5, 0.0, 0.5], [1.0, -2.0, 1.0]]);
    }
}
