//! The vehicle that the controller flies. It is 2 % heavier than the controller's model of it.

/// The time between two solves, in seconds.
pub const STEP: f64 = 0.02;

/// Where the quadrotor is wanted at a time: at one place, and then at another.
pub fn target_at(time: f64) -> [f64; 3] {
    if time < 4.0 { [2.0, 1.0, 1.0] } else { [1.0, -1.0, 2.0] }
}

/// The state one step later, by the midpoint rule.
pub fn fly(mut state: [f64; 12], thrust: [f64; 4]) -> [f64; 12] {
    const SUBSTEPS: u32 = 10;
    let h = STEP / f64::from(SUBSTEPS);
    let moved =
        |from: [f64; 12], rates: [f64; 12], h: f64| std::array::from_fn(|i| from[i] + h * rates[i]);
    for _ in 0..SUBSTEPS {
        let middle = moved(state, rates(state, thrust), 0.5 * h);
        state = moved(state, rates(middle, thrust), h);
    }
    state
}

fn rates(state: [f64; 12], [front, left, rear, right]: [f64; 4]) -> [f64; 12] {
    let [_, _, _, vx, vy, vz, roll, pitch, yaw, p, q, r] = state;
    let [(sr, cr), (sp, cp), (sy, cy)] = [roll, pitch, yaw].map(f64::sin_cos);
    let (lift, turn) = ((front + left + rear + right) / 1.02, q * sr + r * cr);
    [
        vx,
        vy,
        vz,
        lift * (cr * sp * cy + sr * sy),
        lift * (cr * sp * sy - sr * cy),
        lift * cr * cp - 9.80665,
        p + turn * sp / cp,
        q * cr - r * sr,
        turn / cp,
        (0.2 * (left - right) - 0.008 * q * r) / 0.01,
        (0.2 * (rear - front) + 0.008 * p * r) / 0.01,
        0.02 * (front - left + rear - right) / 0.018,
    ]
}

/// What the controller's objective charges for a second.
pub fn cost_rate(state: [f64; 12], thrust: [f64; 4], target: [f64; 3]) -> f64 {
    let off = |i: usize| state[i] - target.get(i).unwrap_or(&0.0);
    let of_state: f64 = (0..12).map(|i| [10.0, 1.0, 5.0, 0.1][i / 3] * off(i).powi(2)).sum();
    of_state + thrust.iter().map(|thrust| 0.5 * (thrust - 9.80665 / 4.0).powi(2)).sum::<f64>()
}
