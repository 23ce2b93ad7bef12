//! Decides laws: claims about all the programs that some metavariables can stand for.
//!
//! `automata` decides those that hold whatever each assignment and test means. Any other is proved with
//! the metavariables as unknown functions, as a plain equivalence is, or refuted by an instance.

mod automata;
pub mod compilers;
mod explain;
mod instances;
mod refute;

pub use explain::{Case, Correspondence};

use crate::equiv::{Comparison, by_form, equiv};
use crate::solver::{Budget, Solver};
use automata::Finding;
use refute::Refuter;
use std::collections::BTreeSet;
use std::fmt;
use whilst_domain::{Instant, Relation};
use whilst_frontend::ast::Program;
use whilst_frontend::law::{Dependence, Instance, STAND_IN, dependence};
use whilst_kernel::Equivalence;
use whilst_kernel::graph::Code;
use whilst_kernel::logic;
use whilst_vm::bytecode::{self, Instr};
use whilst_vm::{Verified, am};

pub struct Ruling {
    pub comparison: Comparison,
    /// If the law holds, which remainders of its two sides correspond, where that can be put in words.
    pub steps: Vec<Correspondence>,
    /// If it does not, what the metavariables stand for, and the two sides that this gives.
    pub instance: Option<(Instance, [Side; 2])>,
}

#[derive(Clone, Debug)]
pub enum Side {
    Source(Program),
    Am(am::Code),
    Bytecode(Verified),
}

impl Side {
    pub fn code(&self) -> Code<'_> {
        match self {
            Self::Source(program) => Code::Source(program),
            Self::Am(code) => Code::Am(code),
            Self::Bytecode(module) => Code::Bytecode(module),
        }
    }

    fn instantiated(code: Code, instance: &Instance) -> Self {
        match code {
            Code::Source(program) => Self::Source(Program {
                body: program.body.instantiated(instance),
                ..program.clone()
            }),
            Code::Am(code) => Self::Am(with_parts(code, instance)),
            Code::Bytecode(module) => Self::Bytecode(module.clone()),
        }
    }
}

/// On one line.
impl fmt::Display for Side {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Source(program) => program.body.fmt(out),
            Self::Am(code) => am::OneLine(code).fmt(out),
            Self::Bytecode(module) => out.write_str(&bytecode_line(module)),
        }
    }
}

/// With the instructions that stand in for a metavariable shown as one, in angle brackets.
fn bytecode_line(module: &Verified) -> String {
    let stood_for = |instr: &Instr| match instr {
        Instr::Load(slot) | Instr::Store(slot) => {
            module.variables[slot.index()].name.strip_prefix(STAND_IN)
        }
        _ => None,
    };
    let (listing, mut at, mut parts) = (bytecode::listing(module), 0, Vec::new());
    while let Some((label, text)) = listing.get(at) {
        let (text, length) = match module.code[at..] {
            [load @ Instr::Load(_), _, Instr::JumpIf(relation, _), ..]
                if let Some(name) = stood_for(&load)
                    && name.starts_with('b') =>
            {
                let target = listing[at + 2].1.rsplit(' ').next().unwrap_or_default();
                (
                    format!(
                        "<{target} {} {name}>",
                        if relation == Relation::Ne { "if" } else { "unless" }
                    ),
                    3,
                )
            }
            [load @ Instr::Load(_), ..] if let Some(name) = stood_for(&load) => {
                (format!("<{name}>"), 1)
            }
            [_, store @ Instr::Store(_), ..] if let Some(name) = stood_for(&store) => {
                (format!("<{name}>"), 2)
            }
            _ => (text.clone(), 1),
        };
        parts.push(label.as_ref().map_or(String::new(), |it| format!("{it}: ")) + &text);
        at += length;
    }
    parts.join("; ")
}

