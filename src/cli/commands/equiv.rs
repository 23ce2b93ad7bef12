//! `whilst equiv`.

use super::law;
use crate::cli::arguments::{ExecutionArgs, Format, ProgramArgs};
use crate::cli::diagnostics::Source;
use crate::cli::load::{Loaded, Origin, refuse_inputs};
use crate::cli::proof::ProofArgs;
use crate::cli::{Exit, Failure, NO_LATEX, Session, deadline, json};
use clap::ArgMatches;
use serde_json::{Value, json};
use std::collections::BTreeSet;
use whilst_difftest::describe;
use whilst_domain::{Diagnostic, Name, Scope, Settings, excerpt};
use whilst_engines::Subject;
use whilst_frontend::ast::{Body, Program};
use whilst_kernel::graph::Code;
use whilst_kernel::{Agreement, ClaimId, Equivalence, Semantics};
use whilst_prover::{Behaviour, Budget, Comparison, Inputs};
use whilst_vm::am;

/// The most outcomes of one side that a report lists.
const MOST_RUNS: usize = 8;

/// Prove that two programs mean the same from every state, or find a state where they differ
#[derive(clap::Args)]
#[command(
    mut_arg("words", |arg| arg.value_name("PROGRAM").help("Two programs in all: files (While, .wbc bytecode, .am code), `-` for standard input, or -e")),
    after_help = "Examples:
  whilst equiv -e '(a + b) * (a - b)' -e 'a * a - b * b'
  whilst equiv --law -e 'repeat S until b' -e 'S; while not b do S'
  whilst equiv examples/sum-up.while examples/sum-down.while --observe s
  whilst equiv examples/factorial.while examples/factorial-wrong.am")]
pub struct Args {
    /// Under `structural`, stuck and endless runs differ, and stuck states are compared
    #[arg(long, default_value = "natural", value_parser = ["natural", "structural"])]
    semantics: String,
    /// Compare only where both finish
    #[arg(long)]
    partial: bool,
    /// Compare only these variables, with the value and the output
    #[arg(long, value_name = "x,y", value_delimiter = ',')]
    observe: Option<Vec<String>>,
    /// Start only from states where this holds
    #[arg(long, value_name = "COND", allow_hyphen_values = true)]
    assume: Option<String>,
    /// Read S, c, b, a and e as any statement, condition or expression
    #[arg(long)]
    law: bool,
    /// What a law may assume: `x notin a`, `S keeps b`, `b1 ~ true` or `S may raise`
    #[arg(long, value_name = "FACT", requires = "law")]
    given: Vec<String>,
    #[command(flatten)]
    proof: ProofArgs,
    #[command(flatten)]
    program: ProgramArgs,
}

/// The form in which it was given.
fn code(subject: &Subject) -> Code<'_> {
    let compiled =
        || subject.am.as_ref().map_or_else(|| Code::Bytecode(subject.module()), Code::Am);
    subject.source.as_ref().map_or_else(compiled, Code::Source)
}

fn sort(subject: &Subject) -> &'static str {
    use whilst_vm::bytecode::Instr;
    match subject.has_value() {
        false => "a statement",
        true if subject.module().code.contains(&Instr::Answer) => "an expression",
        true => "a condition",
    }
}

