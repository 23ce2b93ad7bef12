//! Text to AM code, in one pass. Students' compilers write the text, so the reader is liberal.

use super::compile::lacking;
use super::{Code, Instr, TRANSLATIONS};
use whilst_domain::{Diagnostic, Int, Name, Span, excerpt, parse_int, printable};
use whilst_frontend::ast::{Body, Node};
use whilst_frontend::{Reading, law};

/// Each level of a syntax tree nests code at most once, so all that is compiled reads back.
fn most_nesting() -> u32 {
    2 * whilst_frontend::max_depth()
}

const DASHES: [char; 3] = ['-', '−', '–'];

const TERM_BRACKETS: [(&str, &str); 3] = [("[[", "]]"), ("[", "]"), ("⟦", "⟧")];

/// The opener and the closer of each kind of comment.
const COMMENTS: [(&str, &str); 4] = [("//", "\n"), ("#", "\n"), ("/*", "*/"), ("(*", "*)")];

/// Other names that courses give to instructions.
const SYNONYMS: [(&str, &str); 14] = [
    ("TRU", "TRUE"),
    ("FALS", "FALSE"),
    ("EQU", "EQ"),
    ("EQUAL", "EQ"),
    ("EQUALS", "EQ"),
    ("LEQ", "LE"),
    ("MUL", "MULT"),
    ("TIMES", "MULT"),
    ("PLUS", "ADD"),
    ("MINUS", "SUB"),
    ("NOT", "NEG"),
    ("NOP", "NOOP"),
    ("SKIP", "NOOP"),
    ("LOAD", "FETCH"),
];

pub fn read(text: &str) -> Result<Code, Diagnostic> {
    Reader { text, at: 0, nesting: 0, is_law: false }.whole()
}

/// The same, with `CA[a]`, `CB[b]` and `CS[S]`.
pub fn read_law(text: &str) -> Result<Code, Diagnostic> {
    Reader { text, at: 0, nesting: 0, is_law: true }.whole()
}

struct Reader<'t> {
    text: &'t str,
    at: usize,
    nesting: u32,
    is_law: bool,
}

fn is_blank(c: char) -> bool {
    c.is_whitespace() || c == '\u{feff}'
}

fn is_in_word(c: char) -> bool {
    match c {
        '_' | '\'' | '$' => true,
        '⟦' | '⟧' => false,
        _ if c.is_ascii() => c.is_ascii_alphanumeric(),
        _ => !is_blank(c) && !DASHES.contains(&c),
    }
}

impl<'t> Reader<'t> {
    fn whole(mut self) -> Result<Code, Diagnostic> {
        let code = self.code(true)?;
        if self.rest().is_empty() { Ok(code) } else { Err(self.expected("an instruction")) }
    }

