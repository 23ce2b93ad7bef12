//! False claims that no test would expose, put to the prover with its testing switched off.
//!
//! Each hides a fault behind a rare trigger, among code that always ends and leaves the trigger alone.

use crate::proofs::{budget, pair, structural, triple};
use crate::support::parse;
use std::time::Duration;
use whilst_domain::{Dice, Scope, Settings};
use whilst_kernel::graph::Code;
use whilst_prover::{Budget, Comparison, Verification};

/// Each runs `@` from some start, and from hardly any.
const TRIGGERS: &[&str] = &[
    "if p * q = 1000000016000000063 and p > 1 and q > 1 then @",
    "if 3 * p = 370370367370370367370370367 then @",
    "if p * p = 1000000014000000049 then (k := 0; while k < 3 do k := k + 1; @)",
    "k := 0; while k < 10000000 do k := k + 1; if k = 10000000 then @",
    "k := 0; while k < p do (k := k + 1; if k = 10000000 then @)",
    "k := 0; m := 0; while k < 10000000 do (k := k + 1; m := m + k); if m = 50000005000000 then @",
    "read k; if k % 1000003 = 777 and k / 1000003 = 55 then @",
    "begin proc r is if k < 10000000 then (k := k + 1; call r; m := k) else @; k := 0; call r end",
];

/// Each runs `@` at least once, from some start.
const SURROUNDINGS: &[&str] = &[
    "i := 0; while i < 2 do (@; i := i + 1)",
    "j := 0; while j < 1 do j := j + 1; @",
    "@; while a > 0 do a := a - 1",
    "if b > 0 then (@) else b := 0",
    "(@) or c := 1",
    "begin var a := 3; @ end",
    "begin proc s is (@); call s; call s end",
    "z := 0; if z != 0 then ({a / z > 0} {a / z <= 0} skip); @",
];

/// With `@` for the fault.
fn hiding_place(dice: &mut Dice, number: usize) -> (String, Settings) {
    let mut text = TRIGGERS[number % TRIGGERS.len()].replace('@', "(@)");
    let first = dice.below(SURROUNDINGS.len());
    for offset in 0..dice.below(3) {
        text = SURROUNDINGS[(first + 3 * offset) % SURROUNDINGS.len()].replace('@', &text);
    }
    (text, Settings { scope: Scope::ALL[dice.below(3)], ..Settings::default() })
}

/// Puts each claim with its fault, and a few without it to see that those are proved.
fn check(seed: u64, is_proved: impl Fn(&str, bool, &Settings, &Budget) -> bool) {
    let (mut dice, mut controls) = (Dice::new(seed), 0);
    for number in 0..3 * TRIGGERS.len() {
        let (text, settings) = hiding_place(&mut dice, number);
        assert!(!is_proved(&text, true, &settings, &budget(true)), "{text}");
        let patient = Budget { time: Duration::from_secs(5), ..budget(true) };
        controls += usize::from(controls < 3 && is_proved(&text, false, &settings, &patient));
    }
    assert_eq!(controls, 3);
}

fn is_verified(text: &str, is_total: bool, settings: &Settings, budget: &Budget) -> bool {
    let verdict = whilst_prover::verify(&triple(&parse(text), settings, is_total), budget);
    matches!(verdict, Verification::Proved { .. })
}

#[test]
fn a_hidden_change_is_never_proved_absent() {
    check(1, |text, is_faulty, settings, budget| {
        let body = text.replace('@', if is_faulty { "bad := 1" } else { "bad := 0" });
        is_verified(&format!("{{bad = 0}} ({body}) {{bad = 0}}"), false, settings, budget)
    });
}

#[test]
fn a_hidden_endless_loop_is_never_proved_to_end() {
    check(2, |text, is_faulty, settings, budget| {
        let fault = if is_faulty {
            "w := 1; while w > 0 do w := w + 1"
        } else {
            "w := 1; while w > 0 do w := w - 1"
        };
        is_verified(&format!("{{true}} ({})", text.replace('@', fault)), true, settings, budget)
    });
}

#[test]
fn a_hidden_difference_is_never_proved_absent() {
    check(3, |text, is_faulty, settings, budget| {
        let faults = ["bad := bad + 1", "print 1", "abort", "while true do skip"];
        let fault = if is_faulty { faults[text.len() % faults.len()] } else { "bad := bad + 0" };
        let programs = ["skip", fault].map(|it| parse(&text.replace('@', it)));
        let agreement = &structural();
        let claim = pair(programs.each_ref().map(Code::Source), agreement, settings);
        matches!(whilst_prover::equiv(&claim, budget), Comparison::Equivalent(..))
    });
}
