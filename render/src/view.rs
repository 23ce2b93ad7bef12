//! Runs a program and shows its derivation as text, as LaTeX or as a sheet.

use crate::sequence::Sequence;
use crate::sheet::{Gaps, Sheet, inside_handler};
use crate::text::Terminal;
use crate::{Tree, latex};
use whilst_domain::{Ending, Int, Io, Limit, Name, Printed, Recorder};
use whilst_frontend::ast::Program;
use whilst_reference::natural::{self, Derivation, Detail, derive};
use whilst_vm::Start;

const MOST_PRINTED: usize = 100;

#[derive(Clone, Copy)]
pub enum View<'a> {
    Text(Terminal),
    /// Without the document around it.
    Latex,
    Sheet {
        /// No abbreviation may have one of these names.
        variables: &'a [Name],
        is_strict: bool,
        gaps: Option<Gaps>,
    },
}

/// The ending of a run that was not followed to its own.
pub fn cut_short() -> Ending {
    Ending::stopped(Limit::Steps.into(), None, Default::default)
}

/// The ending of one that was followed until it came back to where it had been.
fn repeating() -> Ending {
    Ending::stopped(Limit::Repeats.into(), None, Default::default)
}

/// How a tree's run ended, or why it was not followed further.
pub fn ending_of(derivation: &Derivation) -> Ending {
    derivation.ending.clone().unwrap_or_else(if derivation.repeats { repeating } else { cut_short })
}

/// Passes input on, and keeps it. Output is passed on unless this is muted.
struct Relay<'a> {
    io: &'a mut dyn Io,
    input: Vec<Int>,
    is_muted: bool,
}

impl Io for Relay<'_> {
    fn read(&mut self) -> Option<Int> {
        self.io.read().inspect(|value| self.input.push(value.clone()))
    }

    fn print(&mut self, value: &Int) {
        if !self.is_muted {
            self.io.print(value);
        }
    }

    fn print_text(&mut self, text: &str) {
        if !self.is_muted {
            self.io.print_text(text);
        }
    }
}

/// Takes at most so many steps, and calls `show` after each. That may end the run early.
pub fn follow(
    sequence: &mut Sequence,
    io: &mut dyn Io,
    (max_steps, with_trees): (usize, bool),
    mut show: impl FnMut(&mut Sequence) -> Result<(), Ending>,
) -> Ending {
    for _ in 0..max_steps {
        if let Err(ending) = sequence.step(io, with_trees).map(drop).and_then(|()| show(sequence)) {
            return ending;
        }
    }
    // One more step only tells whether the run goes on.
    let mut muted = Relay { io, input: Vec::new(), is_muted: true };
    sequence.step(&mut muted, false).err().unwrap_or_else(cut_short)
}

impl View<'_> {
    /// Shows a derivation sequence. Text and LaTeX are written a step at a time.
    pub fn trace(
        self,
        mut sequence: Sequence,
        io: &mut dyn Io,
        (max_steps, with_trees): (usize, bool),
        write: &mut dyn FnMut(&str),
    ) -> Ending {
        let mut sheet = self.sheet();
        let mut show = |sequence: &mut Sequence| {
            match self {
                Self::Text(terminal) => write(&terminal.line(&sequence.line())),
                Self::Latex => write(&latex::line(&sequence.line())),
                Self::Sheet { .. } if sheet.add_configuration(sequence) => {}
                Self::Sheet { .. } => return Err(cut_short()),
            }
            if sequence.repeats() {
                sheet.add_repeat();
                return Err(repeating());
            }
            Ok(())
        };
        let ending = match show(&mut sequence) {
            Ok(()) => follow(&mut sequence, io, (max_steps, with_trees), show),
            Err(ending) => ending,
        };
        if let Self::Sheet { gaps, .. } = self {
            write(&sheet.text(gaps));
        }
        ending
    }

    /// Shows a derivation tree of at most so many judgements, perhaps with those about expressions.
    pub fn tree(
        self,
        program: &Program,
        Start { inputs, settings }: Start,
        io: &mut dyn Io,
        (max_nodes, expressions): (usize, bool),
    ) -> (String, Ending) {
        let detail = Detail { expressions, max_nodes, stops_at_repeat: true };
        let Self::Sheet { gaps, .. } = self else {
            let derivation = derive(program, inputs, settings, io, detail);
            let tree = Tree::new(program, settings.scope, &derivation);
            let text = match self {
                Self::Text(terminal) => terminal.tree(&tree),
                _ => latex::tree(&tree),
            };
            return (text, ending_of(&derivation));
        };
        let tried = inside_handler(program);
        let root = usize::from(tried.is_some());
        let detail = Detail { max_nodes: max_nodes.saturating_add(root), ..detail };
        let mut relay = Relay { io, input: Vec::new(), is_muted: false };
        let derivation =
            derive(tried.as_ref().unwrap_or(program), inputs, settings, &mut relay, detail);
        let mut sheet = self.sheet();
        sheet.add_tree(&derivation, root);
        // The handler has caught what the program raised. Only a run without it says why and where.
        let ending = match derivation.nodes.get(root).is_some_and(|node| node.abrupt.is_some()) {
            true => natural::run(program, inputs, settings, &mut Recorder::new(&relay.input)),
            false => ending_of(&derivation),
        };
        (sheet.text(gaps), ending)
    }

    /// What a derivation does not show: the output, and in LaTeX why the run stopped.
    pub fn closing(self, ending: &Ending, printed: &[Printed]) -> String {
        let mut shown: Vec<String> =
            printed.iter().take(MOST_PRINTED).map(|line| format!("{line:#}")).collect();
        shown.extend((printed.len() > MOST_PRINTED).then(|| "...".into()));
        let output = (!printed.is_empty()).then(|| format!("Output: {}.", shown.join(", ")));
        match self {
            Self::Text(_) => output.map_or(String::new(), |output| format!("\n{output}\n")),
            Self::Sheet { .. } => output.map_or(String::new(), |output| format!("\n# {output}\n")),
            Self::Latex => {
                let outcome = ending.outcome.name();
                let reason =
                    ending.outcome.reason().map(|why| format!("The outcome is {outcome}: {why}."));
                output.iter().chain(&reason).map(|sentence| latex::remark(sentence)).collect()
            }
        }
    }

    fn sheet(self) -> Sheet {
        match self {
            Self::Sheet { variables, is_strict, .. } => Sheet::new(variables.to_vec(), is_strict),
            _ => Sheet::default(),
        }
    }
}
