//! Checks that every view of a run agrees with the run itself.
//!
//! The views are read as a person would read them, and compared with what the engines give.

mod drawings;
mod sheets;

use crate::generate::{AMPLE_FUEL, Trial};
use whilst_domain::{Int, Limit, Limits, Name, Outcome, Recorder, Run, Settings};
use whilst_engines::{Engine, Subject};
use whilst_frontend::{format_program, parse};
use whilst_render::Alphabet;
use whilst_render::explain::{Compiled, Page};
use whilst_render::sequence::Sequence;
use whilst_render::text::Terminal;
use whilst_render::view::View;
use whilst_vm::{Start, am};

/// How far each view follows a run. It is less than [`AMPLE_FUEL`] lasts.
const MOST_STEPS: usize = 120;
/// So wide that no line is broken.
const TERMINAL: Terminal = Terminal { alphabet: Alphabet::Ascii, columns: 1 << 20 };

/// A view that says something untrue.
pub struct Mismatch {
    /// The command that shows it.
    pub view: String,
    pub detail: String,
    /// What it showed, or the sheet that was marked.
    pub text: String,
}

/// A derivation that a command can show.
#[derive(Clone, Copy, PartialEq)]
enum Derivation {
    Tree { expressions: bool },
    Trace(Engine),
}

/// A program, and all that it is run with.
struct Example<'a> {
    source: &'a str,
    subject: &'a Subject,
    start: Start<'a>,
    input: &'a [Int],
}

/// What a view showed, and how it says that the run ended.
struct Shown {
    text: String,
    run: Run,
}

impl Derivation {
    const ALL: [Self; 5] = [
        Self::Tree { expressions: false },
        Self::Tree { expressions: true },
        Self::Trace(Engine::Structural),
        Self::Trace(Engine::Am),
        Self::Trace(Engine::Vm),
    ];

    fn engine(self) -> Engine {
        if let Self::Trace(engine) = self { engine } else { Engine::Natural }
    }

    fn mismatch(self, format: &str, text: &str, detail: String) -> Mismatch {
        let command = match self {
            Self::Tree { expressions: false } => "tree".into(),
            Self::Tree { expressions: true } => "tree --expressions".into(),
            Self::Trace(engine) => format!("trace --semantics {}", engine.name()),
        };
        Mismatch { view: format!("{command} --format {format}"), detail, text: text.into() }
    }
}

/// The first view that disagrees with the run.
pub fn check(Trial { program, case }: &Trial) -> Result<(), Mismatch> {
    // A statement that waits shows what it has read by where that stands, so it needs a text.
    let source = &format_program(program);
    let limits = Limits { max_states: 50, ..case.settings.limits };
    let fuel = case.settings.fuel.or(Some(AMPLE_FUEL));
    let settings = &Settings { fuel, limits, ..case.settings };
    // Shrinking may leave a program that no command accepts.
    let Ok(parsed) = parse(source, Default::default()) else { return Ok(()) };
    let Ok(subject) = &Subject::compile(parsed.program, settings) else { return Ok(()) };
    let start = Start { inputs: &case.inputs, settings };
    let example = Example { source, subject, start, input: &case.input };
    let engines = subject.engines();
    for derivation in Derivation::ALL.into_iter().filter(|each| engines.contains(&each.engine())) {
        example.check(derivation)?;
    }
    example.check_page()
}

