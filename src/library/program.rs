use super::{Check, Engine, Error, Options, Run};
use std::fmt;
use std::sync::Arc;
use whilst_difftest::Case;
use whilst_domain::{Recorder, with_deep_stack};
use whilst_engines::{Subject, Tiers};
use whilst_frontend::{Reading, ast};
use whilst_vm::Start;

/// A While statement, expression or condition. It displays in the plain spelling.
#[derive(Clone)]
pub struct Program(Arc<Parsed>);

struct Parsed {
    text: String,
    tree: ast::Program,
}

/// Reads a program in any of the spellings that courses use.
pub fn parse(source: &str) -> Result<Program, Error> {
    let text = source.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
    match with_deep_stack(|| whilst_frontend::parse(&text, Reading::default())) {
        Ok(parsed) => Ok(Program(Arc::new(Parsed { text, tree: parsed.program }))),
        Err(errors) => Err(Error::new(&errors[0], &text)),
    }
}

impl Program {
    /// Runs on one engine. A run that is stuck is a result; it is an error that a call cannot
    /// resolve, or that the engine has no rule for a construct.
    ///
    /// ```
    /// use whilst::{Engine, Options, Outcome};
    ///
    /// let program = whilst::parse("read a; read b; print a / b")?;
    /// let run = program.run(Engine::Vm, &Options::new().reading([7, 0]))?;
    /// assert_eq!(run.outcome, Outcome::Stuck);
    /// assert_eq!(run.state["a"], 7.into());
    /// # Ok::<(), whilst::Error>(())
    /// ```
    pub fn run(&self, engine: Engine, options: &Options) -> Result<Run, Error> {
        with_deep_stack(|| {
            let (subject, engine) = (self.compile(options)?, engine.inner());
            subject
                .require(engine, &whilst_engines::Engine::ALL)
                .map_err(|why| Error::new(&why, &self.0.text))?;
            let start = Start { inputs: &options.inputs, settings: &options.settings };
            Ok(Run::new(Recorder::record(&options.input, |io| {
                subject.run(engine, start, io, Tiers::default()).0
            })))
        })
    }

    /// Runs on every engine that covers the program, and compares outcome, state and output. Unless
    /// the options say otherwise, each has 1,000,000 units of fuel.
    pub fn check(&self, options: &Options) -> Result<Check, Error> {
        let case = Case::new(options.inputs.clone(), options.input.clone(), options.settings);
        with_deep_stack(|| Ok(Check::new(whilst_difftest::check(&self.compile(options)?, &case))))
    }

    fn compile(&self, options: &Options) -> Result<Subject, Error> {
        Subject::compile(self.0.tree.clone(), &options.settings)
            .and_then(|subject| subject.admit(&options.inputs).map(|()| subject))
            .map_err(|why| Error::new(&why, &self.0.text))
    }
}

impl fmt::Display for Program {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&with_deep_stack(|| whilst_frontend::format_program(&self.0.tree)))
    }
}

impl fmt::Debug for Program {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_tuple("Program").field(&self.0.text).finish()
    }
}

/// Dropping a tree recurses, and the caller's stack may be small.
impl Drop for Parsed {
    fn drop(&mut self) {
        let body =
            std::mem::replace(&mut self.tree.body, ast::Body::Stmt(ast::StmtKind::Skip.into()));
        with_deep_stack(|| drop(body));
    }
}
