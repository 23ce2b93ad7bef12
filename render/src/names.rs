//! Short names for loops, long statements and states, and the legend that explains them.
//!
//! A term is abbreviated from the inside out, so equal terms get one name wherever they turn up.

use crate::phrase::{Alphabet, Label, Phrase, Piece, Symbol};
use rustc_hash::{FxHashMap, FxHashSet};
use std::mem::{Discriminant, discriminant};
use whilst_domain::{Name, Span};
use whilst_frontend::ast::{Block, Body, Cond, Stmt, StmtKind};
use whilst_frontend::sketch::{Sketch, spell_gaps};
use whilst_reference::natural::Term;

/// A part of a statement that is wider than this gets a name.
const WIDEST_PART: usize = 34;
/// A longer sequence is cut short.
const MOST_ITEMS: usize = 40;
/// Deeper statements are left out.
const DEEPEST: usize = 24;
const LONGEST_CODE: usize = 600;
/// Stands on both sides of a label's number inside printed code. No name can hold it.
const MARK: char = '\u{1}';

#[derive(Default)]
pub struct Names {
    /// In the order that they were given.
    legend: Vec<(Label, Phrase)>,
    /// By whether it is an environment, which may look like a state.
    known: FxHashMap<(bool, Phrase), usize>,
    counts: FxHashMap<char, usize>,
    /// The short forms of the program's own statements.
    shortened: FxHashMap<(Span, Discriminant<StmtKind>), Stmt>,
    /// How many statements have been left out for their depth.
    too_deep: usize,
    /// A label must not look like a variable.
    variables: FxHashSet<Name>,
    /// How much of the legend has been taken.
    taken: usize,
}

fn placeholder(text: String) -> Stmt {
    StmtKind::call(format!("{MARK}{text}{MARK}").into()).into()
}

impl Names {
    pub fn new(variables: impl IntoIterator<Item = Name>) -> Self {
        Self { variables: variables.into_iter().collect(), ..Self::default() }
    }

    /// The entries since this was last asked.
    pub fn take_legend(&mut self) -> Vec<(Label, Phrase)> {
        let from = std::mem::replace(&mut self.taken, self.legend.len());
        self.legend[from..].to_vec()
    }

    fn entry(&mut self, letter: char, meaning: Phrase) -> usize {
        let key = (letter == 'ρ', meaning.clone());
        if let Some(&known) = self.known.get(&key) {
            return known;
        }
        let count = self.counts.entry(letter).or_insert(usize::from(!matches!(letter, 's' | 'ρ')));
        let label = loop {
            // The books call the one loop `W`.
            let label = Label {
                letter,
                index: Some(*count).filter(|&count| !matches!((letter, count), ('W' | 'R', 1))),
            };
            *count += 1;
            if !self.variables.contains(Phrase::from(label).spell(Alphabet::Ascii).as_str()) {
                break label;
            }
        };
        self.known.insert(key, self.legend.len());
        self.legend.push((label, meaning));
        self.legend.len() - 1
    }

    pub fn label(&mut self, letter: char, meaning: Phrase) -> Phrase {
        let entry = self.entry(letter, meaning);
        self.legend[entry].0.into()
    }

    pub fn label_if_wider(&mut self, widest: usize, letter: char, phrase: Phrase) -> Phrase {
        if phrase.columns(Alphabet::Unicode) > widest { self.label(letter, phrase) } else { phrase }
    }

    pub fn cond(&mut self, cond: &Cond) -> Phrase {
        let phrase = self.code(&Sketch::brief().cond(cond, 0));
        self.label_if_wider(WIDEST_PART / 2, 'b', phrase)
    }

    pub fn body(&mut self, body: &Body, widest: usize) -> Phrase {
        let term = match body {
            Body::Stmt(stmt) => Term::Stmt(stmt),
            Body::Expr(expr) => Term::Expr(expr),
            Body::Cond(cond) => Term::Cond(cond),
        };
        self.term(term, widest)
    }

    pub fn term(&mut self, term: Term, widest: usize) -> Phrase {
        let (letter, phrase) = match term {
            Term::Stmt(stmt) => {
                let short = self.shorten(stmt, 0);
                ('S', self.code(&short))
            }
            Term::Seq(items) => {
                let short = self.sequence(items, 0);
                ('S', self.code(&short))
            }
            Term::Decls([]) => return Symbol::Empty.into(),
            Term::Decls(decls) => {
                ('D', self.code(&Term::Decls(&Sketch::brief().vars(decls, Sketch::var))))
            }
            Term::Expr(expr) => ('a', self.code(&Sketch::brief().expr(expr, 0))),
            Term::Cond(cond) => ('b', self.code(&Sketch::brief().cond(cond, 0))),
        };
        self.label_if_wider(widest, letter, phrase)
    }

    /// Printed code, with its placeholders turned into labels.
    fn code(&self, term: &impl ToString) -> Phrase {
        let text = spell_gaps(term.to_string()).replace(&format!("call {MARK}"), &MARK.to_string());
        let mut phrase = Phrase::default();
        for (index, part) in text.split(MARK).enumerate().filter(|(_, part)| !part.is_empty()) {
            phrase = match part.parse::<usize>() {
                Ok(entry) if index % 2 == 1 => phrase + self.legend[entry].0,
                _ if index % 2 == 1 => phrase + Symbol::More,
                _ => phrase + clipped(Phrase::code(part)),
            };
        }
        phrase
    }

