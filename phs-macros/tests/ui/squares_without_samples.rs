phs::ocp! {
    problem Mistake {
        time t;
        state x;
        control u;
        der(x) = u;
        minimize squares(x.end - 1);
    }
}

fn main() {}
