//! Plots and the report. The browser's view of them is in tests/programs.

use phs::{Plot, Solution};

use crate::problems::{HyperSensitive, RobotArm};
use crate::results::fixture;
use crate::solving::builtin;

phs::ocp! {
    problem Undefined {
        time t;
        state x;
        control u;
        let root = sqrt(-1 - x^2);
        der(x) = root + u;
        t.start == 0;
        t.end == 1;
        minimize integral(u^2);
    }
}

fn plot(solution: &Solution, name: &str) -> Plot {
    solution.plots().into_iter().find(|plot| plot.name() == name).unwrap()
}

fn labels(plot: &Plot) -> Vec<&str> {
    plot.svg().split("</text>").filter_map(|text| Some(text.rsplit_once('>')?.1.trim())).collect()
}

#[test]
fn boundary_layers_get_panels_of_their_own() {
    let state = plot(&HyperSensitive::default().solve_with(&builtin()).unwrap(), "state x");
    let labels = labels(&state);
    assert_eq!(labels.iter().filter(|label| **label == "t (magnified)").count(), 2);
    let has_tick =
        |low, high| labels.iter().flat_map(|l| l.parse()).any(|t: f64| low < t && t < high);
    assert!(has_tick(1.9, 20.0) && has_tick(9980.0, 9999.0), "{labels:?}");
}

#[test]
fn a_state_has_its_simulation_and_a_control_its_bounds() {
    const ORANGE: &str = "#E67E00";
    const RED: &str = "#C42B3A";
    let solution = RobotArm::default().solve_with(&builtin()).unwrap();
    let (state, control) = (plot(&solution, "state rho"), plot(&solution, "control u_rho"));
    assert!(
        state.svg().matches(ORANGE).count() > solution.intervals() && !state.svg().contains(RED)
    );
    assert!(control.svg().contains(RED) && !labels(&control).contains(&"t (magnified)"));
}

#[test]
fn phases_share_a_plot_per_name() {
    let plots = Solution::load(fixture()).unwrap().plots();
    let names: Vec<_> = plots.iter().map(Plot::name).collect();
    assert_eq!(names[..6], ["state x", "state v", "state h", "control u", "control w", "arcs"]);
    assert!(names.contains(&"multiplier speed") && names.contains(&"output energy"));
}

#[test]
fn a_failed_solve_has_a_report_with_the_reason_on_top() {
    let error = Undefined::default().solve_with(&builtin()).unwrap_err();
    let mut page = Vec::new();
    error.solution().unwrap().write_report(&mut page).unwrap();
    let page = String::from_utf8(page).unwrap();
    let top = &page[..page.find("<table").unwrap()];
    assert!(top.contains("<strong>not_finite</strong>") && top.contains("root"), "{top}");
    assert!(page.contains(r#""name":"root""#));
}
