//! Every problem with a known answer: the examples, and small ones that each try one thing.

use phs::Real;
use phs::model::Model;

#[allow(dead_code)]
#[path = "../../examples/aircraft.rs"]
mod aircraft;
#[allow(dead_code)]
#[path = "../../examples/aircraft_table.rs"]
mod aircraft_table;
#[allow(dead_code)]
#[path = "../../examples/alp_rider.rs"]
mod alp_rider;
#[allow(dead_code)]
#[path = "../../examples/brachistochrone.rs"]
mod brachistochrone;
#[allow(dead_code)]
#[path = "../../examples/free_flying_robot.rs"]
mod free_flying_robot;
#[allow(dead_code)]
#[path = "../../examples/goddard.rs"]
mod goddard;
#[allow(dead_code)]
#[path = "../../examples/hanging_chain.rs"]
mod hanging_chain;
#[allow(dead_code)]
#[path = "../../examples/hyper_sensitive.rs"]
mod hyper_sensitive;
#[allow(dead_code)]
#[path = "../../examples/launch.rs"]
mod launch;
#[allow(dead_code)]
#[path = "../../examples/orbit_raising.rs"]
mod orbit_raising;
#[allow(dead_code)]
#[path = "../../examples/robot_arm.rs"]
mod robot_arm;
#[allow(dead_code)]
#[path = "../../examples/shuttle.rs"]
mod shuttle;
#[allow(dead_code)]
#[path = "../../examples/van_der_pol.rs"]
mod van_der_pol;

pub use aircraft::Aircraft;
pub use aircraft_table::AircraftTable;
pub use alp_rider::AlpRider;
pub use brachistochrone::Brachistochrone;
pub use free_flying_robot::FreeFlyingRobot;
pub use goddard::Goddard;
pub use hanging_chain::HangingChain;
pub use hyper_sensitive::HyperSensitive;
pub use launch::Launch;
pub use orbit_raising::OrbitRaising;
pub use robot_arm::RobotArm;
pub use shuttle::Shuttle;
pub use van_der_pol::VanDerPol;

/// Every problem, with its default data.
pub fn all() -> Vec<Box<dyn Model>> {
    vec![
        Box::new(Aircraft::default()),
        Box::new(AircraftTable::default()),
        Box::new(AlpRider::default()),
        Box::new(Brachistochrone::default()),
        Box::new(FreeFlyingRobot::default()),
        Box::new(Goddard::default()),
        Box::new(HangingChain::default()),
        Box::new(HyperSensitive::default()),
        Box::new(Launch::default()),
        Box::new(OrbitRaising::default()),
        Box::new(RobotArm::default()),
        Box::new(Shuttle::default()),
        Box::new(VanDerPol::default()),
        Box::new(LeastEffort::default()),
        Box::new(LeastTime::default()),
        Box::new(EndTimeInDynamics::default()),
        Box::new(Saturated::default()),
        Box::new(BangSingularBang::default()),
        Box::new(BrysonDenham::default()),
        Box::new(MoonLander::default()),
        Box::new(Stiff::default()),
        Box::new(Fuller::default()),
        Box::new(JumpingDynamics::default()),
        Box::new(RescaledVanDerPol::default()),
        Box::new(AircraftAboveGround::default()),
        Box::new(AircraftInMetres::default()),
    ]
}

phs::ocp! {
    /// The cost is 6, with `u = 6 - 12 t` and the costates -12 and `12 t - 6`.
    pub problem LeastEffort {
        time t;
        state q, v;
        control u;
        der(q) = v;
        der(v) = u;
        t.start == 0;
        t.end == 1;
        [q, v].start == [-1, 0];
        [q, v].end == 0;
        minimize integral(u^2) / 2;
    }
}

phs::ocp! {
    /// The time is `2 + 2 sqrt 3`, with a switch at `2 + sqrt 3`.
    pub problem LeastTime {
        time t;
        state q, v;
        control u;
        der(q) = v;
        der(v) = u;
        abs(u) <= 1;
        t.start == 0;
        [q, v].start == [1, 2];
        [q, v].end == 0;
        minimize t.end;
    }
}

