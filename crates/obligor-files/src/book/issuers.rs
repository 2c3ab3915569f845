//! The cases that a book's rows start from.

use std::collections::BTreeMap;

use obligor::{Error, Result, Template};
use serde_json::Value;

use crate::message::{Refusal, quoted};

/// One case for every row, or one for each issuer.
pub(super) struct Cases {
    first: Template,
    /// By the issuer's name in lower case; empty if there is one case and it has no issuer.
    by_issuer: BTreeMap<String, Template>,
}

fn key(name: &str) -> String {
    name.trim().to_lowercase()
}

fn name(value: &Value) -> Option<String> {
    value.as_str().map(str::to_owned).or_else(|| value.as_number().map(ToString::to_string))
}

fn as_written<'a>((key, case): (&'a String, &'a Template)) -> &'a str {
    case.as_json()["issuer"].as_str().unwrap_or(key)
}

impl Cases {
    /// From one or more `cases`, each with its source. Of several, each needs an issuer or an id.
    pub(super) fn new(cases: Vec<(String, Template)>) -> Result<Self, Refusal> {
        let cases: Vec<_> =
            cases.into_iter().map(|(source, case)| (source, case.for_book())).collect();
        let (is_alone, (source, first)) = (cases.len() == 1, cases[0].clone());
        first.field("id").map_err(|error| Refusal::new(source, error))?;
        let mut by_issuer = BTreeMap::new();
        for (source, template) in cases {
            let (case, refuse) = (template.as_json(), |error| Err(Refusal::new(&source, error)));
            let issuer = name(&case["issuer"]).or_else(|| name(&case["id"]).filter(|_| !is_alone));
            let Some(issuer) = issuer else {
                if is_alone {
                    break;
                }
                return refuse(Error::input(
                    "issuer",
                    "nothing",
                    "a name, since there are several cases",
                ));
            };
            if case["model"] != first.as_json()["model"] {
                return refuse(Error::input("model", &case["model"], "that of the first case"));
            }
            if by_issuer.insert(key(&issuer), template.clone()).is_some() {
                return refuse(Error::input(
                    "issuer",
                    format_args!("{} a second time", quoted(&issuer)),
                    "one case for each",
                ));
            }
        }
        Ok(Self { first, by_issuer })
    }

    pub(super) fn first(&self) -> &Template {
        &self.first
    }

    pub(super) fn are_several(&self) -> bool {
        self.by_issuer.len() > 1
    }

    /// The case for a row of this `issuer`.
    pub(super) fn of(&self, issuer: Option<&str>) -> Result<&Template> {
        let Some(issuer) = issuer.filter(|_| !self.by_issuer.is_empty()) else {
            let missing =
                || Error::input("issuer", "nothing", "a name, since there are several cases");
            return if self.are_several() { Err(missing()) } else { Ok(&self.first) };
        };
        self.by_issuer.get(&key(issuer)).ok_or_else(|| {
            let some: Vec<&str> = self.by_issuer.iter().take(5).map(as_written).collect();
            Error::input(
                "issuer",
                quoted(issuer),
                format_args!("one that has a case, such as {}", some.join(", ")),
            )
        })
    }
}
