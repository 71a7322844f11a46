//! The chain rule through the four points of a step, for sixteen of its variables at a time.

use super::flight::{PLACES, WEIGHTS};
use super::matrix::{Matrix, add, zeros};
use super::{Layout, Shooting};
use crate::model::Phase;
use crate::numerics::lanes::{Kernel, Lanes, Vector, flat};

/// A derivative's place among the model's values, and the index of what it multiplies.
pub(super) type Term = (u32, u32);

/// A sparse matrix by rows, so that each row is summed in a register.
#[derive(Clone)]
pub(super) struct Rows {
    terms: Vec<Term>,
    starts: Vec<usize>,
}

impl Rows {
    /// `entries` have a place, a row and a column.
    pub fn new(count: usize, entries: impl Iterator<Item = [usize; 3]>) -> Self {
        let mut entries: Vec<_> = entries.collect();
        entries.sort_by_key(|&[_, row, _]| row);
        Self {
            terms: entries
                .iter()
                .map(|&[place, _, column]| (place as u32, column as u32))
                .collect(),
            starts: (0..=count).map(|row| entries.partition_point(|e| e[1] < row)).collect(),
        }
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[Term] {
        &self.terms[self.starts[row]..self.starts[row + 1]]
    }
}

/// The place, the row and the column of each entry of a pattern.
pub(super) fn entries(pattern: &[(u32, u32)]) -> impl Iterator<Item = [usize; 3]> + Clone {
    pattern.iter().enumerate().map(|(place, &(i, j))| [place, i as usize, j as usize])
}

/// Room for the chain rule, and its patterns.
#[derive(Clone)]
pub(super) struct Chaining {
    /// For each point, the Jacobian of the rates and integrands, and the whole Hessian. Their
    /// columns are rows of `tangents`.
    firsts: [Rows; 4],
    seconds: [Rows; 4],
    /// The derivatives in the step's variables of the states at the later three points, and then
    /// of the variables themselves.
    tangents: Matrix,
    /// Each later point's Hessian times its tangents, in the rows of the states.
    bent: Matrix,
    gradient: Vec<Lanes>,
}

impl Chaining {
    /// `scales` are those of the states and the controls.
    pub fn new(phase: &Phase, scales: &[f64]) -> Self {
        let (function, width, states) = (&phase.point, scales.len(), phase.states.len());
        let later = (PLACES.len() - 1) * states;
        let rows = |count: usize, all: &dyn Fn() -> Vec<[usize; 3]>| {
            std::array::from_fn(|point| {
                let tangent = |input: usize| match point {
                    1.. if input < states => (point - 1) * states + input,
                    _ => later + input,
                };
                let own = all().into_iter().filter(|&[_, i, j]| i < count && j < width);
                Rows::new(count, own.map(|[place, i, j]| [place, i, tangent(j)]))
            })
        };
        let lower = entries(function.hessian);
        let upper = lower.clone().filter(|[_, i, j]| i != j).map(|[place, i, j]| [place, j, i]);
        let mut tangents = Matrix::zeros(later + width, width);
        for (variable, &scale) in scales.iter().enumerate() {
            *tangents.at_mut(later + variable, variable) = scale;
        }
        Self {
            firsts: rows(states + phase.integrals.len(), &|| entries(function.jacobian).collect()),
            seconds: rows(width, &|| lower.clone().chain(upper.clone()).collect()),
            tangents,
            bent: Matrix::zeros(later, width),
            gradient: zeros(width),
        }
    }
}

/// The sum of each term's value times its row, in `N` panels.
#[inline(always)]
fn combine<V: Vector, const N: usize>(
    terms: &[Term],
    values: &[f64],
    panels: &[&mut [Lanes]; N],
) -> [V; N] {
    let mut sums = [V::splat(0.0); N];
    for &(place, row) in terms {
        let value = V::splat(values[place as usize]);
        for k in 0..N {
            sums[k] = sums[k].plus_product(value, V::load(&panels[k][row as usize]));
        }
    }
    sums
}

/// The numbers of one of the four points.
#[inline(always)]
fn of_point(values: &[f64], point: usize) -> &[f64] {
    let count = values.len() / PLACES.len();
    &values[point * count..][..count]
}

/// Makes a step's dynamics, gradient and Hessian, and says whether its dynamics are finite.
pub(super) struct Chain<'a> {
    pub shooting: &'a mut Shooting,
    pub step: usize,
}

