//! The aircraft again, with its thrust read from a CSV file.

phs::ocp! {
    /// Climb a supersonic aircraft to 20 km in the least time, on a table of thrust.
    ///
    /// The model is that of Seywald, Cliff and Well (1994).
    pub problem AircraftTable {
        /// In kg.
        data mass = 16818.18;
        /// In square metres.
        data wing_area = 60;
        /// In newtons, by Mach number and altitude.
        data thrust: phs::Table<2> =
            phs::Table::from_csv(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/aircraft_thrust.csv"));

        time t;
        /// The altitude, in km.
        state h;
        /// The speed, in km/s.
        state v;
        /// The flight path angle.
        state gamma;
        /// The load factor.
        control n;

        let g = 9.80665;
        let speed = 1000 * v;
        let z = dot([-0.0348643241, 0.00350991865, -8.33000535e-5, 1.15219733e-6], h^[1, 2, 3, 4]);
        let density = 1.225 * exp(1.0228066 * exp(-z) - 1.0228055 - 0.12122693 * h);
        let temperature = dot([292.1, -8.87743, 0.193315, 0.00372], h^[0, 1, 2, 3]);
        let mach = speed / (20.0468 * sqrt(temperature));

        let zero_lift_drag = dot(
            [0.026105984605, -0.0857043966269, 0.107863115049, -0.0644772018636, 0.0164933626507],
            mach^[0, 1, 2, 3, 4],
        ) / dot(
            [1.37368651246, -4.57116286752, 5.72789877344, -3.2521900062, 0.729821847445],
            mach^[0, 1, 2, 3, 4],
        );
        let induced_drag = dot(
            [1.23001735612, -2.9724414419, 2.78009092756, -1.16227834301, 0.181868987624],
            mach^[0, 1, 2, 3, 4],
        ) / dot(
            [14.2392902737, -32.4759126471, 29.6838643792, -13.3316812491, 2.87165882405, -0.227239723756],
            mach^[0, 1, 2, 3, 4, 5],
        );
        let q = density * speed^2 * wing_area / 2;
        let drag = q * zero_lift_drag + induced_drag * (mass * g * n)^2 / q;

        der(h) = v * sin(gamma);
        der(v) = ((thrust(mach, h) - drag) / mass - g * sin(gamma)) / 1000;
        der(gamma) = g * (n - cos(gamma)) / speed;

        -1 <= h <= 21.0312;
        0.003048 <= v <= 0.6096;
        0 <= gamma <= pi / 2;
        abs(n) <= 10;

        t.start == 0;
        100 <= t.end <= 350;
        [h, v, gamma].start == [0, 0.12931, 0];
        [h, v, gamma].end == [19.995, 0.29509, 0];

        guess t.end = 200;
        guess n = 1;
        minimize t.end;
    }
}

fn main() -> std::process::ExitCode {
    phs::cli::run(AircraftTable::default())
}
