//! While to the peers' languages, statement for statement.
//!
//! Variables are locals of one function wherever the language allows, and division is each
//! language's fastest. That rounds down in some, so a workload must not divide a negative number.
//! Procedures must be declared in the outermost block, and arrays must be global. They are each language's
//! fastest: typed arrays in JavaScript, and the foreign interface's in LuaJIT.

use std::fmt::Write;
use whilst_domain::{Name, Operator, Relation};
use whilst_frontend::Part;
use whilst_frontend::ast::{
    Body, Call, Cond, CondKind, Expr, ExprKind, ProcDecl, Program, Stmt, StmtKind,
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Language {
    C,
    CppGmp,
    /// Doubles, and `math.floor`.
    LuaJit,
    /// The same with tables as arrays, which its interpreter is faster on.
    LuaJitOff,
    /// Integers, and `//`.
    Lua54,
    JsNumber,
    JsBigInt,
    Python,
}

use Language::*;

struct Writer {
    language: Language,
    text: String,
    depth: usize,
    /// Numerals that GMP must parse, which it does once.
    large: Vec<String>,
}

/// A program that takes `n` as its argument and prints `result = …`.
pub fn translate(program: &Program, language: Language) -> String {
    let Body::Stmt(whole) = &program.body else { panic!("a workload is a statement") };
    let (procs, main) = match &whole.kind {
        StmtKind::Block(block) if block.vars.is_empty() => (&block.procs[..], &block.body),
        _ => (&[][..], whole),
    };
    let arrays = program.arrays();
    let is_c = matches!(language, C | CppGmp);
    let declared =
        |it: &Name| if is_c && arrays.contains(it) { format!("*{}", name(it)) } else { name(it) };
    let globals: Vec<String> = program.globals().iter().map(declared).collect();
    let each = |form: &str, separator: &str| {
        globals.iter().map(|it| form.replace('@', it)).collect::<Vec<_>>().join(separator)
    };
    let proc_names: Vec<String> = procs.iter().map(|proc| name(&proc.kind.name)).collect();
    let mut out = Writer { language, text: String::new(), depth: 0, large: Vec::new() };
    let integer = if language == C { "long" } else { "mpz_class" };
    let head = |proc: &ProcDecl| {
        let kind = if is_c { format!("{integer} ") } else { String::new() };
        let parameters = proc.parameters.iter().map(|it| format!("{kind}{}", name(it)));
        let head = format!("{}({})", name(&proc.name), Vec::from_iter(parameters).join(", "));
        let returns = Part::Stmt(&proc.body)
            .all()
            .any(|it| matches!(it, Part::Stmt(Stmt { kind: StmtKind::Return(_), .. })));
        if is_c {
            format!("static {} {head}", if returns { integer } else { "void" })
        } else {
            head
        }
    };
    match language {
        C | CppGmp if procs.is_empty() => {}
        C | CppGmp => {
            out.line(format!("static {integer} {};", each("@", ", ")));
            procs.iter().for_each(|proc| out.line(head(&proc.kind) + ";"));
        }
        LuaJit | LuaJitOff | Lua54 => {
            out.line(format!(
                "local floor = math.floor\nlocal {} = {}",
                each("@", ", "),
                each("0", ", ")
            ));
            proc_names.iter().for_each(|proc| out.line(format!("local {proc}")));
        }
        JsNumber => out.line(format!("function main() {{\nlet {};", each("@ = 0", ", "))),
        JsBigInt => out.line(format!("function main() {{\nlet {};", each("@ = 0n", ", "))),
        Python => {
            out.line("import sys\ndef main():");
            out.depth = 1;
            out.line(format!("{} = 0", each("@", " = ")));
        }
    }
    for proc in procs {
        let is_shared = |it: &&String| !proc.kind.parameters.iter().any(|own| name(own) == **it);
        let shared = Vec::from_iter(globals.iter().filter(is_shared).cloned()).join(", ");
        let head = head(&proc.kind);
        out.line(match language {
            C | CppGmp => format!("{head} {{"),
            LuaJit | LuaJitOff | Lua54 => format!("function {head}"),
            JsNumber | JsBigInt => format!("function {head} {{"),
            Python => format!("def {head}:\n        nonlocal {shared}"),
        });
        out.body(&proc.kind.body);
        out.close();
    }
    if matches!(language, C | CppGmp) {
        out.line("int main(int argc, char **argv) {");
        if procs.is_empty() {
            out.line(format!("{integer} {};", each("@ = 0", ", ")));
        }
    }
    let (argument, ending) = match language {
        C => ("atol(argv[1]);", "printf(\"result = %ld\\n\", v_result);\n}"),
        CppGmp => ("atol(argv[1]);", "gmp_printf(\"result = %Zd\\n\", v_result.get_mpz_t());\n}"),
        LuaJit | LuaJitOff | Lua54 => {
            ("tonumber(arg[1])", "print(string.format('result = %d', v_result))")
        }
        JsNumber => {
            ("Number(process.argv[2]);", "console.log(`result = ${v_result}`);\n}\nmain();")
        }
        JsBigInt => {
            ("BigInt(process.argv[2]);", "console.log(`result = ${v_result}`);\n}\nmain();")
        }
        Python => ("int(sys.argv[1])", "print('result =', v_result)\nmain()"),
    };
    out.line(format!("v_n = {argument}"));
    out.stmt(main);
    out.line(ending);
    let constants = out
        .large
        .iter()
        .enumerate()
        .map(|(at, digits)| format!("static const mpz_class large{at}(\"{digits}\");\n"));
    match language {
        C => "#include <stdio.h>\n#include <stdlib.h>\n".to_owned() + &out.text,
        CppGmp => format!(
            "#include <cstdlib>\n#include <gmpxx.h>\n{}{}",
            constants.collect::<String>(),
            out.text
        ),
        _ => out.text,
    }
}

/// A prefix keeps it clear of every language's keywords.
fn name(name: &Name) -> String {
    format!("v_{name}")
}

impl Writer {
    fn has_braces(&self) -> bool {
        matches!(self.language, C | CppGmp | JsNumber | JsBigInt)
    }

    /// One of three spellings: for languages with braces, for Lua and for Python.
    fn spell<'a>(&self, [braces, lua, python]: [&'a str; 3]) -> &'a str {
        match self.language {
            LuaJit | LuaJitOff | Lua54 => lua,
            Python => python,
            _ => braces,
        }
    }

    fn line(&mut self, line: impl AsRef<str>) {
        _ = writeln!(self.text, "{}{}", "    ".repeat(self.depth), line.as_ref());
    }

    fn simple(&mut self, line: String) {
        self.line(line + if self.has_braces() { ";" } else { "" });
    }

    fn body(&mut self, stmt: &Stmt) {
        self.depth += 1;
        self.stmt(stmt);
        self.depth -= 1;
    }

    fn close(&mut self) {
        self.line(self.spell(["}", "end", ""]));
    }

    fn expr(&mut self, expr: &Expr) -> String {
        match &expr.kind {
            ExprKind::Num(value) => match self.language {
                C | CppGmp if i64::try_from(value).is_ok() => format!("{value}L"),
                CppGmp => {
                    self.large.push(value.to_string());
                    format!("large{}", self.large.len() - 1)
                }
                JsBigInt => format!("{value}n"),
                _ => value.to_string(),
            },
            ExprKind::Var(variable) => name(variable),
            ExprKind::Index(array, index) => format!("{}[{}]", name(array), self.expr(index)),
            ExprKind::Call(call) => self.call(call),
            ExprKind::Zeros(size) => {
                let form = match self.language {
                    C => "calloc(@, sizeof(long))",
                    LuaJit => "require('ffi').new('double[?]', @)",
                    Lua54 | LuaJitOff => {
                        "(function(n) local t = {} for i = 0, n - 1 do t[i] = 0 end return t end)(@)"
                    }
                    JsNumber => "new Float64Array(@)",
                    Python => "[0] * @",
                    CppGmp | JsBigInt => panic!("a large workload has no arrays"),
                };
                form.replace('@', &self.expr(size))
            }
            ExprKind::Neg(operand) => format!("(- {})", self.expr(operand)),
            ExprKind::Binary(operator, left, right) => {
                let (left, right) = (self.expr(left), self.expr(right));
                match (operator, self.language) {
                    (Operator::Div, LuaJit | LuaJitOff) => format!("floor({left} / {right})"),
                    (Operator::Div, JsNumber) => format!("Math.floor({left} / {right})"),
                    (Operator::Div, Lua54 | Python) => format!("({left} // {right})"),
                    _ if operator.is_basic() => format!("({left} {} {right})", operator.symbol()),
                    _ => panic!("`{expr}` cannot be in a workload"),
                }
            }
            _ => panic!("`{expr}` cannot be in a workload"),
        }
    }

    fn call(&mut self, call: &Call) -> String {
        let arguments = Vec::from_iter(call.arguments.iter().map(|it| self.expr(it)));
        format!("{}({})", name(&call.callee.kind), arguments.join(", "))
    }

    fn cond(&mut self, cond: &Cond) -> String {
        match &cond.kind {
            CondKind::Compare(relation, left, right) => {
                let symbol = match relation {
                    Relation::Eq if matches!(self.language, JsNumber | JsBigInt) => "===",
                    Relation::Ne if matches!(self.language, JsNumber | JsBigInt) => "!==",
                    Relation::Eq => "==",
                    Relation::Ne => self.spell(["!=", "~=", "!="]),
                    _ => relation.symbol(),
                };
                format!("({} {symbol} {})", self.expr(left), self.expr(right))
            }
            CondKind::Not(operand) => {
                format!("({} {})", self.spell(["!", "not", "not"]), self.cond(operand))
            }
            CondKind::And(left, right) => format!(
                "({} {} {})",
                self.cond(left),
                self.spell(["&&", "and", "and"]),
                self.cond(right)
            ),
            CondKind::Or(left, right) => format!(
                "({} {} {})",
                self.cond(left),
                self.spell(["||", "or", "or"]),
                self.cond(right)
            ),
            _ => panic!("`{cond}` cannot be in a workload"),
        }
    }

    fn stmt(&mut self, stmt: &Stmt) {
        match &stmt.kind {
            StmtKind::Assign(variable, value) => {
                let value = self.expr(value);
                self.simple(format!("{} = {value}", name(variable)));
            }
            StmtKind::Skip => self.line(self.spell(["", "", "pass"])),
            StmtKind::Call(call) => {
                let call = self.call(call);
                self.simple(call)
            }
            StmtKind::Store(array, index, value) => {
                let (index, value) = (self.expr(index), self.expr(value));
                self.simple(format!("{}[{index}] = {value}", name(array)));
            }
            StmtKind::Return(value) => {
                let value = self.expr(value);
                // In Lua it must end a block.
                self.simple(
                    self.spell(["return @", "do return @ end", "return @"]).replace('@', &value),
                );
            }
            StmtKind::Seq(items) => items.iter().for_each(|item| self.stmt(item)),
            StmtKind::If { test, then, otherwise } => {
                let test = self.cond(test);
                self.line(format!("if {test}{}", self.spell([" {", " then", ":"])));
                self.body(then);
                if let Some(otherwise) = otherwise {
                    self.line(self.spell(["} else {", "else", "else:"]));
                    self.body(otherwise);
                }
                self.close();
            }
            StmtKind::While { test, body, .. } => {
                let test = self.cond(test);
                self.line(format!("while {test}{}", self.spell([" {", " do", ":"])));
                self.body(body);
                self.close();
            }
            StmtKind::Block(block) if block.procs.is_empty() => {
                self.line(self.spell(["{", "do", ""]));
                let keyword = match self.language {
                    C => "long ",
                    CppGmp => "mpz_class ",
                    _ => self.spell(["let ", "local ", ""]),
                };
                for var in &block.vars {
                    let value = self.expr(&var.kind.value);
                    self.simple(format!("{keyword}{} = {value}", name(&var.kind.name)));
                }
                self.stmt(&block.body);
                self.close();
            }
            _ => panic!("`{stmt}` cannot be in a workload"),
        }
    }
}