    fn named(&mut self, letter: char, stmt: &Stmt) -> Stmt {
        placeholder(self.entry(letter, self.code(stmt)).to_string())
    }

    fn narrow(&mut self, short: Stmt) -> Stmt {
        if self.code(&short).columns(Alphabet::Unicode) > WIDEST_PART {
            self.named('S', &short)
        } else {
            short
        }
    }

    fn part(&mut self, stmt: &Stmt, depth: usize) -> Stmt {
        let short = self.shorten(stmt, depth + 1);
        self.narrow(short)
    }

    /// Names the tail whenever it gets wide, so that each tail of a sequence looks the same by itself.
    fn sequence(&mut self, items: &[Stmt], depth: usize) -> Stmt {
        if items.len() > MOST_ITEMS {
            let start: Vec<Stmt> = items[..2].iter().map(|item| self.part(item, depth)).collect();
            return StmtKind::Seq([start, vec![placeholder("…".into())]].concat()).into();
        }
        let mut items: Vec<Stmt> = items
            .iter()
            .enumerate()
            .map(|(at, item)| {
                // What is first may be the rest of a step, and naming that would hide the step.
                if at == 0 { self.shorten(item, depth + 1) } else { self.part(item, depth) }
            })
            .collect();
        let last = items.pop().expect("a sequence has statements");
        items.into_iter().rev().fold(last, |tail, item| match self.narrow(tail) {
            Stmt { kind: StmtKind::Seq(rest), .. } => {
                StmtKind::Seq([vec![item], rest].concat()).into()
            }
            tail => StmtKind::Seq(vec![item, tail]).into(),
        })
    }

    /// The statement without assertions, and with placeholders for its loops and its wide parts.
    fn shorten(&mut self, stmt: &Stmt, depth: usize) -> Stmt {
        if depth > DEEPEST {
            self.too_deep += 1;
            return placeholder("…".into());
        }
        let (key, too_deep) = ((stmt.span, discriminant(&stmt.kind)), self.too_deep);
        if let Some(known) = self.shortened.get(&key) {
            return known.clone();
        }
        let short = self.shorten_anew(stmt, depth);
        // A loop keeps one name. Anything else is shown better once it has come nearer the top.
        let is_settled = match stmt.kind {
            StmtKind::While { .. } | StmtKind::Repeat { .. } => true,
            _ => self.too_deep == too_deep && !stmt.is_simple(),
        };
        if is_settled && stmt.span != Span::default() {
            self.shortened.insert(key, short.clone());
        }
        short
    }

    fn shorten_anew(&mut self, stmt: &Stmt, depth: usize) -> Stmt {
        let mut sketch = Sketch::brief();
        let kind = match &stmt.kind {
            StmtKind::Seq(items) => return self.sequence(items, depth),
            StmtKind::Asserted { body, .. } => return self.shorten(body, depth),
            StmtKind::While { test, body, .. } => {
                let whole = StmtKind::while_loop(sketch.cond(test, 0), self.part(body, depth));
                return self.named('W', &whole.into());
            }
            StmtKind::Repeat { body, test, .. } => {
                let whole = StmtKind::repeat_loop(self.part(body, depth), sketch.cond(test, 0));
                return self.named('R', &whole.into());
            }
            StmtKind::Try { body, name, handler } => StmtKind::Try {
                body: self.part(body, depth).into(),
                name: name.clone(),
                handler: self.part(handler, depth).into(),
            },
            StmtKind::JumpTarget(jump, body) => {
                StmtKind::JumpTarget(*jump, self.part(body, depth).into())
            }
            StmtKind::If { test, then, otherwise } => StmtKind::If {
                test: sketch.cond(test, 0).into(),
                then: self.part(then, depth).into(),
                otherwise: otherwise.as_ref().map(|it| self.part(it, depth).into()),
            },
            StmtKind::Or(left, right) => {
                StmtKind::Or(self.part(left, depth).into(), self.part(right, depth).into())
            }
            StmtKind::Par(left, right) => {
                StmtKind::Par(self.part(left, depth).into(), self.part(right, depth).into())
            }
            StmtKind::Block(block) => {
                let procs = sketch.procs(&block.procs, |_, body| self.part(body, depth));
                let vars = sketch.vars(&block.vars, Sketch::var);
                StmtKind::Block(Block { vars, procs, body: self.part(&block.body, depth) }.into())
            }
            _ => return sketch.stmt(stmt, 0),
        };
        kind.into()
    }
}

pub fn clipped(mut phrase: Phrase) -> Phrase {
    match phrase.0.last_mut() {
        Some(Piece::Code(code)) if code.len() > LONGEST_CODE => {
            code.truncate(code.floor_char_boundary(LONGEST_CODE));
            phrase + Symbol::More
        }
        _ => phrase,
    }
}
