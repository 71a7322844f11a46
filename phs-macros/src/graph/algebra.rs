//! Determinants and linear systems, on square matrices that are given by rows.
//!
//! A system falls into its independent blocks. One of up to three rows has a closed form. A larger
//! one is inverted with pivoting, but derivatives of that would be many times longer than it is. So
//! the inverse `P` is held constant, and `x += P (b - A x)` is applied twice to a constant `x`. Each
//! turn makes one more order of derivatives exact, at the cost of two products with a vector.

use std::collections::BTreeMap;

use super::{Graph, Node, ONE, Op, ZERO};

type Matrix = Vec<Vec<Node>>;

/// Beyond this, cofactors lose more digits than elimination does.
const LARGEST_CLOSED_FORM: usize = 3;
/// A matrix whose inverse comes of cancelling this much is singular to within rounding.
const LARGEST_CANCELLATION: f64 = 1e14;

impl Graph {
    /// By minors, which needs no division and so has derivatives at a singular matrix too.
    /// It stops early once the graph's steps are spent.
    pub fn determinant(&mut self, matrix: &[Vec<Node>]) -> Node {
        // The minors of the rows so far, by the set of their columns.
        let mut minors = BTreeMap::from([(0_u32, ONE)]);
        for row in matrix {
            let mut larger = BTreeMap::new();
            for (columns, minor) in minors {
                if !self.spend(row.len()) {
                    return ZERO;
                }
                for column in (0..row.len()).filter(|&c| columns >> c & 1 == 0 && row[c] != ZERO) {
                    let term = self.mul(minor, row[column]);
                    let sum = larger.entry(columns | 1 << column).or_insert(ZERO);
                    let is_odd = (columns >> column).count_ones() % 2 == 1;
                    *sum = if is_odd { self.sub(*sum, term) } else { self.add(*sum, term) };
                }
            }
            minors = larger;
        }
        minors.into_values().next().unwrap_or(ZERO)
    }

    /// The `x` of `matrix * x == side` for each of `sides`. It is not finite for a singular matrix.
    pub fn solve(&mut self, matrix: &[Vec<Node>], sides: &[Vec<Node>]) -> Matrix {
        let mut solutions = sides.to_vec();
        for block in blocks(matrix) {
            let part = |row: &[Node]| block.iter().map(|&index| row[index]).collect::<Vec<_>>();
            let own: Matrix = block.iter().map(|&row| part(&matrix[row])).collect();
            let is_small = block.len() <= LARGEST_CLOSED_FORM;
            let inverse =
                if is_small { self.by_cofactors(&own) } else { self.by_elimination(&own) };
            let regular = self.one_if_regular(&own, &inverse);
            let is_direct = is_small || own.iter().flatten().all(|&entry| self.is_fixed(entry));
            for solution in &mut solutions {
                if !self.spend(0) {
                    break;
                }
                let side = part(solution);
                let found = match is_direct {
                    true => self.times(&inverse, &side),
                    false => self.refined(&own, &inverse, &side),
                };
                for (&index, element) in block.iter().zip(found) {
                    solution[index] = self.mul(regular, element);
                }
            }
        }
        solutions
    }

    fn times(&mut self, matrix: &[Vec<Node>], vector: &[Node]) -> Vec<Node> {
        matrix.iter().map(|row| self.dot(row, vector)).collect()
    }

    fn frozen(&mut self, nodes: &[Node]) -> Vec<Node> {
        nodes.iter().map(|&node| self.apply(Op::Frozen, &[node])).collect()
    }

    fn each(&mut self, op: Op, a: &[Node], b: &[Node]) -> Vec<Node> {
        a.iter().zip(b).map(|(&a, &b)| self.apply(op, &[a, b])).collect()
    }

    fn refined(&mut self, matrix: &[Vec<Node>], inverse: &[Vec<Node>], side: &[Node]) -> Vec<Node> {
        let first = self.times(inverse, side);
        let mut solution = self.frozen(&first);
        let inverse: Matrix = inverse.iter().map(|row| self.frozen(row)).collect();
        for _ in 0..2 {
            let image = self.times(matrix, &solution);
            let residual = self.each(Op::Sub, side, &image);
            let step = self.times(&inverse, &residual);
            solution = self.each(Op::Add, &solution, &step);
        }
        solution
    }

