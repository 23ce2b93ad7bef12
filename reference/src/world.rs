//! What a run changes: the store, which maps locations to integers, and what is left of its fuel
//! and its limits.

use crate::arithmetic::within;
use crate::environment::Env;
pub use crate::environment::Location;
use rustc_hash::FxHashMap;
use std::rc::Rc;
use whilst_domain::search::{Reader, put_int, put_u64};
use whilst_domain::{Ending, Int, Io, Limit, Name, Outcome, Settings, Span, State, Stuck, Value};
use whilst_frontend::ast::Program;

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

pub struct World {
    pub settings: Settings,
    globals: FxHashMap<Name, Location>,
    /// The globals come first, and stay. `None` is an unset global or a free location.
    store: Vec<Option<Int>>,
    free: Vec<Location>,
    /// Tells a [`crate::Snapshot`] what to bring up to date.
    pub last_written: Option<Location>,
    fuel: Option<u64>,
    calls: usize,
}

impl World {
    /// Fails when an input has too many bits.
    pub fn new(program: &Program, inputs: &State, settings: &Settings) -> Result<Self, Ending> {
        let mut names = program.globals();
        names.extend(inputs.keys().cloned());
        let start = |name| match inputs.get(name) {
            Some(input) => within(input.clone(), settings.limits.max_bits).map(Some),
            None => Ok((!settings.strict).then_some(Int::ZERO)),
        };
        let store = names.iter().map(start).collect::<Result<_, _>>();
        Ok(Self {
            settings: *settings,
            store: store.map_err(|outcome| Ending::stopped(outcome, None, State::new))?,
            globals: names.into_iter().zip((0..).map(Location)).collect(),
            free: Vec::new(),
            last_written: None,
            fuel: settings.fuel,
            calls: 0,
        })
    }

    pub fn max_bits(&self) -> u64 {
        self.settings.limits.max_bits
    }

    fn locate<Body: Clone>(&self, env: &Env<Body>, name: &Name) -> Location {
        env.local(name).unwrap_or_else(|| self.globals[name])
    }

    /// What the location of a block's variable holds.
    pub fn local(&self, location: Location) -> &Int {
        self.store[location.0].as_ref().expect("a block's variable is set when it is declared")
    }

    /// The book's lookup env sto.
    pub fn lookup<Body: Clone>(&self, env: &Env<Body>, name: &Name) -> Option<Int> {
        self.store[self.locate(env, name).0].clone()
    }

    pub fn fetch<Body: Clone>(&self, env: &Env<Body>, name: &Name) -> Result<Int, Outcome> {
        self.lookup(env, name).ok_or_else(|| Stuck::Unset(name.clone()).into())
    }

    /// sto[env name ↦ value]
    pub fn assign<Body: Clone>(&mut self, env: &Env<Body>, name: &Name, value: Int) {
        self.write(self.locate(env, name), value);
    }

    fn write(&mut self, location: Location, value: Int) {
        self.store[location.0] = Some(value);
        self.last_written = Some(location);
    }

    /// Gives `name` a fresh location that holds `value`.
    pub fn allocate<'p, Body: Clone>(
        &mut self,
        env: &mut Env<'p, Body>,
        name: &'p Name,
        value: Int,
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
        self.store[location.0] = None;
        self.free.push(location);
    }

    pub fn read(&self, io: &mut dyn Io) -> Result<Int, Outcome> {
        within(io.read().ok_or(Stuck::NoInput)?, self.max_bits())
    }

    pub fn pay(&mut self) -> Result<(), Outcome> {
        if let Some(fuel) = &mut self.fuel {
            *fuel = fuel.checked_sub(1).ok_or(Outcome::OutOfFuel)?;
        }
        Ok(())
    }

    /// Finds the procedure, then pays, then counts the call. Gives its body and what that sees.
    pub fn begin_call<'p, Body: Clone>(
        &mut self,
        env: &Env<'p, Body>,
        name: &Name,
    ) -> Result<(Body, Env<'p, Body>), Outcome> {
        let callee = env.callee(name, self.settings.scope)?;
        self.pay()?;
        self.calls += 1;
        if self.calls > self.settings.limits.max_depth {
            return Err(Limit::Calls.into());
        }
        Ok(callee)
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
            global.iter().for_each(|n| put_int(out, n));
        }
    }

    /// Becomes the world that was written, with no block entered and no call in progress.
    pub fn decode(&mut self, reader: &mut Reader) {
        self.fuel = self.fuel.map(|_| reader.u64());
        self.store.truncate(self.globals.len());
        for global in &mut self.store {
            let is_set = !self.settings.strict || reader.u64() == 1;
            *global = is_set.then(|| reader.int());
        }
        self.free.clear();
        self.calls = 0;
    }

    /// Puts back in progress a call that has been paid for, and gives what its body sees.
    pub fn resume_call<'p>(&mut self, env: &Env<'p>, name: &Name) -> Env<'p> {
        self.calls += 1;
        env.callee(name, self.settings.scope).expect("the call began in this environment").1
    }

    pub fn store(&self) -> &[Option<Int>] {
        &self.store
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
