//! Integers that wrap, lose digits or round the wrong way.

use super::patch::{before, instead, numeral, operands};
use super::{Bug, Mistake, common, rare};
use crate::tree::{binary, num};
use whilst_domain::Operator::{Add, Div, Mod, Mul, Sub};
use whilst_domain::{Int, Relation, bits};
use whilst_frontend::ast::Expr;
use whilst_vm::bytecode::Instr::{self, Apply, JumpIf};

pub const BUGS: &[Bug] = &[
    common(
        "add-wraps",
        "Addition wraps at 64 bits.",
        Mistake::Code(|m| instead(m, Apply(Add), &signed("a + b", 64))),
    ),
    common(
        "mul-wraps",
        "Multiplication wraps at 64 bits.",
        Mistake::Code(|m| instead(m, Apply(Mul), &signed("a * b", 64))),
    ),
    rare(
        "mul-stops-at-two-words",
        "A product is widened to 128 bits on overflow, and no further.",
        Mistake::Code(|m| instead(m, Apply(Mul), &signed("a * b", 128))),
    ),
    common(
        "variables-are-32-bit",
        "Variables are stored in 32 bits.",
        Mistake::Code(|m| before(m, |it| matches!(it, Instr::Store(_)), &[&signed("a", 32)])),
    ),
    rare(
        "tag-bit-lost",
        "A value that fits 64 bits is tagged as small, and the tag pushes its top bit out.",
        Mistake::Code(|m| {
            let formula =
                format!("a + {} * ({} - a)", equal("a", &signed("a", 64)), signed("a", 63));
            before(m, |it| matches!(it, Instr::Store(_)), &[&formula])
        }),
    ),
    rare(
        "print-as-long",
        "`print` formats its operand as a 64-bit integer.",
        Mistake::Code(|m| before(m, |it| it == Instr::Print, &[&signed("a", 64)])),
    ),
    rare(
        "negate-least-word",
        "Negation has no overflow check, so the least 64-bit integer stays negative.",
        Mistake::Code(|m| instead(m, Instr::Negate, &unless_two_to_63("0 - a", "1"))),
    ),
    rare(
        "least-word-over-minus-one",
        "Division has no overflow check, so the least 64-bit integer over -1 stays negative.",
        Mistake::Code(|m| instead(m, Apply(Div), &unless_two_to_63("a / b", &equal("b", "0 - 1")))),
    ),
    rare(
        "immediate-sign-extended",
        "A numeral that fits 32 unsigned bits becomes an immediate, which the machine extends by its sign.",
        Mistake::Expr(|e| numeral(e).filter(|n| bits(n) == 32).map(|n| num(n - (Int::ONE << 32)))),
    ),
    rare(
        "byte-operand-signed",
        "Numerals up to 255 are encoded in one byte, and decoded as signed.",
        Mistake::Expr(|e| numeral(e).filter(|n| bits(n) == 8).map(|n| num(n - 256))),
    ),
    rare(
        "numeral-through-float",
        "Numerals are parsed as floating point, and keep only 53 bits.",
        Mistake::Expr(|e| {
            let lost = numeral(e).and_then(|n| bits(n).checked_sub(53))? as usize;
            numeral(e).map(|n| num(n >> lost << lost))
        }),
    ),
    rare(
        "compare-by-subtraction",
        "`a < b` takes the sign of a 64-bit `a - b`, which may overflow.",
        Mistake::Code(|m| before(m, orders, &[&signed("a - b", 64), "0"])),
    ),
    common(
        "compare-unsigned",
        "Order is tested with unsigned jumps, so negative numbers are the largest.",
        Mistake::Code(|m| before(m, orders, &[&unsigned("a", 64), &unsigned("b", 64)])),
    ),
    rare(
        "equality-of-low-halves",
        "`=` compares only the low 32 bits.",
        Mistake::Code(|m| {
            before(
                m,
                |it| matches!(it, JumpIf(..)) && !orders(it),
                &[&unsigned("a", 32), &unsigned("b", 32)],
            )
        }),
    ),
    common(
        "div-rounds-down",
        "Division rounds toward minus infinity, as Python's does.",
        Mistake::Code(|m| instead(m, Apply(Div), "(a - (a % b + b) % b) / b")),
    ),
    common(
        "mod-takes-divisor-sign",
        "The remainder has the divisor's sign, as Python's does.",
        Mistake::Code(|m| instead(m, Apply(Mod), "(a % b + b) % b")),
    ),
    rare(
        "div-by-zero-is-zero",
        "A zero divisor gives 0, as on ARM, instead of being stuck.",
        Mistake::Code(|m| {
            instead(m, Apply(Div), &format!("a / (b + {0}) * (1 - {0})", equal("b", "0")))
        }),
    ),
    rare(
        "div-by-shift",
        "Division by a power of two is an arithmetic shift, which rounds negative numbers down.",
        Mistake::Expr(|e| {
            let (a, b) = operands(e, Div).filter(|(_, b)| is_power_of_two(b))?;
            Some(binary(binary(a.clone(), Sub, low_bits(a, &b)), Div, b))
        }),
    ),
    rare(
        "mod-by-mask",
        "The remainder by a power of two is a mask, which is never negative.",
        Mistake::Expr(|e| {
            operands(e, Mod).filter(|(_, b)| is_power_of_two(b)).map(|(a, b)| low_bits(a, &b))
        }),
    ),
    rare(
        "reciprocal-too-short",
        "Division by a constant multiplies by a reciprocal that is only exact for 32-bit dividends.",
        Mistake::Expr(|e| {
            let (a, b) = operands(e, Div)?;
            let divisor = numeral(&b).filter(|n| !n.is_zero())?;
            let scale = Int::ONE << (32 + bits(divisor) as usize);
            Some(binary(binary(a, Mul, num(&scale / divisor + 1)), Div, num(scale)))
        }),
    ),
];

fn orders(instr: Instr) -> bool {
    matches!(instr, JumpIf(relation, _) if !matches!(relation, Relation::Eq | Relation::Ne))
}

fn is_power_of_two(expr: &Expr) -> bool {
    numeral(expr).is_some_and(|n| !n.is_zero() && (n & (n - Int::ONE)).is_zero())
}

fn low_bits(value: Expr, power: &Expr) -> Expr {
    binary(binary(binary(value, Mod, power.clone()), Add, power.clone()), Mod, power.clone())
}

// The rest write formulas.

fn unsigned(value: &str, bits: usize) -> String {
    format!("((({value}) % {0} + {0}) % {0})", Int::ONE << bits)
}

fn signed(value: &str, bits: usize) -> String {
    let half = Int::ONE << (bits - 1);
    format!("({} - {half})", unsigned(&format!("{value} + {half}"), bits))
}

/// 1 if they are equal, and otherwise 0.
fn equal(left: &str, right: &str) -> String {
    format!("(1 / ((({left}) - ({right})) * (({left}) - ({right})) + 1))")
}

/// `value`, but wrapped if it is just past the greatest word and `when` is 1.
fn unless_two_to_63(value: &str, when: &str) -> String {
    format!(
        "{value} - {when} * {} * {}",
        equal(value, &(Int::ONE << 63).to_string()),
        Int::ONE << 64
    )
}
