//! What native code calls, and how its state gets back to the interpreter.
//!
//! To leave, a native function puts its live values in a buffer and calls [`leave`] with the number
//! of a [`Site`] that describes them. Each native caller in turn does the same, so a whole recursion
//! moves to the interpreter's stacks, innermost frame first.
#![allow(unsafe_code)]

use crate::plan::VarSet;
use whilst_domain::{Operator, Outcome};
use whilst_vm::registers::{Interpreter, Pc};
use whilst_vm::store::{Content, Reg, Width};

/// Room for the fuel, and for every variable at two words.
const BUFFER_WORDS: usize = 1 + 2 * VarSet::CAPACITY;

pub struct Runtime<'a> {
    pub vm: Interpreter<'a>,
    /// Words on their way into or out of native code.
    pub buffer: [i64; BUFFER_WORDS],
    /// On entry, how many bytes of stack calls may use. Native code turns it into an address.
    pub stack_limit: i64,
    /// How many more calls may be in progress. Only code for a deep recursion keeps this up.
    pub calls_left: i64,
    /// How many more OSR entries code that will be profiled again may pass.
    pub reprofile_countdown: i64,
    /// By register, the low and the high word of those that have slots.
    pub slots: Vec<[i64; 2]>,
    /// Those of the code that is running.
    sites: std::rc::Rc<[Site]>,
    departure: Option<Reason>,
    /// An outcome that a helper met, and that the interpreter cannot meet again.
    fault: Option<Outcome>,
    /// Innermost first.
    unwound_saves: Vec<(Reg, Content)>,
    unwound_returns: Vec<Pc>,
}

/// Why native code was left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    /// The interpreter has to do what comes next.
    Handover,
    /// The region was too large to go on.
    Split,
    /// It came to code that had not been seen to run.
    Cold,
    /// A call might have passed the limit on calls, or the end of the stack.
    Deep,
    /// It works on large values, and it is time to see whether they have become small.
    Reprofile,
    /// An audit found that a fact about this operation is false.
    Disproved(Pc),
    /// This operation met something that it was not compiled for.
    Failed(Pc),
}

#[derive(Clone, Debug)]
pub struct Site {
    /// Where the interpreter goes on, and why. A caller whose callee left has no say in that.
    pub resume: Option<(Pc, Reason)>,
    /// What is in the buffer, and what else the interpreter's stacks need, innermost first.
    pub items: Vec<Item>,
}

#[derive(Clone, Copy, Debug)]
pub enum Item {
    Fuel,
    Value(Reg, Width),
    Saved(Reg, Width),
    /// A saved value that nothing will look at, and so is not in the buffer.
    SavedDead(Reg),
    /// A saved value that is on the interpreter's stack, but must move above those of outer frames.
    Stacked,
    Return(Pc),
}

/// The addresses that native code is compiled against.
#[derive(Clone, Copy, Default)]
pub struct Addresses {
    pub runtime: usize,
    pub words: usize,
    pub views: usize,
    pub buffer: usize,
    pub stack_limit: usize,
    pub calls_left: usize,
    pub reprofile_countdown: usize,
    pub slots: usize,
    /// For code that is only shown, what stands for the first helper. Real ones vary from run to run.
    pub helpers: Option<usize>,
}

impl<'a> Runtime<'a> {
    pub fn new(vm: Interpreter<'a>) -> Box<Self> {
        Box::new(Self {
            slots: vec![[0; 2]; vm.store.registers()],
            vm,
            buffer: [0; BUFFER_WORDS],
            stack_limit: 0,
            calls_left: 0,
            reprofile_countdown: 0,
            sites: [].into(),
            departure: None,
            fault: None,
            unwound_saves: Vec::new(),
            unwound_returns: Vec::new(),
        })
    }

    /// They hold for as long as the runtime stays in its box.
    pub fn addresses(&mut self) -> Addresses {
        Addresses {
            words: self.vm.store.words_ptr() as usize,
            views: self.vm.store.views().as_ptr() as usize,
            buffer: &raw mut self.buffer as usize,
            stack_limit: &raw mut self.stack_limit as usize,
            calls_left: &raw mut self.calls_left as usize,
            reprofile_countdown: &raw mut self.reprofile_countdown as usize,
            slots: self.slots.as_mut_ptr() as usize,
            runtime: std::ptr::from_mut(self) as usize,
            helpers: None,
        }
    }

    /// Calls `enter`, which runs native code that has these sites, and takes the run back from it.
    pub fn around(
        &mut self,
        sites: &std::rc::Rc<[Site]>,
        enter: impl FnOnce(*mut Self),
    ) -> Result<Reason, Outcome> {
        self.sites = sites.clone();
        enter(self);
        self.vm.saved.extend(self.unwound_saves.drain(..).rev());
        self.vm.returns.extend(self.unwound_returns.drain(..).rev());
        let reason = self.departure.take().expect("native code always leaves through a site");
        self.fault.take().map_or(Ok(reason), Err)
    }

