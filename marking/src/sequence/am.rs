//! The steps of the machine AM.

use super::position::{Position, Probe, Step};
use crate::sheet::{Code, Configuration, Sheet};
use crate::terms::Normal;
use whilst_domain::{Outcome, Settings, State, Value};
use whilst_reference::Fingerprint;
use whilst_vm::{Start, am};

#[derive(Clone)]
pub struct Machine<'p>(am::Machine<'p>);

impl<'p> Position<'p> for Machine<'p> {
    /// A sheet does not show the stack that a `TRY` found, which is empty in compiled code.
    fn showing(
        written: &'p Configuration,
        _: Option<&State>,
        _: &'p Sheet,
        settings: &'p Settings,
    ) -> Vec<Self> {
        let start = || {
            let Code::Am(code, catches) = &written.term.written()?.code else { return None };
            let mut machine =
                am::Machine::new(code, Start { inputs: written.state.written()?, settings })
                    .ok()?;
            (0..*catches).try_for_each(|_| machine.step(&mut Probe::default()).map(drop)).ok()?;
            machine.set_stack(written.stack.written()?);
            Some(Self(machine))
        };
        Vec::from_iter(start())
    }

    fn steps(&self, io: &mut Probe) -> Result<Vec<Step<Self>>, Outcome> {
        let mut next = self.clone();
        match next.0.step(io) {
            Ok(ran) => Ok(vec![Step { rules: vec![ran.mnemonic()], next }]),
            Err(ending) if ending.outcome == Outcome::Final => Ok(Vec::new()),
            Err(ending) => Err(ending.outcome),
        }
    }

    fn branches(&self) -> usize {
        1
    }

    fn fingerprint(&self) -> Fingerprint {
        Fingerprint::of(&self.0)
    }

    fn term(&self) -> Option<Normal> {
        let code = Vec::from_iter(self.0.code().map(|instr| instr.to_string())).join(":");
        Some(Normal::Am(if code.is_empty() { "ε".into() } else { code }))
    }

    fn stack(&self) -> Vec<Value> {
        self.0.stack().cloned().collect()
    }

    fn visible(&self) -> State {
        self.0.state()
    }

    fn globals(&self) -> State {
        self.0.state()
    }

    fn with_state(self, _: &State) -> Option<Self> {
        None
    }
}
