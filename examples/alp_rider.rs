//! Matrices, and a path constraint that changes quickly with time.

phs::ocp! {
    /// Keep a stiff linear system just above a range of sharp peaks.
    pub problem AlpRider {
        time t;
        state y[4];
        control u[2];

        let a = [[-10, 0, 0, 0], [0, -2, 0, 0], [0, 0, -3, 5], [0, 0, 5, -3]];
        let b = [[1, 1], [1, 2], [1, -1], [1, 3]];
        let terrain = dot([3, 3, 3, 8], exp(-[12, 10, 6, 4] * (t - [3, 6, 10, 15])^2)) + 0.01;

        der(y) = a * y + b * u;

        clearance: dot(y, y) >= terrain;

        t.start == 0;
        t.end == 20;
        y.start == [2, 1, 2, 1];
        y.end == [2, 3, 1, -2];

        minimize integral(100 * dot(y, y) + 0.01 * dot(u, u));
    }
}

fn main() -> std::process::ExitCode {
    phs::cli::run(AlpRider::default())
}
