//! Judges a student's compiler or interpreter on one program, against the natural semantics.
//!
//! A verdict of wrong must be beyond dispute. So only programs that finish are judged, only what
//! the student could know of is compared, and compiled code may take far more than it needs.

mod command;
mod pairs;
mod process;

use crate::Case;
use crate::difference::contrast;
use process::{End, Launcher, Reply};
use std::time::Duration;
use whilst_domain::{
    Diagnostic, Ending, Int, Limits, Lines, Name, Outcome, Recorder, Run, Settings, State,
    printable, with_deep_stack,
};
use whilst_frontend::ast::{Body, ExprKind, Program, Stmt, StmtKind};
use whilst_reference::natural;
use whilst_vm::{Start, am};

/// A run with larger integers is not judged. Python, for one, refuses to print much larger ones.
const MOST_JUDGED_BITS: u64 = 1 << 13;

/// Compiled code may take this many times the loop rounds and the bits that the program may.
const GENEROSITY: u64 = 16;

/// Loop rounds that compiled code may take on top of that.
const SPARE_FUEL: u64 = 10_000;

/// The most characters that a fault quotes from each of the command's two outputs.
const MOST_QUOTED_CHARS: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Reads a program, and writes AM code.
    Compiler,
    /// Reads a program that begins by assigning its inputs, and writes the final state.
    Interpreter,
}

#[derive(Clone, Debug)]
#[expect(clippy::large_enum_variant, reason = "a process is started for each one")]
pub enum Judgement {
    /// The program does not finish or does not suit the role, or the student has been killed.
    NotJudged,
    Right,
    Wrong(Fault),
}

#[derive(Clone, Debug)]
pub struct Fault {
    pub kind: FaultKind,
    /// The command's standard input.
    pub sent: String,
    pub expected: Run,
    /// What its answer came to, over the variables of `expected`.
    pub found: Option<Run>,
    /// The start of its standard output and the end of its standard error, safe for a terminal.
    pub said: String,
    /// One sentence.
    pub detail: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FaultKind {
    WrongResult,
    /// The compiled code runs on, though the program finishes.
    EndlessCode,
    Crashed,
    Hung,
    Flooded,
    /// The answer is not AM code, or not a state.
    Nonsense,
}

impl FaultKind {
    pub fn name(self) -> &'static str {
        ["wrong-result", "endless-code", "crashed", "hung", "flooded", "nonsense"][self as usize]
    }
}

/// A command under test. Any number of threads may judge it at once.
pub struct Student {
    role: Role,
    launcher: Launcher,
}

impl Student {
    /// `timeout` bounds each run of the command.
    pub fn new(role: Role, command: &str, timeout: Duration) -> Result<Self, Diagnostic> {
        Ok(Self { role, launcher: Launcher::new(command.parse()?, timeout) })
    }

    /// Fails only if the command cannot be started.
    pub fn judge(&self, program: &Program, case: &Case) -> Result<Judgement, Diagnostic> {
        with_deep_stack(|| {
            let Some(question) = Question::new(self.role, program, case) else {
                return Ok(Judgement::NotJudged);
            };
            let reply = self.launcher.ask(&question.text)?;
            Ok(reply.map_or(Judgement::NotJudged, |reply| question.mark(&reply)))
        })
    }

    /// Kills every running copy of the command, with its children. Nothing is judged afterwards.
    pub fn kill_all(&self) {
        self.launcher.kill_all();
    }
}

/// What is sent, and all that is needed to mark the reply.
struct Question<'a> {
    role: Role,
    text: String,
    inputs: State,
    input: &'a [Int],
    expected: Run,
    /// For the student's code.
    allowance: Settings,
}

/// A fault, apart from the exchange that showed it.
struct Mistake {
    kind: FaultKind,
    found: Option<Run>,
    detail: String,
}

/// An interpreter's standard input is the program and its answer is one state, which leaves no room
/// for input, output or choice.
fn suits_interpreter(stmt: &Stmt) -> bool {
    use StmtKind::{Or, Par, Print, Read};
    !matches!(stmt.kind, Read(_) | Print(_) | Or(..) | Par(..))
}

/// The loop rounds that the book's code takes, if there is such code and it finishes.
fn rounds_by_the_book(program: &Program, start: Start, input: &[Int]) -> Option<u64> {
    let code = am::compile(program, start.settings).ok()?;
    let mut machine = am::Machine::new(&code, start).ok()?;
    let ending = machine.finish(&mut Recorder::new(input));
    (ending.outcome == Outcome::Final).then(|| machine.rounds())
}

/// What a student's parser gets: an assignment for each input, and then the program, with every bracket.
fn as_text(inputs: &State, body: &Stmt) -> String {
    let assignment = |(name, value): (&Name, &Int)| {
        Stmt::from(StmtKind::Assign(name.clone(), ExprKind::Num(value.clone()).into()))
    };
    let mut items = Vec::from_iter(inputs.iter().map(assignment));
    if items.is_empty() {
        return format!("{body:#}\n");
    }
    items.push(body.clone());
    format!("{:#}\n", Stmt::from(StmtKind::Seq(items)))
}

