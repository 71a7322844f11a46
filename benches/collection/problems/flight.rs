//! Vehicles in air and water.

use phs::Guess;

use super::data_file;
use crate::entry::Entry;
use crate::verdict::Expected::{AtWorst, Optimum};

pub const ALL: &[Entry] = &[
    AERO_PLANE_CHANGE,
    CANNONBALL,
    DUCTED_FAN,
    F8_RELAXED,
    MISSILE,
    QUADROTOR_FLIP,
    SHUTTLE_POOR_GUESS,
    UNDERWATER,
];

const AERO_PLANE_CHANGE: Entry = Entry::of::<AeroPlaneChange>(Optimum(22043.50786));
phs::ocp! {
    /// Turn an orbit's plane by a pass through the atmosphere. From MAPTOR's examples.
    problem AeroPlaneChange {
        time t;
        state phi, h, v, gamma, psi;
        control cl, beta;

        let s = (t - t.start) / (t.end - t.start);
        let re = 2.092643e7;
        let mu = 1.40895e16;
        let area = 125.84 / (2 * 331.5);
        let r = re + h;
        let rho = 3.3195e-5 * exp(-(h - 1e5) / 2.41388e4);
        let a0 = area * sqrt(0.032 / 1.4);
        let heat = 17600 * sqrt(exp(-h / 2.41388e4)) * (v / sqrt(mu / re))^3.15;
        der(phi) = v / r * cos(gamma) * sin(psi);
        der(h) = v * sin(gamma);
        der(v) = -0.032 * area * rho * v^2 * (1 + cl^2) - mu * sin(gamma) / r^2;
        der(gamma) = a0 * rho * v * cl * cos(beta) + (v / r - mu / (r^2 * v)) * cos(gamma);
        der(psi) = a0 * rho * v * cl * sin(beta) / cos(gamma)
            - v * cos(gamma) * cos(psi) * tan(phi) / r;

        abs([phi, psi]) <= radians(89);
        abs(gamma) <= radians(10);
        0 <= h <= 4e5;
        20000 <= v <= 28000;
        0 <= cl <= 2;
        0 <= beta <= pi;
        heat <= 800;
        [t, phi, h, v, gamma, psi].start == [0, 0, 365000, 25745.704, radians(-0.55), 0];
        h.end == 365000;
        800 <= t.end <= 2000;
        cos(phi.end) * cos(psi.end) == cos(radians(18));

        guess t.end = 800;
        guess v = 25715.704;
        guess gamma = radians(-0.55) * (1 - s);
        guess psi = radians(18) * s;
        guess [cl, beta] = [1, radians(45)];
        maximize v.end;
    }
}

const CANNONBALL: Entry = Entry::of::<Cannonball>(Optimum(3280.203381))
    .guess(|| Guess::load_for(&Cannonball::default(), data_file("cannon_guess.csv")));
phs::ocp! {
    /// Size and aim a cannonball for the greatest range. From ASSET's tests.
    problem Cannonball {
        time t;
        state v, gamma, h, r;
        unknown radius;

        radius >= 0.01;
        guess radius = 0.1;

        let m = 4 / 3 * pi * 7870 * radius^3;
        der(v) = -0.25 * 1.225 * exp(-h / 8440) * v^2 * pi * radius^2 / m - 9.81 * sin(gamma);
        der(gamma) = -9.81 * cos(gamma) / v;
        der([h, r]) = v * [sin(gamma), cos(gamma)];

        phase up {
            [t, h, r].start == [0, 100, 0];
            gamma.start >= 0;
            m * v.start^2 / 2 <= 4e5;
            gamma.end == 0;
        }
        phase down { h.end == 0; }

        link up, down;

        maximize down.r.end;
    }
}

