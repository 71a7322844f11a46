//! The ways to read a table other than by its spline. Each keeps the outermost value outside the grid.

use std::array::from_fn;

use super::generated::Dual;
use super::generated::local::Local;
use super::{Real, Table};
use crate::numerics::spline::Spline;

/// How the values between grid points are found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lookup {
    /// That of the last grid point.
    Held,
    /// On a straight line.
    Linear,
    /// On a cubic that stays between its ends.
    Monotone,
}

impl<const N: usize> Table<N> {
    /// The value of the last grid point that `point` has reached, or of the first if it has reached none.
    pub fn held(&self, point: [f64; N]) -> f64 {
        self.look_up(Lookup::Held, point)
    }

    /// The value on straight lines between the grid points. Outside the grid it is constant.
    pub fn linear(&self, point: [f64; N]) -> f64 {
        self.look_up(Lookup::Linear, point)
    }

    /// The value on cubics that never overshoot, as by `pchip`. Outside the grid it is constant.
    pub fn monotone(&self, point: [f64; N]) -> f64 {
        self.look_up(Lookup::Monotone, point)
    }

    #[doc(hidden)]
    pub fn look_up(&self, lookup: Lookup, point: [f64; N]) -> f64 {
        let Some(grid) = self.spline() else { return f64::NAN };
        let value = along(grid, lookup, &point, 0, 0);
        let Some(probe) = &self.remarks.probe else { return value };
        // The last value of a tariff holds for as long as the one before it, with no remark.
        let reach = |dimension: usize| match *grid.axis(dimension) {
            [.., before, last]
                if lookup == Lookup::Held && point[dimension] <= last + (last - before) =>
            {
                point[dimension].min(last)
            }
            _ => point[dimension],
        };
        probe.see(&from_fn::<_, N, _>(reach), value)
    }

    #[doc(hidden)]
    pub fn local_by(&self, lookup: Lookup, point: [f64; N]) -> Local<N> {
        let point = from_fn(|axis| Dual::variable(point[axis], axis));
        self.spline().map_or(f64::NAN.into(), |grid| along(grid, lookup, &point, 0, 0)).local()
    }

    /// How many grid points of an axis `x` has reached.
    #[doc(hidden)]
    pub fn piece(&self, axis: usize, x: f64) -> f64 {
        self.spline().map_or(0, |grid| grid.axis(axis).partition_point(|&knot| knot <= x)) as f64
    }
}

/// Interpolates along the axes from `dimension` on, at the grid point `outer` of the earlier ones.
fn along<D: Real, const N: usize>(
    grid: &Spline<N>,
    lookup: Lookup,
    point: &[D; N],
    dimension: usize,
    outer: usize,
) -> D {
    let Some(&x) = point.get(dimension) else { return grid.value_at(outer).into() };
    let axis = grid.axis(dimension);
    let value = |k: usize| along(grid, lookup, point, dimension + 1, outer * axis.len() + k);
    let (reached, last) = (axis.partition_point(|&knot| x >= knot), axis.len() - 1);
    if x.value().is_nan() {
        return x;
    } else if reached == 0 || lookup == Lookup::Held || x > axis[last] {
        return value(reached.saturating_sub(1));
    }
    let cell = (reached - 1).min(last - 1);
    let (width, left, right) = (axis[cell + 1] - axis[cell], value(cell), value(cell + 1));
    let (s, rise) = ((x - axis[cell]) / width, right - left);
    if lookup == Lookup::Linear {
        return left + s * rise;
    }
    let own = Chord { width, slope: rise / width };
    let chord = |from: usize, rise: D| {
        let width = axis[from + 1] - axis[from];
        Chord { width, slope: rise / width }
    };
    let before = (cell > 0).then(|| chord(cell - 1, left - value(cell - 1)));
    let after = (cell + 1 < last).then(|| chord(cell + 1, value(cell + 2) - right));
    let [first, second] = [own.tangent(before, after), own.tangent(after, before)];
    let rest = 1.0 - s;
    left + s * rise + s * rest * (rest * (first * width - rise) - s * (second * width - rise))
}

/// The line between two neighbouring grid points.
#[derive(Clone, Copy)]
struct Chord<D> {
    width: f64,
    slope: D,
}

impl<D: Real> Chord<D> {
    /// The cubic's slope at the end where the chord `near` follows, by Fritsch and Butland's mean. At
    /// the end of an axis it is that of the parabola through `far` too, as long as that cannot overshoot.
    fn tangent(self, near: Option<Self>, far: Option<Self>) -> D {
        let agrees = |slope: D| slope.value() * self.slope.value() > 0.0;
        match (near, far) {
            (Some(near), _) if agrees(near.slope) => {
                let (own, theirs) = (self.width + 2.0 * near.width, 2.0 * self.width + near.width);
                (own + theirs) / (own / self.slope + theirs / near.slope)
            }
            (Some(_), _) => 0.0.into(),
            (None, None) => self.slope,
            (None, Some(far)) => {
                let bend = (self.slope - far.slope) * self.width / (self.width + far.width);
                match self.slope + bend {
                    slope if !agrees(slope) => 0.0.into(),
                    slope if slope.abs() > 3.0 * self.slope.abs() => 3.0 * self.slope,
                    slope => slope,
                }
            }
        }
    }
}
