//! Each suite against its reference encoder in memory, with something between them that may tamper
//! with the replies. The fuzz targets use it, and so do the measures in docs/evidence.md.

mod bus;
mod tamper;

pub use bus::{
    Bus, ENCODER, FOR_EVER, HOST, Setup, USUAL_ADDRESS, USUAL_MAC, cases_of, options, run_case,
    within,
};
pub use tamper::{Action, Edit, Tamperer, sealed, unsealed};
