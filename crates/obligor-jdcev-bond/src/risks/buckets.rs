//! Risks with the market's quotes held.
//!
//! An exact fit has one step of the rate's shift for each point of the curve, one of b for each
//! swap, and one of a for each option that it matches. The Jacobian of the quotes in those steps
//! gives the direction in which a new fit would move them for any small change of the market, and
//! the contract is differentiated along it.

use std::ops::Range;

use obligor_core::{Estimate, Result, TimeFunction};
use obligor_grid::SparseLu;
use obligor_grid::error_control::safety::{RATE_MOVE, SPOT_MOVE, VOLATILITY_MOVE};

use super::jacobian::{Jacobian, MatchedOption, Row};
use super::position::Position;
use super::{BASIS_POINT, Risks, VOLATILITY_POINT};
use crate::differentiation::{Direction, Factor, Span};
use crate::{CurveQuote, Model, Quotes, Settings};

/// The Jacobian is cheap beside a contract with rights, so it need not share that tolerance.
const LOOSEST_TOLERANCE: f64 = 1e-7;
/// The bounds on the buckets are raised until none rises by more than this share, at most so often.
const SETTLED: f64 = 0.01;
const MOST_ROUNDS: usize = 30;

/// The risk to each quote of one kind, with all others held.
#[derive(Debug, Clone, PartialEq)]
pub struct Buckets {
    maturities: Vec<f64>,
    values: Vec<Estimate>,
    total: Estimate,
}

impl Buckets {
    /// Those of the quotes, in years and in order.
    pub fn maturities(&self) -> &[f64] {
        &self.maturities
    }

    /// One for each of those.
    pub fn values(&self) -> &[Estimate] {
        &self.values
    }

    /// For the same move of them all. It is their sum, with an estimate of its own.
    pub fn total(&self) -> Estimate {
        self.total
    }
}

/// How a value moves if the model is fitted again after each change.
#[derive(Debug, Clone, PartialEq)]
pub struct QuoteRisks {
    cs01: Option<Buckets>,
    dv01: Buckets,
    vega: Option<Buckets>,
    delta: Estimate,
    recovery_risk: Estimate,
}

impl QuoteRisks {
    /// For one basis point more on a swap's par or quoted spread, if there are swaps. An upfront
    /// moves by one basis point of its quoted spread.
    pub fn cs01(&self) -> Option<&Buckets> {
        self.cs01.as_ref()
    }

    /// For one basis point more on a point's par yield, or else on its zero rate. With no points
    /// there is only the total, for all zero rates.
    pub fn dv01(&self) -> &Buckets {
        &self.dv01
    }

    /// For one point (0.01) more on the implied volatility of an option that the fit matches, if
    /// there are options.
    pub fn vega(&self) -> Option<&Buckets> {
        self.vega.as_ref()
    }

    /// ∂V/∂S with every quote held. An option keeps its implied volatility, at its strike or
    /// moneyness as it is quoted.
    pub fn delta(&self) -> Estimate {
        self.delta
    }

    /// For one point (0.01) more recovery, of both the contract and the swaps, with every quote held.
    pub fn recovery_risk(&self) -> Estimate {
        self.recovery_risk
    }
}

/// The quotes of one kind.
struct Ladder {
    maturities: Vec<f64>,
    /// The factor that is fitted to each.
    factor: fn(Span) -> Factor,
    /// What a typical move of one is multiplied by to give the unit of its risk.
    unit: f64,
    /// How many of the first the contract depends on.
    needed: usize,
}

impl Ladder {
    fn new(maturities: impl Iterator<Item = f64>, factor: fn(Span) -> Factor, unit: f64) -> Self {
        Self { maturities: maturities.collect(), factor, unit, needed: 0 }
    }

    /// Takes in each quote whose step starts before `time`, and gives the last one's maturity.
    fn cover(&mut self, time: f64) -> f64 {
        let earlier = self.maturities.partition_point(|&own| own < time);
        self.needed = (earlier + 1).min(self.maturities.len());
        self.maturities[..self.needed].last().copied().unwrap_or_default()
    }

    /// When the step of each needed quote applies. The last quote's has no end.
    fn spans(&self) -> impl Iterator<Item = Span> {
        let breaks = &self.maturities[..self.maturities.len().saturating_sub(1)];
        let starts = [0.0].into_iter().chain(breaks.iter().copied());
        let ends = breaks.iter().copied().chain([f64::INFINITY]);
        starts.zip(ends).map(|(start, end)| Span { start, end }).take(self.needed)
    }
}