impl Args {
    pub fn execute(mut self, given: &ArgMatches, session: &mut Session) -> Result<Exit, Failure> {
        self.program.language.is_law = self.law;
        if session.format == Format::Latex && !self.law {
            return Err(Failure::new(NO_LATEX));
        } else if self.law && self.program.language.strict {
            return Err(Failure::new(
                "a law is about states in which every variable is set, so drop `--strict`",
            ));
        }
        let (origins, inputs) = self.program.sort()?;
        refuse_inputs(&inputs).map_err(|_| {
            Diagnostic::new("`equiv` is about every state, and takes no inputs")
                .help("narrow it with `--assume 'x = 5'`")
        })?;
        let mut origins = <[Origin; 2]>::try_from(origins).map_err(|given| {
            let help = (given.len() > 2 && self.observe.is_some())
                .then(|| "join the names with commas, as in `--observe x,y`".into());
            Diagnostic {
                help,
                ..Diagnostic::new(format!("`equiv` takes two programs, not {}", given.len()))
            }
        })?;
        if matches!(origins, [Origin::Stdin, Origin::Stdin]) {
            return Err(Failure::new("only one of the two programs can come from standard input"));
        }
        if given
            .index_of("words")
            .zip(given.index_of("texts"))
            .is_some_and(|(file, text)| file < text)
        {
            origins.reverse();
        }
        let loaded = self.load(origins, session)?;
        let codes = loaded.each_ref().map(|it| code(&it.subject));
        // The kernel has a variable for each part of an array.
        let parts = codes.iter().flat_map(|code| code.globals());
        let globals = parts.filter_map(|part| part.split('#').next().map(Name::from));
        let in_terms =
            codes.iter().filter(|it| matches!(it, Code::Am(_))).flat_map(|it| it.terms());
        let in_terms = in_terms.flat_map(Body::variables).map(|(name, _)| name.clone());
        let in_parts = law::only_in_metavariables(self.observe.as_deref(), codes);
        let mut claim = self.claim(&globals.chain(in_terms).chain(in_parts).collect(), session)?;
        claim.law =
            self.law.then(|| law::givens(&self.given, codes, &claim, session)).transpose()?;
        let words = in_words(&claim, &loaded);
        if compared(&claim, &loaded).is_empty() {
            let warning =
                Diagnostic::new("`--observe` names no variable, so no result is compared");
            session.warn(None, &warning);
        }
        let settings = loaded[0].settings;
        let [(first, one, from), (second, other, also)] =
            loaded.map(|it| (it.source, it.subject, it.origin));
        let ruling = deadline::within(self.proof.budget(session), move |budget| {
            let codes = [code(&one), code(&other)];
            match claim.law {
                Some(_) => law::decide(codes, &claim, &settings, budget),
                None => compare(whilst_prover::equiv, codes, &claim, &settings, budget).into(),
            }
        })
        .unwrap_or_else(|| too_late().into());
        self.proof.export(script(&ruling.comparison), [&from, &also], session)?;
        let names = match [first.name.as_str(), second.name.as_str()] {
            [one, other] if one == other => ["the first", "the second"],
            names => names,
        };
        let (word, exit) = verdict(&ruling.comparison);
        let report = format!("Claim: {words}\n{}{word}\n", law::details(&ruling, names, &settings));
        let text = if session.format == Format::Latex {
            law::latex(&words, &ruling, names)
        } else {
            report
        };
        let json = || {
            let mut object = law::to_json(&ruling, &settings);
            object["claim"] = words.as_str().into();
            object
        };
        session.report(json, || text);
        Ok(exit)
    }

    fn load(&self, origins: [Origin; 2], session: &mut Session) -> Result<[Loaded; 2], Failure> {
        let language = &self.program.language;
        let [first, second] = origins.map(|origin| {
            let loaded = origin.load(language, &ExecutionArgs::default(), session);
            loaded.map_err(|failure| {
                failure
                    .source
                    .as_ref()
                    .and_then(|it| law::missing_flag(it, language))
                    .unwrap_or(failure)
            })
        });
        let loaded = [first?, second?];
        let [one, other] = loaded.each_ref().map(|it| sort(&it.subject));
        // AM code yields whatever it leaves on the stack.
        if one != other && loaded.iter().all(|side| side.subject.am.is_none()) {
            let missing_flag = loaded.iter().find_map(|it| law::missing_flag(&it.source, language));
            return Err(missing_flag.unwrap_or_else(|| {
                Failure::new(format!("{one} cannot be compared with {other}"))
            }));
        }
        let only_computes = |side: &Loaded| {
            let has_effect =
                |instr: &am::Instr| matches!(instr, am::Instr::Store(_) | am::Instr::Print);
            side.subject.am.as_ref().is_some_and(|code| !am::instructions(code).any(has_effect))
        };
        if !self.law && loaded.iter().all(only_computes) {
            let warning =
                Diagnostic::new("neither side stores or prints, and their stacks are not compared");
            session.warn(
                None,
                &warning.help("`--law` compares what two pieces of code leave on the stack"),
            );
        }
        law::warn_of_likely_law(&loaded, language, session);
        Ok(loaded)
    }

