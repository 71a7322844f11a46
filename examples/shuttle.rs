//! States from 0.01 to 100,000 in raw units, with no `scale`.

phs::ocp! {
    /// Glide the Space Shuttle from orbit to the highest latitude, in degrees.
    ///
    /// The units are feet, slugs, seconds and radians.
    pub problem Shuttle {
        data mass = 203000 / 32.174, wing_area = 2690;

        time t;
        /// The altitude.
        state h;
        /// The longitude.
        state phi;
        /// The latitude.
        state theta;
        /// The speed.
        state v;
        /// The flight path angle.
        state gamma;
        /// The heading.
        state psi;
        /// The angle of attack.
        control alpha;
        /// The bank angle.
        control beta;

        let r = 20902900 + h;
        let g = 0.14076539e17 / r^2;
        let attack = alpha / radians(1);
        let q = 0.002378 * exp(-h / 23800) * v^2 * wing_area / 2;
        let lift = q * (-0.20704 + 0.029244 * attack);
        let drag = q * (0.07854 - 0.61592e-2 * attack + 0.621408e-3 * attack^2);

        der(h) = v * sin(gamma);
        der(phi) = v * cos(gamma) * sin(psi) / (r * cos(theta));
        der(theta) = v * cos(gamma) * cos(psi) / r;
        der(v) = -drag / mass - g * sin(gamma);
        der(gamma) = lift * cos(beta) / (mass * v) + (v / r - g / v) * cos(gamma);
        der(psi) = lift * sin(beta) / (mass * v * cos(gamma))
            + v * cos(gamma) * sin(psi) * tan(theta) / r;

        h >= 0;
        v >= 1;
        abs([theta, gamma]) <= radians(89);
        abs(alpha) <= radians(90);
        radians(-89) <= beta <= radians(1);

        t.start == 0;
        [h, phi, theta, v].start == [260000, 0, 0, 25600];
        [gamma, psi].start == radians([-1, 90]);
        [h, v, gamma].end == [80000, 2500, radians(-5)];

        guess t.end = 2000;
        guess [alpha, beta] = [0.3, -0.7];
        maximize theta.end / radians(1);
    }
}

fn main() -> std::process::ExitCode {
    phs::cli::run(Shuttle::default())
}
