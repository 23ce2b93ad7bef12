//! Applies each line's rule to its premises as they were written, and notes what does not fit.

use super::faults::{Applied, Slip, Wording};
use super::{LinePart, MOST_SUSPECTS, Suspect};
use crate::rule_names::is_named;
use crate::sheet::{Configuration, Line, Sheet};
use crate::states::{are_same, difference, spelled};
use crate::terms::Normal;
use crate::work::Work;
use crate::{Fault, Mark, NOT_DONE};
use whilst_domain::{Outcome, Settings, State, Stuck, Value, excerpt};
use whilst_frontend::Part;
use whilst_frontend::ast::{Body, Jump, Stmt, StmtKind};
use whilst_reference::natural::{
    Abrupt, Choice, Conclusion, Context, Premises, Rule, Subject, in_context,
};

/// Each is a level of recursion.
const MOST_GUESSED: u32 = 10_000;

pub struct Judged {
    pub marks: Vec<Mark>,
    /// In the order of the run, each with what to say if it alone is to blame.
    pub suspects: Vec<(Suspect, Fault)>,
}

struct Marker<'p> {
    sheet: &'p Sheet,
    settings: &'p Settings,
    work: &'p Work,
    judged: Judged,
    /// This is read as whatever the rules need there.
    excused: Option<Suspect>,
    /// Whether the present state is the semantics' guess at a `?`.
    is_guessed: bool,
    has_blocks: bool,
    has_holes: bool,
    /// Whether this is below a term that is a `?`, so that it is not known what is in scope.
    is_lost: bool,
    /// How many more judgements may be derived for such guesses.
    allowance: usize,
}

/// A rule under way, with the premises that were written for it and are not yet used.
struct Application<'a, 'p> {
    marker: &'a mut Marker<'p>,
    /// The line that is its conclusion.
    at: usize,
    /// Last first.
    statements: Vec<usize>,
    operands: Vec<usize>,
    /// The first thing that is wrong with the premises, and whether a guess may be to blame.
    slip: Option<(Slip, bool)>,
    has_raising_statement: bool,
    /// Whether a `?` was taken for an operand. It may have meant a statement that comes twice.
    has_passed_hole: bool,
    /// The operands that the rule has evaluated, if any premise is about one.
    evaluated: Vec<Evaluation<'p>>,
    has_operand_lines: bool,
}

/// A state in which a rule evaluates its operands.
struct Evaluation<'p> {
    /// `None` for the state that an operand has left.
    operand: Option<Subject<'p>>,
    state: State,
    is_guessed: bool,
}

pub fn judge(
    sheet: &Sheet,
    settings: &Settings,
    most_steps: usize,
    work: &Work,
    excused: Option<Suspect>,
) -> Judged {
    let has_block = |line: &Line| line.from.term.written().is_some_and(|term| term.has_block());
    let mut marker = Marker {
        sheet,
        settings,
        work,
        judged: Judged { marks: vec![Mark::Right; sheet.lines.len()], suspects: Vec::new() },
        excused,
        is_guessed: true,
        has_blocks: sheet.lines.iter().any(has_block),
        has_holes: sheet.lines.iter().any(Line::has_hole),
        is_lost: false,
        allowance: most_steps.min(whilst_domain::affordable_depth(MOST_GUESSED) as usize),
    };
    in_context(&sheet.variables, settings, |context| marker.judge(0, None, context));
    marker.judged
}

