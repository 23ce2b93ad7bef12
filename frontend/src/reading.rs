//! Which dialect a file is in.
//!
//! Some spellings belong to a whole file: closing words, keywords in capitals, and whether it is a
//! statement at all. The parser takes these as given. Here the few dialects that a file could be
//! in are tried in a fixed order, and the first that fits is the reading. If none fits, the errors
//! come from the one that got furthest.

use crate::assertion_spellings::{
    mark_logical_signs, misspelt_quantifier, plain_assertions, take_definitions,
};
use crate::ast::{Body, Cond, Function, Node, Program};
use crate::decode::check_size;
use crate::lexer::{Lexed, lex, promote_capitals};
use crate::outline::{Outline, outline};
use crate::parser::advice::{lookalike_names, pasted_text};
use crate::parser::{Closing, Dialect, Failure, Goal, Parser, Success};
use crate::pure_procedures::as_function;
use crate::token::Kind;
use crate::{context, law};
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
}

/// Reads a program in any spelling. The errors are in source order, and there is at least one.
pub fn parse(text: &str, reading: Reading) -> Result<Parsed, Vec<Diagnostic>> {
    let parsed = parse_in(
        text,
        Dialect { greedy: reading.greedy, is_law: reading.is_law, ..Dialect::default() },
    )?;
    let mut errors = context::errors(&parsed.program);
    errors.extend(reading.is_law.then(|| law::misused_name(&parsed.program.body)).flatten());
    if errors.is_empty() { Ok(parsed) } else { Err(errors) }
}

/// Reads a part of a program, which may return, and call what it does not declare.
pub fn parse_fragment(text: &str, reading: Reading) -> Result<Program, Vec<Diagnostic>> {
    Ok(parse_in(text, Dialect { greedy: reading.greedy, is_fragment: true, ..Dialect::default() })?
        .program)
}

/// `reading` has the parts of the dialect that are not to be guessed.
fn parse_in(text: &str, reading: Dialect) -> Result<Parsed, Vec<Diagnostic>> {
    let mut lexed = tokens(text, "program", "write a statement such as `x := 1`, or `skip`")?;
    let functions = lexed.vocabulary.functions.iter();
    let definitions = Vec::from_iter(
        functions
            .filter_map(|it| if let Function::Defined(it) = it { Some(it.clone()) } else { None }),
    );
    let (Parsed { mut program, warnings }, wanted) = parse_tokens(text, &mut lexed, reading)?;
    // Only now are the procedures known that its assertions call.
    for name in &wanted {
        lexed.vocabulary.functions.push(as_function(&program, name).map_err(|error| vec![error])?);
    }
    if !wanted.is_empty() {
        program = parse_tokens(text, &mut lexed, reading)?.0.program;
    }
    Ok(Parsed { program: Program { definitions, comments: lexed.comments, ..program }, warnings })
}

/// Also gives the procedures that its assertions call, and whose definitions it lacked.
fn parse_tokens(
    text: &str,
    lexed: &mut Lexed,
    reading: Dialect,
) -> Result<(Parsed, Vec<Node<Name>>), Vec<Diagnostic>> {
    let mut failures = Vec::new();
    let mut success = try_dialects(text, lexed, reading, &mut failures);
    if success.is_none() && promote_capitals(text, &mut lexed.tokens) {
        success = try_dialects(text, lexed, reading, &mut failures);
    }
    let Some(Success { body, declared, mut warnings, wanted, .. }) = success else {
        let best = failures.into_iter().min_by_key(implausibility);
        let errors = best.expect("a statement is always tried").errors;
        let origin = errors[0].span.and_then(|place| pasted_text::explain(text, place));
        return Err(origin.map_or(errors, |origin| vec![origin]));
    };
    warnings.extend(lookalike_names::warnings(text, &lexed.tokens));
    Ok((Parsed { program: Program { declared, ..body.into() }, warnings }, wanted))
}

/// Reads what may stand between the braces of an assertion.
pub fn parse_assertion(text: &str, reading: Reading) -> Result<Cond, Vec<Diagnostic>> {
    let mut lexed = tokens(text, "condition", "write one such as `x >= 0`, or `true`")?;
    mark_logical_signs(text, &mut lexed.tokens);
    let dialect = Dialect { is_law: reading.is_law, ..Dialect::default() };
    match Parser::new(text, &lexed, dialect).run(Goal::Assertion) {
        Ok(Success { body: Body::Cond(cond), .. }) => Ok(cond),
        Ok(_) => unreachable!("an assertion is a condition"),
        Err(failure) => Err(failure.errors),
    }
}

fn tokens(text: &str, wanted: &str, example: &str) -> Result<Lexed, Vec<Diagnostic>> {
    let mut lexed = check_size(text.len()).and_then(|()| lex(text)).map_err(|error| vec![error])?;
    for mut tokens in take_definitions(text, &mut lexed.tokens) {
        mark_logical_signs(text, &mut tokens);
        tokens.extend(lexed.tokens.last());
        let own = Lexed { tokens, comments: Vec::new(), vocabulary: lexed.vocabulary.clone() };
        let definition =
            Parser::new(text, &own, Dialect::default()).definition().map_err(|it| vec![*it])?;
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
