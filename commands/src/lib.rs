//! Whilst's commands, one module each: a [`Request`] in, a [`Reply`] out.
//!
//! A reply holds all that the command found, warnings included. Its text and its JSON are two views of that, so
//! no front end can drop a finding. What only a real computer has comes from a [`Host`].
//!
//! ```
//! use whilst_commands::{Format, Request, Sandbox, Transcript};
//!
//! let request: Request = serde_json::from_str(
//!     r#"{"command": "run", "program": {"origin": {"text": "y := x * x"}, "inputs": ["x=12"]}}"#,
//! )?;
//! let reply = request.answer(Format::Text, &mut Sandbox::default());
//! assert_eq!(serde_json::to_value(&reply)?["state"]["y"], "144");
//! assert_eq!(Transcript::of(&reply).text, "x = 12\ny = 144\n");
//! # Ok::<(), serde_json::Error>(())
//! ```
//!
//! Call it inside [`whilst_domain::with_deep_stack`].
#![forbid(unsafe_code)]

pub mod bench;
pub mod check;
pub mod compile;
pub mod equiv;
pub mod explain;
pub mod explore;
pub mod fmt;
pub mod fuzz;
pub mod lint;
pub mod mark;
pub mod prove_compiler;
pub mod run;
pub mod trace;
pub mod tree;
pub mod verify;

mod common;

pub use common::derivation::{Derivation, Drawing};
pub use common::diagnostics::{Failure, Source, Warning};
pub use common::host::{Host, Sandbox};
pub use common::inputs::parse_inputs;
pub use common::load::{Language, Origin, Program};
pub use common::proof::Proof;
pub use common::reply::Reply;
pub use common::shell::{flags, quoted};
pub use common::view::{Format, Output, Status, Transcript};

use common::session::Session;
use common::view::View;
use serde::{Deserialize, Serialize, Serializer};

/// Lists the commands once. Each module has a `Request` with `execute`, and a `Report` that is a [`View`].
macro_rules! commands {
    ($($Name:ident $module:ident)*) => {
        #[derive(Serialize, Deserialize)]
        #[serde(tag = "command", rename_all = "kebab-case")]
        pub enum Request {
            $($Name(Box<$module::Request>),)*
        }

        pub enum Report {
            $($Name(Box<$module::Report>),)*
        }

        $(impl From<$module::Request> for Request {
            fn from(request: $module::Request) -> Self {
                Self::$Name(request.into())
            }
        })*

        impl Request {
            fn execute(self, session: &mut Session) -> Result<Report, Failure> {
                Ok(match self {
                    $(Self::$Name(request) => Report::$Name(request.execute(session)?.into()),)*
                })
            }
        }

        impl Report {
            pub fn status(&self) -> Status {
                match self {
                    $(Self::$Name(report) => report.status(),)*
                }
            }

            pub fn write(&self, out: &mut dyn Output) {
                match self {
                    $(Self::$Name(report) => report.write(out),)*
                }
            }
        }

        impl Serialize for Report {
            fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
                match self {
                    $(Self::$Name(report) => report.json().serialize(out),)*
                }
            }
        }
    };
}

commands! {
    Run run
    Check check
    Explore explore
    Trace trace
    Tree tree
    Mark mark
    Explain explain
    Compile compile
    Fmt fmt
    Lint lint
    Fuzz fuzz
    Equiv equiv
    Verify verify
    ProveCompiler prove_compiler
    Bench bench
}

impl Request {
    /// The format is the view that will be wanted. A derivation is followed further for JSON than for a person.
    pub fn answer(self, format: Format, host: &mut dyn Host) -> Reply {
        let mut session = Session::new(format, host);
        let result = self.admit(format).and_then(|()| self.execute(&mut session));
        Reply { result, warnings: session.warnings, smt: session.smt }
    }

    fn admit(&self, format: Format) -> Result<(), Failure> {
        let is_offered = match self {
            Self::Trace(_) | Self::Tree(_) => true,
            Self::Mark(_) => format != Format::Sheet,
            Self::Verify(request) if request.tree => format != Format::Sheet,
            Self::Equiv(request) if request.law => format != Format::Sheet,
            _ => format.is_common(),
        };
        if is_offered { Ok(()) } else { Err(format.refusal()) }
    }
}
