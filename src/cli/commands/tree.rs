//! `whilst tree`.

use crate::cli::arguments::{ExecutionArgs, Format, ProgramArgs};
use crate::cli::derivation::{DerivationArgs, ENOUGH_JSON_BYTES, cut_short};
use crate::cli::input::Console;
use crate::cli::{Exit, Failure, Session, json, output};
use serde_json::json;
use whilst_difftest::Engine;
use whilst_domain::Run;
use whilst_reference::natural::{Derivation, Detail, Term, derive};
use whilst_render::sequence::MOST_IN_FULL;
use whilst_render::{Tree, latex};

/// Draw the derivation tree of the natural semantics
#[derive(clap::Args)]
#[command(after_help = "Examples:
  whilst tree examples/factorial.while x=3
  whilst tree -e 'if x <= 0 then x := x + 1' --expressions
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
        let (program, mut console) = (loaded.subject.program(), Console::new(true));
        let detail = Detail { expressions: self.expressions, max_nodes: self.derivation.max_steps };
        let derivation = derive(program, &loaded.inputs, &loaded.settings, &mut console, detail);
        console.numbers.finish()?;
        let run = Run {
            ending: derivation.ending.clone().unwrap_or_else(cut_short),
            output: console.kept.unwrap_or_default(),
        };
        if session.wants_json() {
            session.begin_json("tree", "", "");
            match derivation.nodes.len() {
                0 => output::write("null"),
                _ => _ = write_json(&derivation, 0, &mut 0),
            }
            session.json(json::run(&run));
        } else {
            let tree = Tree::new(program, &derivation);
            self.derivation.open(session);
            output::write(if session.format == Format::Latex {
                latex::tree(&tree)
            } else {
                self.derivation.terminal().tree(&tree)
            });
            self.derivation.close(session, &run.ending, &run.output);
            session.explain(&loaded.source, &run.ending);
        }
        Ok(Exit::from(&run.ending.outcome))
    }
}

/// Writes a judgement as it goes, since its states may be large. Says whether all of it was written.
fn write_json(derivation: &Derivation, at: usize, bytes: &mut usize) -> bool {
    let node = &derivation.nodes[at];
    let state = |index: usize| json::state(&derivation.states[index].visible());
    let term = match node.term {
        Term::Seq(items) if items.len() > MOST_IN_FULL => {
            format!("{}; ...", Term::Seq(&items[..MOST_IN_FULL]))
        }
        term => term.to_string(),
    };
    let rule = node.rule.map(|rule| rule.name());
    let head = json!({ "rule": rule, "term": term, "before": state(node.before) }).to_string();
    output::stream(format_args!("{},\"premises\":[", &head[..head.len() - 1]), false);
    *bytes += head.len();
    drop((term, head));
    let is_whole = node.premises.iter().enumerate().all(|(number, &premise)| {
        (*bytes <= ENOUGH_JSON_BYTES || derivation.ending.is_some()) && {
            output::write(if number == 0 { "" } else { "," });
            write_json(derivation, premise, bytes)
        }
    });
    let mut result = json!({ "after": node.after.filter(|_| is_whole).map(state) });
    if let Some(value) = node.value.as_ref().filter(|_| is_whole) {
        result["value"] = json::value(value);
    }
    let result = result.to_string();
    output::write(format_args!("],{}", &result[1..]));
    *bytes += result.len();
    is_whole
}
