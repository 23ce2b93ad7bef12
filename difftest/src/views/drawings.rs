//! Reads the text and the LaTeX of a derivation.

use super::{Derivation, Shown};
use whilst_domain::{Outcome, Printed, State, Value, abridged};
use whilst_engines::Engine;

/// A state with more variables is shown by its changes.
const MOST_LISTED: usize = 24;
const ARROWS: [&str; 3] = ["=> ", "-> ", "|> "];

fn spelled(state: &State) -> String {
    let entries = state.entries().into_iter().map(|(name, value)| format!("{name} |-> {value:#}"));
    format!("[{}]", Vec::from_iter(entries).join(", "))
}

fn is_step(line: &str) -> bool {
    ARROWS.iter().any(|arrow| line.starts_with(arrow))
}

/// What the legend says of the last state that a line names.
fn last_state<'t>(line: &str, text: &'t str) -> Option<&'t str> {
    let is_label = |word: &&str| word.strip_prefix('s').is_some_and(|n| n.parse::<u32>().is_ok());
    let label = line.rsplit(|c: char| !c.is_alphanumeric()).find(is_label)?;
    text.lines().find_map(|line| line.trim_start().strip_prefix(label)?.strip_prefix(" = "))
}

/// The state that a run has ended in, if a drawing lists it.
fn final_state(Shown { run, .. }: &Shown) -> Option<String> {
    let is_listed = run.ending.state.names().count() <= MOST_LISTED;
    (run.ending.outcome == Outcome::Final && is_listed).then(|| spelled(&run.ending.state))
}

/// A tree's conclusion, or a sequence's last line, has the run's state and value. The output follows.
pub fn check_text(derivation: Derivation, shown: &Shown) -> Result<(), String> {
    let Shown { text, run } = shown;
    if let Some(Printed::Int(first)) = run.output.first()
        && !text.contains(&format!("\nOutput: {}", abridged(first)))
    {
        return Err("it does not show the output".into());
    }
    let Some(state) = final_state(shown) else { return Ok(()) };
    let last = match derivation {
        Derivation::Tree { .. } => text.lines().take_while(|line| !line.is_empty()).last(),
        Derivation::Trace(_) => text.lines().rfind(|line| is_step(line)).or(text.lines().next()),
    };
    let last = last.unwrap_or_default();
    if last_state(last, text) != Some(&state) {
        return Err(format!("it does not end in the state {state}"));
    }
    match &run.ending.value {
        Some(Value::Int(n))
            if !last.contains(&abridged(n)) && derivation.engine() != Engine::Vm =>
        {
            Err(format!("it does not end with the value {n}"))
        }
        _ => Ok(()),
    }
}

/// The letters, digits and minus signs that are left without LaTeX's commands.
fn bare(text: &str) -> String {
    let mut pieces = text.split('\\');
    let first = pieces.next().unwrap_or_default();
    let after_command = pieces.map(|piece| match piece.strip_prefix("char") {
        Some(code) => code.trim_start_matches(|c: char| c.is_ascii_digit()),
        None => piece.trim_start_matches(char::is_alphabetic),
    });
    let chars = std::iter::once(first).chain(after_command).flat_map(str::chars);
    chars.filter(|&c| c.is_alphanumeric() || c == '-').collect()
}

/// TeX takes one character as an argument, or a group in braces.
fn arity(after_infer: &str) -> Option<usize> {
    let rest = match after_infer.strip_prefix('[') {
        Some(options) => options.split_once(']')?.1,
        None => after_infer,
    };
    match rest.strip_prefix('{') {
        Some(group) => group.split_once('}')?.0.parse().ok(),
        None => rest.get(..1)?.parse().ok(),
    }
}

/// It is well formed, and has the steps or the inferences of the text, and the run's state.
pub fn check_latex(derivation: Derivation, shown: &Shown, text: &str) -> Result<(), String> {
    let (latex, mut stacked, mut inferences) = (&shown.text, 0usize, 0);
    for line in latex.lines().map(str::trim_start) {
        if line.starts_with("\\hypo") {
            stacked += 1;
        } else if let Some(rest) = line.strip_prefix("\\infer") {
            let left = arity(rest).and_then(|premises| stacked.checked_sub(premises));
            stacked = left.ok_or("an inference lacks its premises")? + 1;
            inferences += usize::from(!rest.starts_with('['));
        } else if line.starts_with("\\end{prooftree}") && std::mem::take(&mut stacked) != 1 {
            return Err("a `prooftree` is not one tree".into());
        }
    }
    let counts = match derivation {
        Derivation::Tree { .. } => [inferences, text.matches("- [").count()],
        Derivation::Trace(_) => {
            [latex.matches("[l]{$").count(), text.lines().filter(|line| is_step(line)).count()]
        }
    };
    if latex.matches('{').count() != latex.matches('}').count() {
        Err("its braces do not match".into())
    } else if counts[0] != counts[1] {
        Err(format!("it applies {} rules, but the text applies {}", counts[0], counts[1]))
    } else if let Some(state) = final_state(shown)
        && !bare(latex).contains(&bare(&state.replace("|->", "")))
    {
        Err(format!("it does not have the state {state}"))
    } else {
        Ok(())
    }
}
