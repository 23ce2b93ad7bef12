//! `whilst trace`.

use crate::cli::arguments::{ExecutionArgs, Format, ProgramArgs, one_of};
use crate::cli::derivation::{DerivationArgs, ENOUGH_JSON_BYTES, cut_short, repeating};
use crate::cli::input::Console;
use crate::cli::{Exit, Failure, Session, json, output};
use serde_json::{Value, json};
use std::cell::LazyCell;
use whilst_domain::{Ending, Recorder, Run};
use whilst_engines::Engine;
use whilst_render::latex;
use whilst_render::sequence::Sequence;
use whilst_render::sheet::Sheet;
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
        let gaps = self.derivation.gaps(self.execution.seed, session)?;
        if session.format == Format::Sheet && machine == Engine::Vm {
            return Err(Failure::new(
                "a sheet is of the structural semantics or of AM, and not of bytecode",
            ));
        }
        let mut sheet = Sheet::new(loaded.variables(), start.settings.strict);
        let code = (machine == Engine::Am).then(|| subject.am_code(start.settings));
        let inputs = subject
            .source
            .as_ref()
            .map_or_else(|| start.inputs.clone(), |program| am::starting_state(program, start));
        let begin = || match &code {
            Some(code) => Sequence::am(code, Start { inputs: &inputs, ..start }),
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
        let ending = begin().map_or_else(
            |ending| ending,
            |sequence| self.follow(sequence, is_too_long, (&mut console, &mut sheet), session),
        );
        console.numbers.finish()?;
        let run = Run { ending, output: console.kept.unwrap_or_default() };
        if session.wants_json() {
            session.json(json::run(&run));
        } else {
            if session.format == Format::Sheet {
                output::write(sheet.text(gaps));
            }
            self.derivation.drawing.close(session, &run.ending, &run.output);
            session.explain(&loaded.source, &run.ending);
        }
        Ok(Exit::from(&run.ending.outcome))
    }

    /// Writes each step as it is made.
    fn follow(
        &self,
        mut sequence: Sequence,
        is_too_long: impl FnOnce() -> bool,
        (console, sheet): (&mut Console, &mut Sheet),
        session: &Session,
    ) -> Ending {
        let terminal = self.derivation.drawing.terminal();
        let mut show = |sequence: &mut Sequence| {
            match session.format {
                Format::Text => output::stream(terminal.line(&sequence.line()), false),
                Format::Latex => output::stream(latex::line(&sequence.line()), false),
                Format::Sheet if !sheet.add_configuration(sequence) => return Some(cut_short()),
                Format::Sheet => {}
                Format::Json => return None,
            }
            sequence.repeats().then(|| {
                sheet.add_repeat();
                repeating()
            })
        };
        show(&mut sequence);
        let (mut bytes, is_too_long) = (0, LazyCell::new(is_too_long));
        for steps in 0.. {
            let printed = console.kept.as_ref().map_or(0, Vec::len);
            let rules = match sequence.step(console, self.trees) {
                Ok(rules) if steps < self.derivation.max_steps => rules.to_vec(),
                Ok(_) => {
                    // That step only showed that the run goes on.
                    console.kept.iter_mut().for_each(|kept| kept.truncate(printed));
                    break;
                }
                Err(ending) => return ending,
            };
            if let Some(ending) = show(&mut sequence) {
                return ending;
            } else if session.wants_json() {
                let full = sequence.full();
                let stack = full.stack.map_or(String::new(), |stack| {
                    format!(r#","stack":{}"#, stack.iter().map(json::value).collect::<Value>())
                });
                let (rules, term, state) = (
                    json!(rules),
                    json!(full.term),
                    json::state_text(&full.state) + &json::arrays_text("arrays", &full.state),
                );
                let step = format!(r#"{{"rules":{rules},"term":{term},"state":{state}{stack}}}"#);
                output::stream(format_args!("{}{step}", if steps == 0 { "" } else { "," }), false);
                bytes += step.len();
                if bytes > ENOUGH_JSON_BYTES && *is_too_long {
                    break;
                }
            }
        }
        cut_short()
    }
}
