//! Text to a sheet.

mod cursor;
mod line;
mod pasted;
mod resolve;
mod state;
mod term;
mod truths;

use crate::sheet::{Code, Kind, Line, Sheet, Slot, Steps, Term};
use crate::terms::Normal;
use cursor::{Cursor, Read, outside_brackets, outside_quotes, plain_name};
use pasted::Cleaned;
use rustc_hash::FxHashMap;
use std::rc::Rc;
use term::Spelling;
use truths::Truths;
use whilst_domain::{Diagnostic, Span, State, excerpt};
use whilst_frontend::ast::{Body, ExprKind, Stmt, StmtKind};
use whilst_frontend::{Reading, wrong_format};

/// What the terms and states may take once their names are spelled out, which a few lines can make huge.
const MOST_BYTES: usize = 192 << 20;

struct Reader<'t> {
    text: &'t str,
    kind: Kind,
    reading: Reading,
    /// What `let` has defined. A state with a `?` in it is `None`.
    states: FxHashMap<String, Option<State>>,
    terms: FxHashMap<String, Spelling>,
    /// The terms that have been read, by their text.
    known: FxHashMap<&'t str, Rc<Term>>,
    variables: State,
    truths: Truths,
    bytes: usize,
}

/// A line that is more than a comment.
#[derive(Clone, Copy)]
struct Row<'t> {
    number: usize,
    indent: &'t str,
    cursor: Cursor<'t>,
}

pub fn read(text: &str, reading: Reading) -> Result<Sheet, Diagnostic> {
    let cleaned = Cleaned::new(text)?;
    read_clean(&cleaned.text, reading).map_err(|error| {
        let error = Diagnostic { span: error.span.map(|span| cleaned.origin(span)), ..error };
        wrong_format(text, error.span.unwrap_or_default()).unwrap_or(error)
    })
}

fn read_clean(text: &str, reading: Reading) -> Read<Sheet> {
    let (definitions, rows): (Vec<Row>, Vec<Row>) =
        rows(text).partition(|row| row.cursor.clone().eat_word(&["let"]));
    if rows.is_empty() {
        return Err(Diagnostic::new("there is no derivation")
            .help("write a line such as `<skip, []> -> []`"));
    }
    let (states, terms, known, variables, truths) = Default::default();
    let mut reader = Reader {
        text,
        kind: kind(&rows),
        reading,
        states,
        terms,
        known,
        variables,
        truths,
        bytes: 0,
    };
    let definitions =
        definitions.into_iter().map(|row| reader.definition(row.cursor)).collect::<Read<_>>()?;
    let mut lines = Vec::new();
    for Row { number, mut cursor, .. } in rows.iter().copied() {
        let span = Span::new(cursor.at..cursor.text.len());
        if lines.last().is_some_and(|it: &Line| it.steps == Steps::Endless) {
            return Err(Diagnostic::at(
                span,
                "nothing can follow `...`, which says that the sequence repeats for ever",
            ));
        }
        let read = match reader.kind {
            Kind::Tree => vec![reader.judgement(&mut cursor)?],
            Kind::Sequence | Kind::Am => reader.steps(&mut cursor, lines.is_empty())?,
        };
        lines.extend(read.into_iter().map(|line| Line { number, span, ..line }));
    }
    reader.resolve(&mut lines)?;
    if reader.kind == Kind::Tree {
        nest(&rows, &mut lines)?;
        (0..lines.len()).for_each(|at| regroup(&mut lines, at));
    }
    lines.iter().try_for_each(|line| check_names(line, &lines))?;
    Ok(Sheet {
        text: text.into(),
        kind: reader.kind,
        lines,
        definitions,
        variables: reader.variables,
    })
}

fn without_comment(line: &str) -> &str {
    let is_comment = |at: &usize| line[*at..].starts_with('#') || line[*at..].starts_with("//");
    let comment = outside_quotes(line).map(|(at, _)| at).find(is_comment);
    line[..comment.unwrap_or(line.len())].trim_end()
}

