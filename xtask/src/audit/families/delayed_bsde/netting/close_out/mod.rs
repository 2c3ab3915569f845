//! Agreements under a risk-free close-out, with one rate for borrowing and for lending.
//!
//! Each adjustment and exposure is then a plain expectation of the clean value now and one lag ago.

mod expectations;

use serde_json::{Value, json};

use super::coarse_regression;
use super::portfolio::{Intensity, Leg, Stock, funding, market, payoff};
use crate::audit::draws::Draws;
use crate::audit::trial::Trial;

/// Levels of initial margin, each with the normal law's quantile.
const LEVELS: [[f64; 2]; 2] = [[0.75, 0.674_489_750_196_081_7], [0.99, 2.326_347_874_040_841]];

/// Each pair is for what the counterparty owes and for what we do.
struct Set {
    stocks: Vec<Stock>,
    /// The first is the last to be paid.
    legs: Vec<Leg>,
    rate: f64,
    funding_spread: f64,
    /// They read the first stock.
    intensities: [Intensity; 2],
    agreement: Agreement,
}

#[derive(Default)]
struct Agreement {
    fraction: f64,
    lag: f64,
    thresholds: [f64; 2],
    spreads: [f64; 2],
    margins: [Margin; 2],
    /// What the margin that we post earns over the risk-free rate.
    margin_spread: f64,
}

/// An amount, plus a multiple of the clean value's volatility.
#[derive(Default, Clone, Copy)]
struct Margin {
    amount: f64,
    multiple: f64,
}

pub(in crate::audit) fn draw(draws: &mut Draws) -> Trial {
    let (assets, maturity) = (draws.pick([1, 2, 3, 5]), draws.log_uniform(0.5, 7.0));
    let (stocks, count) = (Stock::draw(draws, assets), draws.pick([assets + 1, assets + 2, 14]));
    let (rate, varies) = (draws.uniform(0.0, 0.05), draws.chance(0.3));
    let mut case = market(&stocks, maturity, rate);
    let mut agreement = Agreement::default();
    if draws.chance(0.8) {
        (agreement, case["collateral"]) = Agreement::draw(draws, rate);
    }
    let set = Set {
        legs: Leg::draw(draws, &stocks, count, maturity),
        stocks,
        rate,
        funding_spread: draws.uniform(0.0, 0.02),
        intensities: [Intensity::draw(draws, varies), Intensity::draw(draws, false)],
        agreement,
    };
    let ratio = format!("S1 / {}", set.stocks[0].spot);
    [case["counterparty"], case["own"]] = set.intensities.map(|own| own.party(&ratio));
    (case["close_out"], case["payoff"]) = ("risk-free".into(), payoff(&set.legs));
    case["funding"] = funding([rate + set.funding_spread; 2]);
    case["method"] = coarse_regression();
    case["leg_shares"] = draws.chance(0.5).into();
    case["payoff"][count - 1]["new"] = draws.chance(0.4).into();
    let paid = set.legs[1].maturity;
    let after = (paid + draws.uniform(0.1, 0.9) * set.agreement.lag).min(paid.midpoint(maturity));
    let mut times = vec![draws.uniform(0.0, maturity), paid, after];
    times.sort_by(f64::total_cmp);
    times.dedup();
    let level = draws.pick([0.95, 0.99]);
    case["exposure"] = json!({"times": times, "level": level});
    Trial::new(case).judged_by(move |_, _| Ok(set.outputs(&times, level)))
}

impl Agreement {
    /// The agreement, and its table in a case.
    fn draw(draws: &mut Draws, rate: f64) -> (Self, Value) {
        let (fraction, lag) = (draws.pick([1.0, 1.0, 0.8]), draws.log_uniform(0.02, 0.1));
        let limits = [0; 2].map(|_| if draws.chance(0.6) { draws.uniform(0.0, 20.0) } else { 0.0 });
        let (transfer, posted_by) =
            (draws.pick([0.0, 1.0]), draws.pick(["both", "both", "both", "counterparty", "own"]));
        let spreads = [0; 2].map(|_| draws.uniform(-0.005, 0.005));
        let margin_spread = -draws.uniform(0.0, 0.005);
        let mut table = json!({
            "fraction": fraction, "window": lag, "scheme": "lag", "rate_held": rate + spreads[0], "rate_posted": rate + spreads[1],
            "counterparty_threshold": limits[0], "own_threshold": limits[1], "minimum_transfer": transfer, "posted_by": posted_by,
            "initial_margin_rate": rate + margin_spread,
        });
        let margins = ["initial_margin_held", "initial_margin_posted"].map(|field| {
            let (amount, [level, deviations]) = (draws.uniform(1.0, 10.0), draws.pick(LEVELS));
            let (margin, entry) = draws.pick([
                (Margin::default(), Value::Null),
                (Margin::default(), Value::Null),
                (Margin { amount, multiple: 0.0 }, amount.into()),
                (
                    Margin { amount: 0.0, multiple: deviations * lag.sqrt() },
                    json!({"level": level}),
                ),
            ]);
            table[field] = entry;
            margin
        });
        let thresholds = [(limits[0], "own"), (limits[1], "counterparty")]
            .map(|(own, other)| if posted_by == other { f64::INFINITY } else { own + transfer });
        (Self { fraction, lag, thresholds, spreads, margins, margin_spread }, table)
    }
}
