phs::ocp! {
    problem Mistake {
        time t;
        state x;
        control u;
        der(x) = u;
        data lab: phs::Samples<1> = phs::Samples::from_csv("lab.csv");
        let miss = x - lab;
        minimize x.end;
    }
}

fn main() {}
