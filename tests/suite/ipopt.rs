//! What is particular to IPOPT: taking turns, its callbacks and its refusals.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use phs::{Options, Progress, Solver, Status};
use rayon::prelude::*;

use crate::nlp::Counted;
use crate::problems::{MoonLander, RobotArm, VanDerPol};
use crate::solving::{ended, solved};

fn ipopt() -> Options {
    Options::default().solver(Solver::Ipopt)
}

#[test]
fn a_callback_may_wait_for_another_solve_on_any_thread() {
    let land = || solved(&MoonLander::default(), &ipopt()).objective();
    let (alone, landing) = (solved(&VanDerPol::default(), &ipopt()).objective(), land());
    let nesting = ipopt().on_progress(move |progress| {
        if let Progress::Iteration { refinement: 0, iteration: 2, .. } = progress {
            assert_eq!([land(), std::thread::spawn(land).join().unwrap()], [landing; 2]);
        }
        ControlFlow::Continue(())
    });
    assert_eq!(solved(&VanDerPol::default(), &nesting).objective(), alone);
}

#[test]
fn large_solves_from_the_user_s_own_pool_all_end_alike() {
    let stop = |progress: Progress<'_>| match progress {
        Progress::Iteration { iteration: 2, .. } => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    };
    let options = ipopt().intervals(300).on_progress(stop);
    let solve = |_| ended(&RobotArm::default(), &options).objective();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    let objectives: Vec<f64> = pool.install(|| (0..6).into_par_iter().map(solve).collect());
    assert_eq!(objectives, [solve(0); 6]);
}

/// Once for the gradient and the Jacobian, and once more when IPOPT has the Hessian's multipliers.
#[test]
fn an_iteration_differentiates_the_model_twice() {
    let [early, late] = [2, 5].map(|last| {
        let options = ipopt().on_progress(move |progress| match progress {
            Progress::Iteration { iteration, .. } if iteration == last => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        });
        let counted = Counted(Box::new(VanDerPol::default()), Arc::default());
        let points = ended(&counted, &options).points();
        counted.1[1].load(Relaxed) / points
    });
    assert_eq!(late - early, 2 * 3);
}

phs::ocp! {
    problem Overdetermined {
        time t;
        state x;
        der(x) = 1;
        x^2 == t^2;
        [t.start, t.end, x.start] == [1, 2, 1];
        minimize x.end;
    }
}

#[test]
fn too_few_degrees_of_freedom_are_named_as_the_cause() {
    let solution = ended(&Overdetermined::default(), &ipopt());
    assert_eq!(solution.status(), Status::Stalled);
    assert!(solution.message().contains("too few degrees of freedom"), "{}", solution.message());
}
