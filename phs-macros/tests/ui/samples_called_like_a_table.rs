phs::ocp! {
    problem Mistake {
        time t;
        state x;
        control u;
        der(x) = u;
        data lab: phs::Samples<1> = phs::Samples::from_csv("lab.csv");
        x >= lab(t);
        minimize x.end;
    }
}

fn main() {}
