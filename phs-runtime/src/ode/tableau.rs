//! The coefficients of the explicit methods, with their zeros left out.

use std::sync::LazyLock;

use differential_equations::tableau::ButcherTableau;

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
            let source = ButcherTableau::<f64, 7>::dopri5();
            let quartic = source.bi.expect("the pair has dense output")[0];
            // The cubic through both ends and their slopes, plus a quartic that changes neither.
            let powers = |stage: usize| {
                let (first, last) = (f64::from(stage == 0), f64::from(stage == 6));
                let (b, d) = (source.b[stage], quartic[stage]);
                [first, 3.0 * b - 2.0 * first - last + d, first + last - 2.0 * (b + d), d]
            };
            Tableau {
                nodes: source.c.to_vec(),
                rows: source.a.map(nonzeros).to_vec(),
                end: 6,
                error: nonzeros(source.er.expect("the pair has an error estimate")),
                error_order: 5.0,
                dense: (0..4).map(|p| nonzeros((0..7).map(|stage| powers(stage)[p]))).collect(),
            }
        });
        &TABLEAU
    }

    /// Verner's efficient 9(8) pair, with his dense output of order 8.
    pub fn verner() -> &'static Self {
        static TABLEAU: LazyLock<Tableau> = LazyLock::new(|| {
            let source = ButcherTableau::<f64, 16, 21>::rkv988e();
            let embedded = source.bh.expect("the pair has an error estimate");
            let dense = source.bi.expect("the pair has dense output");
            Tableau {
                nodes: source.c.to_vec(),
                rows: source.a.map(nonzeros).to_vec(),
                end: 16,
                error: nonzeros(source.b.iter().zip(embedded).map(|(b, embedded)| b - embedded)),
                error_order: 9.0,
                dense: (0..8).map(|p| nonzeros(dense.iter().map(|stage| stage[p]))).collect(),
            }
        });
        &TABLEAU
    }
}

fn nonzeros(coefficients: impl IntoIterator<Item = f64>) -> Combination {
    coefficients.into_iter().enumerate().filter(|&(_, coefficient)| coefficient != 0.0).collect()
}
