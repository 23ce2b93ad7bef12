//! How two programs compare, in words and in JSON.

use crate::Status;
use crate::common::json;
use serde_json::{Value, json};
use whilst_difftest::describe;
use whilst_domain::Settings;
use whilst_kernel::graph::Code;
use whilst_kernel::{Agreement, ClaimId, Equivalence};
use whilst_prover::{Behaviour, Budget, Comparison, Inputs};

/// The most outcomes of one side that a report lists.
const MOST_RUNS: usize = 8;

/// Has the search try a claim, and sees that any theorem is about that very claim.
pub(crate) fn compare(
    search: fn(&Equivalence, &Budget) -> Comparison,
    codes: [Code; 2],
    agreement: &Agreement,
    settings: &Settings,
    budget: &Budget,
) -> Comparison {
    let claim = Equivalence { id: ClaimId::default(), codes, agreement, settings };
    let result = search(&claim, budget);
    if let Comparison::Equivalent(proof, _) = &result {
        assert!(proof.theorem.proves(&claim.id), "the theorem is about another claim");
    }
    result
}

pub(crate) fn script(result: &Comparison) -> Option<&str> {
    if let Comparison::Equivalent(proof, _) = result { proof.script.as_deref() } else { None }
}

pub(crate) fn too_late() -> Comparison {
    Comparison::Unknown(vec![whilst_prover::TOO_LATE.into()])
}

pub(crate) fn verdict(result: &Comparison) -> (&'static str, Status) {
    match result {
        Comparison::Equivalent(..) => ("equivalent", Status::Yes),
        Comparison::Different(..) => ("different", Status::No),
        Comparison::Unknown(_) => ("unknown", Status::NoAnswer),
    }
}

pub(crate) fn add_inputs(object: &mut Value, inputs: &Inputs) {
    object["inputs"] = json!(inputs.state.integers);
    json::add_arrays(object, "arrays", &inputs.state);
    object["stdin"] = json!(inputs.input);
    if !inputs.havocs.is_empty() {
        object["havoc"] = json!(inputs.havocs);
    }
}

pub(crate) fn inputs_in_words(Inputs { state, input, havocs, .. }: &Inputs) -> String {
    let values: String = state.as_inputs().iter().map(|input| format!(" {input}")).collect();
    let read: String = input.iter().map(|value| format!(" {value}")).collect();
    let drawn: String = havocs.iter().map(|value| format!(" {value}")).collect();
    let drawn = if havocs.is_empty() { drawn } else { format!(", where `havoc` gives{drawn}") };
    format!(
        "From{}{}{read}{drawn}:",
        if values.is_empty() { " the empty state" } else { &values },
        if input.is_empty() { "" } else { ", reading" }
    )
}

pub(crate) fn to_json(result: &Comparison) -> Value {
    let mut object = json!({ "verdict": verdict(result).0 });
    match result {
        Comparison::Equivalent(_, how) => object["proof"] = how.clone().into(),
        Comparison::Unknown(notes) => object["notes"] = notes.clone().into(),
        Comparison::Different(inputs, behaviours) => {
            add_inputs(&mut object, inputs);
            let side = |it: &Behaviour| json!({ "outcomes": it.runs.iter().map(|run| json!(run)).collect::<Value>(), "endless": it.endless.as_ref().map(|it| &it.1), "complete": it.is_complete, "stack": it.stack.iter().map(ToString::to_string).collect::<Value>() });
            object["sides"] = behaviours.iter().map(side).collect();
        }
    }
    object
}

fn left_on_stack(behaviour: &Behaviour) -> String {
    let values = Vec::from_iter(behaviour.stack.iter().take(MOST_RUNS).map(ToString::to_string));
    if values.is_empty() { String::new() } else { format!("; the stack is {}", values.join(":")) }
}

pub(crate) fn details(result: &Comparison, names: [&str; 2]) -> String {
    let lines = match result {
        Comparison::Equivalent(_, sentences) | Comparison::Unknown(sentences) => sentences.clone(),
        Comparison::Different(inputs, behaviours) => {
            let sides = names.into_iter().zip(behaviours.iter()).flat_map(|(name, behaviour)| {
                let more = (behaviour.runs.len() > MOST_RUNS || !behaviour.is_complete)
                    .then(|| "and perhaps more".into());
                let endless =
                    behaviour.endless.iter().map(|(_, proof)| format!("endless: {proof}"));
                behaviour
                    .runs
                    .iter()
                    .take(MOST_RUNS)
                    .map(|run| describe(run) + &left_on_stack(behaviour))
                    .chain(endless)
                    .chain(more)
                    .map(move |line| format!("  {name}: {line}"))
            });
            [inputs_in_words(inputs)].into_iter().chain(sides).collect()
        }
    };
    lines.iter().map(|line| whilst_domain::printable(line) + "\n").collect()
}
