//! Inputs that are valid, but probably not what was meant.

use std::fmt::Write;

use obligor_core::internal::formula::Formula;
use serde_json::Value;

use super::FITTED_TO;
use super::plausible::{self, Plausible, Ranges};
use super::reader::number;

/// The warnings about a case that has been read without an error, each led by its field.
pub(super) fn of(tree: &Value, ranges: Ranges) -> Vec<String> {
    let mut warnings = Vec::new();
    visit(&mut String::new(), tree, &mut |path, value| {
        // Any text but a label is a kind, a date, a number or a formula.
        let is_label = matches!(path.rsplit('.').next(), Some("id" | "issuer" | "name"));
        let text = value.as_str().filter(|_| !is_label).unwrap_or_default();
        // Only a formula has brackets or operators other than a sign.
        if text.contains(['^', '<', '>', '(', '*', '/']) {
            warnings.extend(Formula::warnings(text).iter().map(|why| format!("{path}: {why}")));
        }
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
fn visit(path: &mut String, value: &Value, visitor: &mut dyn FnMut(&str, &Value)) {
    let length = path.len();
    match value {
        _ if path == FITTED_TO => {}
        Value::Object(table) => {
            for (key, item) in table {
                path.extend([if length == 0 { "" } else { "." }, key]);
                visit(path, item, visitor);
                path.truncate(length);
            }
        }
        Value::Array(list) => {
            for (index, item) in list.iter().enumerate() {
                write!(path, "[{index}]").expect("a string takes any text");
                visit(path, item, visitor);
                path.truncate(length);
            }
        }
        _ => visitor(path, value),
    }
}
