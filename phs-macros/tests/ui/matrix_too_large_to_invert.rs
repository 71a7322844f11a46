phs::ocp! {
    problem Mistake {
        time t;
        state x;
        control u;
        der(x) = u;
        minimize integral(u^2);
        data m[21][21] = 1;
        u <= solve(m, [x; 21]);
    }
}

fn main() {
    let _ = Mistake::default().solve().map(|solution| solution.state(0.0).x);
}
