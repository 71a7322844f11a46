//! Chemical reactors and process plant.

use crate::entry::Entry;
use crate::verdict::Expected::Optimum;

pub const ALL: &[Entry] =
    &[CSTR_TWO_STAGE, DOUBLE_TANK, JACKSON, MEMBRANE, OIL_SHALE, PINENE, SEMIBATCH, TUBULAR_PLUG];

const CSTR_TWO_STAGE: Entry = Entry::of::<CstrTwoStage>(Optimum(0.3236451401));
phs::ocp! {
    /// Settle two stirred tank reactors in the least time. From PROPT's examples.
    problem CstrTwoStage {
        time t;
        state a, b, c, d;
        control u, w;

        let g1 = 1.5e7 * (0.5251 - a) * exp(-10 / (b + 0.6932))
            - 1.5e10 * (0.4748 + a) * exp(-15 / (b + 0.6932)) - 1.4280;
        let g2 = 1.5e7 * (0.4236 - b) * exp(-10 / (d + 0.6560))
            - 1.5e10 * (0.5764 + c) * exp(-15 / (d + 0.6560)) - 0.5086;
        der(a) = -3 * a + g1;
        der(b) = -11.1558 * b + g1 - 8.1558 * (b + 0.1592) * u;
        der(c) = 1.5 * (0.5 * a - c) + g2;
        der(d) = 0.75 * b - 4.9385 * d + g2 - 3.4385 * (d + 0.122) * w;

        -1 <= [u, w] <= 1;
        0.1 <= t.end <= 100;
        [t, a, b, c, d].start == [0, 0.1962, -0.0372, 0.0946, 0];
        [a, b, c, d].end == 0;

        guess t.end = 0.3;
        guess a = 0.1962;
        guess b = -0.0372;
        guess c = 0.0946;
        minimize t.end;
    }
}

const DOUBLE_TANK: Entry = Entry::of::<DoubleTank>(Optimum(4.731305372));
phs::ocp! {
    /// Hold the level in the lower of two tanks, with the switch relaxed. From mintOC.
    problem DoubleTank {
        time t;
        state x, y;
        control w;

        der(x) = 1 + w - sqrt(x);
        der(y) = sqrt(x) - sqrt(y);

        0 <= w <= 1;
        [t, x, y].start == [0, 2, 2];
        t.end == 10;

        guess w = 0.3;
        minimize integral(2 * (y - 3)^2);
    }
}

const JACKSON: Entry = Entry::of::<Jackson>(Optimum(0.1918143563));
phs::ocp! {
    /// Jackson's mixing of catalysts, as in CTDirect.jl.
    problem Jackson {
        time t;
        state a, b, c;
        control u;

        der(a) = -u * (a - 10 * b);
        der(b) = u * (a - 10 * b) - (1 - u) * b;
        der(c) = (1 - u) * b;

        0 <= [a, b, c] <= 1.1;
        0 <= u <= 1;
        [t, a, b, c].start == [0, 1, 0, 0];
        t.end == 4;

        maximize c.end;
    }
}

const MEMBRANE: Entry = Entry::of::<Membrane>(Optimum(2.170811));
phs::ocp! {
    /// Filter through a membrane, and backwash it.
    problem Membrane {
        time t;
        state V, m;
        control u;

        der(V) = 10 * u;
        der(m) = (1 + u) / 2 * 2.3 - (1 - u) / 2 * 6.8 * m;

        -1 <= u <= 1;
        [t, V, m].start == [0, 0, 2.8];
        V.end == 43;

        minimize integral(0.13 + 0.11 * m * (1 + m / 10));
    }
}

const OIL_SHALE: Entry = Entry::of::<OilShale>(Optimum(0.3538211712));
phs::ocp! {
    /// The pyrolysis of oil shale, in free time. After Luus.
    problem OilShale {
        time t;
        state x, y;
        control T;

        let k1 = exp(8.86 - 20300 / 1.9872 / T);
        let k2 = exp(24.25 - 37400 / 1.9872 / T);
        let k3 = exp(23.67 - 33800 / 1.9872 / T);
        let k4 = exp(18.75 - 28200 / 1.9872 / T);
        let k5 = exp(20.70 - 31000 / 1.9872 / T);
        der(x) = -k1 * x - (k3 + k4 + k5) * x * y;
        der(y) = k1 * x - k2 * y + k3 * x * y;

        698.15 <= T <= 748.15;
        [t, x, y].start == [0, 1, 0];
        0.1 <= t.end <= 20;

        guess t.end = 9.3;
        maximize y.end;
    }
}