/// How a fit follows one change of the market.
struct Move {
    /// The change of each step, in typical moves.
    steps: Vec<f64>,
    /// By how much that may miss each quote, since the Jacobian has errors.
    residuals: Vec<f64>,
}

/// How a fit follows every change of the market that a contract depends on.
pub(super) struct QuoteMoves {
    /// The same model, with breaks at the ends of the steps.
    pub(super) model: Model,
    /// The curve's, the swaps' and the options'.
    ladders: Vec<Ladder>,
    has_curve: bool,
    steps: Vec<Factor>,
    /// For each needed quote, for each whole ladder, for the share's price and for the recovery.
    moves: Vec<Move>,
}

impl QuoteMoves {
    /// The `tolerance` is a share of the contract's size.
    pub(super) fn new(
        model: &Model,
        quotes: &Quotes,
        position: Position,
        tolerance: f64,
        settings: &Settings,
    ) -> Result<Self> {
        let swaps: Vec<_> = quotes.swaps.iter().map(|(_, quote)| quote).collect();
        let mut points: Vec<_> = quotes.curve.iter().map(|&(_, point)| point).collect();
        let has_curve = !points.is_empty();
        if !has_curve {
            // The step of a single zero rate moves them all.
            points.push(CurveQuote::zero_rate(1.0, 0.0)?);
        }
        let per_point = BASIS_POINT / RATE_MOVE;
        let mut curve =
            Ladder::new(points.iter().map(CurveQuote::maturity), Factor::Rate, per_point);
        let maturities = swaps.iter().map(|quote| quote.swap().maturity());
        let mut credit = Ladder::new(maturities, Factor::Intensity, per_point);
        let options = MatchedOption::all(model, quotes)?;
        let maturities = options.iter().map(|own| own.option.maturity);
        let mut volatility =
            Ladder::new(maturities, Factor::Volatility, VOLATILITY_POINT / VOLATILITY_MOVE);
        // A swap depends on every step of a before its maturity, and an option on every step of b.
        let (mut covered, mut reach) = (0.0, position.maturity());
        while covered < reach {
            (covered, reach) = (reach, credit.cover(reach).max(volatility.cover(reach)));
        }
        let options = &options[..volatility.needed];
        let swaps = &swaps[..credit.needed];
        let last_dates = swaps.iter().map(|quote| quote.swap().last_date());
        curve.cover(last_dates.fold(position.last_date().max(covered), f64::max));

        let mut model = model.clone();
        model.rate.shift = with_breaks(&model.rate.shift, &curve)?;
        model.intensity.base = with_breaks(&model.intensity.base, &credit)?;
        model.equity.volatility_scale = with_breaks(&model.equity.volatility_scale, &volatility)?;
        let points = &points[..curve.needed];
        let ladders = vec![curve, credit, volatility];
        let steps: Vec<_> = ladders.iter().flat_map(|own| own.spans().map(own.factor)).collect();
        let jacobian = Jacobian {
            model: &model,
            factors: &[&steps[..], &[Factor::LogSpot, Factor::Recovery]].concat(),
            tolerance: tolerance.min(LOOSEST_TOLERANCE),
            settings,
        };
        let mut rows: Vec<Row> =
            points.iter().map(|point| jacobian.point_row(point)).collect::<Result<_>>()?;
        rows.extend(jacobian.swap_rows(swaps)?);
        rows.extend(jacobian.option_rows(options)?);
        let moves = moves(&rows, &ladders)?;
        Ok(Self { model, ladders, has_curve, steps, moves })
    }

    /// The steps that start before a contract's `last_date`, and each move as a direction in them.
    pub(super) fn directions(&self, last_date: f64) -> (Vec<Factor>, Vec<Direction>) {
        let felt = || self.steps.iter().enumerate().filter(|(_, step)| step.start() < last_date);
        let direction =
            |own: &Move| felt().map(|(index, _)| own.steps[index]).enumerate().collect();
        (felt().map(|(_, &step)| step).collect(), self.moves.iter().map(direction).collect())
    }

