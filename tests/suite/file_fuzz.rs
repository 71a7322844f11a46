//! Seeded damage to each kind of file, which must give an answer or an error and never a panic.

use std::fs;
use std::io::sink;
use std::ops::ControlFlow;

use phs::{Guess, Solution, Sweep};
use serde_json::{Value, json};

use crate::results::{Delivery, fixture, with_file};
use crate::solving::builtin;

/// SplitMix64.
struct Random(u64);

impl Random {
    fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((z ^ (z >> 31)) % limit as u64) as usize
    }

    fn pick<'a, T>(&mut self, items: &'a [T]) -> &'a T {
        &items[self.below(items.len())]
    }

    fn damage(&mut self, text: &str) -> Vec<u8> {
        let pieces: Vec<_> =
            ",|;|\t| |\"|\n|\r|#|# |.|-|e|1e308|inf|nan|\0|\u{feff}|é|[|(|)|{|1,234|phase"
                .split('|')
                .collect();
        let mut bytes = text.as_bytes().to_vec();
        for _ in 0..=self.below(4) {
            let at = self.below(bytes.len() + 1);
            let end = (at + self.below(6)).min(bytes.len());
            match self.below(8) {
                0 => bytes.truncate(at),
                1 => bytes.insert(at, self.below(256) as u8),
                2 | 3 => drop(bytes.drain(at..end)),
                4 => drop(bytes.splice(at..end, self.pick(&pieces).bytes())),
                _ => drop(bytes.splice(at..at, self.pick(&pieces).bytes())),
            }
        }
        bytes
    }

    /// Replaces or removes one value somewhere inside.
    fn edit(&mut self, value: &mut Value) {
        let goes_deeper = self.below(12) > 0;
        match value {
            Value::Array(items) if !items.is_empty() => {
                let index = self.below(items.len());
                if goes_deeper { self.edit(&mut items[index]) } else { drop(items.remove(index)) }
            }
            Value::Object(keys) if goes_deeper && !keys.is_empty() => {
                let index = self.below(keys.len());
                self.edit(keys.values_mut().nth(index).unwrap());
            }
            _ => {
                let odd = json!([
                    0,
                    1,
                    3,
                    -1,
                    1e308,
                    -1e308,
                    5e-324,
                    u64::MAX,
                    "nan",
                    "inf",
                    "-inf",
                    "lower",
                    "singular",
                    "x",
                    null,
                    false,
                    [],
                    {}
                ]);
                *value = self.pick(odd.as_array().unwrap()).clone();
            }
        }
    }
}

/// `PHS_FUZZ=100` runs a hundred times as many seeds.
fn seeds(count: u64) -> impl Iterator<Item = Random> {
    (0..count * std::env::var("PHS_FUZZ").map_or(1, |factor| factor.parse().unwrap())).map(Random)
}

fn start_from(guess: Guess) {
    let options = builtin().guess(guess).max_iterations(1).max_refinements(0);
    Delivery::default().solve_with(&options).ok();
}

#[test]
fn whatever_loads_as_a_result_can_be_used() {
    let text = fs::read_to_string(fixture()).unwrap();
    let clean: Value = serde_json::from_str(&text).unwrap();
    let mut loaded = 0;
    for mut random in seeds(500) {
        let mut result = clean.clone();
        random.edit(if random.0 % 4 == 0 { &mut result } else { &mut result["phases"] });
        let content =
            if random.below(5) == 0 { random.damage(&text) } else { result.to_string().into() };
        with_file("r.json", content, |path| {
            let Ok(alone) = Solution::load(path) else { return };
            loaded += 1;
            assert!(!alone.to_string().is_empty());
            alone.write_json(&mut sink()).unwrap();
            alone.write_csv(&mut sink(), 7).unwrap();
            start_from(Guess::from(&alone));
            let solution = Solution::load_for(&Delivery::default(), path).unwrap_or(alone);
            solution.write_report(&mut sink()).unwrap();
        });
    }
    assert!(loaded > 50, "only {loaded} files got past the reader");
}

#[test]
fn a_damaged_guess_never_panics() {
    let files = [
        "t,x,u,phase\n0,1.5,1,drive\n5,4,,drive\n5,4,0,lift\n7,4,0,lift\n",
        "Run\nT;V (m/s)\n0;0,5\n2;1\n",
    ];
    let mut loaded = 0;
    for mut random in seeds(1000) {
        let clean = *random.pick(&files);
        with_file("g.csv", random.damage(clean), |path| {
            for guess in [Guess::load(path), Guess::load_for(&Delivery::default(), path)]
                .into_iter()
                .flatten()
            {
                loaded += 1;
                start_from(guess);
            }
        });
    }
    assert!(loaded > 100, "only {loaded} files got past the reader");
}

#[test]
fn damaged_cases_and_a_damaged_output_never_panic() {
    let (problem, cases) = (Delivery::default(), "name,distance,limits[1]\na,4,1\nb,3.5,2\n");
    let cancel = builtin().threads(1).on_progress(|_| ControlFlow::Break(()));
    let sweep = Sweep::new(&["distance"], [[4.0], [3.5]]);
    let output = with_file("out.csv", "", |path| {
        sweep.clone().output(path).run(&problem, &builtin()).unwrap();
        fs::read_to_string(path).unwrap()
    });
    let mut read = [0, 0];
    for mut random in seeds(1500) {
        let from_cases = with_file("c.csv", random.damage(cases), |path| {
            Sweep::from_csv(path).run(&problem, &cancel)
        });
        let resumed = with_file("out.csv", random.damage(&output), |path| {
            sweep.clone().output(path).run(&problem, &cancel)
        });
        read = [read[0] + u32::from(from_cases.is_ok()), read[1] + u32::from(resumed.is_ok())];
    }
    assert!(read.iter().all(|&count| count > 50), "only {read:?} files got past the reader");
}
