use nalgebra::{DMatrix, DVector};

use super::chain::Way;
use super::*;

/// Bounds on the pivots. Under the second, most fronts are condensed.
const CAREFUL: f64 = 10.0;
const QUICK: f64 = 1e3;

/// A KKT matrix of a chain with a border.
struct System {
    entries: Vec<(u32, u32)>,
    values: Vec<f64>,
    diagonal: Vec<f64>,
    stages: Vec<u32>,
    partners: Vec<(u32, u32)>,
    first_row: usize,
}

impl System {
    /// Stages have zero or indefinite Hessians, missing states and pivots that are planned wrongly.
    fn random(rng: &mut fastrand::Rng, stages: u32, states: u32) -> Self {
        let (controls, globals) = (rng.u32(1..3), rng.u32(0..3));
        let width = states + controls;
        let first_row = stages * width + globals;
        let mut system = Self {
            entries: Vec::new(),
            values: Vec::new(),
            diagonal: vec![0.0; first_row as usize],
            stages: (0..first_row)
                .map(|i| if i < stages * width { i / width } else { 0 })
                .collect(),
            partners: Vec::new(),
            first_row: first_row as usize,
        };
        for stage in 0..stages {
            let own = stage * width..(stage + 1) * width;
            let before = stage.saturating_sub(1) * width..stage.saturating_sub(1) * width + states;
            let near: Vec<u32> =
                own.clone().chain(before).chain(stages * width..first_row).collect();
            let curved = rng.u32(0..4) != 0;
            for i in own.clone().filter(|&i| curved || i >= own.start + states) {
                system.diagonal[i as usize] = 4.0 * rng.f64() - 1.0;
                system.push(i, near[rng.usize(..near.len())], rng.f64() - 0.5);
            }
            for state in own.take(states as usize) {
                let row = system.add_row(stage);
                system.partners.push((row, state));
                let weight = if rng.u32(0..8) == 0 { 0.0 } else { 1.0 + rng.f64() };
                system.push(row, state, weight);
                for &i in &near {
                    if weight == 0.0 || rng.bool() {
                        system.push(row, i, rng.f64() - 0.5);
                    }
                }
            }
        }
        let across = system.add_row(0);
        for i in 0..first_row {
            system.push(across, i, rng.f64() - 0.5);
        }
        system.diagonal[across as usize] = -rng.f64();
        system
    }

    /// Stages of one pattern, with a free time and so many inequalities each. The last has `ends` equations.
    fn regular(rng: &mut fastrand::Rng, stages: u32, states: u32, ends: u32) -> Self {
        let (controls, inequalities, seed) = (rng.u32(1..9), rng.u32(0..10), rng.u64(..));
        let (width, handed) = (states + controls, rng.u32(1..=states.min(10)));
        let time = stages * width;
        let mut system = Self {
            entries: Vec::new(),
            values: Vec::new(),
            diagonal: (0..=time).map(|_| 4.0 * rng.f64() - 1.0).collect(),
            stages: (0..=time).map(|i| i / width % stages).collect(),
            partners: Vec::new(),
            first_row: time as usize + 1,
        };
        for stage in 0..stages {
            let (own, mut pattern) = (stage * width, fastrand::Rng::with_seed(seed));
            let before = own.checked_sub(width).map_or(0..0, |first| first..first + handed);
            for state in own..own + states {
                let row = system.add_row(stage);
                system.partners.push((row, state));
                system.push(row, state, 2.0 + rng.f64());
                let some: Vec<u32> =
                    (own..own + width).filter(|_| pattern.u32(0..4) == 0).collect();
                for i in some.into_iter().chain(before.clone()).chain([time]) {
                    system.push(row, i, 0.6 * (rng.f64() - 0.5));
                }
            }
            for i in own..own + width {
                system.push(i, own + pattern.u32(0..width), rng.f64() - 0.5);
                system.push(time, i, 0.1 * (rng.f64() - 0.5));
            }
            for _ in 0..inequalities {
                let row = system.add_row(stage);
                system.diagonal[row as usize] = -0.1 - rng.f64();
                (0..2).for_each(|_| system.push(row, own + pattern.u32(0..width), rng.f64() - 0.5));
            }
        }
        for state in (time - width..).take(ends.min(states) as usize) {
            let row = system.add_row(stages - 1);
            system.push(row, state, 1.0);
        }
        system
    }

