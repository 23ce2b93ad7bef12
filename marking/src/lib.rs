//! Marks a derivation that a student has written. It has no rules of its own: it asks the reference
//! semantics and the machine AM.
//!
//! One slip costs one line, so each line is judged against the others as they were written.
//!
//! Call it inside [`whilst_domain::with_deep_stack`].
#![forbid(unsafe_code)]

mod read;
mod rule_names;
mod sequence;
pub mod sheet;
mod states;
mod terms;
mod tree;
mod work;

pub use read::read;
pub use terms::without_annotations;

use sheet::{Kind, Sheet};
use whilst_domain::{Settings, State};
use whilst_frontend::ast::Program;
use whilst_vm::am;
use work::Work;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Mark {
    #[default]
    Right,
    Wrong(Fault),
    /// With the reason.
    Open(String),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    /// The rule, and the part that is wrong.
    pub why: String,
    /// What the rule gives there.
    pub answer: String,
}

pub struct Marking {
    /// One for each line of the sheet.
    pub marks: Vec<Mark>,
    /// Whether it is a sequence that stops where it could go on.
    pub stops_early: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    Right,
    Incomplete,
    Wrong,
}

/// What a derivation was to be of, in whichever forms there are.
pub struct Task<'a> {
    pub source: Option<&'a Program>,
    pub code: Option<&'a am::Code>,
    pub inputs: &'a State,
}

const NOT_DONE: &str = "it has a `?`";

impl Fault {
    fn new(why: impl Into<String>, answer: impl Into<String>) -> Self {
        Self { why: why.into(), answer: answer.into() }
    }
}

impl Mark {
    pub fn is_right(&self) -> bool {
        *self == Self::Right
    }

    pub fn is_wrong(&self) -> bool {
        matches!(self, Self::Wrong(_))
    }

    pub fn name(&self) -> &'static str {
        match self {
            Self::Right => "right",
            Self::Wrong(_) => "wrong",
            Self::Open(_) => "open",
        }
    }
}

impl Verdict {
    pub fn name(self) -> &'static str {
        ["right", "incomplete", "wrong"][self as usize]
    }
}

impl Marking {
    /// How many lines are right.
    pub fn right(&self) -> usize {
        self.marks.iter().filter(|mark| mark.is_right()).count()
    }

    pub fn verdict(&self) -> Verdict {
        if self.marks.iter().any(Mark::is_wrong) {
            Verdict::Wrong
        } else if self.stops_early || self.right() < self.marks.len() {
            Verdict::Incomplete
        } else {
            Verdict::Right
        }
    }
}

/// `most_steps` bounds each `=>*`, and the work on the whole sheet.
pub fn mark(sheet: &Sheet, task: Option<&Task>, settings: &Settings, most_steps: usize) -> Marking {
    let settings = &Settings { fuel: None, ..*settings };
    let work = &Work::new(&sheet.text, most_steps);
    let task_fault = task.and_then(|task| off_task(sheet, task, settings));
    let mut marking = match sheet.kind {
        Kind::Tree => Marking {
            marks: tree::mark(sheet, settings, most_steps, work, task_fault.is_none()),
            stops_early: false,
        },
        Kind::Sequence | Kind::Am => sequence::mark(sheet, settings, most_steps, work),
    };
    if let Some(fault) = task_fault {
        marking.marks[0] = Mark::Wrong(fault);
    }
    marking
}

fn off_task(sheet: &Sheet, task: &Task, settings: &Settings) -> Option<Fault> {
    let first = &sheet.lines[0].from;
    let asked = match sheet.kind {
        Kind::Am => task.code.map(|code| terms::Normal::Am(am::OneLine(code).to_string())),
        _ => task.source.map(|program| terms::Normal::of(&program.body)),
    };
    let Some(asked) = asked else {
        return Some(Fault::new("the task has no derivation of this kind", ""));
    };
    if first.term.written().map(|it| &it.normal) != Some(&asked) && !first.term.is_hole() {
        return Some(Fault::new(
            "this is not the program that was asked for",
            format!("that is `{asked}`"),
        ));
    } else if first.stack.written().is_some_and(|stack| !stack.is_empty()) {
        return Some(Fault::new("the task starts with an empty stack", ""));
    }
    let difference = states::difference(task.inputs, first.state.written()?, settings)?;
    Some(Fault::new(
        format!("the task starts with another value of {}", difference.names),
        difference.values,
    ))
}
