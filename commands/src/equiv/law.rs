//! What `whilst equiv --law` adds to `equiv`.

use super::comparison::{self, verdict};
use crate::common::load::Loaded;
use crate::{Failure, Language, Session, Source, flags, quoted};
use serde_json::{Value, json};
use std::collections::BTreeSet;
use whilst_domain::{Diagnostic, Name, Settings, printable};
use whilst_frontend::ast::{Body, Program, StmtKind};
use whilst_frontend::law::{Given, Sort, metavariable, parse_given};
use whilst_frontend::{Part, Reading, is_name};
use whilst_kernel::graph::Code;
use whilst_kernel::{Agreement, ClaimId, Equivalence};
use whilst_prover::law::{Case, Ruling, Side};
use whilst_prover::{Behaviour, Budget, Comparison, Inputs};
use whilst_render::latex;

/// The text as a law, if it was not asked for as one.
fn as_law(source: &Source, language: &Language) -> Option<Program> {
    let reading = Reading { is_law: true, ..language.reading() };
    Some(whilst_frontend::parse(&source.text, reading).ok().filter(|_| !language.is_law)?.program)
}

/// The error for a text that makes sense only with a statement or a condition as a metavariable.
pub(crate) fn missing_flag(source: &Source, language: &Language) -> Option<Failure> {
    let law = as_law(source, language)?;
    let mut parts = Part::of(&law.body).all().filter(|it| !matches!(it, Part::Expr(_)));
    let (name, place) = parts.find_map(|part| Some((part.metavariable()?, part.span())))?;
    let noun = metavariable(name)?.0.noun();
    let error =
        Diagnostic::at(place, format!("`{name}` can stand for {noun} only in a law, with `--law`"));
    Some(source.failure(error.help("add `--law` to compare the two for every such term")))
}

/// In `x := a`, a student more likely means any expression than a variable.
pub(crate) fn warn_of_likely_law(loaded: &[Loaded; 2], language: &Language, session: &mut Session) {
    let laws =
        Vec::from_iter(loaded.iter().filter_map(|it| Some((as_law(&it.source, language)?, it))));
    let first = laws
        .iter()
        .filter(|(law, _)| laws.len() == 2 && law.body.sort() == Sort::Statement)
        .find_map(|(law, it)| {
            Part::of(&law.body)
                .all()
                .find_map(|part| Some((part.metavariable()?, part.span(), &it.source)))
        });
    if let Some((name, place, source)) = first {
        let warning = Diagnostic::at(place, format!("`{name}` is read as a variable"));
        session.warn(
            Some(source),
            &warning.help(format!("if you mean every expression `{name}`, add `--law`")),
        );
    }
}

fn metavariables(codes: [Code; 2], agreement: &Agreement) -> BTreeSet<Name> {
    Equivalence { id: ClaimId::default(), codes, agreement, settings: &Settings::default() }
        .metavariables()
}

pub(crate) fn givens(
    texts: &[String],
    codes: [Code; 2],
    claim: &Agreement,
    session: &mut Session,
) -> Result<Vec<Given>, Failure> {
    let mut givens = Vec::new();
    for text in texts {
        let source = Source { name: "--given".into(), text: text.as_str().into() };
        givens.extend(parse_given(text).map_err(|error| source.failure(error))?);
    }
    let known = metavariables(codes, &Agreement { law: Some(givens.clone()), ..claim.clone() });
    if let Some(stray) = givens.iter().map(Given::metavariable).find(|it| !known.contains(*it)) {
        return Err(Failure::new(format!(
            "`--given` is about `{stray}`, which the law does not have"
        )));
    }
    let has_try = |code: &Code| match code {
        Code::Source(program) => program.statements().any(|it| match &it.kind {
            StmtKind::Try { body, .. } => matches!(body.kind, StmtKind::Meta(_)),
            _ => false,
        }),
        _ => false,
    };
    if codes.iter().any(has_try) && !givens.iter().any(|it| matches!(it, Given::MayRaise(_))) {
        let warning =
            Diagnostic::new("a metavariable never raises, so this law says nothing of the handler");
        session.warn(None, &warning.help("to let one, add `--given 'S1 may raise'`"));
    }
    for procedure in codes.into_iter().flat_map(uncalled).filter(|_| !known.is_empty()).take(1) {
        let warning = format!(
            "a metavariable never calls a procedure, so this law says nothing of `{procedure}`"
        );
        session.warn(None, &Diagnostic::new(warning).help("write the call in the law"));
    }
    Ok(givens)
}