impl<'p> Marker<'p> {
    fn wording(&self) -> Wording<'p> {
        Wording { sheet: self.sheet, settings: self.settings }
    }

    fn excuses(&self, at: usize, part: LinePart) -> bool {
        self.excused == Some(Suspect { at, part })
    }

    fn suspect(&mut self, at: usize, part: LinePart, fault: Fault) {
        if self.judged.suspects.len() < MOST_SUSPECTS {
            self.judged.suspects.push((Suspect { at, part }, fault));
        }
    }

    /// Marks a line and those below it. Gives its result, and leaves its last state, as they were written.
    fn judge(
        &mut self,
        at: usize,
        expected: Option<Subject<'p>>,
        context: &mut Context<'_, 'p>,
    ) -> Conclusion {
        let (lines, line) = (&self.sheet.lines, &self.sheet.lines[at]);
        let term = line.from.term.written().filter(|_| !self.excuses(at, LinePart::Term));
        let subject = term.and_then(|term| term.subject()).or(expected);
        let mended = self.excuses(at, LinePart::Start).then(|| context.visible());
        let start = mended.as_ref().or(line.from.state.written());
        start.inspect(|state| context.overwrite(state));
        self.is_guessed = start.is_none();
        let was_lost = self.is_lost;
        self.is_lost |= self.has_blocks && line.from.term.is_hole();
        let is_operand = |&premise: &usize| {
            lines[premise].from.term.written().is_some_and(|term| term.has_value())
        };
        let (operands, statements): (Vec<usize>, Vec<usize>) =
            line.premises.iter().rev().copied().partition(is_operand);
        let choice = self.choice(line, subject, statements.last().copied());
        let mut application = Application {
            marker: self,
            at,
            has_operand_lines: !operands.is_empty(),
            statements,
            operands,
            slip: None,
            has_raising_statement: false,
            has_passed_hole: false,
            evaluated: Vec::new(),
        };
        let applied = subject.map(|subject| context.apply(subject, choice, &mut application));
        let (after, is_guessed) =
            (context.visible(), application.marker.is_guessed || application.has_passed_hole);
        let (slip, has_raising_statement) = application.finish(subject, context);
        let (rule, conclusion) = applied.unwrap_or((None, Conclusion::Normal(None)));
        let is_raise = matches!(conclusion, Conclusion::Abrupt(Abrupt::Raised(_)));
        let is_from_operand = is_raise && !has_raising_statement;
        let applied = Applied { subject, rule, is_from_operand, conclusion, after };
        // An operand with no state beside its value leaves the state alone.
        let last = if line.to.state.is_absent() { start } else { line.to.state.written() };
        self.judged.marks[at] = self.verdict(at, &applied, last, slip, is_guessed);
        self.is_lost = was_lost;
        if self.excuses(at, LinePart::Result) {
            context.overwrite(&applied.after);
            self.is_guessed = is_guessed;
            return applied.conclusion;
        }
        context.overwrite(last.unwrap_or(&applied.after));
        self.is_guessed = last.is_none() || line.to.term.is_hole();
        written_conclusion(&line.to)
            .filter(|written| subject.is_some_and(|subject| fits(written, subject)))
            .unwrap_or(applied.conclusion)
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
        &mut self,
        at: usize,
        applied: &Applied,
        last: Option<&State>,
        slip: Option<(Slip, bool)>,
        is_guessed: bool,
    ) -> Mark {
        if let Conclusion::Stopped(limit @ Outcome::Limit(_)) = &applied.conclusion {
            return Mark::Open(limit.reason().unwrap_or_default());
        }
        let (line, wording) = (&self.sheet.lines[at], self.wording());
        // Whether a `repeat` goes round again, or what a call does, depends on a premise's last state.
        let is_steered = is_guessed && applied.subject.is_some_and(is_steered_by_premises);
        let misnamed = wording.misnamed(line, applied).map(|fault| (fault, is_steered));
        let slip = slip.map(|(slip, is_guess)| (wording.slip(slip, line, applied), is_guess));
        let result = wording
            .wrong_result(line, applied, last)
            .filter(|_| !self.excuses(at, LinePart::Result));
        if let Some(fault) = result.clone().filter(|_| !is_guessed) {
            self.suspect(at, LinePart::Result, fault);
        }
        let result = result.map(|fault| (fault, is_guessed));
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
    let is_steered = |part: &Part| match part {
        Part::Stmt(Stmt { kind: StmtKind::While { body, .. }, .. }) => {
            Jump::ALL.into_iter().any(|jump| body.has_free(jump))
        }
        Part::Stmt(stmt) => {
            matches!(
                stmt.kind,
                StmtKind::Repeat { .. } | StmtKind::Try { .. } | StmtKind::JumpTarget(..)
            )
        }
        _ => false,
    };
    parts(subject).iter().any(is_steered) || !operands(subject).iter().all(|it| it.call().is_none())
}

/// `None` for a `?`, and for a term that is no result.
pub fn written_conclusion(result: &Configuration) -> Option<Conclusion> {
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
        StmtKind::Jump(jump) => Some(Conclusion::Abrupt(Abrupt::Jumped(*jump))),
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
        (Conclusion::Abrupt(Abrupt::Returned(_) | Abrupt::Jumped(_)), it) => {
            matches!(it, Subject::Stmts(_))
        }
        _ => true,
    }
}