phs::ocp! {
    /// The end time is `T = 1.5^(1/4)` and the cost `4 T / 3`.
    pub problem EndTimeInDynamics {
        time t;
        state x;
        control u;
        der(x) = t.end * u;
        t.start == 0;
        x.start == 0;
        x.end == 1;
        minimize t.end + integral(u^2) / 2;
    }
}

phs::ocp! {
    /// The cost is `1/e - 1`, with `u = -1` to the last instant and the costate `exp(t - 1)`.
    pub problem Saturated {
        time t;
        state x;
        control u;
        der(x) = -x + u;
        abs(u) <= 1;
        t.start == 0;
        t.end == 1;
        x.start == 0;
        minimize x.end;
    }
}

phs::ocp! {
    /// The cost is 3/8, with `u` = -1, 0, 1 and junctions at 1 and 1.5.
    pub problem BangSingularBang {
        time t;
        state x;
        control u;
        der(x) = u;
        abs(u) <= 1;
        t.start == 0;
        t.end == 2;
        x.start == 1;
        x.end == 1 / 2;
        minimize integral(x^2);
    }
}

phs::ocp! {
    /// The cost is 4, with `x` on its bound from 1/3 to 2/3.
    pub problem BrysonDenham {
        data limit = 1 / 9;
        time t;
        state x, v;
        control u;
        der(x) = v;
        der(v) = u;
        wall: x <= limit;
        t.start == 0;
        t.end == 1;
        [x, v].start == [0, 1];
        [x, v].end == [0, -1];
        minimize integral(u^2) / 2;
    }
}

phs::ocp! {
    /// The cost is `sqrt 68`.
    pub problem MoonLander {
        data gravity = 1.5, max_thrust = 3, height = 10;
        time t;
        state h, v;
        control u;
        der(h) = v;
        der(v) = u - gravity;
        0 <= u <= max_thrust;
        t.start == 0;
        [h, v].start == [height, -2];
        [h, v].end == 0;
        minimize integral(u);
    }
}

phs::ocp! {
    /// The cost is 0.5000049979, from the Riccati equation.
    pub problem Stiff {
        time t;
        state y, x;
        control u;
        der(y) = x;
        der(x) = 1e5 * (u - x);
        t.start == 0;
        t.end == 10;
        [y, x].start == [1, 0];
        minimize integral(y^2 + u^2) / 2;
    }
}

phs::ocp! {
    /// Fuller's problem, whose control switches infinitely often before the state comes to rest.
    pub problem Fuller {
        time t;
        state x, v;
        control u;
        der(x) = v;
        der(v) = u;
        abs(u) <= 1;
        t.start == 0;
        t.end == 5;
        [x, v].start == [1, 0];
        minimize integral(x^2);
    }
}

phs::ocp! {
    /// The control has twice the effect past `x = 1`, so the least time is 1.5.
    pub problem JumpingDynamics {
        time t;
        state x;
        control u;
        der(x) = if x < 1 { u } else { 2 * u };
        abs(u) <= 1;
        t.start == 0;
        x.start == 0;
        x.end == 2;
        minimize t.end;
    }
}

phs::ocp! {
    /// [`VanDerPol`] with `a` times 1e6, `b` times 1e-3 and `u` times 1e7.
    pub problem RescaledVanDerPol {
        time t;
        state big_a, small_b;
        control big_u;
        let a = big_a / 1e6, b = small_b / 1e-3, u = big_u / 1e7;
        der(big_a) = 1e6 * ((1 - b^2) * a - b + u);
        der(small_b) = 1e-3 * a;
        -0.3e7 <= big_u <= 1e7;
        big_a >= -0.4e6;
        t.start == 0;
        t.end == 5;
        [big_a, small_b].start == [0, 1e-3];
        minimize integral(a^2 + b^2 + u^2);
    }
}

