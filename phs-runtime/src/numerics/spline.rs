//! A tensor product of cubic splines.

use std::ops::{Add, Mul, Sub};

use num_dual::Dual2_64;

#[derive(PartialEq)]
pub(crate) struct Spline<const N: usize> {
    axes: [Vec<f64>; N],
    /// For each grid point, its value differentiated twice along each subset of the axes. The
    /// subset's bits index these `2^N` numbers.
    coefficients: Vec<f64>,
}

/// The weights along one axis of the values at a cell's two ends, then of their second derivatives.
type Weights<T> = [T; 4];

impl<const N: usize> Spline<N> {
    /// `None` if a coefficient overflows.
    pub fn new(axes: [&[f64]; N], values: &[f64]) -> Option<Self> {
        let mut coefficients = vec![0.0; values.len() << N];
        for (point, &value) in values.iter().enumerate() {
            coefficients[point << N] = value;
        }
        let mut stride = values.len();
        for (dimension, axis) in axes.iter().enumerate() {
            stride /= axis.len();
            for first in
                (0..values.len()).filter(|point| (point / stride).is_multiple_of(axis.len()))
            {
                for subset in 0..1 << dimension {
                    let at = |step: usize| ((first + step * stride) << N) + subset;
                    let line: Vec<_> = (0..axis.len()).map(|step| coefficients[at(step)]).collect();
                    for (step, curvature) in curvatures(axis, &line).into_iter().enumerate() {
                        coefficients[at(step) + (1 << dimension)] = curvature;
                    }
                }
            }
        }
        let is_finite = coefficients.iter().all(|coefficient| coefficient.is_finite());
        is_finite.then(|| Self { axes: axes.map(<[f64]>::to_vec), coefficients })
    }

    pub fn lengths(&self) -> [usize; N] {
        self.axes.each_ref().map(Vec::len)
    }

    /// The first and the last point of each axis.
    pub fn ends(&self) -> [[f64; 2]; N] {
        self.axes.each_ref().map(|axis| [axis[0], axis[axis.len() - 1]])
    }

    pub fn axis(&self, dimension: usize) -> &[f64] {
        &self.axes[dimension]
    }

    /// At a grid point, with the last axis running fastest.
    pub fn value_at(&self, point: usize) -> f64 {
        self.coefficients[point << N]
    }

    pub fn value(&self, point: [f64; N]) -> f64 {
        let cells = self.cells(point);
        let weights = std::array::from_fn(|d| weights(&self.axes[d], cells[d], point[d], point[d]));
        self.contract(&cells, &weights, 0, 0, 0)
    }

    /// The value, the gradient and the Hessian.
    pub fn derivatives(&self, point: [f64; N]) -> (f64, [f64; N], [[f64; N]; N]) {
        let cells = self.cells(point);
        let duals: [_; N] = std::array::from_fn(|d| {
            weights(&self.axes[d], cells[d], point[d], Dual2_64::from_re(point[d]).derivative())
        });
        let derivative = |along: &[usize]| {
            let order = |dimension| along.iter().filter(|&&axis| axis == dimension).count();
            let weights = std::array::from_fn(|d| duals[d].map(|w| [w.re, w.v1, w.v2][order(d)]));
            self.contract(&cells, &weights, 0, 0, 0)
        };
        let mut hessian = [[0.0; N]; N];
        for (row, column) in (0..N).flat_map(|row| (0..=row).map(move |column| (row, column))) {
            hessian[row][column] = derivative(&[row, column]);
            hessian[column][row] = hessian[row][column];
        }
        (derivative(&[]), std::array::from_fn(|d| derivative(&[d])), hessian)
    }

    /// The cell of each axis that holds the point, or is nearest to it.
    fn cells(&self, point: [f64; N]) -> [usize; N] {
        std::array::from_fn(|d| {
            let axis = &self.axes[d];
            axis[1..axis.len() - 1].partition_point(|&knot| knot <= point[d])
        })
    }

