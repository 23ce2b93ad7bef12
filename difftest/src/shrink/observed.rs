//! Candidates that use what a run of the program met.

use super::edits::replaced;
use crate::check::Case;
use crate::generate::Trial;
use crate::tree::{num, seq, var};
use rustc_hash::FxHashMap;
use whilst_domain::{Int, Name, Recorder, Value};
use whilst_frontend::PartMut;
use whilst_frontend::ast::{Body, Expr, Program, StmtKind};
use whilst_reference::natural::{Detail, Term, derive};

const DETAIL: Detail = Detail { expressions: true, max_nodes: 4000, stops_at_repeat: false };
/// Of the times that a run meets one node, this many of the first and of the last are tried.
const VISITS: usize = 2;

pub fn candidates(Trial { program, case }: &Trial) -> Vec<Trial> {
    if program.find(|kind| matches!(kind, StmtKind::Par(..))).is_some() {
        return Vec::new();
    }
    // The derivation names nodes by address, and edits by position.
    let mut watched = program.clone();
    let (mut positions, mut next) = (FxHashMap::<*const Expr, usize>::default(), 0..);
    PartMut::of(&mut watched.body).each(&mut |part| {
        if let (PartMut::Expr(expr), Some(position)) = (part, next.next()) {
            positions.insert(expr, position);
        }
    });
    let derivation =
        derive(&watched, &case.inputs, &case.settings, &mut Recorder::new(&case.input), DETAIL);
    let mut visits: Vec<Vec<_>> = Vec::new();
    let mut by_term: FxHashMap<(Term, Option<usize>), usize> = FxHashMap::default();
    for node in &derivation.nodes {
        let position = if let Term::Expr(expr) = node.term {
            positions.get(&(expr as *const _)).copied()
        } else {
            None
        };
        let group = *by_term.entry((node.term, position)).or_insert(visits.len());
        visits.resize(visits.len().max(group + 1), Vec::new());
        visits[group].push((node, position));
    }
    let fresh = fresh_name(program, case);
    let mut trials = Vec::new();
    for group in &visits {
        for &(node, position) in
            group.iter().take(VISITS).chain(group.iter().skip(VISITS).rev().take(VISITS))
        {
            let alone = match (node.term, &node.value, position) {
                (Term::Stmt(stmt), ..) => stmt.clone(),
                (Term::Seq(items), ..) => seq(items.to_vec()),
                (_, Some(Value::Int(value)), Some(position)) => {
                    let mut case = case.clone();
                    // A negative numeral would take two nodes, and is not core.
                    let stand_in =
                        if *value >= Int::ZERO { num(value.clone()) } else { var(&fresh) };
                    case.inputs
                        .extend((*value < Int::ZERO).then(|| (fresh.clone(), value.clone())));
                    trials.push(Trial {
                        program: replaced(program, position, &Body::Expr(stand_in)),
                        case,
                    });
                    continue;
                }
                _ => continue,
            };
            let case = Case { inputs: derivation.states[node.before].visible(), ..case.clone() };
            trials.push(Trial { program: Body::Stmt(alone).into(), case });
        }
    }
    trials
}

fn fresh_name(program: &Program, case: &Case) -> Name {
    let taken = program.globals();
    let names = ('a'..='h').map(String::from).chain((0..).map(|n| format!("v{n}")));
    let mut names = names.map(Name::from);
    names
        .find(|name| !taken.contains(name) && !case.inputs.contains_key(name))
        .expect("names never run out")
}
