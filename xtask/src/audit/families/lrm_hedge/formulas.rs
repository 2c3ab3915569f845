//! Steps and windows in formulas, and the same model said another way.

use serde_json::{Value, json};

use super::judges::fourier::{self, Window};
use super::judges::step_hazard::{self, Step};
use super::judges::{Digital, Market, black_scholes, kou, merton, number};
use super::{add_recoveries, answered, jumps, market_like, price_near};
use crate::audit::draws::Draws;
use crate::audit::trial::{Trial, overlaid};

pub(super) fn formula(text: String) -> Value {
    json!({"kind": "formula", "formula": text})
}

/// A range of prices from `low`, from far narrower than a cell to a standard deviation wide.
fn window(draws: &mut Draws, market: &Market, low: f64) -> [f64; 2] {
    [low, low * (draws.log_uniform(1e-4, 1.0) * market.deviation()).exp()]
}

/// A digital on a window of the spot or of the minimum.
pub(super) fn stepped_payoff(draws: &mut Draws) -> Trial {
    let mut case = market_like(draws);
    if draws.chance(0.35) {
        let lowest = price_near(draws, &case, -1.0, 0.0);
        case["asset"]["running_minimum"] = draws.pick([100.0, lowest]).into();
        let market = Market::of(&case);
        let low = market.minimum * (-draws.uniform(0.3, 1.5) * market.deviation()).exp();
        let narrow = window(draws, &market, low)[1];
        let [low, high] = [low, draws.pick([narrow, 1e4])];
        let (text, payoff) = draws.pick([
            ("100", Digital::cash(0.0, 100.0)),
            ("max(S - 100, 0)", Digital { strike: 100.0, shares: 1.0, cash: -100.0 }),
        ]);
        case["payoff"] = formula(format!("{text} * (minimum > {low}) * (minimum <= {high})"));
        return answered(
            case,
            Some(black_scholes::minimum_between(&market, &[payoff], [low, high])),
        );
    }
    let kind = draws.pick(["none", "kou", "merton"]);
    case["asset"]["jumps"] = jumps(draws, kind);
    if kind != "merton" && draws.chance(0.5) {
        case["barrier"] = price_near(draws, &case, -1.5, -0.05).into();
    }
    let (market, low) = (Market::of(&case), price_near(draws, &case, -1.5, 1.5));
    let ([low, high], amount) = (window(draws, &market, low), draws.log_uniform(1.0, 1e3));
    case["payoff"] = formula(format!("{amount} * (S > {low}) * (S < {high})"));
    let (payoff, jumps) =
        ([Digital::cash(low, amount), Digital::cash(high, -amount)], &case["asset"]["jumps"]);
    let answer = match kind {
        "kou" => Some(kou::knock_out(&market, jumps, &payoff)),
        "merton" => merton::european(&market, jumps, &payoff),
        _ => Some(black_scholes::knock_out(&market, &payoff)),
    };
    answered(case, answer)
}

/// A bond whose hazard is higher below a level or in a window, of the spot or of the minimum, and
/// perhaps for a short time.
pub(super) fn stepped_hazard(draws: &mut Draws) -> Trial {
    let mut case = market_like(draws);
    case["payoff"] = json!({"kind": "bond", "face": 100});
    if draws.chance(0.4) {
        case["barrier"] = price_near(draws, &case, -2.5, -1.6).into();
    }
    let (market, reads_minimum) = (Market::of(&case), draws.chance(0.3));
    let level = price_near(draws, &case, -1.5, if reads_minimum { -0.3 } else { 1.0 });
    let level = if !reads_minimum && draws.chance(0.15) { 100.0 } else { level };
    let (variable, base) = (if reads_minimum { "minimum" } else { "S" }, market.hazard);
    let step = |level: f64, added: f64| Step { level, hazard: base + added };
    let added = draws.log_uniform(0.01, 1.0);
    let (mut text, steps) = if draws.chance(0.5) {
        (
            format!("{base} + {added} * ({variable} < {level})"),
            vec![step(market.barrier, added), step(level, 0.0)],
        )
    } else {
        let ([low, high], added) = (window(draws, &market, level), 10.0 * added);
        let text = format!("{base} + {added} * ({variable} > {low}) * ({variable} < {high})");
        (text, vec![step(market.barrier, 0.0), step(low, added), step(high, 0.0)])
    };
    let mut survival = 1.0;
    if draws.chance(0.4) {
        let (start, length) =
            (draws.uniform(0.0, 0.8) * market.term, draws.log_uniform(1e-4, 0.2) * market.term);
        let rate = draws.log_uniform(0.01, 1.0) / length;
        text += &format!(" + {rate} * (t > {start}) * (t < {})", start + length);
        survival = (-rate * length).exp();
    } else {
        add_recoveries(draws, &mut case);
    }
    case["hazard"] = formula(text);
    let judge = if reads_minimum { step_hazard::along_minimum } else { step_hazard::along_spot };
    let answer = judge(&Market::of(&case), 100.0, &steps).scaled(survival);
    answered(case, Some(answer))
}

