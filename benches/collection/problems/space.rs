//! Transfers between orbits, and turns of spacecraft.

use crate::entry::Entry;
use crate::verdict::Expected::{AtWorst, Optimum};

pub const ALL: &[Entry] =
    &[DIONYSUS, FINITE_BURN, QUATERNION_ENDS, REORIENTATION, SPACE_STATION, TWO_BURN];

const DIONYSUS: Entry = Entry::of::<Dionysus>(AtWorst(2718.3));
phs::ocp! {
    /// From Earth to Dionysus on low thrust. After Taheri and Junkins, with ASSET's guess.
    problem Dionysus {
        time t;
        state p, f, g, h, k, l, m;
        control throttle, u[3];

        let au = 1.495978707e11;
        let tu = sqrt(au^3 / 1.32712440018e20);
        let a = 0.32 / 4000 / (au / tu^2) * throttle * u / m;
        let q = 1 + f * cos(l) + g * sin(l);
        let z = h * sin(l) - k * cos(l);
        let s2 = 1 + h^2 + k^2;
        let gauss = [
            [0, 2 * p, 0],
            [q * sin(l), (q + 1) * cos(l) + f, -g * z],
            [-q * cos(l), (q + 1) * sin(l) + g, f * z],
            [0, 0, s2 * cos(l) / 2],
            [0, 0, s2 * sin(l) / 2],
            [0, 0, z],
        ];
        der([p, f, g, h, k, l]) = sqrt(p) / q * (gauss * a) + [0, 0, 0, 0, 0, q^2 / p^1.5];
        der(m) = -0.32 * throttle / (3000 * 9.80665) * tu / 4000;

        0 <= throttle <= 1;
        dot(u, u) == 1;
        [t, p, f, g, h, k, l, m].start ==
            [0, 0.99969, -0.00376, 0.01628, -7.702e-6, 6.188e-7, 14.161, 1];
        [t, p, f, g, h, k, l].end ==
            [3534 * 86400 / tu, 1.5536, 0.15303, -0.51994, 0.01618, 0.11814, 46.3302];

        guess throttle = 0.5;
        guess u = [0, 1, 0];
        maximize 4000 * m.end;
    }
}

const FINITE_BURN: Entry = Entry::of::<FiniteBurn>(Optimum(0.3994878329));
phs::ocp! {
    /// Raise an orbit by two finite burns. From Dymos's examples.
    problem FiniteBurn {
        time t;
        state r, theta, vr, vt, dv;

        der([r, theta]) = [vr, vt / r];
        der(vr) = vt^2 / r - 1 / r^2 + push[0];
        der(vt) = -vr * vt / r + push[1];
        der(dv) = size;

        phase burn1 {
            state acc;
            control u;
            let s = (t - t.start) / (t.end - t.start);
            der(acc) = acc^2 / 1.5;
            let size = acc;
            let push = acc * [sin(u), cos(u)];
            abs(u) <= radians(30);
            [t, r, theta, vr, vt, acc, dv].start == [0, 1, 0, 0, 1, 0.1, 0];
            0.5 <= t.end <= 10;
            guess t.end = 2.25;
            guess [r, theta, vr, vt, acc, dv, u] = [
                1 + 0.5 * s,
                1.7 * s,
                0,
                1,
                0.1 - 0.1 * s,
                0.1 * s,
                radians(-3.5 + 16.5 * s),
            ];
        }
        phase coast {
            let s = (t - t.start) / (t.end - t.start);
            let size = 0;
            let push = [0, 0];
            0.5 <= t.end - t.start <= 50;
            guess t.start = 2.25;
            guess t.end = 5.25;
            guess [r, theta, vr, vt, dv] = [
                1.3 + 0.2 * s,
                2.18 - 0.48 * s,
                0.3285 * (1 - s),
                0.97 + 0.03 * s,
                0,
            ];
        }
        phase burn2 {
            state acc;
            control u;
            let s = (t - t.start) / (t.end - t.start);
            der(acc) = acc^2 / 1.5;
            let size = acc;
            let push = acc * [sin(u), cos(u)];
            abs(u) <= radians(90);
            dv >= 0;
            [r, vr, vt].end == [3, 0, sqrt(1 / 3)];
            0.5 <= t.end - t.start <= 10;
            guess t.start = 5.25;
            guess t.end = 7;
            guess [r, theta, vr, vt, acc, dv, u] = [
                1 + 2 * s,
                4 * s,
                0,
                1 + (sqrt(1 / 3) - 1) * s,
                0.1 - 0.1 * s,
                0.1 + 0.1 * s,
                0,
            ];
        }

        link burn1, coast, burn2;
        burn2.acc.start == burn1.acc.end;

        minimize burn2.dv.end;
    }
}

