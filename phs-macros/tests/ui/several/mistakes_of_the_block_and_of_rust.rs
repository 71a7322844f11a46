const HIGHEST: f64 = 2.0;

phs::ocp! {
    problem Mistake {
        time t;
        state x;
        control u;
        der(x) = u;
        minimize integral(u^2);
        u < 1;
        x.end == GOAL;
        x <= sine(t) + HIGHEST;
    }
}

fn main() {
    let _ = Mistake::default().solve().map(|solution| solution.state(0.0).x);
}
