//! What a run changes: the store, which maps locations to integers and arrays, and what is left of its fuel
//! and its limits.

use crate::arithmetic::within;
use crate::arrays::{Initial, array_name};
use crate::environment::Env;
pub use crate::environment::Location;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::rc::Rc;
use whilst_domain::search::{Reader, put_stored, put_u64};
use whilst_domain::{
    Array, Ending, Havoc, Int, Io, Limit, Name, Outcome, Settings, Span, State, Stored, Stuck,
    Value, memory,
};
use whilst_frontend::ast::{Body, Call, Program, Stmt, StmtKind};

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
        Outcome::Stuck(
            Stuck::DivisionByZero
            | Stuck::OutOfRange(_)
            | Stuck::NegativeSize
            | Stuck::NegativeCount,
        ) => handled.is_none(),
        _ => false,
    }
}

/// A call that has begun: the body, what that sees, and where its integer parameters are.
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
    pub last_written_together: Vec<Location>,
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
            last_written_together: Vec::new(),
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
        let entry = |(name, &global): (&Name, &Location)| {
            (env.local(name).unwrap_or(global).0, global, state.stored(name))
        };
        let mut entries = Vec::from_iter(self.globals.iter().map(entry));
        // Where two names for one array disagree, a value that is given counts, and above all a new one.
        entries.sort_by_cached_key(|(at, _, given)| (given.is_some(), *given != self.store[*at]));
        for (location, global, given) in entries {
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

    pub(crate) fn locate<Body: Clone>(&self, env: &Env<Body>, name: &Name) -> Location {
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

    /// sto[env name ↦ value]
    pub fn assign<Body: Clone>(&mut self, env: &Env<Body>, name: &Name, value: Int) {
        self.write(self.locate(env, name), value.into());
    }

    /// The same for a value that may be a new array.
    pub fn initialise<Body: Clone>(
        &mut self,
        env: &Env<Body>,
        name: &Name,
        initial: &Initial,
        operands: &[Int],
    ) -> Result<(), Outcome> {
        let location = self.locate(env, name);
        let replaced = self.store[location.0].as_ref().map_or(0, Stored::cells);
        let value = self.make(env, initial, operands, self.room(replaced))?;
        self.write(location, value);
        Ok(())
    }

    /// How many cells a value may have that is to replace so many.
    fn room(&self, replaced: usize) -> usize {
        self.settings.limits.max_cells.saturating_sub(self.cells - replaced)
    }

    pub(crate) fn content(&self, location: Location) -> Option<&Stored> {
        self.store[location.0].as_ref()
    }

    /// For a change that keeps the number of cells.
    pub(crate) fn content_mut(&mut self, location: Location) -> Option<&mut Stored> {
        self.last_written = Some(location);
        self.store[location.0].as_mut()
    }

    pub(crate) fn exchange(&mut self, one: Location, other: Location) {
        self.store.swap(one.0, other.0);
        self.last_written_together = vec![one, other];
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
        initial: &Initial,
        operands: &[Int],
    ) -> Result<Location, Outcome> {
        let value = self.make(env, initial, operands, self.room(0))?;
        Ok(self.allocate(env, name, value))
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

    /// A call's parameters and body, and what that sees. There an array parameter already names the
    /// location of its argument.
    fn callee<'p, Body: Clone>(
        &self,
        caller: &Env<'p, Body>,
        call: &Call,
    ) -> Result<(&'p [Name], Body, Env<'p, Body>), Stuck> {
        let (names, body, mut env) = caller.callee(&call.callee.kind, self.settings.scope)?;
        if names.len() != call.arguments.len() {
            return Err(Stuck::WrongArguments(call.callee.kind.clone()));
        }
        for (name, argument) in names.iter().zip(&call.arguments) {
            if let Some(array) = array_name(argument) {
                env.bind(name, self.locate(caller, array));
            }
        }
        Ok((names, body, env))
    }

    /// Finds the procedure, then pays, then counts the call.
    pub fn begin_call<'p, Body: Clone>(
        &mut self,
        env: &Env<'p, Body>,
        call: &Call,
        arguments: &[Int],
    ) -> Result<Activation<'p, Body>, Outcome> {
        let (names, body, mut env) = self.callee(env, call)?;
        let is_integer = |(name, argument)| array_name(argument).is_none().then_some(name);
        let names = names.iter().zip(&call.arguments).filter_map(is_integer);
        self.pay()?;
        self.calls += 1;
        if self.calls > self.settings.limits.max_depth {
            return Err(Limit::Calls.into());
        }
        let bind = |(name, value): (_, Int)| (name, self.allocate(&mut env, name, value.into()));
        let parameters = Vec::from_iter(names.zip(arguments.iter().cloned()).map(bind));
        self.last_written_together = parameters.iter().map(|&(_, location)| location).collect();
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
    pub fn resume_call<'p>(&mut self, env: &Env<'p>, call: &Call) -> Env<'p> {
        self.calls += 1;
        self.callee(env, call).expect("the call began in this environment").2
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

/// In how many ways an exploration begins a statement. The first takes the left side of an `or`.
pub fn ways(stmt: &Stmt) -> usize {
    match stmt.kind {
        StmtKind::Or(..) => 2,
        StmtKind::Havoc(_) => Havoc::TRIED.len(),
        _ => 1,
    }
}
