//! Every derivation tree of a program: the search tries both rules at each `or`.
//!
//! A configuration here is the stack of goals with the store. Meeting one again shows only that no
//! tree lies that way, and so does a goal to which no rule applies: neither is reported.

use super::goals::{Deriver, Goal};
use super::{Rule, Subject};
use crate::catalogue::{Catalogue, address};
use crate::environment::Env;
use crate::world::{Stop, World, ways};
use std::mem::{Discriminant, discriminant};
use std::ops::ControlFlow;
use whilst_domain::search::{
    Emit, Exploration, Machine, Move, Next, Reader, Tape, put_int, put_stored, put_usize, search,
};
use whilst_domain::{Int, Name, Outcome, Recorder, Settings, Span, State};
use whilst_frontend::ast::{Block, Body, Call, Program, Stmt, StmtKind};

/// Every final outcome of `program` when `read` takes from `input`, and with a bound on fuel, every
/// way of running out.
pub fn explore(
    program: &Program,
    inputs: &State,
    settings: &Settings,
    input: &[Int],
) -> Exploration {
    let (Body::Stmt(stmt), Ok(world)) = (&program.body, World::new(program, inputs, settings))
    else {
        return only_run(program, inputs, settings);
    };
    let mut explorer = Explorer {
        deriver: Deriver::new(Subject::of(stmt), world, Env::empty()),
        tape: Tape::new(input),
        shapes: Catalogue::new(),
        spans: Vec::new(),
        bytes: Vec::new(),
    };
    explorer.save();
    let start = explorer.bytes.clone();
    let found = search(&mut explorer, &start, settings.limits.max_states);
    let complete = found.complete && !explorer.deriver.world.havoc.was_drawn;
    Exploration { cycle: None, complete, ..found }
}

/// For a program that reaches no statement.
fn only_run(program: &Program, inputs: &State, settings: &Settings) -> Exploration {
    let run = Recorder::record(&[], |io| super::run(program, inputs, settings, io));
    let whole = match &program.body {
        Body::Stmt(stmt) => stmt.span,
        Body::Expr(expr) => expr.span,
        Body::Cond(cond) => cond.span,
    };
    let mut exploration = Exploration::single(run, vec![whole]);
    exploration.outcomes.retain(|found| found.run.ending.outcome == Outcome::Final);
    exploration
}

