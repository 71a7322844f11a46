//! Long functions at eight points at once, in the processor's widest vectors.

use std::array::from_fn;

use super::local::{self, Local};
use crate::model::Batch;
use crate::numerics::lanes::{Kernel, WIDTH, dispatch_fusing, elementary};
pub use crate::numerics::lanes::{Lanes, Vector};

/// The code for one point is quicker for fewer.
const FEWEST_POINTS: usize = 4;
/// A table of three axes has so many arguments, and so many values and derivatives.
const MOST_ARGUMENTS: usize = 3;
const MOST_RESULTS: usize = 10;

/// Takes a call's number and its arguments at one point, and writes its results.
pub type Calls<'a> = &'a dyn Fn(usize, &[f64; MOST_ARGUMENTS], &mut [f64; MOST_RESULTS]);

/// What a [`Body`] works on: the inputs and then the weights, and one list of results after the other.
pub struct Points<'a> {
    pub constants: &'a [f64],
    pub calls: Calls<'a>,
    pub inputs: &'a [Lanes],
    pub results: &'a mut [Lanes],
}

pub trait Body {
    /// The numbers that a point has: inputs, weights, and each list of results.
    const WIDTHS: [usize; 4];

    /// Must be `#[inline(always)]`.
    fn run<V: Vector>(points: Points<'_>);
}

struct Run<'a, B>(Points<'a>, std::marker::PhantomData<B>);

impl<B: Body> Kernel for Run<'_, B> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        B::run::<V>(self.0);
    }
}

/// Evaluates a batch, unless the code for one point would be quicker. `ROOM` is the sum of the widths.
#[inline(never)]
pub fn evaluate<B: Body, const ROOM: usize>(
    calls: Calls<'_>,
    batch: Batch<'_>,
    weights: &[f64],
    results: [&mut [f64]; 2],
) -> bool {
    let body = |points: Points<'_>| dispatch_fusing(Run::<B>(points, std::marker::PhantomData));
    batch.count >= FEWEST_POINTS
        && each_group(body, B::WIDTHS, &mut [Lanes::ZERO; ROOM], calls, batch, weights, results)
}

fn each_group(
    body: fn(Points<'_>) -> Option<()>,
    widths: [usize; 4],
    room: &mut [Lanes],
    calls: Calls<'_>,
    batch: Batch<'_>,
    weights: &[f64],
    [first_results, second_results]: [&mut [f64]; 2],
) -> bool {
    let (inputs, results) = room.split_at_mut(widths[0] + widths[1]);
    for first in (0..batch.count).step_by(WIDTH) {
        let (own, of_weights) = inputs.split_at_mut(widths[0]);
        // The lanes past the last point repeat it, so that none is out of range.
        let points = from_fn(|lane| (first + lane).min(batch.count - 1));
        read(batch.inputs, points, own);
        read(weights, points, of_weights);
        if body(Points { constants: batch.constants, calls, inputs, results }).is_none() {
            return false;
        }
        write(&results[..widths[2]], points, first_results);
        write(&results[widths[2]..], points, second_results);
    }
    true
}

/// Copies some `points` of `numbers`, each into a lane.
#[inline(never)]
fn read(numbers: &[f64], points: [usize; WIDTH], out: &mut [Lanes]) {
    let width = out.len();
    let points = points.map(|point| &numbers[point * width..][..width]);
    for (column, out) in out.iter_mut().enumerate() {
        *out = Lanes(from_fn(|lane| points[lane][column]));
    }
}

#[inline(never)]
fn write(values: &[Lanes], points: [usize; WIDTH], numbers: &mut [f64]) {
    let starts = points.map(|point| point * values.len());
    for (column, values) in values.iter().enumerate() {
        for (start, value) in starts.into_iter().zip(values.0) {
            numbers[start + column] = value;
        }
    }
}

/// Inlining these by force would give an unoptimised body a frame of megabytes.
macro_rules! operations {
    ($($(#[$doc:meta])* $name:ident($($operand:ident: $kind:ty),*) -> $result:ty $body:block)*) => {$(
        $(#[$doc])*
        #[cfg_attr(debug_assertions, inline)]
        #[cfg_attr(not(debug_assertions), inline(always))]
        pub fn $name<V: Vector>($($operand: $kind),*) -> $result $body
    )*};
}

operations! {
    load(a: &Lanes) -> V { V::load(a) }
    store(a: V) -> Lanes { a.lanes() }
    splat(a: f64) -> V { V::splat(a) }
    neg(a: V) -> V { a.times(V::splat(-1.0)) }
    add(a: V, b: V) -> V { a.plus(b) }
    sub(a: V, b: V) -> V { a.minus(b) }
    mul(a: V, b: V) -> V { a.times(b) }
    div(a: V, b: V) -> V { a.over(b) }
    add_product(a: V, b: V, c: V) -> V { a.plus_product(b, c) }
    sub_product(a: V, b: V, c: V) -> V { a.minus_product(b, c) }
    exp(a: V) -> V { elementary::exp(a) }
    sin_cos(a: V) -> [V; 2] { elementary::sin_cos(a) }
    sqrt(a: V) -> V { V::load(&Lanes(a.lanes().0.map(f64::sqrt))) }
    /// The root and its two derivatives. `near_zero` knows what to do where those overflow.
    local_root(a: V, near_zero: fn(f64) -> Local<1>) -> [V; 3] {
        let root = sqrt(a);
        let slope = V::splat(0.5).over(root);
        let mut parts = [root, slope, slope.times(slope).times(slope).times(V::splat(-2.0))];
        let mask = slope.beyond(V::splat(0.25 / local::LEAST_SQUARE.sqrt()));
        if mask != 0 {
            for (part, own) in parts.iter_mut().zip(&each_local(a.lanes(), near_zero)) {
                *part = V::load(own).select(mask, *part);
            }
        }
        parts
    }
}

#[cold]
#[inline(never)]
fn each_local(x: Lanes, function: fn(f64) -> Local<1>) -> [Lanes; 3] {
    let locals = x.0.map(function);
    [
        Lanes(locals.map(|own| own.value)),
        Lanes(locals.map(|own| own.gradient[0])),
        Lanes(locals.map(|own| own.hessian[0][0])),
    ]
}

/// Makes one of the `calls` point by point.
#[inline(never)]
pub fn call(calls: Calls<'_>, index: usize, arguments: &[Lanes]) -> [Lanes; MOST_RESULTS] {
    let (mut own, mut results) = ([0.0; MOST_ARGUMENTS], [0.0; MOST_RESULTS]);
    let mut all = [Lanes::ZERO; MOST_RESULTS];
    for lane in 0..WIDTH {
        own.iter_mut().zip(arguments).for_each(|(own, all)| *own = all.0[lane]);
        calls(index, &own, &mut results);
        all.iter_mut().zip(results).for_each(|(all, own)| all.0[lane] = own);
    }
    all
}
