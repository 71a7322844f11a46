//! How fast the dynamics magnify a small error, in each direction of time.

use super::SolvedPhase;
use super::dynamics::Dynamics;
use crate::estimate::Directions;
use crate::numerics::small::eigenvalues;
use crate::trajectory::Place;

/// A flight is unstable if it magnifies an error by more than e to this power, about 20.
pub(super) const MAX_GROWTH: f64 = 3.0;
/// Where the pieces are shorter than this, they sample the interval rather than cover it.
const PIECE_SPACING: f64 = 1.0 / 128.0;

/// A direction of time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Way {
    Forward = 0,
    Backward = 1,
}

impl Way {
    pub const BOTH: [Self; 2] = [Self::Forward, Self::Backward];

    pub fn allowed_by(directions: Directions) -> &'static [Self] {
        match directions {
            Directions::Forward => &[Self::Forward],
            Directions::Backward => &[Self::Backward],
            Directions::Auto | Directions::Both => &Self::BOTH,
        }
    }

    /// A rising span, in the order in which it is flown.
    pub fn span(self, [low, high]: [f64; 2]) -> [f64; 2] {
        if self == Self::Forward { [low, high] } else { [high, low] }
    }
}

/// The growth of errors over one interval at a time, from the eigenvalues of the Jacobian.
pub(crate) struct Stability<'a> {
    phase: SolvedPhase<'a>,
    dynamics: Dynamics<'a>,
    nodes: &'static [f64],
    /// For each node and way, the growth per unit of `s`. Empty where both ways are stable.
    rates: Vec<[f64; 2]>,
    state: Vec<f64>,
    scales: Vec<f64>,
    product: Vec<f64>,
    spans: Vec<[f64; 2]>,
}

impl<'a> Stability<'a> {
    pub fn new(phase: &SolvedPhase<'a>) -> Self {
        let zeros = vec![0.0; phase.weights.len()];
        Self {
            phase: *phase,
            dynamics: Dynamics::new(phase),
            nodes: &[],
            rates: Vec::new(),
            state: zeros.clone(),
            scales: zeros.clone(),
            product: zeros,
            spans: Vec::new(),
        }
    }

    /// The flights that check an interval, as `[from, to]`: each way that the phase's directions
    /// allow, in pieces where it is unstable.
    pub fn spans(&mut self, interval: usize) -> &[[f64; 2]] {
        let auto = self.phase.directions == Directions::Auto;
        self.rates.clear();
        if auto || self.phase.practice().cuts_chosen_flights {
            self.examine(interval);
        }
        let stable = Way::BOTH.map(|way| self.growth(way) <= MAX_GROWTH);
        self.spans.clear();
        for &way in Way::allowed_by(self.phase.directions) {
            if stable[way as usize] {
                self.spans.push(way.span([-1.0, 1.0]));
            } else if !(auto && stable.contains(&true)) {
                self.add_pieces(way);
            }
        }
        &self.spans
    }

    /// Turns to an interval.
    pub(super) fn examine(&mut self, interval: usize) {
        self.dynamics.enter(interval);
        self.nodes = &self.phase.trajectory.grid.lgr(interval).state.nodes;
        self.rates.clear();
        let fast = |rates: [f64; 2]| 2.0 * rates[0].max(rates[1]) > MAX_GROWTH;
        if [-1.0, 0.0, 1.0].into_iter().any(|s| fast(self.rates_at(Place { interval, s }))) {
            for &s in self.nodes {
                let rates = self.rates_at(Place { interval, s });
                self.rates.push(rates);
            }
        }
    }

    /// The logarithm of the factor by which an error grows over the interval.
    pub(super) fn growth(&self, way: Way) -> f64 {
        self.gaps(way).map(|([low, high], rate)| rate * (high - low)).sum()
    }

    /// The same if the fastest rate at any node held throughout.
    pub(super) fn worst_growth(&self, way: Way) -> f64 {
        self.rates.iter().map(|rates| 2.0 * rates[way as usize]).fold(0.0, f64::max)
    }

    /// Each gap between nodes with the lesser rate of its ends. A singularity at one node must not
    /// pass for instability, since short pieces are a weaker check.
    fn gaps(&self, way: Way) -> impl Iterator<Item = ([f64; 2], f64)> + '_ {
        let gaps = self.nodes.windows(2).zip(self.rates.windows(2));
        gaps.map(move |(s, rates)| {
            ([s[0], s[1]], rates[0][way as usize].min(rates[1][way as usize]))
        })
    }

    fn add_pieces(&mut self, way: Way) {
        let mut start = -1.0;
        while start < 1.0 {
            let end = self.piece_end(way, start);
            self.spans.push(way.span([start, end]));
            start = end.max(start + PIECE_SPACING);
        }
    }

    fn piece_end(&self, way: Way, start: f64) -> f64 {
        let mut allowed = MAX_GROWTH;
        for ([low, high], rate) in self.gaps(way).filter(|([_, high], _)| *high > start) {
            let low = low.max(start);
            if rate * (high - low) > allowed {
                return low + allowed / rate;
            }
            allowed -= rate * (high - low);
        }
        1.0
    }

    /// Zero where the rates are too slow to matter, or cannot be found.
    fn rates_at(&mut self, place: Place) -> [f64; 2] {
        self.phase.trajectory.state(place, &mut self.state);
        let slopes = self.dynamics.slopes(place.s, &self.state);
        let (scales, product) = (&mut self.scales, &mut self.product);
        // No eigenvalue exceeds the largest ratio of |J| v to v, for any positive v. A few power
        // iterations on v mostly settle the matter, at a fraction of the cost of the eigenvalues.
        scales.iter_mut().zip(self.phase.weights).for_each(|(scale, w)| *scale = w.recip());
        for _ in 0..8 {
            product.fill(0.0);
            slopes.clone().for_each(|(i, j, slope)| product[i] += slope.abs() * scales[j]);
            if product.iter().zip(&*scales).all(|(p, scale)| 2.0 * p <= MAX_GROWTH * scale) {
                return [0.0; 2];
            }
            scales.iter_mut().zip(&*product).for_each(|(scale, p)| *scale = 0.5 * *scale + p);
        }
        let n = scales.len();
        let mut balanced = vec![0.0; n * n];
        slopes.for_each(|(i, j, slope)| balanced[i * n + j] = slope * scales[j] / scales[i]);
        let parts = eigenvalues(balanced, n).into_iter().flatten().map(|eigenvalue| eigenvalue.re);
        parts.fold([0.0_f64; 2], |[most, least], part| [most.max(part), least.max(-part)])
    }
}
