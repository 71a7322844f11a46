//! `solve`, `inv`, `det` and `diag`.

use super::value::Value;
use super::{Checker, Result};
use crate::error::{Place, fail};
use crate::graph::{Node, ONE, ZERO};
use crate::limits::{self, check_size};
use crate::syntax::Name;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Algebra {
    Solve,
    Inverse,
    Determinant,
    Diagonal,
}

impl Algebra {
    pub fn arguments(self) -> usize {
        if self == Self::Solve { 2 } else { 1 }
    }

    /// Why it cannot take `arguments`, if it cannot.
    pub fn misfit(self, name: &Name, arguments: &[Value]) -> Option<String> {
        let shapes: Vec<_> = arguments.iter().map(|value| &value.shape[..]).collect();
        let wanted = match (self, &shapes[..]) {
            (Self::Diagonal, [[_]]) => return None,
            (Self::Diagonal | Self::Inverse | Self::Determinant, [[n, m]]) if n == m => {
                return None;
            }
            (Self::Solve, [[n, m], [rows, ..]]) if n == m && n == rows => return None,
            (Self::Diagonal, _) => "an array or a square matrix",
            (Self::Inverse | Self::Determinant, _) => "a square matrix",
            (Self::Solve, _) => "a square matrix, and an array or a matrix with as many rows",
        };
        let given: Vec<_> = arguments.iter().map(Value::describe).collect();
        let given = if given.is_empty() { "nothing".to_owned() } else { given.join(" and ") };
        Some(format!("`{name}` takes {wanted}, not {given}"))
    }
}

impl Checker<'_> {
    /// The arguments have no [`Algebra::misfit`].
    pub(super) fn algebra(
        &mut self,
        function: Algebra,
        arguments: &[Value],
        place: Place,
    ) -> Result<Value> {
        let (first, size) = (&arguments[0], arguments[0].shape[0]);
        if function != Algebra::Diagonal && size > limits::ROWS {
            fail!(
                place,
                "this matrix is too large: the limit is {} rows; for more, declare a control `a` \
                 and constrain `m * a == b`",
                limits::ROWS
            );
        }
        check_size(size * size, place)?;
        let value = match function {
            Algebra::Diagonal if first.shape.len() == 1 => diagonal(&first.nodes),
            Algebra::Diagonal => {
                Value::array(first.nodes.iter().step_by(size + 1).copied().collect())
            }
            Algebra::Determinant => self.graph.determinant(&rows(first)).into(),
            Algebra::Inverse => self.solve(first, &diagonal(&vec![ONE; size])),
            Algebra::Solve => self.solve(first, &arguments[1]),
        };
        // The graph stops short once its steps are spent.
        self.spend(0, place)?;
        Ok(value)
    }

    fn solve(&mut self, matrix: &Value, side: &Value) -> Value {
        let columns = side.transposed();
        let solutions = self.graph.solve(&rows(matrix), &rows(&columns));
        side.with(columns.with(solutions.concat()).transposed().nodes)
    }
}

fn rows(matrix: &Value) -> Vec<Vec<Node>> {
    matrix.nodes.chunks(matrix.shape[1]).map(<[Node]>::to_vec).collect()
}

fn diagonal(entries: &[Node]) -> Value {
    let size = entries.len();
    let entry =
        |index: usize| if index / size == index % size { entries[index / size] } else { ZERO };
    Value { shape: vec![size, size], nodes: (0..size * size).map(entry).collect() }
}
