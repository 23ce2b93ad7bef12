//! Text to bytecode. The source map of the result points into the text that was read.

use super::{
    ConstantId, ExceptionId, Format, FormatId, Instr, LATEST_VERSION, Label, MAGIC, Module,
    Operand, Routine, RoutineId, Slot, SlotKind, Variable, Verified,
};
use rustc_hash::FxHashMap;
use whilst_domain::{Diagnostic, Operator, Relation, Span, excerpt, parse_int};

/// Reads and verifies the text form.
pub fn read(text: &str) -> Result<Verified, Diagnostic> {
    let mut lines = lines(text);
    let (version, stated) = read_header(lines.next())?;
    // A name may be used before it is defined, so the names are gathered first.
    let mut reader = Reader::default();
    lines.clone().try_for_each(|line| reader.define(line))?;
    if reader.inside_routine || reader.module.routines.is_empty() {
        let end = Span::new(text.trim_end().len()..text.trim_end().len());
        return Err(Diagnostic::at(
            end,
            "the bytecode stops early: expected more code, then `end`",
        ));
    }
    let mut routine = 0;
    for line in lines {
        if line.head.text == "end" {
            routine += 1;
        } else if let Some(blank) = Instr::blank(line.head.text) {
            reader.instruction(blank, line, routine)?;
        }
    }
    if reader.module.version() > version {
        let help = format!("write `{MAGIC} {}`", reader.module.version());
        return Err(stated.fault("is too early a version for what this file uses").help(help));
    }
    Verified::in_version(reader.module, version)
}

#[derive(Clone, Copy)]
struct Word<'a> {
    text: &'a str,
    span: Span,
}

/// A line that is not blank, without its comment.
#[derive(Clone, Copy)]
struct Line<'a> {
    head: Word<'a>,
    rest: &'a str,
    span: Span,
}

fn lines(text: &str) -> impl Iterator<Item = Line<'_>> + Clone {
    let mut offset = 0;
    text.split_inclusive('\n').filter_map(move |raw| {
        let start = offset;
        offset += raw.len();
        let code = raw.split(';').next()?.trim_end();
        let before = Word { text: "", span: Span::new(start..start) };
        let mut line =
            Line { head: before, rest: code, span: Span::new(start..start + code.len()) };
        line.head = line.word()?;
        line.span = line.head.span.to(line.span);
        Some(line)
    })
}

impl<'a> Line<'a> {
    fn word(&mut self) -> Option<Word<'a>> {
        let rest = self.rest.trim_start();
        let start = self.span.end as usize - rest.len();
        let (text, rest) = rest.split_at(rest.find(char::is_whitespace).unwrap_or(rest.len()));
        self.rest = rest;
        (!text.is_empty()).then(|| Word { text, span: Span::new(start..start + text.len()) })
    }

    fn operand(&mut self) -> Result<Word<'a>, Diagnostic> {
        self.word().ok_or_else(|| self.head.fault("is missing an operand"))
    }

    fn finish(mut self) -> Result<(), Diagnostic> {
        self.word().map_or(Ok(()), |extra| Err(extra.fault("is one word too many for this line")))
    }
}

impl Word<'_> {
    fn fault(self, problem: &str) -> Diagnostic {
        Diagnostic::at(self.span, format!("`{}` {problem}", excerpt(self.text)))
    }

    fn count(self) -> Result<u32, Diagnostic> {
        self.text.parse().map_err(|_| self.fault("is not a count"))
    }

    /// Globals are printed with results, so a name must not be able to disturb a terminal.
    fn name(self) -> Result<Self, Diagnostic> {
        let plain = |c: char| !c.is_control() && (!c.is_ascii_punctuation() || "_'.".contains(c));
        if self.text.chars().all(plain) { Ok(self) } else { Err(self.fault("is not a name")) }
    }
}

fn read_header(first: Option<Line>) -> Result<(u32, Word), Diagnostic> {
    let Some(mut line) = first.filter(|line| line.head.text == MAGIC) else {
        let span = first.map_or(Span::default(), |line| line.head.span);
        let message = format!("this is not bytecode: expected `{MAGIC} 1` first");
        return Err(Diagnostic::at(span, message).help("`whilst compile` writes bytecode"));
    };
    let stated = line.operand()?;
    let Some(version) = (1..=LATEST_VERSION).find(|known| known.to_string() == stated.text) else {
        let help = format!("this release reads versions 1 to {LATEST_VERSION}");
        return Err(stated.fault("is not a known bytecode version").help(help));
    };
    line.finish().map(|()| (version, stated))
}

#[derive(Default)]
struct Reader<'a> {
    module: Module,
    slots: FxHashMap<&'a str, Slot>,
    routines: FxHashMap<&'a str, RoutineId>,
    /// By routine and name.
    labels: FxHashMap<(usize, &'a str), Label>,
    constants: FxHashMap<&'a str, ConstantId>,
    exceptions: FxHashMap<&'a str, ExceptionId>,
    inside_routine: bool,
    instructions: u32,
}