/// The syntax of a goal. Environments and locations are not written: they follow from entering the
/// blocks and making the calls again, so their numbering never tells two configurations apart.
#[derive(Clone, Copy)]
enum Shape<'p> {
    Derive(Subject<'p>),
    Apply(Subject<'p>),
    Yield(Subject<'p>, (Rule, Rule)),
    Until(&'p Stmt),
    Body(&'p Block),
    DropProcedures(&'p Block),
    Release(&'p Name),
    EndBlock,
    EndCall(&'p Call),
    EndBody(&'p Stmt),
    Await(&'p Call),
    Handler(&'p Stmt),
}

/// Which kind of shape, where its syntax is, and a length or an index.
type Key<'p> = (Discriminant<Shape<'p>>, Option<Discriminant<Subject<'p>>>, usize, usize);

impl<'p> Shape<'p> {
    fn key(self) -> Key<'p> {
        let (kind, address, index) = match self {
            Self::Derive(subject) | Self::Apply(subject) | Self::Yield(subject, _) => {
                let (address, index) = match subject {
                    Subject::Stmts(stmts) => (address(stmts), stmts.len()),
                    Subject::Decls(block, index) => (address(block), index),
                    Subject::Expr(expr) => (address(expr), 0),
                    Subject::Cond(cond) => (address(cond), 0),
                };
                (Some(discriminant(&subject)), address, index)
            }
            Self::Until(stmt) | Self::EndBody(stmt) | Self::Handler(stmt) => {
                (None, address(stmt), 0)
            }
            Self::Body(block) | Self::DropProcedures(block) => (None, address(block), 0),
            Self::Release(name) => (None, address(name), 0),
            Self::Await(call) | Self::EndCall(call) => (None, address(call), 0),
            Self::EndBlock => (None, 0, 0),
        };
        (discriminant(&self), kind, address, index)
    }
}

struct Explorer<'p> {
    deriver: Deriver<'p>,
    tape: Tape<'p>,
    shapes: Catalogue<Key<'p>, Shape<'p>>,
    /// The statements of the move that is being made, and where it leads.
    spans: Vec<Span>,
    bytes: Vec<u8>,
}

impl Machine for Explorer<'_> {
    fn expand(&mut self, bytes: &[u8], emit: &mut Emit) -> ControlFlow<()> {
        for way in 0.. {
            let (stretch, ways) = (self.load(bytes), self.ways());
            self.deriver.world.havoc.forced = Some(way);
            match self.advance(way == 0, stretch) {
                Err(Stop { outcome: Outcome::Stuck(_), .. }) => {}
                result => self.emit(result, emit)?,
            }
            if way + 1 == ways {
                break;
            }
        }
        ControlFlow::Continue(())
    }
}

impl<'p> Explorer<'p> {
    fn next_statement(&self) -> Option<&'p Stmt> {
        match self.deriver.goals.last()? {
            Goal::Derive(Subject::Stmts([stmt])) => Some(stmt),
            _ => None,
        }
    }

    fn ways(&self) -> usize {
        self.next_statement().map_or(1, ways)
    }

    /// Makes steps up to the next choice, but no more than `stretch` of them.
    fn advance(&mut self, takes_left: bool, stretch: usize) -> Result<(), Stop> {
        for _ in 0..stretch {
            let listed = self.next_statement().filter(|stmt| belongs_in_a_witness(stmt));
            self.deriver.step(|| takes_left, &mut self.tape, &mut ())?;
            self.spans.extend(listed.map(|stmt| stmt.span));
            if self.ways() > 1 || self.deriver.goals.is_empty() {
                break;
            }
        }
        Ok(())
    }

    fn emit(&mut self, result: Result<(), Stop>, emit: &mut Emit) -> ControlFlow<()> {
        let next = if result.is_err() || self.deriver.goals.is_empty() {
            Next::End(self.deriver.world.ending(result.map(|()| None)))
        } else {
            self.save();
            Next::Configuration(&self.bytes)
        };
        emit(Move { spans: &self.spans, printed: &self.tape.printed, next })
    }

    fn save(&mut self) {
        let (Deriver { world, goals, values, .. }, out) = (&self.deriver, &mut self.bytes);
        out.clear();
        put_usize(out, self.tape.position);
        world.encode(out);
        put_usize(out, values.len());
        values.iter().for_each(|value| put_int(out, value));
        for goal in goals {
            let shape = match *goal {
                Goal::Derive(subject) => Shape::Derive(subject),
                Goal::DropProcedures(block, _) => Shape::DropProcedures(block),
                Goal::Release(name, _) => Shape::Release(name),
                Goal::EndBlock(_) => Shape::EndBlock,
                Goal::EndCall(call, _) => Shape::EndCall(call),
                Goal::EndBody(stmt) => Shape::EndBody(stmt),
                Goal::Apply(subject, _) => Shape::Apply(subject),
                Goal::Yield(subject, rules) => Shape::Yield(subject, rules),
                Goal::Until(stmt) => Shape::Until(stmt),
                Goal::Body(block) => Shape::Body(block),
                Goal::Await(call) => Shape::Await(call),
                Goal::Handler(stmt) => Shape::Handler(stmt),
                Goal::Conclude(_) => continue,
            };
            put_usize(out, self.shapes.number(shape.key(), shape));
            match goal {
                Goal::Release(_, location) => put_stored(out, world.local(*location)),
                Goal::Apply(_, first) => put_usize(out, *first),
                _ => {}
            }
        }
    }

    /// Starts a move from `bytes`, and gives how far it may run on.
    fn load(&mut self, bytes: &[u8]) -> usize {
        let Deriver { world, env, goals, values, .. } = &mut self.deriver;
        let mut reader = Reader::new(bytes);
        self.tape.rewind(reader.usize());
        self.spans.clear();
        world.decode(&mut reader);
        *values = (0..reader.usize()).map(|_| reader.int()).collect();
        *env = Env::empty();
        goals.clear();
        while !reader.is_at_end() {
            goals.push(match self.shapes.item(reader.usize()) {
                Shape::Derive(subject) => Goal::Derive(subject),
                Shape::DropProcedures(block) => {
                    Goal::DropProcedures(block, env.declare_statements(block))
                }
                Shape::Release(name) => {
                    Goal::Release(name, world.resume_local(env, name, &mut reader))
                }
                Shape::Apply(subject) => Goal::Apply(subject, reader.usize()),
                Shape::Yield(subject, rules) => Goal::Yield(subject, rules),
                Shape::Until(stmt) => Goal::Until(stmt),
                Shape::Body(block) => Goal::Body(block),
                Shape::Await(call) => Goal::Await(call),
                Shape::Handler(stmt) => Goal::Handler(stmt),
                Shape::EndBlock => Goal::EndBlock(env.clone()),
                Shape::EndBody(stmt) => Goal::EndBody(stmt),
                Shape::EndCall(call) => {
                    let callee = world.resume_call(env, call);
                    Goal::EndCall(call, std::mem::replace(env, callee))
                }
            });
        }
        reader.stretch()
    }
}

/// Not a statement that only holds others, nor the `skip` of a missing `else`, which has no place.
fn belongs_in_a_witness(stmt: &Stmt) -> bool {
    let holds_others = matches!(
        stmt.kind,
        StmtKind::Seq(_)
            | StmtKind::Block(_)
            | StmtKind::Asserted { .. }
            | StmtKind::Try { .. }
            | StmtKind::JumpTarget(..)
    );
    !holds_others && stmt.span != Span::default()
}
