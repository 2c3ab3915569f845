//! One Crank–Nicolson step along the characteristics: the paper's weak form (27).

use obligor_core::Result;
use obligor_grid::error_control::just_within;
use obligor_grid::q2::{Mesh, Point, Shape, Side, System};

use super::coefficients::{Coefficients, Location, Matrix, Power};
use crate::leg::Amount;
use crate::request::Request;

/// The side with the Neumann condition (23). The others have the Dirichlet condition (22),
/// except that a share which plays no part needs none.
const NEUMANN_SIDE: Side = Side::High(0);

pub(super) struct Stepper<'a> {
    request: &'a Request<'a>,
    mesh: Mesh,
    /// S∞/S₀ and y∞.
    corner: [f64; 2],
    power: Power,
    system: System,
    nodes: Vec<Location>,
    dirichlet_nodes: Vec<usize>,
    quadrature_locations: Vec<Location>,
    side_points: Vec<Point>,
    /// Each leg's field, which exists once the sweep has reached its last payment.
    fields: Vec<Option<Field>>,
}

/// One leg's solution at the nodes, and the load vector of its next step.
#[derive(Clone)]
struct Field {
    values: Vec<f64>,
    load: Vec<f64>,
    /// What the last three steps added at each node, the latest first.
    changes: Vec<[f64; 3]>,
}

impl Field {
    fn zeros(nodes: usize) -> Self {
        Self { values: vec![0.0; nodes], load: vec![0.0; nodes], changes: vec![[0.0; 3]; nodes] }
    }

    /// The values after one more step, extrapolated from the last steps, to start an iteration.
    fn guess(&self) -> Vec<f64> {
        let pairs = self.values.iter().zip(&self.changes);
        pairs.map(|(value, [last, before, first])| value + 3.0 * (last - before) + first).collect()
    }

    fn advance_to(&mut self, next: Vec<f64>) {
        for ((changes, old), new) in self.changes.iter_mut().zip(&self.values).zip(&next) {
            *changes = [new - old, changes[0], changes[1]];
        }
        self.values = next;
    }
}

/// The coefficients at the start, middle and end of a step in τ, which runs against calendar time.
struct StepCoefficients {
    old: Coefficients,
    middle: Coefficients,
    new: Coefficients,
    length: f64,
}

/// What (27) needs at the foot Xⁿ of a characteristic: its semi-Lagrangian departure point.
struct Foot {
    shape: Shape,
    diffusion: Matrix,
    reaction: f64,
    /// (∇Xⁿ)⁻¹ ≈ I + Δτ ∇v, and div (∇Xⁿ)⁻ᵀ ≈ Δτ ∇div v.
    inverse_jacobian: Matrix,
    jacobian_divergence: [f64; 2],
}

impl<'a> Stepper<'a> {
    pub(super) fn new(
        request: &'a Request<'a>,
        corner: [f64; 2],
        elements: [usize; 2],
    ) -> Result<Self> {
        let mesh = Mesh::with_elements([corner[0].recip(), -corner[1]], corner, elements)?;
        let is_free =
            |side| side == NEUMANN_SIDE || (side == Side::Low(0) && !request.model.share_matters());
        let is_dirichlet = |node: usize| !mesh.sides(node).all(is_free);
        let power = Power::new(request.model.equity.elasticity);
        let location = |position| power.at(position);
        Ok(Self {
            request,
            corner,
            system: System::new(&mesh, is_dirichlet)?,
            nodes: mesh.nodes().map(location).collect(),
            dirichlet_nodes: (0..mesh.node_count()).filter(|&node| is_dirichlet(node)).collect(),
            quadrature_locations: mesh
                .points()
                .iter()
                .map(|point| location(point.position()))
                .collect(),
            side_points: mesh.side_points(NEUMANN_SIDE),
            fields: vec![None; request.legs.len()],
            power,
            mesh,
        })
    }

    pub(super) fn mesh(&self) -> &Mesh {
        &self.mesh
    }

    pub(super) fn value(&self, leg: usize, position: [f64; 2]) -> f64 {
        self.fields[leg]
            .as_ref()
            .map_or(0.0, |field| self.mesh.shape_at(position).value(&field.values))
    }

    pub(super) fn add_payment(&mut self, leg: usize, amount: Amount, time: f64) {
        let at = Coefficients::at(self.request, time);
        let field = self.fields[leg].get_or_insert_with(|| Field::zeros(self.nodes.len()));
        for (value, &node) in field.values.iter_mut().zip(&self.nodes) {
            *value += amount.at_rate(at.rate(node));
        }
    }