    /// From a contract's `changes` along the directions, and its risks with the parameters `held`.
    /// `None` if the Jacobian's errors leave them unbounded.
    pub(super) fn risks(
        &self,
        held: &Risks,
        per_share: f64,
        changes: &[Estimate],
    ) -> Option<QuoteRisks> {
        let changes = self.with_residuals(changes)?;
        let (mut by_quote, rest) = changes.split_at(self.steps.len());
        let (totals, &[of_spot, of_recovery]) = rest.split_last_chunk()?;
        let mut buckets = self.ladders.iter().zip(totals).map(|(ladder, &total)| {
            let needed;
            (needed, by_quote) = by_quote.split_at(ladder.needed);
            let mut values: Vec<_> = needed.iter().map(|&own| own * ladder.unit).collect();
            values.resize(ladder.maturities.len(), Estimate::default());
            let (maturities, total) = (ladder.maturities.clone(), total * ladder.unit);
            (!values.is_empty()).then_some(Buckets { maturities, values, total })
        });
        let mut dv01 = buckets.next()??;
        if !self.has_curve {
            (dv01.maturities, dv01.values) = (Vec::new(), Vec::new());
        }
        Some(QuoteRisks {
            dv01,
            cs01: buckets.next()?,
            vega: buckets.next()?,
            delta: held.delta + of_spot * (per_share / SPOT_MOVE),
            recovery_risk: held.recovery_risk + of_recovery,
        })
    }

    /// Adds to each change the most that missing the quotes by its residuals could add: each
    /// residual times a bound on that quote's own bucket, which has such an error itself.
    fn with_residuals(&self, changes: &[Estimate]) -> Option<Vec<Estimate>> {
        let bound = |own: &Estimate| own.value().abs() + own.error();
        let mut widened = changes.to_vec();
        for _ in 0..MOST_ROUNDS {
            let bounds: Vec<f64> = widened.iter().map(|own| (1.0 + SETTLED) * bound(own)).collect();
            for ((widened, &own), along) in widened.iter_mut().zip(changes).zip(&self.moves) {
                let missed = along.residuals.iter().zip(&bounds).map(|(a, b)| a * b).sum();
                *widened = own + Estimate::new(0.0, missed);
            }
            let holds = |(own, &assumed): (&Estimate, &f64)| bound(own) <= assumed;
            if widened.iter().zip(&bounds).take(self.steps.len()).all(holds) {
                return widened.iter().all(|own| own.is_finite()).then_some(widened);
            }
        }
        None
    }

    /// What a reader should know of the risks, which were `found` or not.
    pub(super) fn warning(&self, found: bool) -> Option<String> {
        if !found {
            return Some(
                "there are no risks by quote: some quote hardly depends on its own step, as when \
                 the firm is nearly sure to default before it"
                    .into(),
            );
        }
        let at_bound = self.steps.iter().find_map(|step| match step {
            Factor::Intensity(span) if self.model.intensity.base.at(span.start) == 0.0 => {
                Some(span)
            }
            _ => None,
        })?;
        Some(format!(
            "intensity.base is 0 from {:.3} years, so the risks by quote hold only for moves that \
             do not lower it; no fit can follow the others",
            at_bound.start
        ))
    }
}

/// The same `function`, with a break at the end of each step of the `ladder`.
fn with_breaks(function: &TimeFunction, ladder: &Ladder) -> Result<TimeFunction> {
    let ends = ladder.spans().map(|span| span.end);
    let missing: Vec<f64> =
        ends.filter(|end| end.is_finite() && !function.breaks().contains(end)).collect();
    if missing.is_empty() { Ok(function.clone()) } else { function.clone().with_breaks(missing) }
}

/// The moves of [`QuoteMoves`]. The last two entries of each of the `rows` are for the share's price
/// and the recovery.
fn moves(rows: &[Row], ladders: &[Ladder]) -> Result<Vec<Move>> {
    let count = rows.len();
    let entries = || (0..count).flat_map(|row| (0..count).map(move |column| (row, column)));
    let mut matrix = SparseLu::new(count, entries())?;
    entries().for_each(|(row, column)| matrix.add(row, column, rows[row][column].value()));

    let rises = |quotes: Range<usize>| -> Vec<Estimate> {
        (0..count).map(|row| Estimate::new(f64::from(quotes.contains(&row)), 0.0)).collect()
    };
    let mut targets: Vec<_> = (0..count).map(|quote| rises(quote..quote + 1)).collect();
    let mut first = 0;
    for ladder in ladders {
        targets.push(rises(first..first + ladder.needed));
        first += ladder.needed;
    }
    // The steps must undo what the share's price or the recovery does to the quotes.
    targets.extend([count, count + 1].map(|own| rows.iter().map(|row| row[own] * -1.0).collect()));

    let solve = |target: &Vec<Estimate>| {
        let mut steps: Vec<f64> = target.iter().map(|own| own.value()).collect();
        matrix.solve(&mut steps)?;
        let residual = |(row, &wanted): (&Row, &Estimate)| {
            let terms = row.iter().zip(&steps).map(|(&entry, &step)| entry * -step);
            terms.fold(wanted, |sum, term| sum + term).judge(0.0).error()
        };
        Ok(Move { residuals: rows.iter().zip(target).map(residual).collect(), steps })
    };
    targets.iter().map(solve).collect()
}
