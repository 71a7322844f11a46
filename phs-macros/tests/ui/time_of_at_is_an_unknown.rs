phs::ocp! {
    problem Mistake {
        time t;
        state x;
        control u;
        der(x) = u;
        unknown when;
        x.at(when) == 1;
        minimize x.end;
    }
}

fn main() {}
