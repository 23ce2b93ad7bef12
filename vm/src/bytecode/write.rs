//! Bytecode to text.

use super::{MAGIC, Module, Operand, Verified};
use std::fmt::Write;
use whilst_domain::Lines;

/// The most characters of a source line that a comment quotes.
const QUOTED_CHARS: usize = 72;

/// The text form. Given the source, it quotes each line above the code that came from it.
pub fn write(module: &Verified, source: Option<&str>) -> String {
    let mut text = format!("{MAGIC} {}\n", module.version());
    if module.strict {
        text.push_str("strict\n");
    }
    for variable in &module.variables {
        _ = writeln!(text, "{} {}", variable.kind.word(), variable.name);
    }
    let lines = source.map(Lines::new);
    let labels = label_numbers(module);
    for (index, routine) in module.routines.iter().enumerate() {
        _ = match (index, routine.parameters) {
            (0, _) => writeln!(text, "\nmain"),
            (_, 0) => writeln!(text, "\nproc {}", routine.name),
            (_, parameters) => writeln!(text, "\nproc {} {parameters}", routine.name),
        };
        let mut quoted = 0;
        for at in module.extent(index) {
            if labels[at] > 0 {
                _ = writeln!(text, "L{}:", labels[at]);
            }
            if let Some(lines) = &lines
                && !module.spans[at].range().is_empty()
                && let line = lines.line(module.spans[at])
                && std::mem::replace(&mut quoted, line) != line
            {
                _ = writeln!(text, "    ; {line}: {}", quote(lines.text(line)));
            }
            text.push_str("    ");
            write_instruction(&mut text, module, &labels, at);
            text.push('\n');
        }
        text.push_str("end\n");
    }
    text
}

/// Each instruction as text, after the label that it carries, if any.
pub fn listing(module: &Module) -> Vec<(Option<String>, String)> {
    let labels = label_numbers(module);
    let line = |at: usize| {
        let mut text = String::new();
        write_instruction(&mut text, module, &labels, at);
        ((labels[at] > 0).then(|| format!("L{}", labels[at])), text)
    };
    (0..module.code.len()).map(line).collect()
}

/// Numbers the targets of jumps from 1, and gives every other place 0.
fn label_numbers(module: &Module) -> Vec<u32> {
    let mut numbers = vec![0; module.code.len()];
    module.code.iter().flat_map(|instr| instr.targets()).for_each(|to| numbers[to.index()] = 1);
    numbers.iter_mut().filter(|number| **number > 0).zip(1..).for_each(|(slot, n)| *slot = n);
    numbers
}

fn write_instruction(text: &mut String, module: &Module, labels: &[u32], at: usize) {
    let mut instr = module.code[at];
    text.push_str(instr.mnemonic());
    for operand in instr.operands() {
        _ = match operand {
            Operand::Constant(id) => write!(text, " {}", module.constants[id.index()]),
            Operand::Variable(slot)
            | Operand::Binding(slot)
            | Operand::Array(slot)
            | Operand::AnySlot(slot) => {
                write!(text, " {}", module.variables[slot.index()].name)
            }
            Operand::Routine(id) => write!(text, " {}", module.routines[id.index()].name),
            Operand::Label(label) => write!(text, " L{}", labels[label.index()]),
            Operand::Exception(id) => write!(text, " {}", module.exceptions[id.index()]),
            Operand::Format(id) => write!(text, " {}", module.formats[id.index()]),
            Operand::Count(count) => write!(text, " {count}"),
            Operand::Operator(operator) => write!(text, " {}", operator.symbol()),
            Operand::Relation(relation) => write!(text, " {}", relation.symbol()),
        };
    }
}

fn quote(line: &str) -> String {
    let mut chars = line.trim().chars().map(|c| if c.is_control() { ' ' } else { c });
    let mut quoted: String = chars.by_ref().take(QUOTED_CHARS).collect();
    if chars.next().is_some() {
        quoted.push_str("...");
    }
    quoted
}