    fn by_cofactors(&mut self, matrix: &[Vec<Node>]) -> Matrix {
        let size = matrix.len();
        let mut cofactor = |row: usize, column: usize| {
            let mut rest = matrix.to_vec();
            rest.remove(row);
            for kept in &mut rest {
                kept.remove(column);
            }
            let minor = self.determinant(&rest);
            if (row + column) % 2 == 1 { self.neg(minor) } else { minor }
        };
        let adjugate: Matrix =
            (0..size).map(|i| (0..size).map(|j| cofactor(j, i)).collect()).collect();
        let first_column: Vec<_> = matrix.iter().map(|row| row[0]).collect();
        let determinant = self.dot(&adjugate[0], &first_column);
        let reciprocal = self.div(ONE, determinant);
        adjugate.iter().map(|row| self.each(Op::Mul, row, &vec![reciprocal; size])).collect()
    }

    /// Gauss-Jordan elimination, whose pivots are chosen at run time.
    fn by_elimination(&mut self, matrix: &[Vec<Node>]) -> Matrix {
        let size = matrix.len();
        let mut rows = matrix.to_vec();
        for (index, row) in rows.iter_mut().enumerate() {
            row.extend((0..size).map(|column| if column == index { ONE } else { ZERO }));
        }
        // Each turn drops the first column, so that only the inverse is left.
        for turn in 0..size {
            for lower in turn + 1..size {
                let swaps = match (rows[lower][0], rows[turn][0]) {
                    (ZERO, _) => continue,
                    (_, ZERO) => ONE,
                    (candidate, pivot) => self.apply(Op::Outweighs, &[candidate, pivot]),
                };
                for column in 0..rows[turn].len() {
                    let (a, b) = (rows[turn][column], rows[lower][column]);
                    rows[turn][column] = self.apply(Op::Select, &[swaps, b, a]);
                    rows[lower][column] = self.apply(Op::Select, &[swaps, a, b]);
                }
            }
            let width = rows[turn].len() - 1;
            let reciprocal = self.div(ONE, rows[turn][0]);
            let scaled = self.each(Op::Mul, &rows[turn][1..], &vec![reciprocal; width]);
            for (_, row) in rows.iter_mut().enumerate().filter(|&(index, _)| index != turn) {
                let multiple = self.each(Op::Mul, &scaled, &vec![row[0]; width]);
                *row = self.each(Op::Sub, &row[1..], &multiple);
            }
            rows[turn] = scaled;
        }
        rows
    }

    /// Otherwise NaN. The terms on the diagonal of `inverse * matrix` add up to 1, and do not change
    /// with the units of rows or columns, so their size tells how much has cancelled.
    fn one_if_regular(&mut self, matrix: &[Vec<Node>], inverse: &[Vec<Node>]) -> Node {
        if matrix.len() == 1 {
            return ONE;
        }
        let mut terms = Vec::new();
        for (index, row) in inverse.iter().enumerate() {
            let column: Vec<_> = matrix.iter().map(|row| row[index]).collect();
            terms.extend(self.each(Op::Mul, row, &column));
        }
        let (squares, limit) =
            (self.dot(&terms, &terms), self.number(LARGEST_CANCELLATION.powi(2)));
        let (is_regular, nan) =
            (self.apply(Op::Outweighs, &[limit, squares]), self.number(f64::NAN));
        let factor = self.apply(Op::Select, &[is_regular, ONE, nan]);
        self.apply(Op::Frozen, &[factor])
    }
}

/// The sets of rows, and so of columns, that no entry joins to each other.
fn blocks(matrix: &[Vec<Node>]) -> Vec<Vec<usize>> {
    let mut blocks: Vec<Vec<usize>> = Vec::new();
    for (index, row) in matrix.iter().enumerate() {
        let is_joined = |&other: &usize| row[other] != ZERO || matrix[other][index] != ZERO;
        let (joined, apart): (Vec<_>, _) =
            blocks.into_iter().partition(|block| block.iter().any(is_joined));
        let mut merged = [joined.concat(), vec![index]].concat();
        merged.sort_unstable();
        blocks = apart;
        blocks.push(merged);
    }
    blocks
}
