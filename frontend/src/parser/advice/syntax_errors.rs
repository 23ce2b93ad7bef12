//! What to say where the grammar is broken: the place, the cause and the likely mend.
//!
//! Nothing here changes what is accepted. Each function looks at the tokens around the cursor for
//! a known mistake, and falls back on what was expected.

use super::other_languages::{self, Advice};
use crate::ast::{Expr, ExprKind};
use crate::parser::Parser;
use crate::parser::term::Context;
use crate::quote::excerpt;
use crate::token::{Kind, Reserved, Token, Word};
use whilst_domain::{Diagnostic, Operator, Relation, Span};

pub(in crate::parser) type Error = Box<Diagnostic>;

pub(in crate::parser) fn error(
    span: Span,
    message: impl Into<String>,
    help: impl Into<String>,
) -> Error {
    Box::new(Diagnostic::at(span, message).help(help))
}

impl Parser<'_> {
    pub(in crate::parser) fn quoted(&self, token: Token) -> String {
        match token.kind {
            Kind::EndOfText => "the end of the text".into(),
            _ => format!("`{}`", excerpt(self.spelling(token))),
        }
    }

    fn advise(&self, token: Token, (cause, mend): Advice) -> Error {
        error(token.span, format!("{} cannot stand here: {cause}", self.quoted(token)), mend)
    }

    fn expected(&self, wanted: &str) -> Diagnostic {
        let found = self.quoted(self.token());
        Diagnostic::at(self.token().span, format!("expected {wanted}, but found {found}"))
    }

    pub(in crate::parser) fn unexpected(&self, wanted: &str) -> Error {
        self.known_mistake().unwrap_or_else(|| Box::new(self.expected(wanted)))
    }

    fn unexpected_with(&self, wanted: &str, help: impl Into<String>) -> Error {
        self.known_mistake().unwrap_or_else(|| Box::new(self.expected(wanted).help(help)))
    }

    /// A mistake that the token at the cursor gives away, whatever was expected.
    fn known_mistake(&self) -> Option<Error> {
        let (previous, token) = (self.previous(), self.token());
        let follows = self.cursor > 0 && !token.starts_line;
        let in_condition = matches!(self.context, Context::Test | Context::Assertion);
        let advice = match token.kind {
            Kind::Foreign | Kind::OpenSquare | Kind::CloseSquare => {
                return Some(self.foreign_sign(token));
            }
            Kind::Text => other_languages::sign("\"")?,
            Kind::OpenBrace => return self.braces_as_comment(),
            Kind::Numeral if self.spelling(token) == "6" && self.peek(1) == Kind::Equals => {
                ("`6=` is what ≠ becomes when it is copied from some PDFs", "write `!=`")
            }
            Kind::Equals if follows && matches!(previous.kind, Kind::Relation(_) | Kind::Bang) => {
                ("a comparison is one sign", "write `<=`, `>=` or `!=`, with no space inside")
            }
            Kind::Name if in_condition && self.spelling(token) == "loop" => {
                ("it does not start the body of a loop", "write `while b do S`")
            }
            Kind::OpenBracket if follows && previous.kind.can_name() => other_languages::CALL,
            Kind::Assign if in_condition => {
                ("it assigns, and a condition can only compare", "to compare, write `=`")
            }
            Kind::Bang if follows && previous.kind != Kind::Assign => (
                "a factorial is allowed only in an assertion",
                "compute it with a loop; for \"not equal\", write `!=`",
            ),
            Kind::Implies
                if previous.span.end == token.span.start && self.spelling(previous) == "<" =>
            {
                ("there is no `<->`", "in an assertion, write `(a -> b) and (b -> a)`")
            }
            Kind::Implies => {
                ("implication is allowed only in an assertion", "write `not a or b` for `a -> b`")
            }
            Kind::Name | Kind::Numeral | Kind::Word(_) => {
                // A stray word passes for a variable, and the error comes one token later.
                let stray = || self.stray_word(previous).filter(|_| follows);
                return self.foreign_word(token).or_else(stray).or_else(|| self.misspelt_here());
            }
            _ => return None,
        };
        Some(self.advise(token, advice))
    }

    fn foreign_sign(&self, token: Token) -> Error {
        let (before, after) = self.text.split_at(token.span.start as usize);
        let is_box = after.starts_with("[]") || before.ends_with('[') && after.starts_with(']');
        let sign = if is_box { "[]" } else { self.spelling(token) };
        if let Some(advice) = other_languages::sign(sign) {
            return self.advise(token, advice);
        }
        let code = sign.chars().next().map_or(0, u32::from);
        let message = format!("{} (U+{code:04X}) is not part of While", self.quoted(token));
        let help = other_languages::plain_sign(sign).map(|plain| format!("write `{plain}`"));
        error(
            token.span,
            message,
            help.unwrap_or("type this part again, in plain characters".into()),
        )
    }

    fn foreign_word(&self, token: Token) -> Option<Error> {
        let advice = other_languages::word(&self.spelling(token).to_ascii_lowercase())?;
        Some(self.advise(token, advice))
    }

    fn misspelt(&self, token: Token) -> Option<Error> {
        let word = self.spelling(token);
        let keyword =
            other_languages::nearest_keyword(word).filter(|_| token.kind == Kind::Name)?;
        let help = if word.eq_ignore_ascii_case(&keyword) {
            format!("write `{keyword}`: keywords are all in lower case, or all in capitals")
        } else {
            format!("did you mean `{keyword}`?")
        };
        Some(error(token.span, format!("{} is not a keyword", self.quoted(token)), help))
    }

    /// A word that is being assigned to is a variable, however much it looks like a keyword.
    fn misspelt_here(&self) -> Option<Error> {
        self.misspelt(self.token()).filter(|_| !self.peek(1).assigns())
    }

    /// A variable that was surely meant as a keyword, as in `x := let y` or `if NOT x = 1`.
    fn stray_word(&self, token: Token) -> Option<Error> {
        let not = self.spelling(token).eq_ignore_ascii_case("not");
        self.foreign_word(token).or_else(|| self.misspelt(token).filter(|_| not))
    }

    pub(in crate::parser) fn not_a_name(&self, wanted: &str) -> Error {
        match self.kind() {
            Kind::Reserved(_) => self.reserved_as_name(self.token()),
            _ => Box::new(self.expected(wanted)),
        }
    }

    fn reserved_as_name(&self, token: Token) -> Error {
        let message = format!("{} is a keyword, so it cannot be a name", self.quoted(token));
        error(token.span, message, "choose another name")
    }

    pub(in crate::parser) fn not_a_statement(&self) -> Error {
        let token = self.token();
        let advice = match token.kind {
            Kind::Reserved(_) if self.peek(1) == Kind::Assign => {
                return self.reserved_as_name(token);
            }
            Kind::Word(Word::Input) if self.peek(1).can_name() => {
                ("it is not a statement", "write `read x`, for one variable at a time")
            }
            Kind::Name | Kind::Word(Word::Input | Word::Is) => return self.lone_name(),
            Kind::Word(Word::Var) => (
                "variables are declared only at the top level, or first after `begin` or `{`",
                "move the declaration there, or write `begin var x := a; S end`",
            ),
            Kind::Word(Word::Proc) => (
                "procedures are declared only at the top level, or in a block after its variables",
                "write `begin proc p is S; call p end`, with a body of several statements in brackets",
            ),
            Kind::Reserved(Reserved::Do) => (
                "it belongs after the test of a `while`",
                "write `while b do S`, also for the guarded `do b -> S od`; or `do S while b`",
            ),
            Kind::Word(Word::Or | Word::Par) | Kind::ParSign | Kind::Bars => {
                ("it must come between two statements", "remove any `;` before it")
            }
            _ if self.after_assertion == Some(self.cursor) => {
                let before = &self.lexed.tokens[..self.cursor];
                let opener = before.iter().rfind(|it| it.kind == Kind::OpenAssertion);
                let span = opener.unwrap_or(&token).span.to(self.previous().span);
                let message = "these braces are an assertion, which needs a statement beside it";
                let help = "if `{ x = a }` should assign, write `{ x = a; }`";
                return self.known_mistake().unwrap_or_else(|| error(span, message, help));
            }
            _ if self.ends_sequence(self.cursor) || self.at(Kind::Semicolon) => {
                return self.unexpected_with("a statement", "to do nothing, write `skip`");
            }
            Kind::Foreign | Kind::OpenSquare | Kind::CloseSquare => {
                return self.foreign_sign(token);
            }
            _ => return Box::new(self.expected("a statement")),
        };
        self.advise(token, advice)
    }

    /// A statement starts with a name, and no `:=` follows.
    fn lone_name(&self) -> Error {
        let (token, next) = (self.token(), self.token_at(self.cursor + 1));
        let name = excerpt(self.spelling(token));
        if let Some(error) = self.foreign_word(token) {
            return error;
        }
        let help = match (next.kind, self.peek(2)) {
            (Kind::Foreign | Kind::OpenSquare | Kind::CloseSquare, _) => {
                return self.foreign_sign(next);
            }
            (Kind::Relation(Relation::Lt), Kind::Operator(Operator::Sub)) => {
                "write `:=` for `<-`".into()
            }
            (Kind::Operator(_), _) => "only a variable can be assigned to: write `x := a`".into(),
            (Kind::Relation(_), _) => "this compares; to assign, write `:=`".into(),
            (Kind::Comma, _) => "assign to one variable at a time".into(),
            _ => match self.misspelt(token) {
                Some(error) => return error,
                None if next.kind == Kind::OpenBracket => {
                    return self.advise(next, other_languages::CALL);
                }
                None => format!("write `{name} := …` to assign, or `call {name}` to call"),
            },
        };
        let message = format!("expected `:=` after `{name}`, but found {}", self.quoted(next));
        error(if next.starts_line { token.span } else { next.span }, message, help)
    }

    /// Braces at the cursor that hold prose: three words in a row, or nothing like a statement.
    pub(in crate::parser) fn braces_as_comment(&self) -> Option<Error> {
        let first = self.token_at(self.cursor + 1);
        if self.starts_statement(self.cursor + 1)
            || !matches!(first.kind, Kind::Name | Kind::Numeral | Kind::Foreign | Kind::OpenSquare)
            || matches!(self.peek(2), Kind::Operator(_) | Kind::OpenBracket)
        {
            return None;
        }
        let inside = self.lexed.tokens[self.cursor + 1..].iter().map(|token| token.kind);
        let mut inside = inside.take_while(|&kind| kind != Kind::CloseBrace);
        let words = (1..=3).all(|ahead| self.peek(ahead).can_name());
        (words || !inside.any(|kind| kind.assigns() || kind == Kind::Semicolon)).then(|| {
            let message = "`{ }` holds statements or an assertion, and is not a comment";
            error(self.token().span, message, "write a comment as `// …` or `(* … *)`")
        })
    }

    pub(in crate::parser) fn missing_separator(&self) -> Error {
        let (previous, token) = (self.previous(), self.token());
        let touching = previous.span.end == token.span.start;
        let help = match token.kind {
            Kind::Assign if previous.starts_line => "the line before this one is unfinished",
            Kind::Assign => "a statement makes one assignment; look for a missing value or `;`",
            Kind::OrSign => "between statements, write `or` for a choice and `par` to interleave",
            _ if self.cursor > 1 && previous.kind == Kind::Word(Word::Var) => {
                "a declaration has one word before its names: write `var x` or `int x`"
            }
            Kind::Comma => "a statement takes one value, and `;` separates statements",
            Kind::Name | Kind::OpenBracket if touching && previous.kind == Kind::Numeral => {
                "numerals are decimal digits only; to multiply, write `*`"
            }
            _ if self.at_statement() => "put a `;` between statements",
            _ => "an operator or a `;` may be missing before it",
        };
        self.unexpected_with("the end of the statement", help)
    }

    pub(in crate::parser) fn missing_operand(&self) -> Error {
        let (previous, token) = (self.previous(), self.token());
        let in_condition = matches!(self.context, Context::Test | Context::Assertion);
        let starts_test = matches!(previous.kind, Kind::Reserved(Reserved::If | Reserved::While));
        match token.kind {
            Kind::Assign if starts_test => self.reserved_as_name(previous),
            Kind::Reserved(Reserved::If) if !token.starts_line => {
                self.advise(token, other_languages::sign("?").expect("`?` has advice"))
            }
            Kind::Bang
                if previous.kind == Kind::Equals && previous.span.end == token.span.start =>
            {
                self.advise(token, ("`=!` is not an operator", "write `!=`"))
            }
            Kind::Bang if self.peek(1).can_name() => self.advise(
                token,
                (
                    "it means \"not\", and a number is needed",
                    "to read a variable, write its name alone",
                ),
            ),
            kind if kind.is_not() => self.condition_as_number(token.span),
            _ if self.cursor == 0 => self.unexpected("a statement, an expression or a condition"),
            _ => {
                let arithmetic = matches!(previous.kind, Kind::Operator(_))
                    || previous.kind.relation().is_some();
                let wanted = if in_condition && !arithmetic { "a condition" } else { "a value" };
                let wanted = format!("{wanted} after {}", self.quoted(previous));
                if previous.kind == token.kind && token.kind == Kind::Operator(Operator::Add) {
                    return self.unexpected_with(&wanted, "`x++` is a statement, and has no value");
                }
                if previous.kind == Word::Return.into() {
                    return self
                        .unexpected_with(&wanted, "with no result to give, write `return 0`");
                }
                self.unexpected(&wanted)
            }
        }
    }

    pub(in crate::parser) fn missing_joiner(&self, joiner: Reserved) -> Error {
        let (word, form) = match joiner {
            Reserved::Do => ("`do`", "write `while b do S`"),
            _ => ("`then`", "write `if b then S1 else S2`"),
        };
        if self.at(Kind::Name) && self.previous().kind == Kind::CloseBracket {
            return self.lone_name();
        }
        self.unexpected_with(&format!("{word} after the condition"), form)
    }

    pub(in crate::parser) fn malformed_for(&self, wanted: &str) -> Error {
        self.unexpected_with(
            wanted,
            "write `for i := 1 to n do S`, or `for (i := 0; i < n; i++) S`",
        )
    }

    pub(in crate::parser) fn array_as_operand(&self) -> Error {
        self.advise(self.token(), ("a new array can only be assigned", "write `x := array(n)`"))
    }

    pub(in crate::parser) fn number_as_condition(&self, number: &Expr) -> Error {
        let miscased = match &number.kind {
            ExprKind::Var(name) => ["true", "false"].into_iter().find(|truth| {
                name.len() < 8 && strsim::osa_distance(&name.to_lowercase(), truth) <= 1
                    || matches!((&**name, *truth), ("tt", "true") | ("ff", "false"))
            }),
            _ => None,
        };
        self.known_mistake().unwrap_or_else(|| {
            let shown = excerpt(number);
            let help = match miscased {
                Some(truth) => format!("did you mean `{truth}`?"),
                None if let Some(bracketed) = self.bits_in_comparison(number) => {
                    format!("between conditions, `&` and `|` mean `and` and `or`; for bits, write `{bracketed}`")
                }
                None if self.cursor > 1 && self.token_at(self.cursor - 2).kind.is_or() => {
                    format!("each side of `or` is a whole comparison, as in `x = 1 or x = {shown}`")
                }
                None => format!("compare it with something, as in `{shown} != 0`"),
            };
            error(number.span, format!("`{shown}` is a number, but a condition is needed"), help)
        })
    }

    /// `(x & 1) = 0`, if `x & 1 = 0` is what has been met.
    fn bits_in_comparison(&self, number: &Expr) -> Option<String> {
        ["&", "|"].contains(&self.spelling(self.token())).then_some(())?;
        let [operand, relation, other] = [1, 2, 3].map(|ahead| self.token_at(self.cursor + ahead));
        relation.kind.relation()?;
        let bits = &self.text[number.span.to(operand.span).range()];
        Some(format!("({}) {}", excerpt(bits), &self.text[relation.span.to(other.span).range()]))
    }

    pub(in crate::parser) fn condition_as_number(&self, span: Span) -> Error {
        let help = match self.context {
            Context::Test | Context::Assertion => "join conditions with `and`, `or` and `not`",
            _ => "give it to a variable first, as in `x := b`, which makes it 1 or 0",
        };
        error(span, "this is a condition, but a number is needed", help)
    }

    pub(in crate::parser) fn chained(
        place: Span,
        operands: [&Expr; 2],
        relations: [Relation; 2],
        third: Option<Expr>,
    ) -> Error {
        let ([a, b], [first, second]) = (operands.map(excerpt), relations.map(Relation::symbol));
        let c = third.map_or("…".into(), excerpt);
        let help = format!("write `{a} {first} {b} and {b} {second} {c}`");
        error(place, "comparisons cannot be chained", help)
    }

    /// The `#` that cut short the condition from `start`, if one follows an operand in it.
    pub(in crate::parser) fn hash_as_not_equal(&self, start: Span) -> Option<Error> {
        let operand = self.previous();
        let comments = &self.lexed.comments;
        let index = comments.partition_point(|comment| comment.span.start < operand.span.end);
        let span = comments.get(index).filter(|it| it.span.start == operand.span.end)?.span;
        let comment = self.text[span.range()].trim_start();
        (operand.kind.ends_operand()
            && operand.span.start >= start.start
            && comment.starts_with('#'))
        .then(|| {
            let at = span.end as usize - comment.len();
            let message = "`#` starts a comment, and does not mean \"not equal\"";
            error(Span::new(at..at + 1), message, "write `!=`")
        })
    }
}
