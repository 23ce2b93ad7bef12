//! The dispatch loop: operations on small values, and nothing else.
//!
//! It indexes without checks, since checking each operand's register would cost as much as the
//! operation. [`super::decode::decode`] has checked every register and every jump once.
#![allow(unsafe_code)]

use super::code::Pc;
use super::decode::kind::*;
use super::decode::{Divisor, Fast};
use super::interpreter::Interpreter;
use crate::store::{Content, Reg, UNSET};

/// The state that the loop keeps in machine registers. `at` always points into `first`'s code.
struct Cursor<'a, 'b> {
    vm: &'a mut Interpreter<'b>,
    first: *const Fast,
    at: *const Fast,
    words: *mut i64,
    divisors: *const Divisor,
    /// The word that the latest operation wrote.
    result: i64,
}

/// What an operation leaves the loop to do. `None` stands for "use the general rule".
enum Flow {
    Next,
    Jumped,
}

struct Pair<const FIRST: u16, const SECOND: u16>;

impl<const FIRST: u16, const SECOND: u16> Pair<FIRST, SECOND> {
    const CODE: u16 = pair(FIRST, SECOND);
}

/// A `match` with an arm for each first kind of a group with each of that group's second kinds.
macro_rules! match_pairs {
    ($cursor:ident, [$($arms:tt)*]) => {
        match $cursor.op().pair {
            $($arms)*
            _ if cfg!(debug_assertions) => unreachable!("`decode` makes no other pair"),
            // SAFETY: `decode` makes no other pair, which a debug build checks.
            _ => unsafe { std::hint::unreachable_unchecked() },
        }
    };
    ($cursor:ident, $arms:tt [] $seconds:tt $($groups:tt)*) => { match_pairs!($cursor, $arms $($groups)*) };
    ($cursor:ident, [$($arms:tt)*] [$first:ident $($firsts:ident)*] [$($second:expr),*] $($groups:tt)*) => {
        match_pairs!(
            $cursor,
            [$($arms)* $(Pair::<$first, { $second }>::CODE => $cursor.pair::<$first, { $second }>(),)*]
            [$($firsts)*] [$($second),*] $($groups)*
        )
    };
}

impl Interpreter<'_> {
    /// Runs until the operation at `pc` needs the general rule.
    pub(super) fn dispatch(&mut self) {
        let (first, divisors) = (self.decoded.fast.as_ptr(), self.decoded.divisors.as_ptr());
        assert!((self.pc as usize) < self.decoded.fast.len());
        let at = first.wrapping_add(self.pc as usize);
        let mut cursor =
            Cursor { words: self.store.words_ptr(), vm: self, first, at, divisors, result: 0 };
        while let Some(()) = match_pairs!(cursor, []
            [MOVE ADD SUB MUL DIV MOD DIV_BY MOD_BY LOAD_CELL] [
                CHAINED + MOVE, CHAINED + ADD, CHAINED + SUB, CHAINED + MUL, CHAINED + DIV, CHAINED + MOD,
                CHAINED + DIV_BY, CHAINED + MOD_BY, CHAINED + IF_EQ, CHAINED + IF_NE, CHAINED + IF_LT,
                CHAINED + IF_LE, CHAINED + IF_GT, CHAINED + IF_GE, CHAINED + LOAD_CELL, CHAINED + STORE_CELL
            ]
            [MOVE ADD SUB MUL DIV MOD DIV_BY MOD_BY IF_EQ IF_NE IF_LT IF_LE IF_GT IF_GE TICK SAVE RESTORE
             LOAD_CELL STORE_CELL] [
                MOVE, ADD, SUB, MUL, DIV, MOD, DIV_BY, MOD_BY, IF_EQ, IF_NE, IF_LT, IF_LE, IF_GT, IF_GE,
                TICK, SAVE, RESTORE, LOAD_CELL, STORE_CELL, JUMP, CALL, RETURN, OTHER
            ]
            [JUMP CALL RETURN OTHER OSR_ENTRY REQUIRE AND OR XOR SHL SHR MIN MAX] [OTHER]
        ) {}
        self.pc = cursor.pc();
    }
}

impl Cursor<'_, '_> {
    #[inline(always)]
    fn op(&self) -> &Fast {
        // SAFETY: `at` starts in the code and moves only to the next operation after one that falls
        // through, to a jump's target, or to a return address that was checked.
        unsafe { &*self.at }
    }

    #[inline(always)]
    fn pc(&self) -> Pc {
        ((self.at.addr() - self.first.addr()) / size_of::<Fast>()) as Pc
    }

    #[inline(always)]
    fn word(&self, reg: Reg) -> i64 {
        // SAFETY: every register in the code is in the store, whose words never move.
        unsafe { *self.words.add(reg as usize) }
    }

    #[inline(always)]
    fn small(&self, reg: Reg) -> Option<i64> {
        Some(self.word(reg)).filter(|word| word & 1 == 0)
    }

    #[inline(always)]
    fn divisor(&self) -> &Divisor {
        // SAFETY: a division by a constant holds the number that `decode` gave its divisor.
        unsafe { &*self.divisors.add(self.op().right as usize) }
    }

    /// The element whose index is in this word, if the array's are all words and it has that one.
    #[inline(always)]
    fn cell(&self, index: i64) -> Option<*mut i64> {
        let (view, at) =
            (self.vm.store.views().get(self.op().right as usize)?, (index >> 1) as usize);
        let first = std::ptr::with_exposed_provenance_mut::<i64>(view.address);
        (at < view.words).then(|| first.wrapping_add(at))
    }