impl<'a> Question<'a> {
    fn new(role: Role, program: &Program, case: &'a Case) -> Option<Self> {
        // Declarations are not sent, so the student cannot know of them.
        let program = Program::from(program.body.clone());
        let Body::Stmt(body) = &program.body else { return None };
        let (mut inputs, input) = (case.inputs.clone(), &case.input[..]);
        let max_bits = case.settings.limits.max_bits.min(MOST_JUDGED_BITS);
        let limits = Limits { max_bits, ..case.settings.limits };
        let fuel = case.settings.fuel.or(Some(Case::DEFAULT_FUEL));
        let settings = Settings { strict: false, fuel, limits, ..case.settings };
        let (text, rounds) = match role {
            Role::Compiler => {
                // Any other name is free to be one of the compiler's temporaries.
                let globals = program.globals();
                inputs.retain(|name, _| globals.contains(name));
                let start = Start { inputs: &inputs, settings: &settings };
                let rounds = rounds_by_the_book(&program, start, input)?;
                (as_text(&State::new(), body), rounds)
            }
            Role::Interpreter if program.statements().all(suits_interpreter) => {
                (as_text(&inputs, body), 0)
            }
            Role::Interpreter => return None,
        };
        let expected = Recorder::record(input, |io| natural::run(&program, &inputs, &settings, io));
        let allowance = Settings {
            fuel: Some(rounds.saturating_mul(GENEROSITY).saturating_add(SPARE_FUEL)),
            limits: Limits { max_bits: MOST_JUDGED_BITS * GENEROSITY, ..limits },
            ..settings
        };
        let finishes = expected.ending.outcome == Outcome::Final;
        finishes.then_some(Self { role, text, inputs, input, expected, allowance })
    }

    fn mark(self, reply: &Reply) -> Judgement {
        let Some(Mistake { kind, found, detail }) = self.mistake(reply) else {
            return Judgement::Right;
        };
        let (sent, expected, said) = (self.text, self.expected, quote(reply));
        Judgement::Wrong(Fault { kind, sent, expected, found, said, detail })
    }

    fn mistake(&self, reply: &Reply) -> Option<Mistake> {
        let (kind, detail) = match reply.end {
            End::Exited(status) if status.success() => match self.understand(&reply.stdout) {
                Ok(found) => return self.compare(found),
                Err(detail) => (FaultKind::Nonsense, detail),
            },
            End::Exited(status) => (FaultKind::Crashed, format!("the command failed ({status})")),
            End::TimedOut(time) => {
                (FaultKind::Hung, format!("the command was still running after {time:?}"))
            }
            End::Flooded(bytes) => {
                (FaultKind::Flooded, format!("the command wrote more than {} MiB", bytes >> 20))
            }
        };
        Some(Mistake { kind, found: None, detail })
    }

    /// The run that an answer stands for, or why it stands for none.
    fn understand(&self, answer: &[u8]) -> Result<Run, String> {
        let text = whilst_frontend::decode(answer).map_err(|_| "the output is not text")?;
        let refusal = |wanted: &str, error: Diagnostic| {
            let line = Lines::new(&text).line(error.span.unwrap_or_default());
            format!("the output is not {wanted}: on line {line}, {}", error.message)
        };
        let mut run = match self.role {
            Role::Compiler => {
                let code = am::read(&text).map_err(|error| refusal("AM code", error))?;
                let start = Start { inputs: &self.inputs, settings: &self.allowance };
                Recorder::record(self.input, |io| am::run(&code, start, io))
            }
            Role::Interpreter => {
                let state = pairs::read(&text).map_err(|error| refusal("a state", error))?;
                Run { ending: Ending::finished(state, None), output: Vec::new() }
            }
        };
        // Temporaries do not count, and a variable that is left out is 0.
        let Ending { outcome, mut state, .. } = run.ending;
        let names = self.expected.ending.state.keys();
        run.ending = Ending::stopped(outcome, None, || {
            names.map(|name| (name.clone(), state.remove(name).unwrap_or_default())).collect()
        });
        Ok(run)
    }

    fn compare(&self, found: Run) -> Option<Mistake> {
        if found.observed() == self.expected.observed() {
            return None;
        }
        let (kind, detail) = match &found.ending.outcome {
            Outcome::Final => (FaultKind::WrongResult, contrast(&found, &self.expected)),
            Outcome::OutOfFuel => {
                let rounds = self.allowance.fuel.unwrap_or_default();
                let detail = format!("the code was still running after {rounds} loop rounds");
                (FaultKind::EndlessCode, detail)
            }
            Outcome::Limit(_) => {
                (FaultKind::EndlessCode, "the code's integers or stack grow out of bounds".into())
            }
            stuck @ Outcome::Stuck(_) => {
                let reason = stuck.reason().unwrap_or_default();
                (FaultKind::WrongResult, format!("the code is stuck: {reason}"))
            }
        };
        Some(Mistake { kind, found: Some(found), detail })
    }
}

/// An answer is read from its start, but a crash gives its cause last.
fn quote(reply: &Reply) -> String {
    let [stdout, stderr] = [&reply.stdout, &reply.stderr].map(|it| String::from_utf8_lossy(it));
    let (stdout, stderr) = (stdout.trim(), stderr.trim());
    let start = match stdout.char_indices().nth(MOST_QUOTED_CHARS) {
        Some((cut, _)) => format!("{}...", &stdout[..cut]),
        None => stdout.into(),
    };
    let end = match stderr.char_indices().nth_back(MOST_QUOTED_CHARS) {
        Some((cut, dropped)) => format!("...{}", &stderr[cut + dropped.len_utf8()..]),
        None => stderr.into(),
    };
    printable(format!("{start}\n{end}").replace("\r\n", "\n").trim())
}
