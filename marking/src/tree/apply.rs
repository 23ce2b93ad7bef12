//! Marks a tree. The semantics applies each line's rule, and is handed the premises as they were written.

use crate::rule_names::is_named;
use crate::sheet::{Configuration, Line, Sheet};
use crate::states::{Difference, difference, spelled};
use crate::terms::Normal;
use crate::{Fault, Mark, NOT_DONE};
use whilst_domain::{Outcome, Settings, State, Stuck, Value, excerpt};
use whilst_frontend::Part;
use whilst_frontend::ast::{Body, Cond, Stmt, StmtKind};
use whilst_reference::natural::{
    Abrupt, Choice, Conclusion, Context, Premises, Rule, Subject, in_context,
};

struct Marker<'p> {
    sheet: &'p Sheet,
    settings: &'p Settings,
    marks: Vec<Mark>,
    /// Whether the present state is the semantics' guess at a `?`.
    is_guessed: bool,
    has_blocks: bool,
    /// Whether this is below a term that is a `?`, so that it is not known what is in scope.
    is_lost: bool,
    /// How many more judgements may be derived for such guesses.
    allowance: usize,
}

/// A rule under way, with the premises that were written for it and are not yet used.
struct Application<'a, 'p> {
    marker: &'a mut Marker<'p>,
    /// Last first.
    statements: Vec<usize>,
    operands: Vec<usize>,
    /// The first thing that is wrong with the premises, and whether a guess may be to blame.
    slip: Option<(Slip, bool)>,
    has_raising_statement: bool,
    /// Whether a `?` was taken for an operand. It may have meant a statement that comes twice.
    has_passed_hole: bool,
}

enum Slip {
    /// With the premise that is needed.
    Missing(String),
    OtherTerm(usize, String),
    OtherState(usize, Difference),
    Spare(usize),
}

pub fn mark(sheet: &Sheet, settings: &Settings, most_steps: usize) -> Vec<Mark> {
    let marks = vec![Mark::Right; sheet.lines.len()];
    let mut marker = Marker {
        sheet,
        settings,
        marks,
        is_guessed: true,
        has_blocks: sheet.lines.iter().any(|line| {
            let program = line.from.term.written().and_then(|it| it.program());
            program.is_some_and(|it| it.find(|it| matches!(it, StmtKind::Block(_))).is_some())
        }),
        is_lost: false,
        allowance: most_steps.min(whilst_domain::affordable_depth(MOST_GUESSED) as usize),
    };
    in_context(&sheet.variables, settings, |context| marker.judge(0, None, context));
    marker.marks
}

/// Each is a level of recursion.
const MOST_GUESSED: u32 = 10_000;

impl<'p> Marker<'p> {
    /// Marks a line and those below it. Gives its result, and leaves its last state, as they were written.
    fn judge(
        &mut self,
        at: usize,
        expected: Option<Subject<'p>>,
        context: &mut Context<'_, 'p>,
    ) -> Conclusion {
        let line = &self.sheet.lines[at];
        let subject = line.from.term.written().and_then(|it| it.subject()).or(expected);
        line.from.state.written().inspect(|state| context.overwrite(state));
        self.is_guessed = line.from.state.written().is_none();
        let was_lost = self.is_lost;
        self.is_lost |= self.has_blocks && line.from.term.is_hole();
        let is_operand =
            |it: &usize| self.sheet.lines[*it].from.term.written().is_some_and(|it| it.has_value());
        let (mut operands, mut statements): (Vec<usize>, Vec<usize>) =
            line.premises.iter().copied().partition(is_operand);
        operands.reverse();
        statements.reverse();
        let choice = self.choice(line, subject, statements.last().copied());
        let mut application = Application {
            marker: self,
            statements,
            operands,
            slip: None,
            has_raising_statement: false,
            has_passed_hole: false,
        };
        let applied = subject.map(|subject| context.apply(subject, choice, &mut application));
        let (after, is_guessed) =
            (context.visible(), application.marker.is_guessed || application.has_passed_hole);
        let (slip, has_raising_statement) = application.finish(subject, context);
        let (rule, conclusion) = applied.unwrap_or((None, Conclusion::Normal(None)));
        let is_raise = matches!(conclusion, Conclusion::Abrupt(Abrupt::Raised(_)));
        let rule = Applied { rule, is_from_operand: is_raise && !has_raising_statement, subject };
        self.marks[at] = self.verdict(line, &rule, slip, (&conclusion, &after, is_guessed));
        self.is_lost = was_lost;
        // An operand with no state beside its value leaves the state alone.
        let last = if line.to.state.is_absent() {
            line.from.state.written()
        } else {
            line.to.state.written()
        };
        context.overwrite(last.unwrap_or(&after));
        self.is_guessed = last.is_none() || line.to.term.is_hole();
        written_conclusion(&line.to)
            .filter(|it| subject.is_some_and(|subject| fits(it, subject)))
            .unwrap_or(conclusion)
    }