fn rows(text: &str) -> impl Iterator<Item = Row<'_>> {
    text.split('\n').zip(1..).filter_map(move |(line, number)| {
        let content = line.trim_start_matches(' ').trim_start();
        let start = content.as_ptr().addr() - text.as_ptr().addr();
        let length = without_comment(content).len();
        let cursor = Cursor { text: &text[..start + length], at: start };
        (length > 0).then(|| Row { number, indent: &line[..line.len() - content.len()], cursor })
    })
}

/// AM's configurations have two commas, a sequence's later lines start with arrows, and a tree's first
/// line has a result.
fn kind(rows: &[Row]) -> Kind {
    let mut cursor = rows[0].cursor;
    if !cursor.eat(&line::OPENERS) {
        return Kind::Tree;
    }
    let comma = line::comma_before_state(cursor.rest())
        .filter(|&comma| has_lists(&cursor.rest()[..comma]))
        .or(outside_brackets(cursor.rest(), ',').next());
    let after_term = comma.map_or("", |at| &cursor.rest()[at + 1..]);
    let end = line::CLOSERS
        .iter()
        .flat_map(|it| it.chars())
        .filter_map(|closer| outside_brackets(after_term, closer).next())
        .min();
    let end = end
        .or_else(|| after_term.find(')'))
        .map_or(after_term.len(), |at| after_term.ceil_char_boundary(at + 1));
    let has_result = Cursor { text: after_term, at: end }.eat(&line::YIELDS);
    if outside_brackets(&after_term[..end], ',').next().is_some() {
        Kind::Am
    } else if has_result
        && rows[1..].iter().all(|row| line::arrow(&mut row.cursor.clone()).is_none())
    {
        Kind::Tree
    } else {
        Kind::Sequence
    }
}

/// Whether this is a statement that may have commas of its own, as `print a, b` does, and not code and a stack.
fn has_lists(term: &str) -> bool {
    let opens_list =
        |(at, word): (usize, &str)| !term[at + word.len()..].trim_start().starts_with([':', ',']);
    term.contains(":=")
        || ["print", "havoc"].iter().any(|word| term.match_indices(word).any(opens_list))
}

impl Reader<'_> {
    fn afford(&self, bytes: usize, place: Span) -> Read<()> {
        let error =
            || Diagnostic::at(place, "the derivation is too large once its names are spelled out");
        if self.bytes + bytes > MOST_BYTES { Err(error()) } else { Ok(()) }
    }

    fn spend(&mut self, bytes: usize, place: Span) -> Read<()> {
        self.afford(bytes, place).map(|()| self.bytes += bytes)
    }

    /// `let name = state` or `let name = term`
    fn definition(&mut self, mut cursor: Cursor) -> Read<(Span, Span)> {
        cursor.eat_word(&["let"]);
        cursor.rest();
        let start = cursor.at;
        let name = plain_name(cursor.name().ok_or_else(|| cursor.expected("a name"))?);
        let place = cursor.since(start);
        if self.states.contains_key(&name) || self.terms.contains_key(&name) {
            return Err(Diagnostic::at(place, format!("`{}` is defined twice", excerpt(&name))));
        }
        cursor.expect(&["=", ":=", "≡"], "and what the name stands for")?;
        let (is_hole, meaning) = (cursor.rest() == "?", Span::new(cursor.at..cursor.text.len()));
        // A term may open with an assertion.
        let is_term = cursor.rest().starts_with('{') && !cursor.rest().ends_with('}');
        if is_hole || self.is_at_state(cursor) && !is_term {
            let state = self.state(&mut cursor)?;
            self.states.insert(name, state.written().cloned());
            return cursor
                .rest()
                .is_empty()
                .then_some((place, meaning))
                .ok_or_else(|| cursor.expected("the end of the line"));
        } else if meaning.range().is_empty() {
            return Err(cursor.expected("a state or a term"));
        }
        let spelling = self.spelled_out(meaning)?;
        self.terms.insert(name, spelling);
        Ok((place, meaning))
    }
}

