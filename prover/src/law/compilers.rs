//! The correctness of Whilst's own compilers, by induction on the syntax: each construct is compiled with
//! metavariables as its parts, and the result is proved to mean what the construct does.

use super::{Ruling, Side, decide_with};
use crate::equiv::Comparison;
use crate::solver::Budget;
use std::collections::BTreeSet;
use whilst_domain::{Name, Settings};
use whilst_frontend::ast::{Body, Program};
use whilst_frontend::law::{Given, Instance, Sort, dependence};
use whilst_frontend::{Part, Reading};
use whilst_kernel::{Agreement, ClaimId, Equivalence, Semantics};

/// One for each arm of the compilers, and one more wherever an arm looks at a part: for a numeral as the
/// divisor, and for an `else skip`.
const CORE: &str = "0 | 7 | x | -a | a1 + a2 | a1 - a2 | a1 * a2 | a1 / a2 | a / 2 | a / 0 | a1 % a2 | a % 2 | a % 0 \
    | true | false | a1 = a2 | a1 != a2 | a1 < a2 | a1 <= a2 | a1 > a2 | a1 >= a2 | not b | b1 and b2 | b1 or b2 \
    | x := a | skip | S1; S2 | S1; S2; S3 | if b then S1 else S2 | if b then S else skip | if b then S | while b do S \
    | repeat S until b | abort | print a | read x | assume b | assert b | {true} S {true}";
/// AM has none of these. The cases are parted by `#`, since one has a bar in it.
const OPERATORS: &str = "a1 & a2 # a1 | a2 # a1 xor a2 # a1 << a2 # a1 >> a2 # a1 ** a2 # min(a1, a2) # max(a1, a2) # gcd(a1, a2) # x := b";
const EXCEPTIONS: &str = "throw | try S1 catch S2";

/// Gives a term's code, in which some metavariables may raise; and whether it says that the code may.
pub type Compile<'a> = &'a dyn Fn(&Body, &BTreeSet<Name>) -> Result<(Side, bool), String>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Target {
    Am,
    Bytecode,
}

/// One case of the induction.
pub struct Step {
    pub construct: Body,
    /// Each different code that the compiler makes of it, with the parts that may raise where it first does.
    pub schemes: Vec<(Side, BTreeSet<Name>)>,
    /// Of its first claim that was not proved, or else of its last.
    pub ruling: Ruling,
}

fn term(text: &str) -> Body {
    let reading = Reading { is_law: true, ..Reading::default() };
    whilst_frontend::parse(text, reading).expect("the cases are well formed").program.body
}

impl Target {
    pub const ALL: [Self; 2] = [Self::Am, Self::Bytecode];

    pub fn name(self) -> &'static str {
        ["am", "bytecode"][self as usize]
    }

    pub fn constructs(self) -> Vec<Body> {
        let mut all = Vec::from_iter(CORE.split('|').map(term));
        match self {
            Self::Am => all.extend(EXCEPTIONS.split('|').map(term)),
            // A condition compiles to a jump if it fails, and under `not` to a jump if it holds.
            Self::Bytecode => {
                let conditions = all.iter().filter(|it| it.sort() == Sort::Condition);
                let negated = Vec::from_iter(conditions.map(|it| term(&format!("not ({it})"))));
                let statements =
                    all.iter().position(|it| it.sort() == Sort::Statement).unwrap_or(0);
                all.splice(statements..statements, negated);
                all.extend(OPERATORS.split('#').map(term));
            }
        }
        all
    }

    pub fn compile(self, term: &Body, raising: &BTreeSet<Name>) -> Result<(Side, bool), String> {
        Ok(match self {
            Self::Am => {
                let (code, may_raise) = whilst_vm::am::compile_term(term, raising);
                (Side::Am(code), may_raise)
            }
            Self::Bytecode => {
                let module = whilst_vm::compile(&term.clone().into(), &Settings::default());
                (Side::Bytecode(module.map_err(|error| error.message)?), true)
            }
        })
    }
}

/// Proves a construct's code right for each set of its parts that may raise.
pub fn prove(construct: &Body, compile: Compile, budget: &Budget) -> Step {
    let parts = Vec::from_iter(Part::of(construct).metavariables());
    let mut step = Step {
        construct: construct.clone(),
        schemes: Vec::new(),
        ruling: Comparison::Unknown(Vec::new()).into(),
    };
    for chosen in 0..1 << parts.len() {
        let raising = BTreeSet::from_iter(
            parts
                .iter()
                .enumerate()
                .filter(|(at, _)| chosen >> at & 1 == 1)
                .map(|(_, it)| it.clone()),
        );
        let (code, may_raise) = match compile(construct, &raising) {
            Ok(compiled) => compiled,
            Err(why) => return Step { ruling: Comparison::Unknown(vec![why]).into(), ..step },
        };
        if !step.schemes.iter().any(|(known, _)| known.to_string() == code.to_string()) {
            step.schemes.push((code.clone(), raising.clone()));
        }
        // The induction knows nothing of the code of any term but a part.
        if dependence(construct, &code.code().terms()).is_some() {
            let why = "the scheme is not compositional".into();
            return Step { ruling: Comparison::Unknown(vec![why]).into(), ..step };
        }
        let instantiate = |instance: &Instance| {
            let source = construct.instantiated(instance);
            let code = compile(&source, &BTreeSet::new()).ok()?.0;
            Some([Side::Source(source.into()), code])
        };
        step.ruling = law(
            [Side::Source(construct.clone().into()), code],
            &raising,
            budget,
            Some(&instantiate),
        );
        if step.is_proved() && !may_raise {
            step.ruling = law(never_raises(construct), &raising, budget, None);
        }
        if !step.is_proved() {
            break;
        }
    }
    step
}

/// The AM compiler chooses its scheme for `and` by whether an operand may raise, so that must be right too.
fn never_raises(term_at_hand: &Body) -> [Side; 2] {
    let user = match term_at_hand {
        Body::Cond(cond) => format!("if {cond} then skip"),
        other => format!("y := {other}"),
    };
    [format!("try {user} catch skip"), user].map(|it| Side::Source(Program::from(term(&it))))
}

fn law(
    sides: [Side; 2],
    raising: &BTreeSet<Name>,
    budget: &Budget,
    instantiate: Option<super::Instantiate>,
) -> Ruling {
    let law = Some(raising.iter().cloned().map(Given::MayRaise).collect());
    let agreement = &Agreement { semantics: Semantics::Structural, law, ..Agreement::default() };
    let (codes, settings) = (sides.each_ref().map(Side::code), &Settings::default());
    let claim = Equivalence { id: ClaimId::default(), codes, agreement, settings };
    let ruling = instantiate
        .map_or_else(|| super::decide(&claim, budget), |it| decide_with(&claim, budget, it));
    if let Comparison::Equivalent(proof, _) = &ruling.comparison {
        assert!(proof.theorem.proves(&claim.id), "the theorem is about another claim");
    }
    ruling
}

impl Step {
    pub fn is_proved(&self) -> bool {
        matches!(self.ruling.comparison, Comparison::Equivalent(..))
    }
}
