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
