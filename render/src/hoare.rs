//! A proof outline as a derivation in the axiomatic system.
//!
//! The outline has been checked, and has an assertion at each point where one can be written. So each
//! statement stands between its own precondition and postcondition, and two assertions in a row are a
//! use of consequence.

use crate::names::Names;
use crate::phrase::{Phrase, Symbol};
use crate::tree::{Inference, Tree};
use whilst_frontend::ast::{Body, Cond, Program, Stmt, StmtKind};
use whilst_reference::natural::Term;

const WIDEST_TERM: usize = 30;
const WIDEST_ASSERTION: usize = 16;
/// A longer sequence is cut in half. Each [comp] repeats all its statements, so taking them one at a time
/// would make the tree's size quadratic.
const LONGEST_SPINE: usize = 32;

#[derive(Clone, Copy)]
enum Item<'a> {
    Assertion(&'a Cond),
    Stmt(&'a Stmt),
}

fn items(stmt: &Stmt) -> Vec<Item<'_>> {
    match &stmt.kind {
        StmtKind::Seq(stmts) => stmts.iter().flat_map(items).collect(),
        StmtKind::Asserted { before, body, after } => before
            .iter()
            .map(Item::Assertion)
            .chain(items(body))
            .chain(after.iter().map(Item::Assertion))
            .collect(),
        _ => vec![Item::Stmt(stmt)],
    }
}

fn rule(stmt: &Stmt) -> &'static str {
    match stmt.kind {
        StmtKind::Assign(..) => "ass",
        StmtKind::Store(..) => "store",
        StmtKind::Swap(_) => "swap",
        StmtKind::Jump(jump) => jump.word(),
        StmtKind::JumpTarget(..) => "target",
        StmtKind::Skip => "skip",
        StmtKind::Abort => "abort",
        StmtKind::Print(_) => "print",
        StmtKind::Read(_) => "read",
        StmtKind::Havoc(_) => "havoc",
        StmtKind::Assume(_) => "assume",
        StmtKind::Assert(_) => "assert",
        StmtKind::Call(_) => "call",
        StmtKind::Return(_) => "return",
        StmtKind::Raise(_) => "throw",
        StmtKind::Or(..) => "or",
        StmtKind::If { .. } => "if",
        StmtKind::While { .. } => "while",
        StmtKind::Repeat { .. } => "repeat",
        StmtKind::Try { .. } => "try",
        StmtKind::Block(_) => "block",
        _ => "comp",
    }
}

struct Builder {
    names: Names,
    nodes: Vec<Inference>,
}

impl Builder {
    fn assertion(&mut self, item: Item) -> Phrase {
        let Item::Assertion(assertion) = item else { return Symbol::More.into() };
        self.names.label_if_wider(WIDEST_ASSERTION, 'P', Phrase::code(assertion.to_string()))
    }

    fn triple(&mut self, items: &[Item], stmts: &[Stmt]) -> Phrase {
        let [before, after] = [items[0], items[items.len() - 1]]
            .map(|it| Phrase::words("{") + self.assertion(it) + Phrase::words("}"));
        let term = self.names.term(
            if let [only] = stmts { Term::Stmt(only) } else { Term::Seq(stmts) },
            WIDEST_TERM,
        );
        before + Phrase::words(" ") + term + Phrase::words(" ") + after
    }

    /// Gives the place of its conclusion.
    fn derive(&mut self, items: &[Item]) -> usize {
        let is_stmt = |it: &Item| matches!(it, Item::Stmt(_));
        let stmts = Vec::from_iter(
            items
                .iter()
                .filter_map(|it| if let Item::Stmt(it) = it { Some((*it).clone()) } else { None }),
        );
        let (at, conclusion) = (self.nodes.len(), self.triple(items, &stmts));
        self.nodes.push(Inference {
            conclusion,
            rule: None,
            side_condition: None,
            premises: Vec::new(),
        });
        let (first, last) = (
            items.iter().position(is_stmt).unwrap_or(0),
            items.iter().rposition(is_stmt).unwrap_or(0),
        );
        let cuts = Vec::from_iter((first..last).filter(|&at| !is_stmt(&items[at])));
        let middle = cuts.get(if cuts.len() > LONGEST_SPINE { cuts.len() / 2 } else { 0 }).copied();
        let (rule, premises) = if first > 1 || last + 2 < items.len() {
            let chains =
                [&items[..first], &items[last + 1..]].into_iter().filter(|it| it.len() > 1);
            let chain = |chain: &[Item]| {
                Phrase::joined(
                    Vec::from_iter(chain.iter().map(|&it| self.assertion(it))),
                    Symbol::Implies,
                )
            };
            let side_condition = Phrase::joined(Vec::from_iter(chains.map(chain)), Symbol::Comma);
            self.nodes[at].side_condition = Some(side_condition);
            (
                "cons",
                vec![self.derive(&items[first.saturating_sub(1)..(last + 2).min(items.len())])],
            )
        } else if let Some(middle) = middle {
            ("comp", vec![self.derive(&items[..=middle]), self.derive(&items[middle..])])
        } else if let [only] = &stmts[..] {
            let parts = only.children().into_iter().map(self::items);
            let annotated = parts.filter(|it| it.iter().any(|it| !is_stmt(it)));
            (rule(only), annotated.map(|it| self.derive(&it)).collect())
        } else {
            ("comp", Vec::new())
        };
        (self.nodes[at].rule, self.nodes[at].premises) = (Some(rule), premises);
        at
    }
}

/// `None` if the program is not a statement.
pub fn tree(outline: &Program) -> Option<Tree> {
    let Body::Stmt(whole) = &outline.body else { return None };
    let mut builder = Builder { names: Names::new(outline.globals()), nodes: Vec::new() };
    builder.derive(&items(whole));
    let mut legend = builder.names.take_legend();
    legend.sort_by_key(|(label, _)| (label.letter == 'P', *label));
    Some(Tree { nodes: builder.nodes, legend })
}
