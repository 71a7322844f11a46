//! The whole NLP: its derivatives, the work that it takes, and threads.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use phs::model::{Batch, Description, Model};
use phs::{Mesh, NlpView};

use crate::modelling::Everything;
use crate::problems::{self, BrysonDenham, HyperSensitive, MoonLander, RobotArm, VanDerPol};
use crate::random::Random;
use crate::results::json_text;
use crate::solving::{builtin, ended, solved};

#[test]
fn the_nlp_s_derivatives_agree_with_differences() {
    const STEP: f64 = 1e-7;
    let (mut random, mesh) =
        (Random(5), Mesh::new(vec![0.0, 0.3, 0.55, 1.0], vec![2, 3, 2]).unwrap());
    let everything = Box::new(Everything::default()) as Box<dyn Model>;
    for model in problems::all().into_iter().chain([everything]).chain(crate::measured::mixed()) {
        let (name, mut nlp) =
            (model.description().name, NlpView::new(model.as_ref(), &mesh).unwrap());
        // Fixed variables stay where they are: the NLP has no derivatives in a fixed time.
        let free: Vec<usize> =
            (0..nlp.start.len()).filter(|&i| nlp.bounds[i][0] != nlp.bounds[i][1]).collect();
        let mut x = nlp.start.clone();
        free.iter().for_each(|&i| {
            x[i] += (0.2 + random.unit()) * if name == "Everything" { 0.3 } else { 0.003 }
        });
        let multipliers: Vec<f64> =
            nlp.values(&x)[1..].iter().map(|_| random.unit() - 0.5).collect();
        let [jacobian, hessian] = nlp.derivatives(&x, &multipliers);
        let size = |row: &Vec<f64>| free.iter().map(|&i| row[i].abs()).fold(1e-3, f64::max);
        let curvature = hessian.iter().map(size).fold(0.0, f64::max)
            + 1e-3 * jacobian.iter().map(size).fold(0.0, f64::max);
        for &i in &free {
            let [(below, below_slopes), (above, above_slopes)] = [-STEP, STEP].map(|change| {
                let mut moved = x.clone();
                moved[i] += change;
                let [slopes, _] = nlp.derivatives(&moved, &multipliers);
                (nlp.values(&moved), slopes)
            });
            for (row, exact) in jacobian.iter().enumerate() {
                let difference = (above[row] - below[row]) / (2.0 * STEP);
                let allowed = 1e-5 * size(exact) + 1e-8 * above[row].abs();
                assert!(
                    (difference - exact[i]).abs() <= allowed,
                    "{name}: row {row} in {i}: {} for {difference}",
                    exact[i]
                );
            }
            for &j in &free {
                let weights = [1.0].iter().chain(&multipliers).enumerate();
                let change: f64 = weights
                    .map(|(row, weight)| weight * (above_slopes[row][j] - below_slopes[row][j]))
                    .sum();
                let difference = change / (2.0 * STEP);
                assert!(
                    (difference - hessian[i][j]).abs() <= 1e-5 * curvature,
                    "{name}: ({i}, {j}): {} for {difference}",
                    hessian[i][j]
                );
            }
        }
    }
}

/// Counts the points at which a model's values and derivatives are evaluated.
pub struct Counted(pub Box<dyn Model>, pub Arc<[AtomicUsize; 2]>);

impl Model for Counted {
    fn description(&self) -> &'static Description {
        self.0.description()
    }

    fn clone_model(&self) -> Box<dyn Model> {
        self.0.clone_model()
    }

    fn data(&self, data: &mut [f64]) {
        self.0.data(data);
    }

    fn set_data(&mut self, data: &[f64]) {
        self.0.set_data(data);
    }

    fn broken_table(&self) -> Option<(&'static str, String)> {
        self.0.broken_table()
    }

    fn constants(&self, constants: &mut [f64]) {
        self.0.constants(constants);
    }

    fn values(&self, batch: Batch<'_>, values: &mut [f64]) {
        self.1[0].fetch_add(batch.count, Relaxed);
        self.0.values(batch, values);
    }

    fn derivatives(
        &self,
        batch: Batch<'_>,
        weights: &[f64],
        jacobian: &mut [f64],
        hessian: &mut [f64],
    ) {
        self.1[1].fetch_add(batch.count, Relaxed);
        self.0.derivatives(batch, weights, jacobian, hessian);
    }

    fn data_gradient(&self, batch: Batch<'_>, weights: &[f64], gradient: &mut [f64]) {
        self.0.data_gradient(batch, weights, gradient);
    }
}

/// These models are polynomials, and the factorisation rounds alike on every processor that fuses.
#[test]
fn the_work_that_a_solve_takes_is_pinned() {
    let models: [&dyn Model; 4] = [
        &HyperSensitive::default(),
        &VanDerPol::default(),
        &BrysonDenham::default(),
        &MoonLander::default(),
    ];
    let lines = models.map(|model| {
        let counted = Counted(model.clone_model(), Arc::default());
        let solution = solved(&counted, &builtin());
        let iterations: Vec<usize> = solution.history().iter().map(|record| record.iterations).collect();
        let ([values, derivatives], name) = (counted.1.each_ref().map(|count| count.load(Relaxed)), model.description().name);
        format!("{name}: {} points, iterations {iterations:?}, {values} values, {derivatives} derivatives", solution.points())
    });
    assert_eq!(lines.join("\n"), include_str!("../fixtures/work.txt").trim_end());
}

#[test]
fn results_do_not_depend_on_the_threads() {
    let [one, two, five] = [1, 2, 5].map(|threads| {
        let solution = ended(
            &RobotArm::default(),
            &builtin().intervals(300).max_refinements(0).threads(threads),
        );
        let mut json: serde_json::Value = serde_json::from_str(&json_text(&solution)).unwrap();
        (solution.objective(), solution.iterations(), json["phases"].take())
    });
    assert!(one == two && one == five);
}
