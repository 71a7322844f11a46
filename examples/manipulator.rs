//! A mass matrix, built by loops and solved at every point.

phs::ocp! {
    /// Carry the tip of a level three-link arm to a target, with the least effort.
    pub problem Manipulator {
        const N = 3;
        /// Each link's mass is at its far end.
        data mass[N] = [3, 2, 1], length[N] = [0.5, 0.4, 0.3];
        data target[2] = [0.2, 0.9], max_torque = 4;

        time t;
        /// Angles are measured from the x axis.
        state angle[N], rate[N];
        control torque[N];

        fn coupling(i, j) = sum(mass[max(i, j)..]) * length[i] * length[j];
        fn bend(i, j) = angle[i] - angle[j];
        fn inertia() = [[coupling(i, j) * cos(bend(i, j)) for j in 0..N] for i in 0..N];
        fn whirl() = [[coupling(i, j) * sin(bend(i, j)) for j in 0..N] for i in 0..N];

        // A motor turns its own link, and the one before it the other way.
        let moment = torque - concat(torque[1..], 0);
        let tip = [dot(length, cos(angle)), dot(length, sin(angle))];

        der(angle) = rate;
        der(rate) = solve(inertia(), moment - whirl() * rate^2);
        abs(torque) <= max_torque;

        [t.start, t.end] == [0, 1.5];
        angle.start == [0, 0.5, 1];
        [rate.start, rate.end] == 0;
        tip.end == target;

        guess angle = [0, 0.5, 1]..[0.8, 1.6, 2.2];
        minimize integral(dot(torque, torque));
    }
}

fn main() -> std::process::ExitCode {
    phs::cli::run(Manipulator::default())
}
