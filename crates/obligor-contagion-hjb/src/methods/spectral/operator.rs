//! Drift and diffusion along a regime's one or two implicit axes, as a sparse matrix.
//!
//! Two intensities that share nearly all their noise keep their ratio for long, so the solution has
//! a ridge that runs into the corner at zero. On two graded axes that ridge lies along a diagonal of
//! the mesh. A product of first differences would diffuse across it, with an error that grows as
//! 1/(1 − ρ). So near it the mixed derivative and the common drift come from differences along the
//! diagonal.

use ndarray::{Array2, Axis as Dimension, aview1};
use obligor_core::Result;
use obligor_grid::Axis;

use crate::Firm;
use crate::market::{Market, Regime};
use crate::methods::band_rows::BandRows;
use crate::methods::graded::REACH;
use crate::methods::mesh::Mesh;

/// The nodes of a central difference.
const STENCIL: usize = 2 * REACH + 1;

/// Above this correlation a ridge is narrower than the spacing of the first meshes.
const RIDGE_CORRELATION: f64 = 0.97;
/// If the Bessel dimensions differ by more, the drift carries the intensities off the ridge.
const RIDGE_DIMENSION_GAP: f64 = 0.6;
/// The distance from the ridge, in the logarithm of s₁/s₂, over which the diagonal difference gives
/// way to the product. That is the more accurate where the solution is smooth.
const RIDGE_SURROUNDINGS: f64 = 1.5;

/// Columns and their weights.
type Entries = Vec<(usize, f64)>;

/// That of the noise in two firms' intensities; NaN if one has none.
pub(super) fn correlation([first, second]: [&Firm; 2]) -> f64 {
    let covariance: f64 = first.loadings.iter().zip(&second.loadings).map(|(a, b)| a * b).sum();
    covariance / (first.process.volatility() * second.process.volatility())
}

/// Whether two firms' intensities keep their ratio for long next to zero.
pub(super) fn has_ridge(firms: [&Firm; 2]) -> bool {
    let [first, second] = firms.map(Firm::bessel_dimension);
    correlation(firms) > RIDGE_CORRELATION && (first - second).abs() < RIDGE_DIMENSION_GAP
}

/// The differences along one implicit axis.
pub(super) struct Direction<'a> {
    firm: &'a Firm,
    /// The distance between its neighbours within a field.
    pub(super) stride: usize,
    /// s = √x at each node.
    roots: Vec<f64>,
    is_graded: bool,
    /// μ ∂ₓ + ½σ²x ∂ₓ².
    generator: BandRows,
    /// ∂ₛ and ∂ₛ².
    slope: BandRows,
    curvature: BandRows,
}

impl<'a> Direction<'a> {
    pub(super) fn new(market: &'a Market, regime: &Regime, mesh: &Mesh, axis: usize) -> Self {
        let (basis, firm) = (&mesh.bases[axis], &market.model.firms[regime.firms[axis]]);
        let (first, second) = (&basis.first_derivative, &basis.second_derivative);
        let x = aview1(&basis.nodes).insert_axis(Dimension(1));
        let variance = regime.covariance[axis][axis];
        let rows = |matrix: Array2<f64>| BandRows::new(&matrix);
        Self {
            firm,
            stride: mesh.stride(axis),
            roots: basis.nodes.iter().map(|x| x.sqrt()).collect(),
            is_graded: basis.is_graded(),
            generator: rows(
                first * &x.mapv(|x| firm.process.drift(x)) + second * &x * (0.5 * variance),
            ),
            slope: rows(first * &x.sqrt() * 2.0),
            curvature: rows(first * 2.0 + second * &x * 4.0),
        }
    }

    pub(super) fn nodes(&self) -> usize {
        self.roots.len()
    }

    /// The farthest that a difference reaches.
    pub(super) fn reach(&self) -> usize {
        self.generator.reach().max(self.slope.reach())
    }

    /// The drift of s at a `node` above zero.
    fn drift(&self, node: usize) -> f64 {
        let (process, root) = (&self.firm.process, self.roots[node]);
        (4.0 * process.drift(root * root) - process.volatility().powi(2)) / (8.0 * root)
    }

    /// s/σ, in which both intensities have the same volatility.
    fn in_noise(&self, root: f64) -> f64 {
        root / self.firm.process.volatility()
    }

    /// Whether a central difference fits around a `node` at which the intensity has noise.
    fn is_central_at(&self, node: usize) -> bool {
        self.is_graded && node > 0 && node + REACH < self.nodes()
    }

    /// The nodes around one, each with its s. Those below zero are mirror images.
    fn around(&self, node: usize) -> [(usize, f64); STENCIL] {
        std::array::from_fn(|k| {
            let image = (node + k).abs_diff(REACH);
            (image, if node + k < REACH { -self.roots[image] } else { self.roots[image] })
        })
    }
}

/// The entries of each row. A row adds up to zero, so its entry on the
/// diagonal is left out.
pub(super) struct Operator(pub(super) Vec<Entries>);

impl Operator {
    pub(super) fn on_line(only: &Direction) -> Self {
        Self::from_rows(only.generator.0.iter().map(|band| band.entries().collect()).collect())
    }

