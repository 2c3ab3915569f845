//! Assembling and solving the Galerkin equations.

use obligor_core::Result;
use obligor_core::internal::simd::vectorised;

use super::Mesh;
use super::conjugate_gradients::ConjugateGradients;
use crate::SparseCholesky;

/// Gauss points, and basis functions, of an element.
const LOCAL: usize = 9;
/// Entries in the lower triangle of an element's matrix.
const PAIRS: usize = LOCAL * (LOCAL + 1) / 2;

/// The matrix of `∫ B∇u · ∇φ + c u φ`, with u given at some nodes (a Dirichlet condition).
///
/// While c is positive and the matrix is mostly mass, as that of a short time step is, it is solved
/// by conjugate gradients, to rounding. From the first time that this fails, it is factorised.
pub struct System {
    matrix: SparseCholesky,
    iteration: Option<ConjugateGradients>,
    /// For each Gauss point, what multiplies B₀₀, B₀₁, B₁₁ and c in each entry of an element.
    templates: [[[f64; PAIRS]; 4]; LOCAL],
    /// For each element, the slot of each entry.
    slots: Vec<[usize; PAIRS]>,
    /// Entries that tie a free node to a fixed one. They move to the right-hand side.
    ties: Vec<Tie>,
    /// Each fixed node and the slot of its diagonal.
    fixed: Vec<(usize, usize)>,
}

struct Tie {
    slot: usize,
    row: usize,
    fixed: usize,
    value: f64,
}

fn pairs() -> impl Iterator<Item = (usize, usize)> {
    (0..LOCAL).flat_map(|a| (0..=a).map(move |b| (a, b)))
}

impl System {
    /// The system on `mesh` in which the nodes that `is_fixed` picks have given values.
    ///
    /// # Errors
    /// If the factor does not fit in memory.
    pub fn new(mesh: &Mesh, is_fixed: impl Fn(usize) -> bool) -> Result<Self> {
        let elements = || mesh.points().chunks(LOCAL).map(|points| points[0].shape().nodes());
        let entries = |nodes: [usize; LOCAL]| pairs().map(move |(a, b)| (nodes[a], nodes[b]));
        let matrix = SparseCholesky::new(mesh.node_count(), elements().flat_map(entries))?;
        let slot = |(a, b)| matrix.slot(a, b).expect("the pattern holds every element's entries");

        let slots = elements().map(|nodes| collect(entries(nodes).map(slot))).collect();
        let mut ties: Vec<Tie> = (elements().flat_map(entries))
            .filter(|&(a, b)| a != b && (is_fixed(a) || is_fixed(b)))
            .map(|(a, b)| if is_fixed(b) { (a, b) } else { (b, a) })
            .map(|(row, fixed)| Tie { slot: slot((row, fixed)), row, fixed, value: 0.0 })
            .collect();
        ties.sort_by_key(|tie| tie.slot);
        ties.dedup_by_key(|tie| tie.slot);
        let fixed = (0..mesh.node_count()).filter(|&node| is_fixed(node));
        let fixed = fixed.map(|node| (node, slot((node, node)))).collect();

        let templates = std::array::from_fn(|q| {
            let point = &mesh.points()[q];
            let basis = point.shape().basis();
            let products = |(a, b): (usize, usize)| {
                let ([u, ux, uy], [v, vx, vy]) = (basis[a], basis[b]);
                [ux * vx, ux * vy + uy * vx, uy * vy, u * v]
            };
            [0, 1, 2, 3].map(|term| collect(pairs().map(|p| point.weight() * products(p)[term])))
        });
        let iteration = Some(ConjugateGradients::new(mesh.node_count()));
        Ok(Self { matrix, iteration, templates, slots, ties, fixed })
    }

    /// Assembles the matrix. `coefficients` gives the symmetric B, and c, at the point of
    /// [`Mesh::points`] with the given index.
    ///
    /// # Errors
    /// If the matrix is not positive definite.
    pub fn assemble(
        &mut self,
        mut coefficients: impl FnMut(usize) -> ([[f64; 2]; 2], f64),
    ) -> Result<()> {
        let values = self.matrix.values_mut();
        values.fill(0.0);
        let mut is_definite = true;
        vectorised(
            #[inline(always)]
            || {
                for (element, slots) in self.slots.iter().enumerate() {
                    let mut local = [0.0; PAIRS];
                    for (q, [xx, xy, yy, mass]) in self.templates.iter().enumerate() {
                        let (b, c) = coefficients(element * LOCAL + q);
                        is_definite &= c > 0.0 && is_semidefinite(b);
                        for (k, entry) in local.iter_mut().enumerate() {
                            *entry +=
                                b[0][0] * xx[k] + b[0][1] * xy[k] + b[1][1] * yy[k] + c * mass[k];
                        }
                    }
                    slots.iter().zip(local).for_each(|(&slot, entry)| values[slot] += entry);
                }
            },
        );
        self.ties.iter_mut().for_each(|tie| tie.value = std::mem::take(&mut values[tie.slot]));
        self.fixed.iter().for_each(|&(_, diagonal)| values[diagonal] = 1.0);
        if !is_definite {
            self.iteration = None;
        }
        if self.iteration.is_some() { Ok(()) } else { self.matrix.factor() }
    }

