//! Which dialect a file is in.
//!
//! Some spellings belong to a whole file: closing words, keywords in capitals, and whether it is a
//! statement at all. The parser takes these as given. Here the few dialects that a file could be
//! in are tried in a fixed order, and the first that fits is the reading. If none fits, the errors
//! come from the one that got furthest.
//!
//! The extended language, with bit operations, `break` and the like, is the last dialect. So it never changes what a
//! text means without it, and a slip in the book's While gets the error that fits the book.

use crate::assertion_spellings::{
    mark_logical_signs, misspelt_quantifier, plain_assertions, take_definitions,
};
use crate::ast::{Body, Cond, Function, Jump, Node, Program};
use crate::decode::check_size;
use crate::derived::Derived;
use crate::lexer::{Lexed, lex, promote_capitals};
use crate::limits::MAX_REPORTS;
use crate::outline::{Outline, outline};
use crate::parser::advice::{lookalike_names, pasted_text};
use crate::parser::{Closing, Dialect, Failure, Goal, Parser, Success};
use crate::pure_procedures::as_function;
use crate::token::Kind;
use crate::{context, law, ranks};
use std::cmp::Reverse;
use whilst_domain::Diagnostic;
use whilst_domain::Name;

/// What a user may choose about how a file is read.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reading {
    /// Whether a loop body or an `else` branch runs on to the end of the enclosing sequence.
    pub greedy: bool,
    /// Whether `S`, `b`, `a` and the like are [metavariables](crate::law).
    pub is_law: bool,
}

#[derive(Clone, Debug)]
pub struct Parsed {
    pub program: Program,
    /// Places that may have been meant another way.
    pub warnings: Vec<Diagnostic>,
    pub(crate) derived: Vec<Node<Derived>>,
}

/// Reads a program in any spelling. The errors are in source order, and there is at least one.
pub fn parse(text: &str, reading: Reading) -> Result<Parsed, Vec<Diagnostic>> {
    let mut parsed = parse_in(
        text,
        Dialect { greedy: reading.greedy, is_law: reading.is_law, ..Dialect::default() },
    )?;
    let mut errors = ranks::settle(&mut parsed.program, &mut parsed.derived);
    errors.extend(context::errors(&parsed.program));
    errors.sort_by_key(|error| error.span);
    errors.truncate(MAX_REPORTS);
    errors.extend(reading.is_law.then(|| law::misused_name(&parsed.program.body)).flatten());
    if errors.is_empty() { Ok(parsed) } else { Err(errors) }
}

/// Reads a part of a program, which may return, and call what it does not declare.
pub fn parse_fragment(text: &str, reading: Reading) -> Result<Program, Vec<Diagnostic>> {
    let dialect = Dialect { greedy: reading.greedy, is_fragment: true, ..Dialect::default() };
    let mut program = parse_in(text, dialect)?.program;
    // With no loop around it, `x := 1; break` also reads as an expression.
    let may_jump = !matches!(program.body, Body::Stmt(_))
        && Jump::ALL.iter().any(|jump| text.contains(jump.word()));
    if may_jump && let Ok(extended) = parse_in_one(text, Dialect { is_extended: true, ..dialect }) {
        program = extended.program;
    }
    ranks::with_arrays(&mut program, &Default::default());
    Ok(program)
}

/// The errors, and how many bytes were read before the first.
type Refusal = (Vec<Diagnostic>, u32);

/// `reading` has the parts of the dialect that are not to be guessed.
fn parse_in(text: &str, reading: Dialect) -> Result<Parsed, Vec<Diagnostic>> {
    either_language(|is_extended| parse_in_one(text, Dialect { is_extended, ..reading }))
}

/// Reads without the extended language if it can.
fn either_language<T>(read: impl Fn(bool) -> Result<T, Refusal>) -> Result<T, Vec<Diagnostic>> {
    read(false).or_else(|(plain, plain_progress)| {
        read(true).map_err(
            |(extended, progress)| if progress > plain_progress { extended } else { plain },
        )
    })
}

fn at_start(errors: Vec<Diagnostic>) -> Refusal {
    (errors, 0)
}

