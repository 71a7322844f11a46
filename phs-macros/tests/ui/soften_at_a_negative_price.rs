phs::ocp! {
    problem Mistake {
        time t;
        state x;
        control u;
        der(x) = u;
        speed: u <= 1;
        soften speed = -1000;
        minimize x.end;
    }
}

fn main() {}
