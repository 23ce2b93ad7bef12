//! `whilst mark`.

use crate::cli::arguments::{ExecutionArgs, Format, LanguageArgs, one_of};
use crate::cli::derivation::DrawingArgs;
use crate::cli::diagnostics::Source;
use crate::cli::load::{Loaded, Origin, refuse_inputs, sort_words};
use crate::cli::{Exit, Failure, Session, json, output};
use serde_json::{Value, json};
use std::ffi::OsString;
use std::path::Path;
use whilst_domain::{Diagnostic, Lines, printable};
use whilst_engines::Engine;
use whilst_marking::sheet::{Kind, Sheet};
use whilst_marking::{Mark, Marking, Task, Verdict};
use whilst_render::{latex, marked};

/// The most characters of a line that a report quotes.
const QUOTED_CHARS: usize = 100;
/// The most wrong lines that a row of the table names.
const MOST_NAMED: usize = 8;
const KINDS: [Kind; 3] = [Kind::Tree, Kind::Sequence, Kind::Am];
const STOPS_EARLY: &str = "the sequence stops where it could go on";

/// How much to say of a wrong line.
#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Hints {
    /// Only which lines are wrong
    Where,
    /// Also the rule, and the part that is wrong
    Why,
    /// Also what the rule gives there
    Answer,
}

/// Mark a derivation tree or sequence that a student has written
#[derive(clap::Args)]
#[command(after_help = "Examples:
  whilst mark examples/countdown.sheet
  whilst mark examples/countdown.sheet --task examples/countdown.while x=1
  whilst mark examples/countdown.sheet examples/countdown-wrong.sheet --hints where")]
pub struct Args {
    /// The derivations: files, or `-` for standard input; and the inputs of --task, such as x=5
    #[arg(value_name = "FILE|x=5")]
    words: Vec<OsString>,
    /// The derivation itself, instead of a file
    #[arg(short = 'e', value_name = "TEXT", allow_hyphen_values = true)]
    texts: Vec<String>,
    /// The program that it was to be a derivation of: a file, or its text
    #[arg(long, value_name = "PROGRAM")]
    task: Option<String>,
    /// The kind of derivation that was asked for
    #[arg(long, value_parser = one_of(&KINDS, Kind::name))]
    kind: Option<Kind>,
    /// How much to give away
    #[arg(long, value_enum, default_value = "why")]
    hints: Hints,
    /// The most steps that one `=>*` is followed for
    #[arg(long, value_name = "N", default_value_t = 10_000)]
    max_steps: usize,
    #[command(flatten)]
    drawing: DrawingArgs,
    #[command(flatten)]
    language: LanguageArgs,
}

struct Marked {
    sheet: Sheet,
    marking: Marking,
}

fn exit(verdict: Verdict) -> Exit {
    [Exit::Yes, Exit::NoAnswer, Exit::No][verdict as usize]
}

impl Hints {
    fn message(self, mark: &Mark) -> Option<String> {
        match mark {
            Mark::Right => None,
            Mark::Open(reason) => Some(reason.clone()),
            Mark::Wrong(_) if self == Self::Where => Some("this line is wrong".into()),
            Mark::Wrong(fault) if self == Self::Why || fault.answer.is_empty() => {
                Some(fault.why.clone())
            }
            Mark::Wrong(fault) => Some(format!("{}; {}", fault.why, fault.answer)),
        }
    }
}

impl Args {
    pub fn execute(self, session: &mut Session) -> Result<Exit, Failure> {
        let (origins, inputs) = sort_words(&self.texts, &self.words)?;
        let task = match &self.task {
            Some(task) => {
                let is_text = !Path::new(task).exists() && task.contains([' ', '=', '+', '*']);
                let origin =
                    if is_text { Origin::Text(task.clone()) } else { Origin::File(task.into()) };
                Some(
                    origin
                        .load(&self.language, &ExecutionArgs::default(), session)?
                        .with_inputs(inputs, session)?,
                )
            }
            None => refuse_inputs(&inputs).map(|()| None).map_err(|_| {
                Diagnostic::new("inputs belong to a task").help("add `--task PROGRAM`")
            })?,
        };
        match &origins[..] {
            [] => Err(Diagnostic::new("no derivation was given")
                .help("give a file, or `-` for standard input")
                .into()),
            [only] => {
                self.mark(only, task.as_ref(), session).map(|marked| self.report(&marked, session))
            }
            several => Ok(self.report_all(several, task.as_ref(), session)),
        }
    }

    fn mark(
        &self,
        origin: &Origin,
        task: Option<&Loaded>,
        session: &mut Session,
    ) -> Result<Marked, Failure> {
        let (source, settings): (Source, _) =
            (origin.read(session)?, self.language.settings(&ExecutionArgs::default()));
        let sheet = whilst_marking::read(&source.text, self.language.reading())
            .map_err(|error| source.failure(error))?;
        let code = task
            .filter(|it| it.subject.engines().contains(&Engine::Am))
            .map(|it| it.subject.am_code(&settings));
        let task = task.map(|it| Task {
            source: it.subject.source.as_ref(),
            code: code.as_deref(),
            inputs: &it.inputs,
        });
        let mut marking = whilst_marking::mark(&sheet, task.as_ref(), &settings, self.max_steps);
        if let Some(asked) = self.kind.filter(|&it| it != sheet.kind) {
            let why = format!(
                "this is not the kind of derivation that was asked for, which is `{}`",
                asked.name()
            );
            marking.marks[0] = Mark::Wrong(whilst_marking::Fault { why, answer: String::new() });
        }
        Ok(Marked { sheet, marking })
    }