const QUATERNION_ENDS: Entry = Entry::of::<QuaternionEnds>(Optimum(1.570472));
phs::ocp! {
    /// A turn whose four end conditions are redundant.
    problem QuaternionEnds {
        time t;
        state q[4], w[3];
        control m[3];

        let J = [1, 2, 3];
        der(q[0]) = -dot(w, q[1..4]) / 2;
        der(q[1..4]) = (q[0] * w + cross(q[1..4], w)) / 2;
        der(w) = (m - cross(w, J * w)) / J;

        -1 <= m <= 1;
        t.start == 0;
        t.end == 5;
        q.start == [1, 0, 0, 0];
        w.start == 0;
        q.end == [0.5, 0.5, 0.5, 0.5];
        w.end == 0;

        minimize integral(dot(m, m));
    }
}

const REORIENTATION: Entry = Entry::of::<Reorientation>(AtWorst(28.63041));
phs::ocp! {
    /// Turn a rigid body in the least time. From Betts, section 6.8.
    problem Reorientation {
        time t;
        state q[3], q4, w[3];
        control u[3];

        let j = [5621, 4547, 2364];
        der(q) = 0.5 * (q4 * w + cross(q, w));
        der(q4) = -0.5 * dot(q, w);
        der(w) = (u - cross(w, j * w)) / j;

        abs(q) <= 1.1;
        abs(w) <= 0.5;
        abs(u) <= 50;
        abs(q4) <= 1.1;
        t.start == 0;
        25 <= t.end <= 35;
        q.start == 0;
        q4.start == 1;
        w.start == 0;
        q.end == [sin(radians(75)), 0, 0];
        q4.end == cos(radians(75));
        w.end == 0;

        guess t.end = 40;
        guess u = 50;
        minimize t.end;
    }
}

const SPACE_STATION: Entry = Entry::of::<SpaceStation>(Optimum(3.586882659));
phs::ocp! {
    /// Bring a space station to an attitude that needs no torque. From Pycollo's examples.
    problem SpaceStation {
        time t;
        state w[3], r[3], h[3];
        control u[3];

        let j = [
            [2.80701911616e7, 4.822509936e5, -1.71675094448e7],
            [4.822509936e5, 9.5144639344e7, 6.02604448e4],
            [-1.71675094448e7, 6.02604448e4, 7.6594401336e7],
        ];
        let j_inv = [cross(j[1], j[2]), cross(j[2], j[0]), cross(j[0], j[1])]
            / dot(j[0], cross(j[1], j[2]));
        let n = radians(0.06511);
        let eye = [[1, 0, 0], [0, 1, 0], [0, 0, 1]];
        let skew = [[0, -r[2], r[1]], [r[2], 0, -r[0]], [-r[1], r[0], 0]];
        let c = transpose(eye + 2 / (1 + dot(r, r)) * (skew * skew - skew));
        let torque = 3 * n^2 * cross(c[2], j * c[2]) - cross(w, j * w + h);
        let rel = w + n * c[1];
        let rate = 0.5 * (r * dot(r, rel) + rel + cross(r, rel));
        der(w) = j_inv * (torque - u);
        der(r) = rate;
        der(h) = u;

        abs(w) <= 2e-3;
        abs(r) <= 1;
        abs(h) <= 15000;
        abs(u) <= 150;
        dot(h, h) <= 1e8;
        t.start == 0;
        t.end == 1800;
        w.start == [-9.5380685844896e-6, -1.1363312657036e-3, 5.3472801108427e-6];
        r.start == [2.9963689649816e-3, 1.5334477761054e-1, 3.8359805613992e-3];
        h.start == 5000;
        h.end == 0;
        (j_inv * torque).end == 0;
        rate.end == 0;

        guess h = 5000;
        minimize integral(1e-6 * dot(u, u));
    }
}

