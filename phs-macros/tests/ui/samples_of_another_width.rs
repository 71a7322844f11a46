phs::ocp! {
    problem Mistake {
        time t;
        state x;
        control u;
        der(x) = u;
        data lab: phs::Samples<3> = phs::Samples::from_csv("lab.csv");
        minimize squares([x, u] - lab);
    }
}

fn main() {}
