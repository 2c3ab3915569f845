//! A guess of the price and of its gradient, at any time and prices.
//!
//! The payoff is a function of one or two underlyings, such as a basket. Their [`laws`] at maturity
//! are taken to be normal or lognormal, and a [`table`] holds the price under such laws. The chain
//! rule then gives the gradient in every asset, to which a [`correction`] may be fitted. Nothing here
//! can make a bound wrong: a poor guess only moves the bounds apart.

mod correction;
mod laws;
mod moments;
mod outline;
mod table;
mod tape;

use std::array::from_fn;

use obligor_core::Result;
use obligor_core::internal::formula::Line;
use obligor_core::internal::simd::{self, vectorised};

use self::correction::{Features, PARTS, TERMS};
use self::laws::Gaussian;
use self::moments::{Moments, Underlying};
use self::outline::Outline;
use self::table::{Definition, Expansion, Pair, Source, Table};
use self::tape::{Evaluation, Slot};
use super::bounds::Prior;
use super::default_risk::DefaultRisk;
use super::dynamics::{Dynamics, Motion, Step};
use super::{Column, LANES};
use crate::expression::Expression;

/// Nanoseconds for a pass of the tape over one path, forwards and back; for looking up one path in a
/// table, by its dimensions; and for one node and step of making it.
const PASS_WORK: f64 = 0.8;
const LOOKUP_WORK: [f64; 2] = [45.0, 110.0];
const NODE_STEP_WORK: f64 = 60.0;
/// The table holds amounts within this many times the claim's size.
const LARGEST_AMOUNT: f64 = 1e12;

pub(super) struct Proxy<'a> {
    dynamics: &'a Dynamics<'a>,
    moments: Moments,
    /// Today's mean and standard deviation of each underlying, or of its logarithm.
    centres: Pair,
    deviations: Pair,
    /// In units of the claim's size.
    table: Table,
    pub(super) prior: Prior,
    /// The coefficient of each of its terms, or none if there is no correction.
    pub(super) correction: Vec<f64>,
}

/// The guess on a group of paths.
pub(super) struct Guess<'a> {
    evaluation: Evaluation<'a>,
    pub(super) value: Column,
    /// In each log price.
    pub(super) gradient: Vec<Column>,
    /// The gradient of each underlying's mean, and the value's second derivatives in those means.
    pub(super) directions: Vec<Vec<Column>>,
    pub(super) curvatures: [[Column; 2]; 2],
    /// Of each underlying, if there is a correction or one is being fitted.
    features: Vec<Features>,
    is_recorded: bool,
}

/// What the guess needs to know of one time.
pub(super) struct Instant {
    scalars: Vec<f64>,
    time_left: f64,
    /// Until maturity, at today's prices.
    hazard: f64,
}

impl<'a> Proxy<'a> {
    pub(super) fn new(dynamics: &'a Dynamics<'a>) -> Result<Self> {
        let mut expression = Expression::default();
        let outline = Outline::new(dynamics, &mut expression);
        let moments = Moments::new(dynamics, &mut expression, &outline.underlyings);
        let (laws, correlation) = moments.today(dynamics);
        // Where moments overflow there is no guess, and any scale will do.
        let finite_or = |number: f64, other: f64| if number.is_finite() { number } else { other };
        let law = |j: usize| {
            let law = laws.get(j).map_or(Gaussian { mean: 0.0, market: 0.0, own: 0.0 }, |&own| own);
            law.map(|own| finite_or(own, 0.0))
        };
        let centres: Pair = from_fn(|j| law(j).mean);
        let own: Pair = from_fn(|j| law(j).own.max(0.0).sqrt());
        let deviations: Pair =
            from_fn(|j| law(j).market.hypot(own[j]).max(1e-8 * (1.0 + centres[j].abs())));

        let is_lognormal =
            |j: usize| moments.underlyings.get(j).is_some_and(|own| own.is_lognormal);
        let line = |j: usize| match is_lognormal(j) {
            true => Line::Exponential { log_at: centres[j], slope: deviations[j] },
            false => Line::Linear { at: centres[j], slope: deviations[j] },
        };
        let payoff = |point: Pair| {
            let gaussian = |j: usize| centres[j] + deviations[j] * point[j];
            let underlyings =
                from_fn(|j| if is_lognormal(j) { gaussian(j).exp() } else { gaussian(j) });
            let amount = dynamics.claim.units * outline.at(underlyings) / dynamics.size;
            finite_or(amount.clamp(-LARGEST_AMOUNT, LARGEST_AMOUNT), 0.0)
        };
        let [market, own] =
            [from_fn(|j| law(j).market / deviations[j]), from_fn(|j| own[j] / deviations[j])];
        let definition = Definition {
            payoff: &payoff,
            switches: &|j, range| outline.switches(j, line(j), range),
            dimensions: laws.len(),
            sources: sources(dynamics, market, own, correlation),
        };
        let table = Table::new(&definition)?;
        // After a default nothing more is paid.
        let if_default = if dynamics.model.default.is_some() { 0.0 } else { f64::INFINITY };
        let prior = Prior {
            least_payoff: (dynamics.size * table.least_payoff).min(if_default),
            concealed_payoff: (dynamics.size * definition.concealed_payoff())
                .max(dynamics.concealed_payoff),
        };
        Ok(Self { dynamics, moments, centres, deviations, table, prior, correction: Vec::new() })
    }

