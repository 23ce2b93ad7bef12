//! Tokens to a tree, by recursive descent with no backtracking.
//!
//! This file has the parser's state and the moves that all productions share. The grammar is in
//! the files beside it, and what to say about it is in `advice`.

pub(crate) mod advice;
mod annotation;
mod at_once;
mod control;
mod declaration;
mod functions;
mod handler;
mod literals;
mod loops;
mod procedure;
mod sequence;
mod statement;
mod term;
mod truth_values;

use crate::ast::{Body, Cond, Node, ProcDecl};
use crate::derived::Derived;
use crate::law::{self, Sort};
use crate::lexer::Lexed;
use crate::vocabulary::Vocabulary;
pub(crate) use functions::closed;

use crate::limits::{max_depth, nested_too_deeply};
use crate::token::{Kind, Token, Word, step};
use crate::unicode::as_typed;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::OnceCell;
use term::Context;
use truth_values::Truths;
use whilst_domain::{Diagnostic, Name, Operator, Span};

/// What the whole text is taken to be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Goal {
    Statement,
    Expression,
    Condition,
    Assertion,
}

/// Which `if`s and `while`s end in a closing word.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Closing {
    #[default]
    Nowhere,
    Unbraced,
    Everywhere,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Dialect {
    pub closing: Closing,
    /// Whether a word closes each `catch` that has no braces.
    pub closes_handlers: bool,
    pub greedy: bool,
    pub is_law: bool,
    pub is_fragment: bool,
    /// Whether it has more than the book's While and its course spellings.
    pub is_extended: bool,
    /// Whether the file has `:=`, so that `{ x = a }` is never a statement.
    pub has_assign_sign: bool,
    /// Whether it has an assertion that could not be taken for a body.
    pub is_annotated: bool,
}

pub(crate) struct Success {
    pub body: Body,
    pub declared: Vec<Name>,
    pub warnings: Vec<Diagnostic>,
    pub derived: Vec<Node<Derived>>,
    /// The procedures that its assertions call, and whose definitions were not at hand.
    pub wanted: Vec<Node<Name>>,
    /// Whether it has a statement such as `--x`, which gives way if the whole text is an expression.
    pub may_be_term: bool,
}

pub(crate) struct Failure {
    pub goal: Goal,
    /// How many tokens were read before the first error.
    pub progress: usize,
    /// Whether the first error is the limit on depth, and so no fault of grammar.
    pub too_deep: bool,
    pub errors: Vec<Diagnostic>,
}

/// The error is boxed to keep the frames of a deep parse small.
type Parse<T> = Result<T, Box<Diagnostic>>;

