//! Rules' names as books print them, and as students write them.

use unicode_normalization::UnicodeNormalization;
use whilst_domain::excerpt;
use whilst_reference::{natural, structural};
use whilst_vm::am;

/// The names of semantics, which books add to those of rules.
const SEMANTICS: [&str; 2] = ["ns", "sos"];
/// Words beside a name that are no part of it. Software Foundations has `E_WhileTrue`.
const FILLERS: [&str; 6] = ["the", "rule", "rules", "axiom", "for", "e"];
/// Words that open a remark after the names.
const REMARKS: [&str; 4] = ["since", "because", "as", "where"];
const SYNONYMS: [(&str, &str); 8] = [
    ("assign", "ass"),
    ("assignment", "ass"),
    ("asgn", "ass"),
    ("seq", "comp"),
    ("sequence", "comp"),
    ("sequencing", "comp"),
    ("composition", "comp"),
    ("mult", "mul"),
];
/// These end a name. By themselves, `true` and `false` are rules.
const TRUTHS: [(&str, &str); 6] =
    [("true", "tt"), ("false", "ff"), ("t", "tt"), ("f", "ff"), ("tt", "tt"), ("ff", "ff")];

/// In lower case. A word also ends before a digit, and before a capital that follows a small letter.
fn words(name: &str) -> Vec<String> {
    let (mut spaced, mut previous) = (String::new(), ' ');
    for c in name.nfkc() {
        if previous.is_lowercase() && c.is_uppercase() || previous.is_numeric() != c.is_numeric() {
            spaced.push(' ');
        }
        spaced.extend(c.to_lowercase());
        previous = c;
    }
    let words = spaced.split(|c: char| !c.is_alphanumeric());
    words.filter(|word| !word.is_empty() && !FILLERS.contains(word)).map(String::from).collect()
}

