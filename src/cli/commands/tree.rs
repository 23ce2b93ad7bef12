//! `whilst tree`.

use crate::cli::arguments::{ExecutionArgs, Format, ProgramArgs};
use crate::cli::derivation::{DerivationArgs, ENOUGH_JSON_BYTES, cut_short, repeating};
use crate::cli::input::Console;
use crate::cli::{Exit, Failure, Session, json, output};
use serde_json::json;
use whilst_domain::{Run, Stuck};
use whilst_engines::Engine;
use whilst_reference::natural::{Abrupt, Derivation, Detail, Term, derive};
use whilst_render::Tree;
use whilst_render::sequence::MOST_IN_FULL;
use whilst_render::sheet::{Sheet, inside_handler};

/// Draw the derivation tree of the natural semantics
#[derive(clap::Args)]
#[command(after_help = "Examples:
  whilst tree -e 'if x <= 0 then x := x + 1' --expressions
  whilst tree examples/factorial.while x=3
  whilst tree examples/factorial.while x=2 --format sheet --blank states
  whilst tree examples/factorial.while x=8 --format latex > tree.tex")]
pub struct Args {
    /// Add the premises for expressions and conditions
    #[arg(long)]
    expressions: bool,
    #[command(flatten)]
    execution: ExecutionArgs,
    #[command(flatten)]
    program: ProgramArgs,
    #[command(flatten)]
    derivation: DerivationArgs,
}

impl Args {
    pub fn execute(self, session: &mut Session) -> Result<Exit, Failure> {
        let loaded = self.program.load(&self.execution, session)?;
        let refusal = |why: whilst_domain::Diagnostic| {
            loaded.source.failure(why.help("`whilst trace` can show it"))
        };
        loaded.subject.require(Engine::Natural, &[]).map_err(refusal)?;
        let gaps = self.derivation.gaps(self.execution.seed, session)?;
        let (program, mut console) = (loaded.subject.program(), Console::new(true));
        let tried = (session.format == Format::Sheet).then(|| inside_handler(program)).flatten();
        let max_nodes = self.derivation.max_steps.saturating_add(tried.is_some().into());
        let detail = Detail {
            expressions: self.expressions,
            max_nodes,
            stops_at_repeat: !session.wants_json(),
        };
        let derivation = derive(
            tried.as_ref().unwrap_or(program),
            &loaded.inputs,
            &loaded.settings,
            &mut console,
            detail,
        );
        console.numbers.finish()?;
        let unfinished = if derivation.repeats { repeating } else { cut_short };
        let mut run = Run {
            ending: derivation.ending.clone().unwrap_or_else(unfinished),
            output: console.kept.unwrap_or_default(),
        };
        if session.wants_json() {
            session.begin_json("tree", "", "");
            match derivation.nodes.len() {
                0 => output::write("null"),
                _ => _ = write_json(&derivation, 0, &mut 0),
            }
            session.json(json::run(&run));
            return Ok(Exit::from(&run.ending.outcome));
        }
        let drawing = &self.derivation.drawing;
        drawing.open(session);
        if session.format == Format::Sheet {
            let (root, mut sheet) = (
                usize::from(tried.is_some()),
                Sheet::new(loaded.variables(), loaded.settings.strict),
            );
            sheet.add_tree(&derivation, root);
            output::write(sheet.text(gaps));
            if let Some(Abrupt::Raised(name)) =
                derivation.nodes.get(root).and_then(|it| it.abrupt.clone())
            {
                run.ending.outcome = Stuck::Thrown(name).into();
            }
        } else {
            drawing.draw(&Tree::new(program, loaded.settings.scope, &derivation), session);
        }
        drawing.close(session, &run.ending, &run.output);
        session.explain(&loaded.source, &run.ending);
        Ok(Exit::from(&run.ending.outcome))
    }
}

/// Writes a judgement as it goes, since its states may be large. Says whether all of it was written.
fn write_json(derivation: &Derivation, at: usize, bytes: &mut usize) -> bool {
    let node = &derivation.nodes[at];
    let state = |index: usize, arrays: &str| {
        let state = derivation.states[index].visible();
        json::state_text(&state) + &json::arrays_text(arrays, &state)
    };
    let write = |bytes: &mut usize, text: String| {
        *bytes += text.len();
        output::stream(text, false);
    };
    let rule = json!(node.rule.map(|rule| rule.name()));
    write(bytes, format!(r#"{{"rule":{rule},"term":{},"#, json!(spelled(node.term))));
    write(bytes, format!(r#""before":{},"premises":["#, state(node.before, "arrays_before")));
    let is_whole = node.premises.iter().enumerate().all(|(number, &premise)| {
        (*bytes <= ENOUGH_JSON_BYTES || derivation.ending.is_some()) && {
            output::write(if number == 0 { "" } else { "," });
            write_json(derivation, premise, bytes)
        }
    });
    let after =
        node.after.filter(|_| is_whole).map_or("null".into(), |it| state(it, "arrays_after"));
    let value = node.value.iter().filter(|_| is_whole);
    let value: String = value.map(|value| format!(r#","value":{}"#, json::value(value))).collect();
    let abrupt = node.abrupt.iter().filter(|_| is_whole);
    let abrupt: String =
        abrupt.map(|how| format!(r#","abrupt":{}"#, json!(how.to_string()))).collect();
    write(bytes, format!(r#"],"after":{after}{value}{abrupt}}}"#));
    is_whole
}

fn spelled(term: Term) -> String {
    match term {
        Term::Seq(items) if items.len() > MOST_IN_FULL => {
            format!("{}; ...", Term::Seq(&items[..MOST_IN_FULL]))
        }
        term => term.to_string(),
    }
}
