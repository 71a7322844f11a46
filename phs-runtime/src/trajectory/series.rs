//! Values along a phase.

/// Values at the nodes of a mesh: its collocation points, and the other end of the phase.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Series {
    /// Values per node.
    pub width: usize,
    /// One node after another.
    pub values: Vec<f64>,
}

impl Series {
    pub fn zeros(width: usize, nodes: usize) -> Self {
        Self { width, values: vec![0.0; width * nodes] }
    }

    pub fn node(&self, node: usize) -> &[f64] {
        &self.values[node * self.width..][..self.width]
    }

    pub fn node_mut(&mut self, node: usize) -> &mut [f64] {
        &mut self.values[node * self.width..][..self.width]
    }

    pub fn column(&self, index: usize) -> impl Iterator<Item = f64> + '_ {
        self.values.iter().skip(index).step_by(self.width).copied()
    }

    pub fn largest(&self, index: usize) -> f64 {
        self.column(index).fold(0.0, |largest, value| largest.max(value.abs()))
    }
}