fn look_up(table: &[(&str, &'static str)], word: &str) -> Option<&'static str> {
    table.iter().find(|(other, _)| *other == word).map(|(_, usual)| *usual)
}

/// `while_ns^tt`, `[whileᵗᵗₙₛ]`, `WhileTrue` and `While-TT` are all `whilett`.
fn key(name: &str) -> String {
    let mut key = String::new();
    for word in words(name) {
        let truth = look_up(&TRUTHS, &word).filter(|_| !key.is_empty());
        key += truth.or(look_up(&SYNONYMS, &word)).unwrap_or(&word);
    }
    let key = SEMANTICS.iter().fold(key, |key, semantics| key.replace(semantics, ""));
    let joined = TRUTHS[..2].iter().find_map(|(truth, usual)| {
        key.strip_suffix(truth).filter(|stem| !stem.is_empty()).map(|stem| stem.to_owned() + usual)
    });
    joined.unwrap_or(key)
}

fn is_rule(name: &str) -> bool {
    let natural = natural::Rule::ALL.iter().map(|rule| rule.name());
    let structural = structural::Rule::ALL.iter().map(|rule| rule.name());
    let wanted = key(name);
    natural.chain(structural).chain(am::MNEMONICS).any(|rule| key(rule) == wanted)
}

/// What to say of a name that no semantics has a rule for.
pub fn unknown_rule(name: &str) -> Option<String> {
    (!is_rule(name)).then(|| format!("no rule is called `{}`", excerpt(name)))
}

/// Brackets hold a remark such as `(x > 0)`, unless they hold part of a name or further names.
fn without_remarks(text: &str) -> String {
    let (mut kept, mut rest) = (String::new(), text);
    while let Some((before, after)) = rest.split_once('(') {
        let mut depth = 1;
        let closes = |c: char| {
            depth += i32::from(c == '(') - i32::from(c == ')');
            depth == 0
        };
        let end = after.find(closes).unwrap_or(after.len());
        let inside = &after[..end];
        kept += before;
        let ends_name = |word: &String| {
            look_up(&TRUTHS, word).is_some()
                || SEMANTICS.contains(&&**word)
                || word.parse::<u8>().is_ok()
        };
        let is_plain = !inside.contains(['<', '>', '=', '≤', '≥', '≠']);
        if is_plain && words(inside).iter().all(ends_name) {
            kept = format!("{kept} {inside}");
        } else if kept.trim().is_empty() || is_plain && inside.split(',').all(is_rule) {
            kept = format!("{kept}, {inside},");
        }
        rest = after.get(end + 1..).unwrap_or_default();
    }
    kept + rest
}

/// The names in what follows `by`.
pub fn listed(text: &str) -> Vec<String> {
    let (text, mut names) = (without_remarks(text), Vec::new());
    'parts: for part in text.split([',', '/', ']', ';', '+', '&']) {
        let mut words = part.split([' ', '\t', '[']).filter(|word| !word.is_empty()).peekable();
        names.push(Vec::new());
        while let Some(word) = words.next() {
            // `and tt` is itself a rule.
            let joins = words.peek().is_some_and(|next| look_up(&TRUTHS, next).is_none());
            match word {
                _ if REMARKS.contains(&word) && words.peek().is_some() => break 'parts,
                "and" | "then" if joins => names.push(Vec::new()),
                _ => names.last_mut().expect("one has been begun").push(word),
            }
        }
    }
    names.into_iter().filter(|name| !name.is_empty()).map(|name| name.join(" ")).collect()
}

pub fn is_named(written: &str, rule: &str) -> bool {
    written == rule || key(written) == key(rule)
}

/// Whether they name some of a step's rules, in order, from either end.
pub fn are_among(written: &[String], rules: &[&str]) -> bool {
    let fits = |mut rules: Box<dyn Iterator<Item = &&str> + '_>| {
        written.iter().all(|name| rules.any(|rule| is_named(name, rule)))
    };
    fits(Box::new(rules.iter())) || fits(Box::new(rules.iter().rev()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn books_spellings_name_a_rule_and_no_two_rules_share_one() {
        for spelling in [
            "while_ns^tt",
            "[while^{tt}_{ns}]",
            "whileᵗᵗₙₛ",
            "While-True",
            "while_T",
            "E_WhileTrue",
            "whiletrue",
        ] {
            assert!(
                is_named(spelling, "while-tt") && !is_named(spelling, "while-ff"),
                "{spelling}"
            );
        }
        assert!(is_named("[comp²_sos]", "comp-2") && is_named("assₙₛ", "ass"));
        let natural = Vec::from_iter(natural::Rule::ALL.iter().map(|it| it.name()));
        for names in [natural, structural::Rule::ALL.iter().map(|it| it.name()).collect()] {
            for (one, other) in
                names.iter().flat_map(|one| names.iter().map(move |other| (one, other)))
            {
                assert_eq!(is_named(one, other), one.eq_ignore_ascii_case(other), "{one} {other}");
            }
        }
    }

    #[test]
    fn names_are_picked_out_of_a_sentence() {
        for (text, rules) in [
            ("rule while-tt", &["while-tt"][..]),
            ("the assignment rule", &["ass"]),
            ("while-tt (t[0] > f(1, 2))", &["while-tt"]),
            ("while-tt, since x > 0, y", &["while-tt"]),
            ("while (tt)", &["while-tt"]),
            ("comp(2) (ass)", &["comp-2", "ass"]),
            ("Seq2 and ass", &["comp-2", "ass"]),
            ("[comp-1][comp-2], and [ass]", &["comp-1", "comp-2", "ass"]),
            ("LAND and and tt", &["LAND", "AND-TT"]),
            ("and", &["AND"]),
        ] {
            let keys = Vec::from_iter(listed(text).iter().map(|name| key(name)));
            assert_eq!(keys, Vec::from_iter(rules.iter().map(|rule| key(rule))), "{text}");
        }
    }
}
