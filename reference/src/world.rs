//! What a run changes: the store, which maps locations to integers and arrays, and what is left of its fuel
//! and its limits.

use crate::arithmetic::within;
use crate::environment::Env;
pub use crate::environment::Location;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::Arc;
use whilst_domain::search::{Reader, put_stored, put_u64};
use whilst_domain::{
    Array, Ending, Havoc, Int, Io, Limit, Name, Outcome, Settings, Span, State, Stored, Stuck,
    Value, memory,
};
use whilst_frontend::ast::{Body, Call, Expr, ExprKind, Program, Stmt, StmtKind};

/// How a construct ends in a semantics that has no rule for it: like `abort`, which has none in any.
pub const NO_RULE: Outcome = Outcome::Stuck(Stuck::Abort);

/// Why and where a run could not go on.
pub struct Stop {
    pub outcome: Outcome,
    pub place: Span,
}

impl Stop {
    pub fn at(place: Span) -> impl Fn(Outcome) -> Self {
        move |outcome| Self { outcome, place }
    }

    /// The ending of a run that never had a first configuration, and so has no state to show.
    pub fn before_start(self) -> Ending {
        Ending::stopped(self.outcome, Some(self.place), State::new)
    }
}

/// Whether a handler for this name, or with none for anything that is raised, catches an outcome.
pub fn catches(handled: Option<&Name>, outcome: &Outcome) -> bool {
    match outcome {
        Outcome::Stuck(Stuck::Thrown(name)) => handled.is_none() || handled == name.as_ref(),
        Outcome::Stuck(Stuck::DivisionByZero | Stuck::OutOfRange(_) | Stuck::NegativeSize) => {
            handled.is_none()
        }
        _ => false,
    }
}

/// What is made of the operands of an assignment or a declaration.
#[derive(Clone, Copy)]
pub enum Initial {
    Int,
    /// An array of so many zeros.
    Zeros,
    List,
}

impl Initial {
    pub fn of(value: &Expr) -> Self {
        match value.kind {
            ExprKind::Zeros(_) => Self::Zeros,
            ExprKind::List(_) => Self::List,
            _ => Self::Int,
        }
    }
}

/// A call that has begun: the body, what that sees, and where its parameters are.
pub struct Activation<'p, Body> {
    pub body: Body,
    pub env: Env<'p, Body>,
    pub parameters: Vec<(&'p Name, Location)>,
}

#[derive(Clone)]
pub struct World {
    pub settings: Settings,
    globals: FxHashMap<Name, Location>,
    /// The globals come first, and stay. `None` is an unset global or a free location.
    store: Vec<Option<Stored>>,
    free: Vec<Location>,
    arrays: BTreeSet<Name>,
    /// These two tell a [`crate::Snapshot`] what to bring up to date.
    pub last_written: Option<Location>,
    pub last_parameters: Vec<Location>,
    fuel: Option<u64>,
    calls: usize,
    cells: usize,
    pub havoc: Havoc,
    /// The most bytes that the engine has had in its own stacks.
    stack_bytes: usize,
}

impl World {
    /// Fails when the inputs pass a limit.
    pub fn new(program: &Program, inputs: &State, settings: &Settings) -> Result<Self, Ending> {
        let passed = |limit: Limit| Err(Ending::stopped(limit.into(), None, State::new));
        if inputs.widest() > settings.limits.max_bits {
            return passed(Limit::Bits);
        } else if inputs.cells() > settings.limits.max_cells {
            return passed(Limit::Cells);
        }
        let (mut names, arrays) = (program.globals(), program.arrays());
        names.extend(inputs.names().cloned());
        let start = |name: &Name| match inputs.stored(name) {
            None if arrays.contains(name) => Some(Array::default().into()),
            None => (!settings.strict).then_some(Int::ZERO.into()),
            input => input,
        };
        Ok(Self {
            settings: *settings,
            store: names.iter().map(start).collect(),
            globals: names.into_iter().zip((0..).map(Location)).collect(),
            free: Vec::new(),
            arrays,
            last_written: None,
            last_parameters: Vec::new(),
            fuel: settings.fuel,
            calls: 0,
            cells: inputs.cells(),
            havoc: Havoc::new(settings.seed),
            stack_bytes: 0,
        })
    }

