//! From a tree to an input type, with errors that give the path, the value and what is allowed.
//!
//! Serde loses the path of an error inside a tagged enum. So input enums are derived with no tag,
//! and this reader picks the variant from a table's `kind`.

use std::fmt::Display;

use obligor_core::{Error, Result};
use serde::de::value::StrDeserializer;
use serde::de::{self, DeserializeOwned, DeserializeSeed, Visitor};
use serde_json::{Map, Value};

/// The variant that a table with no `kind` stands for, if the enum has it.
pub(super) const DEFAULT_KIND: &str = "adaptive";

/// The text that stands in a tree for a number that is not finite.
pub(super) const NOT_FINITE: [&str; 3] = ["NaN", "inf", "-inf"];

/// Reads a table, passing over the keys in `others`, which belong to someone else.
pub(super) fn read<T: DeserializeOwned>(
    tree: &Value,
    others: &'static [&'static str],
) -> Result<T> {
    T::deserialize(Reader { value: tree, others }).map_err(|fault| fault.0)
}

/// Reads just these `keys` of a table.
pub(super) fn read_only<T: DeserializeOwned>(tree: &Value, keys: &[&str]) -> Result<T> {
    let Some(table) = tree.as_object() else { return read(tree, &[]) };
    let kept = table.iter().filter(|(key, _)| keys.contains(&key.as_str()));
    read(&kept.map(|(key, value)| (key.clone(), value.clone())).collect(), &[])
}

/// The error for a name that is not among the `allowed`.
pub(super) fn not_one_of(name: &str, allowed: &[&str]) -> Error {
    Error::input("", describe(&name.into()), choices(name, allowed))
}

/// What a misspelt `name` may have been meant for.
pub(super) fn nearest<'a>(name: &str, allowed: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let name = name[..name.floor_char_boundary(100)].to_lowercase();
    let scored = allowed.map(|other| (strsim::normalized_damerau_levenshtein(&name, other), other));
    scored.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|best| best.0 > 0.55).map(|best| best.1)
}

/// A finite number, which may also be in quotes, with or without a per cent sign.
pub(super) fn number(value: &Value) -> Option<f64> {
    let quoted = || {
        let text = value.as_str()?.trim();
        // Shifting the exponent gives the very number that was meant, which dividing may not.
        text.strip_suffix('%')
            .map_or_else(|| text.parse(), |share| format!("{}e-2", share.trim_end()).parse())
            .ok()
    };
    value.as_f64().or_else(quoted).filter(|number| number.is_finite())
}

fn choices(name: &str, allowed: &[&str]) -> String {
    let hint = nearest(name, allowed.iter().copied());
    let hint = hint.map(|other| format!(" (did you mean {other}?)")).unwrap_or_default();
    format!("one of {}{hint}", allowed.join(", "))
}

pub(super) fn describe(value: &Value) -> String {
    match value {
        Value::Array(_) => "a list".into(),
        Value::Object(_) => "a table".into(),
        Value::String(text) if NOT_FINITE.contains(&text.as_str()) => text.clone(),
        Value::String(text) if text.len() > 60 => {
            format!("{:?}…", &text[..text.floor_char_boundary(60)])
        }
        other => other.to_string(),
    }
}

#[derive(Debug)]
struct Fault(Error);

impl Display for Fault {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for Fault {}

impl de::Error for Fault {
    fn custom<T: Display>(message: T) -> Self {
        Self(Error::input("", "something else", message))
    }

    fn missing_field(field: &'static str) -> Self {
        Self(Error::input(field, "nothing", "a value, since this key is required"))
    }
}

#[derive(Clone, Copy)]
struct Reader<'a> {
    value: &'a Value,
    others: &'static [&'static str],
}

impl<'a> Reader<'a> {
    fn of(value: &'a Value) -> Self {
        Self { value, others: &[] }
    }

    fn mismatch(self, expected: &str) -> Fault {
        Fault(Error::input("", describe(self.value), expected))
    }

    fn entries(self, table: &'a Map<String, Value>, keys: &[&str]) -> Result<Entries<'a>, Fault> {
        let own = table.iter().filter(|(key, _)| !self.others.contains(&key.as_str()));
        let entries: Vec<_> = own.rev().collect();
        match entries.iter().rev().find(|(key, _)| !keys.contains(&key.as_str())) {
            None => Ok(Entries(entries)),
            Some((key, _)) => {
                let expected = choices(key, &[self.others, keys].concat());
                Err(Fault(Error::input(key.escape_debug().to_string(), "an unknown key", expected)))
            }
        }
    }
}

impl<'de> de::Deserializer<'de> for Reader<'de> {
    type Error = Fault;

