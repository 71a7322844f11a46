//! Cranes, beams, oscillators and vehicles on the ground.

use crate::entry::Entry;
use crate::verdict::Expected::{AtWorst, Optimum};

pub const ALL: &[Entry] = &[
    BEAM,
    BRIDGE_CRANE,
    CONTAINER_CRANE,
    CRANE_SCALED_TIME,
    ELECTRIC_VEHICLE,
    EULER_BUCKLING,
    FUEL_BY_NORM,
    LONG_CLIMB,
    OBSTACLE,
    DOUBLE_OSCILLATOR,
    VAN_DER_POL,
];

const BEAM: Entry = Entry::of::<Beam>(Optimum(8.888888889));
phs::ocp! {
    /// Bend a beam under a limit on its deflection. From CTDirect.jl.
    problem Beam {
        time t;
        state x, v;
        control u;

        der(x) = v;
        der(v) = u;

        0 <= x <= 0.1;
        -10 <= u <= 10;
        [t, x, v].start == [0, 0, 1];
        [t, x, v].end == [1, 0, -1];

        minimize integral(u^2);
    }
}

const BRIDGE_CRANE: Entry = Entry::of::<BridgeCrane>(Optimum(8.580102637));
phs::ocp! {
    /// Move a bridge crane in the least time. PROPT's example 16.
    problem BridgeCrane {
        time t;
        state a, b, c, d;
        control u;

        der(a) = b;
        der(b) = u;
        der(c) = d;
        der(d) = -0.98 * c + 0.1 * u;

        -1 <= u <= 1;
        [t, a, b, c, d].start == 0;
        [a, b, c, d].end == [15, 0, 0, 0];
        0.1 <= t.end <= 100;

        guess t.end = 8;
        minimize t.end;
    }
}

const CONTAINER_CRANE: Entry = Entry::of::<ContainerCrane>(Optimum(0.03751946138));
phs::ocp! {
    /// Move a container with little swing. From MAPTOR's examples.
    problem ContainerCrane {
        time t;
        state x[6];
        control u[2];

        der(x) = [
            x[3],
            x[4],
            x[5],
            u[0] + 17.2656 * x[2],
            u[1],
            -(u[0] + 27.0756 * x[2] + 2 * x[4] * x[5]) / x[1],
        ];

        abs(x[3]) <= 2.5;
        abs(x[4]) <= 1;
        [-2.83374, -0.80865] <= u <= [2.83374, 0.71265];
        t.start == 0;
        t.end == 9;
        x.start == [0, 22, 0, 0, -1, 0];
        x.end == [10, 14, 0, 2.5, 0, 0];

        guess u = [0, -0.048];
        minimize integral(0.5 * (x[2]^2 + x[5]^2 + 0.01 * dot(u, u)));
    }
}

const CRANE_SCALED_TIME: Entry = Entry::of::<CraneScaledTime>(Optimum(0.005150384796));
phs::ocp! {
    /// The container crane in scaled time, with no cost on its controls. From PSOPT's examples.
    problem CraneScaledTime {
        time t;
        state x[6];
        control u[2];

        der(x) = 9 * [
            x[3],
            x[4],
            x[5],
            u[0] + 17.2656 * x[2],
            u[1],
            -(u[0] + 27.0756 * x[2] + 2 * x[4] * x[5]) / x[1],
        ];

        [-5, -5, -5, -2.5, -1, -5] <= x <= [15, 25, 15, 2.5, 1, 15];
        [-2.83374, -0.80865] <= u <= [2.83374, 0.71265];
        t.start == 0;
        t.end == 1;
        x.start == [0, 22, 0, 0, -1, 0];
        x.end == [10, 14, 0, 2.5, 0, 0];

        minimize integral(4.5 * (x[2]^2 + x[5]^2));
    }
}

