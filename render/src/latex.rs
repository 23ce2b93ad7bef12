//! Trees and sequences for `pdflatex`, with the `ebproof` package.
//!
//! Widths are estimated, in points, to decide where a tree is cut. `adjustbox` then shrinks any part
//! that is still too wide, so nothing runs into the margin whatever the document's own size.

use crate::phrase::{Alphabet, Label, Phrase, Piece, Symbol};
use crate::sequence::Line;
use crate::text::rules;
use crate::tree::{Measure, Tree};
use std::fmt::Write;

/// The text width of [`OPENING`]'s page.
const LINE_POINTS: usize = 510;
const GAP_POINTS: usize = 15;
/// Code may break after this many characters without a space.
const LONGEST_WORD: usize = 32;

pub const OPENING: &str = r"\documentclass{article}
\usepackage[a4paper,margin=15mm]{geometry}
\usepackage{ebproof,adjustbox}
\pagestyle{empty}
\begin{document}
";
pub const CLOSING: &str = "\\end{document}\n";
/// What opens a fragment instead.
pub const FRAGMENT_OPENING: &str = "% This needs \\usepackage{ebproof,adjustbox}.\n";

/// Accented letters that LaTeX's default fonts can compose.
const COMPOSABLE: &str = "ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝßàáâãäåæçèéêëìíîïñòóôõöøùúûüýÿĀāĂăĆćČčĎĒēĚěĞğĪīıŃńŇňŌōŒœŘřŚśŞşŠšŤŪūŮůŹźŽž";
/// Those that only the roman font can.
const ROMAN: &str = "ŁłŐőŰűŻżĖėİ";
const GREEK: &str = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi mathit{o} pi rho varsigma sigma tau upsilon phi chi psi omega";

/// As they are typed, as one character, and in LaTeX's mathematics.
const SIGNS: [(&str, char, &str); 6] = [
    ("<=", '≤', r"\le"),
    (">=", '≥', r"\ge"),
    ("!=", '≠', r"\ne"),
    ("|->", '↦', r"\mapsto"),
    ("->", '→', r"\rightarrow"),
    ("□", '□', r"\bullet"),
];

fn escaped(text: &str, is_code: bool) -> String {
    let (mut out, mut unbroken) = (String::new(), 0);
    let signs = SIGNS.iter().filter(|_| is_code);
    let text = signs
        .fold(text.to_owned(), |text, (plain, sign, _)| text.replace(plain, &sign.to_string()));
    for (at, c) in text.char_indices() {
        let separates = c == ':' && !text[at..].starts_with(":=");
        unbroken = if c == ' ' || separates { 0 } else { unbroken + 1 };
        _ = match c {
            ' ' => write!(out, "\\ "),
            _ if let Some((.., command)) = SIGNS.iter().find(|it| it.1 == c) => {
                write!(out, "${command}$")
            }
            // A line may break after a bare hyphen.
            '-' if is_code => write!(out, "\\mbox{{-}}"),
            '₀'..='₉' => write!(out, "$_{}$", c as u32 - '₀' as u32),
            '\'' if is_code => write!(out, "\\textquotesingle{{}}"),
            // The typewriter font has these at their ASCII places, in OT1 and in T1.
            '_' | '%' | '{' | '}' | '#' | '$' | '&' | '~' | '^' | '\\' | '<' | '>' | '|' | '`'
            | '"' => {
                write!(out, "{{\\ttfamily\\char{}}}", c as u32)
            }
            _ if c.is_ascii() || COMPOSABLE.contains(c) => write!(out, "{c}"),
            _ if ROMAN.contains(c) => write!(out, "\\textrm{{{c}}}"),
            'α'..='ω' => write!(
                out,
                "$\\{}$",
                GREEK.split(' ').nth(c as usize - 'α' as usize).unwrap_or_default()
            ),
            _ => write!(out, "[U+{:04X}]", c as u32),
        };
        if is_code && (separates || unbroken > 0 && unbroken % LONGEST_WORD == 0) {
            out.push_str("\\allowbreak{}");
        }
    }
    out
}

/// For text mode, in which a long phrase can break.
fn spell(phrase: &Phrase) -> String {
    let piece = |piece: &Piece| match piece {
        Piece::Code(code) => format!("\\texttt{{{}}}", escaped(code, true)),
        Piece::Words(words) => format!("{{{}}}", escaped(words, false)),
        Piece::Label(Label { letter, index }) => {
            let letter = letter.to_string().replace('ρ', r"\rho").replace('ℓ', r"\ell");
            index.map_or(format!("${letter}$"), |index| format!("${letter}_{{{index}}}$"))
        }
        Piece::Symbol(Symbol::Comma) => ", ".into(),
        Piece::Symbol(symbol) => format!("${{}}{}{{}}$", symbol.spellings()[2]),
    };
    phrase.0.iter().map(piece).collect()
}