impl<'p> Application<'_, 'p> {
    fn note(&mut self, slip: Slip, is_guess: bool) {
        let is_guess = is_guess || self.has_passed_hole;
        // With no `?` on the sheet, a guess only follows from another slip.
        if !(is_guess && self.marker.has_holes)
            && let Some((premise, part, fault)) = self.marker.wording().of_premise(&slip, self.at)
        {
            self.marker.suspect(premise, part, fault);
        }
        if self.slip.as_ref().is_none_or(|(_, was_guess)| *was_guess && !is_guess) {
            self.slip = Some((slip, is_guess));
        }
    }

    fn needed(subject: Subject, context: &Context) -> String {
        format!("<{}, {}>", excerpt(&subject.term().to_string()), spelled(&context.visible()))
    }

    fn note_evaluation(&mut self, operand: Option<Subject<'p>>, context: &Context) {
        if self.has_operand_lines {
            let (state, is_guessed) = (context.visible(), self.marker.is_guessed);
            self.evaluated.push(Evaluation { operand, state, is_guessed });
        }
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
        let term = from.term.written().filter(|_| !self.marker.excuses(at, LinePart::Term));
        let start = from.state.written().filter(|_| !self.marker.excuses(at, LinePart::Start));
        let other_state =
            start.and_then(|start| difference(&expected, start, self.marker.settings));
        let is_carried = other_state.is_some() && !is_guessed;
        if term.is_some_and(|term| term.normal != Normal::of_subject(subject)) {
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
            match self.marker.sheet.lines[at].from.term.written() {
                Some(term) if is_operand(&term.normal) && !self.evaluated.is_empty() => {
                    self.check_start(at, &term.normal, context)
                }
                Some(_) => self.note(Slip::Spare(at), is_guessed),
                None => {}
            }
            self.marker.judge(at, None, context);
        }
        (self.slip, self.has_raising_statement)
    }

    /// A line about an operand that is not needed must still start where the rule would evaluate it.
    fn check_start(&mut self, at: usize, operand: &Normal, context: &mut Context<'_, 'p>) {
        let Some(start) = self.marker.sheet.lines[at].from.state.written() else { return };
        let is_own = |evaluation: &&Evaluation| {
            evaluation.operand.is_some_and(|other| Normal::of_subject(other) == *operand)
        };
        let mut places = Vec::from_iter(self.evaluated.iter().filter(is_own));
        if places.is_empty() {
            places.extend(&self.evaluated);
        }
        let (settings, expected) = (self.marker.settings, &places[places.len() - 1].state);
        if self.marker.excuses(at, LinePart::Start) {
            context.overwrite(expected);
        } else if !places.iter().any(|place| are_same(&place.state, start, settings))
            && let Some(difference) = difference(expected, start, settings)
        {
            let is_guess = places.iter().any(|place| place.is_guessed);
            self.note(Slip::OtherState(at, difference), is_guess);
        }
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
        self.note_evaluation(Some(subject), context);
        let lines = &self.marker.sheet.lines;
        let wanted = (!self.operands.is_empty()).then(|| Normal::of_subject(subject))?;
        let is_wanted =
            |&at: &usize| lines[at].from.term.written().is_some_and(|term| term.normal == wanted);
        let next = self.operands.len() - 1;
        let place = match self.marker.excuses(self.operands[next], LinePart::Term) {
            true => next,
            false => self.operands.iter().rposition(is_wanted)?,
        };
        let at = self.operands.remove(place);
        let conclusion = self.take(at, subject, context);
        self.note_evaluation(None, context);
        Some(conclusion)
    }
}

/// Guesses at what nobody has written.
impl<'p> Premises<'p> for Marker<'p> {
    fn derive(&mut self, subject: Subject<'p>, context: &mut Context<'_, 'p>) -> Conclusion {
        self.is_guessed = true;
        if self.allowance == 0 || self.work.is_spent() {
            return Conclusion::Normal(None);
        }
        self.allowance -= 1;
        self.work.spend_on(&context.visible());
        context.apply(subject, Choice::default(), self).1
    }

    fn evaluate(&mut self, _: Subject<'p>, _: &mut Context<'_, 'p>) -> Option<Conclusion> {
        None
    }
}
