phs::ocp! {
    problem Mistake {
        time t;
        state x;
        control u;
        der(x) = u;
        minimize integral(u^2);
        const N = 5 / 2;
        control w[N];
    }
}

fn main() {
    let _ = Mistake::default().solve().map(|solution| solution.state(0.0).x);
}
