//! `whilst mark`.

use crate::common::json;
use crate::common::load::Loaded;
use crate::{
    Drawing, Failure, Format, Language, Origin, Output, Session, Status, View, parse_inputs,
};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use whilst_domain::{Diagnostic, Lines, printable};
use whilst_engines::Engine;
use whilst_marking::sheet::{Kind, Sheet};
use whilst_marking::{Mark, Marking, Task, Verdict};
use whilst_render::{latex, marked};

/// The most characters of a line that a report quotes.
const QUOTED_CHARS: usize = 100;
/// The most wrong lines that a row of the table names.
const MOST_NAMED: usize = 8;
pub const KINDS: [Kind; 3] = [Kind::Tree, Kind::Sequence, Kind::Am];
const STOPS_EARLY: &str = "the sequence stops where it could go on";

/// How much to say of a wrong line.
#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Hints {
    Where,
    #[default]
    Why,
    Answer,
}

#[derive(Serialize, Deserialize)]
#[serde(default)]
pub struct Request {
    pub sheets: Vec<Origin>,
    /// The program that each was to be a derivation of, and its inputs.
    pub task: Option<Origin>,
    pub inputs: Vec<String>,
    /// The kind of derivation that was asked for.
    pub kind: Option<Kind>,
    pub hints: Hints,
    /// The most steps that one `=>*` is followed for.
    pub max_steps: usize,
    pub drawing: Drawing,
    pub language: Language,
}

impl Default for Request {
    fn default() -> Self {
        let (sheets, task, inputs, kind, hints, drawing, language) = Default::default();
        Self { sheets, task, inputs, kind, hints, max_steps: 10_000, drawing, language }
    }
}

pub struct Report {
    /// By their names. A sheet on its own that cannot be read is a failure instead.
    pub sheets: Vec<(String, Result<Marked, Failure>)>,
    hints: Hints,
    /// What stands around it, if it is to be LaTeX.
    frame: Option<[&'static str; 2]>,
}

pub struct Marked {
    pub sheet: Sheet,
    pub marking: Marking,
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

impl Request {
    pub(crate) fn execute(self, session: &mut Session) -> Result<Report, Failure> {
        let inputs = parse_inputs(&self.inputs)?;
        let task = match &self.task {
            Some(task) => Some(task.load(&self.language, session)?.with_inputs(inputs, session)?),
            None if self.inputs.is_empty() => None,
            None => {
                return Err(Diagnostic::new("inputs belong to a task")
                    .help("add `--task PROGRAM`")
                    .into());
            }
        };
        let mut mark = |origin: &Origin| self.mark(origin, task.as_ref(), session);
        let sheets = match &self.sheets[..] {
            [] => {
                let error = Diagnostic::new("no derivation was given");
                return Err(error.help("give a file, or `-` for standard input").into());
            }
            [only] => vec![(only.name(), Ok(mark(only)?))],
            several => several.iter().map(|origin| (origin.name(), mark(origin))).collect(),
        };
        let frame = (session.format == Format::Latex).then(|| self.drawing.frame(Format::Latex));
        Ok(Report { sheets, hints: self.hints, frame })
    }

    fn mark(
        &self,
        origin: &Origin,
        task: Option<&Loaded>,
        session: &mut Session,
    ) -> Result<Marked, Failure> {
        let (source, settings) = (origin.read(session)?, self.language.settings());
        let sheet = whilst_marking::read(&source.text, self.language.reading())
            .map_err(|error| source.failure(error))?;
        let code = task
            .filter(|task| task.subject.engines().contains(&Engine::Am))
            .map(|task| task.subject.am_code(&settings));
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
}

impl View for Report {
    fn status(&self) -> Status {
        match self.worst() {
            Some(verdict) => [Status::Yes, Status::NoAnswer, Status::No][verdict as usize],
            None => Status::BadInput,
        }
    }

    fn write(&self, out: &mut dyn Output) {
        let [opening, closing] = self.frame.unwrap_or_default();
        out.write(&opening);
        match &self.sheets[..] {
            [(_, Ok(only))] if self.frame.is_some() => out.write(&self.typeset(only)),
            [(_, Ok(only))] => out.write(&self.in_words(only)),
            _ => self.write_rows(out),
        }
        out.write(&closing);
    }

    fn json(&self) -> impl Serialize {
        if let [(_, Ok(only))] = &self.sheets[..] {
            return self.to_json(only);
        }
        let file = |(name, result): &(String, Result<Marked, Failure>)| {
            let mut object = match result {
                Ok(marked) => self.to_json(marked),
                Err(Failure { source, errors }) => {
                    json!({ "verdict": "unreadable", "error": json::diagnostic(&errors[0], source.as_ref()) })
                }
            };
            object["file"] = name.as_str().into();
            object
        };
        let files = Vec::from_iter(self.sheets.iter().map(file));
        json!({ "verdict": self.worst().map_or("unreadable", Verdict::name), "files": files })
    }
}

impl Report {
    /// `None` if some sheet cannot be read.
    fn worst(&self) -> Option<Verdict> {
        self.sheets.iter().try_fold(Verdict::Right, |worst, (_, result)| {
            Some(worst.max(result.as_ref().ok()?.marking.verdict()))
        })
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

    fn in_words(&self, marked: &Marked) -> String {
        let verdict = marked.marking.verdict();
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
    }

    fn typeset(&self, marked: &Marked) -> String {
        let verdict = format!("Verdict: {}.", marked.marking.verdict().name());
        let remarks =
            self.remarks(marked).into_iter().map(|(sentence, _)| sentence).chain([verdict]);
        marked::latex(&marked.sheet, &marked.marking.marks)
            + &remarks.map(|it| latex::sentence(&it)).collect::<String>()
    }

    /// One row for each sheet, or in LaTeX one page.
    fn write_rows(&self, out: &mut dyn Output) {
        let width = self.sheets.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0);
        for (name, result) in &self.sheets {
            out.write(&match result {
                _ if self.frame.is_none() => {
                    printable(&format!("{name:<width$}  {}\n", row(result)))
                }
                Ok(marked) => {
                    latex::sentence(&format!("`{name}`")) + &self.typeset(marked) + "\\clearpage\n"
                }
                Err(_) => latex::sentence(&format!("`{name}` {}", row(result))),
            });
        }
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
