//! The tokens. Spellings that mean the same everywhere share a kind.

use crate::ast::Quantifier;
use logos::Logos;
use whilst_domain::{Operator, Relation, Span};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Token {
    pub kind: Kind,
    pub span: Span,
    pub starts_line: bool,
    /// On an `if`, whether the outline found an `else` for it.
    pub has_else: bool,
    /// On a name, whether a `{define ...}` has it.
    pub is_defined: bool,
    /// On a `(`, whether `&`, `|` and `~` inside it are between numbers.
    pub has_bits: bool,
}

impl Token {
    pub fn new(kind: Kind, span: Span, starts_line: bool) -> Self {
        Self { kind, span, starts_line, has_else: false, is_defined: false, has_bits: false }
    }
}

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[ \t\x0b\x0c\u{a0}\u{ad}\u{2000}-\u{200f}\u{202f}\u{205f}\u{2060}\u{3000}\u{feff}]+")]
pub(crate) enum Kind {
    // U+0338 is the stroke of a `≠` that came apart.
    #[regex(r"[\p{L}_][[\p{L}\p{M}\p{Nd}_'₀-₉′\u{ad}]--\u{338}]*")]
    Name,
    #[regex("[0-9]+")]
    Numeral,
    /// With its quotation marks.
    Text,
    Reserved(Reserved),
    /// A keyword only where a variable could not stand.
    Word(Word),

    #[regex("[:∶]=|≔|←")]
    Assign,
    #[token("+=", |_| Operator::Add)]
    #[regex("[-−–]=", |_| Operator::Sub)]
    #[regex("[*×·∗⋅⋆∙]=", |_| Operator::Mul)]
    Update(Operator),
    /// A single `=`, which assigns at the start of a statement and compares elsewhere.
    #[token("=")]
    Equals,
    #[token("==", |_| Relation::Eq)]
    #[regex(r"!=|<>|≠|=\u{338}|\u{338} ?=", |_| Relation::Ne)]
    #[token("<", |_| Relation::Lt)]
    #[regex("<=|[≤⩽≦]", |_| Relation::Le)]
    #[token(">", |_| Relation::Gt)]
    #[regex(">=|[≥⩾≧]", |_| Relation::Ge)]
    Relation(Relation),
    #[token("+", |_| Operator::Add)]
    #[regex("[-−–]", |_| Operator::Sub)]
    #[regex("[*×·∗⋅⋆∙]", |_| Operator::Mul)]
    #[token("/", |_| Operator::Div)]
    #[token("%", |_| Operator::Mod)]
    Operator(Operator),

    /// `not` before an operand, and a factorial after one.
    #[token("!")]
    Bang,
    #[regex("[~¬∼]")]
    NotSign,
    #[regex(r"&&?|∧|/\\")]
    AndSign,
    #[regex(r"\||∨|\\/")]
    OrSign,
    /// `or` between conditions, and `par` between statements.
    #[token("||")]
    Bars,
    #[token("∥")]
    ParSign,
    #[regex("[-−–]>|⇒")]
    Implies,

    #[token("(")]
    OpenBracket,
    #[token(")")]
    CloseBracket,
    #[token("[")]
    OpenSquare,
    #[token("]")]
    CloseSquare,
    #[token("{")]
    OpenBrace,
    /// A `{` that the outline found to hold a condition.
    OpenAssertion,
    /// The `?` of `{?}`.
    Wanted,
    /// These three are only made inside an assertion: `^`, `forall x .` up to its first name, and its `.`.
    Caret,
    Quantifier(Quantifier),
    Dot,
    #[token("}")]
    CloseBrace,
    #[token(";")]
    Semicolon,
    #[token(",")]
    Comma,

    // These four never reach the parser.
    #[regex(r"[\r\n\u{2028}\u{2029}]")]
    LineBreak,
    #[regex("//|#")]
    LineComment,
    #[token("/*")]
    SlashComment,
    #[token("(*")]
    BracketComment,

