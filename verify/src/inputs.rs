//! A seeded, endless series of inputs, made of edge values and of the programs' own constants.

use std::collections::BTreeSet;

use irtool_ir::{Constant, Module};
use num_bigint::BigInt;

const SEED: u64 = 0x1234_5678;
const LINES: usize = 12;
const MOST_CONSTANTS: usize = 200;

const EDGES: &str = "-1 -2 -3 -7 -8 -64 31 32 33 63 64 65 100 127 128 255 256 1000 1023 1024 65535 65536 -65537 2147483647 \
    2147483648 -2147483648 -2147483649 4294967295 4294967296 9007199254740991 9007199254740992 9007199254740993 \
    4611686018427387904 9223372036854775807 -9223372036854775807 -9223372036854775808 9223372036854775808 \
    18446744073709551615 18446744073709551616 -18446744073709551617";
const FRACTIONS: &str =
    "0.5 -0.5 0.1 1.5 2.5 -2.5 -0 -0.0 1e21 1e-7 1e308 -1e308 5e-324 NaN Infinity -Infinity inf nan";
const WORDS: [&str; 14] =
    ["", " ", "a", "b", "true", "false", "0x10", " 7 ", "+3", "007", "the cat, the hat", "1 2 3", "a b 7", "2-3"];
/// Counts that take a loop far.
const LONG: [u32; 6] = [300, 1100, 5003, 20_011, 70_001, 1_000_003];

pub(crate) struct Inputs {
    random: fastrand::Rng,
    are_natural: bool,
    /// The programs' numbers, and their neighbours.
    numbers: Vec<String>,
    words: Vec<String>,
    /// The values that have not been the first line yet, the next one last.
    unseen: Vec<String>,
    count: usize,
}

impl Inputs {
    pub fn new(modules: [&Module; 2], are_natural: bool) -> Inputs {
        let [first, second] = modules.map(constants);
        // A constant that only one program has is the likeliest to matter.
        let ordered = first.symmetric_difference(&second).chain(first.intersection(&second)).take(MOST_CONSTANTS);
        let (mut numbers, mut words) = (Vec::new(), WORDS.map(String::from).to_vec());
        for constant in ordered {
            match constant.strip_suffix(".0").unwrap_or(constant).parse::<BigInt>() {
                Ok(number) => numbers.extend([0, 1, -1, 2].map(|step: i32| (&number + BigInt::from(step)).to_string())),
                Err(_) if constant.parse::<f64>().is_ok() => numbers.push(constant.clone()),
                Err(_) => words.push(constant.clone()),
            }
        }
        numbers.push("1".into());
        let edges = FRACTIONS.split_whitespace().chain(EDGES.split_whitespace()).map(String::from);
        let mut unseen: Vec<String> =
            numbers.iter().take(24).cloned().chain((0..30).map(|it| it.to_string())).chain(edges).collect();
        unseen.retain(|line| !are_natural || line.parse::<u8>().is_ok());
        unseen.reverse();
        Inputs { random: fastrand::Rng::with_seed(SEED), are_natural, numbers, words, unseen, count: 0 }
    }

    fn pick<'a>(&mut self, choices: impl IntoIterator<Item = &'a str>) -> String {
        let choices: Vec<&str> = choices.into_iter().collect();
        choices[self.random.usize(..choices.len())].into()
    }

    fn small(&mut self) -> String {
        let most = [3, 9, 9, 40][self.random.usize(..4)];
        self.random.u32(..=most).to_string()
    }

    fn line(&mut self, style: usize) -> String {
        let line = match style {
            0 => self.small(),
            1 => self.numbers[self.random.usize(..self.numbers.len())].clone(),
            2 => self.pick(EDGES.split_whitespace()),
            3 => self.random.i32(-20..0).to_string(),
            4 => (self.random.i64(..) >> self.random.u32(..60)).to_string(),
            5 => self.pick(FRACTIONS.split_whitespace()),
            _ => self.words[self.random.usize(..self.words.len())].clone(),
        };
        if self.are_natural && line.parse::<u8>().is_err() { self.small() } else { line }
    }

    /// The next input. Early ones are small and well formed, so that a counterexample is easy to follow.
    pub fn next(&mut self) -> String {
        self.count += 1;
        let style = if self.count <= 6 { 0 } else { [1, 2, 3, 1, 0, 4, 2, 5, 1, 6][self.count % 10] };
        if self.count > 6
            && self.random.usize(..3) == 0
            && let Some(first) = self.unseen.pop()
        {
            return [first].into_iter().chain((1..LINES).map(|_| self.small())).map(|line| line + "\n").collect();
        }
        let is_uniform = self.random.usize(..3) == 0;
        let length = if self.count.is_multiple_of(16) && !self.are_natural { self.random.usize(..4) } else { LINES };
        let lines = (0..length).map(|_| {
            let style = if is_uniform || self.random.bool() { style } else { [0, 0, 1, 2][self.random.usize(..4)] };
            self.line(style) + "\n"
        });
        lines.collect()
    }

    /// Inputs with one large count, for what only shows after many rounds.
    pub fn long(&mut self) -> Vec<String> {
        let own =
            self.numbers.iter().filter_map(|it| it.parse::<u32>().ok()).filter(|it| (200..=5_000_000).contains(it));
        let counts: BTreeSet<u32> = own.skip(3).step_by(4).take(8).chain(LONG).collect();
        let places = counts.into_iter().flat_map(|count| (0..3).map(move |place| (count, place)));
        let with = |(count, place)| {
            (0..LINES).map(|line| format!("{}\n", if line == place { count } else { self.random.u32(1..8) })).collect()
        };
        places.map(with).collect()
    }
}

/// The numbers and the one-line strings of a module, as text.
fn constants(module: &Module) -> BTreeSet<String> {
    let mut found = BTreeSet::new();
    let mut add = |constant: &Constant| match constant {
        Constant::Int(_) | Constant::BigInt(_) | Constant::F64(_) => _ = found.insert(constant.to_string()),
        _ => found.extend(constant.as_ascii().filter(|text| text.len() < 40 && !text.contains('\n')).map(String::from)),
    };
    for func in module.functions.values() {
        func.for_each_use(|value| func.as_constant(value).into_iter().for_each(&mut add));
        func.instructions().filter_map(|inst| func.as_constant(inst)).for_each(&mut add);
        func.instructions()
            .flat_map(|inst| func.imm_items(inst))
            .filter(|key| key.as_i64().is_some())
            .for_each(&mut add);
    }
    found
}
