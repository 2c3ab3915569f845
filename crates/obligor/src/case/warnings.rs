//! Inputs that are valid, but probably not what was meant.

use obligor_core::internal::formula::Formula;
use serde_json::Value;

use super::FITTED_TO;
use super::plausible::{self, Plausible, Ranges};
use super::reader::number;

/// The warnings about a case that has been read without an error, each led by its field.
pub(super) fn of(tree: &Value, ranges: Ranges) -> Vec<String> {
    let mut warnings = Vec::new();
    visit("", tree, &mut |path, value| {
        // Any text but a label is a kind, a date, a number or a formula.
        let is_label = matches!(path.rsplit('.').next(), Some("id" | "issuer" | "name"));
        let text = value.as_str().filter(|_| !is_label).unwrap_or_default();
        warnings.extend(Formula::warnings(text).iter().map(|why| format!("{path}: {why}")));
        let bare = number(value).filter(|_| !text.contains('%'));
        let is_doubtful =
            |&bare: &f64| plausible::of(ranges, path).is_some_and(|own| own.is_doubtful(bare));
        warnings.extend(
            bare.filter(is_doubtful).map(|bare| format!("{path}: {}", Plausible::doubt(bare))),
        );
    });
    warnings
}

/// Shows `visitor` each value that is neither a table nor a list, with its path. It leaves out the
/// quotes of a fit, which were checked then.
fn visit(path: &str, value: &Value, visitor: &mut dyn FnMut(&str, &Value)) {
    match value {
        _ if path == FITTED_TO => {}
        Value::Object(table) => {
            let dot = if path.is_empty() { "" } else { "." };
            table.iter().for_each(|(key, item)| visit(&format!("{path}{dot}{key}"), item, visitor));
        }
        Value::Array(list) => {
            let items = list.iter().enumerate();
            items.for_each(|(index, item)| visit(&format!("{path}[{index}]"), item, visitor));
        }
        _ => visitor(path, value),
    }
}
