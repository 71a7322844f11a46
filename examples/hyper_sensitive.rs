//! Thin boundary layers at both ends, which the mesh has to find.

phs::ocp! {
    /// Steer a state over a horizon thousands of times longer than its own time scale.
    pub problem HyperSensitive {
        data horizon = 10000;

        time t;
        state x;
        control u;

        der(x) = -x^3 + u;

        t.start == 0;
        t.end == horizon;
        x.start == 1.5;
        x.end == 1;

        minimize integral(x^2 + u^2) / 2;
    }
}

fn main() -> std::process::ExitCode {
    phs::cli::run(HyperSensitive::default())
}