    /// Takes the fields from calendar time `end` back to `start`.
    pub(super) fn step_back(&mut self, start: f64, end: f64) -> Result<()> {
        let [old, middle, new] = [end, 0.5 * (start + end), start]
            .map(|t| Coefficients::at(self.request, just_within([start, end], t)));
        let step = StepCoefficients { old, middle, new, length: end - start };
        self.system.assemble(|point| {
            let location = self.quadrature_locations[point];
            let half = step.new.diffusion(location).map(|row| row.map(|b| 0.5 * b));
            (half, step.length.recip() + 0.5 * step.new.reaction(location))
        })?;
        let mut fields = std::mem::take(&mut self.fields);
        fields.iter_mut().flatten().for_each(|field| field.load.fill(0.0));
        self.load_interior(&step, &mut fields);
        self.load_neumann_side(&step, &mut fields);
        for field in fields.iter_mut().flatten() {
            let mut next = field.guess();
            // The boundary value f discounts with S and y frozen; Simpson's rule does the integral.
            for &node in &self.dirichlet_nodes {
                let l = |at: &Coefficients| at.reaction(self.nodes[node]);
                let sum = l(&step.old) + 4.0 * l(&step.middle) + l(&step.new);
                next[node] = field.values[node] * (-sum * step.length / 6.0).exp();
            }
            self.system.solve(&mut field.load, &mut next);
            field.advance_to(next);
        }
        self.fields = fields;
        Ok(())
    }

    fn load_interior(&self, step: &StepCoefficients, fields: &mut [Option<Field>]) {
        let feet = self.departure_points(step, &self.quadrature_locations);
        for (point, &location) in self.mesh.points().iter().zip(&feet) {
            let foot = self.foot(step, location);
            let mass_weight = step.length.recip() - 0.5 * foot.reaction;
            for Field { values, load, .. } in fields.iter_mut().flatten() {
                let (value, gradient) = foot.shape.value_and_gradient(values);
                let flux = apply(foot.diffusion, gradient);
                let source = mass_weight * value - 0.5 * dot(foot.jacobian_divergence, flux);
                let flux = apply(foot.inverse_jacobian, flux).map(|f| -0.5 * point.weight() * f);
                point.shape().add_load(point.weight() * source, flux, load);
            }
        }
    }

    fn load_neumann_side(&self, step: &StepCoefficients, fields: &mut [Option<Field>]) {
        let location = |point: &Point| self.power.at(self.clamped(point.position()));
        let heads: Vec<_> = self.side_points.iter().map(location).collect();
        let feet = self.departure_points(step, &heads);
        for ((point, head), foot) in self.side_points.iter().zip(heads).zip(feet) {
            let (foot, cross) = (self.foot(step, foot), step.new.diffusion(head)[0][1]);
            for Field { values, load, .. } in fields.iter_mut().flatten() {
                let flux = apply(foot.diffusion, foot.shape.value_and_gradient(values).1);
                let along_side = point.shape().value_and_gradient(values).1[1];
                let outflow = dot(foot.inverse_jacobian[0], flux) + cross * along_side;
                point.shape().add_load(0.5 * point.weight() * outflow, [0.0; 2], load);
            }
        }
    }

    /// Follows the characteristics (24) from their `heads` back over the step, by the midpoint
    /// Runge–Kutta rule. Each stage is a loop of its own, whose turns the processor overlaps.
    fn departure_points(&self, step: &StepCoefficients, heads: &[Location]) -> Vec<Location> {
        let mut points = heads.to_vec();
        for (at, time) in [(&step.new, 0.5 * step.length), (&step.middle, step.length)] {
            for (point, &head) in points.iter_mut().zip(heads) {
                let ([share, y], velocity) = (head.position, at.velocity(*point));
                let position = [share - time * velocity[0], y - time * velocity[1]];
                *point = self.power.near(head, self.clamped(position));
            }
        }
        points
    }

    #[inline(always)]
    fn foot(&self, step: &StepCoefficients, foot: Location) -> Foot {
        let (gradient, of_divergence) = step.old.velocity_gradients(foot);
        let entry = |i: usize, j: usize| f64::from(i == j) + step.length * gradient[i][j];
        Foot {
            shape: self.mesh.shape_at(foot.position),
            diffusion: step.old.diffusion(foot),
            reaction: step.old.reaction(foot),
            inverse_jacobian: [[entry(0, 0), entry(0, 1)], [entry(1, 0), entry(1, 1)]],
            jacobian_divergence: of_divergence.map(|g| step.length * g),
        }
    }

    /// The nearest position in the domain.
    #[inline(always)]
    fn clamped(&self, [share, y]: [f64; 2]) -> [f64; 2] {
        let [most_share, most_y] = self.corner;
        [share.clamp(most_share.recip(), most_share), y.clamp(-most_y, most_y)]
    }
}

fn dot(a: [f64; 2], b: [f64; 2]) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

fn apply(matrix: Matrix, vector: [f64; 2]) -> [f64; 2] {
    matrix.map(|row| dot(row, vector))
}
