//! Input that is valid, but probably not what was meant, gets a warning that names its field.

use serde_json::{Value, json};
use xtask::reference::Reference;

fn warnings(changes: Value) -> Vec<String> {
    let case = Reference::named("jdcev-bond", "constant-rate").unwrap().case(&changes).unwrap();
    case.run().unwrap().warnings().to_vec()
}

#[test]
fn a_chain_of_powers_warns_unless_it_has_brackets() {
    let with_base = |base: &str| {
        warnings(json!({"id": "a^b^c", "intensity": {"base": base, "variance_loading": 1}}))
    };
    let expected = "intensity.base: a^b^c is read as (a^b)^c; add brackets to say which is meant";
    assert_eq!(with_base("0.5^2^3"), [expected]);
    assert_eq!(with_base("0.5^(2^3)"), [""; 0]);
}

fn bond_with(changes: Value) -> Value {
    let mut bond = json!({"face": 1000, "coupon_rate": 0.05, "coupons_per_year": 2, "maturity": 1, "recovery": 0.4});
    changes.as_object().unwrap().iter().for_each(|(key, value)| bond[key] = value.clone());
    json!({"bond": bond})
}

#[test]
fn a_bare_number_that_looks_like_per_cent_warns_unless_it_has_its_sign() {
    let expected =
        "bond.coupon_rate: 4.9 is read as 490 per cent; write 4.9% as 0.049, or with its sign";
    assert_eq!(warnings(bond_with(json!({"coupon_rate": 4.9}))), [expected]);
    assert_eq!(warnings(bond_with(json!({"coupon_rate": "25%"}))), [""; 0]);
    let base = json!({"base": {"breaks": [1], "values": [0.01, 150]}, "variance_loading": 0});
    assert!(
        warnings(json!({"intensity": base}))
            .iter()
            .any(|own| own.starts_with("intensity.base.values[1]"))
    );
}

#[test]
fn a_price_on_another_face_warns() {
    let call =
        |price: Value| warnings(bond_with(json!({"calls": [{"date": 0.5, "price": price}]})));
    assert!(call(json!(101))[0].contains("the face is 1000"));
    assert_eq!(call(json!("101%")), [""; 0]);
    assert!(warnings(bond_with(json!({"market_price": 1010})))[0].starts_with("bond.market_price"));
}
