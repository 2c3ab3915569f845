use std::f64::consts::PI;

use super::*;
use crate::TimeFunction;

fn value(text: &str) -> Result<f64> {
    Ok(Formula::parse(text, &["x", "expiry"])?.at(|place| [3.0, 2.0][place]))
}

#[test]
fn formulas_read_as_in_mathematics() {
    for (text, expected) in [
        ("-x^2", -9.0),
        ("1 - -x^2", 10.0),
        ("4^-0.5 * x", 1.5),
        ("2^--3", 8.0),
        ("6/-x*2", -4.0),
        ("12 / x * expiry", 8.0),
        ("x - 2 - 1", 0.0),
        ("10 - x + 1 - expiry", 6.0),
        ("x / 2 / 3", 0.5),
        ("2.5e-1 * x + 1E2", 100.75),
        ("max(x - 1, min(expiry * 4, 7)) + 1", 8.0),
        ("max(min(x, 1), 0) * max(-x, -expiry)^2", 4.0),
        ("max(1, x, 2) + min(5, 4, expiry, 7)", 5.0),
        ("5 * (x >= 3) + (x < expiry)", 5.0),
        ("(1 < x < 2) + 2 * (1 < x <= 3) + 4 * (4 > x > expiry > 1)", 6.0),
        ("(1 < x) < 2", 1.0),
        ("exp(x - 3)^2 + sqrt(abs(-4))", 3.0),
        ("ln(x)^2", 3.0_f64.ln().powi(2)),
    ] {
        assert_eq!(value(text), Ok(expected), "{text}");
        assert!(Formula::warnings(text).is_empty(), "{text}");
    }
    assert_eq!(value(&["x"; 200].join("+")), Ok(600.0));
    assert!(value("max(ln(-x), 0)").unwrap().is_nan());
}

#[test]
fn doubtful_formulas_warn() {
    for (text, expected) in [("2^x^2", 64.0), ("2^-x^2", 1.0 / 64.0), ("max(x - 4)", -1.0)] {
        assert_eq!((value(text), Formula::warnings(text).len()), (Ok(expected), 1), "{text}");
    }
    assert!(Formula::warnings("2^(x^2) + (2^x)^2").is_empty());
}

#[test]
fn malformed_formulas_are_refused() {
    let deep = format!("{}x{}", "(".repeat(40), ")".repeat(40));
    for text in [
        "",
        "2x",
        "x +",
        "* x",
        "y",
        "e",
        "max()",
        "max(1,)",
        "exp(1, 2)",
        "0,5",
        "(0,5)",
        "sin(x)",
        "max",
        "(x",
        "x)",
        "1.2.3",
        "x = 1",
        "x²",
        "1e999",
        &deep,
    ] {
        assert!(value(text).is_err(), "{text}");
    }
}

#[track_caller]
fn assert_points(found: &[f64], expected: &[f64]) {
    let near = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= 1e-12 * b.abs());
    assert!(near && found.len() == expected.len(), "{found:?} against {expected:?}");
}

fn in_time(text: &str) -> TimeFunction {
    TimeFunction::from_formula(text).unwrap()
}

#[test]
fn every_switch_in_time_is_found() {
    for (text, expected) in [
        ("t > 4.77", &[4.77][..]),
        ("t >= 50", &[50.0]),
        ("2 < t < 2 + 1e-9", &[2.0, 2.0 + 1e-9]),
        ("abs(t - 2) < 0.001", &[1.999, 2.0, 2.001]),
        ("(t - 2)^2 < 1e-6", &[1.999, 2.001]),
        ("t * t - 4 * t + 3.99 < 0", &[1.9, 2.1]),
        ("max(0.01, min(0.03, 0.01 * t))", &[1.0, 3.0]),
        ("max(max(t - 1, 0), 0)", &[1.0]),
        ("1 / (t - 7) > 2", &[7.0, 7.5]),
        ("2^t > 8", &[3.0]),
        ("exp(10 * t) > 3 * exp(9 * t)", &[3.0_f64.ln()]),
        ("ln(t) > -1", &[(-1.0_f64).exp()]),
        ("sqrt(10 - t) > 2", &[6.0, 10.0]),
        ("(t > 0) + (t >= t) + min(t * t, t^2)", &[]),
    ] {
        let formula = Formula::parse(text, &["t"]).unwrap();
        let found = formula.switches([0.0, 200.0], |_| Line::PARAMETER);
        assert!(found.complete, "{text}");
        // Where an operand stops being a number, a break is harmless and need not be found.
        let defined = if text.starts_with('s') || text.starts_with('e') { 1 } else { usize::MAX };
        let count = |points: &[f64]| points.len().min(defined);
        assert_points(&found.switches[..count(&found.switches)], &expected[..count(expected)]);
    }
}

