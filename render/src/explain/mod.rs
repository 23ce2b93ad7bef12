//! One self-contained page that shows a program beside its compiled code, running.
//!
//! Everything is worked out here and embedded as JSON. The page's script only draws it, and only
//! ever puts program text in text nodes.

mod approximations;
mod graph;
mod listings;
mod lockstep;
mod machine;
mod observed;
mod strings;

pub use machine::Compiled;

use crate::phrase::{Alphabet, Label, Phrase};
use crate::tree::Tree;
use listings::Points;
use serde_json::{Value, json};
use strings::Strings;
use whilst_domain::{Ending, Int, Recorder, Span};
use whilst_frontend::ast::{Program, StmtKind};
use whilst_reference::natural::{Detail, derive};
use whilst_vm::Start;

pub struct Page<'a> {
    pub title: &'a str,
    pub text: &'a str,
    pub program: &'a Program,
    pub start: Start<'a>,
    /// What `read` finds.
    pub input: &'a [Int],
    pub compiled: Compiled<'a>,
    /// Where the compiled code came from, in a sentence.
    pub provenance: String,
    /// Each line of native code, and its source; or why there is none.
    pub native: Result<Vec<(String, Option<Span>)>, String>,
    pub max_steps: usize,
}

pub struct Explained {
    pub html: String,
    pub steps: usize,
    /// The first step after which the machine's state is not the semantics'.
    pub parts_at: Option<usize>,
}

fn spelled(phrase: &Phrase) -> String {
    phrase.spell(Alphabet::Unicode)
}

fn legend(entries: &[(Label, Phrase)]) -> Value {
    entries
        .iter()
        .map(|(label, meaning)| json!([spelled(&(*label).into()), spelled(meaning)]))
        .collect()
}

fn ending_text(ending: &Ending) -> String {
    let value = ending
        .value
        .iter()
        .map(|value| format!(", with the value {}", spelled(&Phrase::code(value.to_string()))));
    let reason = ending.outcome.reason().map(|reason| format!(": {}", reason.replace('`', "")));
    [ending.outcome.name().into()].into_iter().chain(value).chain(reason).collect()
}

impl Page<'_> {
    pub fn render(&self) -> Explained {
        let (mut strings, points) = (Strings::default(), Points::new(self.program));
        let run = lockstep::record(self, &points, &mut strings);
        let inputs = self
            .start
            .inputs
            .iter()
            .map(|(name, value)| spelled(&Phrase::code(format!("{name} = {value}"))));
        let mut data = json!({
            "title": self.title,
            "inputs": inputs.collect::<Value>(),
            "provenance": self.provenance,
            "machine": self.compiled.name(),
        });
        data["source"] = points.source(self.text);
        data["code"] = points.lines(self.compiled.listing(), self.compiled.has_source_map());
        data["native"] =
            self.native.clone().map_or_else(Value::from, |lines| points.lines(lines, true));
        data["run"] = run.data;
        data["tree"] = self.tree();
        data["graph"] = graph::graph(self, &points);
        data["loops"] = approximations::tables(self);
        data["strings"] = strings.into();
        // With no `<` in it, nothing in the data can end its element.
        let data = data.to_string().replace('<', "\\u003c");
        let html = include_str!("../page/page.html")
            .replacen("/* style */", crate::page::STYLE, 1)
            .replacen("/* script */", &crate::page::script(), 1)
            .replacen("\"data goes here\"", &data, 1);
        Explained { html, steps: run.steps, parts_at: run.parts_at }
    }

    fn has_par(&self) -> bool {
        self.program.find(|kind| matches!(kind, StmtKind::Par(..))).is_some()
    }

    fn tree(&self) -> Value {
        if self.has_par() {
            return Value::Null;
        }
        let detail =
            Detail { expressions: false, max_nodes: self.max_steps, stops_at_repeat: true };
        let derivation = derive(
            self.program,
            self.start.inputs,
            self.start.settings,
            &mut Recorder::new(self.input),
            detail,
        );
        let tree = Tree::new(self.program, self.start.settings.scope, &derivation);
        let nodes = tree.nodes.iter().map(|node| {
            json!([spelled(&node.conclusion), node.label().as_ref().map(spelled), node.premises])
        });
        let mut data = json!({ "legend": legend(&tree.legend) });
        data["nodes"] = nodes.collect();
        data
    }
}
