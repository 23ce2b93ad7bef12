//! Machine code for a plan: making it, entering it and freeing it.
#![allow(unsafe_code)]

use crate::emit::{EXIT_LOCATION, Emitter};
use crate::placement::{LINE_BYTES, best_offset};
use crate::plan::{Interval, Knowledge, Plan};
use crate::runtime::{Addresses, Reason, Runtime, Site, double};
use crate::{Pass, Stats, motion};
use cranelift_codegen::Context;
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_jit::{ArenaMemoryProvider, JITBuilder, JITModule};
use cranelift_module::{FuncId, Module, ModuleError, ModuleReloc, default_libcall_names};
use rustc_hash::FxHashSet;
use std::rc::Rc;
use std::sync::OnceLock;
use target_lexicon::{PointerWidth, Triple};
use whilst_domain::Outcome;
use whilst_vm::registers::Pc;
use whilst_vm::store::{Reg, View, Width};

/// The stack that native calls leave for the helpers. Deeper calls move to the interpreter's heap.
const HELPER_STACK_BYTES: usize = 2 << 20;
/// No frame is smaller: it holds a return address and a frame pointer.
const LEAST_FRAME_BYTES: i64 = 16;
/// Address space for one node's code and its exits, generously.
const BYTES_PER_NODE: usize = 2 << 10;

/// The machine that code is generated for, or why there is none.
pub fn host() -> Result<String, String> {
    isa().map(|isa| isa.triple().to_string())
}

fn isa() -> Result<OwnedTargetIsa, String> {
    static ISA: OnceLock<Result<OwnedTargetIsa, String>> = OnceLock::new();
    ISA.get_or_init(|| isa_for(&Triple::host()).and_then(may_execute)).clone()
}

/// A sandbox may refuse to make memory executable.
fn may_execute(isa: OwnedTargetIsa) -> Result<OwnedTargetIsa, String> {
    let refused = |why| format!("the system refuses executable memory: {why}");
    let page = region::alloc(1, region::Protection::READ_WRITE).map_err(refused)?;
    // SAFETY: nothing else knows of this page.
    unsafe { region::protect(page.as_ptr::<u8>(), 1, region::Protection::READ_EXECUTE) }
        .map_err(refused)?;
    Ok(isa)
}

fn isa_for(triple: &Triple) -> Result<OwnedTargetIsa, String> {
    let unsupported =
        |why: &dyn std::fmt::Display| format!("Cranelift does not support {triple}: {why}");
    if triple.pointer_width() != Ok(PointerWidth::U64) {
        return Err(unsupported(&"it is not a 64-bit machine"));
    }
    let mut target =
        cranelift_codegen::isa::lookup(triple.clone()).map_err(|why| unsupported(&why))?;
    cranelift_native::infer_native_flags(&mut target).map_err(|why| unsupported(&why))?;
    let mut flags = settings::builder();
    for (name, value) in [
        ("opt_level", "none"),
        ("enable_verifier", if cfg!(debug_assertions) { "true" } else { "false" }),
        ("preserve_frame_pointers", "true"),
        ("enable_probestack", "true"),
        ("probestack_strategy", "inline"),
        ("enable_multi_ret_implicit_sret", "true"),
        ("unwind_info", "false"),
    ] {
        flags.set(name, value).expect("a setting that Cranelift has");
    }
    target.finish(settings::Flags::new(flags)).map_err(|why| unsupported(&why))
}

