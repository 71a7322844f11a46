//! Bioreactors, cells and populations.

use crate::entry::Entry;
use crate::verdict::Expected::{AtWorst, Optimum, OptimumWithin};

pub const ALL: &[Entry] =
    &[BIOREACTOR_DAY, CALCIUM, ETHANOL, LOTKA_VOLTERRA, MARINE, PARK_RAMIREZ, PENICILLIN];

const BIOREACTOR_DAY: Entry = Entry::of::<BioreactorDay>(Optimum(0.614134726));
phs::ocp! {
    /// A bioreactor over one periodic day. From Bocop and CTDirect.jl.
    problem BioreactorDay {
        time t;
        state y, s, b;
        control u;

        let mu = max(0, sin(pi * t / 5))^2;
        let mu2 = 0.1 * s / (s + 0.05);
        der(y) = mu * y / (1 + y) - (0.005 + u) * y;
        der(s) = -mu2 * b + u * (y - s);
        der(b) = (mu2 - u) * b;

        [y, s] >= 0;
        b >= 0.001;
        0 <= u <= 1;
        t.start == 0;
        t.end == 10;
        y.start >= 1;
        b.start >= 1;
        [y, s, b].start == [y, s, b].end;

        maximize integral(mu2 * b / 3);
    }
}

const CALCIUM: Entry = Entry::of::<Calcium>(AtWorst(1989.93));
phs::ocp! {
    /// Calm a calcium oscillator, with the switch relaxed. From mintOC. The value to beat is the
    /// cost of `w = 1`.
    problem Calcium {
        time t;
        state a, b, c, d;
        control w;

        let r = 5 * b * c * d / (d + 2.67) - 4.85 * c / (c + 0.05) + d / 10;
        der(a) = 0.09 + 2.30066 * a - 0.64 * a * b / (a + 0.19) - 4.88 * a * c / (a + 1.18);
        der(b) = 2.08 * a - 32.24 * b / (b + 29.09);
        der(c) = r + 0.7 * b + 13.58 * a - (1 - w) * 153 * c / (c + 0.16)
            - w * 153 * c / (1.3 * c + 0.16);
        der(d) = -r;

        [a, b, c, d] >= 0;
        0 <= w <= 1;
        [t, a, b, c, d].start == [0, 0.03966, 1.09799, 0.00142, 1.65431];
        t.end == 22;

        minimize integral((a - 6.78677)^2 + (b - 22.65836)^2 + (c - 0.384306)^2 + (d - 0.28977)^2
            + 100 / 22 * w);
    }
}

const ETHANOL: Entry = Entry::of::<Ethanol>(OptimumWithin(20842.283, 1e-5));
phs::ocp! {
    /// Ferment ethanol in a fed batch, in free time. After Luus, and from PROPT's examples.
    problem Ethanol {
        time t;
        state x, s, p, v;
        control u;

        let g1 = 0.408 / (1 + p / 16) * s / (0.22 + s);
        let g2 = 1 / (1 + p / 71.5) * s / (0.44 + s);
        der(x) = g1 * x - u * x / v;
        der(s) = -10 * g1 * x + u * (150 - s) / v;
        der(p) = g2 * x - u * p / v;
        der(v) = u;

        0 <= u <= 12;
        [x, s, p] >= 0;
        v >= 1;
        v.end <= 200;
        1 <= t.end <= 100;
        [t, x, s, p, v].start == [0, 1, 150, 0, 10];

        guess t.end = 60;
        guess u = 10;
        maximize p.end * v.end;
    }
}

const LOTKA_VOLTERRA: Entry = Entry::of::<LotkaVolterra>(Optimum(1.344081198));
phs::ocp! {
    /// Fish a predator and its prey to their steady state, with the switch relaxed. From mintOC.
    problem LotkaVolterra {
        time t;
        state x, y;
        control w;

        der(x) = x - x * y - 0.4 * x * w;
        der(y) = -y + x * y - 0.2 * y * w;

        [x, y] >= 0;
        0 <= w <= 1;
        [t, x, y].start == [0, 0.5, 0.7];
        t.end == 12;

        guess w = 0.3;
        minimize integral((x - 1)^2 + (y - 1)^2);
    }
}

