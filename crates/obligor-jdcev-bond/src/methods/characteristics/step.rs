//! One Crank–Nicolson step along the characteristics: the paper's weak form (27).

use obligor_core::Result;
use obligor_grid::q2::{Mesh, Point, Shape, Side, System};

use super::coefficients::{Coefficients, Matrix, Place};
use crate::leg::Amount;
use crate::methods::before;
use crate::request::Request;

/// The side with the Neumann condition (23). The others have the Dirichlet condition (22),
/// except that a share which plays no part needs none.
const OPEN_SIDE: Side = Side::High(0);

pub(super) struct Stepper<'a> {
    request: &'a Request<'a>,
    mesh: Mesh,
    /// S∞/S₀ and y∞.
    corner: [f64; 2],
    system: System,
    nodes: Vec<Place>,
    fixed_nodes: Vec<usize>,
    places: Vec<Place>,
    side_points: Vec<Point>,
    /// A field and its load for each leg, from the leg's last payment on.
    fields: Vec<Option<[Vec<f64>; 2]>>,
}

/// The coefficients at the start, middle and end of a step in τ, which runs against calendar time.
struct Interval {
    old: Coefficients,
    middle: Coefficients,
    new: Coefficients,
    length: f64,
}

/// What (27) needs of the old solution's surroundings at the foot Xⁿ of a characteristic.
struct Foot {
    shape: Shape,
    diffusion: Matrix,
    reaction: f64,
    /// (∇Xⁿ)⁻¹ ≈ I + Δτ ∇v, and div (∇Xⁿ)⁻ᵀ ≈ Δτ ∇div v.
    inverse_jacobian: Matrix,
    jacobian_divergence: [f64; 2],
}

impl<'a> Stepper<'a> {
    pub(super) fn new(request: &'a Request<'a>, corner: [f64; 2], elements: usize) -> Result<Self> {
        let mesh = Mesh::new([corner[0].recip(), -corner[1]], corner, elements)?;
        let is_open =
            |side| side == OPEN_SIDE || (side == Side::Low(0) && !request.model.share_matters());
        let is_fixed = |node: usize| !mesh.sides(node).all(is_open);
        let place = |position| Place::new(position, request.model.equity.elasticity);
        Ok(Self {
            request,
            corner,
            system: System::new(&mesh, is_fixed)?,
            nodes: mesh.nodes().map(place).collect(),
            fixed_nodes: (0..mesh.node_count()).filter(|&node| is_fixed(node)).collect(),
            places: mesh.points().iter().map(|point| place(point.position())).collect(),
            side_points: mesh.side_points(OPEN_SIDE),
            fields: vec![None; request.legs.len()],
            mesh,
        })
    }

    pub(super) fn mesh(&self) -> &Mesh {
        &self.mesh
    }

    pub(super) fn value(&self, leg: usize, position: [f64; 2]) -> f64 {
        self.fields[leg]
            .as_ref()
            .map_or(0.0, |[field, _]| self.mesh.shape_at(position).value(field))
    }

    pub(super) fn add_payment(&mut self, leg: usize, amount: Amount, time: f64) {
        let at = Coefficients::at(self.request, time);
        let [field, _] =
            self.fields[leg].get_or_insert_with(|| [0, 1].map(|_| vec![0.0; self.nodes.len()]));
        field
            .iter_mut()
            .zip(&self.nodes)
            .for_each(|(u, &node)| *u += amount.at_rate(at.rate(node)));
    }