    /// For any terms that have only these variables.
    pub fn with_variables(variables: &State, settings: &Settings) -> Self {
        Self::new(&Body::Stmt(StmtKind::Skip.into()).into(), variables, settings)
            .expect("the variables are zeros and empty arrays")
    }

    /// Leaves one with no variables.
    pub fn take(&mut self) -> Self {
        let none = Self::with_variables(&State::new(), &self.settings);
        std::mem::replace(self, none)
    }

    /// What each name means in an environment. Every name must also be a global's.
    pub fn visible(&self, env: &Env) -> State {
        let entry =
            |name: &Name| Some((name.clone(), self.store[self.locate(env, name).0].clone()?));
        self.globals.keys().filter_map(entry).collect()
    }

    /// Makes each name mean what it does in a state. One that is left out is as it is before a run.
    pub fn overwrite(&mut self, env: &Env, state: &State) {
        for (name, &global) in &self.globals {
            let (location, given) = (env.local(name).unwrap_or(global).0, state.stored(name));
            let slot = &mut self.store[location];
            self.cells -= slot.as_ref().map_or(0, Stored::cells);
            *slot = match slot {
                Some(Stored::Array(_)) => given.or_else(|| Some(Array::default().into())),
                _ if self.settings.strict && location == global.0 => given,
                _ => given.or(Some(Int::ZERO.into())),
            };
            self.cells += slot.as_ref().map_or(0, Stored::cells);
        }
    }

    pub fn calls_in_progress(&self) -> usize {
        self.calls
    }

    pub fn max_bits(&self) -> u64 {
        self.settings.limits.max_bits
    }

    fn locate<Body: Clone>(&self, env: &Env<Body>, name: &Name) -> Location {
        env.local(name).unwrap_or_else(|| self.globals[name])
    }

    /// What the location of a block's variable holds.
    pub fn local(&self, location: Location) -> &Stored {
        self.store[location.0].as_ref().expect("a block's variable is set when it is declared")
    }

    /// The book's lookup env sto.
    pub fn fetch<Body: Clone>(&self, env: &Env<Body>, name: &Name) -> Result<Int, Outcome> {
        match &self.store[self.locate(env, name).0] {
            Some(Stored::Int(value)) => Ok(value.clone()),
            _ => Err(Stuck::Unset(name.clone()).into()),
        }
    }

    fn array<Body: Clone>(&self, env: &Env<Body>, name: &Name) -> Result<&Array, Outcome> {
        match &self.store[self.locate(env, name).0] {
            Some(Stored::Array(array)) => Ok(array),
            _ => Err(NO_RULE),
        }
    }

    pub fn length<Body: Clone>(&self, env: &Env<Body>, name: &Name) -> Result<Int, Outcome> {
        Ok(self.array(env, name)?.len().into())
    }

    pub fn element<Body: Clone>(
        &self,
        env: &Env<Body>,
        name: &Name,
        index: &Int,
    ) -> Result<Int, Outcome> {
        let array = self.array(env, name)?;
        Ok(array.get(position(array, index)?))
    }

    pub fn set_element<Body: Clone>(
        &mut self,
        env: &Env<Body>,
        name: &Name,
        index: &Int,
        value: &Int,
    ) -> Result<(), Outcome> {
        let (at, location) = (position(self.array(env, name)?, index)?, self.locate(env, name));
        if let Some(Stored::Array(array)) = &mut self.store[location.0] {
            Arc::make_mut(array).set(at, value.clone())?;
        }
        self.last_written = Some(location);
        Ok(())
    }

