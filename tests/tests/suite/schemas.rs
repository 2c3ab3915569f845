//! The schemas of cases and results are complete, and agree with each other and with the output.

use obligor::{Case, Report, Template};
use serde_json::{Value, json};

const UNITS: [&str; 21] = [
    "business days",
    "count",
    "date",
    "decimal a root year",
    "decimal a year",
    "money",
    "money a year",
    "money per 100 of face",
    "money squared",
    "none",
    "per money",
    "per root year",
    "per year",
    "probability",
    "share",
    "that of the function",
    "that of the value",
    "units of the asset",
    "years",
    "years or date",
    "years per money",
];

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// What a `schema` offers, with references into `root` followed.
fn alternatives<'a>(schema: &'a Value, root: &'a Value) -> Vec<&'a Value> {
    if let Some(reference) = schema["$ref"].as_str() {
        return alternatives(root.pointer(&reference[1..]).expect(reference), root);
    }
    match list(schema.get("oneOf").unwrap_or(&schema["anyOf"])) {
        [] => vec![schema],
        all => all.iter().flat_map(|own| alternatives(own, root)).collect(),
    }
}

fn has_type(schema: &Value, kind: &str) -> bool {
    schema["type"] == kind || list(&schema["type"]).iter().any(|own| own == kind)
}

fn takes_numbers(schema: &Value, root: &Value) -> bool {
    alternatives(schema, root).into_iter().any(|own| {
        has_type(own, "number")
            || has_type(own, "integer")
            || own.get("items").is_some_and(|items| takes_numbers(items, root))
    })
}

/// Every field under `schema`, by its path.
fn fields<'a>(path: &str, schema: &'a Value, root: &'a Value) -> Vec<(String, &'a Value)> {
    let mut found = Vec::new();
    for own in alternatives(schema, root) {
        found.extend(own.get("items").into_iter().flat_map(|items| fields(path, items, root)));
        for (key, field) in own["properties"].as_object().into_iter().flatten() {
            let path = format!("{path}.{key}");
            found.extend(fields(&path, field, root));
            found.push((path, field));
        }
    }
    found
}

/// Whether `value` has the schema's types, every key that it requires, and none that it lacks.
fn conforms(value: &Value, schema: &Value, root: &Value) -> bool {
    alternatives(schema, root).into_iter().any(|own| match value {
        _ if own.get("const").is_some() => own["const"] == *value,
        _ if own.get("enum").is_some() => list(&own["enum"]).contains(value),
        Value::Null => has_type(own, "null"),
        Value::Bool(_) => has_type(own, "boolean"),
        Value::Number(_) => has_type(own, "number") || value.is_u64() && has_type(own, "integer"),
        Value::String(_) => has_type(own, "string"),
        Value::Array(items) => {
            has_type(own, "array") && items.iter().all(|item| conforms(item, &own["items"], root))
        }
        Value::Object(table) => {
            has_type(own, "object")
                && list(&own["required"]).iter().all(|key| table.keys().any(|own| key == own))
                && table.iter().all(|(key, item)| conforms(item, &own["properties"][key], root))
        }
    })
}

#[test]
fn every_field_has_a_description_and_every_number_a_unit_and_a_range() {
    for (root, is_input) in
        [(Case::schema(), true), (Case::named_schema(), true), (Report::schema(), false)]
    {
        let all = fields("", &root, &root);
        assert!(all.len() > 100);
        for (path, field) in all {
            let description = field["description"].as_str().unwrap_or_default();
            assert!(description.ends_with('.') && !description.contains("Unit:"), "{path}");
            if takes_numbers(field, &root) {
                assert!(UNITS.iter().any(|unit| field["unit"] == *unit), "{path}: {field}");
                assert_eq!(field["range"].is_string(), is_input, "{path}");
            }
        }
    }
}

#[test]
fn the_named_schema_has_the_fields_of_the_inlined_one() {
    let outline = |root: Value| -> Vec<_> {
        let notes = |(path, field): (String, &Value)| {
            (path, ["description", "unit", "range"].map(|key| field[key].clone()))
        };
        fields("", &root, &root).into_iter().map(notes).collect()
    };
    assert_eq!(outline(Case::named_schema()), outline(Case::schema()));
}

#[test]
fn the_inlined_schema_keeps_its_released_shape() {
    let schema = Case::schema();
    assert!(!schema.to_string().contains("$ref"));
    let titles: Vec<_> = list(&schema["oneOf"]).iter().map(|own| &own["title"]).collect();
    assert_eq!(
        titles,
        ["jdcev-bond", "indifference", "contagion-hjb", "delayed-bsde", "lrm-hedge"]
    );
    let method = "/oneOf/0/properties/method/anyOf/0/oneOf";
    for (pointer, expected) in [
        ("/oneOf/0/properties/model/const", json!("jdcev-bond")),
        ("/oneOf/0/properties/version/const", json!(1)),
        ("/oneOf/0/properties/equity/properties/spot/type", json!("number")),
        ("/oneOf/0/properties/equity/additionalProperties", json!(false)),
        ("/oneOf/0/properties/bond/type", json!(["object", "null"])),
        (&format!("{method}/0/required"), json!([])),
        (&format!("{method}/3/required"), json!(["kind", "order"])),
        (&format!("{method}/5/enum/0"), json!("adaptive")),
    ] {
        assert_eq!(schema.pointer(pointer), Some(&expected), "{pointer}");
    }
}

#[test]
fn the_examples_and_their_results_conform_to_the_schemas() {
    let (cases, results) = (Case::named_schema(), Report::schema());
    for name in [
        "jpm-bond",
        "cds-and-curves",
        "capped-call-sale",
        "basket-on-six",
        "vulnerable-put",
        "index-pool",
        "different-rates",
        "hedge-along-a-history",
        "coupon-bond-two-defaults",
        "cds-two-defaults",
    ] {
        let path = format!("{}/../examples/{name}.toml", env!("CARGO_MANIFEST_DIR"));
        let template = Template::from_toml(&std::fs::read_to_string(path).unwrap()).unwrap();
        assert!(conforms(template.as_json(), &cases, &cases), "{name}");
        let mut report = serde_json::to_value(template.case().unwrap().run().unwrap()).unwrap();
        assert!(conforms(&report, &results, &results), "{name}: {report}");

        let value = report.as_object_mut().unwrap().remove("value").unwrap();
        assert!(!conforms(&report, &results, &results), "{name} with no value");
        (report["value"], report["unknown"]) = (value, 1.into());
        assert!(!conforms(&report, &results, &results), "{name} with an unknown key");
    }
}

#[test]
fn the_python_types_are_current() {
    xtask::types::check().unwrap();
}
