phs::ocp! {
    problem Mistake {
        time t;
        state x;
        control u;
        der(x) = u;
        minimize integral(u^2);
        data m[2][2] = 1;
        control w[2];
        let a = m \ w;
    }
}

fn main() {
    let _ = Mistake::default().solve().map(|solution| solution.state(0.0).x);
}
