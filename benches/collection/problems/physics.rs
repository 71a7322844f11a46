//! Heat, flow and light.

use crate::entry::Entry;
use crate::verdict::Expected::Optimum;

pub const ALL: &[Entry] = &[CHANNEL_FLOW, HEAT_DIRICHLET, HEAT_NEUMANN, LASER];

const CHANNEL_FLOW: Entry = Entry::of::<ChannelFlow>(Optimum(1.0));
phs::ocp! {
    /// The flow in a channel, at a Reynolds number of 10. From COPS 3.0.
    problem ChannelFlow {
        data R = 10;
        time t;
        state a, b, c, d;

        der(a) = b;
        der(b) = c;
        der(c) = d;
        der(d) = R * (b * c - a * d);

        [t, a, b].start == 0;
        [t, a, b].end == [1, 1, 0];

        guess a = t^2 * (3 - 2 * t);
        guess b = 6 * t * (1 - t);
        guess c = 6 * (1 - 2 * t);
        guess d = -12;
        minimize 1;
    }
}

const HEAT_DIRICHLET: Entry = Entry::of::<HeatDirichlet>(Optimum(0.091760025));
phs::ocp! {
    /// The heat equation on ten lines, controlled by the temperature at one end. From Bocop.
    problem HeatDirichlet {
        time t;
        state x[10];
        control u;

        der(x) = 20 * (concat(0, x[0..9]) - 2 * x + concat(x[1..10], 0)) + concat(20 * u, [0; 9]);

        -1 <= u <= 1;
        t.start == 0;
        t.end == 20;
        x.start == 1;

        minimize integral(0.05 * dot(x[0..9], x[0..9]));
    }
}

const HEAT_NEUMANN: Entry = Entry::of::<HeatNeumann>(Optimum(0.1787909523));
phs::ocp! {
    /// The heat equation on ten lines, controlled by the flux at one end. From Bocop.
    problem HeatNeumann {
        time t;
        state x[10];
        control u;

        der(x) = 20 * (concat(x[0], x[0..9]) - 2 * x + concat(x[1..10], x[9]))
            + concat(200 * u, [0; 9]);

        -1 <= u <= 1;
        t.start == 0;
        t.end == 20;
        x.start == 1;

        minimize integral(0.05 * dot(x[0..9], x[0..9]));
    }
}

const LASER: Entry = Entry::of::<Laser>(Optimum(5.689443984e-11));
phs::ocp! {
    /// Switch a semiconductor laser in the least time, in SI units. From DTQP's examples.
    problem Laser {
        time t;
        state s, n;
        control i;

        let gain = 0.3 * 2.628e4 * (n - 7.8e7) * (1 - 9.6e-8 * s) * s;
        der(s) = -s / 2.072e-12 + gain + 1.735e-4 * 2.788 * n * (n + 1.5e7);
        der(n) = i / 1.60219e-19 - (1e8 * n + 2.788 * n * (n + 1.5e7) + 7.3e-9 * n * (n + 1.5e7)^2)
            - gain;

        2e-3 <= i <= 67.5e-3;
        0.1e-12 <= t.end <= 100e-12;
        [t, s, n].start == [0, 0.6119512914e5, 1.3955581328e8];
        [s, n].end == [3.4063069073e5, 1.4128116637e8];

        guess t.end = 100e-12;
        guess i = 2e-3 + 65.5e-3 * t / t.end;
        minimize t.end;
    }
}