    /// Solves for `field`, which brings the values at the fixed nodes and a guess at the others.
    /// `load` is used up. A matrix that is singular but for rounding leaves NaN in `field`.
    pub fn solve(&mut self, load: &mut [f64], field: &mut [f64]) {
        self.ties.iter().for_each(|tie| load[tie.row] -= tie.value * field[tie.fixed]);
        // The fixed values are set aside, so that they do not count in the size of the solution.
        let given: Vec<f64> = self.fixed.iter().map(|&(node, _)| field[node]).collect();
        self.fixed.iter().for_each(|&(node, _)| (load[node], field[node]) = (0.0, 0.0));
        self.solve_free_nodes(load, field);
        self.fixed.iter().zip(given).for_each(|(&(node, _), value)| field[node] = value);
    }

    fn solve_free_nodes(&mut self, load: &[f64], field: &mut [f64]) {
        if let Some(iteration) = &mut self.iteration {
            if iteration.solve(self.matrix.lower(), load, field) {
                return;
            }
            self.iteration = None;
            if self.matrix.factor().is_err() {
                return field.fill(f64::NAN);
            }
        }
        field.copy_from_slice(load);
        self.matrix.solve(field);
    }
}

/// To within rounding, which a perfect correlation needs.
#[inline(always)]
fn is_semidefinite([[xx, xy], [_, yy]]: [[f64; 2]; 2]) -> bool {
    xx >= 0.0 && yy >= 0.0 && xy * xy <= xx * yy * (1.0 + 1e-14)
}

fn collect<T>(mut items: impl Iterator<Item = T>) -> [T; PAIRS] {
    std::array::from_fn(|_| items.next().expect("one item a pair"))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The root mean square error for u = e^(x + 2y) with an anisotropic B.
    fn error(elements: usize) -> f64 {
        let exact = |[x, y]: [f64; 2]| (x + 2.0 * y).exp();
        let mesh = Mesh::new([0.0, 0.0], [1.0, 0.5], elements).unwrap();
        let mut system = System::new(&mesh, |node| mesh.sides(node).next().is_some()).unwrap();
        system.assemble(|_| ([[2.0, 0.5], [0.5, 1.0]], 3.0)).unwrap();
        let mut load = vec![0.0; mesh.node_count()];
        for point in mesh.points() {
            let source = (3.0 - 8.0) * exact(point.position());
            point.shape().add_load(source * point.weight(), [0.0; 2], &mut load);
        }
        let mut field: Vec<f64> = mesh.nodes().map(exact).collect();
        system.solve(&mut load, &mut field);
        let square = |p: &super::super::Point| {
            p.weight() * (p.shape().value(&field) - exact(p.position())).powi(2)
        };
        mesh.points().iter().map(square).sum::<f64>().sqrt()
    }

    #[test]
    fn iteration_and_factorisation_agree_to_rounding() {
        let mesh = Mesh::with_elements([0.0, 0.0], [1.0, 0.5], [24, 20]).unwrap();
        for (step, iterates_to_the_end) in [(1e-4, true), (1e3, false)] {
            let system = || System::new(&mesh, |node| node < 41).unwrap();
            let mut systems = [system(), System { iteration: None, ..system() }];
            let [iterated, factorised] = systems.each_mut().map(|system| {
                system.assemble(|_| ([[2.0, 0.5], [0.5, 1.0]], 1.0 / step)).unwrap();
                let mut load: Vec<f64> = mesh.nodes().map(|[x, y]| (9.0 * x * y).cos()).collect();
                let mut field = vec![0.1; load.len()];
                system.solve(&mut load, &mut field);
                field
            });
            assert_eq!(systems[0].iteration.is_some(), iterates_to_the_end);
            assert!(iterated.iter().zip(factorised).all(|(a, b)| (a - b).abs() < 1e-11));
        }
    }

    #[test]
    fn the_order_is_three() {
        for pair in [4, 8, 16].map(error).windows(2) {
            let order = (pair[0] / pair[1]).log2();
            assert!((order - 3.0).abs() < 0.1, "order {order}");
        }
    }
}
