//! Mistakes that real compilers make, each as a change to a program or to its compiled code.
//!
//! The real compilers know nothing of these, and neither does the generator. Finding them measures
//! the generator, and each is an example for teaching.

mod arithmetic;
mod arrays;
mod bits;
mod control;
mod extensions;
mod folding;
mod jumps;
mod patch;
mod scope;
mod stale;
mod syntax;

use whilst_domain::{Scope, Settings};
use whilst_engines::Subject;
use whilst_frontend::PartMut;
use whilst_frontend::ast::{Cond, Expr, Node, Program, Stmt};
use whilst_vm::{Module, Verified};

pub struct Bug {
    pub name: &'static str,
    pub description: &'static str,
    /// Whether it needs particular values or a particular shape of program to show.
    pub rare: bool,
    mistake: Mistake,
}

/// The first three give what a node is compiled as, wherever that is not the node itself.
#[derive(Clone, Copy)]
enum Mistake {
    Expr(fn(&Expr) -> Option<Expr>),
    Cond(fn(&Cond) -> Option<Cond>),
    Stmt(fn(&Stmt) -> Option<Stmt>),
    Code(fn(&mut Module)),
    /// The first scope is compiled as the second.
    Scope(Scope, Scope),
}

const fn common(name: &'static str, description: &'static str, mistake: Mistake) -> Bug {
    Bug { name, description, rare: false, mistake }
}

const fn rare(name: &'static str, description: &'static str, mistake: Mistake) -> Bug {
    Bug { name, description, rare: true, mistake }
}

pub fn all() -> impl Iterator<Item = &'static Bug> {
    [
        syntax::BUGS,
        control::BUGS,
        arithmetic::BUGS,
        folding::BUGS,
        stale::BUGS,
        scope::BUGS,
        extensions::BUGS,
        bits::BUGS,
        jumps::BUGS,
        arrays::BUGS,
    ]
    .into_iter()
    .flatten()
}

impl Bug {
    pub fn named(name: &str) -> Option<&'static Self> {
        all().find(|bug| bug.name == name)
    }

    /// The subject with its bytecode as a compiler with this bug would make it. It stays as it is
    /// where such a compiler would fail, or make code that the verifier refuses.
    pub fn inject(&self, mut subject: Subject, settings: &Settings) -> Subject {
        let wrong = subject.source.as_ref().and_then(|program| self.miscompile(program, settings));
        subject.bytecode = wrong.or(subject.bytecode);
        subject
    }

    fn miscompile(&self, program: &Program, settings: &Settings) -> Option<Verified> {
        fn replace<Kind>(node: &mut Node<Kind>, rewrite: fn(&Node<Kind>) -> Option<Node<Kind>>) {
            if let Some(wrong) = rewrite(node) {
                node.kind = wrong.kind;
            }
        }
        // A variable that the mistake drops is still a global.
        let mut wrong =
            Program { declared: program.globals().into_iter().collect(), ..program.clone() };
        PartMut::of(&mut wrong.body).each(&mut |part| match (part, self.mistake) {
            (PartMut::Expr(node), Mistake::Expr(rewrite)) => replace(node, rewrite),
            (PartMut::Cond(node), Mistake::Cond(rewrite)) => replace(node, rewrite),
            (PartMut::Stmt(node), Mistake::Stmt(rewrite)) => replace(node, rewrite),
            _ => {}
        });
        let scope = match self.mistake {
            Mistake::Scope(meant, used) if meant == settings.scope => used,
            _ => settings.scope,
        };
        let compiled = whilst_vm::compile(&wrong, &Settings { scope, ..*settings }).ok()?;
        let Mistake::Code(spoil) = self.mistake else { return Some(compiled) };
        let mut module = Module::clone(&compiled);
        spoil(&mut module);
        Verified::new(module).ok()
    }
}
