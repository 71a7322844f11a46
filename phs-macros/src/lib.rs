//! The `ocp!` macro of phs-ocp.
