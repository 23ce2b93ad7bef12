//! The rules that the operational semantics report.

use crate::{Case, case};
use whilst_domain::{Outcome, Recorder, State};
use whilst_frontend::ast::Body;
use whilst_reference::natural::{self, Derivation, Detail};
use whilst_reference::structural::Remainder;

const FACTORIAL: &str = "y := 1; while not (x = 1) do (y := y * x; x := x - 1)";
const PLAIN: Detail = Detail { expressions: false, max_nodes: 1000, stops_at_repeat: false };
const WITH_EXPRESSIONS: Detail = Detail { expressions: true, ..PLAIN };

fn derive(case: &Case, detail: Detail) -> Derivation<'_> {
    natural::derive(
        &case.program,
        &case.inputs,
        &case.settings,
        &mut Recorder::new(&case.input),
        detail,
    )
}

/// A judgement without a rule is `?`, and one without an end has `…` after its rule.
fn tree(case: &Case, detail: Detail) -> String {
    fn describe(tree: &Derivation, index: usize) -> String {
        let node = &tree.nodes[index];
        let Some(rule) = node.rule else { return "?".into() };
        let premises = Vec::from_iter(node.premises.iter().map(|&index| describe(tree, index)));
        let open = if node.after.is_none() { "…" } else { "" };
        format!("{rule}{open}({})", premises.join(" ")).replace("()", "")
    }
    describe(&derive(case, detail), 0)
}

fn trace(case: &Case) -> String {
    let (mut stepper, mut io) = (case.stepper(), Recorder::new(&case.input));
    let steps = std::iter::from_fn(|| stepper.step(&mut io).ok());
    let rules =
        steps.map(|step| Vec::from_iter(step.rules.iter().map(|rule| rule.name())).join("/"));
    Vec::from_iter(rules).join(" ")
}

/// Checks the terms after the first steps. An empty text stands for a bare state.
#[track_caller]
fn leaves(start: &Case, terms: &[&str]) {
    let mut stepper = start.stepper();
    assert_eq!(stepper.remainder(), Remainder::Term(start.program.body.clone()));
    for term in terms {
        stepper.step(&mut Recorder::new(&[])).unwrap();
        let expected = if term.is_empty() {
            Remainder::Nothing
        } else {
            Remainder::Term(case(term).program.body)
        };
        assert_eq!(stepper.remainder(), expected, "{term}");
    }
}

fn show(state: &State) -> String {
    Vec::from_iter(state.iter().map(|(name, n)| format!("{name}={n}"))).join(" ")
}

#[test]
fn sequences_of_statements() {
    assert_eq!(trace(&case("(z := x; x := y); y := z")), "comp-1/comp-2/ass comp-2/ass ass");
    assert_eq!(trace(&case("z := x; x := y; y := z")), "comp-2/ass comp-2/ass ass");
    assert_eq!(
        trace(&case(FACTORIAL).with("x", 2)),
        "comp-2/ass while if-tt comp-1/comp-2/ass comp-2/ass while if-ff skip"
    );
    assert_eq!(
        trace(&case("begin var x := 1; proc p is (print x; skip); call p end; skip")),
        "comp-1/block-1/var comp-1/block-1/call comp-1/block-1/comp-2/print comp-2/block-2/skip skip"
    );
    assert_eq!(trace(&case("(skip; skip) par abort")), "par-1/comp-2/skip par-2/skip");
    assert_eq!(trace(&case("y := 1 / x par (skip; x := 1)")), "par-3/comp-2/skip par-4/ass ass");
}

#[test]
fn sequences_of_expressions() {
    assert_eq!(
        trace(&case("(foo + 2) * (bar + 1)")),
        "LMUL/LADD/VAR LMUL/ADD RMUL/LADD/VAR RMUL/ADD MUL"
    );
    assert_eq!(trace(&case("i := 6 + 1; 2 * 3 * i")), "ASSGN1/ADD ASSGN LMUL/MUL RMUL/VAR MUL");
    assert_eq!(
        trace(&case("not (-x < 0) and true")),
        "LAND/NOT1/LLT/NEG1/VAR LAND/NOT1/LLT/NEG LAND/NOT1/LT LAND/NOT AND-TT"
    );
    assert_eq!(trace(&case("7")), "");
}