    #[inline(always)]
    fn set(&mut self, word: i64) -> Flow {
        // SAFETY: as for `word`.
        unsafe { *self.words.add(self.op().to as usize) = word };
        self.result = word;
        self.jump_if(false)
    }

    #[inline(always)]
    fn jump_if(&mut self, jumps: bool) -> Flow {
        if jumps {
            self.at = self.at.wrapping_offset(self.op().to as i32 as isize);
            return Flow::Jumped;
        }
        self.at = self.at.wrapping_add(1);
        Flow::Next
    }

    #[inline(always)]
    fn pair<const FIRST: u16, const SECOND: u16>(&mut self) -> Option<()> {
        if let Flow::Next = self.single::<FIRST, false>()?
            && SECOND != OTHER
        {
            self.single::<SECOND, true>()?;
        }
        Some(())
    }

    /// Changes nothing unless it succeeds.
    #[inline(always)]
    fn single<const FORM: u16, const IS_SECOND: bool>(&mut self) -> Option<Flow> {
        let Fast { left, right, to, .. } = *self.op();
        let left_word = || {
            if const { IS_SECOND && FORM >= CHAINED } {
                Some(self.result)
            } else {
                self.small(left)
            }
        };
        Some(match const { if IS_SECOND { FORM % CHAINED } else { FORM } } {
            MOVE => self.set(left_word()?),
            ADD => self.set(left_word()?.checked_add(self.small(right)?)?),
            SUB => self.set(left_word()?.checked_sub(self.small(right)?)?),
            MUL => self.set(left_word()?.checked_mul(self.small(right)? >> 1)?),
            DIV => self.set(left_word()?.checked_div(self.small(right)?)?.checked_mul(2)?),
            MOD => self.set(left_word()?.checked_rem(self.small(right)?)?),
            DIV_BY => self.set(2 * self.divisor().quotient(left_word()?)),
            MOD_BY => self.set(
                left_word()
                    .map(|word| word - self.divisor().quotient(word) * self.divisor().word)?,
            ),
            AND => self.set(left_word()? & self.small(right)?),
            OR => self.set(left_word()? | self.small(right)?),
            XOR => self.set(left_word()? ^ self.small(right)?),
            SHL => {
                let (word, count) = (left_word()?, u32::try_from(self.small(right)? >> 1).ok()?);
                self.set(word.checked_shl(count).filter(|shifted| shifted >> count == word)?)
            }
            SHR => {
                self.set(left_word()? >> u64::try_from(self.small(right)? >> 1).ok()?.min(63) & !1)
            }
            MIN => self.set(left_word()?.min(self.small(right)?)),
            MAX => self.set(left_word()?.max(self.small(right)?)),
            // SAFETY: a view is of words that the store owns, and shares with nothing while it runs.
            LOAD_CELL => self.set(unsafe { *self.cell(left_word()?)? }.checked_mul(2)?),
            STORE_CELL => {
                let (cell, value) = (self.cell(left_word()?)?, self.small(to)? >> 1);
                *self.vm.store.element_bits_mut().get_mut(right as usize)? |= value;
                // SAFETY: as for `LOAD_CELL`.
                unsafe { *cell = value };
                self.jump_if(false)
            }
            IF_EQ => self.jump_if(left_word()? == self.small(right)?),
            IF_NE => self.jump_if(left_word()? != self.small(right)?),
            IF_LT => self.jump_if(left_word()? < self.small(right)?),
            IF_LE => self.jump_if(left_word()? <= self.small(right)?),
            IF_GT => self.jump_if(left_word()? > self.small(right)?),
            IF_GE => self.jump_if(left_word()? >= self.small(right)?),
            JUMP => self.jump_if(true),
            TICK => {
                self.vm.fuel = self.vm.fuel.checked_sub(1)?;
                self.jump_if(false)
            }
            OSR_ENTRY => {
                let countdown = self.vm.countdowns.get_mut(to as usize)?;
                *countdown = countdown.checked_sub(1)?;
                self.jump_if(false)
            }
            REQUIRE if self.word(left) != UNSET => self.jump_if(false),
            SAVE => {
                let content = Content::small(self.small(left)?);
                push_in_place(&mut self.vm.saved, (left, content))?;
                self.jump_if(false)
            }
            RESTORE => {
                let word = self.vm.saved.last()?.1.as_small()?;
                // A small value owns nothing.
                std::mem::forget(self.vm.saved.pop());
                self.set(word)
            }
            CALL if self.vm.returns.len() < self.vm.start.settings.limits.max_depth => {
                let next = self.pc() + 1;
                push_in_place(&mut self.vm.returns, next)?;
                self.jump_if(true)
            }
            RETURN => {
                let length = self.vm.decoded.fast.len();
                self.at = self
                    .first
                    .wrapping_add(self.vm.returns.pop_if(|pc| (*pc as usize) < length)? as usize);
                Flow::Jumped
            }
            _ => return None,
        })
    }
}

/// Leaves growing to the general rule, so that the loop calls nothing.
#[inline(always)]
fn push_in_place<T>(stack: &mut Vec<T>, item: T) -> Option<()> {
    if stack.len() == stack.capacity() {
        std::mem::forget(item);
        return None;
    }
    stack.push(item);
    Some(())
}
