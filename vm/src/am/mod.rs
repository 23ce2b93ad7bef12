//! Nielson & Nielson's abstract machine AM: its code, the book's compiler, a text form and the
//! machine itself.
//!
//! Code is a tree, as in the book, and walks over it recurse: call them inside
//! [`whilst_domain::with_deep_stack`]. The machine does not recurse.

mod compile;
mod machine;
mod read;
mod write;

pub use compile::{compile, compile_term, starting_state, unsupported};
pub use machine::{Machine, Pending, run, run_with_stack};
pub use read::{read, read_law};
pub use write::{OneLine, write};

use whilst_domain::{Int, Name};
use whilst_frontend::ast::{Body, Node};

/// The book's names for the translations, in the order of [`whilst_frontend::law::Sort`].
const TRANSLATIONS: [&str; 3] = ["CS", "CB", "CA"];

/// Each instruction's span is the statement or test that it came from, or its place in AM text.
pub type Code = Vec<Node<Instr>>;

/// An operator finds its left operand on top of the stack.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Instr {
    Push(Int),
    True,
    False,
    Fetch(Name),
    Store(Name),
    Noop,
    /// Negates a truth value.
    Neg,
    And,
    Add,
    Sub,
    Mult,
    Div,
    Mod,
    Eq,
    Le,
    Branch(Code, Code),
    /// The test, and the body.
    Loop(Code, Code),
    /// Runs the second piece, on the stack as it was, if the first raises.
    Try(Code, Code),
    Throw,
    Abort,
    Print,
    Read,
    /// `CA[a]`, `CB[b]` or `CS[S]`: any code that is correct for the term. It is only in laws.
    Term(Box<Body>),
}

/// What a step of the machine may be called.
pub const MNEMONICS: [&str; 23] = [
    "PUSH", "TRUE", "FALSE", "FETCH", "STORE", "NOOP", "NEG", "AND", "ADD", "SUB", "MULT", "DIV",
    "MOD", "EQ", "LE", "BRANCH", "LOOP", "TRY", "CATCH", "THROW", "ABORT", "PRINT", "READ",
];

impl Instr {
    /// Those that are written as a mnemonic alone.
    const BARE: [Self; 16] = {
        use Instr::*;
        [True, False, Noop, Neg, And, Add, Sub, Mult, Div, Mod, Eq, Le, Throw, Abort, Print, Read]
    };

    pub fn mnemonic(&self) -> &'static str {
        match self {
            Self::Push(_) => "PUSH",
            Self::True => "TRUE",
            Self::False => "FALSE",
            Self::Fetch(_) => "FETCH",
            Self::Store(_) => "STORE",
            Self::Noop => "NOOP",
            Self::Neg => "NEG",
            Self::And => "AND",
            Self::Add => "ADD",
            Self::Sub => "SUB",
            Self::Mult => "MULT",
            Self::Div => "DIV",
            Self::Mod => "MOD",
            Self::Eq => "EQ",
            Self::Le => "LE",
            Self::Branch(..) => "BRANCH",
            Self::Loop(..) => "LOOP",
            Self::Try(..) => "TRY",
            Self::Throw => "THROW",
            Self::Abort => "ABORT",
            Self::Print => "PRINT",
            Self::Read => "READ",
            Self::Term(term) => TRANSLATIONS[term.sort() as usize],
        }
    }

    /// The two pieces of code inside it, if it has any.
    pub fn parts(&self) -> Option<[&Code; 2]> {
        match self {
            Self::Branch(first, second) | Self::Loop(first, second) | Self::Try(first, second) => {
                Some([first, second])
            }
            _ => None,
        }
    }

    /// The variable that this fetches or stores.
    pub fn variable(&self) -> Option<&Name> {
        if let Self::Fetch(name) | Self::Store(name) = self { Some(name) } else { None }
    }
}

/// Every instruction, nested ones too, in the order of the text.
pub fn instructions(code: &Code) -> impl Iterator<Item = &Instr> {
    let mut open = vec![code.iter()];
    std::iter::from_fn(move || {
        loop {
            let Some(node) = open.last_mut()?.next() else {
                open.pop();
                continue;
            };
            if let Some([first, second]) = node.kind.parts() {
                open.extend([second.iter(), first.iter()]);
            }
            return Some(&node.kind);
        }
    })
}
