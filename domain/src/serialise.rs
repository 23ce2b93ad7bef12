//! The JSON form of values, states and runs. Integers are decimal strings, since readers round long numbers.
//!
//! Each is written straight from what holds it, as an array may have too many elements for a second copy.

use crate::{Array, Int, Name, Run, State, Value};
use serde::{Serialize, Serializer};
use std::collections::BTreeMap;
use std::sync::Arc;

/// An integer, or a list or a map of them.
pub struct Decimal<'a, T: ?Sized>(pub &'a T);

impl Serialize for Decimal<'_, Int> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        match i64::try_from(self.0) {
            Ok(word) => out.serialize_str(itoa::Buffer::new().format(word)),
            Err(_) => out.collect_str(self.0),
        }
    }
}

impl Serialize for Decimal<'_, [Int]> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_seq(self.0.iter().map(Decimal))
    }
}

impl Serialize for Decimal<'_, BTreeMap<Name, Int>> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_map(self.0.iter().map(|(name, value)| (name, Decimal(value))))
    }
}

impl Serialize for Array {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        struct Element(Int);
        impl Serialize for Element {
            fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
                Decimal(&self.0).serialize(out)
            }
        }
        out.collect_seq(self.iter().map(Element))
    }
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Int(value) => Decimal(value).serialize(out),
            Self::Bool(truth) => out.serialize_bool(*truth),
        }
    }
}

impl Serialize for Run {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Fields<'a> {
            outcome: &'static str,
            state: Decimal<'a, BTreeMap<Name, Int>>,
            #[serde(skip_serializing_if = "BTreeMap::is_empty")]
            arrays: &'a BTreeMap<Name, Arc<Array>>,
            output: Decimal<'a, [Int]>,
            #[serde(skip_serializing_if = "Option::is_none")]
            value: &'a Option<Value>,
            #[serde(skip_serializing_if = "Option::is_none")]
            reason: Option<String>,
        }
        let (outcome, State { integers, arrays }, value, output) = self.observed();
        let reason = self.ending.outcome.reason();
        Fields { outcome, state: Decimal(integers), arrays, output: Decimal(output), value, reason }
            .serialize(out)
    }
}
