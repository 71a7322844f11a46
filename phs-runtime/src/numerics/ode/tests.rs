use super::*;

const ALL: [Integrator; 4] =
    [Integrator::Auto, Integrator::Dp54, Integrator::Verner98, Integrator::Radau];

/// Two equations, with a count of their evaluations.
struct Pair<F> {
    rates: F,
    evaluations: usize,
}

fn pair<F: Fn(f64, [f64; 2]) -> [f64; 2]>(rates: F) -> Pair<F> {
    Pair { rates, evaluations: 0 }
}

impl<F: Fn(f64, [f64; 2]) -> [f64; 2]> System for Pair<F> {
    fn rates(&mut self, s: f64, y: &[f64], rates: &mut [f64]) {
        self.evaluations += 1;
        rates.copy_from_slice(&(self.rates)(s, [y[0], y[1]]));
    }

    fn jacobian(&mut self, s: f64, y: &[f64], jacobian: &mut [f64]) {
        for j in 0..2 {
            let mut moved = [y[0], y[1]];
            moved[j] += 1e-7;
            let (here, there) = ((self.rates)(s, [y[0], y[1]]), (self.rates)(s, moved));
            (0..2).for_each(|i| jacobian[2 * i + j] = (there[i] - here[i]) / 1e-7);
        }
    }
}

/// Nonlinear, coupled and dependent on time, so that every order condition counts.
fn spiral(s: f64, [x, y]: [f64; 2]) -> [f64; 2] {
    let (growth, turn) = (0.3 * s.cos(), (x * x + y * y) * (-0.6 * s.sin()).exp());
    [growth * x - turn * y, growth * y + turn * x]
}

fn spiral_solution(s: f64) -> [f64; 2] {
    [s.cos(), s.sin()].map(|value| value * (0.3 * s.sin()).exp())
}

fn distance(a: &[f64], b: [f64; 2]) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

/// The errors of one step along the spiral: at its end, and the largest of its dense output.
fn local_errors(stepper: &mut dyn Stepper, h: f64) -> [f64; 2] {
    let (mut system, y, mut out) = (pair(spiral), spiral_solution(0.4), [0.0; 2]);
    // Radau iterates until its corrections are far below its truncation error.
    let step = Step { s: 0.4, h, y: &y, weights: &[1e-2 / h.powi(7); 2] };
    stepper.start(&mut system, step.s, &y);
    assert!(stepper.attempt(&mut system, step, &mut out).is_finite());
    stepper.accept(&mut system, step, &out);
    let at_end = distance(&out, spiral_solution(step.s + h));
    let inside = (1..10).map(|tenth| {
        let fraction = f64::from(tenth) / 10.0;
        interpolate(&y, stepper.dense(), fraction, &mut out);
        distance(&out, spiral_solution(step.s + fraction * h))
    });
    [at_end, inside.fold(0.0, f64::max)]
}

/// A method of order p makes an error of h^(p + 1) in one step. Rounding leaves Verner's no
/// room for steps so short that higher terms vanish, so its errors fall faster still.
fn assert_orders(stepper: &mut dyn Stepper, h: f64, expected: [f64; 2]) {
    let (long, short) = (local_errors(stepper, h), local_errors(stepper, h / 2.0));
    let orders = [0, 1].map(|i| (long[i] / short[i]).log2() - 1.0);
    let close = |i: usize| orders[i] > expected[i] - 0.3;
    assert!(close(0) && close(1), "orders {orders:?} from errors {long:?} and {short:?}");
}

#[test]
fn dormand_prince_has_order_5_and_dense_order_4() {
    assert_orders(&mut Explicit::new(Tableau::dormand_prince(), 2), 0.02, [5.0, 4.0]);
}

#[test]
fn verner_has_order_9_and_dense_order_8() {
    assert_orders(&mut Explicit::new(Tableau::verner(), 2), 0.6, [9.0, 8.0]);
}

#[test]
fn radau_has_order_5_and_dense_order_3() {
    assert_orders(&mut Radau::new(2), 0.05, [5.0, 3.0]);
}

/// The largest error at the ends and inside the steps.
fn largest_error(
    ode: &mut Ode,
    system: &mut dyn System,
    [start, end]: [f64; 2],
    solution: impl Fn(f64) -> [f64; 2],
) -> Result<f64, Stuck> {
    let (mut largest, mut out) = (0.0_f64, [0.0; 2]);
    ode.start(system, start, &solution(start), 1.0);
    while ode.s() != end {
        let before = ode.s();
        ode.step(system, end)?;
        for fraction in [0.1, 0.4, 0.8, 1.0] {
            let s = before + fraction * (ode.s() - before);
            ode.sample(s, &mut out);
            largest = largest.max(distance(&out, solution(s)));
        }
    }
    Ok(largest)
}

fn ode(integrator: Integrator, accuracy: f64) -> Ode {
    Ode::new(integrator, vec![1.0; 2], accuracy)
}

#[test]
fn the_error_follows_the_accuracy_in_both_directions() {
    for integrator in ALL {
        for accuracy in [1e-5, 1e-8, 1e-11] {
            for span in [[-1.0, 1.0], [1.0, -1.0]] {
                let ode = &mut ode(integrator, accuracy);
                let error = largest_error(ode, &mut pair(spiral), span, spiral_solution).unwrap();
                assert!(error < 20.0 * accuracy, "{integrator:?} at {accuracy}: {error}");
            }
        }
    }
}

#[test]
fn a_stiff_system_takes_few_steps_and_has_accurate_dense_output() {
    let solution = |s: f64| [(3.0 * s).sin(), -(3.0 * s).cos() / 3.0];
    for integrator in [Integrator::Auto, Integrator::Radau] {
        let mut system = pair(|s, [x, _]| [-1e7 * (x - solution(s)[0]) + 3.0 * (3.0 * s).cos(), x]);
        let error = largest_error(&mut ode(integrator, 1e-8), &mut system, [-1.0, 1.0], solution);
        assert!(error.unwrap() < 3e-8, "{integrator:?}: {error:?}");
        assert!(system.evaluations < 3000, "{integrator:?}: {}", system.evaluations);
    }
}

#[test]
fn auto_stays_explicit_on_a_fast_oscillation() {
    let (mut system, mut ode) = (pair(|_, [x, y]| [-90.0 * y, 90.0 * x]), ode(ALL[0], 1e-6));
    let solution = |s: f64| [(90.0 * s).cos(), (90.0 * s).sin()];
    assert!(largest_error(&mut ode, &mut system, [-1.0, 1.0], solution).unwrap() < 1e-3);
    assert!(ode.radau.is_none());
}

#[test]
fn a_rate_that_turns_nan_ends_quickly() {
    for integrator in ALL {
        let mut system = pair(|s, _| [(0.3 - s).sqrt(), 0.0]);
        let end = largest_error(&mut ode(integrator, 1e-8), &mut system, [0.0, 1.0], |_| [0.0; 2]);
        assert_eq!(end, Err(Stuck), "{integrator:?}");
        assert!(system.evaluations < 5000, "{integrator:?}: {}", system.evaluations);
    }
}