    /// sto[env name ↦ value]
    pub fn assign<Body: Clone>(&mut self, env: &Env<Body>, name: &Name, value: Int) {
        self.write(self.locate(env, name), value.into());
    }

    /// The same for a value that may be a new array.
    pub fn initialise<Body: Clone>(
        &mut self,
        env: &Env<Body>,
        name: &Name,
        initial: Initial,
        operands: &[Int],
    ) -> Result<(), Outcome> {
        let location = self.locate(env, name);
        let replaced = self.store[location.0].as_ref().map_or(0, Stored::cells);
        let value = self.make(initial, operands, replaced)?;
        self.write(location, value);
        Ok(())
    }

    /// A value that is to replace so many cells.
    fn make(&self, initial: Initial, operands: &[Int], replaced: usize) -> Result<Stored, Outcome> {
        let room = self.settings.limits.max_cells.saturating_sub(self.cells - replaced);
        match (initial, operands) {
            (Initial::Int, [n]) => Ok(n.clone().into()),
            (Initial::List, items) if items.len() <= room => {
                Ok(Array::from_iter(items.to_vec()).into())
            }
            (Initial::Zeros, [size]) if *size < Int::ZERO => Err(Stuck::NegativeSize.into()),
            (Initial::Zeros, [size])
                if let Ok(size) = usize::try_from(size)
                    && size <= room =>
            {
                let mut array = Array::default();
                array.reset(size)?;
                Ok(array.into())
            }
            _ => Err(Limit::Cells.into()),
        }
    }

    fn write(&mut self, location: Location, value: Stored) {
        self.cells += value.cells();
        self.cells -= self.store[location.0].replace(value).map_or(0, |old| old.cells());
        self.last_written = Some(location);
    }

