//! The twin as a model.

use std::sync::Arc;

use crate::model::{Batch, Description, Model, Rows, Twin};

/// Its functions are among the written model's, under numbers of their own.
pub(super) struct Smooth {
    pub written: Box<dyn Model>,
    pub twin: &'static Twin,
}

impl Model for Smooth {
    fn description(&self) -> &'static Description {
        &self.twin.description
    }

    fn clone_model(&self) -> Box<dyn Model> {
        Box::new(Self { written: self.written.clone_model(), twin: self.twin })
    }

    fn data(&self, data: &mut [f64]) {
        self.written.data(data);
    }

    fn set_data(&mut self, data: &[f64]) {
        self.written.set_data(data);
    }

    fn broken_table(&self) -> Option<(&'static str, String)> {
        self.written.broken_table()
    }

    fn samples(&self, name: &str) -> Option<&Arc<Rows>> {
        self.written.samples(name)
    }

    fn constants(&self, constants: &mut [f64]) {
        self.written.constants(constants);
    }

    fn values(&self, batch: Batch<'_>, values: &mut [f64]) {
        self.written.values(batch, values);
    }

    fn derivatives(
        &self,
        batch: Batch<'_>,
        weights: &[f64],
        jacobian: &mut [f64],
        hessian: &mut [f64],
    ) {
        self.written.derivatives(batch, weights, jacobian, hessian);
    }

    fn data_gradient(&self, batch: Batch<'_>, weights: &[f64], gradient: &mut [f64]) {
        self.written.data_gradient(batch, weights, gradient);
    }
}
