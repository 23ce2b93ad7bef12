//! AM and the bytecode machine, behind one face for the stepper to drive.

use rustc_hash::FxHashMap;
use whilst_domain::{Ending, Io, Name, Span, State, Stored, Value};
use whilst_frontend::ast::Node;
use whilst_vm::stepper::Tracer;
use whilst_vm::{Start, Verified, am, bytecode};

/// Each says whether its spans point into the program's source.
#[derive(Clone, Copy)]
pub enum Compiled<'a> {
    Am(&'a am::Code, bool),
    Bytecode(&'a Verified, bool),
}

/// An instruction that has run, and what it left.
pub struct Ran {
    /// In [`Compiled::listing`].
    pub line: usize,
    /// Whether it completes a step of the source.
    pub ends_step: bool,
    /// Top first.
    pub stack: Vec<Value>,
    /// The globals that it set.
    pub stored: Vec<(Name, Stored)>,
}

/// A branch that can move, and the instruction that it would begin with.
#[derive(Clone, Copy)]
pub struct Upcoming {
    pub branch: u32,
    pub span: Span,
    pub mnemonic: &'static str,
}

pub enum Machine<'a> {
    Am(Box<am::Machine<'a>>, FxHashMap<*const Node<am::Instr>, usize>),
    Bytecode(Box<Tracer<'a>>, &'a Verified),
}

/// How many stack entries are kept of each step.
const MOST_STACK: usize = 8;

/// Each instruction on a line, with what is inside it indented.
fn lay_out<'a>(
    code: &'a am::Code,
    depth: usize,
    lines: &mut Vec<(String, Option<&'a Node<am::Instr>>)>,
) {
    let indent = "  ".repeat(depth.min(20));
    for node in code {
        if let Some([first, second]) = node.kind.parts() {
            lines.push((format!("{indent}{}(", node.kind.mnemonic()), Some(node)));
            for (part, after) in [(first, ','), (second, ')')] {
                lay_out(part, depth + 1, lines);
                lines.push((format!("{indent}{after}"), None));
            }
        } else {
            lines.push((format!("{indent}{:#}", node.kind), Some(node)));
        }
    }
}

fn am_lines(code: &am::Code) -> Vec<(String, Option<&Node<am::Instr>>)> {
    let mut lines = Vec::new();
    lay_out(code, 0, &mut lines);
    lines
}

impl<'a> Compiled<'a> {
    pub(super) fn name(self) -> &'static str {
        if matches!(self, Self::Am(..)) { "AM code" } else { "Bytecode" }
    }

    pub(super) fn has_source_map(self) -> bool {
        let (Self::Am(_, mapped) | Self::Bytecode(_, mapped)) = self;
        mapped
    }

    pub(super) fn listing(self) -> Vec<(String, Option<Span>)> {
        match self {
            Self::Am(code, _) => am_lines(code)
                .into_iter()
                .map(|(text, node)| (text, node.map(|it| it.span)))
                .collect(),
            Self::Bytecode(module, _) => {
                let mut lines = bytecode::listing(module);
                for routine in module.routines.iter().skip(1) {
                    lines[routine.entry.index()].0.get_or_insert(routine.name.to_string());
                }
                let text = |(label, text): (Option<String>, String)| {
                    format!("{:<5} {text}", label.map_or(String::new(), |it| it + ":"))
                };
                lines.into_iter().map(text).zip(module.spans.iter().copied().map(Some)).collect()
            }
        }
    }

    pub(super) fn start(self, start: Start<'a>) -> Result<Machine<'a>, Ending> {
        Ok(match self {
            Self::Am(code, _) => {
                let lines = am_lines(code).into_iter().enumerate();
                let numbers = lines
                    .filter_map(|(number, (_, node))| Some((std::ptr::from_ref(node?), number)));
                Machine::Am(am::Machine::new(code, start)?.into(), numbers.collect())
            }
            Self::Bytecode(module, _) => {
                Machine::Bytecode(Tracer::new(module, start)?.into(), module)
            }
        })
    }
}

impl Machine<'_> {
    pub fn upcoming(&self) -> Vec<Upcoming> {
        match self {
            Self::Am(machine, _) => machine
                .code()
                .take(1)
                .map(|next| Upcoming { branch: 0, span: next.span(), mnemonic: next.mnemonic() })
                .collect(),
            Self::Bytecode(tracer, module) => {
                let upcoming = |(branch, at): (u32, usize)| Upcoming {
                    branch,
                    span: module.spans[at],
                    mnemonic: module.code[at].mnemonic(),
                };
                tracer.upcoming().into_iter().map(upcoming).collect()
            }
        }
    }

    /// One step: of this branch and taking this side of a choice, or else whichever the seed picks.
    pub fn step(
        &mut self,
        choice: Option<(u32, bool)>,
        io: &mut dyn Io,
    ) -> (Vec<Ran>, Option<Ending>) {
        match self {
            Self::Am(machine, lines) => match machine.step(io) {
                Ok(pending) => {
                    let stack = machine.stack().take(MOST_STACK).cloned().collect();
                    (
                        vec![Ran {
                            line: lines[&std::ptr::from_ref(pending.origin())],
                            ends_step: pending.ends_step(),
                            stored: machine
                                .stored(pending)
                                .map(|(name, n)| (name.clone(), n.clone().into()))
                                .into_iter()
                                .collect(),
                            stack,
                        }],
                        None,
                    )
                }
                Err(ending) => (Vec::new(), Some(ending)),
            },
            Self::Bytecode(tracer, module) => {
                let ending = tracer.step(choice, io);
                let ran = std::iter::from_fn(|| {
                    let now = tracer.report()?;
                    Some(Ran {
                        line: now.at,
                        ends_step: module.code[now.at].ends_step(),
                        stack: now
                            .stack
                            .iter()
                            .rev()
                            .take(MOST_STACK)
                            .cloned()
                            .map(Value::Int)
                            .collect(),
                        stored: now
                            .changed
                            .iter()
                            .filter_map(|name| Some((name.clone(), now.globals.stored(name)?)))
                            .collect(),
                    })
                });
                (ran.collect(), ending)
            }
        }
    }

    pub fn globals(&self) -> State {
        match self {
            Self::Am(machine, _) => machine.state(),
            Self::Bytecode(tracer, _) => tracer.now().globals.clone(),
        }
    }
}
