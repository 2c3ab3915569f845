//! Dependencies point one way.

use std::fs;

/// A crate may depend only on crates of a lower layer.
fn layer(name: &str) -> usize {
    match name {
        "obligor-core" => 0,
        "obligor-dates" | "obligor-grid" | "obligor-stochastic" => 1,
        "obligor" => 3,
        "obligor-files" => 4,
        "obligor-cli" | "obligor-python" => 5,
        _ => 2,
    }
}

#[test]
fn each_crate_depends_only_on_lower_layers_and_models_know_no_formats() {
    let folders = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../crates")).unwrap();
    let manifests: Vec<toml::Table> = folders
        .map(|folder| {
            fs::read_to_string(folder.unwrap().path().join("Cargo.toml")).unwrap().parse().unwrap()
        })
        .collect();
    assert_eq!(manifests.len(), 13, "a new crate needs a layer");
    for manifest in manifests {
        let name = manifest["package"]["name"].as_str().unwrap();
        let tables = ["dependencies", "dev-dependencies"]
            .into_iter()
            .filter_map(|key| manifest.get(key)?.as_table());
        for dependency in tables.flat_map(toml::Table::keys) {
            assert!(
                !dependency.starts_with("obligor") || layer(dependency) < layer(name),
                "{name} depends on {dependency}"
            );
            assert!(
                layer(name) > 2
                    || !["serde", "serde_json", "toml", "csv"].contains(&dependency.as_str()),
                "{name} depends on {dependency}"
            );
        }
    }
}