    fn claim(&self, globals: &BTreeSet<Name>, session: &mut Session) -> Result<Agreement, Failure> {
        let names = self
            .observe
            .as_ref()
            .map(|names| names.iter().map(|name| name.trim()).filter(|name| !name.is_empty()));
        let observe: Option<BTreeSet<Name>> = names.map(|names| names.map(Name::from).collect());
        if let Some(stray) = observe.iter().flatten().find(|name| !globals.contains(*name)) {
            // A slip here would make any two programs equivalent.
            return Err(Failure::new(format!(
                "`--observe` names `{}`, which neither program has",
                excerpt(stray)
            )));
        }
        let parse = |text: &String| {
            let source = Source { name: "--assume".into(), text: text.as_str().into() };
            let cond = whilst_frontend::parse_assertion(text, self.program.language.reading())
                .map_err(|errors| Failure { source: Some(source.clone()), errors })?;
            let misuse =
                whilst_prover::misused_function(&Body::Cond(cond.clone()).into(), Scope::Static);
            misuse.map_or(Ok(cond), |error| Err(source.failure(error)))
        };
        let assume = self.assume.as_ref().map(parse).transpose()?;
        for stray in
            assume.iter().flat_map(|it| &Program::from(Body::Cond(it.clone())).globals() - globals)
        {
            session.warn(
                None,
                &Diagnostic::new(format!(
                    "`--assume` mentions `{stray}`, which neither program has"
                )),
            );
        }
        let semantics =
            if self.semantics == "structural" { Semantics::Structural } else { Semantics::Natural };
        Ok(Agreement { semantics, partial: self.partial, observe, assume, law: None })
    }
}

fn compared(claim: &Agreement, loaded: &[Loaded; 2]) -> String {
    let either = |has: fn(&Subject) -> bool| loaded.iter().any(|it| has(&it.subject));
    let variables = claim
        .observe
        .as_ref()
        .map_or("every variable".into(), |names| Vec::from_iter(names.iter().cloned()).join(", "));
    let compared = [
        either(Subject::has_value).then(|| "the value".into()),
        Some(variables),
        (claim.law.is_some() && either(|it| it.am.is_some()) && !either(Subject::has_value))
            .then(|| "the stack".into()),
        either(Subject::prints).then(|| "the output".into()),
    ];
    let compared = compared.into_iter().flatten().filter(|it: &String| !it.is_empty());
    compared.collect::<Vec<_>>().join(" and ")
}

fn in_words(claim: &Agreement, loaded: &[Loaded; 2]) -> String {
    let either = |has: fn(&Subject) -> bool| loaded.iter().any(|it| has(&it.subject));
    let assumed = claim.assume.as_ref().map_or(String::new(), |cond| format!(" where {cond}"));
    let input = if either(Subject::reads) { ", with any input" } else { "" };
    let compared = Some(compared(claim, loaded)).filter(|it| !it.is_empty());
    let compared = compared.unwrap_or("nothing in particular".into());
    let agree = if either(|it| !it.is_deterministic()) {
        "have the same set of results for"
    } else {
        "agree on"
    };
    let ending = match (claim.partial, claim.semantics) {
        (true, _) => format!("if both finish, they {agree} {compared}"),
        (false, Semantics::Natural) => {
            format!("either neither finishes, or both do and they {agree} {compared}")
        }
        (false, Semantics::Structural) => format!(
            "they finish, get stuck and run for ever alike, and where they stop they {agree} {compared}"
        ),
    };
    let codes = loaded.each_ref().map(|it| code(&it.subject));
    let (opening, range) = (law::opening(claim, codes), law::range(claim, codes));
    format!("{opening}from every state{assumed}{input}, {ending}.{range}")
}

