//! An equality along the path, a nonlinear end condition, and time in the dynamics.

phs::ocp! {
    /// Reach the highest circular orbit in a given time, with a constant low thrust.
    pub problem OrbitRaising {
        data thrust = 0.1405, flow = 0.0749, duration = 3.32;

        time t;
        /// The radius.
        state r;
        /// The radial speed.
        state p;
        /// The tangential speed.
        state q;
        /// The direction of the thrust.
        control u[2];

        let acceleration = thrust / (1 - flow * t);

        der(r) = p;
        der(p) = q^2 / r - 1 / r^2 + acceleration * u[0];
        der(q) = -p * q / r + acceleration * u[1];

        unit_direction: dot(u, u) == 1;

        t.start == 0;
        t.end == duration;
        [r, p, q].start == [1, 0, 1];
        p.end == 0;
        circular: q.end == 1 / sqrt(r.end);

        guess u = [0, 1];
        maximize r.end;
    }
}

fn main() -> std::process::ExitCode {
    phs::cli::run(OrbitRaising::default())
}
