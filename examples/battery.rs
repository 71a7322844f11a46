//! Hourly prices, controls that are held for an hour, and a limit that may be broken.

/// Made-up prices with a dip at night and a peak in the evening, per MWh.
pub fn prices(hours: usize) -> Result<phs::Table<1>, phs::Error> {
    let starts: Vec<f64> = (0..hours).map(|hour| hour as f64).collect();
    phs::Table::from_fn([&starts], |[hour]| {
        let turn = std::f64::consts::TAU * hour / 24.0;
        70.0 + 30.0 * (turn - 2.0).sin()
            + 20.0 * (2.0 * turn + 1.0).sin()
            + 15.0 * (1.7 * hour).sin()
    })
}

phs::ocp! {
    /// Buy power when it is cheap, and sell it when it is dear.
    pub problem Battery {
        data price: phs::Table<1> = prices(24);
        data hours = 24;
        /// In MWh and MW.
        data capacity = 10, power = 2.5;
        /// Each way.
        data efficiency = 0.92;
        /// What is to stay in store, and the fee for each MWh and hour that it is short.
        data reserve = 2, fee = 3;

        time t;
        state stored;
        control charge, discharge;
        steps [charge, discharge] = hours;

        let tariff = price.held(t);
        der(stored) = efficiency * charge - discharge / efficiency;
        0 <= [charge, discharge] <= power;
        0 <= stored <= capacity;
        standby: stored >= reserve;
        soften standby = fee;

        [t.start, t.end] == [0, hours];
        [stored.start, stored.end] == capacity / 2;

        maximize integral(tariff * (discharge - charge));
    }
}

fn main() -> std::process::ExitCode {
    phs::cli::run(Battery::default())
}