    /// For input types that take a raw `Value` and look at its shape themselves.
    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        self.value.deserialize_any(visitor).map_err(de::Error::custom)
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_bool(self.value.as_bool().ok_or_else(|| self.mismatch("true or false"))?)
    }

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_f64(number(self.value).ok_or_else(|| self.mismatch("a finite number"))?)
    }

    fn deserialize_u64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        // 1e6 is a natural way to write a number of paths.
        let whole = number(self.value).filter(|x| x.fract() == 0.0 && (0.0..9e15).contains(x));
        let count = self.value.as_u64().or(whole.map(|x| x as u64));
        visitor.visit_u64(count.ok_or_else(|| self.mismatch("a whole number of at least 0"))?)
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_str(self.value.as_str().ok_or_else(|| self.mismatch("text in quotes"))?)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        if self.value.is_null() { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        let list = self.value.as_array().ok_or_else(|| self.mismatch("a list"))?;
        visitor.visit_seq(Items(list.iter().enumerate()))
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _name: &'static str,
        keys: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        let table = self.value.as_object().ok_or_else(|| self.mismatch("a table"))?;
        visitor.visit_map(self.entries(table, keys)?)
    }

    /// A variant is a table with a `kind`, or just the kind's name.
    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _name: &'static str,
        kinds: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        let table = self.value.as_object();
        let wrong = |found: String, kind: &str| {
            let field = if table.is_some() { "kind" } else { "" };
            Fault(Error::input(field, found, choices(kind, kinds)))
        };
        let kind = match table.map_or(Some(self.value), |table| table.get("kind")) {
            Some(Value::String(kind)) if kinds.contains(&kind.as_str()) => kind,
            Some(other) => return Err(wrong(describe(other), other.as_str().unwrap_or_default())),
            None if kinds.contains(&DEFAULT_KIND) => DEFAULT_KIND,
            None => return Err(wrong("nothing".into(), "")),
        };
        visitor.visit_enum(Variant { kind, reader: Reader { others: &["kind"], ..self } })
    }

    serde::forward_to_deserialize_any! {
        i8 i16 i32 i64 i128 u8 u16 u32 u128 f32 char str bytes byte_buf unit unit_struct
        newtype_struct tuple tuple_struct map identifier ignored_any
    }
}

/// A table's entries, last first.
struct Entries<'a>(Vec<(&'a String, &'a Value)>);

impl<'de> de::MapAccess<'de> for Entries<'de> {
    type Error = Fault;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, Fault> {
        self.0.last().map(|(key, _)| seed.deserialize(StrDeserializer::new(key))).transpose()
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, Fault> {
        let (key, value) = self.0.pop().expect("serde asks for a value only after its key");
        seed.deserialize(Reader::of(value)).map_err(|fault| Fault(fault.0.inside(key)))
    }
}

struct Items<'a>(std::iter::Enumerate<std::slice::Iter<'a, Value>>);

impl<'de> de::SeqAccess<'de> for Items<'de> {
    type Error = Fault;

    fn next_element_seed<T: DeserializeSeed<'de>>(
        &mut self,
        seed: T,
    ) -> Result<Option<T::Value>, Fault> {
        let Some((index, value)) = self.0.next() else { return Ok(None) };
        let item = seed.deserialize(Reader::of(value));
        item.map(Some).map_err(|fault| Fault(fault.0.inside(format_args!("[{index}]"))))
    }
}

struct Variant<'a> {
    kind: &'a str,
    reader: Reader<'a>,
}

impl<'a> Variant<'a> {
    fn entries(&self, keys: &[&str]) -> Result<Entries<'a>, Fault> {
        let table = self.reader.value.as_object();
        table.map_or(Ok(Entries(Vec::new())), |table| self.reader.entries(table, keys))
    }
}

impl<'de> de::EnumAccess<'de> for Variant<'de> {
    type Error = Fault;
    type Variant = Self;

    fn variant_seed<V: DeserializeSeed<'de>>(self, seed: V) -> Result<(V::Value, Self), Fault> {
        Ok((seed.deserialize(StrDeserializer::<Fault>::new(self.kind))?, self))
    }
}

impl<'de> de::VariantAccess<'de> for Variant<'de> {
    type Error = Fault;

    fn unit_variant(self) -> Result<(), Fault> {
        self.entries(&[]).map(drop)
    }

    fn newtype_variant_seed<T: DeserializeSeed<'de>>(self, seed: T) -> Result<T::Value, Fault> {
        seed.deserialize(self.reader)
    }

    fn tuple_variant<V: Visitor<'de>>(self, _: usize, _: V) -> Result<V::Value, Fault> {
        unreachable!("input enums have no tuple variants")
    }

    fn struct_variant<V: Visitor<'de>>(
        self,
        keys: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        visitor.visit_map(self.entries(keys)?)
    }
}