    /// Gives `name` a fresh location that holds `value`.
    pub fn declare<'p, Body: Clone>(
        &mut self,
        env: &mut Env<'p, Body>,
        name: &'p Name,
        initial: Initial,
        operands: &[Int],
    ) -> Result<Location, Outcome> {
        Ok(self.allocate(env, name, self.make(initial, operands, 0)?))
    }

    fn allocate<'p, Body: Clone>(
        &mut self,
        env: &mut Env<'p, Body>,
        name: &'p Name,
        value: Stored,
    ) -> Location {
        let location = self.free.pop().unwrap_or_else(|| {
            self.store.push(None);
            Location(self.store.len() - 1)
        });
        self.write(location, value);
        env.bind(name, location);
        location
    }

    pub fn release(&mut self, location: Location) {
        self.cells -= self.store[location.0].take().map_or(0, |old| old.cells());
        self.free.push(location);
    }

    pub fn read(&self, io: &mut dyn Io) -> Result<Int, Outcome> {
        within(io.read().ok_or(Stuck::NoInput)?, self.max_bits())
    }

    pub fn draw(&mut self) -> Result<Int, Outcome> {
        within(self.havoc.draw(), self.max_bits())
    }

    /// Fails if there is no memory for the engine's own stacks, which have grown to so many bytes.
    pub fn claim_stack(&mut self, bytes: usize) -> Result<(), Limit> {
        memory::claim(bytes.saturating_sub(self.stack_bytes))?;
        self.stack_bytes = self.stack_bytes.max(bytes);
        Ok(())
    }

    pub fn pay(&mut self) -> Result<(), Outcome> {
        if let Some(fuel) = &mut self.fuel {
            *fuel = fuel.checked_sub(1).ok_or(Outcome::OutOfFuel)?;
        }
        Ok(())
    }

    /// Finds the procedure, then pays, then counts the call.
    pub fn begin_call<'p, Body: Clone>(
        &mut self,
        env: &Env<'p, Body>,
        call: &Call,
        arguments: &[Int],
    ) -> Result<Activation<'p, Body>, Outcome> {
        let (names, body, mut env) = env.callee(&call.callee.kind, self.settings.scope)?;
        if names.len() != arguments.len() {
            return Err(Stuck::WrongArguments(call.callee.kind.clone()).into());
        }
        self.pay()?;
        self.calls += 1;
        if self.calls > self.settings.limits.max_depth {
            return Err(Limit::Calls.into());
        }
        let bind = |(name, value): (_, Int)| (name, self.allocate(&mut env, name, value.into()));
        let parameters = Vec::from_iter(names.iter().zip(arguments.iter().cloned()).map(bind));
        self.last_parameters = parameters.iter().map(|&(_, location)| location).collect();
        Ok(Activation { body, env, parameters })
    }

    pub fn end_call(&mut self) {
        self.calls -= 1;
    }

    /// Writes the fuel and the globals. A block's variables are written with their block, since
    /// their locations depend on the order in which they came to be.
    pub fn encode(&self, out: &mut Vec<u8>) {
        if let Some(fuel) = self.fuel {
            put_u64(out, fuel);
        }
        for global in &self.store[..self.globals.len()] {
            if self.settings.strict {
                put_u64(out, global.is_some().into());
            }
            global.iter().for_each(|value| put_stored(out, value));
        }
    }

    /// Becomes the world that was written, with no block entered and no call in progress.
    pub fn decode(&mut self, reader: &mut Reader) {
        self.fuel = self.fuel.map(|_| reader.u64());
        self.store.truncate(self.globals.len());
        for global in &mut self.store {
            let is_set = !self.settings.strict || reader.u64() == 1;
            *global = is_set.then(|| reader.stored(matches!(global, Some(Stored::Array(_)))));
        }
        self.cells = self.store.iter().flatten().map(Stored::cells).sum();
        self.free.clear();
        self.calls = 0;
    }

    /// Declares a variable again, with the value that was written for it.
    pub fn resume_local<'p>(
        &mut self,
        env: &mut Env<'p>,
        name: &'p Name,
        reader: &mut Reader,
    ) -> Location {
        self.allocate(env, name, reader.stored(self.arrays.contains(name)))
    }

    /// Puts back in progress a call that has been paid for, and gives what its body sees.
    pub fn resume_call<'p>(&mut self, env: &Env<'p>, name: &Name) -> Env<'p> {
        self.calls += 1;
        env.callee(name, self.settings.scope).expect("the call began in this environment").2
    }

    /// The locations that have been released and not taken again.
    pub fn free(&self) -> &[Location] {
        &self.free
    }

    pub fn store(&self) -> &[Option<Stored>] {
        &self.store
    }

    /// In the order of their locations.
    pub fn global_values(&self) -> &[Option<Stored>] {
        &self.store[..self.globals.len()]
    }

    /// In the order of their locations.
    pub fn global_names(&self) -> Rc<[Name]> {
        let mut names: Vec<_> = self.globals.iter().collect();
        names.sort_unstable_by_key(|(_, location)| location.0);
        names.into_iter().map(|(name, _)| name.clone()).collect()
    }

    pub fn globals(&self) -> State {
        let entry =
            |(name, at): (&Name, &Location)| Some((name.clone(), self.store[at.0].clone()?));
        self.globals.iter().filter_map(entry).collect()
    }

    pub fn ending(&self, result: Result<Option<Value>, Stop>) -> Ending {
        match result {
            Ok(value) => Ending::finished(self.globals(), value),
            Err(stop) => Ending::stopped(stop.outcome, Some(stop.place), || self.globals()),
        }
    }
}

fn position(array: &Array, index: &Int) -> Result<usize, Stuck> {
    match usize::try_from(index) {
        Ok(at) if at < array.len() => Ok(at),
        _ => Err(Stuck::out_of_range(index, array.len())),
    }
}

/// In how many ways an exploration begins a statement. The first takes the left side of an `or`.
pub fn ways(stmt: &Stmt) -> usize {
    match stmt.kind {
        StmtKind::Or(..) => 2,
        StmtKind::Havoc(_) => Havoc::TRIED.len(),
        _ => 1,
    }
}