    /// A sentence for each line that is not right, with the line's number and its text.
    fn remarks<'a>(&self, Marked { sheet, marking }: &'a Marked) -> Vec<(String, &'a str)> {
        let lines = Lines::new(&sheet.text);
        let remark = |(line, mark): (&whilst_marking::sheet::Line, &Mark)| {
            let sentence =
                format!("{:<5} line {}: {}", mark.name(), line.number, self.hints.message(mark)?);
            Some((sentence, lines.text(line.number).trim()))
        };
        let last = marking.stops_early.then(|| (STOPS_EARLY.into(), ""));
        sheet.lines.iter().zip(&marking.marks).filter_map(remark).chain(last).collect()
    }

    fn to_json(&self, Marked { sheet, marking }: &Marked) -> Value {
        let line = |(line, mark): (&whilst_marking::sheet::Line, &Mark)| json!({ "line": line.number, "verdict": mark.name(), "message": self.hints.message(mark).unwrap_or_default() });
        let lines: Value = sheet.lines.iter().zip(&marking.marks).map(line).collect();
        let [right, wrong, open] = counts(marking);
        json!({
            "verdict": marking.verdict().name(), "kind": sheet.kind.name(), "right": right, "wrong": wrong, "open": open,
            "stops_early": marking.stops_early, "lines": lines,
        })
    }

    fn report(&self, marked: &Marked, session: &mut Session) -> Exit {
        let verdict = marked.marking.verdict();
        if session.format == Format::Latex {
            self.drawing.open(session);
            output::write(self.typeset(marked));
            self.drawing.end_document(session);
            return exit(verdict);
        }
        let text = || {
            let mut text = String::new();
            for (sentence, line) in self.remarks(marked) {
                let quoted: String = line.chars().take(QUOTED_CHARS).collect();
                text += &if line.is_empty() {
                    format!("{sentence}\n")
                } else {
                    format!("{sentence}\n        {quoted}\n")
                };
            }
            let total = marked.marking.marks.len();
            let score = format!(
                "{} of {total} line{} right",
                counts(&marked.marking)[0],
                if total == 1 { " is" } else { "s are" }
            );
            format!("{}{score}\n{}\n", printable(&text), verdict.name())
        };
        session.report(|| self.to_json(marked), text);
        exit(verdict)
    }

    fn typeset(&self, marked: &Marked) -> String {
        let verdict = format!("Verdict: {}.", marked.marking.verdict().name());
        let remarks =
            self.remarks(marked).into_iter().map(|(sentence, _)| sentence).chain([verdict]);
        marked::latex(&marked.sheet, &marked.marking.marks)
            + &remarks.map(|it| latex::sentence(&it)).collect::<String>()
    }

    /// One row each. The exit code is that of the worst.
    fn report_all(&self, origins: &[Origin], task: Option<&Loaded>, session: &mut Session) -> Exit {
        let width = origins.iter().map(|it| it.name().chars().count()).max().unwrap_or(0);
        let (mut worst, mut has_errors, mut objects) = (Verdict::Right, false, Vec::new());
        self.drawing.open(session);
        for origin in origins {
            let (name, result) = (origin.name(), self.mark(origin, task, session));
            worst = result.iter().map(|it| it.marking.verdict()).fold(worst, Verdict::max);
            has_errors |= result.is_err();
            match (session.format, &result) {
                (Format::Json, _) => {
                    let unreadable = |it: &Failure| json!({ "verdict": "unreadable", "error": json::diagnostic(&it.errors[0], it.source.as_ref()) });
                    objects
                        .push_mut(result.as_ref().map_or_else(unreadable, |it| self.to_json(it)))
                        ["file"] = name.into();
                }
                (Format::Latex, Ok(marked)) => output::write(
                    latex::sentence(&format!("`{name}`")) + &self.typeset(marked) + "\\clearpage\n",
                ),
                (Format::Latex, Err(_)) => {
                    output::write(latex::sentence(&format!("`{name}` {}", row(&result))))
                }
                _ => output::write(printable(&format!("{name:<width$}  {}\n", row(&result)))),
            }
        }
        self.drawing.end_document(session);
        if session.wants_json() {
            session.json(json!({ "verdict": if has_errors { "unreadable" } else { worst.name() }, "files": objects }));
        }
        if has_errors { Exit::BadInput } else { exit(worst) }
    }
}

fn counts(marking: &Marking) -> [usize; 3] {
    ["right", "wrong", "open"]
        .map(|name| marking.marks.iter().filter(|it| it.name() == name).count())
}

fn row(result: &Result<Marked, Failure>) -> String {
    let Marked { sheet, marking } = match result {
        Ok(marked) => marked,
        Err(Failure { source, errors }) => {
            let place = source.as_ref().and_then(|it| it.place(&errors[0]));
            let place = place.map_or(String::new(), |it| format!("{}:{}: ", it.line, it.column));
            return format!("unreadable  {place}{}", errors[0].message);
        }
    };
    let wrong =
        sheet.lines.iter().zip(&marking.marks).filter(|(_, it)| matches!(it, Mark::Wrong(_)));
    let mut numbers =
        Vec::from_iter(wrong.take(MOST_NAMED + 1).map(|(line, _)| line.number.to_string()));
    numbers.iter_mut().skip(MOST_NAMED).for_each(|it| *it = "...".into());
    let note = match numbers.len() {
        0 if marking.stops_early => "  stops early".into(),
        0 => String::new(),
        count => format!("  line{} {}", if count == 1 { "" } else { "s" }, numbers.join(", ")),
    };
    format!(
        "{:<10}  {} of {}{note}",
        marking.verdict().name(),
        counts(marking)[0],
        marking.marks.len()
    )
}