fn parse_in_one(text: &str, reading: Dialect) -> Result<Parsed, Refusal> {
    let example = "write a statement such as `x := 1`, or `skip`";
    let mut lexed = tokens(text, reading, "program", example).map_err(at_start)?;
    let functions = lexed.vocabulary.functions.iter();
    let definitions = Vec::from_iter(
        functions
            .filter_map(|it| if let Function::Defined(it) = it { Some(it.clone()) } else { None }),
    );
    let (mut parsed, wanted) = parse_tokens(text, &mut lexed, reading)?;
    // Only now are the procedures known that its assertions call.
    for name in &wanted {
        lexed
            .vocabulary
            .functions
            .push(as_function(&parsed.program, name).map_err(|error| (vec![error], u32::MAX))?);
    }
    if !wanted.is_empty() {
        parsed.program = parse_tokens(text, &mut lexed, reading)?.0.program;
    }
    parsed.warnings.extend(lexed.first_prose.map(|place| {
        let warning = Diagnostic::at(
            place,
            "braces around prose are read as a comment, here and in the rest of the file",
        );
        warning.help("braces also hold assertions and statements, so `// …` or `(* … *)` is safer")
    }));
    Ok(Parsed {
        program: Program { definitions, comments: lexed.comments, ..parsed.program },
        ..parsed
    })
}

/// Also gives the procedures that its assertions call, and whose definitions it lacked.
fn parse_tokens(
    text: &str,
    lexed: &mut Lexed,
    reading: Dialect,
) -> Result<(Parsed, Vec<Node<Name>>), Refusal> {
    let mut failures = Vec::new();
    let mut success = try_dialects(text, lexed, reading, &mut failures);
    if success.is_none() && promote_capitals(text, &mut lexed.tokens) {
        success = try_dialects(text, lexed, reading, &mut failures);
    }
    let Some(Success { body, declared, mut warnings, wanted, derived, .. }) = success else {
        let best = failures.into_iter().min_by_key(implausibility);
        let Failure { errors, progress, .. } = best.expect("a statement is always tried");
        let origin = errors[0].span.and_then(|place| pasted_text::explain(text, place));
        return Err((
            origin.map_or(errors, |origin| vec![origin]),
            lexed.tokens[progress].span.start,
        ));
    };
    warnings.extend(lookalike_names::warnings(text, &lexed.tokens));
    Ok((Parsed { program: Program { declared, ..body.into() }, warnings, derived }, wanted))
}

/// Reads what may stand between the braces of an assertion.
pub fn parse_assertion(text: &str, reading: Reading) -> Result<Cond, Vec<Diagnostic>> {
    either_language(|is_extended| {
        let dialect = Dialect { is_law: reading.is_law, is_extended, ..Dialect::default() };
        let example = "write one such as `x >= 0`, or `true`";
        let mut lexed = tokens(text, dialect, "condition", example).map_err(at_start)?;
        mark_logical_signs(text, &mut lexed.tokens);
        match Parser::new(text, &lexed, dialect).run(Goal::Assertion) {
            Ok(Success { body: Body::Cond(cond), .. }) => Ok(cond),
            Ok(_) => unreachable!("an assertion is a condition"),
            Err(failure) => Err((failure.errors, lexed.tokens[failure.progress].span.start)),
        }
    })
}

