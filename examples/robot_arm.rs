//! A free end time, and three controls that switch between their bounds.

phs::ocp! {
    /// Turn a robot arm by 120 degrees in the least time.
    pub problem RobotArm {
        data length = 5;

        time t;
        state rho, theta, phi, rho_dot, theta_dot, phi_dot;
        control u_rho, u_theta, u_phi;

        let i_phi = ((length - rho)^3 + rho^3) / 3;
        let i_theta = i_phi * sin(phi)^2;

        der(rho) = rho_dot;
        der(theta) = theta_dot;
        der(phi) = phi_dot;
        der(rho_dot) = u_rho / length;
        der(theta_dot) = u_theta / i_theta;
        der(phi_dot) = u_phi / i_phi;

        -1 <= [u_rho, u_theta, u_phi] <= 1;

        t.start == 0;
        [rho, theta, phi].start == [4.5, 0, pi / 4];
        [rho, theta, phi].end == [4.5, 2 * pi / 3, pi / 4];
        [rho_dot, theta_dot, phi_dot].start == 0;
        [rho_dot, theta_dot, phi_dot].end == 0;

        guess t.end = 10;
        minimize t.end;
    }
}

fn main() -> std::process::ExitCode {
    phs::cli::run(RobotArm::default())
}