impl Example<'_> {
    fn run(&self, engine: Engine, fuel: Option<u64>) -> Run {
        let start = Start { settings: &Settings { fuel, ..*self.start.settings }, ..self.start };
        Recorder::record(self.input, |io| self.subject.run(engine, start, io, Default::default()).0)
    }

    fn variables(&self) -> Vec<Name> {
        let program = self.subject.program();
        let variables = program.body.variables().map(|(name, _)| name);
        let procedures = program.procedures().map(|procedure| &procedure.kind.name);
        variables.chain(procedures).chain(self.start.inputs.names()).cloned().collect()
    }

    /// As the command does it.
    fn show(&self, derivation: Derivation, view: View) -> Shown {
        let (program, start, mut text) = (self.subject.program(), self.start, String::new());
        let run = Recorder::record(self.input, |io| match derivation {
            Derivation::Tree { expressions } => {
                let ending;
                (text, ending) = view.tree(program, start, io, (MOST_STEPS, expressions));
                ending
            }
            Derivation::Trace(engine) => {
                let code = (engine == Engine::Am).then(|| self.subject.am_code(start.settings));
                let inputs = &am::starting_state(program, start);
                let sequence = match &code {
                    Some(code) => {
                        Sequence::am(code, Start { inputs, ..start }, self.subject.has_value())
                    }
                    None if engine == Engine::Vm => Sequence::vm(self.subject.module(), start),
                    None => Sequence::structural(program, start),
                };
                match sequence {
                    Ok(sequence) => {
                        view.trace(sequence, io, (MOST_STEPS, false), &mut |piece| text += piece)
                    }
                    Err(ending) => ending,
                }
            }
        });
        text += &view.closing(&run.ending, &run.output);
        Shown { text, run }
    }

    fn check(&self, derivation: Derivation) -> Result<(), Mismatch> {
        let run = self.run(derivation.engine(), self.start.settings.fuel);
        let shown = |format: &str, view: View| {
            let shown = self.show(derivation, view);
            let compared = self.compare(derivation, &shown.run, &run);
            compared.map_err(|detail| derivation.mismatch(format, &shown.text, detail))?;
            Ok(shown)
        };
        let text = shown("text", View::Text(TERMINAL))?;
        drawings::check_text(derivation, &text)
            .map_err(|detail| derivation.mismatch("text", &text.text, detail))?;
        let latex = shown("latex", View::Latex)?;
        drawings::check_latex(derivation, &latex, &text.text)
            .map_err(|detail| derivation.mismatch("latex", &latex.text, detail))?;
        if derivation == Derivation::Trace(Engine::Vm) {
            return Ok(());
        }
        let (variables, is_strict) = (&self.variables(), self.start.settings.strict);
        let sheet = shown("sheet", View::Sheet { variables, is_strict, gaps: None })?;
        sheets::check(self, derivation, &sheet)
    }

    /// A view ends as the run does, unless it gives up or rightly says that there is no end.
    fn compare(&self, derivation: Derivation, shown: &Run, run: &Run) -> Result<(), String> {
        let differs = |run: &Run| {
            let [shown, run] = [shown, run].map(crate::describe);
            Err(format!("it gives {shown}, but the run gives {run}"))
        };
        match shown.ending.outcome {
            Outcome::Limit(Limit::Repeats) => {
                let long = self.run(derivation.engine(), Some(AMPLE_FUEL));
                match long.ending.outcome {
                    Outcome::OutOfFuel | Outcome::Limit(Limit::Calls) => Ok(()),
                    _ => differs(&long),
                }
            }
            Outcome::Limit(Limit::Steps) if run.output.starts_with(&shown.output) => Ok(()),
            _ if summary(shown) == summary(run) => Ok(()),
            _ => differs(run),
        }
    }

    /// On the page of `explain`, correct code never parts from the semantics, which ends as the run does.
    fn check_page(&self) -> Result<(), Mismatch> {
        let has_am = self.subject.engines().contains(&Engine::Am);
        let code = has_am.then(|| self.subject.am_code(self.start.settings));
        let run = self.run(Engine::Structural, self.start.settings.fuel);
        let ending = format!(r#""endings":["{}"#, run.ending.outcome.name());
        let am = code.as_deref().map(|code| ("am", Compiled::Am(code, true)));
        let vm = ("vm", Compiled::Bytecode(self.subject.module(), true));
        for (machine, compiled) in am.into_iter().chain([vm]) {
            let page = Page {
                title: "",
                text: self.source,
                program: self.subject.program(),
                start: self.start,
                input: self.input,
                compiled,
                provenance: String::new(),
                native: Ok(Vec::new()),
                max_steps: MOST_STEPS,
            };
            let page = page.render();
            let detail = match page.parts_at {
                Some(step) => format!("the machine parts from the semantics at step {step}"),
                None if (1..MOST_STEPS).contains(&page.steps) && !page.html.contains(&ending) => {
                    format!("it does not end as the run does: {}", crate::describe(&run))
                }
                None => continue,
            };
            let view = format!("explain --machine {machine}");
            return Err(Mismatch { view, detail, text: String::new() });
        }
        Ok(())
    }
}

/// All but the place and the index out of range, which not every machine keeps.
fn summary(Run { ending, output }: &Run) -> impl PartialEq {
    let reason = match &ending.outcome {
        Outcome::Stuck(stuck) => Some(std::mem::discriminant(stuck)),
        _ => None,
    };
    (ending.outcome.name(), reason, &ending.state, &ending.value, output)
}
