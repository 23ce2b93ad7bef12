//! `whilst tree`.

use crate::cli::arguments::{ExecutionArgs, ProgramArgs};
use crate::cli::derivation::{DerivationArgs, ENOUGH_JSON_BYTES};
use crate::cli::input::Console;
use crate::cli::{Exit, Failure, Session, json, output};
use serde_json::json;
use whilst_domain::Run;
use whilst_engines::Engine;
use whilst_reference::natural::{Derivation, Detail, Term, derive};
use whilst_render::sequence::MOST_IN_FULL;
use whilst_render::view::ending_of;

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
        let variables = loaded.variables();
        let view = self.derivation.view(&variables, &loaded.settings, session)?;
        let (program, mut console) = (loaded.subject.program(), Console::new(true));
        let (max_nodes, expressions) = (self.derivation.max_steps, self.expressions);
        let Some(view) = view else {
            let detail = Detail { expressions, max_nodes, stops_at_repeat: false };
            let derivation =
                derive(program, &loaded.inputs, &loaded.settings, &mut console, detail);
            console.numbers.finish()?;
            let run =
                Run { ending: ending_of(&derivation), output: console.kept.unwrap_or_default() };
            session.begin_json("tree", "", "");
            match derivation.nodes.len() {
                0 => output::write("null"),
                _ => _ = write_json(&derivation, 0, &mut 0),
            }
            session.json(json::run(&run));
            return Ok(Exit::from(&run.ending.outcome));
        };
        let (text, ending) =
            view.tree(program, loaded.start(), &mut console, (max_nodes, expressions));
        console.numbers.finish()?;
        self.derivation.drawing.open(session);
        output::write(text + &view.closing(&ending, &console.kept.unwrap_or_default()));
        self.derivation.drawing.end_document(session);
        session.explain(&loaded.source, &ending);
        Ok(Exit::from(&ending.outcome))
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
