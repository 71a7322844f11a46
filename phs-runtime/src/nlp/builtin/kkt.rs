//! The Newton system: its factorisation with the right inertia, and its accurate solution.

use crate::nlp::products::{add_transposed, subtract_products, subtract_symmetric};
use crate::nlp::{Bounds, Derivatives, Shape};
use crate::numerics::UNBOUNDED;
use crate::numerics::lanes::loops::{largest, total, update};
use crate::numerics::ldl::{DROPPED, Failure, Ldl, Orderings, Pattern, Values};

/// Bounds on the entries of L, from fast to careful. Inaccurate solves move along them.
const PIVOT_BOUNDS: [f64; 3] = [1e7, 1e4, 10.0];
const MAX_REFINEMENTS: usize = 5;
/// Relative residuals at which refinement stops, and above which a solve has failed.
const ACCURATE: f64 = 1e-10;
const USABLE: f64 = 1e-5;
/// A solution larger than this many times its right-hand side does not excuse a residual.
const LARGEST_SOLUTION: f64 = 1e6;

/// The variables come first, then the rows.
pub(super) struct Kkt {
    pub derivatives: Derivatives,
    pub diagonal: Vec<f64>,
    pub rhs: Vec<f64>,
    pub solution: Vec<f64>,
    /// The fixed variables and the ignored rows.
    pub dropped: Vec<usize>,
    /// Whether the last solve that was checked turned out inaccurate.
    pub needs_refinement: bool,
    rows: usize,
    ldl: Ldl,
    care: usize,
    residual: Vec<f64>,
    correction: Vec<f64>,
}

/// Whether each variable and row takes part.
fn taking_part(bounds: &Bounds) -> impl Iterator<Item = bool> + '_ {
    let variables = bounds.variables.iter().map(|[lower, upper]| lower != upper);
    variables.chain(bounds.rows.iter().map(|&bounds| bounds != UNBOUNDED))
}

impl Kkt {
    pub fn new(shape: &Shape, bounds: &Bounds, orderings: &mut Orderings) -> Self {
        let first_row = shape.variables();
        let (entries, partners) = shape.in_one_matrix();
        let stages = shape.variable_stages.iter().chain(&shape.row_stages).zip(taking_part(bounds));
        let stages: Vec<u32> =
            stages.map(|(&stage, live)| if live { stage } else { DROPPED }).collect();
        let bounded = bounds.variables.iter().map(|&bounds| bounds != UNBOUNDED);
        let diagonals: Vec<bool> = bounded.chain(bounds.rows.iter().map(|[l, u]| l != u)).collect();
        let pattern = Pattern {
            entries: &entries,
            stages: &stages,
            partners: &partners,
            diagonals: &diagonals,
            first_row,
        };
        let ldl = Ldl::new(&pattern, orderings);
        let zeros = || vec![0.0; stages.len()];
        Self {
            derivatives: Derivatives::new(shape),
            diagonal: zeros(),
            rhs: zeros(),
            solution: zeros(),
            dropped: (0..stages.len()).filter(|&i| stages[i] == DROPPED).collect(),
            needs_refinement: false,
            rows: stages[first_row..].iter().filter(|&&stage| stage != DROPPED).count(),
            ldl,
            care: 0,
            residual: zeros(),
            correction: zeros(),
        }
    }

    /// Whether `bounds` drop what this system drops.
    pub fn fits(&self, bounds: &Bounds) -> bool {
        let dropped = taking_part(bounds).enumerate().filter(|&(_, live)| !live);
        dropped.map(|(index, _)| index).eq(self.dropped.iter().copied())
    }

    pub fn reserve(&mut self) {
        self.ldl.reserve();
    }

    pub fn restart(&mut self, parallel: bool) {
        (self.care, self.ldl.parallel) = (0, parallel);
    }

    /// Clears the derivatives of what is dropped, which may be NaN.
    pub fn clean_derivatives(&mut self) {
        let Derivatives { gradient, entries, .. } = &mut self.derivatives;
        self.ldl.dropped_entries().iter().for_each(|&index| entries[index as usize] = 0.0);
        for &index in &self.dropped {
            if let Some(value) = gradient.get_mut(index) {
                *value = 0.0;
            }
        }
    }

    /// Factors the matrix, which must be positive definite where the rows leave freedom.
    pub fn factor(&mut self) -> Result<(), Failure> {
        let negative = self.ldl.factor(Values {
            entries: &self.derivatives.entries,
            diagonal: &self.diagonal,
            bound: PIVOT_BOUNDS[self.care],
            stop_if_indefinite: true,
        })?;
        match negative.cmp(&self.rows) {
            std::cmp::Ordering::Less => Err(Failure::Singular),
            std::cmp::Ordering::Equal => Ok(()),
            std::cmp::Ordering::Greater => Err(Failure::Indefinite),
        }
    }

    /// Makes later factorisations pivot more carefully, if they still can.
    pub fn take_more_care(&mut self) -> bool {
        let possible = self.care + 1 < PIVOT_BOUNDS.len();
        self.care += usize::from(possible);
        possible
    }

    /// Solves for `rhs` with no check, and only for the variables and the inequalities.
    pub fn predict(&mut self) {
        self.dropped.iter().for_each(|&index| self.rhs[index] = 0.0);
        self.ldl.solve_without_equations(&self.rhs, &mut self.solution);
    }

    /// Solves for `rhs`, with iterative refinement if `refine`, and says whether the result is usable.
    pub fn solve(&mut self, shape: &Shape, refine: bool) -> bool {
        self.dropped.iter().for_each(|&index| self.rhs[index] = 0.0);
        self.ldl.solve(&self.rhs, &mut self.solution);
        if !refine {
            return total(&self.solution).is_finite();
        }
        let mut error = self.measure_residual(shape);
        self.needs_refinement = error > ACCURATE;
        for _ in 0..MAX_REFINEMENTS {
            if error <= ACCURATE {
                break;
            }
            self.ldl.solve(&self.residual, &mut self.correction);
            self.solution.iter_mut().zip(&self.correction).for_each(|(x, change)| *x += change);
            let before = std::mem::replace(&mut error, self.measure_residual(shape));
            if error > 0.5 * before {
                break;
            }
        }
        error <= USABLE
    }

    fn measure_residual(&mut self, shape: &Shape) -> f64 {
        let (x, residual) = (&self.solution[..], &mut self.residual[..]);
        update(residual, [&self.rhs, &self.diagonal, x], |_, [rhs, diagonal, x]| {
            rhs - diagonal * x
        });
        let (jacobian, hessian) = self.derivatives.entries.split_at(shape.jacobian.len());
        let ((variables, rows), (step, multipliers)) =
            (residual.split_at_mut(shape.variables()), x.split_at(shape.variables()));
        let mut of_rows = || subtract_products(&shape.jacobian, jacobian, step, rows);
        let mut of_variables = || {
            add_transposed(&shape.jacobian, jacobian, -1.0, multipliers, variables);
            subtract_symmetric(&shape.hessian, hessian, step, variables);
        };
        if self.ldl.parallel {
            rayon::join(of_rows, of_variables);
        } else {
            of_rows();
            of_variables();
        }
        let rhs = largest(&self.rhs);
        let size = rhs + largest(x).min(LARGEST_SOLUTION * rhs);
        if total(residual).is_finite() {
            largest(residual) / size.max(f64::MIN_POSITIVE)
        } else {
            f64::INFINITY
        }
    }
}
