//! Problems made to show one difficulty each.

use phs::Status;

use crate::entry::Entry;
use crate::verdict::Expected::{AtWorst, Fails, Optimum};

pub const ALL: &[Entry] = &[
    COMPLEMENTARITY,
    DELAY,
    EGERSTEDT,
    FOURTH_ORDER,
    JACOBSON_LELE,
    MULTIEXTREMAL,
    NEUENHOFEN_KERRIGAN,
    NO_WAY_BACK,
    NONDIFFERENTIABLE,
    PARAMETRIC,
    SINGULAR_INTEGRATOR,
    SINGULAR_THREE_STATES,
    STEPPED_BOUND,
    UNBOUNDED_LOG,
];

const COMPLEMENTARITY: Entry = Entry::of::<Complementarity>(Optimum(1.653464));
phs::ocp! {
    /// A sign function, as penalised complementarity. From PSOPT's examples.
    problem Complementarity {
        time t;
        state y;
        control s, p, q;

        der(y) = 2 - s;

        q - p == y;
        abs(y) <= 10;
        abs(s) <= 1;
        0 <= [p, q] <= 10;
        [t, y].start == [0, -1];
        t.end == 2;

        minimize (y.end - 5 / 3)^2 + integral(y^2 + 1e3 * (p * (s + 1) + q * (1 - s)));
    }
}

const DELAY: Entry = Entry::of::<Delay>(Optimum(2.525724689));
phs::ocp! {
    /// A delay equation, as twenty stretches of time side by side. From PSOPT's examples.
    problem Delay {
        time t;
        state x[20], v[20];
        control u[20];

        der(x) = v;
        der(v) = -10 * x - 5 * v - 2 * concat(1, x[0..19]) - concat(1, v[0..19]) + u;

        abs(x) <= 100;
        abs(v) <= 100;
        abs(u) <= 100;
        t.start == 0;
        t.end == 0.25;
        x.start == concat(1, x[0..19].end);
        v.start == concat(1, v[0..19].end);

        guess x = 1;
        guess v = 1;
        minimize integral(0.5 * (10 * dot(x, x) + dot(v, v) + dot(u, u)));
    }
}

const EGERSTEDT: Entry = Entry::of::<Egerstedt>(Optimum(0.9955585075));
phs::ocp! {
    /// Egerstedt's switched system, relaxed. From mintOC.
    problem Egerstedt {
        time t;
        state x, y;
        control a, b, c;

        der(x) = -x * a + (x + y) * b + (x - y) * c;
        der(y) = (x + 2 * y) * a + (x - 2 * y) * b + (x + y) * c;

        0 <= [a, b, c] <= 1;
        a + b + c == 1;
        x >= 0.4;
        [t, x, y].start == [0, 0.5, 0.5];
        t.end == 1;

        guess a = 1;
        guess b = 1;
        guess c = 1;
        minimize integral(x^2 + y^2);
    }
}

const FOURTH_ORDER: Entry = Entry::of::<FourthOrder>(Optimum(0.2896875));
phs::ocp! {
    /// A state constraint of the fourth order.
    problem FourthOrder {
        time t;
        state a, b, c, d;
        control u;

        der(a) = b;
        der(b) = c;
        der(c) = d;
        der(d) = u;

        a <= 1;
        [t, a, b, c, d].start == [0, 0, 15 / 12, -15 / 12, 15 / 16];
        [t, a, b, c, d].end == [10, 0, -15 / 12, -15 / 12, -15 / 16];

        minimize integral(u^2 / 2);
    }
}

const JACOBSON_LELE: Entry = Entry::of::<JacobsonLele>(Optimum(0.7374165039));
phs::ocp! {
    /// A state constraint of the second order. After Jacobson and Lele.
    problem JacobsonLele {
        time t;
        state x, v;
        control u;

        der(x) = v;
        der(v) = u - v;

        x <= 8 * (t - 0.5)^2 - 0.5;
        [t, x, v].start == [0, 0, -1];
        t.end == 1;

        minimize integral(x^2 + v^2 + 0.005 * u^2);
    }
}

const MULTIEXTREMAL: Entry = Entry::of::<Multiextremal>(AtWorst(11.90801377));
phs::ocp! {
    /// A pendulum with several local optima. Test 4 of DTQP's multiextremal example.
    problem Multiextremal {
        time t;
        state x, y;
        control u;

        der(x) = y;
        der(y) = u - sin(x);

        -1 <= u <= 1;
        [t, x, y].start == [0, 5, 0];
        t.end == 5;

        minimize x.end^2 + y.end^2;
    }
}

