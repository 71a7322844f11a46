//! Slips in a problem's statement, and what is said of them.

use phs::{Real, Status};

use crate::solving::{builtin, ended, solved, solvers};

phs::ocp! {
    /// Each end of the time lies between two numbers.
    problem Regulator {
        data first[2] = [0, 0], last[2] = [1, 1];
        time t;
        state x;
        control u;
        der(x) = u;
        x.start == 1;
        first[0] <= t.start <= first[1];
        last[0] <= t.end <= last[1];
        minimize integral(u^2 + x^2);
    }
}

#[test]
fn a_duration_of_zero_is_noted_with_the_end_that_is_free() {
    let (usual, free) = (Regulator::default(), [f64::NEG_INFINITY, f64::INFINITY]);
    for (_, options) in solvers() {
        for (problem, words) in [
            (Regulator { first: free, ..usual }, "`t.start` is free"),
            (Regulator { last: free, ..usual }, "`t.end` is free"),
            (Regulator { first: free, last: free }, "`t.start` and `t.end` are free"),
        ] {
            let summary = ended(&problem, &options).to_string();
            assert!(summary.contains(&format!("the duration is zero, since {words}")), "{summary}");
        }
        let brief = Regulator { last: [1e-9; 2], ..usual };
        for problem in [&usual, &brief, &Regulator { last: [0.5, 9.0], ..usual }] {
            let summary = solved(problem, &options).to_string();
            assert!(!summary.contains("duration"), "{summary}");
        }
    }
}

phs::ocp! {
    problem Forever {
        time t;
        state x;
        control u;
        der(x) = u;
        [t, x].start == [0, 1];
        t.end == inf;
        minimize integral(u^2 + x^2);
    }
}

#[test]
fn an_infinite_horizon_is_answered_with_how_to_cut_it_off() {
    let message = Forever::default().solve().unwrap_err().to_string();
    let words = ["`t.end == inf` asks for an infinite horizon", "Cut it off", "doubling"];
    assert!(words.iter().all(|words| message.contains(words)), "{message}");
}

phs::ocp! {
    problem Landing {
        data fastest = 9;
        time t;
        state h, v;
        control u;
        der([h, v]) = [v, u - 1.5];
        0 <= u <= 1;
        v >= -fastest;
        [t.start, t.end] == [0, 3];
        [h, v].start == [10, -2];
        v.end == 0;
        minimize integral(u);
    }
}

#[test]
fn a_message_spells_out_the_element_of_an_array_s_condition() {
    let solution = ended(&Landing::default(), &builtin());
    assert_eq!(solution.status(), Status::Infeasible);
    let refusal = Landing { fastest: 1.0 }.solve().unwrap_err().to_string();
    for message in [solution.message(), &refusal] {
        assert!(message.contains("`v.start == -2`") && !message.contains(")["), "{message}");
    }
}

/// It is not a number for any control.
fn undefined<D: Real>(u: D) -> D {
    (-u * u - D::from(1.0)).sqrt()
}

phs::ocp! {
    problem Hopeless {
        time t;
        state x;
        control u;
        der(x) = undefined(u);
        -9 <= u <= 9;
        [t, x].start == 0;
        x.end == 1;
        guess t.end = 2;
        guess u = 0.25;
        minimize t.end;
    }
}

#[test]
fn a_failure_after_restarts_describes_the_user_s_own_start() {
    let solution = ended(&Hopeless::default(), &builtin());
    assert!(solution.refinements() > 2 && solution.status() == Status::NotFinite, "{solution}");
    assert!(solution.message().contains("u = 0.25") && solution.end_time() == 2.0, "{solution}");
}

/// Its value is `u`, but its slope is -1.
fn misleading<D: Real>(u: D) -> D {
    D::from(2.0 * u.value()) - u
}

phs::ocp! {
    problem Misled {
        time t;
        state x;
        control u;
        der(x) = u;
        [t.start, t.end, x.start] == [0, 1, 0];
        minimize integral((misleading(u) - 1)^2);
    }
}

#[test]
fn a_stall_is_not_put_down_to_functions_that_the_model_lacks() {
    let solution = ended(&Misled::default(), &builtin());
    let message = solution.message();
    assert!(message.contains("makes no progress") && !message.contains("`abs`"), "{solution}");
}
