//! A whole program, a statement to a line, with its comments.
//!
//! Every body that takes more than a line gets brackets, so the page shows how far each reaches.

use super::line::{is_compound, runs_on};
use super::{
    contract_clauses, groups_left, heading, is_closed, loop_clauses, opens_with_assertion,
};
use crate::Part;
use crate::ast::{Block, Body, Cond, Node, Program, Stmt, StmtKind};
use crate::counting::Counting;
use crate::quote::escape;
use std::fmt::{Display, Write};

/// Deeper lines are indented no further, so that the text stays linear in the tree.
const MAX_INDENT: usize = 24;

/// The program in the plain spelling. The text ends in a line break.
pub fn format_program(program: &Program) -> String {
    format(program, "")
}

/// The same, with `->>` after each assertion that another follows.
pub fn format_outline(program: &Program) -> String {
    format(program, " ->>")
}

fn format(program: &Program, implies: &str) -> String {
    let mut page = Page { comments: &program.comments, implies, ..Page::default() };
    for definition in &program.definitions {
        page.comments_before(
            definition.signature.span.start.min(Part::of(&program.body).span().start),
        );
        page.line(format_args!("{definition}"));
    }
    match &program.body {
        Body::Stmt(stmt) => {
            if !program.declared.is_empty() {
                page.comments_before(stmt.span.start);
                page.line(format_args!("var {};", program.declared.join(", ")));
            }
            page.sequence(stmt);
        }
        Body::Expr(expr) => page.node(expr),
        Body::Cond(cond) => page.node(cond),
    }
    page.comments_before(u32::MAX);
    page.break_line();
    page.text
}

#[derive(Default)]
struct Page<'a> {
    text: String,
    depth: usize,
    /// Those that are yet to be printed.
    comments: &'a [Node<String>],
    /// Where, in the source, the code on the current line ended.
    line_end: Option<u32>,
    /// What stands between two assertions.
    implies: &'a str,
}

