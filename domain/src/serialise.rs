//! The JSON form of values, states and runs. Integers are decimal strings, since readers round long numbers.
//!
//! Each is written straight from what holds it, as an array may have too many elements for a second copy.

use crate::{Array, Int, Name, Run, State, Value};
use serde::ser::SerializeSeq;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::collections::BTreeMap;
use std::sync::Arc;

impl Serialize for Array {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let mut elements = out.serialize_seq(Some(self.len()))?;
        for element in self.iter() {
            match i64::try_from(&element) {
                Ok(word) => elements.serialize_element(itoa::Buffer::new().format(word))?,
                Err(_) => elements.serialize_element(&element)?,
            }
        }
        elements.end()
    }
}

impl<'de> Deserialize<'de> for Array {
    fn deserialize<D: Deserializer<'de>>(text: D) -> Result<Self, D::Error> {
        Vec::<Int>::deserialize(text).map(Self::from_iter)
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
            output: &'a [Int],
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