const PINENE: Entry = Entry::of::<Pinene>(Optimum(19.87216693));
phs::ocp! {
    /// Fit the rates of the isomerisation of pinene. From COPS 3.0.
    problem Pinene {
        time t;
        state x[5];
        unknown k[5];

        k >= 0;

        der(x) = [
            -(k[0] + k[1]) * x[0],
            k[0] * x[0],
            k[1] * x[0] - (k[2] + k[3]) * x[2] + k[4] * x[4],
            k[2] * x[2],
            k[3] * x[2] - k[4] * x[4],
        ];

        phase p0 {
            t.start == 0;
            x.start == [100, 0, 0, 0, 0];
            t.end == 1230;
            guess x = [88.35, 7.3, 2.3, 0.4, 1.75];
        }
        phase p1 { t.end == 3060; guess x = [76.4, 15.6, 4.5, 0.7, 2.8]; }
        phase p2 { t.end == 4920; guess x = [65.1, 23.1, 5.3, 1.1, 5.8]; }
        phase p3 { t.end == 7800; guess x = [50.4, 32.9, 6, 1.5, 9.3]; }
        phase p4 { t.end == 10680; guess x = [37.5, 42.7, 6, 1.9, 12]; }
        phase p5 { t.end == 15030; guess x = [25.9, 49.1, 5.9, 2.2, 17]; }
        phase p6 { t.end == 22620; guess x = [14, 57.4, 5.1, 2.6, 21]; }
        phase p7 { t.end == 36420; guess x = [4.5, 63.1, 3.8, 2.9, 25.7]; }

        link p0, p1, p2, p3, p4, p5, p6, p7;

        minimize sum((p0.x.end - [88.35, 7.3, 2.3, 0.4, 1.75])^2)
            + sum((p1.x.end - [76.4, 15.6, 4.5, 0.7, 2.8])^2)
            + sum((p2.x.end - [65.1, 23.1, 5.3, 1.1, 5.8])^2)
            + sum((p3.x.end - [50.4, 32.9, 6, 1.5, 9.3])^2)
            + sum((p4.x.end - [37.5, 42.7, 6, 1.9, 12])^2)
            + sum((p5.x.end - [25.9, 49.1, 5.9, 2.2, 17])^2)
            + sum((p6.x.end - [14, 57.4, 5.1, 2.6, 21])^2)
            + sum((p7.x.end - [4.5, 63.1, 3.8, 2.9, 25.7])^2);
    }
}

const SEMIBATCH: Entry = Entry::of::<Semibatch>(Optimum(0.513737268));
phs::ocp! {
    /// An isothermal semi-batch reactor with a safety bound.
    problem Semibatch {
        time t;
        state a, b, c, d, v;
        control f;

        der(a) = -0.053 * a * b - f / v * a;
        der(b) = -0.053 * a * b - 2 * 0.128 * b^2 - 0.028 * b - f / v * (b - 5);
        der(c) = 0.053 * a * b - f / v * c;
        der(d) = 0.128 * b^2 - f / v * d;
        der(v) = f;

        0 <= f <= 0.002;
        b.end <= 0.025;
        d.end <= 0.15;
        [t, a, b, c, d, v].start == [0, 0.72, 0.05, 0.08, 0.01, 1];
        t.end == 250;

        maximize c.end * v.end;
    }
}

const TUBULAR_PLUG: Entry = Entry::of::<TubularPlug>(Optimum(0.6772888633));
phs::ocp! {
    /// A tubular reactor with plug flow. After Luus.
    problem TubularPlug {
        time t;
        state x, T;
        control u;

        let r = (1 - x) * 1.7536e5 * exp(-1.1374e4 / 1.9872 / T)
            - x * 2.4885e10 * exp(-2.2748e4 / 1.9872 / T);
        der(x) = r;
        der(T) = 300 * r - u * (T - 290);

        0 <= u <= 0.5;
        T <= 460;
        [t, x, T].start == [0, 0, 380];
        t.end == 5;

        maximize x.end;
    }
}