/// With the compiler's code in place of each `CS[S]` and the like.
fn with_parts(code: &am::Code, instance: &Instance) -> am::Code {
    let mut whole = Vec::new();
    for mut node in code.iter().cloned() {
        match &mut node.kind {
            am::Instr::Term(term) => {
                whole.extend(am::compile_term(&term.instantiated(instance), &BTreeSet::new()).0);
                continue;
            }
            am::Instr::Branch(one, other)
            | am::Instr::Loop(one, other)
            | am::Instr::Try(one, other) => {
                [*one, *other] = [with_parts(one, instance), with_parts(other, instance)];
            }
            _ => {}
        }
        whole.push(node);
    }
    whole
}

impl From<Comparison> for Ruling {
    fn from(comparison: Comparison) -> Self {
        Self { comparison, steps: Vec::new(), instance: None }
    }
}

pub fn decide(claim: &Equivalence, budget: &Budget) -> Ruling {
    let mut ruling = decide_with(claim, budget, &|instance| {
        Some(claim.codes.map(|code| Side::instantiated(code, instance)))
    });
    if let Comparison::Equivalent(_, sentences) = &mut ruling.comparison {
        sentences.extend(not_compositional(claim.codes));
    }
    ruling
}

/// If the law is a translation scheme that uses the code of more than the construct's parts, says so.
pub fn not_compositional(codes: [Code; 2]) -> Option<String> {
    let ([Code::Source(construct), code @ Code::Am(_)]
    | [code @ Code::Am(_), Code::Source(construct)]) = codes
    else {
        return None;
    };
    let why = match dependence(&construct.body, &code.terms())? {
        Dependence::Circular(term) => {
            format!(", and defines no compiler: the code of `{term}` needs this very scheme")
        }
        Dependence::Other(term) => format!(
            ": `{term}` is no part of the construct. It defines a compiler only if the code of that does not lead back to it"
        ),
    };
    Some(format!("The equation holds, but the scheme is not compositional{why}."))
}

/// Makes the two sides of an instance.
type Instantiate<'a> = &'a dyn Fn(&Instance) -> Option<[Side; 2]>;

fn decide_with(claim: &Equivalence, budget: &Budget, instantiate: Instantiate) -> Ruling {
    let began = Instant::now();
    let rest = |share: f64| Budget {
        time: budget.time.saturating_sub(began.elapsed()).mul_f64(share),
        ..budget.clone()
    };
    let proving = |share: f64| Budget { refutes: false, ..rest(share) };
    let path = match logic::scope(|| by_automata(claim, &rest(0.7))) {
        Ok(ruling) => return ruling,
        Err(path) => path,
    };
    let mut refuter = Refuter::new(claim, instantiate, &rest(0.5));
    // Where the automata have the last word, there is no proof to look for.
    let is_refutable = path.as_ref().is_some_and(|it| it.is_conclusive);
    if !is_refutable && let proved @ Comparison::Equivalent(..) = by_form(claim, &proving(1.0)) {
        return proved.into();
    }
    if let Some(ruling) = refuter.by_small_instances().or_else(|| refuter.along(&path?)) {
        return ruling;
    }
    let mut notes = match equiv(claim, &proving(0.6)) {
        Comparison::Unknown(notes) => notes,
        proved => return proved.into(),
    };
    refuter.by_general_instances(&rest(1.0)).unwrap_or_else(|| {
        notes.insert(0, format!("{} instances showed no difference", refuter.tried));
        Comparison::Unknown(notes).into()
    })
}

/// Failing that, gives a way through the law that only one side can take, if one was found.
fn by_automata(claim: &Equivalence, budget: &Budget) -> Result<Ruling, Option<automata::Path>> {
    let mut automata = claim.automata().map_err(|_| None)?;
    let bisimulation = match automata::compare(&mut automata, budget.time).ok_or(None)? {
        Finding::Alike(bisimulation) => bisimulation,
        Finding::Apart(path) => return Err(Some(path)),
    };
    let proof =
        Solver::new(budget).prove(|_| claim.by_bisimulation(&bisimulation)).map_err(|_| None)?;
    let (steps, summary) = explain::explain(claim, &mut automata, &bisimulation);
    let comparison = Comparison::Equivalent(proof, vec![summary]);
    Ok(Ruling { comparison, steps, instance: None })
}