#[test]
fn switches_are_found_along_prices_and_free_variables_are_passed_over() {
    let formula =
        Formula::parse("(93 < S < 93.01) * (t > 2) + max(S + T - 150, 0)", &["t", "S", "T"]);
    let formula = formula.unwrap();
    assert_points(&formula.time_breakpoints(0).unwrap(), &[2.0]);
    let line = |place: usize| [Line::Free, Line::EXP_OF_PARAMETER, Line::Fixed(40.0)][place];
    let found = formula.switches([-30.0, 30.0], line);
    assert_points(&found.switches, &[93.0, 93.01, 110.0].map(f64::ln));
    assert_points(&found.jumps, &found.switches[..2]);
    assert!(formula.switches_jointly([1, 2]) && !formula.switches_jointly([0, 1]));
    assert!(formula.jumps_along(1) && !formula.jumps_along(2) && formula.switches_along(2));
}

#[test]
fn steps_become_a_piecewise_constant_function_that_is_continuous_from_the_right() {
    let steps = in_time("0.01 + 0.02 * (1 < t <= 3)");
    assert_eq!(format!("{steps:?}"), "[0.01, 0.03, 0.01] changing at [1.0, 3.0]");
    let sloped = in_time("t * (t > 1) + (t > 0)");
    assert!((sloped.at(1.0) - 2.0).abs() < 1e-12 && sloped.at(0.0) == 1.0);
}

#[test]
fn spikes_steps_and_roots_are_integrated() {
    for (text, exact) in [
        ("0.05 + 0.002 * exp(-((t - 2.3) / 0.001)^2)", 0.25 + 2e-6 * PI.sqrt()),
        ("1 / (1 + exp((2.3 - t) / 0.002))", 2.7),
        ("1 / (1 + ((t - 2.5) / 1e-4)^2)", 2e-4 * 2.5e4_f64.atan()),
        ("max(0, 1 - abs(t - 2.3) / 0.001)", 0.001),
        ("sqrt(max(t - 1, 0))", 16.0 / 3.0),
        ("(t > 2) * exp(-(t - 2) / 0.01)", 0.01),
    ] {
        let error = in_time(text).integral(0.0, 5.0) - exact;
        assert!(error.abs() < 1e-11, "{text}: {error:e}");
        assert!(in_time(text).breaks().len() < 40, "{text}: {:?}", in_time(text).breaks());
    }
}

#[test]
fn gentle_formulas_have_no_breakpoints() {
    for text in
        ["0.02 * exp(-t)", "0.03 + 0.01 * t * exp(-t / 2)", "0.2 / sqrt(1 + t)", "0.001 * t^2"]
    {
        assert_eq!(in_time(text).breaks(), [0.0; 0], "{text}");
    }
}

#[test]
fn a_comparison_decided_by_rounding_is_refused() {
    assert!(TimeFunction::from_formula("exp(ln(1 + t)) > 1 + t").is_err());
}

/// A formula of t with up to `depth` levels, chosen by the digits of `choices`.
fn random_formula(depth: u32, choices: &mut impl Iterator<Item = u64>) -> String {
    let choice = choices.next().unwrap();
    if depth == 0 {
        return [format!("{}", (choice / 4 % 40) as f64 / 8.0), "t".into()][choice as usize % 2]
            .clone();
    }
    let [a, b] = [0, 1].map(|_| random_formula(depth - 1, choices));
    match choice % 12 {
        0 => format!("min({a}, {b})"),
        1 => format!("max({a}, {b})"),
        2 => format!("abs({a} - {b})"),
        3 => format!("({a} < {b})"),
        4 => format!("exp(-({a} - {b})^2)"),
        5 => format!("sqrt(abs({a})) * ln(1 + t)"),
        6 => format!("({a}) / (0.3 + ({b})^2)"),
        7 => format!("({a} - t) * ({b} - t)"),
        8 => format!("(t - {a}) * (t >= {b})"),
        operator => format!("({a} {} {b})", ["+", "-", "*"][operator as usize - 9]),
    }
}

#[test]
fn random_formulas_are_smooth_between_their_switches() {
    // Knuth's linear congruential generator.
    let next = |state: &u64| Some(state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1));
    let mut choices = std::iter::successors(Some(1), next).map(|state| state >> 33);
    let (mut changes, mut incomplete) = (0, 0);
    for _ in 0..300 {
        let text = random_formula(3, &mut choices);
        let formula = Formula::parse(&text, &["t"]).unwrap();
        let found = formula.switches([0.0, 6.0], |_| Line::PARAMETER);
        incomplete += usize::from(!found.complete);
        // The gap between the operands of each switch, by plain evaluation.
        let restriction = enclosure::Restriction::new(&formula, &|_| Line::PARAMETER);
        let gaps = |time: f64| -> Vec<f64> {
            let values = restriction.values(time, &vec![None; formula.nodes.len()]);
            let gap = |node: &Node| match *node {
                Node::Switch(_, a, b) => values[a] - values[b],
                _ => 0.0,
            };
            formula.nodes.iter().map(gap).collect()
        };
        let samples: Vec<_> =
            (1..600).map(|i| f64::from(i) / 100.003).map(|t| (t, gaps(t))).collect();
        for [(start, before), (end, after)] in samples.array_windows() {
            if before.iter().zip(after).any(|(a, b)| a * b < -1e-20) {
                changes += 1;
                let between = found.switches.iter().any(|time| (start..=end).contains(&time));
                assert!(between, "{text} switches from {start} to {end}: {found:?}");
            }
        }
    }
    assert!(changes > 300 && incomplete <= 3, "{changes} changes, {incomplete} incomplete");
}
