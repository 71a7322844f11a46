//! Legendre-Gauss-Radau points, weights and matrices on [-1, 1].

use std::f64::consts::PI;
use std::sync::OnceLock;

use super::lanes::{Lanes, WIDTH};

/// The most collocation points that one interval may have.
pub(crate) const MAX_ORDER: usize = 64;
/// Few intervals have more nodes.
const USUAL_NODES: usize = 16;
/// A Newton step this short has found its root.
const ROUNDING: f64 = 1e-15;

/// Barycentric Lagrange interpolation through fixed nodes.
#[derive(Debug)]
pub(crate) struct Basis {
    pub nodes: Vec<f64>,
    weights: Vec<f64>,
}

impl Basis {
    pub fn new(nodes: Vec<f64>) -> Self {
        let weight = |j: usize| {
            let others = nodes.iter().enumerate().filter(|&(l, _)| l != j);
            1.0 / others.map(|(_, node)| nodes[j] - node).product::<f64>()
        };
        let weights = (0..nodes.len()).map(weight).collect();
        Self { nodes, weights }
    }

    /// Each Lagrange polynomial at `s`, which may lie outside [-1, 1].
    pub fn at<'a>(&self, s: f64, buffer: &'a mut [f64; MAX_ORDER + 2]) -> &'a [f64] {
        let values = &mut buffer[..self.nodes.len()];
        self.write(s, values);
        values
    }

    /// Products from the left and the right give the first barycentric form with no division,
    /// which is exact at the nodes and stable when extrapolating.
    #[inline(always)]
    fn write(&self, s: f64, values: &mut [f64]) {
        let mut product = 1.0;
        for ((value, node), weight) in values.iter_mut().zip(&self.nodes).zip(&self.weights) {
            *value = product * weight;
            product *= s - node;
        }
        product = 1.0;
        for (value, node) in values.iter_mut().zip(&self.nodes).rev() {
            *value *= product;
            product *= s - node;
        }
    }

    /// Interpolates `rows`, which holds `out.len()` values per node.
    pub fn interpolate(&self, s: f64, rows: &[f64], out: &mut [f64]) {
        // Clearing the long buffer would take as long as all the rest.
        let (mut short, mut long, count) = ([0.0; USUAL_NODES], None, self.nodes.len());
        let basis = match short.get_mut(..count) {
            Some(basis) => basis,
            None => &mut long.insert([0.0; MAX_ORDER + 2])[..count],
        };
        self.write(s, basis);
        let width = out.len();
        for (i, out) in out.iter_mut().enumerate() {
            // Differences from the first node keep a constant exactly constant.
            let (first, mut change) = (rows[i], 0.0);
            for (j, weight) in basis.iter().enumerate().skip(1) {
                change += weight * (rows[j * width + i] - first);
            }
            *out = first + change;
        }
    }

    /// The slope of each Lagrange polynomial at node `i`.
    fn slopes(&self, i: usize) -> Vec<f64> {
        let slope = |j: usize| self.weights[j] / self.weights[i] / (self.nodes[i] - self.nodes[j]);
        let mut row: Vec<f64> =
            (0..self.nodes.len()).map(|j| if j == i { 0.0 } else { slope(j) }).collect();
        row[i] = -row.iter().sum::<f64>();
        row
    }
}

/// The end of each interval that is a collocation point.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Side {
    /// As published. It follows a fast growth, but magnifies a fast decay.
    #[default]
    Start,
    /// Radau IIA, which damps a fast decay.
    End,
}

impl Side {
    /// The coordinate of the end that is not collocated.
    pub fn edge(self) -> f64 {
        if self == Self::Start { 1.0 } else { -1.0 }
    }
}

/// The collocation scheme with N points.
#[derive(Debug)]
pub(crate) struct Lgr {
    /// Through the N points.
    pub control: Basis,
    /// Through the N points and the other end.
    pub state: Basis,
    pub weights: Vec<f64>,
    /// N rows of N + 1: the state polynomial's slope at each point.
    pub differentiation: Vec<f64>,
    /// The same by columns.
    pub transposed: Vec<f64>,
    /// For each group of its rows, its columns of the N points.
    pub columns: Vec<Lanes>,
}

