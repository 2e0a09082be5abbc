//! Temporary folders, for what must be unpacked or converted before it can be read.

use std::sync::Arc;

use super::fault::{Result, refuse};

pub(crate) fn scratch_folder() -> Result<Arc<tempfile::TempDir>> {
    match tempfile::Builder::new().prefix("geomip-").tempdir() {
        Ok(folder) => Ok(Arc::new(folder)),
        Err(error) => refuse!("it needs a temporary folder, and none can be made ({error})"),
    }
}
