//! A quadrotor with twelve states, which flies from `start` towards `target`.

phs::ocp! {
    /// Bring a quadrotor to a hover at a target, looking a fixed time ahead.
    pub problem Quadrotor {
        /// The position, velocity, angles and body rates to start from.
        data start[12] = [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0];
        /// The position to hover at, in metres.
        data target[3] = [2, 1, 1];

        time t;
        state position[3], velocity[3];
        /// Roll, pitch and yaw.
        state angles[3];
        /// About the body's axes.
        state rates[3];
        /// Of the front, left, rear and right rotors, in newtons.
        control thrust[4];

        let g = 9.80665;
        let mass = 1;
        let inertia = [0.01, 0.01, 0.018];
        let arm = 0.2;
        let twist = 0.02;

        let roll = angles[0];
        let pitch = angles[1];
        let yaw = angles[2];
        let up = [
            cos(roll) * sin(pitch) * cos(yaw) + sin(roll) * sin(yaw),
            cos(roll) * sin(pitch) * sin(yaw) - sin(roll) * cos(yaw),
            cos(roll) * cos(pitch),
        ];
        let turn = rates[1] * sin(roll) + rates[2] * cos(roll);
        let torque = [
            arm * (thrust[1] - thrust[3]),
            arm * (thrust[2] - thrust[0]),
            twist * (thrust[0] - thrust[1] + thrust[2] - thrust[3]),
        ];

        der(position) = velocity;
        der(velocity) = sum(thrust) / mass * up - [0, 0, g];
        der(angles) = [
            rates[0] + turn * tan(pitch),
            rates[1] * cos(roll) - rates[2] * sin(roll),
            turn / cos(pitch),
        ];
        der(rates) = (torque - cross(rates, inertia * rates)) / inertia;

        0 <= thrust <= 5;

        t.start == 0;
        t.end == 2;
        position.start == start[0..3];
        velocity.start == start[3..6];
        angles.start == start[6..9];
        rates.start == start[9..12];

        let hover = mass * g / 4;
        guess thrust = hover;
        minimize integral(
            10 * sum((position - target)^2) + sum(velocity^2) + 5 * sum(angles^2)
                + 0.1 * sum(rates^2) + 0.5 * sum((thrust - hover)^2)
        );
    }
}