fn tokens(
    text: &str,
    dialect: Dialect,
    wanted: &str,
    example: &str,
) -> Result<Lexed, Vec<Diagnostic>> {
    let Dialect { is_extended, .. } = dialect;
    let mut lexed = check_size(text.len())
        .and_then(|()| lex(text, is_extended))
        .map_err(|error| vec![error])?;
    for mut tokens in take_definitions(text, &mut lexed.tokens) {
        mark_logical_signs(text, &mut tokens);
        tokens.extend(lexed.tokens.last());
        let own = Lexed {
            tokens,
            comments: Vec::new(),
            first_prose: None,
            vocabulary: lexed.vocabulary.clone(),
        };
        let definition = Parser::new(text, &own, Dialect { is_extended, ..Dialect::default() })
            .definition()
            .map_err(|it| vec![*it])?;
        let Node { kind: signature, span } = &definition.signature;
        if lexed.vocabulary.functions.iter().any(|it| it.name() == &*signature.name) {
            return Err(vec![Diagnostic::at(
                *span,
                format!("`{}` is defined twice", signature.name),
            )]);
        }
        for token in &mut lexed.tokens {
            token.is_defined |= text[token.span.range()] == *signature.name;
        }
        lexed.vocabulary.functions.push(Function::Defined(definition.into()));
    }
    plain_assertions(text, &mut lexed.tokens);
    if let Some(error) = misspelt_quantifier(text, &lexed.tokens) {
        return Err(vec![error]);
    }
    if lexed.tokens.iter().all(|token| matches!(token.kind, Kind::Semicolon | Kind::EndOfText)) {
        let apart = if lexed.comments.is_empty() { "" } else { ", apart from comments" };
        return Err(vec![Diagnostic::new(format!("the {wanted} is empty{apart}")).help(example)]);
    }
    Ok(lexed)
}

/// Adds to `failures` those of the dialects that the file may have been meant to be in.
fn try_dialects(
    text: &str,
    lexed: &mut Lexed,
    reading: Dialect,
    failures: &mut Vec<Failure>,
) -> Option<Success> {
    let outline = outline(&mut lexed.tokens, false);
    let mut statement = None;
    for (goal, closing, closes_handlers) in candidates(outline) {
        if goal == Goal::Statement && statement.is_some() {
            continue;
        } else if outline.handlers {
            self::outline(&mut lexed.tokens, closes_handlers);
        }
        let dialect = Dialect {
            closing,
            closes_handlers,
            has_assign_sign: outline.assigns,
            is_annotated: outline.annotations,
            ..reading
        };
        match Parser::new(text, lexed, dialect).run(goal) {
            Ok(success) if success.may_be_term && !reading.is_fragment => statement = Some(success),
            Ok(success) => return Some(success),
            Err(failure) => {
                let stopped_at = lexed.tokens[failure.progress].kind;
                let wrong_dialect = match goal {
                    Goal::Statement => closing == Closing::Nowhere && stopped_at.is_closing_word(),
                    Goal::Expression => outline.ends_in_statement,
                    Goal::Condition | Goal::Assertion => outline.semicolons,
                };
                if !wrong_dialect {
                    failures.push(failure);
                }
            }
        }
    }
    statement
}

/// Ranks failures. A misspelt keyword passes for a variable, which takes a term one token further
/// than a statement, so a statement has that much of a start.
fn implausibility(failure: &Failure) -> impl Ord + use<> {
    let statement = failure.goal == Goal::Statement;
    let progress = failure.progress + usize::from(statement);
    (!failure.too_deep, Reverse(progress), !statement, failure.errors.len())
}

/// Each goal, with which loops and `if`s a word closes, and whether one closes each `catch`.
fn candidates(outline: Outline) -> impl Iterator<Item = (Goal, Closing, bool)> {
    let term = !outline.statements;
    let condition = term && !outline.assigns;
    let closed = outline.spare_ends || outline.closing_words;
    let handled = outline.handlers && (outline.spare_ends || outline.closed_handlers);
    [
        (Goal::Condition, Closing::Nowhere, false, condition && !outline.semicolons),
        (Goal::Statement, Closing::Nowhere, false, !outline.spare_ends),
        (Goal::Statement, Closing::Nowhere, true, handled),
        (Goal::Statement, Closing::Unbraced, true, handled && closed),
        (Goal::Statement, Closing::Unbraced, false, closed),
        (Goal::Statement, Closing::Everywhere, true, handled && closed && outline.braces),
        (Goal::Statement, Closing::Everywhere, false, closed && outline.braces),
        (Goal::Condition, Closing::Nowhere, false, condition && outline.semicolons),
        (Goal::Expression, Closing::Nowhere, false, term),
    ]
    .into_iter()
    .filter_map(|(goal, closing, handlers, possible)| possible.then_some((goal, closing, handlers)))
}
