//! The JSON form of values, states and runs. Integers are decimal strings, since readers round long numbers.
//!
//! Each is written straight from what holds it, as an array may have too many elements for a second copy.

use crate::{Array, Int, Name, Printed, Run, State, Value};
use serde::ser::SerializeSeq;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::collections::BTreeMap;
use std::sync::Arc;

/// The part of an array from some cell on that has this shape.
struct Rows<'a>(&'a Array, usize, &'a [usize]);

impl Serialize for Rows<'_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let Self(array, first, shape) = *self;
        let (mut items, stride) =
            (out.serialize_seq(Some(shape[0]))?, shape[1..].iter().product::<usize>());
        for at in (0..shape[0]).map(|item| first + item * stride) {
            if shape.len() > 1 {
                items.serialize_element(&Rows(array, at, &shape[1..]))?;
                continue;
            }
            let element = array.get(at);
            match i64::try_from(&element) {
                Ok(word) => items.serialize_element(itoa::Buffer::new().format(word))?,
                Err(_) => items.serialize_element(&element)?,
            }
        }
        items.end()
    }
}

impl Serialize for Array {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        Rows(self, 0, &self.shape()).serialize(out)
    }
}

impl<'de> Deserialize<'de> for Array {
    fn deserialize<D: Deserializer<'de>>(text: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(untagged)]
        enum List {
            Elements(Vec<Int>),
            Rows(Vec<Array>),
        }
        match List::deserialize(text)? {
            List::Elements(elements) => Ok(Self::from_iter(elements)),
            List::Rows(rows) => {
                Self::from_rows(&rows).ok_or(serde::de::Error::custom("a ragged grid"))
            }
        }
    }
}

impl Serialize for Printed {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_str(self)
    }
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Int(value) => value.serialize(out),
            Self::Bool(truth) => out.serialize_bool(*truth),
        }
    }
}

impl Serialize for Run {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Fields<'a> {
            outcome: &'static str,
            state: &'a BTreeMap<Name, Int>,
            #[serde(skip_serializing_if = "BTreeMap::is_empty")]
            arrays: &'a BTreeMap<Name, Arc<Array>>,
            output: &'a [Printed],
            #[serde(skip_serializing_if = "Option::is_none")]
            value: &'a Option<Value>,
            #[serde(skip_serializing_if = "Option::is_none")]
            reason: Option<String>,
        }
        let (outcome, State { integers, arrays }, value, output) = self.observed();
        let reason = self.ending.outcome.reason();
        Fields { outcome, state: integers, arrays, output, value, reason }.serialize(out)
    }
}