/// A call under jumps that are spread over two windows.
pub(super) fn stepped_density(draws: &mut Draws) -> Trial {
    let mut case = market_like(draws);
    let windows = [(-0.5, -0.02), (-0.1, 0.2)].map(|(lowest, highest)| {
        let (low, width) = (draws.uniform(lowest, highest), draws.log_uniform(1e-5, 0.3));
        Window { sizes: [low, low + width], density: draws.log_uniform(0.05, 2.0) / width }
    });
    let terms = windows.map(|Window { sizes: [low, high], density }| {
        format!("{density} * (z > {low}) * (z < {high})")
    });
    case["asset"]["jumps"] =
        json!({"kind": "formula", "density": terms.join(" + "), "range": [-1, 1]});
    let strike = price_near(draws, &case, -1.0, 1.0);
    case["payoff"] = json!({"kind": "call", "strike": strike});
    let answer = fourier::call(&Market::of(&case), &windows, strike);
    answered(case, Some(answer))
}

pub(super) fn restated(draws: &mut Draws) -> Trial {
    let mut case = market_like(draws);
    let kind = draws.pick(["none", "kou", "merton"]);
    case["asset"]["jumps"] = jumps(draws, kind);
    if draws.chance(0.6) {
        case["barrier"] = price_near(draws, &case, -1.5, -0.1).into();
    }
    add_recoveries(draws, &mut case);
    let (market, strike) = (Market::of(&case), price_near(draws, &case, -1.0, 1.0));
    case["payoff"] = json!({"kind": "put", "strike": strike});
    let (rate, higher, decay) =
        (market.hazard, draws.log_uniform(0.05, 50.0), draws.log_uniform(0.01, 0.1));
    let start = draws.uniform(0.05, 0.9) * market.term;
    let end = start + draws.log_uniform(1e-3, 0.1) * market.term;
    let hazards =
        |ours: Value, text: String| (json!({"hazard": ours}), json!({"hazard": formula(text)}));
    let in_time = json!({"kind": "term-structure", "rate": {"breaks": [start, end], "values": [rate, higher, rate]}});
    let window = format!("{rate} + ({higher} - {rate}) * (t >= {start}) * (t < {end})");
    let named = |kind: &str| json!({"kind": kind, "scale": 10.0 * rate, "decay": decay});
    let pairs = [
        hazards(case["hazard"].clone(), format!("{rate} * exp(0 * t)")),
        hazards(in_time.clone(), window.clone()),
        hazards(in_time, window + " * (S / 100)^0"),
        hazards(named("level-exponential"), format!("10 * {rate} * exp(-{decay} * S)")),
        (json!({}), json!({"payoff": formula(format!("max({strike} - S, 0)"))})),
    ];
    let (ours, theirs) = match draws.pick(["formula", "formula", "formula", "minimum", "units"]) {
        "units" => return in_other_units(draws, case),
        "minimum" => {
            case["asset"]["jumps"] = Value::Null;
            draws.pick([
                hazards(
                    named("drawup-exponential"),
                    format!("10 * {rate} * exp(-{decay} * (S - minimum))"),
                ),
                (
                    json!({"payoff": "lookback-call"}),
                    json!({"payoff": formula("S - minimum".into())}),
                ),
            ])
        }
        _ => draws.pick(pairs),
    };
    // The formula is the one that is judged.
    Trial::new(overlaid(&case, &theirs)).restated_as(overlaid(&case, &ours))
}

fn in_other_units(draws: &mut Draws, case: Value) -> Trial {
    let (factor, mut other) = (draws.log_uniform(1e-6, 1e6), case.clone());
    for path in
        ["/asset/spot", "/payoff/strike", "/barrier", "/barrier_recovery", "/hazard_recovery"]
    {
        if let Some(amount) = other.pointer_mut(path) {
            *amount = (factor * number(amount)).into();
        }
    }
    Trial::new(other).restated_in_units(case, move |path| {
        if matches!(path, "hedge" | "delta") { 1.0 } else { factor.recip() }
    })
}
