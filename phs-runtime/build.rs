//! Takes plotly.js out of the plotly crate, for the report.

#[cfg(feature = "report")]
#[path = "build/plotly.rs"]
mod plotly;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    #[cfg(feature = "report")]
    plotly::copy_script();
}
