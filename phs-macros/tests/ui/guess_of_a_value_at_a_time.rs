phs::ocp! {
    problem Mistake {
        time t;
        state x;
        control u;
        der(x) = u;
        guess x.at(1) = 2;
        minimize x.end;
    }
}

fn main() {}