impl Page<'_> {
    fn write(&mut self, piece: impl Display) {
        write!(self.text, "{piece}").expect("a string takes any text");
    }

    /// Ends the current line, after the comment that trailed it in the source.
    fn break_line(&mut self) {
        if let Some(end) = self.line_end.take()
            && let [comment, rest @ ..] = self.comments
            && comment.span.start <= end
            && !comment.kind.contains(['\r', '\n'])
        {
            self.comments = rest;
            self.write(format_args!(" {}", comment_line(&comment.kind)));
        }
        if !self.text.is_empty() {
            self.text.push('\n');
        }
    }

    fn line(&mut self, start: impl Display) {
        self.break_line();
        self.text.extend(std::iter::repeat_n("  ", self.depth.min(MAX_INDENT)));
        self.write(start);
    }

    fn comments_before(&mut self, place: u32) {
        while self.comments.first().is_some_and(|comment| comment.span.start < place) {
            // The current line may claim the first of them.
            if self.line_end.is_some() {
                self.break_line();
                self.text.pop();
                continue;
            }
            let text = self.comments[0].kind.replace("\r\n", "\n");
            self.comments = &self.comments[1..];
            for line in text.trim_end().trim_start_matches(['\r', '\n']).split(['\r', '\n']) {
                self.line(comment_line(line));
            }
        }
    }

    /// Starts a line for the code that began at `place` in the source.
    fn start(&mut self, place: u32, start: impl Display) {
        self.comments_before(place);
        self.line(start);
    }

    fn node<K>(&mut self, node: &Node<K>)
    where
        Node<K>: Display,
    {
        self.start(node.span.start, node);
        self.line_end = Some(node.span.end);
    }

    fn assertions(&mut self, assertions: &[Cond]) {
        for (number, assertion) in (1..).zip(assertions) {
            let implies = if number < assertions.len() { self.implies } else { "" };
            self.start(assertion.span.start, format_args!("{{{assertion}}}{implies}"));
            self.line_end = Some(assertion.span.end + 1);
        }
    }

    fn sequence(&mut self, stmt: &Stmt) {
        let (StmtKind::Seq(items), None) = (&stmt.kind, stmt.as_counting()) else {
            return self.item(stmt, false);
        };
        for (index, item) in items.iter().enumerate() {
            let followed = index + 1 < items.len();
            self.item(item, followed);
            if followed {
                self.write(";");
            }
        }
    }

    /// Prints from a new line. `followed` is whether more of the same sequence comes after.
    fn item(&mut self, stmt: &Stmt, followed: bool) {
        match &stmt.kind {
            StmtKind::Asserted { before, body, after } => {
                self.assertions(before);
                let bracketed = is_compound(body) && body.as_counting().is_none();
                self.operand(body, bracketed, followed || !after.is_empty());
                self.assertions(after);
            }
            _ if let Some(counting) = stmt.as_counting() => {
                let Counting { counter, first, last, invariants, variant, .. } = counting;
                let (clauses, own) = (
                    loop_clauses(invariants, variant),
                    if counting.is_local { "var " } else { "" },
                );
                let to = if counting.is_downward { "downto" } else { "to" };
                let step = counting.step.map_or(String::new(), |step| format!(" step {step}"));
                self.start(
                    stmt.span.start,
                    format_args!("for {clauses}{own}{counter} := {first} {to} {last}{step} do "),
                );
                self.body(counting.body);
            }
            StmtKind::Seq(_) => self.operand(stmt, true, followed),
            _ if fits_a_line(stmt) && !(followed && runs_on(stmt)) => self.node(stmt),
            StmtKind::Or(left, right) | StmtKind::Par(left, right) => {
                self.operand(left, !groups_left(stmt, left), true);
                self.line(if matches!(stmt.kind, StmtKind::Or(..)) { "or" } else { "par" });
                self.operand(right, !is_closed(right), true);
            }
            _ => {
                self.start(stmt.span.start, "");
                self.construct(stmt, followed);
            }
        }
    }

    fn operand(&mut self, stmt: &Stmt, bracketed: bool, followed: bool) {
        if bracketed {
            self.start(stmt.span.start, "");
            self.brackets(stmt);
        } else {
            self.item(stmt, followed);
        }
    }

    /// Goes on with the current line: an `if`, a loop, a handler, a block, or else brackets.
    fn construct(&mut self, stmt: &Stmt, followed: bool) {
        match &stmt.kind {
            StmtKind::If { test, then, otherwise } => {
                self.write(format_args!("if {test} then "));
                self.body(then);
                let Some(otherwise) = otherwise else { return };
                self.write(" else ");
                if matches!(otherwise.kind, StmtKind::If { .. }) && !followed {
                    self.construct(otherwise, false);
                } else {
                    self.body(otherwise);
                }
            }
            StmtKind::While { invariants, variant, test, body } => {
                self.write(format_args!("while {}{test} do ", loop_clauses(invariants, variant)));
                self.body(body);
            }
            StmtKind::Repeat { invariants, variant, body, test } => {
                self.write(format!("repeat {}", loop_clauses(invariants, variant)).trim_end());
                self.depth += 1;
                if opens_with_assertion(body) {
                    self.operand(body, true, false)
                } else {
                    self.sequence(body)
                }
                self.depth -= 1;
                self.start(test.span.start, format_args!("until {test}"));
                self.line_end = Some(test.span.end);
            }
            StmtKind::Try { body, name, handler } => {
                self.write(if name.is_some() { "begin" } else { "try" });
                self.indented(body);
                if let Some(name) = name {
                    self.line(format_args!("handle {name}:"));
                    self.indented(handler);
                    self.line("end");
                } else {
                    self.line("catch ");
                    self.body(handler);
                }
            }
            StmtKind::JumpTarget(jump, body) => {
                self.write("begin");
                self.indented(body);
                self.line(format_args!("on {} end", jump.word()));
            }
            _ => self.body(stmt),
        }
    }

    fn body(&mut self, stmt: &Stmt) {
        match &stmt.kind {
            StmtKind::Block(block) if stmt.as_counting().is_none() => {
                self.block(block, stmt.span.end)
            }
            _ => self.brackets(stmt),
        }
    }

    fn brackets(&mut self, stmt: &Stmt) {
        self.write("(");
        self.indented(stmt);
        self.line(")");
    }

    fn indented(&mut self, stmt: &Stmt) {
        self.depth += 1;
        self.sequence(stmt);
        self.depth -= 1;
    }

    fn block(&mut self, block: &Block, end: u32) {
        self.write("begin");
        self.depth += 1;
        for Node { kind: var, span } in &block.vars {
            self.start(span.start, format_args!("var {} := {};", var.name, var.value));
            self.line_end = Some(span.end);
        }
        for Node { kind: proc, span } in &block.procs {
            self.start(span.start, heading(proc));
            let clauses = contract_clauses(&proc.contract);
            for clause in &clauses {
                self.line(format_args!("  {clause}"));
            }
            if clauses.is_empty() {
                self.write(" is ")
            } else {
                self.line("is ")
            }
            if proc.body.is_simple() {
                self.write(&proc.body);
            } else {
                self.body(&proc.body);
            }
            self.write(";");
            self.line_end = Some(span.end);
        }
        self.sequence(&block.body);
        self.comments_before(end);
        self.depth -= 1;
        self.line("end");
        self.line_end = Some(end);
    }
}

fn fits_a_line(stmt: &Stmt) -> bool {
    match &stmt.kind {
        StmtKind::If { then, otherwise, .. } => {
            then.is_simple() && otherwise.as_deref().is_none_or(Stmt::is_simple)
        }
        StmtKind::While { body, .. } => body.is_simple(),
        StmtKind::Or(left, right) | StmtKind::Par(left, right) => {
            left.is_simple() && right.is_simple()
        }
        _ => stmt.is_simple(),
    }
}

fn comment_line(text: &str) -> String {
    format!("//{}", escape(text.replace('\t', " ").trim_end()))
}