    fn give(&mut self, value: Option<i128>) -> usize {
        let Some(value) = value else { return 0 };
        self.buffer[..2].copy_from_slice(&[value as i64, (value >> 64) as i64]);
        1
    }

    fn succeeded(&mut self, result: Result<(), Outcome>) -> usize {
        result.map_err(|outcome| self.fault = Some(outcome)).is_ok().into()
    }
}

pub fn double(low: i64, high: i64) -> i128 {
    i128::from(high) << 64 | i128::from(low as u64)
}

macro_rules! helpers {
    ($($(#[$doc:meta])* $variant:ident => fn $name:ident($rt:ident $(, $arg:ident)*) $body:block)*) => {
        /// A function that native code can call. Each takes the runtime and some words, and gives a
        /// word, which is 0 for failure where it can fail.
        #[derive(Clone, Copy, Debug)]
        pub enum Helper {
            $($(#[$doc])* $variant,)*
        }

        impl Helper {
            pub const NAMES: &[&str] = &[$(stringify!($name),)*];

            pub fn address(self) -> usize {
                match self { $(Self::$variant => $name as *const () as usize,)* }
            }
        }

        $(unsafe extern "C" fn $name(runtime: *mut Runtime $(, $arg: i64)*) -> usize {
            // SAFETY: only native code calls this, with the runtime that it was compiled against,
            // and while it runs `Runtime::around` has given up all other access.
            let $rt = unsafe { &mut *runtime };
            $body
        })*
    };
}

helpers! {
    Leave => fn leave(rt, site) {
        let site = &rt.sites[site as usize];
        let mut words = rt.buffer.iter().copied();
        let mut take = |width: Width| {
            let low = words.next().unwrap_or_default();
            double(low, if width == Width::Word { low >> 63 } else { words.next().unwrap_or_default() })
        };
        for item in &site.items {
            match *item {
                Item::Fuel => rt.vm.fuel = take(Width::Word) as u64,
                Item::Value(reg, width) => rt.vm.store.set_double(reg, take(width)),
                Item::Saved(reg, width) => rt.unwound_saves.push((reg, take(width).into())),
                Item::SavedDead(reg) => rt.unwound_saves.push((reg, 0.into())),
                Item::Stacked => rt.unwound_saves.extend(rt.vm.saved.pop()),
                Item::Return(pc) => rt.unwound_returns.push(pc),
            }
        }
        if let Some((pc, reason)) = site.resume {
            (rt.vm.pc, rt.departure) = (pc, Some(reason));
        }
        0
    }

    /// Puts a register's value in the buffer, if it fits two words.
    LoadDouble => fn load_double(rt, reg) {
        rt.give(rt.vm.store.double(reg as Reg))
    }

    StoreDouble => fn store_double(rt, reg, low, high) {
        rt.vm.store.set_double(reg as Reg, double(low, high));
        1
    }

    /// Puts the result in the buffer, if there is one and it fits two words.
    ApplyDouble => fn apply_double(rt, operator, left_low, left_high, right_low, right_high) {
        let (left, right) = (double(left_low, left_high), double(right_low, right_high));
        rt.give(whilst_vm::store::on_doubles(Operator::ALL[operator as usize], left, right))
    }

    Apply => fn apply(rt, operator, to, left, right) {
        let operator = Operator::ALL[operator as usize];
        let result = rt.vm.store.apply(operator, to as Reg, left as Reg, right as Reg);
        rt.succeeded(result)
    }

    /// Of two unsigned words by one, where 0 stands for 2^64.
    Remainder => fn remainder(_rt, low, high, modulus) {
        let dividend = double(low, high) as u128;
        dividend.checked_rem((modulus as u64).into()).unwrap_or(dividend) as usize
    }

    /// Gives -1, 0 or 1.
    Compare => fn compare(rt, left, right) {
        rt.vm.store.compare(left as Reg, right as Reg) as isize as usize
    }

    Copy => fn copy(rt, to, from) {
        rt.vm.store.copy(to as Reg, from as Reg);
        1
    }

    CheckBits => fn check_bits(rt, reg) {
        rt.succeeded(rt.vm.store.check_bits(reg as Reg))
    }

    Print => fn print(rt, reg) {
        rt.vm.print(reg as Reg);
        1
    }

    Read => fn read(rt, reg) {
        let result = rt.vm.read(reg as Reg);
        rt.succeeded(result)
    }

    Save => fn save(rt, reg) {
        rt.vm.save(reg as Reg);
        1
    }

    Restore => fn restore(rt) {
        rt.vm.restore();
        1
    }

    TakesLeft => fn takes_left(rt) {
        rt.vm.dice.takes_left().into()
    }

    Perform => fn perform(rt, pc) {
        let result = rt.vm.perform(pc as Pc);
        rt.succeeded(result)
    }
}