const MARINE: Entry = Entry::of::<Marine>(Optimum(19746529.72));
phs::ocp! {
    /// Fit the growth and mortality of a marine population. From COPS 3.0.
    problem Marine {
        time t;
        state x[8];
        unknown g[7], m[8];

        g >= 0;
        m >= 0;

        der(x) = concat(0, g * x[0..7]) - (m + concat(g, 0)) * x;

        phase p0 {
            t.start == 0;
            t.end == 0.5;
            guess x = [12445, 15411, 13040, 13338, 13484, 8426, 6615, 4022];
        }
        phase p1 { t.end == 1; guess x = [7705, 13074, 14623, 11976, 12453, 9272, 6891, 5020]; }
        phase p2 { t.end == 1.5; guess x = [4664, 8579, 12434, 12603, 11738, 9710, 6821, 5722]; }
        phase p3 { t.end == 2; guess x = [2977, 7053, 11219, 11340, 13665, 8534, 6242, 5695]; }
        phase p4 { t.end == 2.5; guess x = [1769, 5054, 10065, 11232, 12112, 9600, 6647, 7034]; }
        phase p5 { t.end == 3; guess x = [943, 3907, 9473, 10334, 11115, 8826, 6842, 7348]; }
        phase p6 { t.end == 3.5; guess x = [581, 2624, 7421, 10297, 12427, 8747, 7199, 7684]; }
        phase p7 { t.end == 4; guess x = [355, 1744, 5369, 7748, 10057, 8698, 6542, 7410]; }
        phase p8 { t.end == 4.5; guess x = [223, 1272, 4713, 6869, 9564, 8766, 6810, 6961]; }
        phase p9 { t.end == 5; guess x = [137, 821, 3451, 6050, 8671, 8291, 6827, 7525]; }
        phase p10 { t.end == 5.5; guess x = [87, 577, 2649, 5454, 8430, 7411, 6423, 8388]; }
        phase p11 { t.end == 6; guess x = [49, 337, 2058, 4115, 7435, 7627, 6268, 7189]; }
        phase p12 { t.end == 6.5; guess x = [32, 228, 1440, 3790, 6474, 6658, 5859, 7467]; }
        phase p13 { t.end == 7; guess x = [17, 168, 1178, 3087, 6524, 5880, 5562, 7144]; }
        phase p14 { t.end == 7.5; guess x = [11, 99, 919, 2596, 5360, 5762, 4480, 7256]; }
        phase p15 { t.end == 8; guess x = [7, 65, 647, 1873, 4556, 5058, 4944, 7538]; }
        phase p16 { t.end == 8.5; guess x = [4, 44, 509, 1571, 4009, 4527, 4233, 6649]; }
        phase p17 { t.end == 9; guess x = [2, 27, 345, 1227, 3677, 4229, 3805, 6378]; }
        phase p18 { t.end == 9.5; guess x = [1, 20, 231, 934, 3197, 3695, 3159, 6454]; }
        phase p19 { t.end == 10; guess x = [1, 12, 198, 707, 2562, 3163, 3232, 5566]; }

        link p0, p1, p2, p3, p4, p5, p6, p7, p8, p9, p10, p11, p12, p13, p14, p15, p16, p17, p18,
            p19;

        minimize sum((p0.x.start - [20000, 17000, 10000, 15000, 12000, 9000, 7000, 3000])^2)
            + sum((p0.x.end - [12445, 15411, 13040, 13338, 13484, 8426, 6615, 4022])^2)
            + sum((p1.x.end - [7705, 13074, 14623, 11976, 12453, 9272, 6891, 5020])^2)
            + sum((p2.x.end - [4664, 8579, 12434, 12603, 11738, 9710, 6821, 5722])^2)
            + sum((p3.x.end - [2977, 7053, 11219, 11340, 13665, 8534, 6242, 5695])^2)
            + sum((p4.x.end - [1769, 5054, 10065, 11232, 12112, 9600, 6647, 7034])^2)
            + sum((p5.x.end - [943, 3907, 9473, 10334, 11115, 8826, 6842, 7348])^2)
            + sum((p6.x.end - [581, 2624, 7421, 10297, 12427, 8747, 7199, 7684])^2)
            + sum((p7.x.end - [355, 1744, 5369, 7748, 10057, 8698, 6542, 7410])^2)
            + sum((p8.x.end - [223, 1272, 4713, 6869, 9564, 8766, 6810, 6961])^2)
            + sum((p9.x.end - [137, 821, 3451, 6050, 8671, 8291, 6827, 7525])^2)
            + sum((p10.x.end - [87, 577, 2649, 5454, 8430, 7411, 6423, 8388])^2)
            + sum((p11.x.end - [49, 337, 2058, 4115, 7435, 7627, 6268, 7189])^2)
            + sum((p12.x.end - [32, 228, 1440, 3790, 6474, 6658, 5859, 7467])^2)
            + sum((p13.x.end - [17, 168, 1178, 3087, 6524, 5880, 5562, 7144])^2)
            + sum((p14.x.end - [11, 99, 919, 2596, 5360, 5762, 4480, 7256])^2)
            + sum((p15.x.end - [7, 65, 647, 1873, 4556, 5058, 4944, 7538])^2)
            + sum((p16.x.end - [4, 44, 509, 1571, 4009, 4527, 4233, 6649])^2)
            + sum((p17.x.end - [2, 27, 345, 1227, 3677, 4229, 3805, 6378])^2)
            + sum((p18.x.end - [1, 20, 231, 934, 3197, 3695, 3159, 6454])^2)
            + sum((p19.x.end - [1, 12, 198, 707, 2562, 3163, 3232, 5566])^2);
    }
}

