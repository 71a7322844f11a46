//! Where derivatives go. One routine lists them, so their pattern and values cannot disagree.

use super::blend::Blends;
use crate::nlp::Shape;
use crate::numerics::lanes::loops::update;

/// What a derivative is of, and in which inputs: variables or blends.
#[derive(Clone, Copy)]
pub(super) enum Position {
    Gradient(usize),
    /// The row comes first.
    Jacobian(usize, usize),
    /// A second derivative in one input twice.
    Diagonal(usize),
    /// A second derivative in two inputs, which may yet be one variable.
    Mixed(usize, usize),
}

impl Position {
    /// Of a first derivative of the objective, or of a row.
    #[inline(always)]
    pub fn first(row: Option<usize>, input: usize) -> Self {
        row.map_or(Self::Gradient(input), |row| Self::Jacobian(row, input))
    }

    /// Its list: the gradient's, the Jacobian's or the Hessian's.
    #[inline(always)]
    fn kind(self) -> usize {
        match self {
            Self::Gradient(_) => 0,
            Self::Jacobian(..) => 1,
            Self::Diagonal(_) | Self::Mixed(..) => 2,
        }
    }
}

/// Takes derivatives in the user's units, always in the same order.
pub(super) trait Sink: Sized {
    /// So many of one kind. A run over many points is far quicker than one over a point's entries.
    fn run(
        &mut self,
        count: usize,
        position: impl Fn(usize) -> Position,
        value: impl Fn(usize) -> f64,
    );

    #[inline(always)]
    fn first(&mut self, row: Option<usize>, input: usize, value: f64) {
        self.run(1, |_| Position::first(row, input), |_| value);
    }

    #[inline(always)]
    fn jacobian(&mut self, row: usize, input: usize, value: f64) {
        self.first(Some(row), input, value);
    }

    #[inline(always)]
    fn diagonal(&mut self, input: usize, value: f64) {
        self.run(1, |_| Position::Diagonal(input), |_| value);
    }

    #[inline(always)]
    fn mixed(&mut self, first: usize, second: usize, value: f64) {
        self.run(1, |_| Position::Mixed(first, second), |_| value);
    }
}

/// How the derivatives that one part of a transcription lists become entries of the NLP, by kind.
#[derive(Default)]
pub(super) struct Recipe {
    /// Each entry is a derivative times this: the scales, and any weights in blends.
    factors: [Vec<f64>; 3],
    /// Which derivative that is. It is empty if each makes one entry.
    sources: [Vec<u32>; 3],
}

impl Recipe {
    /// Splits this part's entries off the three lists.
    pub fn claim<'a>(&self, lists: &mut [&'a mut [f64]; 3]) -> [&'a mut [f64]; 3] {
        [0, 1, 2].map(|kind| super::take(&mut lists[kind], self.factors[kind].len()))
    }

    /// Writes the entries of the derivatives that `list` gives.
    #[inline(always)]
    pub fn write(&self, mut entries: [&mut [f64]; 3], list: impl FnOnce(&mut Writer<'_>)) {
        list(&mut Writer(entries.each_mut().map(|entries| &mut **entries)));
        self.scale(entries);
    }

    fn scale(&self, entries: [&mut [f64]; 3]) {
        for ((entries, factors), sources) in
            entries.into_iter().zip(&self.factors).zip(&self.sources)
        {
            // No derivative stands after its entries.
            for (entry, &source) in sources.iter().enumerate().rev() {
                entries[entry] = entries[source as usize];
            }
            update(entries, [factors], |value, [factor]| value * factor);
        }
    }
}

/// Records the pattern, and a part's recipe.
pub(super) struct Recorder<'a> {
    pub shape: &'a mut Shape,
    pub gradient_variables: &'a mut Vec<u32>,
    pub blends: &'a Blends,
    pub variable_scales: &'a [f64],
    pub row_factors: &'a [f64],
    pub recipe: Recipe,
    /// The derivatives of each kind that this part has listed.
    pub listed: [u32; 3],
}

impl Recorder<'_> {
    /// Ends a part.
    pub fn finish(&mut self) -> Recipe {
        self.listed = [0; 3];
        std::mem::take(&mut self.recipe)
    }

    /// Makes room for so many entries of the Jacobian and the Hessian in this part.
    pub fn reserve(&mut self, counts: [usize; 2]) {
        self.recipe.factors[1..].iter_mut().zip(counts).for_each(|(list, n)| list.reserve(n));
    }

    /// One entry, at a position among variables.
    #[inline(always)]
    fn record(&mut self, position: Position, weight: f64) {
        let scales = self.variable_scales;
        let scale = match position {
            Position::Gradient(variable) => {
                self.gradient_variables.push(variable as u32);
                scales[variable]
            }
            Position::Jacobian(row, variable) => {
                self.shape.jacobian.push((row as u32, variable as u32));
                self.row_factors[row] * scales[variable]
            }
            Position::Diagonal(variable) => {
                self.shape.hessian.push((variable as u32, variable as u32));
                scales[variable] * scales[variable]
            }
            Position::Mixed(first, second) => {
                self.shape.hessian.push((first as u32, second as u32));
                (if first == second { 2.0 } else { 1.0 }) * scales[first] * scales[second]
            }
        };
        self.recipe.factors[position.kind()].push(weight * scale);
    }

    #[inline(never)]
    fn record_terms(&mut self, position: Position) {
        let (kind, blends) = (position.kind(), self.blends);
        let first = self.recipe.factors[kind].len();
        blends.each_term(position, |position, weight| self.record(position, weight));
        let (sources, end) = (&mut self.recipe.sources[kind], self.recipe.factors[kind].len());
        if end > self.listed[kind] as usize + 1 {
            sources.extend(sources.len() as u32..first as u32);
            sources.resize(end, self.listed[kind]);
        }
        self.listed[kind] += 1;
    }
}

impl Sink for Recorder<'_> {
    #[inline(always)]
    fn run(
        &mut self,
        count: usize,
        position: impl Fn(usize) -> Position,
        _: impl Fn(usize) -> f64,
    ) {
        if self.blends.count() == 0 {
            (0..count).for_each(|k| self.record(position(k), 1.0));
        } else {
            (0..count).for_each(|k| self.record_terms(position(k)));
        }
    }
}

/// Writes the derivatives of each kind one after another, as they are.
pub(super) struct Writer<'a>([&'a mut [f64]; 3]);

impl Sink for Writer<'_> {
    #[inline(always)]
    fn run(
        &mut self,
        count: usize,
        position: impl Fn(usize) -> Position,
        value: impl Fn(usize) -> f64,
    ) {
        for (k, out) in super::take(&mut self.0[position(0).kind()], count).iter_mut().enumerate() {
            *out = value(k);
        }
    }
}

/// Sums the gradient of the Lagrangian.
pub(super) struct Lagrangian<'a> {
    pub weight: f64,
    pub multipliers: &'a [f64],
    pub gradient: &'a mut [f64],
}

impl Sink for Lagrangian<'_> {
    #[inline(always)]
    fn run(
        &mut self,
        count: usize,
        position: impl Fn(usize) -> Position,
        value: impl Fn(usize) -> f64,
    ) {
        for k in 0..count {
            match position(k) {
                Position::Gradient(input) => self.gradient[input] += self.weight * value(k),
                // An ignored row's derivative may be NaN.
                Position::Jacobian(row, _) if self.multipliers[row] == 0.0 => {}
                Position::Jacobian(row, input) => {
                    self.gradient[input] += self.multipliers[row] * value(k)
                }
                Position::Diagonal(_) | Position::Mixed(..) => return,
            }
        }
    }
}
