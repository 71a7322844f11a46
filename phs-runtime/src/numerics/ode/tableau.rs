//! The coefficients of the explicit methods, with their zeros left out.

use std::sync::LazyLock;

use super::verner;

/// Dormand and Prince's nodes and rows (1980). The last row has the weights of order 5.
const NODES: [f64; 7] = [0.0, 0.2, 0.3, 0.8, 8.0 / 9.0, 1.0, 1.0];
#[rustfmt::skip]
const ROWS: [&[f64]; 7] = [
    &[],
    &[0.2],
    &[3.0 / 40.0, 9.0 / 40.0],
    &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
    &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
    &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
    &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0, 0.0],
];
/// The weights of order 5, less those of order 4.
#[rustfmt::skip]
const ERROR: [f64; 7] = [
    71.0 / 57600.0, 0.0, -71.0 / 16695.0, 71.0 / 1920.0, -17253.0 / 339200.0, 22.0 / 525.0,
    -1.0 / 40.0,
];
/// Shampine's weights for the quartic term of the dense output.
#[rustfmt::skip]
const QUARTIC: [f64; 7] = [
    -12715105075.0 / 11282082432.0, 0.0, 87487479700.0 / 32700410799.0,
    -10690763975.0 / 1880347072.0, 701980252875.0 / 199316789632.0, -1453857185.0 / 822651844.0,
    69997945.0 / 29380423.0,
];

/// A sum over stages, as `(stage, coefficient)`.
pub(super) type Combination = Vec<(usize, f64)>;

pub(super) struct Tableau {
    /// Where in the step each stage lies.
    pub nodes: Vec<f64>,
    /// What each stage starts from.
    pub rows: Vec<Combination>,
    /// The stage at the step's end, which is the first of the next step. Those after it serve the
    /// dense output alone.
    pub end: usize,
    pub error: Combination,
    pub error_order: f64,
    /// For each power of the step's fraction, from the first up.
    pub dense: Vec<Combination>,
}

impl Tableau {
    /// Dormand and Prince's 5(4) pair, with Shampine's dense output of order 4.
    pub fn dormand_prince() -> &'static Self {
        static TABLEAU: LazyLock<Tableau> = LazyLock::new(|| {
            // The cubic through both ends and their slopes, plus a quartic that changes neither.
            let powers = |stage: usize| {
                let (first, last) = (f64::from(stage == 0), f64::from(stage == 6));
                let (b, d) = (ROWS[6][stage], QUARTIC[stage]);
                [first, 3.0 * b - 2.0 * first - last + d, first + last - 2.0 * (b + d), d]
            };
            Tableau {
                nodes: NODES.to_vec(),
                rows: ROWS.map(|row| nonzeros(row.iter().copied())).to_vec(),
                end: 6,
                error: nonzeros(ERROR),
                error_order: 5.0,
                dense: (0..4).map(|p| nonzeros((0..7).map(|stage| powers(stage)[p]))).collect(),
            }
        });
        &TABLEAU
    }

    /// Verner's efficient 9(8) pair, with his dense output of order 8.
    pub fn verner() -> &'static Self {
        static TABLEAU: LazyLock<Tableau> = LazyLock::new(|| Tableau {
            nodes: verner::NODES.to_vec(),
            rows: verner::ROWS.map(<[_]>::to_vec).to_vec(),
            end: 16,
            error: verner::ERROR[0].to_vec(),
            error_order: 9.0,
            dense: verner::DENSE.map(<[_]>::to_vec).to_vec(),
        });
        &TABLEAU
    }
}

fn nonzeros(coefficients: impl IntoIterator<Item = f64>) -> Combination {
    coefficients.into_iter().enumerate().filter(|&(_, coefficient)| coefficient != 0.0).collect()
}
