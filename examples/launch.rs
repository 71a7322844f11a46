//! Four linked phases that share their dynamics and drop mass between them.

phs::ocp! {
    /// Launch the greatest mass to a geostationary transfer orbit, in SI units.
    pub problem Launch {
        data lift_off_mass = 301454;
        data semi_major_axis = 24361140, eccentricity = 0.7308;

        let earth_radius = 6378145;
        let mu = 3.986012e14;
        let earth_spin = [0, 0, 7.29211585e-5];
        let booster_flow = 17010 / 75.2;
        let core_flow = 95550 / 261;

        let pad = earth_radius * [cos(radians(28.5)), 0, sin(radians(28.5))];
        let pad_velocity = cross(earth_spin, pad);

        // The target orbit's axes: its normal, towards its perigee, and a quarter turn onwards.
        let inclination = radians(28.5);
        let node = radians(269.8);
        let argument = radians(130.5);
        let to_node = [cos(node), sin(node), 0];
        let normal = [sin(inclination) * sin(node), -sin(inclination) * cos(node), cos(inclination)];
        let to_perigee = cos(argument) * to_node + sin(argument) * cross(normal, to_node);
        let onwards = cross(normal, to_perigee);
        let momentum = sqrt(mu * semi_major_axis * (1 - eccentricity^2));
        let perigee_radius = semi_major_axis * (1 - eccentricity);
        let perigee = concat(perigee_radius * to_perigee, momentum / perigee_radius * onwards);

        time t;
        state r[3], v[3], m;
        /// The direction of the thrust.
        control u[3];

        let altitude = norm(r) - earth_radius;
        let air = v - cross(earth_spin, r);
        let drag = 1.225 * exp(-altitude / 7200) * pi * norm(air) * air;

        der(r) = v;
        der(v) = -mu * r / norm(r)^3 + (thrust * u - drag) / m;
        der(m) = -flow;

        unit_direction: dot(u, u) == 1;
        above_ground: norm(r) >= earth_radius;

        guess u = [0, 1, 0];

        /// The core stage and six boosters.
        phase lift_off {
            let thrust = 4854100;
            let flow = 6 * booster_flow + core_flow;
            t.start == 0;
            t.end == 75.2;
            concat(r, v, m).start == concat(pad, pad_velocity, lift_off_mass);
            guess concat(r, v) = concat(pad, pad_velocity);
        }

        /// The core stage and the last three boosters.
        phase boost {
            let thrust = 2968600;
            let flow = 3 * booster_flow + core_flow;
            t.end == 150.4;
            guess concat(r, v) = concat(pad, pad_velocity);
        }

        /// The core stage alone.
        phase core {
            let thrust = 1083100;
            let flow = core_flow;
            t.end == 261;
            guess concat(r, v) = perigee;
        }

        /// The upper stage.
        phase upper {
            let thrust = 110094;
            let flow = 16820 / 700;
            t.end <= 961;
            guess concat(r, v) = perigee;
        }

        link lift_off, boost, core, upper except m;
        boost.m.start == lift_off.m.end - 13680;
        core.m.start == boost.m.end - 6840;
        upper.m.start == core.m.end - 8830;

        let h = cross(upper.r.end, upper.v.end);
        let e = cross(upper.v.end, h) / mu - upper.r.end / norm(upper.r.end);
        angular_momentum: h == momentum * normal;
        shape: [dot(e, to_perigee), dot(e, onwards)] == [eccentricity, 0];

        maximize upper.m.end;
    }
}

fn main() -> std::process::ExitCode {
    phs::cli::run(Launch::default())
}
