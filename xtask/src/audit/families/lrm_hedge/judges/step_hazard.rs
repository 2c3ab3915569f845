//! A bond on a diffusion whose hazard is constant between levels, by its Laplace transform.
//!
//! On each piece the transform is a constant and two exponentials in ln Y. Source: Linetsky (1999),
//! "Step options".

use num_complex::Complex64;

use super::laplace::{invert, solve_linear};
use super::{Holdings, Market};

/// The hazard from a level up to the next. The first level is the barrier.
#[derive(Clone, Copy)]
pub(crate) struct Step {
    pub(crate) level: f64,
    pub(crate) hazard: f64,
}

/// The transform on one piece, which runs from `start` to `end` in ln(Y/spot).
struct Piece {
    start: f64,
    end: f64,
    constant: Complex64,
    falling: Complex64,
    rising: Complex64,
}

impl Piece {
    /// The derivatives of this `order` of the two exponentials, each of which is at most 1.
    fn modes(&self, x: f64, order: i32) -> [Complex64; 2] {
        [(self.falling, self.start), (self.rising, self.end)]
            .map(|(root, origin)| root.powi(order) * (root * (x - origin)).exp())
    }
}

/// So far from the spot in ln Y, an end of the line has no effect.
const FAR: f64 = 40.0;

fn pieces(market: &Market, face: f64, steps: &[Step], s: Complex64) -> Vec<Piece> {
    let (drift, variance) = (market.drift(), market.volatility.powi(2));
    let piece = |(index, step): (usize, &Step)| {
        let level = s + market.rate + step.hazard;
        let root = (drift * drift + 2.0 * variance * level).sqrt();
        Piece {
            start: market.log(step.level).max(-FAR),
            end: steps.get(index + 1).map_or(FAR, |next| market.log(next.level)),
            constant: (face + step.hazard * market.hazard_recovery / s) / level,
            falling: (-drift - root) / variance,
            rising: (-drift + root) / variance,
        }
    };
    steps.iter().enumerate().map(piece).collect()
}

/// The value and its slope are continuous at each level of the spot.
pub(crate) fn along_spot(market: &Market, face: f64, steps: &[Step]) -> Holdings {
    invert(market, |s| {
        let pieces = pieces(market, face, steps, s);
        let size = 2 * pieces.len();
        let row = |index: usize, entries: &[Complex64], right: Complex64| {
            let mut row = vec![Complex64::ZERO; size + 1];
            row[2 * index..][..entries.len()].copy_from_slice(entries);
            row[size] = right;
            row
        };
        let mut rows = vec![
            row(
                0,
                &pieces[0].modes(pieces[0].start, 0),
                market.barrier_recovery / s - pieces[0].constant,
            ),
            row(pieces.len() - 1, &[Complex64::ZERO, Complex64::ONE], Complex64::ZERO),
        ];
        for (index, [below, above]) in pieces.array_windows().enumerate() {
            for (order, gap) in [(0, above.constant - below.constant), (1, Complex64::ZERO)] {
                let entries =
                    [below.modes(below.end, order), above.modes(below.end, order).map(|own| -own)];
                rows.push(row(index, entries.as_flattened(), gap));
            }
        }
        let (sizes, index) = (solve_linear(rows), pieces.partition_point(|piece| piece.end <= 0.0));
        let [value, slope] = [0, 1].map(|order| {
            let [falling, rising] = pieces[index].modes(0.0, order);
            sizes[2 * index] * falling + sizes[2 * index + 1] * rising
        });
        [pieces[index].constant + value, slope]
    })
}

/// Each level of the minimum is a barrier, at which the claim turns into that of the piece below.
pub(crate) fn along_minimum(market: &Market, face: f64, steps: &[Step]) -> Holdings {
    let reachable = &steps[..steps.partition_point(|step| step.level < market.minimum)];
    invert(market, |s| {
        let from_below = |[at_start, _]: [Complex64; 2], piece: &Piece| {
            let excess = (at_start - piece.constant) * piece.modes(piece.end.min(0.0), 0)[0];
            [piece.constant + excess, piece.falling * excess]
        };
        pieces(market, face, reachable, s).iter().fold([market.barrier_recovery / s; 2], from_below)
    })
}