    /// Takes the fields from calendar time `end` back to `start`.
    pub(super) fn step_back(&mut self, start: f64, end: f64) -> Result<()> {
        let [old, middle, new] = [end, 0.5 * (start + end), start]
            .map(|t| Coefficients::at(self.request, before(end, t)));
        let interval = Interval { old, middle, new, length: end - start };
        self.system.assemble(|point| {
            let place = self.places[point];
            let half = interval.new.diffusion(place).map(|row| row.map(|b| 0.5 * b));
            (half, interval.length.recip() + 0.5 * interval.new.reaction(place))
        })?;
        let mut fields = std::mem::take(&mut self.fields);
        fields.iter_mut().flatten().for_each(|[_, load]| load.fill(0.0));
        self.load_interior(&interval, &mut fields);
        self.load_open_side(&interval, &mut fields);
        for [field, load] in fields.iter_mut().flatten() {
            // The boundary value f discounts with S and y frozen; Simpson's rule does the integral.
            for &node in &self.fixed_nodes {
                let l = |at: &Coefficients| at.reaction(self.nodes[node]);
                let sum = l(&interval.old) + 4.0 * l(&interval.middle) + l(&interval.new);
                field[node] *= (-sum * interval.length / 6.0).exp();
            }
            self.system.solve(load, field);
        }
        self.fields = fields;
        Ok(())
    }

    fn load_interior(&self, interval: &Interval, fields: &mut [Option<[Vec<f64>; 2]>]) {
        for (point, &place) in self.mesh.points().iter().zip(&self.places) {
            let foot = self.foot(interval, place);
            let kept = interval.length.recip() - 0.5 * foot.reaction;
            for [field, load] in fields.iter_mut().flatten() {
                let (value, gradient) = foot.shape.value_and_gradient(field);
                let flux = apply(foot.diffusion, gradient);
                let source = kept * value - 0.5 * dot(foot.jacobian_divergence, flux);
                let flux = apply(foot.inverse_jacobian, flux).map(|f| -0.5 * point.weight() * f);
                point.shape().add_load(point.weight() * source, flux, load);
            }
        }
    }

    fn load_open_side(&self, interval: &Interval, fields: &mut [Option<[Vec<f64>; 2]>]) {
        for point in &self.side_points {
            let place = self.place(point.position());
            let (foot, cross) = (self.foot(interval, place), interval.new.diffusion(place)[0][1]);
            for [field, load] in fields.iter_mut().flatten() {
                let flux = apply(foot.diffusion, foot.shape.value_and_gradient(field).1);
                let along_side = point.shape().value_and_gradient(field).1[1];
                let outflow = dot(foot.inverse_jacobian[0], flux) + cross * along_side;
                point.shape().add_load(0.5 * point.weight() * outflow, [0.0; 2], load);
            }
        }
    }

    /// Follows the characteristic (24) back over the step by the midpoint Runge–Kutta rule.
    #[inline]
    fn foot(&self, interval: &Interval, head: Place) -> Foot {
        let back = |time: f64, velocity: [f64; 2]| {
            self.place([0, 1].map(|d| head.position[d] - time * velocity[d]))
        };
        let halfway = back(0.5 * interval.length, interval.new.velocity(head));
        let foot = back(interval.length, interval.middle.velocity(halfway));
        let (gradient, of_divergence) = interval.old.velocity_gradients(foot);
        let entry = |i: usize, j: usize| f64::from(i == j) + interval.length * gradient[i][j];
        Foot {
            shape: self.mesh.shape_at(foot.position),
            diffusion: interval.old.diffusion(foot),
            reaction: interval.old.reaction(foot),
            inverse_jacobian: [0, 1].map(|i| [0, 1].map(|j| entry(i, j))),
            jacobian_divergence: of_divergence.map(|g| interval.length * g),
        }
    }

    /// The nearest place in the domain.
    #[inline]
    fn place(&self, [share, y]: [f64; 2]) -> Place {
        let [most_share, most_y] = self.corner;
        let position = [share.clamp(most_share.recip(), most_share), y.clamp(-most_y, most_y)];
        Place::new(position, self.request.model.equity.elasticity)
    }
}

fn dot(a: [f64; 2], b: [f64; 2]) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

fn apply(matrix: Matrix, vector: [f64; 2]) -> [f64; 2] {
    matrix.map(|row| dot(row, vector))
}
