phs::ocp! {
    problem Mistake {
        time t;
        state x;
        control u;
        der(x) = u;
        minimize integral(u^2);
        state v;
        let drag = 0.1 * der(v);
        der(v) = u - drag;
    }
}

fn main() {
    let _ = Mistake::default().solve().map(|solution| solution.state(0.0).x);
}
