//! Blocks that the first release accepts keep their meaning, whatever words the language gains.

use phs::Real;
use phs::model::Model;

use super::assert_close;
use crate::derivatives::values;
use crate::solving::{assert_near, builtin, solved};

/// Functions that are each their own multiple of the sum of their arguments.
macro_rules! multiples {
    ($($name:ident($($argument:ident),*) $factor:literal)*) => {$(
        pub fn $name<D: phs::Real>($($argument: D),*) -> D {
            $factor * [$($argument),*].into_iter().sum::<D>()
        }
    )*};
}

mod functions {
    mod imported {
        multiples!(floor(a) 2.0 log(a) 14.0);
    }
    use imported::*;

    multiples! {
        sign(a) 1.0 ceil(a) 3.0 hypot(a, b) 4.0 solve(a, b) 5.0 inv(a) 6.0 det(a) 7.0 diag(a) 8.0
        squares(a) 9.0 steps(a) 10.0 at(a) 11.0 soften(a) 12.0 held(a) 13.0
        linear(a) 15.0 monotone(a) 16.0
    }

    phs::ocp! {
        pub problem Calls {
            data k = 0.5;
            time t; state r[16], m[4][2], v[2]; control u;
            let square = [[u, 1], [2, k]];
            der(r) = [
                sign(k * u), floor(k * u), ceil(u), hypot(u, 0), solve(u, 0), inv(u), det(u),
                diag(u), squares(u), steps(u), at(u), soften(u), held(u), log(u), linear(u),
                monotone(u),
            ];
            der(m) = concat(inv(square) + det(square), solve(square, square));
            der(v) = diag([u, k]) * [1, 2];
            minimize integral(hypot(u, v[0]));
        }
    }

    phs::ocp! {
        /// It is a mistake unless `diag` is the user's.
        pub problem OnlyOwn {
            time t; state v[2];
            der(v) = diag(v);
            minimize t.end;
        }
    }

    phs::ocp! {
        pub problem Methods {
            time t; state v[2];
            der(v) = solve(v.diag(), [1, t.floor()]);
            minimize t.end;
        }
    }
}

fn rates(model: &dyn Model, inputs: &[f64]) -> Vec<f64> {
    let phase = model.description().phases[0];
    values(model, &phase.point, inputs)[..phase.states.len()].to_vec()
}

#[test]
fn the_users_functions_come_first() {
    let problem = functions::Calls::default();
    let found = rates(&problem, &[&[0.0; 26][..], &[1.0, 0.0]].concat());
    let scalars: Vec<_> = [0.5, 1.0].into_iter().chain((3..=16).map(f64::from)).collect();
    assert_close(&found[..16], &scalars);
    assert_close(&found[16..], &[13.0, 13.0, 26.0, 6.5, 10.0, 10.0, 20.0, 5.0, 8.0, 8.0]);
    assert!(!problem.description().data[0].in_condition && problem.twin().is_none());
    assert_close(&rates(&functions::OnlyOwn::default(), &[1.0, 2.0, 0.0]), &[8.0, 16.0]);
    assert_close(&rates(&functions::Methods::default(), &[2.0, 4.0, 3.5]), &[0.5, 0.75]);
}

#[test]
fn so_does_a_function_within_a_function() {
    fn sign<D: Real>(x: D) -> D {
        x.tanh()
    }
    let floor = 2.5;
    phs::ocp! {
        problem Inner {
            time t; state x[2];
            der(x) = [sign(t), floor(t)];
            minimize t.end;
        }
    }
    assert_close(&rates(&Inner::default(), &[0.0, 0.0, floor]), &[floor.tanh(), 2.0]);
}

phs::ocp! {
    /// The cost is 6.
    problem Names {
        data sign = 1, floor = 0, ceil = 100, hypot = 1, inv[2] = [0, 1];
        data held: phs::Table<1> = phs::Table::new([&[0.0, 1.0]], &[1.0, 1.0]);
        data det: phs::Table<1> = phs::Table::new([&[0.0, 1.0]], &[0.0, 0.0]);
        time in;
        state steps, at;
        control soften;
        unknown const, for, fn;
        let squares = soften^2, linear = sign * at, monotone = held(in), diag = det(in), solve = 0;
        der(steps) = linear + diag;
        der(at) = soften * monotone;
        steps.start == floor; steps.end == hypot;
        at <= ceil; soften >= -ceil;
        const == 0; for == 0; fn == 0;
        at: at.start == solve;
        steps: at.end == 0;
        soften: [in.start, in.end] == inv;
        minimize integral(squares / 2);
    }
}

#[test]
fn the_users_names_come_first() {
    assert_near(solved(&Names::default(), &builtin()).objective(), 6.0, 1e-7);
}

/// The code that looks for the user's functions needs no prelude, and raises no lint.
#[allow(dead_code, non_camel_case_types)]
#[warn(missing_docs, missing_debug_implementations, unused_qualifications, unused_results)]
#[warn(clippy::pedantic, clippy::nursery, clippy::indexing_slicing, clippy::unwrap_used)]
#[no_implicit_prelude]
mod hostile {
    struct bool;
    struct u8;
    mod floor {}

    ::phs::ocp! {
        pub problem Hostile {
            data k = 2, gain: ::phs::Table<1> = ::phs::Table::new([&[0.0, 1.0]], &[1.0, 1.0]);
            time t; state x[2]; control u[2];
            der(x) = inv(diag([k, 4]) * [[1, 0], [0, 1]]) * u * gain(t) * floor(k * t);
            minimize integral(hypot(u[0], u[1]));
        }
    }
}

#[test]
fn without_such_functions_the_built_in_ones_are_meant() {
    let problem = hostile::Hostile::default();
    assert_close(&rates(&problem, &[0.0, 0.0, 1.0, 1.0, 1.7]), &[1.5, 0.75]);
    assert!(problem.description().data[0].in_condition && problem.twin().is_some());
}