    /// The work of making it, in nanoseconds.
    pub(super) fn preparation(&self) -> f64 {
        NODE_STEP_WORK * self.table.node_steps
    }

    /// The work of a guess on one path.
    pub(super) fn work(&self) -> f64 {
        PASS_WORK * self.moments.tape.passes() as f64
            + LOOKUP_WORK[self.moments.underlyings.len() - 1]
    }

    pub(super) fn instant(&self, step: &Step) -> Instant {
        let maturity = self.dynamics.claim.maturity;
        Instant {
            scalars: self.moments.scalars(&step.to_maturity, step.start.midpoint(maturity)),
            time_left: maturity - step.start,
            hazard: step.hazard_to_maturity,
        }
    }

    /// The number of terms that a correction has.
    pub(super) fn terms(&self) -> usize {
        TERMS * self.moments.underlyings.len()
    }

    /// If it `is_recorded`, its terms can be integrated.
    pub(super) fn empty_guess(&self, is_recorded: bool) -> Guess<'_> {
        let columns = vec![[0.0; LANES]; self.dynamics.logs.len()];
        Guess {
            evaluation: self.moments.tape.evaluation(),
            value: [0.0; LANES],
            directions: vec![columns.clone(); self.moments.underlyings.len()],
            gradient: columns,
            curvatures: [[[0.0; LANES]; 2]; 2],
            features: Vec::new(),
            is_recorded,
        }
    }

    /// Fills `guess` at these log prices. It holds only finite numbers.
    pub(super) fn update(
        &self,
        guess: &mut Guess,
        instant: &Instant,
        logs: &[Column],
        to_maturity: impl Fn(usize) -> Motion<Column>,
    ) {
        let (moments, scalars) = (&self.moments, &instant.scalars[..]);
        moments.evaluate(&mut guess.evaluation, scalars, logs, to_maturity);
        let read = |own: &Underlying| own.law.map(|slot| guess.evaluation.value(scalars, slot));
        let laws: Vec<Gaussian<Column>> = moments.underlyings.iter().map(read).collect();
        let mut expansions = self.look_up(&laws);
        let mut outputs: Vec<(Slot, Column)> = Vec::new();
        if let Some(risk) = DefaultRisk::new(self.dynamics.model) {
            let hazards = moments.intensity.map_or([instant.hazard; LANES], |slot| {
                guess.evaluation.value(scalars, slot).map(|own| own.max(0.0) * instant.time_left)
            });
            let slopes = after_default(risk, &hazards, &mut expansions);
            outputs.extend(
                moments.intensity.map(|slot| (slot, slopes.map(|own| own * instant.time_left))),
            );
        }
        guess.features.clear();
        for (j, underlying) in moments.underlyings.iter().enumerate() {
            let mut slopes = self.slopes_in_law(j, &laws, &expansions);
            if guess.is_recorded || !self.correction.is_empty() {
                let Dynamics { model, claim, .. } = self.dynamics;
                let left = instant.time_left / claim.maturity;
                let features = Features::new(j, &laws[j], &expansions, model.risk_aversion, left);
                if let Some(coefficients) = self.correction.chunks(TERMS).nth(j) {
                    let slopes = [&mut slopes.mean, &mut slopes.market, &mut slopes.own];
                    vectorised(
                        #[inline(always)]
                        || features.correct(coefficients, slopes),
                    );
                }
                guess.features.push(features);
            }
            let Gaussian { mean, market, own } = underlying.law;
            outputs.extend([(mean, slopes.mean), (market, slopes.market), (own, slopes.own)]);
            for k in 0..laws.len() {
                guess.curvatures[j][k] = finite(&from_fn(|p| expansions[p].curvatures[j][k]));
            }
        }
        guess.value = finite(&from_fn(|p| expansions[p].value));

        let mut gradient = |outputs: &[(Slot, Column)], gradient: &mut [Column]| {
            guess.evaluation.differentiate(scalars, outputs);
            for (column, &log) in gradient.iter_mut().zip(&moments.logs) {
                *column = finite(guess.evaluation.derivative(log));
            }
        };
        gradient(&outputs, &mut guess.gradient);
        for (underlying, direction) in moments.underlyings.iter().zip(&mut guess.directions) {
            gradient(&[(underlying.law.mean, [1.0; LANES])], direction);
        }
    }

    /// Adds a step to the `integrals` of a correction's terms, given the `moves` of the log prices.
    pub(super) fn integrate(
        &self,
        guess: &mut Guess,
        instant: &Instant,
        moves: &[Column],
        integrals: &mut [Column],
    ) {
        let Guess { evaluation, features, .. } = guess;
        let each = self.moments.underlyings.iter().zip(features).zip(integrals.chunks_mut(TERMS));
        for ((Underlying { law, .. }, features), integrals) in each {
            let of_parts: [Column; PARTS] = [law.mean, law.market, law.own].map(|part| {
                evaluation.differentiate(&instant.scalars, &[(part, [1.0; LANES])]);
                let mut sum = [0.0; LANES];
                for (&log, moved) in self.moments.logs.iter().zip(moves) {
                    let slope = evaluation.derivative(log);
                    (0..LANES).for_each(|p| sum[p] += slope[p] * moved[p]);
                }
                finite(&sum)
            });
            vectorised(
                #[inline(always)]
                || features.integrate(&of_parts, integrals),
            );
        }
    }

    /// The value without early default, and its derivatives in the underlyings' means.
    fn look_up(&self, laws: &[Gaussian<Column>]) -> [Expansion; LANES] {
        let scales = self.deviations.map(f64::recip);
        let (mut points, mut shares) = ([[0.0; LANES]; 2], [0.0; LANES]);
        for (j, law) in laws.iter().enumerate() {
            let weight = scales[j].powi(2) / laws.len() as f64;
            for p in 0..LANES {
                points[j][p] = (law.mean[p] - self.centres[j]) * scales[j];
                shares[p] += (law.market[p].powi(2) + law.own[p]) * weight;
            }
        }
        let log_shares = shares.map(|share| simd::ln(if share > 1e-30 { share } else { 1e-30 }));
        let size = self.dynamics.size;
        from_fn(|p| {
            let own = self.table.at([points[0][p], points[1][p]], log_shares[p]);
            Expansion {
                value: size * own.value,
                slopes: from_fn(|j| size * own.slopes[j] * scales[j]),
                curvatures: from_fn(|j| {
                    from_fn(|k| size * own.curvatures[j][k] * scales[j] * scales[k])
                }),
                ageing: from_fn(|j| size * own.ageing[j] * scales[j]),
            }
        })
    }

    /// The value's derivatives in the law of the underlying `j`. Those in its variances follow from
    /// the pricing equation.
    fn slopes_in_law(
        &self,
        j: usize,
        laws: &[Gaussian<Column>],
        expansions: &[Expansion; LANES],
    ) -> Gaussian<Column> {
        let (aversion, unhedged) =
            (self.dynamics.model.risk_aversion, self.dynamics.unhedged_share);
        let in_covariance = |p: usize, k: usize, aversion: f64| {
            let Expansion { slopes, curvatures, .. } = &expansions[p];
            curvatures[j][k] - aversion * slopes[j] * slopes[k]
        };
        let in_market = |p: usize| {
            let terms = laws.iter().enumerate();
            terms.map(|(k, law)| law.market[p] * in_covariance(p, k, unhedged * aversion)).sum()
        };
        Gaussian {
            mean: from_fn(|p| expansions[p].slopes[j]),
            market: from_fn(in_market),
            own: from_fn(|p| 0.5 * in_covariance(p, j, aversion)),
        }
    }
}