/// Makes each line a premise of the nearest one above that is indented less.
fn nest(rows: &[Row], lines: &mut [Line]) -> Read<()> {
    let mut open = vec![0];
    for (at, row) in rows.iter().enumerate().skip(1) {
        let unclear = |why: String| {
            Diagnostic::at(
                lines[at].span,
                format!("it is unclear what this is a premise of: {why}"),
            )
        };
        let mut sibling = None;
        while let Some(above) = open.pop_if(|&mut it| rows[it].indent.starts_with(row.indent)) {
            sibling = Some(above);
        }
        let Some(&conclusion) = open.last() else {
            let error =
                Diagnostic::at(lines[at].span, "this line is not indented below the conclusion");
            return Err(
                error.help("a tree has its conclusion first, and each premise indented below it")
            );
        };
        if !row.indent.starts_with(rows[conclusion].indent) {
            let why =
                format!("it and line {} mix tabs and spaces differently", rows[conclusion].number);
            return Err(unclear(why).help("indent with only tabs, or only spaces"));
        } else if let Some(sibling) = sibling.filter(|&it| rows[it].indent != row.indent) {
            let why = format!(
                "it is indented more than line {} and less than line {}",
                rows[conclusion].number, rows[sibling].number
            );
            return Err(unclear(why).help("indent the premises of one line alike"));
        }
        lines[conclusion].premises.push(at);
        open.push(at);
    }
    Ok(())
}

/// `S1; S2; S3` may be split at either `;`, so this groups it as its premises do.
fn regroup(lines: &mut [Line], at: usize) {
    let Slot::Written(term, span) = &lines[at].from.term else { return };
    let Some(Body::Stmt(Stmt { kind: StmtKind::Seq(items), .. })) =
        term.program().map(|it| &it.body)
    else {
        return;
    };
    let length = |premise: usize| {
        Some(lines[*lines[at].premises.get(premise)?].from.term.written()?.normal.length())
    };
    let Some(wanted) =
        length(0).or_else(|| term.normal.length().checked_sub(length(1)?)).filter(|&it| it > 1)
    else {
        return;
    };
    let lengths = items.iter().scan(0, |sum, item| {
        *sum += Normal::of(&Body::Stmt(item.clone())).length();
        Some(*sum)
    });
    if let Some(last) =
        lengths.take(items.len() - 1).position(|it| it == wanted).filter(|&it| it > 0)
    {
        let grouped =
            [&[StmtKind::Seq(items[..=last].to_vec()).into()], &items[last + 1..]].concat();
        let program = Body::Stmt(StmtKind::Seq(grouped).into()).into();
        lines[at].from.term = Slot::Written(Term::new(Code::While(program)).into(), *span);
    }
}

/// A name by itself reads as a variable, but with a statement's result it is one that `let` has not defined.
fn check_names(line: &Line, lines: &[Line]) -> Read<()> {
    let Slot::Written(term, span) = &line.from.term else { return Ok(()) };
    let Some(Body::Expr(expr)) = term.program().map(|it| &it.body) else { return Ok(()) };
    let is_bare_state = line.to.term.is_absent() && line.to.state.written().is_some();
    let is_statement = |it: &Line| it.from.term.written().is_some_and(|it| !it.has_value());
    let among_statements = || {
        line.to.state.is_absent()
            && line.to.term.is_absent()
            && lines.iter().take(3).any(is_statement)
    };
    let mut last = expr;
    while let ExprKind::Assign(_, _, rest) = &last.kind {
        last = rest;
    }
    match &last.kind {
        ExprKind::Var(name)
            if name.starts_with(char::is_uppercase) && (is_bare_state || among_statements()) =>
        {
            let error =
                Diagnostic::at(*span, format!("no statement is called `{}`", excerpt(name)));
            Err(error
                .help(format!("define it on a line of its own: `let {} = ...`", excerpt(name))))
        }
        _ => Ok(()),
    }
}
