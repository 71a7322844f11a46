//! Scalars, arrays and matrices of nodes.

use syn::Result;

use crate::error::{Place, fail};
use crate::graph::Node;

#[derive(Clone)]
pub struct Value {
    /// Empty for a scalar, one length for an array, two for a matrix.
    pub shape: Vec<usize>,
    /// By rows.
    pub nodes: Vec<Node>,
}

impl From<Node> for Value {
    fn from(node: Node) -> Self {
        Self { shape: Vec::new(), nodes: vec![node] }
    }
}

impl Value {
    pub fn array(nodes: Vec<Node>) -> Self {
        Self { shape: vec![nodes.len()], nodes }
    }

    /// A value of the same shape.
    pub fn with(&self, nodes: Vec<Node>) -> Self {
        Self { shape: self.shape.clone(), nodes }
    }

    pub fn describe(&self) -> String {
        describe(&self.shape)
    }

    /// The element at a flat index, with a scalar spread over all.
    pub fn at(&self, index: usize) -> Node {
        self.nodes[if self.shape.is_empty() { 0 } else { index }]
    }

    /// Its elements as a value of `shape`, over which a scalar is spread.
    pub fn spread(&self, shape: &[usize], place: Place) -> Result<Vec<Node>> {
        let size = shape.iter().product();
        if !self.shape.is_empty() && self.shape != shape && (size, self.nodes.len()) != (1, 1) {
            fail!(place, "this is {}, but {} is needed", self.describe(), describe(shape));
        }
        Ok((0..size).map(|index| self.at(index)).collect())
    }

    pub fn scalar(&self, place: Place) -> Result<Node> {
        Ok(self.spread(&[], place)?[0])
    }

    /// The rows or elements `from..to`.
    pub fn slice(&self, from: usize, to: usize) -> Self {
        let width = self.nodes.len() / self.shape[0];
        let shape = [&[to - from], &self.shape[1..]].concat();
        Self { shape, nodes: self.nodes[from * width..to * width].to_vec() }
    }

    /// The columns of a matrix, as its rows. An array counts as one column.
    pub fn transposed(&self) -> Self {
        let (rows, columns) = (self.shape[0], self.nodes.len() / self.shape[0]);
        let element = |index: usize| self.nodes[index % rows * columns + index / rows];
        Self { shape: vec![columns, rows], nodes: (0..self.nodes.len()).map(element).collect() }
    }
}

/// The shape that element-wise work on `values` has.
pub fn common_shape<'a>(
    values: impl IntoIterator<Item = &'a Value>,
    place: Place,
) -> Result<Vec<usize>> {
    let mut arrays = values.into_iter().filter(|value| !value.shape.is_empty());
    let Some(first) = arrays.next() else { return Ok(Vec::new()) };
    if let Some(other) = arrays.find(|other| other.shape != first.shape) {
        let (first, other) = (first.describe(), other.describe());
        fail!(place, "the lengths do not match: {first} against {other}; make them the same");
    }
    Ok(first.shape.clone())
}

fn describe(shape: &[usize]) -> String {
    match shape {
        [] => "a scalar".to_owned(),
        [length] => format!("an array of {length}"),
        [rows, columns, ..] => format!("a {rows} by {columns} matrix"),
    }
}

/// The name of each element, such as `m[0][1]`.
pub fn element_names(name: &str, shape: &[usize]) -> Vec<String> {
    shape.iter().fold(vec![name.to_owned()], |names, &length| {
        names.iter().flat_map(|name| (0..length).map(move |i| format!("{name}[{i}]"))).collect()
    })
}
