//! Rate constants from measurements in a CSV file, with their standard errors.

phs::ocp! {
    /// Fit five rate constants to the thermal isomerisation of alpha-pinene.
    ///
    /// The measurements are those of Fuguitt and Hawkins (1947), as given in COPS 3.0.
    pub problem Fit {
        /// The percentage of each species, at times in minutes.
        data lab: phs::Samples<5> =
            phs::Samples::from_csv(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/pinene.csv"));

        time t;
        state pinene, dipentene, alloocimene, pyronene, dimer;
        /// Per minute.
        unknown k[5];

        let flow = k * [pinene, pinene, alloocimene, alloocimene, dimer];
        der(pinene) = -flow[0] - flow[1];
        der(dipentene) = flow[0];
        der(alloocimene) = flow[1] - flow[2] - flow[3] + flow[4];
        der(pyronene) = flow[2];
        der(dimer) = flow[3] - flow[4];
        k >= 0;

        t.start == 0;
        [pinene, dipentene, alloocimene, pyronene, dimer].start == [100, 0, 0, 0, 0];

        minimize squares([pinene, dipentene, alloocimene, pyronene, dimer] - lab);
    }
}

fn main() -> std::process::ExitCode {
    phs::cli::run(Fit::default())
}