/// Takes all the default risk in one step, and gives each value's slope in its hazard.
fn after_default(
    risk: DefaultRisk,
    hazards: &Column,
    expansions: &mut [Expansion; LANES],
) -> Column {
    let step = risk.step(hazards, &from_fn(|p| expansions[p].value));
    for (p, expansion) in expansions.iter_mut().enumerate() {
        let (slope, slopes) = (step.slopes[p], expansion.slopes);
        let curvature = -risk.aversion() * slope * (1.0 - slope);
        *expansion = Expansion {
            value: step.amounts[p],
            slopes: slopes.map(|own| slope * own),
            ageing: expansion.ageing.map(|own| slope * own),
            curvatures: from_fn(|j| {
                from_fn(|k| slope * expansion.curvatures[j][k] + curvature * slopes[j] * slopes[k])
            }),
        };
    }
    risk.slopes_in_hazard(&step.amounts)
}

/// The hedged noise, and the Cholesky factors of the rest, given each underlying's loadings on the
/// `market` and on its `own` noise.
fn sources(dynamics: &Dynamics, market: Pair, own: Pair, correlation: f64) -> Vec<Source> {
    let (aversion, unhedged) =
        (dynamics.model.risk_aversion * dynamics.size, dynamics.unhedged_share);
    let covariance = |j: usize, k: usize| {
        unhedged * market[j] * market[k] + own[j] * own[k] * if j == k { 1.0 } else { correlation }
    };
    let first = covariance(0, 0).sqrt();
    let shared = if first > 0.0 { covariance(0, 1) / first } else { 0.0 };
    let second = (covariance(1, 1) - shared * shared).max(0.0).sqrt();
    let all = [
        Source { loadings: market.map(|own| own * (1.0 - unhedged).sqrt()), aversion: 0.0 },
        Source { loadings: [first, shared], aversion },
        Source { loadings: [0.0, second], aversion },
    ];
    all.into_iter().filter(|source| source.loadings != [0.0; 2]).collect()
}

#[inline(always)]
fn finite(column: &Column) -> Column {
    from_fn(|p| if column[p].abs() < 1e100 { column[p] } else { 0.0 })
}
