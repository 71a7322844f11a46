phs::ocp! {
    problem Mistake {
        time t;
        state x;
        control u;
        der(x) = u;
        data price[2] = [30, 50];
        minimize integral(price.held(t) * u);
    }
}

fn main() {}