    fn push(&mut self, i: u32, j: u32, value: f64) {
        self.entries.push((i, j));
        self.values.push(value);
    }

    fn add_row(&mut self, stage: u32) -> u32 {
        self.stages.push(stage);
        self.diagonal.push(0.0);
        self.stages.len() as u32 - 1
    }

    fn dense(&self) -> DMatrix<f64> {
        let mut matrix = DMatrix::from_diagonal(&DVector::from_vec(self.diagonal.clone()));
        for (&(i, j), value) in self.entries.iter().zip(&self.values) {
            matrix[(i as usize, j as usize)] += value;
            if i != j {
                matrix[(j as usize, i as usize)] += value;
            }
        }
        matrix
    }

    fn factor(&self, parallel: bool, bound: f64) -> (Ldl, Result<usize, Failure>) {
        let diagonals: Vec<bool> = self.diagonal.iter().map(|&d| d != 0.0).collect();
        let pattern = Pattern {
            entries: &self.entries,
            stages: &self.stages,
            partners: &self.partners,
            diagonals: &diagonals,
            first_row: self.first_row,
        };
        let mut ldl = Ldl::new(&pattern, &mut Orderings::default());
        ldl.parallel = parallel;
        let (entries, diagonal) = (&self.values[..], &self.diagonal[..]);
        let negative = ldl.factor(Values { entries, diagonal, bound, stop_if_indefinite: false });
        (ldl, negative)
    }

    /// False if the matrix is too near singular to compare.
    fn agrees_with_dense(&self, rng: &mut fastrand::Rng) -> bool {
        let dense = self.dense();
        let eigenvalues = dense.symmetric_eigenvalues();
        if eigenvalues.amin() < 1e-6 {
            return false;
        }
        let rhs = DVector::from_fn(dense.nrows(), |_, _| rng.f64() - 0.5);
        let expected = dense.lu().solve(&rhs).unwrap();
        let solve = |parallel, bound| {
            let (mut ldl, negative) = self.factor(parallel, bound);
            assert_eq!(negative, Ok(eigenvalues.iter().filter(|&&value| value < 0.0).count()));
            let mut solution = DVector::zeros(rhs.len());
            // What is kept of a solve must serve one with the same equations, and no other.
            let (mut predictor, mut predicted) = (rhs.clone(), solution.clone());
            ldl.solve((2.0 * &rhs).as_slice(), solution.as_mut_slice());
            predictor.rows_mut(0, self.first_row).fill(1.0);
            ldl.solve(predictor.as_slice(), solution.as_mut_slice());
            ldl.solve_without_equations(rhs.as_slice(), predicted.as_mut_slice());
            ldl.solve(rhs.as_slice(), solution.as_mut_slice());
            assert_eq!(predicted.rows(0, self.first_row), solution.rows(0, self.first_row));
            solution
        };
        for (bound, error) in [(CAREFUL, 1e-8), (QUICK, 1e-6)] {
            let serial = solve(false, bound);
            assert!((&serial - &expected).amax() < error * expected.amax());
            assert_eq!(serial, solve(true, bound));
        }
        true
    }
}

#[test]
fn solution_and_inertia_agree_with_a_dense_factorisation() {
    let mut rng = fastrand::Rng::with_seed(1);
    let compared = (0..300).filter(|_| {
        let (stages, states) = (rng.u32(1..8), rng.u32(1..7));
        System::random(&mut rng, stages, states).agrees_with_dense(&mut rng)
    });
    assert!(compared.count() > 250);
}

#[test]
fn a_chain_that_is_cut_into_segments_agrees_too() {
    let mut rng = fastrand::Rng::with_seed(2);
    let system = System::random(&mut rng, 240, 1);
    assert_eq!(system.factor(false, CAREFUL).0.segments.len(), 2);
    assert!(system.agrees_with_dense(&mut rng));
}