#[test]
fn the_term_that_is_left() {
    let looping = "while x < 1 do x := 1";
    let unfolded = &format!("if x < 1 then (x := 1; {looping}) else skip");
    leaves(
        &case(looping),
        &[unfolded, &format!("x := 1; {looping}"), looping, unfolded, "skip", ""],
    );
    leaves(
        &case("begin var a := 1 - 2; var b := a; a := 7; skip end"),
        &[
            "begin var a := -1; var b := a; a := 7; skip end",
            "begin var a := -1; var b := -1; a := 7; skip end",
            "begin var a := 7; var b := -1; skip end",
            "",
        ],
    );
    leaves(
        &case("(abort par (skip; skip)); x := 1"),
        &["(abort par skip); x := 1", "abort; x := 1"],
    );
    leaves(
        &case("1 + x < 2 or false"),
        &["1 + 0 < 2 or false", "1 < 2 or false", "true or false", "true"],
    );
}

#[test]
fn a_step_has_a_place_and_a_state() {
    let block =
        case("begin var x := 1; y := x; (abort par begin var z := 2; abort end) end").with("x", 9);
    let (mut stepper, io) = (block.stepper(), &mut Recorder::new(&[]));
    let steps = [(); 3].map(|()| stepper.step(io).unwrap());
    assert_eq!(block.source(steps[1].span), "y := x");
    let state = stepper.state();
    assert_eq!(
        [
            show(&state.globals().map(|(name, n)| (name.clone(), n.clone())).collect()),
            show(&state.visible())
        ],
        ["x=9 y=1", "x=1 y=1"]
    );
    assert_eq!(stepper.step(io).unwrap_err().outcome.name(), "stuck");
}

#[test]
fn a_term_that_recursion_made_too_deep_is_not_built() {
    whilst_domain::with_deep_stack(|| {
        let endless = case("begin proc p is (call p; skip); call p end").fuel(10_001);
        let mut stepper = endless.stepper();
        while stepper.step(&mut Recorder::new(&[])).is_ok() {}
        assert!(stepper.remainder() == Remainder::TooDeep);
    });
}

#[test]
fn trees() {
    assert_eq!(tree(&case("(z := x; x := y); y := z"), PLAIN), "comp(comp(ass ass) ass)");
    assert_eq!(tree(&case("z := x; x := y; y := z"), PLAIN), "comp(ass comp(ass ass))");
    assert_eq!(
        tree(&case(FACTORIAL).with("x", 2), PLAIN),
        "comp(ass while-tt(comp(ass ass) while-ff))"
    );
    assert_eq!(tree(&case("(I + 1) * (4 - 2)"), PLAIN), "mul(add(var num) sub(num num))");
    assert_eq!(tree(&case("if false then abort"), PLAIN), "if-ff(skip)");
    assert_eq!(
        tree(&case("begin var a := 1; var b := 2; proc p is print a; call p end"), PLAIN),
        "block(var(var(none)) call(print))"
    );
    assert_eq!(
        tree(&case("if x <= 0 then x := x + 1 else skip"), WITH_EXPRESSIONS),
        "if-tt(le-tt(var num) ass(add(var num)))"
    );
}

#[test]
fn a_judgement_has_a_term_and_two_states() {
    let program = case("x := 1; begin var t := 5; x := t end; skip");
    let tree = derive(&program, PLAIN);
    let judgements = tree.nodes.iter().map(|node| {
        let [before, after] =
            [node.before, node.after.unwrap()].map(|at| show(&tree.states[at].visible()));
        format!("{before} -> {after}")
    });
    assert_eq!(
        Vec::from_iter(judgements)[..7],
        [
            "x=0 -> x=5",
            "x=0 -> x=1",
            "x=1 -> x=5",
            "x=1 -> x=5",
            "x=1 -> t=5 x=1",
            "t=5 x=1 -> t=5 x=1",
            "t=5 x=1 -> t=5 x=5"
        ]
    );
    let terms = Vec::from_iter(tree.nodes[4..].iter().map(|node| node.term.to_string()));
    assert_eq!(terms, ["var t := 5;", "ε", "x := t", "skip"]);
    let Body::Stmt(rest) = case("begin var t := 5; x := t end; skip").program.body else {
        panic!()
    };
    assert_eq!(tree.nodes[2].term.to_string(), rest.to_string());
}

#[test]
fn a_run_that_stops_has_a_partial_tree() {
    assert_eq!(tree(&case("skip; x := 1 / 0; skip"), PLAIN), "comp…(skip comp…(?))");
    let endless = case("while true do skip");
    assert_eq!(tree(&endless, Detail { max_nodes: 4, ..PLAIN }), "while-tt…(skip while-tt…(skip))");
    assert_eq!(derive(&endless, PLAIN).ending, None);

    let fuelled = endless.fuel(1);
    assert_eq!(tree(&fuelled, PLAIN), "while-tt…(skip while-tt…)");
    assert_eq!(derive(&fuelled, PLAIN).ending.unwrap().outcome, Outcome::OutOfFuel);
}
