//! Says what is wrong with a line of a tree.

use super::LinePart;
use super::apply::written_conclusion;
use crate::Fault;
use crate::rule_names::{is_named, unknown_rule};
use crate::sheet::{Configuration, Line, Sheet};
use crate::states::{Difference, difference, spelled};
use whilst_domain::{Settings, State, excerpt};
use whilst_frontend::ast::{Cond, Stmt, StmtKind};
use whilst_reference::natural::{Abrupt, Conclusion, Rule, Subject};

/// What is wrong with a line's premises.
pub enum Slip {
    /// With the premise that is needed.
    Missing(String),
    OtherTerm(usize, String),
    OtherState(usize, Difference),
    Spare(usize),
}

/// What the semantics made of a line.
pub struct Applied<'p> {
    pub subject: Option<Subject<'p>>,
    pub rule: Option<Rule>,
    /// Whether it ends in a raise that comes from an expression.
    pub is_from_operand: bool,
    pub conclusion: Conclusion,
    pub after: State,
}

impl Applied<'_> {
    fn name(&self) -> &'static str {
        self.rule.map_or("", Rule::name)
    }

    fn quoted(&self) -> String {
        self.rule.map_or("the rule".into(), |it| format!("`{it}`"))
    }
}

#[derive(Clone, Copy)]
pub struct Wording<'p> {
    pub sheet: &'p Sheet,
    pub settings: &'p Settings,
}

