//! `whilst trace`.

use crate::cli::arguments::{ExecutionArgs, Format, ProgramArgs, one_of};
use crate::cli::derivation::{DerivationArgs, ENOUGH_JSON_BYTES};
use crate::cli::input::Console;
use crate::cli::{Exit, Failure, Session, json, output};
use serde_json::{Value, json};
use std::cell::LazyCell;
use whilst_domain::{Ending, Recorder, Run};
use whilst_engines::Engine;
use whilst_render::sequence::Sequence;
use whilst_render::view::{cut_short, follow};
use whilst_vm::{Start, am};

const MACHINES: [Engine; 3] = [Engine::Structural, Engine::Am, Engine::Vm];

/// Print the derivation sequence, with each step's rules
#[derive(clap::Args)]
#[command(after_help = "Examples:
  whilst trace -e '(foo + 2) * (bar + 1)' foo=4 bar=3 --trees
  whilst trace examples/factorial.while x=3
  whilst trace examples/factorial.while x=2 --semantics am")]
pub struct Args {
    /// Whose steps [default: structural, or the machine that the code is for]
    #[arg(long, value_parser = one_of(&MACHINES, Engine::name))]
    semantics: Option<Engine>,
    /// Draw each structural step's own derivation tree
    #[arg(long)]
    trees: bool,
    #[command(flatten)]
    execution: ExecutionArgs,
    #[command(flatten)]
    program: ProgramArgs,
    #[command(flatten)]
    derivation: DerivationArgs,
}

impl Args {
    pub fn execute(self, session: &mut Session) -> Result<Exit, Failure> {
        let loaded = self.program.load(&self.execution, session)?;
        let (subject, start) = (&loaded.subject, loaded.start());
        let covering = subject.engines().into_iter().find(|engine| MACHINES.contains(engine));
        let machine = self.semantics.or(covering).unwrap_or(Engine::Structural);
        subject.require(machine, &MACHINES).map_err(|why| loaded.source.failure(why))?;
        let variables = loaded.variables();
        let view = self.derivation.view(&variables, start.settings, session)?;
        if session.format == Format::Sheet && machine == Engine::Vm {
            return Err(Failure::new(
                "a sheet is of the structural semantics or of AM, and not of bytecode",
            ));
        }
        let code = (machine == Engine::Am).then(|| subject.am_code(start.settings));
        let inputs = subject
            .source
            .as_ref()
            .map_or_else(|| start.inputs.clone(), |program| am::starting_state(program, start));
        let begin = || match &code {
            Some(code) => {
                Sequence::am(code, Start { inputs: &inputs, ..start }, subject.has_value())
            }
            None if machine == Engine::Vm => Sequence::vm(subject.module(), start),
            None => Sequence::structural(subject.program(), start),
        };
        output::flush_on_interrupt();
        let mut console = Console::new(true);
        self.derivation.drawing.open(session);
        if session.wants_json() {
            session.begin_json("steps", "[", "]");
        }
        let is_too_long = || {
            let mut io = Recorder::new(&[]);
            !subject.reads()
                && begin().is_ok_and(|mut rehearsal| {
                    (0..=self.derivation.max_steps).all(|_| rehearsal.step(&mut io, false).is_ok())
                })
        };
        let ending = match (begin(), view) {
            (Err(ending), _) => ending,
            (Ok(sequence), None) => self.write_json(sequence, is_too_long, &mut console),
            (Ok(sequence), Some(view)) => {
                let extent = (self.derivation.max_steps, self.trees);
                view.trace(sequence, &mut console, extent, &mut |text| output::stream(text, false))
            }
        };
        console.numbers.finish()?;
        let run = Run { ending, output: console.kept.unwrap_or_default() };
        match view {
            None => session.json(json::run(&run)),
            Some(view) => {
                output::write(view.closing(&run.ending, &run.output));
                self.derivation.drawing.end_document(session);
                session.explain(&loaded.source, &run.ending);
            }
        }
        Ok(Exit::from(&run.ending.outcome))
    }

    /// Writes each step as it is made.
    fn write_json(
        &self,
        mut sequence: Sequence,
        is_too_long: impl FnOnce() -> bool,
        console: &mut Console,
    ) -> Ending {
        let (mut bytes, is_too_long) = (0, LazyCell::new(is_too_long));
        follow(&mut sequence, console, (self.derivation.max_steps, false), |sequence| {
            let full = sequence.full();
            let stack = full.stack.map_or(String::new(), |stack| {
                format!(r#","stack":{}"#, stack.iter().map(json::value).collect::<Value>())
            });
            let (rules, term) = (json!(sequence.rules()), json!(full.term));
            let state = json::state_text(&full.state) + &json::arrays_text("arrays", &full.state);
            let step = format!(r#"{{"rules":{rules},"term":{term},"state":{state}{stack}}}"#);
            output::stream(format_args!("{}{step}", if bytes == 0 { "" } else { "," }), false);
            bytes += step.len();
            if bytes > ENOUGH_JSON_BYTES && *is_too_long { Err(cut_short()) } else { Ok(()) }
        })
    }
}
