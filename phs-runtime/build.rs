//! Takes plotly.js out of the plotly crate, for the report, and finds IPOPT.

#[cfg(feature = "report")]
#[path = "build/plotly.rs"]
mod plotly;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    #[cfg(feature = "report")]
    plotly::copy_script();
    #[cfg(feature = "ipopt")]
    find_ipopt();
}

/// Only its folders are taken: an entry may also name all that a static IPOPT would need. With no
/// entry, the linker looks in its own.
#[cfg(feature = "ipopt")]
fn find_ipopt() {
    if let Ok(ipopt) = pkg_config::Config::new().cargo_metadata(false).probe("ipopt") {
        for folder in ipopt.link_paths {
            println!("cargo::rustc-link-search=native={}", folder.display());
        }
    }
}
