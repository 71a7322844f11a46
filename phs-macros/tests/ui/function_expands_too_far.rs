phs::ocp! {
    problem Mistake {
        time t;
        state x;
        control u;
        der(x) = u;
        minimize integral(u^2);
        fn row(a) = sum([same(a) for i in 0..400]);
        fn same(a) = a;
        u <= sum([row(x) for i in 0..400]);
    }
}

fn main() {
    let _ = Mistake::default().solve().map(|solution| solution.state(0.0).x);
}
