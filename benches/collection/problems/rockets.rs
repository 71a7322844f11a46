//! Ascents under thrust.

use crate::entry::Entry;
use crate::verdict::Expected::Optimum;

pub const ALL: &[Entry] = &[GODDARD_SPEED_LIMIT, LUNAR_ASCENT, EARTH_ASCENT, WATER_ROCKET_RANGE];

const GODDARD_SPEED_LIMIT: Entry = Entry::of::<GoddardSpeedLimit>(Optimum(1.012576323));
phs::ocp! {
    /// Goddard's rocket with a limit on its speed. From CTDirect.jl.
    problem GoddardSpeedLimit {
        time t;
        state r, v, m;
        control u;

        der(r) = v;
        der(v) = (3.5 * u - 310 * v^2 * exp(-500 * (r - 1))) / m - 1 / r^2;
        der(m) = -7 * u;

        1 <= r <= 1.1;
        0 <= v <= 0.1;
        0.6 <= m <= 1;
        0 <= u <= 1;
        t.end >= 0.01;
        [t, r, v, m].start == [0, 1, 0, 1];
        m.end == 0.6;

        guess r = 1.01;
        guess v = 0.05;
        guess m = 0.8;
        guess t.end = 0.1;
        maximize r.end;
    }
}

const LUNAR_ASCENT: Entry = Entry::of::<LunarAscent>(Optimum(481.7167936));
phs::ocp! {
    /// Reach a lunar orbit by linear tangent steering. From Dymos's examples.
    problem LunarAscent {
        time t;
        state x, y, vx, vy, m;
        unknown a, b;

        let s = (t - t.start) / (t.end - t.start);
        let g = 1.61544;
        let thrust = 150000 * g;
        let theta = atan(a * t + b);
        der([x, y]) = [vx, vy];
        der([vx, vy]) = thrust / m * [cos(theta), sin(theta)] - [0, g];
        der(m) = -thrust / (g * 1e6);

        [x, y, vx] >= 0;
        [t, x, y, vx, vy, m].start == [0, 0, 0, 0, 1e-6, 50000];
        [y, vx, vy].end == [1.85e5, 1627, 0];
        10 <= t.end <= 1000;

        guess t.end = 500;
        guess x = 350000 * s;
        guess [a, b] = [-0.01, 3];
        minimize t.end;
    }
}

const EARTH_ASCENT: Entry = Entry::of::<EarthAscent>(Optimum(143.5805384));
phs::ocp! {
    /// Reach an Earth orbit with a single stage. From Dymos's examples.
    problem EarthAscent {
        time t;
        state x, y, vx, vy, m;
        control theta;

        let s = (t - t.start) / (t.end - t.start);
        let k = 0.5 * 0.5 * 7.069 * 1.225 * exp(-y / 8440);
        der([x, y]) = [vx, vy];
        der(vx) = (2.1e6 * cos(theta) - k * vx^2) / m;
        der(vy) = (2.1e6 * sin(theta) - k * vy^2) / m - 9.80665;
        der(m) = -2.1e6 / (9.80665 * 265.2);

        abs(theta) <= 1.57;
        [t, x, y, vx, vy, m].start == [0, 0, 0, 0, 1e-6, 117000];
        [y, vx, vy].end == [1.85e5, 7796.6961, 0];
        10 <= t.end <= 500;

        guess t.end = 150;
        guess [x, vx, m, theta] = [1.15e5 * s, 0, 117000 + (1163 - 117000) * s, 1.5 - 2.26 * s];
        minimize t.end;
    }
}

const WATER_ROCKET_RANGE: Entry = Entry::of::<WaterRocketRange>(Optimum(86.43696553));
phs::ocp! {
    /// Fly a water rocket as far as it goes. From Dymos's examples.
    problem WaterRocketRange {
        time t;
        state r, h, v, gam;
        unknown empty;

        0.001 <= empty <= 1;
        guess empty = 0.15;

        let temp = 1 - 0.0065 * h / 288.15;
        let drag = 0.5 * 1.225 * temp^4.25588 * v^2 * 0.345 * pi * 0.106^2 / 4;
        der([r, h]) = v * [cos(gam), sin(gam)];
        der(v) = (thrust - drag) / mass - 9.80665 * sin(gam);
        der(gam) = -9.80665 * cos(gam) / v;

        phase boost {
            state p, water;
            let s = (t - t.start) / (t.end - t.start);
            let nozzle = pi * 0.022^2 / 4;
            let jet = sqrt(2 * (1e5 * p - 101325 * temp^5.25588) / 1000);
            let thrust = 1000 * jet^2 * nozzle;
            let mass = empty + water;
            let flow = -1000 * jet * nozzle;
            der(water) = flow;
            der(p) = 1.2 * p * flow / (2 - water);
            0 <= gam <= radians(85);
            v >= 0.01;
            p >= 1.02;
            water >= 0;
            [t, r, h, v, p].start == [0, 0, 0, 0.1, 6.5];
            water.end == 0;
            0.001 <= t.end <= 0.5;
            guess t.end = 0.3;
            guess [r, h, v, gam, water, p] = [
                3 * s,
                10 * s,
                0.1 + 99.9 * s,
                radians(80),
                1 - s,
                6.5 - 3 * s,
            ];
        }
        phase rise {
            let s = (t - t.start) / (t.end - t.start);
            let thrust = 0;
            let mass = empty;
            gam <= radians(89);
            gam.end == 0;
            0.001 <= t.end - t.start <= 10;
            guess t.start = 0.3;
            guess t.end = 5.3;
            guess [r, h, v, gam] = [10 * s, 10 + 90 * s, 60 - 40 * s, radians(80) * (1 - s)];
        }
        phase fall {
            let s = (t - t.start) / (t.end - t.start);
            let thrust = 0;
            let mass = empty;
            h.end == 0;
            0.5 <= t.end - t.start <= 100;
            0.5 <= t.start <= 100;
            guess t.start = 10;
            guess t.end = 20;
            guess [r, h, v, gam] = [10 + 10 * s, 10 - 10 * s, 20 + 40 * s, radians(-45) * s];
        }

        link boost, rise, fall;

        maximize fall.r.end;
    }
}