/// The procedures that are declared and never called.
fn uncalled(code: Code) -> Vec<Name> {
    let Code::Source(program) = code else { return Vec::new() };
    let called =
        BTreeSet::from_iter(program.parts().filter_map(|part| Some(&part.call()?.callee.kind)));
    let declared = program.procedures().map(|procedure| &procedure.kind.name);
    declared.filter(|name| !called.contains(name)).cloned().collect()
}

/// The names after `--observe` that a metavariable could mention, whether or not the law does.
pub(crate) fn only_in_metavariables(observed: Option<&[String]>, codes: [Code; 2]) -> Vec<Name> {
    let has_metavariables = !metavariables(codes, &Agreement::default()).is_empty();
    let names = observed.unwrap_or_default().iter().map(|name| name.trim());
    let is_variable = |name: &&str| is_name(name) && metavariable(name).is_none();
    names.filter(|_| has_metavariables).filter(is_variable).map(Name::from).collect()
}

/// The sentence that ends the claim: what the metavariables range over.
pub(crate) fn range(claim: &Agreement, codes: [Code; 2]) -> String {
    if metavariables(codes, claim).is_empty() {
        return String::new();
    }
    let may_raise = claim.law.iter().flatten().any(|given| matches!(given, Given::MayRaise(_)));
    let unless = if may_raise { ", unless it is given that it may" } else { "" };
    format!(
        " A metavariable may use any variable or array, but never calls, returns, breaks, continues, chooses, reads, prints, aborts or raises{unless}."
    )
}

/// How the claim begins.
pub(crate) fn opening(claim: &Agreement, codes: [Code; 2]) -> String {
    let names = Vec::from_iter(metavariables(codes, claim));
    let givens = Vec::from_iter(claim.law.iter().flatten().map(Given::to_string)).join(" and ");
    match (names.join(", "), givens.is_empty()) {
        (names, _) if names.is_empty() => names,
        (names, true) => format!("for all {names} and "),
        (names, false) => format!("for all {names} where {givens}, and "),
    }
}

/// Has the search try a law, and sees that any theorem is about that very law.
pub(crate) fn decide(
    codes: [Code; 2],
    agreement: &Agreement,
    settings: &Settings,
    budget: &Budget,
) -> Ruling {
    let claim = Equivalence { id: ClaimId::default(), codes, agreement, settings };
    let ruling = whilst_prover::law::decide(&claim, budget);
    if let Comparison::Equivalent(proof, _) = &ruling.comparison {
        assert!(proof.theorem.proves(&claim.id), "the theorem is about another claim");
    }
    ruling
}

/// A shell command that shows what one side of an instance does.
fn command(side: &Side, inputs: &Inputs, behaviour: &Behaviour, settings: &Settings) -> String {
    let mut words = match side {
        Side::Source(_) if side.code().is_deterministic() => {
            vec!["whilst run -e".into(), quoted(&side.to_string())]
        }
        Side::Source(_) => vec!["whilst explore -e".into(), quoted(&side.to_string())],
        Side::Am(_) => vec![
            "echo".into(),
            quoted(&side.to_string()),
            "> instance.am && whilst trace instance.am".into(),
        ],
        Side::Bytecode(module) => {
            vec![
                "printf %s".into(),
                quoted(&whilst_vm::bytecode::write(module, None)),
                "> instance.wbc && whilst run instance.wbc".into(),
            ]
        }
    };
    words.extend(inputs.state.as_inputs().iter().map(|input| quoted(input)));
    let is_endless = behaviour.endless.is_some() && side.code().is_deterministic();
    words.extend(flags(
        &Settings { fuel: is_endless.then_some(100), ..*settings },
        Default::default(),
    ));
    if !inputs.input.is_empty() {
        let read = Vec::from_iter(inputs.input.iter().map(ToString::to_string));
        words.push(format!("<<< '{}'", read.join(" ")));
    }
    words.join(" ")
}

