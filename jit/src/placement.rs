//! Chooses where in a cache line a function starts.
//!
//! x86 processors fetch in aligned windows, and many of Intel's decode slowly around a jump that
//! crosses or ends one. That alone can halve a small loop's speed. Cranelift aligns no blocks, so the
//! whole function is shifted to where its innermost loops suffer least.

pub const LINE_BYTES: usize = 64;

/// How far past the start of a line these instructions should begin.
#[cfg(target_arch = "x86_64")]
pub fn best_offset(hot_code: &[u8]) -> usize {
    use iced_x86::{Decoder, DecoderOptions, Mnemonic};
    use std::ops::Range;
    const WINDOW_BYTES: usize = 32;
    const SPLIT_JUMP_COST: u64 = 4;
    const LOOP_WEIGHT: u64 = 8;

    let (mut jumps, mut loops): (Vec<Range<usize>>, Vec<Range<usize>>) = Default::default();
    let mut fused_start = None;
    for instruction in Decoder::new(64, hot_code, DecoderOptions::NONE) {
        let (start, end) = (instruction.ip() as usize, instruction.next_ip() as usize);
        let target = instruction.near_branch_target() as usize;
        match instruction.mnemonic() {
            Mnemonic::Call | Mnemonic::Ret => jumps.push(start..end),
            _ if target > 0 => {
                jumps.push(fused_start.unwrap_or(start)..end);
                loops.extend((target <= start).then_some(target..end));
            }
            _ => {}
        }
        // A comparison and its jump are decoded as one.
        fused_start =
            matches!(instruction.mnemonic(), Mnemonic::Cmp | Mnemonic::Test).then_some(start);
    }
    let weighted = |parts: &[Range<usize>]| -> Vec<(Range<usize>, u64)> {
        let depth = |part: &Range<usize>| {
            loops.iter().filter(|it| it.start <= part.start && part.end <= it.end).count()
        };
        parts
            .iter()
            .map(|part| (part.clone(), LOOP_WEIGHT.pow(depth(part).min(12) as u32)))
            .collect()
    };
    let (jumps, loops) = (weighted(&jumps), weighted(&loops));
    let cost = |&offset: &usize| {
        let crossings = |start: usize, last: usize, size: usize| {
            ((offset + last) / size - (offset + start) / size) as u64
        };
        let split = jumps.iter().map(|(jump, weight)| {
            weight * SPLIT_JUMP_COST * crossings(jump.start, jump.end, WINDOW_BYTES)
        });
        let spread = loops.iter().map(|(body, weight)| {
            weight
                * (crossings(body.start, body.end - 1, WINDOW_BYTES)
                    + crossings(body.start, body.end - 1, LINE_BYTES))
        });
        split.chain(spread).sum::<u64>()
    };
    (0..LINE_BYTES).min_by_key(cost).unwrap_or(0)
}

#[cfg(not(target_arch = "x86_64"))]
pub fn best_offset(_hot_code: &[u8]) -> usize {
    0
}

#[cfg(all(test, target_arch = "x86_64"))]
mod tests {
    #[test]
    fn a_small_loop_is_moved_into_one_window() {
        // 28 `nop`s, then `L: cmp rax, rcx; jne L`.
        let code =
            [&[0x90; 28][..], &[0x48, 0x39, 0xc8, 0x0f, 0x85, 0xf7, 0xff, 0xff, 0xff]].concat();
        assert_eq!(super::best_offset(&code), 4);
    }
}