const DUCTED_FAN: Entry = Entry::of::<DuctedFan>(Optimum(1831.609238));
phs::ocp! {
    /// Move a ducted fan sideways. After Graichen and Petit.
    problem DuctedFan {
        time t;
        state x, vx, y, vy, a, w;
        control u1, u2;

        der(x) = vx;
        der(vx) = (u1 * cos(a) - u2 * sin(a)) / 2.2;
        der(y) = vy;
        der(vy) = (u1 * sin(a) + u2 * cos(a) - 4) / 2.2;
        der(a) = w;
        der(w) = 4 * u1;

        radians(-30) <= a <= radians(30);
        -5 <= u1 <= 5;
        0 <= u2 <= 17;
        [t, x, vx, y, vy, a, w].start == 0;
        [x, vx, y, vy, a, w].end == [1, 0, 0, 0, 0, 0];

        minimize integral(2 * u1^2 + u2^2) / t.end + 1000 * t.end;
    }
}

const F8_RELAXED: Entry = Entry::of::<F8Relaxed>(AtWorst(5.72864784));
phs::ocp! {
    /// Level the F-8 aircraft in the least time, with its switch relaxed. From mintOC.
    problem F8Relaxed {
        time t;
        state x, y, z;
        control w;

        let xi = 0.05236;
        der(x) = -0.877 * x + z - 0.088 * x * z + 0.47 * x^2 - 0.019 * y^2 - x^2 * z + 3.846 * x^3
            + 0.47 * x * xi^2 + (1 - 2 * w) * (0.215 * xi - 0.28 * x^2 * xi - 0.63 * xi^3);
        der(y) = z;
        der(z) = -4.208 * x - 0.396 * z - 0.47 * x^2 - 3.564 * x^3 + 46 * x * xi^2
            + (1 - 2 * w) * (20.967 * xi - 6.265 * x^2 * xi - 61.4 * xi^3);

        0 <= w <= 1;
        [t, x, y, z].start == [0, 0.4655, 0, 0];
        [x, y, z].end == 0;

        guess t.end = 3.76;
        guess w = 0.5;
        minimize t.end;
    }
}

const MISSILE: Entry = Entry::of::<Missile>(Optimum(40.91193907));
phs::ocp! {
    /// A missile's terminal bunt. From PSOPT's examples.
    problem Missile {
        time t;
        state gamma, v, x, h;
        control thrust, alpha;

        let m = 1005;
        let g = 9.81;
        let qs = 0.5 * (3.312e-9 * h^2 - 1.142e-4 * h + 1.224) * v^2 * 0.3376;
        let axial = thrust - qs * (-1.9431 * alpha^2 - 0.1499 * alpha + 0.2359);
        let normal = qs * 21.9 * alpha;
        der(gamma) = (axial * sin(alpha) + normal * cos(alpha)) / (m * v) - g * cos(gamma) / v;
        der(v) = (axial * cos(alpha) - normal * sin(alpha)) / m - g * sin(gamma);
        der([x, h]) = v * [cos(gamma), sin(gamma)];

        load: abs(normal / (m * g)) <= 4;
        floor: 0 <= h - 15 * (1 + tanh((7500 - x) / 10)) <= 1900;
        1000 <= thrust <= 6000;
        abs(alpha) <= 0.3;
        [-pi / 2, 200, 0, 0] <= [gamma, v, x, h] <= [pi / 2, 310, 10000, 1900];
        [t, gamma, v, x, h].start == [0, 0, 272, 0, 30];
        [gamma, v, x, h].end == [-pi / 2, 310, 10000, 0];
        10 <= t.end <= 100;

        guess t.end = 50;
        guess thrust = 6000;
        minimize t.end;
    }
}

