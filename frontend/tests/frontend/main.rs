//! The crate's tests, through its public interface.

mod diagnostics;
mod generate;
mod limits;
mod readings;
mod round_trip;
mod spell;

use whilst_frontend::ast::{Body, Program};
use whilst_frontend::{Reading, parse};

const PLAIN: Reading = Reading { greedy: false, is_law: false };
const GREEDY: Reading = Reading { greedy: true, is_law: false };

#[track_caller]
fn read(text: &str, reading: Reading) -> Program {
    match parse(text, reading) {
        Ok(parsed) => parsed.program,
        Err(errors) => panic!("{}\nin: {text}", errors[0]),
    }
}

fn one_line(program: &Program) -> String {
    match &program.body {
        Body::Stmt(stmt) => stmt.to_string(),
        Body::Expr(expr) => expr.to_string(),
        Body::Cond(cond) => cond.to_string(),
    }
}
