phs::ocp! {
    problem Mistake {
        time t;
        state x;
        control u;
        der(x) = u;
        data lab: phs::Samples<1> = "lab.csv";
        minimize squares(x - lab);
    }
}

fn main() {}
