//! Every derivation sequence of a program: the search takes the scheduler's place.

use super::axioms::Redex;
use super::codec::Codec;
use super::statements::Configuration;
use super::stepper;
use crate::world::{Stop, World, ways};
use std::ops::ControlFlow;
use whilst_domain::search::{
    Emit, Exploration, Machine, Move, Next, Reader, Tape, put_usize, search,
};
use whilst_domain::{Ending, Int, Outcome, Recorder, Run, Settings, Span, State};
use whilst_frontend::ast::{Body, Program, Stmt};

/// Every way in which `program` can end when `read` takes from `input`, and whether it can go on
/// forever.
pub fn explore(
    program: &Program,
    inputs: &State,
    settings: &Settings,
    input: &[Int],
) -> Exploration {
    let exploration = match &program.body {
        Body::Stmt(stmt) => World::new(program, inputs, settings)
            .and_then(|world| explore_statement(stmt, world, input)),
        Body::Expr(_) | Body::Cond(_) => {
            stepper::Machine::new(program, inputs, settings).map(follow)
        }
    };
    exploration.unwrap_or_else(|ending| {
        Exploration::single(Run { ending, output: Vec::new() }, Vec::new())
    })
}

/// An expression or a condition has one derivation sequence, no longer than its text.
fn follow(mut machine: stepper::Machine) -> Exploration {
    let mut witness = Vec::new();
    let run = Recorder::record(&[], |io| {
        loop {
            match machine.advance(io, &mut ()) {
                Ok(span) => witness.push(span),
                Err(ending) => return ending,
            }
        }
    });
    Exploration::single(run, witness)
}

fn explore_statement(stmt: &Stmt, world: World, input: &[Int]) -> Result<Exploration, Ending> {
    let max_states = world.settings.limits.max_states;
    let (mut explorer, start) = Explorer::new(stmt, world, input)?;
    let found = search(&mut explorer, &start, max_states);
    Ok(Exploration {
        complete: found.complete && !explorer.configuration.world.havoc.was_drawn,
        ..found
    })
}

pub(super) struct Explorer<'p> {
    configuration: Configuration<'p>,
    tape: Tape<'p>,
    codec: Codec<'p>,
    /// The steps of the move that is being made, and where it leads.
    spans: Vec<Span>,
    bytes: Vec<u8>,
}

impl Machine for Explorer<'_> {
    fn expand(&mut self, bytes: &[u8], emit: &mut Emit) -> ControlFlow<()> {
        self.moves(bytes, usize::MAX, emit)
    }
}

impl<'p> Explorer<'p> {
    /// An explorer, and the first configuration.
    pub fn new(stmt: &'p Stmt, world: World, input: &'p [Int]) -> Result<(Self, Vec<u8>), Ending> {
        let mut explorer = Self {
            configuration: Configuration::new(stmt, world).map_err(Stop::before_start)?,
            tape: Tape::new(input),
            codec: Codec::new(stmt),
            spans: Vec::new(),
            bytes: Vec::new(),
        };
        explorer.save();
        let start = explorer.bytes.clone();
        Ok((explorer, start))
    }

    pub fn look_at(&mut self, bytes: &[u8]) -> &Configuration<'p> {
        self.load(bytes);
        &self.configuration
    }

    /// The moves from a configuration, each of at most `most_steps`.
    pub fn moves(&mut self, bytes: &[u8], most_steps: usize, emit: &mut Emit) -> ControlFlow<()> {
        let stretch = self.load(bytes).min(most_steps);
        let (mut any_moved, mut is_loaded, mut first_stuck) = (false, true, None);
        for index in 0..self.configuration.branches.len() {
            for way in 0.. {
                if !is_loaded {
                    self.load(bytes);
                }
                let ways = self.ways(index);
                self.configuration.world.havoc.forced = Some(way);
                match self.step(index, way == 0) {
                    Err(stop @ Stop { outcome: Outcome::Stuck(_), .. }) => {
                        first_stuck.get_or_insert(stop);
                        is_loaded = true;
                    }
                    first => {
                        (any_moved, is_loaded) = (true, false);
                        let result = first.and_then(|()| self.run_on(stretch));
                        self.emit(result, emit)?;
                    }
                }
                if way + 1 == ways {
                    break;
                }
            }
        }
        match first_stuck {
            Some(stop) if !any_moved => self.emit(Err(stop), emit),
            _ => ControlFlow::Continue(()),
        }
    }

    fn save(&mut self) {
        self.bytes.clear();
        put_usize(&mut self.bytes, self.tape.position);
        self.codec.encode(&self.configuration, &mut self.bytes);
    }

    /// Starts a move from `bytes`, and gives how far it may run on.
    fn load(&mut self, bytes: &[u8]) -> usize {
        let mut reader = Reader::new(bytes);
        self.tape.rewind(reader.usize());
        self.codec.decode(&mut reader, &mut self.configuration);
        self.spans.clear();
        reader.stretch()
    }

    fn ways(&self, index: usize) -> usize {
        if let Redex::Stmt(stmt) = self.configuration.branches[index].redex {
            ways(stmt)
        } else {
            1
        }
    }

    fn step(&mut self, index: usize, takes_left: bool) -> Result<(), Stop> {
        self.spans.push(self.configuration.step(index, || takes_left, &mut self.tape, &mut ())?);
        Ok(())
    }

    fn run_on(&mut self, stretch: usize) -> Result<(), Stop> {
        while self.spans.len() < stretch
            && self.configuration.branches.len() == 1
            && self.ways(0) == 1
        {
            self.step(0, true)?;
        }
        Ok(())
    }

    fn emit(&mut self, result: Result<(), Stop>, emit: &mut Emit) -> ControlFlow<()> {
        let next = if result.is_err() || self.configuration.branches.is_empty() {
            Next::End(self.configuration.world.ending(result.map(|()| None)))
        } else {
            self.save();
            Next::Configuration(&self.bytes)
        };
        emit(Move { spans: &self.spans, printed: &self.tape.printed, next })
    }
}
