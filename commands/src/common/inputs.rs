//! Inputs such as `x=5`, `n=2**64` and `t=[3,1,2]`.

use whilst_domain::{Array, Diagnostic, Recorder, Settings, State, Stored, excerpt, parse_int};
use whilst_frontend::ast::{Body, Stmt, StmtKind};
use whilst_frontend::{Part, Reading};
use whilst_reference::natural;

pub fn parse_inputs(words: &[String]) -> Result<State, Diagnostic> {
    let mut inputs = State::new();
    for word in words {
        let (name, value) = word.split_once('=').unwrap_or((word, ""));
        add_input(&mut inputs, name, value)?;
    }
    Ok(inputs)
}

fn add_input(inputs: &mut State, name: &str, value: &str) -> Result<(), Diagnostic> {
    let word = excerpt(&format!("{name}={value}"));
    let bad = |problem: String| Diagnostic::new(format!("bad input `{word}`: {problem}"));
    let form = "an input is a name and an integer, such as `x=5`, `x=-12` or `x=2**64`, or an array such as `a=[3,1,2]`";
    if name.is_empty() {
        return Err(bad("it has no name".into()).help("write an input as `x=5`, with no spaces"));
    } else if name.ends_with(':') || name.trim().contains(' ') {
        return Err(
            bad("it looks like a program".into()).help("to give the program itself, use `-e TEXT`")
        );
    } else if !whilst_frontend::is_name(name) {
        return Err(bad(format!("`{}` is not a variable's name", excerpt(name))).help(form));
    }
    let value = match parse_int(value) {
        Some(integer) => integer.into(),
        None if value.matches('[').count() > value.matches(']').count() => {
            let help = "write an array with no spaces, or in quotes: `a=[3,1,2]`";
            return Err(bad("its `[` is never closed".into()).help(help));
        }
        None => evaluate(value).map_err(|problem| bad(problem).help(form))?,
    };
    if inputs.stored(&name.into()).is_some() {
        return Err(bad(format!("`{name}` is given twice")));
    }
    inputs.put(name.into(), value);
    Ok(())
}

/// What a variable would get from a closed expression or a list of them.
fn evaluate(text: &str) -> Result<Stored, String> {
    let not_a_value = |part: &str| format!("`{}` is not an integer", excerpt(part));
    // A list of numerals may be too long to be worth a tree, and may have `+` signs.
    let listed = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
    let numerals = listed.and_then(|list| {
        list.split(',').map(|item| parse_int(item.trim())).collect::<Option<Array>>()
    });
    if let Some(array) = numerals {
        return Ok(array.into());
    }
    let assignment = format!("x := {text};");
    let program = whilst_frontend::parse(&assignment, Reading::default())
        .map_err(|errors| match listed {
            Some(_) => errors[0].message.clone(),
            None => not_a_value(text),
        })?
        .program;
    let (Body::Stmt(Stmt { kind: StmtKind::Assign(name, value), .. }), true) =
        (&program.body, program.comments.is_empty())
    else {
        return Err(not_a_value(text));
    };
    if let Some(open) =
        Part::Expr(value).all().find(|part| part.variable().is_some() || part.call().is_some())
    {
        return Err(not_a_value(&assignment[open.span().range()]));
    }
    let ending =
        natural::run(&program, &State::new(), &Settings::default(), &mut Recorder::new(&[]));
    ending
        .outcome
        .reason()
        .map_or_else(|| Ok(ending.state.stored(name).expect("it was assigned")), Err)
}