impl Wording<'_> {
    /// What the test of the line's `if` or loop is, where that has decided the rule.
    fn test_in_words(&self, line: &Line, applied: &Applied) -> Option<String> {
        let (test, is_after_body): (&Cond, bool) = match applied.subject? {
            Subject::Stmts(
                [Stmt { kind: StmtKind::If { test, .. } | StmtKind::While { test, .. }, .. }],
            ) => (test, false),
            Subject::Stmts([Stmt { kind: StmtKind::Repeat { test, .. }, .. }]) => (test, true),
            _ => return None,
        };
        let truth = match applied.name().rsplit_once('-')?.1 {
            "break" if is_after_body => return None,
            "tt" | "break" | "continue" => "true",
            _ => "false",
        };
        let place = if is_after_body {
            "after the body".into()
        } else {
            format!("in {}", excerpt(self.sheet.text_of(&line.from.state)))
        };
        Some(format!("`{}` is {truth} {place}", excerpt(&test.to_string())))
    }

    pub fn misnamed(&self, line: &Line, applied: &Applied) -> Option<Fault> {
        let (names, rule) = (line.rules.written()?, applied.name());
        let name = &names[0];
        // What an operand raises is the statement's own `fault`, unless the operand has a line.
        let is_alike = applied.is_from_operand
            && matches!(rule, "fault" | "pass")
            && ["fault", "pass"].iter().any(|it| is_named(name, it));
        if applied.rule.is_none()
            && matches!(applied.conclusion, Conclusion::Stopped(_))
            && !says_stuck(&line.to)
        {
            return None;
        } else if names.len() > 1 {
            return Some(Fault::new(
                "a line of a tree has just one rule",
                format!("it is `{rule}`"),
            ));
        } else if is_named(name, rule) || is_alike {
            return None;
        }
        let sibling =
            ["-tt", "-break", "-continue"].iter().find_map(|suffix| rule.strip_suffix(suffix));
        let sibling = sibling.map(|stem| (format!("{stem}-ff"), "fail"));
        let sibling = sibling.or(rule.strip_suffix("-ff").map(|it| (format!("{it}-tt"), "hold")));
        let why = match sibling
            .filter(|(it, _)| is_named(name, it))
            .zip(self.test_in_words(line, applied))
        {
            Some(((other, need), test)) => {
                format!("`{other}` needs the test to {need}, but {test}")
            }
            None if let Some(how) = ending_of_body(name, applied) => {
                format!("`{}` does not apply, since the body ends {how}", excerpt(name))
            }
            None => unknown_rule(name).unwrap_or_else(|| {
                format!("`{}` is not the rule that applies here", excerpt(name))
            }),
        };
        Some(Fault::new(
            why,
            applied.rule.map_or("no rule does".into(), |it| format!("the rule is `{it}`")),
        ))
    }

    /// A slip in the premises of the line at `conclusion`, as the fault of one of them.
    pub fn of_premise(&self, slip: &Slip, conclusion: usize) -> Option<(usize, LinePart, Fault)> {
        let needs = format!("line {} needs this premise", self.sheet.lines[conclusion].number);
        let other_term = format!("{needs} to be about another term");
        Some(match slip {
            Slip::Missing(_) => return None,
            Slip::OtherTerm(at, needed) => {
                (*at, LinePart::Term, Fault::new(other_term, format!("it is about {needed}")))
            }
            Slip::Spare(at) => (*at, LinePart::Term, Fault::new(other_term, "")),
            Slip::OtherState(at, Difference { names, values }) => {
                let why = format!("{needs} to start with another value of {names}");
                (*at, LinePart::Start, Fault::new(why, values))
            }
        })
    }

    pub fn slip(&self, slip: Slip, line: &Line, applied: &Applied) -> Fault {
        let (rule, number) = (applied.quoted(), |at: usize| self.sheet.lines[at].number);
        let since =
            self.test_in_words(line, applied).map_or(String::new(), |test| format!("{test}, so "));
        match slip {
            Slip::Missing(needed) => Fault::new(
                format!("{since}{rule} needs another premise"),
                format!("it is about {needed}"),
            ),
            Slip::OtherTerm(at, needed) => Fault::new(
                format!(
                    "{since}{rule} needs a premise about another term than line {} has",
                    number(at)
                ),
                format!("it is about {needed}"),
            ),
            Slip::OtherState(at, Difference { names, values }) => Fault::new(
                format!("{rule} needs line {} to start with another value of {names}", number(at)),
                values,
            ),
            Slip::Spare(at) => {
                Fault::new(format!("{since}{rule} has no use for line {}", number(at)), "")
            }
        }
    }

    /// `last` is the state that the line ends in, as it was written.
    pub fn wrong_result(
        &self,
        line: &Line,
        applied: &Applied,
        last: Option<&State>,
    ) -> Option<Fault> {
        let Applied { conclusion, after, .. } = applied;
        let (rule, written) = (applied.quoted(), written_conclusion(&line.to));
        // Nothing can catch what an expression program raises.
        let has_no_handlers =
            self.sheet.lines[0].from.term.written().is_some_and(|it| it.has_value());
        match conclusion {
            _ if line.to.term.is_hole() => return None,
            Conclusion::Stopped(_) if says_stuck(&line.to) => return None,
            // The input may have run out.
            _ if applied.rule == Some(Rule::Read) && says_stuck(&line.to) => return None,
            Conclusion::Abrupt(Abrupt::Raised(_)) if has_no_handlers && says_stuck(&line.to) => {
                return None;
            }
            Conclusion::Stopped(outcome) => {
                let reason = outcome
                    .reason()
                    .filter(|_| applied.rule.is_none())
                    .unwrap_or("a premise is stuck".into());
                return Some(Fault::new(
                    format!("no rule gives this a result: {reason}"),
                    "write `stuck` as the result",
                ));
            }
            _ if written.as_ref() == Some(conclusion) => {}
            Conclusion::Normal(Some(value)) => {
                return Some(Fault::new(
                    format!("{rule} does not give this value"),
                    format!("it gives {value}"),
                ));
            }
            Conclusion::Normal(None) => {
                return Some(Fault::new(
                    format!("{rule} gives just a state"),
                    format!("it gives {}", spelled(after)),
                ));
            }
            Conclusion::Abrupt(how) => {
                return Some(Fault::new(
                    format!("{rule} does not end like this"),
                    format!("it gives <{how}, {}>", spelled(after)),
                ));
            }
        }
        let Difference { names, values } = difference(after, last?, self.settings)?;
        Some(Fault::new(format!("{rule} does not give this value of {names}"), values))
    }
}

/// How a loop's body has ended, where a student has taken the rule for another ending.
fn ending_of_body(named: &str, applied: &Applied) -> Option<&'static str> {
    let rules = [Rule::WhileTt, Rule::WhileBreak, Rule::WhileContinue];
    let position = rules.iter().position(|&rule| applied.rule == Some(rule))?;
    let is_among = rules.iter().any(|rule| is_named(named, rule.name()));
    is_among.then_some(["normally", "in `break`", "in `continue`"][position])
}

fn says_stuck(result: &Configuration) -> bool {
    matches!(written_conclusion(result), Some(Conclusion::Stopped(_)))
}