const PARK_RAMIREZ: Entry = Entry::of::<ParkRamirez>(AtWorst(32.69));
phs::ocp! {
    /// Park and Ramirez's bioreactor. After Luus, and from PROPT's examples.
    problem ParkRamirez {
        time t;
        state a, b, c, s, v;
        control u;

        let g3 = 21.87 * s / ((s + 0.4) * (s + 62.5));
        let g2 = s / (0.1 + s) * exp(-5 * s);
        let g1 = 4.75 * g3 / (0.12 + g3);
        der(a) = g1 * (b - a) - u / v * a;
        der(b) = g2 * c - u / v * b;
        der(c) = g3 * c - u / v * c;
        der(s) = -7.3 * g3 * c + u / v * (20 - s);
        der(v) = u;

        0 <= u <= 2;
        [a, b] <= 3;
        0 <= c <= 4;
        0 <= s <= 10;
        0.5 <= v <= 25;
        [t, a, b, c, s, v].start == [0, 0, 0, 1, 5, 1];
        t.end == 15;

        maximize a.end * v.end;
    }
}

const PENICILLIN: Entry = Entry::of::<Penicillin>(AtWorst(87.9));
phs::ocp! {
    /// Make penicillin in a fed batch. After Banga and others, and from PROPT's examples.
    problem Penicillin {
        time t;
        state x, p, s, v;
        control u;

        let h1 = 0.11 * s / (0.006 * x + s);
        let h2 = 0.0055 * s / (0.0001 + s * (1 + 10 * s));
        der(x) = h1 * x - u * x / (500 * v);
        der(p) = h2 * x - 0.01 * p - u * p / (500 * v);
        der(s) = -h1 * x / 0.47 - h2 * x / 1.2 - x * 0.029 * s / (0.0001 + s)
            + u / v * (1 - s / 500);
        der(v) = u / 500;

        0 <= x <= 40;
        0 <= s <= 25;
        0 <= v <= 10;
        0 <= u <= 50;
        [t, x, p, s, v].start == [0, 1.5, 0, 0, 7];
        t.end == 132;

        guess u = 11.25;
        maximize p.end * v.end;
    }
}