/// Has the search try a claim, and sees that any theorem is about that very claim.
pub fn compare(
    search: fn(&Equivalence, &Budget) -> Comparison,
    codes: [Code; 2],
    agreement: &Agreement,
    settings: &Settings,
    budget: &Budget,
) -> Comparison {
    let claim = Equivalence { id: ClaimId::default(), codes, agreement, settings };
    let result = search(&claim, budget);
    if let Comparison::Equivalent(proof, _) = &result {
        assert!(proof.theorem.proves(&claim.id), "the theorem is about another claim");
    }
    result
}

pub fn script(result: &Comparison) -> Option<&str> {
    if let Comparison::Equivalent(proof, _) = result { proof.script.as_deref() } else { None }
}

pub fn too_late() -> Comparison {
    Comparison::Unknown(vec![whilst_prover::TOO_LATE.into()])
}

pub fn verdict(result: &Comparison) -> (&'static str, Exit) {
    match result {
        Comparison::Equivalent(..) => ("equivalent", Exit::Yes),
        Comparison::Different(..) => ("different", Exit::No),
        Comparison::Unknown(_) => ("unknown", Exit::NoAnswer),
    }
}

pub fn add_inputs(object: &mut Value, inputs: &Inputs) {
    object["inputs"] = json::state(&inputs.state);
    json::add_arrays(object, "arrays", &inputs.state);
    object["stdin"] = json::integers(&inputs.input);
    if !inputs.havocs.is_empty() {
        object["havoc"] = json::integers(&inputs.havocs);
    }
}

pub fn inputs_in_words(Inputs { state, input, havocs, .. }: &Inputs) -> String {
    let values: String = state.as_inputs().iter().map(|input| format!(" {input}")).collect();
    let read: String = input.iter().map(|value| format!(" {value}")).collect();
    let drawn: String = havocs.iter().map(|value| format!(" {value}")).collect();
    let drawn = if havocs.is_empty() { drawn } else { format!(", where `havoc` gives{drawn}") };
    format!(
        "From{}{}{read}{drawn}:",
        if values.is_empty() { " the empty state" } else { &values },
        if input.is_empty() { "" } else { ", reading" }
    )
}

pub fn to_json(result: &Comparison) -> Value {
    let mut object = json!({ "verdict": verdict(result).0 });
    match result {
        Comparison::Equivalent(_, how) => object["proof"] = how.clone().into(),
        Comparison::Unknown(notes) => object["notes"] = notes.clone().into(),
        Comparison::Different(inputs, behaviours) => {
            add_inputs(&mut object, inputs);
            let side = |it: &Behaviour| json!({ "outcomes": it.runs.iter().map(json::run).collect::<Value>(), "endless": it.endless.as_ref().map(|it| &it.1), "complete": it.is_complete, "stack": it.stack.iter().map(ToString::to_string).collect::<Value>() });
            object["sides"] = behaviours.iter().map(side).collect();
        }
    }
    object
}

fn left_on_stack(behaviour: &Behaviour) -> String {
    let values = Vec::from_iter(behaviour.stack.iter().take(MOST_RUNS).map(ToString::to_string));
    if values.is_empty() { String::new() } else { format!("; the stack is {}", values.join(":")) }
}

pub fn details(result: &Comparison, names: [&str; 2]) -> String {
    let lines = match result {
        Comparison::Equivalent(_, sentences) | Comparison::Unknown(sentences) => sentences.clone(),
        Comparison::Different(inputs, behaviours) => {
            let sides = names.into_iter().zip(behaviours.iter()).flat_map(|(name, behaviour)| {
                let more = (behaviour.runs.len() > MOST_RUNS || !behaviour.is_complete)
                    .then(|| "and perhaps more".into());
                let endless =
                    behaviour.endless.iter().map(|(_, proof)| format!("endless: {proof}"));
                behaviour
                    .runs
                    .iter()
                    .take(MOST_RUNS)
                    .map(|run| describe(run) + &left_on_stack(behaviour))
                    .chain(endless)
                    .chain(more)
                    .map(move |line| format!("  {name}: {line}"))
            });
            [inputs_in_words(inputs)].into_iter().chain(sides).collect()
        }
    };
    lines.iter().map(|line| whilst_domain::printable(line) + "\n").collect()
}