pub(crate) struct Parser<'a> {
    text: &'a str,
    lexed: &'a Lexed,
    dialect: Dialect,
    cursor: usize,
    context: Context,
    /// Whether a body that starts here would run on. None does in a procedure's unbracketed body.
    greedy: bool,
    /// The cursor just after the latest closing word.
    after_closing_word: Option<usize>,
    /// The same for an assertion.
    after_assertion: Option<usize>,
    /// The place of the latest `{ x = a }` that is a body, and so no assertion.
    braced_assignment: Option<usize>,
    /// The contextual keywords that have been assigned to, and so are variables in this file.
    assigned_words: Vec<Word>,
    /// Those that have been taken for a source of input, as in `x := input`.
    input_words: Vec<Word>,
    /// The `if`s with no `else` whose branch is being read, and the brackets around each.
    open_ifs: Vec<(Token, u32)>,
    /// The first keyword whose closing word is laid out as some outer statement's.
    likely_unclosed: Option<(Token, Word)>,
    open_brackets: u32,
    open_nodes: u32,
    /// The height of the tallest tree built so far in the current [`Self::subtree`].
    height: u32,
    names: FxHashMap<&'a str, Name>,
    declared: Vec<Name>,
    /// Those declared at the top level so far.
    procedures: Vec<Node<ProcDecl>>,
    /// The assertions that end the file, where a declaration parts them from the last statement.
    closing_assertions: Vec<Cond>,
    /// How every procedure of the file is spelled. It is empty unless the goal is a statement.
    procedure_names: FxHashSet<&'a str>,
    vocabulary: Vocabulary,
    allows_calls: bool,
    /// Whether `&`, `|` and `~` here are between numbers.
    allows_bits: bool,
    /// Whether the condition at hand is a value, after which `or` may be a choice.
    is_in_value: bool,
    truths: Truths,
    derived: Vec<Node<Derived>>,
    /// Every name in the text, once a fresh one has been needed.
    spellings: OnceCell<FxHashSet<&'a str>>,
    may_be_term: bool,
    /// Where the `--`s stand that are decrements.
    decrements: FxHashSet<u32>,
    warnings: Vec<Diagnostic>,
    errors: Vec<Diagnostic>,
    first_error_at: Option<usize>,
    too_deep: bool,
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str, lexed: &'a Lexed, dialect: Dialect) -> Self {
        Self {
            text,
            lexed,
            dialect,
            cursor: 0,
            context: Context::Value,
            greedy: dialect.greedy,
            after_closing_word: None,
            after_assertion: None,
            braced_assignment: None,
            assigned_words: Vec::new(),
            input_words: Vec::new(),
            open_ifs: Vec::new(),
            likely_unclosed: None,
            open_brackets: 0,
            open_nodes: 0,
            height: 0,
            names: FxHashMap::default(),
            declared: Vec::new(),
            procedures: Vec::new(),
            closing_assertions: Vec::new(),
            procedure_names: FxHashSet::default(),
            vocabulary: lexed.vocabulary.clone(),
            allows_calls: dialect.is_fragment,
            allows_bits: false,
            is_in_value: false,
            truths: Truths::default(),
            derived: Vec::new(),
            spellings: OnceCell::new(),
            may_be_term: false,
            decrements: FxHashSet::default(),
            warnings: Vec::new(),
            errors: Vec::new(),
            first_error_at: None,
            too_deep: false,
        }
    }

    pub fn run(mut self, goal: Goal) -> Result<Success, Failure> {
        let body = self.program(goal).map_err(|error| self.report(*error));
        self.check_truths(body.is_ok());
        match body {
            Ok(body) if self.errors.is_empty() => {
                if self.input_words.iter().any(|word| self.assigned_words.contains(word)) {
                    // `input` proved to be a variable after it was used. A second pass knows.
                    drop(body);
                    let again = Self::new(self.text, self.lexed, self.dialect);
                    return Self { assigned_words: self.assigned_words, ..again }.run(goal);
                }
                self.check_signs();
                self.check_result(&body);
                let Self { declared, warnings, may_be_term, vocabulary, derived, .. } = self;
                Ok(Success {
                    body,
                    declared,
                    warnings,
                    derived,
                    wanted: vocabulary.wanted,
                    may_be_term,
                })
            }
            _ => {
                let progress = self.first_error_at.unwrap_or(self.cursor);
                Err(Failure { goal, progress, too_deep: self.too_deep, errors: self.errors })
            }
        }
    }

    fn program(&mut self, goal: Goal) -> Parse<Body> {
        let body = match goal {
            Goal::Statement => Body::Stmt(self.top_level()?),
            Goal::Expression => Body::Expr(self.expression_program()?),
            Goal::Condition => Body::Cond(self.condition(Context::Test)?),
            Goal::Assertion => Body::Cond(self.condition(Context::Assertion)?),
        };
        self.eat(Kind::Semicolon);
        if self.at(Kind::EndOfText) { Ok(body) } else { Err(self.left_over()) }
    }

    fn report(&mut self, error: Diagnostic) {
        self.first_error_at.get_or_insert(self.cursor);
        self.errors.push(error);
    }

    fn token_at(&self, index: usize) -> Token {
        self.lexed.tokens[index.min(self.lexed.tokens.len() - 1)]
    }

    fn token(&self) -> Token {
        self.lexed.tokens[self.cursor]
    }

    fn previous(&self) -> Token {
        self.lexed.tokens[self.cursor.saturating_sub(1)]
    }

    fn kind(&self) -> Kind {
        self.token().kind
    }

    fn peek(&self, ahead: usize) -> Kind {
        self.token_at(self.cursor + ahead).kind
    }

    fn at(&self, kind: impl Into<Kind>) -> bool {
        self.kind() == kind.into()
    }

    /// The kind at `index`, with a word that is being assigned to seen as the name that it is.
    fn role_at(&self, index: usize) -> Kind {
        match self.token_at(index).kind {
            Kind::Word(_) if self.is_target(index) => Kind::Name,
            kind => kind,
        }
    }

    /// Whether what follows the name at `index` makes it the target of an assignment.
    fn is_target(&self, index: usize) -> bool {
        let after = self.token_at(index + 3);
        // As in `x-- until b`. Were the word a variable, an operator or the end would follow it.
        let is_keyword = matches!(after.kind, Kind::Word(word) if !self.assigned_words.contains(&word))
            && self.token_at(index).kind == Kind::Name
            && !matches!(self.token_at(index + 4).kind, Kind::Operator(_));
        let is_operand = !after.starts_line
            && !is_keyword
            && (after.kind.can_name()
                || matches!(after.kind, Kind::Numeral | Kind::OpenBracket | Kind::Operator(_)));
        self.token_at(index + 1).kind.assigns()
            || self.is_indexed(index)
            || self.dialect.is_extended
                && self.token_at(index + 1).kind == Kind::Comma
                && self.assigns_at_once(index)
            || self.step_at(index + 1).is_some()
                && !is_operand
                && !self.token_at(index + 1).starts_line
    }

    /// A bracket continues a name only on the same line.
    fn is_followed_by(&self, index: usize, bracket: Kind) -> bool {
        let next = self.token_at(index + 1);
        next.kind == bracket && !next.starts_line
    }

    /// Whether an index follows the token at `index`, and not the `[]` of a choice.
    fn is_indexed(&self, index: usize) -> bool {
        self.is_followed_by(index, Kind::OpenSquare) && !self.is_box(index + 1)
    }

    fn is_box(&self, index: usize) -> bool {
        self.dialect.is_extended
            && (self.token_at(index).kind, self.token_at(index + 1).kind)
                == (Kind::OpenSquare, Kind::CloseSquare)
    }

    /// Whether this word of the extended language is at `index`, and is not being assigned to.
    fn is_extended_word(&self, index: usize, word: &str) -> bool {
        self.dialect.is_extended
            && self.spelling(self.token_at(index)) == word
            && !self.is_target(index)
    }

    fn note(&mut self, form: Derived, span: Span) {
        self.derived.push(Node::new(form, span));
    }

    fn step_at(&self, index: usize) -> Option<Operator> {
        step(self.lexed.tokens.get(index..)?)
    }

    fn role(&self) -> Kind {
        self.role_at(self.cursor)
    }

    fn advance(&mut self) -> Token {
        let token = self.token();
        self.cursor += usize::from(token.kind != Kind::EndOfText);
        token
    }

    fn eat(&mut self, kind: impl Into<Kind>) -> bool {
        let found = self.at(kind);
        self.cursor += usize::from(found);
        found
    }

    fn spelling(&self, token: Token) -> &'a str {
        &self.text[token.span.range()]
    }

    fn name(&mut self, wanted: &str) -> Parse<Node<Name>> {
        if !self.kind().can_name() {
            return Err(self.not_a_name(wanted));
        }
        let token = self.advance();
        let spelling = self.spelling(token);
        let name = self.names.entry(spelling).or_insert_with(|| as_typed(spelling).into());
        Ok(Node::new(name.clone(), token.span))
    }

    /// The metavariable at `index`, if this is a law.
    fn metavariable_at(&self, index: usize) -> Option<(Sort, Name)> {
        let token = self.token_at(index);
        let is_array = || self.is_indexed(index);
        (self.dialect.is_law && token.kind == Kind::Name && !is_array())
            .then(|| law::metavariable(self.spelling(token)))?
    }

    /// A name that is being given a value or declared.
    fn target(&mut self) -> Parse<Node<Name>> {
        if let Kind::Word(word) = self.kind()
            && !self.assigned_words.contains(&word)
        {
            self.assigned_words.push(word);
        }
        self.name("the name of a variable")
    }

    #[cold]
    fn too_deep(&mut self, span: Span) -> Box<Diagnostic> {
        self.too_deep |= self.errors.is_empty();
        Box::new(nested_too_deeply(span))
    }

    /// Runs a production that calls [`Self::node`], apart from its siblings' heights.
    #[inline]
    fn subtree<T>(&mut self, production: impl FnOnce(&mut Self) -> Parse<T>) -> Parse<T> {
        let siblings = std::mem::take(&mut self.height);
        let result = production(self);
        self.height = self.height.max(siblings);
        result
    }

    /// A node over all that the current subtree has built, from `start` to the last token read.
    #[inline]
    fn node<K>(&mut self, start: Span, kind: K) -> Parse<Node<K>> {
        self.height += 1;
        if self.height > max_depth() {
            return Err(self.too_deep(self.previous().span));
        }
        Ok(Node::new(kind, start.to(self.previous().span)))
    }

    /// Runs a production for the child of a node. Heights are only known on the way back up, so
    /// this bounds the way down.
    fn child<T>(&mut self, production: impl FnOnce(&mut Self) -> Parse<T>) -> Parse<T> {
        if self.open_nodes == max_depth() {
            return Err(self.too_deep(self.token().span));
        }
        self.open_nodes += 1;
        let result = production(self);
        self.open_nodes -= 1;
        result
    }

    /// `[item {, item}]`, between the opening token at the cursor and `closer`.
    fn list<T>(&mut self, closer: Kind, item: impl Fn(&mut Self) -> Parse<T>) -> Parse<Vec<T>> {
        self.enclosed(closer, |p| {
            let mut items = Vec::new();
            while if items.is_empty() { !p.at(closer) } else { p.eat(Kind::Comma) } {
                items.push(p.child(&item)?);
            }
            Ok(items)
        })
    }

    /// Runs a production between the opening token at the cursor and `closer`.
    fn enclosed<T>(
        &mut self,
        closer: Kind,
        production: impl FnOnce(&mut Self) -> Parse<T>,
    ) -> Parse<T> {
        if self.open_brackets == max_depth() {
            return Err(self.too_deep(self.token().span));
        }
        let opener = self.advance();
        self.open_brackets += 1;
        let greedy = std::mem::replace(&mut self.greedy, self.dialect.greedy);
        let result = production(self);
        self.greedy = greedy;
        self.open_brackets -= 1;
        if result.is_ok() && !self.eat(closer) { Err(self.unclosed(opener)) } else { result }
    }
}
