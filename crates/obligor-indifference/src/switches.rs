//! Where, in the log prices, a formula is not smooth.
//!
//! A switch that reads one price lies at fixed *levels* of it, which are found once. Any other is
//! *slanted*: it moves with another price or with time, and is looked for along each line.

use std::array::from_fn;

use obligor_core::internal::formula::{Breakpoints, Formula, Line};

use crate::MOST_ASSETS;
use crate::formula::TIME;
use crate::vector::{Point, add_scaled, unit};

/// Levels are looked for within this distance, in log prices, of the likely ones.
const FURTHEST_LEVEL: f64 = 50.0;
/// Positions closer than this are one switch, found twice.
const SAME_SWITCH: f64 = 1e-11;
/// Switches closer than this many standard deviations make a window, which the first time step of
/// a coarse solve would cross.
const NARROW: f64 = 0.5;
/// Prices at which another price has won or lost every `min` and `max`.
const EXTREME_PRICES: [f64; 2] = [1e-30, 1e30];

/// Where the prices are likely to be, and so where switches are studied.
pub(crate) struct Scope {
    pub(crate) assets: usize,
    /// The range of each log price.
    pub(crate) ranges: [[f64; 2]; MOST_ASSETS],
    /// Of each log price at maturity.
    pub(crate) deviations: Point,
    /// The log prices through which lines are tried.
    pub(crate) points: Vec<Point>,
    pub(crate) times: Vec<f64>,
}

/// What must be looked for along each line.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Slanted {
    Nothing,
    Switches,
    /// Smooth features that are narrow, too.
    Features,
}

/// The narrow windows of a formula.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Windows {
    None,
    /// All are in the price of this asset.
    Along(usize),
    Several,
}

pub(crate) struct Switches {
    formula: Formula,
    assets: usize,
    /// For each asset, increasing log prices.
    pub(crate) levels: [Vec<f64>; MOST_ASSETS],
    slanted: Slanted,
    /// Whether there is a true switch, and not only smooth features.
    any: bool,
    /// The least gaps, in standard deviations: between each asset's levels, and beside slanted
    /// switches.
    widths: Point,
    slanted_width: f64,
    /// Whether slanted switches may enclose a region so small that lines pass it by.
    pub(crate) may_enclose: bool,
    /// Whether there are slanted switches, and no line that was tried met any switch.
    pub(crate) hidden: bool,
    /// False if some comparison could only be sampled.
    pub(crate) complete: bool,
}

impl Switches {
    pub(crate) fn new(formula: &Formula, scope: &Scope) -> Self {
        let joint = (0..scope.assets).any(|first| {
            (first + 1..scope.assets)
                .chain([TIME])
                .any(|second| formula.switches_jointly([first, second]))
        });
        let mut switches = Self {
            formula: formula.clone(),
            assets: scope.assets,
            levels: Default::default(),
            slanted: if joint { Slanted::Switches } else { Slanted::Nothing },
            any: joint,
            widths: [f64::INFINITY; MOST_ASSETS],
            slanted_width: f64::INFINITY,
            may_enclose: false,
            hidden: joint,
            complete: true,
        };
        let used: Vec<usize> = (0..scope.assets).filter(|&asset| formula.uses(asset)).collect();
        used.iter().for_each(|&asset| switches.find_levels(asset, scope));
        if used.len() + usize::from(formula.uses(TIME)) > 1 {
            used.iter().for_each(|&asset| switches.try_lines(asset, scope));
        }
        switches.may_enclose |= switches.hidden;
        switches
    }

    fn find_levels(&mut self, asset: usize, scope: &Scope) {
        let near @ [low, high] = scope.ranges[asset];
        let far = [low - FURTHEST_LEVEL, high + FURTHEST_LEVEL];
        let beside = |other: Line| {
            move |place: usize| match place {
                _ if place == asset => Line::EXP_OF_PARAMETER,
                TIME => Line::Free,
                _ => other,
            }
        };
        let found = self.formula.breakpoints(near, beside(Line::Free));
        let mut levels = self.formula.switches(far, beside(Line::Free)).switches;
        self.any |= !levels.is_empty() || !found.switches.is_empty();
        self.complete &= found.complete;
        levels.extend(found.points);
        if self.slanted != Slanted::Nothing {
            // A switch of the best or the worst of some prices lies partly at levels of each.
            for price in EXTREME_PRICES {
                levels.extend(self.formula.switches(near, beside(Line::Fixed(price))).switches);
            }
        }
        self.levels[asset] = distinct(levels);
        let gaps = self.levels[asset].array_windows().map(|[low, high]| high - low);
        self.widths[asset] = gaps.fold(f64::INFINITY, f64::min) / scope.deviations[asset];
    }