impl<'a> Reader<'a> {
    /// Notes the slot, routine or label that a line defines.
    fn define(&mut self, mut line: Line<'a>) -> Result<(), Diagnostic> {
        let head = line.head;
        let here = Label(self.instructions);
        let routines = self.module.routines.len();
        let kind = SlotKind::ALL.into_iter().find(|kind| kind.word() == head.text);
        let mut doubled = None;
        match (self.inside_routine, head.text) {
            (true, "end") if self.module.routines[routines - 1].entry == here => {
                return Err(head.fault("closes a routine that has no instructions"));
            }
            (true, "end") => self.inside_routine = false,
            (true, word) if Instr::blank(word).is_some() => {
                self.instructions += 1;
                return Ok(());
            }
            (true, word) => {
                let name =
                    word.strip_suffix(':').ok_or_else(|| head.fault("is not an instruction"))?;
                doubled = self.labels.insert((routines - 1, name), here).and(Some(head));
            }
            (false, "strict") if routines == 0 => self.module.strict = true,
            (false, "main") if routines == 0 => self.begin_routine(head, here, 0),
            (false, "proc") if routines > 0 => {
                let name = line.operand()?.name()?;
                doubled =
                    self.routines.insert(name.text, RoutineId(routines as u32)).and(Some(name));
                let parameters = line.word().map_or(Ok(0), Word::count)?;
                self.begin_routine(name, here, parameters);
            }
            (false, _) if routines > 0 => {
                return Err(head.fault("cannot stand here: expected `proc`"));
            }
            (false, _) => {
                let expected = "cannot stand here: expected a slot such as `global x`, or `main`";
                let kind = kind.ok_or_else(|| head.fault(expected))?;
                let name = line.operand()?.name()?;
                let slot = Slot(self.module.variables.len() as u32);
                doubled = self.slots.insert(name.text, slot).and(Some(name));
                self.module.variables.push(Variable { name: name.text.into(), kind });
            }
        }
        doubled.map_or_else(|| line.finish(), |name| Err(name.fault("is defined twice")))
    }

    fn begin_routine(&mut self, name: Word, entry: Label, parameters: u32) {
        self.module.routines.push(Routine { name: name.text.into(), entry, parameters });
        self.inside_routine = true;
    }

    fn instruction(
        &mut self,
        mut instr: Instr,
        mut line: Line<'a>,
        routine: usize,
    ) -> Result<(), Diagnostic> {
        for operand in instr.operands() {
            let word = line.operand()?;
            let text = word.text;
            let (filled, expected) = match operand {
                Operand::Constant(id) => (fill(id, self.constant(text)), "an integer"),
                Operand::Variable(slot)
                | Operand::Binding(slot)
                | Operand::Array(slot)
                | Operand::AnySlot(slot) => {
                    (fill(slot, self.slots.get(text).copied()), "a declared slot")
                }
                Operand::Routine(id) => (fill(id, self.routines.get(text).copied()), "a procedure"),
                Operand::Label(label) => (
                    fill(label, self.labels.get(&(routine, text)).copied()),
                    "a label in this routine",
                ),
                Operand::Exception(id) => {
                    (fill(id, Some(self.exception(word.name()?.text))), "a name")
                }
                Operand::Format(id) => {
                    *id = FormatId(self.module.formats.len() as u32);
                    let format = Format::read(text).map(|format| self.module.formats.push(format));
                    (format.is_some(), "a format such as \"x\\sis\\s{}\"")
                }
                Operand::Count(count) => (fill(count, word.count().ok()), "a count"),
                Operand::Operator(operator) => {
                    let found = Operator::ALL.into_iter().find(|known| known.symbol() == text);
                    (fill(operator, found), "one of + - * / % & | xor << >> ** min max gcd")
                }
                Operand::Relation(relation) => {
                    let found = Relation::ALL.into_iter().find(|known| known.symbol() == text);
                    (fill(relation, found), "one of = != < <= > >=")
                }
            };
            if !filled {
                return Err(word.fault(&format!("is not {expected}")));
            }
        }
        self.module.code.push(instr);
        self.module.spans.push(line.span);
        line.finish()
    }

    fn exception(&mut self, name: &'a str) -> ExceptionId {
        *self.exceptions.entry(name).or_insert_with(|| {
            self.module.exceptions.push(name.into());
            ExceptionId(self.module.exceptions.len() as u32 - 1)
        })
    }

    fn constant(&mut self, text: &'a str) -> Option<ConstantId> {
        if let Some(&known) = self.constants.get(text) {
            return Some(known);
        }
        let id = ConstantId(self.module.constants.len() as u32);
        self.module.constants.push(parse_int(text)?);
        self.constants.insert(text, id);
        Some(id)
    }
}

fn fill<T>(operand: &mut T, found: Option<T>) -> bool {
    found.map(|value| *operand = value).is_some()
}
