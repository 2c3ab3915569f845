//! Premia and recoveries as formulas.

use obligor_contagion_hjb::{Coefficient, Estimate, Investor, Method, Settings, State};

use crate::support::{Market, assert_agree, assert_readings_agree, investor};

fn formula(text: &str) -> Coefficient {
    Coefficient::from_formula(text).unwrap()
}

#[test]
fn each_variable_means_what_the_closure_reads() {
    let of_formulas = Market {
        default_premium: formula("-0.2 - 0.1*t - 0.3*x + 0.2*x2 - 0.05*m"),
        factor_premium: Coefficient::formulas_by_defaults(&["-0.1 - x1", "-0.2*t"]).unwrap(),
        recovery: formula("0.4 - 0.1*z2"),
        ..Market::default()
    };
    let all = |state: &State| state.defaults().iter().sum::<usize>() as f64;
    let of_closures = Market {
        default_premium: Coefficient::from_fn(move |firm, state| {
            let x = state.intensities();
            -0.2 - 0.1 * state.time() - 0.3 * x[firm] + 0.2 * x[1] - 0.05 * all(state)
        }),
        factor_premium: Coefficient::from_fn(move |_, state| {
            if all(state) == 0.0 { -0.1 - state.intensities()[0] } else { -0.2 * state.time() }
        }),
        recovery: Coefficient::from_fn(|_, state| 0.4 - 0.1 * state.defaults()[1] as f64),
        ..Market::default()
    };
    let [first, second] = [of_formulas, of_closures].map(|own| own.solve(-1.0, Method::adaptive()));
    assert!((first.value() - second.value()).abs() < 1e-12);
    assert_readings_agree(first.today(), second.today(), 0.0);
}

#[test]
fn premia_that_end_at_a_date_are_a_shorter_horizon() {
    let market = |until: &str| Market {
        default_premium: formula(&format!("-0.4{until}")),
        factor_premium: formula(&format!("-0.2{until}")),
        ..Market::default()
    };
    let shorter = Investor::builder().horizon(0.73).utility_exponent(-1.0).build().unwrap();
    let until_then = market("").model().optimise(&shorter, &Settings::default()).unwrap();
    let own = market("*(t < 0.73)").solve(-1.0, Method::adaptive());
    let equivalent = until_then.today().certainty_equivalent() * f64::exp(0.03 * 1.27);
    assert!(own.converged());
    assert_agree(own.today().certainty_equivalent(), equivalent);
    let just_before = State::new(0.72, [0.1, 0.14], [0, 0]);
    let weight = own.at(&just_before).unwrap().weights()[0];
    assert_agree(weight, until_then.at(&just_before).unwrap().weights()[0]);
}

/// At a constant intensity x, a log investor earns x((1 + h) ln(1 + h) − h) a year while the firm lives.
#[test]
fn a_window_of_a_day_is_found_by_every_method_and_from_a_later_state() {
    let market = Market {
        counts: vec![1],
        loading: 0.0,
        default_premium: formula("-0.9*(1.5 < t < 1.503)"),
        ..Market::default()
    };
    let alive_in_window = f64::exp(-0.08 * 0.5) * -f64::exp_m1(-0.008 * 0.003) / 0.008;
    let exact = 0.03 + alive_in_window * 0.08 * (0.1 * 0.1_f64.ln() + 0.9);
    let state = State::new(1.0, [0.08], [0]);
    for method in
        [Method::adaptive(), Method::closed_form(), Method::crank_nicolson().build().unwrap()]
    {
        let settings = Settings::default().with_method(method);
        let there = market.model().optimise_at(&investor(0.0), &state, &settings).unwrap();
        assert!(there.error_estimate() < 1e-6);
        assert_agree(there.estimate(), Estimate::new(exact, 1e-12));
    }
}

#[test]
fn what_no_grid_could_follow_is_refused_and_a_value_out_of_range_says_where() {
    for text in ["-0.3*(x > 0.1)", "-0.3*(t < m)", "y", "x0"] {
        assert!(Coefficient::from_formula(text).is_err(), "{text}");
    }
    let market = Market { default_premium: formula("-0.6*t"), ..Market::default() };
    let error = market.model().optimise(&investor(0.5), &Settings::default()).unwrap_err();
    assert!(
        error.field() == Some("default_premium") && error.to_string().contains("at time 2.000")
    );
}
