//! AM code as text, in the book's spelling. [`write`] lays code out. `Display` keeps to one
//! line, and its alternate form abridges long numerals.

use super::{Code, Instr, Pending};
use std::fmt::{self, Display, Formatter};
use whilst_domain::abridged;
use whilst_frontend::ast::Node;

/// Deeper code is indented no further, which keeps the text linear in the size of the code.
const DEEPEST_INDENT: usize = 20;

/// The code with one statement a line. [`super::read`] reads it back.
pub fn write(code: &Code) -> String {
    let mut text = String::new();
    lay_out(code, 0, &mut text);
    text + "\n"
}

fn lay_out(code: &Code, depth: usize, text: &mut String) {
    if code.is_empty() {
        text.push('ε');
    }
    for (at, Node { kind: instr, .. }) in code.iter().enumerate() {
        match instr.parts() {
            Some([first, second]) if is_statement(instr) => {
                text.extend([instr.mnemonic(), "("]);
                if !matches!(instr, Instr::Loop(..)) {
                    break_line(depth + 1, text);
                }
                lay_out(first, depth + 1, text);
                text.push(',');
                break_line(depth + 1, text);
                lay_out(second, depth + 1, text);
                text.push(')');
            }
            _ => text.push_str(&instr.to_string()),
        }
        if at + 1 < code.len() {
            text.push(':');
            if is_statement(instr) {
                break_line(depth, text);
            }
        }
    }
}

fn break_line(depth: usize, text: &mut String) {
    text.push('\n');
    text.extend(std::iter::repeat_n("  ", depth.min(DEEPEST_INDENT)));
}

/// Whether a statement ends with this. The `BRANCH` of an `and` or an `or` has a constant side.
fn is_statement(instr: &Instr) -> bool {
    let is_constant =
        |code: &Code| matches!(code[..], [Node { kind: Instr::True | Instr::False, .. }]);
    match instr {
        Instr::Branch(then, otherwise) => !is_constant(then) && !is_constant(otherwise),
        Instr::Store(_) | Instr::Noop | Instr::Loop(..) | Instr::Abort | Instr::Print => true,
        Instr::Try(..) | Instr::Throw => true,
        _ => false,
    }
}

pub struct OneLine<'c>(pub &'c [Node<Instr>]);

impl Display for OneLine<'_> {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let Some((first, rest)) = self.0.split_first() else { return out.write_str("ε") };
        first.kind.fmt(out)?;
        rest.iter().try_for_each(|node| out.write_str(":").and_then(|()| node.kind.fmt(out)))
    }
}

impl Display for Instr {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        out.write_str(self.mnemonic())?;
        match self {
            Self::Push(n) if out.alternate() => write!(out, "-{}", abridged(n)),
            Self::Push(n) => write!(out, "-{n}"),
            Self::Fetch(name) | Self::Store(name) => write!(out, "-{name}"),
            Self::Term(term) => write!(out, "[{term}]"),
            _ if let Some([first, second]) = self.parts() => {
                out.write_str("(")?;
                OneLine(first).fmt(out)?;
                out.write_str(",")?;
                OneLine(second).fmt(out)?;
                out.write_str(")")
            }
            _ => Ok(()),
        }
    }
}

impl Display for Pending<'_> {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Instr(node) => node.kind.fmt(out),
            Self::Round { whole, body } => {
                out.write_str("BRANCH(")?;
                body.iter()
                    .try_for_each(|node| node.kind.fmt(out).and_then(|()| out.write_str(":")))?;
                whole.kind.fmt(out)?;
                out.write_str(",NOOP)")
            }
            Self::Exit { .. } => Instr::Noop.fmt(out),
            Self::Catch { handler, .. } => {
                out.write_str("CATCH(")?;
                OneLine(handler).fmt(out)?;
                out.write_str(")")
            }
        }
    }
}
