phs::ocp! {
    problem Mistake {
        time t;
        state x;
        der(x) = 1;
        minimize a.x.end;
        phase a, a { x <= 1; }
    }
}

fn main() {
    let _ = Mistake::default().solve().map(|solution| solution.a().state(0.0).x);
}