fn polynomial<D: Real>(coefficients: &[f64], x: D) -> D {
    coefficients.iter().rfold(D::from(0.0), |sum, &coefficient| sum * x + coefficient)
}

fn density<D: Real>(km: D) -> D {
    let z = polynomial(&[0.0, -0.0348643241, 0.00350991865, -8.33000535e-5, 1.15219733e-6], km);
    1.225 * (1.0228066 * (-z).exp() - 1.0228055 - 0.12122693 * km).exp()
}

fn speed_of_sound<D: Real>(km: D) -> D {
    20.0468 * polynomial(&[292.1, -8.87743, 0.193315, 0.00372], km).sqrt()
}

fn zero_lift_drag<D: Real>(mach: D) -> D {
    let a = [0.026105984605, -0.0857043966269, 0.107863115049, -0.0644772018636, 0.0164933626507];
    let b = [1.37368651246, -4.57116286752, 5.72789877344, -3.2521900062, 0.729821847445];
    polynomial(&a, mach) / polynomial(&b, mach)
}

#[rustfmt::skip]
fn induced_drag<D: Real>(mach: D) -> D {
    let c = [1.23001735612, -2.9724414419, 2.78009092756, -1.16227834301, 0.181868987624];
    let d = [14.2392902737, -32.4759126471, 29.6838643792, -13.3316812491, 2.87165882405, -0.227239723756];
    polynomial(&c, mach) / polynomial(&d, mach)
}

/// The aircraft's thrust, in newtons.
pub fn thrust<D: Real>(mach: D, km: D) -> D {
    let fit = [
        [119699.95703, -14644.656421, -455.34597613, 495.44694509, -46.253181596, 1.2000480258],
        [-352173.1862, 51808.811078, 2314.3969006, -2248.2310455, 208.94683419, -5.3807416658],
        [604521.59152, -95597.112936, -3886.0323817, 3977.1922607, -368.35984294, 9.4529288471],
        [-430429.85701, 83271.826575, 1235.712839, -3073.4191752, 293.88870979, -7.620472862],
        [136569.37908, -32867.92374, 555.72727442, 1063.5494768, -107.84916936, 2.8552696781],
        [-16647.992124, 4910.2536402, -235.91380327, -136.26703723, 14.880019422, -0.40379767869],
    ];
    9.80665 / 2.2 * fit.iter().rfold(D::from(0.0), |sum, row| sum * mach + polynomial(row, km))
}

/// [`Aircraft`] through Rust functions, with `$km` units of length to the kilometre.
macro_rules! aircraft {
    ($(#[$doc:meta])* $name:ident, $km:literal, $($more:tt)*) => {
        phs::ocp! {
            $(#[$doc])*
            pub problem $name {
                time t;
                state h, v, gamma;
                control n;
                let mass = 16818.18, g = 9.80665, km = h / $km, speed = 1000 / $km * v;
                let mach = speed / speed_of_sound(km);
                let q = density(km) * speed^2 * 30;
                let drag = q * zero_lift_drag(mach) + induced_drag(mach) * (mass * g * n)^2 / q;
                der(h) = v * sin(gamma);
                der(v) = ((thrust(mach, km) - drag) / mass - g * sin(gamma)) * ($km / 1000);
                der(gamma) = g * (n - cos(gamma)) / speed;
                [-1 * $km, 0.003048 * $km, 0] <= [h, v, gamma] <= [21.0312 * $km, 0.6096 * $km, pi / 2];
                abs(n) <= 10;
                t.start == 0;
                100 <= t.end <= 350;
                [h, v, gamma].start == [0, 0.12931, 0] * $km;
                [h, v, gamma].end == [19.995, 0.29509, 0] * $km;
                guess t.end = 200;
                guess n = 1;
                minimize t.end;
                $($more)*
            }
        }
    };
}

aircraft! {
    /// [`Aircraft`] with a bound that is active wherever the one on `gamma` is.
    AircraftAboveGround, 1, h >= 0;
}

aircraft! {
    /// [`Aircraft`] in metres.
    AircraftInMetres, 1000,
}
