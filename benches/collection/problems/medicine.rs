//! Treatments and epidemics.

use crate::entry::Entry;
use crate::verdict::Expected::{AtWorst, Optimum};

pub const ALL: &[Entry] = &[HIV, HOSPITAL_CAP, SIR_ICU, TUBERCULOSIS];

const HIV: Entry = Entry::of::<Hiv>(Optimum(29514.44782));
phs::ocp! {
    /// Treat an HIV infection with two drugs. From Betts's collection.
    problem Hiv {
        time t;
        state cells, virus;
        control u1, u2;

        der(cells) = 2 - 1.5 * virus / (14 + virus) + (u1 - 0.002 - 2.5e-4 * virus) * cells;
        der(virus) = virus * (30 * (1 - u2) / (1 + virus) - 0.007 * cells);

        [0, 0.05, 0, 0] <= [cells, virus, u1, u2] <= [1200, 5, 0.02, 0.9];
        [t, cells, virus].start == [0, 400, 3];
        t.end == 50;

        guess [cells, virus, u1, u2] = [400 + 4 * t, 3 - 0.059 * t, 0.01, 0.45];
        maximize integral(cells - 2.5e5 * u1^2 - 75 * u2^2);
    }
}

const HOSPITAL_CAP: Entry = Entry::of::<HospitalCap>(AtWorst(29.43564));
phs::ocp! {
    /// An epidemic under a cap. A last short arc at full control is easily missed.
    problem HospitalCap {
        time t;
        state s, e, i, r;
        control u;

        der(s) = -(1 - u) * 0.727 * s * i;
        der(e) = (1 - u) * 0.727 * s * i - 0.3 * e;
        der(i) = 0.3 * e - 0.303 * i;
        der(r) = 0.303 * i;

        0 <= u <= 0.8;
        hospitals: i <= 0.02;
        [t, s, e, i, r].start == [0, 1 - 1e-5, 1e-5, 0, 0];
        t.end == 200;

        minimize integral(u);
    }
}

const SIR_ICU: Entry = Entry::of::<SirIcu>(Optimum(50.15921393));
phs::ocp! {
    /// An SIR epidemic with a cap on the infected and a linear cost.
    problem SirIcu {
        time t;
        state s, i;
        control u;

        der(s) = -0.3 * (1 - u) * s * i;
        der(i) = 0.3 * (1 - u) * s * i - 0.1 * i;

        0 <= u <= 0.8;
        i <= 0.05;
        [t, s, i].start == [0, 0.999, 0.001];
        t.end == 300;

        minimize integral(u);
    }
}

const TUBERCULOSIS: Entry = Entry::of::<Tuberculosis>(Optimum(5152.073124));
phs::ocp! {
    /// Two strains of tuberculosis. From DTQP's examples, with its redundant constraint on the sum.
    problem Tuberculosis {
        time t;
        state s, l1, i1, l2, i2, r;
        control u, w;

        let n = 30000;
        let mu = 0.0143;
        der(s) = mu * n - 13 * s * i1 / n - 0.029 * s * i2 / n - mu * s;
        der(l1) = 13 * s * i1 / n - (mu + 0.5) * l1 - 2 * u * l1 + (1 - w) * 0.4 * i1
            + 13 * r * i1 / n - 0.029 * l1 * i2 / n;
        der(i1) = 0.5 * l1 - (mu + 1) * i1;
        der(l2) = (1 - w) * 0.1 * i1 - (mu + 1) * l2 + 0.029 * (s + l1 + r) * i2 / n;
        der(i2) = l2 - mu * i2;
        der(r) = 2 * u * l1 + (1 - (1 - w) * 0.5) * i1 - 13 * r * i1 / n - 0.029 * r * i2 / n
            - mu * r;

        0.05 <= [u, w] <= 0.95;
        0 <= [s, l1, i1, l2, i2, r] <= 30000;
        s + l1 + i1 + l2 + i2 + r == n;
        [t, s, l1, i1, l2, i2, r].start == [0, 19000, 9000, 1000, 500, 250, 250];
        t.end == 5;

        guess u = 0.95;
        guess w = 0.95;
        minimize integral(l2 + i2 + 25 * u^2 + 250 * w^2);
    }
}
