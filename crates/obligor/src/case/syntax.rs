//! From TOML or JSON text to one kind of tree.

use std::fmt;

use obligor_core::{Error, Result};
use serde::de::{self, Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Number, Value};

pub(super) fn toml(text: &str) -> Result<Value> {
    let broken = |error: &toml::de::Error| {
        let offset = text.floor_char_boundary(error.span().map_or(0, |span| span.start));
        let number = text[..offset].matches('\n').count();
        let line: String =
            text.lines().nth(number).unwrap_or_default().trim().chars().take(80).collect();
        let found = format!("`{line}` on line {}", number + 1);
        Error::input("", found, format_args!("valid TOML ({})", error.message().trim()))
    };
    let document = toml::Deserializer::parse(text).map_err(|error| broken(&error))?;
    Tree::deserialize(document).map(|tree| tree.0).map_err(|error| broken(&error))
}

pub(super) fn json(text: &str) -> Result<Value> {
    let broken = |path: &str, error: &serde_json::Error| {
        let line = text.lines().nth(error.line().saturating_sub(1)).unwrap_or_default();
        // The parser stops inside a word such as NaN, so go back to where the word starts.
        let before = &line[..line.floor_char_boundary(error.column().saturating_sub(1))];
        let in_word = |c: char| c.is_alphanumeric() || "+-._".contains(c);
        let mut rest = line[before.trim_end_matches(in_word).len()..].chars();
        let near: String =
            rest.next().into_iter().chain(rest.take_while(|&c| in_word(c)).take(40)).collect();
        let found = if error.is_eof() { "the end of the text".into() } else { format!("`{near}`") };
        Error::input(path.trim_end_matches(['.', '?']), found, format_args!("valid JSON ({error})"))
    };
    let mut document = serde_json::Deserializer::from_str(text);
    let Tree(tree) = serde_path_to_error::deserialize(&mut document)
        .map_err(|error| broken(&error.path().to_string(), error.inner()))?;
    document.end().map_err(|error| broken("", &error))?;
    Ok(tree)
}

/// A `Value` that refuses a key given twice, and keeps NaN and the infinities as text, so that the
/// reader can say which field holds them.
struct Tree(Value);

impl<'de> Deserialize<'de> for Tree {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(TreeVisitor).map(Self)
    }
}

struct TreeVisitor;

impl<'de> Visitor<'de> for TreeVisitor {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a number of ordinary size, text, a list or a table")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_bool<E>(self, value: bool) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_i64<E>(self, value: i64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_u64<E>(self, value: u64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_f64<E>(self, value: f64) -> Result<Value, E> {
        Ok(Number::from_f64(value).map_or_else(|| value.to_string().into(), Value::Number))
    }

    fn visit_str<E>(self, value: &str) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut entries: A) -> Result<Value, A::Error> {
        let mut list = Vec::new();
        while let Some(Tree(entry)) = entries.next_element()? {
            list.push(entry);
        }
        Ok(list.into())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Value, A::Error> {
        let mut table = Map::new();
        while let Some((key, Tree(value))) = entries.next_entry::<String, Tree>()? {
            // This is how the toml crate passes on a date.
            if key == "$__toml_private_datetime" {
                return Ok(value);
            }
            if table.contains_key(&key) {
                return Err(de::Error::custom(format_args!("the key `{key}` is given twice")));
            }
            table.insert(key, value);
        }
        Ok(table.into())
    }
}
