//! A constraint on an integral, and an independent variable that is a distance.

phs::ocp! {
    /// Find the shape of a chain that hangs between two points.
    pub problem HangingChain {
        data length = 4;

        time t;
        /// The height.
        state x;
        /// The slope.
        control u;

        let stretch = sqrt(1 + u^2);

        der(x) = u;

        t.start == 0;
        t.end == 1;
        x.start == 1;
        x.end == 3;
        chain_length: integral(stretch) == length;

        guess u = 8 * t - 2;
        minimize integral(x * stretch);
    }
}

fn main() -> std::process::ExitCode {
    phs::cli::run(HangingChain::default())
}
