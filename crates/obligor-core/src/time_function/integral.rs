//! The integral of a closure between two of its breaks.

const WEEK: f64 = 1.0 / 52.0;
/// A piece between two breaks has at least this many panels, since a short one may hold a spike.
const PANELS_A_PIECE: f64 = 32.0;
const MOST_PANELS: usize = 2048;
/// So many halvings of one panel resolve a root at its end, and bound the work on noise.
const MOST_HALVINGS: usize = 200;

/// The integral from `start` to `end` of a `function` that is smooth within `piece`, by the
/// three-point Gauss rule on panels of at most a week where that is affordable.
pub(super) fn smooth_integral(
    function: &dyn Fn(f64) -> f64,
    [start, end]: [f64; 2],
    piece: [f64; 2],
) -> f64 {
    let longest = WEEK.min((piece[1] - piece[0]) / PANELS_A_PIECE);
    let panels = (((end - start) / longest).ceil() as usize).clamp(1, MOST_PANELS);
    let width = (end - start) / panels as f64;
    let panel = |index: usize| {
        let [from, to] = [index, index + 1].map(|edge| start + edge as f64 * width);
        // The slope may be infinite at the piece's ends, as a root's is.
        let near_end = (from - piece[0]).min(piece[1] - to) < 4.5 * width;
        if near_end { by_halving(function, [from, to]) } else { gauss(function, [from, to]) }
    };
    (0..panels).map(panel).sum()
}

fn gauss(function: &dyn Fn(f64) -> f64, [start, end]: [f64; 2]) -> f64 {
    let (middle, half) = (start.midpoint(end), 0.5 * (end - start));
    let offset = half * 0.6_f64.sqrt();
    let sides = function(middle - offset) + function(middle + offset);
    (8.0 * function(middle) + 5.0 * sides) * half / 9.0
}

/// The integral over `panel`, which is halved wherever the halves disagree with the whole.
fn by_halving(function: &dyn Fn(f64) -> f64, panel: [f64; 2]) -> f64 {
    let whole = gauss(function, panel);
    let (mut pending, mut halvings, mut sum) = (vec![(panel, whole)], 0, 0.0);
    while let Some(([start, end], both)) = pending.pop() {
        let halves = [[start, start.midpoint(end)], [start.midpoint(end), end]];
        let [left, right] = halves.map(|half| (half, gauss(function, half)));
        if (left.1 + right.1 - both).abs() > 1e-11 * whole.abs() && halvings < MOST_HALVINGS {
            pending.extend([left, right]);
            halvings += 1;
        } else {
            sum += left.1 + right.1;
        }
    }
    sum
}