    /// The side of an `or`, and the value of a `read` or a `havoc`, that the line is about.
    fn choice(&self, line: &Line, subject: Option<Subject>, premise: Option<usize>) -> Choice {
        let Some(Subject::Stmts([stmt])) = subject else { return Choice::default() };
        let value = stmt
            .target()
            .and_then(|name| line.to.state.written()?.get(name))
            .cloned()
            .unwrap_or_default();
        let StmtKind::Or(left, right) = &stmt.kind else {
            return Choice { takes_right: false, value };
        };
        let written = premise.and_then(|it| self.sheet.lines[it].from.term.written());
        let is_written = |side: &Stmt| {
            written.is_some_and(|it| it.normal == Normal::of(&Body::Stmt(side.clone())))
        };
        let named = [Rule::Or1, Rule::Or2]
            .map(|rule| line.rules.written().is_some_and(|it| is_named(&it[0], rule.name())));
        Choice {
            takes_right: named[1] || !named[0] && is_written(right) && !is_written(left),
            value,
        }
    }

    fn verdict(
        &self,
        line: &Line,
        applied: &Applied,
        slip: Option<(Slip, bool)>,
        ended: (&Conclusion, &State, bool),
    ) -> Mark {
        let (conclusion, after, is_guessed) = ended;
        if let Conclusion::Stopped(limit @ Outcome::Limit(_)) = conclusion {
            return Mark::Open(limit.reason().unwrap_or_default());
        }
        // Whether a `repeat` goes round again, or what a call does, depends on a premise's last state.
        let is_steered = is_guessed && applied.subject.is_some_and(is_steered_by_premises);
        let misnamed = self.misnamed(line, applied, conclusion).map(|fault| (fault, is_steered));
        let slip = slip.map(|(slip, is_guess)| (self.in_words(slip, line, applied), is_guess));
        let result =
            self.wrong_result(line, applied, conclusion, after).map(|fault| (fault, is_guessed));
        let mut faults = Vec::from_iter([misnamed, slip, result].into_iter().flatten());
        let has_faults = !faults.is_empty();
        faults.retain(|(_, is_guess)| !is_guess && !line.from.has_hole());
        match faults.into_iter().next() {
            Some(_) if self.is_lost => {
                Mark::Open("what is in scope here depends on a `?` above it".into())
            }
            Some((fault, _)) => Mark::Wrong(fault),
            None if line.has_hole() => Mark::Open(NOT_DONE.into()),
            None if has_faults => Mark::Open("it depends on a `?` in its premises".into()),
            None => Mark::Right,
        }
    }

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
            "tt" => "true",
            _ => "false",
        };
        let place = if is_after_body {
            "after the body".into()
        } else {
            format!("in {}", excerpt(self.sheet.text_of(&line.from.state)))
        };
        Some(format!("`{}` is {truth} {place}", excerpt(&test.to_string())))
    }

    fn misnamed(&self, line: &Line, applied: &Applied, conclusion: &Conclusion) -> Option<Fault> {
        let (names, rule) = (line.rules.written()?, applied.name());
        let name = &names[0];
        // What an operand raises is the statement's own `fault`, unless the operand has a line.
        let is_alike = applied.is_from_operand
            && matches!(rule, "fault" | "pass")
            && ["fault", "pass"].iter().any(|it| is_named(name, it));
        if applied.rule.is_none()
            && matches!(conclusion, Conclusion::Stopped(_))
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
        let sibling = rule.strip_suffix("-tt").map(|it| (format!("{it}-ff"), "fail"));
        let sibling = sibling.or(rule.strip_suffix("-ff").map(|it| (format!("{it}-tt"), "hold")));
        let why = match sibling
            .filter(|(it, _)| is_named(name, it))
            .zip(self.test_in_words(line, applied))
        {
            Some(((other, need), test)) => {
                format!("`{other}` needs the test to {need}, but {test}")
            }
            None => format!("`{}` is not the rule that applies here", excerpt(name)),
        };
        Some(Fault::new(
            why,
            applied.rule.map_or("no rule does".into(), |it| format!("the rule is `{it}`")),
        ))
    }

    fn in_words(&self, slip: Slip, line: &Line, applied: &Applied) -> Fault {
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

    fn wrong_result(
        &self,
        line: &Line,
        applied: &Applied,
        conclusion: &Conclusion,
        after: &State,
    ) -> Option<Fault> {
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
        let last = if line.to.state.is_absent() { &line.from.state } else { &line.to.state };
        let Difference { names, values } = difference(after, last.written()?, self.settings)?;
        Some(Fault::new(format!("{rule} does not give this value of {names}"), values))
    }
}

