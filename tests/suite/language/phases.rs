//! Phases and links.

use phs::model::{End, Fields, Model, Role, Slot, Target};

use super::{assert_close, bounds, settings};
use crate::derivatives::values;

phs::ocp! {
    problem Staged {
        time t;
        state m, x;
        let acceleration = thrust / m;
        der([x, m]) = [acceleration, -1];
        0 <= x <= 10 * thrust;
        heavy: m^2 >= 1;
        guess x = t / t.end;
        scale m = 100;

        phase first_stage {
            let thrust = 4 * u;
            control u;
            state r[2];
            der(r) = 0;
            t.start == 0;
            guess x = 7;
        }
        phase coast {
            let thrust = 2;
            state r[2];
            der(r) = first_stage.m.end;
            scale m = 5;
        }
        phase fall {
            let thrust = 0;
        }

        link first_stage, coast, fall except m, r[1];
        let dropped = first_stage.m.end - coast.m.start;
        dropped == 3;
        fall.x <= 1;
        guess fall.m = t;
        minimize coast.acceleration.end + first_stage.integral(acceleration) + sum(coast.r).start;
    }
}

fn state(phase: usize, end: End, index: usize) -> Slot {
    Slot::State { phase, end, index }
}

#[test]
fn shared_statements_are_repeated_with_each_phases_own_lets() {
    let problem = Staged::default();
    let [first, coast, fall] = problem.description().phases else { panic!("three phases") };
    assert_eq!(
        (first.name, first.states, first.controls),
        ("first_stage", &["m", "x", "r[0]", "r[1]"][..], &["u"][..])
    );
    assert_eq!((fall.states, fall.controls), (&["m", "x"][..], &[][..]));
    assert_eq!(
        (first.outputs, coast.outputs),
        (&["thrust", "acceleration"][..], &["acceleration"][..])
    );
    assert_eq!(first.paths, ["0 <= x <= 10 * thrust (2)", "heavy"]);
    assert_eq!(coast.slots, [state(0, End::End, 0)]);
    assert_close(
        &values(&problem, &coast.point, &[4.0, 0.0, 0.0, 0.0, 0.0, 9.0]),
        &[-1.0, 0.5, 9.0, 9.0, 16.0],
    );
    assert_eq!(bounds(&problem, Target::State { phase: 1, index: 1 }), [0.0, 20.0]);
    assert_eq!(settings(&problem, Role::Upper, Target::State { phase: 2, index: 1 }), [0.0, 1.0]);
    assert_eq!(
        StagedFallState::from_fn(&mut |index| index as f64),
        StagedFallState { m: 0.0, x: 1.0 }
    );
    assert_eq!(StagedFirstStageControl::from_fn(&mut |_| 2.0).u, 2.0);
}

#[test]
fn a_phases_own_guess_or_scale_wins() {
    let problem = Staged::default();
    let guesses =
        problem.description().phases.iter().map(|p| values(&problem, &p.guess, &[1.0, 0.0, 4.0]));
    assert_eq!(guesses.collect::<Vec<_>>(), [vec![7.0], vec![0.25], vec![1.0, 0.25]]);
    let scales =
        [0, 1, 2].map(|phase| settings(&problem, Role::Scale, Target::State { phase, index: 0 }));
    assert_eq!(scales, [[100.0], [5.0], [100.0]]);
}

#[test]
fn links_join_the_time_and_the_shared_states() {
    let times = |phase| {
        (Slot::Time { phase, end: End::End }, Slot::Time { phase: phase + 1, end: End::Start })
    };
    let states =
        |phase, index| (state(phase, End::End, index), state(phase + 1, End::Start, index));
    let expected = [times(0), states(0, 1), states(0, 2), times(1), states(1, 1)];
    assert_eq!(Staged::default().description().links, expected);
}

#[test]
fn what_names_its_phases_holds_once() {
    let problem = Staged::default();
    let description = problem.description();
    let labels: Vec<_> = description.boundaries.iter().map(|row| row.label).collect();
    assert_eq!(labels, ["heavy", "heavy", "heavy", "dropped == 3"]);
    let value = |slot: &Slot| match *slot {
        Slot::State { phase, end, index } => (1 + 10 * phase + 5 * end as usize + index) as f64,
        _ => 0.5,
    };
    let inputs: Vec<_> = description.slots.iter().map(value).collect();
    let expected = [2.0 / 16.0 + 0.5 + 13.0 + 14.0, 36.0, 256.0, 676.0, -5.0];
    assert_close(&values(&problem, &description.endpoint, &inputs), &expected);
}
