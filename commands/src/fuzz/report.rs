//! What `whilst fuzz` says about a campaign.

use crate::{check, flags, quoted};
use serde_json::{Value, json};
use std::fmt::Write;
use std::sync::Arc;
use std::time::Duration;
use whilst_difftest::campaign::{Campaign, Evidence, Finding, Summary, Tally, Target};
use whilst_difftest::generate::Trial;
use whilst_difftest::{describe, node_count};
use whilst_domain::printable;
use whilst_engines::Tiers;
use whilst_frontend::format_program;
use whilst_jit::Pass;
use whilst_reference::{natural, structural};
use whilst_vm::bytecode::Instr;

const HANG: &str = "an engine did not end in time (--timeout)";

pub struct Findings {
    pub campaign: Arc<Campaign>,
    pub summary: Summary,
    pub time: Duration,
    /// The flags that chose the target.
    pub target: Vec<String>,
}

/// Something that has a fixed list of parts, and the parts of it that no program reached.
struct Coverage {
    of: &'static str,
    parts: usize,
    missed: Vec<&'static str>,
}

fn shell_line(words: &[String]) -> String {
    Vec::from_iter(words.iter().map(|word| quoted(word))).join(" ")
}

fn percent(part: u64, whole: u64) -> String {
    format!("{:.1}%", 100.0 * part as f64 / whole.max(1) as f64)
}

fn indented(text: &str) -> String {
    printable(text).lines().map(|line| format!("    {line}\n")).collect()
}

impl Findings {
    fn tests_engines(&self) -> bool {
        matches!(self.campaign.target, Target::Engines)
    }

    fn coverage(&self) -> Vec<Coverage> {
        let tally = &self.summary.tally;
        let mut all = vec![
            Coverage {
                of: "natural rules",
                parts: natural::Rule::ALL.len(),
                missed: tally.natural.missing().map(natural::Rule::name).collect(),
            },
            Coverage {
                of: "structural rules",
                parts: structural::Rule::ALL.len(),
                missed: tally.structural.missing().map(structural::Rule::name).collect(),
            },
        ];
        if self.tests_engines() {
            all.push(Coverage {
                of: "instructions",
                parts: Instr::MNEMONICS.len(),
                missed: tally.instructions.missing().collect(),
            });
        }
        all
    }

    /// The command that finds and shrinks the same program again.
    fn repeat(&self, finding: &Finding) -> String {
        let Campaign { seed, constructs, .. } = &*self.campaign;
        let flags = format!(
            "whilst fuzz --seed {seed} --start {} --count 1 --constructs {}",
            finding.index,
            constructs.name()
        );
        shell_line(
            &flags.split(' ').map(String::from).chain(self.target.clone()).collect::<Vec<_>>(),
        )
    }

    /// The command that checks the small program, where `check` can run it in the same way.
    fn check(&self, Trial { program, case }: &Trial) -> Option<String> {
        let tiers = if self.tests_engines() { case.tiers } else { Tiers::default() };
        let has_flags = case.settings.fuel.is_some()
            && (tiers.sizes, tiers.testing) == (Tiers::default().sizes, Default::default());
        if !has_flags || matches!(self.campaign.target, Target::Student(_) | Target::Views) {
            return None;
        }
        let text = format_program(program).split_whitespace().collect::<Vec<_>>().join(" ");
        let mut words: Vec<String> = vec!["whilst".into(), "check".into(), "-e".into(), text];
        words.extend(case.inputs.as_inputs());
        words.extend(flags(&case.settings, tiers).chain(self.target.clone()));
        let input: String = case.input.iter().map(|value| format!(" {value}")).collect();
        let reads =
            program.find(|kind| matches!(kind, whilst_frontend::ast::StmtKind::Read(_))).is_some();
        Some(if reads { format!("echo{input} | ") } else { String::new() } + &shell_line(&words))
    }

    fn finding_json(&self, finding: &Finding) -> Value {
        let Trial { program, case } = &finding.trial;
        let mut object = json!({
            "program": format_program(program).trim_end(),
            "inputs": json!(case.inputs.integers),
            "arrays": json!(case.inputs.arrays),
            "stdin": json!(case.input),
            "scope": case.settings.scope.name(),
            "strict": case.settings.strict,
            "fuel": case.settings.fuel,
            "nodes": node_count(program),
            "index": finding.index,
            "fault": finding.evidence.kind(),
            "repeat": self.repeat(finding),
            "check": self.check(&finding.trial),
        });
        match &finding.evidence {
            Evidence::Disagreement(report) => {
                object["detail"] = report.disagreements.join("; ").into();
                object["engines"] = json!(check::to_json(report))["engines"].take();
            }
            Evidence::Panic(message) | Evidence::Crash(message) => {
                object["detail"] = message.as_str().into()
            }
            Evidence::Hang => object["detail"] = HANG.into(),
            Evidence::View(mismatch) => {
                object["detail"] = mismatch.detail.as_str().into();
                object["view"] = mismatch.view.as_str().into();
                object["said"] = mismatch.text.as_str().into();
            }
            Evidence::Fault(fault) => {
                object["detail"] = fault.detail.as_str().into();
                object["sent"] = fault.sent.as_str().into();
                object["said"] = fault.said.as_str().into();
                object["expected"] = json!(fault.expected);
                object["found"] = fault.found.as_ref().map(|run| json!(run)).into();
            }
        }
        object
    }

