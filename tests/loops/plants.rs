//! Long loops with noisy measurements, on plants that are 10 % off their models.

use std::array::from_fn;
use std::f64::consts::PI;

use phs::{Options, Prepared, Status};

use crate::allocator::without_allocation;
use crate::assert_near;
use crate::random::Random;

phs::ocp! {
    /// Swing a pendulum up from a cart. The angle is zero at the top.
    pub problem Pendulum {
        data start[4] = [0, 0, 3.1, 0], wall = 0.5;
        time t;
        state x, v, angle, rate;
        control force;
        let cart = 1;
        let bob = 0.2;
        let length = 0.6;
        let push = (force + bob * sin(angle) * (length * rate^2 - 9.81 * cos(angle)))
            / (cart + bob * sin(angle)^2);
        der([x, v, angle, rate]) = [v, push, rate, (9.81 * sin(angle) - push * cos(angle)) / length];
        abs(force) <= 20;
        walls: abs(x) <= wall;
        [t.start, t.end] == [0, 1.5];
        [x, v, angle, rate].start == start;
        minimize integral(2 * x^2 + 0.1 * v^2 + 10 * angle^2 + 0.1 * rate^2 + 0.02 * force^2);
    }
}

phs::ocp! {
    /// Keep to a lane, at a speed that may be over the limit.
    pub problem Car {
        data start[3] = [0, 0, 20], lane = 0, wanted = 30, limit = 25;
        time t;
        state side, heading, v;
        control pedal, steer;
        der(side) = v * sin(heading);
        der(heading) = v * tan(steer) / 2.7;
        der(v) = pedal - 0.0005 * v^2;
        -5 <= pedal <= 2.5;
        abs(steer) <= 0.4;
        grip: abs(v^2 * tan(steer) / 2.7) <= 4;
        speed: v <= limit;
        soften speed = 1000;
        [t.start, t.end] == [0, 4];
        [side, heading, v].start == start;
        minimize integral(
            (side - lane)^2 + 10 * heading^2 + (v - wanted)^2 + pedal^2 + 100 * steer^2
        );
    }
}

/// The state a sample later, by the midpoint rule.
fn advance<const N: usize>(
    mut state: [f64; N],
    sample: f64,
    rates: impl Fn([f64; N]) -> [f64; N],
) -> [f64; N] {
    let h = sample / 4.0;
    for _ in 0..4 {
        let first = rates(state);
        let middle = rates(from_fn(|i| state[i] + 0.5 * h * first[i]));
        state = from_fn(|i| state[i] + h * middle[i]);
    }
    state
}

fn measured<const N: usize>(state: [f64; N], noise: [f64; N], random: &mut Random) -> [f64; N] {
    from_fn(|i| state[i] + random.between(-noise[i], noise[i]))
}

/// `factor` is the plant's masses and length over the model's. It is knocked down every 10 s.
pub fn swing(options: &Options, steps: u32, factor: f64, seed: u64) {
    let (mut random, Pendulum { start: mut state, wall }) = (Random(seed), Pendulum::default());
    let mut controller = Prepared::new(Pendulum::default(), options).unwrap();
    let (mut furthest, mut stalls) = (0.0_f64, 0);
    for step in 1..=steps {
        controller.problem_mut().start = measured(state, [0.002, 0.01, 0.002, 0.02], &mut random);
        let status = without_allocation(|| controller.step().unwrap());
        assert_ne!(status, Status::NotFinite);
        stalls += u32::from(status == Status::Stalled);
        let force = controller.control(0.0).force;
        assert!(force.abs() <= 20.0, "{force}");
        state = advance(state, 0.02, |[_, v, angle, rate]| {
            let ([cart, bob, length], (sin, cos)) =
                ([1.0, 0.2, 0.6].map(|p| factor * p), angle.sin_cos());
            let push = (force + bob * sin * (length * rate * rate - 9.81 * cos))
                / (cart + bob * sin * sin);
            [v, push, rate, (9.81 * sin - push * cos) / length]
        });
        furthest = furthest.max(state[0].abs());
        if step % 500 == 0 {
            assert!(state[2].abs() < 0.05 && state[0].abs() < 0.2, "step {step}: {state:?}");
            state[2] = PI * random.between(0.5, 1.0).copysign(random.between(-1.0, 1.0));
        }
    }
    // The plan brakes at the last moment, which is too late for a heavier cart.
    assert!((0.9 * wall..wall + 0.2).contains(&furthest), "{furthest}");
    assert!(stalls <= steps / 100, "{stalls}");
}

/// `factor` is the plant's mass, drag and length over the model's. The lane and the limit change
/// every 20 s.
pub fn drive(options: &Options, steps: u32, factor: f64, seed: u64) {
    let (mut random, mut state) = (Random(seed), Car::default().start);
    let mut controller = Prepared::new(Car::default(), options).unwrap();
    let mut far_over = 0;
    for step in 1..=steps {
        controller.problem_mut().start = measured(state, [0.02, 0.002, 0.05], &mut random);
        let status = without_allocation(|| controller.step().unwrap());
        assert!(
            matches!(status, Status::Limit | Status::Converged),
            "{step}: {}",
            controller.message()
        );
        let CarControl { pedal, steer } = controller.control(0.0);
        assert!((-5.0..=2.5).contains(&pedal) && steer.abs() <= 0.4, "{pedal}, {steer}");
        let Car { lane, limit, .. } = *controller.problem();
        if state[2] > limit + 3.0 {
            assert!(pedal < -4.99, "step {step}: {pedal} at {} over", state[2] - limit);
            far_over += 1;
        }
        state = advance(state, 0.05, |[_, heading, v]| {
            let turn = v * steer.tan() / (2.7 * factor);
            [v * heading.sin(), turn, pedal / factor - 0.0005 * factor * v * v]
        });
        if step % 400 == 0 {
            assert!((state[0] - lane).abs() < 0.1, "step {step}: {state:?} in {lane}");
            assert!((state[2] - limit).abs() < 0.2, "step {step}: {state:?} under {limit}");
            let problem = controller.problem_mut();
            problem.lane = random.between(-4.0, 4.0);
            problem.limit =
                if limit > 18.0 { random.between(8.0, 14.0) } else { random.between(20.0, 28.0) };
        }
    }
    assert!(far_over > 0);
}

#[test]
fn a_pendulum_is_swung_up_between_walls_again_and_again() {
    let sampled = Options::default().sample_time(0.02);
    swing(&sampled, 10_000, 1.1, 1);
    swing(&sampled, 2_000, 0.9, 2);
    swing(&sampled.points(3, 3), 1_000, 1.1, 3);
}

#[test]
fn a_softened_limit_is_paid_for_and_has_no_row_in_the_gain() {
    let speeding = Car { start: [0.0, 0.0, 28.0], ..Car::default() };
    let controller = Prepared::new(speeding, &Options::default().sample_time(0.05)).unwrap();
    assert_near(controller.solution().violation("speed").unwrap(), 3.0, 1e-9);
    assert_eq!(controller.gain().len(), 2);
}

#[test]
fn a_car_keeps_to_a_soft_speed_limit() {
    let sampled = Options::default().sample_time(0.05);
    drive(&sampled, 10_000, 1.1, 1);
    drive(&sampled, 2_000, 0.9, 2);
    drive(&sampled.points(3, 3), 1_200, 1.1, 3);
}
