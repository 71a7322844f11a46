phs::ocp! {
    problem Mistake {
        time t;
        state x;
        control u;
        der(x) = u;
        steps x = 20;
        minimize x.end;
    }
}

fn main() {}
