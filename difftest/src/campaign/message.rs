//! What a campaign and its workers say to each other: a line of words each way.

use super::tally::Tally;
use crate::check::Case;
use crate::generate::Trial;
use std::fmt::Display;
use std::str::{FromStr, Split};
use whilst_domain::{Array, Int, Limits, Scope, Settings, State};
use whilst_engines::Tiers;
use whilst_jit::{Pass, Passes, Room, Scrutiny};

#[derive(Default)]
struct Writer(String);

struct Reader<'a>(Split<'a, char>);

impl Writer {
    fn words<T: Display>(&mut self, words: impl IntoIterator<Item = T>) {
        self.0.extend(words.into_iter().map(|word| format!("{word} ")));
    }

    fn list<T: Display>(&mut self, items: impl IntoIterator<Item = T>) {
        let items = Vec::from_iter(items);
        self.words([items.len()]);
        self.words(items);
    }
}

impl Reader<'_> {
    fn word<T: FromStr>(&mut self) -> Option<T> {
        self.0.next()?.parse().ok()
    }

    fn list<T: FromStr>(&mut self) -> Option<Vec<T>> {
        (0..self.word::<usize>()?).map(|_| self.word()).collect()
    }

    fn rest(self) -> String {
        Vec::from_iter(self.0).join(" ")
    }
}

pub fn request(Trial { program, case }: &Trial) -> String {
    let Case { inputs, input, settings, tiers, seeds } = case;
    let Settings { scope, strict, fuel, seed, limits } = *settings;
    let Limits { max_bits, max_depth, max_states, max_cells } = limits;
    let Tiers { hot, passes, room, scrutiny: Scrutiny { audits, swaps_divider } } = *tiers;
    let mut out = Writer::default();
    out.list(inputs.keys());
    out.words(inputs.values());
    out.list(inputs.arrays.keys());
    inputs.arrays.values().for_each(|array| out.list(array.iter()));
    out.list(input);
    out.words([scope.name()]);
    out.words([strict]);
    out.list(fuel);
    out.words([seed, max_bits]);
    out.words([max_depth, max_states, max_cells]);
    out.list(Pass::ALL.into_iter().filter(|&pass| !passes.has(pass)).map(|pass| pass as usize));
    out.words([room == Room::CRAMPED, audits, swaps_divider]);
    out.words([u64::from(hot), *seeds]);
    out.0 + &program.body.to_string()
}

/// `None` also if the program is not legal, as shrinking may leave it.
pub fn read_request(line: &str) -> Option<Trial> {
    let (mut words, mut inputs) = (Reader(line.split(' ')), State::new());
    for name in words.list::<String>()? {
        inputs.insert(name.into(), words.word()?);
    }
    for name in words.list::<String>()? {
        inputs.put(name.into(), Array::from_iter(words.list::<Int>()?).into());
    }
    let (input, scope) = (words.list()?, words.word::<String>()?);
    let settings = Settings {
        scope: Scope::ALL.into_iter().find(|it| it.name() == scope)?,
        strict: words.word()?,
        fuel: words.list()?.pop(),
        seed: words.word()?,
        limits: Limits {
            max_bits: words.word()?,
            max_depth: words.word()?,
            max_states: words.word()?,
            max_cells: words.word()?,
        },
    };
    let off = words.list::<usize>()?.into_iter().filter_map(|at| Pass::ALL.get(at).copied());
    let tiers = Tiers {
        passes: off.fold(Passes::default(), Passes::without),
        room: if words.word()? { Room::CRAMPED } else { Room::AMPLE },
        scrutiny: Scrutiny { audits: words.word()?, swaps_divider: words.word()? },
        hot: words.word()?,
    };
    let case = Case { inputs, input, settings, tiers, seeds: words.word()? };
    Some(Trial {
        program: whilst_frontend::parse(&words.rest(), Default::default()).ok()?.program,
        case,
    })
}

/// What a worker found.
#[derive(Debug, Default, PartialEq)]
pub struct Reply {
    pub tally: Tally,
    /// The fuel that the trial was really run with.
    pub fuel: Option<u64>,
    /// Empty if nothing went wrong.
    pub cause: String,
}

impl Reply {
    pub fn into_line(mut self) -> String {
        let mut out = Writer::default();
        out.words(self.tally.counts().into_iter().map(|count| *count));
        let Tally { natural, structural, instructions, edges, .. } = self.tally;
        out.words([natural.0, structural.0, instructions.0.into()]);
        out.list(edges);
        out.list(self.fuel);
        out.0 + &self.cause.replace('\n', " ")
    }

    pub fn read(line: &str) -> Option<Self> {
        let (mut words, mut tally) = (Reader(line.split(' ')), Tally::default());
        for count in tally.counts() {
            *count = words.word()?;
        }
        (tally.natural.0, tally.structural.0) = (words.word()?, words.word()?);
        (tally.instructions.0, tally.edges) = (words.word()?, words.list()?);
        Some(Self { tally, fuel: words.list()?.pop(), cause: words.rest() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::generate::{Constructs, generate};

    #[test]
    fn a_trial_reaches_a_worker_whole() {
        for index in 0..500 {
            let trial = generate(3, index, Constructs::Extended);
            let read = read_request(&request(&trial)).expect("it reads back");
            assert_eq!(read.case, trial.case);
            assert_eq!(read.program.globals(), trial.program.globals());
        }
    }
}
