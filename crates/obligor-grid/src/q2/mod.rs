//! Biquadratic (Q2) Lagrange finite elements on a rectangle.
//!
//! The error in values is of third order in the element size, and of fourth at the vertices.
//!
//! ```
//! use obligor_grid::q2::{Mesh, System};
//!
//! // −Δu = 2 with u = x(1 − x) on the boundary. Q2 holds that solution exactly.
//! let mesh = Mesh::new([0.0, 0.0], [1.0, 1.0], 4)?;
//! let mut system = System::new(&mesh, |node| mesh.sides(node).next().is_some())?;
//! system.assemble(|_| ([[1.0, 0.0], [0.0, 1.0]], 0.0))?;
//! let mut load = vec![0.0; mesh.node_count()];
//! for point in mesh.points() {
//!     point.shape().add_load(2.0 * point.weight(), [0.0; 2], &mut load);
//! }
//! let mut u: Vec<f64> = mesh.nodes().map(|[x, _]| x * (1.0 - x)).collect();
//! system.solve(&mut load, &mut u);
//! assert!((mesh.shape_at([0.3, 0.6]).value(&u) - 0.21).abs() < 1e-13);
//! # Ok::<(), obligor_grid::Error>(())
//! ```

mod conjugate_gradients;
mod mesh;
mod shape;
mod system;

pub use mesh::{Mesh, Point, Side};
pub use shape::Shape;
pub use system::System;
