//! A singular arc between full thrust and coasting.

phs::ocp! {
    /// Fly a sounding rocket as high as its fuel allows.
    ///
    /// Lengths are in Earth radii, masses in launch masses, and surface gravity is 1.
    pub problem Goddard {
        data max_thrust = 3.5, dry_mass = 0.6;

        time t;
        state h, v, m;
        /// The thrust.
        control u;

        let drag = 310 * v^2 * exp(-500 * (h - 1));

        der(h) = v;
        der(v) = (u - drag) / m - 1 / h^2;
        der(m) = -2 * u;

        0 <= u <= max_thrust;
        h >= 1;
        v >= 0;
        dry_mass <= m <= 1;

        t.start == 0;
        [h, v, m].start == [1, 0, 1];
        m.end == dry_mass;

        guess t.end = 0.2;
        maximize h.end;
    }
}

fn main() -> std::process::ExitCode {
    phs::cli::run(Goddard::default())
}