fn points(phrase: &Phrase) -> usize {
    let quarters = |piece: &Piece| {
        let columns = Phrase(vec![piece.clone()]).columns(Alphabet::Unicode);
        columns * if matches!(piece, Piece::Code(_)) { 21 } else { 19 }
    };
    phrase.0.iter().map(quarters).sum::<usize>() / 4
}

fn proof(out: &mut String, tree: &Tree, cuts: &[Option<Label>], at: usize) {
    let node = &tree.nodes[at];
    for &premise in &node.premises {
        match cuts[premise] {
            Some(label) => _ = writeln!(out, "  \\hypo{{{}}}", spell(&label.into())),
            None => proof(out, tree, cuts, premise),
        }
    }
    let (premises, conclusion) = (node.premises.len(), spell(&node.conclusion));
    _ = match node.label() {
        Some(label) => writeln!(
            out,
            "  \\infer{{{premises}}}[{{\\footnotesize {}}}]{{{conclusion}}}",
            spell(&label)
        ),
        None if premises == 0 => writeln!(out, "  \\hypo{{{conclusion}}}"),
        None => writeln!(out, "  \\infer[rule style=no rule]{{{premises}}}{{{conclusion}}}"),
    };
}

fn figures(tree: &Tree) -> String {
    let cuts = tree.cuts(&Measure {
        available: LINE_POINTS,
        gap: GAP_POINTS,
        phrase: &points,
        label_size: 85,
    });
    let mut out = String::new();
    for (root, label) in Tree::parts(&cuts) {
        let name = label.map_or(String::new(), |label| {
            spell(&(Phrase::from(label) + Symbol::Equals)) + "\\quad"
        });
        _ = writeln!(out, "\\begin{{center}}\\begin{{adjustbox}}{{max width=\\linewidth}}{name}%");
        out.push_str("\\begin{prooftree}[template=\\inserttext]\n");
        proof(&mut out, tree, &cuts, root);
        out.push_str("\\end{prooftree}\\end{adjustbox}\\end{center}\n");
    }
    out
}

fn paragraph(indent: &str, content: &str) -> String {
    format!("{{\\raggedright\\noindent\\hangindent=4em\\hspace*{{{indent}}}{content}\\par}}\n")
}

fn legend(entries: &[(Label, Phrase)], indent: &str) -> String {
    entries
        .iter()
        .map(|(label, meaning)| {
            paragraph(indent, &spell(&(Phrase::from(*label) + Symbol::Equals + meaning.clone())))
        })
        .collect()
}

/// A sentence by itself.
pub fn remark(text: &str) -> String {
    format!("\\medskip{}", paragraph("0em", &escaped(&text.replace('`', ""), false)))
}

/// A line of prose, indented by its spaces, with code between backticks.
pub fn sentence(line: &str) -> String {
    let words = line.trim_start();
    let piece = |(text, at): (&str, usize)| match text {
        _ if at % 2 == 1 => spell(&Phrase::code(text)),
        " ~ " => " $\\sim$ ".into(),
        _ => escaped(text, false).replace("\\ ", " "),
    };
    let indent = format!("{}em", (line.len() - words.len()) / 2);
    format!(
        "\\smallskip{}",
        paragraph(&indent, &words.split('`').zip(0..).map(piece).collect::<String>())
    )
}

pub fn tree(tree: &Tree) -> String {
    figures(tree)
        + &if tree.legend.is_empty() { String::new() } else { remark("where") }
        + &legend(&tree.legend, "1em")
}

pub fn line(line: &Line) -> String {
    let arrow = line.arrow.map_or(String::new(), |arrow| format!("${}$", arrow.spellings()[2]));
    // Flush right, on the same line if there is room.
    let flush = r"\hspace*{0pt plus 1fill}\linebreak[0]\hspace*{1em plus 1fill}";
    let rules = rules(line).map_or(String::new(), |rules| {
        format!("{flush}\\mbox{{\\footnotesize {}}}", spell(&rules))
    });
    let step = paragraph(
        "0em",
        &format!("\\makebox[1.6em][l]{{{arrow}}}{}{rules}", spell(&line.configuration)),
    );
    format!(
        "\\smallskip{step}{}{}",
        legend(&line.legend, "3em"),
        line.tree.as_ref().map_or(String::new(), figures)
    )
}