    /// The `fast` direction's index runs fastest.
    pub(super) fn on_plane(slow: &Direction, fast: &Direction, covariance: f64) -> Result<Self> {
        let plane = Plane { slow, fast };
        // The coefficient of ∂²/∂s₁∂s₂.
        let mixed = 0.25 * covariance;
        let follows_ridge = has_ridge([slow.firm, fast.firm]);
        let row = |index: usize| {
            let (i, j) = (index / fast.nodes(), index % fast.nodes());
            let on_diagonal = if follows_ridge { plane.nearness_to_ridge(i, j) } else { 0.0 };
            let mut row = scaled(plane.mixed_as_product(i, j), mixed * (1.0 - on_diagonal));
            if on_diagonal > 0.0 {
                row.extend(scaled(plane.along_diagonal(i, j, mixed)?, on_diagonal));
            }
            row.extend(plane.along_axes([&slow.generator, &fast.generator], [1.0; 2], i, j));
            Ok(row)
        };
        Ok(Self::from_rows((0..slow.nodes() * fast.nodes()).map(row).collect::<Result<_>>()?))
    }

    fn from_rows(mut rows: Vec<Entries>) -> Self {
        for (own, row) in rows.iter_mut().enumerate() {
            row.retain(|&(column, weight)| column != own && weight != 0.0);
            row.sort_by_key(|&(column, _)| column);
            row.dedup_by(|later, kept| {
                let is_same = later.0 == kept.0;
                kept.1 += if is_same { later.1 } else { 0.0 };
                is_same
            });
            row.shrink_to_fit();
        }
        Self(rows)
    }

    /// The farthest that a row reaches from the diagonal.
    pub(super) fn reach(&self) -> usize {
        let rows = self.0.iter().enumerate();
        let distances =
            rows.flat_map(|(own, row)| row.iter().map(move |entry| own.abs_diff(entry.0)));
        distances.max().unwrap_or(0)
    }
}

struct Plane<'a> {
    slow: &'a Direction<'a>,
    fast: &'a Direction<'a>,
}

impl Plane<'_> {
    fn index(&self, i: usize, j: usize) -> usize {
        i * self.fast.nodes() + j
    }

    /// One on the ridge s₁/σ₁ = s₂/σ₂, and falling smoothly to zero away from it.
    fn nearness_to_ridge(&self, i: usize, j: usize) -> f64 {
        let Self { slow, fast } = self;
        if !(slow.is_central_at(i) && fast.is_central_at(j)) {
            return 0.0;
        }
        let ratio = slow.in_noise(slow.roots[i]) / fast.in_noise(fast.roots[j]);
        (-(ratio.ln() / RIDGE_SURROUNDINGS).powi(4)).exp()
    }

    /// One operator along each axis, each times its factor, at the node (i, j).
    fn along_axes(
        &self,
        [of_slow, of_fast]: [&BandRows; 2],
        factors: [f64; 2],
        i: usize,
        j: usize,
    ) -> impl Iterator<Item = (usize, f64)> {
        let slow = of_slow.0[i].entries().map(move |(k, w)| (self.index(k, j), factors[0] * w));
        slow.chain(of_fast.0[j].entries().map(move |(l, w)| (self.index(i, l), factors[1] * w)))
    }

    /// ∂²/∂s₁∂s₂ as one first difference of another.
    fn mixed_as_product(&self, i: usize, j: usize) -> Entries {
        let line = |(k, outer): (usize, f64)| {
            self.fast.slope.0[j].entries().map(move |(l, inner)| (self.index(k, l), outer * inner))
        };
        self.slow.slope.0[i].entries().flat_map(line).collect()
    }

    /// `mixed` times ∂²/∂s₁∂s₂, and what moves the common drift from the axes to the diagonal. Along
    /// the curve s(τ) through the diagonal's nodes, with τ = s₁/σ₁ + s₂/σ₂,
    ///
    /// ```text
    /// u′ = s₁′ u₁ + s₂′ u₂
    /// u″ = s₁′² u₁₁ + 2s₁′s₂′ u₁₂ + s₂′² u₂₂ + s₁″ u₁ + s₂″ u₂
    /// ```
    fn along_diagonal(&self, i: usize, j: usize, mixed: f64) -> Result<Entries> {
        let Self { slow, fast } = self;
        let sides = [slow.around(i), fast.around(j)];
        let tau = |k: usize| slow.in_noise(sides[0][k].1) + fast.in_noise(sides[1][k].1);
        let curve = Axis::new((0..STENCIL).map(tau).collect())?;
        let (_, [_, first, second]) = curve.derivative_weights::<STENCIL, 3>(tau(REACH));
        let of_roots = |weights: [f64; STENCIL]| {
            sides.map(|side| {
                (0..STENCIL).map(|k| weights[k] * (side[k].1 - side[REACH].1)).sum::<f64>()
            })
        };
        let (tangent, bend) = (of_roots(first), of_roots(second));

        // The coefficients of u″ and u′. The second is the axes' drifts, less those in u″, along τ.
        let diffusion = mixed / (2.0 * tangent[0] * tangent[1]);
        let drift = slow.in_noise(slow.drift(i) - diffusion * bend[0])
            + fast.in_noise(fast.drift(j) - diffusion * bend[1]);
        let diagonal = (0..STENCIL).map(|k| {
            (self.index(sides[0][k].0, sides[1][k].0), diffusion * second[k] + drift * first[k])
        });
        let curvatures = tangent.map(|tangent| -diffusion * tangent * tangent);
        let slopes = [0, 1].map(|axis| -diffusion * bend[axis] - drift * tangent[axis]);
        Ok(diagonal
            .chain(self.along_axes([&slow.curvature, &fast.curvature], curvatures, i, j))
            .chain(self.along_axes([&slow.slope, &fast.slope], slopes, i, j))
            .collect())
    }
}

fn scaled(mut entries: Entries, factor: f64) -> Entries {
    entries.iter_mut().for_each(|(_, weight)| *weight *= factor);
    entries
}
