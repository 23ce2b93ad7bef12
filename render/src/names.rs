//! Short names for loops, long statements and states, and the legend that explains them.
//!
//! A term is abbreviated from the inside out, so equal terms get one name wherever they turn up.

use crate::phrase::{Alphabet, Label, Phrase, Piece, Symbol};
use rustc_hash::{FxHashMap, FxHashSet};
use whilst_domain::{Name, Span, State};
use whilst_frontend::ast::{Block, Body, Cond, Node, ProcDecl, Stmt, StmtKind};
use whilst_reference::Snapshot;
use whilst_reference::natural::Term;

/// A part of a statement that is wider than this gets a name.
const WIDEST_PART: usize = 34;
/// A longer sequence or list of declarations is cut short.
pub const MOST_ITEMS: usize = 40;
/// Deeper statements are left out.
const DEEPEST: usize = 24;
const LONGEST_CODE: usize = 600;
const MOST_VARIABLES: usize = 24;
/// Stands on both sides of a label's number inside printed code. No name can hold it.
const MARK: char = '\u{1}';

pub struct Names {
    /// In the order that they were given.
    legend: Vec<(Label, Phrase)>,
    known: FxHashMap<Phrase, usize>,
    counts: FxHashMap<char, usize>,
    loops: FxHashMap<Span, Stmt>,
    /// A label must not look like a variable.
    variables: FxHashSet<Name>,
    /// How much of the legend has been taken.
    taken: usize,
}

fn placeholder(text: String) -> Stmt {
    StmtKind::Call(Name::from(format!("{MARK}{text}{MARK}")).into()).into()
}

pub fn state_phrase(state: &State) -> Phrase {
    let pairs = state
        .iter()
        .take(MOST_VARIABLES)
        .map(|(name, value)| Phrase::code(name) + Symbol::MapsTo + Phrase::code(value.to_string()));
    let more = (state.len() > MOST_VARIABLES).then(|| Symbol::More.into());
    Phrase::words("[") + Phrase::joined(pairs.chain(more), Symbol::Comma) + Phrase::words("]")
}

impl Names {
    pub fn new(variables: impl IntoIterator<Item = Name>) -> Self {
        let (legend, known, counts, loops) = Default::default();
        Self { legend, known, counts, loops, variables: variables.into_iter().collect(), taken: 0 }
    }

    /// The entries since this was last asked.
    pub fn take_legend(&mut self) -> Vec<(Label, Phrase)> {
        let from = std::mem::replace(&mut self.taken, self.legend.len());
        self.legend[from..].to_vec()
    }

    fn entry(&mut self, letter: char, meaning: Phrase) -> usize {
        if let Some(&known) = self.known.get(&meaning) {
            return known;
        }
        let count = self.counts.entry(letter).or_insert(usize::from(letter != 's'));
        let label = loop {
            // The books call the one loop `W`.
            let label =
                Label { letter, index: Some(*count).filter(|&count| (letter, count) != ('W', 1)) };
            *count += 1;
            if !self.variables.contains(Phrase::from(label).spell(Alphabet::Ascii).as_str()) {
                break label;
            }
        };
        self.known.insert(meaning.clone(), self.legend.len());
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

    /// Locals are shown as an update of the globals, as the books write it.
    pub fn state(&mut self, Snapshot { globals, locals }: &Snapshot) -> Phrase {
        let meaning = if locals.is_empty() {
            state_phrase(globals)
        } else {
            state_phrase(globals) + state_phrase(locals)
        };
        self.label('s', meaning)
    }

    pub fn cond(&mut self, cond: &Cond) -> Phrase {
        let phrase = self.code(cond);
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
            Term::Decls(decls) if decls.len() > MOST_ITEMS => {
                ('D', self.code(&Term::Decls(&decls[..MOST_ITEMS])) + Symbol::More)
            }
            Term::Decls(_) => ('D', self.code(&term)),
            Term::Expr(expr) => ('a', self.code(expr)),
            Term::Cond(cond) => ('b', self.code(cond)),
        };
        self.label_if_wider(widest, letter, phrase)
    }

    /// Printed code, with its placeholders turned into labels.
    fn code(&self, term: &impl ToString) -> Phrase {
        let text = term.to_string().replace(&format!("call {MARK}"), &MARK.to_string());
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
        let kind = match &stmt.kind {
            _ if depth > DEEPEST => return placeholder("…".into()),
            StmtKind::Seq(items) => return self.sequence(items, depth),
            StmtKind::Asserted { body, .. } => return self.shorten(body, depth),
            StmtKind::While { test, body, .. } => {
                if let Some(known) =
                    self.loops.get(&stmt.span).filter(|_| stmt.span != Span::default())
                {
                    return known.clone();
                }
                let whole = StmtKind::While {
                    invariants: Vec::new(),
                    test: test.clone(),
                    body: self.part(body, depth).into(),
                };
                let name = self.named('W', &whole.into());
                self.loops.insert(stmt.span, name.clone());
                return name;
            }
            StmtKind::If { test, then, otherwise } => StmtKind::If {
                test: test.clone(),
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
                let procs = block.procs.iter().take(MOST_ITEMS).map(
                    |Node { kind: ProcDecl { name, body }, .. }| {
                        ProcDecl { name: name.clone(), body: self.part(body, depth) }.into()
                    },
                );
                let (procs, vars) =
                    (procs.collect(), block.vars.iter().take(MOST_ITEMS).cloned().collect());
                StmtKind::Block(Block { vars, procs, body: self.part(&block.body, depth) }.into())
            }
            simple => simple.clone(),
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
