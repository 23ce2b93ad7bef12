//! `whilst equiv`.

pub(crate) mod comparison;
pub(crate) mod law;

use crate::common::deadline;
use crate::common::load::Loaded;
use crate::{Failure, Format, Language, Origin, Output, Proof, Session, Source, Status, View};
use comparison::{compare, script, too_late, verdict};
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use whilst_domain::{Diagnostic, Name, Scope, Settings, excerpt};
use whilst_engines::Subject;
use whilst_frontend::ast::{Body, Program};
use whilst_kernel::graph::Code;
use whilst_kernel::{Agreement, Semantics};
use whilst_prover::law::Ruling;
use whilst_vm::am;

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Request {
    pub programs: [Origin; 2],
    pub language: Language,
    /// Whether stuck and endless runs differ, and stuck states are compared.
    pub structural: bool,
    /// Whether to compare only where both finish.
    pub partial: bool,
    /// The only variables to compare, with the value and the output.
    pub observe: Option<Vec<String>>,
    /// What holds at the start.
    pub assume: Option<String>,
    /// Whether the programs have metavariables, and what is given of those.
    pub law: bool,
    pub given: Vec<String>,
    pub proof: Proof,
}

pub struct Report {
    /// In words.
    pub claim: String,
    pub ruling: Ruling,
    names: [String; 2],
    settings: Settings,
    is_latex: bool,
}

impl View for Report {
    fn status(&self) -> Status {
        verdict(&self.ruling.comparison).1
    }

    fn write(&self, out: &mut dyn Output) {
        let names = match self.names.each_ref().map(String::as_str) {
            [one, other] if one == other => ["the first", "the second"],
            names => names,
        };
        if self.is_latex {
            return out.write(&law::latex(&self.claim, &self.ruling, names));
        }
        let (details, word) =
            (law::details(&self.ruling, names, &self.settings), verdict(&self.ruling.comparison).0);
        out.write(&format_args!("Claim: {}\n{details}{word}\n", self.claim));
    }

    fn json(&self) -> impl Serialize {
        let mut object = law::to_json(&self.ruling, &self.settings);
        object["claim"] = self.claim.as_str().into();
        object
    }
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

impl Request {
    pub(crate) fn execute(mut self, session: &mut Session) -> Result<Report, Failure> {
        self.language.is_law = self.law;
        if self.law && self.language.strict {
            return Err(Failure::new(
                "a law is about states in which every variable is set, so drop `--strict`",
            ));
        }
        if matches!(self.programs, [Origin::Stdin, Origin::Stdin]) {
            return Err(Failure::new("only one of the two programs can come from standard input"));
        }
        let loaded = self.load(session)?;
        let codes = loaded.each_ref().map(|it| code(&it.subject));
        let globals = codes.iter().flat_map(|code| code.globals()).map(|(name, _)| name);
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
        let ruling = deadline::within(self.proof.budget(session), session.host, move |budget| {
            let codes = [code(&one), code(&other)];
            match claim.law {
                Some(_) => law::decide(codes, &claim, &settings, budget),
                None => compare(whilst_prover::equiv, codes, &claim, &settings, budget).into(),
            }
        })
        .unwrap_or_else(|| too_late().into());
        self.proof.export(script(&ruling.comparison), &[&from, &also], session)?;
        let is_latex = session.format == Format::Latex;
        Ok(Report { claim: words, ruling, names: [first.name, second.name], settings, is_latex })
    }

    fn load(&self, session: &mut Session) -> Result<[Loaded; 2], Failure> {
        let language = &self.language;
        let [first, second] = self.programs.each_ref().map(|origin| {
            let loaded = origin.load(language, session);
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
            let cond = whilst_frontend::parse_assertion(text, self.language.reading())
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
        let semantics = if self.structural { Semantics::Structural } else { Semantics::Natural };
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
