phs::ocp! {
    problem Mistake {
        time t;
        state x;
        control u;
        der(x) = u;
        u <= 1;
        soften u = 1000;
        minimize x.end;
    }
}

fn main() {}
