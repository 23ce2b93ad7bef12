//! A student's own derivation, typeset, with the wrong lines marked.

use crate::latex;
use crate::phrase::{Phrase, Symbol};
use crate::sequence::Line;
use crate::tree::{Inference, Tree};
use whilst_marking::Mark;
use whilst_marking::sheet::{self, Configuration, Kind, Sheet, Steps};

fn state(text: &str) -> Phrase {
    Phrase::code(text.replace("|->", "↦").replace("->", "↦"))
}

fn configuration(sheet: &Sheet, written: &Configuration) -> Phrase {
    let parts = [sheet.text_of(&written.term), sheet.text_of(&written.stack)].map(Phrase::code);
    let state = state(sheet.text_of(&written.state));
    match (&written.term, &written.state) {
        (term, state) if term.is_hole() && state.is_hole() => Phrase::words("?"),
        (term, _) if term.is_absent() => state,
        (_, state) if state.is_absent() => parts[0].clone(),
        _ => Phrase::tuple(
            parts.into_iter().take(if written.stack.is_absent() { 1 } else { 2 }).chain([state]),
        ),
    }
}

/// Its number in the file, its rules as written, and a mark if it is wrong.
fn label(sheet: &Sheet, line: &sheet::Line, mark: &Mark) -> Phrase {
    let rules = sheet.text_of(&line.rules).replace(['[', ']'], "");
    let label = Phrase::words(if rules.is_empty() {
        format!("({})", line.number)
    } else {
        format!("[{rules}] ({})", line.number)
    });
    if matches!(mark, Mark::Wrong(_)) { label + Symbol::Wrong } else { label }
}

pub fn latex(sheet: &Sheet, marks: &[Mark]) -> String {
    let lines = sheet.lines.iter().zip(marks);
    let drawing = if sheet.kind == Kind::Tree {
        let inference = |(line, mark): (&sheet::Line, &Mark)| {
            let from = configuration(sheet, &line.from);
            let conclusion = if line.from.term.is_hole() && line.from.state.is_hole() {
                from
            } else {
                from + Symbol::Yields + configuration(sheet, &line.to)
            };
            Inference {
                conclusion,
                rule: None,
                side_condition: Some(label(sheet, line, mark)),
                premises: line.premises.clone(),
            }
        };
        latex::tree(&Tree { nodes: lines.map(inference).collect(), legend: Vec::new() })
    } else {
        let arrow = if sheet.kind == Kind::Am { Symbol::Moves } else { Symbol::Steps };
        let step = |(line, mark): (&sheet::Line, &Mark)| {
            let configuration = match line.steps {
                Steps::Endless => Symbol::More.into(),
                Steps::None | Steps::Exactly(1) => configuration(sheet, &line.from),
                Steps::Exactly(count) => {
                    Phrase::words(format!("({count} steps) ")) + configuration(sheet, &line.from)
                }
                Steps::AtLeast(least) => {
                    Phrase::words(["* ", "+ "][least.min(1)]) + configuration(sheet, &line.from)
                }
            };
            let (arrow, remark) =
                ((line.steps != Steps::None).then_some(arrow), Some(label(sheet, line, mark)));
            latex::line(&Line {
                arrow,
                configuration,
                rules: Vec::new(),
                remark,
                legend: Vec::new(),
                tree: None,
            })
        };
        lines.map(step).collect()
    };
    let text = |span: whilst_domain::Span| &sheet.text[span.range()];
    let definition = |&(name, meaning): &_| {
        latex::sentence(&format!("let `{}` = `{}`", text(name), text(meaning).replace("->", "↦")))
    };
    sheet.definitions.iter().map(definition).collect::<String>() + &drawing
}
