//! Poor guesses. `cargo bench --bench guesses` runs more of them, on both solvers.

mod tally;

use phs::model::Description;

use crate::problems;
use crate::solving::{builtin, solved};

#[test]
fn the_built_in_solver_converges_from_poor_guesses() {
    // The Alp rider takes seconds for each guess.
    let quick = |d: &Description| d.phases.len() == 1 && d.name != "AlpRider";
    for model in problems::all().into_iter().filter(|model| quick(model.description())) {
        let optimum = solved(model.as_ref(), &builtin());
        let tally = tally::tally(model.as_ref(), &optimum, &builtin(), 5);
        assert!(tally.converged == 5 && tally.same > 0, "{}: {tally:?}", model.description().name);
    }
}

phs::ocp! {
    /// Mixes two catalysts along a reactor. On the singular arc, the first NLP has many local optima
    /// in which the control chatters.
    problem Catalyst {
        time t;
        state a, b;
        control u;
        der(a) = u * (10 * b - a);
        der(b) = u * (a - 10 * b) - (1 - u) * b;
        0 <= u <= 1;
        [t.start, t.end] == [0, 1];
        [a, b].start == [1, 0];
        minimize a.end + b.end;
    }
}

#[test]
fn chattering_is_taken_for_the_singular_arc_that_it_is() {
    let optimum = solved(&Catalyst::default(), &builtin());
    assert_eq!(optimum.phases()[0].arcs().len(), 3);
    assert_eq!(tally::tally(&Catalyst::default(), &optimum, &builtin(), 20).same, 20);
}