#[test]
fn a_singular_matrix_is_reported_and_factors_once_it_is_regularised() {
    let mut rng = fastrand::Rng::with_seed(3);
    for stage in 0..5 {
        let mut system = System::random(&mut rng, 5, 3);
        let variable = system.stages.iter().position(|&s| s == stage).unwrap() as u32;
        let twins = [system.add_row(stage), system.add_row(stage)];
        twins.iter().for_each(|&row| system.push(row, variable, 1.0));
        assert_eq!(system.factor(false, CAREFUL).1, Err(Failure::Singular));
        system.diagonal[system.first_row..].fill(-1e-3);
        assert!(system.agrees_with_dense(&mut rng));
    }
}

#[test]
fn condensed_fronts_agree_among_inequalities_delayed_pivots_and_other_fronts() {
    let mut rng = fastrand::Rng::with_seed(5);
    let (mut condensed, mut others, mut after_delays) = (0, 0, 0);
    for _ in 0..120 {
        let (stages, states) = (rng.u32(2..4), rng.u32(1..36));
        let mut system = System::random(&mut rng, stages, states);
        let variables = system.first_row as u32;
        let last: Vec<u32> =
            (0..variables).filter(|&i| system.stages[i as usize] == stages - 1).collect();
        // An equation that is not exact, as in a restoration, keeps its front from being condensed.
        if rng.bool() {
            let (row, _) = system.partners[rng.usize(..system.partners.len())];
            system.diagonal[row as usize] = -rng.f64();
        }
        // Three equations are more than the controls of one stage can meet.
        for extra in 0..rng.u32(0..24) {
            let row = system.add_row(stages - 1);
            system.diagonal[row as usize] = if extra < 3 { 0.0 } else { -0.1 - rng.f64() };
            (0..3).for_each(|_| system.push(row, last[rng.usize(..last.len())], rng.f64() - 0.5));
        }
        if system.agrees_with_dense(&mut rng) {
            let ldl = system.factor(false, QUICK).0;
            for (pair, front) in ldl.root.records.windows(2).zip(&ldl.analysis.fronts) {
                let delays = pair[1].links[0] - pair[0].links[1] - front.plan.inherited[0].len();
                let is_condensed = matches!(pair[1].way, Way::Alone(_));
                *if is_condensed { &mut condensed } else { &mut others } += 1;
                after_delays += usize::from(delays > 0 && is_condensed);
            }
        }
    }
    assert!(
        condensed > 30 && others > 10 && after_delays > 5,
        "{condensed} {others} {after_delays}"
    );
}

#[test]
fn batches_agree_with_idle_lanes_unstable_lanes_and_delayed_pivots() {
    let mut rng = fastrand::Rng::with_seed(6);
    let (mut batched, mut refused, mut after_delays) = (0, 0, 0);
    for round in 0..40 {
        let states = if round % 8 == 0 { rng.u32(25..28) } else { rng.u32(1..12) };
        let (stages, ends) = (rng.u32(8..if states > 20 { 10 } else { 17 }), rng.u32(0..9));
        let mut system = System::regular(&mut rng, stages, states, ends);
        // An inexact equation and a stiffly held state each keep one lane out.
        let [(row, _), (_, state)] =
            [(); 2].map(|()| system.partners[rng.usize(..system.partners.len())]);
        system.diagonal[row as usize] = -rng.f64() * f64::from(rng.bool());
        system.diagonal[state as usize] += 1e4 * f64::from(rng.bool());
        if system.agrees_with_dense(&mut rng) {
            let Ldl { root, analysis, .. } = system.factor(false, QUICK).0;
            for (step, (pair, front)) in root.records.windows(2).zip(&analysis.fronts).enumerate() {
                let delays = pair[1].links[0] - pair[0].links[1] - front.plan.inherited[0].len();
                let is_batched = matches!(pair[1].way, Way::InBatch(_));
                batched += usize::from(is_batched);
                refused += usize::from(!is_batched && root.batches.seat(step).is_some());
                after_delays += usize::from(is_batched && delays > 0);
            }
        }
    }
    assert!(
        batched > 150 && refused > 10 && after_delays > 5,
        "{batched} {refused} {after_delays}"
    );
}