impl Kernel for Chain<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<V: Vector>(mut self) -> bool {
        let panels = self.shooting.chaining.tangents.panels;
        for pair in 0..panels / 2 {
            self.carry::<V, 2>(2 * pair);
        }
        if panels % 2 == 1 {
            self.carry::<V, 1>(panels - 1);
        }
        let Shooting { layout, chaining: own, stages, gradient, .. } = self.shooting;
        let (stage, later) = (&mut stages[self.step], (PLACES.len() - 1) * layout.states);
        gradient[layout.variables_of(self.step)]
            .copy_from_slice(&flat(&own.gradient)[..layout.width]);
        stage.hessian.add_product::<V>(&own.tangents, &own.bent, later, true);
        stage.dynamics.sum::<V>().is_finite()
    }
}

impl Chain<'_> {
    /// Does `N` panels. Of the Hessian it writes what needs no product, since the tangents of the
    /// controls and of the first point are diagonal.
    #[inline(always)]
    fn carry<V: Vector, const N: usize>(&mut self, first: usize) {
        let Shooting { layout, derivatives, chaining: own, stages, flights, scales, end, .. } =
            self.shooting;
        let (Layout { states, width, .. }, length) = (*layout, flights[self.step].length);
        let (stage, later) = (&mut stages[self.step], (PLACES.len() - 1) * states);
        let (tangents, bent) =
            (own.tangents.panels_mut::<N>(first), own.bent.panels_mut::<N>(first));
        let (dynamics, hessian) =
            (stage.dynamics.panels_mut::<N>(first), stage.hessian.panels_mut::<N>(first));
        let mut gradient = [Lanes::ZERO; N];
        for point in 0..PLACES.len() {
            let (firsts, share) =
                (of_point(&derivatives.jacobians, point), WEIGHTS[point] * length);
            let reach = PLACES.get(point + 1).map(|place| place * length);
            for (state, &factor) in self.shooting.factors[..states].iter().enumerate() {
                let rate = combine::<V, N>(own.firsts[point].row(state), firsts, &tangents);
                for k in 0..N {
                    let start = V::load(&tangents[k][later + state]);
                    if point == 0 {
                        dynamics[k][state] = start.times(V::splat(factor)).lanes();
                    }
                    add(&mut dynamics[k][state], share * factor, rate[k]);
                    if let Some(reach) = reach {
                        tangents[k][point * states + state] =
                            start.plus_product(V::splat(reach), rate[k]).lanes();
                    }
                }
            }
            for (integral, worth) in end.worth.iter().enumerate() {
                let slope =
                    combine::<V, N>(own.firsts[point].row(states + integral), firsts, &tangents);
                for k in 0..N {
                    add(&mut gradient[k], share * worth, slope[k]);
                }
            }
            let seconds = of_point(&derivatives.hessians, point);
            for (input, &scale) in scales[..width].iter().enumerate() {
                let bend = combine::<V, N>(own.seconds[point].row(input), seconds, &tangents);
                for k in 0..N {
                    match point {
                        0 => hessian[k][input] = bend[k].times(V::splat(scale)).lanes(),
                        _ if input < states => {
                            bent[k][(point - 1) * states + input] = bend[k].lanes()
                        }
                        _ => add(&mut hessian[k][input], scale, bend[k]),
                    }
                }
            }
        }
        own.gradient[first..first + N].copy_from_slice(&gradient);
    }
}
