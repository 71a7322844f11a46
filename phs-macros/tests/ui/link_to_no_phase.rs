phs::ocp! {
    problem Mistake {
        time t;
        state x;
        control u;
        der(x) = u;
        phase a {}
        phase coast {}
        link a, cost;
        minimize a.x.end;
    }
}

fn main() {
    let _ = Mistake::default().solve().map(|solution| solution.a().state(0.0).x);
}
