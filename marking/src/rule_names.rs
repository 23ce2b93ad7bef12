//! Rules' names as books print them.

use unicode_normalization::UnicodeNormalization;

/// The names of semantics, which books add to those of rules.
const SEMANTICS: [&str; 2] = ["ns", "sos"];
const SYNONYMS: [(&str, &str); 8] = [
    ("assign", "ass"),
    ("asgn", "ass"),
    ("seq", "comp"),
    ("true", "tt"),
    ("false", "ff"),
    ("t", "tt"),
    ("f", "ff"),
    ("mult", "mul"),
];

/// `while_ns^tt`, `[whileᵗᵗₙₛ]` and `While-TT` are all `whilett`.
fn key(name: &str) -> String {
    let plain: String = name.nfkc().flat_map(char::to_lowercase).collect();
    let words =
        Vec::from_iter(plain.split(|c: char| !c.is_alphanumeric()).filter(|it| !it.is_empty()));
    let usual = |(at, word): (usize, &&str)| {
        // By themselves, `true` and `false` are rules.
        let synonym =
            SYNONYMS.iter().find(|(other, usual)| other == word && (at > 0 || usual.len() > 2));
        synonym.map_or(*word, |(_, usual)| usual).to_owned()
    };
    SEMANTICS
        .iter()
        .fold(words.iter().enumerate().map(usual).collect(), |key: String, it| key.replace(it, ""))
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
    use whilst_reference::{natural, structural};

    #[test]
    fn books_spellings_name_a_rule_and_no_two_rules_share_one() {
        for spelling in ["while_ns^tt", "[while^{tt}_{ns}]", "whileᵗᵗₙₛ", "While-True", "while_T"]
        {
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
}