    /// Sums over the axes from `dimension` on, at a `point` and `subset` of the earlier ones.
    fn contract(
        &self,
        cells: &[usize; N],
        weights: &[Weights<f64>; N],
        dimension: usize,
        point: usize,
        subset: usize,
    ) -> f64 {
        let first = point * self.axes[dimension].len() + cells[dimension];
        let mut sum = 0.0;
        for (term, weight) in weights[dimension].iter().enumerate() {
            let (point, subset) = (first + term % 2, subset | (term / 2) << dimension);
            sum += weight
                * if dimension + 1 == N {
                    self.coefficients[(point << N) + subset]
                } else {
                    self.contract(cells, weights, dimension + 1, point, subset)
                };
        }
        sum
    }
}

/// The weights at `x`, whose plain value is `at`.
fn weights<T>(axis: &[f64], cell: usize, at: f64, x: T) -> Weights<T>
where
    T: Copy
        + From<f64>
        + Add<Output = T>
        + Sub<Output = T>
        + Mul<Output = T>
        + Mul<f64, Output = T>,
{
    let (left, right) = (axis[cell], axis[cell + 1]);
    let (width, one) = (right - left, T::from(1.0));
    let from_left = (x - T::from(left)) * width.recip();
    // Six times the shape that an end's second derivative adds, from 0 at the far end to 1 at its own.
    let bend = |s: T, plain: f64| match plain {
        ..0.0 => s * -1.0,
        2.0.. => s * 5.0 - T::from(6.0),
        1.0.. => {
            let past = s - one;
            past * (T::from(2.0) + past * (T::from(3.0) - past))
        }
        _ => s * (s * s - one),
    };
    let (plain, scale) = ((at - left) / width, width * width / 6.0);
    let from_right = one - from_left;
    [from_right, from_left, bend(from_right, 1.0 - plain) * scale, bend(from_left, plain) * scale]
}

/// The second derivatives at the knots of the not-a-knot cubic spline through `values`.
fn curvatures(knots: &[f64], values: &[f64]) -> Vec<f64> {
    let n = knots.len();
    let width = |cell: usize| knots[cell + 1] - knots[cell];
    let slope = |cell: usize| (values[cell + 1] - values[cell]) / width(cell);
    match n {
        2 => return vec![0.0; 2],
        3 => return vec![2.0 * (slope(1) - slope(0)) / (knots[2] - knots[0]); 3],
        _ => {}
    }
    // A row per inner knot. The end values are eliminated by the continuity of the third
    // derivative, which leaves the rows diagonally dominant.
    let row = |i: usize| {
        [width(i - 1), 2.0 * (width(i - 1) + width(i)), width(i), 6.0 * (slope(i) - slope(i - 1))]
    };
    let mut rows: Vec<_> = (1..n - 1).map(row).collect();
    let (first_ratio, last_ratio) = (width(0) / width(1), width(n - 2) / width(n - 3));
    rows[0][1] += width(0) * (1.0 + first_ratio);
    rows[0][2] -= width(0) * first_ratio;
    rows[n - 3][1] += width(n - 2) * (1.0 + last_ratio);
    rows[n - 3][0] -= width(n - 2) * last_ratio;
    for i in 1..rows.len() {
        let [_, diagonal, upper, right] = rows[i - 1];
        let factor = rows[i][0] / diagonal;
        rows[i][1] -= factor * upper;
        rows[i][3] -= factor * right;
    }
    let mut second = vec![0.0; n];
    for (i, [_, diagonal, upper, right]) in rows.into_iter().enumerate().rev() {
        second[i + 1] = (right - upper * second[i + 2]) / diagonal;
    }
    second[0] = second[1] + first_ratio * (second[1] - second[2]);
    second[n - 1] = second[n - 2] + last_ratio * (second[n - 2] - second[n - 3]);
    second
}
