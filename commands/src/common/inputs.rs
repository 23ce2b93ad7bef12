//! Inputs such as `x=5` and `t=[3,1,2]`.

use whilst_domain::{Array, Diagnostic, State, excerpt, parse_int};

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
    let form = "an input is a name and a decimal integer, such as `x=5` or `x=-12`, or an array such as `a=[3,1,2]`";
    if name.is_empty() {
        return Err(bad("it has no name".into()).help("write an input as `x=5`, with no spaces"));
    } else if name.ends_with(':') || name.trim().contains(' ') {
        return Err(
            bad("it looks like a program".into()).help("to give the program itself, use `-e TEXT`")
        );
    } else if !whilst_frontend::is_name(name) {
        return Err(bad(format!("`{}` is not a variable's name", excerpt(name))).help(form));
    }
    let integer = |text: &str| {
        parse_int(text)
            .ok_or_else(|| bad(format!("`{}` is not an integer", excerpt(text))).help(form))
    };
    let value = match value.strip_prefix('[').map(|rest| rest.strip_suffix(']')) {
        None => integer(value)?.into(),
        Some(None) => {
            let help = "write an array with no spaces, or in quotes: `a=[3,1,2]`";
            return Err(bad("its `[` is never closed".into()).help(help));
        }
        Some(Some(list)) => {
            let elements = list.split(',').map(str::trim).filter(|_| !list.trim().is_empty());
            elements.map(integer).collect::<Result<Array, _>>()?.into()
        }
    };
    if inputs.stored(&name.into()).is_some() {
        return Err(bad(format!("`{name}` is given twice")));
    }
    inputs.put(name.into(), value);
    Ok(())
}