    /// No part of the language. The longer ones are whole so that an error can name them.
    #[regex(r"[0-9]+\.[0-9]+|::=|=>|=<|===|!==|~=|/=|%=|\*\*|\*\)|\*/")]
    Foreign,
    EndOfText,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reserved {
    If,
    Then,
    Else,
    While,
    Do,
    Skip,
    True,
    False,
    Not,
    And,
    Begin,
    End,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Word {
    Or,
    Par,
    Abort,
    Print,
    Read,
    Input,
    Call,
    Var,
    Proc,
    Is,
    EndWhile,
    EndIf,
    For,
    To,
    Repeat,
    Until,
    Try,
    Catch,
    EndCatch,
    Throw,
    Raise,
    Handle,
    Assume,
    Assert,
    Havoc,
    Return,
    /// Of `on break end`.
    On,
}

/// What joins two statements, apart from `;`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Junction {
    Or,
    Par,
}

/// The kind of a word, as written in lower case.
pub(crate) fn classify(word: &str) -> Kind {
    match word {
        "if" => Kind::Reserved(Reserved::If),
        "then" => Kind::Reserved(Reserved::Then),
        "else" => Kind::Reserved(Reserved::Else),
        "while" => Kind::Reserved(Reserved::While),
        "do" => Kind::Reserved(Reserved::Do),
        "skip" => Kind::Reserved(Reserved::Skip),
        "true" => Kind::Reserved(Reserved::True),
        "false" => Kind::Reserved(Reserved::False),
        "not" => Kind::Reserved(Reserved::Not),
        "and" => Kind::Reserved(Reserved::And),
        "begin" => Kind::Reserved(Reserved::Begin),
        "end" => Kind::Reserved(Reserved::End),
        "or" => Kind::Word(Word::Or),
        "par" => Kind::Word(Word::Par),
        "abort" => Kind::Word(Word::Abort),
        "print" | "write" | "output" => Kind::Word(Word::Print),
        "read" => Kind::Word(Word::Read),
        "input" => Kind::Word(Word::Input),
        "call" => Kind::Word(Word::Call),
        "var" | "int" => Kind::Word(Word::Var),
        "proc" => Kind::Word(Word::Proc),
        "is" => Kind::Word(Word::Is),
        "od" | "done" | "endwhile" | "endfor" => Kind::Word(Word::EndWhile),
        "fi" | "endif" => Kind::Word(Word::EndIf),
        "for" => Kind::Word(Word::For),
        "to" => Kind::Word(Word::To),
        "repeat" => Kind::Word(Word::Repeat),
        "until" => Kind::Word(Word::Until),
        "try" => Kind::Word(Word::Try),
        "catch" => Kind::Word(Word::Catch),
        "throw" => Kind::Word(Word::Throw),
        "raise" => Kind::Word(Word::Raise),
        "handle" => Kind::Word(Word::Handle),
        "assume" => Kind::Word(Word::Assume),
        "assert" => Kind::Word(Word::Assert),
        "havoc" => Kind::Word(Word::Havoc),
        "return" => Kind::Word(Word::Return),
        "endc" | "endtry" => Kind::Word(Word::EndCatch),
        _ => Kind::Name,
    }
}

/// The operator of a `++` or a `--` that these tokens start with.
pub(crate) fn step(tokens: &[Token]) -> Option<Operator> {
    let [first, second, ..] = tokens else { return None };
    let Kind::Operator(operator @ (Operator::Add | Operator::Sub)) = first.kind else {
        return None;
    };
    (second.kind == first.kind && first.span.end == second.span.start).then_some(operator)
}

impl From<Reserved> for Kind {
    fn from(word: Reserved) -> Self {
        Self::Reserved(word)
    }
}

impl From<Word> for Kind {
    fn from(word: Word) -> Self {
        Self::Word(word)
    }
}

impl Kind {
    pub fn can_name(self) -> bool {
        matches!(self, Self::Name | Self::Word(_))
    }

    pub fn ends_operand(self) -> bool {
        self.can_name() || matches!(self, Self::Numeral | Self::CloseBracket | Self::CloseSquare)
    }

    /// Whether this makes an assignment of a name that starts a statement.
    pub fn assigns(self) -> bool {
        matches!(self, Self::Assign | Self::Update(_) | Self::Equals)
    }

    pub fn relation(self) -> Option<Relation> {
        match self {
            Self::Equals => Some(Relation::Eq),
            Self::Relation(relation) => Some(relation),
            _ => None,
        }
    }

    pub fn is_not(self) -> bool {
        matches!(self, Self::Reserved(Reserved::Not) | Self::NotSign | Self::Bang)
    }

    pub fn is_and(self) -> bool {
        matches!(self, Self::Reserved(Reserved::And) | Self::AndSign)
    }

    pub fn is_or(self) -> bool {
        matches!(self, Self::Word(Word::Or) | Self::OrSign | Self::Bars)
    }

    /// `end` is not among these, since it may close a block.
    pub fn is_closing_word(self) -> bool {
        matches!(self, Self::Word(Word::EndIf | Word::EndWhile))
    }

    /// Whether this is a keyword that opens a statement, unless it is a variable.
    pub fn opens_statement(self) -> bool {
        use Word::*;
        matches!(self, Self::Reserved(Reserved::If | Reserved::While | Reserved::Skip))
            || matches!(self, Self::Word(Abort | Print | Read | Call | For | Repeat | Try | Throw))
            || matches!(self, Self::Word(Raise | Assume | Assert | Havoc | Return))
    }

    /// Whether this opens a group of statements.
    pub fn opens_group(self) -> bool {
        matches!(self, Self::OpenBracket | Self::OpenBrace | Self::Reserved(Reserved::Begin))
    }
}