const NEUENHOFEN_KERRIGAN: Entry = Entry::of::<NeuenhofenKerrigan>(Optimum(-0.2569969626));
phs::ocp! {
    /// Neuenhofen and Kerrigan's first example. From DTQP's examples.
    problem NeuenhofenKerrigan {
        time t;
        state y;
        control u;

        der(y) = y^2 / 2 + u;

        -1.5 <= u <= 1;
        [t, y].start == 0;
        t.end == pi / 2;

        minimize integral(y^2 + cos(t) * u);
    }
}

const NO_WAY_BACK: Entry = Entry::of::<NoWayBack>(Fails(Status::Infeasible));
phs::ocp! {
    /// A target behind a body that can only push forwards.
    problem NoWayBack {
        time t;
        state x, v;
        control u;

        der(x) = v;
        der(v) = u;

        0 <= u <= 1;
        [t, x, v].start == 0;
        [x, v].end == [-1, 0];

        minimize t.end;
    }
}

const NONDIFFERENTIABLE: Entry = Entry::of::<Nondifferentiable>(Optimum(58.06502883));
phs::ocp! {
    /// A disturbance that jumps on and off. From PROPT's examples.
    problem Nondifferentiable {
        time t;
        state x, v;
        control u;

        let d = if t >= 0.5 && t < 0.6 { 100 } else { 0 };
        der(x) = v;
        der(v) = -x - v + u + d;

        [t, x, v].start == 0;
        t.end == 2;

        minimize integral(5 * x^2 + 2.5 * v^2 + 0.5 * u^2);
    }
}

const PARAMETRIC: Entry = Entry::of::<Parametric>(Optimum(-0.3359281291));
phs::ocp! {
    /// Two stretches of time whose lengths an unknown sets. From CTDirect.jl.
    problem Parametric {
        time s;
        state x, y;
        control u, w;
        unknown tau;

        let mx = ln(1 + exp(10 * (1 - x))) / 10;
        let my = ln(1 + exp(10 * (1 - y))) / 10;
        der(x) = tau * (u + 2);
        der(y) = (2 - tau) * w;

        -1 <= [u, w] <= 1;
        0 <= tau <= 2;
        [s, x, y].start == [0, 0, 1];
        [s, x].end == 1;

        minimize -(y.end - 2)^3 - integral(tau * mx^2 + (2 - tau) * my^2);
    }
}

const SINGULAR_INTEGRATOR: Entry = Entry::of::<SingularIntegrator>(Optimum(0.2683938306));
phs::ocp! {
    /// A double integrator with a singular arc. PROPT's example 102, "Singular Control 2".
    problem SingularIntegrator {
        time t;
        state x, v, c;
        control u;

        der(x) = v;
        der(v) = u;
        der(c) = x^2;

        -1 <= u <= 1;
        [t, x, v, c].start == [0, 0, 1, 0];
        t.end == 5;

        minimize c.end;
    }
}

const SINGULAR_THREE_STATES: Entry = Entry::of::<SingularThreeStates>(AtWorst(0.1192475425));
phs::ocp! {
    /// A singular problem of three states. PSOPT's example `singular5`.
    problem SingularThreeStates {
        time t;
        state a, b, c;
        control u;

        der([a, b, c]) = [b, -c * u + 16 * t - 8, u];

        0 <= u <= 10;
        [t, a, b, c].start == [0, 0, -1, -sqrt(5)];
        t.end == 1;

        minimize integral(a^2 + b^2 + 0.0005 * (b + 16 * t - 8 - 0.1 * c * u^2)^2);
    }
}

const STEPPED_BOUND: Entry = Entry::of::<SteppedBound>(Optimum(1.428571429));
phs::ocp! {
    /// A state bound that steps up at a fixed time.
    problem SteppedBound {
        time t;
        state x;
        control u;

        der(x) = u;

        x >= if t >= 0.7 { 1 } else { 0 };
        [t, x].start == 0;
        t.end == 1;

        minimize integral(u^2);
    }
}

const UNBOUNDED_LOG: Entry = Entry::of::<UnboundedLog>(Fails(Status::Unbounded));
phs::ocp! {
    /// Consumption with no limit.
    problem UnboundedLog {
        time t;
        state k;
        control c;

        der(k) = -c;

        [t, k].start == [0, 1];
        t.end == 1;

        maximize integral(ln(c));
    }
}
