//! The `whilst` command.

mod cli;

fn main() -> std::process::ExitCode {
    cli::confine();
    whilst_domain::with_deep_stack(cli::main)
}
