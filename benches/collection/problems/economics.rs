//! Markets, stores, resources and growth.

use super::data_file;
use crate::entry::Entry;
use crate::verdict::Expected::{AtWorst, Optimum, OptimumWithin};

pub const ALL: &[Entry] = &[
    ARBITRAGE,
    FISHERY,
    INSURANCE,
    MINE_EXTRACTION,
    RAMSEY_TO_ZERO,
    STORAGE_BALANCE,
    VIDALE_WOLFE,
];

const ARBITRAGE: Entry = Entry::of::<Arbitrage>(OptimumWithin(-44267.90, 5e-6));
phs::ocp! {
    /// Charge and discharge a store over a week of hourly prices.
    problem Arbitrage {
        data price: phs::Table<1> = phs::Table::from_csv(data_file("prices.csv"));
        data T = 168;
        time t;
        state E;
        control ch, dis;

        der(E) = 0.85 * ch - dis;

        0 <= E <= 366.2;
        0 <= ch <= 50;
        0 <= dis <= 36.6;
        [t, E].start == 0;
        t.end == T;

        minimize integral(price(t) * (ch - dis));
    }
}

const FISHERY: Entry = Entry::of::<Fishery>(Optimum(106.9059979));
phs::ocp! {
    /// A commercial fishery. From GEKKO's examples.
    problem Fishery {
        time t;
        state x;
        control u;

        der(x) = 0.71 * x * (1 - x / 80.5) - 20 * u;

        0 <= u <= 1;
        [t, x].start == [0, 70];
        t.end == 10;

        guess u = 1;
        maximize integral((1 - 17.5 / x) * 20 * u);
    }
}

const INSURANCE: Entry = Entry::of::<Insurance>(AtWorst(2.0595));
phs::ocp! {
    /// An insurance contract. From Bocop and CTDirect.jl, with the latter's guess.
    problem Insurance {
        time t;
        state I, m, c;
        control h, R, H, U, dU;
        unknown P;

        let f = 0.25 * exp(-0.25 * t) + exp(-2.5) / 10;
        let v = m^2 / (1 + m^2);
        let dv = 2 * m / (1 + m^2)^2;
        der(I) = (1 - 0.2 * t * dv / dU) * h;
        der(m) = h;
        der(c) = I * f;

        0 <= [I, m] <= 1.1;
        0 <= h <= 25;
        [R, H, U] >= 0;
        dU >= 1e-8;
        P >= 0;
        R == 1 - P + I - m;
        H == 1.5 - 0.2 * t * (1 - v);
        U == 1 - exp(-10 * R) + H;
        dU == 10 * exp(-10 * R);
        [t, I, m, c].start == [0, 0, 0.001, 0];
        t.end == 10;
        P == c.end;

        maximize integral(U * f);
        guess [I, m, c, h, R, H, U, dU] = 0.1;
        guess P = 0.1;
    }
}

const MINE_EXTRACTION: Entry = Entry::of::<MineExtraction>(Optimum(-3.333333333));
phs::ocp! {
    /// Extract the ore of a mine. From DTQP's examples.
    problem MineExtraction {
        time t;
        state x;
        control u;

        der(x) = -u;

        0 <= x <= 10;
        [t, x].start == [0, 10];
        t.end == 2;

        minimize integral(u^2 / x - u);
    }
}

const RAMSEY_TO_ZERO: Entry = Entry::of::<RamseyToZero>(OptimumWithin(3.405874, 5e-6));
phs::ocp! {
    /// Ramsey's growth model, which ends with no capital.
    problem RamseyToZero {
        time t;
        state k;
        control c;

        der(k) = k^0.3 - 0.05 * k - c;

        c >= 0;
        k >= 0;
        [t, k].start == [0, 1];
        t.end == 100;

        maximize integral(exp(-0.04 * t) * ln(c));
    }
}

const STORAGE_BALANCE: Entry = Entry::of::<StorageBalance>(OptimumWithin(16.37406, 5e-6));
phs::ocp! {
    /// A store that buys and sells.
    problem StorageBalance {
        time t;
        state E;
        control u, buy, sell;

        der(E) = u;

        -3 <= u <= 3;
        0 <= E <= 10;
        [buy, sell] >= 0;
        [t, E].start == [0, 5];
        t.end == 24;
        u + 1 - 2 * sin(t / 4) == buy - sell;

        minimize integral((2 + sin(t / 2)) * (buy - 0.9 * sell));
    }
}

const VIDALE_WOLFE: Entry = Entry::of::<VidaleWolfe>(Optimum(12.2426788));
phs::ocp! {
    /// Vidale and Wolfe's advertising, with a singular arc between two bangs.
    problem VidaleWolfe {
        time t;
        state x;
        control u;

        der(x) = 0.5 * u * (1 - x) - 0.1 * x;

        0 <= u <= 1;
        [t, x].start == [0, 0.1];
        [t, x].end == [30, 0.4];

        maximize integral(exp(-0.05 * t) * (2 * x - u));
    }
}
