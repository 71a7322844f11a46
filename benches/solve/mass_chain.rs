//! A problem with thirty states.

phs::ocp! {
    /// Five masses hang on springs from the origin. Move the last one without setting them swinging.
    pub problem MassChain {
        data mass = 0.03;
        data rest_length = 0.033;
        data target[3] = [0.75, 0.5, 0];

        time t;
        state p[15], v[15];
        /// The force on the last mass.
        control force[3];

        let link_1 = p[0..3];
        let link_2 = p[3..6] - p[0..3];
        let link_3 = p[6..9] - p[3..6];
        let link_4 = p[9..12] - p[6..9];
        let link_5 = p[12..15] - p[9..12];
        let pull_1 = (1 - rest_length / norm(link_1)) * link_1;
        let pull_2 = (1 - rest_length / norm(link_2)) * link_2;
        let pull_3 = (1 - rest_length / norm(link_3)) * link_3;
        let pull_4 = (1 - rest_length / norm(link_4)) * link_4;
        let pull_5 = (1 - rest_length / norm(link_5)) * link_5;
        let g = [0, 0, -9.80665];

        der(p) = v;
        der(v) = concat(pull_2 - pull_1, pull_3 - pull_2, pull_4 - pull_3, pull_5 - pull_4, force - pull_5)
            / mass + concat(g, g, g, g, g);

        -1 <= force <= 1;

        t.start == 0;
        t.end == 2;
        p.start == [0.2, 0, 0, 0.4, 0, 0, 0.6, 0, 0, 0.8, 0, 0, 1, 0, 0];
        v.start == 0;

        minimize integral(25 * sum((p[12..15] - target)^2) + sum(v^2) + 0.1 * sum(force^2));
    }
}
