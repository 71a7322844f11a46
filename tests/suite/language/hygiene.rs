//! Generated code works among awkward names, and raises no lint.

use phs::model::Model;

use super::assert_close;
use crate::derivatives::values;

#[allow(dead_code, non_camel_case_types, non_upper_case_globals)]
#[no_implicit_prelude]
mod hostile {
    use ::phs as renamed;

    mod core {}
    mod std {}
    mod phs {}
    struct Option;
    struct Some;
    struct None;
    struct Result;
    struct Box;
    struct Model;
    struct Default;
    struct usize;
    struct D;
    struct f64;
    const c: u8 = 0;
    const x0: u8 = 0;
    const t: u8 = 0;
    const batch: u8 = 0;
    const values: u8 = 0;

    fn constants<R: renamed::Real>(x: R) -> R {
        x * x
    }

    renamed::ocp! {
        pub problem Hostile {
            data solve = 2, clone[2] = [3, 4], pi = 3, data = 1;
            data description: renamed::Table<1> = renamed::Table::new([&[0.0, 1.0]], &[0.0, 2.0]);
            time time;
            state phase, T, type, r#fn, höhe;
            control scale[1], guess, max;
            unknown unknowns;
            let constants = constants(T), end = T * pi;
            der(phase) = solve * type;
            der(T) = constants + end.end;
            der(type) = description(fn);
            der(r#fn) = max(max, clone[1]);
            der(höhe) = scale[0] * guess;
            phase <= data;
            scale[0] <= 1;
            guess - 1 <= max;
            minimize: T >= 0;
            guess [guess, max] = if time < 1 { 1 } else { 2 };
            scale scale = 2;
            minimize unknowns;
        }
    }
}

/// What a user's strictest crate sees.
#[warn(missing_docs, missing_debug_implementations, unused_qualifications, unused_results)]
#[warn(clippy::pedantic, clippy::nursery, clippy::indexing_slicing, clippy::unwrap_used)]
mod strict {
    phs::ocp! {
        problem NeverUsed {
            data _ignored = 6.283185307179586, Mass = 1234567.123456789012345;
            time t;
            state x_Position;
            der(x_Position) = Mass;
            phase to_orbit {}
            phase unknowns {}
            #[doc(alias = "copy")]
            phase clone {}
            minimize clone.t.end;
        }
    }

    phs::ocp! {
        #[cfg(any())]
        problem NeverUsed {
            time t;
            state x;
            der(x) = no_such_function(x);
            minimize t.end;
        }
    }
}

#[test]
fn any_name_can_be_declared() {
    let problem = hostile::Hostile::default();
    let phase = problem.description().phases[0];
    assert_eq!(phase.states, ["phase", "T", "type", "fn", "höhe"]);
    let inputs = [1.0, 2.0, 3.0, 0.5, 0.0, 6.0, 7.0, 8.0, 0.0, 10.0];
    assert_close(&values(&problem, &phase.point, &inputs), &[6.0, 34.0, 1.0, 8.0, 42.0, -2.0]);
}

macro_rules! decay {
    ($visibility:vis $name:ident, $state:ident, $rate:expr, $table:ty, $function:path) => {
        phs::ocp! {
            $visibility problem $name {
                data gain: $table = phs::Table::new([&[0.0, 1.0]], &[1.0, 1.0]);
                time t;
                state $state;
                der($state) = $rate^2 * gain(t) + $function($state);
                minimize $state.end;
            }
        }
    };
}

fn twice<D: phs::Real>(x: D) -> D {
    2.0 * x
}

#[test]
fn a_users_macro_can_write_a_block() {
    decay!(pub(crate) Decay, y, -y + 1, phs::Table<1>, self::twice);
    let point = Decay::default().description().phases[0].point;
    assert_close(&values(&Decay::default(), &point, &[4.0, 0.0]), &[17.0]);
}
