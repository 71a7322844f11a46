//! Polynomial fits of thrust and drag, and a state that runs along its bound.

phs::ocp! {
    /// Climb a supersonic aircraft to 20 km in the least time.
    ///
    /// The model is that of Seywald, Cliff and Well (1994).
    pub problem Aircraft {
        /// In kg.
        data mass = 16818.18;
        /// In square metres.
        data wing_area = 60;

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

        // A row per power of the Mach number, and a column per power of the altitude.
        let thrust_fit = [
            [119699.95703, -14644.656421, -455.34597613, 495.44694509, -46.253181596, 1.2000480258],
            [-352173.1862, 51808.811078, 2314.3969006, -2248.2310455, 208.94683419, -5.3807416658],
            [604521.59152, -95597.112936, -3886.0323817, 3977.1922607, -368.35984294, 9.4529288471],
            [-430429.85701, 83271.826575, 1235.712839, -3073.4191752, 293.88870979, -7.620472862],
            [136569.37908, -32867.92374, 555.72727442, 1063.5494768, -107.84916936, 2.8552696781],
            [-16647.992124, 4910.2536402, -235.91380327, -136.26703723, 14.880019422, -0.40379767869],
        ];
        let thrust = g / 2.2 * dot(mach^[0, 1, 2, 3, 4, 5], thrust_fit * h^[0, 1, 2, 3, 4, 5]);

        der(h) = v * sin(gamma);
        der(v) = ((thrust - drag) / mass - g * sin(gamma)) / 1000;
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
    phs::cli::run(Aircraft::default())
}
