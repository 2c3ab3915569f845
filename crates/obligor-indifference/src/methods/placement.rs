//! Where nested integrals over a formula must be split.
//!
//! Along the innermost axis, that is at the formula's switches. An outer axis sees the integral over
//! the inner ones, which is not smooth where a switch runs parallel to them or where switches meet.

use std::array::from_fn;

use crate::MOST_ASSETS;
use crate::request::Request;
use crate::switches::{Switches, distinct};
use crate::vector::{Point, add_scaled, dot, linear_combination, orthonormal, unit};

/// The most places at which the levels of one set of assets may meet.
pub(super) const MOST_VERTICES: usize = 512;
/// The lines along an outer axis that look for switches nearly parallel to an inner one.
const FAN_LINES: usize = 12;
/// The lines of a scan for meeting switches, and of each of its closer looks.
const SCAN_LINES: usize = 512;
const ZOOM_LINES: usize = 12;
const ZOOMS: usize = 8;
/// The most closer looks in one scan.
const MOST_ZOOMS: usize = 400;

/// Log prices as an affine function of a grid's coordinates.
pub(super) struct Chart {
    pub(super) origin: Point,
    /// One for each axis.
    pub(super) directions: Vec<Point>,
}

impl Chart {
    fn logs(&self, point: &Point) -> Point {
        add_scaled(self.origin, 1.0, linear_combination(point, &self.directions))
    }
}

/// An axis that is integrated over.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub(super) axis: usize,
    pub(super) range: [f64; 2],
    /// The width of its cells.
    pub(super) cell: f64,
}

/// The places along an axis where levels of some assets meet: `offset − weights · logs`, for the
/// log prices at which that axis is 0.
struct Vertices {
    weights: Point,
    offsets: Vec<f64>,
}

/// A formula's switches, as one grid sees them.
pub(super) struct Placement<'a> {
    switches: &'a Switches,
    time: f64,
    chart: Chart,
    /// Innermost first.
    spans: Vec<Span>,
    /// For each span.
    vertices: Vec<Vec<Vertices>>,
}

impl<'a> Placement<'a> {
    pub(super) fn new(switches: &'a Switches, time: f64, chart: Chart, spans: Vec<Span>) -> Self {
        let directions: Vec<Point> = spans.iter().map(|own| chart.directions[own.axis]).collect();
        let vertices = (0..spans.len()).map(|depth| {
            let sets = 1..1_usize << MOST_ASSETS;
            sets.filter_map(|set| Vertices::new(switches, set, &directions[..=depth])).collect()
        });
        Self { switches, time, vertices: vertices.collect(), chart, spans }
    }

    /// That of the payoff, if it is a formula.
    pub(super) fn of_payoff(request: &'a Request, chart: Chart, spans: Vec<Span>) -> Option<Self> {
        Some(Self::new(request.payoff_switches.as_ref()?, request.claim.maturity, chart, spans))
    }

    /// The increasing coordinates at which to split the axis that has so many `inner` ones, when the
    /// axes outside it are as in `point`.
    pub(super) fn breaks(&self, inner: usize, point: &Point) -> Vec<f64> {
        let span = self.spans[inner];
        if inner == 0 {
            return self.on_line(span, point);
        }
        let logs = self.chart.logs(&moved(point, span.axis, 0.0));
        let at_vertices = self.vertices[inner].iter().flat_map(|Vertices { weights, offsets }| {
            offsets.iter().map(move |offset| offset - dot(weights, &logs))
        });
        let mut breaks: Vec<f64> = at_vertices.collect();
        for &across in &self.spans[..inner] {
            breaks.extend(self.nearly_parallel(inner, across, point));
        }
        if self.spans.len() == 2 && self.switches.may_enclose {
            breaks.extend(self.scan(point));
        }
        breaks.retain(|&at| span.range[0] < at && at < span.range[1]);
        distinct(breaks)
    }

    fn on_line(&self, Span { axis, range, .. }: Span, point: &Point) -> Vec<f64> {
        let from = self.chart.logs(&moved(point, axis, 0.0));
        self.switches.on_line(self.time, &from, &self.chart.directions[axis], range)
    }

