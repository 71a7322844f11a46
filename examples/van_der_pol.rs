//! An integral cost, with bounds on a state and on the control.

phs::ocp! {
    /// Bring a Van der Pol oscillator to rest.
    pub problem VanDerPol {
        time t;
        state a, b;
        control u;

        der(a) = (1 - b^2) * a - b + u;
        der(b) = a;

        -0.3 <= u <= 1;
        a >= -0.4;

        t.start == 0;
        t.end == 5;
        [a, b].start == [0, 1];

        minimize integral(a^2 + b^2 + u^2);
    }
}

fn main() -> std::process::ExitCode {
    phs::cli::run(VanDerPol::default())
}
