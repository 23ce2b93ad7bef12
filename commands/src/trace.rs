//! `whilst trace`.

use crate::common::derivation::ENOUGH_JSON_BYTES;
use crate::common::input::Console;
use crate::common::json;
use crate::common::load::Loaded;
use crate::{Derivation, Failure, Output, Program, Session, Status, View};
use serde::ser::SerializeSeq;
use serde::{Deserialize, Serialize, Serializer};
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;
use whilst_domain::{Array, Ending, Int, Io, Name, Recorder, Run, Value};
use whilst_engines::Engine;
use whilst_render::sequence::Sequence;
use whilst_render::view::{self, cut_short, follow};
use whilst_vm::{Start, am};

pub const MACHINES: [Engine; 3] = [Engine::Structural, Engine::Am, Engine::Vm];

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Request {
    pub program: Program,
    /// Structural, or the machine that the code is for, unless it is given.
    pub semantics: Option<Engine>,
    /// Whether to draw each structural step's own tree.
    pub trees: bool,
    pub derivation: Derivation,
}

/// The steps may be too many to keep, so the JSON makes them again from the program and what it read.
pub struct Report {
    pub run: Run,
    /// The sequence in the notation that was asked for, but for what has been streamed.
    pub drawing: String,
    tracer: Tracer,
    input: Vec<Int>,
}

struct Tracer {
    loaded: Loaded,
    machine: Engine,
    max_steps: usize,
}

impl Tracer {
    fn trace(&self, work: impl FnOnce(Sequence) -> Ending) -> Ending {
        let (subject, start) = (&self.loaded.subject, self.loaded.start());
        let code = (self.machine == Engine::Am).then(|| subject.am_code(start.settings));
        let inputs = subject.source.as_ref().map(|program| am::starting_state(program, start));
        let sequence = match &code {
            Some(code) => Sequence::am(
                code,
                Start { inputs: inputs.as_ref().unwrap_or(start.inputs), ..start },
                subject.has_value(),
            ),
            None if self.machine == Engine::Vm => Sequence::vm(subject.module(), start),
            None => Sequence::structural(subject.program(), start),
        };
        sequence.map_or_else(|ending| ending, work)
    }

    fn follow(
        &self,
        io: &mut dyn Io,
        show: impl FnMut(&mut Sequence) -> Result<(), Ending>,
    ) -> Ending {
        self.trace(|mut sequence| follow(&mut sequence, io, (self.max_steps, false), show))
    }
}

impl Request {
    pub(crate) fn execute(self, session: &mut Session) -> Result<Report, Failure> {
        let loaded = self.program.load(session)?;
        let covering =
            loaded.subject.engines().into_iter().find(|engine| MACHINES.contains(engine));
        let machine = self.semantics.or(covering).unwrap_or(Engine::Structural);
        loaded.subject.require(machine, &MACHINES).map_err(|why| loaded.source.failure(why))?;
        let variables = loaded.variables();
        let view = self.derivation.view(&variables, &loaded.settings, session.format)?;
        if matches!(view, Some(view::View::Sheet { .. })) && machine == Engine::Vm {
            return Err(Failure::new(
                "a sheet is of the structural semantics or of AM, and not of bytecode",
            ));
        }
        let tracer = Tracer { loaded, machine, max_steps: self.derivation.max_steps };
        let (mut console, mut drawing) = (Console::recording(session.host), String::new());
        let ending = match view {
            None => tracer.follow(&mut console, |_| Ok(())),
            Some(view) => {
                let [opening, closing] = self.derivation.drawing.frame(session.format);
                let mut stream = session.host.stream();
                let mut write = |text: &str| match &mut stream {
                    Some(stream) => stream(text),
                    None => drawing.push_str(text),
                };
                write(opening);
                let extent = (tracer.max_steps, self.trees);
                let ending =
                    tracer.trace(|sequence| view.trace(sequence, &mut console, extent, &mut write));
                drawing += &(view.closing(&ending, &console.printed) + closing);
                ending
            }
        };
        console.numbers.finish()?;
        let run = Run { ending, output: console.printed };
        Ok(Report { run, drawing, tracer, input: console.taken.unwrap_or_default() })
    }
}

impl View for Report {
    fn status(&self) -> Status {
        Status::from(&self.run.ending.outcome)
    }

    fn write(&self, out: &mut dyn Output) {
        out.write(&self.drawing);
        self.tracer.loaded.source.explain(&self.run.ending, out);
    }

    fn json(&self) -> impl Serialize {
        #[derive(Serialize)]
        struct Json<'a> {
            steps: Steps<'a>,
            #[serde(flatten)]
            run: Rc<RefCell<Run>>,
        }
        let run = Rc::new(RefCell::new(self.run.clone()));
        Json { steps: Steps { report: self, run: run.clone() }, run }
    }
}

struct Steps<'a> {
    report: &'a Report,
    /// Becomes the run as far as the steps were written.
    run: Rc<RefCell<Run>>,
}

#[derive(Serialize)]
struct Step<'a> {
    rules: &'a [&'static str],
    term: &'a Option<String>,
    state: &'a BTreeMap<Name, Int>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    arrays: &'a BTreeMap<Name, Arc<Array>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    stack: Option<Vec<Value>>,
}

impl Serialize for Steps<'_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let Report { run, tracer, input, .. } = self.report;
        let is_cut_anyway = run.ending == cut_short();
        let (mut steps, mut written, mut bytes) = (out.serialize_seq(None)?, Ok(()), 0);
        let replayed = Recorder::record(input, |io| {
            tracer.follow(io, |sequence| {
                let full = sequence.full();
                let (term, state, arrays) = (&full.term, &full.state.integers, &full.state.arrays);
                written = steps.serialize_element(&Step {
                    rules: sequence.rules(),
                    term,
                    state,
                    arrays,
                    stack: full.stack,
                });
                bytes += term.as_ref().map_or(0, String::len) + json::length(&full.state);
                let is_enough = bytes > ENOUGH_JSON_BYTES && is_cut_anyway;
                if is_enough || written.is_err() { Err(cut_short()) } else { Ok(()) }
            })
        });
        self.run.replace(replayed);
        written.and_then(|()| steps.end())
    }
}