    /// Where the axis with so many `inner` ones meets switches that hardly move along any of those,
    /// on a fan of lines that are spread `across` one. Lines along the inner axes would pass them by.
    /// A switch that some inner axis crosses steeply is smoothed by the integral along that.
    fn nearly_parallel(&self, inner: usize, across: Span, point: &Point) -> Vec<f64> {
        let (span, inner) = (self.spans[inner], &self.spans[..inner]);
        let centre = inner.iter().fold(*point, |point, own| {
            moved(&point, own.axis, own.range[0].midpoint(own.range[1]))
        });
        let lines: Vec<(Point, Vec<f64>)> = evenly(across.range, FAN_LINES)
            .map(|at| moved(&centre, across.axis, at))
            .map(|through| (through, self.on_line(span, &through)))
            .collect();
        let stays = |at: f64, next: &[f64]| next.iter().any(|own| (own - at).abs() < span.cell);
        let stays_along_others = |at: f64, through: &Point| {
            inner.iter().filter(|other| other.axis != across.axis).all(|other| {
                let gap = (other.range[1] - other.range[0]) / FAN_LINES as f64;
                let beside = [-gap, gap].map(|by| add_scaled(*through, by, unit(other.axis)));
                beside.iter().any(|beside| stays(at, &self.on_line(span, beside)))
            })
        };
        let staying = lines.array_windows().flat_map(|[(through, line), (_, next)]| {
            line.iter().filter(|&&at| stays(at, next) && stays_along_others(at, through))
        });
        staying.copied().collect()
    }

    /// Where, along the outer of two axes, slanted switches meet or turn back. There the number of
    /// switches on the inner lines changes, or the gap between two of them closes.
    fn scan(&self, point: &Point) -> Vec<f64> {
        let (inner, outer) = (self.spans[0], self.spans[1]);
        let events = |range: [f64; 2], count: usize| {
            let line = |at: f64| (at, self.on_line(inner, &moved(point, outer.axis, at)));
            let lines: Vec<_> = evenly(range, count).map(line).collect();
            let changes = lines.array_windows().filter(|[a, b]| a.1.len() != b.1.len());
            let closings = lines.array_windows().filter(|[a, b, c]| closes([&a.1, &b.1, &c.1]));
            let brackets =
                changes.map(|[a, b]| [a.0, b.0]).chain(closings.map(|[a, _, c]| [a.0, c.0]));
            brackets.collect::<Vec<_>>()
        };
        let mut pending: Vec<_> =
            events(outer.range, SCAN_LINES).into_iter().map(|bracket| (bracket, 0)).collect();
        let (mut found, mut zooms) = (Vec::new(), 0);
        while let Some((bracket, depth)) = pending.pop() {
            let looks = depth < ZOOMS && zooms < MOST_ZOOMS;
            zooms += usize::from(looks);
            let closer = if looks { events(bracket, ZOOM_LINES) } else { Vec::new() };
            if closer.is_empty() {
                found.push(bracket[0].midpoint(bracket[1]));
            }
            pending.extend(closer.into_iter().map(|bracket| (bracket, depth + 1)));
        }
        found
    }
}

/// Whether some gap between switches is least on the middle line, and by so much that it may vanish.
fn closes(lines: [&[f64]; 3]) -> bool {
    lines.iter().all(|line| line.len() == lines[0].len())
        && (1..lines[0].len()).any(|k| {
            let [before, gap, after] = lines.map(|line| line[k] - line[k - 1]);
            gap <= before.min(after) && gap < 0.6 * before.max(after)
        })
}

impl Vertices {
    /// For the assets whose bits are in `set`, along the last of `directions`. None unless their
    /// levels, and no fewer, fix that coordinate whatever the others are.
    fn new(switches: &Switches, set: usize, directions: &[Point]) -> Option<Self> {
        let assets: Vec<usize> = (0..MOST_ASSETS).filter(|i| set >> i & 1 == 1).collect();
        let count = assets.iter().map(|&i| switches.levels[i].len()).fold(1, usize::saturating_mul);
        if count == 0 || (count > MOST_VERTICES && assets.len() > 1) {
            return None;
        }
        let restricted: Vec<Point> =
            directions.iter().map(|own| from_fn(|i| own[i] * (set >> i & 1) as f64)).collect();
        let (along, inner) = restricted.split_last()?;
        let rank = orthonormal(inner.iter().copied(), MOST_ASSETS, 0.0).len();
        let basis = orthonormal(restricted.iter().copied(), MOST_ASSETS, 0.0);
        // The one combination of these log prices that the inner axes leave alone.
        let normal = basis.get(rank).filter(|_| rank + 1 == assets.len())?;
        if assets.iter().any(|&i| normal[i].abs() < 1e-9) {
            return None;
        }
        let weights = normal.map(|entry| entry / dot(normal, along));
        let offsets = assets.iter().fold(vec![0.0], |sums, &i| {
            let with =
                |sum: f64| switches.levels[i].iter().map(move |level| sum + weights[i] * level);
            sums.into_iter().flat_map(with).collect()
        });
        Some(Self { weights, offsets })
    }
}

fn moved(point: &Point, axis: usize, coordinate: f64) -> Point {
    add_scaled(add_scaled(*point, -point[axis], unit(axis)), coordinate, unit(axis))
}

/// The ends of so many equal `cells`.
fn evenly([low, high]: [f64; 2], cells: usize) -> impl Iterator<Item = f64> {
    (0..=cells).map(move |k| low + (high - low) * k as f64 / cells as f64)
}