    fn rest(&self) -> &'t str {
        &self.text[self.at..]
    }

    fn next_word(&self) -> &'t str {
        let rest = self.rest();
        &rest[..rest.find(|c| !is_in_word(c)).unwrap_or(rest.len())]
    }

    fn eat(&mut self, any_of: &[char]) -> bool {
        let after = self.rest().strip_prefix(any_of);
        after.inspect(|after| self.at = self.text.len() - after.len()).is_some()
    }

    fn expected(&self, what: &str) -> Diagnostic {
        let rest = self.rest();
        let length = self.next_word().len().max(rest.chars().next().map_or(0, char::len_utf8));
        let found = match &rest[..length] {
            "" => "the end of the code".into(),
            found => format!("`{}`", printable(&excerpt(found))),
        };
        Diagnostic::at(
            Span::new(self.at..self.at + length),
            format!("expected {what}, but found {found}"),
        )
    }

    fn expect(&mut self, mark: char, purpose: &str) -> Result<(), Diagnostic> {
        self.skip_blanks()?;
        if self.eat(&[mark]) { Ok(()) } else { Err(self.expected(&format!("`{mark}` {purpose}"))) }
    }

    /// Skips white space and comments.
    fn skip_blanks(&mut self) -> Result<(), Diagnostic> {
        loop {
            let rest = self.rest().trim_start_matches(is_blank);
            self.at = self.text.len() - rest.len();
            let comment = COMMENTS.iter().find(|(opener, _)| rest.starts_with(opener));
            let Some(&(opener, closer)) = comment else { return Ok(()) };
            self.at += match rest[opener.len()..].find(closer) {
                Some(length) => opener.len() + length + closer.len(),
                None if closer == "\n" => rest.len(),
                None => {
                    let span = Span::new(self.at..self.at + opener.len());
                    return Err(Diagnostic::at(span, "this comment is never closed")
                        .help(format!("end it with `{closer}`")));
                }
            };
        }
    }

    /// Instructions, as far as they go. A comma separates them unless it could end a piece of code.
    fn code(&mut self, takes_commas: bool) -> Result<Code, Diagnostic> {
        let mut code = Code::new();
        loop {
            self.skip_blanks()?;
            match self.next_word() {
                "" if self.eat(&[':', ';']) || takes_commas && self.eat(&[',']) => {}
                "" if self.rest().starts_with('[') => code.extend(self.list()?),
                "" => return Ok(code),
                empty @ ("ε" | "ϵ") => self.at += empty.len(),
                mnemonic => code.push(self.instruction(mnemonic)?),
            }
        }
    }

    /// `[ code ]`, as Java and Haskell print a list.
    fn list(&mut self) -> Result<Code, Diagnostic> {
        self.nested(Span::new(self.at..self.at + 1), |it| {
            it.expect('[', "and a piece of code")?;
            let code = it.code(true)?;
            it.expect(']', "at the end of the list").map(|()| code)
        })
    }

    fn instruction(&mut self, mnemonic: &str) -> Result<Node<Instr>, Diagnostic> {
        let head = Span::new(self.at..self.at + mnemonic.len());
        self.at += mnemonic.len();
        let shouted = mnemonic.to_ascii_uppercase();
        let synonym = SYNONYMS.iter().find(|(other, _)| *other == shouted);
        let instr = match synonym.map_or(&*shouted, |(_, usual)| usual) {
            "PUSH" => Instr::Push(self.operand(Self::numeral)?),
            "FETCH" => Instr::Fetch(self.operand(Self::name)?),
            "STORE" => Instr::Store(self.operand(Self::name)?),
            "BRANCH" => return self.two_parts(Instr::Branch, head),
            "LOOP" => return self.two_parts(Instr::Loop, head),
            "TRY" => return self.two_parts(Instr::Try, head),
            name if TRANSLATIONS.contains(&name) => Instr::Term(self.term(name, head)?.into()),
            other => bare(other).ok_or_else(|| unknown(mnemonic, head))?,
        };
        Ok(Node::new(instr, Span::new(head.range().start..self.at)))
    }

    /// The term in brackets after the name of a translation.
    fn term(&mut self, translation: &str, head: Span) -> Result<Body, Diagnostic> {
        if !self.is_law {
            let message =
                format!("`{translation}` stands for code only in a law, with `equiv --law`");
            return Err(Diagnostic::at(head, message));
        }
        self.skip_blanks()?;
        let brackets = TERM_BRACKETS.iter().find(|(opener, _)| self.rest().starts_with(opener));
        let (opener, closer) = brackets.ok_or_else(|| self.expected("`[` and a term"))?;
        self.at += opener.len();
        let unclosed = || Diagnostic::at(head, format!("no `{closer}` closes this term"));
        let (text, _) = self.rest().split_once(closer).ok_or_else(unclosed)?;
        let (start, whole) = (self.at, Span::new(self.at..self.at + text.len()));
        self.at += text.len() + closer.len();
        let moved = |span: Span| Span::new(start + span.range().start..start + span.range().end);
        let program = match whilst_frontend::parse(text, Reading { is_law: true, greedy: false }) {
            Ok(parsed) => parsed.program,
            Err(mut errors) => {
                let error = errors.swap_remove(0);
                return Err(Diagnostic { span: Some(error.span.map_or(whole, moved)), ..error });
            }
        };
        let sort = program.body.sort();
        let fitting = TRANSLATIONS[sort as usize];
        if fitting != translation {
            let message =
                format!("this is {}, which `{translation}` does not translate", sort.noun());
            return Err(Diagnostic::at(whole, message).help(format!("write `{fitting}[…]`")));
        }
        match lacking(&program.body) {
            Some((what, span)) => {
                Err(Diagnostic::at(moved(span), format!("AM has no code for {what}")))
            }
            None => Ok(program.body),
        }
    }

    fn nested<T>(
        &mut self,
        place: Span,
        read: impl FnOnce(&mut Self) -> Result<T, Diagnostic>,
    ) -> Result<T, Diagnostic> {
        if self.nesting == most_nesting() {
            let message = format!(
                "the code is nested too deeply: the limit is a depth of {}",
                most_nesting()
            );
            return Err(Diagnostic::at(place, message));
        }
        self.nesting += 1;
        let result = read(self);
        self.nesting -= 1;
        result
    }

    /// `(c1, c2)`, or `[c1] [c2]`.
    fn two_parts(
        &mut self,
        make: fn(Code, Code) -> Instr,
        head: Span,
    ) -> Result<Node<Instr>, Diagnostic> {
        self.skip_blanks()?;
        if self.rest().starts_with('[') {
            return Ok(Node::new(make(self.list()?, self.list()?), head));
        }
        self.nested(head, |it| {
            it.expect('(', "and two pieces of code")?;
            let first = it.code(false)?;
            it.expect(',', "and a second piece of code")?;
            let second = it.code(false)?;
            it.expect(')', "after the second piece of code")?;
            Ok(Node::new(make(first, second), head))
        })
    }

    /// A dash joins an operand to its mnemonic, unless it stands apart from the mnemonic and
    /// touches a digit: `PUSH-1` and `PUSH - 1` push 1, and `PUSH -1` pushes −1.
    fn operand<T>(
        &mut self,
        read: fn(&mut Self) -> Result<T, Diagnostic>,
    ) -> Result<T, Diagnostic> {
        let after_mnemonic = self.at;
        self.skip_blanks()?;
        let after_dash = self.rest().strip_prefix(DASHES).unwrap_or_default();
        if self.at == after_mnemonic || !after_dash.starts_with(|c: char| c.is_ascii_digit()) {
            self.eat(&DASHES);
            self.skip_blanks()?;
        }
        if !self.eat(&['(']) {
            return read(self);
        }
        self.skip_blanks()?;
        let operand = read(self)?;
        self.expect(')', "after the operand").map(|()| operand)
    }

    fn numeral(&mut self) -> Result<Int, Diagnostic> {
        let is_negative = self.eat(&DASHES);
        let digits = self.next_word();
        let magnitude = parse_int(digits).ok_or_else(|| self.expected("a decimal integer"))?;
        self.at += digits.len();
        Ok(if is_negative { -magnitude } else { magnitude })
    }

    /// A While name, a reserved word, or either with `$`s, which no program's variable can have. It may be in
    /// quotes.
    fn name(&mut self) -> Result<Name, Diagnostic> {
        let quote = self.rest().chars().next().filter(|&c| c == '"' || c == '\'');
        self.at += usize::from(quote.is_some());
        let word = self.next_word();
        // A prime may end a name, so the closing one is not told apart until here.
        let name = word.strip_suffix('\'').filter(|_| quote == Some('\'')).unwrap_or(word);
        if name.is_empty() || !whilst_frontend::is_name(&(name.replace('$', "_") + "_")) {
            return Err(self.expected("a variable's name"));
        }
        if self.is_law && law::metavariable(name).is_some() {
            let place = Span::new(self.at..self.at + name.len());
            return Err(law::misuse(name, place, "cannot be a variable"));
        }
        self.at += name.len();
        quote.map_or(Ok(()), |quote| self.expect(quote, "after the name"))?;
        Ok(name.into())
    }
}

fn bare(mnemonic: &str) -> Option<Instr> {
    Instr::BARE.iter().find(|instr| instr.mnemonic() == mnemonic).cloned()
}

fn unknown(mnemonic: &str, span: Span) -> Diagnostic {
    let bare = Instr::BARE.map(|instr| instr.mnemonic()).join(" ");
    if mnemonic == "whilst" {
        return Diagnostic::at(span, "this is bytecode, not AM code")
            .help("its file's name must end in `.wbc`");
    }
    Diagnostic::at(span, format!("`{}` is not an AM instruction", printable(&excerpt(mnemonic))))
        .help(format!("AM has PUSH-n FETCH-x STORE-x BRANCH(c,c) LOOP(c,c) TRY(c,c) {bare}"))
}