/// Compiles a function into a module, and gives its size.
fn define(
    module: &mut JITModule,
    id: FuncId,
    context: &mut Context,
    shifted: bool,
) -> Result<u64, Box<ModuleError>> {
    context.compile(module.isa(), &mut Default::default()).map_err(ModuleError::from)?;
    let code = &context.compiled_code().expect("it has just been compiled").buffer;
    let exits = code.get_srclocs_sorted().iter().find(|it| it.loc.bits() == EXIT_LOCATION);
    let hot_code = &code.data()[..exits.map_or(code.data().len(), |it| it.start as usize)];
    let offset = if shifted { best_offset(hot_code) } else { 0 };
    if offset > 0 {
        // Functions are laid end to end, so one that is never called makes the gap.
        let gap = module.declare_anonymous_function(&module.make_signature())?;
        module.define_function_bytes(gap, LINE_BYTES as u64, &vec![0; offset], &[])?;
    }
    let relocations =
        code.relocs().iter().map(|it| ModuleReloc::from_mach_reloc(it, &context.func, id));
    let alignment = if offset > 0 { 1 } else { LINE_BYTES as u64 };
    module.define_function_bytes(id, alignment, code.data(), &relocations.collect::<Vec<_>>())?;
    Ok(code.data().len() as u64)
}

/// Dropping a `JITModule` leaks its code, so this frees it.
struct Memory(Option<JITModule>);

impl Drop for Memory {
    fn drop(&mut self) {
        if let Some(module) = self.0.take() {
            // SAFETY: the one pointer into this code is in the `Native` that is being dropped.
            unsafe { module.free_memory() }
        }
    }
}

pub struct Native {
    entry: unsafe extern "C" fn(usize),
    sites: Rc<[Site]>,
    /// The runtime that the code was compiled against.
    runtime: usize,
    assumptions: Vec<(Reg, Width, Interval)>,
    pinned: Vec<(Reg, View)>,
    bounded: Vec<(Reg, Interval)>,
    /// The arrays that it stores to, and the bits that it may store.
    stored: Vec<(Reg, i64)>,
    slots: Vec<(Reg, Width)>,
    calls_per_frame: usize,
    pub counts_calls: bool,
    pub covered: FxHashSet<Pc>,
    _memory: Memory,
}

/// Why a run may not enter native code now.
pub enum Refusal {
    /// A value is not what the code assumes.
    WrongGuess,
    /// This array is not where the code assumes.
    Moved(Reg),
    /// Inlined calls could pass the limit on calls unnoticed.
    TooDeep,
}

impl Native {
    /// `inspect` sees each function, before Cranelift compiles it and again afterwards.
    pub fn compile(
        plan: &Plan,
        known: Knowledge,
        addresses: Addresses,
        stats: &mut Stats,
        inspect: &mut dyn FnMut(usize, &mut Context),
    ) -> Result<Self, String> {
        let mut builder = JITBuilder::with_isa(isa()?, default_libcall_names());
        if plan.unit.functions.len() > 1 {
            // Calls between functions reach only 2 GiB, so they must lie together.
            let arena =
                ArenaMemoryProvider::new_with_size((plan.unit.nodes.len() + 256) * BYTES_PER_NODE);
            builder.memory_provider(Box::new(arena.map_err(|why| why.to_string())?));
        }
        let mut memory = Memory(None);
        let module = memory.0.insert(JITModule::new(builder));
        let mut emitter = Emitter::new(plan, known, addresses, module, stats)?;
        let mut context = Context::new();
        for function in
            (0..plan.unit.functions.len()).filter(|&it| plan.ranges.entries[it].is_some())
        {
            context.clear();
            let id = emitter.function(function, &mut context.func);
            motion::improve(&mut context.func, known.passes, emitter.stats);
            inspect(function, &mut context);
            let shifted = known.passes.has(Pass::Layout);
            emitter.stats.code_bytes += define(emitter.module, id, &mut context, shifted)
                .map_err(|why| format!("{why:?}"))?;
            inspect(function, &mut context);
        }
        let (entry, sites) = emitter.finish();
        module.finalize_definitions().map_err(|why| why.to_string())?;
        let assumptions = plan
            .assumptions
            .iter()
            .map(|&(var, range)| (plan.unit.vars[var].reg, plan.unit.vars[var].width, range));
        Ok(Self {
            // SAFETY: the entry function takes one word and returns nothing, in the host's convention.
            entry: unsafe {
                std::mem::transmute::<*const u8, unsafe extern "C" fn(usize)>(
                    module.get_finalized_function(entry),
                )
            },
            sites: sites.into(),
            runtime: addresses.runtime,
            assumptions: assumptions.collect(),
            pinned: plan.unit.pinned.clone().into_iter().collect(),
            bounded: plan.unit.bounded.clone().into_iter().collect(),
            stored: plan.unit.stored_bits().into_iter().collect(),
            slots: plan.unit.slots.clone().into_iter().collect(),
            counts_calls: known.feedback.is_deep,
            calls_per_frame: plan.calls_per_frame,
            covered: plan.covered(),
            _memory: memory,
        })
    }

