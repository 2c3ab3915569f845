//! For any text, the case parser gives a case or an error that says where the fault is.

use std::sync::LazyLock;

use obligor::{Case, Error};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use serde_json::Value;
use xtask::reference::Reference;

use crate::wild;

/// Every reference case, and every example.
static SAMPLES: LazyLock<Vec<Value>> = LazyLock::new(|| {
    let sets = xtask::reproduce::paper_ids().into_iter().chain(["netting-sets"]);
    let references = sets.flat_map(Reference::of).flatten();
    let examples = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../examples")).unwrap();
    let mut paths: Vec<_> = examples.map(|file| file.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "toml"));
    paths.sort();
    let read = |path| toml::from_str(&std::fs::read_to_string(path).unwrap()).unwrap();
    references.map(|own| own.tree().clone()).chain(paths.into_iter().map(read)).collect()
});

/// The JSON pointer of everything inside `tree`.
fn pointers(tree: &Value) -> Vec<String> {
    let children: Vec<(String, &Value)> = match tree {
        Value::Array(list) => {
            list.iter().enumerate().map(|(i, own)| (i.to_string(), own)).collect()
        }
        Value::Object(table) => table.iter().map(|(key, own)| (key.clone(), own)).collect(),
        _ => Vec::new(),
    };
    let below = |(key, child): (String, &Value)| {
        let rests = pointers(child).into_iter().chain([String::new()]);
        rests.map(move |rest| format!("/{key}{rest}"))
    };
    children.into_iter().flat_map(below).collect()
}

fn value() -> impl Strategy<Value = Value> {
    let keys = vec!["kind", "breaks", "values", "intercept", "slope", "strike", "paths", "times"];
    let leaf = prop_oneof![
        6 => wild::number().prop_map(Value::from),
        2 => wild::count().prop_map(Value::from),
        1 => any::<bool>().prop_map(Value::from),
        2 => "([-+*/^(),<. ]|[0-9]|t|S|S1|e|min|exp|ln){0,9}".prop_map(Value::from),
        1 => "-?[0-9]{1,5}-[0-9]{2}-[0-9]{2}|\\PC{0,6}".prop_map(Value::from),
    ];
    leaf.prop_recursive(2, 8, 4, move |inner| {
        let entries = prop::collection::vec((select(keys.clone()), inner.clone()), 0..3);
        prop_oneof![
            prop::collection::vec(inner, 0..4).prop_map(Value::from),
            entries.prop_map(Value::from_iter),
        ]
    })
}

proptest! {
    #![proptest_config(wild::config(4000))]

    #[test]
    fn a_changed_case_is_valid_or_the_field_is_named(
        sample: Index,
        changes in prop::collection::vec((any::<Index>(), value()), 1..4),
    ) {
        let mut tree = sample.get(&SAMPLES).clone();
        for (place, value) in changes {
            let pointer = place.get(&pointers(&tree)).clone();
            *tree.pointer_mut(&pointer).unwrap() = value;
        }
        if let Err(error) = Case::from_json(&tree.to_string()) {
            let key = error.field().and_then(|field| field.split(['.', '[']).next());
            let missing = matches!(&error, Error::Input(input) if input.found() == "nothing");
            let named = key.is_some_and(|key| !key.is_empty() && (missing || tree.get(key).is_some()));
            prop_assert!(named, "{error} in {tree}");
        }
    }

    #[test]
    fn damaged_text_is_valid_or_bad_input(
        sample: Index,
        place: Index,
        cut in 0..4_usize,
        pasted in "[\\[\\]{}\",=:.e0-9\n-]{0,3}|\\PC{0,3}",
    ) {
        let damaged = |text: String| {
            let mut letters: Vec<char> = text.chars().collect();
            let start = place.index(letters.len());
            letters.splice(start..letters.len().min(start + cut), pasted.chars());
            String::from_iter(letters)
        };
        let tree = sample.get(&SAMPLES);
        let from_toml = toml::to_string(tree).ok().map(|text| Case::from_toml(&damaged(text)));
        for outcome in from_toml.into_iter().chain([Case::from_json(&damaged(tree.to_string()))]) {
            prop_assert!(matches!(outcome, Ok(_) | Err(Error::Input(_))), "{outcome:?}");
        }
    }
}
