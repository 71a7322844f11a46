phs::ocp! {
    problem Mistake {
        time t;
        state x;
        control u;
        der(x) = u;
        steps u = 0.25;
        minimize x.end;
    }
}

fn main() {}
