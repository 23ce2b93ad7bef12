//! Trees and sequences for a terminal.

use crate::phrase::{Alphabet, Label, Phrase, Symbol};
use crate::sequence::Line;
use crate::tree::{Measure, Tree};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

const GAP: usize = 3;
const INDENT: usize = 4;
/// Where a step's rules stand, if the configuration leaves room.
const RULES_COLUMN: usize = 62;
/// A step deep in a recursion has a rule for each call.
const MOST_RULES: usize = 8;

#[derive(Clone, Copy)]
pub struct Terminal {
    pub alphabet: Alphabet,
    pub columns: usize,
}

/// Lines of text, lowest first.
#[derive(Default)]
struct Figure {
    lines: Vec<String>,
    width: usize,
}

fn pad(line: &mut String, width: usize) {
    line.extend(std::iter::repeat_n(' ', width.saturating_sub(line.width())));
}

fn indented(line: &str, by: usize) -> String {
    " ".repeat(by) + line
}

impl Terminal {
    fn figure(self, tree: &Tree, cuts: &[Option<Label>], at: usize) -> Figure {
        let node = &tree.nodes[at];
        let mut above = Figure::default();
        // The line runs under the premises' conclusions, and not under their labels.
        let mut reach = 0;
        for &premise in &node.premises {
            let figure = match cuts[premise] {
                Some(label) => Figure {
                    lines: vec![Phrase::from(label).spell(self.alphabet)],
                    width: Phrase::from(label).columns(self.alphabet),
                },
                None => self.figure(tree, cuts, premise),
            };
            let left = if above.width == 0 { 0 } else { above.width + GAP };
            reach = left + figure.lines[0].width();
            above.lines.resize(above.lines.len().max(figure.lines.len()), String::new());
            for (line, more) in above.lines.iter_mut().zip(&figure.lines) {
                pad(line, left);
                line.push_str(more);
            }
            above.width = left + figure.width;
        }
        let conclusion = node.conclusion.spell(self.alphabet);
        let length = conclusion.width().max(reach);
        let mut lines = vec![indented(&conclusion, (length - conclusion.width()) / 2)];
        let strokes = if self.alphabet == Alphabet::Ascii { ["-", "."] } else { ["─", "╌"] };
        match node.label() {
            Some(label) => {
                lines.push(format!("{} {}", strokes[0].repeat(length), label.spell(self.alphabet)))
            }
            None if node.premises.is_empty() => {}
            None => lines.push(strokes[1].repeat(length)),
        }
        lines.extend(above.lines.iter().map(|line| indented(line, (length - reach) / 2)));
        Figure { width: lines.iter().map(|line| line.width()).max().unwrap_or(0), lines }
    }

    fn figures(self, tree: &Tree, indent: usize) -> String {
        let phrase = |phrase: &Phrase| phrase.columns(self.alphabet);
        let cuts = tree.cuts(&Measure {
            available: self.columns.saturating_sub(indent),
            gap: GAP,
            phrase: &phrase,
            label_size: 100,
        });
        let mut text = String::new();
        for (root, label) in Tree::parts(&cuts) {
            label.inspect(|&label| {
                text += &format!(
                    "\n{} is\n",
                    indented(&Phrase::from(label).spell(self.alphabet), indent)
                )
            });
            self.figure(tree, &cuts, root)
                .lines
                .iter()
                .rev()
                .for_each(|line| text += &(indented(line, indent) + "\n"));
        }
        text
    }

    pub fn tree(self, tree: &Tree) -> String {
        self.figures(tree, 0)
            + if tree.legend.is_empty() { "" } else { "\nwhere\n" }
            + &self.legend(&tree.legend, 2)
    }

    fn legend(self, entries: &[(Label, Phrase)], indent: usize) -> String {
        let definition = |(label, meaning): &(Label, Phrase)| {
            Phrase::from(*label) + Symbol::Equals + meaning.clone()
        };
        entries
            .iter()
            .map(|entry| {
                self.wrapped(
                    &indented(&definition(entry).spell(self.alphabet), indent),
                    indent + INDENT,
                )
            })
            .collect()
    }

    /// Breaks at spaces where it can.
    fn wrapped(self, line: &str, indent: usize) -> String {
        let (mut text, mut current) = (String::new(), String::new());
        let columns = self.columns.max(2 * indent);
        for word in line.split_inclusive(' ') {
            let mut needed = word.trim_end().width();
            for c in word.chars() {
                needed = if needed + indent > columns { c.width().unwrap_or(0) } else { needed };
                if c != ' ' && current.width() + std::mem::take(&mut needed).max(1) > columns {
                    text += std::mem::replace(&mut current, " ".repeat(indent)).trim_end();
                    text.push('\n');
                }
                current.push(c);
            }
        }
        text + current.trim_end() + "\n"
    }

    pub fn line(self, line: &Line) -> String {
        let arrow = line
            .arrow
            .map_or(String::new(), |arrow| Phrase::from(arrow).spell(self.alphabet).trim().into());
        let mut text = format!("{arrow:<2} {}", line.configuration.spell(self.alphabet));
        if let Some(rules) = rules(line) {
            pad(
                &mut text,
                RULES_COLUMN.min(self.columns.saturating_sub(rules.columns(self.alphabet) + 2)),
            );
            text += &format!("  {}", rules.spell(self.alphabet));
        }
        let tree = line
            .tree
            .as_ref()
            .map_or(String::new(), |tree| format!("\n{}\n", self.figures(tree, 2 * INDENT)));
        self.wrapped(&text, INDENT) + &self.legend(&line.legend, 2 * INDENT) + &tree
    }
}

/// A step's rules, from the conclusion up.
pub(crate) fn rules(line: &Line) -> Option<Phrase> {
    let Some(last) = line.rules.last() else { return line.remark.clone() };
    let rules = match line.rules.len() {
        ..=MOST_RULES => Phrase::words(format!("[{}]", line.rules.join(", "))),
        _ => {
            Phrase::words(format!("[{}, ", line.rules[..MOST_RULES - 2].join(", ")))
                + Symbol::More
                + Phrase::words(format!(", {last}]"))
        }
    };
    Some(rules + line.remark.clone().unwrap_or_default())
}