    pub(crate) fn to_json(&self) -> Value {
        let Summary { tally, findings, failures, interrupted } = &self.summary;
        let mut object =
            json!({ "verdict": self.summary.verdict().name(), "programs": tally.programs });
        if let Some(first) = findings.first() {
            object["fault"] = first.evidence.kind().into();
            object["counterexample"] = self.finding_json(first);
            object["findings"] =
                findings.iter().map(|finding| self.finding_json(finding)).collect();
        }
        object["judged"] = tally.judged.into();
        object["failures"] = (*failures).into();
        object["interrupted"] = (*interrupted).into();
        object["outcomes"] = Tally::OUTCOMES.into_iter().zip(tally.outcomes).collect();
        object["loops"] = json!({ "reached": tally.loops, "repeating": tally.repeating_loops });
        let covered = |it: Coverage| {
            (it.of.replace(' ', "_"), json!({ "of": it.parts, "missed": it.missed }))
        };
        object["coverage"] = self.coverage().into_iter().map(covered).collect();
        if self.tests_engines() {
            object["native"] = json!({ "entries": tally.native_entries, "exits": tally.native_exits, "recompilations": tally.recompilations });
            object["optimisations"] =
                Pass::ALL.map(Pass::name).into_iter().zip(tally.passes).collect();
        }
        object
    }

    fn write_finding(&self, text: &mut String, finding: &Finding) {
        let Trial { program, case } = &finding.trial;
        let (index, kind, nodes) = (finding.index, finding.evidence.kind(), node_count(program));
        _ = write!(
            text,
            "{kind} in program {index}, shrunk to {nodes} node{}:\n\n{}\n",
            if nodes == 1 { "" } else { "s" },
            indented(&format_program(program))
        );
        let inputs: Vec<String> = case.inputs.as_inputs();
        if !inputs.is_empty() {
            _ = writeln!(text, "{:<13} {}", "inputs", inputs.join(" "));
        }
        match &finding.evidence {
            Evidence::Disagreement(report) => text.push_str(&check::details(report)),
            Evidence::Panic(message) => {
                _ = writeln!(text, "an engine panicked: {}", printable(message))
            }
            Evidence::Crash(how) => _ = writeln!(text, "an engine killed its process: {how}"),
            Evidence::Hang => _ = writeln!(text, "{HANG}"),
            Evidence::View(mismatch) => {
                _ = writeln!(text, "{:<13} {}", "view", mismatch.view);
                _ = writeln!(text, "{}{}", indented(&mismatch.text), printable(&mismatch.detail));
            }
            Evidence::Fault(fault) => {
                _ = write!(
                    text,
                    "it was sent\n{}it said\n{}",
                    indented(&fault.sent),
                    indented(&fault.said)
                );
                _ = writeln!(text, "{:<13} {}", "the semantics", describe(&fault.expected));
                fault.found.iter().for_each(|found| {
                    _ = writeln!(text, "{:<13} {}", "the command", describe(found))
                });
                _ = writeln!(text, "{}", fault.detail);
            }
        }
        _ = writeln!(text, "\nto repeat:    {}", self.repeat(finding));
        self.check(&finding.trial).inspect(|command| _ = writeln!(text, "or alone:     {command}"));
        text.push('\n');
    }

    pub(crate) fn to_text(&self) -> String {
        let Summary { tally, findings, failures, interrupted } = &self.summary;
        let mut text = String::new();
        findings.iter().for_each(|finding| self.write_finding(&mut text, finding));
        let mut row = |title: &str, content: String| _ = writeln!(text, "{title:<17} {content}");
        let (programs, seconds) = (tally.programs, self.time.as_secs_f64());
        let stopped = if *interrupted { "; interrupted" } else { "" };
        row(
            "programs",
            format!(
                "{programs} in {seconds:.1} s; {} judged, {failures} failed{stopped}",
                tally.judged
            ),
        );
        // Coverage only says how much a clean result is worth.
        if findings.is_empty() {
            let shares = Tally::OUTCOMES
                .iter()
                .zip(tally.outcomes)
                .map(|(name, count)| format!("{name} {}", percent(count, programs)));
            row("outcomes", shares.collect::<Vec<_>>().join(", "));
            row(
                "loops",
                format!("{} ran more than once", percent(tally.repeating_loops, tally.loops)),
            );
            for Coverage { of, parts, missed } in self.coverage() {
                let unreached = if missed.is_empty() {
                    String::new()
                } else {
                    format!("; not {}", missed.join(" "))
                };
                row(of, format!("{} of {parts}{unreached}", parts - missed.len()));
            }
            if self.tests_engines() {
                let Tally { native_entries, native_exits, recompilations, .. } = tally;
                row(
                    "native code",
                    format!(
                        "entries {native_entries}, exits {native_exits}, recompilations {recompilations}"
                    ),
                );
                let counts = Pass::ALL
                    .iter()
                    .zip(tally.passes)
                    .map(|(pass, count)| format!("{} {count}", pass.name()));
                row("optimised runs", counts.collect::<Vec<_>>().join(", "));
            }
        }
        let kind = findings
            .first()
            .filter(|it| !matches!(it.evidence, Evidence::Disagreement(_)))
            .map(|it| format!(": {}", it.evidence.kind()));
        text + self.summary.verdict().name() + &kind.unwrap_or_default() + "\n"
    }
}
