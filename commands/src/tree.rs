//! `whilst tree`.

use crate::common::derivation::ENOUGH_JSON_BYTES;
use crate::common::input::Console;
use crate::common::json;
use crate::common::load::Loaded;
use crate::{Derivation, Failure, Output, Program, Session, Status, View};
use serde::ser::SerializeMap;
use serde::{Deserialize, Serialize, Serializer};
use std::cell::Cell;
use whilst_domain::{Diagnostic, Int, Recorder, Run};
use whilst_engines::Engine;
use whilst_reference::natural::{self, Detail, Term, derive};
use whilst_render::sequence::MOST_IN_FULL;
use whilst_render::view::ending_of;

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Request {
    pub program: Program,
    /// Whether to add the premises for expressions and conditions.
    pub expressions: bool,
    pub derivation: Derivation,
}

/// A derivation borrows its program, so the JSON makes it again from the program and what it read.
pub struct Report {
    pub run: Run,
    /// The tree in the notation that was asked for.
    pub drawing: String,
    loaded: Loaded,
    input: Vec<Int>,
    detail: Detail,
}

impl Request {
    pub(crate) fn execute(self, session: &mut Session) -> Result<Report, Failure> {
        let loaded = self.program.load(session)?;
        let refusal =
            |why: Diagnostic| loaded.source.failure(why.help("`whilst trace` can show it"));
        loaded.subject.require(Engine::Natural, &[]).map_err(refusal)?;
        let variables = loaded.variables();
        let view = self.derivation.view(&variables, &loaded.settings, session.format)?;
        let (program, mut console) = (loaded.subject.program(), Console::recording(session.host));
        let (max_nodes, expressions) = (self.derivation.max_steps, self.expressions);
        let detail = Detail { expressions, max_nodes, stops_at_repeat: view.is_some() };
        let (drawing, ending) = match view {
            Some(view) => {
                let (tree, ending) =
                    view.tree(program, loaded.start(), &mut console, (max_nodes, expressions));
                let [opening, closing] = self.derivation.drawing.frame(session.format);
                (
                    [opening, &tree, &view.closing(&ending, &console.printed), closing].concat(),
                    ending,
                )
            }
            None => {
                let derivation =
                    derive(program, &loaded.inputs, &loaded.settings, &mut console, detail);
                (String::new(), ending_of(&derivation))
            }
        };
        console.numbers.finish()?;
        let run = Run { ending, output: console.printed };
        Ok(Report { run, drawing, loaded, input: console.taken.unwrap_or_default(), detail })
    }
}

impl View for Report {
    fn status(&self) -> Status {
        Status::from(&self.run.ending.outcome)
    }

    fn write(&self, out: &mut dyn Output) {
        out.write(&self.drawing);
        self.loaded.source.explain(&self.run.ending, out);
    }

    fn json(&self) -> impl Serialize {
        #[derive(Serialize)]
        struct Json<'a> {
            #[serde(serialize_with = "serialize_tree")]
            tree: &'a Report,
            #[serde(flatten)]
            run: &'a Run,
        }
        Json { tree: self, run: &self.run }
    }
}

fn serialize_tree<S: Serializer>(report: &Report, out: S) -> Result<S::Ok, S::Error> {
    let Report { loaded, input, detail, .. } = report;
    let io = &mut Recorder::new(input);
    let derivation =
        derive(loaded.subject.program(), &loaded.inputs, &loaded.settings, io, *detail);
    let writer = Writer { derivation: &derivation, bytes: Cell::new(0), is_cut: Cell::new(false) };
    (!derivation.nodes.is_empty()).then_some(Judgement(&writer, 0)).serialize(out)
}

/// Writes judgements as it goes, since their states may be large.
struct Writer<'a, 'p> {
    derivation: &'a natural::Derivation<'p>,
    bytes: Cell<usize>,
    /// Whether a premise has been left out, so that the judgements around it have no result.
    is_cut: Cell<bool>,
}

struct Judgement<'a, 'p>(&'a Writer<'a, 'p>, usize);
struct Premises<'a, 'p>(&'a Writer<'a, 'p>, &'a [usize]);

impl Writer<'_, '_> {
    fn count(&self, bytes: usize) {
        self.bytes.set(self.bytes.get() + bytes);
    }

    fn state<M: SerializeMap>(
        &self,
        fields: &mut M,
        name: &str,
        index: usize,
    ) -> Result<(), M::Error> {
        let state = self.derivation.states[index].visible();
        self.count(json::length(&state));
        fields.serialize_entry(name, &state.integers)?;
        if !state.arrays.is_empty() {
            fields.serialize_entry(&format!("arrays_{name}"), &state.arrays)?;
        }
        Ok(())
    }
}

impl Serialize for Judgement<'_, '_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let (writer, mut fields) = (self.0, out.serialize_map(None)?);
        let node = &writer.derivation.nodes[self.1];
        let term = spelled(node.term);
        writer.count(term.len());
        fields.serialize_entry("rule", &node.rule.map(|rule| rule.name()))?;
        fields.serialize_entry("term", &term)?;
        writer.state(&mut fields, "before", node.before)?;
        fields.serialize_entry("premises", &Premises(writer, &node.premises))?;
        let is_whole = !writer.is_cut.get();
        match node.after.filter(|_| is_whole) {
            Some(after) => writer.state(&mut fields, "after", after)?,
            None => fields.serialize_entry("after", &())?,
        }
        if let Some(value) = node.value.as_ref().filter(|_| is_whole) {
            fields.serialize_entry("value", value)?;
        }
        if let Some(how) = node.abrupt.as_ref().filter(|_| is_whole) {
            fields.serialize_entry("abrupt", &how.to_string())?;
        }
        fields.end()
    }
}

impl Serialize for Premises<'_, '_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let writer = self.0;
        let has_room = |_: &&usize| {
            let is_enough =
                writer.bytes.get() > ENOUGH_JSON_BYTES && writer.derivation.ending.is_none();
            writer.is_cut.set(is_enough);
            !is_enough
        };
        out.collect_seq(
            self.1.iter().take_while(has_room).map(|&premise| Judgement(writer, premise)),
        )
    }
}

fn spelled(term: Term) -> String {
    match term {
        Term::Seq(items) if items.len() > MOST_IN_FULL => {
            format!("{}; ...", Term::Seq(&items[..MOST_IN_FULL]))
        }
        term => term.to_string(),
    }
}
