//! Four controls that switch many times.

phs::ocp! {
    /// Move a robot with two pairs of opposed thrusters on the least fuel.
    pub problem FreeFlyingRobot {
        time t;
        state position[2], angle, velocity[2], spin;
        control u[4];

        let left = u[0] - u[1];
        let right = u[2] - u[3];

        der(position) = velocity;
        der(angle) = spin;
        der(velocity) = (left + right) * [cos(angle), sin(angle)];
        der(spin) = 0.2 * (left - right);

        0 <= u <= 1;

        t.start == 0;
        t.end == 12;
        concat(position, angle).start == [-10, -10, pi / 2];
        concat(position, angle).end == 0;
        concat(velocity, spin).start == 0;
        concat(velocity, spin).end == 0;

        minimize integral(sum(u));
    }
}

fn main() -> std::process::ExitCode {
    phs::cli::run(FreeFlyingRobot::default())
}