const TWO_BURN: Entry = Entry::of::<TwoBurn>(Optimum(0.2367248713));
phs::ocp! {
    /// A transfer by two burns about an oblate Earth. From PSOPT's examples.
    problem TwoBurn {
        time t;
        state p, f, g, h, k, l;

        let mu = 1.407645794e16;
        let q = 1 + f * cos(l) + g * sin(l);
        let r = p / q;
        let z = h * sin(l) - k * cos(l);
        let s2 = 1 + h^2 + k^2;
        let sl = 2 * z / s2;
        let zonal = [1082.639e-6, -2.565e-6, -1.608e-6] * (20925662.73 / r)^[2, 3, 4];
        let leg = [(3 * sl^2 - 1) / 2, (5 * sl^3 - 3 * sl) / 2, (35 * sl^4 - 30 * sl^2 + 3) / 8];
        let north = -dot(zonal, [3 * sl, (15 * sl^2 - 3) / 2, (35 * sl^3 - 15 * sl) / 2]);
        let oblate = mu / r^2 * [
            dot(zonal * [3, 4, 5], leg),
            north * 2 * (h * cos(l) + k * sin(l)) / s2,
            north * (2 - s2) / s2,
        ];
        let gauss = [
            [0, 2 * p, 0],
            [q * sin(l), (q + 1) * cos(l) + f, -g * z],
            [-q * cos(l), (q + 1) * sin(l) + g, f * z],
            [0, 0, s2 * cos(l) / 2],
            [0, 0, s2 * sin(l) / 2],
            [0, 0, z],
        ];
        der([p, f, g, h, k, l]) = sqrt(p / mu) / q * (gauss * (oblate + push))
            + [0, 0, 0, 0, 0, sqrt(mu * p) / r^2];

        [1e7, -1, -1, -1, -1, pi] <= [p, f, g, h, k, l] <= [2e8, 1, 1, 1, 1, 30 * pi];

        let first = [21837080.052835, 0, 0, -0.25396764647494, 0, pi];
        let last = [19323 * 6076.1154855643 + 20925662.73, 0, 0, 0, 0, 9.4];
        let w2 = exp(-8000 / (32.174 * 300));
        let w4 = w2 * exp(-3000 / (32.174 * 300));

        guess [p, f, g, h, k, l] = first + (last - first) * (stage + s) / 4;

        phase park {
            let s = (t - t.start) / (t.end - t.start);
            let stage = 0;
            let push = [0, 0, 0];
            t.start == 0;
            [p, f, g, h, k, l].start == first;
            2000 <= t.end <= 3000;
            guess t.end = 2690;
        }
        phase burn1 {
            state w;
            control u[2];
            let s = (t - t.start) / (t.end - t.start);
            let stage = 1;
            abs(u) <= pi;
            0 <= w <= 2;
            der(w) = -1.2 / 300;
            let along = [f * sin(l) - g * cos(l), q, 0] / norm([f * sin(l) - g * cos(l), q]);
            let push = 1.2 * 32.174 / w
                * (cos(u[0]) * (cos(u[1]) * along - [0, 0, sin(u[1])])
                    + sin(u[0]) * [-along[1], along[0], 0]);
            w.start == 1;
            2100 <= t.end <= 3100;
            guess t.start = 2690;
            guess t.end = 2840;
            guess w = 1 + (w2 - 1) * s;
            guess u = radians([0.148637e-2, -9.08446]);
        }
        phase coast {
            let s = (t - t.start) / (t.end - t.start);
            let stage = 2;
            let push = [0, 0, 0];
            21600 <= t.end <= 21800;
            guess t.start = 2840;
            guess t.end = 21650;
        }
        phase burn2 {
            state w;
            control u[2];
            let s = (t - t.start) / (t.end - t.start);
            let stage = 3;
            abs(u) <= pi;
            0 <= w <= 2;
            der(w) = -1.2 / 300;
            let along = [f * sin(l) - g * cos(l), q, 0] / norm([f * sin(l) - g * cos(l), q]);
            let push = 1.2 * 32.174 / w
                * (cos(u[0]) * (cos(u[1]) * along - [0, 0, sin(u[1])])
                    + sin(u[0]) * [-along[1], along[0], 0]);
            [p, f, g, h, k].end == last[0..5];
            21650 <= t.end <= 21900;
            guess t.start = 21650;
            guess t.end = 21700;
            guess w = w2 + (w4 - w2) * s;
            guess u = radians([-0.136658e-2, 49.7892]);
        }

        link park, burn1, coast, burn2;
        burn2.w.start == burn1.w.end;

        maximize burn2.w.end;
    }
}
