//! The oldest problem of optimal control, and the shortest example here.

phs::ocp! {
    /// Slide a bead between two points in the least time.
    pub problem Brachistochrone {
        data g = 9.80665;

        time t;
        state x, y, v;
        /// The wire's angle from straight down.
        control u;

        der(x) = v * sin(u);
        der(y) = -v * cos(u);
        der(v) = g * cos(u);

        0 <= u <= pi;

        t.start == 0;
        [x, y, v].start == [0, 10, 0];
        [x, y].end == [10, 5];

        minimize t.end;
    }
}

fn main() -> std::process::ExitCode {
    phs::cli::run(Brachistochrone::default())
}