fn commands(ruling: &Ruling, settings: &Settings) -> Option<[String; 2]> {
    let (Comparison::Different(inputs, behaviours), Some((_, sides))) =
        (&ruling.comparison, &ruling.instance)
    else {
        return None;
    };
    Some([0, 1].map(|side| command(&sides[side], inputs, &behaviours[side], settings)))
}

fn case_in_words(Case { when, then }: &Case) -> String {
    when.as_ref().map_or_else(|| then.clone(), |when| format!("if `{when}`: {then}"))
}

/// The lines before those that `equiv` has, with code between backticks.
fn lines(ruling: &Ruling) -> Vec<String> {
    let mut lines = Vec::new();
    for (step, number) in ruling.steps.iter().zip(1..) {
        let provided = step.provided.as_ref().map_or(String::new(), |it| format!(", where `{it}`"));
        lines.push(format!("({number}) `{}` ~ `{}`{provided}", step.sides[0], step.sides[1]));
        lines.extend(step.cases.iter().map(|case| format!("    {}", case_in_words(case))));
        lines.extend(step.cases.is_empty().then(|| "    these are the same".into()));
    }
    let terms = ruling.instance.iter().flat_map(|(instance, _)| instance);
    let terms =
        Vec::from_iter(terms.map(|(name, term): (&Name, &Body)| format!("  `{name}` = `{term}`")));
    lines.extend((!terms.is_empty()).then(|| "Take".into()));
    [lines, terms].concat()
}

pub(crate) fn details(ruling: &Ruling, names: [&str; 2], settings: &Settings) -> String {
    let plain = |line: &String| printable(&line.replace('`', "")) + "\n";
    let mut text = lines(ruling).iter().map(plain).collect::<String>()
        + &comparison::details(&ruling.comparison, names);
    if let Some([first, second]) = commands(ruling, settings) {
        text += &printable(&format!("To see it:\n  {first}\n  {second}\n"));
    }
    text
}

pub(crate) fn latex(claim: &str, ruling: &Ruling, names: [&str; 2]) -> String {
    let rest = comparison::details(&ruling.comparison, names);
    let closing = rest
        .lines()
        .map(String::from)
        .chain([format!("Verdict: {}.", verdict(&ruling.comparison).0)]);
    let all = [format!("Claim: {claim}")].into_iter().chain(lines(ruling)).chain(closing);
    format!(
        "{}{}{}",
        latex::OPENING,
        all.map(|line| latex::sentence(&line)).collect::<String>(),
        latex::CLOSING
    )
}

pub(crate) fn to_json(ruling: &Ruling, settings: &Settings) -> Value {
    let mut object = comparison::to_json(&ruling.comparison);
    if let Some((instance, sides)) = &ruling.instance {
        object["instance"] =
            instance.iter().map(|(name, term)| (name.to_string(), term.to_string())).collect();
        object["programs"] = sides.iter().map(ToString::to_string).collect();
        object["commands"] = commands(ruling, settings).into_iter().flatten().collect();
    } else if !ruling.steps.is_empty() {
        let case = |it: &Case| json!({ "when": it.when, "then": it.then.replace('`', "") });
        let steps = ruling.steps.iter().map(|it| json!({ "sides": it.sides, "provided": it.provided, "cases": it.cases.iter().map(case).collect::<Value>() }));
        object["pairs"] = steps.collect();
    }
    object
}