/// What the semantics made of a line.
struct Applied<'p> {
    subject: Option<Subject<'p>>,
    rule: Option<Rule>,
    /// Whether it ends in a raise that comes from an expression.
    is_from_operand: bool,
}

impl Applied<'_> {
    fn name(&self) -> &'static str {
        self.rule.map_or("", Rule::name)
    }

    fn quoted(&self) -> String {
        self.rule.map_or("the rule".into(), |it| format!("`{it}`"))
    }
}

fn parts(subject: Subject<'_>) -> Vec<Part<'_>> {
    match subject {
        Subject::Stmts([stmt]) => vec![Part::Stmt(stmt)],
        Subject::Stmts(_) => Vec::new(),
        Subject::Decls(block, first) => {
            Vec::from_iter(block.vars.get(first).map(|it| Part::Expr(&it.kind.value)))
        }
        Subject::Expr(expr) => vec![Part::Expr(expr)],
        Subject::Cond(cond) => vec![Part::Cond(cond)],
    }
}

/// The expressions and conditions that the subject's own rule may evaluate.
fn operands(subject: Subject<'_>) -> Vec<Part<'_>> {
    let mut operands = Vec::new();
    for part in parts(subject) {
        match part {
            Part::Stmt(_) => part.visit_children(|it| {
                operands
                    .extend((!matches!(it, Part::Stmt(_))).then(|| it.all()).into_iter().flatten())
            }),
            _ => operands.extend(part.all()),
        }
    }
    operands
}

fn is_steered_by_premises(subject: Subject) -> bool {
    let is_steered = |part: &Part| {
        matches!(
            part,
            Part::Stmt(Stmt { kind: StmtKind::Repeat { .. } | StmtKind::Try { .. }, .. })
        )
    };
    parts(subject).iter().any(is_steered) || !operands(subject).iter().all(|it| it.call().is_none())
}

fn says_stuck(result: &Configuration) -> bool {
    matches!(written_conclusion(result), Some(Conclusion::Stopped(_)))
}

/// `None` for a `?`, and for a term that is no result.
fn written_conclusion(result: &Configuration) -> Option<Conclusion> {
    let Some(term) = result.term.written() else {
        return result.term.is_absent().then_some(Conclusion::Normal(None));
    };
    let Normal::While(Body::Stmt(stmt)) = &term.normal else {
        return term.normal.value().map(|it| Conclusion::Normal(Some(it)));
    };
    match &stmt.kind {
        StmtKind::Abort if result.state.is_absent() => {
            Some(Conclusion::Stopped(Stuck::Abort.into()))
        }
        StmtKind::Raise(name) => Some(Conclusion::Abrupt(Abrupt::Raised(name.clone()))),
        StmtKind::Return(value)
            if let Value::Int(n) = Normal::of(&Body::Expr(value.clone())).value()? =>
        {
            Some(Conclusion::Abrupt(Abrupt::Returned(n)))
        }
        _ => None,
    }
}

/// Whether a subject could end so at all.
fn fits(conclusion: &Conclusion, subject: Subject) -> bool {
    match (conclusion, subject) {
        (Conclusion::Normal(Some(Value::Int(_))), it) => matches!(it, Subject::Expr(_)),
        (Conclusion::Normal(Some(Value::Bool(_))), it) => matches!(it, Subject::Cond(_)),
        (Conclusion::Normal(None), it) => matches!(it, Subject::Stmts(_) | Subject::Decls(..)),
        (Conclusion::Abrupt(Abrupt::Returned(_)), it) => matches!(it, Subject::Stmts(_)),
        _ => true,
    }
}

impl<'p> Application<'_, 'p> {
    fn note(&mut self, slip: Slip, is_guess: bool) {
        let is_guess = is_guess || self.has_passed_hole;
        if self.slip.as_ref().is_none_or(|(_, was_guess)| *was_guess && !is_guess) {
            self.slip = Some((slip, is_guess));
        }
    }

    fn needed(subject: Subject, context: &Context) -> String {
        format!("<{}, {}>", excerpt(&subject.term().to_string()), spelled(&context.visible()))
    }

    /// Takes a line as the premise about a subject.
    fn take(
        &mut self,
        at: usize,
        subject: Subject<'p>,
        context: &mut Context<'_, 'p>,
    ) -> Conclusion {
        let (Line { from, to, .. }, is_guessed) =
            (&self.marker.sheet.lines[at], self.marker.is_guessed);
        let expected = context.visible();
        let other_state =
            from.state.written().and_then(|it| difference(&expected, it, self.marker.settings));
        let is_carried = other_state.is_some() && !is_guessed;
        if from.term.written().is_some_and(|it| it.normal != Normal::of_subject(subject)) {
            self.note(Slip::OtherTerm(at, Self::needed(subject, context)), is_guessed);
        } else if let Some(difference) = other_state {
            self.note(Slip::OtherState(at, difference), is_guessed);
        }
        let conclusion = self.marker.judge(at, Some(subject), context);
        // A wrong value that the premise only carries along may be hidden from the conclusion, which has
        // taken the blame, and show again further down.
        if let Some((first, last)) =
            from.state.written().zip(to.state.written()).filter(|_| is_carried)
        {
            let mut state = context.visible();
            for (name, value) in
                expected.entries().into_iter().filter(|(it, _)| first.stored(it) == last.stored(it))
            {
                state.put(name.clone(), value);
            }
            context.overwrite(&state);
        }
        conclusion
    }

    /// Marks the lines that the rule had no use for. The book evaluates both sides of `and`, so a line about
    /// any of the subject's operands is no slip; nor is a `?`, which may stand for one.
    fn finish(
        mut self,
        subject: Option<Subject<'p>>,
        context: &mut Context<'_, 'p>,
    ) -> (Option<(Slip, bool)>, bool) {
        let is_guessed = self.marker.is_guessed;
        let spare =
            [std::mem::take(&mut self.statements), std::mem::take(&mut self.operands)].concat();
        for at in spare.into_iter().rev() {
            let is_operand = |written: &Normal| {
                subject.into_iter().flat_map(operands).any(|part| match part {
                    Part::Expr(expr) => *written == Normal::of_subject(Subject::Expr(expr)),
                    Part::Cond(cond) => *written == Normal::of_subject(Subject::Cond(cond)),
                    Part::Stmt(_) => false,
                })
            };
            if self.marker.sheet.lines[at]
                .from
                .term
                .written()
                .is_some_and(|it| !is_operand(&it.normal))
            {
                self.note(Slip::Spare(at), is_guessed);
            }
            self.marker.judge(at, None, context);
        }
        (self.slip, self.has_raising_statement)
    }
}

impl<'p> Premises<'p> for Application<'_, 'p> {
    fn derive(&mut self, subject: Subject<'p>, context: &mut Context<'_, 'p>) -> Conclusion {
        let lines = &self.marker.sheet.lines;
        // A `?` that comes before the very premise that is needed stands for an operand.
        while let [.., next, hole] = self.statements[..]
            && lines[hole].from.term.is_hole()
            && lines[next]
                .from
                .term
                .written()
                .is_some_and(|it| it.normal == Normal::of_subject(subject))
        {
            self.has_passed_hole = true;
            self.operands.insert(0, hole);
            self.statements.pop();
        }
        let conclusion = match self.statements.pop() {
            Some(at) => self.take(at, subject, context),
            None => {
                self.note(Slip::Missing(Self::needed(subject, context)), self.marker.is_guessed);
                self.marker.derive(subject, context)
            }
        };
        self.has_raising_statement |= matches!(conclusion, Conclusion::Abrupt(Abrupt::Raised(_)));
        conclusion
    }

    fn evaluate(
        &mut self,
        subject: Subject<'p>,
        context: &mut Context<'_, 'p>,
    ) -> Option<Conclusion> {
        let lines = &self.marker.sheet.lines;
        let wanted = (!self.operands.is_empty()).then(|| Normal::of_subject(subject))?;
        let place = self
            .operands
            .iter()
            .rposition(|&at| lines[at].from.term.written().is_some_and(|it| it.normal == wanted))?;
        let at = self.operands.remove(place);
        Some(self.take(at, subject, context))
    }
}

/// Guesses at what nobody has written.
impl<'p> Premises<'p> for Marker<'p> {
    fn derive(&mut self, subject: Subject<'p>, context: &mut Context<'_, 'p>) -> Conclusion {
        self.is_guessed = true;
        let Some(left) = self.allowance.checked_sub(1) else { return Conclusion::Normal(None) };
        self.allowance = left;
        context.apply(subject, Choice::default(), self).1
    }

    fn evaluate(&mut self, _: Subject<'p>, _: &mut Context<'_, 'p>) -> Option<Conclusion> {
        None
    }
}