    /// Learns what is slanted from some lines along the price of `asset`.
    fn try_lines(&mut self, asset: usize, scope: &Scope) {
        let times = if self.formula.uses(TIME) { &scope.times[..] } else { &scope.times[..1] };
        // Two switches that cross are close on some lines. A window is narrow on all.
        let mut widest: Option<f64> = None;
        for (&time, point) in times.iter().flat_map(|t| scope.points.iter().map(move |p| (t, p))) {
            let from = add_scaled(*point, -point[asset], unit(asset));
            let Breakpoints { points, switches, complete, .. } =
                self.formula.breakpoints(scope.ranges[asset], line(time, &from, &unit(asset)));
            let is_slanted =
                |at: &f64| self.levels[asset].iter().all(|level| (level - at).abs() > SAME_SWITCH);
            let points = distinct(points);
            let beside_slanted = points.array_windows().filter(|pair| pair.iter().any(is_slanted));
            let gap = beside_slanted.map(|[low, high]| high - low).reduce(f64::min);
            widest = gap.into_iter().chain(widest).reduce(f64::max);
            if points.iter().any(|at| is_slanted(at) && !switches.contains(at)) {
                self.slanted = Slanted::Features;
            }
            self.may_enclose |= switches.len() > 2 && switches.iter().any(is_slanted);
            self.hidden &= switches.is_empty();
            self.complete &= complete;
        }
        let width = widest.unwrap_or(f64::INFINITY) / scope.deviations[asset];
        self.slanted_width = self.slanted_width.min(width);
    }

    /// Whether samples on a grid would do.
    pub(crate) fn is_smooth(&self) -> bool {
        !self.any && self.windows() == Windows::None
    }

    /// Whether the value jumps along a price, or changes within a window, which looks the same.
    pub(crate) fn jumps(&self) -> bool {
        self.windows() != Windows::None || (0..self.assets).any(|i| self.formula.jumps_along(i))
    }

    /// Whether a switch or a narrow feature is somewhere else at each time.
    pub(crate) fn moves_with_time(&self) -> bool {
        (0..self.assets).any(|asset| self.formula.switches_jointly([asset, TIME]))
            || (self.slanted == Slanted::Features && self.formula.uses(TIME))
    }

    pub(crate) fn windows(&self) -> Windows {
        let mut narrow = (0..self.assets).filter(|&asset| self.widths[asset] < NARROW);
        match (narrow.next(), narrow.next()) {
            _ if self.slanted_width < NARROW => Windows::Several,
            (None, _) => Windows::None,
            (Some(asset), None) => Windows::Along(asset),
            _ => Windows::Several,
        }
    }

    /// The least gap between switches, in standard deviations.
    pub(crate) fn narrowest(&self) -> f64 {
        self.widths.into_iter().fold(self.slanted_width, f64::min)
    }

    /// The increasing s within `range` at which the log prices `from + s · direction` meet a switch.
    pub(crate) fn on_line(
        &self,
        time: f64,
        from: &Point,
        direction: &Point,
        range: [f64; 2],
    ) -> Vec<f64> {
        let line = line(time, from, direction);
        let mut positions = match self.slanted {
            Slanted::Nothing => Vec::new(),
            Slanted::Switches => self.formula.switches(range, line).switches,
            Slanted::Features => self.formula.breakpoints(range, line).points,
        };
        for (i, levels) in self.levels.iter().enumerate() {
            let crossings = levels.iter().map(|level| (level - from[i]) / direction[i]);
            positions.extend(crossings.filter(|&at| range[0] < at && at < range[1]));
        }
        distinct(positions)
    }

    /// Log prices on every side of each place within `ranges` where levels of several assets meet.
    /// An asset with no level there stays at `centre`.
    pub(crate) fn corners(&self, centre: &Point, ranges: &[[f64; 2]; MOST_ASSETS]) -> Vec<Point> {
        // Beyond this, only the levels nearest to the centre are kept.
        const MOST_CORNERS: f64 = 4096.0;
        let switching = self.levels.iter().filter(|levels| !levels.is_empty()).count();
        let per_asset = MOST_CORNERS.powf(1.0 / switching.max(1) as f64).round() as usize;
        let choices: [Vec<f64>; MOST_ASSETS] = from_fn(|i| {
            let inside =
                self.levels[i].iter().filter(|&&at| ranges[i][0] < at && at < ranges[i][1]);
            let mut logs: Vec<f64> = inside.flat_map(|&at| either_side(at)).collect();
            logs.push(centre[i]);
            logs.sort_by(|a, b| (a - centre[i]).abs().total_cmp(&(b - centre[i]).abs()));
            logs.truncate(per_asset + 1);
            logs
        });
        choices.iter().enumerate().fold(vec![*centre], |corners, (i, logs)| {
            let moved = |corner: Point| {
                logs.iter().map(move |&log| from_fn(|k| if k == i { log } else { corner[k] }))
            };
            corners.into_iter().flat_map(moved).collect()
        })
    }
}

/// Positions so near a switch that the value there is its limit from each side.
pub(crate) fn either_side(position: f64) -> [f64; 2] {
    [-1.0, 1.0].map(|side| position + side * 0.25 * SAME_SWITCH * position.abs().max(1.0))
}

/// In order, and each once.
pub(crate) fn distinct(mut positions: Vec<f64>) -> Vec<f64> {
    positions.sort_by(f64::total_cmp);
    positions.dedup_by(|later, earlier| *later - *earlier <= SAME_SWITCH);
    positions
}

/// The variables of a formula along the log prices `from + s · direction`.
pub(crate) fn line(time: f64, from: &Point, direction: &Point) -> impl Fn(usize) -> Line {
    move |place| match place {
        TIME => Line::Fixed(time),
        _ => Line::Exponential { log_at: from[place], slope: direction[place] },
    }
}