const QUADROTOR_FLIP: Entry = Entry::of::<QuadrotorFlip>(AtWorst(1.49215));
phs::ocp! {
    /// Move a quadrotor in the least time, with a limit on its tilt. From CTDirect.jl.
    problem QuadrotorFlip {
        time t;
        state p1, p2, p3, v1, v2, v3, ph, th;
        control at, dph, dth, ps;

        der(p1) = v1;
        der(p2) = v2;
        der(p3) = v3;
        der(v1) = at * (cos(ps) * sin(th) * cos(ph) + sin(ps) * sin(ph));
        der(v2) = at * (sin(ps) * sin(th) * cos(ph) - cos(ps) * sin(ph));
        der(v3) = at * cos(th) * cos(ph) - 9.81;
        der(ph) = dph;
        der(th) = dth;

        -pi / 2 <= [ph, th] <= pi / 2;
        0 <= at <= 45.9;
        -3 <= [dph, dth] <= 3;
        t.end >= 0.1;
        cos(th) * cos(ph) >= cos(0.55);
        [t, p1, p2, p3, v1, v2, v3, ph, th].start == [0, 0, 0, 2.5, 0, 0, 0, 0, 0];
        [p1, p2, p3, v1, v2, v3].end == [0.01, 5, 2.5, 0, 0, 0];

        guess at = 10;
        guess t.end = 1;
        minimize t.end + integral(1e-8 * (ph^2 + th^2 + ps^2 + at^2) + 100 * ps^2);
    }
}

const SHUTTLE_POOR_GUESS: Entry = Entry::of::<ShuttlePoorGuess>(Optimum(0.5958760763));
phs::ocp! {
    /// The shuttle's re-entry, from CTDirect.jl's guess.
    problem ShuttlePoorGuess {
        time t;
        state hs, ph, th, vs, ga, ps;
        control al, be;

        let h = hs * 1e5;
        let v = vs * 1e4;
        let ad = al * 180 / pi;
        let m = 203000 / 32.174;
        let qs = 0.5 * 2690 * 0.002378 * exp(-h / 23800) * v^2;
        let D = qs * (0.07854 - 0.61592e-2 * ad + 0.621408e-3 * ad^2);
        let L = qs * (-0.20704 + 0.029244 * ad);
        let r = 20902900 + h;
        let g = 0.14076539e17 / r^2;
        der(hs) = v * sin(ga) / 1e5;
        der(ph) = v / r * cos(ga) * sin(ps) / cos(th);
        der(th) = v / r * cos(ga) * cos(ps);
        der(vs) = (-D / m - g * sin(ga)) / 1e4;
        der(ga) = L / (m * v) * cos(be) + cos(ga) * (v / r - g / v);
        der(ps) = L * sin(be) / (m * v * cos(ga)) + v / (r * cos(th)) * cos(ga) * sin(ps) * sin(th);

        1750 <= t.end <= 2250;
        [hs, vs] >= 0;
        radians(-89) <= [th, ga] <= radians(89);
        radians(-90) <= al <= radians(90);
        radians(-89) <= be <= radians(1);
        [t, hs, ph, th, vs, ga, ps].start == [0, 2.6, 0, 0, 2.56, radians(-1), radians(90)];
        [hs, vs, ga].end == [0.8, 0.25, radians(-5)];

        guess t.end = 500;
        maximize th.end;
    }
}

const UNDERWATER: Entry = Entry::of::<Underwater>(Optimum(237.3500311));
phs::ocp! {
    /// Steer an underwater vehicle through a current. From Betts's collection.
    problem Underwater {
        time t;
        state x, y, z, roll, pitch, yaw, w[4];
        control u[4];

        let bump = exp(-((x - 0.5) / 0.1)^2) * ((z - 0.1) / 0.1)^2;
        let turn = w[2] * sin(roll) + w[3] * cos(roll);
        der([x, y, z]) = w[0] * [cos(yaw) * cos(pitch), sin(yaw) * cos(pitch), -sin(pitch)]
            - bump * [2 * (x - 0.5), 0, 0.1];
        der([roll, pitch, yaw]) = [
            w[1] + turn * tan(pitch),
            w[2] * cos(roll) - w[3] * sin(roll),
            turn / cos(pitch),
        ];
        der(w) = u;

        abs(u) <= 15;
        pi / 2 - 0.02 <= roll <= pi / 2 + 0.02;
        [t, x, y, z, roll, pitch, yaw].start == [0, 0, 0, 0.2, pi / 2, 0.1, -pi / 4];
        w.start == [1, 0, 0.5, 0.1];
        [t, x, y, z, roll, pitch, yaw].end == [1, 1, 0.5, 0, pi / 2, 0, 0];
        w.end == 0;

        minimize integral(dot(u, u));
    }
}