impl Lgr {
    /// The scheme with `order` points, from 1 to one more than [`MAX_ORDER`].
    pub fn of(order: usize) -> &'static Self {
        Self::on(Side::Start, order)
    }

    pub fn on(side: Side, order: usize) -> &'static Self {
        static SCHEMES: [[OnceLock<Lgr>; MAX_ORDER + 2]; 2] =
            [const { [const { OnceLock::new() }; MAX_ORDER + 2] }; 2];
        SCHEMES[side as usize][order].get_or_init(|| match side {
            Side::Start => Self::new(order),
            Side::End => Self::of(order).mirrored(),
        })
    }

    fn mirrored(&self) -> Self {
        let mirror = |basis: &Basis| Basis::new(basis.nodes.iter().rev().map(|s| -s).collect());
        let differentiation: Vec<_> =
            self.differentiation.iter().rev().map(|slope| -slope).collect();
        Self {
            control: mirror(&self.control),
            state: mirror(&self.state),
            weights: self.weights.iter().rev().copied().collect(),
            transposed: self.transposed.iter().rev().map(|slope| -slope).collect(),
            columns: columns(&differentiation, self.weights.len(), 1),
            differentiation,
        }
    }

    fn new(order: usize) -> Self {
        let points: Vec<f64> = (0..order).map(|j| radau_point(order, j)).collect();
        let weight = |&s: &f64| (1.0 - s) / (order as f64 * legendre(order - 1, s)).powi(2);
        let weights = points.iter().map(weight).collect();
        let state = Basis::new(points.iter().copied().chain([1.0]).collect());
        let differentiation: Vec<_> = (0..order).flat_map(|i| state.slopes(i)).collect();
        let columns = columns(&differentiation, order, 0);
        let column = |j: usize| differentiation.iter().skip(j).step_by(order + 1).copied();
        let transposed = (0..=order).flat_map(column).collect();
        Self { control: Basis::new(points), state, weights, differentiation, transposed, columns }
    }

    pub fn points(&self) -> &[f64] {
        &self.control.nodes
    }

    /// Row `i` of the differentiation matrix.
    pub fn slopes(&self, i: usize) -> &[f64] {
        let width = self.state.nodes.len();
        &self.differentiation[i * width..][..width]
    }
}

/// So many columns of a differentiation matrix from the `first` on, for each group of its rows.
fn columns(matrix: &[f64], order: usize, first: usize) -> Vec<Lanes> {
    let column = |rows: &[f64], j: usize| {
        Lanes(std::array::from_fn(|i| rows.get(i * (order + 1) + j).copied().unwrap_or(0.0)))
    };
    let groups = matrix.chunks(WIDTH * (order + 1));
    groups.flat_map(|rows| (first..first + order).map(move |j| column(rows, j))).collect()
}

/// The Legendre polynomials at `s`, from degree 0 up.
pub(crate) fn legendre_series(s: f64) -> impl Iterator<Item = f64> {
    (0..).scan((0.0, 1.0), move |(before, current), degree: u32| {
        let (value, n) = (*current, f64::from(degree));
        (*before, *current) = (value, ((2.0 * n + 1.0) * s * value - n * *before) / (n + 1.0));
        Some(value)
    })
}

pub(crate) fn legendre(degree: usize, s: f64) -> f64 {
    legendre_series(s).nth(degree).unwrap_or(f64::NAN)
}

/// Root `j` of P(N-1) + P(N), by Newton's method from the Chebyshev-Radau point.
fn radau_point(order: usize, j: usize) -> f64 {
    if j == 0 {
        return -1.0;
    }
    let n = order as f64;
    let mut s = -(2.0 * PI * j as f64 / (2.0 * n - 1.0)).cos();
    for _ in 0..50 {
        let (below, top) = (legendre(order - 1, s), legendre(order, s));
        let step = (1.0 - s) / n * (below + top) / (below - top);
        s -= step;
        if step.abs() < ROUNDING {
            break;
        }
    }
    s
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quadrature_is_exact_to_degree_two_n_minus_two() {
        for order in 1..=MAX_ORDER + 1 {
            let lgr = Lgr::of(order);
            assert!(lgr.state.nodes.is_sorted_by(|a, b| a < b), "order {order}");
            let power = 2 * order as i32 - 2;
            let sum: f64 =
                lgr.points().iter().zip(&lgr.weights).map(|(s, w)| w * s.powi(power)).sum();
            assert!((sum - 2.0 / f64::from(power + 1)).abs() < 1e-12, "order {order}");
        }
    }

    #[test]
    fn differentiation_and_interpolation_are_exact_to_degree_n() {
        for (order, side) in (2..=20).flat_map(|order| [(order, Side::Start), (order, Side::End)]) {
            let (lgr, n) = (Lgr::on(side, order), order as i32);
            let values: Vec<f64> = lgr.state.nodes.iter().map(|s| s.powi(n)).collect();
            for (i, s) in lgr.points().iter().enumerate() {
                let slope: f64 = lgr.slopes(i).iter().zip(&values).map(|(d, y)| d * y).sum();
                assert!((slope - f64::from(n) * s.powi(n - 1)).abs() < 1e-11);
            }
            let mut value = [0.0];
            lgr.state.interpolate(0.9, &values, &mut value);
            assert!((value[0] - 0.9_f64.powi(n)).abs() < 1e-13);
        }
    }
}