const ELECTRIC_VEHICLE: Entry = Entry::of::<ElectricVehicle>(Optimum(1228580.29));
phs::ocp! {
    /// Drive an electric vehicle over a hilly road. From CTDirect.jl.
    problem ElectricVehicle {
        time t;
        state x, v;
        control u;

        der(x) = v;
        der(v) = u - 1e-3 * v^2 - 0.1 - (3 + 0.4 * x - x^2 + 0.1 * x^3);

        [x, v] >= 0;
        [t, x, v].start == 0;
        [t, x, v].end == [1, 10, 0];

        guess x = 10 * t;
        guess v = 1;
        guess u = 0.5;
        minimize integral(1e3 * u * v + 1e3 * u^2);
    }
}

const EULER_BUCKLING: Entry = Entry::of::<EulerBuckling>(AtWorst(51.07986703));
phs::ocp! {
    /// Shape a column against buckling. MISER3's problem 4 as PROPT's example 34 states it, with
    /// the stated objective.
    problem EulerBuckling {
        time t;
        state x, v;
        control a;
        unknown z;

        der(x) = v;
        der(v) = -z * x / a^2;

        integral(a) == 1;
        -10 <= [x, v] <= 10;
        0.5 <= a <= 10;
        0 <= z <= 500;
        [t, x, v].start == [0, 0, 1];
        [t, x].end == [1, 0];

        guess z = 10;
        guess a = 0.5;
        maximize z;
    }
}

const FUEL_BY_NORM: Entry = Entry::of::<FuelByNorm>(Optimum(2.763932023));
phs::ocp! {
    /// The least fuel, as the norm of the thrust.
    problem FuelByNorm {
        time t;
        state p[2], v[2];
        control a[2];

        der(p) = v;
        der(v) = a;

        norm(a) <= 1;
        t.start == 0;
        t.end == 5;
        p.start == 0;
        v.start == 0;
        p.end == [3, 4];
        v.end == 0;

        minimize integral(norm(a));
    }
}

const LONG_CLIMB: Entry = Entry::of::<LongClimb>(Optimum(53359.75));
phs::ocp! {
    /// A slow climb, with no guess of its time.
    problem LongClimb {
        time t;
        state x, E;
        control P;

        let v = sqrt(E / 40);
        der(x) = v;
        der(E) = P - 667 * v;

        E >= 0;
        0 <= P <= 150;
        [t, x, E].start == [0, 0, 40];
        x.end == 12000;

        minimize t.end;
    }
}

const OBSTACLE: Entry = Entry::of::<Obstacle>(Optimum(4.571044));
phs::ocp! {
    /// Pass two round obstacles at a constant speed. From PSOPT's examples.
    problem Obstacle {
        time t;
        state x, y;
        control a;

        let vel = 2.138 * [cos(a), sin(a)];
        der([x, y]) = vel;

        0 <= [x, y] <= 2;
        abs(a) <= 10;
        0.1 <= (x - 0.4)^2 + (y - 0.5)^2 <= 100;
        0.1 <= (x - 0.8)^2 + (y - 1.5)^2 <= 100;
        [t, x, y].start == 0;
        [t, x, y].end == [1, 1.2, 1.6];

        minimize integral(dot(vel, vel));
    }
}

const DOUBLE_OSCILLATOR: Entry = Entry::of::<DoubleOscillator>(Optimum(0.000911034863));
phs::ocp! {
    /// Damp two coupled oscillators. From OptimalControlProblems.jl.
    problem DoubleOscillator {
        time t;
        state x1, x2, x3, x4;
        control u;

        der(x1) = x3;
        der(x2) = x4;
        der(x3) = -1.03 * x1 + 0.03 * x2 + sin(t) / 100;
        der(x4) = 1.5 * (x1 - x2) - 0.25 * (1 - u) * x4;

        -1 <= u <= 1;
        [t, x1, x2].start == 0;
        t.end == 2 * pi;

        minimize 0.5 * integral(x1^2 + x2^2 + u^2);
    }
}

const VAN_DER_POL: Entry = Entry::of::<VanDerPol>(Optimum(1.047806908));
phs::ocp! {
    /// Calm the Van der Pol oscillator. From CTDirect.jl.
    problem VanDerPol {
        time t;
        state x, v;
        control u;

        der(x) = v;
        der(v) = (1 - x^2) * v - x + u;

        [t, x, v].start == [0, 1, 0];
        t.end == 2;

        minimize integral(0.5 * (x^2 + v^2 + u^2));
    }
}
