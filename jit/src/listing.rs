//! The code that the JIT makes for a program, as text.

use crate::emit::EXIT_LOCATION;
use crate::feedback::Feedback;
use crate::native::Native;
use crate::plan::{Inst, Interval, Knowledge, Plan};
use crate::runtime::Reason;
use crate::symbols::{STAND_INS, Symbols};
use crate::{Line, Options, Stats, Syntax, driver};
use cranelift_codegen::Context;
use cranelift_codegen::ir::SourceLoc;
use std::collections::BTreeSet;
use whilst_vm::registers::{Code, Op, Seen};
use whilst_vm::{Start, Verified};

/// The code for inputs that may be any word, before any run has taught the compiler more. The
/// assembly names the run's data and its helpers, which in the IR are small numbers.
pub fn listing(
    module: &Verified,
    start: Start,
    options: Options,
    syntax: Syntax,
) -> Result<Vec<Line>, String> {
    let code = Code::new(module, start, driver::style(options));
    let (seen, feedback) = (vec![Seen::default(); code.ops.len()], Feedback::default());
    let counts_fuel = start.settings.fuel.is_some();
    let known = Knowledge {
        code: &code,
        seen: &seen,
        views: &[],
        element_bits: &[],
        feedback: &feedback,
        passes: options.passes,
        sizes: options.sizes.for_once(),
        testing: options.testing,
        counts_fuel,
    };
    let span =
        |location: SourceLoc| (location.bits() < EXIT_LOCATION).then(|| code.span(location.bits()));
    let (mut lines, mut stats) = (Vec::new(), Stats::default());
    let (mut pending, mut reached) = (BTreeSet::from([0]), BTreeSet::from([0]));
    let mut listed_ops = 0;
    while let Some(pc) = pending.pop_first() {
        if listed_ops > driver::COMPILE_BUDGET {
            lines.push(Line {
                text: "; The rest is compiled only if it gets hot.".into(),
                span: None,
            });
            break;
        }
        let end = code.extent(code.routine_at(pc)).end;
        let plan = Plan::new(known, pc..end, |_| Some(Interval::WORD), &mut stats);
        let symbols = Symbols::new(&code, &plan);
        listed_ops += plan.unit.nodes.len();
        let mut inspect = |function: usize, context: &mut Context| {
            let body = match (syntax, context.compiled_code()) {
                (Syntax::Clif, None) => clif(context),
                (Syntax::Assembly, None) => return context.set_disasm(true),
                (Syntax::Assembly, Some(_)) => assembly(context, &symbols),
                (Syntax::Clif, Some(_)) => return,
            };
            let first = plan.unit.nodes[plan.unit.functions[function].start].pc;
            let name = &module.routines
                [code.routine_at(if function == 0 { pc } else { first }) as usize]
                .name;
            let part = if function == 0 && pc > 0 { ", continued" } else { "" };
            lines.push(Line { text: format!("; {name}{part}"), span: None });
            lines.extend(
                body.into_iter().map(|(text, location)| Line { text, span: span(location) }),
            );
            lines.push(Line { text: String::new(), span: None });
        };
        Native::compile(&plan, known, STAND_INS, &mut stats, &mut inspect)?;
        for node in &plan.unit.nodes {
            let next = match node.inst {
                Inst::Leave { reason: Reason::Split, .. } => node.pc,
                Inst::Leave { .. } if code.ops[node.pc as usize] == Op::Fork => node.pc + 1,
                _ => continue,
            };
            if reached.insert(next) {
                pending.insert(next);
            }
        }
    }
    Ok(lines)
}

fn unplaced(text: &str) -> Vec<(String, SourceLoc)> {
    text.lines().map(|line| (line.to_owned(), SourceLoc::default())).collect()
}

fn clif(context: &Context) -> Vec<(String, SourceLoc)> {
    unplaced(&context.func.display().to_string())
}

#[cfg(target_arch = "x86_64")]
fn assembly(context: &Context, symbols: &Symbols) -> Vec<(String, SourceLoc)> {
    use iced_x86::{Decoder, DecoderOptions, Formatter, IntelFormatter};
    let Some(compiled) = context.compiled_code() else { return Vec::new() };
    let locations = compiled.buffer.get_srclocs_sorted();
    let mut formatter = IntelFormatter::new();
    let style = formatter.options_mut();
    style.set_hex_prefix("0x");
    style.set_hex_suffix("");
    style.set_uppercase_hex(false);
    style.set_branch_leading_zeros(false);
    style.set_show_branch_size(false);
    style.set_space_after_operand_separator(true);
    // Constants follow the last instruction, and each is the target of some load.
    let mut code_end = compiled.code_buffer().len() as u64;
    let mut lines: Vec<(String, SourceLoc)> = Vec::new();
    let (mut code_lines, mut namer) = (0, symbols.namer(context));
    for instruction in Decoder::new(64, compiled.code_buffer(), DecoderOptions::NONE) {
        let offset = instruction.ip();
        if offset >= code_end {
            break;
        }
        if instruction.is_ip_rel_memory_operand() {
            code_end = code_end.min(instruction.ip_rel_memory_address());
        }
        let mut text = format!("{offset:5x}:  ");
        formatter.format(&instruction, &mut text);
        namer.annotate(&instruction, &mut text);
        let location = locations.get(locations.partition_point(|it| u64::from(it.end) <= offset));
        let location = location.filter(|it| u64::from(it.start) <= offset).map(|it| it.loc);
        lines.push((text, location.unwrap_or_default()));
        // Zeros pad the way to the constants.
        if compiled.code_buffer()[offset as usize] != 0 {
            code_lines = lines.len();
        }
    }
    lines.truncate(code_lines);
    lines
}

/// Cranelift's own rendering, which does not say where an instruction came from.
#[cfg(not(target_arch = "x86_64"))]
fn assembly(context: &Context, _: &Symbols) -> Vec<(String, SourceLoc)> {
    unplaced(context.compiled_code().and_then(|code| code.vcode.as_deref()).unwrap_or_default())
}