    pub fn pins(&self, array: Reg) -> bool {
        self.pinned.iter().any(|&(pinned, _)| pinned == array)
    }

    /// Runs the code until it leaves.
    pub fn enter(&self, runtime: &mut Runtime) -> Result<Result<Reason, Outcome>, Refusal> {
        assert_eq!(runtime.addresses().runtime, self.runtime);
        let vm = &runtime.vm;
        let calls_left = vm.start.settings.limits.max_depth - vm.returns.len();
        let frames = calls_left.min(u32::MAX as usize).saturating_add(1) / self.calls_per_frame;
        if frames == 0 {
            return Err(Refusal::TooDeep);
        }
        let has_moved = |&&(array, view): &&(Reg, View)| vm.store.views()[array as usize] != view;
        if let Some(&(array, _)) = self.pinned.iter().find(has_moved) {
            return Err(Refusal::Moved(array));
        }
        let bits = |array: Reg| vm.store.element_bits()[array as usize].into();
        if self.bounded.iter().any(|&(array, range)| !range.contains(bits(array))) {
            return Err(Refusal::WrongGuess);
        }
        let stack = stacker::remaining_stack().unwrap_or(0).saturating_sub(HELPER_STACK_BYTES);
        runtime.stack_limit = stack as i64;
        runtime.calls_left = calls_left.min(i64::MAX as usize) as i64;
        if !self.counts_calls {
            // Watching the stack pointer bounds the calls too, with no counter. The entry's frame and
            // the one about to be made are not on the stack that is measured.
            runtime.stack_limit = runtime.stack_limit.min((frames as i64 - 2) * LEAST_FRAME_BYTES);
        }
        for &(reg, width) in &self.slots {
            let value = vm.store.double(reg).filter(|&value| Interval::of(width).contains(value));
            let value = value.ok_or(Refusal::WrongGuess)?;
            runtime.slots[reg as usize] = [value as i64, (value >> 64) as i64];
        }
        runtime.buffer[0] = vm.fuel as i64;
        let mut next = 1;
        for &(reg, width, range) in &self.assumptions {
            let value = vm.store.double(reg).filter(|&value| range.contains(value));
            let value = value.ok_or(Refusal::WrongGuess)?;
            runtime.buffer[next..next + 2].copy_from_slice(&[value as i64, (value >> 64) as i64]);
            next += if width == Width::Word { 1 } else { 2 };
        }
        // SAFETY: the code is alive, was compiled against this runtime, and its assumptions hold.
        // Passing the address tells the optimiser that the call may change all of the runtime.
        let left = runtime.around(&self.sites, |runtime| unsafe { (self.entry)(runtime as usize) });
        for &(reg, width) in &self.slots {
            let [low, high] = runtime.slots[reg as usize];
            let high = if width == Width::Word { low >> 63 } else { high };
            runtime.vm.store.set_double(reg, double(low, high));
        }
        for &(array, bits) in &self.stored {
            runtime.vm.store.element_bits_mut()[array as usize] |= bits;
        }
        Ok(left)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_host_without_a_backend_is_named() {
        for triple in ["i686-unknown-linux-gnu", "powerpc64le-unknown-linux-gnu"] {
            let refusal = super::isa_for(&triple.parse().unwrap()).err().unwrap();
            assert!(refusal.contains(triple), "{refusal}");
        }
    }
}
