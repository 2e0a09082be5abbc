//! What says where a file lies and what its values mean, beside it or within it.

pub(crate) mod bands;
pub(crate) mod calibration;
pub(crate) mod companions;
pub(crate) mod crs;
pub(crate) mod pam;
