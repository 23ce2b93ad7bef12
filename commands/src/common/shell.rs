//! Command lines, for reports that show how to see something again.

use whilst_domain::{Limits, Scope, Settings};
use whilst_engines::Tiers;
use whilst_jit::{Options, Pass};

/// The word as a shell must be given it.
pub fn quoted(word: &str) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "-=/,._".contains(c);
    if word.chars().all(is_plain) && !word.is_empty() {
        return word.into();
    }
    format!("'{}'", word.replace('\'', r"'\''"))
}

/// The flags that ask for these settings, apart from those that are the default.
pub fn flags(settings: &Settings, tiers: Tiers) -> impl Iterator<Item = String> {
    let (limits, usual) = (settings.limits, Limits::default());
    let off: Vec<&str> =
        Pass::ALL.into_iter().filter(|&pass| !tiers.passes.has(pass)).map(Pass::name).collect();
    let all = [
        (settings.fuel.is_some(), format!("--fuel={}", settings.fuel.unwrap_or_default())),
        (limits.max_bits != usual.max_bits, format!("--max-bits={}", limits.max_bits)),
        (limits.max_depth != usual.max_depth, format!("--max-depth={}", limits.max_depth)),
        (limits.max_cells != usual.max_cells, format!("--max-cells={}", limits.max_cells)),
        (settings.scope != Scope::Static, format!("--scope={}", settings.scope.name())),
        (settings.strict, "--strict".into()),
        (settings.seed != 0, format!("--seed={}", settings.seed)),
        (tiers.hot != Options::HOT, format!("--hot={}", tiers.hot)),
        (!off.is_empty(), format!("--without={}", off.join(","))),
    ];
    all.into_iter().filter(|(wanted, _)| *wanted).map(|(_, flag)| flag)
}
