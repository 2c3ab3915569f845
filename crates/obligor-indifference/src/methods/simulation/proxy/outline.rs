//! A payoff as a function of one or two underlyings.

use obligor_core::internal::formula::{Formula, Line};
use obligor_stochastic::Stream;

use super::table::Pair;
use crate::Payoff;
use crate::expression::{Affine, Expression};
use crate::methods::simulation::dynamics::Dynamics;

/// A closure's mean slopes are taken over so many points,
const SAMPLED_POINTS: usize = 256;
/// by differences over this many standard deviations, which also see its jumps.
const BUMP: f64 = 0.5;

pub(super) struct Outline<'a> {
    pub(super) underlyings: Vec<Affine>,
    function: Function<'a>,
}

enum Function<'a> {
    /// Of the underlyings. It is exact.
    Formula(Formula),
    /// A closure along a line, on which a basket of the prices has the value of the one underlying.
    Section { payoff: &'a Payoff, centre: Vec<f64>, shares: Vec<f64> },
}

impl<'a> Outline<'a> {
    pub(super) fn new(dynamics: &Dynamics<'a>, expression: &mut Expression) -> Self {
        let payoff = &dynamics.claim.payoff;
        let Some(root) = payoff.read_into(expression) else {
            return Self::of_closure(dynamics, expression);
        };
        let terms = expression.underlyings(root);
        let replacements: Vec<_> =
            terms.iter().enumerate().map(|(place, &id)| (id, expression.price(place))).collect();
        let mut underlyings: Vec<Affine> = terms.into_iter().map(Affine::of).collect();
        if underlyings.is_empty() {
            underlyings.push(expression.price(0));
        }
        Self { underlyings, function: Function::Formula(expression.formula(root, &replacements)) }
    }

    /// A closure shows no structure. It is taken for a function of the basket of its mean slopes.
    fn of_closure(dynamics: &Dynamics<'a>, expression: &mut Expression) -> Self {
        let (payoff, slopes) = (&dynamics.claim.payoff, mean_slopes(dynamics));
        let total: f64 = slopes.iter().map(|slope| slope.abs()).sum();
        let sign = slopes.iter().sum::<f64>().signum();
        let share = |slope: &f64| {
            if total > 0.0 { sign * slope / total } else { 1.0 / slopes.len() as f64 }
        };
        let shares: Vec<f64> = slopes.iter().map(share).collect();
        let centre: Vec<f64> = dynamics.likeliest_logs().into_iter().map(f64::exp).collect();
        let parts: Vec<Affine> =
            (0..centre.len()).map(|i| expression.price(i).times(shares[i] / centre[i])).collect();
        let underlyings = vec![expression.sum(parts)];
        Self { underlyings, function: Function::Section { payoff, centre, shares } }
    }

    /// What one unit pays.
    pub(super) fn at(&self, underlyings: Pair) -> f64 {
        match &self.function {
            Function::Formula(formula) => formula.at(|place| underlyings[place]),
            Function::Section { payoff, centre, shares } => {
                let rise = underlyings[0] - shares.iter().sum::<f64>();
                let price = |(centre, share): (&f64, &f64)| {
                    centre * (1.0 + share.signum() * rise).max(1e-6)
                };
                payoff.at_prices(&centre.iter().zip(shares).map(price).collect::<Vec<_>>())
            }
        }
    }

    /// Where the payoff is not smooth, as one underlying runs along `line`, whatever the other is.
    pub(super) fn switches(&self, underlying: usize, line: Line, range: Pair) -> Vec<f64> {
        let Function::Formula(formula) = &self.function else { return Vec::new() };
        formula
            .breakpoints(range, |place| if place == underlying { line } else { Line::Free })
            .points
    }
}

/// The payoff's slope in each log price, averaged over prices at maturity.
fn mean_slopes(dynamics: &Dynamics) -> Vec<f64> {
    let (payoff, centre) = (&dynamics.claim.payoff, dynamics.likeliest_logs());
    let (mut stream, mut slopes) = (Stream::new(0, 0), vec![0.0; centre.len()]);
    for _ in 0..SAMPLED_POINTS {
        let market = stream.normal();
        let mut prices: Vec<f64> = (centre.iter().zip(&dynamics.to_maturity))
            .map(|(log, law)| (log + law.market * market + law.own * stream.normal()).exp())
            .collect();
        for (i, slope) in slopes.iter_mut().enumerate() {
            let (price, bump) = (prices[i], BUMP * dynamics.to_maturity[i].volatility().max(1e-6));
            let [down, up] = [-bump, bump].map(|shift| {
                prices[i] = price * shift.exp();
                payoff.at_prices(&prices)
            });
            prices[i] = price;
            *slope += if (up - down).is_finite() { (up - down) / bump } else { 0.0 };
        }
    }
    slopes
}
